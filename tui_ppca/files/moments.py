"""One moment of a run as the packed table of a save: its arrays, its history, and their origin."""

import json
import math
from typing import Any

import numpy as np

from tui_ppca.engine.base import Array, CellArrays
from tui_ppca.errors import InputError, plain, quoted, unknown, whole
from tui_ppca.files.map_files import HeldRasters
from tui_ppca.files.packing import pack, pack_json, reading_fields, unpack, unpack_array
from tui_ppca.models import MODELS, find_model, model_of_text
from tui_ppca.models.animals.engine import MOST_ANIMALS
from tui_ppca.models.digests import raster_digests
from tui_ppca.models.language.document import MOST_CHARACTERS
from tui_ppca.models.lattice import Size
from tui_ppca.models.model import Model
from tui_ppca.models.parameters import Params
from tui_ppca.runs.history import MOST_ROWS
from tui_ppca.runs.ramps import MOST_VALUES, Ramp
from tui_ppca.runs.snapshot import LARGEST_SEED, LAST_TIME, Snapshot, check_size

MODEL_FILE = "model_file"
# Room for a model file, even if JSON escapes every character of it.
MOST_ORIGIN_BYTES = (1 << 20) + 12 * MOST_CHARACTERS

# The shape and the type of each array, by name.
_ArrayForms = dict[str, tuple[tuple[int, ...], np.dtype[Any]]]


def text_at(table: dict[str, Any], key: str) -> str:
    """Return the text under a key, which is empty if the key is missing."""
    text = table.get(key, "")
    if not isinstance(text, str):
        raise InputError(f"{key} must be text in quotes, not {quoted(text)}")
    return text


def model_fields(model: Model) -> dict[str, Any]:
    """Return a model's name, its text unless it is one of the papers' models, and its rasters' digests."""
    fields: dict[str, Any] = {"model": model.name}
    if model.text and model not in MODELS.values():
        fields[MODEL_FILE] = model.text
    if model.rasters:
        fields["maps"] = raster_digests(model)
    return fields


def read_model_fields(fields: dict[str, Any], held: HeldRasters) -> Model:
    """Return the model that `model_fields` described, given the rasters of its save."""
    if MODEL_FILE not in fields:
        return find_model(fields["model"])
    name = plain(text_at(fields, "model"))
    text = text_at(fields, MODEL_FILE)
    try:
        model = model_of_text(name, text)
    except InputError as error:
        raise InputError(f"in its {MODEL_FILE}, {error}") from None
    digests = fields.get("maps", {})
    for key, digest in digests.items():
        if digest not in held:
            raise InputError(f"the raster of its map {quoted(key)} was removed or altered")
    return model.with_rasters({key: held[digest] for key, digest in digests.items()})


def check_key(key: str, model: Model) -> str:
    """Return the key if it is spelt as one of the model's parameters, or as an entry of one."""
    name, *indices = key.split(".")
    if name not in model.parameters.defaults() or not all(index.isdecimal() for index in indices):
        raise InputError(f"{model.name} has no parameter {quoted(key)}")
    return key


def ramp_fields(ramp: Ramp) -> list[Any]:
    return [ramp.key, ramp.values, ramp.start, ramp.steps]


def read_ramp_fields(fields: list[Any], model: Model) -> Ramp:
    """Return the ramp that `ramp_fields` described. Its values are checked against their range when used."""
    key, values, start, steps = fields
    kind = int if isinstance(values[0], int) else float
    if not 2 <= len(values) <= MOST_VALUES or not all(map(math.isfinite, values)):
        raise InputError(f"a ramp needs from 2 to {MOST_VALUES:,} numbers")
    return Ramp(
        check_key(key, model),
        tuple(map(kind, values)),
        whole("a ramp's start", start, 0, LAST_TIME),
        whole("a ramp's steps", steps, 1, LAST_TIME),
    )


def pack_moment(snapshot: Snapshot) -> dict[str, bytes]:
    """Return the packed table of a moment."""
    origin = {
        **model_fields(snapshot.model),
        "params": dict(snapshot.params),
        "size": snapshot.size,
        "seed": snapshot.seed,
        "time": snapshot.time,
        "rows": len(snapshot.rows),
        "died_out": sorted(snapshot.absent_since.items()),
        "ramps": [ramp_fields(ramp) for ramp in snapshot.ramps],
    }
    if ground := snapshot.model.ground(snapshot.params):
        origin |= {"map_seed": snapshot.model.map_seed, "map_size": ground.shape[::-1]}
    if lengths := {name: len(array) for name, array in snapshot.arrays.items() if array.dtype.names}:
        origin["table_lengths"] = lengths
    packed = {name: pack(array) for name, array in snapshot.arrays.items()}
    return packed | {"history": pack(snapshot.rows.T), "origin": pack_json(origin)}


def unpack_rows(text: object, name: str, rows: int, species: int, last_time: int | None) -> Array:
    """Return rows of time and populations, whose times must rise, and end at `last_time` if that is given."""
    history = unpack_array(text, name, (1 + species, rows), np.dtype(float)).T
    is_sound = np.isfinite(history).all() and history[0, 0] >= 0 and (np.diff(history[:, 0]) > 0).all()
    if not is_sound or last_time not in (None, history[-1, 0]):
        raise InputError(f"its packed {name} data was altered")
    return history


def _unpack_arrays(packed: dict[str, Any], forms: _ArrayForms) -> CellArrays:
    """Return the arrays in a packed table, which must hold just these."""
    known = [*forms, "history", "origin"]
    for name in packed:
        if name not in known:
            raise unknown("packed key", name, known)
    for name in known:
        if name not in packed:
            raise InputError(f"it is cut off: its packed data has no {name}")
    return {name: unpack_array(packed[name], name, *form) for name, form in forms.items()}


def _unpack_lattice(
    packed: dict[str, Any], model: Model, params: Params, size: Size, table_lengths: dict[str, int]
) -> CellArrays:
    """Return the checked arrays of a lattice of this size, whose tables of animals have these lengths."""
    width, height = size
    blank = model.lattice.blank(params)
    forms = {name: ((*like.shape[:-2], height, width), like.dtype) for name, like in blank.items()}
    forms |= {
        name: ((table_lengths.get(name, 0),), like.dtype) for name, like in blank.items() if like.dtype.names
    }
    arrays = _unpack_arrays(packed, forms)
    model.lattice.check_arrays(arrays, params)
    return arrays


def unpack_moment(
    packed: dict[str, Any], default_seed: int, held: HeldRasters, like: CellArrays | None = None
) -> Snapshot:
    """Return the moment in a packed table, without its changes. Formats 1 and 2 pack no seed.

    It is a lattice, unless `like` gives the arrays of a theory of densities, whose shapes it then has.
    """
    if "origin" not in packed:
        raise InputError("it is cut off: its packed data has no origin")
    with reading_fields("origin"):
        origin = json.loads(unpack(packed["origin"], "origin", MOST_ORIGIN_BYTES))
        model = read_model_fields(origin, held)
        params = model.parameters.resolve(origin["params"])
        species = len(model.lattice.species(params))
        size = check_size(origin["size"], model.lattice.bytes_per_cell(params))
        seed = whole("seed", origin.get("seed", default_seed), 0, LARGEST_SEED)
        if model.map_names:
            # A theory's lattice may be a sample of the one that the maps cover.
            whole_size = check_size(origin["map_size"], model.lattice.bytes_per_cell(params))
            model = model.placed(
                whole_size, whole("the seed of its maps", origin["map_seed"], 0, LARGEST_SEED)
            )
        time = whole("time", origin["time"], 0, LAST_TIME)
        rows = whole("rows", origin["rows"], 1, MOST_ROWS)
        ramps = tuple(read_ramp_fields(fields, model) for fields in origin.get("ramps", []))
        lengths = origin.get("table_lengths", {})
        lengths = {
            name: whole("a number of animals", each, 0, MOST_ANIMALS) for name, each in lengths.items()
        }
        whole("the number of animals", sum(lengths.values()), 0, MOST_ANIMALS)
        absent_since = {
            whole("species", index, 0, species - 1): whole("time", step, 0, LAST_TIME)
            for index, step in origin["died_out"]
        }
    if like is None:
        arrays = _unpack_lattice(packed, model, params, size, lengths)
    else:
        arrays = _unpack_arrays(packed, {name: (array.shape, array.dtype) for name, array in like.items()})
    history = unpack_rows(packed["history"], "history", rows, species, time)
    populations = history[-1, 1:].copy()
    return Snapshot(model, params, seed, time, arrays, populations, (), absent_since, history, ramps)
