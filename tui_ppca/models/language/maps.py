"""Read a file's [maps]. Each is a formula, or a raster as in `soil = { file = "soil.asc" }`."""

import math
from collections.abc import Collection
from dataclasses import replace
from pathlib import PurePath

from tui_ppca.engine.operations import Operation
from tui_ppca.errors import InputError, quoted
from tui_ppca.models.language.compiling import cost_of
from tui_ppca.models.language.declarations import Declarations, RasterFile, WrittenFormula, is_formula
from tui_ppca.models.language.document import Document, misplaced, read_name
from tui_ppca.models.language.formulas import ACROSS, DOWN, DRAW, SIZE, Formula, as_typed
from tui_ppca.models.language.parsing import Vocabulary, parse
from tui_ppca.models.language.spellings import KEYS, standard_key
from tui_ppca.models.parameters import Number

MOST_MAPS = 16
MOST_LANDSCAPES = 16
MOST_MAP_CODE = 12_000
_RASTER_SUFFIXES = (".asc", ".tif", ".tiff", ".png", ".npy", ".csv", ".tsv", ".txt", ".dat", ".bmp", ".gif")


def map_names(document: Document, taken: Collection[str]) -> tuple[str, ...]:
    """Return the names under [maps], which must differ from those of what the cells hold."""
    names: list[str] = []
    for key, given in document.table("maps").items():
        with document.at("maps", key):
            if isinstance(given, list) and standard_key(key) in KEYS:
                raise misplaced(key, "maps")
            name = read_name("map", key)
            if name in (*taken, *names):
                raise InputError(f"the file has two things named {name}; rename one")
            names.append(name)
            if len(names) > MOST_MAPS:
                raise InputError(f"a file can have at most {MOST_MAPS} maps")
    return tuple(names)


def _read_file(name: str, given: dict[str, object], line: int) -> RasterFile:
    fields = {key.lower(): value for key, value in given.items()}
    file = fields.get("file")
    if len(given) != 1 or not isinstance(file, str) or not file.strip() or "\0" in file:
        raise InputError(
            f'a raster is given as in {name} = {{ file = "{name}.asc" }}, unlike {quoted(given)}'
        )
    return RasterFile(file, line)


def _parse_map(name: str, given: object, vocabulary: Vocabulary) -> Formula:
    """Return a map's formula. Text that fails may be the name of a file, or a misplaced setting."""
    if not is_formula(given):
        return Formula(number=Number(f"the map {name}", "", 0, "", -math.inf, math.inf).check(given))
    try:
        return parse(str(given), vocabulary)
    except InputError:
        if standard_key(name) in KEYS:
            raise misplaced(name, "maps") from None
        if PurePath(str(given)).suffix.lower() in _RASTER_SUFFIXES:
            raise InputError(f"to read a raster, write {name} = {{ file = {quoted(given)} }}") from None
        raise


def _check_names(name: str, formula: Formula, declared: Declarations, above: Collection[str]) -> None:
    """Refuse a map that uses what only a run knows, or a landscape whose patches differ from cell to cell."""
    even = {*declared.keys, *SIZE}
    if unknowable := formula.names - {*even, *above, ACROSS, DOWN, DRAW}:
        raise InputError(
            f"the map {name} may use x, y, parameters, draws and the maps above it, "
            f"but not {as_typed(min(unknowable))}"
        )
    if formula.looks_around:
        raise InputError(f"the map {name} cannot hold a sum, mean, laplace or at")
    for part in formula.parts:
        if part.operation == Operation.LANDSCAPE:
            (patch,) = part.operands
            if not patch.names <= even or any(each.operation == Operation.LANDSCAPE for each in patch.parts):
                raise InputError("the size of a landscape's patches may use only numbers and parameters")


def with_maps(declared: Declarations, document: Document, cells: Vocabulary) -> Declarations:
    """Return the declarations with the maps that `cells` names."""
    vocabulary = replace(declared.vocabulary(cells), has_position=True, is_for_maps=True)
    maps: dict[str, WrittenFormula | RasterFile] = {}
    code = 0
    landscapes = 0
    for name, (key, given) in zip(cells.maps, document.table("maps").items(), strict=True):
        line = document.line("maps", key)
        with document.at("maps", key):
            if isinstance(given, dict):
                maps[name] = _read_file(name, given, line)
                continue
            formula = _parse_map(name, given, vocabulary)
            _check_names(name, formula, declared, maps)
            code += cost_of([formula], 0)
            landscapes += sum(part.operation == Operation.LANDSCAPE for part in formula.parts)
            if code > MOST_MAP_CODE or landscapes > MOST_LANDSCAPES:
                raise InputError(
                    f"the maps can have at most {MOST_MAP_CODE:,} operations and {MOST_LANDSCAPES} landscapes"
                )
            maps[name] = WrittenFormula(formula, " ".join(f"{name} = {given}".split()), line)
    return replace(declared, maps=maps)
