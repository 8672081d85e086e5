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
from tui_ppca.fielddata.tables.columns import LONGEST_NAME, Column, find_name

# A run or a site has at least so many rows.
_FEWEST_ROWS = 3
# The headings over species that are given by number.
_SPECIES_CODES = words.SPECIES | {"id", "code"}


def _folded(label: str) -> str:
    """Return one form for labels that differ only in letter case, spacing, a last full stop or Unicode."""
    return " ".join(unicodedata.normalize("NFKC", label).casefold().split()).rstrip(".")


@dataclass(frozen=True, eq=False)
class Labels:
    """Sorts rows into groups, usually by the cells of one column."""

    name: str
    values: list[str]
    # For each row, its place in `values`.
    codes: Array
    column: Column | None = None

    def among(self, rows: Array) -> list[str]:
        """Return the labels that these rows have."""
        return [self.values[code] for code in np.unique(self.codes[rows]).tolist()]

    def code_of(self, typed: str) -> int | None:
        """Return the code of the label that the user typed, if there is such a label."""
        folded = [_folded(value) for value in self.values]
        for spelling in (_folded(typed[:LONGEST_NAME]), f"{typed}.0"):
            if spelling in folded:
                return folded.index(spelling)
        return None


def _labels(column: Column) -> Labels:
    """Return a column's cells as labels. A blank cell goes with the one above."""
    code_of: dict[str, int] = {}
    values: list[str] = []
    codes = np.full(len(column.cells), np.nan)
    for row, cell in enumerate(column.cells):
        if not cell:
            continue
        folded = _folded(cell)
        if folded not in code_of:
            code_of[folded] = len(values)
            values.append(plain(cell.strip('"'))[:LONGEST_NAME])
        codes[row] = code_of[folded]
    return Labels(column.name, values or [""], np.nan_to_num(filled_down(codes)).astype(int), column)


def several_series(kind: str, names: Sequence[str]) -> InputError:
    """Return the error that asks the user to choose one of these runs, sites or sheets."""
    example = shlex.quote(f"{kind.strip('[]')}={names[0]}")
    return InputError(
        f"it holds {len(names):,} series, one for each {kind} ({words.short_list(names, most=20)}); "
        f"choose one, as in --where {example}"
    )


def split_condition(condition: str) -> tuple[str, str, str]:
    """Return the name, the equals sign and the value of a `--where`. The first two may be empty."""
    name, sign, value = condition.rpartition("=")
    return name.strip(), sign, value.strip()


def _ranks(values: Array) -> Array:
    return np.unique(values, return_inverse=True)[1]


def _distinct(*keys: Array) -> int:
    """Return how many different rows these columns make together."""
    combined = np.zeros(len(keys[0]), np.int64)
    for key in keys:
        combined = _ranks(combined * len(key) + _ranks(key))
    return int(combined.max(initial=-1)) + 1


def _is_site(column: Column) -> bool:
    """Return whether a column is headed like the label of a run or a site."""
    if not column.is_numeric:
        return words.mentions(column.heading, words.SITES)
    # A number under "area" is a measurement, and under "hares per plot" a count.
    says_no_more = words.says_only(column.heading, words.RUNS | words.MAYBE_INDEXES | {"id"})
    return says_no_more and words.mentions(column.heading, words.RUNS)


class RowSorter:
    """Sorts a table's rows by run, site and species, and remembers which columns served for that."""

    def __init__(self, columns: list[Column], clock: Clock, spent: list[Column]) -> None:
        self._columns = columns
        self._clock = clock
        self._free = [each for each in columns if each not in spent and each not in clock.columns]
        self.notes: list[str] = []
        self.used: list[Column] = []

    @cached_property
    def _restarts(self) -> Labels:
        """Return the runs that follow each other with nothing to mark them but the time starting again."""
        goes_back = np.diff(filled_down(self._clock.values), prepend=-np.inf) < 0
        numbers = [str(run + 1) for run in range(goes_back.sum() + 1)]
        return Labels("run", numbers, np.cumsum(goes_back))

    def _labels_named(self, name: str) -> Labels:
        """Return the labels of the column that a `--where` names."""
        names = [column.name for column in self._columns]
        place = find_name(name, names)
        if place is not None:
            return _labels(self._columns[place])
        if name.lower() == "run":
            return self._restarts
        raise InputError(
            f"--where names {quoted(name)}, but the columns are {words.short_list(names, most=20)}"
        )

    def _wanted(self, condition: str) -> tuple[Labels, int]:
        """Return the labels and the code that a `--where` asks for."""
        name, sign, value = split_condition(condition)
        if sign:
            searched = [self._labels_named(name)]
        else:
            searched = [_labels(each) for each in self._free if not each.is_numeric or _is_site(each)]
        for labels in searched:
            code = labels.code_of(value)
            if code is not None:
                return labels, code
        message = f"no row has {quoted(value)}"
        if sign:
            message += f"; {searched[0].name} has {words.short_list(searched[0].values, most=20)}"
        raise InputError(message)

    def select(self, where: Sequence[str]) -> Array:
        """Return the rows that meet the conditions. Those on one column are alternatives."""
        masks: dict[str, Array] = {}
        for condition in where:
            labels, code = self._wanted(condition)
            masks[labels.name] = masks.get(labels.name, False) | (labels.codes == code)
            self.notes.append(f"Only rows with {labels.name} {labels.values[code]} are read.")
            if labels.column:
                self.used.append(labels.column)
        is_selected = np.ones(len(self._clock.values), bool)
        for mask in masks.values():
            is_selected &= mask
        return np.flatnonzero(is_selected)

    def species(self, rows: Array) -> Labels | None:
        """Return the labels that name each row's species, if the table is a long one."""
        worded = [
            each
            for each in self._free
            if not each.is_numeric or words.says_only(each.heading, _SPECIES_CODES)
        ]
        numeric = [each for each in self._free if each not in worded and not _is_site(each)]
        if any(words.trophic_level(each.heading) is not None for each in numeric):
            return None
        times = filled_down(self._clock.values)[rows]
        merits: dict[Labels, tuple[int, bool]] = {}
        for column in worded:
            if not column.filled.any():
                continue
            labels = _labels(column)
            names = labels.among(rows)
            is_site = _is_site(column)
            names_animals = not is_site and any(words.trophic_level(name) is not None for name in names[:100])
            hints = sum([words.mentions(column.heading, words.SPECIES), names_animals])
            parts_times = 4 * _distinct(times) <= 3 * _distinct(times, labels.codes[rows])
            is_shaped_so = parts_times and len(numeric) == 1 and not is_site
            if 2 * len(names) <= len(rows) and (hints or is_shaped_so):
                merits[labels] = (hints, parts_times)
        best = max(merits, key=merits.__getitem__, default=None)
        if best and best.column:
            self.used.append(best.column)
        return best

    def check_single(self, rows: Array, times: Array, species: Labels | None) -> None:
        """Refuse to mix runs or sites. `times` has one for each of `rows`."""
        keys = [times, species.codes[rows]] if species else [times]
        distinct = _distinct(*keys)
        repeats = len(rows) - distinct
        has_many_repeats = 4 * repeats >= len(rows) or repeats >= _FEWEST_ROWS
        free = [each for each in self._free if each not in self.used]
        suspects = [_labels(each) for each in free if has_many_repeats or _is_site(each)]
        if has_many_repeats:
            suspects.append(self._restarts)
        merits: dict[Labels, tuple[bool, bool, int]] = {}
        for labels in suspects:
            is_site = bool(labels.column and _is_site(labels.column))
            explained = _distinct(*keys, labels.codes[rows]) - distinct
            has_long_groups = 2 <= len(labels.among(rows)) <= len(rows) / _FEWEST_ROWS
            if has_long_groups and (is_site or 2 * explained > repeats):
                merits[labels] = (is_site, labels.column is not None, explained)
        if merits:
            best = max(merits, key=merits.__getitem__)
            raise several_series(best.name, best.among(rows))
