"""Move a run on and back in time, a few milliseconds at a go, with a theory and a probe kept in step."""

import math
from collections.abc import Callable
from time import perf_counter, process_time, sleep

from tui_ppca.errors import InputError, explain
from tui_ppca.files.view import View
from tui_ppca.live.compiler import Compiler
from tui_ppca.live.long_steps import LongSteps
from tui_ppca.live.pace import CHUNK_SECONDS, Pace
from tui_ppca.live.probe import Probe, default_side
from tui_ppca.runs.brush import Point
from tui_ppca.runs.run import Run
from tui_ppca.runs.stepper import BlowUp, Stepper
from tui_ppca.runs.timeline import Timeline
from tui_ppca.theory import from_run

# A larger shuffled lattice would say the same, and slow the real one.
MIXED_SIDE = 256
# A theory that is further behind a running lattice, after compiling, starts afresh.
MOST_LAG = 1000
# A journey through time that takes less processor time is over before the next key is read.
SHORT_SECONDS = 0.02
POLL_SECONDS = 0.0005


class Player:
    timeline: Timeline[Run]

    def __init__(self, theory_budget: int) -> None:
        # Called from another thread when a kernel has been compiled or a long step made.
        self.wake: Callable[[], object] = lambda: None
        self.pace, self.compiler = Pace(), Compiler(self._wake)
        self._steps, self._theory_steps = LongSteps(self._wake), LongSteps(self._wake)
        self.theory_name, self._theory_budget = "", theory_budget
        self.theory: Timeline[Stepper] | None = None
        self.probe: Probe | None = None
        self.paused = False
        self.goal: int | None = None
        # What stopped the run, until it goes on.
        self.trouble = ""

    def _wake(self) -> None:
        self.wake()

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

    @property
    def _theory_is_due(self) -> bool:
        return self.theory_lags and not self.theory_compiling

    def follow(self, theory_name: str) -> None:
        """Start a theory from the lattice as it is now, or with no name have none."""
        self.theory_name, self.theory = theory_name, None
        if theory_name in self.run.model.meanfield.theories:
            theory = from_run(theory_name, self.run, MIXED_SIDE)
            self.theory, self._theory_steps = Timeline(theory, self._theory_budget), LongSteps(self._wake)

    def provide_for(self, view: View, probe_place: tuple[Point, int] | None) -> None:
        """Its speed, its theory and its probe. A model that lacks the theory gets its first one."""
        run, theories = self.run, self.run.model.meanfield.theories
        self.pace.speed = view.speed
        self.pace.reset()
        theory = "" if view.theory == "off" else view.theory if view.theory in theories else theories[0]
        if self.theory_name != theory:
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
        deadline = process_time() + SHORT_SECONDS
        while (self.goal is not None or self._theory_is_due) and not self.compiling:
            if process_time() > deadline:
                break
            if self.idle_seconds() is None:
                sleep(POLL_SECONDS)
            else:
                self.work()

    def idle_seconds(self) -> float | None:
        """Until there is work to do; None for as long as nothing wakes the worker."""
        if self.compiling:
            return None
        if self.goal is not None and self.goal <= self.run.time:
            return 0
        if self._theory_is_due:
            return None if self._theory_steps.busy else 0
        if self._steps.busy or (self.paused and self.goal is None):
            return None
        at_once = self.goal is not None or self._steps.must_begin(self.timeline)
        return 0 if at_once else self.pace.idle_seconds()

    def work(self) -> None:
        """A few milliseconds' worth."""
        try:
            if self.goal is not None:
                self.timeline.jump_toward(self.goal)
            began, time = perf_counter(), self.run.time
            self._step(self._steps_due())
            if self.goal is not None and self.run.time >= self.goal:
                self.goal = None
            steps = self.run.time - time
            self._bring_theory_along(2 * steps + 1)
            if steps:
                self.pace.took(steps, perf_counter() - began)
            deadline = began + CHUNK_SECONDS
            while self._theory_is_due and not self._theory_steps.busy and perf_counter() < deadline:
                self._bring_theory_along(4)
        except (InputError, MemoryError) as error:
            self.paused, self.goal, self.trouble = True, None, explain(error)

    def _steps_due(self) -> int:
        """The lattice waits for a theory whose steps are long."""
        slow_theory = self.theory and not self.theory_compiling and self._theory_steps.suit(self.theory.run)
        if slow_theory and self.theory_lags:
            return 0
        if slow_theory or self._steps.suit(self.run):
            self.pace.chunk = 1
        if self.goal is not None:
            return min(self.pace.chunk, self.goal - self.run.time)
        if self.paused:
            return 0
        # A long step is begun ahead of its time.
        return 1 if self._steps.must_begin(self.timeline) else self.pace.steps_due()

    def _step(self, steps: int) -> None:
        """Up to so many, and not past a change of parameters."""
        run = self.run
        end, params = run.time + steps, run.params
        probe = self.probe if self.probe and self.probe.history.end <= run.time else None
        while run.time < end and run.params is params:
            if not self._steps.seek(self.timeline, run.time + 1 if probe else end, steps):
                break
            if probe:
                probe.sample(run)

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
            or (not self.paused and self.goal is None and run.time - theory.end > MOST_LAG + most_steps)
        ):
            self.follow(self.theory_name)
            return
        try:
            self._theory_steps.seek(theory, run.time, most_steps)
        except Exception as error:
            self.follow("")
            if isinstance(error, BlowUp):
                raise BlowUp("the theory blew up, so it was switched off") from None
            raise
