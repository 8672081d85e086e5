"""Split text into rows of cells, whatever separates them."""

import csv
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field

from tui_ppca.errors import InputError
from tui_ppca.fielddata.tables.dates import is_date
from tui_ppca.fielddata.tables.numerals import LOOKALIKES, is_number

# A line's number, and its cells.
Row = tuple[int, list[str]]
_OPEN_QUOTE = re.compile(r'(?:^|[,;\t|]) *+"(?:[^"]|"")*+$')
_ONE_QUOTED_CELL = re.compile(r'"(?:[^"]|"")*+"')
_LONGEST_CELL_LINES = 20
_MOST_CELLS = 200_000


@dataclass(frozen=True)
class SplitText:
    """All that a file or a sheet holds, less its blank rows."""

    rows: list[Row]
    # Empty for a spreadsheet.
    separator: str = ""
    # Lines that start with #, one of which may hold the headings.
    comments: list[Row] = field(default_factory=list)


def is_value(cell: str) -> bool:
    return is_number(cell) or is_date(cell)


def _cells(line: str, separator: str) -> list[str]:
    line = line.replace("\t", " ") if separator == " " else line
    if line.count(separator) > _MOST_CELLS:
        raise InputError(f"it has a line of more than {_MOST_CELLS:,} cells")
    if '"' not in line:
        cells = line.split(separator)
        cells = [cell for cell in cells if cell] if separator == " " else cells
    else:
        try:
            cells = next(csv.reader([line.strip(" ")], delimiter=separator, skipinitialspace=True), [])
        except csv.Error as error:
            raise InputError(f"it is not a table ({error})") from None
    cells = [cell.strip() for cell in cells]
    return _uncommented(cells, separator) if "#" in line else cells


def _uncommented(cells: list[str], separator: str) -> list[str]:
    """A # starts a comment only after a value: `Hare #`, `Site #2` and `#N/A` are cells."""
    for at, cell in enumerate(cells):
        before, sign, _ = cell.partition(" #")
        if sign and is_value(before.strip()):
            return [*cells[:at], before.strip()]
        remark = cell.startswith("#") and not re.match(r"#[A-Z]{1,5}[/!?V]", cell)
        if remark and separator in " \t" and at > 1 and is_value(cells[at - 1]):
            return cells[:at]
    return cells


def _separator(lines: list[str]) -> str:
    rows = {separator: [_cells(line[:2000], separator) for line in lines] for separator in ";\t| ,"}
    values = {
        separator: [sum(map(is_value, cells)) if len(cells) > 1 else 0 for cells in split]
        for separator, split in rows.items()
    }
    # These three are never part of a number or a date.
    for separator in ";\t|":
        if 2 * sum(count > 1 for count in values[separator]) > len(lines):
            return separator

    def score(separator: str) -> tuple[int, int, int]:
        widths = Counter(len(cells) for cells in rows[separator] if len(cells) > 1)
        alike = max(widths.values(), default=0)
        return sum(values[separator]), alike, -sum(map(len, rows[separator]))

    return max(rows, key=score)


def _whole_lines(text: str) -> Iterator[tuple[int, str]]:
    """A quoted cell may run over several lines. A stray quote must not swallow the rows after it."""
    lines, skip = text.translate(LOOKALIKES).split("\n"), 0
    for at, line in enumerate(lines):
        if at < skip:
            continue
        if line.count('"') % 2 and _OPEN_QUOTE.search(line):
            later = range(at + 1, min(len(lines), at + _LONGEST_CELL_LINES))
            end = next((each for each in later if '"' in lines[each].replace('""', "")), None)
            if end and re.match(r'(?:[^"]|"")*+"(?:[,;\t| ]|$)', lines[end]) and lines[end].count('"') % 2:
                line, skip = " ".join(lines[at : end + 1]), end + 1
        # Rules such as ---|--- count as blank.
        if line.strip(' \t,;"|-=+:_\u00a0'):
            yield at + 1, line


def _reglued(line: str, width: int) -> list[str]:
    """Headings with spaces in them, over columns that spaces separate."""
    for pattern in (r"\s{2,}|\t", r"\s+(?![(\[#])(?![^(\[]*[)\]])"):
        if len(cells := re.split(pattern, line.strip()[:2000])) == width:
            return cells
    return _cells(line.partition(" # ")[0], " ")


def _with_timestamps(cells: list[str]) -> list[str]:
    for at, cell in enumerate(cells[1:]):
        if ":" in cell and not is_number(cells[at]) and is_date(cells[at]) and is_date(cell):
            return [*cells[:at], f"{cells[at]} {cell}", *cells[at + 2 :]]
    return cells


def split_text(text: str) -> SplitText:
    lines, remarks = [], []
    for number, line in _whole_lines(text):
        if line.lstrip(' \t"').startswith("#"):
            remarks.append((number, line))
        elif not re.fullmatch(r'"?sep=.?"?\W*', line[:50]):
            lines.append((number, line))
    if all(_ONE_QUOTED_CELL.fullmatch(line) for _, line in lines):
        # A spreadsheet that took each line for one cell saves it so.
        lines = [(number, line[1:-1].replace('""', '"')) for number, line in lines]
    separator = _separator([line for _, line in lines[:60] + lines[60:][-20:]])
    rows = [(number, _cells(line, separator)) for number, line in lines]
    if separator == "\t" and len({len(cells) for _, cells in rows}) > 1:
        # Tabs that only line the columns up.
        filled = [(number, [cell for cell in cells if cell]) for number, cells in rows]
        rows = filled if len({len(cells) for _, cells in filled}) == 1 else rows
    comments = [(number, line.lstrip(" #").replace('"#"', "", 1)) for number, line in remarks[:200]]
    if separator != " " or not rows:
        return SplitText(rows, separator, [(number, _cells(line, separator)) for number, line in comments])
    width = Counter(len(cells) for _, cells in rows).most_common(1)[0][0]
    if not any(len(cells) >= width and not any(map(is_value, cells)) for _, cells in rows[:20]):
        # A timestamp has one heading, or none.
        rows = [(number, _with_timestamps(cells)) for number, cells in rows]
        width = Counter(len(cells) for _, cells in rows).most_common(1)[0][0]
    for at, (number, cells) in enumerate(rows[:20]):
        if len(cells) > width and not is_value(cells[0]):
            rows[at] = number, _reglued(lines[at][1], width)
    return SplitText(rows, separator, [(number, _reglued(line, width)) for number, line in comments])
