"""The theories and the fixed points of files with levels."""

import math

import numpy as np
import pytest

from tests.helpers.level_interpreter import save_of
from tui_ppca.errors import InputError
from tui_ppca.files.saves import Save
from tui_ppca.models import EXAMPLES
from tui_ppca.theory import check_theory, from_run
from tui_ppca.theory.destination import Approach, find_destination
from tui_ppca.theory.equilibria import find_equilibria
from tui_ppca.theory.equilibria.branches import follow_branches
from tui_ppca.theory.equilibria.search import EquilibriumSearch

NERVE = """
rules = ["v' = v - v^3 / 3 - w + current + laplace(v)", "w' = 0.08 * (v + 0.7 - 0.8 * w)"]
levels = { w = { start = 0, hidden = true }, v = "uniform(-0.1, 0.1)" }
params = { current = 0 }
"""


def bifurcations(save, key, low, high):
    def search_at(value):
        return EquilibriumSearch("simple", save.model, save.with_changes({key: value}).params)

    return [(each.kind, each.value) for each in follow_branches(search_at, [low, high]).bifurcations]


def test_the_simple_theory_is_an_even_lattice():
    text = """
    neighbours = "eight"
    rules = [
      "u = 0.1 * sum(u * h) + at(h, 1, 2) / width",
      "u' = mean(h) - density(u) + laplace(u)",
      "h = cos(time)",
    ]
    levels = { h = { start = 0.3, hidden = true }, u = 2 }
    """
    run = save_of(text).open((5, 3), 1)
    run.step(2)
    assert from_run("simple", run).series(9) == pytest.approx(run.series(9), abs=1e-12)


def test_mixed_shuffles_whole_cells():
    run = save_of('rules = ["u = v"]\nlevels = { u = "x", v = "x" }').open("8", 1)
    theory = from_run("mixed", run)
    theory.step(1)
    assert not np.array_equal(theory.cells, run.cells)
    assert np.array_equal(np.sort(theory.cells[0], None), np.sort(run.cells[0], None))


@pytest.mark.parametrize(("formula", "cause"), [("chance(u)", "draws"), ("x", "depends on the place")])
def test_a_missing_theory_says_why(formula, cause):
    with pytest.raises(InputError, match=f"it has mixed, since line 1 {cause}"):
        check_theory(save_of(f'rules = ["u = {formula}"]\nlevels.u = 0').model, "simple")


def test_hosts_and_parasitoids_have_an_unstable_fixed_point():
    model = EXAMPLES["host-parasitoid"]
    point = find_equilibria("simple", model, model.parameters.defaults()).coexistence
    assert point.densities == pytest.approx((2 * math.log(2), math.log(2)))
    # The determinant of the map there is 2 ln 2.
    assert abs(point.eigenvalue) ** 2 == pytest.approx(2 * math.log(2))


def test_plankton_begin_to_cycle_at_seven_thirteenths():
    found = bifurcations(Save.of_model(EXAMPLES["plankton"]), "alpha", 0.3, 3)
    assert found == [("Hopf", pytest.approx(7 / 13, 1e-5)), ("crossing", pytest.approx(7 / 3, 1e-5))]


def test_levels_below_zero_and_hidden_ones_have_their_fixed_points():
    save = save_of(NERVE)
    (root,) = (each.real for each in np.roots([1 / 3, 0, 0.25, 0.875]) if not each.imag)
    found = find_destination("simple", save.model, save.params, [0.0])
    assert (found.approach, found.point.densities) == (Approach.CONVERGES, pytest.approx((root,)))
    # The trace 1 − v² − 0.064 is 0 there.
    currents = [v**3 / 3 + 0.25 * v + 0.875 for v in (-(0.936**0.5), 0.936**0.5)]
    assert bifurcations(save, "current", 0, 2) == [("Hopf", pytest.approx(each, 1e-5)) for each in currents]


def test_rates_with_a_line_after_them_are_judged_as_one_map():
    save = save_of('rules = ["u\' = 3 * u * (1 - u)", "u *= 0.5"]\nlevels.u = 0.2')
    absent, present = find_equilibria("simple", save.model, save.params).points
    factor = 0.5 * math.exp(3)
    assert present.densities[0] == pytest.approx((factor - 1) / (math.exp(3) - 1))
    assert (absent.growth, present.growth) == pytest.approx((math.log(factor), -math.log(factor)), 1e-5)


@pytest.mark.parametrize(
    ("rules", "start", "lost"),
    [
        ('"u = 0 * u", "v += u"', "1", {0: 1}),
        ('"u = 0 if time < 9 else v"', "1", {}),
        ('"u = h * (time > 9)"', "1", {}),
        ('"u\' = u * v + laplace(u)"', "0", {0: 0}),
        ('"u = mean(u)"', '"1 if x < 0.5 else -1"', {}),
    ],
)
def test_a_species_has_died_out_only_if_it_is_nowhere_for_good(rules, start, lost):
    run = save_of(
        f"rules = [{rules}]\nlevels = {{ u = {start}, v = 1, h = {{ start = 1, hidden = true }} }}"
    ).open("8")
    run.step(2)
    assert (run.densities[0], run.died_out) == (0, lost)
