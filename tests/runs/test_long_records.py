"""A record keeps the past of a species that was removed, and a keyframe near the end of a long run."""

import pickle
import re
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from tests.files.test_saves import FIXTURES
from tui_ppca import Simulation
from tui_ppca.files.saves import read_save, write_save
from tui_ppca.runs import timeline
from tui_ppca.runs.run import Run

SAVE = Path("a.toml")
STEPS = 60_000


def through_a_save(simulation):
    simulation.save(SAVE)
    return Simulation.load(SAVE)


def through_a_pickle(simulation):
    return pickle.loads(pickle.dumps(simulation))


def assert_same(simulation, other):
    np.testing.assert_array_equal(simulation.cells, other.cells)
    np.testing.assert_equal(simulation.history(), other.history())
    assert (simulation.time, simulation.params) == (other.time, other.params)


def with_a_predator_removed():
    simulation = Simulation("pursuit", size=(16, 16), seed=2, params={"predators": 2})
    simulation.step(12)
    simulation.set(predators=1)
    simulation.step(8)
    return simulation


@pytest.fixture
def steps_made(monkeypatch):
    """A list that gains the length of each chunk that any run makes. Each step seems to take 0.1 ms."""
    lengths = []
    advance = Run.advance

    def counted(run, steps):
        lengths.append(steps)
        return advance(run, steps)

    monkeypatch.setattr(Run, "advance", counted)
    monkeypatch.setattr(timeline, "perf_counter", lambda: sum(lengths) * 1e-4)
    monkeypatch.setattr("tui_ppca.runs.stepper.MOST_CHUNK_STEPS", 500)
    return lengths


def long_run(steps=STEPS):
    simulation = Simulation("forest-fire", size=(8, 8), seed=1, threads=1)
    for leg in range(steps // 1000):
        simulation.step(1000)
        simulation.set(growth=0.02 + 0.01 * (leg % 3))
    simulation.step(steps % 1000)
    return simulation


@pytest.mark.parametrize("reopened", [through_a_save, through_a_pickle])
def test_the_past_of_a_removed_species_is_kept(reopened):
    original = with_a_predator_removed()
    again = reopened(reopened(original))
    for simulation in (original, again):
        simulation.set(predators=2)
    assert again.history()["predator2"][:12].all()
    assert_same(again, original)


def test_the_future_of_an_added_species_is_kept():
    original = with_a_predator_removed()
    original.set(predators=2)
    original.step(5)
    original.seek(15)
    again = through_a_save(original)
    np.testing.assert_array_equal(again._run.history.rows(25, 3), original._run.history.rows(25, 3))


@pytest.mark.parametrize("reopened", [lambda simulation: simulation, through_a_save, through_a_pickle])
def test_a_step_back_in_a_long_run_replays_little_and_is_exact(reopened, steps_made):
    simulation = reopened(reopened(long_run()))
    for time in (STEPS - 1, STEPS - 1500):
        before = sum(steps_made)
        simulation.seek(time)
        assert sum(steps_made) - before <= 5000
        assert_same(simulation, long_run(time))
    simulation.seek(STEPS)
    simulation.seek(7)
    assert_same(simulation, long_run(7))


def test_the_command_keeps_a_keyframe_only_for_a_long_run(ppca, steps_made):
    ppca("run isotropic --size 8x8 --steps 3000 -o a.toml")
    assert read_save(SAVE).record.keyframe is None
    for _ in range(4):
        ppca("run a.toml --steps 3000 -o a.toml")
        save = read_save(SAVE)
        assert 0 < save.time - save.record.keyframe.time <= 5000


def test_a_save_opens_whole_without_its_keyframe(steps_made):
    long_run(9000).save(SAVE)
    text, deleted = re.subn(r"(?s)\[record\.keyframe\].*?\n(?=\[packed\])", "", SAVE.read_text())
    SAVE.write_text(text)
    with warnings.catch_warnings(action="error"):
        simulation = Simulation.load(SAVE)
    simulation.seek(8999)
    assert deleted == 1
    assert_same(simulation, long_run(8999))


def test_a_start_that_strays_is_noticed_even_after_a_replay_from_the_keyframe(steps_made):
    record = long_run(9000)._timeline.to_record()
    write_save(SAVE, replace(record, start=replace(record.start, seed=2)))
    simulation = Simulation.load(SAVE)
    simulation.seek(8999)
    simulation.seek(9000)
    with pytest.raises(ValueError, match="does not give the cells that were saved"):
        simulation.seek(500)


def test_a_save_with_a_keyframe_and_a_removed_species_still_opens():
    with warnings.catch_warnings(action="error"):
        simulation = Simulation.load(FIXTURES / "format-3" / "keyframe.toml")
    assert simulation._timeline.keyframes
    original = with_a_predator_removed()
    original.step(simulation.time - original.time)
    for each in (simulation, original):
        each.seek(each.time - 1)
        each.set(predators=2)
    assert_same(simulation, original)
