"""Numbers as they are written in tables, and what a comma or a point in one means."""

import contextlib
import itertools
import math
import re
from collections.abc import Sequence

import numpy as np

from tui_ppca.engine.base import Array

LARGEST = 1e150
MARKS = {"point": ".", "comma": ","}
_BLANKS = r"- -- – — . .. ... ? * na n/a n.a n.a. k.a. <na> nan nat nd n.d. null none missing \n"
_SHEET_ERRORS = "#n/a #na #nv #div/0! #value! #ref! #num! #name? #null!"
_MISSING = {"", "no data", "not counted", *_BLANKS.split(), *_SHEET_ERRORS.split()}
# The true minus sign, and the wide point and digits of East Asian keyboards.
LOOKALIKES = {0x2212: "-", 0xFF0E: "."} | {0xFF10 + digit: str(digit) for digit in range(10)}
# What may part thousands, besides a point or a comma.
_SPACES = "'\u2019 \u00a0\u2009\u202f"


def _other_mark(mark: str) -> str:
    return "," if mark == "." else "."


def _spelling(mark: str) -> re.Pattern[str]:
    """Return the pattern of a number with this decimal mark, and perhaps thousands, an exponent or a %."""
    point = re.escape(mark)
    grouped = rf"[1-9]\d{{0,2}}([{_SPACES}{_other_mark(mark)}])\d{{3}}(?:\1\d{{3}})*"
    digits = rf"(?:\d++|{grouped})(?:{point}\d*+)?|{point}\d++"
    return re.compile(rf"[+-]?(?:{digits})(?:[eE][+-]?\d++)?(?: ?%)?", re.ASCII)


_SPELLINGS = {mark: _spelling(mark) for mark in ".,"}
# What turns a number with each decimal mark into one that Python reads.
_TO_PYTHON = {mark: str.maketrans(mark, ".", _other_mark(mark) + "%" + _SPACES) for mark in ".,"}
_AMBIGUOUS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}", re.ASCII)
_SMALL_WHOLE = re.compile(r"[1-9]\d{0,2}", re.ASCII)
_SAMPLE = 2000


def is_missing(cell: str) -> bool:
    return cell.lower() in _MISSING


def is_number(cell: str) -> bool:
    """Return whether a cell is a number with either decimal mark."""
    return bool(_SPELLINGS["."].fullmatch(cell) or _SPELLINGS[","].fullmatch(cell))


def is_ambiguous(cell: str) -> bool:
    """Return whether a cell is like 1,234 or 1.234, which may be a thousand times larger or smaller."""
    return bool(_AMBIGUOUS.fullmatch(cell))


def _mark_in(ambiguous: str) -> str:
    return ambiguous[-4]


def to_number(cell: str, mark: str) -> float:
    """Return a cell's number, or NaN if it is none or is past `LARGEST`."""
    if not _SPELLINGS[mark].fullmatch(cell):
        return math.nan
    value = float(cell.translate(_TO_PYTHON[mark]))
    return value if abs(value) <= LARGEST else math.nan


def to_numbers(cells: Sequence[str], mark: str) -> Array:
    """Return `to_number` of each cell, faster if all are written as Python would write them."""
    if mark == "." and not re.search(r"[^-+.\deE]", "".join(cells), re.ASCII):
        with contextlib.suppress(ValueError):
            values = np.array([float(cell or "nan") for cell in cells])
            return np.where(np.abs(values) <= LARGEST, values, np.nan)
    return np.array([to_number(cell, mark) for cell in cells])


def proven_mark(cells: Sequence[str]) -> str:
    """Return the decimal mark of the numbers that can be read only one way, or nothing if there are none."""
    votes = {".": 0, ",": 0}
    for cell in cells:
        if ("." in cell or "," in cell) and not is_ambiguous(cell):
            for mark, spelling in _SPELLINGS.items():
                if spelling.fullmatch(cell):
                    votes[mark] += 1
            if sum(votes.values()) > _SAMPLE:
                break
    if not any(votes.values()):
        return ""
    return max(votes, key=votes.__getitem__)


def _are_hundreds(cells: Sequence[str]) -> bool:
    """Return whether the cells are whole counts not far below a thousand, which go up and down."""
    filled = [cell for cell in cells[:_SAMPLE] if not is_missing(cell) and cell != "0"]
    if not filled or not all(map(_SMALL_WHOLE.fullmatch, filled)):
        return False
    values = [int(cell) for cell in filled]
    return bool(np.median(values) >= 100) and values != sorted(values)


def mark_beside_hundreds(cells: Sequence[str]) -> str:
    """Return the decimal mark of a column that goes from the likes of 900 to 1.200 and back, or nothing."""
    sample = cells[:_SAMPLE]
    example = next(filter(is_ambiguous, sample), "")
    if not example:
        return ""
    # How far the column would jump between neighbouring rows, if the ambiguous numbers were fractions.
    jumps = [
        int(whole) / abs(float(other.replace(",", ".")))
        for pair in itertools.pairwise(sample)
        for whole, other in (pair, pair[::-1])
        if _SMALL_WHOLE.fullmatch(whole) and is_ambiguous(other)
    ]
    if jumps and np.median(jumps) > 100:
        return _other_mark(_mark_in(example))
    return ""


def likely_mark(columns: Sequence[Sequence[str]], separator: str) -> str:
    """Return the decimal mark when no number proves it. Whoever writes 7,000 for seven does not write 900."""
    doubtful = [cells for cells in columns if any(map(is_ambiguous, cells))]
    if not doubtful or separator == ",":
        return "."
    ambiguous = [cell for cells in doubtful for cell in cells if is_ambiguous(cell)]
    written = _mark_in(ambiguous[0])
    is_beside_whole = any(_SMALL_WHOLE.fullmatch(cell) for cells in doubtful for cell in cells)
    if written == "." and separator != ";":
        # R and pandas write 9 beside 6.125, but they drop a last 0.
        groups_thousands = is_beside_whole and any(cell.endswith("0") for cell in ambiguous)
    else:
        groups_thousands = is_beside_whole or any(map(_are_hundreds, columns))
    return _other_mark(written) if groups_thousands else written
