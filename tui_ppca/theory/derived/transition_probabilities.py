"""A cell's mean transition probabilities, or in continuous time its mean rates, given its neighbours' states.

A cell in state i has k neighbours. One is known to be in state j. Each of the other k − 1 is in state s with
probability q(s|i), independently. If m_s of them are in state s, then

    M(m) = (k − 1)! Π_s q(s|i)^m_s / m_s!      is the probability of those counts, and
    W(i→i'|j) = Σ_m M(m) w(i→i' | m + j)       is the mean of a rule,

where w is the rule's value, and m + j the counts with the known neighbour added. With no neighbour known,
W(i→i') = Σ_j q(j|i) W(i→i'|j). W(i→i) is 1 less the others for probabilities, and minus their sum for rates.
"""

from typing import NamedTuple

import numpy as np

from tui_ppca.engine.base import Array
from tui_ppca.engine.jit import inlined
from tui_ppca.engine.refilling import ATTEMPT_RATE, refill
from tui_ppca.engine.table_layout import NO_PARTNER
from tui_ppca.theory.derived.polynomials import Polynomials


class Scratch(NamedTuple):
    """The closures' working arrays. As a known neighbour, one past the last state stands for none."""

    # [layer, state, a neighbour's state]: q, for a neighbour in the next layer and in the one before.
    ahead: Array
    behind: Array
    # [layer, state, known neighbour, new state]: the probability or the rate W.
    transitions: Array
    # [state or the rest, exponent]
    powers: Array
    # [layer, rule for two cells]: R of `find_pair_rates`.
    pair_rates: Array
    # [layer, rule for two cells, known neighbour]: S of `find_pair_rates`.
    third_cell_rates: Array
    # One number: the rate of the fastest cell just now.
    attempt_rate: Array


def scratch(layers: int, states: int, rules: Polynomials) -> Scratch:
    pair_rules = len(rules.pair_states)
    return Scratch(
        ahead=np.zeros((layers, states, states)),
        behind=np.zeros((layers, states, states)),
        transitions=np.zeros((layers, states, states + 1, states)),
        powers=np.ones((states + 1, rules.neighbours + 1)),
        pair_rates=np.zeros((layers, pair_rules)),
        third_cell_rates=np.zeros((layers, pair_rules, states)),
        attempt_rate=np.array([rules.attempt_rate]),
    )


@inlined
def _find_densities(now: Array, densities: Array) -> None:
    """Set each state's share of all the layers."""
    layers, rows, states = now.shape
    total = 0.0
    for state in range(states):
        share = 0.0
        for layer in range(layers):
            for row in range(rows):
                share += now[layer, row, state]
        densities[state] = max(0.0, share)
        total += densities[state]
    for state in range(states):
        densities[state] /= total


@inlined
def reevaluate_rules(now: Array, time: float, rules: Polynomials, work: Scratch) -> bool:
    """Work out the rules again at the theory's densities and time, and return whether they are in range."""
    layout, program, memory, densities = rules.refilling  # type: ignore[misc]
    _find_densities(now, densities)
    is_in_range = refill(layout, program, memory, densities, time, rules.values)
    if rules.attempt_rate:
        work.attempt_rate[0] = max(rules.attempt_rate, memory[ATTEMPT_RATE])
    for state in range(len(densities)):
        first_case = layout.first_case[state]
        for case in range(first_case, layout.first_case[state + 1]):
            for new in range(len(densities)):
                rules.outcomes[case, new] = 0.0
            leaving = 0.0
            for rule in range(layout.first_rule[state], layout.first_rule[state + 1]):
                is_departure = layout.partner[rule] == NO_PARTNER and layout.target[rule] != state
                if is_departure and rules.is_included[rule]:
                    value = rules.values[layout.start[rule] + case - first_case]
                    rules.outcomes[case, layout.target[rule]] += value
                    leaving += value
            rules.outcomes[case, state] = -leaving if rules.gives_change else max(0.0, 1 - leaving)
    return is_in_range


@inlined
def _find_powers(rules: Polynomials, work: Scratch, layer: int, state: int, states: int) -> None:
    """Set `work.powers` to q(s|i)^n for each state s, and last for the states that no rule of i counts."""
    powers = work.powers
    rest = 0.0
    for other in range(states):
        powers[other, 1] = work.ahead[layer, state, other]
        if not rules.is_counted[state, other]:
            rest += powers[other, 1]
    powers[states, 1] = rest
    for exponent in range(1, rules.degree[state]):
        for other in range(states + 1):
            powers[other, exponent + 1] = powers[other, exponent] * powers[other, 1]


@inlined
def _term_weight(rules: Polynomials, work: Scratch, term: int, states: int) -> float:
    """Return M(m), the probability of a term's counts of neighbours."""
    weight: float = rules.weights[term]
    for other in range(states + 1):
        weight *= work.powers[other, rules.powers[term, other]]
    return weight


@inlined
def find_transition_probabilities(rules: Polynomials, work: Scratch, states: int) -> None:
    """Set `work.transitions` to W, from the q in `work.ahead` and the rules for one cell."""
    transitions = work.transitions
    for layer in range(len(transitions)):
        for state in range(states):
            _find_powers(rules, work, layer, state, states)
            for known in range(states + 1):
                for new in range(states):
                    transitions[layer, state, known, new] = 0.0
            for term in range(rules.first_term[state], rules.first_term[state + 1]):
                weight = _term_weight(rules, work, term, states)
                for known in range(states):
                    case = rules.cases[term, known]
                    for new in range(states):
                        transitions[layer, state, known, new] += weight * rules.outcomes[case, new]
            for known in range(states):
                chance = work.powers[known, 1]
                for new in range(states):
                    transitions[layer, state, states, new] += chance * transitions[layer, state, known, new]


@inlined
def _find_counted_rates(rules: Polynomials, work: Scratch, layer: int, rule: int, states: int) -> None:
    """Set R and S for a rule for two cells whose rate depends on the first cell's neighbours."""
    actor = rules.pair_states[rule, 0]
    partner = rules.pair_states[rule, 1]
    offset = rules.pair_offsets[rule]
    _find_powers(rules, work, layer, actor, states)
    # An uncounted partner is a part of the rest.
    column = np.int64(partner) if rules.is_counted[actor, partner] else states
    share = 1.0
    if column == states and work.powers[states, 1] > 0:
        share = work.ahead[layer, actor, partner] / work.powers[states, 1]
    work.pair_rates[layer, rule] = 0.0
    for known in range(states):
        work.third_cell_rates[layer, rule, known] = 0.0
    for term in range(rules.first_term[actor], rules.first_term[actor + 1]):
        weight = _term_weight(rules, work, term, states)
        work.pair_rates[layer, rule] += weight * rules.values[offset + rules.cases[term, partner]]
        picked = weight * share * rules.powers[term, column] / rules.neighbours
        for known in range(states):
            work.third_cell_rates[layer, rule, known] += (
                picked * rules.values[offset + rules.cases[term, known]]
            )


@inlined
def find_pair_rates(rules: Polynomials, work: Scratch, states: int) -> None:
    """Set `work.pair_rates` to R and `work.third_cell_rates` to S, for each rule a + b → a' + b' of rate r.

        R = Σ_m M(m) r(m + b)                 the rate, given that the neighbour picked is in state b
        S(j) = Σ_m M(m) (m_b / k) r(m + j)    the rate of reacting with any neighbour but the known one

    For a constant r these are R = r and S = r q(b|a) (k − 1)/k.
    """
    others = 1 - 1 / rules.neighbours
    for rule in range(len(rules.pair_states)):
        actor = rules.pair_states[rule, 0]
        partner = rules.pair_states[rule, 1]
        for layer in range(len(work.ahead)):
            if rules.pair_counts[rule]:
                _find_counted_rates(rules, work, layer, rule, states)
                continue
            rate = rules.values[rules.pair_offsets[rule] + rules.cases[rules.first_term[actor], partner]]
            work.pair_rates[layer, rule] = rate
            for known in range(states):
                work.third_cell_rates[layer, rule, known] = rate * others * work.ahead[layer, actor, partner]
