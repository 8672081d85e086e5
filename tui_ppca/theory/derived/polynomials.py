"""A rule's expected value, as a polynomial in the chances of a neighbour's states.

One neighbour is taken as known, and the other k − 1 as independent. So a term is a tally of those others with
its multinomial weight, and the table gives the rule's value once the known one is counted too.
"""

import math
from typing import NamedTuple

import numpy as np

from tui_ppca.engine.base import Array
from tui_ppca.models.reactions.neighbourhoods import is_layered
from tui_ppca.models.reactions.table import Outlook


class Polynomials(NamedTuple):
    # [tally, state]: the chance of being in that state next; or the rate, which is negative for staying.
    outcomes: Array
    # By state: where its terms begin, the highest power in them, and the states that it counts.
    first_term: Array
    degree: Array
    is_counted: Array
    # By term: its weight; the power of each state, then of the rest; its tally with each state known.
    weights: Array
    powers: Array
    tallies: Array
    # For each rule for two cells: its four states, and its rate.
    pair_states: Array
    pair_rates: Array
    neighbours: int
    layered: bool
    # 0 where steps are discrete.
    clock: float


def _is_linear(outlook: Outlook, outcomes: Array, neighbours: int, counts_all: bool) -> bool:
    counts = outlook.tallies.counts
    rest = neighbours - counts.sum(axis=1)
    corners = outcomes[counts.argmax(axis=0)]
    blend = (counts @ corners + rest[:, None] * outcomes[0]) / neighbours
    possible = (rest == 0) | (not counts_all)
    return np.allclose(blend[possible], outcomes[possible], 1e-13, 0)


def _terms(outlook: Outlook, neighbours: int, linear: bool) -> tuple[Array, Array, Array]:
    """The tallies, their weights, and their powers of the counted states and the rest."""
    counts, others = outlook.tallies.counts, neighbours - 1
    powers = np.column_stack([counts, others - counts.sum(axis=1)])
    if linear and others:
        # Its mean is the same as if the others were all alike, which takes far fewer terms.
        kept = np.flatnonzero((powers == others).any(axis=1) & (powers[:, -1] >= 0))
        return kept, np.ones(len(kept)), powers[kept] // others
    kept = np.flatnonzero(powers[:, -1] >= 0)
    factorials = np.array([math.factorial(count) for count in range(neighbours)], float)
    return kept, factorials[others] / factorials[powers[kept]].prod(axis=1), powers[kept]


def polynomials(model, params) -> Polynomials:
    table = model.table(params)
    definition, states = table.definition, len(table.outlooks)
    neighbours, (first, links) = len(definition.offsets), table.links()
    outcomes, weights, powers, tallies = [], [], [], []
    is_counted = np.zeros((states, states), bool)
    for state, outlook in enumerate(table.outlooks):
        own = table.by_target(state)
        own[:, state] = 0
        kept, weight, power = _terms(
            outlook, neighbours, _is_linear(outlook, own, neighbours, len(outlook.counted) == states)
        )
        leaving = own.sum(axis=1)
        own[:, state] = -leaving if definition.sequential else np.maximum(0, 1 - leaving)
        is_counted[state, outlook.counted] = True
        outcomes.append(own)
        weights.append(weight)
        powers.append(np.zeros((len(kept), states + 1), np.uint8))
        powers[-1][:, [*outlook.counted, states]] = power
        tallies.append(links[first[state] + kept])
    return Polynomials(
        np.concatenate(outcomes),
        np.cumsum([0, *map(len, weights)], dtype=np.uint64),
        np.array([each.max() for each in powers], np.int64),
        is_counted,
        np.concatenate(weights),
        np.concatenate(powers),
        np.concatenate(tallies).astype(np.uint32),
        np.array([(*each.before, *each.after) for each, _ in table.paired], np.uint8).reshape(-1, 4),
        np.array([rate for _, rate in table.paired], float),
        neighbours,
        is_layered(definition.offsets),
        (table.clock or 1.0) if definition.sequential else 0.0,
    )
