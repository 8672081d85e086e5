"""One kernel for any synchronous rule that is given as tables of probabilities, by state and counts.

A cell has one draw. The transitions from its state own stretches of the draw's range, in their order. The
kernel goes through them in layers: the first transition of every state, then the second, and so on.
"""

import functools
import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tui_ppca.engine.dice import Dice, limits, thresholds
from tui_ppca.engine.lanes import WIDTH, Lanes, Variable, joined, places, repeat, single, when
from tui_ppca.engine.lookups import LONGEST, SHORT, byte_table, look_up, look_up_long
from tui_ppca.engine.memory import Setting, Window, entry, gather, unpacked
from tui_ppca.engine.sweep import Rule
from tui_ppca.engine.world import Array

MOST_ENTRIES = 2**22
# No cell is in this state, so watching for it counts nothing.
_NOBODY = 255

Offsets = Sequence[tuple[int, int]]


class Transition(NamedTuple):
    """`chances` has an axis for each counted state, from no neighbours to all. Where those add up to more
    than there are, it may hold anything."""

    source: int
    target: int
    counted: tuple[int, ...]
    chances: Array


class _Layer(NamedTuple):
    """A cell's entry is `starts[state] * unit`, plus its counts read as the digits of a number."""

    digits: Setting
    # [digit, state]: the state that a cell counts.
    watched: Setting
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


class Settings(NamedTuple):
    neighbours: Setting
    offsets: Setting
    depth: Setting
    layers: Setting
    wrap: Setting
    shortcut: Setting


# Rules of one layer and few codes are common, and faster with their loops written out. Each of these gives
# the number of neighbours and of digits, and the most entries.
_SHAPES = ((2, 1, SHORT), (4, 1, SHORT), (8, 2, LONGEST))


def _count(cells: Window, state: Lanes, count: Variable, settings: Settings) -> None:
    for neighbour in repeat(settings.neighbours):
        count += (
            cells[entry(settings.offsets, 2 * neighbour), entry(settings.offsets, 2 * neighbour + 1)] == state
        )


def _short_entry(cells: Window, layer: _Layer, settings: Settings) -> Lanes:
    number = Variable(cells.zeros())
    for digit in repeat(layer.digits):
        # No byte overflows, so two at a time can be multiplied, which processors do better.
        number.set((number.recut(16) * (settings.neighbours + 1)).recut(8))
        _count(cells, look_up(layer.watched + SHORT * digit, cells[0, 0]), number, settings)
    return look_up(layer.starts, cells[0, 0]) + number


def _long_entry(cells: Window, layer: _Layer, settings: Settings) -> Lanes:
    number = Variable(cells.zeros(32))
    for digit in repeat(layer.digits):
        count = Variable(cells.zeros())
        _count(cells, look_up(layer.watched + SHORT * digit, cells[0, 0]), count, settings)
        number.set(number * (settings.neighbours + 1) + count)
    return look_up(layer.starts, cells[0, 0]).widened(32) * layer.unit + number


def _limit_and_target(cells: Window, layer: _Layer, settings: Settings) -> tuple[Lanes, Lanes]:
    high, low, target = (Variable(cells.zeros()) for _ in range(3))
    with when(layer.entries <= LONGEST):
        (code,) = look_up_long([layer.code], layer.entries, _short_entry(cells, layer, settings))
        found = look_up_long([layer.high, layer.low, layer.target], layer.codes, code)
        for variable, lanes in zip((high, low, target), found, strict=True):
            variable.set(lanes)
    with when(layer.entries > LONGEST):
        rough = gather(layer.rough, _long_entry(cells, layer, settings), 32)
        for variable, shift in ((low, 0), (high, 8), (target, 16)):
            variable.set(rough >> shift)
    return joined(high, low), target


def _exact_outcome(cell: Window, draw: Lanes, settings: Settings) -> Lanes:
    rest, after = Variable(draw), Variable(cell[0, 0])
    for index in repeat(settings.depth):
        layer = unpacked(_Layer, settings.layers, index)
        number = _long_entry(cell, layer, settings).widened(64)
        after[(rest >= 0) & (rest < entry(layer.exact, number))] = entry(layer.rough, number, 32) >> 16
        rest -= entry(layer.exact, number)
    return after


def _update(cells: Window, dice: Dice, settings: Settings, **known: int) -> Lanes:
    rest, after, ties = Variable(dice.top_bits()), Variable(cells[0, 0]), Variable(single(0))
    for index in repeat(settings.depth):
        layer = unpacked(_Layer, settings.layers, index)._replace(**known)
        limit, target = _limit_and_target(cells, layer, settings)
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


def _shortcut(shape: tuple[int, int, int], cells: Window, dice: Dice, settings: Settings) -> Lanes:
    neighbours, digits, entries = shape
    known = {"digits": digits, "codes": SHORT} | ({"entries": SHORT} if entries == SHORT else {})
    return _update(cells, dice, settings._replace(neighbours=neighbours, depth=1), **known)


_SHORTCUTS = tuple(functools.partial(_shortcut, shape) for shape in _SHAPES)


def rule(states: int, offsets: Offsets) -> Rule:
    reach = max(1, *(abs(length) for offset in offsets for length in offset))
    return Rule((_update,), Settings, reach, states - 1, shortcuts=_SHORTCUTS)


class _Outcomes(NamedTuple):
    """One state's part of a layer, with an axis for each counted state."""

    counted: tuple[int, ...]
    exact: Array
    target: Array


@functools.lru_cache(32)
def _is_possible(neighbours: int, digits: int) -> Array:
    return np.asarray(sum(np.indices((neighbours + 1,) * digits, sparse=True)) <= neighbours)


def _outcomes(transition: Transition, neighbours: int) -> _Outcomes:
    chances = np.where(_is_possible(neighbours, len(transition.counted)), transition.chances, 0)
    exact = thresholds(chances).transpose(np.argsort(transition.counted))
    return _Outcomes(tuple(sorted(transition.counted)), exact, transition.target * (exact > 0))


def _merged(first: _Outcomes, second: _Outcomes) -> _Outcomes | None:
    """Two that never both apply can share a layer, if that makes no table larger."""
    counted = max(first.counted, second.counted, key=len)
    if not {*first.counted, *second.counted} <= {*counted}:
        return None
    spread = [
        tuple(slice(None) if state in each.counted else None for state in counted) for each in (first, second)
    ]
    if np.logical_and(first.exact[spread[0]], second.exact[spread[1]]).any():
        return None
    return _Outcomes(
        counted,
        first.exact[spread[0]] + second.exact[spread[1]],
        first.target[spread[0]] + second.target[spread[1]],
    )


def _layer(parts: dict[int, _Outcomes], neighbours: int) -> _Layer:
    digits = max(len(part.counted) for part in parts.values())
    # The last possible entry has all neighbours in the first digit.
    sizes = [part.exact.size * neighbours // (neighbours + 1) + 1 for part in parts.values()]
    unit = 1 if sum(sizes) < LONGEST else -(-sum(sizes) // (LONGEST - SHORT))
    # Entry 0 is for the states that have no part.
    firsts = [*itertools.accumulate((-(-size // unit) * unit for size in sizes), initial=unit)]
    watched, starts = np.full((digits, SHORT), _NOBODY, np.uint8), np.zeros(SHORT, np.uint8)
    exact, target = np.zeros((2, firsts[-1]), np.int64)
    for (state, part), first, size in zip(parts.items(), firsts, sizes, strict=False):
        watched[digits - len(part.counted) :, state], starts[state] = part.counted, first // unit
        exact[first : first + size], target[first : first + size] = (
            part.exact.flat[:size],
            part.target.flat[:size],
        )
    rough = (target << 16 | limits(exact)).astype(np.uint32)
    codes: dict[int, int] = {}
    code = [codes.setdefault(each, len(codes)) for each in rough[:LONGEST].tolist()]
    kinds = np.array([*codes])
    planes = (byte_table(kinds >> shift) for shift in (8, 0, 16))
    return _Layer(
        digits, watched, starts, unit, len(exact), exact, rough, byte_table(code), len(kinds), *planes
    )


def _shortcut_for(layer: _Layer, neighbours: int) -> int:
    for number, (*lengths, entries) in enumerate(_SHAPES, 1):
        if lengths == [neighbours, layer.digits] and layer.entries <= entries and layer.codes <= SHORT:
            return number
    return 0


def settings(offsets: Offsets, transitions: Sequence[Transition], wrap: bool) -> Settings:
    """The transitions from one state must not add up to more than 1."""
    by_state: dict[int, list[_Outcomes]] = {}
    for transition in transitions:
        own, outcomes = by_state.setdefault(transition.source, []), _outcomes(transition, len(offsets))
        if own and (both := _merged(own[-1], outcomes)):
            own[-1] = both
        else:
            own.append(outcomes)
    layers = [
        _layer({state: own[index] for state, own in by_state.items() if index < len(own)}, len(offsets))
        for index in range(max(map(len, by_state.values()), default=0))
    ]
    shortcut = _shortcut_for(layers[0], len(offsets)) if len(layers) == 1 else 0
    return Settings(len(offsets), np.array(offsets, np.int64), len(layers), layers, wrap, shortcut)
