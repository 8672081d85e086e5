"""Fits find the coefficients, or say that they cannot."""

from pathlib import Path

import numpy as np
import pytest

from tests.helpers.field_data import field_table, solved
from tui_ppca.errors import InputError
from tui_ppca.fielddata.fitting.fits import fit
from tui_ppca.fielddata.fitting.orbits import Orbit
from tui_ppca.fielddata.fitting.squares import r_squared
from tui_ppca.files.library import find_target

TRUE = {"A": 0.55, "B": 0.028, "C": 0.8, "D": 0.024}


def lotka_volterra(times, start=(30, 4)):
    return solved(TRUE.values(), start, np.asarray(times, float))


def noisy(values, noise, seed=1):
    return values * np.random.default_rng(seed).lognormal(0, noise, values.shape)


def drifting(count=150):
    """The same orbit, gone round at a pace that wanders."""
    pace = 1 + 0.2 * np.sin(np.arange(count) * 2 * np.pi / 110)
    return np.arange(float(count)), noisy(lotka_volterra(pace.cumsum(), (30, 8)), 0.05)


def write(times, values):
    np.savetxt("t.csv", np.column_stack([times, values]), "%.6g", ",", header="year,hare,lynx", comments="")


@pytest.mark.parametrize("amplitudes", [(1e-4, 2e-4), (0.5, 0.3), (2, 3), (8, 1), (12, 12)])
def test_an_orbit_is_what_a_solver_finds(amplitudes):
    orbit, phases = Orbit(*amplitudes), np.linspace(0, 2, 301)
    (a, c), levels = orbit.rates, orbit.levels(phases)
    assert np.log(levels) == pytest.approx(
        np.log(solved((a, a, c, c), levels[0], phases)), abs=1e-3 * max(amplitudes)
    )


def test_fifty_field_tables_fit_as_well_as_their_own_coefficients():
    good, misses, cautioned = 0, [], 0
    for times, values, truth, coefficients in map(field_table, range(50)):
        found = fit(times, values, "equations")
        good += min(np.subtract(found.r_squared, r_squared(values, truth))) > -0.02
        misses += list((list(found.coefficients.values()) - coefficients) / list(found.errors.values()))
        cautioned += bool(found.warnings)
    assert good >= 48
    assert cautioned == 0
    # Standard errors that are neither too small nor too large.
    assert 0.55 < np.mean(np.abs(misses) < 1) < 0.8
    assert np.mean(np.abs(misses) < 2) > 0.88


@pytest.mark.parametrize(
    "times",
    [np.arange(60), np.arange(12) / 2, np.r_[0:15, 400:415, 1100:1115], np.arange(0, 200, 3.7)],
    ids=["plain", "half a cycle", "long gaps", "three rows a cycle"],
)
def test_exact_counts_give_the_coefficients(times):
    found = fit(times, lotka_volterra(times), "equations")
    assert found.coefficients == pytest.approx(TRUE, rel=1e-4)
    assert not found.doubts()


def test_a_first_count_of_zero():
    values = lotka_volterra(times := np.arange(40), (40, 2))
    values[0, 1] = 0
    assert fit(times, values, "equations").coefficients == pytest.approx(TRUE, rel=0.01)


def test_populations_that_are_never_counted_together():
    values = lotka_volterra(times := np.arange(60) / 2)
    values[::2, 0] = values[1::2, 1] = np.nan
    assert fit(times, values, "equations").coefficients == pytest.approx(TRUE, rel=1e-4)


def test_counts_repeated_within_a_moment_do_not_suggest_a_faster_cycle():
    times = np.add.outer(np.arange(0, 100, 2), [0, 0.01]).ravel()
    found = fit(times, noisy(lotka_volterra(times), 0.1), "equations")
    assert found.coefficients == pytest.approx(TRUE, rel=0.15)


def test_a_table_longer_than_the_search_sample():
    values = noisy(lotka_volterra(times := np.arange(3000) / 10), 0.3)
    assert fit(times, values, "equations").coefficients == pytest.approx(TRUE, rel=0.08)


@pytest.mark.parametrize("seed", range(3))
def test_noise_is_no_fit(seed):
    found = fit(np.arange(80), noisy(np.full((80, 2), 50.0), 0.3, seed), "equations")
    assert found.warnings == (
        "Lotka-Volterra does not describe the data: the fit is no better than a constant.",
    )


def test_growth_that_no_predator_checks_leaves_coefficients_undetermined():
    times = np.arange(12.0)
    found = fit(times, noisy(np.exp(np.outer(times, [0.2, -0.3])), 0.03), "equations")
    assert {"B", "D"} <= set(found.undetermined)
    assert "cannot determine" in found.doubts()[-1]


def test_cycles_that_drift_are_fitted_one_row_ahead(ppca):
    found = fit(*drifting(), "equations")
    assert found.ahead.coefficients == pytest.approx(TRUE, rel=0.1)
    assert min(found.ahead.r_squared) > 0.9 > max(found.r_squared)
    write(*drifting())
    told = ppca("fit t.csv").out
    assert "drift in phase" in told
    assert "\nLotka-Volterra equations, one row ahead\n" in told


@pytest.mark.parametrize(
    ("preset", "expected"),
    [
        ("logistic-growth", {"k": 0.23, "L": 20}),
        ("logistic-chaos", {"k": 2.6, "L": 20}),
        ("lotka-volterra-0.7", {"k1": 2.8, "a11": 2.8, "a12": 0.7, "k2": 0.5, "a21": 0.7, "a22": 0.5}),
    ],
)
def test_a_fit_recovers_a_map_even_with_rows_missing(preset, expected):
    values, times = find_target(preset)[1].open().series(300), np.arange(300.0)
    for rows in (times >= 0, times % 7 != 5):
        assert fit(times[rows], values[rows], "map").coefficients == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize(
    ("values", "cause"),
    [([1, 2, 3, 4, 5, np.nan], "at least 6"), ([1, 2, 3, 4, 5, -1], "negative"), ([2] * 6, "never changes")],
)
def test_what_cannot_be_fitted(values, cause):
    with pytest.raises(InputError, match=cause):
        fit(np.arange(6.0), np.column_stack([values, np.arange(6)]), "equations")


def test_the_command_keeps_its_lines_and_adds_to_them(ppca):
    write(np.arange(1900, 1930), lotka_volterra(range(30)))
    lines = ppca("fit t.csv").out.splitlines()
    assert lines[:8] == [
        "Prey x: hare; predator y: lynx (going by the names; choose with --prey and --predator).",
        "30 rows, year 1900 to 1929.",
        "Time: year; rates are per year (choose with --time).",
        "",
        "Lotka-Volterra equations",
        "dx/dt = Ax − Bxy, dy/dt = −Cy + Dxy",
        "A=0.55  B=0.028  C=0.8  D=0.024",
        "R² 1.000, 1.000",
    ]
    assert lines[8].startswith("Standard errors: A ±")
    assert lines[9].startswith("The curves start at 30, 4 and")
    assert "Lotka-Volterra map" in lines


def test_the_equations_are_fitted_when_the_map_cannot_be(ppca):
    write(times := np.arange(30) ** 1.2, lotka_volterra(times))
    outcome = ppca("fit t.csv")
    assert "A=0.55  B=0.028" in outcome.out
    assert "No map was fitted" in outcome.err
    assert "evenly spaced" in ppca("fit t.csv --method map", status=2).err


def test_the_command_tells_the_prey_and_lets_the_user_choose(ppca):
    rows = np.column_stack([np.arange(30), lotka_volterra(range(30))[:, ::-1]])
    np.savetxt("t.csv", rows, header="t [red]u[/red] v")
    told = ppca("fit t.csv").out
    assert "Prey x: v; predator y: [red]u[/red] (since the prey's peaks come first" in told
    assert "A=0.55  B=0.028  C=0.8  D=0.024" in told
    assert "predator y: v (as you chose" in ppca("fit t.csv --method map --predator V").out
    assert "wrong way round" in ppca("fit t.csv --method map --predator V").out
    assert "wrong way round" not in told
    Path("short.csv").write_text("t,x\n1,2\n2,3\n")
    assert "at least 6 rows" in ppca("fit short.csv", status=2).err
