import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tui_ppca import Simulation
from tui_ppca.runs.extinction import extinction_notice
from tui_ppca.runs.history import MOST_ROWS, RECENT_STEPS, History


def test_the_interface():
    simulation = Simulation("anisotropic", size=(30, 20), seed=1, params={"c": 0.05}, threads=2)
    simulation.step(10)
    assert (simulation.time, simulation.cells.shape, simulation.params["c"]) == (10, (20, 30), 0.05)
    assert simulation.densities() == {
        "prey": (simulation.cells == 1).mean(),
        "predator": (simulation.cells == 2).mean(),
    }
    simulation.cells[:] = 0
    assert simulation.cells.any()


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"model": "isotopic"}, "did you mean isotropic"),
        ({"params": {"dhh": 1}}, "did you mean dh"),
        ({"params": {"bp": math.nan}}, "bp must be a number from 0 to 1"),
        ({"params": {"bp": True}}, "bp must be"),
        ({"params": {"r": 1.5}}, "whole number from 1 to 3"),
        ({"params": {"start_prey": 0.95}}, "add up to 1.05"),
        ({"params": [1]}, "params must map"),
        ({"size": (0, 5)}, "width must be"),
        ({"size": (5, 10**9)}, "32,768"),
        ({"size": 5}, "width and a height"),
        ({"seed": -1}, "seed must be"),
        ({"threads": 0}, "threads must be"),
        ({"cells": [[0, 7]]}, "no state 7"),
        ({"cells": [[0, math.nan]]}, "no state nan"),
        ({"cells": [[0.5]]}, "no state 0.5"),
        ({"cells": [[0], [0, 1]]}, "equal length"),
        ({"cells": [[0, 1]], "size": (1, 1)}, "too small"),
        ({"model": "migration", "params": {"matrix": [[1, 2], [3, 4]]}}, "each must have 3"),
        ({"model": "migration", "params": {"species": ["a", "=1+1"]}}, "species must be"),
        ({"model": "migration", "params": {"rates": [1]}}, "as many"),
        ({"model": "migration", "cells": -np.ones((2, 3, 3))}, "levels from 0"),
    ],
)
def test_bad_input_names_its_cause(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        Simulation(**{"model": "pursuit"} | arguments)


@pytest.mark.parametrize(
    ("before", "changes", "after"),
    [
        ({"a": 0.2, "b": 0.6}, {"c": 0.6}, (0.1, 0.3, 0.6)),
        ({"c": 1}, {"c": 0.2}, (0.4, 0.4, 0.2)),
        ({}, {"a": 0.19, "c": 0.02}, (0.19, 0.79, 0.02)),
    ],
)
def test_the_three_rates_add_up_to_one(before, changes, after):
    simulation = Simulation("isotropic", (2, 2), params=before)
    simulation.set(**changes)
    assert [simulation.params[key] for key in "abc"] == pytest.approx(after)


def test_a_refused_change_changes_nothing():
    simulation = Simulation("isotropic", (2, 2))
    before = simulation.params
    with pytest.raises(ValueError, match=r"a \+ b \+ c must be 1"):
        simulation.set(a=0.5, b=0.1, c=0.1)
    assert simulation.params == before


def test_species_come_and_go():
    simulation = Simulation("migration", (6, 4), 1)
    prey = simulation.cells[0]
    simulation.set(species=3)
    assert (simulation.cells.shape, list(simulation.densities())) == (
        (3, 4, 6),
        ["prey", "predator", "species3"],
    )
    simulation.set(species=["moss"])
    assert (simulation.cells == prey).all()


def test_a_kind_added_with_no_members_has_not_died_out():
    simulation = Simulation("pursuit", (40, 40), 1)
    simulation.step(5)
    simulation.set(predators=2)
    simulation.step(5)
    assert (simulation.densities()["predator2"], extinction_notice(simulation._run)) == (0, "")


def test_a_blow_up_stops_at_the_last_sound_step():
    simulation = Simulation("migration", (4, 4), 1, {"matrix": [[10, 1]], "cap": 1e300})
    with pytest.raises(ValueError, match="blew up") as stop:
        simulation.step(100)
    assert f"step {simulation.time + 1}" in str(stop.value)
    assert simulation.densities()["prey"] == pytest.approx(simulation.cells.mean())
    assert simulation.cells.max() < 1e101


@given(st.lists(st.integers(1, 40_000), min_size=1, max_size=8))
def test_history_is_bounded_and_shows_no_trace_of_chunks(chunks):
    whole, pieces, total = History(np.zeros((1, 2))), History(np.zeros((1, 2))), sum(chunks)
    whole.extend(1, np.arange(1.0, total + 1)[:, None])
    for steps in chunks:
        pieces.extend(pieces.end + 1, pieces.end + np.arange(1.0, steps + 1)[:, None])
    rows = pieces.rows(total, 1)
    assert np.array_equal(rows, whole.rows(total, 1))
    assert len(rows) <= MOST_ROWS
    assert (rows[:, 0] == rows[:, 1]).all()
    assert (np.diff(rows[-RECENT_STEPS:, 0]) == 1).all()


def test_history_takes_no_more_memory_as_a_run_goes_on():
    history = History(np.zeros((1, 3)))
    for _ in range(1000):
        history.extend(history.end + 1, np.ones((4096, 2)))
    assert history._rows.nbytes < 2e6
