"""The readable top of a save or a preset, whose keys a user may have typed or edited."""

import re
from collections.abc import Iterator
from typing import Any

import tomli_w

from tui_ppca.errors import InputError, quoted, unknown, whole
from tui_ppca.files.moments import MODEL_FILE, model_fields
from tui_ppca.files.text import inline_toml, lowered, valid_unicode
from tui_ppca.files.view import View
from tui_ppca.models import MODELS
from tui_ppca.models.model import Model
from tui_ppca.models.parameters import Parameter, Params
from tui_ppca.runs.snapshot import Change, Snapshot

FORMAT = 3
_KEYS = (
    *("format", "time", "model", "note", "source", "seed", "size", MODEL_FILE),
    *("params", "view", "changes", "record", "attached", "packed"),
)
# Where the readable top ends.
PACKED_PART = re.compile(r"\n\[(?:record\]|\[attached\]\]|packed\])")


def _verbatim(text: str) -> str:
    """Return text as a TOML string that keeps its lines, unless it has what would end one or look packed."""
    is_printable = text.replace("\n", "").replace("\t", "").isprintable()
    if "'''" in text or PACKED_PART.search(f"\n{text}") or not is_printable:
        return inline_toml(text)
    return f"'''\n{text}'''"


def top_lines(moment: Snapshot, note: str, view: View | None, source: str) -> Iterator[str]:
    """Yield the readable top of a save."""
    width, height = moment.size
    # The time comes first, so that a file cut off anywhere cannot pass for a preset.
    top = {"format": FORMAT, "time": moment.time, "model": moment.model.name, "note": valid_unicode(note)}
    if source:
        top["source"] = source
    yield tomli_w.dumps(top | {"seed": moment.seed, "size": f"{width}x{height}"})
    text = model_fields(moment.model).get(MODEL_FILE)
    if text is not None:
        yield f"{MODEL_FILE} = {_verbatim(text)}\n"
    if moment.changes:
        yield "changes = [\n"
        for change in moment.changes:
            yield inline_toml({"time": change.time, "params": change.params}) + ",\n"
        yield "]\n"
    tables = {"params": dict(moment.params), "view": view.table() if view else {}}
    for name, table in tables.items():
        if table:
            yield "\n" + tomli_w.dumps({name: table})


def typed_whole(name: str, value: object, low: int, high: int) -> int:
    """Return a whole number that a user may have typed with a decimal point or in quotes."""
    is_digits = isinstance(value, str) and re.fullmatch("[0-9]{1,30}", value)
    if is_digits or (isinstance(value, float) and value.is_integer()):
        value = int(value)  # type: ignore[call-overload]
    return whole(name, value, low, high)


def check_keys(document: dict[str, Any]) -> None:
    """Refuse a file that is no save, has a newer format, or has a key that no format has."""
    for key in ("format", "model"):
        if key not in document:
            raise InputError(f"it is not a save, or is cut off: it has no {key} line")
    version = typed_whole("format", document["format"], 1, 10**9)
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


def read_params(table: object, model: Model, made_with: Params | None = None) -> Params:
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


def read_changes(entries: object, model: Model, end: int) -> tuple[Change, ...]:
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
        changes.append(Change(typed_whole("a change's time", table["time"], 0, end), params))
    return tuple(changes)
