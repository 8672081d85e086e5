"""A sweep's CSV file: rows are added as they finish, so that the same command can go on after a kill."""

import contextlib
import fcntl
import json
import os
from collections.abc import Callable, Generator, Iterable, Iterator
from pathlib import Path
from typing import BinaryIO

from tui_ppca.errors import InputError, plain
from tui_ppca.experiments.sweeps.label import MISSING_COLUMNS, SweepLabel, label_path
from tui_ppca.experiments.sweeps.results import Results
from tui_ppca.files.atomic import replacing
from tui_ppca.files.text import encoding_of

# A function that writes the rows of the runs that have just been done.
RowWriter = Callable[[Iterable[int]], None]
_SAMPLE_BYTES = 1 << 16


def _refuse(path: Path, cause: str) -> InputError:
    return InputError(f"{plain(str(path))} {cause}; write to another file, or delete this one")


def _unlabelled(path: Path) -> InputError:
    label = plain(label_path(path).name)
    return _refuse(path, f"exists, and no {label} beside it says that it is this sweep's")


def whole_lines(path: Path) -> Generator[str, None, None]:
    """Yield the lines of a table one by one. What follows the last line feed was cut off by a kill."""
    with path.open("rb") as file:
        encoding = encoding_of(b"".join(file.readlines(_SAMPLE_BYTES)).rstrip(b"\0"))
    with path.open(encoding=encoding, errors="replace") as file:
        yield from (line.lstrip("\ufeff") for line in file if line.endswith("\n"))


def _take_back_rows(path: Path, results: Results) -> None:
    with contextlib.closing(whole_lines(path)) as lines:
        if next(lines, results.heading()) != results.heading():
            raise _refuse(path, "has other columns than this sweep")
        for number, line in enumerate(lines, 2):
            try:
                if line != "\n":
                    results.read_row(line)
            except ValueError:
                raise _refuse(path, f"has a row in line {number} that is not from this sweep") from None


def _take_back_side_notes(side_file: BinaryIO, results: Results) -> None:
    """Add the side notes to the results, and remove a last line that a kill has cut off."""
    side_file.seek(0)
    replicates = json.loads(side_file.readline())["replicates"]
    for line in iter(side_file.readline, b""):
        if not line.endswith(b"\n"):
            side_file.truncate(side_file.tell() - len(line))
        elif line.startswith(b"{"):
            replicates = json.loads(line)["replicates"]
        else:
            with contextlib.suppress(ValueError):
                results.read_side_note(line.decode(), replicates)


def _take_back(path: Path, side_file: BinaryIO, results: Results) -> SweepLabel:
    """Add the rows that are already in a file to the results, and return its label."""
    label = SweepLabel.read(path)
    if label is None:
        raise _unlabelled(path)
    objection = label.objection(results.sweep)
    if objection:
        raise _refuse(path, objection)
    results.leave_out(MISSING_COLUMNS[label.first.get("format")])
    _take_back_rows(path, results)
    _take_back_side_notes(side_file, results)
    # The first time that a later version goes on with the table, it takes such rows out for good.
    if "version" not in label.entries[-1]:
        results.forget_undated_losses()
    return label


def _lock(side_file: BinaryIO, path: Path) -> None:
    try:
        fcntl.flock(side_file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        raise InputError(f"another sweep is writing {plain(str(path))}; wait for it to end") from None
    except OSError:
        pass  # Some cluster file systems have no locks.


def write_table(path: Path, results: Results) -> None:
    """Write the rows that are done, in order and atomically."""
    with replacing(path) as file:
        file.writelines(results.lines())


@contextlib.contextmanager
def journal(path: Path, results: Results, command: str | None = None) -> Iterator[RowWriter]:
    """Take back the rows already in a file, and give a function that adds the rows of more runs.

    On leaving, the file is written again in order.
    """
    begun = path.exists() and path.stat().st_size > 0
    if begun and not label_path(path).exists():
        raise _unlabelled(path)
    with label_path(path).open("a+b") as side_file:
        _lock(side_file, path)
        if begun:
            news = _take_back(path, side_file, results).news(results.sweep, command)
        else:
            side_file.truncate(0)
            news = SweepLabel.of(results.sweep, command)
        side_file.writelines(news.lines())
        side_file.flush()
        os.fsync(side_file.fileno())
        write_table(path, results)
        try:
            with path.open("a", encoding="utf-8") as file:

                def add(indices: Iterable[int]) -> None:
                    runs = results.among(indices)
                    side_file.writelines(map(str.encode, runs.side_notes()))
                    side_file.flush()
                    file.writelines(results.rows(runs))
                    file.flush()

                yield add
        finally:
            write_table(path, results)
