"""Fixed points, bifurcations, destinations and invasions, against algebra and against long runs."""

import csv
import io
import math
from pathlib import Path

import numpy as np
import pytest

from tests.experiments.thresholds.models import ALLEE, SIR
from tests.theory.random_models import random_model
from tui_ppca.models import EXAMPLES, MODELS
from tui_ppca.models.reactions.model import from_text
from tui_ppca.theory import from_densities
from tui_ppca.theory.destination import find_destination
from tui_ppca.theory.equilibria import find_equilibria
from tui_ppca.theory.equilibria.branches import follow_branches
from tui_ppca.theory.equilibria.search import EquilibriumSearch
from tui_ppca.theory.invasion import invasion_rate, long_run

CYCLE = """
states = ["rock", "paper", "scissors"]
update = "sequential"
rules = [
  "paper + rock -> paper + paper: k", "scissors + paper -> scissors + scissors: 2 * k",
  "rock + scissors -> rock + rock: 3 * k",
]
params = { k = 1 }
"""
HABITAT = """
states = ["empty", "alive", "destroyed"]
update = "sequential"
rules = ["empty -> alive: k * lambda * alive / 4", "alive -> empty: k"]
params = { k = 1, lambda = 4 }
start = { alive = 0.2, destroyed = 0.3 }
"""
# Its density falls only as 20/t.
CROWDING = """
states = ["empty", "alive"]
rules = ["alive -> empty: 0.05 * alive / 4"]
"""


def case(text, **changes):
    model = from_text("case", text)
    return model, model.parameters.resolve(changes)


def growth_when_rare(*arguments):
    growth = invasion_rate(*arguments)
    return growth and growth.rate


def persists(name, model, params, species, start):
    return long_run(name, model, params, start).survivors[species]


def table(equilibria):
    return [(*np.round(point.densities, 6).tolist(), point.stability) for point in equilibria.points]


def test_an_allee_effect_has_two_stable_points_with_an_unstable_one_between():
    equilibria = find_equilibria("simple", *case(ALLEE))
    assert table(equilibria) == [(0, "stable"), (0.617193, "unstable"), (0.857024, "stable")]
    for point in equilibria.points:
        (x,) = point.densities
        assert point.growth == pytest.approx(4 * x**3 - 5 * x**4 - 0.09, abs=1e-7)


@pytest.mark.parametrize(("name", "stability"), [("simple", "neutral"), ("pair", "unstable")])
def test_cyclic_dominance_rests_at_three_corners_and_one_centre(name, stability):
    corners = [(0, 0, "unstable"), (1, 0, "unstable"), (0, 1, "unstable")]
    equilibria = find_equilibria(name, *case(CYCLE))
    assert sorted(table(equilibria)) == sorted([*corners, (0.5, 0.166667, stability)])
    assert not equilibria.continua


def test_a_fast_cycle_is_not_aliased():
    assert find_equilibria("simple", *case(CYCLE, k=100)).coexistence.period == pytest.approx(math.tau / 100)


@pytest.mark.parametrize("name", ["simple", "pair"])
def test_a_line_of_fixed_points_is_named_and_not_sampled(name):
    equilibria = find_equilibria(name, *case(SIR))
    assert not equilibria.points
    assert [each.words(("I", "R")) for each in equilibria.continua] == [
        "there is a line of fixed points: every state without I is at rest"
    ]


@pytest.mark.parametrize("destroyed", [0, 0.3])
def test_a_state_that_no_rule_changes_keeps_its_starting_share(destroyed):
    equilibria = find_equilibria("simple", *case(HABITAT, start_destroyed=destroyed))
    assert table(equilibria) == [
        (0, destroyed, "unstable"),
        (round(0.75 - destroyed, 6), destroyed, "stable"),
    ]


def test_a_pair_that_never_occurs_does_not_hide_a_fixed_point():
    model, params = case(ALLEE.replace("alive == 4", "alive == 0").replace("0.9", "0"))
    rest = from_densities("pair", model, params, np.array([[0.0]])).series(400)[-1]
    assert find_equilibria("pair", model, params).coexistence.densities == pytest.approx(rest, abs=1e-7)


def test_a_species_too_rare_to_change_is_not_taken_to_be_at_rest():
    rules = ["a -> empty: 0.00677 * a / 4", "empty -> a: 0.0313 * (a >= 3)"]
    equilibria = find_equilibria("pair", *case(f'states = ["empty", "a"]\nrules = {rules}'))
    assert [point.stability for point in equilibria.points] == ["undecided", "unstable", "stable"]


@pytest.mark.parametrize("seed", range(12))
def test_no_answer_depends_on_the_unit_of_time(seed):
    model = random_model(seed, states=2 + seed % 2, with_density=seed % 3 == 0)
    name = ("simple", "pair")[seed // 2 % 2]
    factor = 10 ** np.random.default_rng(seed).uniform(-2, 2)
    usual, scaled = (model.parameters.resolve({"k": k}) for k in (1, factor))
    first, second = (find_equilibria(name, model, params) for params in (usual, scaled))
    assert (table(first), len(first.continua)) == (table(second), len(second.continua))
    for one, other in zip(first.points, second.points, strict=True):
        assert other.growth == pytest.approx(one.growth * factor, rel=1e-5)
        assert other.period == (one.period and pytest.approx(one.period / factor, rel=1e-5))
    start = model.lattice.start_densities(usual)
    rate = growth_when_rare(name, model, usual, 0, start)
    expected = None if rate is None else pytest.approx(rate * factor, rel=1e-5, abs=1e-8 * factor)
    assert growth_when_rare(name, model, scaled, 0, start) == expected


@pytest.mark.parametrize("seed", range(100, 110))
def test_a_long_run_that_stops_does_so_at_a_listed_point_that_is_not_unstable(seed):
    model = random_model(seed, sequential=seed % 2, states=3)
    params = model.parameters.defaults()
    name = ("simple", "pair")[seed // 2 % 2]
    equilibria = find_equilibria(name, model, params, [0.3, 0.3])
    end = from_densities(name, model, params, np.array([[0.3], [0.3]])).series(20_000)[-1]
    # A neutral point is approached only as 1/t.
    near = [point for point in equilibria.points if np.abs(end - point.densities).max() < 0.02]
    assert equilibria.continua or any(point.stability != "unstable" for point in near)


@pytest.mark.parametrize("k", [0.01, 1, 5, 100])
@pytest.mark.parametrize(("name", "threshold"), [("simple", 1), ("pair", 4 / 3)])
def test_the_contact_process_can_invade_from_its_threshold_at_any_speed(name, threshold, k):
    below, above = (case(HABITAT, k=k, **{"lambda": threshold * each}) for each in (0.99999, 1.00001))
    assert growth_when_rare(name, *below, 0, [0.5, 0]) < 0 < growth_when_rare(name, *above, 0, [0.5, 0])


def test_a_dying_density_keeps_its_rate_however_small_it_is():
    model, params = case(HABITAT, k=5, **{"lambda": 1})
    rows = from_densities("pair", model, params, np.array([[0.5], [0]])).series(200)[:, 0]
    assert rows[-1] < 1e-60
    assert np.log(rows[-1] / rows[-2]) == pytest.approx(growth_when_rare("pair", model, params, 0, [0.5, 0]))


@pytest.mark.parametrize(("name", "threshold"), [("simple", 1 / 2), ("pair", 1 / 3)])
def test_an_epidemic_can_invade_below_its_threshold_though_it_leaves_the_immune(name, threshold):
    below, above = (case(SIR, c=threshold * each) for each in (0.9999, 1.0001))
    assert growth_when_rare(name, *below, 0, [0.01, 0]) > 0 > growth_when_rare(name, *above, 0, [0.01, 0])


def test_with_an_allee_effect_a_species_lasts_though_it_cannot_invade():
    assert growth_when_rare("simple", *case(ALLEE), 0, [0.9]) == pytest.approx(-0.09)
    assert persists("simple", *case(ALLEE, death=27 / 256 - 1e-6), 0, [0.9])
    assert not persists("simple", *case(ALLEE, death=27 / 256 + 1e-6), 0, [0.9])
    assert not persists("simple", *case(ALLEE), 0, [0.6])


@pytest.mark.parametrize(
    ("name", "model", "changes", "densities", "sentence"),
    [
        (
            "simple",
            ALLEE,
            {},
            [0.62],
            "It is heading for 0.857, a stable fixed point. It has 2 other fixed points, 1 stable.",
        ),
        (
            "simple",
            ALLEE,
            {},
            [0.61],
            "It is heading for 0, a stable fixed point. It has 2 other fixed points, 1 stable.",
        ),
        (
            "simple",
            CROWDING,
            {},
            [0.5],
            "It is heading for 0, a fixed point that may or may not be stable. It has no other fixed point.",
        ),
        ("simple", SIR, {}, [0.01, 0], "It is heading for 0, one of a line of fixed points."),
        (
            "simple",
            CYCLE,
            {},
            [0.3, 0.3],
            "It swings around 0.5, a neutral fixed point. It has 3 other fixed points, none stable.",
        ),
        (
            "pair",
            "isotropic",
            {"c": 0.015},
            [0.1, 0.3],
            "It swings around 0.0389, an unstable fixed point. It has 2 other",
        ),
        (
            "pair",
            "isotropic",
            {"c": 0.019},
            [0.1, 0.3],
            "It is heading for 0.0497, as its swings die away. It has 2 other",
        ),
        (
            "pair",
            "isotropic",
            {},
            [0.1, 0],
            "It is heading for 1, an unstable fixed point. It has 2 other fixed points, 1 stable.",
        ),
    ],
)
def test_a_destination_depends_on_the_start(name, model, changes, densities, sentence):
    model = MODELS[model] if model in MODELS else from_text("case", model)
    destination = find_destination(name, model, model.parameters.resolve(changes), densities)
    words = destination.sentence(lambda densities: f"{densities[0]:.3g}")
    assert f"{words} {destination.sentence_on_others()}".startswith(sentence)


def bifurcations(name, model, key, low, high, **changes):
    def search_at(value):
        return EquilibriumSearch(name, model, model.parameters.resolve({**changes, key: value}))

    return [(each.kind, each.value) for each in follow_branches(search_at, [low, high]).bifurcations]


def test_the_logistic_map_crosses_at_1_and_flips_at_3():
    found = bifurcations("simple", MODELS["migration"], "matrix.0.0", 0.5, 3.5, matrix=[[2, -0.01]])
    assert found == [("crossing", pytest.approx(1)), ("flip", pytest.approx(3))]


def test_two_folds_are_found_though_they_lie_between_two_values():
    rules = ["empty -> alive: h + 9.8 * density(alive) ^ 2", "alive -> empty: 2.8"]
    text = f'states = ["empty", "alive"]\nupdate = "sequential"\nrules = {rules}\nparams.h = 0.1'
    # The folds are the turning points of h as a function of the density at rest.
    x = np.linspace(0.01, 0.6, 100_000)
    h = 2.8 * x / (1 - x) - 9.8 * x**2
    turning = sorted(h[1:-1][np.diff(np.sign(np.diff(h))) != 0])
    found = bifurcations("simple", from_text("case", text), "h", 0.01, 1)
    assert found == [("fold", pytest.approx(each, rel=1e-5)) for each in turning]
    assert len(found) == 2


def test_destroying_habitat_drives_a_species_out_where_algebra_says():
    found = bifurcations("simple", from_text("case", HABITAT), "start_destroyed", 0, 0.8)
    assert found == [("crossing", pytest.approx(0.75))]


def test_predators_and_prey_begin_to_cycle_where_the_pair_theory_is_known_to():
    (found,) = bifurcations("pair", EXAMPLES["predator-prey"], "c", 0.01, 0.03, a=0.4906, b=0.4906)
    assert found == ("Hopf", pytest.approx(0.0187, abs=0.0005))


def test_the_command_follows_every_branch_and_reports_the_fold(ppca):
    Path("allee.toml").write_text(ALLEE)
    result = ppca("equilibria allee.toml --vary death=0.05:0.15:3 -o - -o diagram.svg")
    rows = list(csv.DictReader(io.StringIO(result.out)))
    assert list(rows[0]) == ["death", "alive", "stability", "growth", "period"]
    assert [row["death"] for row in rows] == ["0.05"] * 3 + ["0.1"] * 3 + ["0.15"]
    assert "At death = 0.105469, two fixed points meet and vanish" in result.err
    assert "stroke-dasharray" in Path("diagram.svg").read_text()


def test_rest_lists_them_all_and_needs_no_steps(ppca):
    Path("allee.toml").write_text(ALLEE)
    lines = ppca("meanfield allee.toml --rest").err.splitlines()
    assert lines[0].startswith("fixed point: alive 0.857024; stable (largest eigenvalue")
    assert [line.split()[1] for line in lines[2:]] == ["0;", "0.617193;", "0.857024;"]


@pytest.mark.parametrize(
    ("line", "complaint"),
    [
        ("equilibria seasons", "use time, so it has no fixed point"),
        ("meanfield seasons --rest", "use time, so it has no fixed point"),
        ("equilibria wator", "no theory but mixed"),
        ("equilibria contact --theory mixed", "never rests"),
        ("equilibria contact -o diagram.png", "needs a range"),
        ("equilibria contact --vary lambda=1:2:3 --set lambda=1", "given twice"),
        ("equilibria contact --vary lambda=1:2:100000", "2 to 2,000 values"),
        ("equilibria pursuit --vary predators=1,2", "changes which species"),
        ("meanfield contact", "--steps"),
    ],
)
def test_what_has_no_answer_is_refused_with_the_reason(ppca, line, complaint):
    assert complaint in ppca(line, status=2).err
