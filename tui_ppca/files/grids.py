"""Read a plain grid of numbers, or an ESRI ASCII grid. A cell with no data is NaN."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from tui_ppca.engine.base import Array
from tui_ppca.errors import InputError, quoted
from tui_ppca.files.delimited import SAMPLE_CHARACTERS, find_separator, split_line
from tui_ppca.files.grid_labels import Warn, without_labels
from tui_ppca.runs.snapshot import check_size

_NO_DATA = {"", "na", "n/a", "#n/a", "nan", "null", "none", "*", "--"}
_LOGICAL = {"true": 1.0, "false": 0.0}
# A spreadsheet's errors, such as #N/A and #REF!, are cells.
_COMMENT = re.compile(r"\s*(?:#(?!N/A|[A-Z/0]+[!?])|%|//|```|sep=)")
_ESRI_KEYS = {
    *("ncols", "nrows", "xllcorner", "yllcorner", "xllcenter", "yllcenter"),
    *("cellsize", "dx", "dy", "nodata_value"),
}
_ESRI_DEFAULT_NO_DATA = -9999.0
_SAMPLE_LINES = 9
# These find a cell among others, each on a line of its own.
_WHOLE = re.compile(r"(?m)^ *-?\d+ *$")
_MAYBE_THOUSANDS = re.compile(r"(?m)^ *(-?[1-9]\d{0,2}[.,]\d{3}) *$")
_MARKED = re.compile(r"[.,]\d")


@dataclass(frozen=True)
class _GridLine:
    """A line of the file, with its number."""

    number: int
    text: str

    def words(self, separator: str) -> list[str]:
        return _words(self.text, separator)


def _words(text: str, separator: str) -> list[str]:
    """Return a line's cells. Where spaces separate them, any kind of space will do."""
    if separator == " ":
        text = text.replace('"', "")
        if not text.isascii():
            text = " ".join(text.split())
    return split_line(text, separator)


def _number(word: str) -> float | None:
    """Return a cell's number, NaN if it says that it has no data, or None if it is other text."""
    word = word.strip().replace("−", "-")
    if word.lower() in _NO_DATA:
        return math.nan
    if word.lower() in _LOGICAL:
        return _LOGICAL[word.lower()]
    try:
        return float(word.replace(",", "."))
    except ValueError:
        return None


def _numbers(line: _GridLine, words: list[str]) -> Array:
    """Return a line's cells as numbers, or refuse the first that is none."""
    try:
        return np.array(words, float)
    except ValueError:
        numbers = [_number(word) for word in words]
    if None in numbers:
        place = numbers.index(None)
        raise InputError(f"line {line.number} has {quoted(words[place])} in place {place + 1}, not a number")
    return np.array(numbers, float)


def equals_no_data(numbers: Array, no_data: float) -> Array:
    """Return where the numbers are the one that a file's header gives for cells with no data."""
    if numbers.dtype.kind != "f":
        return np.asarray(numbers == no_data)
    # Programs write the header's value to other digits than the cells'.
    return np.isclose(numbers.astype(float, copy=False), no_data, rtol=1e-6, atol=0)


def _esri_side(header: dict[str, float], key: str) -> int:
    if not header.get(key, math.nan).is_integer():
        raise InputError(f"an ESRI grid needs a line such as '{key} 100'")
    return int(header[key])


def _parse_esri(lines: list[_GridLine]) -> Array:
    """Return the cells of an ESRI grid. Only its header gives the rows, whatever the lines are."""
    header = {}
    values = []
    for line in lines:
        words = line.text.split()
        if words[0].lower() not in _ESRI_KEYS:
            values.append(_numbers(line, words))
        elif len(words) == 2 and not values:
            header[words[0].lower()] = float(_numbers(line, ["0", words[1]])[1])
        else:
            raise InputError(f"line {line.number} should be a name and one number, above the cells")
    width, height = check_size((_esri_side(header, "ncols"), _esri_side(header, "nrows")))
    count = sum(map(len, values))
    if count != width * height:
        raise InputError(
            f"its header gives {width}x{height} = {width * height:,} cells, but it has {count:,}"
        )
    grid = np.concatenate(values).reshape(height, width)
    grid[equals_no_data(grid, header.get("nodata_value", _ESRI_DEFAULT_NO_DATA))] = math.nan
    return grid


def _without_spacing(text: str) -> str:
    """Return the start of a line without the spaces and tabs that could be mistaken for its separator."""
    text = text[:SAMPLE_CHARACTERS]
    # Tabs at the ends of a line with spaces in it are a margin, not empty cells.
    if " " in text.strip():
        text = text.strip()
    # Split at its space, "0 ,1" would give a tenth.
    return re.sub(" +,", ",", text)


def _separator(lines: list[_GridLine]) -> str:
    """Return what separates the cells. The lines from the middle on decide, since a title may differ."""
    middle = len(lines) // 2
    sample = [_without_spacing(line.text) for line in lines[middle : middle + _SAMPLE_LINES]]
    return find_separator(sample, lambda word: _number(word) is not None, _words) or " "


def _is_heading(words: list[str], width: int) -> bool:
    """Return whether a line above the cells is a title or names the columns, and is not a row with a typo."""
    numbers = [_number(word) for word in words]
    texts = numbers.count(None)
    if len(words) != width:
        return texts > 0 and numbers[0] is None
    return texts > sum(number is not None and not math.isnan(number) for number in numbers)


def _blank_cells(words: list[str], numbers: Array) -> Array:
    """Return which of a line's cells hold nothing at all, as opposed to a word for no data."""
    if not np.isnan(numbers).any():
        return np.zeros(len(words), bool)
    return np.array([not word.strip() for word in words])


def _without_padding(grid: Array, is_blank: Array, warn: Warn) -> Array:
    """Return the grid without the blank rows and columns around it, unless blank cells are its background."""
    rows = np.flatnonzero(~is_blank.all(axis=1))
    columns = np.flatnonzero(~is_blank.all(axis=0))
    if not len(rows):
        return grid
    within = np.s_[rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1]
    inner = grid[within]
    if inner.shape == grid.shape or is_blank[within].any():
        return grid
    warn(f"the empty rows and columns around its {inner.shape[1]}x{inner.shape[0]} cells are left out")
    return inner


def _has_a_digit_for_each_cell(lines: list[_GridLine]) -> bool:
    """Return whether the rows are written with no separator at all, as in 00120."""
    texts = [line.text.strip() for line in lines]
    if not all(text.isascii() and text.isdigit() and len(text) == len(texts[0]) for text in texts):
        return False
    return len(texts[0]) > 3 or any(text.startswith("0") for text in texts)


def _check_thousands(rows: Iterable[list[str]], warn: Warn) -> None:
    """Refuse or doubt a grid in which every point or comma could set off thousands, as in 1,250."""
    suspect = ""
    has_whole = False
    for words in rows:
        cells = "\n".join(words)
        has_whole = has_whole or bool(_WHOLE.search(cells))
        if "." not in cells and "," not in cells:
            continue
        if _MARKED.search(_MAYBE_THOUSANDS.sub("", cells)):
            return
        # A program that writes 950 for a whole number would not write 1.250 for a fraction.
        found = (cell for cell in _MAYBE_THOUSANDS.findall(cells) if "," in cell or cell.endswith("0"))
        suspect = suspect or next(found, "")
    fraction = f"{_number(suspect):g}"
    if suspect and has_whole:
        whole = re.sub("[.,]", "", suspect)
        raise InputError(
            f"{quoted(suspect)} could mean {whole} or {fraction}; save it with no thousands separators, "
            "or with another number of decimals"
        )
    if "," in suspect:
        warn(f"its commas are read as decimal marks, so {quoted(suspect)} is {fraction}")


def _parse_plain(lines: list[_GridLine], warn: Warn) -> Array:
    """Return the cells of a grid that has a line for each row, below any headings."""
    if _has_a_digit_for_each_cell(lines):
        lines = [_GridLine(line.number, " ".join(line.text)) for line in lines]
    separator = _separator(lines)
    width = len(lines[len(lines) // 2].words(separator))
    check_size((max(1, width), len(lines)), np.dtype(float).itemsize)
    heading = None
    rows: list[Array] = []
    blanks: list[Array] = []
    has_begun = False
    for line in lines:
        words = line.words(separator)
        if not has_begun and _is_heading(words, width):
            warn(f"line {line.number} is a heading, and is left out")
            heading = words if len(words) >= width - 1 else heading
            # Blank rows may part a title from the heading.
            rows.clear()
            blanks.clear()
        elif not rows and not "".join(words).strip() and len(words) != width:
            continue
        elif len(words) == width:
            rows.append(_numbers(line, words))
            blanks.append(_blank_cells(words, rows[-1]))
            has_begun = has_begun or not blanks[-1].all()
        else:
            raise InputError(
                f"line {line.number} is {len(words):,} wide, but other rows have {width:,} cells"
            )
    if not rows or not width:
        raise InputError("it holds no numbers")
    _check_thousands((line.words(separator) for line in lines[-len(rows) :]), warn)
    grid = _without_padding(np.array(rows), np.array(blanks), warn)
    return without_labels(grid, heading, warn)


def parse_grid(text: str, warn: Warn) -> Array:
    """Return the cells of a grid as [row, column], with the file's first row at the top."""
    lines = [
        _GridLine(number, line)
        for number, line in enumerate(text.split("\n"), 1)
        if line.strip(" \xa0") and not _COMMENT.match(line)
    ]
    if not any(line.text.strip() for line in lines):
        raise InputError("it holds no numbers")
    filled = [line for line in lines if line.text.strip()]
    if filled[0].text.split()[0].lower() in _ESRI_KEYS:
        grid = _parse_esri(filled)
    else:
        grid = _parse_plain(lines, warn)
    if np.isnan(grid).all():
        raise InputError("it holds no numbers")
    return grid
