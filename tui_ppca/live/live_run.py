"""The run on show, and the commands that edit it, replace it and undo that."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from time import monotonic
from typing import TYPE_CHECKING

from tui_ppca.engine.base import Array
from tui_ppca.errors import InputError, listed, quoted
from tui_ppca.files.view import View
from tui_ppca.live.gallery import Gallery, fork, open_tiles
from tui_ppca.live.long_steps import copies_fit
from tui_ppca.live.player import Player
from tui_ppca.live.scene import Label, Scene
from tui_ppca.live.undo import THEORY_SHARE, Checkpoint, Exploration
from tui_ppca.models.lattice import Size
from tui_ppca.models.model import Model
from tui_ppca.models.parameters import Params, in_words
from tui_ppca.runs.brush import Stroke
from tui_ppca.runs.edits import Edit, NewParameters, fewest_changes
from tui_ppca.runs.ramps import Ramp, value_of
from tui_ppca.runs.run import Run
from tui_ppca.runs.snapshot import first_snapshot
from tui_ppca.runs.timeline import Timeline

if TYPE_CHECKING:
    from tui_ppca.experiments.sweeps.live_sweep import LiveSweep

# Nudges of one parameter that come closer together than this are undone as one.
BURST_SECONDS = 1.5
STROKE = "the stroke"


class LiveRun:
    """The runs on show, with a player that steps them and checkpoints that undo brings back.

    A command leaves what the user should hear of it in `notice`. `budget` is the rewind memory, in bytes.
    """

    def __init__(self, start: Exploration, budget: int) -> None:
        self.budget = budget
        self.player = Player(start.scene, int(budget * THEORY_SHARE))
        self.checkpoints = start.checkpoints
        self.sweep = start.sweep
        self.notice = ""
        # These two count up, to tell whether anything has happened.
        self.run_number = 0
        self.edits = 0
        # Why each model file, as it is on disk, cannot be used.
        self.mistakes: dict[Path, str] = {}
        self._nudged_at = 0.0
        self._take_over(start.scene)

    @property
    def run(self) -> Run:
        """The first run, as opposed to its twin or to the other tiles of a gallery."""
        return self.player.run

    @property
    def scene(self) -> Scene:
        """What is on show. It shares its runs with the player."""
        player = self.player
        return Scene(
            label=self.label,
            runs=tuple(player.timelines),
            steered=self.steered_index,
            gallery=self.gallery,
            paused=player.paused,
            theory_name=player.theory_name,
            theory=player.theory,
            probes=tuple(player.probes),
        )

    @property
    def model_file(self) -> Path | None:
        """The file whose rule the run follows, if there is one."""
        return self.label.model_file or self.run.model.path

    @property
    def is_untouched_demonstration(self) -> bool:
        """Whether the demonstration is on show, and has only been watched."""
        touched = self.edits or self.checkpoints.behind or self.sweep or self.player.paused
        return self.label.is_demonstration and not touched

    @property
    def steered_timeline(self) -> Timeline[Run]:
        return self.player.timelines[self.steered_index]

    @property
    def _edited_timelines(self) -> list[Timeline[Run]]:
        """Those that take changes of parameters: all of a gallery, and else the steered one."""
        return self.player.timelines if self.gallery else [self.steered_timeline]

    @property
    def steered(self) -> Run:
        """The run whose parameters are on show."""
        return self.steered_timeline.run

    def tell(self, sentence: str) -> None:
        """Add a sentence to what the user hears of this command."""
        self.notice = ". ".join(filter(None, (self.notice, sentence)))

    def _take_over(self, scene: Scene) -> None:
        """Take what the player does not hold of a scene that it has just been given."""
        self.label = scene.label
        self.steered_index = scene.steered
        self.gallery: Gallery | None = scene.gallery
        self.drop_marks(self.checkpoints.removed_marks)
        self._last_undo_label = ""
        self.run_number += 1
        self.share_memory()

    def _show(self, scene: Scene) -> None:
        """Put a scene on show in place of the present one."""
        left = self.scene
        self.player.show(scene)
        self._take_over(scene)
        if left.label.family == scene.label.family:
            self._tell_of_marks_left(left.marks)

    def _tell_of_marks_left(self, before: frozenset[str]) -> None:
        if before - self.scene.marks:
            self.tell("' lists the marks that were left")

    def share_memory(self) -> None:
        lost = self.checkpoints.share_memory(self.scene, self.budget)
        if lost:
            self.tell(f"To make room, u no longer reaches back to before {lost[-1].undo_label}")

    def add_level(self, undo_label: str, redundant: bool) -> None:
        """Keep a copy of the scene for undo. `redundant` is as in `Checkpoint`."""
        self._last_undo_label = undo_label
        self.checkpoints.behind.append(Checkpoint(undo_label, self.scene.copy(), None, redundant))

    def tell_of_branch(self, steps: int) -> None:
        """Say that so many steps after the present one have been left."""
        if steps == 1:
            self.tell("This starts a branch; u brings back the step after this one")
        elif steps:
            self.tell(f"This starts a branch; u brings back the {steps:,} steps after this one")

    def prepare_for(self, undo_label: str, redundant: bool = False) -> None:
        """Discard the steps after the present one. Add a level of undo if there are any, or a label is given.

        `redundant` says that the record after the action will still hold every step up to the present.
        """
        self.player.bring_in_step()
        if self.gallery and self.player.time < self.gallery.opened_at:
            raise InputError(
                f"The tiles part at step {self.gallery.opened_at:,}, and cannot be changed before that"
            )
        discarded = self.player.end - self.player.time
        if not undo_label and not discarded:
            return
        self.add_level(undo_label or "the branch", redundant and not discarded)
        marks = self.scene.marks
        self.player.discard_future()
        self.tell_of_branch(discarded)
        self._tell_of_marks_left(marks)
        self.share_memory()

    def provide_for(self, view: View) -> None:
        """Give the player what a view needs. A gallery has no theory."""
        self.player.provide_for(replace(view, theory="off") if self.gallery else view)

    def replace_scene(self, scene: Scene, undo_label: str, view: View | None) -> None:
        """Show another scene, and keep the present one for undo. `view` is how that was shown."""
        self.checkpoints.behind.append(Checkpoint(undo_label, self.scene, view))
        self._show(scene)

    def keep_sweep(self, sweep: "LiveSweep") -> None:
        """Hold another sweep, and stop the work on the present one."""
        if self.sweep and self.sweep is not sweep:
            self.sweep.cancel()
        self.sweep = sweep

    def halt(self) -> None:
        """Stop the run, any journey and any sweep where they are."""
        self.player.halt()
        if self.sweep:
            self.sweep.cancel()

    def load(self, loaded: Exploration, view: View, keep_present: bool = True) -> None:
        """Show what a save or a model gives. Undo goes back through its own levels, and then the load."""
        if keep_present:
            displaced = loaded.sweep and self.sweep
            self.checkpoints.behind.append(Checkpoint("the load", self.scene, view, sweep=displaced))
        self.checkpoints.add(loaded.checkpoints)
        if loaded.sweep:
            self.keep_sweep(loaded.sweep)
        self.player.paused = False
        self._show(loaded.scene)

    def undo(self, view: View, again: bool = False) -> View | None:
        """Take back an action, or do it `again`. Return how to show the run, if it is another lattice.

        What was undone stays within reach of redo, so that a stray key after an undo loses nothing.
        """
        source = self.checkpoints.behind
        target = self.checkpoints.ahead
        if again:
            source, target = target, source
        if not source:
            raise InputError("There is nothing to redo" if again else "There is nothing more to undo")
        checkpoint = source.pop().unpack()
        undo_label = checkpoint.undo_label
        target.append(
            Checkpoint(
                undo_label, self.scene, checkpoint.view and view, sweep=checkpoint.sweep and self.sweep
            )
        )
        if checkpoint.sweep:
            self.keep_sweep(checkpoint.sweep)
        if again:
            self.notice = f"Redid {undo_label}"
        else:
            self.notice = (
                f"Undid {undo_label}: back at step {checkpoint.scene.runs[0].run.time:,}. U redoes it"
            )
        self._show(checkpoint.scene)
        self.edits += 1
        return checkpoint.view

    def replace(self, run: Run, label: Label, undo_label: str, view: View) -> None:
        """Show another run. `view` is how the old one was shown."""
        self.replace_scene(Scene(label, (Timeline(run, self.budget),)), undo_label, view)

    def begin_timeline(
        self,
        model: Model,
        params: Params,
        size: Size,
        seed: int,
        cells: Array | None,
        animals: Mapping[str, Array] | None = None,
    ) -> Timeline[Run]:
        """Start at random, or from some cells and from the tables of any of their animals."""
        snapshot = first_snapshot(model, params, size, seed, cells)
        if animals and cells is not None:
            lattice = snapshot.model.lattice
            arrays = lattice.completed(lattice.with_animals(snapshot.arrays, animals), params, seed, 0)
            snapshot = replace(snapshot, arrays=arrays)
        return Timeline(Run(snapshot), self.budget)

    def restart(self, seed: int, size: Size | None, view: View) -> None:
        """Start every run again from step 0, each with its present parameters."""
        scene = self.scene
        main = scene.runs[scene.main].run
        cells = self.label.cells
        first = self.begin_timeline(main.model, main.params, size or main.size, seed, cells)
        if self.gallery:
            runs, gallery = open_tiles(first, self.gallery.axes, cells)
        else:
            others = [fewest_changes(main.model, main.params, twin.run.params) for twin in scene.runs[1:]]
            runs = (first, *(fork(first, changes, cells) for changes in others))
            gallery = None
        self.replace_scene(Scene(self.label, runs, self.steered_index, gallery), "the restart", view)

    @property
    def marks_here(self) -> set[str]:
        """The identity of the present step's mark, if it has one."""
        return {mark.identity for mark in self.steered_timeline.marks if mark.time == self.player.time}

    def drop_marks(self, identities: set[str]) -> None:
        for timeline in self.player.timelines:
            timeline.marks = tuple(mark for mark in timeline.marks if mark.identity not in identities)

    def apply(self, edit: Edit, timeline: Timeline[Run]) -> None:
        """Make an edit at the present step, which must be the end."""
        nbytes = timeline.run.nbytes
        self.player.edit(edit, timeline)
        if self.gallery:
            self.gallery = replace(self.gallery, base=None)
        if timeline.run.nbytes != nbytes:
            self.share_memory()
        self.edits += 1

    def paint(self, stroke: Stroke, continued: bool = False) -> None:
        """Paint every run. A `continued` stroke is undone together with the one before."""
        species_count = min(len(timeline.run.species) for timeline in self.player.timelines)
        if stroke.species is not None and stroke.species >= species_count:
            raise InputError(f"There is no species {stroke.species + 1} at this step")
        undo_label = STROKE
        if stroke.path is None:
            undo_label = "the clearing" if stroke.species is None else "the fill"
        if painted_over := self.marks_here:
            self.prepare_for(undo_label)
            self.drop_marks(painted_over)
            self.tell("The marked moment is kept as a branch, which ' lists")
        elif stroke.path is None:
            self.prepare_for(undo_label)
            self.notice = self.notice or "The cells were replaced; u brings them back"
        elif continued and self._last_undo_label == STROKE:
            self.prepare_for("")
        else:
            self.prepare_for(STROKE, redundant=True)
        for timeline in self.player.timelines:
            self.apply(stroke, timeline)

    def _steered_undo_label(self, undo_label: str) -> str:
        return f"{undo_label} in the twin" if self.steered_index and not self.gallery else undo_label

    def _check_settable(self, keys: Iterable[str]) -> None:
        """Refuse a parameter that the model lacks, or one that a gallery gives several values."""
        for key in keys:
            if not self.steered.params:
                raise InputError(f"This model has no parameters, so {quoted(key)} cannot be set")
            found = self.steered.model.parameters.find(key, self.steered.params).key
            varied = self.gallery.axes if self.gallery else ()
            if any(found in (each, each.partition(".")[0]) for each in varied):
                raise InputError(f"The gallery varies {self._name_of(found)}; tab goes back to its tiles")

    def _new_parameters(self, changes: Mapping[str, object]) -> list[NewParameters]:
        """Return the edit for each run that takes these values, once all have checked them."""
        self.player.bring_in_step()
        self._check_settable(changes)
        return [NewParameters.of(timeline.run, changes) for timeline in self._edited_timelines]

    def _name_of(self, key: str) -> str:
        return self.run.model.parameters.name_of(key, self.steered.params)

    def tell_of_new_species(self, before: Sequence[str]) -> None:
        """Say how to bring in a species that the steered run has just gained, if it has no members."""
        run = self.steered
        start = run.model.lattice.start_densities(run.params)
        for species in range(len(before), len(run.species)):
            if not run.populations[species]:
                is_in_start = self.label.cells is None and (start is None or start[species] > 0)
                remedy = "r restarts the run and brings it in" if is_in_start else "e paints some"
                self.tell(f"{run.species[species]} starts at nothing; {remedy}")

    def change(self, changes: Mapping[str, object]) -> None:
        """Set parameters of the steered run. A burst of changes to the same ones is undone as one."""
        edits = self._new_parameters(changes)
        run = self.steered
        edit = next((edit for edit in edits if edit.changes), None)
        if edit is None:
            return
        names = [self._name_of(key) for key in edit.changes]
        undo_label = self._steered_undo_label(f"the change of {listed(names, 'and')}")
        in_burst = undo_label == self._last_undo_label and monotonic() - self._nudged_at < BURST_SECONDS
        if len(run.model.lattice.species(run.resolve(edit.changes))) < len(run.species):
            self.prepare_for("the removal of a species")
            self.notice = self.notice or "A species was removed; u takes that back"
        elif in_burst or not copies_fit(self.player.timelines):
            self.prepare_for("")
        else:
            self.prepare_for(undo_label, redundant=True)
        for ramp in run.ramps:
            if ramp.is_ended_by(edit.changes):
                self.tell(f"That ended the ramp of {self._name_of(ramp.key)}; u brings it back")
        species = run.species
        self._edit_parameters(edits)
        self.tell_of_new_species(species)
        self._nudged_at = monotonic()

    def reset(self, changes: Mapping[str, object]) -> None:
        """Set parameters of the steered run back to these defaults."""
        edits = self._new_parameters(changes)
        if any(edit.changes for edit in edits):
            self.prepare_for("the reset")
            self._edit_parameters(edits)
            self.notice = self.notice or "The old values were discarded; u takes that back"

    def ramp(self, key: str, values: Sequence[object], steps: int) -> None:
        """Move a parameter of the steered run through some values, and run on.

        With only one value, the ramp goes there from the present one.
        """
        self.player.bring_in_step()
        self._check_settable([key])
        run = self.steered
        if len(values) == 1:
            present = value_of(run.params, run.model.parameters.find(key, run.params).key)
            values = [present, *values]
        ramps = [Ramp.checked(timeline.run, key, values, steps) for timeline in self._edited_timelines]
        ramp = ramps[0]
        name = self._name_of(ramp.key)
        self.prepare_for(self._steered_undo_label(f"the ramp of {name}"), redundant=True)
        self._edit_parameters(ramps)
        self.player.pause(False)
        way = " → ".join(in_words(value) for value in ramp.values)
        self.tell(f"{name} goes {way} until step {ramp.end:,}. Nudging it ends the ramp")

    def _edit_parameters(self, edits: Sequence[NewParameters | Ramp]) -> None:
        """Make each edit in its run, and in the theory if that follows the run."""
        for edit, timeline in zip(edits, self._edited_timelines, strict=True):
            if edit.label:
                self.apply(edit, timeline)
        if self.steered_index:
            return
        if self.player.theory_lags:
            self.player.follow(self.player.theory_name)
        else:
            self.player.follower.edit(edits[0])
