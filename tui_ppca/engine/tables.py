"""Run any synchronous rule that is given as a table of probabilities.

The table's entries are spread over the subtables that `table_kernel` reads. Where each entry goes is settled
once. After that, new values are written in place: from Python when a parameter is set, and from inside the
kernel when they vary with each step.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from tui_ppca.engine.base import Array
from tui_ppca.engine.draws import thresholds
from tui_ppca.engine.jit import inlined
from tui_ppca.engine.lookups import LONGEST, SHORT, byte_table
from tui_ppca.engine.refilling import Program, TableRules, census, refill
from tui_ppca.engine.row_kernel import Rule
from tui_ppca.engine.synchronous import SynchronousEngine
from tui_ppca.engine.table_kernel import (
    NO_STATE,
    SHORTCUTS,
    Subtable,
    TableSettings,
    before_row,
    table_settings,
    update,
)
from tui_ppca.engine.table_layout import TableLayout

# The most entries that the subtables of one table may have.
MOST_ENTRIES = 2**22


class SubtableArrays(NamedTuple):
    """The arrays of all the subtables, end to end, and where each value of the table goes in them."""

    # For each value that is not always 0: its entry in the table, in the subtables, and in their byte tables.
    entries: Array
    places: Array
    byte_places: Array
    threshold: Array
    limit_and_target: Array
    high: Array
    low: Array


@inlined
def _derive_limits(arrays: SubtableArrays, index: Any) -> None:
    """Write the 16-bit limit, and its two bytes, for one threshold or for an array of them."""
    place = arrays.places[index]
    limit = np.minimum(arrays.threshold[place] >> 16, 0xFFFF)
    arrays.limit_and_target[place] = arrays.limit_and_target[place] >> 16 << 16 | limit
    arrays.high[arrays.byte_places[index]] = limit >> 8
    arrays.low[arrays.byte_places[index]] = limit & 0xFF


@inlined
def write_in_kernel(arrays: SubtableArrays, values: Array) -> None:
    """Write new values into the subtables, one at a time."""
    for index in range(len(arrays.places)):
        arrays.threshold[arrays.places[index]] = 0
        _derive_limits(arrays, index)
    for index in range(len(arrays.places)):
        threshold = np.int64(np.rint(min(values[arrays.entries[index]], 1.0) * 2.0**32))
        # The 0 of an impossible case must not replace a value that shares its place or its bytes.
        if threshold > arrays.threshold[arrays.places[index]]:
            arrays.threshold[arrays.places[index]] = threshold
            _derive_limits(arrays, index)


@dataclass(frozen=True)
class _Part:
    """One state's share of a subtable: rules that never apply together, and the states that they count."""

    state: int
    rules: tuple[int, ...]
    counted: tuple[int, ...]


def _locate(table: TableRules, rule: int, counted: tuple[int, ...]) -> tuple[Array, Array]:
    """Return a rule's entries that may not be 0, and the index of each within its part of a subtable.

    The index is the counts of the `counted` states, read as digits in base (neighbours + 1).
    """
    layout = table.layout
    tallies = np.flatnonzero(table.values[layout.start[rule] : layout.start[rule + 1]])
    counts = layout.counts[layout.first_case[layout.source[rule]] + tallies][:, list(counted)]
    digits = (layout.neighbours + 1) ** np.arange(len(counted))[::-1]
    return layout.start[rule] + tallies, counts @ digits


def _extended_part(table: TableRules, part: _Part, rule: int) -> _Part | None:
    """Return the part with one more rule, if they never both apply and no table grows by it."""
    own = table.transitions[rule].counted
    counted = max(part.counted, own, key=len)
    if not {*part.counted, *own} <= {*counted}:
        return None
    taken = np.concatenate([_locate(table, other, counted)[1] for other in part.rules])
    if np.isin(_locate(table, rule, counted)[1], taken).any():
        return None
    return _Part(part.state, (*part.rules, rule), counted)


def _parts_by_subtable(table: TableRules) -> list[list[_Part]]:
    """Return the parts of each subtable. A state's rules keep their order from one subtable to the next."""
    by_state: dict[int, list[_Part]] = {}
    for rule, transition in enumerate(table.transitions):
        parts = by_state.setdefault(transition.before[0], [])
        extended = _extended_part(table, parts[-1], rule) if parts else None
        if extended:
            parts[-1] = extended
        else:
            parts.append(_Part(transition.before[0], (rule,), transition.counted))
    depth = max(map(len, by_state.values()), default=0)
    return [
        [parts[subtable] for parts in by_state.values() if subtable < len(parts)] for subtable in range(depth)
    ]


def _weights(parts: list[_Part], neighbours: int) -> Array:
    """Return what each state adds to a cell's entry, or zeros unless all parts count the same states."""
    weights = np.zeros(SHORT, np.int64)
    kinds = {part.counted for part in parts if part.counted}
    if len(kinds) == 1:
        for digit, state in enumerate(reversed(kinds.pop())):
            weights[state] = (neighbours + 1) ** digit
    return byte_table(weights)


def _ceiling_divide(number: int, unit: int) -> int:
    return -(-number // unit)


class _SubtablePlan:
    """Where one subtable keeps each value, and which of its two byte forms it takes."""

    def __init__(self, table: TableRules, parts: list[_Part]) -> None:
        self._parts = parts
        self._neighbours = neighbours = table.layout.neighbours
        # With n neighbours and d digits, the highest index is n·(n + 1)^(d − 1): all are in the first digit.
        sizes = [(neighbours + 1) ** len(part.counted) * neighbours // (neighbours + 1) + 1 for part in parts]
        self._unit = 1 if sum(sizes) < LONGEST else _ceiling_divide(sum(sizes), LONGEST - SHORT)
        # The first unit is for the states that have no part.
        ends = np.cumsum([1, *(_ceiling_divide(size, self._unit) for size in sizes)])
        self._starts = ends[:-1]
        self.size = int(ends[-1]) * self._unit
        self.targets = np.zeros(self.size, np.int64)
        entries = []
        places = []
        for part, start in zip(parts, self._starts, strict=True):
            for rule in part.rules:
                own_entries, numbers = _locate(table, rule, part.counted)
                entries.append(own_entries)
                places.append(start * self._unit + numbers)
                self.targets[places[-1]] = table.layout.target[rule]
        self.entries = np.concatenate(entries)
        self.places = np.concatenate(places)
        self._choose_form(table)

    def _choose_form(self, table: TableRules) -> None:
        """Settle `code`, which leads from an entry to its bytes, and the byte table of targets."""
        self._codes = 0
        self.code = np.minimum(np.arange(self.size), LONGEST - 1)
        self._byte_targets = np.zeros(SHORT, np.int64)
        for part in self._parts:
            self._byte_targets[part.state] = table.layout.target[part.rules[0]]
        must_be_coded = any(len(part.rules) > 1 for part in self._parts)
        if self.size > LONGEST or (self.size <= SHORT and not must_be_coded):
            return
        # Entries that are alike share a code. None is like one that is always 0.
        values = table.values[self.entries]
        kinds = np.zeros(self.size, np.int64)
        np.maximum.at(kinds, self.places, 1 + (thresholds(np.nan_to_num(values)) >> 16))
        if table.variation:
            varies = np.isnan(values)
            kinds[self.places[varies]] = -1 - table.variation.kinds()[self.entries[varies]]
        kinds, code = np.unique(kinds * SHORT + self.targets, return_inverse=True)
        if must_be_coded or len(kinds) <= SHORT:
            self._codes = len(kinds)
            self.code = code
            self._byte_targets = kinds % SHORT

    def subtable(self, threshold: Array, limit_and_target: Array, high: Array, low: Array) -> Subtable:
        """Return the subtable that reads its limits from these arrays."""
        digits = max(len(part.counted) for part in self._parts)
        counted_states = np.full((digits, SHORT), NO_STATE, np.uint8)
        starts = np.zeros(SHORT, np.uint8)
        for part, start in zip(self._parts, self._starts, strict=True):
            counted_states[digits - len(part.counted) :, part.state] = part.counted
            starts[part.state] = start
        return Subtable(
            digits=digits,
            counted_states=counted_states,
            weights=_weights(self._parts, self._neighbours),
            starts=starts,
            unit=self._unit,
            entries=self.size,
            threshold=threshold,
            limit_and_target=limit_and_target,
            code=byte_table(self.code[:LONGEST]),
            codes=self._codes,
            high=high,
            low=low,
            target=byte_table(self._byte_targets),
        )


def _concatenated(arrays: list[Array]) -> Array:
    return np.concatenate([np.zeros(0, np.int64), *arrays])


class KernelTable:
    """A table in the kernel's form, which can take new values in place."""

    def __init__(self, table: TableRules) -> None:
        self._structure = _structure_of(table)
        plans = [_SubtablePlan(table, parts) for parts in _parts_by_subtable(table)]
        targets = _concatenated([plan.targets for plan in plans])
        threshold = np.zeros(len(targets), np.int64)
        limit_and_target = (targets << 16).astype(np.uint32)
        high, low = np.zeros((2, LONGEST * len(plans)), np.uint8)
        subtables = []
        places = []
        byte_places = []
        first = 0
        for index, plan in enumerate(plans):
            own = slice(first, first + plan.size)
            own_bytes = slice(index * LONGEST, (index + 1) * LONGEST)
            subtables.append(
                plan.subtable(threshold[own], limit_and_target[own], high[own_bytes], low[own_bytes])
            )
            places.append(own.start + plan.places)
            byte_places.append(own_bytes.start + plan.code[plan.places])
            first += plan.size
        entries = _concatenated([plan.entries for plan in plans])
        self.arrays = SubtableArrays(
            entries, _concatenated(places), _concatenated(byte_places), threshold, limit_and_target, high, low
        )
        self.settings = table_settings(table.offsets, subtables, table.wrap)
        self._shares_codes = any(subtable.codes for subtable in subtables)
        varies = np.isnan(table.values[entries])
        # The kernel writes only these, since a constant value may share its bytes with others.
        self.varying = self.arrays._replace(
            entries=entries[varies],
            places=self.arrays.places[varies],
            byte_places=self.arrays.byte_places[varies],
        )
        self._write(table.values)

    def _write(self, values: Array) -> None:
        """Write every value that does not vary."""
        arrays = self.arrays
        chances = np.minimum(np.fmax(values[arrays.entries], 0), 1)
        arrays.threshold[arrays.places] = 0
        # Values that share a place agree, except those of impossible cases, which may be 0.
        np.maximum.at(arrays.threshold, arrays.places, thresholds(chances))
        _derive_limits(arrays, slice(None))

    def overwrite(self, table: TableRules) -> bool:
        """Write another table of the same model in place. Return False if it needs other subtables."""
        if _structure_of(table) != self._structure:
            return False
        self._write(table.values)
        if not self._shares_codes:
            return True
        arrays = self.arrays
        limits = arrays.high[arrays.byte_places].astype(np.uint32) << 8 | arrays.low[arrays.byte_places]
        return np.array_equal(limits, arrays.limit_and_target[arrays.places] & 0xFFFF)


def _structure_of(table: TableRules) -> tuple[bool, bytes, bytes]:
    """Return what the subtables depend on: the edges, and which values are 0 and which vary."""
    return table.wrap, (table.values == 0).tobytes(), np.isnan(table.values).tobytes()


class _Refill(NamedTuple):
    """All that the kernel needs to fill the table again before each step."""

    layout: TableLayout
    program: Program
    memory: Array
    schedule: Array
    places: Array
    area: int
    densities: Array
    values: Array
    subtables: SubtableArrays


@inlined
def _before_step(context: _Refill, step: int, time: int, populations: Array) -> bool:
    """Fill the table for one step, and return whether its probabilities are in their range."""
    for index in range(len(context.places)):
        context.memory[context.places[index]] = context.schedule[step, index]
    background = context.area
    for species in range(len(populations)):
        context.densities[species + 1] = populations[species] / context.area
        background -= populations[species]
    context.densities[0] = background / context.area
    if not refill(context.layout, context.program, context.memory, context.densities, time, context.values):
        return False
    write_in_kernel(context.subtables, context.values)
    return True


def kernel_rule(states: int, offsets: Sequence[tuple[int, int]]) -> Rule:
    """Return the kernel's rule for a table with so many states and these neighbours."""
    reach = max(1, *(abs(length) for offset in offsets for length in offset))
    return Rule(
        (update,),
        TableSettings,
        reach,
        states - 1,
        shortcuts=SHORTCUTS,
        before_row=before_row,
        before_step=_before_step,
    )


class TableEngine(SynchronousEngine):
    """Updates all cells at once, by the `TableRules` that it is given as settings."""

    def __init__(self, states: int, offsets: Sequence[tuple[int, int]], cells: Array) -> None:
        super().__init__(kernel_rule(states, offsets), cells)
        self._states = states
        self._offsets = offsets
        self._table: TableRules | None = None
        self._kernel_table: KernelTable | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._states, self._offsets, self.arrays["cells"])

    def _kernel_table_for(self, table: TableRules) -> KernelTable:
        """Return the table in the kernel's form, written over the last one if it fits there."""
        if self._kernel_table is None or (
            table is not self._table and not self._kernel_table.overwrite(table)
        ):
            self._kernel_table = KernelTable(table)
        self._table = table
        return self._kernel_table

    def advance(self, settings: TableRules, seed: int, time: int, steps: int, threads: int) -> Array:
        self.failure = None
        kernel_table = self._kernel_table_for(settings)
        variation = settings.variation
        if variation is None:
            return super().advance(kernel_table.settings, seed, time, steps, threads)
        cells = self.arrays["cells"]
        populations = np.zeros(self._states, np.int64)
        if variation.program.uses_density_of.any():
            populations = census(cells, self._states)
        context = _Refill(
            settings.layout,
            variation.program,
            variation.memory.copy(),
            variation.schedule_for(steps),
            variation.places,
            cells.size,
            np.empty(self._states),
            np.empty_like(settings.values),
            kernel_table.varying,
        )
        rows = self.advance_refilling(
            kernel_table.settings, context, populations[1:], seed, time, steps, threads
        )
        if len(rows) < steps:
            self.failure = variation.explain(context.memory, time + len(rows))
        return rows
