"""What one step does to each theory's state; or, in continuous time, the rates at which that changes.

`simple` keeps `now[n, 0, i]`, the chance that a cell of layer n is in state i. `pair` keeps `now[n, i, j]`,
the chance of that with a neighbour in state j. Neighbours lie in layer n + 1; without layers there is one.
"""

from collections.abc import Callable

from tui_ppca.engine.base import Array
from tui_ppca.engine.jit import inlined
from tui_ppca.theory.derived.fates import Scratch, find_fates, find_pair_rates, follow_densities
from tui_ppca.theory.derived.polynomials import Polynomials

# `closure(now, time, rules, work, result, states)` fills `result`, and says whether the rules were in range.
Closure = Callable[[Array, float, Polynomials, Scratch, Array, int], bool]


@inlined
def _next_layer(layer: int, layers: int) -> int:
    return layer + 1 if layer + 1 < layers else 0


@inlined
def _per(total: float) -> float:
    """Return what turns shares into chances. A state that is all but gone has neighbours of no kind."""
    return 1 / total if total > 1e-300 else 0.0


@inlined
def simple(now: Array, time: float, rules: Polynomials, work: Scratch, result: Array, states: int) -> bool:
    """Fill `result` as if all cells were independent."""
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
                work.ahead[layer, state, other] = now[far, 0, other] * _per(total)
    find_fates(rules, work, states)
    find_pair_rates(rules, work, states)
    for layer in range(layers):
        for state in range(states):
            for new in range(states):
                result[layer, 0, new] += now[layer, 0, state] * work.fates[layer, state, states, new]
        far = _next_layer(layer, layers)
        for rule in range(len(rules.pair_states)):
            actor = rules.pair_states[rule, 0]
            partner = rules.pair_states[rule, 1]
            flow = work.link_rates[layer, rule] * now[layer, 0, actor] * work.ahead[layer, actor, partner]
            result[layer, 0, actor] -= flow
            result[layer, 0, rules.pair_states[rule, 2]] += flow
            result[far, 0, partner] -= flow
            result[far, 0, rules.pair_states[rule, 3]] += flow
    return True


@inlined
def _find_neighbours(now: Array, work: Scratch, states: int) -> None:
    """Set the chances of a cell's neighbours, given its own state."""
    layers = len(now)
    for layer in range(layers):
        far = _next_layer(layer, layers)
        for state in range(states):
            as_near = 0.0
            as_far = 0.0
            for other in range(states):
                as_near += now[layer, state, other]
                as_far += now[layer, other, state]
            per_near = _per(as_near)
            per_far = _per(as_far)
            for other in range(states):
                work.ahead[layer, state, other] = now[layer, state, other] * per_near
                work.behind[far, state, other] = now[layer, other, state] * per_far


@inlined
def _add_third_cells(rules: Polynomials, work: Scratch, states: int) -> None:
    """Add to the fates the rules for two cells, as far as they act through a neighbour that is not known."""
    layers = len(work.fates)
    others = 1 - 1 / rules.neighbours
    for layer in range(layers):
        far = _next_layer(layer, layers)
        for rule in range(len(rules.pair_states)):
            actor = rules.pair_states[rule, 0]
            partner = rules.pair_states[rule, 1]
            acts = work.link_rates[layer, rule] * work.ahead[layer, actor, partner]
            suffers = work.link_rates[layer, rule] * work.behind[far, partner, actor]
            for known in range(states + 1):
                rate = work.side_rates[layer, rule, known] if known < states else acts
                work.fates[layer, actor, known, actor] -= rate
                work.fates[layer, actor, known, rules.pair_states[rule, 2]] += rate
                # In layers, a known neighbour ahead is never one of those behind, and the other way round.
                is_among_actors = (known == states) == rules.layered
                rate = suffers * others if is_among_actors else suffers
                work.fates[far, partner, known, partner] -= rate
                work.fates[far, partner, known, rules.pair_states[rule, 3]] += rate


@inlined
def _move_pairs(now: Array, rules: Polynomials, work: Scratch, result: Array, states: int) -> None:
    """Set `result` to what the fates of its two cells do to each pair."""
    layers = len(now)
    for layer in range(layers):
        next_layer = _next_layer(layer, layers)
        for near in range(states):
            for far in range(states):
                result[layer, near, far] = 0.0
        for near in range(states):
            # In layers, the far cell does not look back at the near one.
            seen = states if rules.layered else near
            for far in range(states):
                share = now[layer, near, far]
                for new in range(states):
                    moved = share * work.fates[layer, near, far, new]
                    if rules.clock:
                        result[layer, new, far] += moved
                        result[layer, near, new] += share * work.fates[next_layer, far, seen, new]
                    elif moved:
                        for new_far in range(states):
                            result[layer, new, new_far] += moved * work.fates[next_layer, far, seen, new_far]


@inlined
def _add_own_links(now: Array, rules: Polynomials, work: Scratch, result: Array) -> None:
    """Add what the two cells of a pair do to each other. Without layers, either may be the one that acts."""
    for layer in range(len(now)):
        for rule in range(len(rules.pair_states)):
            for turned in range(1 if rules.layered else 2):
                near = rules.pair_states[rule, turned]
                far = rules.pair_states[rule, 1 - turned]
                new_near = rules.pair_states[rule, 2 + turned]
                new_far = rules.pair_states[rule, 3 - turned]
                flow = work.link_rates[layer, rule] / rules.neighbours * now[layer, near, far]
                result[layer, near, far] -= flow
                result[layer, new_near, new_far] += flow


@inlined
def pair(now: Array, time: float, rules: Polynomials, work: Scratch, result: Array, states: int) -> bool:
    """Fill `result` as if a cell's neighbours were independent, given its own state."""
    _find_neighbours(now, work, states)
    find_fates(rules, work, states)
    find_pair_rates(rules, work, states)
    _add_third_cells(rules, work, states)
    _move_pairs(now, rules, work, result, states)
    _add_own_links(now, rules, work, result)
    if not rules.layered:
        # Rounding would leave a difference between mirror images that outlasts a dying species.
        for near in range(states):
            for far in range(near):
                result[0, near, far] = result[0, far, near]
    return True


@inlined
def varying_simple(
    now: Array, time: float, rules: Polynomials, work: Scratch, result: Array, states: int
) -> bool:
    """Fill `result` as `simple` does, for rules that use densities or time."""
    is_sound = follow_densities(now, time, rules, work)
    simple(now, time, rules, work, result, states)
    return is_sound


@inlined
def varying_pair(
    now: Array, time: float, rules: Polynomials, work: Scratch, result: Array, states: int
) -> bool:
    """Fill `result` as `pair` does, for rules that use densities or time."""
    is_sound = follow_densities(now, time, rules, work)
    pair(now, time, rules, work, result, states)
    return is_sound


def closure_for(has_pairs: bool, varies: bool) -> Closure:
    if has_pairs:
        return varying_pair if varies else pair
    return varying_simple if varies else simple
