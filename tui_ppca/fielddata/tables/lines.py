"""Split a table of field data into rows of cells and comments."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field

from tui_ppca.errors import InputError
from tui_ppca.fielddata.tables.date_spellings import is_date
from tui_ppca.fielddata.tables.numerals import LOOKALIKES, is_missing, is_number
from tui_ppca.files.delimited import SAMPLE_CHARACTERS, find_separator, split_line

# A line's number with its text, or with its cells.
_NumberedLine = tuple[int, str]
NumberedRow = tuple[int, list[str]]

_OPEN_QUOTE = re.compile(r'(?:^|[,;\t|]) *+"(?:[^"]|"")*+$')
_CLOSING_QUOTE = re.compile(r'(?:[^"]|"")*+"(?:[,;\t| ]|$)')
_ONE_QUOTED_CELL = re.compile(r'"(?:[^"]|"")*+"')
# Excel's first line, such as sep=;
_SEPARATOR_HINT = re.compile(r'"?sep=.?"?\W*')
_SHEET_ERROR = re.compile(r"#[A-Z]{1,5}[/!?V]")
# Wide gaps; and then any gap that is neither before a unit in brackets nor inside one.
_GAPS_BETWEEN_HEADINGS = (r"\s{2,}|\t", r"\s+(?![(\[#])(?![^(\[]*[)\]])")
_LONGEST_CELL_LINES = 20
_MOST_CELLS = 200_000
_MOST_COMMENTS = 200
# Headings are among so many rows.
_FIRST_ROWS = 20


@dataclass(frozen=True)
class SplitText:
    """Holds all the cells of a file or a sheet, less its blank rows."""

    rows: list[NumberedRow]
    # Empty for a spreadsheet.
    separator: str = ""
    # Lines that start with #, one of which may hold the headings.
    comments: list[NumberedRow] = field(default_factory=list)


def is_value(cell: str) -> bool:
    return is_number(cell) or is_date(cell)


def is_text(cell: str) -> bool:
    return not is_missing(cell) and not is_value(cell)


def width_of(cells: list[str]) -> int:
    """Return a row's length up to its last filled cell."""
    return max((place + 1 for place, cell in enumerate(cells) if cell), default=0)


def filled_count(cells: list[str]) -> int:
    return sum(map(bool, cells))


def _without_comment(cells: list[str], separator: str) -> list[str]:
    """Return the cells before a comment. One starts only after a value: `Site #2` and `#N/A` are cells."""
    for place, cell in enumerate(cells):
        before, sign, _ = cell.partition(" #")
        if sign and is_value(before.strip()):
            return [*cells[:place], before.strip()]
        is_remark = cell.startswith("#") and not _SHEET_ERROR.match(cell)
        if is_remark and separator in " \t" and place > 1 and is_value(cells[place - 1]):
            return cells[:place]
    return cells


def _cells(line: str, separator: str) -> list[str]:
    """Return a line's cells, without the spaces around them or a comment after them."""
    if separator == " ":
        line = line.replace("\t", " ")
    if line.count(separator) > _MOST_CELLS:
        raise InputError(f"it has a line of more than {_MOST_CELLS:,} cells")
    cells = [cell.strip() for cell in split_line(line, separator)]
    return _without_comment(cells, separator) if "#" in line else cells


def _end_of_quoted_cell(lines: list[str], first: int) -> int:
    """Return the last line of a row whose quoted cell runs on. A stray quote must not swallow later rows."""
    if lines[first].count('"') % 2 == 0 or not _OPEN_QUOTE.search(lines[first]):
        return first
    for later in range(first + 1, min(len(lines), first + _LONGEST_CELL_LINES)):
        line = lines[later]
        if '"' in line.replace('""', ""):
            closes = _CLOSING_QUOTE.match(line) and line.count('"') % 2
            return later if closes else first
    return first


def _whole_lines(text: str) -> Iterator[_NumberedLine]:
    """Yield each row that is not blank as one line."""
    lines = text.translate(LOOKALIKES).split("\n")
    first = 0
    while first < len(lines):
        last = _end_of_quoted_cell(lines, first)
        line = " ".join(lines[first : last + 1])
        # Rules such as ---|--- count as blank.
        if line.strip(' \t,;"|-=+:_\u00a0'):
            yield first + 1, line
        first = last + 1


def _spaced_headings(line: str, width: int) -> list[str]:
    """Return headings that may have spaces in them, for so many columns that spaces separate."""
    for gap in _GAPS_BETWEEN_HEADINGS:
        cells = re.split(gap, line.strip()[:SAMPLE_CHARACTERS])
        if len(cells) == width:
            return cells
    return _cells(line.partition(" # ")[0], " ")


def _with_timestamp_joined(cells: list[str]) -> list[str]:
    """Return the cells with a date and the time of day after it as one."""
    for place in range(len(cells) - 1):
        date, clock = cells[place : place + 2]
        if ":" in clock and not is_number(date) and is_date(date) and is_date(clock):
            return [*cells[:place], f"{date} {clock}", *cells[place + 2 :]]
    return cells


def _usual_length(rows: list[NumberedRow]) -> int:
    return Counter(len(cells) for _, cells in rows).most_common(1)[0][0]


def _split_at_spaces(lines: list[_NumberedLine], comments: list[_NumberedLine]) -> SplitText:
    """Split lines at their spaces, keeping timestamps and headings of several words whole."""
    rows = [(number, _cells(line, " ")) for number, line in lines]
    width = _usual_length(rows)
    heads_each_cell = any(
        len(cells) >= width and not any(map(is_value, cells)) for _, cells in rows[:_FIRST_ROWS]
    )
    if not heads_each_cell:
        # A timestamp has one heading, or none.
        rows = [(number, _with_timestamp_joined(cells)) for number, cells in rows]
        width = _usual_length(rows)
    for place, (number, line) in enumerate(lines[:_FIRST_ROWS]):
        _, cells = rows[place]
        if len(cells) > width and not is_value(cells[0]):
            rows[place] = (number, _spaced_headings(line, width))
    return SplitText(rows, " ", [(number, _spaced_headings(line, width)) for number, line in comments])


def _without_aligning_tabs(rows: list[NumberedRow]) -> list[NumberedRow]:
    """Return the rows without empty cells, if those come from tabs that only line the columns up."""
    if len({len(cells) for _, cells in rows}) <= 1:
        return rows
    filled = [(number, [cell for cell in cells if cell]) for number, cells in rows]
    return filled if len({len(cells) for _, cells in filled}) == 1 else rows


def split_text(text: str) -> SplitText:
    """Return the rows and the comments of a text table."""
    lines = []
    comments = []
    for number, line in _whole_lines(text):
        if line.lstrip(' \t"').startswith("#"):
            comments.append((number, line.lstrip(" #").replace('"#"', "", 1)))
        elif not _SEPARATOR_HINT.fullmatch(line[:50]):
            lines.append((number, line))
    del comments[_MOST_COMMENTS:]
    if all(_ONE_QUOTED_CELL.fullmatch(line) for _, line in lines):
        # A spreadsheet that took each line for one cell saves it so.
        lines = [(number, line[1:-1].replace('""', '"')) for number, line in lines]
    first_and_last = lines[:60] + lines[60:][-20:]
    # A single column is split at semicolons, which leaves its decimal commas whole.
    separator = find_separator([line for _, line in first_and_last], is_value, _cells) or ";"
    if separator == " ":
        return _split_at_spaces(lines, comments)
    rows = [(number, _cells(line, separator)) for number, line in lines]
    if separator == "\t":
        rows = _without_aligning_tabs(rows)
    return SplitText(rows, separator, [(number, _cells(line, separator)) for number, line in comments])
