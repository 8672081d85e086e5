"""From a file to a table: of populations over time, or of plain records."""

import contextlib
from dataclasses import replace
from pathlib import Path

from tui_ppca.errors import InputError, quoted
from tui_ppca.fielddata.tables import netlogo
from tui_ppca.fielddata.tables.assembly import assemble
from tui_ppca.fielddata.tables.clocks import row_indexes
from tui_ppca.fielddata.tables.columns import Column, type_columns
from tui_ppca.fielddata.tables.grid import find_grid, find_plain_grid
from tui_ppca.fielddata.tables.groups import several
from tui_ppca.fielddata.tables.lines import SplitText, is_value, split_text
from tui_ppca.fielddata.tables.sheets import is_workbook, read_sheets
from tui_ppca.fielddata.tables.table import FieldTable, TableOptions
from tui_ppca.fielddata.tables.words import some
from tui_ppca.files.text import about, decode, read_bytes

MOST_BYTES = 100_000_000
_HEAD_BYTES = 65_536
# A sheet of notes may have a few numbers in it.
_FEWEST_ROWS = 6
_NO_CHOICES = TableOptions()
Record = dict[str, int | float | str]


def _pages(content: bytes) -> tuple[str, dict[str, SplitText]]:
    """What the file's parts are called, and each by name."""
    if is_workbook(content):
        return "sheet", read_sheets(content, MOST_BYTES)
    page = split_text(decode(content))
    return "plot", netlogo.plots(page) or {"": netlogo.stacked_runs(page)}


def _rows_of_values(page: SplitText) -> int:
    return sum(sum(map(is_value, cells[:200])) > 1 for _, cells in page.rows[:200])


def _choose_page(kind: str, pages: dict[str, SplitText], choices: TableOptions) -> tuple[str, TableOptions]:
    """Its name, and the choices that are left."""
    names = {name.casefold(): name for name in pages}
    for condition in choices.where if "" not in pages else ():
        key, _, value = (part.strip() for part in condition.rpartition("="))
        if key.lower() == kind or (not key and value.casefold() in names):
            if value.casefold() not in names:
                raise InputError(f"it has no {kind} {quoted(value)}; choose {some(list(pages), 'or', 20)}")
            rest = tuple(each for each in choices.where if each != condition)
            return names[value.casefold()], replace(choices, where=rest)
    full = [name for name, page in pages.items() if _rows_of_values(page) >= _FEWEST_ROWS]
    if len(full) > 1:
        raise several(kind, full)
    if not pages:
        raise InputError("it has no sheet of cells")
    return max(pages, key=lambda name: _rows_of_values(pages[name])), choices


def parse_table(content: bytes | str, choices: TableOptions = _NO_CHOICES) -> FieldTable:
    kind, pages = _pages(content.encode() if isinstance(content, str) else content)
    name, choices = _choose_page(kind, pages, choices)
    table = assemble(find_grid(pages[name]), choices)
    note = f"The {kind} is {name}, of {some(list(pages))}."
    return replace(table, notes=(note, *table.notes)) if len(pages) > 1 else table


def read_table(path: Path, choices: TableOptions = _NO_CHOICES) -> FieldTable:
    with about(path):
        return parse_table(read_bytes(path, MOST_BYTES), choices)


def _field(column: Column, row: int) -> int | float | str:
    cell, number = column.cells[row], float(column.numbers[row])
    if number != number or cell.endswith("%"):
        return cell
    # A seed may be too long for a float.
    if cell.isdigit():
        return int(cell)
    return int(number) if number.is_integer() and abs(number) < 2**53 else number


def read_records(path: Path, most_rows: int = 1_000_000) -> list[tuple[int, Record]]:
    """Each row's line and its values by heading, from a table with no time. Empty cells are left out."""
    with about(path):
        pages = [page for page in _pages(read_bytes(path, MOST_BYTES))[1].values() if page.rows]
        if len(pages) > 1:
            raise InputError("it has several sheets with cells; save the one that is wanted by itself")
        grid = find_plain_grid(pages[0] if pages else SplitText([]))
        if len(grid.lines) > most_rows:
            raise InputError(f"it has {len(grid.lines):,} rows, and the limit is {most_rows:,}")
        columns = type_columns(grid)
        # A parameter may well be called n or x.
        indexes = [each for each in row_indexes(columns) if each.heading not in ("n", "x", "N", "level")]
        columns = [each for each in columns if each not in indexes]
        for column in columns:
            if not column.heading:
                raise InputError(f"{column.name} has no heading")
            if column.name.endswith(")") and not column.heading.endswith(")") and len(column.heading) <= 40:
                raise InputError(f"it has two columns headed {quoted(column.heading)}")
        absent = {"", "na", "nan", "#n/a", "<na>"}
        return [
            (
                line,
                {each.name: _field(each, row) for each in columns if each.cells[row].lower() not in absent},
            )
            for row, line in enumerate(grid.lines)
        ]


def read_headings(path: Path) -> list[str]:
    """Of a text table, from its start alone. Empty if it has none or is no table."""
    with path.open("rb") as file:
        head = file.read(_HEAD_BYTES)
    with contextlib.suppress(InputError):
        text = decode(head)
        page = split_text(text.rpartition("\n")[0] if len(head) == _HEAD_BYTES else text)
        headings = page.rows[0][1] if len(page.rows) == 1 else find_grid(page).headings
        return headings if any(headings) and not all(map(is_value, headings)) else []
    return []
