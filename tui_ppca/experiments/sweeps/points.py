"""Read a list of points strictly: each heading is a parameter, each row is a run, and nothing is guessed."""

import contextlib
import re
from collections.abc import Callable, Sequence
from numbers import Real
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from tui_ppca import values
from tui_ppca.errors import InputError, quoted
from tui_ppca.experiments.sweeps.axes import SIZE, Axis, Variable, check_count, find_variable, size_axis
from tui_ppca.fielddata.tables.sheets import is_workbook, read_sheets
from tui_ppca.files.delimited import SEPARATORS, find_separator, split_line
from tui_ppca.files.saves import Save
from tui_ppca.files.text import about, decode, read_bytes
from tui_ppca.models.parameters import Choice, Number, Whole

MOST_BYTES = 200_000_000
_LARGEST_NUMBER = 1e300
# pandas gives an index this heading when it has read a file back and written it again.
_INDEX_HEADINGS = ("", "Unnamed: 0")
_DECIMAL = re.compile(r"[+-]?\d*[.,]\d+(?:[eE][+-]?\d+)?|[+-]?\d+[eE][+-]?\d+")
# The mark in such a number sets off thousands in some countries, and decimals in others.
_AMBIGUOUS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")


class _PointRows(NamedTuple):
    """The rows of a file that are not blank, the headings first, and the line that each is on."""

    lines: Sequence[int]
    cells: list[list[str]]
    # Whether a blank line may be an empty row, as in a sheet or a single column, and not mere spacing.
    gaps_matter: bool
    # Whether rows may begin with a name for which the headings leave no room, as R writes them.
    may_have_names: bool = False


def _is_number(text: str) -> bool:
    try:
        values.number(text)
    except values.Ambiguous:
        return True
    except InputError:
        return False
    return True


def _is_one_heading(cell: str) -> bool:
    return not any(separator in cell for separator in SEPARATORS.replace(" ", ""))


def _separator(headings: str, first_row: str) -> str | None:
    """Return what separates the headings, or None if each line is one cell. Values never decide it."""
    # Under a single heading, R writes each row's name in quotes before its value.
    row_name = re.match(r'"[^"]*"([\t;, ])', first_row)
    return find_separator([headings], _is_one_heading) or (row_name[1] if row_name else None)


def _split(lines: list[str], separator: str | None) -> list[list[str]]:
    if separator is None:
        return [[line.strip().strip('"')] for line in lines]
    return [split_line(line, separator, quotes_must_close=True) for line in lines]


def _text_rows(text: str) -> _PointRows:
    all_lines = text.split("\n")
    numbers = [number for number, line in enumerate(all_lines, 1) if line.strip()]
    lines = [all_lines[number - 1] for number in numbers]
    first = 0
    while first < len(lines) and lines[first].lower().startswith(("#", "sep=")):
        first += 1
    if 0 < first < len(lines) and _is_number(re.split(r"[\s;,|]", lines[first].strip())[0]):
        # numpy.savetxt writes the headings as the last comment before the numbers.
        first -= 1
        lines[first] = lines[first].lstrip("# ")
    lines = lines[first:]
    if not lines:
        return _PointRows([], [], False)
    first_row = "".join(lines[1:2])
    separator = _separator(lines[0], first_row)
    # Between commas, a cell too many is more often a decimal comma than a name, unless it is quoted.
    may_have_names = separator != "," or first_row.startswith('"')
    return _PointRows(numbers[first:], _split(lines, separator), not separator, may_have_names)


def _sheet_rows(content: bytes) -> _PointRows:
    sheets = [sheet.rows for sheet in read_sheets(content, MOST_BYTES).values() if sheet.rows]
    if len(sheets) > 1:
        raise InputError("it has several sheets with cells; save the one that is wanted by itself")
    rows = sheets[0] if sheets else []
    width = max((len(cells) for _, cells in rows), default=0)
    padded = [[*cells, *[""] * (width - len(cells))] for _, cells in rows]
    return _PointRows([line for line, _ in rows], padded, gaps_matter=True)


def _no_headings(rows: _PointRows, save: Save) -> InputError:
    """Refuse a file without headings, and show a first line that would do."""
    knobs = save.model.parameters.knobs(save.params)
    keys = [knob.parameter.key for knob in knobs if isinstance(knob.parameter, Variable)]
    width = len(rows.cells[0]) if rows.cells else 2
    return InputError(
        f"it needs a first line of headings that name parameters, such as `{' '.join(keys[:width])}`, "
        f"separated as the values are; the parameters are {', '.join(keys)}"
    )


def _are_row_names(cells: Sequence[str]) -> bool:
    return not any(map(_DECIMAL.fullmatch, cells))


def _headings(rows: _PointRows) -> list[str]:
    """Return a heading for each column, which is empty for the row names that R writes."""
    headings = [heading.strip() for heading in rows.cells[0]]
    body = rows.cells[1:]
    if rows.may_have_names and all(len(cells) == len(headings) + 1 for cells in body):
        names = [cells[0].strip() for cells in body]
        if _are_row_names(names) and len(set(names)) == len(names):
            return ["", *headings]
    return headings


def _check_rows(rows: _PointRows, width: int) -> None:
    """Refuse the first row that is missing, or that has another number of cells than the headings."""
    for place, cells in enumerate(rows.cells[1:], 1):
        line = rows.lines[place]
        if rows.gaps_matter and line > rows.lines[place - 1] + 1:
            raise InputError(f"line {rows.lines[place - 1] + 1} has no values; fill it in or delete it")
        if len(cells) != width:
            noun = "cell" if len(cells) == 1 else "cells"
            raise InputError(f"line {line} has {len(cells)} {noun}, and the headings have {width}")


def _named_columns(rows: _PointRows) -> list[tuple[str, Sequence[str]]]:
    """Return each heading with its cells, leaving out a row index and columns with nothing in them."""
    headings = _headings(rows)
    _check_rows(rows, len(headings))
    columns: list[tuple[str, Sequence[str]]] = []
    for place, heading in enumerate(headings):
        cells = [row[place].strip() for row in rows.cells[1:]]
        is_index = not columns and heading in _INDEX_HEADINGS and _are_row_names(cells)
        if is_index or not (heading or any(cells)):
            continue
        if not heading:
            raise InputError(f"line {rows.lines[0]}: column {place + 1} has values and no heading")
        columns.append((heading, cells))
    return columns


def _uses_decimal_commas(columns: list[tuple[str, Sequence[str]]]) -> bool:
    """Return whether some cell has a comma that can only be a decimal mark."""
    with_commas = (cell for _, cells in columns for cell in cells if "," in cell)
    return any(_DECIMAL.fullmatch(cell) and not _AMBIGUOUS.fullmatch(cell) for cell in with_commas)


def _with_decimal_points(cells: Sequence[str], lines: Sequence[int]) -> list[str]:
    """Return the cells of a file that has decimal commas, spelt with points."""
    for line, cell in zip(lines, cells, strict=True):
        if "." in cell and _AMBIGUOUS.fullmatch(cell):
            raise InputError(
                f"line {line}: among decimal commas, {quoted(cell)} could mean "
                f"{cell.replace('.', '')} or {cell.replace('.', ',')}; type one of those"
            )
    return [cell.replace(",", ".") for cell in cells]


def _check_cell(parameter: Variable, value: Any) -> Any:
    """Return a cell's value. A number that is merely out of range stays, and makes its row impossible."""
    if value is None or value is np.ma.masked or (isinstance(value, str) and not value):
        raise InputError(f"there is no value for {parameter.name}")
    try:
        return parameter.check(value)
    except InputError:
        if isinstance(parameter, Choice) or parameter is SIZE or isinstance(value, bool):
            raise
        number = values.number(value) if isinstance(value, str) else value
        if not isinstance(number, Real) or not abs(float(number)) < _LARGEST_NUMBER:
            raise
        return float(number)


def _plain_numbers(parameter: Variable, cells: Sequence[Any]) -> tuple[float, ...] | None:
    """Return a column of plain numbers within their limits, all at once, or None for any other column."""
    if not isinstance(parameter, Number) or isinstance(parameter, Whole):
        return None
    if not set(map(type, cells)) <= {str, float, np.float64}:
        return None
    with contextlib.suppress(ValueError):
        numbers = np.array(list(map(float, cells))) + 0.0
        if np.isfinite(numbers).all() and parameter.low <= numbers.min() and numbers.max() <= parameter.high:
            return tuple(numbers.tolist())
    return None


def _axis(parameter: Variable, cells: Sequence[Any], name_row: Callable[[int], str]) -> Axis:
    """Return a column's checked values. `name_row` says where a row is, for an error."""
    numbers = _plain_numbers(parameter, cells)
    if numbers:
        return Axis(parameter.key, numbers)
    checked = []
    for row, cell in enumerate(cells):
        try:
            checked.append(_check_cell(parameter, cell))
        except InputError as error:
            raise InputError(f"{name_row(row)}: {error}") from None
    axis = Axis(parameter.key, tuple(checked))
    return size_axis(axis) if parameter is SIZE else axis


def _no_points() -> InputError:
    return InputError("there are no points; give a column for each parameter and a row for each point")


def read_points(path: Path, save: Save) -> tuple[Axis, ...]:
    """Return the columns of a text file or a workbook of points."""
    with about(path):
        content = read_bytes(path, MOST_BYTES)
        rows = _sheet_rows(content) if is_workbook(content) else _text_rows(decode(content))
        # A spreadsheet may save empty rows under the table.
        while rows.cells and len(rows.cells[-1]) > 1 and not "".join(rows.cells[-1]).strip():
            rows.cells.pop()
        if not rows.cells or any(map(_is_number, rows.cells[0])):
            raise _no_headings(rows, save)
        check_count(len(rows.cells) - 1)
        columns = _named_columns(rows) if len(rows.cells) > 1 else []
        if not columns:
            raise _no_points()
        lines = rows.lines[1 : len(rows.cells)]
        has_decimal_commas = _uses_decimal_commas(columns)
        axes = []
        for heading, cells in columns:
            try:
                parameter = find_variable(heading, save, with_size=True)
            except InputError as error:
                raise InputError(f"line {rows.lines[0]}: {error}") from None
            if has_decimal_commas:
                cells = _with_decimal_points(cells, lines)
            axes.append(_axis(parameter, cells, lambda row: f"line {lines[row]}"))
        return tuple(axes)


def points_of(table: Any, save: Save) -> tuple[Axis, ...]:
    """Return the columns of a data frame, or of a mapping from keys to columns."""
    try:
        columns = {key: table[key] for key in table.keys()}  # noqa: SIM118
        (rows,) = {len(column) for column in columns.values()}
        if any(isinstance(column, str) for column in columns.values()):
            raise TypeError
    except (AttributeError, TypeError, ValueError):
        raise InputError("points must be a file, or map parameters to columns of equal length") from None
    check_count(rows)
    if not rows:
        raise _no_points()
    return tuple(
        _axis(find_variable(key, save, with_size=True), list(column), lambda row: f"row {row}")
        for key, column in columns.items()
    )
