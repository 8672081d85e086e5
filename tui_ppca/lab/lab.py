"""The run on show, with a theory and a probe kept in step with it, and the ways back from each change."""

import copy
import math
from collections.abc import Callable, Mapping
from time import perf_counter, thread_time

from tui_ppca.engine.machine import usable_cores
from tui_ppca.errors import InputError, explain
from tui_ppca.files.view import View
from tui_ppca.lab.compiler import Compiler
from tui_ppca.lab.long_steps import LongSteps
from tui_ppca.lab.pace import CHUNK_SECONDS, Pace
from tui_ppca.lab.probe import Probe, default_side
from tui_ppca.lab.undo import Checkpoint, Checkpoints, Label
from tui_ppca.runs.brush import Point, Stroke
from tui_ppca.runs.run import Retune, Run
from tui_ppca.runs.stepper import BlowUp
from tui_ppca.runs.timeline import Edit, Timeline
from tui_ppca.theory import from_run

__all__ = ["Lab", "Label"]

# A larger shuffled lattice would say the same, and slow the real one.
MIXED_SIDE = 256
# Of the rewind memory.
THEORY_SHARE, UNDO_SHARE = 1 / 8, 1 / 2
# A theory that is further behind a running lattice, after compiling, starts afresh.
MOST_LAG = 1000
# A journey through time that takes less is over before the next key is read.
SHORT_SECONDS = 0.02
STROKE = "the stroke"


class Lab:
    def __init__(self, run: Run, label: Label, budget: int) -> None:
        # Called from another thread when a kernel has been compiled or a long step made.
        self.wake: Callable[[], object] = lambda: None
        self.pace, self.compiler = Pace(), Compiler(lambda: self.wake())
        self.checkpoints = Checkpoints()
        self.paused = False
        # What the user should hear of the latest command.
        self.notice = ""
        # These count up, to tell whether anything has happened.
        self.run_number = self.edits = 0
        self._budget = budget
        self._start(run, label)

    @property
    def run(self) -> Run:
        return self.timeline.run

    @property
    def experiment(self) -> "Lab":
        return self

    @property
    def heading_for(self) -> int:
        return self.run.time if self.goal is None else self.goal

    def _start(self, run: Run, label: Label) -> None:
        # One core is left to the screen.
        run.threads = max(1, usable_cores() - 1)
        timeline = Timeline(run, int(self._budget * (1 - THEORY_SHARE)))
        self._take(Checkpoint("", label, self.paused, timeline, "", None, None, None))

    def _take(self, point: Checkpoint) -> None:
        self.label, self.timeline, self.probe = point.label, point.timeline, point.probe
        self.theory_name, self.theory = point.theory_name, point.theory
        self._long_steps = LongSteps(lambda: self.wake())
        self.run_number += 1
        self._share_memory()
        self.pause(self.paused or point.paused)

    def _share_memory(self) -> None:
        """The checkpoints never take so much that the run could not keep its start and one more keyframe."""
        room = int(self._budget * (1 - THEORY_SHARE))
        reserved = min(room, max(room - int(self._budget * UNDO_SHARE), 2 * self.run.nbytes))
        self.checkpoints.trim(room - reserved)
        self.timeline.budget = max(reserved, room - self.checkpoints.nbytes)
        self.timeline.shrink(self.timeline.budget)

    def _present(self, deed: str, view: View | None) -> Checkpoint:
        return Checkpoint(
            deed, self.label, self.paused, self.timeline, self.theory_name, self.theory, self.probe, view
        )

    def _prepare_for(self, deed: str) -> None:
        """Keep a way back if the deed has a name or must discard the future, and make the present the end."""
        lost = self.timeline.end - self.run.time
        if deed or lost:
            theory, probe = self.theory and self.theory.copy(), copy.deepcopy(self.probe)
            kept = (self.label, self.paused, self.timeline.copy(), self.theory_name, theory, probe, None)
            self.checkpoints.add(Checkpoint(deed or "the branch", *kept))
        if lost:
            steps = "step after this one was" if lost == 1 else f"{lost:,} steps after this one were"
            self.notice = f"The {steps} discarded; u brings {'it' if lost == 1 else 'them'} back"
            self.timeline.branch()
            if self.theory:
                self.theory.branch()
            if self.probe:
                self.probe.forget_future(self.run)
        if deed or lost:
            self._share_memory()

    def replace(self, run: Run, label: Label, deed: str, view: View) -> None:
        """`view` is how the old run was shown."""
        self.checkpoints.add(self._present(deed, view))
        self._start(run, label)

    def undo(self, view: View, again: bool = False) -> View | None:
        """Take back a deed, or do it `again`. Returns how to show the run, if it is another lattice."""
        behind, ahead = self.checkpoints.behind, self.checkpoints.ahead
        source, target = (ahead, behind) if again else (behind, ahead)
        if not source:
            raise InputError("There is nothing to redo" if again else "There is nothing more to undo")
        point = source.pop()
        target.append(self._present(point.deed, point.view and view))
        self._take(point)
        self.edits += 1
        self.notice = (
            f"Redid {point.deed}"
            if again
            else f"Undid {point.deed}: back at step {self.run.time:,}. U redoes it"
        )
        return point.view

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

    def follow(self, theory_name: str) -> None:
        """Start a theory from the lattice as it is now, or with no name have none."""
        self.theory_name, self.theory = theory_name, None
        if theory_name in self.run.model.meanfield.theories:
            theory = from_run(theory_name, self.run, MIXED_SIDE)
            self.theory = Timeline(theory, int(self._budget * THEORY_SHARE))

    def _edit(self, edit: Edit, deed: str) -> None:
        self._prepare_for(deed)
        self._long_steps.discard()
        nbytes = self.run.nbytes
        self.timeline.edit(edit)
        if self.run.nbytes != nbytes:
            self._share_memory()
        if self.probe:
            self.probe.forget_future(self.run)
        self.edits += 1
        self.goal: int | None = None
        # What stopped the run, until it goes on.
        self.trouble = ""
        self.pace.chunk = 1

    def paint(self, stroke: Stroke, continued: bool = False) -> None:
        """A `continued` stroke is undone together with the one before."""
        behind, ahead = self.checkpoints.behind, self.checkpoints.ahead
        if stroke.path is None:
            self._edit(stroke, "the clearing" if stroke.species is None else "the fill")
            self.notice = self.notice or "The cells were replaced; u brings them back"
        else:
            self._edit(
                stroke, "" if continued and not ahead and behind and behind[-1].deed == STROKE else STROKE
            )

    def change(self, changes: Mapping[str, object], deed: str = "") -> None:
        run = self.run
        params, species = run.resolve(changes), run.species
        if params == run.params:
            return
        fewer = len(run.model.species(params)) < len(species)
        self._edit(edit := Retune.of(run, params), deed or "the removal of a species" * fewer)
        self._long_steps.seconds = None
        if deed or fewer:
            lost = "The old values were discarded" if deed else "A species was removed"
            self.notice = self.notice or f"{lost}; u takes that back"
        if self.theory and len(species) == len(run.species) and self.theory.run.time == run.time:
            self.theory.edit(edit)
        else:
            self.follow(self.theory_name)

    @property
    def speed(self) -> int:
        return self.pace.speed

    @speed.setter
    def speed(self, speed: int) -> None:
        self.pace.speed = speed

    def reset(self, changes: Mapping[str, object]) -> None:
        self.change(changes, "the reset")

    def pause(self, paused: bool) -> None:
        """Running on from the past starts a branch."""
        if not paused:
            self._prepare_for("")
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
