"""What one step does to each theory's state; or, in continuous time, the rates at which that changes.

`simple` keeps `now[n, 0, i]`, the chance that a cell of layer n is in state i. `pair` keeps `now[n, i, j]`,
the chance of that with a neighbour in state j. Neighbours lie in layer n + 1; without layers there is one.
"""

from typing import NamedTuple

import numpy as np

from tui_ppca.engine.base import Array
from tui_ppca.engine.jit import inlined
from tui_ppca.theory.derived.polynomials import Polynomials


class Scratch(NamedTuple):
    # [layer, state, a neighbour's state]: the chance of that neighbour, looking ahead and looking back.
    ahead: Array
    behind: Array
    # [layer, state, a known neighbour's state, new state]. One past the last neighbour is for none known.
    fates: Array
    # [state or the rest, exponent]
    powers: Array


def scratch(layers: int, states: int, rules: Polynomials) -> Scratch:
    chances = np.zeros((2, layers, states, states))
    fates = np.zeros((layers, states, states + 1, states))
    return Scratch(chances[0], chances[1], fates, np.ones((states + 1, rules.neighbours + 1)))


@inlined
def _find_fates(rules: Polynomials, work: Scratch, states: int) -> None:
    """From `work.ahead`, by the rules for one cell."""
    ahead, _, fates, powers = work
    for layer in range(len(ahead)):
        for state in range(states):
            rest = 0.0
            for other in range(states):
                powers[other, 1] = ahead[layer, state, other]
                rest += 0.0 if rules.is_counted[state, other] else powers[other, 1]
            powers[states, 1] = rest
            for exponent in range(1, rules.degree[state]):
                for other in range(states + 1):
                    powers[other, exponent + 1] = powers[other, exponent] * powers[other, 1]
            for known in range(states + 1):
                for new in range(states):
                    fates[layer, state, known, new] = 0.0
            for term in range(rules.first_term[state], rules.first_term[state + 1]):
                weight = rules.weights[term]
                for other in range(states + 1):
                    weight *= powers[other, rules.powers[term, other]]
                for known in range(states):
                    tally = rules.tallies[term, known]
                    for new in range(states):
                        fates[layer, state, known, new] += weight * rules.outcomes[tally, new]
            for known in range(states):
                for new in range(states):
                    fates[layer, state, states, new] += powers[known, 1] * fates[layer, state, known, new]


@inlined
def _add_partners(rules: Polynomials, work: Scratch, states: int) -> None:
    """Add the rules for two cells, as far as they act through neighbours other than the known one."""
    ahead, behind, fates, _ = work
    others = 1 - 1 / rules.neighbours
    for layer in range(len(ahead)):
        for rule in range(len(rules.pair_rates)):
            actor, partner = rules.pair_states[rule, 0], rules.pair_states[rule, 1]
            acts = rules.pair_rates[rule] * ahead[layer, actor, partner]
            suffers = rules.pair_rates[rule] * behind[layer, partner, actor]
            for known in range(states + 1):
                # In layers, a known neighbour ahead is never one of those behind, and the other way round.
                rate = acts * (others if known < states else 1.0)
                fates[layer, actor, known, actor] -= rate
                fates[layer, actor, known, rules.pair_states[rule, 2]] += rate
                rate = suffers * (others if (known == states) == rules.layered else 1.0)
                fates[layer, partner, known, partner] -= rate
                fates[layer, partner, known, rules.pair_states[rule, 3]] += rate


@inlined
def simple(now: Array, time: float, rules: Polynomials, work: Scratch, result: Array, states: int) -> bool:
    layers = len(now)
    for layer in range(layers):
        for state in range(states):
            result[layer, 0, state] = 0.0
            for other in range(states):
                work.ahead[layer, state, other] = now[layer + 1 if layer + 1 < layers else 0, 0, other]
    _find_fates(rules, work, states)
    for layer in range(layers):
        for state in range(states):
            for new in range(states):
                result[layer, 0, new] += now[layer, 0, state] * work.fates[layer, state, states, new]
        far = layer + 1 if layer + 1 < layers else 0
        for rule in range(len(rules.pair_rates)):
            actor, partner = rules.pair_states[rule, 0], rules.pair_states[rule, 1]
            flow = rules.pair_rates[rule] * now[layer, 0, actor] * now[far, 0, partner]
            result[layer, 0, actor] -= flow
            result[layer, 0, rules.pair_states[rule, 2]] += flow
            result[far, 0, partner] -= flow
            result[far, 0, rules.pair_states[rule, 3]] += flow
    return True


@inlined
def _find_neighbours(now: Array, work: Scratch, states: int) -> None:
    layers = len(now)
    for layer in range(layers):
        far = layer + 1 if layer + 1 < layers else 0
        for state in range(states):
            as_near = as_far = 0.0
            for other in range(states):
                as_near += now[layer, state, other]
                as_far += now[layer, other, state]
            # A state that is all but gone has neighbours of no kind.
            per_near, per_far = (
                1 / as_near if as_near > 1e-300 else 0.0,
                1 / as_far if as_far > 1e-300 else 0.0,
            )
            for other in range(states):
                work.ahead[layer, state, other] = now[layer, state, other] * per_near
                work.behind[far, state, other] = now[layer, other, state] * per_far


@inlined
def pair(now: Array, time: float, rules: Polynomials, work: Scratch, result: Array, states: int) -> bool:
    layers, fates = len(now), work.fates
    _find_neighbours(now, work, states)
    _find_fates(rules, work, states)
    _add_partners(rules, work, states)
    for layer in range(layers):
        next_layer = layer + 1 if layer + 1 < layers else 0
        for near in range(states):
            for far in range(states):
                result[layer, near, far] = 0.0
        for near in range(states):
            for far in range(states):
                share, seen = now[layer, near, far], states if rules.layered else near
                for new in range(states):
                    moved = share * fates[layer, near, far, new]
                    if rules.clock:
                        result[layer, new, far] += moved
                        result[layer, near, new] += share * fates[next_layer, far, seen, new]
                    elif moved:
                        for new_far in range(states):
                            result[layer, new, new_far] += moved * fates[next_layer, far, seen, new_far]
        # Then what the two do to each other. Without layers, either may be the one that acts.
        for rule in range(len(rules.pair_rates)):
            for turned in range(1 if rules.layered else 2):
                near, far = rules.pair_states[rule, turned], rules.pair_states[rule, 1 - turned]
                flow = rules.pair_rates[rule] / rules.neighbours * now[layer, near, far]
                result[layer, near, far] -= flow
                result[layer, rules.pair_states[rule, 2 + turned], rules.pair_states[rule, 3 - turned]] += (
                    flow
                )
    if not rules.layered:
        for near in range(states):
            for far in range(near):
                result[0, near, far] = result[0, far, near]
    return True
