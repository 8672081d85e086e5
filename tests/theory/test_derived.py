"""The theories of model files, against sums over every neighbourhood and against known answers."""

import itertools

import numpy as np
import pytest

from tests.helpers.interpreter import FOUR, random_rules
from tests.models.test_reactions import model_of, run_of
from tui_ppca.errors import InputError
from tui_ppca.models import EXAMPLES
from tui_ppca.models.reactions.model import from_text
from tui_ppca.runs.stepper import BlowUp
from tui_ppca.theory import check_theory, from_densities, from_run
from tui_ppca.theory.derived.polynomials import polynomials
from tui_ppca.theory.derived.stepping import closure_at
from tui_ppca.theory.equilibria import find_equilibria

AHEAD = [(-1, 0), (0, 1), (1, 2)]
BY_PAIRS = model_of(
    "empty alive", "alive + empty -> alive + alive: lambda", "alive -> empty: 1", more="params.lambda = 2"
)


def transitions(rules, state, known, chances):
    """The chances of the next state, or the rates, summed over every filling of the other neighbours."""
    result = np.eye(len(chances))[state] * (not rules.sequential)
    for others in itertools.product(range(len(chances)), repeat=len(rules.offsets) - len(known)):
        for new, value in rules.changes(state, [*known, *others]):
            result[new] += chances[list(others)].prod() * value
            result[state] -= chances[list(others)].prod() * value
    return result


def case(seed):
    rules = random_rules(
        seed, sequential=seed % 2, states=2 + seed % 3, offsets=[FOUR, AHEAD, [(0, 1)], FOUR][seed // 2 % 4]
    )
    rules.wrap = True
    return rules, len(rules.states), np.random.default_rng(seed)


def derived(rules, now):
    model = rules.model()
    return closure_at(now[None], polynomials(model, model.parameters.defaults()))[0]


@pytest.mark.parametrize("seed", range(12))
def test_simple_is_the_expected_change_of_independent_cells(seed):
    rules, states, chance = case(seed)
    now = chance.dirichlet(np.ones(states), 1 if rules.offsets is FOUR else 3)
    expected = np.zeros_like(now)
    for layer, ahead in enumerate(np.roll(np.arange(len(now)), -1)):
        expected[layer] += sum(
            now[layer, state] * transitions(rules, state, [], now[ahead]) for state in range(states)
        )
        for before in itertools.product(range(states), repeat=2):
            for after, rate in rules.with_partner(*before):
                for place, old, new in zip((layer, ahead), before, after, strict=True):
                    expected[place, old] -= rate * now[layer, before[0]] * now[ahead, before[1]]
                    expected[place, new] += rate * now[layer, before[0]] * now[ahead, before[1]]
    assert derived(rules, now[:, None].copy())[:, 0] == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize("seed", range(16))
def test_pair_follows_from_its_closure(seed):
    rules, states, chance = case(seed)
    layered, k = rules.offsets is not FOUR, len(rules.offsets)
    now = chance.random((3 if layered else 1, states, states))
    now = now if layered else now + now.transpose(0, 2, 1)
    now /= now.sum(axis=(1, 2), keepdims=True)
    forward, backward = now / now.sum(axis=2, keepdims=True), now / now.sum(axis=1, keepdims=True)
    expected = np.zeros_like(now)
    for (layer, near, far), share in np.ndenumerate(now):
        ahead = (layer + 1) % len(now)
        near_transitions = transitions(rules, near, [far], forward[layer, near])
        far_transitions = transitions(rules, far, [] if layered else [near], forward[ahead, far])
        if not rules.sequential:
            expected[layer] += share * np.outer(near_transitions, far_transitions)
            continue
        expected[layer, :, far] += share * near_transitions
        expected[layer, near] += share * far_transitions
        events = [(new, rate) for new, rate in rules.with_partner(near, far)]
        events += [(new[::-1], rate) for new, rate in rules.with_partner(far, near) if not layered]
        for other in range(states):
            # Each of the two acts on a third cell, or a third cell acts on it, along so many links.
            links = (k - 1) * forward[layer, near, other]
            events += [((new[0], far), rate * links) for new, rate in rules.with_partner(near, other)]
            links = (k - 1 + layered) * forward[ahead, far, other]
            events += [((near, new[0]), rate * links) for new, rate in rules.with_partner(far, other)]
            links = (k - 1 + layered) * backward[layer - 1, other, near]
            events += [((new[1], far), rate * links) for new, rate in rules.with_partner(other, near)]
            links = (k - 1) * backward[layer, other, far]
            events += [((near, new[1]), rate * links) for new, rate in rules.with_partner(other, far)]
        for new, rate in events:
            expected[layer, new[0], new[1]] += share * rate / k
            expected[layer, near, far] -= share * rate / k
    assert derived(rules, now) == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize("model", [EXAMPLES["contact"], BY_PAIRS])
@pytest.mark.parametrize("rate", [1.5, 2, 300])
def test_the_contact_process_rests_where_algebra_says(model, rate):
    params = model.parameters.resolve({"lambda": rate})
    for name, rest in (("simple", 1 - 1 / rate), ("pair", (3 * rate - 4) / (3 * rate - 1))):
        assert from_densities(name, model, params, np.array([[0.5]])).series(300)[-1, 0] == pytest.approx(
            rest, abs=1e-7
        )
        found = find_equilibria(name, model, params).coexistence
        assert (found.densities[0], found.verdict) == (pytest.approx(rest), "stable")
    assert find_equilibria("simple", model, params).coexistence.eigenvalue == pytest.approx(
        np.exp(1 - rate), rel=1e-5
    )


@pytest.mark.parametrize("name", ["simple", "pair"])
def test_the_equations_are_integrated_and_not_stepped(name):
    model = model_of("empty alive", "alive -> empty: 2.5")
    theory = from_densities(name, model, model.parameters.defaults(), np.array([[0.8]]))
    assert theory.series(4)[:, 0] == pytest.approx(0.8 * np.exp(-2.5 * np.arange(1, 5)), rel=1e-7)


@pytest.mark.parametrize(
    ("c", "verdict"),
    [(0.018, "unstable: swings grow"), (0.019, "stable: swings die away"), (0.234, "stable"), (0.235, None)],
)
def test_the_pair_theory_of_predators_and_prey_has_the_known_thresholds(c, verdict):
    model = EXAMPLES["predator-prey"]
    rest = find_equilibria(
        "pair", model, model.parameters.resolve({"a": (1 - c) / 2, "b": (1 - c) / 2, "c": c})
    ).coexistence
    assert (rest and rest.verdict) == verdict


def test_rests_that_lack_a_state_or_a_pair_are_found():
    cycle = model_of("empty a b", "a -> b: 1", "b -> a: 3", "empty -> a: 1")
    for name in ("simple", "pair"):
        assert find_equilibria(
            name, cycle, cycle.parameters.defaults()
        ).coexistence.densities == pytest.approx((0.75, 0.25))
    game = EXAMPLES["rock-paper-scissors"]
    rest = find_equilibria("simple", game, game.parameters.defaults()).coexistence
    assert (rest.densities, rest.verdict) == (pytest.approx((0.25,) * 3), "unstable: swings grow")


def test_an_epidemic_that_burns_out_has_no_rest_with_all_alive():
    model = model_of("S I R", "S -> I: I", "I -> R: 1")
    assert find_equilibria("pair", model, model.parameters.defaults()).coexistence is None


@pytest.mark.parametrize("name", [name for name, model in EXAMPLES.items() if model.meanfield.derived])
def test_mixed_checks_simple(name):
    run = run_of(EXAMPLES[name], (300, 300))
    assert from_run("mixed", run).series(2) == pytest.approx(from_run("simple", run).series(2), abs=0.008)


@pytest.mark.parametrize("name", ["simple", "pair", "mixed"])
def test_chunks_and_rewinds_change_no_theory(name):
    whole, pieces = (from_run(name, run_of(EXAMPLES["rock-paper-scissors"], (9, 9))) for _ in range(2))
    first = pieces.advance(3)
    pieces.restore(pieces.snapshot())
    assert np.array_equal(whole.advance(7), np.concatenate([first, pieces.advance(4)]))


def test_a_lopsided_neighbourhood_says_why_it_has_no_pair_theory():
    model = model_of("empty alive", "empty -> alive: alive", more="neighbours = [[0, 1], [1, 0]]")
    with pytest.raises(InputError, match="neither symmetric nor wholly in the next diagonal"):
        check_theory(model, "pair")


@pytest.mark.parametrize("formula", ["2 / b", "1 + a * a", "(a == 1) + 3 * b"])
def test_a_rule_for_two_cells_may_count_neighbours(formula):
    model = model_of("empty a b", f"a + b -> empty + a: {formula}")
    now = np.random.default_rng(1).random((3, 3))
    now = (now + now.T) / (2 * now.sum())
    chances = now / now.sum(axis=1, keepdims=True)
    trios = list(itertools.product(range(3), repeat=3))

    def per_link(*around):
        return eval(formula, {"a": around.count(1), "b": around.count(2)}) / 4 if 2 in around else 0

    on_partner = sum(chances[1, list(trio)].prod() * per_link(2, *trio) for trio in trios)
    flows = [((1, 2), (0, 1), on_partner)]
    for far in range(3):
        aside = sum(chances[1, list(trio)].prod() * trio.count(2) * per_link(far, *trio) for trio in trios)
        flows += [((1, far), (0, far), aside), ((2, far), (1, far), 3 * chances[2, 1] * on_partner)]
    expected = np.zeros((3, 3))
    for old, new, rate in flows:
        expected[old] -= now[old] * rate
        expected[new] += now[old] * rate
    rules = polynomials(model, model.parameters.defaults())
    assert closure_at(now[None, None], rules)[0, 0] == pytest.approx(expected + expected.T, abs=1e-12)


@pytest.mark.parametrize("name", ["simple", "pair"])
def test_density_and_time_move_within_a_step(name):
    logistic = model_of("empty alive", "empty -> alive: density(alive)")
    rows = from_densities(name, logistic, logistic.parameters.defaults(), np.array([[0.01]])).series(5)
    assert rows[-1, 0] == pytest.approx(1 / (1 + 99 * np.exp(-5)), rel=1e-7)
    ageing = model_of("empty alive", "alive -> empty: time / 10 + 5 * (3.3 < time < 3.5)")
    rows = from_densities(name, ageing, ageing.parameters.defaults(), np.array([[1.0]]), time=2).series(3)
    assert rows[-1, 0] == pytest.approx(np.exp(-(25 - 4) / 20 - 1), rel=1e-3)


@pytest.mark.parametrize("name", ["simple", "pair", "mixed"])
@pytest.mark.parametrize("update", ["sequential", "synchronous"])
def test_a_chance_that_leaves_its_range_stops_a_theory_at_its_last_whole_step(name, update):
    text = f'states = ["empty", "alive"]\nupdate = "{update}"\nrules = ["alive -> empty: 0.055 - time / 100"]'
    theory = from_run(name, run_of(from_text("ageing", text), (9, 9)))
    last = 5 if update == "sequential" else 6
    with pytest.raises(BlowUp, match=f"alive -> empty.*below 0.*stops at step {last}"):
        theory.step(20)
    assert theory.time == last
    if name != "mixed":
        assert theory.cells[0, 0, 0] == pytest.approx(theory.populations[0])


def test_a_full_lattice_keeps_its_total():
    model = from_text("full", 'states = ["empty", "a", "b"]\nrules = ["a -> b: (b >= 2) / 2", "b -> a: 0.1"]')
    rows = from_densities("simple", model, model.parameters.defaults(), np.array([[0.3], [0.7]])).series(3000)
    assert rows.sum(axis=1) == pytest.approx(1, abs=1e-9)
