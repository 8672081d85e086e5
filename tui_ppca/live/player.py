"""Move a run on and back in time, a few milliseconds at a go, with all that goes beside it in step."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from time import perf_counter, process_time, sleep

from tui_ppca.engine.machine import usable_cores
from tui_ppca.errors import USER_ERRORS, explain
from tui_ppca.files.view import FLAT_OUT, View
from tui_ppca.live.compiling import Compiler
from tui_ppca.live.follower import TheoryFollower
from tui_ppca.live.long_steps import LongSteps, rules_of
from tui_ppca.live.probe import Probe, probe_place
from tui_ppca.live.scene import Scene
from tui_ppca.live.trail import Trail
from tui_ppca.runs.edits import Edit
from tui_ppca.runs.run import Run
from tui_ppca.runs.stepper import Stepper, next_chunk
from tui_ppca.runs.timeline import Timeline

# Commands wait for the chunk of steps under way.
CHUNK_SECONDS = 0.004
# A run that has fallen further behind does not race to make it up.
MOST_DELAY_SECONDS = 0.05
# The speed that is shown is an average over this long.
COUNTING_SECONDS = 0.5


class Pace:
    """Keeps a run to its set speed, and measures the speed that it reaches."""

    def __init__(self) -> None:
        self.speed = FLAT_OUT
        self.steps_per_second = 0.0
        self.reset()

    def reset(self) -> None:
        """Begin again with one step, which is due now."""
        self.chunk = 1
        self._due = perf_counter()
        self._begin_counting()

    def _begin_counting(self) -> None:
        self._counted_since = perf_counter()
        self._counted_steps = 0

    def idle_seconds(self) -> float:
        """Return the time until the next step is due."""
        if self.speed == FLAT_OUT:
            return 0
        return max(0, self._due - perf_counter())

    def steps_due(self) -> int:
        """Return how many steps to make now, and count them as made."""
        if self.speed == FLAT_OUT:
            return self.chunk
        now = perf_counter()
        self._due = max(self._due, now - MOST_DELAY_SECONDS)
        wanted = math.floor((now + CHUNK_SECONDS - self._due) * self.speed) + 1
        steps = max(0, min(self.chunk, wanted))
        self._due += steps / self.speed
        return steps

    def took(self, steps: int, seconds: float) -> None:
        """Size the next chunk from how long these steps took."""
        self.chunk = next_chunk(self.chunk, steps, seconds, CHUNK_SECONDS)
        self._counted_steps += steps
        passed = perf_counter() - self._counted_since
        if passed > COUNTING_SECONDS:
            self.steps_per_second = self._counted_steps / passed
            self._begin_counting()


# A journey through time that takes less processor time is over before the next key is read.
SHORT_SECONDS = 0.02
POLL_SECONDS = 0.0005


@dataclass(frozen=True)
class Journey:
    """How the way to a step that the user asked for began."""

    # The step that was on show, and the one to which a jump has led since.
    departure: int
    stepping_from: int
    began: float


class Player:
    """Plays, pauses and rewinds the runs of a scene together. The theory follows the first."""

    timelines: list[Timeline[Run]]
    follower: TheoryFollower
    # Each list has one for every run, or none.
    probes: list[Probe]
    trails: list[Trail]

    def __init__(self, scene: Scene, theory_budget: int) -> None:
        # Called from another thread when a kernel has been compiled or a long step made.
        self.wake: Callable[[], object] = lambda: None
        self._theory_budget = theory_budget
        self.pace = Pace()
        self.paused = False
        # The step to hurry to, whether paused or not.
        self.goal: int | None = None
        self.journey = Journey(0, 0, 0.0)
        # What stopped the run, until it goes on.
        self.trouble = ""
        # The index of the run that could not go on, unless all stopped alike.
        self.troubled: int | None = None
        self._compiler = Compiler(self._wake)
        self.show(scene)

    def show(self, scene: Scene) -> None:
        """Play the runs of a scene in place of the present ones. It stays paused if it was."""
        self.timelines = list(scene.runs)
        self.follower = TheoryFollower(
            self.timeline, scene.theory_name, scene.theory, self._theory_budget, self._wake
        )
        self.probes = list(scene.probes)
        self.trails = []
        for timeline in self.timelines:
            # One core is left to the screen.
            timeline.run.threads = max(1, usable_cores() - 1)
        # A step that is under way for the old run must not hold up this one.
        self._steps = LongSteps(self._wake)
        self.goal = None
        self.pause(self.paused or scene.paused or self.time < self.end)
        if not self.in_step:
            # A script has moved the main run of a save, and carried the others along untouched.
            self._head_for(max(self.start, scene.runs[scene.main].run.time))

    def _wake(self) -> None:
        self.wake()

    @property
    def run(self) -> Run:
        return self.timeline.run

    @property
    def timeline(self) -> Timeline[Run]:
        """The first run's."""
        return self.timelines[0]

    @property
    def time(self) -> int:
        """The step that all runs have reached."""
        return min(timeline.run.time for timeline in self.timelines)

    @property
    def start(self) -> int:
        """The earliest step that all runs can go back to."""
        return max(timeline.start for timeline in self.timelines)

    @property
    def end(self) -> int:
        """The furthest step that was reached."""
        return max(timeline.end for timeline in self.timelines)

    @property
    def in_step(self) -> bool:
        """Whether all runs are at one step. After a jump to their keyframes, some may have to catch up."""
        return all(timeline.run.time == self.run.time for timeline in self.timelines)

    @property
    def heading_for(self) -> int:
        return self.time if self.goal is None else self.goal

    @property
    def compiling(self) -> bool:
        return not all(self._compiler.ready(timeline.run) for timeline in self.timelines)

    @property
    def theory(self) -> Timeline[Stepper] | None:
        return self.follower.timeline

    @property
    def theory_name(self) -> str:
        return self.follower.name

    @property
    def theory_compiling(self) -> bool:
        """Whether the theory waits for its kernel. The lattice runs on meanwhile."""
        return self.theory is not None and not self._compiler.ready(self.theory.run)

    @property
    def theory_lags(self) -> bool:
        """Whether the theory has to follow the run. It need not follow a replay to a step that it has had."""
        theory = self.theory
        if theory and self.goal is not None and theory.start <= self.goal <= theory.end:
            return False
        return self.follower.lags

    @property
    def _theory_is_due(self) -> bool:
        return self.theory_lags and not self.theory_compiling

    def follow(self, theory_name: str) -> None:
        """Start a theory from the lattice as it is now. An empty name switches the theory off."""
        self.follower.start(theory_name)

    def provide_for(self, view: View) -> None:
        """Set the speed, the theory, the probes and the trails that a view needs."""
        self.pace.speed = view.speed
        self.pace.reset()
        theories = self.run.model.meanfield.theories
        if view.theory == "off":
            theory_name = ""
        elif view.theory in theories:
            theory_name = view.theory
        else:
            theory_name = theories[0]
        if self.theory_name != theory_name:
            self.follow(theory_name)
        runs = [timeline.run for timeline in self.timelines]
        place = probe_place(view, self.run)
        if not view.chart.startswith("probe"):
            self.probes = []
        elif [probe.place for probe in self.probes] != [place] * len(runs):
            self.probes = [Probe(run, place) for run in runs]
        if view.chart != "spacetime" and self.run.size[1] > 1:
            self.trails = []
        elif len(self.trails) != len(runs):
            self.trails = [Trail(run, self._wake) for run in runs]
        self._fill_trails()

    def _followers_of_cells(self) -> list[tuple[Probe | Trail, Run]]:
        """Return each probe and trail with its run."""
        runs = [timeline.run for timeline in self.timelines]
        return [*zip(self.probes, runs, strict=False), *zip(self.trails, runs, strict=False)]

    def pause(self, paused: bool) -> None:
        """Pause or run on. Either ends a journey, and pausing a replay returns to the step that it left."""
        replaying = self.paused and self.goal is not None and self.time < self.journey.departure
        self.paused = paused
        self.trouble = ""
        self.goal = None
        self.pace.reset()
        if replaying and paused:
            self._return_to(self.journey.departure)
        elif not self.in_step:
            self._head_for(max(timeline.run.time for timeline in self.timelines))

    def halt(self) -> None:
        """Pause at the present step, even in the middle of a replay."""
        self.goal = None
        self.pause(True)

    def discard_future(self) -> None:
        """Discard the steps after the present one: those of the runs, the theory and the probes."""
        if self.end == self.time:
            return
        for timeline in self.timelines:
            timeline.branch()
        if self.theory:
            self.theory.branch()
        for follower, run in self._followers_of_cells():
            follower.forget_future(run)

    def edit(self, edit: Edit, timeline: Timeline[Run]) -> None:
        """Make an edit of one run at the present step, which must be the end."""
        timeline.edit(edit)
        for follower, run in self._followers_of_cells():
            if run is timeline.run:
                follower.forget_future(run)
        self.goal = None
        self.trouble = ""

    def _return_to(self, time: int) -> None:
        """Go back to a step by the quickest way, even if that leaves a loaded run unchecked."""
        for timeline in self.timelines:
            timeline.jump_toward(time, checking=False)
        self._head_for(time)

    def bring_in_step(self) -> None:
        """Step the runs that are behind up to the others, however long that takes."""
        self.go_at_once(max(timeline.run.time for timeline in self.timelines))

    def go_at_once(self, time: int) -> None:
        """Bring every run to a step, however long that takes."""
        for timeline in self.timelines:
            while timeline.run.time != time:
                timeline.seek(time, time - timeline.start)

    def _head_for(self, time: int) -> None:
        if self.goal is None:
            self.journey = Journey(self.time, self.time, perf_counter())
        self.goal = time

    def hurry_to(self, time: int) -> None:
        """Hurry to a later step, and then stay paused or go on at the set speed, as before."""
        if time > self.time:
            self._head_for(time)
            self._finish_if_short()

    def skip_to(self, time: int) -> None:
        """Hurry to a later step, unless the run is paused."""
        if time > self.time and not self.paused:
            self._head_for(time)

    def travel(self, steps: float, past_end: bool = False) -> None:
        """Pause, and head for another time."""
        goal = self.heading_for + steps
        if not past_end:
            goal = min(goal, self.end)
        self._head_for(int(max(self.start, goal)))
        self.paused = True
        self.trouble = ""
        self._finish_if_short()

    def _finish_if_short(self) -> None:
        """Work on the journey for a moment, so that a short one is over ahead of the next command."""
        deadline = process_time() + SHORT_SECONDS
        while (self.goal is not None or self._theory_is_due) and not self.compiling:
            if process_time() > deadline:
                break
            if self.idle_seconds() is None:
                sleep(POLL_SECONDS)
            else:
                self.work()

    def idle_seconds(self) -> float | None:
        """Return the time until there is work to do, or None if there is none until something wakes us."""
        if self.compiling:
            return None
        if self.goal is not None and self.goal <= self.time:
            return 0
        if self._theory_is_due:
            return None if self.follower.steps.busy else 0
        if self._steps.busy or (self.paused and self.goal is None):
            return None
        if self.goal is not None or self._steps.must_begin(self.timelines):
            return 0
        return self.pace.idle_seconds()

    def work(self) -> None:
        """Do a few milliseconds of stepping. A user's error pauses the run, and goes in `trouble`."""
        try:
            if self.goal is not None:
                self._jump_toward(self.goal)
            began = perf_counter()
            steps = self._step(self._steps_due())
            if self.goal is not None and self.time >= self.goal:
                self.goal = None
            self._bring_theory_along(2 * steps + 1)
            if steps:
                self.pace.took(steps, perf_counter() - began)
            deadline = began + CHUNK_SECONDS
            while self._theory_is_due and not self.follower.steps.busy and perf_counter() < deadline:
                self._bring_theory_along(4)
            self._fill_trails()
        except USER_ERRORS as error:
            self._stop_for(error)

    def _fill_trails(self) -> None:
        if self.goal is None and not self.compiling:
            for trail, timeline in zip(self.trails, self.timelines, strict=False):
                trail.fill(timeline)

    def _jump_toward(self, goal: int) -> None:
        """Go to the keyframes that are nearest before the goal, and count the journey from there."""
        before = self.time
        for timeline in self.timelines:
            timeline.jump_toward(goal)
        if self.time != before:
            self.journey = replace(self.journey, stepping_from=self.time)

    def _stop_for(self, error: Exception) -> None:
        """Pause at the last step that all runs could make."""
        self.paused = True
        self.goal = None
        self.trouble = explain(error)
        self.troubled = None
        if not self.in_step:
            self.troubled = [timeline.run.time for timeline in self.timelines].index(self.time)
            self._head_for(max(self.start, self.time))

    def _steps_due(self) -> int:
        """Return how many steps to make now. The lattice waits for a theory whose steps are long."""
        slow_theory = (
            self.theory is not None
            and not self.theory_compiling
            and self.follower.steps.are_needed([self.theory])
        )
        if slow_theory and self.theory_lags:
            return 0
        if slow_theory or self._steps.are_needed(self.timelines):
            self.pace.chunk = 1
        if self.goal is not None:
            return min(self.pace.chunk, self.goal - self.time)
        if self.paused:
            return 0
        # A long step is begun ahead of its time.
        if self._steps.must_begin(self.timelines):
            return 1
        return self.pace.steps_due()

    def _step(self, most_steps: int) -> int:
        """Make up to so many steps, but none past an edit, and return how many were made."""
        start = self.time
        stop = start + most_steps
        # Single steps of a ramp need no kernel of their own, so the run goes on while that compiles.
        is_stepwise = not all(self._compiler.ready(each.run, for_ramps=True) for each in self.timelines)
        # Probes and trails sample each step, so those are made one at a time.
        followers = self._followers_of_cells()
        rules = rules_of(self.timelines)
        while self.time < stop and rules_of(self.timelines) == rules:
            at_once = 1 if followers or is_stepwise else stop - self.time
            # A run that is ahead of the others must not be sent back.
            goal = max(self.time + at_once, *(timeline.run.time for timeline in self.timelines))
            if not self._steps.seek(self.timelines, goal, at_once):
                break
            for follower, run in followers:
                follower.sample(run)
        return self.time - start

    def _bring_theory_along(self, most_steps: int) -> None:
        if not self.theory_compiling and (self.goal is None or self.theory_lags):
            self.follower.catch_up(most_steps, running=not self.paused and self.goal is None)
