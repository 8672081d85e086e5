"""Any synchronous rule that is given as tables of probabilities, by state and counts of neighbours."""

import functools
import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tui_ppca.engine.base import Array
from tui_ppca.engine.dice import limits, thresholds
from tui_ppca.engine.lookups import LONGEST, SHORT, byte_table
from tui_ppca.engine.row_kernel import Rule
from tui_ppca.engine.table_kernel import (
    NOBODY,
    SHORTCUTS,
    Layer,
    TableSettings,
    before_row,
    table_settings,
    update,
)

MOST_ENTRIES = 2**22

Offsets = Sequence[tuple[int, int]]


class Transition(NamedTuple):
    """`chances` has an axis for each counted state, from no neighbours to all. Where those add up to more
    than there are, it may hold anything."""

    source: int
    target: int
    counted: tuple[int, ...]
    chances: Array


def rule(states: int, offsets: Offsets) -> Rule:
    reach = max(1, *(abs(length) for offset in offsets for length in offset))
    return Rule((update,), TableSettings, reach, states - 1, shortcuts=SHORTCUTS, before_row=before_row)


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


def _weights(counted: set[tuple[int, ...]], neighbours: int) -> Array:
    weights = np.zeros(SHORT, np.int64)
    for place, state in enumerate(counted.pop()[::-1] if len(counted) == 1 else ()):
        weights[state] = (neighbours + 1) ** place
    return byte_table(weights)


def _layer(parts: dict[int, _Outcomes], neighbours: int) -> Layer:
    digits = max(len(part.counted) for part in parts.values())
    # The last possible entry has all neighbours in the first digit.
    sizes = [part.exact.size * neighbours // (neighbours + 1) + 1 for part in parts.values()]
    unit = 1 if sum(sizes) < LONGEST else -(-sum(sizes) // (LONGEST - SHORT))
    # Entry 0 is for the states that have no part.
    firsts = [*itertools.accumulate((-(-size // unit) * unit for size in sizes), initial=unit)]
    watched, starts = np.full((digits, SHORT), NOBODY, np.uint8), np.zeros(SHORT, np.uint8)
    exact, target = np.zeros((2, firsts[-1]), np.int64)
    for (state, part), first, size in zip(parts.items(), firsts, sizes, strict=False):
        watched[digits - len(part.counted) :, state], starts[state] = part.counted, first // unit
        exact[first : first + size] = part.exact.flat[:size]
        target[first : first + size] = part.target.flat[:size]
    rough = (target << 16 | limits(exact)).astype(np.uint32)
    codes: dict[int, int] = {}
    code = [codes.setdefault(each, len(codes)) for each in rough[:LONGEST].tolist()]
    kinds = np.array([*codes])
    planes = (byte_table(kinds >> shift) for shift in (8, 0, 16))
    targets = {state: set(part.target[part.exact > 0].tolist()) for state, part in parts.items()}
    if max(map(len, targets.values())) <= 1 and (len(exact) <= SHORT or len(kinds) > SHORT):
        by_state = [max(targets.get(state, ()), default=0) for state in range(SHORT)]
        planes = (byte_table(each) for each in (rough[:LONGEST] >> 8, rough[:LONGEST], by_state))
        codes.clear()
    weights = _weights({part.counted for part in parts.values() if part.counted}, neighbours)
    return Layer(
        digits,
        watched,
        weights,
        starts,
        unit,
        len(exact),
        exact,
        rough,
        byte_table(code),
        len(codes),
        *planes,
    )


def settings(offsets: Offsets, transitions: Sequence[Transition], wrap: bool) -> TableSettings:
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
    return table_settings(offsets, layers, wrap)
