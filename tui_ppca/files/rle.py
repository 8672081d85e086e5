"""Golly's run-length encoded patterns."""

import re
import string
from collections.abc import Callable, Iterator
from typing import BinaryIO

import numpy as np

from tui_ppca.engine.base import Array
from tui_ppca.errors import InputError, quoted
from tui_ppca.runs.snapshot import LONGEST_SIDE, check_size

_LETTERS = string.ascii_uppercase[:24]
_PREFIXES = "pqrstuvwxy"
_CODES = [".", *(prefix + letter for prefix in ("", *_PREFIXES) for letter in _LETTERS)][:256]
# Golly takes a prefix with no capital after it for a live cell: old collections mark cells with x and y.
_STATES = {code: state for state, code in enumerate(_CODES)} | {"b": 0} | dict.fromkeys("o" + _PREFIXES, 1)
_HEADER = re.compile(r"x\s*=\s*(\d{1,30})\s*,\s*y\s*=\s*(\d{1,30})\s*(,.*)?", re.IGNORECASE | re.ASCII)
_RUN = re.compile(r"([0-9]*)([p-y][A-X]|[^0-9]|$)")
_LINE_LENGTH = 70


def _split(text: str) -> tuple[tuple[int, int], str]:
    """The size in the header, which may be left out, and the runs."""
    lines = [line for line in map(str.strip, text.split("\n")) if line and not line.startswith("#")]
    if not lines:
        raise InputError("it holds no pattern")
    size = (1, 1)
    if header := _HEADER.fullmatch(lines[0]):
        size, lines = check_size((max(1, int(header[1])), max(1, int(header[2])))), lines[1:]
    elif "=" in lines[0].partition("!")[0]:
        raise InputError(f"an RLE header is a line such as 'x = 3, y = 2', not {quoted(lines[0])}")
    return size, "".join("".join(lines).split())


def parse_rle(text: str, warn: Callable[[str], object] = lambda _: None) -> Array:
    """The header's size counts as a minimum, since it may be wrong."""
    (width, height), runs = _split(text)
    body, end, _ = runs.partition("!")
    rows: dict[int, bytearray] = {}
    row = column = 0
    for run in _RUN.finditer(body):
        digits, code = run.groups()
        if not code:
            if digits:
                raise InputError(f"it is cut off after the count {quoted(digits)}")
            break
        count = int(digits or 1) if len(digits) < 10 else LONGEST_SIDE + 1
        if code == "$":
            row, column = row + count, 0
            continue
        if code not in _STATES:
            raise InputError(
                f"{quoted(code)} in row {row + 1} is not a state; RLE uses . b, o to y, A to X and pA to yO"
            )
        column += count
        if column > LONGEST_SIDE or row >= LONGEST_SIDE:
            raise InputError(f"the pattern is larger than the limit of {LONGEST_SIDE:,} cells a side")
        if state := _STATES[code]:
            cells = rows.setdefault(row, bytearray())
            cells += bytes(column - count - len(cells)) + bytes([state]) * count
    size = check_size((max([width, *map(len, rows.values())]), max([height, *(row + 1 for row in rows)])))
    if not end:
        warn(f"the pattern ends in row {row + 1:,} with no '!', so it may be cut off; the rest is left empty")
    pattern = np.zeros(size[::-1], np.uint8)
    for row, cells in rows.items():
        pattern[row, : len(cells)] = np.frombuffer(cells, np.uint8)
    return pattern


def _counted(count: int, code: str) -> str:
    return f"{count}{code}" if count > 1 else code


def _runs(cells: Array) -> Iterator[str]:
    last_row = 0
    for row in np.flatnonzero(cells.any(axis=1)).tolist():
        if row > last_row:
            yield _counted(row - last_row, "$")
        last_row = row
        states = cells[row, : np.flatnonzero(cells[row])[-1] + 1]
        starts = np.append(0, np.flatnonzero(states[1:] != states[:-1]) + 1)
        for state, count in zip(
            states[starts].tolist(), np.diff(starts, append=len(states)).tolist(), strict=True
        ):
            yield _counted(count, _CODES[state])
    yield "!"


def write_rle(file: BinaryIO, cells: Array, comment: str) -> None:
    # Without a rule Golly assumes Life, and refuses a third state. This is a Generations rule of N states.
    rule = f"//{max(3, int(cells.max()) + 1)}"
    file.write(f"#C {comment}\nx = {cells.shape[1]}, y = {cells.shape[0]}, rule = {rule}\n".encode())
    line = ""
    for run in _runs(cells):
        if len(line) + len(run) > _LINE_LENGTH:
            file.write(f"{line}\n".encode())
            line = ""
        line += run
    file.write(f"{line}\n".encode())
