"""The one kernel for all synchronous rules that are tables, and the form in which it reads them.

A cell has one draw. The transitions from its state take consecutive intervals of the draw's range, each as
long as its probability. The kernel reads them from subtables: the first holds the first transition of every
state, the next the second, and so on.

Each cell counts its neighbours in the states that its transition depends on. A large square is not read cell
by cell, but from running sums of its columns.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from tui_ppca.engine.control import repeat, when
from tui_ppca.engine.draws import Draws, joined, to_cells_order, to_draws_order
from tui_ppca.engine.lanes import WIDTH, Lanes, Operand, Variable, lane_indices, scalar, where
from tui_ppca.engine.lookups import LONGEST, SHORT, look_up, look_up_long
from tui_ppca.engine.memory import Setting, Window, entry, gather, unpacked

Offsets = Sequence[tuple[int, int]]

# Squares from the first of these radii to the second are summed by columns. A smaller one would gain nothing.
_LEAST_RADIUS = 2
_GREATEST_RADIUS = 3

# No cell is in this state, so counting it gives 0.
NO_STATE = 255


class NeighbourSettings(NamedTuple):
    """Says which cells are a cell's neighbours, and which states are counted, in the kernel's form."""

    neighbours: Setting
    # [neighbour, (down, right)]
    offsets: Setting
    # The radius, if the neighbours fill a square that is summed by columns; or else 0.
    square: Setting
    # How many states are counted, and which.
    counted: Setting
    states: Setting


def _square_radius(offsets: Offsets) -> int:
    """Return the radius of the square that the offsets fill, if it is one to sum by columns, or else 0."""
    radius = int(np.abs(offsets).max())
    is_square = len(offsets) == (2 * radius + 1) ** 2 - 1
    return radius if is_square and _LEAST_RADIUS <= radius <= _GREATEST_RADIUS else 0


def neighbour_settings(offsets: Offsets, states: Sequence[int]) -> NeighbourSettings:
    """Return the settings for counting these states at these offsets, of which none is (0, 0) or repeats."""
    return NeighbourSettings(
        neighbours=len(offsets),
        offsets=np.array(offsets, np.int64),
        square=_square_radius(offsets),
        counted=len(states),
        states=np.array(states, np.int64),
    )


def each_neighbour(cells: Window, settings: NeighbourSettings) -> Iterator[Lanes]:
    """Loop over the states of the cells' first neighbours, their second ones, and so on."""
    for index in repeat(settings.neighbours):
        down = entry(settings.offsets, 2 * index)
        right = entry(settings.offsets, 2 * index + 1)
        yield cells[down, right]


def _each_block(stride: Lanes) -> Iterator[Lanes]:
    """Loop over the first columns of the blocks that cover a row and its halo."""
    for column in repeat(stride, step=WIDTH):
        yield column - WIDTH // 2


def sum_columns(row: Window, follows: Lanes, settings: NeighbourSettings) -> None:
    """Fill a scratch row for each counted state, with how many cells of each column of the square have it.

    With r the radius, and [y, x] being 1 if that cell is in the state, a row that `follows` the one above
    needs only

        sum(y, x) = sum(y − 1, x) + [y + r, x] − [y − r − 1, x]
    """
    assert row.scratch
    radius = settings.square
    with when(radius):
        for index in repeat(settings.counted):
            state = entry(settings.states, index)
            with when(~follows, rarely=True):
                for column in _each_block(row.stride):
                    total = Variable(row.zeros())
                    for down in repeat(radius + 1, 0 - radius):
                        total += row[down, column] == state
                    row.scratch[index, column] = total
            with when(follows):
                for column in _each_block(row.stride):
                    gained = row[radius, column] == state
                    lost = row[-1 - radius, column] == state
                    row.scratch[index, column] = row.scratch[index, column] + gained - lost


def add_square_count(
    count: Variable, cells: Window, counted_state: Lanes, settings: NeighbourSettings
) -> None:
    """Add the neighbours in the `counted_state` state to the count, from the sums of the square's columns."""
    assert cells.scratch
    for index in repeat(settings.counted):
        total = Variable(cells.scratch[index, 0])
        for ring in range(1, _GREATEST_RADIUS + 1):
            with when(ring <= _LEAST_RADIUS or settings.square >= ring):
                total += cells.scratch[index, -ring] + cells.scratch[index, ring]
        count += where(counted_state == entry(settings.states, index), total, 0)
    count -= cells[0, 0] == counted_state


def add_count(count: Variable, cells: Window, counted_state: Lanes, settings: NeighbourSettings) -> None:
    """Add to each cell's count its neighbours that are in its `counted_state` state."""
    by_columns = settings.square if cells.scratch else 0
    if cells.scratch:
        with when(by_columns):
            add_square_count(count, cells, counted_state, settings)
    with when(by_columns == 0):
        for neighbour in each_neighbour(cells, settings):
            count += neighbour == counted_state


class Subtable(NamedTuple):
    """A look-up table that holds one transition of each state, for every count of the neighbours.

    If a cell with n neighbours counts c₁, …, c_d of them in the d states that it counts, its entry is

        starts[state]·unit + Σ cᵢ·(n + 1)^(d − i)
    """

    digits: Setting
    # [digit, state]: the state that a cell counts.
    counted_states: Setting
    # By a neighbour's state: what it adds to the entry, if all cells that count do so for the same states.
    weights: Setting
    starts: Setting
    unit: Setting
    entries: Setting
    # By entry: the 32-bit threshold; and its 16-bit limit (see `draws.limits`) plus 2¹⁶ times the target.
    threshold: Setting
    limit_and_target: Setting
    # Up to `LONGEST` entries are also kept as bytes, in one of two forms. In the plain form `codes` is 0, the
    # limit's bytes go by entry, and the target goes by state. In the coded form entries that are alike share
    # a code, by which all three go.
    code: Setting
    codes: Setting
    high: Setting
    low: Setting
    target: Setting


class TableSettings(NamedTuple):
    """Holds all that the kernel knows of a rule. Make one with `table_settings`."""

    # A list of one `NeighbourSettings`.
    neighbourhood: Setting
    depth: Setting
    subtables: Setting
    wrap: Setting
    shortcut: Setting


# Returns each cell's limit, in the draws' order, and its target.
_LookUp = Callable[[Window, Subtable, NeighbourSettings], tuple[Lanes, Lanes]]


def _counted_state(cells: Window, subtable: Subtable, digit: Operand) -> Lanes:
    return look_up(subtable.counted_states + SHORT * digit, cells[0, 0])


def _short_entry(cells: Window, subtable: Subtable, around: NeighbourSettings) -> Lanes:
    """Return each cell's entry in a subtable of at most `LONGEST`."""
    number = Variable(cells.zeros())
    for digit in repeat(subtable.digits):
        # No byte overflows, so two at a time can be multiplied, which processors do better.
        number.set((number.bitcast(16) * (around.neighbours + 1)).bitcast(8))
        add_count(number, cells, _counted_state(cells, subtable, digit), around)
    return look_up(subtable.starts, cells[0, 0]) + number


def _weighted_entry(cells: Window, subtable: Subtable, around: NeighbourSettings) -> Lanes:
    """Return each cell's entry in a subtable that has weights, with one look at each neighbour."""
    number = cells.zeros()
    for neighbour in each_neighbour(cells, around):
        number += look_up(subtable.weights, neighbour)
    counts_nothing = look_up(subtable.counted_states, cells[0, 0]) == NO_STATE
    return look_up(subtable.starts, cells[0, 0]) + where(counts_nothing, 0, number)


def _long_entry(cells: Window, subtable: Subtable, around: NeighbourSettings) -> Lanes:
    """Return each cell's entry in a subtable of any length."""
    number = Variable(cells.zeros(32))
    for digit in repeat(subtable.digits):
        count = Variable(cells.zeros())
        add_count(count, cells, _counted_state(cells, subtable, digit), around)
        number.set(number * (around.neighbours + 1) + count)
    first: Lanes = look_up(subtable.starts, cells[0, 0]).widened(32) * subtable.unit
    return first + number


def _read_plain(cells: Window, number: Lanes, subtable: Subtable) -> tuple[Lanes, Lanes]:
    """Return the limit and the target at each cell's entry, from the plain form."""
    high, low = look_up_long([subtable.high, subtable.low], subtable.entries, number)
    return joined(high, low), look_up(subtable.target, cells[0, 0])


def _read_coded(number: Lanes, subtable: Subtable) -> tuple[Lanes, Lanes]:
    """Return the limit and the target at each cell's entry, from the coded form."""
    (code,) = look_up_long([subtable.code], subtable.entries, number)
    high, low, target = look_up_long([subtable.high, subtable.low, subtable.target], subtable.codes, code)
    return joined(high, low), target


def _look_up_any(cells: Window, subtable: Subtable, around: NeighbourSettings) -> tuple[Lanes, Lanes]:
    """Return each cell's limit and target, from a subtable of any form."""
    limit = Variable(cells.zeros(16))
    target = Variable(cells.zeros())

    def keep(found_limit: Lanes, found_target: Lanes) -> None:
        limit.set(found_limit)
        target.set(found_target)

    with when(subtable.entries <= LONGEST):
        number = _short_entry(cells, subtable, around)
        with when(subtable.codes == 0):
            keep(*_read_plain(cells, number, subtable))
        with when(subtable.codes != 0):
            keep(*_read_coded(number, subtable))
    with when(subtable.entries > LONGEST):
        limit_and_target = gather(subtable.limit_and_target, _long_entry(cells, subtable, around), 32)
        keep(to_draws_order(limit_and_target.narrowed(16)), limit_and_target >> 16)
    return limit, target


def _exact_outcome(cell: Window, draw: Lanes, settings: TableSettings) -> Lanes:
    """Return one cell's next state, by all 32 bits of its draw."""
    around = unpacked(NeighbourSettings, settings.neighbourhood)
    rest = Variable(draw)
    after = Variable(cell[0, 0])
    for index in repeat(settings.depth):
        subtable = unpacked(Subtable, settings.subtables, index)
        number = _long_entry(cell, subtable, around).widened(64)
        threshold = entry(subtable.threshold, number)
        after[(rest >= 0) & (rest < threshold)] = entry(subtable.limit_and_target, number, 32) >> 16
        rest -= threshold
    return after


def update(cells: Window, draws: Draws, settings: TableSettings, look: _LookUp = _look_up_any) -> Lanes:
    """Return the cells' next states.

    With tₖ the threshold of a cell's entry in subtable k, the cell takes that entry's target if

        t₁ + … + tₖ₋₁ ≤ draw < t₁ + … + tₖ

    This is decided by the top 16 bits, and again by all 32 for any cell where rounding could matter.
    """
    around = unpacked(NeighbourSettings, settings.neighbourhood)
    rest = Variable(draws.top_bits())
    after = Variable(cells[0, 0])
    ties = Variable(scalar(0))
    for index in repeat(settings.depth):
        limit, target = look(cells, unpacked(Subtable, settings.subtables, index), around)
        # Once the rest has wrapped round, it is above all the limits to come, which add up to less.
        after[to_cells_order(rest < limit)] = target
        rest -= limit
        # Each limit so far was rounded down, by up to 1.
        is_tie = rest <= index
        with when(is_tie.any(), rarely=True):
            ties |= to_cells_order(is_tie).as_bits()
    with when(ties, rarely=True):
        for at in repeat(WIDTH):
            with when(ties >> at & 1):
                after[lane_indices() == at] = _exact_outcome(cells.only(at), draws.all_bits(at), settings)
    return after


def _update_by_one_count(cells: Window, draws: Draws, settings: TableSettings, neighbours: int) -> Lanes:
    """Update by one plain subtable of at most `SHORT` entries, in which each cell counts one state."""

    def look(cells: Window, subtable: Subtable, around: NeighbourSettings) -> tuple[Lanes, Lanes]:
        subtable = subtable._replace(digits=1, entries=SHORT)
        number = _short_entry(cells, subtable, around._replace(neighbours=neighbours, square=0))
        return _read_plain(cells, number, subtable)

    return update(cells, draws, settings._replace(depth=1), look)


def _update_by_two(cells: Window, draws: Draws, settings: TableSettings) -> Lanes:
    return _update_by_one_count(cells, draws, settings, 2)


def _update_by_four(cells: Window, draws: Draws, settings: TableSettings) -> Lanes:
    return _update_by_one_count(cells, draws, settings, 4)


def _update_by_eight_weighted(cells: Window, draws: Draws, settings: TableSettings) -> Lanes:
    """Update by one subtable that has weights, at most `SHORT` codes, and eight neighbours."""

    def look(cells: Window, subtable: Subtable, around: NeighbourSettings) -> tuple[Lanes, Lanes]:
        number = _weighted_entry(cells, subtable, around._replace(neighbours=8))
        return _read_coded(number, subtable._replace(codes=SHORT))

    return update(cells, draws, settings._replace(depth=1), look)


def _update_by_square(cells: Window, draws: Draws, settings: TableSettings) -> Lanes:
    """Update by one plain subtable in which each cell counts one state, in a square summed by columns."""

    def look(cells: Window, subtable: Subtable, around: NeighbourSettings) -> tuple[Lanes, Lanes]:
        number = Variable(look_up(subtable.starts, cells[0, 0]))
        add_square_count(number, cells, _counted_state(cells, subtable, 0), around)
        return _read_plain(cells, number, subtable)

    return update(cells, draws, settings._replace(depth=1), look)


def before_row(row: Window, follows: Lanes, settings: TableSettings) -> None:
    sum_columns(row, follows, unpacked(NeighbourSettings, settings.neighbourhood))


# Common kinds of rule, which are faster with their loops unrolled.
SHORTCUTS = (_update_by_two, _update_by_four, _update_by_eight_weighted, _update_by_square)


def _shortcut_for(subtables: list[Subtable], around: NeighbourSettings) -> Callable[..., Lanes] | None:
    """Return the shortcut that applies to these subtables, if one does."""
    if len(subtables) != 1 or subtables[0].entries > LONGEST:
        return None
    subtable = subtables[0]
    if subtable.codes == 0 and subtable.digits == 1:
        if around.square:
            return _update_by_square
        if subtable.entries <= SHORT:
            return {2: _update_by_two, 4: _update_by_four}.get(around.neighbours)
    if 0 < subtable.codes <= SHORT and around.neighbours == 8 and subtable.weights.any():
        return _update_by_eight_weighted
    return None


def table_settings(offsets: Offsets, subtables: list[Subtable], wrap: bool) -> TableSettings:
    """Return the kernel's settings for these subtables. They share the subtables' arrays, and copy none."""
    counted = {state for subtable in subtables for state in np.ravel(subtable.counted_states).tolist()}
    around = neighbour_settings(offsets, sorted(counted - {NO_STATE}))
    shortcut = (None, *SHORTCUTS).index(_shortcut_for(subtables, around))
    return TableSettings([around], len(subtables), subtables, wrap, shortcut)
