"""Numbers as they are written in tables, and what a comma or a point in one means."""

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
_SPACES = "'\u2019 \u00a0\u2009\u202f"


def _spelling(mark: str) -> re.Pattern[str]:
    grouping, point = _SPACES + ".,".replace(mark, ""), re.escape(mark)
    grouped = rf"[1-9]\d{{0,2}}([{grouping}])\d{{3}}(?:\1\d{{3}})*"
    return re.compile(
        rf"[+-]?(?:(?:\d++|{grouped})(?:{point}\d*+)?|{point}\d++)(?:[eE][+-]?\d++)?(?: ?%)?", re.ASCII
    )


_SPELLINGS = {mark: _spelling(mark) for mark in ".,"}
_BARE = {
    mark: str.maketrans({mark: ".", other: None, "%": None} | dict.fromkeys(_SPACES))
    for mark, other in (".,", ",.")
}
_TWO_FACED = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}", re.ASCII)
_SMALL_WHOLE = re.compile(r"[1-9]\d{0,2}", re.ASCII)
_SAMPLE = 2000


def is_missing(cell: str) -> bool:
    return cell.lower() in _MISSING


def is_number(cell: str) -> bool:
    return bool(_SPELLINGS["."].fullmatch(cell) or _SPELLINGS[","].fullmatch(cell))


def is_two_faced(cell: str) -> bool:
    """Like 1,234 and 1.234, which may be a thousand times larger or smaller."""
    return bool(_TWO_FACED.fullmatch(cell))


def to_number(cell: str, mark: str) -> float:
    """NaN for anything else."""
    value = float(cell.translate(_BARE[mark])) if _SPELLINGS[mark].fullmatch(cell) else math.nan
    return value if abs(value) <= LARGEST else math.nan


def to_numbers(cells: Sequence[str], mark: str) -> Array:
    if mark == "." and not re.search(r"[^-+.\deE]", "".join(cells), re.ASCII):
        try:
            values = np.array([float(cell or "nan") for cell in cells])
            return np.where(np.abs(values) <= LARGEST, values, np.nan)
        except ValueError:
            pass
    return np.array([to_number(cell, mark) for cell in cells])


def proven_mark(cells: Sequence[str]) -> str:
    """The decimal mark by the numbers that can be read only one way; empty if there are none."""
    votes = {".": 0, ",": 0}
    for cell in cells:
        if ("." in cell or "," in cell) and not is_two_faced(cell):
            for mark, spelling in _SPELLINGS.items():
                votes[mark] += bool(spelling.fullmatch(cell))
            if sum(votes.values()) > _SAMPLE:
                break
    return max(votes, key=votes.__getitem__) if any(votes.values()) else ""


def _are_hundreds(cells: Sequence[str]) -> bool:
    """Whole counts not far below a thousand, which go up and down."""
    filled = [cell for cell in cells[:_SAMPLE] if not is_missing(cell) and cell != "0"]
    if not filled or not all(map(_SMALL_WHOLE.fullmatch, filled)):
        return False
    values = list(map(int, filled))
    return bool(np.median(values) >= 100) and values != sorted(values)


def mark_beside_hundreds(cells: Sequence[str]) -> str:
    """The decimal mark of a column that goes from the likes of 900 to 1.200 and back; else empty."""
    sample = cells[:_SAMPLE]
    if not (marked := list(filter(is_two_faced, sample))):
        return ""
    jumps = [
        int(whole) / abs(float(other.replace(",", ".")))
        for pair in itertools.pairwise(sample)
        for whole, other in (pair, pair[::-1])
        if _SMALL_WHOLE.fullmatch(whole) and is_two_faced(other)
    ]
    return ".,".replace(marked[0][-4], "") if jumps and np.median(jumps) > 100 else ""


def likely_mark(columns: Sequence[Sequence[str]], separator: str) -> str:
    """The decimal mark when no number proves it. Whoever writes 7,000 for seven does not write 900."""
    doubtful = [(cells, found) for cells in columns if (found := list(filter(is_two_faced, cells)))]
    if not doubtful or separator == ",":
        return "."
    written = doubtful[0][1][0][-4]
    beside = any(any(map(_SMALL_WHOLE.fullmatch, cells)) for cells, _ in doubtful)
    grouped = beside or any(map(_are_hundreds, columns))
    if written == "." and separator != ";":
        # R and pandas write 9 beside 6.125, but they drop a last 0.
        grouped = beside and any(cell[-1] == "0" for _, found in doubtful for cell in found)
    return ".,".replace(written, "") if grouped else written
