"""Make long steps on a copy, in a thread of their own.

The run itself then always stands at a whole step, free to be drawn, changed or saved at once. A step that
was begun before a change is thrown away.
"""

import copy
import threading
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import dataclass
from time import thread_time
from typing import Any

from tui_ppca.engine.base import Array, Engine, Layers
from tui_ppca.engine.machine import usable_memory
from tui_ppca.models.parameters import Params
from tui_ppca.runs.run import Run
from tui_ppca.runs.snapshot import copied
from tui_ppca.runs.stepper import Stepper
from tui_ppca.runs.timeline import Timeline

LONG_SECONDS = 0.012


@dataclass(frozen=True)
class _Step:
    engine: Engine
    rows: Array
    seconds: float
    # A copy of the layers before it, if the timeline wanted a keyframe.
    keyframe: Layers | None


class LongSteps:
    def __init__(self, on_done: Callable[[], object]) -> None:
        self._on_done = on_done
        # The parameters of the latest quick step. Under any others, a step may take any time.
        self._quick_with: Params | None = None
        self._step: Future[_Step] | None = None
        self._origin: object = None
        # The run's engine, and the one that it took over from: fresh memory is slower than a copy.
        self._pair: tuple[Engine, Engine] | None = None

    def suit(self, run: Stepper) -> bool:
        # The run, its copy and an autosave must all fit.
        return (
            run.params is not self._quick_with
            and 3 * run.area * run.model.lattice.bytes_per_cell(run.params) < usable_memory()
        )

    @property
    def busy(self) -> bool:
        return self._step is not None and not self._step.done()

    def must_begin(self, timeline: Timeline[Any]) -> bool:
        return self.suit(timeline.run) and self._origin != timeline.moment

    def seek(self, timeline: Timeline[Any], time: int, most_steps: int) -> bool:
        """Work toward a time, and say whether it stepped. A long step is only begun, or taken if ready."""
        timeline.jump_toward(time)
        run = timeline.run
        start, params = run.time, run.params
        if start >= time:
            return False
        if not self.suit(run):
            began = thread_time()
            timeline.seek(time, most_steps)
            seconds = (thread_time() - began) / (run.time - start)
        elif self.busy:
            return False
        elif self._step is None or self._origin != timeline.moment:
            self._begin(timeline)
            return False
        else:
            future, self._step, self._origin = self._step, None, None
            step, old = future.result(), run.engine
            timeline.take_step(step.engine, step.rows, step.seconds, step.keyframe)
            seconds = step.seconds
            # A theory's layers need not be views of its engine.
            self._pair = (step.engine, old) if seconds > LONG_SECONDS and isinstance(run, Run) else None
        # Processor time, which other programs cannot inflate.
        self._quick_with = None if seconds > LONG_SECONDS else params
        return True

    def _begin(self, timeline: Timeline[Any]) -> None:
        # A shallow copy keeps the time and the settings still.
        run, source, keeps = copy.copy(timeline.run), timeline.run.engine, timeline.keyframe_due
        spare = self._pair[1] if self._pair and self._pair[0] is source else None
        future: Future[_Step] = Future()

        def work() -> None:
            try:
                if engine := spare:
                    for name, layer in engine.layers.items():
                        layer[...] = source.layers[name]
                    engine.touch()
                else:
                    engine = run.make_engine(copied(source.layers))
                keyframe, began = copied(engine.layers) if keeps else None, thread_time()
                rows = engine.advance(run.settings, run.seed, run.time, 1, run.threads)
                future.set_result(_Step(engine, rows, thread_time() - began, keyframe))
            except Exception as error:
                future.set_exception(error)
            self._on_done()

        self._step, self._origin, self._pair = future, timeline.moment, None
        threading.Thread(target=work, name="step", daemon=True).start()
