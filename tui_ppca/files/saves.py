"""The save format, which docs/files.md describes. A preset is a save with no cells."""

import json
import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import tomli_w

from tui_ppca.engine.base import Array, Layers
from tui_ppca.engine.machine import usable_memory
from tui_ppca.errors import InputError, plain, quoted, unknown, whole
from tui_ppca.files.atomic import replacing
from tui_ppca.files.model_files import is_model_text, model_from
from tui_ppca.files.packing import pack, unpack, unpack_array
from tui_ppca.files.text import about, decode, lowered, parse_toml, read_text
from tui_ppca.files.view import View, read_view
from tui_ppca.models import MODELS, find_model
from tui_ppca.models.lattice import Size
from tui_ppca.models.model import Model
from tui_ppca.models.parameters import Params
from tui_ppca.models.reactions.document import MOST_CHARACTERS
from tui_ppca.models.reactions.model import ReactionModel, from_text
from tui_ppca.runs.history import MOST_ROWS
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

# Format 2 adds `model_file`, and only saves that need it have it.
FORMAT = 2
_KEYS = ("format", "time", "model", "note", "source", "seed", "size", "params", "view", "changes", "packed")
_MODEL_FILE = "model_file"
# Room for a model file, even if JSON escapes every character of it.
_HEAD_BYTES = (1 << 16) + 12 * MOST_CHARACTERS


@dataclass(frozen=True)
class Save:
    """`params` and `seed` are as the file has them now, which after an edit is not as `snapshot` has them."""

    model: Model
    params: Params
    size: Size | None = None
    seed: int | None = None
    time: int = 0
    note: str = ""
    source: str = ""
    view: View = field(default_factory=View)
    snapshot: Snapshot | None = None

    @classmethod
    def of_model(cls, model: Model) -> "Save":
        return cls(model, model.parameters.defaults())

    @property
    def is_model_file(self) -> bool:
        return isinstance(self.model, ReactionModel) and self.model.path is not None and self.snapshot is None

    def with_changes(self, changes: Mapping[str, object]) -> "Save":
        return replace(self, params=self.model.parameters.resolve(changes, self.params))

    def open(
        self,
        size: object = None,
        seed: object = None,
        changes: Mapping[str, object] | None = None,
        cells: Array | None = None,
    ) -> Run:
        """The run, with whatever is given here in place of what the save says."""
        seed = self.seed if seed is None else seed
        if self.snapshot is None or cells is not None:
            implied = {} if cells is None else self.model.lattice.implied_by(cells)
            params = self.model.parameters.resolve(implied | dict(changes or {}), self.params)
            size = self.size if size is None and cells is None else size
            return Run(first_snapshot(self.model, params, size, seed, cells))
        if size is not None and check_size(size) != self.snapshot.size:
            raise InputError("this save's lattice is {}x{}; leave out the size".format(*self.snapshot.size))
        run = Run(replace(self.snapshot.copy(), seed=check_seed(seed)))
        run.adopt(self.params)
        run.adopt(run.resolve(changes or {}))
        return run


def _readable(text: str) -> str:
    """As a TOML string: verbatim, unless it has what would end one, or look like the packed data."""
    if "'''" in text or "\n[packed]" in text or not text.replace("\n", "").replace("\t", "").isprintable():
        return tomli_w.dumps({"text": text}).partition(" = ")[2].rstrip()
    return f"'''\n{text}'''"


def write_save(
    path: Path, snapshot: Snapshot, note: str = "", view: View | None = None, source: str = ""
) -> None:
    model = snapshot.model
    held = (
        {_MODEL_FILE: model.text} if isinstance(model, ReactionModel) and model not in MODELS.values() else {}
    )
    # The time comes first, so that a file cut off anywhere cannot pass for a preset.
    top = {"format": FORMAT if held else 1, "time": snapshot.time, "model": snapshot.model.name}
    top |= {"note": note.encode(errors="replace").decode()} | ({"source": source} if source else {})
    top |= {"seed": snapshot.seed, "size": "{}x{}".format(*snapshot.size)}
    tables = {
        "params": dict(snapshot.params),
        "view": view.table() if view else {},
        "changes": [{"time": change.time, "params": dict(change.params)} for change in snapshot.changes],
    }
    history = (
        np.array([[snapshot.time, *snapshot.populations]]) if snapshot.history is None else snapshot.history
    )
    origin = {
        "params": dict(snapshot.params),
        "size": snapshot.size,
        "time": snapshot.time,
        "rows": len(history),
    }
    origin |= {"model": snapshot.model.name, "died_out": sorted(snapshot.died_out.items())} | held
    packed: dict[str, Array | bytes] = {**snapshot.layers, "history": history.T}
    packed["origin"] = json.dumps(origin).encode()
    with replacing(path) as file:
        tomli_w.dump(top, file)
        if held:
            file.write(f"{_MODEL_FILE} = {_readable(held[_MODEL_FILE])}\n".encode())
        if text := tomli_w.dumps({name: table for name, table in tables.items() if table}):
            file.write(text.encode() if snapshot.changes else b"\n" + text.encode())
        file.write(b"\n[packed]\n")
        # Literal strings: escaping megabytes of base64 letter by letter would take seconds.
        for name, content in packed.items():
            file.writelines((f"{name} = '''\n".encode(), pack(content), b"'''\n"))


def _whole(name: str, value: object, low: int, high: int) -> int:
    """As a user may have typed it, with a decimal point or in quotes."""
    if isinstance(value, str) and re.fullmatch("[0-9]{1,30}", value):
        value = int(value)
    return whole(name, int(value) if isinstance(value, float) and value.is_integer() else value, low, high)


def _text(document: dict[str, Any], key: str) -> str:
    if not isinstance(text := document.get(key, ""), str):
        raise InputError(f"{key} must be text in quotes, not {quoted(text)}")
    return text


def _model(document: dict[str, Any]) -> Model:
    if _MODEL_FILE not in document:
        return find_model(document["model"])
    name, text = plain(_text(document, "model")), _text(document, _MODEL_FILE)
    try:
        return from_text(name, text)
    except InputError as error:
        raise InputError(f"in its {_MODEL_FILE}, {error}") from None


def _params(table: object, name: str, model: Model) -> dict[str, Any]:
    """Letter case counts only where it tells two parameters apart."""
    keys = [each.key for each in model.parameters]
    exact = {key: value for key, value in table.items() if key in keys} if isinstance(table, dict) else {}
    others = lowered(
        {k: v for k, v in table.items() if k not in exact} if isinstance(table, dict) else table, name
    )
    for key in others:
        if key in map(str.lower, exact):
            raise InputError(f"{name} gives {quoted(key)} twice")
    return exact | others


def _head(document: dict[str, Any], made_with: Params | None = None) -> Save:
    for key in ("format", "model"):
        if key not in document:
            raise InputError(f"it is not a save, or is cut off: it has no {key} line")
    if (version := _whole("format", document["format"], 1, 10**9)) > FORMAT:
        raise InputError(
            f"it has format {version}, newer than the {FORMAT} that this version reads; upgrade ppca"
        )
    for key in document:
        if key not in (*_KEYS, _MODEL_FILE):
            raise unknown("key", key, (*_KEYS, _MODEL_FILE))
    model = _model(document)
    given = _params(document.get("params", {}), "params", model)
    if made_with is not None:
        # Only what was edited counts as set, so that the model can adjust the rest.
        given = {
            key: value
            for key, value in given.items()
            if (known := model.parameters.find(key, made_with)).check(value) != made_with.get(known.key)
        }
    params = model.parameters.resolve(given, made_with)
    return Save(
        model,
        params,
        check_size(document["size"], model.lattice.bytes_per_cell(params)) if "size" in document else None,
        _whole("seed", document["seed"], 0, LARGEST_SEED) if "seed" in document else None,
        _whole("time", document.get("time", 0), 0, LAST_TIME),
        _text(document, "note"),
        _text(document, "source"),
        read_view(document.get("view", {}), model),
    )


@dataclass(frozen=True)
class _Origin:
    """What the packed arrays were made with, out of reach of an edit by hand."""

    model: Model
    params: Params
    size: Size
    time: int
    rows: int
    died_out: dict[int, int]


def _origin(packed: dict[str, Any]) -> _Origin:
    if "origin" not in packed:
        raise InputError("it is cut off: its packed data has no origin")
    content = unpack(packed["origin"], "origin", _HEAD_BYTES)
    try:
        fields = json.loads(content)
        model = _model(fields)
        params = model.parameters.resolve(fields["params"])
        last = len(model.lattice.species(params)) - 1
        died_out = {
            whole("species", at, 0, last): whole("time", t, 0, LAST_TIME) for at, t in fields["died_out"]
        }
        size = check_size(fields["size"], model.lattice.bytes_per_cell(params))
        time, rows = whole("time", fields["time"], 0, LAST_TIME), whole("rows", fields["rows"], 1, MOST_ROWS)
    except InputError:
        raise
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
        raise InputError("its packed origin data was altered") from None
    return _Origin(model, params, size, time, rows, died_out)


def _changed_value(model: Model, key: str, value: object) -> Any:
    # A model file may have been edited since, so that it no longer has this parameter or allows this value.
    if (
        model not in MODELS.values()
        and isinstance(value, str | float)
        and plain(key + str(value)) == key + str(value)
    ):
        return value
    return model.parameters.find(key, model.parameters.defaults()).check(value)


def _changes(entries: object, model: Model, end: int) -> tuple[Change, ...]:
    if not isinstance(entries, list):
        raise InputError(f"changes must be an array of tables, not {quoted(entries)}")
    changes = []
    for entry in (lowered(entry, "a change") for entry in entries):
        if set(entry) != {"time", "params"}:
            raise InputError(f"a change must have just a time and params, not {quoted(', '.join(entry))}")
        given = entry["params"]
        if model in MODELS.values() or not isinstance(given, dict):
            given = lowered(given, "a change's params")
        params = {key: _changed_value(model, key, value) for key, value in given.items()}
        changes.append(Change(_whole("a change's time", entry["time"], 0, end), params))
    return tuple(changes)


def _layers(packed: dict[str, Any], origin: _Origin) -> Layers:
    blank = origin.model.lattice.blank(origin.params)
    known = [*blank, "history", "origin"]
    for name in packed:
        if name not in known:
            raise unknown("packed key", name, known)
    if missing := [name for name in known if name not in packed]:
        raise InputError(f"it is cut off: its packed data has no {missing[0]}")
    layers = {
        name: unpack_array(packed[name], name, (*like.shape[:-2], *origin.size[::-1]), like.dtype)
        for name, like in blank.items()
    }
    origin.model.lattice.check_cells(layers["cells"], origin.params)
    return layers


def _with_edited_model(origin: _Origin, edited: Model) -> _Origin:
    before = origin.model
    if not (isinstance(edited, ReactionModel) and isinstance(before, ReactionModel)):
        raise InputError(f"its {_MODEL_FILE} does not belong with its cells")
    if edited.states != before.states:
        raise InputError(
            f"its states were altered; its cells are {before.lattice.describe_states(origin.params)}"
        )
    kept = {key: value for key, value in origin.params.items() if key in edited.parameters.defaults()}
    return replace(origin, model=edited, params=edited.parameters.resolve(kept))


def _whole_save(document: dict[str, Any]) -> Save:
    if "packed" not in document:
        save = _head(document)
        if "time" in document or "changes" in document:
            raise InputError("it is cut off: it has a time but no packed cells (a preset has neither)")
        return save
    _head(document | {"params": {}, "view": {}})
    packed = lowered(document["packed"], "packed")
    origin = _origin(packed)
    if (named := _model(document)).name.lower() != origin.model.name.lower():
        raise InputError(f"its model is {named.name}, but its cells are those of {origin.model.name}")
    if named != origin.model:
        origin = _with_edited_model(origin, named)
    save = _head(document, origin.params)
    if (save.size, save.time) != (origin.size, origin.time):
        made = "{}x{}".format(*origin.size)
        raise InputError(f"its size or time was altered; its cells are {made} at time {origin.time}")
    if save.seed is None:
        raise InputError("it has cells but no seed")
    layers = _layers(packed, origin)
    columns = 1 + len(save.model.lattice.species(origin.params))
    history = unpack_array(packed["history"], "history", (columns, origin.rows), np.dtype(float)).T
    sound = np.isfinite(history).all() and history.min() >= 0 and (np.diff(history[:, 0]) > 0).all()
    if not sound or history[-1, 0] != save.time:
        raise InputError("its packed history data was altered")
    changes = _changes(document.get("changes", []), save.model, save.time)
    recorded = (history[-1, 1:].copy(), changes, origin.died_out, history)
    return replace(
        save, snapshot=Snapshot(save.model, origin.params, save.seed, save.time, layers, *recorded)
    )


def read_save(path: Path) -> Save:
    """A save, a preset or a model file."""
    with about(path):
        text = read_text(path, usable_memory() // 4, exact=True)
        if is_model_text(text):
            return Save.of_model(model_from(path, text))
        return _whole_save(lowered(parse_toml(text), "the file"))


def read_summary(path: Path) -> Save:
    """The readable top of a save, without the wait for its cells."""
    with about(path), path.open("rb") as file:
        top = decode(file.read(_HEAD_BYTES)).partition("\n[packed]")[0]
    try:
        return _head(lowered(parse_toml(top), "the file"))
    except InputError:
        return replace(read_save(path), snapshot=None)
