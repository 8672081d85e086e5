"""Sweeps over the lattice's size, and from given cells."""

import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from tests.experiments.sweeps.test_plots import THEME, finished, planned
from tui_ppca import Simulation, sweep
from tui_ppca.experiments.sweeps import plots
from tui_ppca.experiments.sweeps.plan import plan_sweep
from tui_ppca.experiments.sweeps.theories import predict
from tui_ppca.files.library import find_target

# Each step is a fresh draw, in which a cell is alive with chance k × height / width.
SHAPED = """
states = ["empty", "alive"]
rules = ["empty -> alive: k * height / width", "alive -> empty: 1 - k * height / width"]
params = { k = 0.5 }
"""


def test_each_row_has_its_own_size(ppca):
    line = "sweep isotropic --vary size=8,12x6,9x9 --vary c=0.1,0.2 --steps 6 --burn-in 5 -o s.csv"
    assert "12×6" in ppca(line).out
    table = pd.read_csv("s.csv")
    assert table["size"][::2].tolist() == ["8", "12x6", "9"]
    for row in table.itertuples():
        simulation = Simulation("isotropic", row.size, row.seed, {"c": row.c})
        simulation.step(6)
        assert simulation.densities()["prey"] == pytest.approx(row.prey)
    assert "6 already done" in ppca(line).err
    assert sweep("isotropic", {"size": "4:16:3:log"}, steps=1)["size"].tolist() == [4, 8, 16]
    assert sweep("isotropic", points={"size": [5, 4], "c": [0.1, 0.2]}, steps=1)["size"].tolist() == [5, 4]


def test_formulas_and_the_theory_see_each_size():
    Path("m.toml").write_text(SHAPED)
    ranges = [("size", "40x10,20,10x30"), ("k", "0.2,0.4")]
    results, plane = finished(plan := plan_sweep(find_target("m.toml")[1], ranges, 200, seed=1))
    assert results.impossible.tolist() == [False] * 5 + [True]
    (chart,) = plots.panels(
        results, plane, THEME, predict(plan, plane, "simple"), plots.density_plot(plan, plane)
    )
    curves = {series.name: series.y for series in chart.series}
    for name, ratio in (("40×10", 1 / 4), ("20×20", 1), ("10×30", 3)):
        assert curves[name][0] == pytest.approx(0.2 * ratio, abs=0.01)
        assert curves[f"{name}, simple theory"][0] == pytest.approx(0.2 * ratio)


def test_two_parameters_have_a_diagram_for_each_size(ppca):
    line = "sweep isotropic --vary a=0.2,0.3 --vary size=8,4 --vary c=0.1,0.2 --steps 5 --theory none"
    shown = ppca(line).out
    assert shown.index("a, on 4×4 cells") < shown.index("a, on 8×8 cells")


@pytest.mark.parametrize(
    ("size", "sizes"),
    [("1,500x4,000", [(1500, 4000)]), ("8,128", [(8, 8), (128, 128)]), ("2:4:2", [(2, 2), (4, 4)])],
)
def test_the_app_tells_one_size_from_several(size, sizes):
    assert planned(f"c=0.1,0.2 size={size}").sizes == sizes


def test_a_models_own_size_comes_first():
    Path("m.toml").write_text(SHAPED.replace("k", "size"))
    table = sweep("m.toml", {"size": [0, 1]}, steps=2, size=(4, 4))
    assert (table["size"].tolist(), table["alive"].tolist()) == ([0, 1], [0, 1])


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("isotropic --vary size=8,16 --size 8", "given twice"),
        ("isotropic --vary size=8,8x8", "must all differ"),
        ("isotropic --vary size=8,0", "width must be"),
        ("isotropic --vary size=8,big", "such as 200x100"),
        ("isotropic --vary size=8x4:16x8:3", "one of squares"),
        ("save.toml --vary size=8,16", "cannot vary"),
        ("isotropic --vary size=8,9x2 --cells cells.npy", "too small"),
        ("isotropic --vary start_prey=0,0.5 --cells cells.npy", "change nothing"),
        ("contact --replicates 2 --cells cells.npy", "no state 2"),
        ("isotropic --vary c=0.1 --theory triple", "has no theory"),
    ],
)
def test_a_bad_size_start_or_theory_is_refused_before_any_work(ppca, line, cause):
    np.save("cells.npy", np.arange(12).reshape(3, 4) % 3)
    Simulation("isotropic", (8, 8)).save("save.toml")
    assert cause in ppca(f"sweep {line} --steps 5 -o s.csv", status=2).err
    assert not os.path.exists("s.csv")


def test_every_run_starts_from_the_cells(ppca):
    cells = np.arange(48).reshape(6, 8) % 3
    np.save("cells.npy", cells)
    line = "sweep isotropic --vary size=8,12 --cells cells.npy --steps 4 --burn-in 3 --seed 1 -o s.csv"
    ppca(line)
    table = pd.read_csv("s.csv")
    for row in table.itertuples():
        simulation = Simulation("isotropic", (row.size, row.size), row.seed, cells=cells)
        simulation.step(4)
        assert simulation.densities()["prey"] == pytest.approx(row.prey)
    again = sweep("isotropic", {"size": [8, 12]}, cells=cells, steps=4, burn_in=3, seed=1)
    assert again["prey"] == pytest.approx(table["prey"])
    assert "2 already done" in ppca(line).err
    np.save("cells.npy", cells[::-1])
    assert "differs in start" in ppca(line, status=2).err


def test_the_theory_starts_from_the_cells():
    plan = plan_sweep(find_target("isotropic")[1], [("c", "0.1,0.2")], 50, cells=np.ones((4, 4)))
    assert predict(plan, finished(plan)[1], "pair").curve[1] == pytest.approx(np.tile([1, 0], (101, 1)))
