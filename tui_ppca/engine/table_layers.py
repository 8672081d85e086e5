"""Spread a table's entries over the layers that the synchronous kernel reads.

Where each entry goes is settled once. After that, new values are written in place, from Python when a
parameter is set and from inside the kernel when they move with each step.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from tui_ppca.engine.base import Array
from tui_ppca.engine.dice import thresholds
from tui_ppca.engine.jit import inlined
from tui_ppca.engine.lookups import LONGEST, SHORT, byte_table
from tui_ppca.engine.refilling import TableRules
from tui_ppca.engine.table_kernel import NOBODY, Layer, table_settings


class LayerArrays(NamedTuple):
    """The arrays of all the layers, end to end, and where each value of the table goes in them."""

    # For each value that is not always 0: its entry in the table, in the layers, and in their byte tables.
    entries: Array
    places: Array
    byte_places: Array
    exact: Array
    rough: Array
    high: Array
    low: Array


@inlined
def _derive_limits(arrays: LayerArrays, index: Any) -> None:
    """Write the short forms of one exact threshold, or of an array of them."""
    place = arrays.places[index]
    limit = np.minimum(arrays.exact[place] >> 16, 0xFFFF)
    arrays.rough[place] = arrays.rough[place] >> 16 << 16 | limit
    arrays.high[arrays.byte_places[index]] = limit >> 8
    arrays.low[arrays.byte_places[index]] = limit & 0xFF


@inlined
def write_in_kernel(arrays: LayerArrays, values: Array) -> None:
    """Write new values into the layers, one at a time."""
    for index in range(len(arrays.places)):
        arrays.exact[arrays.places[index]] = 0
        _derive_limits(arrays, index)
    for index in range(len(arrays.places)):
        threshold = np.int64(np.rint(min(values[arrays.entries[index]], 1.0) * 2.0**32))
        # The 0 of an impossible case must not replace a value that shares its place or its bytes.
        if threshold > arrays.exact[arrays.places[index]]:
            arrays.exact[arrays.places[index]] = threshold
            _derive_limits(arrays, index)


@dataclass(frozen=True)
class _Part:
    """One state's share of a layer: rules that never apply together, and the states that they count."""

    state: int
    rules: tuple[int, ...]
    counted: tuple[int, ...]


def _locate(table: TableRules, rule: int, counted: tuple[int, ...]) -> tuple[Array, Array]:
    """Return a rule's entries that may not be 0, and their counts of these states read as numbers."""
    layout = table.layout
    tallies = np.flatnonzero(table.values[layout.start[rule] : layout.start[rule + 1]])
    counts = layout.counts[layout.first_case[layout.source[rule]] + tallies][:, list(counted)]
    digits = (layout.neighbours + 1) ** np.arange(len(counted))[::-1]
    return layout.start[rule] + tallies, counts @ digits


def _joined(table: TableRules, part: _Part, rule: int) -> _Part | None:
    """Return the part with one more rule, if they never both apply and no table grows by it."""
    own = table.transitions[rule].counted
    counted = max(part.counted, own, key=len)
    if not {*part.counted, *own} <= {*counted}:
        return None
    taken = np.concatenate([_locate(table, other, counted)[1] for other in part.rules])
    if np.isin(_locate(table, rule, counted)[1], taken).any():
        return None
    return _Part(part.state, (*part.rules, rule), counted)


def _parts_by_layer(table: TableRules) -> list[list[_Part]]:
    """Return the parts of each layer. A state's rules keep their order from one layer to the next."""
    by_state: dict[int, list[_Part]] = {}
    for rule, transition in enumerate(table.transitions):
        parts = by_state.setdefault(transition.before[0], [])
        joined = _joined(table, parts[-1], rule) if parts else None
        if joined:
            parts[-1] = joined
        else:
            parts.append(_Part(transition.before[0], (rule,), transition.counted))
    depth = max(map(len, by_state.values()), default=0)
    return [[parts[layer] for parts in by_state.values() if layer < len(parts)] for layer in range(depth)]


def _weights(parts: list[_Part], neighbours: int) -> Array:
    """Return what each state adds to a cell's entry, or zeros unless all parts count the same states."""
    weights = np.zeros(SHORT, np.int64)
    kinds = {part.counted for part in parts if part.counted}
    if len(kinds) == 1:
        for digit, state in enumerate(reversed(kinds.pop())):
            weights[state] = (neighbours + 1) ** digit
    return byte_table(weights)


def _divide_up(number: int, unit: int) -> int:
    return -(-number // unit)


class _LayerPlan:
    """Where one layer keeps each value, and which of its two byte forms it takes."""

    def __init__(self, table: TableRules, parts: list[_Part]) -> None:
        self._parts = parts
        self._neighbours = neighbours = table.layout.neighbours
        # The last possible entry has all neighbours in the first digit.
        sizes = [(neighbours + 1) ** len(part.counted) * neighbours // (neighbours + 1) + 1 for part in parts]
        self._unit = 1 if sum(sizes) < LONGEST else _divide_up(sum(sizes), LONGEST - SHORT)
        # The first unit is for the states that have no part.
        ends = np.cumsum([1, *(_divide_up(size, self._unit) for size in sizes)])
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
        if table.motion:
            moves = np.isnan(values)
            kinds[self.places[moves]] = -1 - table.motion.kinds()[self.entries[moves]]
        kinds, code = np.unique(kinds * SHORT + self.targets, return_inverse=True)
        if must_be_coded or len(kinds) <= SHORT:
            self._codes = len(kinds)
            self.code = code
            self._byte_targets = kinds % SHORT

    def layer(self, exact: Array, rough: Array, high: Array, low: Array) -> Layer:
        """Return the layer that reads its limits from these arrays."""
        digits = max(len(part.counted) for part in self._parts)
        watched = np.full((digits, SHORT), NOBODY, np.uint8)
        starts = np.zeros(SHORT, np.uint8)
        for part, start in zip(self._parts, self._starts, strict=True):
            watched[digits - len(part.counted) :, part.state] = part.counted
            starts[part.state] = start
        return Layer(
            digits=digits,
            watched=watched,
            weights=_weights(self._parts, self._neighbours),
            starts=starts,
            unit=self._unit,
            entries=self.size,
            exact=exact,
            rough=rough,
            code=byte_table(self.code[:LONGEST]),
            codes=self._codes,
            high=high,
            low=low,
            target=byte_table(self._byte_targets),
        )


def _end_to_end(arrays: list[Array]) -> Array:
    return np.concatenate([np.zeros(0, np.int64), *arrays])


class LayeredTable:
    """A table in the kernel's form, which can take new values in place."""

    def __init__(self, table: TableRules) -> None:
        self._shape = _shape_of(table)
        plans = [_LayerPlan(table, parts) for parts in _parts_by_layer(table)]
        targets = _end_to_end([plan.targets for plan in plans])
        exact = np.zeros(len(targets), np.int64)
        rough = (targets << 16).astype(np.uint32)
        high, low = np.zeros((2, LONGEST * len(plans)), np.uint8)
        layers = []
        places = []
        byte_places = []
        first = 0
        for index, plan in enumerate(plans):
            own = slice(first, first + plan.size)
            own_bytes = slice(index * LONGEST, (index + 1) * LONGEST)
            layers.append(plan.layer(exact[own], rough[own], high[own_bytes], low[own_bytes]))
            places.append(own.start + plan.places)
            byte_places.append(own_bytes.start + plan.code[plan.places])
            first += plan.size
        entries = _end_to_end([plan.entries for plan in plans])
        self.arrays = LayerArrays(
            entries, _end_to_end(places), _end_to_end(byte_places), exact, rough, high, low
        )
        self.settings = table_settings(table.offsets, layers, table.wrap)
        self._shares_codes = any(layer.codes for layer in layers)
        moves = np.isnan(table.values[entries])
        # The kernel writes only these, since a value that stays may share its bytes with others.
        self.moving = self.arrays._replace(
            entries=entries[moves],
            places=self.arrays.places[moves],
            byte_places=self.arrays.byte_places[moves],
        )
        self._write(table.values)

    def _write(self, values: Array) -> None:
        """Write every value that does not move."""
        arrays = self.arrays
        chances = np.minimum(np.fmax(values[arrays.entries], 0), 1)
        arrays.exact[arrays.places] = 0
        # Values that share a place agree, except those of impossible cases, which may be 0.
        np.maximum.at(arrays.exact, arrays.places, thresholds(chances))
        _derive_limits(arrays, slice(None))

    def take(self, table: TableRules) -> bool:
        """Write another table of the same model in place. Return False if that needs other layers."""
        if _shape_of(table) != self._shape:
            return False
        self._write(table.values)
        if not self._shares_codes:
            return True
        arrays = self.arrays
        limits = arrays.high[arrays.byte_places].astype(np.uint32) << 8 | arrays.low[arrays.byte_places]
        return np.array_equal(limits, arrays.rough[arrays.places] & 0xFFFF)


def _shape_of(table: TableRules) -> tuple[bool, bytes, bytes]:
    """Return what the layers depend on: the edges, and which values are 0 and which move."""
    return table.wrap, (table.values == 0).tobytes(), np.isnan(table.values).tobytes()
