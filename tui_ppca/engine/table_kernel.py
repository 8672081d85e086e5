"""The one kernel for all rules that are tables, and the form in which it reads them.

A cell has one draw. The transitions from its state own stretches of the draw's range, in their order. The
kernel goes through them in layers: the first transition of every state, then the second, and so on.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

from tui_ppca.engine.dice import Dice
from tui_ppca.engine.lanes import WIDTH, Lanes, Variable, joined, places, repeat, single, when, where
from tui_ppca.engine.lookups import LONGEST, SHORT, look_up, look_up_long
from tui_ppca.engine.memory import Setting, Window, entry, gather, unpacked

# No cell is in this state, so watching for it counts nothing.
NOBODY = 255


class Layer(NamedTuple):
    """A cell's entry is `starts[state] * unit`, plus its counts read as the digits of a number."""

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
    # Few entries are also kept as bytes. Those that are alike share a code, by which the rest go.
    code: Setting
    codes: Setting
    high: Setting
    low: Setting
    target: Setting


class TableSettings(NamedTuple):
    neighbours: Setting
    offsets: Setting
    depth: Setting
    layers: Setting
    wrap: Setting
    shortcut: Setting


def _neighbours(cells: Window, settings: TableSettings) -> Iterator[Lanes]:
    for index in repeat(settings.neighbours):
        yield cells[entry(settings.offsets, 2 * index), entry(settings.offsets, 2 * index + 1)]


def _count(cells: Window, state: Lanes, count: Variable, settings: TableSettings) -> None:
    for neighbour in _neighbours(cells, settings):
        count += neighbour == state


def _short_entry(cells: Window, layer: Layer, settings: TableSettings) -> Lanes:
    number = Variable(cells.zeros())
    for digit in repeat(layer.digits):
        # No byte overflows, so two at a time can be multiplied, which processors do better.
        number.set((number.recut(16) * (settings.neighbours + 1)).recut(8))
        _count(cells, look_up(layer.watched + SHORT * digit, cells[0, 0]), number, settings)
    return look_up(layer.starts, cells[0, 0]) + number


def _weighed_entry(cells: Window, layer: Layer, settings: TableSettings) -> Lanes:
    number = sum((look_up(layer.weights, each) for each in _neighbours(cells, settings)), cells.zeros())
    return look_up(layer.starts, cells[0, 0]) + where(
        look_up(layer.watched, cells[0, 0]) == NOBODY, 0, number
    )


def _long_entry(cells: Window, layer: Layer, settings: TableSettings) -> Lanes:
    number = Variable(cells.zeros(32))
    for digit in repeat(layer.digits):
        count = Variable(cells.zeros())
        _count(cells, look_up(layer.watched + SHORT * digit, cells[0, 0]), count, settings)
        number.set(number * (settings.neighbours + 1) + count)
    first: Lanes = look_up(layer.starts, cells[0, 0]).widened(32) * layer.unit
    return first + number


def _decoded(number: Lanes, layer: Layer) -> tuple[Lanes, Lanes]:
    """The limit and the target, in a layer of few entries."""
    (code,) = look_up_long([layer.code], layer.entries, number)
    high, low, target = look_up_long([layer.high, layer.low, layer.target], layer.codes, code)
    return joined(high, low), target


def _limit_and_target(cells: Window, layer: Layer, settings: TableSettings) -> tuple[Lanes, Lanes]:
    limit, target = Variable(cells.zeros(16)), Variable(cells.zeros())
    with when(layer.entries <= LONGEST):
        found = _decoded(_short_entry(cells, layer, settings), layer)
        limit.set(found[0])
        target.set(found[1])
    with when(layer.entries > LONGEST):
        rough = gather(layer.rough, _long_entry(cells, layer, settings), 32)
        limit.set(rough)
        target.set(rough >> 16)
    return limit, target


def _exact_outcome(cell: Window, draw: Lanes, settings: TableSettings) -> Lanes:
    rest, after = Variable(draw), Variable(cell[0, 0])
    for index in repeat(settings.depth):
        layer = unpacked(Layer, settings.layers, index)
        number = _long_entry(cell, layer, settings).widened(64)
        after[(rest >= 0) & (rest < entry(layer.exact, number))] = entry(layer.rough, number, 32) >> 16
        rest -= entry(layer.exact, number)
    return after


def update(
    cells: Window,
    dice: Dice,
    settings: TableSettings,
    look: Callable[..., tuple[Lanes, Lanes]] = _limit_and_target,
) -> Lanes:
    rest, after, ties = Variable(dice.top_bits()), Variable(cells[0, 0]), Variable(single(0))
    for index in repeat(settings.depth):
        limit, target = look(cells, unpacked(Layer, settings.layers, index), settings)
        # Once the rest has wrapped round, it is above all the limits to come, which add up to less.
        after[rest < limit] = target
        rest -= limit
        # Each limit so far was rounded down, by up to 1.
        with when((rest <= index).any(), rarely=True):
            ties |= (rest <= index).as_bits()
    with when(ties, rarely=True):
        for at in repeat(WIDTH):
            with when(ties >> at & 1):
                after[places() == at] = _exact_outcome(cells.only(at), dice.whole(at), settings)
    return after


def _one_count(neighbours: int) -> Callable[[Window, Dice, TableSettings], Lanes]:
    def look(cells: Window, layer: Layer, settings: TableSettings) -> tuple[Lanes, Lanes]:
        return _decoded(
            _short_entry(cells, layer._replace(digits=1), settings),
            layer._replace(entries=SHORT, codes=SHORT),
        )

    return lambda cells, dice, settings: update(
        cells, dice, settings._replace(neighbours=neighbours, depth=1), look
    )


def _eight_weighed(cells: Window, dice: Dice, settings: TableSettings) -> Lanes:
    def look(cells: Window, layer: Layer, settings: TableSettings) -> tuple[Lanes, Lanes]:
        return _decoded(_weighed_entry(cells, layer, settings), layer._replace(codes=SHORT))

    return update(cells, dice, settings._replace(neighbours=8, depth=1), look)


# Common kinds of rule, which are faster with their loops written out.
SHORTCUTS = (_one_count(2), _one_count(4), _eight_weighed)


def shortcut_for(layers: list[Layer], neighbours: int) -> int:
    """Which of the shortcuts applies, counting from 1; or 0."""
    if len(layers) != 1 or (layer := layers[0]).entries > LONGEST or layer.codes > SHORT:
        return 0
    if layer.digits == 1 and layer.entries <= SHORT and neighbours in (2, 4):
        return 1 if neighbours == 2 else 2
    return 3 if neighbours == 8 and layer.weights.any() else 0
