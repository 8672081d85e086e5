"""From a file to a table of populations over time."""

from dataclasses import replace
from pathlib import Path

from tui_ppca.errors import InputError, quoted
from tui_ppca.fielddata.tables import netlogo
from tui_ppca.fielddata.tables.assembly import assemble
from tui_ppca.fielddata.tables.grid import find_grid
from tui_ppca.fielddata.tables.groups import several_series, split_condition
from tui_ppca.fielddata.tables.lines import SplitText, is_value, split_text
from tui_ppca.fielddata.tables.sheets import is_workbook, read_sheets
from tui_ppca.fielddata.tables.table import FieldTable, TableOptions
from tui_ppca.fielddata.tables.words import some
from tui_ppca.files.text import about, decode, read_bytes

MOST_BYTES = 100_000_000
# A sheet of notes may have a few numbers in it.
_FEWEST_ROWS = 6
_SAMPLE = 200
_NO_CHOICES = TableOptions()


def _pages(content: bytes) -> tuple[str, dict[str, SplitText]]:
    """Return what the file's parts are called, and each by name. A plain table is one part with no name."""
    if is_workbook(content):
        return "sheet", read_sheets(content, MOST_BYTES)
    page = split_text(decode(content))
    return "plot", netlogo.plots(page) or {"": netlogo.stacked_runs(page)}


def _rows_of_values(page: SplitText) -> int:
    """Return how many of a page's first rows have more than one number or date."""
    return sum(sum(map(is_value, cells[:_SAMPLE])) > 1 for _, cells in page.rows[:_SAMPLE])


def _choose_page(kind: str, pages: dict[str, SplitText], choices: TableOptions) -> tuple[str, TableOptions]:
    """Return the name of the page to read, and the choices without the condition that picked it."""
    if "" in pages:
        return "", choices
    names = {name.casefold(): name for name in pages}
    for condition in choices.where:
        key, _, value = split_condition(condition)
        name = names.get(value.casefold())
        if name is None and key.lower() == kind:
            raise InputError(f"it has no {kind} {quoted(value)}; choose {some(list(pages), 'or', 20)}")
        if name is not None and key.lower() in (kind, ""):
            rest = tuple(each for each in choices.where if each != condition)
            return name, replace(choices, where=rest)
    if not pages:
        raise InputError("it has no sheet of cells")
    full = [name for name, page in pages.items() if _rows_of_values(page) >= _FEWEST_ROWS]
    if len(full) > 1:
        raise several_series(kind, full)
    return max(pages, key=lambda name: _rows_of_values(pages[name])), choices


def parse_table(content: bytes | str, choices: TableOptions = _NO_CHOICES) -> FieldTable:
    """Return the table that is in a text or a workbook."""
    if isinstance(content, str):
        content = content.encode()
    kind, pages = _pages(content)
    name, choices = _choose_page(kind, pages, choices)
    table = assemble(find_grid(pages[name]), choices)
    if len(pages) == 1:
        return table
    note = f"The {kind} is {name}, of {some(list(pages))}."
    return replace(table, notes=(note, *table.notes))


def read_table(path: Path, choices: TableOptions = _NO_CHOICES) -> FieldTable:
    """Return the table that is in a file. An error names the file."""
    with about(path):
        return parse_table(read_bytes(path, MOST_BYTES), choices)
