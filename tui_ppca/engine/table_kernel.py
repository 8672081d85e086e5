"""The one kernel for all rules that are tables, and the form in which it reads them.

A cell has one draw. The transitions from its state own stretches of the draw's range, in their order. The
kernel goes through them in layers: the first transition of every state, then the second, and so on.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from tui_ppca.engine.control import repeat, when
from tui_ppca.engine.dice import Dice
from tui_ppca.engine.lane_order import joined, to_cells_order, to_draws_order
from tui_ppca.engine.lanes import WIDTH, Lanes, Operand, Variable, places, single, where
from tui_ppca.engine.lookups import LONGEST, SHORT, look_up, look_up_long
from tui_ppca.engine.memory import Setting, Window, entry, gather, unpacked
from tui_ppca.engine.neighbour_counts import (
    NeighbourSettings,
    Offsets,
    add_count,
    add_square_count,
    each_neighbour,
    neighbour_settings,
    sum_columns,
)

# No cell is in this state, so watching for it counts nothing.
NOBODY = 255


class Layer(NamedTuple):
    """Holds one transition of each state, with an entry for every count of the neighbours that it watches.

    A cell's entry is `starts[state] * unit`, plus its counts read as the digits of a number.
    """

    digits: Setting
    # [digit, state]: the state that a cell counts.
    watched: Setting
    # By a neighbour's state: what it adds to that number, if all cells that count count the same states.
    weights: Setting
    starts: Setting
    unit: Setting
    entries: Setting
    # By entry: the threshold; and the limit, with the target above it.
    exact: Setting
    rough: Setting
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
    layers: Setting
    wrap: Setting
    shortcut: Setting


# Returns each cell's limit, in the draws' order, and its target.
_LookUp = Callable[[Window, Layer, NeighbourSettings], tuple[Lanes, Lanes]]


def _watched(cells: Window, layer: Layer, digit: Operand) -> Lanes:
    return look_up(layer.watched + SHORT * digit, cells[0, 0])


def _short_entry(cells: Window, layer: Layer, around: NeighbourSettings) -> Lanes:
    """Return each cell's entry in a layer of at most `LONGEST`."""
    number = Variable(cells.zeros())
    for digit in repeat(layer.digits):
        # No byte overflows, so two at a time can be multiplied, which processors do better.
        number.set((number.recut(16) * (around.neighbours + 1)).recut(8))
        add_count(number, cells, _watched(cells, layer, digit), around)
    return look_up(layer.starts, cells[0, 0]) + number


def _weighed_entry(cells: Window, layer: Layer, around: NeighbourSettings) -> Lanes:
    """Return each cell's entry in a layer that has weights, with one look at each neighbour."""
    number = cells.zeros()
    for neighbour in each_neighbour(cells, around):
        number += look_up(layer.weights, neighbour)
    counts_nobody = look_up(layer.watched, cells[0, 0]) == NOBODY
    return look_up(layer.starts, cells[0, 0]) + where(counts_nobody, 0, number)


def _long_entry(cells: Window, layer: Layer, around: NeighbourSettings) -> Lanes:
    """Return each cell's entry in a layer of any length."""
    number = Variable(cells.zeros(32))
    for digit in repeat(layer.digits):
        count = Variable(cells.zeros())
        add_count(count, cells, _watched(cells, layer, digit), around)
        number.set(number * (around.neighbours + 1) + count)
    first: Lanes = look_up(layer.starts, cells[0, 0]).widened(32) * layer.unit
    return first + number


def _read_plain(cells: Window, number: Lanes, layer: Layer) -> tuple[Lanes, Lanes]:
    """Return the limit and the target at each cell's entry, from the plain form."""
    high, low = look_up_long([layer.high, layer.low], layer.entries, number)
    return joined(high, low), look_up(layer.target, cells[0, 0])


def _read_coded(number: Lanes, layer: Layer) -> tuple[Lanes, Lanes]:
    """Return the limit and the target at each cell's entry, from the coded form."""
    (code,) = look_up_long([layer.code], layer.entries, number)
    high, low, target = look_up_long([layer.high, layer.low, layer.target], layer.codes, code)
    return joined(high, low), target


def _look_up_any(cells: Window, layer: Layer, around: NeighbourSettings) -> tuple[Lanes, Lanes]:
    """Return each cell's limit and target, from a layer of any form."""
    limit = Variable(cells.zeros(16))
    target = Variable(cells.zeros())

    def keep(found_limit: Lanes, found_target: Lanes) -> None:
        limit.set(found_limit)
        target.set(found_target)

    with when(layer.entries <= LONGEST):
        number = _short_entry(cells, layer, around)
        with when(layer.codes == 0):
            keep(*_read_plain(cells, number, layer))
        with when(layer.codes != 0):
            keep(*_read_coded(number, layer))
    with when(layer.entries > LONGEST):
        rough = gather(layer.rough, _long_entry(cells, layer, around), 32)
        keep(to_draws_order(rough.narrowed(16)), rough >> 16)
    return limit, target


def _exact_outcome(cell: Window, draw: Lanes, settings: TableSettings) -> Lanes:
    """Return one cell's next state, by all 32 bits of its draw."""
    around = unpacked(NeighbourSettings, settings.neighbourhood)
    rest = Variable(draw)
    after = Variable(cell[0, 0])
    for index in repeat(settings.depth):
        layer = unpacked(Layer, settings.layers, index)
        number = _long_entry(cell, layer, around).widened(64)
        threshold = entry(layer.exact, number)
        after[(rest >= 0) & (rest < threshold)] = entry(layer.rough, number, 32) >> 16
        rest -= threshold
    return after


def update(cells: Window, dice: Dice, settings: TableSettings, look: _LookUp = _look_up_any) -> Lanes:
    """Return the cells' next states."""
    around = unpacked(NeighbourSettings, settings.neighbourhood)
    rest = Variable(dice.top_bits())
    after = Variable(cells[0, 0])
    ties = Variable(single(0))
    for index in repeat(settings.depth):
        limit, target = look(cells, unpacked(Layer, settings.layers, index), around)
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
                after[places() == at] = _exact_outcome(cells.only(at), dice.whole(at), settings)
    return after


def _update_by_one_count(cells: Window, dice: Dice, settings: TableSettings, neighbours: int) -> Lanes:
    """Update by one plain layer of at most `SHORT` entries, in which each cell counts one state."""

    def look(cells: Window, layer: Layer, around: NeighbourSettings) -> tuple[Lanes, Lanes]:
        layer = layer._replace(digits=1, entries=SHORT)
        number = _short_entry(cells, layer, around._replace(neighbours=neighbours, square=0))
        return _read_plain(cells, number, layer)

    return update(cells, dice, settings._replace(depth=1), look)


def _update_by_two(cells: Window, dice: Dice, settings: TableSettings) -> Lanes:
    return _update_by_one_count(cells, dice, settings, 2)


def _update_by_four(cells: Window, dice: Dice, settings: TableSettings) -> Lanes:
    return _update_by_one_count(cells, dice, settings, 4)


def _update_by_eight_weighed(cells: Window, dice: Dice, settings: TableSettings) -> Lanes:
    """Update by one layer that has weights, at most `SHORT` codes, and eight neighbours."""

    def look(cells: Window, layer: Layer, around: NeighbourSettings) -> tuple[Lanes, Lanes]:
        number = _weighed_entry(cells, layer, around._replace(neighbours=8))
        return _read_coded(number, layer._replace(codes=SHORT))

    return update(cells, dice, settings._replace(depth=1), look)


def _update_by_square(cells: Window, dice: Dice, settings: TableSettings) -> Lanes:
    """Update by one plain layer in which each cell counts one state, in a square summed by columns."""

    def look(cells: Window, layer: Layer, around: NeighbourSettings) -> tuple[Lanes, Lanes]:
        number = Variable(look_up(layer.starts, cells[0, 0]))
        add_square_count(number, cells, _watched(cells, layer, 0), around)
        return _read_plain(cells, number, layer)

    return update(cells, dice, settings._replace(depth=1), look)


def before_row(row: Window, follows: Lanes, settings: TableSettings) -> None:
    sum_columns(row, follows, unpacked(NeighbourSettings, settings.neighbourhood))


# Common kinds of rule, which are faster with their loops written out.
SHORTCUTS = (_update_by_two, _update_by_four, _update_by_eight_weighed, _update_by_square)


def _shortcut_for(layers: list[Layer], around: NeighbourSettings) -> Callable[..., Lanes] | None:
    """Return the shortcut that applies to these layers, if one does."""
    if len(layers) != 1 or layers[0].entries > LONGEST:
        return None
    layer = layers[0]
    if layer.codes == 0 and layer.digits == 1:
        if around.square:
            return _update_by_square
        if layer.entries <= SHORT:
            return {2: _update_by_two, 4: _update_by_four}.get(around.neighbours)
    if 0 < layer.codes <= SHORT and around.neighbours == 8 and layer.weights.any():
        return _update_by_eight_weighed
    return None


def table_settings(offsets: Offsets, layers: list[Layer], wrap: bool) -> TableSettings:
    """Return the kernel's settings for these layers. They share the layers' arrays, and copy none."""
    watched = {state for layer in layers for state in np.ravel(layer.watched).tolist()}
    around = neighbour_settings(offsets, sorted(watched - {NOBODY}))
    shortcut = (None, *SHORTCUTS).index(_shortcut_for(layers, around))
    return TableSettings([around], len(layers), layers, wrap, shortcut)
