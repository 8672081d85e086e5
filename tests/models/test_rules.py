"""Each kernel against a plain statement of its rule, and against an independent implementation's means."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmark import tuned_isotropic
from tests.helpers import baselines
from tui_ppca import Simulation
from tui_ppca.files.library import find_target, presets
from tui_ppca.models.migration import model as migration

sides = st.tuples(st.integers(1, 140), st.integers(1, 9))
seeds = st.integers(0, 2**63 - 1)
TWO = {"predators": 2, "dp2": 0.4, "bh2": 0.8, "dh2": 0.5, "start_predator2": 0.1}


def follows_exactly(simulation, steps=3):
    cells = simulation.cells
    step = baselines.stepper(simulation.model, simulation.params, cells)
    for _ in range(steps):
        simulation.step()
        cells = step(cells)
        np.testing.assert_allclose(simulation.cells, cells, rtol=1e-9, atol=1e-12)


@given(
    sides,
    seeds,
    st.sampled_from([0, 1]),
    st.sampled_from(["closed", "wrap"]),
    st.sampled_from(["dies", "lives"]),
)
def test_fox_rabbit_is_exact_at_both_ends_of_p(size, seed, p, edges, tie):
    params = {"p": p, "edges": edges, "tie": tie, "start_rabbit": 0.3, "start_fox": 0.2}
    follows_exactly(Simulation("fox-rabbit", size, seed, params))


@given(sides, seeds, st.integers(2, 255), st.integers(1, 9), st.integers(1, 9), st.integers(0, 255))
def test_hodgepodge_is_exact(size, seed, n, k1, k2, g):
    params = {"n": n, "k1": k1, "k2": k2, "g": g, "start_infected": 0.5, "start_ill": 0.2}
    follows_exactly(Simulation("hodgepodge", size, seed, params))


@given(st.tuples(st.integers(1, 600), st.integers(1, 5)), st.integers(1, 8), st.integers(0, 999))
def test_migration_is_exact(size, count, seed):
    chance = np.random.default_rng(seed)
    matrix = np.column_stack([chance.uniform(0.5, 2, count), chance.normal(0, 0.5, (count, count))])
    params = {"matrix": matrix, "rates": chance.random(count), "cap": 1.5}
    simulation = Simulation("migration", params=params, cells=chance.random((count, *size[::-1])))
    follows_exactly(simulation)
    np.testing.assert_allclose(list(simulation.densities().values()), simulation.cells.mean(axis=(1, 2)))


def test_the_benchmarks_tuned_loop_runs_the_rule_of_isotropic():
    simulation = Simulation("isotropic", (600, 500), 1, {"a": 0.3, "b": 0.6})
    cells = tuned_isotropic.isotropic(simulation.cells, 0.3, 0.6, 0.1, steps=20)
    simulation.step(20)
    densities = np.bincount(cells.ravel())[1:] / cells.size
    assert densities == pytest.approx(list(simulation.densities().values()), abs=0.005)


def largest_deviation(model, params, plain_params=None, steps=1):
    """Tile one pattern, step, and compare how often each of its cells ends in each state, in sigmas."""
    side, tiles = 13, 50
    pattern = Simulation(model, (side, side), 5, params).cells
    simulation = Simulation(model, seed=1, params=params, cells=np.tile(pattern, (tiles, tiles)))
    baselines.seed(1)
    cells = simulation.cells
    step = baselines.stepper(model, simulation.params | (plain_params or {}), cells)
    for _ in range(steps):
        cells = step(cells)
    simulation.step(steps)
    own, plain = (
        np.array([(each == state).reshape(tiles, side, tiles, side).mean(axis=(0, 2)) for state in range(4)])
        for each in (simulation.cells, cells)
    )
    both = (own + plain) / 2
    return (np.abs(own - plain) / np.sqrt(2 * both * (1 - both) / tiles**2 + 1e-12)).max()


@pytest.mark.parametrize(
    ("model", "params", "steps"),
    [
        ("anisotropic", {"a": 0.3, "b": 0.5}, 2),
        ("isotropic", {"a": 0.3, "b": 0.5}, 2),
        ("fox-rabbit", {"p": 0.4, "edges": "wrap", "start_rabbit": 0.3, "start_fox": 0.1}, 2),
        ("wator", {"starve": 1, "shark_breed": 4, "start_fish": 0.25, "start_shark": 0.15}, 4),
        *(("pursuit", {"r": r}, 1) for r in (1, 2, 3)),
        *(("pursuit", TWO | {"contest": contest, "bh": 0.9}, 1) for contest in ("random", "first")),
        *(
            (
                "pursuit",
                {"crowding": crowding, "reading": reading, "start_prey": 0.6, "start_predator": 0.04} | more,
                1,
            )
            for crowding, more in (("cosine", {"r": 1}), ("exponential", TWO), ("exponential", {"r": 3}))
            for reading in ("paper", "notes")
        ),
    ],
)
def test_each_cell_has_the_odds_of_the_plain_rule(model, params, steps):
    assert largest_deviation(model, params, steps=steps) < 4.8


@pytest.mark.parametrize("mistake", [{"bp": 0.7}, {"r": 1}, {"reading": "notes"}])
def test_that_comparison_sees_a_different_rule(mistake):
    assert largest_deviation("pursuit", {}, mistake) > 6


def test_a_chance_of_one_in_100_000_is_kept():
    cells = np.tile(np.array([[1, 2], [0, 0]]), (1024, 1024))
    for p, rare in ((1e-5, 2), (1 - 1e-5, 1)):
        count = 0
        for seed in range(20):
            simulation = Simulation("fox-rabbit", seed=seed, params={"p": p, "edges": "wrap"}, cells=cells)
            simulation.step()
            count += np.count_nonzero(simulation.cells[::2, ::2] == rare)
        assert count == pytest.approx(20 * 1024**2 * 1e-5, abs=50)


@pytest.mark.parametrize(
    ("model", "params", "first", "last", "means", "within"),
    [
        ("anisotropic", {}, 1000, 3000, (0.2093, 0.2997), 0.005),
        ("anisotropic", {"a": 0.19, "b": 0.79}, 1000, 3000, (0.159, 0.122), 0.01),
        ("anisotropic", {"c": 0.2}, 1000, 3000, (1, 0), 0.005),
        ("isotropic", {}, 1000, 3000, (0.1527, 0.2918), 0.005),
        ("fox-rabbit", {}, 500, 1000, (0.1918, 0.1959), 0.005),
        ("fox-rabbit", {"p": 0.3}, 500, 1000, (0.2831, 0.2323), 0.005),
        ("pursuit", {}, 500, 1000, (0.3412, 0.1292), 0.005),
        ("pursuit", {"r": 1}, 500, 1000, (0.4137, 0.1288), 0.005),
        ("pursuit", {"crowding": "cosine"}, 500, 1000, (0.3313, 0.1243), 0.005),
        ("pursuit", {"crowding": "exponential", "reading": "notes"}, 500, 1000, (0.409, 0.048), 0.01),
        ("wator", {}, 500, 3000, (0.412, 0.089), 0.01),
    ],
)
def test_reference_means(model, params, first, last, means, within):
    runs = (find_target(model)[1].open("200" if model == "wator" else None, seed, params) for seed in (1, 2))
    assert np.mean([run.series(last)[first:] for run in runs], axis=(0, 1)) == pytest.approx(
        means, abs=within
    )


@pytest.mark.parametrize(
    ("preset", "point", "sizes"),
    [
        ("dong-fig4", (5392.157, 3921.569), (1.03374, 1.03374)),
        ("dong-fig7", (0.18660, 0.34993, 0.16533), (1.05063, 1.05063, 0.97931)),
        ("dong-fig8", (1.16450, 0.63551, 0.72649), (1.61295, 1.61295, 0.88393)),
    ],
)
def test_fixed_points_and_eigenvalues(preset, point, sizes):
    save = presets()[preset]
    found = migration.fixed_point(save.params["matrix"])
    assert found == pytest.approx(point, rel=1e-4)
    assert abs(migration.eigenvalues(save.params["matrix"], found)) == pytest.approx(sizes, rel=1e-4)


@given(sides, seeds, st.integers(1, 3))
def test_movement_keeps_counts(size, seed, r):
    still = dict.fromkeys(("bp", "dp", "dh", "dp2", "dh2"), 0) | {"predators": 2, "r": r}
    simulation = Simulation("pursuit", size, seed, still)
    before = np.bincount(simulation.cells.ravel(), minlength=4)
    simulation.step(5)
    assert np.bincount(simulation.cells.ravel(), minlength=4).tolist() == before.tolist()


@given(
    st.sampled_from(["anisotropic", "isotropic", "pursuit", "wator"]), sides, seeds, st.sampled_from([0, 1])
)
def test_absorbing_states_stay(model, size, seed, state):
    simulation = Simulation(model, seed=seed, cells=np.full(size[::-1], state))
    simulation.step(5)
    assert (simulation.cells == state).all()


@given(seeds)
def test_anisotropic_prey_spread_only_south_and_west(seed):
    simulation = Simulation("anisotropic", (41, 41), seed, {"a": 1}, cells=[[1]])
    simulation.step(18)
    rows, columns = np.nonzero(simulation.cells)
    assert (rows.min(), columns.max()) == (20, 20)
    assert rows.max() > 20 > columns.min()


@pytest.mark.parametrize("turns", range(4))
def test_prey_flee_and_predators_chase(turns):
    # One predator lies in each quadrant of the prey but the east.
    before, after = np.zeros((2, 11, 11), int)
    before[5, 5] = after[5, 6] = 1
    before[3, 5] = before[7, 5] = before[5, 3] = after[4, 5] = after[6, 5] = after[5, 4] = 2
    simulation = Simulation("pursuit", params={"bp": 0, "dh": 0}, cells=np.rot90(before, turns))
    simulation.step()
    assert (simulation.cells == np.rot90(after, turns)).all()


@given(st.sampled_from(["pursuit", "fox-rabbit", "anisotropic", "wator", "hodgepodge"]), sides, seeds)
def test_counts_made_while_stepping_are_those_of_the_cells(model, size, seed):
    run = find_target(model)[1].open(size, seed)
    run.step(3)
    assert run.populations.tolist() == run.census().tolist()
