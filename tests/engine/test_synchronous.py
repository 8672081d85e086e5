"""The synchronous engine's copies, and its settings that move between steps."""

import copy
import pickle
from typing import NamedTuple

import numpy as np
import pytest

from tui_ppca.engine import bands, cache
from tui_ppca.engine.jit import inlined
from tui_ppca.engine.lookups import byte_table, look_up
from tui_ppca.engine.row_kernel import Rule
from tui_ppca.engine.synchronous import SynchronousEngine
from tui_ppca.files.library import find_target
from tui_ppca.files.saves import Save
from tui_ppca.models import MODELS
from tui_ppca.models.reactions.model import ReactionModel


@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda engine: pickle.loads(pickle.dumps(engine))])
@pytest.mark.parametrize("model", MODELS)
def test_a_copy_of_an_engine_runs_on_alike_and_apart(model, duplicate):
    run = find_target(model)[1].open((70, 20), 1)
    run.step(3)
    other = duplicate(run.engine)
    expected = run.advance(5)
    assert np.array_equal(other.advance(run.settings, 1, 3, 5, 1)[:, : expected.shape[1]], expected)
    assert np.array_equal(other.arrays["cells"], run.cells)


@pytest.mark.parametrize("radius", [2, 3])
@pytest.mark.parametrize("edges", ["wrap", "closed"])
def test_the_sums_of_a_squares_columns_carry_across_bands_and_seams(monkeypatch, radius, edges):
    monkeypatch.setattr(bands, "LEAST_BAND_BYTES", 100)
    text = f"""
    states = ["a", "b", "c"]
    neighbours = {{ square = {radius} }}
    edges = "{edges}"
    rules = ["a -> b: b / 48", "b -> c: c / 48", "c -> a: a / 48"]
    """
    alone, shared = (Save.of_model(ReactionModel("wide", text)).open((70, 331), 1) for _ in range(2))
    shared.threads = 2
    assert np.array_equal(alone.advance(11), shared.advance(11))
    assert np.array_equal(alone.cells, shared.cells)


class Recolouring(NamedTuple):
    table: object
    wrap: bool = True


def take_from_above(cells, draws, settings):
    return look_up(settings.table, cells[-1, 0])


@inlined
def turn_the_colours(context, step, time, populations):
    table, last_time = context
    for state in range(3):
        table[state] = (state + step + time + populations[0]) % 3
    return time < last_time


@pytest.mark.parametrize("threads", [1, 3])
@pytest.mark.parametrize("made", [0, 5, 8])
def test_settings_are_rewritten_before_each_step(monkeypatch, threads, made):
    # The cache would not notice an edit to this file.
    monkeypatch.setattr(cache, "attach", lambda dispatcher: None)
    monkeypatch.setattr(bands, "LEAST_BAND_BYTES", 1)
    cells = np.random.default_rng(1).integers(3, size=(31, 70), dtype=np.uint8)
    engine = SynchronousEngine(Rule((take_from_above,), Recolouring, before_step=turn_the_colours), cells)
    settings = Recolouring(byte_table([0, 1, 2]))
    populations = np.bincount(cells.ravel())[1:]
    rows = engine.advance_refilling(settings, (settings.table, 10 + made), populations, 1, 10, 8, threads)
    assert len(rows) == made
    for step, row in enumerate(rows):
        cells = (np.roll(cells, 1, axis=0) + (2 * step + 10 + populations[0])) % 3
        populations = np.bincount(cells.ravel())[1:]
        assert row.tolist() == populations.tolist()
    assert np.array_equal(engine.arrays["cells"], cells)
