"""The code of the update attempts of sequential rules that read maps.

An attempt is as `engine/attempts.py` describes it, with the same draws, so a constant map gives the very run
of its constant. Its rates are worked out from the formulas, with the maps' values as they are, unless a
look-up in the `KindOutcomes` decides it.
"""

import contextlib
import functools
import itertools
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np

from tui_ppca.engine.control import early_return, either, repeat, when
from tui_ppca.engine.draws import index_below, words
from tui_ppca.engine.elementary import log
from tui_ppca.engine.fast_attempts import UNDECIDED
from tui_ppca.engine.lanes import Lanes, Variable, by_chance, full, minimum, scalar, where
from tui_ppca.engine.memory import (
    Setting,
    entry,
    field_addresses,
    load,
    prefetch,
    stack_buffer,
    store,
    unpacked,
)
from tui_ppca.engine.native import NativeFunction
from tui_ppca.engine.reals import ColumnSpan, RealRow, Reals, RealVariable, Words
from tui_ppca.engine.splitmix import GAMMA, LOW_HALF, mix
from tui_ppca.models.language.formulas import partner_of
from tui_ppca.models.language.neighbourhoods import FARTHEST
from tui_ppca.models.reactions.mapped.formulas import formulas_of
from tui_ppca.models.reactions.mapped.outcomes import KIND_SHIFT, STATE_BITS, KindOutcomes, change_of
from tui_ppca.models.reactions.rulebook import Rulebook

# Attempts are drawn so many at a time, in vectors. The memory of each is asked for so many attempts ahead.
_BATCH = 256
_AHEAD = 16
_VECTOR = 8
# A batch has a row for each of these. `_EDGE` is 0 unless some neighbours may lie across an edge.
_ROW_BYTES = 8 * (_BATCH + _AHEAD)
_ROWS = _HERE, _EDGE, _SIDE, _DOWN, _DRAW, _DRAW_BITS, _WAIT = range(0, 7 * _ROW_BYTES, _ROW_BYTES)
# Up to so many operations, all rules are worked out at each attempt. That costs less than a wrong guess of
# which apply.
_MOST_UNBRANCHED = 40
# The counts of a cell's neighbours are added up in one word, with so many bits for each state.
COUNT_BITS = 6

# What a call changes as it goes. `attempt` is the next to be made. `passed` and `span` are times, in units of
# the mean wait between attempts. `highest_total` is the highest that any attempt has met. For rules that
# vary, the step began at `time`, and the share `left` remains of its `slice`.
PROGRESS = np.dtype(
    [
        *((name, np.int64) for name in ("attempt", "end", "slice")),
        *((name, np.uint64) for name in ("place_key", "draw_key")),
        *((name, np.float64) for name in ("attempt_rate", "passed", "span", "highest_total")),
        *((name, np.float64) for name in ("time", "left", "least_rate")),
    ]
)


class AttemptLattice(NamedTuple):
    """What the attempts read of a lattice. Its rows, and those of its maps, are `stride` cells apart."""

    cells: Setting
    height: Setting
    width: Setting
    stride: Setting
    # Where each row and column begins, from `FARTHEST` before the first; `outside` beyond a closed edge.
    rows: Setting
    columns: Setting
    # The index of the cell that stands for all that lies there.
    outside: Setting
    # [neighbour, (down, right)], and what each adds to the index of a cell that is not near an edge.
    offsets: Setting
    flat_offsets: Setting
    # By a neighbour's byte: what it adds to the word of counts.
    count_units: Setting
    # The address of each map's plane, or else the [kind, map] values; and a list of any `KindOutcomes`.
    maps: Setting
    kind_values: Setting
    outcomes: Setting
    # By state: its population, and the least and the most at which the rates may still be held.
    populations: Setting
    fewest: Setting
    most: Setting


class AttemptVariant(NamedTuple):
    """Each variant is compiled apart."""

    has_kinds: bool
    has_outcomes: bool
    well_mixed: bool


def _uniform(draw: Lanes) -> Reals:
    """Return (draw + 1/2) / 2³², for a draw of 32 bits."""
    # The number 2²⁰ + draw / 2³² has these bits. Without AVX-512, vectors convert in no quicker way.
    bits = draw | int(np.float64(2**20).view(np.int64))
    shifted = Words.counting_from(bits, 1) if draw.length == 1 else Words(bits.value)
    uniform: Reals = shifted.as_reals() - (2.0**20 - 2.0**-33)
    return uniform


class _AttemptTracer:
    """Writes the function that makes attempts from `attempt` up to `end`.

    For rules that vary, it also stops when the time reaches `span`, or a population has moved too far.
    """

    def __init__(self, rulebook: Rulebook, variant: AttemptVariant) -> None:
        self._rulebook = rulebook
        self._variant = variant
        self._offsets = rulebook.definition.offsets
        self._has_pairs = any(reaction.has_partner for reaction in rulebook.reactions)
        self._counts = any(reaction.counted for reaction in rulebook.reactions)

    def __call__(self, packed: Lanes, numbers: Lanes, progress: Lanes) -> None:
        self._lattice = unpacked(AttemptLattice, packed)
        if self._variant.has_outcomes:
            self._outcomes = unpacked(KindOutcomes, self._lattice.outcomes)
        self._numbers = numbers
        self._field = field_addresses(progress, PROGRESS)
        self._rate = RealRow(self._field["attempt_rate"])[0]
        self._passed = RealVariable(0)
        batch = stack_buffer(scalar(_ROW_BYTES * len(_ROWS)))
        end = load(self._field["end"])
        for first in repeat(end, load(self._field["attempt"]), _BATCH):
            length = minimum(end - first, _BATCH)
            for more in repeat(length + _AHEAD, step=_VECTOR):
                self._draw(batch + 8 * more, first + more)
            for slot in repeat(batch + 8 * length, batch, 8):
                self._prefetch(slot + 8 * _AHEAD)
                self._attempt(slot, first + (slot - batch >> 3))
        self._note_progress(end)

    def _note_progress(self, attempt: Lanes) -> None:
        store(self._field["attempt"], attempt)
        RealRow(self._field["passed"])[0] = self._passed.get()

    def _draw(self, slots: Lanes, first: Lanes) -> None:
        """Store the draws of some attempts. This is `attempts.split_word`, in vectors."""
        lattice = self._lattice
        place_bits = words(full(self._generator("place_key", first), 64, _VECTOR), range(_VECTOR))
        down = (place_bits >> 32) * (full(lattice.height, 64, _VECTOR) & LOW_HALF)
        across = (place_bits & LOW_HALF) * (full(lattice.width, 64, _VECTOR) & LOW_HALF)
        row = down >> 32
        column = across >> 32
        store(slots + _HERE, row * (full(lattice.stride, 64, _VECTOR) & LOW_HALF) + column)
        reach = max(abs(length) for offset in self._offsets for length in offset)
        is_near_edge = (row < reach) | (row + reach >= lattice.height)
        is_near_edge |= (column < reach) | (column + reach >= lattice.width)
        store(slots + _EDGE, where(is_near_edge, (row + 1 << 32) + column, 0))
        if self._has_pairs:
            store(slots + _SIDE, (across & LOW_HALF) * len(self._offsets) >> 32)
        if self._variant.has_outcomes:
            store(slots + _DOWN, down)
            return
        draw_bits = words(full(self._generator("draw_key", first), 64, _VECTOR), range(_VECTOR))
        span = ColumnSpan(scalar(0), _VECTOR)
        RealRow(slots + _DRAW)[span] = self._drawn_rate(down, draw_bits)
        if self._variant.well_mixed:
            store(slots + _DRAW_BITS, draw_bits)
        if self._rulebook.varies:
            RealRow(slots + _WAIT)[span] = -log(_uniform(draw_bits & LOW_HALF))

    def _generator(self, key: str, attempt: Lanes) -> Lanes:
        """Return the state from which one of an attempt's two random words is mixed."""
        return scalar(load(self._field[key]) + GAMMA * attempt)

    def _drawn_rate(self, down: Lanes, draw_bits: Lanes) -> Reals:
        """Return an attempt's draw, as a number between 0 and the attempt rate."""
        drawn: Reals = _uniform(down & 0xFF000000 | draw_bits >> 40) * self._rate
        return drawn

    def _inner_neighbour(self, slot: Lanes, side: Lanes) -> Lanes:
        """Return the index of one neighbour of an attempt's cell, if that is not near an edge."""
        lattice = self._lattice
        if not self._variant.well_mixed:
            return scalar(load(slot + _HERE) + entry(lattice.flat_offsets, side))
        bits = mix(load(slot + _DRAW_BITS) + GAMMA * (side + 1))
        row = index_below(bits, lattice.height)
        return scalar(row * lattice.stride + ((bits & LOW_HALF) * lattice.width >> 32))

    def _edge_neighbour(self, slot: Lanes, side: Lanes) -> Lanes:
        """Return the index of one neighbour of an attempt's cell, which is near an edge."""
        lattice = self._lattice
        place = load(slot + _EDGE)
        row = (place >> 32) - 1 + entry(lattice.offsets, 2 * side)
        column = (place & LOW_HALF) + entry(lattice.offsets, 2 * side + 1)
        index = entry(lattice.rows, row + FARTHEST) + entry(lattice.columns, column + FARTHEST)
        return minimum(index, lattice.outside)

    def _each(self, neighbour: Callable[[Lanes, Lanes], Lanes], slot: Lanes) -> Iterator[Lanes]:
        """Yield the index of each neighbour of an attempt's cell, from a loop in the compiled code."""
        for side in repeat(len(self._offsets)):
            yield neighbour(slot, side)

    def _inner_neighbours(self, slot: Lanes) -> Iterator[Lanes]:
        """Yield the index of each neighbour of an attempt's cell, if that is not near an edge."""
        if self._variant.well_mixed:
            yield from self._each(self._inner_neighbour, slot)
            return
        here = load(slot + _HERE)
        for down, right in self._offsets:
            yield scalar(here + down * self._lattice.stride + right)

    def _surroundings(self, slot: Lanes, units: Lanes) -> tuple[Lanes, Lanes]:
        """Return the index of an attempt's partner, and the sum of its neighbours' entries in `units`."""
        there = Variable(load(slot + _HERE))
        counts = Variable(scalar(0))

        def look(neighbour: Callable[[Lanes, Lanes], Lanes], counted: Iterable[Lanes]) -> None:
            if self._has_pairs:
                there.set(neighbour(slot, load(slot + _SIDE)))
            for cell in counted if self._counts else ():
                counts.set(counts + entry(units, self._byte(cell)))

        is_near_edge = scalar(0) if self._variant.well_mixed else load(slot + _EDGE)
        with either(is_near_edge, rarely=True) as (near_edge, otherwise):
            with near_edge:
                look(self._edge_neighbour, self._each(self._edge_neighbour, slot))
            with otherwise:
                look(self._inner_neighbour, self._inner_neighbours(slot))
        return there, counts

    def _map_address(self, name: str, cell: Lanes) -> Lanes:
        """Return where a cell's value of a map is."""
        maps = self._rulebook.maps
        if not self._variant.has_kinds:
            return scalar(entry(self._lattice.maps, maps.index(name)) + 8 * cell)
        kind = self._byte(cell) >> KIND_SHIFT
        return scalar(self._lattice.kind_values + 8 * (kind * len(maps) + maps.index(name)))

    def _maps_read(self, here: Lanes, there: Lanes) -> dict[str, tuple[str, Lanes]]:
        """Return the map and the cell that each of the rules' local names stands for."""
        maps = self._rulebook.maps
        read = {name: (name, here) for name in maps} | {partner_of(name): (name, there) for name in maps}
        return {name: read[name] for name in self._rulebook.local_names}

    def _prefetch(self, slot: Lanes) -> None:
        """Ask for the memory that an attempt will read, unless it is near an edge."""
        lattice = self._lattice
        here = load(slot + _HERE)
        there = self._inner_neighbour(slot, load(slot + _SIDE)) if self._has_pairs else here
        prefetch(lattice.cells + here)
        if self._counts:
            prefetch(lattice.cells + here - lattice.stride)
            prefetch(lattice.cells + here + lattice.stride)
        elif self._has_pairs:
            prefetch(lattice.cells + there)
        for name, cell in () if self._variant.has_kinds else self._maps_read(here, there).values():
            prefetch(self._map_address(name, cell))

    def _byte(self, cell: Lanes) -> Lanes:
        return scalar(load(self._lattice.cells + cell, 8))

    def _local_values(self, counts: Lanes, here: Lanes, there: Lanes) -> Callable[[str], Reals]:
        """Return what gives each count of neighbours and each map, by name."""
        rulebook = self._rulebook
        states = rulebook.definition.states

        def local(name: str) -> Reals:
            if name in states:
                return Reals.from_whole(counts >> COUNT_BITS * states.index(name) & 2**COUNT_BITS - 1)
            return RealRow(self._map_address(*self._maps_read(here, there)[name]))[0]

        return local

    def _change(self, slot: Lanes, from_bottom: Reals) -> tuple[Lanes, Lanes]:
        """Return the index of an attempt's partner, and the change (see `change_of`) by the formulas."""
        here = load(slot + _HERE)
        there, counts = self._surroundings(slot, self._lattice.count_units)
        local = self._local_values(counts, here, there)
        state = self._byte(here) & STATE_BITS
        partner = self._byte(there) & STATE_BITS
        formulas = formulas_of(self._rulebook)
        is_branched = formulas.cost > _MOST_UNBRANCHED
        change = Variable(scalar(0))
        total = RealVariable(0)
        for before, group in itertools.groupby(self._rulebook.reactions, lambda reaction: reaction.before):
            reactions = list(group)
            applies = (
                state == before[0]
                if len(before) == 1
                else (state << 8 | partner) == (before[0] << 8 | before[1])
            )
            with when(applies) if is_branched else contextlib.nullcontext():
                sums = list(itertools.accumulate(map(formulas.at_cell(self._numbers, local), reactions)))
                draw = from_bottom if len(before) == 1 else self._rate - from_bottom
                for reaction, bound in reversed(list(zip(reactions, sums, strict=True))):
                    change.set(by_chance(applies & (draw < bound).any(), change_of(reaction), change))
                if self._variant.well_mixed:
                    total.set(total.get() + (Reals.from_whole(applies) != 0).where(sums[-1], 0))
        if self._variant.well_mixed:
            highest = RealRow(self._field["highest_total"])
            highest[0] = highest[0].at_least(total.get())
        return there, change

    def _looked_up_change(self, slot: Lanes, number: Lanes) -> tuple[Lanes, Lanes]:
        """Return what `_change` does, but by a look-up wherever that decides it."""
        outcomes = self._outcomes
        there, place = self._surroundings(slot, outcomes.by_neighbour)
        place = (
            place
            + entry(outcomes.by_cell, self._byte(load(slot + _HERE)))
            + scalar(load(slot + _DOWN + 3, 8))
        )
        if self._has_pairs:
            place = place + entry(outcomes.by_partner, self._byte(there))
        change = Variable(entry(outcomes.changes, place, 16))
        with when(change & UNDECIDED, rarely=True):
            drawn = self._drawn_rate(load(slot + _DOWN), mix(self._generator("draw_key", number)))
            change.set(self._change(slot, drawn)[1])
        return there, change

    def _attempt(self, slot: Lanes, number: Lanes) -> None:
        """Make one attempt."""
        if self._rulebook.varies:
            self._passed.set(self._passed.get() + RealRow(slot + _WAIT)[0])
            self._stop_if((self._passed.get() >= RealRow(self._field["span"])[0]).any(), number)
        if self._variant.has_outcomes:
            there, change = self._looked_up_change(slot, number)
        else:
            there, change = self._change(slot, RealRow(slot + _DRAW)[0])
        here = load(slot + _HERE)
        changes = [(there, self._byte(there) ^ change >> 8)] * self._has_pairs
        changes.append((here, self._byte(here) ^ change))
        if not self._rulebook.uses_density:
            for cell, after in changes:
                store(self._lattice.cells + cell, after.narrowed())
            return
        with when(change):
            self._stop_if(self._change_and_count(changes), number)

    def _change_and_count(self, changes: list[tuple[Lanes, Lanes]]) -> Lanes:
        """Give some cells new states, and return whether a population has then moved too far."""
        lattice = self._lattice
        moved = []
        for cell, after in changes:
            for state, gain in ((self._byte(cell) & STATE_BITS, -1), (after & STATE_BITS, 1)):
                address = lattice.populations + 8 * state
                store(address, load(address) + gain)
                moved.append(state)
            store(lattice.cells + cell, after.narrowed())
        is_too_far = full(False, 1, 1)
        for state in moved:
            population = load(lattice.populations + 8 * state)
            is_too_far |= (population < load(lattice.fewest + 8 * state)) | (
                population > load(lattice.most + 8 * state)
            )
        return is_too_far

    def _stop_if(self, condition: Lanes, number: Lanes) -> None:
        with when(condition, rarely=True):
            self._note_progress(number + 1)
            early_return()


@functools.lru_cache(16)
def compiled_attempts(rulebook: Rulebook, variant: AttemptVariant) -> NativeFunction:
    """Return the function of the addresses of an `AttemptLattice`, the rules' numbers and a `PROGRESS`."""
    return NativeFunction(_AttemptTracer(rulebook, variant), 3)
