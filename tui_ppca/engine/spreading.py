"""Follow one individual's descendants through a lattice that is otherwise at rest.

A cell is stored as one integer, its word: 2·case + 1 if it is in the queue, and 2·case if not. Its case is
its state together with the counts of its neighbours. A change adds one number to each neighbour's word, so a
visit, which is one chance for a cell to change, reads nothing but the word.

A synchronous run queues the cells that can change, and visits them all at each step. A sequential run queues
only the drivers: a cell can change only if it is a driver or has one as a neighbour. Each attempt picks a
driver at random, and visits either it or one of the cells whose neighbour it is.

A run's score is the derivative of its log-likelihood by one parameter θ. That is Σ ∂(ln p)/∂θ over its
visits, where p is the probability of what a visit chose. The kernels pass a run's totals along as a tuple:
the queue's size, the population and the score.
"""

import functools
from typing import Any, NamedTuple

import numpy as np

from tui_ppca.engine.arena import LONGEST_QUEUE, Arena, begin_run, end_run, is_at_edge
from tui_ppca.engine.base import Array
from tui_ppca.engine.jit import Kernel, inlined
from tui_ppca.engine.splitmix import below, scaled, stream, word
from tui_ppca.engine.table_layout import NO_PARTNER

# The columns of a run's record at each time.
POPULATION, SCORE = range(2)
# The columns of `SpreadingRules.changes`: what a rule adds to its cell's word, to the word of each cell
# whose neighbour that is, and to the population. Then come the partner's state and the same three for it.
_OWN, _AROUND, _GAIN, _PARTNER, _PARTNER_OWN = range(5)
CHANGE_COLUMNS = 8
# The first rows of `SpreadingRules.changes`. The model's own rules follow.
NO_RULE, SEEDING, FIRST_REACTION = range(3)

# A call returns after the run in which it has made this many visits, so that it can be cancelled.
_VISITS_PER_CALL = 1 << 21
# This stands in for the population of a run that has come too near to the edge.
_AT_EDGE = -1
_index = np.uint64
_ONE = _index(1)


class KernelForm(NamedTuple):
    """What a kernel is compiled for. With these fixed, an attempt takes about half the time."""

    sequential: bool
    neighbours: int
    # The most rules among which a visit chooses, with doing nothing as the last.
    choices: int
    has_partners: bool
    # Whether state 0 stands for a cell not yet seen, which draws its state when the run comes near.
    reveals: bool


class SpreadingRules(NamedTuple):
    """A model's table in the form that the kernels take. State 0 is that of an untouched cell.

    A visit is numbered as twice its cell's case, plus 1 if it comes from a driver beside the cell.
    """

    # The mean time between two attempts of one driver.
    attempt_time: float
    # An attempt visits the driver itself if a 32-bit draw is under this.
    own_limit: int
    # By word: its state, and whether it belongs in the queue and is not yet there.
    states: Array
    needs_queueing: Array
    # [visit, choice], flat: a 32-bit draw takes the first choice whose limit it is under.
    limits: Array
    # [visit, choice], flat: the rule that is carried out.
    rules: Array
    # [visit, choice], flat: the derivative of the log of its chance, by the parameter.
    scores: Array
    # [rule, column], flat.
    changes: Array


class SpreadingPlan(NamedTuple):
    """The runs to make, and where to put what they show."""

    # By run.
    keys: Array
    # [run, time, column]
    records: Array
    # By rule: set once a run has carried it out.
    fired: Array
    times: Array
    # A run whose population reaches this is followed no further, and stays there.
    population_cap: int


@inlined
def _choose(form: KernelForm, rules: SpreadingRules, visit: Any, bits: Any) -> tuple[Any, float]:
    """Return the rule that a visit picks by the low half of a random word, and the score of that."""
    draw = np.int64(np.uint32(bits))
    first = visit * _index(form.choices)
    chosen = first
    for choice in range(form.choices - 1):
        chosen += _index(draw >= rules.limits[first + _index(choice)])
    return _index(rules.rules[chosen]), rules.scores[chosen]


@inlined
def _effect(rules: SpreadingRules, rule: Any, column: int) -> Any:
    return rules.changes[_index(rule) * _index(CHANGE_COLUMNS) + _index(column)]


@inlined
def _add(rules: SpreadingRules, arena: Arena, place: Any, amount: Any, size: Any) -> Any:
    """Add to a cell's word, queue the cell if it now belongs there, and return the queue's size."""
    cell = _index(np.int64(arena.cells[place]) + amount)
    needs_queueing = _index(rules.needs_queueing[cell])
    arena.cells[place] = cell + needs_queueing
    arena.queue[size] = place
    return size + needs_queueing


@inlined
def _change(
    form: KernelForm, rules: SpreadingRules, arena: Arena, place: Any, rule: Any, column: int, totals: Any
) -> Any:
    """Make the change that starts at a column of a rule, queue cells as needed, and return the totals."""
    size, population, score = totals
    size = _add(rules, arena, place, _effect(rules, rule, column + _OWN), size)
    around = _effect(rules, rule, column + _AROUND)
    for neighbour in range(form.neighbours):
        size = _add(rules, arena, place - arena.flat_offsets[2 * neighbour + 1], around, size)
    return size, population + _effect(rules, rule, column + _GAIN), score


@inlined
def _reveal(
    form: KernelForm, rules: SpreadingRules, arena: Arena, centre: Any, bits: Any, totals: Any
) -> Any:
    """Draw the states of any unseen cells on both sides of one, and return the totals."""
    if not form.reveals:
        return totals
    for neighbour in range(form.neighbours):
        offset = arena.flat_offsets[2 * neighbour + 1]
        for place in (centre - offset, centre + offset):
            if rules.states[arena.cells[place]] == 0:
                bits = word(bits, -1)
                rule, own_score = _choose(form, rules, _index(arena.cells[place]), bits)
                size, population, score = _change(form, rules, arena, place, rule, _OWN, totals)
                totals = size, population, score + own_score
    return totals


@inlined
def _find_partner(
    form: KernelForm, rules: SpreadingRules, arena: Arena, place: Any, state: Any, bits: Any
) -> Any:
    """Return the place of a random neighbour among those in this state, of which there must be one."""
    attempt = 1
    while True:
        there = place + arena.flat_offsets[2 * below(word(bits, attempt), form.neighbours) + 1]
        if rules.states[arena.cells[there]] == state:
            return there
        attempt += 1


@inlined
def _attempt(
    form: KernelForm, rules: SpreadingRules, arena: Arena, fired: Array, bits: Any, slots: Any, totals: Any
) -> Any:
    """Make one visit of a sequential run from one of so many slots of the queue, and return the totals.

    What an attempt does cannot be predicted, so for a rule of one cell it takes no branch.
    """
    size, population, score = totals
    slot, fraction = scaled(bits >> _index(32), slots)
    if slot >= size:
        return totals
    driver = _index(arena.queue[slot])
    last = arena.queue[size - _ONE]
    if form.has_partners and not rules.needs_queueing[_index(arena.cells[driver]) - _ONE]:
        # It stopped being a driver as another cell's partner.
        arena.cells[driver] -= 1
        arena.queue[slot] = last
        return size - _ONE, population, score
    side, draw = scaled(bits, form.neighbours)
    is_outward = _index(np.int64(fraction) >= rules.own_limit)
    place = driver - arena.flat_offsets[side + side + is_outward]
    if is_at_edge(arena, place):
        return size, _AT_EDGE, score
    was_queued = _index(arena.cells[place]) & _ONE
    cell = _index(arena.cells[place]) - was_queued
    rule, own_score = _choose(form, rules, cell + is_outward, np.int64(draw))
    fired[rule] = True

    cell += _index(_effect(rules, rule, _OWN))
    # Only the driver's own slot is known, so only the driver can leave the queue here.
    is_queued = _index(rules.needs_queueing[cell]) | (was_queued & is_outward)
    arena.cells[place] = cell + is_queued
    around = _effect(rules, rule, _AROUND)
    for neighbour in range(form.neighbours):
        arena.cells[place - arena.flat_offsets[2 * neighbour + 1]] += around
    arena.queue[slot] = last if is_queued < was_queued else np.uint32(driver)
    arena.queue[size] = place
    size += is_queued - was_queued
    totals = size, population + _effect(rules, rule, _GAIN), score + own_score

    if form.reveals and rule != NO_RULE:
        totals = _reveal(form, rules, arena, place, bits, totals)
    if form.has_partners and _effect(rules, rule, _PARTNER) != NO_PARTNER:
        partner = _find_partner(form, rules, arena, place, _effect(rules, rule, _PARTNER), bits)
        totals = _change(form, rules, arena, partner, rule, _PARTNER_OWN, totals)
        totals = _reveal(form, rules, arena, partner, word(bits, -2), totals)
    return totals


@inlined
def _step(form: KernelForm, rules: SpreadingRules, arena: Arena, fired: Array, key: Any, totals: Any) -> Any:
    """Make one step of a synchronous run, and return the totals. Cells that are at rest leave the queue."""
    size, population, score = totals
    kept = _index(0)
    changes = _index(0)
    for slot in range(size):
        place = _index(arena.queue[slot])
        cell = _index(arena.cells[place]) - _ONE
        rule, own_score = _choose(form, rules, cell, word(key, slot))
        score += own_score
        arena.pending[changes, 0] = place
        arena.pending[changes, 1] = rule
        changes += _index(rule != NO_RULE)
        stays = _index(rules.needs_queueing[cell])
        arena.cells[place] = cell + stays
        arena.queue[kept] = place
        kept += stays
    totals = kept, population, score
    for change in range(changes):
        place = _index(arena.pending[change, 0])
        if is_at_edge(arena, place):
            return kept, _AT_EDGE, score
        rule = _index(arena.pending[change, 1])
        fired[rule] = True
        totals = _change(form, rules, arena, place, rule, _OWN, totals)
        totals = _reveal(form, rules, arena, place, word(key, size + change), totals)
        if totals[0] >= LONGEST_QUEUE:
            break
    return totals


@inlined
def _continues(totals: Any, population_cap: int) -> bool:
    """Return whether a run is still alive and changing, and small enough to follow."""
    size, population, _ = totals
    return bool((size > 0) & (size < LONGEST_QUEUE) & (population > 0) & (population < population_cap))


@inlined
def _run(form: KernelForm, rules: SpreadingRules, arena: Arena, plan: SpreadingPlan, run: int) -> int:
    """Make one run and record it. Return how many visits it took, or _AT_EDGE."""
    key = plan.keys[run]
    middle = begin_run(arena)
    totals = _change(form, rules, arena, middle, SEEDING, _OWN, (_index(0), 0, 0.0))
    totals = _reveal(form, rules, arena, middle, word(key, 0), totals)
    slots = totals[0]
    time = 0.0
    visits = np.int64(0)
    for moment in range(len(plan.times)):
        until = plan.times[moment] / rules.attempt_time
        while time < until and _continues(totals, plan.population_cap):
            size = totals[0]
            if form.sequential:
                visits += 1
                time += 1 / np.int64(slots)
                totals = _attempt(form, rules, arena, plan.fired, word(key, visits), slots, totals)
                # Choosing among all the slots that this attempt may fill lets the next begin before it ends.
                slots = size + _index(2 if form.has_partners else 1)
            else:
                visits += np.int64(size)
                time += 1
                totals = _step(form, rules, arena, plan.fired, word(key, visits), totals)
        size, population, score = totals
        if population == _AT_EDGE:
            return _AT_EDGE
        plan.records[run, moment, POPULATION] = plan.population_cap if size >= LONGEST_QUEUE else population
        plan.records[run, moment, SCORE] = score
    return int(visits)


@functools.cache
def _kernel(form: KernelForm) -> Kernel:
    def spread(rules: SpreadingRules, arena: Arena, plan: SpreadingPlan, first: int) -> int:
        total = 0
        for run in range(first, len(plan.keys)):
            visits = _run(form, rules, arena, plan, run)
            end_run(arena)
            if visits == _AT_EDGE:
                return _AT_EDGE
            total += visits
            if total > _VISITS_PER_CALL:
                return run + 1
        return len(plan.keys)

    return Kernel(spread, "_".join(str(int(part)) for part in form))


def run_keys(seed: int, batch: int, group: int, runs: int) -> Array:
    """Return the random key of each run in one group of a numbered batch."""
    with np.errstate(over="ignore"):
        return np.asarray(word(stream(seed, batch, group), np.arange(runs, dtype=np.uint64)))


def spread(
    form: KernelForm, rules: SpreadingRules, arena: Arena, plan: SpreadingPlan, first: int
) -> int | None:
    """Make some of a plan's runs, from `first` on. Return the next run, or None if one reached the edge."""
    done = int(_kernel(form)(rules, arena, plan, first))
    return None if done == _AT_EDGE else done
