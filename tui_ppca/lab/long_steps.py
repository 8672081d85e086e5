"""Make long steps on a copy of the lattice, in a thread of their own.

The run itself then always stands at a whole step, free to be drawn, changed or saved at once. A step that
was begun before a change is thrown away.
"""

import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from time import thread_time

from tui_ppca.engine.machine import usable_memory
from tui_ppca.engine.world import Array, World
from tui_ppca.runs.run import Run
from tui_ppca.runs.timeline import Timeline

LONG_SECONDS = 0.012
# From this size on, a step that has not been timed yet is taken to be long.
LARGE_CELLS = 1 << 18


class LongSteps:
    def __init__(self, on_done: Callable[[], object]) -> None:
        self._on_done = on_done
        # The processor time of the latest step, which other programs cannot inflate.
        self.seconds: float | None = None
        # The stepped copy, its populations, and the seconds that it took.
        self._step: Future[tuple[World, Array, float]] | None = None
        # The world and the time that it was begun from.
        self._origin: tuple[World, int] | None = None
        # The run's world, and the one that it took over from: fresh memory is slower than a copy.
        self._pair: tuple[World, World] | None = None

    def suit(self, run: Run) -> bool:
        long = run.area >= LARGE_CELLS if self.seconds is None else self.seconds > LONG_SECONDS
        # The run, its copy and an autosave must all fit.
        return long and 3 * run.area * run.model.bytes_per_cell(run.params) < usable_memory()

    @property
    def busy(self) -> bool:
        return self._step is not None and not self._step.done()

    def wait(self, seconds: float) -> None:
        if self._step:
            wait([self._step], seconds)

    def discard(self) -> None:
        """The run was changed, so the step under way is no longer its next."""
        self._origin = self._pair = None

    def ready(self, run: Run) -> bool:
        return not self.busy and self._origin == (run.world, run.time)

    def begin(self, run: Run) -> None:
        source, settings, seed, time, threads = run.world, run.settings, run.seed, run.time, run.threads
        make_world, spare = run.model.world, self._pair[1] if self._pair and self._pair[0] is source else None
        step: Future[tuple[World, Array, float]] = Future()

        def work() -> None:
            try:
                if world := spare:
                    for name, layer in world.layers.items():
                        layer[...] = source.layers[name]
                    world.touch()
                else:
                    world = make_world({name: layer.copy() for name, layer in source.layers.items()})
                if self._origin != (source, time):
                    step.cancel()
                else:
                    began = thread_time()
                    rows = world.advance(settings, seed, time, 1, threads)
                    step.set_result((world, rows, thread_time() - began))
            except Exception as error:
                step.set_exception(error)
            self._on_done()

        self._step, self._origin, self._pair = step, (source, time), None
        threading.Thread(target=work, name="step", daemon=True).start()

    def take(self, timeline: Timeline[Run]) -> None:
        """Once it is `ready`."""
        step, old = self._step, timeline.run.world
        assert step
        self._step = self._origin = None
        world, rows, self.seconds = step.result()
        timeline.take_step(world, rows, self.seconds)
        self._pair = (world, old) if self.suit(timeline.run) else None
