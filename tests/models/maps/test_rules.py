"""Rules that read maps, against their constants and against algebra."""

import hashlib
import pickle
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from tests.helpers.level_interpreter import save_of
from tui_ppca import Simulation
from tui_ppca.engine import bands
from tui_ppca.engine.ground import Ground
from tui_ppca.runs.run import Run
from tui_ppca.theory import from_run

FILES = Path(__file__).parents[2] / "fixtures" / "language-2"
THREE = 'states = ["empty", "prey", "predator"]\n'
TWO = 'states = ["empty", "prey"]\n'
SEQUENTIAL = 'update = "sequential"\n'
SINGLES = (
    '"empty -> prey: 1 - (1 - 0.2 * soil) ^ prey", "empty -> predator: 0.001", '
    '"prey -> predator: soil * predator / (1 + predator + prey)", "predator -> empty: 0.2"'
)
PAIRS = (
    '"prey + empty -> prey + prey: 2 * partner(soil)", "prey + empty -> empty + prey: soil * empty", '
    '"predator + prey -> predator + predator: 4", "predator -> empty: 1 - soil / 2"'
)
FORMS = {
    "four": f"{THREE}rules = [{SINGLES}]",
    "wide and closed": f'{THREE}neighbours = {{ square = 2 }}\nedges = "closed"\nrules = [{SINGLES}]',
    "sequential": f'{THREE}{SEQUENTIAL}neighbours = "eight"\nrules = [{SINGLES}]',
    "pairs": f"{THREE}{SEQUENTIAL}rules = [{PAIRS}]",
    "closed pairs": f'{THREE}{SEQUENTIAL}edges = "closed"\nneighbours = [[0, 1], [-3, 0]]\nrules = [{PAIRS}]',
}


def cells_after(text, size, steps=12, threads=1):
    run = save_of(text).open(size, 3)
    run.threads = threads
    run.step(steps)
    assert np.array_equal(run.populations, run.census())
    return run.cells


@pytest.mark.parametrize("form", FORMS)
def test_a_constant_map_gives_the_run_of_its_constant(form):
    constant = FORMS[form].replace("partner(soil)", "soil") + "\nparams = { soil = 0.7 }"
    for size in ((1, 1), (3, 2), (131, 70)):
        assert np.array_equal(
            cells_after(FORMS[form] + "\nmaps = { soil = 0.7 }", size), cells_after(constant, size)
        )


@pytest.mark.parametrize("form", FORMS)
def test_tables_formulas_and_threads_give_one_run(form, monkeypatch):
    text = FORMS[form] + '\nmaps = { soil = "0.3 + floor(3 * landscape(4)) / 3" }'
    by_tables = cells_after(text, (131, 70))
    monkeypatch.setattr(Ground, "kinds", lambda self, names: None)
    monkeypatch.setattr(bands, "LEAST_BAND_BYTES", 1)
    assert np.array_equal(cells_after(text, (131, 70), threads=3), by_tables)


def assert_survive_by(alive, chances):
    """Each tenth of the cells, in the order of their chances, holds as many as it should."""
    for tenth in np.array_split(np.argsort(chances, axis=None), 10):
        own = chances.ravel()[tenth]
        assert abs(alive.ravel()[tenth].sum() - own.sum()) < 4 * np.sqrt((own * (1 - own)).sum()) + 1


@pytest.mark.parametrize("theory", [None, "mixed"])
@pytest.mark.parametrize(
    ("update", "rate", "survival"),
    [
        ("", "risk", lambda risk: (1 - risk) ** 4),
        ("", "risk * time / 4", lambda risk: (1 - risk / 4) * (1 - risk / 2) * (1 - 3 * risk / 4)),
        (SEQUENTIAL, "risk", lambda risk: np.exp(-4 * risk)),
        (SEQUENTIAL, "risk * time / 4", lambda risk: np.exp(-2 * risk)),
    ],
)
def test_each_cell_dies_at_its_own_rate(update, rate, survival, theory):
    text = f'{TWO}{update}rules = ["prey -> empty: {rate}"]\nstart.prey = 1\nmaps.risk = "uniform(0, 0.6)"'
    run = save_of(text).open((150, 130), 2)
    stepper = from_run(theory, run) if theory else run
    stepper.step(4)
    assert_survive_by(stepper.cells, survival(run.model.ground(run.params)["risk"]))


def test_rates_follow_the_density_within_a_step():
    """With du/dt = −2u², the density u is 1 / (1 + 2t)."""
    rules = 'rules = ["prey -> empty: soil * density(prey)"]'
    run = save_of(f"{TWO}{SEQUENTIAL}{rules}\nstart.prey = 1\nmaps.soil = 2").open((120, 120), 1)
    assert run.series(2)[:, 0] == pytest.approx([1 / 3, 1 / 5], abs=0.01)


@pytest.mark.parametrize("soil", ["1", "uniform(1, 2)"])
def test_a_species_that_comes_and_goes_within_a_step_acts_at_its_own_rate(soil):
    """Prey last for about 1/100 of a step, so nearly every cell that is not empty is a predator."""
    rules = 'rules = ["empty -> prey: 0.2", "prey -> predator: soil * (100 + 0.001 / density(prey))"]'
    run = save_of(f'{THREE}{SEQUENTIAL}{rules}\nstart.prey = 0\nmaps.soil = "{soil}"').open((40, 40), 1)
    prey, predator = run.series(1)[0]
    assert prey < 0.006
    assert predator == pytest.approx(1 - np.exp(-0.2), abs=0.03)


@pytest.mark.parametrize("theory", [None, "mixed"])
@pytest.mark.parametrize("weight", ["exp(uniform(-1, 1))", "1 + 2 * chance(0.5)"])
def test_walkers_settle_as_detailed_balance_says(weight, theory):
    """A cell of weight w is full with chance z·w / (1 + z·w), for the z that gives the right total."""
    rules = 'rules = ["prey + empty -> empty + prey: partner(weight)"]'
    run = save_of(f'{TWO}{SEQUENTIAL}{rules}\nstart.prey = 0.3\nmaps.weight = "{weight}"').open((150, 130), 5)
    stepper = from_run(theory, run) if theory else run
    stepper.step(60)
    weights = run.model.ground(run.params)["weight"]
    chances = min(
        (z * weights / (1 + z * weights) for z in np.geomspace(0.05, 2, 400)),
        key=lambda each: abs(each.sum() - stepper.cells.sum()),
    )
    assert_survive_by(stepper.cells, chances)


def test_a_mixed_step_is_made_again_if_two_far_cells_need_a_higher_rate():
    """Only the cells at x = 0.3 are fast, with far partners, and none is among those that are checked."""
    rate = "0.01 + 50 * (abs(place - 0.3) < 0.001) * (abs(partner(place) - 0.7) < 0.3)"
    rules = f'rules = ["prey + prey -> predator + prey: {rate}"]'
    text = f'{THREE}{SEQUENTIAL}{rules}\nstart.prey = 1\nmaps.place = "x"'
    theory = from_run("mixed", save_of(text).open((1000, 120), 1))
    theory.step(1)
    assert (theory.cells[:, 299:301] == 2).all()


@pytest.mark.parametrize("update", ["", SEQUENTIAL])
def test_a_rule_is_checked_over_the_values_that_its_maps_hold(update):
    text = f'{TWO}{update}rules = [\n"prey -> empty: 0.1",\n"empty -> prey: b * soil * prey / 4"]\n'
    Path("m.toml").write_text(text + "params.b = 1\nmaps.soil = 1")
    soil = np.linspace(0, 1, 60).reshape(6, 10)
    sim = Simulation("m.toml", maps={"soil": soil})
    soil[4, 7] = -0.25
    line = 4 if update else 3
    with pytest.raises(
        ValueError, match=rf"line {line + 1}: .* below 0, .*1 prey, at row 4, column 7, .*soil = -0.25"
    ):
        Simulation("m.toml", maps={"soil": soil})
    with pytest.raises(ValueError, match="at row"):
        sim.set(b=30_000 if update else 1.01)
    assert sim.params["b"] == 1


def test_only_neighbours_are_checked_as_partners():
    rules = 'rules = ["prey + empty -> empty + prey: 1.5 + partner(height) - height"]'
    text = f'{TWO}{SEQUENTIAL}{rules}\nmaps.height = "x * width"\nedges = "closed"'
    assert save_of(text).open((30, 4), 1).settings.held().highest_total == pytest.approx(2.5)
    with pytest.raises(ValueError, match=r"below 0.* column 29"):
        save_of(text.replace("closed", "wrap")).open((30, 4), 1)


@pytest.mark.parametrize("update", ["", SEQUENTIAL])
def test_a_rule_that_leaves_its_range_later_stops_the_run_at_a_whole_step(update):
    run = save_of(f'{TWO}{update}rules = ["prey -> empty: (3.5 - time) * soil"]\nmaps.soil = "x / 9"').open(
        "9", 1
    )
    with pytest.raises(ValueError, match=r"below 0.* at row \d, column \d.*the run stops at step [34]"):
        run.step(9)
    assert run.cells.max() == 1
    assert np.array_equal(run.populations, run.census())


@pytest.mark.parametrize(
    ("rate", "highest"),
    [
        # Linear rules are bounded by the maps' extremes, though no cell has both at their highest.
        ("(1 + time) * wet * dry", 0.995**2),
        ("(1 + time) * (wet * dry) ^ 1", 0.495 * 0.505),
        ("(1 + time) * wet * (1 - wet)", 0.495 * 0.505),
        ("(1 + time) * 0.1 / wet", 20),
        ("1 + time if 0.4 < wet < 0.6 else 0", 1),
        # This is below 0 where both are at their lowest, which is nowhere.
        ("(1 + time) * (wet + dry - 0.5)", 0.5),
    ],
)
def test_rules_that_vary_are_bounded_in_every_cell(rate, highest):
    text = f'{TWO}{SEQUENTIAL}rules = ["prey -> empty: {rate}"]\nmaps = {{ wet = "x", dry = "1 - x" }}'
    run = save_of(text).open((100, 2), 1)
    assert run.settings.held([0.5, 0.5], 0).highest_total == pytest.approx(highest)


@pytest.mark.parametrize("neighbours", ['"four"', "{ square = 3 }"])
def test_a_count_as_an_exponent_gives_the_run_of_any_other_exponent(neighbours):
    rules = 'rules = ["empty -> prey: 0.5 + 0.4 * soil ^ prey", "prey -> empty: 0.9"]'
    text = (
        f'{TWO}neighbours = {neighbours}\n{rules}\nmaps.soil = "max(-1, min(1, round(normal(0, 99)) / 99))"'
    )
    general = text.replace("^ prey", "^ (prey + 0)")
    assert np.array_equal(cells_after(text, (131, 70)), cells_after(general, (131, 70)))


def test_levels_read_maps_here_and_at_their_neighbours():
    text = (
        'rules = ["u = u + at(soil, 1, -2) * sum(soil)"]\nlevels.u = "2 * soil"\nmaps.soil = "normal(0, 1)"'
    )
    run = save_of(text).open((11, 5), 1)
    soil = run.model.ground(run.params)["soil"]
    run.step(1)
    around = sum(np.roll(soil, shift, axis) for shift in (-1, 1) for axis in (0, 1))
    assert run.cells[0] == pytest.approx(2 * soil + np.roll(soil, (-1, 2), (0, 1)) * around)
    assert stats.kstest(save_of(text).open("60", 1).cells.ravel() / 2, "norm").pvalue > 0.001


def test_the_mixed_theory_of_levels_leaves_each_cell_on_its_ground():
    run = save_of('rules = ["u += soil"]\nlevels.u = 0\nmaps.soil = "x + 3 * y"').open((40, 30), 1)
    theory = from_run("mixed", run, most_side=12)
    theory.step(2)
    assert theory.cells[0] == pytest.approx(2 * run.model.ground(run.params)["soil"][::3, ::3])


def test_a_seed_gives_the_pinned_run_whatever_the_chunks():
    sim = Simulation(FILES / "reserve.toml", (64, 48), 7)
    run = Run(sim._run.snapshot())
    sim.step(20)
    for _ in range(4):
        run = Run(pickle.loads(pickle.dumps(run.snapshot())))
        run.step(5)
    assert np.array_equal(run.cells, sim.cells)
    assert hashlib.sha256(sim.cells.tobytes()).hexdigest()[:16] == "ae3f71fb7132e62a"
