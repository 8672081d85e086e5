"""Find the headings and the units among the rows above a table."""

import itertools
import re

from tui_ppca.fielddata.tables.lines import NumberedRow, filled_count, is_text, width_of
from tui_ppca.fielddata.tables.numerals import is_number, to_number
from tui_ppca.fielddata.tables.words import names_a_time, trophic_level


def _names_species(cells: list[str]) -> bool:
    return any(trophic_level(cell) is not None for cell in cells)


def _is_telling(cells: list[str]) -> bool:
    """Return whether a row names a time or a species, as only headings would."""
    return any(map(names_a_time, cells)) or _names_species(cells)


def _are_units(cells: list[str], above: list[str]) -> bool:
    """Return whether a row holds units for the row above: it repeats itself, has brackets, or says less."""
    filled = [cell for cell in cells if cell]
    if len(set(filled)) < len(filled) or all(cell[0] in "([" for cell in filled):
        return True
    return not _names_species(cells) and _is_telling(above) and filled_count(above) >= len(filled)


def _joined(upper: list[str], lower: list[str]) -> list[str]:
    """Return headings of two rows as one. A merged cell of the upper row spans several columns."""
    joined = []
    spanning = ""
    for column, heading in enumerate(lower):
        if column < len(upper) and upper[column]:
            spanning = upper[column]
        joined.append(f"{spanning} {heading}".strip())
    return joined


def find_headings(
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
    if len(names) < width - 1 and not _is_telling(names):
        # It is a title with a comma in it.
        return [], []
    without_comments = [re.sub(r"\s#\s.*", "", name) for name in names]
    return without_comments, units


def _never_fall(cells: list[str]) -> bool:
    """Return whether the cells are numbers, each at least the one before."""
    values = [to_number(cell.replace(",", "."), ".") for cell in cells]
    return all(earlier <= later for earlier, later in itertools.pairwise(values))


def lacks_first_heading(headings: list[str], sample: list[list[str]], separator: str) -> bool:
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
    return is_number(lasts[0]) and _never_fall(firsts) and _is_telling(headings)
