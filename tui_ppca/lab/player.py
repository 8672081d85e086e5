"""Move a run on and back in time, a few milliseconds at a go, with a theory and a probe kept in step."""

import math
from collections.abc import Callable
from time import perf_counter, thread_time

from tui_ppca.errors import InputError, explain
from tui_ppca.files.view import View
from tui_ppca.lab.compiler import Compiler
from tui_ppca.lab.long_steps import LongSteps
from tui_ppca.lab.pace import CHUNK_SECONDS, Pace
from tui_ppca.lab.probe import Probe, default_side
from tui_ppca.runs.brush import Point
from tui_ppca.runs.run import Run
from tui_ppca.runs.stepper import BlowUp, Stepper
from tui_ppca.runs.timeline import Timeline
from tui_ppca.theory import from_run

# A larger shuffled lattice would say the same, and slow the real one.
MIXED_SIDE = 256
# A theory that is further behind a running lattice, after compiling, starts afresh.
MOST_LAG = 1000
# A journey through time that takes less is over before the next key is read.
SHORT_SECONDS = 0.02


class Player:
    timeline: Timeline[Run]

    def __init__(self, theory_budget: int) -> None:
        # Called from another thread when a kernel has been compiled or a long step made.
        self.wake: Callable[[], object] = lambda: None
        self.pace, self.compiler = Pace(), Compiler(lambda: self.wake())
        self._long_steps = LongSteps(lambda: self.wake())
        self.theory_name, self._theory_budget = "", theory_budget
        self.theory: Timeline[Stepper] | None = None
        self.probe: Probe | None = None
        self.paused = False
        self.goal: int | None = None
        # What stopped the run, until it goes on.
        self.trouble = ""

    @property
    def run(self) -> Run:
        return self.timeline.run

    @property
    def heading_for(self) -> int:
        return self.run.time if self.goal is None else self.goal

    @property
    def compiling(self) -> bool:
        return not self.compiler.ready(self.run)

    @property
    def theory_compiling(self) -> bool:
        """The lattice does not wait for it."""
        return self.theory is not None and not self.compiler.ready(self.theory.run)

    @property
    def theory_lags(self) -> bool:
        return self.theory is not None and self.theory.run.time != self.run.time

    def follow(self, theory_name: str) -> None:
        """Start a theory from the lattice as it is now, or with no name have none."""
        self.theory_name, self.theory = theory_name, None
        if theory_name in self.run.model.meanfield.theories:
            theory = from_run(theory_name, self.run, MIXED_SIDE)
            self.theory = Timeline(theory, self._theory_budget)

    def provide_for(self, view: View, probe_place: tuple[Point, int] | None) -> None:
        """Its speed, its theory and its probe."""
        run = self.run
        self.pace.speed = view.speed
        self.pace.reset()
        if self.theory_name != (theory := "" if view.theory == "off" else view.theory):
            self.follow(theory)
        place = probe_place or ((run.size[0] // 2, run.size[1] // 2), default_side(run.model))
        if not view.chart.startswith("probe"):
            self.probe = None
        elif not self.probe or (self.probe.centre, self.probe.side) != place:
            self.probe = Probe(run, *place)

    def pause(self, paused: bool) -> None:
        self.paused, self.goal, self.trouble = paused, None, ""
        self.pace.reset()

    def skip_to(self, time: int) -> None:
        """Hurry there, and then go on at the set speed."""
        self.goal = time if time > self.run.time and not self.paused else None

    def travel(self, steps: float, past_end: bool = False) -> None:
        """Pause, and head for another time. A short way is done at once, ahead of the next command."""
        timeline, time = self.timeline, self.heading_for
        self.paused, self.trouble = True, ""
        self.goal = int(max(timeline.start, min(time + steps, math.inf if past_end else timeline.end)))
        began, deadline = thread_time(), perf_counter() + SHORT_SECONDS
        while thread_time() < began + SHORT_SECONDS:
            self._long_steps.wait(deadline - perf_counter())
            if self.idle_seconds() is None:
                break
            self.work()

    def _must_begin_step(self) -> bool:
        return self._long_steps.suit(self.run) and not self._long_steps.ready(self.run)

    def idle_seconds(self) -> float | None:
        """Until there is work to do; None for as long as nothing wakes the lab."""
        if self.compiling:
            return None
        if (self.theory_lags and not self.theory_compiling) or (
            self.goal is not None and self.goal <= self.run.time
        ):
            return 0
        if self._long_steps.busy or (self.paused and self.goal is None):
            return None
        return 0 if self.goal is not None or self._must_begin_step() else self.pace.idle_seconds()

    def work(self) -> None:
        """A few milliseconds' worth."""
        try:
            if self.goal is not None:
                self.timeline.jump_toward(self.goal)
            began, time = perf_counter(), self.run.time
            if self.goal is not None:
                if time < self.goal:
                    self._step(min(self.pace.chunk, self.goal - time))
                if self.run.time >= self.goal:
                    self.goal = None
            elif not self.paused:
                self._step(1 if self._must_begin_step() else self.pace.steps_due())
            steps = self.run.time - time
            self._bring_theory_along(2 * steps + 1)
            if steps:
                self.pace.took(steps, perf_counter() - began)
            while self.theory_lags and not self.theory_compiling and perf_counter() < began + CHUNK_SECONDS:
                self._bring_theory_along(4)
        except (InputError, MemoryError) as error:
            self.paused, self.goal, self.trouble = True, None, explain(error)

    def _step(self, steps: int) -> None:
        """Up to so many. A long one is only begun, or taken if it is ready."""
        run, timeline, long_steps = self.run, self.timeline, self._long_steps
        if not steps:
            return
        if self._must_begin_step():
            if not long_steps.busy:
                long_steps.begin(run)
            return
        began, time, model = thread_time(), run.time, run.model
        probe = self.probe if self.probe and self.probe.history.end <= time else None
        if long_steps.ready(run):
            long_steps.take(timeline)
            self.pace.chunk = 1
            if probe:
                probe.sample(run)
            return
        while run.time < time + steps and run.model is model:
            timeline.seek(run.time + 1 if probe else time + steps, steps)
            if probe:
                probe.sample(run)
        long_steps.seconds = (thread_time() - began) / (run.time - time)

    def _bring_theory_along(self, most_steps: int) -> None:
        theory, run = self.theory, self.run
        if self.theory_compiling:
            return
        if (
            theory is None
            or theory.run.model != run.model
            # It was not there when the run passed this way.
            or run.time < theory.start
            or (run.changes and run.changes[-1].time > theory.end)
            or (not self.paused and self.goal is None and run.time - theory.end > MOST_LAG)
        ):
            self.follow(self.theory_name)
            return
        try:
            theory.seek(run.time, most_steps)
        except Exception as error:
            self.follow("")
            if isinstance(error, BlowUp):
                raise BlowUp("the theory blew up, so it was switched off") from None
            raise
