"""Rules of very different speeds in one theory, against algebra, and what cannot be told."""

import math
import random
from pathlib import Path

import numpy as np
import pytest

from tests.experiments.thresholds.models import ask
from tests.theory.random_models import random_model
from tests.theory.test_equilibria import CYCLE, bifurcations, case, table
from tui_ppca.experiments.sweeps import theories
from tui_ppca.experiments.sweeps.plan import plan_sweep
from tui_ppca.experiments.sweeps.plane import Plane
from tui_ppca.experiments.thresholds.theories import theory_answer
from tui_ppca.files.saves import Save
from tui_ppca.models import MODELS
from tui_ppca.models.reactions.rulebook import FASTEST_RATE
from tui_ppca.theory.destination import find_destination
from tui_ppca.theory.equilibria import find_equilibria
from tui_ppca.theory.invasion import invasion_rate

COLONY = """
states = ["water", "cell"]
update = "sequential"
rules = ["cell + water -> cell + cell: divide", "cell -> water: die", "cell + water -> water + cell: stir"]
params = { divide = 0.2, die = 0.1, stir = 100 }
"""
SLOW_TREES = """
states = ["bare", "tree", "fire"]
update = "sequential"
rules = [
  "bare -> tree: seeding * tree / 4", "tree -> bare: death",
  "tree -> fire: 5000 * fire / 4", "fire -> bare: 3650",
]
params = { seeding = 0.005, death = 0.002 }
"""
# A quarter of the animals are awake at any time, so this is the contact process with a birth rate of b/4.
NAPS = """
states = ["empty", "asleep", "awake"]
update = "sequential"
rules = [
  "asleep -> awake: 1000", "awake -> asleep: 3000",
  "empty -> asleep: b * awake / 4", "asleep -> empty: d", "awake -> empty: d",
]
params = { b = 1e-4, d = 1e-5 }
"""
TINY_CHANCES = """
states = ["empty", "alive"]
rules = ["empty -> alive: b * alive / 4", "alive -> empty: d"]
params = { b = 3e-9, d = 1e-9 }
"""
STIRRED_ALLEE = """
states = ["empty", "alive"]
update = "sequential"
rules = [
  "empty -> alive: 0.001 * (alive == 4)", "alive -> empty: 0.001 * death",
  "alive + empty -> empty + alive: 1000",
]
params = { death = 0.09 }
"""
MAY_LEONARD = """
states = ["empty", "A", "B", "C"]
update = "sequential"
rules = [
  "A + B -> A + empty: 1", "B + C -> B + empty: 1", "C + A -> C + empty: 1",
  "A + empty -> A + A: 1", "B + empty -> B + B: 1", "C + empty -> C + C: 1",
]
"""


@pytest.mark.parametrize("seed", range(16))
def test_a_swap_at_any_rate_changes_nothing_in_the_simple_theory(seed):
    chance = random.Random(seed)
    shape = {"states": 2 + seed % 2, "with_density": seed % 4 == 0}
    plain = random_model(seed, **shape)
    one, other = chance.sample(plain.states, 2)
    rate = 0.99 * FASTEST_RATE * 10 ** chance.uniform(-4, 0)
    crowding = chance.choice(["1", f"{one} / 4"])
    swap = f"{one} + {other} -> {other} + {one}: {rate} * {crowding}"
    stirred = random_model(seed, **shape, more_rules=[swap])
    params = plain.parameters.resolve({"k": 10 ** chance.uniform(-7, 0)})
    first, second = (find_equilibria("simple", model, params) for model in (plain, stirred))
    assert (table(first), len(first.continua)) == (table(second), len(second.continua))
    growths = [point.growth for point in first.points]
    assert [point.growth for point in second.points] == pytest.approx(growths, rel=1e-8, abs=0)
    start = plain.lattice.start_densities(params)
    before, after = (invasion_rate("simple", model, params, 0, start) for model in (plain, stirred))
    assert (after and after.rate) == (before and pytest.approx(before.rate, abs=1e-8 * params["k"]))


@pytest.mark.parametrize("seed", range(4))
def test_a_swap_at_any_rate_moves_no_threshold_of_the_simple_theory(tmp_path, seed):
    chance = random.Random(seed)
    die = 10 ** chance.uniform(-8, 0)
    answers = []
    for stir in (0, 0.99 * FASTEST_RATE * 10 ** chance.uniform(-2, 0)):
        question = ask(tmp_path, COLONY, "divide", die / 4, 3 * die, fixed={"die": die, "stir": stir})
        answers.append(theory_answer(question, "simple"))
    assert answers[0] == answers[1]
    assert answers[1].low <= die <= answers[1].high < die * 1.0001
    assert answers[1].remark == ""


@pytest.mark.parametrize(("die", "stir"), [(0.1, 100), (2e-5, 9000)])
def test_stirring_takes_the_pair_theorys_threshold_towards_the_simple_one(die, stir):
    # The pair equations of a rare cell give 3 divide² + (3 stir − 4 die) divide = 3 die stir.
    linear = 3 * stir - 4 * die
    threshold = 6 * die * stir / (linear + math.sqrt(linear**2 + 36 * die * stir))
    for factor in (1 - 1e-7, 1 + 1e-7):
        growth = invasion_rate("pair", *case(COLONY, divide=threshold * factor, die=die, stir=stir), 0, [0.5])
        assert growth.rate * np.sign(factor - 1) > growth.error


@pytest.mark.parametrize(
    ("name", "text", "changes", "total", "growths"),
    [
        ("pair", COLONY, {"divide": 3e-5, "die": 2e-5, "stir": 9000}, 1 / 3, [1e-5, -1e-5]),
        ("simple", SLOW_TREES, {"seeding": 0.0021}, 1 / 21, [1e-4, -1e-4]),
        ("simple", NAPS, {}, 0.6, [1.5e-5, -1.5e-5]),
        ("simple", TINY_CHANCES, {}, 2 / 3, [2e-9, -2e-9]),
        # The contact process at λ = 3, whose pair theory rests at (3λ − 4)/(3λ − 1).
        ("pair", TINY_CHANCES, {}, 5 / 8, [1e-9]),
    ],
)
def test_slow_growth_is_not_lost_beside_fast_rules(name, text, changes, total, growths):
    empty, living = find_equilibria(name, *case(text, **changes)).points
    assert (empty.stability, living.stability) == ("unstable", "stable")
    assert sum(living.densities) == pytest.approx(total, rel=1e-6)
    assert [empty.growth, living.growth][: len(growths)] == pytest.approx(growths, rel=1e-6, abs=0)


@pytest.mark.parametrize("arrival", [1e-7, 1e-9])
def test_a_species_that_seldom_arrives_and_soon_dies_rests_at_their_ratio(arrival):
    rules = [f"empty -> a: {arrival}", "a -> empty: 0.02 * empty / 4"]
    rare, full = find_equilibria("simple", *case(f'states = ["empty", "a"]\nrules = {rules}')).points
    assert (rare.stability, full.stability) == ("stable", "unstable")
    assert rare.densities == pytest.approx([arrival / 0.02], rel=1e-6)


def test_a_background_that_fast_rules_keep_rare_is_found():
    rules = ["a -> empty: 1e-9 * empty / 4", "empty -> a: 0.01 * density(empty) * a / 4"]
    _, crowded, _ = find_equilibria("simple", *case(f'states = ["empty", "a"]\nrules = {rules}')).points
    assert (1 - crowded.densities[0], crowded.stability) == (pytest.approx(1e-7, rel=1e-6), "stable")


def test_slow_trees_cross_twice_and_no_branch_ends():
    death = 0.002
    model, _ = case(SLOW_TREES)
    found = bifurcations("simple", model, "seeding", death / 4, 10 * death, death=death)
    assert found == [("crossing", pytest.approx(each, rel=1e-6)) for each in (death, death / 0.27)]


@pytest.mark.parametrize(
    ("name", "text", "key", "threshold"),
    [("simple", SLOW_TREES, "seeding", 0.002 / 0.27), ("pair", NAPS, "b", 16e-5 / 3)],
)
def test_a_threshold_among_slow_rules_is_continuous(tmp_path, name, text, key, threshold):
    answer = theory_answer(ask(tmp_path, text, key, threshold / 3, 2 * threshold), name)
    assert answer.low <= threshold <= answer.high < threshold * 1.0001
    assert answer.remark == ""


def first_density(densities):
    return f"{densities[0]:.3g}"


@pytest.mark.parametrize(
    ("name", "text", "start", "sentence"),
    [
        ("pair", STIRRED_ALLEE, [0.62], "It is heading for 0.857, a stable fixed point."),
        ("pair", STIRRED_ALLEE, [0.61], "It is heading for 0, a stable fixed point."),
        ("simple", TINY_CHANCES, [1e-15], "It is heading for 0.667, a stable fixed point."),
        ("simple", SLOW_TREES.replace("0.005", "0.01"), [0.3, 0.3], "A species gets too rare to follow."),
        ("simple", CYCLE, [1 / 2, 1 / 6], "It rests at 0.5, a neutral fixed point."),
        ("simple", CYCLE, [0.5001, 1 / 6], "It swings around 0.5, a neutral fixed point."),
    ],
)
def test_a_theory_is_followed_for_as_long_as_its_slow_rules_need(name, text, start, sentence):
    assert find_destination(name, *case(text), start).sentence(first_density) == sentence


@pytest.mark.parametrize("name", ["simple", "pair"])
def test_a_theory_that_goes_from_corner_to_corner_is_heading_for_none(name):
    assert "is heading for" not in find_destination(name, *case(MAY_LEONARD), [0.3, 0.2, 0.1]).sentence(
        first_density
    )


def test_growing_swings_are_said_to_circle_until_they_crash():
    model = MODELS["migration"]
    found = find_destination("simple", model, model.parameters.defaults(), [5500, 3750])
    assert found.sentence(lambda levels: "({:.0f}, {:.0f})".format(*levels)) == (
        "It swings around (5392, 3922), an unstable fixed point, until a crash leaves it at (0, 0)."
    )


def test_a_phase_boundary_of_slow_rules_lies_at_their_threshold(monkeypatch):
    monkeypatch.setattr(theories, "GRID_LINES", 2)
    monkeypatch.setattr(theories, "HALVINGS", 5)
    model, _ = case(TINY_CHANCES)
    sweep = plan_sweep(
        Save.of_model(model), [("b", "1e-9:4e-9:4"), ("d", "1.3e-9:3.3e-9:4")], size="8x8", steps=10
    )
    plane = Plane(sweep)
    places = theories.predict(sweep, plane, "simple").boundaries["extinction"].reshape(-1, 2)
    b, d = np.array(
        [[side.value(at) for side, at in zip(plane.sides, each, strict=True)] for each in places]
    ).T
    assert len(b) == 2
    assert b == pytest.approx(d, abs=1e-10)


def test_the_command_says_where_the_linear_test_cannot_decide(ppca):
    Path("three.toml").write_text(MAY_LEONARD)
    result = ppca("equilibria three.toml -o -")
    assert "1,0,0,undecided,0," in result.out.splitlines()
    assert "the linear test cannot decide" in result.err
    assert "the linear test cannot decide" in ppca("meanfield three.toml --rest").err


def test_every_answer_says_where_precision_runs_out(ppca, tmp_path):
    Path("naps.toml").write_text(NAPS)
    words = "precision runs out, since one rule is 3×10^14 times as fast as another"
    assert words in ppca("equilibria naps.toml --set b=1e-10 --set d=1e-11").out
    assert words in find_destination("simple", *case(NAPS, b=1e-10, d=1e-11), [0.1, 0.1]).sentence(
        first_density
    )
    assert words in theory_answer(ask(tmp_path, NAPS, "b", 1e-10, 2e-10, fixed={"d": 1e-11}), "simple").remark
    assert "precision" not in ppca("equilibria naps.toml").out
