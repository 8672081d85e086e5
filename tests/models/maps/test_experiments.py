"""Sweeps, mean curves and thresholds of models with maps."""

import pickle
import threading
from pathlib import Path

import numpy as np
import pytest

from tests.experiments.thresholds.models import ask
from tui_ppca import Simulation, sweep
from tui_ppca.experiments.sweeps.plan import plan_sweep
from tui_ppca.experiments.sweeps.summary import SweepJob
from tui_ppca.experiments.thresholds import ThresholdSearch
from tui_ppca.experiments.thresholds.habitat import Habitat, habitat_of
from tui_ppca.files.library import find_target
from tui_ppca.models import model_of_text

RULES = """
states = ["empty", "prey"]
rules = ["empty -> prey: b * soil * prey / 4", "prey -> empty: 0.1"]
params = { b = 0.8, lost = 0.3 }
"""
PATCHY = RULES + 'maps.soil = "landscape(2) > lost"'
SOIL = np.linspace(0, 1, 12 * 9).reshape(9, 12)
LINE = "sweep m.toml --vary b=0.5,1 --steps 20 --seed 1 --workers 1 "


@pytest.fixture(autouse=True)
def model(home):
    np.save("soil.npy", SOIL)
    Path("m.toml").write_text(RULES.replace(", lost = 0.3", "") + 'maps.soil = { file = "soil.npy" }')
    Path("patchy.toml").write_text(PATCHY)


def test_a_worker_needs_no_files():
    plan = plan_sweep(find_target("m.toml")[1], [("b", [0.5, 1])], 20, seed=1, burn_in=19)
    sim = Simulation("m.toml", seed=plan.seed_of(1), params={"b": 1})
    sim.step(20)
    sent = pickle.dumps(SweepJob(plan))
    Path("m.toml").unlink()
    Path("soil.npy").unlink()
    assert b"soil.npy" not in sent.replace(sim._run.model.text.encode(), b"")
    mean = pickle.loads(sent)(1, threading.Event()).findings[0]
    assert mean == pytest.approx(sim.history()["prey"][-1])


@pytest.mark.parametrize("workers", [1, 2])
def test_each_replicate_is_the_run_of_its_seed_on_its_own_landscape(workers):
    options = {"size": "16", "seed": 1, "burn_in": 19, "replicates": 3, "workers": workers}
    table = sweep("patchy.toml", {"lost": [0.1, 0.3]}, steps=20, **options)
    landscapes = set()
    for lost, seed, prey in zip(table["lost"], table["seed"], table["prey"], strict=True):
        sim = Simulation("patchy.toml", "16", int(seed), {"lost": lost})
        sim.step(20)
        assert prey == pytest.approx(sim.densities()["prey"])
        landscapes.add(sim.maps["soil"].tobytes())
    assert len(landscapes) == 6


def test_given_cells_are_centred_on_a_raster():
    options = {"cells": [[1, 1]], "maps": {"soil": SOIL.T}}
    table = sweep("m.toml", {"b": [1]}, steps=9, burn_in=8, seed=2, **options)
    sim = Simulation("m.toml", seed=int(table["seed"][0]), params={"b": 1}, **options)
    sim.step(9)
    assert sim.size == (9, 12)
    assert table["prey"][0] == pytest.approx(sim.densities()["prey"])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (
            "--vary size=12x9,16",
            "ppca: the lattice has the size of its rasters, 12×9, so its size cannot vary",
        ),
        ("--size 16", "ppca: the map soil (soil.npy) is 12x9, so the lattice cannot be 16x16"),
    ],
)
def test_a_sweep_of_rasters_has_no_other_size(ppca, options, message):
    assert message in ppca(LINE + options, status=2).err


def test_a_run_whose_rule_leaves_its_range_on_its_ground_fails_and_the_others_are_kept(ppca):
    outcome = ppca(LINE.replace("0.5,1", "0.5,1.005") + "-o -", status=1)
    assert [row.split(",")[0] for row in outcome.out.splitlines()] == ["b", "0.5"]
    assert "The run at b=1.005 with seed" in outcome.err
    assert "line 3: " in outcome.err
    assert "at row 8, column 11, when b = 1.005 and soil = 1" in outcome.err


def test_a_sweep_goes_on_only_with_the_same_rasters(ppca):
    ppca(LINE + "-o runs.csv")
    np.savetxt("same.txt", SOIL)
    assert "2 already done" in ppca(LINE + "-o runs.csv --replicates 2 --map soil=same.txt").err
    table = Path("runs.csv").read_text()
    np.save("soil.npy", SOIL[::-1])
    assert "it differs in maps" in ppca(LINE + "-o runs.csv --replicates 3", status=2).err
    assert Path("runs.csv").read_text() == table


@pytest.mark.parametrize(
    "line",
    [
        "run m.toml --steps 5 --replicates 2",
        "threshold m.toml --vary b=0.1:1 --along start_prey=0.4,0.5 --steps 64",
    ],
)
def test_unfinished_runs_are_not_mixed_with_those_of_another_raster(ppca, monkeypatch, line):
    line += " --seed 1 --workers 1 -o out.csv"
    # The runs are then left behind, as they are after a kill.
    monkeypatch.setattr(Path, "unlink", lambda *_, **__: None)
    for _ in range(2):
        ppca(line)
    np.save("soil.npy", SOIL[::-1])
    assert "an unfinished command that differs in model" in ppca(line, status=2).err


@pytest.mark.parametrize(
    ("lost", "habitat"), [(0, Habitat.CONNECTED), (0.36, Habitat.CONNECTED), (0.45, Habitat.FRAGMENTED)]
)
def test_a_map_cuts_the_lattice_apart_where_percolation_ends(lost, habitat):
    model = model_of_text("patchy", PATCHY)
    assert habitat_of(model, model.parameters.resolve({"lost": lost}), 0) is habitat


def test_a_state_is_not_fixed_if_it_is_left_only_on_middling_ground():
    rules = '["empty -> prey: prey / 5", "prey -> empty: 0.1", "rock -> empty: 0.01 < soil < 0.99"]'
    text = f'states = ["empty", "prey", "rock"]\nrules = {rules}\nstart = {{ prey = 0.2, rock = 0.7 }}\n'
    model = model_of_text("rocks", text + 'maps.soil = "uniform(0, 1)"')
    assert habitat_of(model, model.parameters.defaults(), 0) is Habitat.CONNECTED


def test_half_the_soil_doubles_the_threshold(tmp_path):
    thresholds = []
    for soil in (1, 0.5):
        question = ask(tmp_path, f"{RULES}maps.soil = {soil}", "b", 0.08 / soil, 0.24 / soil, steps=256)
        search = ThresholdSearch(question, lambda: None, with_theories=False)
        search.wait()
        thresholds.append(search.answers[0].threshold * soil)
    assert 0.14 < thresholds[0] < 0.18
    assert thresholds[1] == pytest.approx(thresholds[0], rel=0.03)


def test_a_threshold_on_a_raster_says_that_it_has_one_size(ppca):
    np.save("soil.npy", np.ones((70, 90)))
    out = ppca("threshold m.toml --vary b=0.08:0.24 --steps 256 --seed 1 --workers 1").out
    assert "on 90x70 cells" in out
    assert "the lattice has its rasters' size" in out
