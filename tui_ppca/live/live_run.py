"""The run on show: what changes or replaces it, and the way back from each change."""

import copy
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from tui_ppca.engine.machine import usable_cores
from tui_ppca.errors import InputError, plain
from tui_ppca.files.view import View
from tui_ppca.live.long_steps import LongSteps
from tui_ppca.live.player import Player
from tui_ppca.live.undo import Checkpoint, Checkpoints, Label
from tui_ppca.models.reactions.model import ReactionModel
from tui_ppca.runs.brush import Stroke
from tui_ppca.runs.edits import NewParameters, NewRule, renumbering
from tui_ppca.runs.run import Run
from tui_ppca.runs.snapshot import first_snapshot
from tui_ppca.runs.timeline import Edit, Timeline

# Of the rewind memory.
THEORY_SHARE, UNDO_SHARE = 1 / 8, 1 / 2
STROKE = "the stroke"


class LiveRun(Player):
    def __init__(self, run: Run, label: Label, budget: int) -> None:
        super().__init__(int(budget * THEORY_SHARE))
        self.checkpoints, self._budget = Checkpoints(), budget
        # What the user should hear of the latest command.
        self.notice = ""
        # Why each model file, as it is on disk, cannot be used.
        self.mistakes: dict[Path, str] = {}
        # These count up, to tell whether anything has happened.
        self.run_number = self.edits = 0
        self._start(run, label)

    @property
    def model_file(self) -> Path | None:
        """The one that the run follows."""
        return self.label.model_file or getattr(self.run.model, "path", None)

    def _start(self, run: Run, label: Label) -> None:
        # One core is left to the screen.
        run.threads = max(1, usable_cores() - 1)
        timeline = Timeline(run, int(self._budget * (1 - THEORY_SHARE)))
        self._take(Checkpoint("", label, self.paused, timeline, "", None, None, None))

    def _take(self, point: Checkpoint) -> None:
        self.label, self.timeline, self.probe = point.label, point.timeline, point.probe
        self.theory_name, self.theory = point.theory_name, point.theory
        # A step that is under way for the old run must not hold up this one.
        self._steps, self._theory_steps = LongSteps(self._wake), LongSteps(self._wake)
        self._last_deed = ""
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
            self._last_deed = deed or "the branch"
            self.checkpoints.add(Checkpoint(self._last_deed, *kept))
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

    def pause(self, paused: bool) -> None:
        """Running on from the past starts a branch."""
        if not paused:
            self._prepare_for("")
        super().pause(paused)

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

    def _edit(self, edit: Edit, deed: str) -> None:
        self._prepare_for(deed)
        nbytes = self.run.nbytes
        self.timeline.edit(edit)
        if self.run.nbytes != nbytes:
            self._share_memory()
        if self.probe:
            self.probe.forget_future(self.run)
        self.edits += 1
        self.goal, self.trouble = None, ""

    def paint(self, stroke: Stroke, continued: bool = False) -> None:
        """A `continued` stroke is undone together with the one before."""
        if stroke.species is not None and stroke.species >= len(self.run.species):
            raise InputError(f"There is no species {stroke.species + 1} at this step")
        if stroke.path is None:
            self._edit(stroke, "the clearing" if stroke.species is None else "the fill")
            self.notice = self.notice or "The cells were replaced; u brings them back"
        else:
            self._edit(stroke, "" if continued and self._last_deed == STROKE else STROKE)

    def change(self, changes: Mapping[str, object], deed: str = "") -> None:
        run = self.run
        params, species = run.resolve(changes), run.species
        if params == run.params:
            return
        fewer = len(run.model.lattice.species(params)) < len(species)
        self._edit(edit := NewParameters.of(run, params), deed or "the removal of a species" * fewer)
        if deed or fewer:
            lost = "The old values were discarded" if deed else "A species was removed"
            self.notice = self.notice or f"{lost}; u takes that back"
        if self.theory and len(species) == len(run.species) and self.theory.run.time == run.time:
            self.theory.edit(edit)
        else:
            self.follow(self.theory_name)

    def reset(self, changes: Mapping[str, object]) -> None:
        self.change(changes, "the reset")

    def change_rule(self, model: ReactionModel, view: View) -> None:
        """Go on if the cells keep their numbers. Else start again, from them if they can be renumbered."""
        run, name, deed = self.run, plain(model.name), "the change of rule"
        params, numbers = model.parameters.carry(run.model.parameters, run.params), renumbering(run, model)
        if numbers and all(old == new for old, new in numbers.items()):
            self._edit(NewRule(model, params), deed)
            self.follow(self.theory_name)
            self.notice = f"The new rule of {name} is in effect. {self.notice or 'u takes it back'}"
            return
        cells, outcome = None, "lacks a state that had cells, so the run restarted"
        if numbers:
            cells = np.array([numbers.get(old, 0) for old in range(256)], np.uint8)[run.cells]
            outcome = "orders its states anew, so the run restarted from the present cells"
        theory, label = self.theory_name, replace(self.label, cells=None)
        self.replace(Run(first_snapshot(model, params, run.size, run.seed, cells)), label, deed, view)
        self.follow(theory)
        self.notice = f"The new rule of {name} {outcome}; u takes it back"
