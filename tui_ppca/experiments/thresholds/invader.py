"""Work out from a model's table what spreads, and through what, when a species is rare."""

import math
from collections.abc import Collection, Iterable
from dataclasses import dataclass

import numpy as np

from tui_ppca.engine.base import Array
from tui_ppca.experiments.thresholds.question import ThresholdQuestion
from tui_ppca.models.parameters import Params
from tui_ppca.models.reactions.definition import Reaction
from tui_ppca.models.reactions.model import ReactionModel
from tui_ppca.models.reactions.reachability import made_from
from tui_ppca.models.reactions.table import RuleTable
from tui_ppca.runs.run import Run
from tui_ppca.runs.snapshot import first_snapshot

# A trial lattice gets this many of its slowest rule's times to come to rest, and so many of its fastest's
# at most. A resident that can last does not die by chance on a lattice this large in that time.
_SETTLING_TIMES = 100
_MOST_SETTLING_TIMES = 20_000
_TRIAL_SIZE = (64, 64)


@dataclass(frozen=True)
class Invader:
    """A species that spreads through a lattice at rest. States are numbered as in the model file."""

    # One state, or several that lie at random with their starting shares.
    background: tuple[int, ...]
    # The states that can spread and give rise to the species, such as the exposed and the ill.
    carriers: frozenset[int]
    # The carrier that a run starts from.
    first_state: int
    # Every state that a run can hold, the background's first.
    states: tuple[int, ...]
    # A cell can change only if it or a neighbour is in one of these states.
    drivers: frozenset[int]
    # The rules that can act in a run.
    reactions: tuple[Reaction, ...]


def _starting_states(model: ReactionModel, params: Params) -> set[int]:
    return set(np.flatnonzero(starting_shares(model, params) > 1e-12).tolist())


def starting_shares(model: ReactionModel, params: Params) -> Array:
    """Return the share of the cells that starts in each state."""
    species = model.lattice.start_densities(params)
    return np.array([1 - sum(species), *species])


def retakes_cells(reactions: Iterable[Reaction], carriers: Collection[int]) -> bool:
    """Return whether these rules let a cell that the carriers have left be taken by them again."""
    changes = set()
    for reaction in reactions:
        # Two cells that change places use nothing up and give nothing back.
        if sorted(reaction.before) != sorted(reaction.after):
            changes |= set(zip(reaction.before, reaction.after, strict=True))
    left = {new for old, new in changes if old in carriers and new not in carriers}
    for _ in changes:
        left |= {new for old, new in changes if old in left}
    return bool(left & set(carriers))


def sources_of(table: RuleTable, state: int, possible: set[int]) -> set[int]:
    """Return a state with those of some others that must go as well, for it never to be made again."""
    residents: set[int] = set()
    for other in sorted(possible - {state}):
        if state not in made_from(table, residents | {other}):
            residents.add(other)
    return (possible | {state}) - residents


def _rules_among(table: RuleTable, states: Collection[int]) -> tuple[Reaction, ...]:
    return tuple(rule for rule, _ in table.rules if {*rule.before, *rule.after} <= set(states))


def _offspring(table: RuleTable, background: set[int], state: int) -> set[int]:
    """Return the states that can become more numerous after one cell of a background is given this state."""
    made = made_from(table, background | {state})
    rules = _rules_among(table, background | made | {state})
    return {new for new in made if any(rule.after.count(new) > rule.before.count(new) for rule in rules)}


def _invader_of(model: ReactionModel, params: Params, species: int, background: set[int]) -> Invader | None:
    """Return what spreads the species through a background, unless one individual cannot stand for it."""
    table = model.table(params)
    starting = _starting_states(model, params)
    possible = starting | made_from(table, starting)
    offspring = {state: _offspring(table, background, state) for state in possible - background}
    carriers = frozenset(state for state, made in offspring.items() if {state, species} <= made)
    founders = sorted(state for state in carriers if carriers <= offspring[state])
    if not founders or carriers & made_from(table, possible - carriers):
        return None
    first_state = species if species in founders else founders[0]
    others = made_from(table, background | {first_state}) - background
    states = (*sorted(background), *sorted(others))
    resting = set(background)
    for state in sorted(others - carriers):
        if not table.products(resting | {state}):
            resting.add(state)
    drivers = frozenset(states) - resting
    rules = _rules_among(table, states)
    return Invader(tuple(sorted(background)), carriers, first_state, states, drivers, rules)


def _settles(model: ReactionModel, params: Params, invader: Invader) -> bool:
    """Return whether a lattice that starts without the carriers comes to hold its one background alone."""
    (background,) = invader.background
    if _starting_states(model, params) <= {background, *invader.carriers}:
        return True
    cells = model.lattice.start(params, _TRIAL_SIZE, 0)["cells"]
    cells[np.isin(cells, list(invader.carriers))] = background
    run = Run(first_snapshot(model, params, seed=0, cells=cells))
    scales = model.time_scales(params)
    run.step(math.ceil(min(_SETTLING_TIMES * scales.slowest, _MOST_SETTLING_TIMES * scales.fastest)))
    return bool((run.cells == background).all())


def _lies_at_random(model: ReactionModel, params: Params, invader: Invader) -> bool:
    """Return whether the cells of a background of several states may be drawn as a run comes to them."""
    background = set(invader.background)
    if not _starting_states(model, params) <= background | invader.carriers:
        return False
    if any(f"start_{model.states[state]}" not in params for state in background - {0}):
        return False
    for rule in invader.reactions:
        # A cell at the rim of what has been drawn knows only some of its neighbours.
        if rule.before[0] in background and background & {*rule.counted, *rule.before[1:]}:
            return False
    # Where cells are taken again, rare good patches make the curves straight far from the threshold too.
    return not retakes_cells(invader.reactions, invader.carriers)


def _backgrounds(model: ReactionModel, params: Params) -> list[set[int]]:
    """Return each state that is at rest by itself, after the mixture of those in the start."""
    table = model.table(params)
    resting = [state for state in range(len(model.states)) if not table.products({state})]
    mixture = _starting_states(model, params) & set(resting)
    backgrounds = [{state} for state in resting]
    if len(mixture) > 1:
        backgrounds.insert(0, mixture)
    return backgrounds


def find_invader(model: ReactionModel, question: ThresholdQuestion) -> Invader | None:
    """Return how the species spreads, or None unless the lattice without it is at rest at every value."""
    # At the ends of the range a rate is often zero, which says nothing of the rest.
    values = question.initial_values()
    samples = [question.params(value) for value in values[1:-1] or values]
    for background in _backgrounds(model, samples[len(samples) // 2]):
        if any(model.table(params).products(background) for params in samples):
            continue
        found = [_invader_of(model, params, question.species + 1, background) for params in samples]
        invaders = [each for each in found if each is not None]
        if not invaders or any(each != invaders[0] for each in invaders):
            continue
        is_sound = _lies_at_random if len(background) > 1 else _settles
        if all(is_sound(model, params, invaders[0]) for params in samples):
            return invaders[0]
    return None
