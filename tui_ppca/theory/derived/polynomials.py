"""Lay out a model's rules as polynomials in the probabilities q_s of a neighbour's states.

One of the k neighbours is known, and the other k − 1 are independent. Each term stands for one tally m, in
which m_s of those others are in state s. It is (k − 1)!/Π_s m_s! × Π_s q_s^m_s times the rule's value for
that tally with the known neighbour added. States that no rule counts are taken together, as "the rest".
"""

import itertools
import math
from typing import NamedTuple

import numpy as np

from tui_ppca.engine.base import Array
from tui_ppca.engine.refilling import Program
from tui_ppca.engine.table_layout import NO_PARTNER, TableLayout
from tui_ppca.models.parameters import Params
from tui_ppca.models.reactions.model import ReactionModel
from tui_ppca.models.reactions.rulebook import StateRules
from tui_ppca.models.reactions.table import RuleTable

# Where rules use time, the integrator looks at them at least this often, so as not to step over a pulse.
_LONGEST_TIMED_STEP = 1 / 16


class Refilling(NamedTuple):
    """What a kernel needs to fill the table again, for rules that use densities or time."""

    layout: TableLayout
    program: Program
    memory: Array
    densities: Array


class Polynomials(NamedTuple):
    """A model's rules in the form that the closures take. With `refilling`, they rewrite the values in it."""

    # [case, state]: the chance or rate of going there. With `gives_change`, staying is minus the rest.
    outcomes: Array
    # By state: where its terms begin, the highest power in them, and the states that it counts.
    first_term: Array
    degree: Array
    is_counted: Array
    # By term: its weight; the power of each state, then of the rest; its case with each state known.
    weights: Array
    powers: Array
    cases: Array
    # By rule for two cells: its four states, whether it counts neighbours, and what to add to a case to find
    # its rate among the values.
    pair_states: Array
    pair_counts: Array
    pair_offsets: Array
    values: Array
    neighbours: int
    layered: bool
    # The rate of the fastest cell, or 0 where steps are synchronous.
    attempt_rate: float
    # The integrator's largest step size.
    longest_step: float
    refilling: Refilling | None
    # By rule: whether it is taken into account.
    is_included: Array
    # Whether the closures give the change, as they always do in continuous time, or else the next state.
    gives_change: bool


class _Terms(NamedTuple):
    """The terms of one state: their tallies, weights, and powers of the counted states and of the rest."""

    tallies: Array
    weights: Array
    powers: Array


def _is_linear(state_rules: StateRules, outcomes: Array, neighbours: int, counts_all: bool) -> bool:
    """Return whether the rules' values are linear in the counts of neighbours: w(n) = Σ_s (n_s / k) w_s.

    Here n_s of the k neighbours are in state s, and w_s is the value when all of them are.
    """
    counts = state_rules.tallies.counts
    rest = neighbours - counts.sum(axis=1)
    corners = outcomes[counts.argmax(axis=0)]
    linear = (counts @ corners + rest[:, None] * outcomes[0]) / neighbours
    possible = (rest == 0) | (not counts_all)
    return bool((np.abs(linear - outcomes) <= 1e-13 * outcomes)[possible].all())


def _terms(state_rules: StateRules, neighbours: int, linear: bool) -> _Terms:
    counts = state_rules.tallies.counts
    others = neighbours - 1
    powers = np.column_stack([counts, others - counts.sum(axis=1)])
    is_possible = powers[:, -1] >= 0
    if linear and others:
        # A linear rule has the same mean if all the others share one state, which needs a term for each q_s.
        kept = np.flatnonzero((powers == others).any(axis=1) & is_possible)
        return _Terms(kept, np.ones(len(kept)), powers[kept] // others)
    kept = np.flatnonzero(is_possible)
    factorials = np.array([math.factorial(count) for count in range(neighbours)], float)
    return _Terms(kept, factorials[others] / factorials[powers[kept]].prod(axis=1), powers[kept])


def _departures(table: RuleTable, is_included: Array) -> list[Array]:
    """Return for each state its rules for one cell as [tally, state], added up by where they lead."""
    states = len(table.rules_by_state)
    departures = [np.zeros((len(state_rules.tallies.counts), states)) for state_rules in table.rules_by_state]
    for reaction, values in itertools.compress(table.rules, is_included):
        if not reaction.has_partner and reaction.after != reaction.before:
            departures[reaction.before[0]][:, reaction.after[0]] += values
    return departures


def polynomials(
    model: ReactionModel, params: Params, is_included: Array | None = None, as_change: bool = False
) -> Polynomials:
    """Return a model's rules, or just some of them, in the form that the closures take.

    With `as_change`, a synchronous closure gives the change in a step. Subtracting one state from the next
    would lose the digits of a small probability.
    """
    table = model.table(params)
    if is_included is None:
        is_included = np.ones(len(table.rules), bool)
    gives_change = as_change or model.sequential
    layout = table.layout
    states = len(model.states)
    outcomes = _departures(table, is_included)
    terms = []
    powers = []
    for state, (state_rules, own) in enumerate(zip(table.rules_by_state, outcomes, strict=True)):
        has_counting_pair = any(each.has_partner and each.counted for each in state_rules.reactions)
        is_plain = not model.varies and not has_counting_pair
        is_linear = is_plain and _is_linear(
            state_rules, own, layout.neighbours, len(state_rules.counted) == states
        )
        terms.append(_terms(state_rules, layout.neighbours, is_linear))
        powers.append(np.zeros((len(terms[state].tallies), states + 1), np.uint8))
        powers[state][:, [*state_rules.counted, states]] = terms[state].powers
        leaving = own.sum(axis=1)
        own[:, state] = -leaving if gives_change else np.maximum(0, 1 - leaving)

    cases = [layout.links[layout.first_case[state] + each.tallies] for state, each in enumerate(terms)]
    pairs = np.flatnonzero((layout.partner != NO_PARTNER) & is_included)
    pair_states = np.column_stack([layout.source, layout.partner, layout.target, layout.partner_target])
    rules = table.rules
    included_values = table.values * is_included[table.rulebook.rule_of_entry]
    attempt_rate = float(table.rulebook.totals(included_values).max())
    refilling = None
    if model.varies:
        refilling = Refilling(layout, model.program, table.memory(), np.zeros(states))
    return Polynomials(
        outcomes=np.concatenate(outcomes),
        first_term=np.cumsum([0, *(len(each.tallies) for each in terms)], dtype=np.uint64),
        degree=np.array([each.max() for each in powers], np.int64),
        is_counted=layout.is_counted,
        weights=np.concatenate([each.weights for each in terms]),
        powers=np.concatenate(powers),
        cases=np.concatenate(cases).astype(np.uint32),
        pair_states=pair_states[pairs].astype(np.uint8),
        pair_counts=np.array([bool(rules[rule][0].counted) for rule in pairs], bool),
        pair_offsets=layout.start[pairs] - layout.first_case[layout.source[pairs]],
        values=table.values.copy(),
        neighbours=layout.neighbours,
        layered=model.meanfield.layered,
        attempt_rate=(attempt_rate or 1.0) if model.sequential else 0.0,
        longest_step=_LONGEST_TIMED_STEP if model.uses_time else math.inf,
        refilling=refilling,
        is_included=is_included,
        gives_change=gives_change,
    )
