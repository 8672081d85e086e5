"""The present experiment, its pace, and the ones it replaced."""

import math
import threading
from collections.abc import Callable, Mapping
from time import perf_counter

from tui_ppca.engine.machine import usable_cores
from tui_ppca.errors import InputError, explain
from tui_ppca.files.view import FLAT_OUT
from tui_ppca.lab.experiment import THEORY_SHARE, Experiment, Label
from tui_ppca.runs.run import Run
from tui_ppca.runs.stepper import next_chunk
from tui_ppca.runs.timeline import Edit

# Commands wait for the chunk of steps under way.
CHUNK_SECONDS = 0.004
MOST_UNDOS = 10


class Lab:
    def __init__(self, run: Run, label: Label, budget: int) -> None:
        # Called from another thread when a kernel has been compiled.
        self.wake: Callable[[], object] = lambda: None
        self.paused, self.speed = False, FLAT_OUT
        # What stopped the run, until it goes on.
        self.trouble = ""
        self.goal: int | None = None
        self.steps_per_second = 0.0
        # These count up, to tell whether anything has happened.
        self.run_number = self.edits = 0
        self._budget = budget
        self._replaced: list[Experiment] = []
        self._compiled: dict[tuple[str, str], bool] = {}
        self._take(Experiment(run, label, budget))

    @property
    def run(self) -> Run:
        return self.experiment.run

    @property
    def heading_for(self) -> int:
        return self.run.time if self.goal is None else self.goal

    def _take(self, experiment: Experiment) -> None:
        self.experiment, self.goal, self.trouble = experiment, None, ""
        self.run_number += 1
        # One core is left to the screen.
        self.run.threads = max(1, usable_cores() - 1)
        held = sum(each.timeline.nbytes + each.run.cells.nbytes for each in self._replaced)
        experiment.timeline.budget = int(max(self._budget / 4, self._budget * (1 - THEORY_SHARE) - held))
        self.reset_pace()

    def replace(self, run: Run, label: Label) -> None:
        """The last experiment can always be brought back, and more as the budget allows."""
        old = self.experiment
        old.timeline.shrink(self._budget // 16)
        old.follow("")
        old.probe = None
        self._replaced = [*self._replaced[1 - MOST_UNDOS :], old]
        while len(self._replaced) > 1 and (
            sum(each.timeline.nbytes + 2 * each.run.cells.nbytes for each in self._replaced)
            > self._budget / 2
        ):
            del self._replaced[0]
        self._take(Experiment(run, label, self._budget))

    def undo(self) -> None:
        if not self._replaced:
            raise InputError("There is no restart, switch or load to undo")
        self._take(self._replaced.pop())

    def edit(self, edit: Edit) -> None:
        self.experiment.edit(edit)
        self._edited()

    def change(self, changes: Mapping[str, object]) -> None:
        self.experiment.change(changes)
        self._edited()

    def retract(self) -> None:
        if not self.experiment.retract():
            raise InputError("No stroke was made at this step; , and [ go back to before one")
        self._edited()

    def _edited(self) -> None:
        self.edits += 1
        self.goal, self.trouble, self._chunk = None, "", 1

    def reset_pace(self) -> None:
        self._chunk, self._due = 1, perf_counter()
        self._counted_since, self._counted_steps = perf_counter(), 0

    def pause(self, paused: bool) -> None:
        self.paused, self.goal, self.trouble = paused, None, ""
        self.reset_pace()

    def skip_to(self, time: int) -> None:
        """Hurry there, and then go on at the set speed."""
        self.goal = time if time > self.run.time and not self.paused else None

    def travel(self, steps: float, past_end: bool = False) -> None:
        """Pause, and head for another time. A short way is done at once, ahead of the next command."""
        timeline, time = self.experiment.timeline, self.heading_for
        self.paused, self.trouble = True, ""
        self.goal = int(max(timeline.start, min(time + steps, math.inf if past_end else timeline.end)))
        began = perf_counter()
        while self.goal is not None and not self.compiling and perf_counter() < began + 0.1:
            self.work()

    @property
    def compiling(self) -> bool:
        """Starts the compiling, in a thread of its own so that commands are still heard."""
        experiment = self.experiment
        key = (self.run.model.name, experiment.theory_name)
        if key not in self._compiled:
            self._compiled[key] = False
            runs = [self.run, *([experiment.theory.run] if experiment.theory else [])]
            threading.Thread(target=self._compile, args=(key, runs), name="compile", daemon=True).start()
        return not self._compiled[key]

    def _compile(self, key: tuple[str, str], runs: list[Run]) -> None:
        try:
            for run in runs:
                run.warm_up()
        finally:
            self._compiled[key] = True
            self.wake()

    def idle_seconds(self) -> float | None:
        """Until there is work to do; None for as long as no command comes."""
        if self.compiling or (self.paused and self.goal is None):
            return None
        return 0 if self.goal is not None or self.speed == FLAT_OUT else max(0, self._due - perf_counter())

    def work(self) -> None:
        began, steps = perf_counter(), self._chunk
        try:
            if self.goal is not None:
                steps = min(steps, abs(self.goal - self.run.time))
                if self.experiment.seek(self.goal, self._chunk):
                    self.goal = None
            else:
                steps = self._steps_due(began)
                self.experiment.branch()
                self.experiment.seek(self.run.time + steps, steps)
                self._count(steps)
        except (InputError, MemoryError) as error:
            self.paused, self.goal, self.trouble = True, None, explain(error)
        self._chunk = next_chunk(self._chunk, steps, perf_counter() - began, CHUNK_SECONDS)

    def _steps_due(self, now: float) -> int:
        if self.speed == FLAT_OUT:
            return self._chunk
        # A run that has fallen behind does not race to make it up.
        self._due = max(self._due, now - 0.05)
        steps = min(self._chunk, int((now + CHUNK_SECONDS - self._due) * self.speed) + 1)
        self._due += steps / self.speed
        return steps

    def _count(self, steps: int) -> None:
        self._counted_steps += steps
        if (seconds := perf_counter() - self._counted_since) > 0.5:
            self.steps_per_second = self._counted_steps / seconds
            self._counted_since, self._counted_steps = perf_counter(), 0
