"""Find the cells that no rule changes or that maps close to a species, and whether they cut a lattice apart.

In a finite fragment a mortal species dies out in the end, but that can take longer than any run. So a level
curve there does not show that the species lasts.
"""

import enum
from collections.abc import Collection
from typing import cast

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from tui_ppca.engine.base import Array
from tui_ppca.engine.ground import Ground
from tui_ppca.experiments.thresholds.invader import sources_of
from tui_ppca.models.language.formulas import evaluate, partner_of
from tui_ppca.models.language.neighbourhoods import Offsets
from tui_ppca.models.model import Model
from tui_ppca.models.parameters import Params
from tui_ppca.models.reactions.model import ReactionModel
from tui_ppca.models.reactions.reachability import made_from, present_states
from tui_ppca.models.reactions.table import RuleTable

# The side of the trial lattice. Fragments count as finite if none reaches over half of it.
_SIDE = 512
# Finite fragments can reach across it by chance. So a connected habitat must bear losing this share more.
_MARGIN = 0.02


class Habitat(enum.Enum):
    """What the fixed cells of a start leave to the species."""

    WHOLE = "there are no fixed cells"
    CONNECTED = "the other cells reach across the lattice"
    DOUBTFUL = "fixed cells or maps may cut the lattice into finite fragments"
    FRAGMENTED = "fixed cells or maps cut the lattice into finite fragments"


def _fixed_states(table: RuleTable, states: Collection[int]) -> set[int]:
    """Return those of some states that no rule takes a cell out of."""
    acting = table.acting_rules
    left = {old for rule in acting for old, new in zip(rule.before, rule.after, strict=True) if old != new}
    return set(states) - left


def _is_mortal(table: RuleTable, state: int, starting: set[int]) -> bool:
    """Return whether every state that can give rise to this one ends, by itself, in one that cannot."""
    possible = starting | made_from(table, starting)
    sources = sources_of(table, state, possible)
    return all(made_from(table, {source}) & (possible - sources) for source in sources)


def _reach(is_open: Array, offsets: Offsets) -> float:
    """Return the share of the rows or columns that the largest connected set of open cells covers."""
    numbers = np.arange(is_open.size).reshape(is_open.shape)
    links = []
    for offset in {max((rows, columns), (-rows, -columns)) for rows, columns in offsets}:
        is_linked = is_open & np.roll(is_open, offset, (0, 1))
        links.append([numbers[is_linked], np.roll(numbers, offset, (0, 1))[is_linked]])
    near, far = np.hstack(links)
    graph = coo_array((np.ones(len(near), bool), (near, far)), shape=(is_open.size, is_open.size))
    _, labels = connected_components(graph, directed=False)
    is_in_largest = labels.reshape(is_open.shape) == np.bincount(labels).argmax()
    covered = np.array([is_in_largest.any(axis=1).mean(), is_in_largest.any(axis=0).mean()])
    # Neighbours may all lie in every second row or column, and so may a set that reaches right across.
    strides = np.gcd(np.gcd.reduce(np.array(offsets), axis=0), is_open.shape) % is_open.shape
    return float((covered * strides).max())


def _can_hold(table: RuleTable, ground: Ground, state: int) -> Array:
    """Return the cells whose ground lets some chain of rules bring them from the background to a state."""
    holds = np.zeros((len(table.definition.states), *ground.shape), bool)
    holds[0] = True
    links = []
    for reaction in table.rulebook.reactions:
        for cell, (before, after) in enumerate(zip(reaction.before, reaction.after, strict=True)):
            own = {partner_of(name) if cell else name: ground[name] for name in ground.names}
            values = dict.fromkeys(reaction.formula.names, np.nan) | table.numbers | own
            links.append((before, after, evaluate(reaction.formula, values, partly=True) != 0))
    for _ in holds:
        for before, after, may_act in links:
            holds[after] |= holds[before] & may_act
    # A species that the background never leads to is kept in by something other than the ground.
    return np.asarray(holds[state] if holds[state].any() else holds[0])


def habitat_of(model: Model, params: Params, species: int) -> Habitat:
    """Return what a species' habitat is like, going by one large lattice as it starts."""
    if not isinstance(model, ReactionModel):
        return Habitat.CONNECTED if model.map_names else Habitat.WHOLE
    size = model.own_size or (_SIDE, _SIDE)
    model = cast(ReactionModel, model.placed(size, 0))
    table = model.table(params)
    starting = present_states(np.array(model.lattice.start_densities(params)))
    fixed = _fixed_states(table, starting - {species + 1})
    ground = model.ground(params)
    if not (fixed or ground):
        return Habitat.WHOLE
    if model.uses_density:
        return Habitat.CONNECTED
    is_open = ~np.isin(model.lattice.start(params, size, 0)["cells"], list(fixed))
    if ground:
        is_open &= _can_hold(table, ground, species + 1)
    is_spared = np.random.default_rng(0).random(is_open.shape) > _MARGIN
    if _reach(is_open & is_spared, model.offsets) >= 1:
        return Habitat.CONNECTED
    if _reach(is_open, model.offsets) < 0.5 and _is_mortal(table, species + 1, starting):
        return Habitat.FRAGMENTED
    return Habitat.DOUBTFUL
