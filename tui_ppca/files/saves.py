"""Read, write and open saves, as docs/files.md describes them. A preset is a save with no cells."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from tui_ppca.engine.base import Array
from tui_ppca.engine.machine import usable_memory
from tui_ppca.errors import InputError
from tui_ppca.files.atomic import replacing
from tui_ppca.files.attachments import Attachment, read_attachment
from tui_ppca.files.model_files import is_model_text, model_from
from tui_ppca.files.moments import (
    MODEL_FILE,
    MOST_ORIGIN_BYTES,
    pack_moment,
    read_model_fields,
    text_at,
    unpack_moment,
)
from tui_ppca.files.packing import packed_lines
from tui_ppca.files.readable import PACKED_PART, check_keys, read_changes, read_params, top_lines, typed_whole
from tui_ppca.files.records import read_record, record_lines
from tui_ppca.files.text import about, decode, lowered, read_text
from tui_ppca.files.view import View, read_view
from tui_ppca.models.lattice import Size
from tui_ppca.models.model import Model
from tui_ppca.models.parameters import Params
from tui_ppca.runs.edits import Edit, NewParameters, NewRule, NewSeed
from tui_ppca.runs.record import RunRecord
from tui_ppca.runs.run import Run
from tui_ppca.runs.snapshot import LARGEST_SEED, LAST_TIME, Snapshot, check_seed, check_size, first_snapshot
from tui_ppca.runs.timeline import Timeline
from tui_ppca.toml_text import parse_toml

Changes = Mapping[str, object]


@dataclass(frozen=True)
class Save:
    """Something to open: a model, a preset, or a saved run.

    `model`, `params` and `seed` are as the file has them now, and `snapshot` is as it was saved. Where they
    differ, opening makes the difference an edit at the saved step.
    """

    model: Model
    params: Params
    size: Size | None = None
    seed: int | None = None
    time: int = 0
    note: str = ""
    source: str = ""
    view: View = field(default_factory=View)
    snapshot: Snapshot | None = None
    # Its moment is `snapshot`. None if the file has no record, or a damaged one.
    record: RunRecord | None = None
    attachments: tuple[Attachment, ...] = ()
    # A sentence for each part of the file that is left out or ignored.
    damage: tuple[str, ...] = ()
    # The file that holds `snapshot`.
    path: Path | None = None

    @classmethod
    def of_model(cls, model: Model) -> "Save":
        return cls(model, model.parameters.defaults())

    @property
    def is_model_file(self) -> bool:
        return self.model.path is not None and self.snapshot is None

    @property
    def warnings(self) -> tuple[str, ...]:
        """What the user should hear on opening it."""
        return (*self.damage, *self.model.warnings)

    def with_changes(self, changes: Changes) -> "Save":
        return replace(self, params=self.model.parameters.resolve(changes, self.params))

    def open(
        self,
        size: object = None,
        seed: object = None,
        changes: Changes | None = None,
        cells: Array | None = None,
    ) -> Run:
        """Return the run without its record, with whatever is given here in place of what the save says."""
        if self.snapshot is None or cells is not None:
            return Run(self._fresh_start(size, seed, changes or {}, cells))
        run = Run(self.snapshot.copy())
        for edit in self._edits_on_opening(run, size, seed, changes or {}):
            edit(run)
        return run

    def timeline(
        self,
        budget: int,
        size: object = None,
        seed: object = None,
        changes: Changes | None = None,
        cells: Array | None = None,
    ) -> Timeline[Run]:
        """Return the run that `open` gives, with its record, and `budget` bytes for keyframes."""
        if self.snapshot is None or cells is not None:
            return Timeline(self.open(size, seed, changes, cells), budget)
        timeline = Timeline.from_record(self.record or RunRecord.of(self.snapshot), budget)
        for edit in self._edits_on_opening(timeline.run, size, seed, changes or {}):
            timeline.edit(edit)
        return timeline

    def _fresh_start(self, size: object, seed: object, changes: Changes, cells: Array | None) -> Snapshot:
        """Return step 0 of a new run, at random or from the cells."""
        if seed is None:
            seed = self.seed
        if cells is not None:
            changes = {**self.model.lattice.implied_by(cells), **changes}
        elif size is None:
            size = self.size
        params = self.model.parameters.resolve(changes, self.params)
        return first_snapshot(self.model, params, size, seed, cells)

    def _edits_on_opening(self, run: Run, size: object, seed: object, changes: Changes) -> Iterator[Edit]:
        """Yield what differs from the saved moment. Each edit must be made before the next is asked for."""
        if size is not None and check_size(size) != run.size:
            raise InputError("this save's lattice is {}x{}; leave out the size".format(*run.size))
        seed = check_seed(self.seed if seed is None else seed)
        if seed != run.seed:
            yield NewSeed(seed)
        if self.model.text and self.model != run.model:
            yield NewRule(self.model, self.params)
        if self.params != run.params:
            yield NewParameters.toward(run, self.params)
        if changes:
            edit = NewParameters.of(run, changes)
            if edit.changes:
                yield edit


def _save_lines(
    record: RunRecord, note: str, view: View | None, source: str, attachments: Iterable[Attachment]
) -> Iterator[bytes]:
    """Yield the whole text of a save, piece by piece."""
    yield "".join(top_lines(record.moment, note, view, source)).encode()
    yield from record_lines(record)
    for attachment in attachments:
        yield from attachment.lines()
    # The moment comes last, so that a file cut off anywhere is known to be.
    yield b"\n[packed]\n"
    yield from packed_lines(pack_moment(record.moment))


def write_save(
    path: Path,
    record: RunRecord,
    note: str = "",
    view: View | None = None,
    source: str = "",
    attachments: Iterable[Attachment] = (),
) -> None:
    """Write a run to a file, whole or not at all."""
    with replacing(path) as file:
        file.writelines(_save_lines(record, note, view, source, attachments))


def attach_run(
    kind: str,
    record: RunRecord,
    facts: Mapping[str, Any] | None = None,
    note: str = "",
    view: View | None = None,
    source: str = "",
    attachments: Iterable[Attachment] = (),
) -> Attachment:
    """Return an attachment that holds a whole save of another run."""
    return Attachment.of(kind, b"".join(_save_lines(record, note, view, source, attachments)), facts)


def attached_run(attachment: Attachment) -> Save:
    """Return the save that `attach_run` packed."""
    return parse_save(decode(attachment.content()))


def _read_top(document: dict[str, Any], model: Model, made_with: Params | None = None) -> Save:
    """Return what the readable keys say."""
    params = read_params(document.get("params", {}), model, made_with)
    size = None
    if "size" in document:
        size = check_size(document["size"], model.lattice.bytes_per_cell(params))
    seed = None
    if "seed" in document:
        seed = typed_whole("seed", document["seed"], 0, LARGEST_SEED)
    time = typed_whole("time", document.get("time", 0), 0, LAST_TIME)
    view = read_view(document.get("view", {}), model)
    return Save(model, params, size, seed, time, text_at(document, "note"), text_at(document, "source"), view)


def _check_edited_rule(model: Model, moment: Snapshot, has_text: bool) -> None:
    """Refuse an edited model under which the saved cells cannot go on."""
    before = moment.model
    is_renamed = model.name.lower() != before.name.lower()
    if is_renamed and not has_text:
        raise InputError(f"its model is {model.name}, but its cells are those of {before.name}")
    if not (model.text and before.text):
        raise InputError(f"its {MODEL_FILE} does not belong with its cells")
    if model.states != before.states and not is_renamed:
        raise InputError(
            f"its states were altered; its cells are {before.lattice.describe_states(moment.params)}; "
            "to keep their numbers under other states, give the model another name too"
        )
    model.lattice.check_cells(moment.arrays["cells"], model.parameters.defaults())


def _params_under(model: Model, moment: Snapshot) -> Params:
    """Return the saved parameters as those of an edited rule."""
    defaults = model.parameters.defaults()
    try:
        return model.parameters.resolve({key: moment.params[key] for key in defaults if key in moment.params})
    except InputError:  # The file's own values may suit the new rule all the same.
        return defaults


def _read_moment(document: dict[str, Any], model: Model) -> Save:
    """Return a save with its moment, but not yet its record."""
    if "seed" not in document:
        raise InputError("it has cells but no seed")
    seed = typed_whole("seed", document["seed"], 0, LARGEST_SEED)
    moment = unpack_moment(lowered(document["packed"], "packed"), seed)
    made_with = moment.params
    if model != moment.model:
        _check_edited_rule(model, moment, MODEL_FILE in document)
        made_with = _params_under(model, moment)
    save = _read_top(document, model, made_with)
    if (save.size, save.time) != (moment.size, moment.time):
        width, height = moment.size
        raise InputError(
            f"its size or time was altered; its cells are {width}x{height} at time {moment.time}"
        )
    changes = read_changes(document.get("changes", []), model, save.time)
    return replace(save, snapshot=replace(moment, changes=changes))


def _without_record(save: Save, cause: InputError) -> Save:
    """Return the save with a sentence that says why it has no record."""
    sentence = f"the record cannot be used, so rewinding stops at the saved step, {save.time:,}: {cause}"
    return replace(save, damage=(*save.damage, sentence))


def _with_record(save: Save, document: dict[str, Any]) -> Save:
    """Return the save with its record, or else with a sentence that says why it has none."""
    moment = save.snapshot
    if "record" not in document or moment is None:
        return save
    damage: list[str] = []
    try:
        record = read_record(document["record"], moment, damage.append)
    except InputError as error:
        return _without_record(save, error)
    is_edited = (save.model, save.params, save.seed) != (moment.model, moment.params, moment.seed)
    if is_edited and record.end > moment.time:
        damage.append(f"the save was edited, so its steps after {moment.time:,} are left behind")
    return replace(save, record=record, damage=tuple(damage))


def _with_attachments(save: Save, document: dict[str, Any]) -> Save:
    """Return the save with its attachments, and a sentence on those that cannot be read."""
    entries = document.get("attached", [])
    attachments = []
    damage = list(save.damage)
    for entry in entries if isinstance(entries, list) else [entries]:
        try:
            attachments.append(read_attachment(entry))
        except InputError as error:
            damage.append(f"something that the app kept with this run is left out: {error}")
    return replace(save, attachments=tuple(attachments), damage=tuple(dict.fromkeys(damage)))


def _read_document(document: dict[str, Any]) -> Save:
    """Return the save or the preset in a parsed file."""
    check_keys(document)
    model = read_model_fields(document)
    if "packed" in document:
        save = _read_moment(document, model)
        return _with_attachments(_with_record(save, document), document)
    save = _read_top(document, model)
    if document.keys() & {"time", "changes", "record", "attached"}:
        raise InputError("it is cut off: it has a time but no packed cells (a preset has neither)")
    return save


def parse_save(text: str) -> Save:
    """Return the save or the preset in a text. If only its record is damaged, it comes without that."""
    try:
        document = parse_toml(text)
    except InputError as error:
        top_end = PACKED_PART.search(text)
        moment_start = text.rfind("\n[packed]")
        if not top_end or top_end.start() >= moment_start:
            raise
        document = parse_toml(text[: top_end.start()] + text[moment_start:])
        return _without_record(_read_document(lowered(document, "the file")), error)
    return _read_document(lowered(document, "the file"))


def read_save_text(path: Path) -> str:
    return read_text(path, usable_memory() // 4, exact=True)


def read_save(path: Path) -> Save:
    """Return the save, the preset or the model in a file."""
    with about(path):
        text = read_save_text(path)
        if is_model_text(text):
            return Save.of_model(model_from(path, text))
        return replace(parse_save(text), path=path)


def read_summary(path: Path) -> Save:
    """Return the readable top of a save, without the wait for its cells."""
    with about(path), path.open("rb") as file:
        top = PACKED_PART.split(decode(file.read(MOST_ORIGIN_BYTES)), maxsplit=1)[0]
    try:
        document = lowered(parse_toml(top), "the file")
        check_keys(document)
        return _read_top(document, read_model_fields(document))
    except InputError:
        return replace(read_save(path), snapshot=None, record=None, attachments=())
