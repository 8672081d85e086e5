"""Compiled files with levels, against a slow interpreter and against known answers."""

import pickle
import random

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from tests.helpers.level_interpreter import random_file, save_of
from tui_ppca.engine import bands, stopping
from tui_ppca.errors import Cancelled
from tui_ppca.models import MODELS, SHIPPED
from tui_ppca.models.levels import engine
from tui_ppca.runs.run import Run
from tui_ppca.runs.snapshot import first_snapshot

SIZES = [(1, 1), (2, 3), (8, 2), (9, 4), (3, 7), (17, 1)]
BUSY = """
rules = [
  "u += 0.1 * normal(0, 1) + 0.2 * (mean(v * chance(0.5)) - u)",
  "u' = sin(v) - u + 3 * laplace(u)",
  "v' = density(u) - v + at(u, 2, -1)",
  "v = tanh(mean(v))",
]
levels = { u = "uniform(0, 1)", v = "poisson(30 * x) / 30" }
"""


def check_random_file(seed):
    file, size = random_file(seed), random.Random(seed).choice(SIZES)
    run = save_of(file.text(edges_as_parameter=seed % 3 == 0)).open(size, seed)
    assert run.cells == pytest.approx(file.start(size, seed), abs=1e-12)
    for time in range(2):
        expected = file.step(run.cells.copy(), seed, time)
        run.step(1)
        assert run.cells == pytest.approx(expected, abs=1e-9)
        assert run.densities == pytest.approx(expected.mean(axis=(1, 2)), abs=1e-9)


@pytest.mark.parametrize("seed", range(10))
def test_a_random_file_means_what_the_interpreter_says(seed):
    check_random_file(seed)


def test_threads_chunks_and_copies_do_not_change_a_run(monkeypatch):
    whole = save_of(BUSY).open((21, 150), 5)
    rows = whole.advance(4)
    monkeypatch.setattr(bands, "LEAST_BAND_BYTES", 1)
    monkeypatch.setattr(engine, "UNINTERRUPTED_OPERATIONS", 2_000_000)
    run = save_of(BUSY).open((21, 150), 5)
    for step in range(4):
        run = Run(pickle.loads(pickle.dumps(run.snapshot())))
        run.threads = 1 + step
        assert np.array_equal(run.advance(1)[0], rows[step])
    assert np.array_equal(run.cells, whole.cells)


def test_a_long_step_is_given_up_whole():
    run = save_of('substeps = 10000\nrules = ["u\' = laplace(u)"]\nlevels = { u = "x" }').open("2000", 1)
    before = run.cells.copy()
    with stopping.when(lambda: True), pytest.raises(Cancelled):
        run.step(1)
    assert run.time == 0
    assert np.array_equal(run.cells, before)


def laplace(plane):
    return sum(np.roll(plane, shift, axis) for shift in (-1, 1) for axis in (0, 1)) - 4 * plane


@pytest.mark.parametrize(
    ("rates", "start", "values"),
    [
        (
            ("u * (1 - u) - u * v / (u + 0.4) + p * laplace(u)", "u * v - v + laplace(v)"),
            0.5,
            (0, 1, 40, 3000),
        ),
        (("p * v", "-p * u"), 1, (1, 60)),
        (("-p * u", "u"), 0, (40,)),
        (("exp(-((time - p) / 0.02) ** 2) + 0 * u", "0 * v"), 1, (0.6,)),
        (("cos(p * time) + 0 * u", "(time > 0.37) + 0 * v"), 0, (2, 90)),
        (("1e-9 * p * v * (1 - 1e-9 * v)", "5 * v * (1 - v / 1e9) + laplace(v)"), 1e8, (1,)),
    ],
)
def test_chosen_substeps_are_right_to_a_hundred_thousandth(rates, start, values):
    save = save_of(
        f'rules = ["u\' = {rates[0]}", "v\' = {rates[1]}"]\nparams = {{ p = 1 }}\n'
        f'levels = {{ u = "uniform(0, 1)", v = "{start} * uniform(0, 1)" }}'
    )
    for p in values:
        run = save.open((5, 4), 1, {"p": p})

        def slopes(time, flat, p=p):
            u, v = flat.reshape(2, 4, 5)
            names = {"u": u, "v": v, "p": p, "time": time, "laplace": laplace, "cos": np.cos, "exp": np.exp}
            return np.ravel([eval(rate, names) for rate in rates])

        exact = solve_ivp(
            slopes, (0, 1), run.cells.ravel(), "LSODA", rtol=1e-10, atol=1e-13, max_step=0.01
        ).y[:, -1]
        exact = exact.reshape(2, 4, 5)
        run.step(1)
        # A level that all but vanishes is followed down to a trillionth of its size.
        sizes = np.maximum(np.abs(exact).max(axis=(1, 2)), 1e-7)
        assert (np.abs(run.cells - exact).max(axis=(1, 2)) < 1e-5 * sizes).all()


def test_the_file_of_hodgepodge_is_hodgepodge_cell_for_cell():
    coded = MODELS["hodgepodge"]
    run = Run(first_snapshot(coded, coded.parameters.defaults(), (45, 30), 3))
    written = save_of((SHIPPED / "hodgepodge.toml").read_text()).open(cells=run.cells)
    run.step(60)
    written.step(60)
    assert np.array_equal(written.cells[0], run.cells)


def test_the_file_of_migration_is_migration_to_rounding():
    coded = MODELS["migration"]
    run = Run(first_snapshot(coded, coded.parameters.defaults(), (45, 30), 3))
    written = save_of((SHIPPED / "migration.toml").read_text()).open(cells=run.cells)
    run.step(30)
    written.step(30)
    assert written.cells == pytest.approx(run.cells, rel=1e-9)


def test_a_start_may_use_the_density_of_a_level_above():
    run = save_of('rules = ["u = v"]\nlevels = { u = "x", v = "u - density(u)" }').open((4, 1), 1)
    assert run.cells[1, 0].tolist() == [-0.375, -0.125, 0.125, 0.375]


def test_a_draw_in_a_named_formula_is_one_draw_to_a_line():
    text = """
    rules = ["u += mean(leaving) - leaving"]
    levels = { u = 1 }
    params = { leaving = "u * uniform(0, 1)" }
    """
    run = save_of(text).open((9, 9), 1)
    assert run.series(20) == pytest.approx(1)
    assert run.cells.std() > 0.1


def test_a_hidden_level_is_in_the_cells_and_is_no_species():
    text = 'rules = ["u += age", "age += 1"]\nlevels = { age = { start = 2, hidden = true }, u = 0 }'
    run = save_of(text).open((3, 2), 1)
    assert (run.species, run.series(2).tolist()) == (("u",), [[2], [5]])
    assert run.cells[:, 0, 0].tolist() == [4, 5]
