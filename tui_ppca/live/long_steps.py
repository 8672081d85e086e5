"""Step timelines together, and make long steps on copies, in a thread of their own.

A run then always stands at a whole step, free to be drawn, changed or saved at once. A step that was
begun before a change is thrown away.
"""

import copy
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from dataclasses import dataclass
from time import thread_time
from typing import Any

from tui_ppca import background
from tui_ppca.engine import stopping
from tui_ppca.engine.base import Array, CellArrays, Engine
from tui_ppca.engine.machine import usable_memory
from tui_ppca.runs.run import Run
from tui_ppca.runs.snapshot import copied
from tui_ppca.runs.stepper import Stepper
from tui_ppca.runs.timeline import Timeline

LONG_SECONDS = 0.012

Timelines = Sequence[Timeline[Any]]


@dataclass(frozen=True)
class _FinishedStep:
    """A step that was made on a copy of a run's engine."""

    engine: Engine
    rows: Array
    seconds: float
    # A copy of the arrays before the step, if the timeline wanted a keyframe.
    keyframe: CellArrays | None


def runs_that_fit(run: Stepper) -> int:
    """Return how many runs like this one the memory holds, each with a copy of it and an autosave."""
    in_tables = sum(table.nbytes for table in run.model.lattice.animals(run.engine.arrays).values())
    run_bytes = run.area * run.model.lattice.bytes_per_cell(run.params) + 3 * in_tables
    return int((usable_memory() - 1) // (3 * run_bytes))


def copies_fit(timelines: Timelines) -> bool:
    """Return whether the memory holds each run, a copy of it, and an autosave."""
    return all(len(timelines) <= runs_that_fit(timeline.run) for timeline in timelines)


def _hindmost(timelines: Timelines) -> Timelines:
    """Return the timelines that stand at the earliest step."""
    earliest = min(timeline.run.time for timeline in timelines)
    return [timeline for timeline in timelines if timeline.run.time == earliest]


def _moments(timelines: Timelines) -> list[object]:
    return [timeline.moment for timeline in timelines]


def rules_of(timelines: Timelines) -> list[object]:
    """Return a value that differs after any change that may make the next step much longer than the last.

    A ramp moves its parameter too gently for that.
    """
    return [(timeline.run.model, timeline.run.changes[-1:]) for timeline in timelines]


def _step_together(timelines: Timelines, stop: int) -> None:
    """Step timelines that stand at one step toward `stop`, as far as the first of them gets."""
    leader, *others = timelines
    steps = stop - leader.run.time
    try:
        leader.seek(stop, steps)
    finally:
        reached = min(stop, leader.run.time)
        for other in others:
            while other.run.time < reached:
                other.seek(reached, steps)


def _step_a_copy(run: Stepper, spare: Engine | None, wants_keyframe: bool) -> _FinishedStep:
    """Make the run's next step on a copy of its cells, which goes into `spare` if there is one."""
    if spare:
        engine = spare
        engine.copy_from(run.engine.arrays)
    else:
        engine = run.make_engine(copied(run.engine.arrays))
    keyframe = copied(engine.arrays) if wants_keyframe else None
    began = thread_time()
    rows = engine.advance(run.settings, run.seed, run.time, 1, run.threads)
    return _FinishedStep(engine, rows, thread_time() - began, keyframe)


class LongSteps:
    """Steps a group of timelines in lockstep, without ever holding up the calling thread for long."""

    def __init__(self, on_done: Callable[[], object]) -> None:
        self._on_done = on_done
        # The rules of the latest quick step. Under any others, a step may take any time.
        self._quick_rules: list[object] = []
        self._pending: Future[list[_FinishedStep]] | None = None
        self._begun_at: list[object] = []
        # For each engine in use, the one that it took over from: fresh memory is slower than a copy.
        self._spares: dict[Engine, Engine] = {}

    def are_needed(self, timelines: Timelines) -> bool:
        """Return whether the next step may be long, and can be made on copies."""
        return rules_of(timelines) != self._quick_rules and copies_fit(timelines)

    @property
    def busy(self) -> bool:
        return self._pending is not None and not self._pending.done()

    def must_begin(self, timelines: Timelines) -> bool:
        """Return whether the next step is a long one that has not been begun."""
        return self.are_needed(timelines) and self._begun_at != _moments(_hindmost(timelines))

    def seek(self, timelines: Timelines, time: int, most_steps: int) -> bool:
        """Work toward a time, and return whether a step was taken.

        A long step is only begun, or taken if it is ready. Timelines that are ahead wait for the others.
        """
        for timeline in timelines:
            timeline.jump_toward(time)
        hindmost = _hindmost(timelines)
        start = hindmost[0].run.time
        if start >= time:
            return False
        rules = rules_of(timelines)
        if not self.are_needed(timelines):
            ahead = [timeline.run.time for timeline in timelines if timeline not in hindmost]
            # Processor time, which other programs cannot inflate.
            began = thread_time()
            _step_together(hindmost, min(time, start + most_steps, *ahead))
            seconds = (thread_time() - began) / max(1, hindmost[0].run.time - start)
        elif self.busy:
            return False
        elif self._pending is None or self._begun_at != _moments(hindmost):
            self._begin(hindmost)
            return False
        else:
            seconds = self._take(hindmost, self._pending)
        self._quick_rules = [] if seconds > LONG_SECONDS else rules
        return True

    def _begin(self, timelines: Timelines) -> None:
        """Start a thread that makes the next step of each timeline, and gives up once any of them changes."""
        # A shallow copy keeps the time and the settings still.
        orders = [
            (copy.copy(timeline.run), self._spares.get(timeline.run.engine), timeline.keyframe_due)
            for timeline in timelines
        ]
        begun_at = _moments(timelines)

        def work() -> list[_FinishedStep]:
            with stopping.when(lambda: _moments(timelines) != begun_at):
                return [_step_a_copy(*order) for order in orders]

        self._pending = background.start("step", work, awaited=True)
        self._pending.add_done_callback(lambda _: self._on_done())
        self._begun_at = begun_at
        self._spares = {}

    def _take(self, timelines: Timelines, pending: Future[list[_FinishedStep]]) -> float:
        """Move the timelines on to the finished step, and return the seconds that it took."""
        self._pending = None
        self._begun_at = []
        steps = pending.result()
        seconds = sum(step.seconds for step in steps)
        for timeline, step in zip(timelines, steps, strict=True):
            # A theory's arrays need not be views of its engine.
            if seconds > LONG_SECONDS and isinstance(timeline.run, Run):
                self._spares[step.engine] = timeline.run.engine
            if not len(step.rows):
                # The run asks its own engine why the step could not be made.
                timeline.run.engine.failure = step.engine.failure
            timeline.take_step(step.engine, step.rows, step.seconds, step.keyframe)
        return seconds
