"""Read, write and open saves, as docs/files.md describes them. A preset is a save with no cells."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import tomli_w

from tui_ppca.engine.base import Array
from tui_ppca.engine.machine import usable_memory
from tui_ppca.errors import InputError, quoted, unknown, whole
from tui_ppca.files.atomic import replacing
from tui_ppca.files.attachments import Attachment, read_attachment
from tui_ppca.files.map_files import GivenMaps, HeldRasters, raster_lines, read_rasters, with_maps
from tui_ppca.files.model_files import is_model_text, model_from
from tui_ppca.files.moments import (
    MODEL_FILE,
    MOST_ORIGIN_BYTES,
    model_fields,
    pack_moment,
    read_model_fields,
    text_at,
    unpack_moment,
)
from tui_ppca.files.packing import packed_lines
from tui_ppca.files.records import read_record, record_lines
from tui_ppca.files.text import about, decode, inline_toml, lowered, read_text, valid_unicode
from tui_ppca.files.view import View, read_view
from tui_ppca.models import MODELS
from tui_ppca.models.lattice import Size
from tui_ppca.models.model import Model
from tui_ppca.models.parameters import Parameter, Params
from tui_ppca.runs.edits import Edit, NewParameters, NewRule, NewSeed
from tui_ppca.runs.record import RunRecord
from tui_ppca.runs.run import Run
from tui_ppca.runs.snapshot import (
    LARGEST_SEED,
    LAST_TIME,
    Change,
    Snapshot,
    check_seed,
    check_size,
    first_snapshot,
)
from tui_ppca.runs.timeline import Timeline
from tui_ppca.toml_text import parse_toml
from tui_ppca.version import VERSION

FORMAT = 4
_KEYS = (
    *("format", "time", "model", "note", "source", "seed", "size", "version", MODEL_FILE),
    *("params", "view", "changes", "record", "attached", "rasters", "packed"),
)
# Where the readable top ends.
_PACKED_PART = re.compile(r"\n\[(?:record\]|\[(?:attached|rasters)\]\]|packed\])")
# Where all that the saved moment needs begins.
_MOMENT_PART = re.compile(r"\n\[(?:\[rasters\]\]|packed\])")

Changes = Mapping[str, object]


def _verbatim(text: str) -> str:
    """Return text as a TOML string that keeps its lines, unless it has what would end one or look packed."""
    is_printable = text.replace("\n", "").replace("\t", "").isprintable()
    if "'''" in text or _PACKED_PART.search(f"\n{text}") or not is_printable:
        return inline_toml(text)
    return f"'''\n{text}'''"


def _top_lines(moment: Snapshot, note: str, view: View | None, source: str) -> Iterator[str]:
    """Yield the readable top of a save."""
    width, height = moment.size
    # The time comes first, so that a file cut off anywhere cannot pass for a preset.
    top = {"format": FORMAT, "time": moment.time, "model": moment.model.name, "note": valid_unicode(note)}
    if source:
        top["source"] = source
    yield tomli_w.dumps(top | {"seed": moment.seed, "size": f"{width}x{height}", "version": VERSION})
    text = model_fields(moment.model).get(MODEL_FILE)
    if text is not None:
        yield f"{MODEL_FILE} = {_verbatim(text)}\n"
    if moment.changes:
        yield "changes = [\n"
        for change in moment.changes:
            yield inline_toml({"time": change.time, "params": change.params}) + ",\n"
        yield "]\n"
    tables = {"params": dict(moment.params), "view": view.table(moment.model, moment.params) if view else {}}
    for name, table in tables.items():
        if table:
            yield "\n" + tomli_w.dumps({name: table})


def _typed_whole(name: str, value: object, low: int, high: int) -> int:
    """Return a whole number that a user may have typed with a decimal point or in quotes."""
    is_digits = isinstance(value, str) and re.fullmatch("[0-9]{1,30}", value)
    if is_digits or (isinstance(value, float) and value.is_integer()):
        value = int(value)  # type: ignore[call-overload]
    return whole(name, value, low, high)


def _check_keys(document: dict[str, Any]) -> None:
    """Refuse a file that is no save, has a newer format, or has a key that no format has."""
    for key in ("format", "model"):
        if key not in document:
            raise InputError(f"it is not a save, or is cut off: it has no {key} line")
    version = _typed_whole("format", document["format"], 1, 10**9)
    if version > FORMAT:
        raise InputError(
            f"it has format {version}, newer than the {FORMAT} that this version reads; upgrade ppca"
        )
    for key in document:
        if key not in _KEYS:
            raise unknown("key", key, _KEYS)


def _given_params(table: object, model: Model) -> dict[str, Any]:
    """Return the `[params]` table. Letter case counts only where it tells two parameters apart."""
    if not isinstance(table, dict):
        raise InputError(f"params must be a table, not {quoted(table)}")
    keys = model.parameters.defaults()
    exact = {key: value for key, value in table.items() if key in keys}
    others = lowered({key: value for key, value in table.items() if key not in keys}, "params")
    for key in others:
        if key in map(str.lower, exact):
            raise InputError(f"params gives {quoted(key)} twice")
    return exact | others


def _read_params(table: object, model: Model, made_with: Params | None = None) -> Params:
    """Return the checked parameters. Only those that differ from `made_with` count as set."""
    given = _given_params(table, model)
    if made_with is None:
        return model.parameters.resolve(given)
    edited = {}
    for key, value in given.items():
        parameter = model.parameters.find(key, made_with)
        if parameter.check(value) != made_with.get(parameter.key):
            edited[key] = value
    return model.parameters.resolve(edited, made_with)


def _checked_values(given: object, model: Model, parameters: dict[str, Parameter]) -> Params:
    """Return the new values of one change of one of the papers' models."""
    values = {}
    for key, value in lowered(given, "a change's params").items():
        parameter = parameters.get(key) or model.parameters.find(key, model.parameters.defaults())
        values[key] = parameter.check(value)
    return values


def _plain_values(given: object) -> Params:
    """Return the new values of one change of a model file, which may no longer allow them after an edit."""
    if not isinstance(given, dict):
        raise InputError(f"a change's params must be a table, not {quoted(given)}")
    for key, value in given.items():
        if not isinstance(value, str | int | float) or not f"{key}{value}".isprintable():
            raise InputError(f"a change cannot set {quoted(key)} to {quoted(value)}")
    return given


def _read_changes(entries: object, model: Model, end: int) -> tuple[Change, ...]:
    """Return the list of changes up to the saved step."""
    if not isinstance(entries, list):
        raise InputError(f"changes must be an array of tables, not {quoted(entries)}")
    is_of_the_papers = model in MODELS.values()
    parameters = {parameter.key: parameter for parameter in model.parameters}
    changes = []
    for entry in entries:
        table = lowered(entry, "a change")
        if set(table) != {"time", "params"}:
            raise InputError(f"a change must have just a time and params, not {quoted(', '.join(table))}")
        if is_of_the_papers:
            params = _checked_values(table["params"], model, parameters)
        else:
            params = _plain_values(table["params"])
        changes.append(Change(_typed_whole("a change's time", table["time"], 0, end), params))
    return tuple(changes)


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
    # The version of ppca that wrote it, which formats 1 to 3 do not name.
    version: str = ""

    @classmethod
    def of_model(cls, model: Model) -> "Save":
        return cls(model, model.parameters.defaults(), model.own_size)

    @classmethod
    def of_record(cls, record: RunRecord, note: str, path: Path | None) -> "Save":
        """Return what reading a save of this record would give, from a file if there is one."""
        moment = record.moment
        fields = (moment.model, moment.params, moment.size, moment.seed, moment.time)
        return cls(*fields, note, snapshot=moment, record=record, path=path)

    @property
    def is_model_file(self) -> bool:
        return self.model.path is not None and self.snapshot is None

    @property
    def warnings(self) -> tuple[str, ...]:
        """What the user should hear on opening it."""
        remarks = (remark for raster in self.model.rasters.values() for remark in raster.remarks)
        return (*self.damage, *self.model.warnings, *remarks)

    def with_maps(self, maps: GivenMaps | None) -> "Save":
        """Return it with some maps replaced. For saved cells that is a change of rule."""
        model = with_maps(self.model, maps)
        if self.snapshot:
            return replace(self, model=model)
        return replace(self, model=model, size=model.own_size or self.size)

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


def run_lines(record: RunRecord, attachments: Iterable[Attachment] = ()) -> Iterator[bytes]:
    """Yield the packed part of a save, piece by piece."""
    yield from record_lines(record)
    for attachment in attachments:
        yield from attachment.lines()
    yield from raster_lines(record.models)
    # The moment comes last, so that a file cut off anywhere is known to be.
    yield b"\n[packed]\n"
    yield from packed_lines(pack_moment(record.moment))


def _save_lines(
    record: RunRecord, note: str, view: View | None, source: str, attachments: Iterable[Attachment]
) -> Iterator[bytes]:
    """Yield the whole text of a save, piece by piece."""
    yield "".join(_top_lines(record.moment, note, view, source)).encode()
    yield from run_lines(record, attachments)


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
    params = _read_params(document.get("params", {}), model, made_with)
    size = None
    if "size" in document:
        size = check_size(document["size"], model.lattice.bytes_per_cell(params))
    seed = None
    if "seed" in document:
        seed = _typed_whole("seed", document["seed"], 0, LARGEST_SEED)
    time = _typed_whole("time", document.get("time", 0), 0, LAST_TIME)
    view = read_view(document.get("view", {}), model, params)
    note, source, version = (text_at(document, key) for key in ("note", "source", "version"))
    return Save(model, params, size, seed, time, note, source, view, version=version)


def _check_edited_rule(model: Model, moment: Snapshot, has_text: bool) -> None:
    """Refuse an edited model under which the saved cells cannot go on."""
    before = moment.model
    is_renamed = model.name.lower() != before.name.lower()
    if is_renamed and not has_text:
        raise InputError(f"its model is {model.name}, but its cells are those of {before.name}")
    if not (model.text and before.text):
        raise InputError(f"its {MODEL_FILE} does not belong with its cells")
    if model.cell_names != before.cell_names and not is_renamed:
        noun = "levels" if before.plane_names else "states"
        raise InputError(
            f"its {noun} were altered; its cells are {before.lattice.describe_states(moment.params)}; "
            f"to keep their numbers under other {noun}, give the model another name too"
        )
    model.lattice.check_cells(moment.arrays["cells"], model.parameters.defaults())


def _params_under(model: Model, moment: Snapshot) -> Params:
    """Return the saved parameters as those of an edited rule."""
    defaults = model.parameters.defaults()
    try:
        return model.parameters.resolve({key: moment.params[key] for key in defaults if key in moment.params})
    except InputError:  # The file's own values may suit the new rule all the same.
        return defaults


def _with_saved_rasters(model: Model, saved: Model) -> Model:
    """Return the model of a save's top with the saved rasters, but for any that it makes formulas."""
    now_formulas = saved.raster_files.keys() - model.raster_files.keys()
    kept = (saved.rasters.keys() & model.map_names) - now_formulas
    return model.with_rasters({name: raster for name, raster in saved.rasters.items() if name in kept})


def _read_moment(document: dict[str, Any], model: Model, held: HeldRasters) -> Save:
    """Return a save with its moment, but not yet its record."""
    if "seed" not in document:
        raise InputError("it has cells but no seed")
    seed = _typed_whole("seed", document["seed"], 0, LARGEST_SEED)
    moment = unpack_moment(lowered(document["packed"], "packed"), seed, held)
    model = _with_saved_rasters(model, moment.model)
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
    changes = _read_changes(document.get("changes", []), model, save.time)
    return replace(save, snapshot=replace(moment, changes=changes))


def _without_record(save: Save, cause: InputError) -> Save:
    """Return the save with a sentence that says why it has no record."""
    sentence = f"the record cannot be used, so rewinding stops at the saved step, {save.time:,}: {cause}"
    return replace(save, damage=(*save.damage, sentence))


def _with_record(save: Save, document: dict[str, Any], held: HeldRasters) -> Save:
    """Return the save with its record, or else with a sentence that says why it has none."""
    moment = save.snapshot
    if "record" not in document or moment is None:
        return save
    damage: list[str] = []
    try:
        record = read_record(document["record"], moment, held, damage.append)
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
    _check_keys(document)
    model = read_model_fields(document, {})
    if "packed" in document:
        held = read_rasters(document.get("rasters", []))
        save = _read_moment(document, model, held)
        return _with_attachments(_with_record(save, document, held), document)
    save = _read_top(document, model)
    if document.keys() & {"time", "changes", "record", "attached", "rasters"}:
        raise InputError("it is cut off: it has a time but no packed cells (a preset has neither)")
    return save


def parse_save(text: str) -> Save:
    """Return the save or the preset in a text. If only its record is damaged, it comes without that."""
    try:
        document = parse_toml(text)
    except InputError as error:
        top_end = _PACKED_PART.search(text)
        moment_part = _MOMENT_PART.search(text)
        if not (top_end and moment_part) or top_end.start() >= moment_part.start():
            raise
        document = parse_toml(text[: top_end.start()] + text[moment_part.start() :])
        return _without_record(_read_document(lowered(document, "the file")), error)
    return _read_document(lowered(document, "the file"))


def read_save_text(path: Path) -> str:
    return read_text(path, usable_memory() // 4, exact=True)


def read_save(
    path: Path, read: Callable[[Path], str] = read_save_text, maps: GivenMaps | None = None
) -> Save:
    """Return the save, the preset or the model in a file, with any given maps in place of its own."""
    with about(path):
        text = read(path)
        if is_model_text(text):
            return Save.of_model(with_maps(model_from(path, text), maps))
        return replace(parse_save(text), path=path).with_maps(maps)


def read_summary(path: Path) -> Save:
    """Return the readable top of a save, without the wait for its cells."""
    with about(path), path.open("rb") as file:
        top = _PACKED_PART.split(decode(file.read(MOST_ORIGIN_BYTES)), maxsplit=1)[0]
    try:
        document = lowered(parse_toml(top), "the file")
        _check_keys(document)
        return _read_top(document, read_model_fields(document, {}))
    except InputError:
        return replace(read_save(path), snapshot=None, record=None, attachments=())
