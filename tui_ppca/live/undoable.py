"""A player that keeps a way back from each deed, within the rewind memory."""

import copy
from dataclasses import replace
from typing import TYPE_CHECKING

from tui_ppca.engine.machine import usable_cores
from tui_ppca.errors import InputError
from tui_ppca.files.view import View
from tui_ppca.live.follower import TheoryFollower
from tui_ppca.live.long_steps import LongSteps
from tui_ppca.live.player import Player
from tui_ppca.live.undo import Checkpoint, Exploration, Scene

if TYPE_CHECKING:
    from tui_ppca.experiments.sweeps.background import LiveSweep

# Shares of the rewind memory.
THEORY_SHARE = 1 / 8
UNDO_SHARE = 1 / 2


class UndoablePlayer(Player):
    """Holds the scene on show, and the scenes that undo and redo bring back."""

    def __init__(self, start: Exploration, budget: int) -> None:
        super().__init__()
        self.checkpoints = start.checkpoints
        self.sweep = start.sweep
        # What the user should hear of the latest command.
        self.notice = ""
        # These two count up, to tell whether anything has happened.
        self.run_number = 0
        self.edits = 0
        self.budget = budget
        self._show(start.scene)

    @property
    def scene(self) -> Scene:
        """What is on show. It shares its runs with the player."""
        return Scene(
            label=self.label,
            timeline=self.timeline,
            twin=self.twin,
            steers_twin=self.steers_twin,
            paused=self.paused,
            theory_name=self.theory_name,
            theory=self.theory,
            probe=self.probe,
        )

    def tell(self, sentence: str) -> None:
        """Add a sentence to what the user hears of this command."""
        self.notice = ". ".join(filter(None, (self.notice, sentence)))

    def _show(self, scene: Scene) -> None:
        """Put a scene on show in place of the present one."""
        self.label = scene.label
        self.timeline = scene.timeline
        self.twin = scene.twin
        self.steers_twin = scene.steers_twin
        theory_budget = int(self.budget * THEORY_SHARE)
        self.follower = TheoryFollower(
            scene.timeline, scene.theory_name, scene.theory, theory_budget, self._wake
        )
        self.probe = scene.probe
        for timeline in self.timelines:
            # One core is left to the screen.
            timeline.run.threads = max(1, usable_cores() - 1)
        # A step that is under way for the old run must not hold up this one.
        self._steps = LongSteps(self._wake)
        self._last_deed = ""
        self.run_number += 1
        self._share_memory()
        self.goal = None
        self.pause(self.paused or scene.paused or self.time < self.end)
        if not self.in_step:
            # A script has moved the first run of a save, and carried its twin along untouched.
            self._head_for(max(self.start, self.run.time))

    def _share_memory(self) -> None:
        """Divide the memory between the runs on show and the checkpoints.

        The checkpoints never take so much that a run could not keep its start and one more keyframe.
        """
        room = int(self.budget * (1 - THEORY_SHARE))
        two_keyframes = 2 * sum(timeline.run.nbytes for timeline in self.timelines)
        reserved = min(room, max(room - int(self.budget * UNDO_SHARE), two_keyframes))
        lost = self.checkpoints.trim(room - reserved)
        if lost:
            self.tell(f"To make room, u no longer reaches back to before {lost[-1].deed}")
        share = max(reserved, room - self.checkpoints.nbytes) // len(self.timelines)
        for timeline in self.timelines:
            timeline.budget = share
            timeline.shrink(share)

    def _copy_of_scene(self) -> Scene:
        """Return a copy of what is on show, which stays as it is while the runs go on."""
        return replace(
            self.scene,
            timeline=self.timeline.copy(),
            twin=self.twin and self.twin.copy(),
            theory=self.theory and self.theory.copy(),
            probe=copy.deepcopy(self.probe),
        )

    def _prepare_for(self, deed: str, redundant: bool = False) -> None:
        """Make the present the end. Keep a way back if the deed has a name, or if that discards steps."""
        self.bring_in_step()
        discarded = self.end - self.time
        if deed or discarded:
            self._last_deed = deed or "the branch"
            checkpoint = Checkpoint(self._last_deed, self._copy_of_scene(), None, redundant and not discarded)
            self.checkpoints.behind.append(checkpoint)
        for timeline in self.timelines:
            timeline.branch()
        if discarded == 1:
            self.tell("The step after this one was discarded; u brings it back")
        elif discarded:
            self.tell(f"The {discarded:,} steps after this one were discarded; u brings them back")
        if discarded and self.theory:
            self.theory.branch()
        if discarded and self.probe:
            self.probe.forget_future(self.run)
        if deed or discarded:
            self._share_memory()

    def pause(self, paused: bool) -> None:
        """Pause or run on. Running on from the past starts a branch."""
        if not paused:
            self._prepare_for("")
        super().pause(paused)

    def _replace_scene(self, scene: Scene, deed: str, view: View | None) -> None:
        """Show another scene, and keep the present one for undo. `view` is how that was shown."""
        self.checkpoints.behind.append(Checkpoint(deed, self.scene, view))
        self._show(scene)

    def keep_sweep(self, sweep: "LiveSweep") -> None:
        """Hold another sweep, and stop the work on the present one."""
        if self.sweep and self.sweep is not sweep:
            self.sweep.cancel()
        self.sweep = sweep

    def halt(self) -> None:
        """Stop the run, any journey and any sweep where they are."""
        self.goal = None
        self.pause(True)
        if self.sweep:
            self.sweep.cancel()

    def load(self, loaded: Exploration, view: View, keep_present: bool = True) -> None:
        """Show what a save or a model gives. Undo goes back through its own deeds, and then the load."""
        if keep_present:
            displaced = loaded.sweep and self.sweep
            self.checkpoints.behind.append(Checkpoint("the load", self.scene, view, sweep=displaced))
        self.checkpoints.behind += loaded.checkpoints.behind
        self.checkpoints.ahead += loaded.checkpoints.ahead
        if loaded.sweep:
            self.keep_sweep(loaded.sweep)
        self.paused = False
        self._show(loaded.scene)

    def undo(self, view: View, again: bool = False) -> View | None:
        """Take back a deed, or do it `again`. Return how to show the run, if it is another lattice.

        What was undone stays within reach of redo, so that a stray key after an undo loses nothing.
        """
        source = self.checkpoints.behind
        target = self.checkpoints.ahead
        if again:
            source, target = target, source
        if not source:
            raise InputError("There is nothing to redo" if again else "There is nothing more to undo")
        checkpoint = source.pop().unpack()
        deed = checkpoint.deed
        target.append(
            Checkpoint(deed, self.scene, checkpoint.view and view, sweep=checkpoint.sweep and self.sweep)
        )
        if checkpoint.sweep:
            self.keep_sweep(checkpoint.sweep)
        if again:
            self.notice = f"Redid {deed}"
        else:
            self.notice = f"Undid {deed}: back at step {checkpoint.scene.timeline.run.time:,}. U redoes it"
        self._show(checkpoint.scene)
        self.edits += 1
        return checkpoint.view
