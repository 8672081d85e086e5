"""`ppca run --replicates`."""

import io
import os
import shutil
import signal
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from tests.experiments.sweeps.test_cluster import start  # noqa: F401
from tui_ppca import Simulation, __version__
from tui_ppca.engine.splitmix import run_seeds
from tui_ppca.experiments import placement
from tui_ppca.experiments.progress_file import ProgressFile
from tui_ppca.experiments.replicates.mean_curves import MeanCurves

DEATHS = """
states = ["empty", "alive"]
rules = ["alive -> empty: p"]
params = { p = 0.1 }
start = { alive = 1 }
"""
SMALL = "run isotropic --size 6x5 --steps 20 --replicates 12"
HALF_DONE = Path(__file__).parents[1] / "fixtures" / "half-done-mean.csv.runs"


def table(text):
    return pd.read_csv(io.StringIO(text))


def test_independent_deaths_follow_the_binomial_law(ppca):
    Path("deaths.toml").write_text(DEATHS)
    runs, cells = 1500, 20
    found = table(
        ppca(f"run deaths.toml --size 5x4 --seed 1 --steps 60 --every 10 --replicates {runs} -o -").out
    )
    assert list(found) == ["time", "alive", "alive_std", "alive_low", "alive_high", "alive_alive"]
    lasts = 0.9 ** found["time"]
    spread = np.sqrt(lasts * (1 - lasts) / cells)
    any_left = 1 - (1 - lasts) ** cells
    assert (abs(found["alive"] - lasts) <= 4 * spread / np.sqrt(runs)).all()
    assert (abs(found["alive_alive"] - any_left) <= 4 * np.sqrt(any_left * (1 - any_left) / runs)).all()
    assert list(found["alive_std"][:4]) == pytest.approx(list(spread[:4]), rel=0.08)
    # With a chance of 0.9^20, P(0) = 7.5%, P(up to 4) = 91.3% and P(up to 5) = 97.2%.
    assert (found["alive_low"][2], found["alive_high"][2]) == (0, 5 / cells)


@pytest.mark.parametrize("model", ["isotropic", "contact", "migration"])
def test_the_table_is_that_of_the_single_runs(ppca, model):
    ppca(f"run {model} --size 5x4 --seed 3 --steps 3 -o a.toml")
    found = table(ppca("run a.toml --steps 30 --every 4 --counts --replicates 7 -o -").out)
    lines = [
        f"run a.toml --steps 30 --every 4 --counts --seed {seed} -o -" for seed in run_seeds(3, np.arange(7))
    ]
    runs = pd.concat(table(ppca(line).out) for line in lines).groupby("time")
    assert list(found["time"]) == [3, *range(4, 33, 4)]
    for name in Simulation(model).densities():
        each = runs[name]
        expected = {
            "": each.mean(),
            "_std": each.std(),
            "_low": each.quantile(0.05),
            "_high": each.quantile(0.95),
        }
        expected["_alive"] = each.agg(lambda column: (column > 0).mean())
        for suffix, column in expected.items():
            assert list(found[name + suffix]) == pytest.approx(list(column), abs=1e-6)


def test_one_run_has_no_spread_and_a_ramp_has_its_column(ppca):
    options = "isotropic --size 9x9 --steps 10 --ramp c=0.1:0.3 -o -"
    found = table(ppca(f"run {options} --seed 1 --replicates 1").out)
    single = table(ppca(f"run {options} --seed {run_seeds(1, 0)}").out)
    assert found[list(single)].equals(single)
    assert found["prey_std"].isna().all()


def test_threads_processes_and_a_cluster_give_one_table(ppca, monkeypatch, start):  # noqa: F811
    line = (
        "threshold contact --vary lambda=1:3 --along start_alive=0.5,1 --seed 1 --steps 64 --theory none -o -"
    )
    start("scheduler")
    start("worker")
    expected = ppca(f"{SMALL} --seed 1 --workers 1 -o -").out
    assert ppca(f"{SMALL} --seed 1 --workers 3 -o -").out == expected
    assert ppca(f"{SMALL} --seed 1 --scheduler dask.json -o -").out == expected
    assert ppca(f"{line} --scheduler dask.json").out == ppca(f"{line} --workers 3").out
    monkeypatch.setattr(placement, "_CELLS_WORTH_PROCESSES", 0)
    assert ppca(f"{SMALL} --seed 1 --workers 1 -o -").out == expected


def interrupted(ppca, monkeypatch, line):
    add = ProgressFile.add

    def add_and_interrupt(file, results):
        add(file, results)
        if results:
            os.kill(os.getpid(), signal.SIGINT)

    with monkeypatch.context() as patch:
        patch.setattr(ProgressFile, "add", add_and_interrupt)
        return ppca(f"{line} --workers 1", status=130)


@pytest.mark.parametrize("tail", [b"", b"\x01\0\0\0\xff\xff\xff\xff torn", bytes(40)])
def test_it_goes_on_after_an_interrupt_with_the_same_seed(ppca, monkeypatch, tail):
    stopped = interrupted(ppca, monkeypatch, f"{SMALL} -o a.csv")
    assert "over the first 1 of 12 runs" in stopped.err
    seed = stopped.err.split("seed ")[1].split(",")[0]
    with open("a.csv.runs", "ab") as file:
        file.write(tail)
    assert "differs in parameters" in ppca(f"{SMALL} --set c=0.1 -o a.csv", status=2).err
    assert "which has 1 of 12" in interrupted(ppca, monkeypatch, f"{SMALL} -o a.csv").err
    assert "which has 2 of 12" in ppca(f"{SMALL} -o a.csv").err
    assert Path("a.csv").read_text() == ppca(f"{SMALL} --seed {seed} -o -").out
    assert not Path("a.csv.runs").exists()


def test_a_half_done_file_of_format_1_is_taken_up(ppca):
    shutil.copy(HALF_DONE, "a.csv.runs")
    assert "which has 5 of 12" in ppca(f"{SMALL} -o a.csv").err
    assert Path("a.csv").read_text() == ppca(f"{SMALL} --seed 1 -o -").out


def test_a_file_that_is_in_the_way_or_in_use_is_left_alone(ppca):
    Path("a.csv.runs").write_text("mine\n")
    assert "is in the way" in ppca(f"{SMALL} -o a.csv", status=2).err
    assert Path("a.csv.runs").read_text() == "mine\n"
    other = ProgressFile(Path("b.csv.runs"), {})
    assert "another ppca is writing" in ppca(f"{SMALL} -o b.csv", status=2).err
    other.close()


def test_runs_after_a_missing_one_are_left_out(ppca, monkeypatch):
    keep = MeanCurves.keep
    with monkeypatch.context() as patch:
        patch.setattr(
            MeanCurves, "keep", lambda curves, index, result: index == 4 or keep(curves, index, result)
        )
        found = ppca(f"{SMALL} --seed 1 -o -").out
    assert found == ppca(f"{SMALL} --seed 1 --replicates 4 -o -").out


def test_a_run_that_fails_gives_no_mean(ppca):
    Path("m.toml").write_text(DEATHS.replace(": p", ": time / 10"))
    outcome = ppca("run m.toml --size 99x99 --steps 30 --replicates 3 -o a.csv --ramp p=0:1", status=2)
    assert "there is no mean, since the run with seed" in outcome.err
    assert not list(Path().glob("a.csv*"))


@pytest.mark.parametrize(("size", "has_losses"), [("3x3", True), ("40x40", False)])
def test_the_figure_has_survival_curves_only_if_a_run_lost_a_species(ppca, size, has_losses):
    ppca(f"{SMALL} --size {size} --seed 1 --figure a.svg")
    text = Path("a.svg").read_text()
    for words in ("seed 1, 12 runs: a=0.475", "middle 90%", f"(ppca {__version__})"):
        assert words in text
    assert ("runs that still hold it" in text) == has_losses


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--replicates 0", "--replicates must be a whole number from 1"),
        ("--replicates 2 --threads 1", "give --workers"),
        ("--replicates 2 --whole-history", "--whole-history is for one run"),
        ("--replicates 2 --measure moran", "--measure is for one run"),
        ("--replicates 2 --spacetime a.png", "--spacetime is for one run"),
        ("--replicates 2 -o a.toml", "a.toml would hold one run"),
        ("--replicates 2 --steps 1e12", "keep fewer rows with --every"),
        ("--workers 2", "--workers needs --replicates"),
        ("--scheduler dask.json", "--scheduler needs --replicates"),
    ],
)
def test_what_it_refuses(ppca, options, cause):
    assert cause in ppca(f"run isotropic --steps 5 {options}", status=2).err
