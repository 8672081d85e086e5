"""A sweep's CSV file: rows are added as they finish, so that the same command can go on after a kill.

Its label, FILE.csv.sweep, says in its first line which sweep the rows belong to. Each further line is a
run's side note, with what diagrams show and the table lacks.
"""

import contextlib
import fcntl
import hashlib
import json
import os
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TextIO

import numpy as np

from tui_ppca.errors import InputError, listed, plain
from tui_ppca.experiments.sweeps.axes import Axis
from tui_ppca.experiments.sweeps.plan import Sweep
from tui_ppca.experiments.sweeps.results import Results
from tui_ppca.files.atomic import replacing
from tui_ppca.files.text import decode
from tui_ppca.models import MODELS
from tui_ppca.models.digests import text_digest

LABEL_FORMAT = 3
# How many of the last columns the tables of each format lack. Format 2, of version 0.3, has no `fate`.
# Earlier labels name no format, and their tables have no `settled` either.
_MISSING_COLUMNS = {None: 2, 2: 1, LABEL_FORMAT: 0}
_MOST_LISTED_VALUES = 1000


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def _in_brief(axis: Axis) -> object:
    """Return an axis's values, or their digest if they are many numbers."""
    if axis.numeric and len(axis.values) > _MOST_LISTED_VALUES:
        return _digest(np.array(axis.values, "<f8").tobytes())
    return axis.values


def _telling_runs(sweep: Sweep, is_old_label: bool) -> tuple[int, int]:
    """Return two possible runs, far apart, whose parameters show what was set.

    One would not do: setting a, or else b, can give the same first point and different ones after it.
    """
    if not is_old_label:
        return sweep.sample[0], sweep.sample[-1]
    points = range(0, sweep.count, sweep.replicates)
    return next(sweep.possible_among(points)), next(sweep.possible_among(reversed(points)))


def _identity(sweep: Sweep, is_old_label: bool = False) -> dict[str, Any]:
    """Return all that the results depend on. What version 0.1 did not record is None unless it is used."""
    model = sweep.target.model
    snapshot = sweep.target.snapshot
    varied = [[axis.key, axis.values if is_old_label else _in_brief(axis)] for axis in sweep.axes]
    first, last = _telling_runs(sweep, is_old_label)
    identity: dict[str, Any] = {
        "model": model.name,
        "rules": None,
        "varied values": None,
        "points": None,
        "parameters": sweep.params(first),
        "last parameters": sweep.params(last),
        "start": None,
        "size": sweep.size,
        "steps": sweep.steps,
        "burn-in": sweep.burn_in,
        "replicates": sweep.replicates,
        "seed": sweep.seed,
        "measures": sweep.measures or None,
    }
    if model.text and model not in MODELS.values():
        identity["rules"] = text_digest(model)
    if sweep.listed:
        identity["points"] = _digest(json.dumps(varied).encode())
    else:
        identity["varied values"] = varied
    if snapshot:
        identity["start"] = [snapshot.time, *(_digest(each.tobytes()) for each in snapshot.arrays.values())]
    return identity


def _label_path(path: Path) -> Path:
    return path.with_name(path.name + ".sweep")


def _recorded_identity(path: Path) -> dict[str, Any] | None:
    """Return the identity of the sweep in this file, or None if it has no rows or no sound label."""
    with contextlib.suppress(OSError, ValueError, RecursionError), _label_path(path).open("rb") as label:
        identity = json.loads(label.readline())
        if path.stat().st_size and isinstance(identity, dict):
            return identity
    return None


def recorded_seed(path: Path) -> object:
    """Return the seed of the sweep that was begun in this file, if one was."""
    return (_recorded_identity(path) or {}).get("seed")


def _refuse(path: Path, cause: str) -> InputError:
    return InputError(f"{plain(str(path))} {cause}; write to another file, or delete this one")


def _unlabelled(path: Path) -> InputError:
    label = plain(_label_path(path).name)
    return _refuse(path, f"exists, and no {label} beside it says that it is this sweep's")


def _check_identity(path: Path, sweep: Sweep, recorded: dict[str, Any]) -> None:
    """Refuse a file that was begun by another sweep."""
    if recorded.get("format") not in list(_MISSING_COLUMNS):
        raise _refuse(path, "was begun by a later version of ppca")
    identity = json.loads(json.dumps(_identity(sweep, is_old_label="format" not in recorded)))
    # Version 0.1 did not record these.
    recorded.setdefault("last parameters", identity["last parameters"])
    differing = [key for key in identity if recorded.get(key) != identity[key]]
    if "rules" in differing and "model" not in differing:
        raise _refuse(path, f"holds a sweep of {plain(identity['model'])} from before its file was edited")
    if differing:
        names = dict.fromkeys(key.removeprefix("last ") for key in differing)
        raise _refuse(path, f"holds a different sweep (it differs in {listed(names, 'and')})")


def _take_back(path: Path, results: Results) -> None:
    """Add the rows that are already in a file to the results."""
    recorded = _recorded_identity(path)
    if recorded is None:
        raise _unlabelled(path)
    _check_identity(path, results.sweep, recorded)
    results.leave_out(_MISSING_COLUMNS[recorded.get("format")])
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
    for note in _label_path(path).read_text("utf-8", "replace").split("\n")[1:-1]:
        with contextlib.suppress(ValueError):
            results.read_side_note(note)
    if recorded.get("format") != LABEL_FORMAT:
        results.forget_undated_losses()


def _lock(label: TextIO, path: Path) -> None:
    try:
        fcntl.flock(label, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        raise InputError(f"another sweep is writing {plain(str(path))}; wait for it to end") from None
    except OSError:
        pass  # Some cluster file systems have no locks.


def write_table(path: Path, results: Results) -> None:
    """Write the rows that are done, in order and atomically."""
    with replacing(path) as file:
        file.writelines(results.lines())


@contextlib.contextmanager
def journal(path: Path, results: Results) -> Iterator[Callable[[list[int]], None]]:
    """Take back the rows already in a file, and give a function that adds the rows of more runs.

    On leaving, the file is written again in order.
    """
    begun = path.exists() and path.stat().st_size > 0
    if begun and not _label_path(path).exists():
        raise _unlabelled(path)
    with _label_path(path).open("a") as label:
        _lock(label, path)
        if begun:
            _take_back(path, results)
        else:
            label.truncate(0)
            print(json.dumps({"format": LABEL_FORMAT, **_identity(results.sweep)}), file=label, flush=True)
            os.fsync(label.fileno())
        write_table(path, results)
        try:
            with path.open("a", encoding="utf-8") as file:

                def add(indices: list[int]) -> None:
                    label.writelines(map(results.side_note, indices))
                    label.flush()
                    file.writelines(map(results.row, indices))
                    file.flush()

                yield add
        finally:
            write_table(path, results)
