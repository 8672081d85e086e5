"""The run on show, and every command that changes or replaces it."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from time import monotonic
from typing import TYPE_CHECKING

import numpy as np

from tui_ppca.engine.base import Array
from tui_ppca.errors import InputError, listed, plain
from tui_ppca.files.view import View
from tui_ppca.live.long_steps import copies_fit
from tui_ppca.live.player import Player
from tui_ppca.live.probe import Probe
from tui_ppca.live.undo import THEORY_SHARE, Checkpoint, Exploration, Label, Scene
from tui_ppca.models.lattice import Size
from tui_ppca.models.model import Model
from tui_ppca.models.parameters import Params, in_words
from tui_ppca.runs.brush import Stroke
from tui_ppca.runs.edits import Edit, NewParameters, NewRule, renumbering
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
    """The run on show and its twin, with a player that steps them and checkpoints that undo brings back.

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
        """The first run, as opposed to its twin."""
        return self.player.run

    @property
    def scene(self) -> Scene:
        """What is on show. It shares its runs with the player."""
        player = self.player
        return Scene(
            label=self.label,
            timeline=player.timeline,
            twin=player.twin,
            steers_twin=self.steers_twin,
            paused=player.paused,
            theory_name=player.theory_name,
            theory=player.theory,
            probe=player.probe,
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
    def _steered_timeline(self) -> Timeline[Run]:
        return self.player.twin if self.player.twin and self.steers_twin else self.player.timeline

    @property
    def steered(self) -> Run:
        """The run that takes changes of parameters."""
        return self._steered_timeline.run

    def tell(self, sentence: str) -> None:
        """Add a sentence to what the user hears of this command."""
        self.notice = ". ".join(filter(None, (self.notice, sentence)))

    def _take_over(self, scene: Scene) -> None:
        """Take what the player does not hold of a scene that it has just been given."""
        self.label = scene.label
        self.steers_twin = scene.steers_twin
        self._last_undo_label = ""
        self.run_number += 1
        self._share_memory()

    def _show(self, scene: Scene) -> None:
        """Put a scene on show in place of the present one."""
        self.player.show(scene)
        self._take_over(scene)

    def _share_memory(self) -> None:
        lost = self.checkpoints.share_memory(self.player.timelines, self.budget)
        if lost:
            self.tell(f"To make room, u no longer reaches back to before {lost[-1].undo_label}")

    def _prepare_for(self, undo_label: str, redundant: bool = False) -> None:
        """Discard the steps after the present one. Add a level of undo if there are any, or a label is given.

        `redundant` says that the record after the action will still hold every step up to the present.
        """
        self.player.bring_in_step()
        discarded = self.player.end - self.player.time
        if not undo_label and not discarded:
            return
        self._last_undo_label = undo_label or "the branch"
        checkpoint = Checkpoint(self._last_undo_label, self.scene.copy(), None, redundant and not discarded)
        self.checkpoints.behind.append(checkpoint)
        self.player.discard_future()
        if discarded == 1:
            self.tell("The step after this one was discarded; u brings it back")
        elif discarded:
            self.tell(f"The {discarded:,} steps after this one were discarded; u brings them back")
        self._share_memory()

    def pause(self, paused: bool) -> None:
        """Pause or run on. Running on from the past starts a branch."""
        if not paused:
            self._prepare_for("")
        self.player.pause(paused)

    def _replace_scene(self, scene: Scene, undo_label: str, view: View | None) -> None:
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
        self.checkpoints.behind += loaded.checkpoints.behind
        self.checkpoints.ahead += loaded.checkpoints.ahead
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
                f"Undid {undo_label}: back at step {checkpoint.scene.timeline.run.time:,}. U redoes it"
            )
        self._show(checkpoint.scene)
        self.edits += 1
        return checkpoint.view

    def replace(self, run: Run, label: Label, undo_label: str, view: View) -> None:
        """Show another run. `view` is how the old one was shown."""
        self._replace_scene(Scene(label, Timeline(run, self.budget)), undo_label, view)

    def _begin_timeline(
        self, model: Model, params: Params, size: Size, seed: int, cells: Array | None
    ) -> Timeline[Run]:
        return Timeline(Run(first_snapshot(model, params, size, seed, cells)), self.budget)

    def restart(self, seed: int, size: Size | None, view: View) -> None:
        """Start again from step 0 with the present parameters, and the twin with its own."""
        first = self._begin_timeline(
            self.run.model, self.run.params, size or self.run.size, seed, self.label.cells
        )
        twin = self.player.twin and begin_twin(first, self.player.twin.run.params, self.label.cells)
        self._replace_scene(Scene(self.label, first, twin, self.steers_twin), "the restart", view)

    def open_twin(self) -> None:
        """Put a copy of the run beside it, with the same past and the same random numbers, and steer that."""
        if self.player.twin:
            raise InputError("There is a twin already")
        if not copies_fit([self.player.timeline]):
            raise InputError("There is not enough memory for a twin of this lattice")
        self._prepare_for("the opening of the twin", redundant=True)
        self.player.twin = self.player.timeline.copy()
        self.steers_twin = True
        self.edits += 1
        self._share_memory()
        self.tell("The twin has the same cells and the same luck. Change a parameter to see what that does")

    def _require_twin(self) -> None:
        if self.player.twin is None:
            raise InputError("There is no twin")

    def switch_steering(self) -> None:
        """Have changes of parameters go to the other of the two runs."""
        self._require_twin()
        self.steers_twin = not self.steers_twin
        self.edits += 1
        self.tell(f"The parameter keys now steer {self.scene.steered_name}")

    def keep_steered(self) -> None:
        """Keep the run that is being steered, and close the other."""
        self._require_twin()
        self.tell(f"Kept {self.scene.steered_name}; u brings the other back")
        kept_twin = self.steers_twin
        kept = self._steered_timeline.copy()
        scene = replace(self.scene.copy(), timeline=kept, twin=None, steers_twin=False)
        self._replace_scene(scene, "the closing of one run", None)
        if kept_twin:
            self.player.follow(self.player.theory_name)
            self.player.probe = self.player.probe and Probe(self.run, *self.player.probe.place)

    def _apply(self, edit: Edit, timeline: Timeline[Run]) -> None:
        """Make an edit at the present step, which must be the end."""
        nbytes = timeline.run.nbytes
        self.player.edit(edit, timeline)
        if timeline.run.nbytes != nbytes:
            self._share_memory()
        self.edits += 1

    def paint(self, stroke: Stroke, continued: bool = False) -> None:
        """Paint both runs. A `continued` stroke is undone together with the one before."""
        species_count = min(len(timeline.run.species) for timeline in self.player.timelines)
        if stroke.species is not None and stroke.species >= species_count:
            raise InputError(f"There is no species {stroke.species + 1} at this step")
        if stroke.path is None:
            self._prepare_for("the clearing" if stroke.species is None else "the fill")
            self.notice = self.notice or "The cells were replaced; u brings them back"
        elif continued and self._last_undo_label == STROKE:
            self._prepare_for("")
        else:
            self._prepare_for(STROKE, redundant=True)
        for timeline in self.player.timelines:
            self._apply(stroke, timeline)

    def _steered_undo_label(self, undo_label: str) -> str:
        return f"{undo_label} in the twin" if self.steers_twin else undo_label

    def _name_of(self, key: str) -> str:
        return self.run.model.parameters.name_of(key, self.steered.params)

    def _tell_of_new_species(self, before: Sequence[str]) -> None:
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
        self.player.bring_in_step()
        run = self.steered
        edit = NewParameters.of(run, changes)
        if not edit.changes:
            return
        names = [self._name_of(key) for key in edit.changes]
        undo_label = self._steered_undo_label(f"the change of {listed(names, 'and')}")
        in_burst = undo_label == self._last_undo_label and monotonic() - self._nudged_at < BURST_SECONDS
        if len(run.model.lattice.species(run.resolve(edit.changes))) < len(run.species):
            self._prepare_for("the removal of a species")
            self.notice = self.notice or "A species was removed; u takes that back"
        elif in_burst or not copies_fit(self.player.timelines):
            self._prepare_for("")
        else:
            self._prepare_for(undo_label, redundant=True)
        for ramp in run.ramps:
            if ramp.is_ended_by(edit.changes):
                self.tell(f"That ended the ramp of {self._name_of(ramp.key)}; u brings it back")
        species = run.species
        self._steer(edit)
        self._tell_of_new_species(species)
        self._nudged_at = monotonic()

    def reset(self, changes: Mapping[str, object]) -> None:
        """Set parameters of the steered run back to these defaults."""
        self.player.bring_in_step()
        edit = NewParameters.of(self.steered, changes)
        if edit.changes:
            self._prepare_for("the reset")
            self._steer(edit)
            self.notice = self.notice or "The old values were discarded; u takes that back"

    def ramp(self, key: str, values: Sequence[object], steps: int) -> None:
        """Move a parameter of the steered run through some values, and run on.

        With only one value, the ramp goes there from the present one.
        """
        self.player.bring_in_step()
        run = self.steered
        if len(values) == 1:
            present = value_of(run.params, run.model.parameters.find(key, run.params).key)
            values = [present, *values]
        ramp = Ramp.checked(run, key, values, steps)
        name = self._name_of(ramp.key)
        self._prepare_for(self._steered_undo_label(f"the ramp of {name}"), redundant=True)
        self._steer(ramp)
        self.pause(False)
        way = " → ".join(in_words(value) for value in ramp.values)
        self.tell(f"{name} goes {way} until step {ramp.end:,}. Nudging it ends the ramp")

    def _steer(self, edit: NewParameters | Ramp) -> None:
        """Edit the steered run's parameters, and the theory's if it follows that run."""
        self._apply(edit, self._steered_timeline)
        if self.steers_twin:
            return
        if self.player.theory_lags:
            self.player.follow(self.player.theory_name)
        else:
            self.player.follower.edit(edit)

    def change_rule(self, model: Model, view: View) -> None:
        """Give both runs a new rule. They go on if their cells keep their numbers, and else start again."""
        self.player.bring_in_step()
        undo_label = "the change of rule"
        runs = [timeline.run for timeline in self.player.timelines]
        carried = [model.parameters.carry(run.model.parameters, run.params) for run in runs]
        numberings = [renumbering(run, model) for run in runs]
        # Both runs have the same states, and so the same numbering, if each one's cells fit.
        numbers = numberings[0] if all(numberings) else None
        if numbers and all(old == new for old, new in numbers.items()):
            species = self.steered.species
            self._prepare_for(undo_label)
            for timeline, params in zip(self.player.timelines, carried, strict=True):
                self._apply(NewRule(model, params), timeline)
            self.player.follow(self.player.theory_name)
            self.notice = (
                f"The new rule of {plain(model.name)} is in effect. {self.notice or 'u takes it back'}"
            )
            self._tell_of_new_species(species)
            return
        timelines = []
        for run, params in zip(runs, carried, strict=True):
            cells = _renumbered(run.cells, numbers) if numbers else None
            timelines.append(self._begin_timeline(model, params, run.size, run.seed, cells))
        if numbers:
            outcome = "orders its states anew, so the run restarted from the present cells"
        else:
            outcome = "lacks a state that had cells, so the run restarted"
        self.notice = f"The new rule of {plain(model.name)} {outcome}; u takes it back"
        theory_name = self.player.theory_name
        twin = timelines[1] if self.player.twin else None
        self._replace_scene(
            Scene(replace(self.label, cells=None), timelines[0], twin, self.steers_twin), undo_label, view
        )
        self.player.follow(theory_name)


def begin_twin(first: Timeline[Run], params: Params, cells: Array | None) -> Timeline[Run]:
    """Return a twin with these parameters, for a run that has just been opened from these cells or none.

    It has the run's cells, unless the run is at step 0 and the parameters shape another start.
    """
    run = first.run
    start_keys = [parameter.key for parameter in run.model.parameters if parameter.at_start]
    if run.time == 0 and any(params[key] != run.params[key] for key in start_keys):
        return Timeline(Run(first_snapshot(run.model, params, run.size, run.seed, cells)), first.budget)
    twin = first.copy()
    if params != run.params:
        twin.edit(NewParameters.toward(run, params))
    return twin


def _renumbered(cells: Array, numbers: Mapping[int, int]) -> Array:
    table = np.array([numbers.get(old, 0) for old in range(256)], np.uint8)
    return np.asarray(table[cells])
