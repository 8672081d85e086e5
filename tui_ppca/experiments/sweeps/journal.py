"""A sweep's CSV file: rows are added as they finish, so that the same command can go on after a kill.

FILE.csv.sweep, beside it, says in its first line which sweep the rows belong to. Each further line has a
run's index and its rhythm, which diagrams show and the table lacks.
"""

import contextlib
import fcntl
import json
import os
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from tui_ppca.errors import InputError, listed, plain
from tui_ppca.experiments.sweeps.results import Results
from tui_ppca.files.atomic import replacing
from tui_ppca.files.text import decode


def _label(path: Path) -> Path:
    return path.with_name(path.name + ".sweep")


def _recorded(path: Path) -> dict[str, Any] | None:
    """The identity of the sweep in this file."""
    with contextlib.suppress(OSError, ValueError, RecursionError), _label(path).open("rb") as label:
        if path.stat().st_size and isinstance(identity := json.loads(label.readline()), dict):
            return identity
    return None


def recorded_seed(path: Path) -> object:
    return (_recorded(path) or {}).get("seed")


def _refuse(path: Path, cause: str) -> InputError:
    return InputError(f"{plain(str(path))} {cause}; write to another file, or delete this one")


def _unlabelled(path: Path) -> InputError:
    return _refuse(path, f"exists, and no {plain(_label(path).name)} beside it says that it is this sweep's")


def _take_back(path: Path, results: Results, identity: dict[str, Any]) -> None:
    if (recorded := _recorded(path)) is None:
        raise _unlabelled(path)
    # 0.1.0 did not record these.
    recorded.setdefault("last parameters", identity["last parameters"])
    others = [key for key in identity if recorded.get(key) != identity[key]]
    if "rules" in others and "model" not in others:
        raise _refuse(path, f"holds a sweep of {plain(identity['model'])} from before its file was edited")
    if others := [*dict.fromkeys(key.removeprefix("last ") for key in others)]:
        raise _refuse(path, f"holds a different sweep (it differs in {listed(others, 'and')})")
    # What follows the last line feed was cut off by a kill.
    lines = decode(path.read_bytes().rstrip(b"\0")).split("\n")[:-1]
    if lines and lines[0] + "\n" != results.heading():
        raise _refuse(path, "has other columns than this sweep")
    for number, line in enumerate(lines[1:], 2):
        try:
            if line:
                results.read_row(line)
        except ValueError:
            raise _refuse(path, f"has a row in line {number} that is not from this sweep") from None
    for note in _label(path).read_bytes().split(b"\n")[1:-1]:
        with contextlib.suppress(ValueError, IndexError):
            index, rhythm = note.split()
            results.rhythm[int(index)] = float(rhythm)


def write_table(path: Path, results: Results) -> None:
    with replacing(path) as file:
        file.writelines(results.lines())


@contextlib.contextmanager
def journal(path: Path, results: Results) -> Iterator[Callable[[list[int]], None]]:
    """Take back the rows already there, and give a function that adds more. In the end they are sorted."""
    identity = json.loads(json.dumps(results.sweep.identity()))
    begun = path.exists() and path.stat().st_size > 0
    if begun and not _label(path).exists():
        raise _unlabelled(path)
    with _label(path).open("a") as label:
        try:
            fcntl.flock(label, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(f"another sweep is writing {plain(str(path))}; wait for it to end") from None
        except OSError:
            pass  # Some cluster file systems have no locks.
        if begun:
            _take_back(path, results, identity)
        else:
            label.truncate(0)
            print(json.dumps(identity), file=label, flush=True)
            os.fsync(label.fileno())
        write_table(path, results)
        try:
            with path.open("a", encoding="utf-8") as file:

                def add(indices: list[int]) -> None:
                    label.writelines(f"{index} {results.rhythm[index]:g}\n" for index in indices)
                    label.flush()
                    file.writelines(map(results.row, indices))
                    file.flush()

                yield add
        finally:
            write_table(path, results)
