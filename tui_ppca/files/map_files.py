"""The rasters of a model's maps: from files, from arrays, and as a save holds them."""

import os
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from tui_ppca import values
from tui_ppca.errors import USER_ERRORS, InputError, explain, plain, quoted, unknown
from tui_ppca.files.packing import pack, packed_lines, reading_fields, unpack_array
from tui_ppca.files.text import about, lowered
from tui_ppca.models.language.document import error_at
from tui_ppca.models.maps.rasters import NUMBER_TYPES, MapRaster
from tui_ppca.models.model import Model
from tui_ppca.runs.snapshot import check_cells, check_size

# For each map that a user replaces: a path, an array, or a raster that has been read.
GivenMaps = Mapping[str, Any]
# The rasters that a save holds, by their digests.
HeldRasters = Mapping[str, MapRaster]

# For a raster's cells while it is read, and then for those of the smallest model that can use it.
_BYTES_PER_CELL = 32


def _raster_of(numbers: Any, source: str, path: Path | None, remarks: list[str]) -> MapRaster:
    """Return a raster in which each cell that is masked or NaN is 0."""
    array = check_cells(numbers)
    check_size(array.shape[:-3:-1], _BYTES_PER_CELL)
    is_missing = np.isnan(array)
    if isinstance(numbers, np.ma.MaskedArray):
        is_missing |= np.ma.getmaskarray(numbers)
    if count := int(is_missing.sum()):
        cells = "1 cell has no data, and is" if count == 1 else f"{count:,} cells have no data, and are"
        remarks.append(f"{cells} taken as 0")
        array = np.where(is_missing, 0, array)
    return MapRaster(array, path, tuple(f"{source}: {remark}" for remark in remarks))


def read_map(path: Path) -> MapRaster:
    """Return the raster in a file. An error names the file."""
    # Only a model with rasters needs the readers.
    from tui_ppca.files.rasters import read_raster

    remarks: list[str] = []
    with about(path):
        return _raster_of(read_raster(path, remarks.append), plain(str(path)), path.absolute(), remarks)


def _given_raster(name: str, source: Any) -> MapRaster:
    if isinstance(source, MapRaster):
        return source
    if isinstance(source, str | os.PathLike):
        return read_map(values.path(source))
    try:
        return _raster_of(source, f"the map {name}", None, [])
    except InputError as error:
        raise InputError(f"in the map {name}, {error}") from None


def declared_paths(model: Model) -> dict[str, Path]:
    """Return the rasters that a user's model file names, by map. A save's model names none."""
    if model.path is None:
        return {}
    return {name: model.path.parent / values.path(file.name) for name, file in model.raster_files.items()}


def with_maps(model: Model, given: GivenMaps | None = None) -> Model:
    """Return a model with the given maps, and with the other rasters that its file names."""
    if not isinstance(given, Mapping | None):
        raise InputError(f"maps must map names to arrays or paths, not be {quoted(given)}")
    given = given or {}
    model.check_map_names(given)
    rasters = {name: _given_raster(name, source) for name, source in given.items()}
    for name, path in declared_paths(model).items():
        if name not in (*rasters, *model.rasters):
            try:
                rasters[name] = read_map(path)
            except USER_ERRORS as error:
                raise error_at(model.raster_files[name].line, explain(error)) from None
    return model.with_rasters(rasters)


def raster_fields(raster: MapRaster) -> dict[str, str]:
    """Return a raster as text: its size, its type of number and its packed values."""
    size = "{}x{}".format(*raster.size)
    return {"size": size, "type": raster.numbers.dtype.name, "values": pack(raster.numbers).decode()}


def read_raster_fields(fields: object, among: int) -> MapRaster:
    """Return the raster that `raster_fields` described, if so many like it fit in memory."""
    table = lowered(fields, "a raster")
    width, height = check_size(table["size"], _BYTES_PER_CELL * among)
    if table["type"] not in NUMBER_TYPES:
        raise unknown("type of raster", table["type"], NUMBER_TYPES)
    return MapRaster(unpack_array(table["values"], "raster", (height, width), np.dtype(table["type"])))


def raster_lines(models: Iterable[Model]) -> Iterator[bytes]:
    """Yield the lines of a save that hold the rasters of some models, each once."""
    for raster in dict.fromkeys(raster for model in models for raster in model.rasters.values()):
        fields = raster_fields(raster)
        yield '\n[[rasters]]\nsize = "{size}"\ntype = "{type}"\n'.format_map(fields).encode()
        yield from packed_lines({"values": fields["values"].encode()})


def read_rasters(entries: Any) -> HeldRasters:
    """Return the rasters in a save's `[[rasters]]`."""
    with reading_fields("raster"):
        rasters = [read_raster_fields(entry, len(entries)) for entry in entries]
    return {raster.digest: raster for raster in rasters}
