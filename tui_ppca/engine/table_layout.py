"""Where a table keeps the value of each rule in each neighbourhood.

A tally says how many of a cell's neighbours are in each state that its rules count. A case is a cell's state
with one such tally. A table is one flat array, with an entry for each rule in each case of its state.
"""

import functools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from tui_ppca.engine.base import Array

# In place of the partner of a rule for one cell.
NO_PARTNER = -1


@dataclass(frozen=True)
class Transition:
    """What a rule changes, and what it looks at."""

    # The cell's state, then its partner's if two cells change.
    before: tuple[int, ...]
    after: tuple[int, ...]
    # The states whose neighbours it counts, in rising order.
    counted: tuple[int, ...]

    @property
    def has_partner(self) -> bool:
        return len(self.before) == 2


@dataclass(frozen=True)
class Tallies:
    """Every way to have up to so many neighbours in so many states. The first has none."""

    # [tally, state]
    counts: Array
    # [tally, state]: the tally with one more neighbour in that state, or itself if all are counted.
    one_more: Array


class TableLayout(NamedTuple):
    """The part of a table that no parameter changes, in a form that kernels take.

    A rule's entry for a case is `start[rule] + case - first_case[source[rule]]`.
    """

    neighbours: int
    # By state, with one more at the end: where its cases and its rules begin.
    first_case: Array
    first_rule: Array
    # [state, a neighbour's state]: whether any of its rules counts such neighbours.
    is_counted: Array
    # [case, a neighbour's state]: how many there are, and the case that counts one more.
    counts: Array
    links: Array
    # By rule: the states of the cell and of its partner, before and after.
    source: Array
    target: Array
    partner: Array
    partner_target: Array
    # By rule, with one more at the end: its first entry.
    start: Array
    # By entry: whether it is worked out. A rule that counts is not, where the cell cannot have its partner.
    is_needed: Array


@functools.lru_cache(16)
def tallies(neighbours: int, states: int) -> Tallies:
    """Return all C(n + k, k) tallies of up to n = `neighbours` cells among k = `states` counted states."""
    counts = np.zeros((1, 0), np.int64)
    for _ in range(states):
        choices = neighbours + 1 - counts.sum(axis=1)
        last = np.arange(choices.sum()) - np.repeat(choices.cumsum() - choices, choices)
        counts = np.column_stack([np.repeat(counts, choices, axis=0), last])
    # Read as digits, they are in rising order.
    digits = (neighbours + 1) ** np.arange(states)[::-1]
    codes = counts @ digits
    has_room = counts.sum(axis=1) < neighbours
    codes_with_one_more = codes[:, None] + np.where(has_room[:, None], digits, 0)
    return Tallies(counts, np.searchsorted(codes, codes_with_one_more))


def counted_by(transitions: Sequence[Transition]) -> tuple[int, ...]:
    """Return the states that any of the transitions counts, in rising order."""
    return tuple(sorted({state for transition in transitions for state in transition.counted}))


def _is_needed(transition: Transition, counts: Array, is_counted: Array, neighbours: int) -> Array:
    """Return, for each case of the transition's state, whether its value must be worked out."""
    if not transition.has_partner or not transition.counted:
        return np.ones(len(counts), bool)
    partner = transition.before[1]
    if is_counted[partner]:
        return np.asarray(counts[:, partner] > 0)
    return np.asarray(counts.sum(axis=1) < neighbours)


def lay_out(states: int, neighbours: int, transitions: Sequence[Transition]) -> TableLayout:
    """Return the layout of a table for these transitions, which are in order of their first state."""
    by_state = [[each for each in transitions if each.before[0] == state] for state in range(states)]
    is_counted = np.zeros((states, states), bool)
    first_case = [0]
    counts = []
    links = []
    needed = []
    for state, own in enumerate(by_state):
        counted = list(counted_by(own))
        is_counted[state, counted] = True
        found = tallies(neighbours, len(counted))
        size = len(found.counts)
        own_counts = np.zeros((size, states), np.int64)
        own_counts[:, counted] = found.counts
        own_links = np.repeat(np.arange(size)[:, None], states, axis=1)
        own_links[:, counted] = found.one_more
        counts.append(own_counts)
        links.append(first_case[-1] + own_links)
        first_case.append(first_case[-1] + size)
        needed += [_is_needed(each, own_counts, is_counted[state], neighbours) for each in own]
    return TableLayout(
        neighbours=neighbours,
        first_case=np.array(first_case),
        first_rule=np.cumsum([0, *map(len, by_state)]),
        is_counted=is_counted,
        counts=np.concatenate(counts),
        links=np.concatenate(links),
        source=np.array([each.before[0] for each in transitions], np.int64),
        target=np.array([each.after[0] for each in transitions], np.int64),
        partner=np.array([(*each.before, NO_PARTNER)[1] for each in transitions], np.int64),
        partner_target=np.array([(*each.after, NO_PARTNER)[1] for each in transitions], np.int64),
        start=np.cumsum([0, *map(len, needed)]),
        is_needed=np.concatenate([np.zeros(0, bool), *needed]),
    )
