"""The side file FILE.csv.sweep, which says what sweep a table's rows belong to and how they were made.

Its first line is JSON: all that the results depend on, with our version, the command and the model's text. A
later line of JSON notes that the sweep went on with more replicates, or under another version. Every other
line is a run's side note, with what diagrams show and the table lacks.
"""

import contextlib
import hashlib
import json
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from tui_ppca.errors import InputError, listed, plain
from tui_ppca.experiments.sweeps.axes import MOST_RUNS, Axis
from tui_ppca.experiments.sweeps.plan import Sweep
from tui_ppca.files.atomic import replacing
from tui_ppca.models import MODELS
from tui_ppca.models.digests import raster_digests, text_digest
from tui_ppca.models.language.document import Document
from tui_ppca.models.language.spellings import PROSE
from tui_ppca.version import VERSION

LABEL_FORMAT = 3
# How many of the last columns the tables of each format lack. Format 2, of version 0.3, has no `fate`.
# Earlier labels name no format, and their tables have no `settled` either.
MISSING_COLUMNS = {None: 2, 2: 1, LABEL_FORMAT: 0}
_MOST_LISTED_VALUES = 1000
_WITHOUT_EFFECT = (*PROSE, "advice", "colours")


def label_path(table: Path) -> Path:
    return table.with_name(table.name + ".sweep")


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
    """Return all that the results depend on but the replicates, as JSON gives it back.

    What version 0.1 did not record is None unless it is used.
    """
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
        "seed": sweep.seed,
        "measures": sweep.measures or None,
    }
    if model.text and model not in MODELS.values():
        identity["rules"] = text_digest(model)
    if model.rasters:
        identity["maps"] = raster_digests(model)
    if sweep.listed:
        identity["points"] = _digest(json.dumps(varied).encode())
    else:
        identity["varied values"] = varied
    if snapshot:
        identity["start"] = [snapshot.time, *(_digest(each.tobytes()) for each in snapshot.arrays.values())]
    elif sweep.cells is not None:
        identity["start"] = [sweep.cells.shape, _digest(sweep.cells.astype("<f8").tobytes())]
    return dict(json.loads(json.dumps(identity)))


def _effective_part(text: str) -> str:
    """Return what a model file says, without its comments, its layout, its prose and its colours."""
    values = Document(text).values
    return repr([(key, values[key]) for key in sorted(values) if key not in _WITHOUT_EFFECT])


def _origin(sweep: Sweep, replicates: int, command: str | None) -> dict[str, Any]:
    """Return what is noted whenever a sweep begins, or goes on in another way."""
    text = sweep.target.model.text or None
    return {"replicates": replicates, "version": VERSION, "command": command, "model text": text}


@dataclass(frozen=True)
class SweepLabel:
    """The lines of JSON in a side file."""

    entries: tuple[dict[str, Any], ...]

    @classmethod
    def of(cls, sweep: Sweep, command: str | None = None) -> "SweepLabel":
        """Return the label of a sweep that no table holds yet."""
        counts = (*sweep.earlier_replicates, sweep.replicates)
        first, *later = (_origin(sweep, count, command) for count in counts)
        return cls(({"format": LABEL_FORMAT, **_identity(sweep), **first}, *later))

    @classmethod
    def read(cls, table: Path) -> "SweepLabel | None":
        """Return the label of a table, or None if the table is empty or has no sound label."""
        with contextlib.suppress(OSError, ValueError, RecursionError), label_path(table).open("rb") as file:
            first = json.loads(file.readline())
            later = [json.loads(line) for line in file if line.startswith(b"{") and line.endswith(b"\n")]
            label = cls((first, *later))
            if table.stat().st_size and isinstance(first, dict) and label._is_sound:
                return label
        return None

    @property
    def _is_sound(self) -> bool:
        counts: list[Any] = [entry.get("replicates") for entry in self.entries]
        are_counts = all(type(count) is int and 1 <= count <= MOST_RUNS for count in counts)
        return self.is_from_the_future or (are_counts and counts == sorted(counts))

    @property
    def first(self) -> dict[str, Any]:
        return self.entries[0]

    @property
    def is_from_the_future(self) -> bool:
        return self.first.get("format") not in list(MISSING_COLUMNS)

    @property
    def replicates(self) -> list[int]:
        """The rising numbers of replicates that the sweep has had."""
        if self.is_from_the_future:
            return []
        return list(dict.fromkeys(entry["replicates"] for entry in self.entries))

    @property
    def model_text(self) -> str:
        """The text of the model's file, if it has one and that was recorded."""
        texts = (entry.get("model text") for entry in self.entries)
        return next((text for text in texts if isinstance(text, str)), "")

    def _has_rules_of(self, text: str) -> bool:
        try:
            return bool(self.model_text) and _effective_part(self.model_text) == _effective_part(text)
        except InputError:
            return False

    def objection(self, sweep: Sweep) -> str:
        """Return why the sweep cannot go on with this label's table, as words after its name, or nothing."""
        if self.is_from_the_future:
            return "was begun by a later version of ppca"
        identity = _identity(sweep, is_old_label="format" not in self.first)
        # Version 0.1 did not record these.
        recorded = {"last parameters": identity["last parameters"], **self.first}
        differing = [
            key for key in dict.fromkeys([*identity, "maps"]) if recorded.get(key) != identity.get(key)
        ]
        if "rules" in differing and self._has_rules_of(sweep.target.model.text):
            differing.remove("rules")
        if "rules" in differing and "model" not in differing:
            return f"holds a sweep of {plain(identity['model'])} from before its file was edited"
        if differing:
            names = dict.fromkeys(key.removeprefix("last ") for key in differing)
            return f"holds a different sweep (it differs in {listed(names, 'and')})"
        counts = [*sweep.earlier_replicates, sweep.replicates]
        if self.replicates not in (counts, counts[:-1]):
            return (
                f"holds {self.replicates[-1]:,} replicates, and a sweep can go on only with as many or more"
            )
        return ""

    def news(self, sweep: Sweep, command: str | None) -> "SweepLabel":
        """Return what to add when a sweep goes on with this label's table, which may be nothing."""
        last = self.entries[-1]
        if (last["replicates"], last.get("version")) == (sweep.replicates, VERSION):
            return SweepLabel(())
        return SweepLabel((_origin(sweep, sweep.replicates, command),))

    def lines(self) -> Iterator[bytes]:
        return (json.dumps(entry).encode() + b"\n" for entry in self.entries)

    def write_beside(self, table: Path) -> None:
        """Give a table that was written in one go this label. A pipe or a device gets none."""
        if table.is_file():
            with replacing(label_path(table)) as file:
                file.writelines(self.lines())
