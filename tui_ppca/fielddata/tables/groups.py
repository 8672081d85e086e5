"""Tables that hold several series: one for each species, run or site."""

import shlex
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tui_ppca.engine.base import Array
from tui_ppca.errors import InputError, plain, quoted
from tui_ppca.fielddata.tables import words
from tui_ppca.fielddata.tables.clocks import Clock, filled_down
from tui_ppca.fielddata.tables.columns import Column, find_name

_FEWEST_ROWS = 3
# Over species that are given by number.
_CODES = words.SPECIES | {"id", "code"}


def _folded(label: str) -> str:
    """Alike for labels that differ only in letter case, spacing, a last full stop or Unicode's forms."""
    return " ".join(unicodedata.normalize("NFKC", label).casefold().split()).rstrip(".")


@dataclass(frozen=True, eq=False)
class Labels:
    """A column as a way to sort rows into groups."""

    name: str
    values: list[str]
    # For each row, its place in `values`.
    codes: Array
    column: Column | None = None

    def among(self, rows: Array) -> list[str]:
        return [self.values[code] for code in np.unique(self.codes[rows]).tolist()]

    def code_of(self, typed: str) -> int | None:
        folded = list(map(_folded, self.values))
        for spelling in (_folded(typed[:40]), f"{typed}.0"):
            if spelling in folded:
                return folded.index(spelling)
        return None


def _labels(column: Column) -> Labels:
    """A blank cell goes with the one above."""
    first: dict[str, tuple[int, str]] = {}
    codes = [
        first.setdefault(_folded(cell), (len(first), cell))[0] if cell else np.nan for cell in column.cells
    ]
    values = [plain(cell.strip('"'))[:40] for _, cell in first.values()] or [""]
    return Labels(column.name, values, np.nan_to_num(filled_down(np.array(codes))).astype(int), column)


def several(kind: str, names: Sequence[str]) -> InputError:
    example = shlex.quote(f"{kind.strip('[]')}={names[0]}")
    return InputError(
        f"it holds {len(names):,} series, one for each {kind} ({words.some(names, most=20)}); "
        f"choose one, as in --where {example}"
    )


def _distinct(*keys: Array) -> int:
    """The number of different rows."""
    combined = np.zeros(len(keys[0]), np.int64)
    for key in keys:
        combined = np.unique(
            combined * len(key) + np.unique(key, return_inverse=True)[1], return_inverse=True
        )[1]
    return int(combined.max(initial=-1)) + 1


class Groups:
    def __init__(self, columns: list[Column], clock: Clock, spent: list[Column]) -> None:
        self._columns, self._clock = columns, clock
        self._free = [each for each in columns if each not in spent and each not in clock.columns]
        self.notes: list[str] = []
        # The columns that turn out to be labels.
        self.used: list[Column] = []

    @cached_property
    def _restarts(self) -> Labels:
        """Runs that follow each other with nothing to mark them but the time starting again."""
        back = np.diff(filled_down(self._clock.values), prepend=-np.inf) < 0
        return Labels("run", [str(run + 1) for run in range(back.sum() + 1)], np.cumsum(back))

    def _wanted(self, condition: str) -> tuple[Labels, int]:
        name, sign, value = (part.strip() for part in condition.rpartition("="))
        at = find_name(name, [column.name for column in self._columns]) if sign else None
        if at is not None or name.lower() == "run":
            choices = [self._restarts if at is None else _labels(self._columns[at])]
        elif sign:
            names = words.some([column.name for column in self._columns], most=20)
            raise InputError(f"--where names {quoted(name)}, but the columns are {names}")
        else:
            choices = [_labels(each) for each in self._free if not each.is_numeric or _is_site(each)]
        for labels in choices:
            if (code := labels.code_of(value)) is not None:
                return labels, code
        known = f"; {choices[0].name} has {words.some(choices[0].values, most=20)}" if sign else ""
        raise InputError(f"no row has {quoted(value)}{known}")

    def select(self, where: Sequence[str]) -> Array:
        """The rows that meet the conditions. Those on one column are alternatives."""
        masks: dict[str, Array] = {}
        for labels, code in map(self._wanted, where):
            masks[labels.name] = masks.get(labels.name, False) | (labels.codes == code)
            self.notes.append(f"Only rows with {labels.name} {labels.values[code]} are read.")
            self.used += filter(None, [labels.column])
        return np.flatnonzero(np.all([np.ones(len(self._clock.values), bool), *masks.values()], axis=0))

    def species(self, rows: Array) -> Labels | None:
        """The column that names each row's species, if the table is a long one."""
        worded = [each for each in self._free if not each.is_numeric or words.says_only(each.heading, _CODES)]
        numeric = [each for each in self._free if each not in worded and not _is_site(each)]
        if any(words.trophic_level(each.heading) is not None for each in numeric):
            return None
        times = filled_down(self._clock.values)[rows]
        found = []
        for column in (each for each in worded if each.filled.any()):
            labels = _labels(column)
            names = labels.among(rows)
            known = any(words.trophic_level(name) is not None for name in names[:100])
            told = words.mentions(column.heading, words.SPECIES) + (known and not _is_site(column))
            parts = 4 * _distinct(times) <= 3 * _distinct(times, labels.codes[rows])
            if 2 * len(names) <= len(rows) and (
                told or (parts and len(numeric) == 1 and not _is_site(column))
            ):
                found.append((told, parts, labels))
        best = max(found, key=lambda each: each[:2])[2] if found else None
        self.used += [best.column] if best and best.column else []
        return best

    def check_single(self, rows: Array, times: Array, species: Labels | None) -> None:
        """Refuse to mix runs or sites. `times` has one for each of `rows`."""
        keys = [times, *([species.codes[rows]] if species else [])]
        apart = _distinct(*keys)
        repeats = 4 * apart <= 3 * len(rows) or len(rows) - apart >= _FEWEST_ROWS
        free = [each for each in self._free if each not in self.used and (repeats or _is_site(each))]
        found = []
        for labels in [*map(_labels, free), *([self._restarts] if repeats else [])]:
            names, site = labels.among(rows), bool(labels.column and _is_site(labels.column))
            helps = _distinct(*keys, labels.codes[rows]) - apart
            if 2 <= len(names) <= len(rows) / _FEWEST_ROWS and (site or 2 * helps > len(rows) - apart):
                found.append((site, labels.column is not None, helps, labels))
        if found:
            labels = max(found, key=lambda each: each[:3])[3]
            raise several(labels.name, labels.among(rows))


def _is_site(column: Column) -> bool:
    """A number under "area" is a measurement, and under "hares per plot" a count."""
    if column.is_numeric:
        return words.says_only(column.heading, words.RUNS | words.MAYBE_INDEXES | {"id"}) and words.mentions(
            column.heading, words.RUNS
        )
    return words.mentions(column.heading, words.SITES)
