"""Split the lines of a text table into cells, and find what separates them.

Field tables, grids and lists of points all split their lines here. Each decides for itself what a value is.
"""

import csv
from collections import Counter
from collections.abc import Callable, Sequence

from tui_ppca.errors import InputError

# These are never part of a number or a date, as a space or a comma can be.
_SURE_SEPARATORS = ";\t|"
SEPARATORS = _SURE_SEPARATORS + " ,"
# So much of a line tells how it is split.
SAMPLE_CHARACTERS = 2000


def split_line(line: str, separator: str, quotes_must_close: bool = False) -> list[str]:
    """Return a line's cells, without their quotes but perhaps with spaces around them.

    A space as the separator stands for any run of spaces and tabs.
    """
    if separator == " ":
        line = line.replace("\t", " ")
    if '"' not in line:
        # This is what csv would give, in a fraction of the time.
        cells = line.split(separator)
        return list(filter(None, cells)) if separator == " " else cells
    try:
        cells = next(csv.reader([line.strip(" ") + "\n"], delimiter=separator, skipinitialspace=True))
    except csv.Error as error:
        raise InputError(f"it is not a table ({error})") from None
    # The line feed stays in the last cell only if its quotes are still open.
    if quotes_must_close and cells[-1].endswith("\n"):
        raise InputError("it has a quotation mark that is not closed on its line")
    cells[-1] = cells[-1].removesuffix("\n")
    return cells


def find_separator(
    lines: Sequence[str],
    is_value: Callable[[str], bool],
    split: Callable[[str, str], list[str]] = split_line,
) -> str | None:
    """Return the separator that gives these lines the most values, or None if none splits any line.

    A tie goes to the one that gives the most rows of one length, and then to the one with the fewest cells.
    """
    scores = {}
    for separator in SEPARATORS:
        rows = [split(line[:SAMPLE_CHARACTERS], separator) for line in lines]
        split_rows = [[cell.strip() for cell in cells] for cells in rows if len(cells) > 1]
        if not split_rows:
            continue
        # Split at its spaces, "40.000, 2" would give forty thousand with a decimal comma.
        values = [sum(is_value(cell) and not cell.endswith(",") for cell in cells) for cells in split_rows]
        if separator in _SURE_SEPARATORS and 2 * sum(count > 1 for count in values) > len(lines):
            return separator
        rows_of_one_length = max(Counter(map(len, split_rows)).values())
        scores[separator] = (sum(values), rows_of_one_length, -sum(map(len, rows)))
    return max(scores, key=scores.__getitem__, default=None)
