"""The position and the speed of a front, where they are known."""

import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from tui_ppca import Simulation, sweep
from tui_ppca.analysis.fronts import front

# In each row, the last cell that is alive moves one to the right with chance p in a step.
CREEP = """
states = ["empty", "alive"]
neighbours = [[0, -1]]
edges = "closed"
rules = ["empty -> alive: p * alive"]
params = { p = 1 }
"""
# A wave one cell thick goes round and round.
PULSE = CREEP.replace("closed", "wrap").replace('alive"]\nparams', 'alive", "alive -> empty: 1"]\nparams')


def first_column(width, height=4):
    return np.tile(np.arange(width) == 0, (height, 1))


def test_a_front_is_the_mean_last_column_of_the_rows_that_hold_the_species():
    assert front(np.array([[1, 0, 1, 0], [0, 0, 0, 0], [1, 1, 0, 0]], bool)) == 1.5
    assert front(np.array([[8, 5, 4, 1], [5, 3, 3, 4.0]])) == 0.5
    assert np.isnan([front(np.zeros((2, 3))), front(np.eye(3, dtype=bool))]).all()


def test_a_front_that_moves_with_chance_p_has_the_speed_p():
    Path("m.toml").write_text(CREEP)
    table = sweep(
        "m.toml", {"p": [0, 0.3, 1]}, cells=first_column(220, 200), steps=200, measure="front", seed=1
    )
    assert table["alive_speed"] == pytest.approx([0, 0.3, 1], abs=0.012)
    assert table["alive_front"][[0, 2]].tolist() == [0, 200]


def test_a_front_of_levels_has_the_speed_of_its_linear_edge():
    """That is the least of ln(R·(1 + 2·cosh λ)/3) / λ, less 3/(2λt) on its way there (Bramson's shift)."""
    cells = np.zeros((1, 3, 1200))
    cells[..., 595:605] = 20
    table = sweep("logistic-growth", {"matrix.0.0": [1.23, 1.6]}, cells=cells, steps=600, measure="front")
    slopes = np.linspace(0.1, 4, 4000)
    for growth, measured in zip(table["matrix.0.0"], table["population_speed"], strict=True):
        speeds = np.log(growth * (1 + 2 * np.cosh(slopes)) / 3) / slopes
        assert measured == pytest.approx(speeds.min() - 3 / (2 * slopes[speeds.argmin()] * 450), rel=0.003)


@pytest.mark.parametrize("text", [CREEP, PULSE])
def test_a_sweep_has_no_front_once_it_has_met_the_edge(text):
    Path("m.toml").write_text(text)
    with pytest.warns(UserWarning, match="alive has no front or speed in 1 of 1 run,.*right edge"):
        table = sweep("m.toml", {"p": [1]}, cells=first_column(30), steps=44, burn_in=35, measure="front")
    assert np.isnan([table["alive_front"], table["alive_speed"]]).all()


def test_a_run_and_a_simulation_give_the_front(ppca):
    Path("m.toml").write_text(CREEP)
    np.save("cells.npy", first_column(6))
    table = pd.read_csv(io.StringIO(ppca("run m.toml --cells cells.npy --steps 6 --measure front -o -").out))
    assert table["alive_front"].fillna(-1).tolist() == [0, 1, 2, 3, 4, -1, -1]
    simulation = Simulation("m.toml", cells=first_column(6))
    simulation.step(3)
    assert simulation.measure("front") == {"alive_front": 3}
    assert "alive_front" not in simulation.measure()
    simulation.step(2)
    with pytest.warns(UserWarning, match="At step 5, alive is at the right edge"):
        assert np.isnan(simulation.measure("front")["alive_front"])


def test_a_run_has_no_front_after_a_wave_has_passed_the_edge_between_its_rows(ppca):
    Path("m.toml").write_text(PULSE)
    np.save("cells.npy", first_column(8))
    line = "run m.toml --cells cells.npy --steps 15 --every 5 --measure front"
    told = ppca(line, "-o", "-")
    assert pd.read_csv(io.StringIO(told.out))["alive_front"].fillna(-1).tolist() == [0, 5, -1, -1]
    assert told.err.count("right edge") == told.err.count("At step 7, alive") == 1
    assert "alive_front undefined" in ppca(line.replace("15", "10")).err
