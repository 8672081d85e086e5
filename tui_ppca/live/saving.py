"""Turn the live run into what a save holds, and a save into what the live run shows.

The scene's main run is the save's own. All else is in its attachments, whose kinds docs/files.md lists.
"""

import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from tui_ppca.engine.base import Array
from tui_ppca.errors import InputError, counted, listed, plain, whole
from tui_ppca.files.attachments import Attachment
from tui_ppca.files.packing import as_json, reading_fields
from tui_ppca.files.records import edits_checksum
from tui_ppca.files.saves import Save, attach_run, attached_run, write_save
from tui_ppca.files.view import View
from tui_ppca.live.gallery import MOST_TILES, Axes, Gallery, check_room, check_shape, settings_of
from tui_ppca.live.live_run import LiveRun
from tui_ppca.live.probe import Square
from tui_ppca.live.saved_followers import PROBE, THEORY, attach_probe, attach_theory, read_probe, read_theory
from tui_ppca.live.scene import Label, Scene
from tui_ppca.live.undo import THEORY_SHARE, Checkpoint, Checkpoints, Exploration, SavedCheckpoint, UndoLevel
from tui_ppca.runs.record import RunRecord
from tui_ppca.runs.run import Run
from tui_ppca.runs.snapshot import LAST_TIME
from tui_ppca.runs.timeline import Timeline

if TYPE_CHECKING:
    from tui_ppca.experiments.sweeps.live_sweep import LiveSweep

# The kinds of attachments.
SCENE = "scene"
TWIN = "twin"
BASE = "base"
SWEEP = "sweep"
UNDO = "undo"
REDO = "redo"
BRANCH = "branch"
MOST_ATTACHMENTS = 5000


@dataclass(frozen=True)
class SceneCopy:
    """A scene as plain data. The worker makes it quickly, and any thread may pack and write it."""

    records: tuple[RunRecord, ...]
    main: int
    steered_index: int
    steered_name: str
    # A gallery's axes, the step at which it opened, and the run that it parted from.
    axes: Axes | None
    opened_at: int
    base: RunRecord | None
    theory: tuple[str, RunRecord] | None
    probes: tuple[tuple[Square, Array], ...]
    label: Label
    view: View
    sweep: "LiveSweep | None"

    @classmethod
    def of(cls, scene: Scene, view: View, sweep: "LiveSweep | None") -> "SceneCopy":
        """Return a copy of a scene as it is now."""
        gallery = scene.gallery
        main = scene.runs[scene.main].run
        # After a change of rule, the model may lack the view's theory, or the theory be of another rule.
        if view.theory not in main.model.meanfield.theories:
            view = replace(view, theory="off")
        theory = None
        if scene.theory and (scene.theory.run.model, scene.theory.run.species) == (main.model, main.species):
            theory = (scene.theory_name, scene.theory.to_record())
        probes = [
            (probe.place, probe.history.rows(probe.history.end, len(timeline.run.species)))
            for probe, timeline in zip(scene.probes, scene.runs, strict=False)
        ]
        return cls(
            records=tuple(timeline.to_record() for timeline in scene.runs),
            main=scene.main,
            steered_index=scene.steered,
            steered_name=scene.steered_name,
            axes=gallery.axes if gallery else None,
            opened_at=gallery.opened_at if gallery else 0,
            base=gallery.base.to_record() if gallery and gallery.base else None,
            theory=theory,
            probes=tuple(probes),
            label=scene.label,
            view=view,
            sweep=sweep,
        )

    @property
    def record(self) -> RunRecord:
        """The save's own run."""
        return self.records[self.main]

    @property
    def steered(self) -> RunRecord:
        return self.records[self.steered_index]

    def attachments(self, more_facts: Mapping[str, Any]) -> list[Attachment]:
        """Return all but the save's own run, packed."""
        facts = {"family": self.label.family, "edits": edits_checksum(self.record.edits), **more_facts}
        if self.axes:
            facts["gallery"] = {"axes": self.axes, "opened_at": self.opened_at, "chosen": self.main}
        attachments = [Attachment.of(SCENE, b"", facts)]
        for index, record in enumerate(self.records):
            if index != self.main:
                attachments.append(attach_run(TWIN, record, {"steered": index == self.steered_index}))
        if self.base:
            attachments.append(attach_run(BASE, self.base))
        if self.theory:
            attachments.append(attach_theory(*self.theory))
        attachments += [attach_probe(*probe) for probe in self.probes]
        if self.sweep:
            attachments.append(Attachment.of(SWEEP, as_json(self.sweep.as_data())))
        return attachments


def _packer(kind: str, level: UndoLevel) -> Callable[[], Attachment]:
    """Return a function that gives a level as an attachment. A checkpoint keeps that for the next time."""
    if packed := level.packed:
        return lambda: replace(packed, kind=kind)
    checkpoint = level.unpack()
    scene = SceneCopy.of(checkpoint.scene, checkpoint.view or View(), checkpoint.sweep)
    label = scene.label
    facts = {
        "deed": checkpoint.undo_label,
        "name": label.name,
        "has_view": checkpoint.view is not None,
        "redundant": checkpoint.redundant,
        "family": label.family,
        "marks": sorted(checkpoint.marks),
    }

    def pack() -> Attachment:
        attachments = scene.attachments({})
        checkpoint.packed = attach_run(
            kind, scene.record, facts, label.note, scene.view, label.source, attachments
        )
        return checkpoint.packed

    return pack


class ExplorationCopy:
    """All of the live run that goes into a save. It is made on the worker's thread, and written on any.

    Without undo it is for a named save, whose only levels are the run's own branches that hold marks.
    """

    def __init__(self, live: LiveRun, view: View, with_undo: bool) -> None:
        scene = live.scene
        checkpoints = live.checkpoints
        self.scene = SceneCopy.of(scene, view, live.sweep)
        self._facts = {"named": not with_undo, "removed_marks": sorted(checkpoints.removed_marks)}
        by_kind = {UNDO: checkpoints.behind, REDO: checkpoints.ahead, BRANCH: checkpoints.aside}
        if not with_undo:
            marked = [level for level in checkpoints.own_marks(scene) if level.family == scene.label.family]
            by_kind = {BRANCH: marked[::-1]}
        self._packers = [_packer(kind, level) for kind, levels in by_kind.items() for level in levels]

    @property
    def name(self) -> str:
        """A name to suggest for its files."""
        return self.name_at(self.scene.record.moment.time)

    def name_at(self, *times: int) -> str:
        """Return a name to suggest for a file of one step, or of a first and a last."""
        moment = self.scene.record.moment
        return f"{moment.model.name}-{moment.seed}-t{'-'.join(map(str, times))}"

    def write(self, path: Path, note: str | None = None) -> None:
        """Write it as a save, with the run's own note unless another is given."""
        scene = self.scene
        attachments = [*scene.attachments(self._facts), *(pack() for pack in self._packers)]
        if note is None:
            note = scene.label.note
        is_new_note = note not in ("", scene.label.note)
        view = replace(scene.view, hide_note=False) if is_new_note else scene.view
        write_save(path, scene.record, note, view, scene.label.source, attachments)


def _of_kind(save: Save, kind: str) -> list[Attachment]:
    return [attachment for attachment in save.attachments[:MOST_ATTACHMENTS] if attachment.kind == kind]


def _scene_facts(save: Save) -> Mapping[str, Any]:
    """Return what a save says of its scene. Format 3 says nothing."""
    return next((attachment.facts for attachment in _of_kind(save, SCENE)), {})


def contents_in_words(save: Save) -> str:
    """Return a sentence on what a save holds beside its moment, or nothing."""
    parts = []
    if record := save.record:
        parts.append(f"steps {record.start.time:,} to {record.end:,}")
        counts = {"edit": len(record.edits), "mark": len(record.marks)}
        parts += [counted(count, name) for name, count in counts.items() if count]
    if twins := _of_kind(save, TWIN):
        parts.append(f"a gallery of {len(twins) + 1}" if "gallery" in _scene_facts(save) else "a twin")
    parts += [f"a {kind}" for kind in (THEORY, SWEEP) if _of_kind(save, kind)]
    return f"It holds {listed(parts, 'and')}." if parts else ""


def _read_sibling(attachment: Attachment, main: Run, budget: int) -> Timeline[Run]:
    """Return another run of a scene, or refuse one that no longer belongs with the main run."""
    timeline = attached_run(attachment).timeline(budget)
    if (timeline.run.model, timeline.run.size, timeline.run.seed) != (main.model, main.size, main.seed):
        raise InputError("the run now has another rule, size or seed")
    return timeline


def _with_gallery(scene: Scene, save: Save, budget: int) -> Scene:
    """Return a scene of the save's own run with the other tiles of its gallery around it."""
    main = scene.runs[0].run
    others = _of_kind(save, TWIN)
    with reading_fields("gallery"):
        facts = _scene_facts(save)["gallery"]
        axes = {str(key): tuple(values) for key, values in facts["axes"].items()}
        opened_at = whole("its first step", facts["opened_at"], 0, LAST_TIME)
        chosen = whole("its chosen tile", facts["chosen"], 0, min(len(others), MOST_TILES))
        check_shape(axes)
        for values in axes.values():
            if not all(
                isinstance(value, str if isinstance(values[0], str) else int | float) for value in values
            ):
                raise InputError("its values were altered")
    if len(settings_of(axes)) != len(others) + 1:
        raise InputError("some of its tiles are missing")
    check_room(len(others) + 1, main)
    runs = [_read_sibling(attachment, main, budget) for attachment in others]
    runs.insert(chosen, scene.runs[0])
    base = next((attached_run(each).timeline(budget) for each in _of_kind(save, BASE)), None)
    return replace(scene, runs=tuple(runs), steered=chosen, gallery=Gallery(axes, opened_at, base))


def _with_twin(scene: Scene, save: Save, budget: int) -> Scene:
    (attachment, *_) = _of_kind(save, TWIN)
    runs = (scene.runs[0], _read_sibling(attachment, scene.runs[0].run, budget))
    return replace(scene, runs=runs, steered=int(bool(attachment.facts.get("steered"))))


def _with_theory(scene: Scene, save: Save, budget: int) -> Scene:
    (attachment, *_) = _of_kind(save, THEORY)
    name, theory = read_theory(attachment, scene.runs[0].run, int(budget * THEORY_SHARE))
    return replace(scene, theory_name=name, theory=theory)


def _with_probes(scene: Scene, save: Save, budget: int) -> Scene:
    """Return the scene with its probes, unless some of its runs have been left out."""
    attachments = _of_kind(save, PROBE)
    if len(attachments) != len(scene.runs):
        return scene
    pairs = zip(attachments, scene.runs, strict=True)
    probes = tuple(read_probe(attachment, timeline.run) for attachment, timeline in pairs)
    return replace(scene, probes=probes)


def _read_scene(label: Label, timeline: Timeline[Run], save: Save, budget: int, warnings: list[str]) -> Scene:
    """Return the paused scene of a save whose own run is given, and add a warning for each part left out.

    A gallery, a theory and a probe are of the run as the app left it, and so do not outlast a later edit.
    """
    facts = _scene_facts(save)
    is_edited = facts.get("edits") != edits_checksum(timeline.edits)
    readers: dict[str, Callable[[Scene, Save, int], Scene]] = {}
    if "gallery" in facts:
        readers["gallery"] = _with_gallery
    elif _of_kind(save, TWIN):
        readers[TWIN] = _with_twin
    if _of_kind(save, THEORY):
        readers["theory's past"] = _with_theory
    if _of_kind(save, PROBE):
        readers["probe's past"] = _with_probes
    scene = Scene(label, (timeline,), paused=True)
    for part, read in readers.items():
        try:
            if is_edited and part != TWIN:
                raise InputError("the run has been changed since the app saved it")
            scene = read(scene, save, budget)
        except InputError as error:
            warnings.append(f"its {part} is left out: {error}")
    return scene


def _read_sweep(attachment: Attachment) -> "LiveSweep":
    from tui_ppca.experiments.sweeps.live_sweep import LiveSweep

    with reading_fields(SWEEP):
        data = json.loads(attachment.content())
    return LiveSweep.from_data(data)


def _identities(given: object) -> frozenset[str]:
    return frozenset(map(str, given)) if isinstance(given, list) else frozenset()


def _read_level(attachment: Attachment, family: str, budget: int) -> SavedCheckpoint:
    """Return a level that was saved, of this family unless it names one. Damage shows when it is unpacked."""
    facts = attachment.facts
    undo_label = plain(str(facts.get("deed", "a change")))
    family = str(facts.get("family", family))

    def unpack() -> Checkpoint:
        try:
            save = attached_run(attachment)
            opened = open_exploration(str(facts.get("name", "")), save, budget)
        except InputError as error:
            raise InputError(f"The saved run on the other side of {undo_label} is lost: {error}") from None
        scene = replace(opened.scene, label=replace(opened.scene.label, family=family))
        return Checkpoint(undo_label, scene, save.view if facts.get("has_view") else None, sweep=opened.sweep)

    marks = _identities(facts.get("marks"))
    return SavedCheckpoint(undo_label, bool(facts.get("redundant")), marks, family, attachment, unpack)


def _read_checkpoints(save: Save, scene: Scene, budget: int) -> Checkpoints:
    facts = _scene_facts(save)
    behind, ahead, aside = (
        [_read_level(attachment, scene.label.family, budget) for attachment in _of_kind(save, kind)]
        for kind in (UNDO, REDO, BRANCH)
    )
    checkpoints = Checkpoints([*behind], [*ahead], [*aside], set(_identities(facts.get("removed_marks"))))
    if facts.get("named"):
        checkpoints.filed_marks = set(scene.marks).union(*(level.marks for level in aside))
    return checkpoints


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
    label = Label(name, save.note, save.source, cells, path=save.path)
    if save.snapshot is None or cells is not None:
        return Exploration(Scene(label, (timeline,)), warnings=save.warnings)
    # A save with no record does not say whether its run began from a user's cells.
    label = replace(label, cells=timeline.start_cells if save.record else None)
    label = replace(label, family=str(_scene_facts(save).get("family", label.family)))
    warnings = list(save.warnings)
    if len(save.attachments) > MOST_ATTACHMENTS:
        warnings.append(f"it has more attachments than the app writes; only {MOST_ATTACHMENTS:,} are read")
    scene = _read_scene(label, timeline, save, budget, warnings)
    sweep = None
    for attachment in _of_kind(save, SWEEP)[-1:]:
        try:
            sweep = _read_sweep(attachment)
        except InputError as error:
            warnings.append(f"its {SWEEP} is left out: {error}")
    return Exploration(scene, _read_checkpoints(save, scene, budget), sweep, tuple(dict.fromkeys(warnings)))
