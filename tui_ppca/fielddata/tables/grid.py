"""Find the table on a page: its headings, its units, and its rows under any title and settings."""

import itertools
import re
from collections import Counter
from dataclasses import dataclass, replace

from tui_ppca.errors import InputError
from tui_ppca.fielddata.tables.lines import NumberedRow, SplitText, filled_count, is_text, is_value, width_of
from tui_ppca.fielddata.tables.numerals import is_number, to_number
from tui_ppca.fielddata.tables.words import names_a_time, short_list, trophic_level

MOST_COLUMNS = 100
_SAMPLE = 200
_MOST_SETTING_ROWS = 5


def _names_species(cells: list[str]) -> bool:
    return any(trophic_level(cell) is not None for cell in cells)


def _names_time_or_species(cells: list[str]) -> bool:
    """Return whether a row names a time or a species, as only headings would."""
    return any(map(names_a_time, cells)) or _names_species(cells)


def _are_units(cells: list[str], above: list[str]) -> bool:
    """Return whether a row holds units for the row above: it repeats itself, has brackets, or says less."""
    filled = [cell for cell in cells if cell]
    if len(set(filled)) < len(filled) or all(cell[0] in "([" for cell in filled):
        return True
    return not _names_species(cells) and _names_time_or_species(above) and filled_count(above) >= len(filled)


def _joined(upper: list[str], lower: list[str]) -> list[str]:
    """Return headings of two rows as one. A merged cell of the upper row spans several columns."""
    joined = []
    spanning = ""
    for column, heading in enumerate(lower):
        if column < len(upper) and upper[column]:
            spanning = upper[column]
        joined.append(f"{spanning} {heading}".strip())
    return joined


def _find_headings(
    above: list[NumberedRow], comments: list[NumberedRow], width: int
) -> tuple[list[str], list[str]]:
    """Return the names of the columns and their units, from the rows and the comments above a table."""
    rows = [
        cells for _, cells in above if filled_count(cells) >= min(2, width - 1) and any(map(is_text, cells))
    ]
    remarks = [cells for _, cells in comments if width_of(cells) == width and any(map(is_text, cells))]
    if not rows or (len(rows) == 1 and remarks and _are_units(rows[0], remarks[-1])):
        rows = remarks + rows
    if not rows:
        return [], []
    units: list[str] = []
    while len(rows) > 1 and _are_units(rows[-1], rows[-2]) and width_of(rows[-2]) >= width - 1:
        if filled_count(rows[-2]) < filled_count(rows[-1]):
            return _joined(rows[-2], rows[-1]), []
        units = rows.pop()
    names = rows[-1]
    if len(names) < width - 1 and not _names_time_or_species(names):
        # It is a title with a comma in it.
        return [], []
    without_comments = [re.sub(r"\s#\s.*", "", name) for name in names]
    return without_comments, units


def _never_fall(cells: list[str]) -> bool:
    """Return whether the cells are numbers, each at least the one before."""
    values = [to_number(cell.replace(",", "."), ".") for cell in cells]
    return all(earlier <= later for earlier, later in itertools.pairwise(values))


def _lacks_first_heading(headings: list[str], sample: list[list[str]], separator: str) -> bool:
    """Return whether rows have a cell more than the headings because R left out that of its row names."""
    if not headings or any(len(cells) != len(headings) + 1 for cells in sample):
        return False
    firsts = [cells[0] for cells in sample]
    lasts = [cells[-1] for cells in sample]
    if len(set(firsts)) < len(firsts) or not any(lasts):
        return False
    if not any(map(is_number, lasts)) and not _never_fall(firsts):
        return False
    if separator == " " and is_number(lasts[0]):
        return True
    if names_a_time(headings[0]):
        # Unless the second cells can be that time, the extra column is the last one.
        seconds = [cells[1] for cells in sample]
        return _never_fall(seconds) or not any(map(is_number, seconds))
    if firsts == [str(number + 1) for number in range(len(firsts))]:
        return True
    return is_number(lasts[0]) and _never_fall(firsts) and _names_time_or_species(headings)


@dataclass(frozen=True)
class CellGrid:
    """Holds a table's cells as columns of one length, with notes on what was left out to make it so."""

    # As many as the columns; each may be empty.
    headings: list[str]
    units: list[str]
    lines: list[int]
    columns: list[tuple[str, ...]]
    separator: str
    notes: list[str]


def lines_named(numbers: list[int]) -> str:
    """Return such as "line 3" or "lines 3 and 4"."""
    noun = "lines" if len(numbers) > 1 else "line"
    return f"{noun} {short_list(numbers)}"


def _usual_width(rows: list[NumberedRow]) -> int:
    widths = Counter(width_of(cells) for _, cells in rows[:_SAMPLE])
    return widths.most_common(1)[0][0]


def _value_columns(rows: list[NumberedRow]) -> list[int]:
    """Return the places of the columns that hold numbers or dates, going by the rows that have any."""
    values: Counter[int] = Counter()
    texts: Counter[int] = Counter()
    for _, whole_row in rows[:: 1 + len(rows) // _SAMPLE]:
        cells = whole_row[: 2 * MOST_COLUMNS]
        places = [place for place, cell in enumerate(cells) if is_value(cell)]
        if places:
            values.update(places)
            texts.update(place for place, cell in enumerate(cells) if is_text(cell))
    most = max(values.values(), default=0)
    return sorted(place for place, count in values.items() if count >= texts[place] and 4 * count >= most)


def _is_mostly_text(cells: list[str], places: list[int]) -> bool:
    """Return whether a row has more words than values in the columns of values, or has no value at all."""
    over = [cells[place] for place in places if place < len(cells)]
    return sum(map(is_text, over)) > sum(map(is_value, over)) or not any(map(is_value, cells))


def _blocks_of_values(rows: list[NumberedRow], places: list[int]) -> list[range]:
    """Return each unbroken run of rows of values among the first rows."""
    blocks = []
    start = 0
    for is_worded, run in itertools.groupby(_is_mostly_text(cells, places) for _, cells in rows[:_SAMPLE]):
        stop = start + len(list(run))
        if not is_worded:
            blocks.append(range(start, stop))
        start = stop
    return blocks


def _first_row(rows: list[NumberedRow], places: list[int]) -> int:
    """Return where the table's values start. Settings above it may have a few rows of numbers too."""
    blocks = _blocks_of_values(rows, places)
    if not blocks:
        return len(rows)
    long_blocks = [block for block in blocks if len(block) > _MOST_SETTING_ROWS]
    main = long_blocks[0] if long_blocks else max(blocks, key=len)
    start = main.start

    def has_headings(cells: list[str]) -> bool:
        return 2 * sum(map(is_text, cells[places[0] :])) > max(2, len(places))

    def is_setting(cells: list[str]) -> bool:
        return width_of(cells) <= places[-1] and is_text(cells[0])

    # A remark or a row of blanks among the first rows does not start the table anew.
    for earlier in reversed(blocks[: blocks.index(main)]):
        if any(has_headings(cells) for _, cells in rows[earlier.stop : start]):
            break
        start = earlier.start
    # Nor is a lone setting, such as "Year,2019", a row of it.
    while start < len(rows) - 1 and is_setting(rows[start][1]):
        start += 1
    return start


def _transposed(page: SplitText) -> SplitText | None:
    """Return the page with its columns as rows, if its times run along a row and each population has one."""
    wide = [cells for _, cells in page.rows[:_SAMPLE] if filled_count(cells) > 3]
    if len(wide) < 2 or len(wide) >= width_of(wide[0]) - 2 or len(page.rows) > MOST_COLUMNS:
        return None
    if any(is_value(cells[0]) or 2 * sum(map(is_value, cells)) <= filled_count(cells) for cells in wide):
        return None
    columns = enumerate(itertools.zip_longest(*wide, fillvalue=""), 1)
    return SplitText([(number, list(cells)) for number, cells in columns if any(cells)], page.separator)


def _with_named_columns(page: SplitText) -> SplitText:
    """Return the page with names in place of pandas' headings 0, 1 and 2, which would pass for a row."""
    if not page.rows:
        return page
    line, cells = page.rows[0]
    if len(cells) < 3 or cells != ["", *map(str, range(len(cells) - 1))]:
        return page
    names = ["", *(f"column{place + 1}" for place in range(1, len(cells)))]
    return replace(page, rows=[(line, names), *page.rows[1:]])


def _starts_with_labels(rows: list[NumberedRow], headings: list[str], places: list[int]) -> bool:
    """Return whether the first row holds units or headings that are partly numbers, as in "d,1000,1000"."""
    times = [place for place in places if place < len(headings) and names_a_time(headings[place])]
    place = (times or places)[0]
    _, cells = rows[0]
    if len(rows) == 1 or place >= len(cells) or not is_text(cells[place]):
        return False
    return cells[place][0] in "([" or not re.search(r"\d", cells[place])


def _check_no_overflow(rows: list[NumberedRow], width: int, separator: str) -> None:
    """Refuse a number past the headings. One that is within a remark does no harm."""
    for line, cells in rows:
        if len(cells) > width and is_number(cells[width]) and not is_text(cells[width - 1]):
            message = f"line {line} has {width_of(cells)} values, but there are {width} headings"
            if separator == ",":
                message += "; a number with a comma in it needs quotes"
            raise InputError(message)


def _rectangular(
    headings: list[str], units: list[str], rows: list[NumberedRow], separator: str, notes: list[str]
) -> CellGrid:
    """Return the grid in which the headings, the units and every row have one length."""
    if 0 < len(headings) <= MOST_COLUMNS:
        width = len(headings)
    else:
        # Empty cells at the end of a row do not count against the limit.
        lengths = (len(cells) if len(cells) <= MOST_COLUMNS else width_of(cells) for _, cells in rows)
        width = max(width_of(headings), max(lengths))
    if width > MOST_COLUMNS:
        raise InputError(f"it has {width:,} columns, and the limit is {MOST_COLUMNS}")

    def padded(cells: list[str]) -> list[str]:
        return cells if len(cells) == width else (cells + [""] * width)[:width]

    columns = list(zip(*(padded(cells) for _, cells in rows), strict=True))
    return CellGrid(padded(headings), padded(units), [line for line, _ in rows], columns, separator, notes)


def find_grid(page: SplitText) -> CellGrid:
    """Return the table that a page holds, without whatever stands above it."""
    notes = []
    turned = _transposed(page)
    if turned:
        page = turned
        notes.append("The times run along a row, so each column is read as a line.")
    page = _with_named_columns(page)
    places = _value_columns(page.rows)
    start = _first_row(page.rows, places)
    above = page.rows[:start]
    rows = page.rows[start:]
    if not rows:
        raise InputError("it has no rows of numbers; a table needs a time column and one for each population")

    is_spaced = page.separator == " "
    least_width = places[-1] + 1
    width = max(least_width, _usual_width(rows))
    first_line, _ = rows[0]
    comments = [(line, cells) for line, cells in page.comments if line < first_line]
    headings, units = _find_headings(above, comments, width if is_spaced else least_width)
    if not headings:
        headings, units = _find_headings([], comments, width)
    if _starts_with_labels(rows, headings, places):
        above.append(rows.pop(0))
        _, labels = above[-1]
        if headings:
            units = labels
        else:
            headings = labels
    if is_spaced and len(headings) > max(len(cells) for _, cells in rows):
        headings = []
    skipped = [line for line, cells in above if cells != headings]
    if skipped:
        notes.append(f"Skipped above the table: {lines_named(skipped)}.")

    rows = [(line, cells) for line, cells in rows if cells != headings] or rows
    if _lacks_first_heading(headings, [cells for _, cells in rows[:_SAMPLE]], page.separator):
        headings = ["", *headings]
        units = ["", *units]
    short = [line for line, cells in rows if len(cells) < least_width]
    if is_spaced and short:
        notes.append(f"Left out, since spaces do not show which value is missing: {lines_named(short)}.")
        rows = [(line, cells) for line, cells in rows if len(cells) >= least_width] or rows
    if headings:
        _check_no_overflow(rows, len(headings), page.separator)
    return _rectangular(headings, units, rows, page.separator, notes)
