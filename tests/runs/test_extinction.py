"""A species has died out once nothing that is left can ever make it."""

import pickle
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from tui_ppca import Simulation, sweep
from tui_ppca.runs.extinction import extinction_notice
from tui_ppca.runs.ramps import Ramp
from tui_ppca.runs.run import Run

STAGES = """
states = ["empty", "young", "adult"]
update = "sequential"
rules = ["empty -> young: b * adult / 4", "young -> adult: 1", "young -> empty: 0.2", "adult -> empty: 1"]
params = { b = 1 }
"""
# The exposed and the ill make each other, and the others go on changing without them.
EPIDEMIC = """
states = ["S", "E", "I", "R"]
rules = ["S -> E: b * I / 4", "E -> I: 0.5", "I -> R: 0.6", "R -> S: 0.01"]
params = { b = 0.3 }
start = { E = 0.02, I = 0.02, R = 0.3 }
"""
IMMIGRANTS = """
states = ["empty", "egg", "bird"]
rules = ["empty -> egg: arrival", "egg -> bird: 0.5", "bird -> empty: 0.9"]
params = { arrival = 0.00005 }
"""


def started(text, **options):
    Path("m.toml").write_text(text)
    return Simulation("m.toml", **{"size": (16, 16), "seed": 1} | options)


def step_after_last_seen(simulation, name):
    return int(np.flatnonzero(simulation.history()[name])[-1]) + 1


@pytest.mark.parametrize(("text", "b"), [(STAGES, 1), (STAGES, 1.6), (EPIDEMIC, 0.3), (EPIDEMIC, 0.7)])
@pytest.mark.parametrize("seed", range(4))
def test_each_stage_dies_out_at_the_step_from_which_it_is_absent_whatever_the_chunks(text, b, seed):
    at_once = started(text, seed=seed, params={"b": b})
    at_once.step(300)
    names = list(at_once.densities())[:2]
    expected = {species: step_after_last_seen(at_once, name) for species, name in enumerate(names)}
    assert {species: at_once._run.died_out[species] for species in expected} == expected

    singly = started(text, seed=seed, params={"b": b})
    for time in range(300):
        assert (0 in singly._run.died_out) == (time >= max(expected.values()))
        singly.step()
        if time == min(expected.values()):
            singly.save("between.toml")
            singly = pickle.loads(pickle.dumps(Simulation.load("between.toml")))
    assert singly._run.died_out == at_once._run.died_out
    singly.seek(1)
    singly.seek(300)
    assert singly._run.died_out == at_once._run.died_out


def test_a_sweep_and_the_notice_give_those_steps():
    started(STAGES)
    table = sweep("m.toml", {"b": [0.5, 1, 5]}, steps=400, size=(16, 16), seed=1, workers=1)
    assert np.isnan(table["young_extinct"]).tolist() == [False, False, True]
    for row in (0, 1):
        alone = started(STAGES, seed=int(table["seed"][row]), params={"b": table["b"][row]})
        alone.step(400)
        for name in ("young", "adult"):
            step = step_after_last_seen(alone, name)
            assert table[f"{name}_extinct"][row] == step
            assert f"{name} died out at step {step}." in extinction_notice(alone._run)


def test_a_save_that_does_not_list_an_absent_species_has_the_step_in_its_history():
    simulation = started(STAGES)
    simulation.step(100)
    unlisted = replace(simulation._run.snapshot(), absent_since={})
    assert Run(unlisted).died_out == simulation._run.died_out != {}


def test_a_species_that_can_arrive_dies_out_only_when_that_stops_and_at_its_last_absence():
    simulation = started(IMMIGRANTS)
    simulation.step(500)
    assert simulation.history()["bird"][100:].any()
    assert not any(simulation.densities().values())
    assert simulation._run.died_out == {}
    simulation.set(arrival=0)
    assert simulation._run.died_out[1] == step_after_last_seen(simulation, "bird") < 500


def test_a_species_that_a_ramp_will_bring_back_has_not_died_out():
    simulation = started(IMMIGRANTS, params={"arrival": 0})
    simulation.step(50)
    run = simulation._run
    assert set(run.died_out) == {0, 1}
    Ramp.checked(run, "arrival", [0, 0, 0.1, 0], 90)(run)
    run.step(10)
    assert run.died_out == {}
    run.step(200)
    assert run.died_out[1] == step_after_last_seen(simulation, "bird") > 110


def test_the_hodgepodge_machine_dies_out_when_all_are_healthy():
    cells = np.zeros((8, 8), int)
    cells[3, 3] = 1
    simulation = Simulation("hodgepodge", cells=cells)
    assert simulation._run.died_out == {}
    simulation.step(20)
    steps = [step_after_last_seen(simulation, name) for name in ("infected", "ill")]
    assert simulation._run.died_out == dict(enumerate(steps))
