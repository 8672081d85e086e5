"""What a model file's rates say about a run: how long a species needs to change, and which cannot last."""

import functools
from typing import NamedTuple

import numpy as np

from tui_ppca.engine.base import Array
from tui_ppca.models.model import Model
from tui_ppca.models.parameters import Params
from tui_ppca.models.reactions.model import ReactionModel
from tui_ppca.models.reactions.table import RuleTable

# Less than one cell of the largest lattice, and more than rounding.
_NO_CELL = 1e-12


class _Flows(NamedTuple):
    """By state: the highest rate of a rule that makes or takes it, and the lowest at which it is left."""

    busiest: Array
    least_loss: Array


@functools.lru_cache(maxsize=4)
def _flows(table: RuleTable) -> _Flows:
    busiest = np.zeros(len(table.outlooks))
    losses = [np.zeros(len(outlook.tallies.counts)) for outlook in table.outlooks]
    for (reaction, values), entries in zip(table.rules, table.rulebook.entries, strict=True):
        for state in {*reaction.before, *reaction.after}:
            if reaction.before.count(state) != reaction.after.count(state):
                busiest[state] = max(busiest[state], np.max(values))
        if not reaction.has_partner and reaction.after != reaction.before:
            # A value that moves with densities or time may yet fall to 0.
            losses[reaction.before[0]] += np.nan_to_num(table.known[entries])
    return _Flows(busiest, np.array([each.min() for each in losses]))


def time_scales(model: Model, params: Params) -> list[float]:
    """Return for each species the steps that the fastest rule to make or take it needs to act once."""
    if not isinstance(model, ReactionModel):
        return [1.0] * len(model.lattice.species(params))
    rates = _flows(model.table(params)).busiest[1:]
    return [1 / rate if rate > 0 else 1.0 for rate in rates.tolist()]


def doomed_species(model: Model, params: Params, densities: Array) -> set[int]:
    """Return the species that are lost in any neighbourhood, and that nothing present can give rise to."""
    if not isinstance(model, ReactionModel):
        return set()
    table = model.table(params)
    always_lost = set(np.flatnonzero(_flows(table).least_loss > 0).tolist())
    possible = set(np.flatnonzero([1 - densities.sum() > _NO_CELL, *densities]).tolist())
    if not always_lost & possible:
        return set()
    made = table.products(possible)
    while not made <= possible:
        possible |= made
        made = table.products(possible)
    # What only the doomed give rise to is doomed in turn.
    lasting = set(possible)
    while (lasting & always_lost) - made:
        lasting -= always_lost - made
        made = table.products(lasting)
    return {state - 1 for state in possible - lasting if state > 0}
