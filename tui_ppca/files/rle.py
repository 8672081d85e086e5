"""Golly's run-length encoded patterns."""

import re
import string
from collections.abc import Callable, Iterator
from typing import BinaryIO

import numpy as np

from tui_ppca.engine.base import Array
from tui_ppca.errors import InputError, quoted
from tui_ppca.models.lattice import Size
from tui_ppca.runs.snapshot import LONGEST_SIDE, check_size

_LETTERS = string.ascii_uppercase[:24]
_PREFIXES = "pqrstuvwxy"
_CODES = [".", *(prefix + letter for prefix in ("", *_PREFIXES) for letter in _LETTERS)][:256]
# Golly takes a prefix with no capital after it for a live cell: old collections mark cells with x and y.
_STATES = {code: state for state, code in enumerate(_CODES)} | {"b": 0} | dict.fromkeys("o" + _PREFIXES, 1)
_HEADER = re.compile(r"x\s*=\s*(\d{1,30})\s*,\s*y\s*=\s*(\d{1,30})\s*(,.*)?", re.IGNORECASE | re.ASCII)
_RUN = re.compile(r"([0-9]*)([p-y][A-X]|[^0-9]|$)")
_LINE_LENGTH = 70
_MOST_DIGITS = 9


def _split(text: str) -> tuple[Size, str]:
    """Return the size in a pattern's header, which may be left out, and its runs without spaces."""
    lines = [line for line in map(str.strip, text.split("\n")) if line and not line.startswith("#")]
    if not lines:
        raise InputError("it holds no pattern")
    size = (1, 1)
    header = _HEADER.fullmatch(lines[0])
    if header:
        size = check_size((max(1, int(header[1])), max(1, int(header[2]))))
        del lines[0]
    elif "=" in lines[0].partition("!")[0]:
        raise InputError(f"an RLE header is a line such as 'x = 3, y = 2', not {quoted(lines[0])}")
    return size, "".join("".join(lines).split())


def _counts_and_codes(runs: str) -> Iterator[tuple[int, str]]:
    """Yield each run's length and its code."""
    for run in _RUN.finditer(runs):
        digits, code = run.groups()
        if digits and not code:
            raise InputError(f"it is cut off after the count {quoted(digits)}")
        if len(digits) > _MOST_DIGITS:
            yield LONGEST_SIDE + 1, code
        elif code:
            yield int(digits or 1), code


def _parse_rows(runs: str) -> tuple[dict[int, bytearray], int]:
    """Return the rows that have live cells, by number, and the number of the row in which the runs end."""
    rows: dict[int, bytearray] = {}
    row = 0
    column = 0
    for count, code in _counts_and_codes(runs):
        if code == "$":
            row += count
            column = 0
            continue
        if code not in _STATES:
            raise InputError(
                f"{quoted(code)} in row {row + 1} is not a state; RLE uses . b, o to y, A to X and pA to yO"
            )
        if column + count > LONGEST_SIDE or row >= LONGEST_SIDE:
            raise InputError(f"the pattern is larger than the limit of {LONGEST_SIDE:,} cells a side")
        if _STATES[code]:
            cells = rows.setdefault(row, bytearray())
            cells += bytes(column - len(cells))
            cells += bytes([_STATES[code]]) * count
        column += count
    return rows, row


def parse_rle(text: str, warn: Callable[[str], object] = lambda _: None) -> Array:
    """Return the cells of a pattern. The header's size counts as a minimum, since it may be wrong."""
    (width, height), runs = _split(text)
    body, end, _ = runs.partition("!")
    rows, last_row = _parse_rows(body)
    width = max([width, *map(len, rows.values())])
    height = max([height, *(row + 1 for row in rows)])
    check_size((width, height))
    if not end:
        where = f"the pattern ends in row {last_row + 1:,} with no '!'"
        warn(f"{where}, so it may be cut off; the rest is left empty")
    pattern = np.zeros((height, width), np.uint8)
    for row, cells in rows.items():
        pattern[row, : len(cells)] = np.frombuffer(cells, np.uint8)
    return pattern


def _counted(count: int, code: str) -> str:
    return f"{count}{code}" if count > 1 else code


def _runs(cells: Array) -> Iterator[str]:
    """Yield the runs that spell these cells, leaving out the background at the end of each row."""
    last_row = 0
    for row in np.flatnonzero(cells.any(axis=1)).tolist():
        if row > last_row:
            yield _counted(row - last_row, "$")
        last_row = row
        last_column = np.flatnonzero(cells[row])[-1]
        states = cells[row, : last_column + 1]
        starts = np.append(0, np.flatnonzero(states[1:] != states[:-1]) + 1)
        counts = np.diff(starts, append=len(states))
        for state, count in zip(states[starts].tolist(), counts.tolist(), strict=True):
            yield _counted(count, _CODES[state])
    yield "!"


def write_rle(file: BinaryIO, cells: Array, comment: str) -> None:
    """Write the cells as a pattern that Golly opens."""
    # Without a rule Golly assumes Life, and refuses a third state. This is a Generations rule of N states.
    rule = f"//{max(3, int(cells.max()) + 1)}"
    height, width = cells.shape
    file.write(f"#C {comment}\nx = {width}, y = {height}, rule = {rule}\n".encode())
    line = ""
    for run in _runs(cells):
        if len(line) + len(run) > _LINE_LENGTH:
            file.write(f"{line}\n".encode())
            line = ""
        line += run
    file.write(f"{line}\n".encode())
