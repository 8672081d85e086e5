"""Read a table of time and populations, as spreadsheets, gnuplot and `ppca run` write them."""

import csv
import math
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from tui_ppca.engine.world import Array
from tui_ppca.errors import InputError, plain, quoted
from tui_ppca.files.text import about, read_text

MOST_BYTES = 100_000_000
LARGEST_VALUE = 1e150
_TIME_NAMES = {"time", "t", "year", "years", "step", "day", "week", "month", "generation"}
_MISSING = {"", "na", "n/a", "#n/a", "nan", "-", "?"}
_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?", re.ASCII)
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([.,' \u00a0\u202f])\d{3}(\1\d{3})*((?!\1)[.,]\d+)?", re.ASCII)

Row = tuple[int, list[str]]


@dataclass(frozen=True)
class Table:
    time_name: str
    names: tuple[str, ...]
    times: Array
    # [row, column]
    values: Array
    # Rows left out because a value is missing.
    gaps: int = 0


def _cells(line: str, separator: str) -> list[str]:
    try:
        cells = next(csv.reader([line.strip(" ")], delimiter=separator, skipinitialspace=True), [])
    except csv.Error as error:
        raise InputError(f"it is not a table ({error})") from None
    return [cell.strip().replace("−", "-") for cell in cells]


def _is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell) or _GROUPED.fullmatch(cell))


def _separator(lines: list[str]) -> str:
    """The one under which most lines are rows of numbers. A comma comes last: it may be a decimal mark."""

    def score(separator: str) -> int:
        rows = (_cells(line.expandtabs(1) if separator == " " else line, separator) for line in lines)
        clean = (row for row in rows if not any("," in (cell[:1], cell[-1:]) for cell in row))
        return sum(sum(map(_is_number, row)) > 1 for row in clean)

    return max((";", "\t", "|", " ", ","), key=score)


def _decimal_mark(rows: list[Row], separator: str) -> str:
    """1,234 could be either; any number that can be read only one way settles it."""
    for cell in (cell for _, cells in rows for cell in cells):
        if grouped := _GROUPED.fullmatch(cell):
            if grouped[3] or (grouped[2] and grouped[1] in ".,"):
                return grouped[3][0] if grouped[3] else ",."[grouped[1] == ","]
        elif _NUMBER.fullmatch(cell) and (mark := re.search("[.,]", cell)):
            return mark[0]
    return "," if separator != "," and any("," in cell for _, cells in rows for cell in cells) else "."


def _number(cell: str, mark: str, line: int) -> float:
    if cell.lower() in _MISSING:
        return math.nan
    grouped = _GROUPED.fullmatch(cell)
    bare = cell.replace(grouped[1], "") if grouped and grouped[1] != mark else cell
    if not _NUMBER.fullmatch(bare) or abs(value := float(bare.replace(",", "."))) > LARGEST_VALUE:
        raise InputError(f"line {line} has {quoted(cell)} where a number up to {LARGEST_VALUE:g} should be")
    return value


def _are_units(cells: list[str]) -> bool:
    filled = [cell for cell in cells if cell]
    return len(set(filled)) < len(filled) or all(cell[0] in "([" for cell in filled)


def _split(text: str) -> tuple[list[str], list[Row], str]:
    """The headings, the rows of numbers, and the separator."""
    lines = [(number, line) for number, line in enumerate(text.split("\n"), 1) if line.strip(' \t,;"')]
    bare = [line.partition(" #")[0] for _, line in lines if not line.lstrip(' \t"').startswith("#")]
    separator = _separator(bare[:60] + bare[-20:])
    above: list[list[str]] = []
    comments: list[list[str]] = []
    rows: list[Row] = []
    for number, line in lines:
        line = line.expandtabs(1) if separator == " " else line
        if line.lstrip(' \t"').startswith("#"):
            if not rows:
                comments.append(_cells(line.lstrip(" \t#"), separator))
            continue
        cells = _cells(re.sub(r"\s#(?!N/A).*", "", line), separator)
        filled = [cell for cell in cells if cell.lower() not in _MISSING]
        if rows or (sum(map(_is_number, filled)) > 1 and 2 * sum(map(_is_number, filled)) >= len(filled)):
            rows.append((number, cells))
        else:
            above.append(cells)
    if not rows:
        raise InputError("it has no rows of numbers; a table needs a time column and one for each population")
    width = sum(map(bool, rows[0][1]))
    fitting = [cells for cells in comments if sum(map(bool, cells)) == width]
    fitting += [cells for cells in above if sum(map(bool, cells)) >= max(2, width - 1)]
    if len(fitting) > 1 and _are_units(fitting[-1]):
        del fitting[-1]
    return (fitting[-1] if fitting else []), rows, separator


def parse_table(text: str) -> Table:
    headings, rows, separator = _split(text)
    mark = _decimal_mark(rows, separator)
    width = max(len(cells) for _, cells in rows)
    if width > 100:
        raise InputError(f"it has {width:,} columns, and the limit is 100")
    for line, cells in rows if headings else ():
        if any(cells[len(headings) :]):
            raise InputError(f"line {line} has {len(cells)} values, but there are {len(headings)} headings")
    values = np.full((len(rows), width), np.nan)
    # A column of remarks has no number in it.
    numeric = {column for _, cells in rows for column, cell in enumerate(cells) if _is_number(cell)}
    for index, (line, cells) in enumerate(rows):
        values[index, : len(cells)] = [
            _number(cell * (at in numeric), mark, line) for at, cell in enumerate(cells)
        ]
    given = [plain(heading)[:40] for heading in [*headings, *[""] * width][:width]]
    used = [column for column in range(width) if not np.isnan(values[:, column]).all()]
    clock = next((column for column in used if given[column].lower() in _TIME_NAMES), used[0])
    # A nameless column before the time is a row number.
    others = [column for column in used if column != clock and (given[column] or column > clock)]
    names = tuple(given[column] or f"column{column + 1}" for column in others)
    if not names or len(set(names)) < len(names):
        raise InputError("it needs a time column, and a differently named column for each population")
    values = values[:, [clock, *others]]
    complete = values[~np.isnan(values).any(axis=1)]
    complete = complete[np.argsort(complete[:, 0], kind="stable")]
    if len(complete) < 2:
        raise InputError("it has fewer than two complete rows")
    if len(twice := complete[1:, 0][np.diff(complete[:, 0]) == 0]):
        raise InputError(f"it gives the time {twice[0]:g} twice; each row needs a time of its own")
    return Table(given[clock] or "time", names, complete[:, 0], complete[:, 1:], len(values) - len(complete))


def read_table(path: Path) -> Table:
    with about(path):
        return parse_table(read_text(path, MOST_BYTES))
