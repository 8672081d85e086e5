"""The equations of the simple and pair theories: the next state, or in continuous time the rate of change.

`simple` keeps x_i = `now[n, 0, i]`, the probability that a cell of layer n is in state i. `pair` keeps
p_ij = `now[n, i, j]`, the probability of that with a neighbour in state j. Neighbours lie in layer n + 1, and
without layers there is just one. `transition_probabilities` defines k, q, W, R and S.
"""

from collections.abc import Callable

from tui_ppca.engine.base import Array
from tui_ppca.engine.jit import inlined
from tui_ppca.theory.derived.polynomials import Polynomials
from tui_ppca.theory.derived.transition_probabilities import (
    Scratch,
    find_pair_rates,
    find_transition_probabilities,
    reevaluate_rules,
)

# `closure(now, time, rules, work, result, states)` fills `result`, and says whether the rules were in range.
Closure = Callable[[Array, float, Polynomials, Scratch, Array, int], bool]


@inlined
def _next_layer(layer: int, layers: int) -> int:
    return layer + 1 if layer + 1 < layers else 0


@inlined
def _reciprocal(total: float) -> float:
    """Return 1/total, or 0 if the total is so small that this could overflow."""
    return 1 / total if total > 1e-300 else 0.0


@inlined
def simple(now: Array, time: float, rules: Polynomials, work: Scratch, result: Array, states: int) -> bool:
    """Fill `result` as if all cells were independent, so that q(j|i) = x_j in the neighbours' layer.

    The next x_j, or dx_j/dt, is Σ_i x_i W(i→j). Each rule a + b → a' + b' also moves a flux of R x_a x_b from
    a to a' in the cell's own layer, and from b to b' in its neighbours'.
    """
    layers = len(now)
    for layer in range(layers):
        far = _next_layer(layer, layers)
        # Without this, the rounding in the total would be raised to a power at every step.
        total = 0.0
        for other in range(states):
            total += now[far, 0, other]
        for state in range(states):
            result[layer, 0, state] = 0.0
            for other in range(states):
                work.ahead[layer, state, other] = now[far, 0, other] * _reciprocal(total)
    find_transition_probabilities(rules, work, states)
    find_pair_rates(rules, work, states)
    for layer in range(layers):
        for state in range(states):
            for new in range(states):
                result[layer, 0, new] += now[layer, 0, state] * work.transitions[layer, state, states, new]
        far = _next_layer(layer, layers)
        for rule in range(len(rules.pair_states)):
            actor = rules.pair_states[rule, 0]
            partner = rules.pair_states[rule, 1]
            flux = work.pair_rates[layer, rule] * now[layer, 0, actor] * work.ahead[layer, actor, partner]
            result[layer, 0, actor] -= flux
            result[layer, 0, rules.pair_states[rule, 2]] += flux
            result[far, 0, partner] -= flux
            result[far, 0, rules.pair_states[rule, 3]] += flux
    return True


@inlined
def _find_conditional_probabilities(now: Array, work: Scratch, states: int) -> None:
    """Set `work.ahead` to q(j|i) = p_ij / Σ_s p_is, and `work.behind` to p_ji / Σ_s p_si."""
    layers = len(now)
    for layer in range(layers):
        far = _next_layer(layer, layers)
        for state in range(states):
            as_near = 0.0
            as_far = 0.0
            for other in range(states):
                as_near += now[layer, state, other]
                as_far += now[layer, other, state]
            per_near = _reciprocal(as_near)
            per_far = _reciprocal(as_far)
            for other in range(states):
                work.ahead[layer, state, other] = now[layer, state, other] * per_near
                work.behind[far, state, other] = now[layer, other, state] * per_far


@inlined
def _add_third_cells(rules: Polynomials, work: Scratch, states: int) -> None:
    """Add to W the reactions a + b → a' + b' between one cell of a pair and a cell outside the pair.

    W(a→a'|j) gains S(j), and W(b→b'|j) gains R q(a|b) (k − 1)/k. In layers a cell acts only on the layer
    ahead. So the near cell of a pair has all k cells behind it outside the pair, and gains R q(a|b) as b. The
    far cell has all k cells ahead outside it, and gains R q(b|a) as a.
    """
    layers = len(work.transitions)
    others = 1 - 1 / rules.neighbours
    for layer in range(layers):
        far = _next_layer(layer, layers)
        for rule in range(len(rules.pair_states)):
            actor = rules.pair_states[rule, 0]
            partner = rules.pair_states[rule, 1]
            as_actor = work.pair_rates[layer, rule] * work.ahead[layer, actor, partner]
            as_partner = work.pair_rates[layer, rule] * work.behind[far, partner, actor]
            for known in range(states + 1):
                rate = work.third_cell_rates[layer, rule, known] if known < states else as_actor
                work.transitions[layer, actor, known, actor] -= rate
                work.transitions[layer, actor, known, rules.pair_states[rule, 2]] += rate
                # In layers, a known neighbour ahead is never one of those behind, and the other way round.
                is_among_actors = (known == states) == rules.layered
                rate = as_partner * others if is_among_actors else as_partner
                work.transitions[far, partner, known, partner] -= rate
                work.transitions[far, partner, known, rules.pair_states[rule, 3]] += rate


@inlined
def _move_pairs(now: Array, rules: Polynomials, work: Scratch, result: Array, states: int) -> None:
    """Set `result` to the change in each pair that W brings about.

    synchronous:  next p_ij = Σ_gh p_gh W(g→i|h) W(h→j|g)
    sequential:   dp_ij/dt = Σ_h [p_hj W(h→i|j) + p_ih W(h→j|i)]

    The change in a synchronous step is the sum of both, with 1 taken from each W(i→i).
    """
    layers = len(now)
    for layer in range(layers):
        next_layer = _next_layer(layer, layers)
        for near in range(states):
            for far in range(states):
                result[layer, near, far] = 0.0
        for near in range(states):
            # In layers, the far cell does not have the near one as a neighbour.
            seen = states if rules.layered else near
            for far in range(states):
                share = now[layer, near, far]
                for new in range(states):
                    moved = share * work.transitions[layer, near, far, new]
                    if rules.gives_change:
                        result[layer, new, far] += moved
                        result[layer, near, new] += share * work.transitions[next_layer, far, seen, new]
                    if moved and not rules.attempt_rate:
                        for new_far in range(states):
                            result[layer, new, new_far] += (
                                moved * work.transitions[next_layer, far, seen, new_far]
                            )


@inlined
def _add_reactions_within_pairs(now: Array, rules: Polynomials, work: Scratch, result: Array) -> None:
    """Move a flux of R p_ab / k from p_ab to p_a'b', for each rule a + b → a' + b'.

    Without layers either cell may be the one that acts, so the same goes from p_ba to p_b'a'.
    """
    for layer in range(len(now)):
        for rule in range(len(rules.pair_states)):
            for turned in range(1 if rules.layered else 2):
                near = rules.pair_states[rule, turned]
                far = rules.pair_states[rule, 1 - turned]
                new_near = rules.pair_states[rule, 2 + turned]
                new_far = rules.pair_states[rule, 3 - turned]
                flux = work.pair_rates[layer, rule] / rules.neighbours * now[layer, near, far]
                result[layer, near, far] -= flux
                result[layer, new_near, new_far] += flux


@inlined
def pair(now: Array, time: float, rules: Polynomials, work: Scratch, result: Array, states: int) -> bool:
    """Fill `result` as if a cell's neighbours were independent, given its own state."""
    _find_conditional_probabilities(now, work, states)
    find_transition_probabilities(rules, work, states)
    find_pair_rates(rules, work, states)
    _add_third_cells(rules, work, states)
    _move_pairs(now, rules, work, result, states)
    _add_reactions_within_pairs(now, rules, work, result)
    if not rules.layered:
        # Rounding would leave a difference between p_ij and p_ji that outlasts a dying species.
        for near in range(states):
            for far in range(near):
                result[0, near, far] = result[0, far, near]
    return True


@inlined
def varying_simple(
    now: Array, time: float, rules: Polynomials, work: Scratch, result: Array, states: int
) -> bool:
    """Fill `result` as `simple` does, for rules that use densities or time."""
    is_in_range = reevaluate_rules(now, time, rules, work)
    simple(now, time, rules, work, result, states)
    return is_in_range


@inlined
def varying_pair(
    now: Array, time: float, rules: Polynomials, work: Scratch, result: Array, states: int
) -> bool:
    """Fill `result` as `pair` does, for rules that use densities or time."""
    is_in_range = reevaluate_rules(now, time, rules, work)
    pair(now, time, rules, work, result, states)
    return is_in_range


def closure_for(has_pairs: bool, varies: bool) -> Closure:
    if has_pairs:
        return varying_pair if varies else pair
    return varying_simple if varies else simple
