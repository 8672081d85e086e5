"""Find the table on a page: its headings, and its rows under any title, settings and units."""

import itertools
import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace

from tui_ppca.errors import InputError
from tui_ppca.fielddata.tables.lines import Row, SplitText, is_value
from tui_ppca.fielddata.tables.numerals import is_missing, is_number, to_number
from tui_ppca.fielddata.tables.words import some, timeliness, trophic_level

MOST_COLUMNS = 100
_SAMPLE = 200
_MOST_SETTING_ROWS = 5


@dataclass(frozen=True)
class Grid:
    # As many as the columns; each may be empty.
    headings: list[str]
    units: list[str]
    lines: list[int]
    columns: list[tuple[str, ...]]
    separator: str
    notes: list[str]


def lines_named(numbers: list[int]) -> str:
    return f"line{'s' * (len(numbers) > 1)} {some(numbers)}"


def _is_text(cell: str) -> bool:
    return not is_missing(cell) and not is_value(cell)


def _width(cells: list[str]) -> int:
    return max((at + 1 for at, cell in enumerate(cells) if cell), default=0)


def _usual_width(rows: list[Row]) -> int:
    return Counter(_width(cells) for _, cells in rows[:_SAMPLE]).most_common(1)[0][0]


def _filled(cells: list[str]) -> int:
    return sum(map(bool, cells))


def _value_columns(rows: list[Row]) -> list[int]:
    """Those that hold numbers or dates, going by the rows with most of them."""
    sample = [cells for _, cells in rows[:: 1 + len(rows) // _SAMPLE]]
    marked = [[at for at, cell in enumerate(cells[: 2 * MOST_COLUMNS]) if is_value(cell)] for cells in sample]
    values = Counter(at for places in marked for at in places)
    texts = Counter(
        at
        for cells, places in zip(sample, marked, strict=True)
        for at in values
        if places and at < len(cells) and _is_text(cells[at])
    )
    most = max(values.values(), default=0)
    return sorted(at for at, count in values.items() if count >= texts[at] and 4 * count >= most)


def _is_heading(cells: list[str], places: list[int]) -> bool:
    """It has words over the columns of values, and at most one value there."""
    over = [cells[at] for at in places if at < len(cells)]
    texts = sum(map(_is_text, over))
    return texts > sum(map(is_value, over)) or not any(map(is_value, cells))


def _first_row(rows: list[Row], places: list[int]) -> int:
    """Where the values start. Settings above the table may have a few rows of numbers too."""
    kinds = [_is_heading(cells, places) for _, cells in rows[:_SAMPLE]]
    runs = [(heading, len(list(run))) for heading, run in itertools.groupby(kinds)]
    starts = itertools.accumulate((length for _, length in runs), initial=0)
    blocks = [(start, length) for start, (heading, length) in zip(starts, runs, strict=False) if not heading]
    if not blocks:
        return len(rows)
    start = next(
        (start for start, length in blocks if length > _MOST_SETTING_ROWS),
        max(blocks, key=lambda each: each[1])[0],
    )
    # A remark or a row of blanks among the first rows does not start the table anew.
    for earlier, length in reversed([block for block in blocks if block[0] < start]):
        between = [cells for _, cells in rows[earlier + length : start]]
        if any(2 * sum(map(_is_text, cells[places[0] :])) > max(2, len(places)) for cells in between):
            break
        start = earlier
    # Nor is a lone setting, such as "Year,2019", a row of it.
    while start < len(rows) - 1 and _width(cells := rows[start][1]) <= places[-1] and _is_text(cells[0]):
        start += 1
    return start


def _is_telling(cells: list[str]) -> bool:
    return any(timeliness(cell) == 2 or trophic_level(cell) is not None for cell in cells)


def _are_units(cells: list[str], above: list[str]) -> bool:
    filled = [cell for cell in cells if cell]
    if len(set(filled)) < len(filled) or all(cell[0] in "([" for cell in filled):
        return True
    named = any(trophic_level(cell) is not None for cell in cells)
    return not named and _is_telling(above) and _filled(above) >= len(filled)


def _joined(upper: list[str], lower: list[str]) -> list[str]:
    """Headings of two rows, where a merged cell of the upper one spans several columns."""
    cells = upper + [""] * len(lower)
    spread: Iterable[str] = itertools.accumulate(cells, lambda last, cell: cell or last)
    return [f"{one} {other}".strip() for one, other in zip(spread, lower, strict=False)]


def _headings(above: list[Row], comments: list[Row], width: int) -> tuple[list[str], list[str]]:
    """The names of the columns, and their units."""
    rows = [cells for _, cells in above if _filled(cells) >= min(2, width - 1) and any(map(_is_text, cells))]
    remarks = [cells for _, cells in comments if _width(cells) == width and any(map(_is_text, cells))]
    if not rows or (len(rows) == 1 and remarks and _are_units(rows[0], remarks[-1])):
        rows = remarks + rows
    units: list[str] = []
    while len(rows) > 1 and _are_units(rows[-1], rows[-2]) and _width(rows[-2]) >= width - 1:
        if _filled(rows[-2]) < _filled(rows[-1]):
            return _joined(*rows[-2:]), []
        units = rows.pop()
    names = rows[-1] if rows else []
    # A title with a comma in it.
    if _width(names) < width - 1 and len(names) < width - 1 and not _is_telling(names):
        return [], []
    return [re.sub(r"\s#\s.*", "", name) for name in names], units


def _rise(cells: list[str]) -> bool:
    values = [to_number(cell.replace(",", "."), ".") for cell in cells]
    return all(one <= other for one, other in itertools.pairwise(values))


def _lacks_first_heading(headings: list[str], rows: list[Row], separator: str) -> bool:
    """R leaves out the heading of its row names."""
    sample = [cells for _, cells in rows[:_SAMPLE]]
    if not headings or any(len(cells) != len(headings) + 1 for cells in sample):
        return False
    names, last = [cells[0] for cells in sample], [cells[-1] for cells in sample]
    if len(set(names)) < len(names) or not any(last):
        return False
    if not any(map(is_number, last)) and not _rise(names):
        return False
    if timeliness(headings[0]) == 2:
        # Otherwise the extra column is the last one.
        seconds = [cells[1] for cells in sample]
        return _rise(seconds) or not any(map(is_number, seconds)) or (separator == " " and is_number(last[0]))
    counts_up = names == [str(number + 1) for number in range(len(names))]
    return counts_up or (
        is_number(last[0]) and (separator == " " or (_rise(names) and _is_telling(headings)))
    )


def _turned(page: SplitText) -> SplitText | None:
    """A table with its times along a row, and a row for each population."""
    wide = [cells for _, cells in page.rows[:_SAMPLE] if _filled(cells) > 3]
    if not 2 <= len(wide) < _width(wide[0] if wide else []) - 2 or len(page.rows) > MOST_COLUMNS:
        return None
    if any(is_value(cells[0]) or 2 * sum(map(is_value, cells)) <= _filled(cells) for cells in wide):
        return None
    across = enumerate(itertools.zip_longest(*wide, fillvalue=""), 1)
    return SplitText([(number, list(cells)) for number, cells in across if any(cells)], page.separator)


def _with_named_columns(page: SplitText) -> SplitText:
    """pandas heads columns that have no names 0, 1 and 2, which would pass for a row."""
    line, cells = page.rows[0] if page.rows else (0, [])
    if len(cells) < 3 or cells != ["", *map(str, range(len(cells) - 1))]:
        return page
    names = ["", *(f"column{at + 1}" for at in range(1, len(cells)))]
    return replace(page, rows=[(line, names), *page.rows[1:]])


def _overflows(cells: list[str], width: int) -> bool:
    """With a number past the headings. That is harmless after an empty cell or within a remark."""
    return len(cells) > width and is_number(cells[width]) and not _is_text(cells[width - 1])


def _too_long(row: Row, width: int, separator: str) -> InputError:
    hint = "; a number with a comma in it needs quotes" * (separator == ",")
    return InputError(f"line {row[0]} has {_width(row[1])} values, but there are {width} headings{hint}")


def _squared(
    headings: list[str], units: list[str], rows: list[Row], page: SplitText, notes: list[str]
) -> Grid:
    width = max(len(cells) if len(cells) <= MOST_COLUMNS else _width(cells) for _, cells in rows)
    width = len(headings) if headings and len(headings) <= MOST_COLUMNS else max(width, _width(headings))
    if width > MOST_COLUMNS:
        raise InputError(f"it has {width:,} columns, and the limit is {MOST_COLUMNS}")

    def padded(cells: list[str]) -> list[str]:
        return cells if len(cells) == width else (cells + [""] * width)[:width]

    columns = list(zip(*(padded(cells) for _, cells in rows), strict=True))
    return Grid(padded(headings), padded(units), [line for line, _ in rows], columns, page.separator, notes)


def _is_label(cell: str) -> bool:
    return _is_text(cell) and (cell[0] in "([" or not re.search(r"\d", cell))


def find_grid(page: SplitText) -> Grid:
    notes = []
    if turned := _turned(page):
        page = turned
        notes.append("The times run along a row, so each column is read as a line.")
    page = _with_named_columns(page)
    places = _value_columns(page.rows)
    start = _first_row(page.rows, places)
    above, rows = page.rows[:start], page.rows[start:]
    if not rows:
        raise InputError("it has no rows of numbers; a table needs a time column and one for each population")
    spaced, needed = page.separator == " ", places[-1] + 1
    width = max(needed, _usual_width(rows))
    comments = [row for row in page.comments if row[0] < rows[0][0]]
    headings, units = _headings(above, comments, width if spaced else needed)
    if not headings:
        headings, units = _headings([], comments, width)
    # Units or headings that are partly numbers, as in "d,1000,1000".
    clock = next((at for at in places if timeliness("".join(headings[at : at + 1])) == 2), places[0])
    if len(rows) > 1 and any(map(_is_label, rows[0][1][clock : clock + 1])):
        above, rows = [*above, rows[0]], rows[1:]
        headings, units = (headings, above[-1][1]) if headings else (above[-1][1], [])
    if spaced and len(headings) > max(len(cells) for _, cells in rows):
        headings = []
    if skipped := [line for line, cells in above if cells != headings]:
        notes.append(f"Skipped above the table: {lines_named(skipped)}.")
    rows = [row for row in rows if row[1] != headings] or rows
    if _lacks_first_heading(headings, rows, page.separator):
        headings, units = ["", *headings], ["", *units]
    if spaced and (short := [line for line, cells in rows if len(cells) < needed]):
        notes.append(f"Left out, since spaces do not show which value is missing: {lines_named(short)}.")
        rows = [row for row in rows if len(row[1]) >= needed] or rows
    if headings and (long := next((row for row in rows if _overflows(row[1], len(headings))), None)):
        raise _too_long(long, len(headings), page.separator)
    return _squared(headings, units, rows, page, notes)


def find_plain_grid(page: SplitText) -> Grid:
    """A table whose cells may all be words, so that only its place tells the row of headings."""
    rows = page.rows
    if rows and len(rows[0][1]) == 1 and all(_filled(cells) <= 2 for _, cells in rows):
        # One column, in which a comma is a decimal mark.
        whole = [(line, [page.separator.join(cells).strip(page.separator)]) for line, cells in rows]
        rows = whole if all(is_number(cells[0]) for _, cells in whole[1:]) and page.separator == "," else rows
    width = _usual_width(rows) if rows else 0
    # A title is narrower than the headings. R's lack one, and then only a number tells them from a row.
    wide = (at for at, (_, cells) in enumerate(rows) if _width(cells) >= width - 1)
    start = next(wide, 0)
    if (
        start + 1 < len(rows)
        and _width(rows[start][1]) < width
        and not any(map(is_value, rows[start + 1][1]))
    ):
        start += 1
    headings, body = (rows[start][1] if rows else []), rows[start + 1 :]
    if not any(map(_is_text, headings)) and page.comments and rows:
        headings, body = page.comments[-1][1], rows[start:]
    if not body or any(map(is_number, headings)):
        raise InputError("it needs a row of headings, and at least one row under it")
    if _lacks_first_heading(headings, body, page.separator):
        headings = ["", *headings]
    if long := next((row for row in body if _width(row[1]) > len(headings)), None):
        raise _too_long(long, len(headings), page.separator)
    return _squared(headings, [], body, page, [])
