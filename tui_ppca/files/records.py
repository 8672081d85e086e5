"""The `[record]` of a save: where the run began, its edits, and how far it went."""

import json
import zlib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any

from tui_ppca.engine.base import Array, CellArrays
from tui_ppca.errors import InputError, quoted, whole
from tui_ppca.files.bookmarks import mark_fields, read_marks, read_thumbnail, thumbnail_fields
from tui_ppca.files.map_files import HeldRasters
from tui_ppca.files.moments import (
    MODEL_FILE,
    check_key,
    model_fields,
    pack_moment,
    ramp_fields,
    read_model_fields,
    read_ramp_fields,
    unpack_moment,
    unpack_rows,
)
from tui_ppca.files.packing import as_json, pack, pack_json, packed_lines, reading_fields, unpack
from tui_ppca.files.text import lowered
from tui_ppca.models.model import Model
from tui_ppca.runs.brush import Point, Stroke
from tui_ppca.runs.edits import Edit, NewParameters, NewRule, NewSeed, TimedEdit
from tui_ppca.runs.history import MOST_ROWS, SPARE_STEPS
from tui_ppca.runs.masks import MaskPaint
from tui_ppca.runs.ramps import Ramp
from tui_ppca.runs.record import Keyframe, RandomStart, RunRecord, Start
from tui_ppca.runs.snapshot import LARGEST_SEED, LAST_TIME, LONGEST_SIDE, Change, Snapshot

MOST_EDITS = 1_000_000
# Each one's model is built when the save is read.
MOST_RULES = 1000
MOST_RECORD_BYTES = 64_000_000
_MOST_STATES = 256


def _dictionary(moment: Snapshot) -> bytes:
    """Return the saved model's text as JSON has it, so that an earlier rule costs only its differences."""
    return as_json(model_fields(moment.model).get(MODEL_FILE, ""))


def _checksum(changes: Sequence[Change]) -> int:
    return zlib.crc32(as_json([[change.time, dict(change.params)] for change in changes]))


def _edit_fields(edit: Edit) -> list[Any]:
    """Return an edit as its kind followed by its fields."""
    match edit:
        case NewParameters():
            return ["set", dict(edit.changes)]
        case NewRule():
            return ["rule", model_fields(edit.model), dict(edit.params)]
        case NewSeed():
            return ["seed", edit.seed]
        case Ramp():
            return ["ramp", *ramp_fields(edit)]
        case Stroke():
            return ["paint", edit.species, edit.side, edit.path]
        case MaskPaint():
            return ["mask", edit.species, edit.bits]


def edits_checksum(edits: Sequence[TimedEdit]) -> int:
    """Return a number that differs for other edits, and that is the same after saving and loading these."""
    listed = [[time, *_edit_fields(edit)] for time, edit in edits]
    return zlib.crc32(json.dumps(listed, sort_keys=True).encode())


def record_lines(record: RunRecord) -> Iterator[bytes]:
    """Yield the lines of a save's `[record]`."""
    start = record.start
    fields: dict[str, Any] = {
        "end": record.end,
        "changes": _checksum(record.moment.changes),
        "edits": [[time, *_edit_fields(edit)] for time, edit in record.edits],
    }
    if isinstance(start, RandomStart):
        fields["start"] = {**model_fields(start.model), "params": dict(start.params), "seed": start.seed}
    else:
        fields["start"] = "moment" if start is record.moment else "cells"
    packed = {}
    if record.future is not None:
        fields["rows"] = len(record.future)
        packed["future"] = pack(record.future.T)
    if record.more_rows is not None:
        fields["more"] = record.more_rows.shape
        packed["more"] = pack(record.more_rows.T)
    if record.keyframe:
        fields["keyframe"] = record.keyframe.edits_done
    if record.marks:
        fields["marks"] = [mark_fields(mark) for mark in record.marks]
    if record.end_thumbnail:
        fields["end_picture"] = thumbnail_fields(record.end_thumbnail)
    yield b"\n[record]\n"
    yield from packed_lines({"course": pack_json(fields, _dictionary(record.moment)), **packed})
    if isinstance(start, Snapshot) and start is not record.moment:
        yield b"\n[record.start]\n"
        yield from packed_lines(pack_moment(replace(start, history=None)))
    if record.keyframe:
        yield b"\n[record.keyframe]\n"
        yield from packed_lines(pack_moment(record.keyframe.snapshot))


def _read_earlier_moment(
    table: dict[str, Any], name: str, moment: Snapshot, held: HeldRasters, like: CellArrays | None
) -> Snapshot:
    """Return the moment that is packed under this name, which must be of the same run and not later."""
    earlier = unpack_moment(lowered(table[name], f"its {name}"), moment.seed, held, like)
    if earlier.size != moment.size or earlier.time > moment.time:
        raise InputError(f"its {name} does not belong with the saved cells")
    changes = tuple(change for change in moment.changes if change.time <= earlier.time)
    return replace(earlier, changes=changes, history=None)


def _read_start(
    fields: Any, table: dict[str, Any], moment: Snapshot, held: HeldRasters, like: CellArrays | None
) -> Start:
    """Return where the run began: at the saved moment, at cells that are packed beside it, or at random."""
    if fields == "moment":
        return moment
    if fields != "cells":
        model = read_model_fields(fields, held)
        seed = whole("seed", fields["seed"], 0, LARGEST_SEED)
        return RandomStart(model, model.parameters.resolve(fields["params"]), moment.size, seed)
    if "start" not in table:
        raise InputError("it lacks the cells that the run began with")
    return _read_earlier_moment(table, "start", moment, held, like)


def _as_tuples(value: Any) -> Any:
    """Return a parameter's value with tuples for JSON's lists."""
    if isinstance(value, list):
        return tuple(map(_as_tuples, value))
    return value


def _read_point(point: list[Any]) -> Point:
    column, row = (whole("a painted cell", place, -LONGEST_SIDE, 2 * LONGEST_SIDE) for place in point)
    return column, row


def _read_stroke(species: Any, side: Any, path: Any) -> Stroke:
    """Return a stroke whose brush and path are within the bounds of any lattice."""
    if species is not None:
        species = whole("a painted species", species, 0, _MOST_STATES)
    if path is not None:
        first, last = map(_read_point, path)
        path = (first, last)
    return Stroke(species, whole("a brush's side", side, 1, 2 * LONGEST_SIDE), path)


def _read_edit(kind: Any, fields: list[Any], model: Model, held: HeldRasters) -> Edit:
    """Return an edit of a run of this model. Whether its values suit the run shows when it is replayed."""
    match kind:
        case "set":
            (changes,) = fields
            return NewParameters({check_key(key, model): _as_tuples(value) for key, value in changes.items()})
        case "rule":
            named, params = fields
            rule = read_model_fields(named, held)
            if not (rule.text and model.text):
                raise InputError(f"the rule of {model.name} cannot change to that of {rule.name}")
            return NewRule(rule, rule.parameters.resolve(params))
        case "seed":
            (seed,) = fields
            return NewSeed(whole("seed", seed, 0, LARGEST_SEED))
        case "ramp":
            return read_ramp_fields(fields, model)
        case "paint":
            return _read_stroke(*fields)
        case "mask":
            species, bits = fields
            return MaskPaint(None if species is None else str(species), str(bits))
    raise InputError(f"it has an edit of the unknown kind {quoted(kind)}")


def _read_edits(entries: list[Any], start: Start, end: int, held: HeldRasters) -> tuple[TimedEdit, ...]:
    """Return the edits, which must be in order and lie between the start and the end."""
    if len(entries) > MOST_EDITS or sum(entry[1] == "rule" for entry in entries) > MOST_RULES:
        raise InputError(
            f"it is past the limit of {MOST_EDITS:,} edits, or of {MOST_RULES:,} changes of rule"
        )
    edits = []
    model = start.model
    time = start.time
    for step, kind, *fields in entries:
        time = whole("an edit's step", step, time, end)
        edit = _read_edit(kind, fields, model, held)
        if isinstance(edit, NewRule):
            model = edit.model
        edits.append((time, edit))
    return tuple(edits)


def read_record(
    table: object,
    moment: Snapshot,
    held: HeldRasters,
    warn: Callable[[str], object],
    like: CellArrays | None = None,
) -> RunRecord:
    """Return the record in a save's `[record]` table, given the moment that was saved with it.

    `like` is as for `unpack_moment`.
    """
    packed = lowered(table, "it")
    with reading_fields("course"):
        fields = json.loads(unpack(packed.get("course"), "course", MOST_RECORD_BYTES, _dictionary(moment)))
        start = _read_start(fields["start"], packed, moment, held, like)
        end = whole("its last step", fields["end"], moment.time, LAST_TIME)
        edits = _read_edits(fields["edits"], start, end, held)
        if fields.get("changes") not in (None, _checksum(moment.changes)):
            warn("the list of changes was edited; the saved cells are kept, and replays follow the record")
        record = RunRecord(moment, start, edits, end, _read_future(fields, packed, moment, end))
        end_picture = fields.get("end_picture")
        return replace(
            record,
            keyframe=_read_keyframe(fields, packed, record, held, like),
            more_rows=_read_more(fields, packed, end),
            marks=read_marks(fields.get("marks", []), record),
            end_thumbnail=read_thumbnail(end_picture, record) if end_picture else None,
        )


def _read_future(fields: dict[str, Any], packed: dict[str, Any], moment: Snapshot, end: int) -> Array | None:
    """Return the rows of the history after the moment, if the run had gone further."""
    if end == moment.time:
        return None
    rows = whole("rows", fields["rows"], 1, MOST_ROWS)
    future = unpack_rows(packed.get("future"), "future", rows, len(moment.populations), end)
    if future[0, 0] <= moment.time:
        raise InputError("its packed future data was altered")
    return future


def _read_more(fields: dict[str, Any], packed: dict[str, Any], end: int) -> Array | None:
    """Return the rows that tell more than the history and the future, if there are any."""
    if "more" not in fields:
        return None
    rows, columns = fields["more"]
    rows = whole("rows", rows, 1, 2 * MOST_ROWS + SPARE_STEPS)
    species = whole("species", columns - 1, 1, _MOST_STATES)
    more = unpack_rows(packed.get("more"), "more", rows, species, None)
    if more[-1, 0] > end:
        raise InputError("its packed more data was altered")
    return more


def _read_keyframe(
    fields: dict[str, Any],
    packed: dict[str, Any],
    record: RunRecord,
    held: HeldRasters,
    like: CellArrays | None,
) -> Keyframe | None:
    """Return the recent keyframe. A user may delete it to save room, since a replay gives it again."""
    if "keyframe" not in packed:
        return None
    snapshot = _read_earlier_moment(packed, "keyframe", record.moment, held, like)
    if not record.start.time < snapshot.time < record.moment.time:
        raise InputError("its keyframe does not belong with the saved cells")
    made_before = sum(time < snapshot.time for time, _ in record.edits)
    made_by_then = sum(time <= snapshot.time for time, _ in record.edits)
    return Keyframe(snapshot, whole("its keyframe's edits", fields["keyframe"], made_before, made_by_then))
