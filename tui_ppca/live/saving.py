"""Turn the live run into what a save holds, and a save into what the live run shows.

The first run is the save's own. The twin, the sweep and each level of undo and redo are its attachments.
"""

import json
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

from tui_ppca.engine.base import Array
from tui_ppca.errors import InputError, listed, plain
from tui_ppca.files.attachments import Attachment
from tui_ppca.files.packing import as_json, reading_fields
from tui_ppca.files.saves import Save, attach_run, attached_run, write_save
from tui_ppca.files.view import View
from tui_ppca.live.live_run import LiveRun
from tui_ppca.live.undo import (
    MOST_LEVELS,
    Checkpoint,
    Checkpoints,
    Exploration,
    Label,
    SavedCheckpoint,
    Scene,
    UndoLevel,
)
from tui_ppca.runs.record import RunRecord
from tui_ppca.runs.run import Run
from tui_ppca.runs.timeline import Timeline

if TYPE_CHECKING:
    from tui_ppca.experiments.sweeps.live_sweep import LiveSweep

# The kinds of attachments.
TWIN = "twin"
SWEEP = "sweep"
UNDO = "undo"
REDO = "redo"
MOST_ATTACHMENTS = 2 + 2 * MOST_LEVELS


@dataclass(frozen=True)
class SceneCopy:
    """A scene as plain data. The worker makes it quickly, and any thread may pack and write it."""

    record: RunRecord
    twin: RunRecord | None
    steers_twin: bool
    steered_name: str
    label: Label
    view: View
    sweep: "LiveSweep | None"

    @classmethod
    def of(cls, scene: Scene, view: View, sweep: "LiveSweep | None") -> "SceneCopy":
        """Return a copy of a scene as it is now."""
        record = scene.timeline.to_record()
        # After a change of rule, the model may lack the view's theory.
        if view.theory not in record.moment.model.meanfield.theories:
            view = replace(view, theory="off")
        twin = scene.twin.to_record() if scene.twin else None
        return cls(record, twin, scene.steers_twin, scene.steered_name, scene.label, view, sweep)

    @property
    def steered(self) -> RunRecord:
        return self.twin if self.twin and self.steers_twin else self.record

    def attachments(self) -> list[Attachment]:
        """Return the twin and the sweep, packed."""
        attachments = []
        if self.twin:
            attachments.append(attach_run(TWIN, self.twin, {"steered": self.steers_twin}))
        if self.sweep:
            attachments.append(Attachment.of(SWEEP, as_json(self.sweep.as_data())))
        return attachments


class _LevelCopy:
    """A level of undo or redo that has never been packed."""

    def __init__(self, kind: str, checkpoint: Checkpoint) -> None:
        self._kind = kind
        self._checkpoint = checkpoint
        self._scene = SceneCopy.of(checkpoint.scene, checkpoint.view or View(), checkpoint.sweep)

    def pack(self) -> Attachment:
        """Return the level as an attachment, which its checkpoint keeps for the next time."""
        checkpoint = self._checkpoint
        scene = self._scene
        label = scene.label
        facts = {
            "deed": checkpoint.undo_label,
            "name": label.name,
            "has_view": checkpoint.view is not None,
            "redundant": checkpoint.redundant,
        }
        if checkpoint.packed is None:
            checkpoint.packed = attach_run(
                self._kind, scene.record, facts, label.note, scene.view, label.source, scene.attachments()
            )
        return checkpoint.packed


def _copy_level(kind: str, level: UndoLevel) -> Attachment | _LevelCopy:
    if isinstance(level, SavedCheckpoint):
        return level.packed
    return level.packed or _LevelCopy(kind, level)


class ExplorationCopy:
    """All of the live run that goes into a save. It is made on the worker's thread, and written on any."""

    def __init__(self, live: LiveRun, view: View, with_undo: bool) -> None:
        self.scene = SceneCopy.of(live.scene, view, live.sweep)
        self._levels = []
        if with_undo:
            self._levels += [_copy_level(UNDO, level) for level in live.checkpoints.behind]
            self._levels += [_copy_level(REDO, level) for level in live.checkpoints.ahead]

    @property
    def name(self) -> str:
        """A name to suggest for its files."""
        moment = self.scene.record.moment
        return f"{moment.model.name}-{moment.seed}-t{moment.time}"

    def write(self, path: Path, note: str | None = None) -> None:
        """Write it as a save, with the run's own note unless another is given."""
        scene = self.scene
        attachments = scene.attachments()
        for level in self._levels:
            attachments.append(level.pack() if isinstance(level, _LevelCopy) else level)
        if note is None:
            note = scene.label.note
        write_save(path, scene.record, note, scene.view, scene.label.source, attachments)


def contents_in_words(save: Save) -> str:
    """Return a sentence on what a save holds beside its moment, or nothing."""
    parts = []
    if save.record:
        parts.append(f"steps {save.record.start.time:,} to {save.record.end:,}")
        count = len(save.record.edits)
        if count:
            parts.append("1 edit" if count == 1 else f"{count:,} edits")
    kinds = {attachment.kind for attachment in save.attachments}
    parts += [f"a {kind}" for kind in (TWIN, SWEEP) if kind in kinds]
    return f"It holds {listed(parts, 'and')}." if parts else ""


def _read_twin(attachment: Attachment, first: Run, budget: int) -> Timeline[Run]:
    """Return the twin that was saved, or refuse one that no longer belongs with the first run."""
    twin = attached_run(attachment).timeline(budget)
    if (twin.run.model, twin.run.size, twin.run.seed) != (first.model, first.size, first.seed):
        raise InputError("the run now has another rule, size or seed")
    return twin


def _read_sweep(attachment: Attachment) -> "LiveSweep":
    from tui_ppca.experiments.sweeps.live_sweep import LiveSweep

    with reading_fields(SWEEP):
        data = json.loads(attachment.content())
    return LiveSweep.from_data(data)


def _read_level(attachment: Attachment, budget: int) -> SavedCheckpoint:
    """Return a level of undo or redo that was saved. Any damage shows when it is unpacked."""
    facts = attachment.facts
    undo_label = plain(str(facts.get("deed", "a change")))

    def unpack() -> Checkpoint:
        try:
            save = attached_run(attachment)
            opened = open_exploration(str(facts.get("name", "")), save, budget)
        except InputError as error:
            raise InputError(f"The saved run on the other side of {undo_label} is lost: {error}") from None
        view = save.view if facts.get("has_view") else None
        return Checkpoint(undo_label, opened.scene, view, sweep=opened.sweep)

    return SavedCheckpoint(undo_label, bool(facts.get("redundant")), attachment, unpack)


def open_exploration(
    name: str,
    save: Save,
    budget: int,
    size: object = None,
    seed: object = None,
    changes: Mapping[str, object] | None = None,
    cells: Array | None = None,
) -> Exploration:
    """Return what a model, preset or save gives, with the arguments of `Save.open`. A saved moment is paused.

    An attachment that cannot be used is left out, with a warning.
    """
    timeline = save.timeline(budget, size, seed, changes, cells)
    if save.snapshot is None or cells is not None:
        label = Label(name, save.note, save.source, cells)
        return Exploration(Scene(label, timeline), warnings=save.warnings)
    # A save with no record does not say whether its run began from a user's cells.
    label = Label(name, save.note, save.source, timeline.start_cells if save.record else None)
    scene = Scene(label, timeline, paused=True)
    checkpoints = Checkpoints()
    sweep = None
    warnings = list(save.warnings)
    if len(save.attachments) > MOST_ATTACHMENTS:
        warnings.append(f"it has more attachments than the app writes; only {MOST_ATTACHMENTS} are read")
    for attachment in save.attachments[:MOST_ATTACHMENTS]:
        try:
            if attachment.kind == TWIN:
                twin = _read_twin(attachment, timeline.run, budget)
                scene = replace(scene, twin=twin, steers_twin=bool(attachment.facts.get("steered")))
            elif attachment.kind == SWEEP:
                sweep = _read_sweep(attachment)
            elif attachment.kind == UNDO:
                checkpoints.behind.append(_read_level(attachment, budget))
            elif attachment.kind == REDO:
                checkpoints.ahead.append(_read_level(attachment, budget))
        except InputError as error:
            warnings.append(f"its {attachment.kind} is left out: {error}")
    return Exploration(scene, checkpoints, sweep, tuple(dict.fromkeys(warnings)))
