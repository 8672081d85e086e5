"""Decisions are good to all 32 bits of a draw, though only 16 are made in bulk."""

from typing import NamedTuple

import numpy as np
import pytest

from tests.engine.draws import draws as plain_draws
from tui_ppca.engine import cache
from tui_ppca.engine.draws import probability_table
from tui_ppca.engine.lanes import where
from tui_ppca.engine.row_kernel import Rule
from tui_ppca.engine.synchronous import SynchronousEngine


class Settings(NamedTuple):
    table: object
    picks: bool = False
    wrap: bool = True


def decide(cells, draws, settings):
    chances = draws.bernoulli(settings.table, cells[0, 0]) + 2 * draws.bernoulli(settings.table)
    return where(settings.picks != 0, draws.integer_below(cells[0, 0]), chances)


@pytest.fixture
def decided(monkeypatch):
    # The cache would not notice an edit to this file.
    monkeypatch.setattr(cache, "attach", lambda dispatcher: None)

    def step(cells, settings):
        engine = SynchronousEngine(Rule((decide,), Settings), cells)
        engine.advance(settings, 1, 0, 1, 1)
        return engine.arrays["cells"]

    return step


@pytest.mark.parametrize("margin", [0, 1])
def test_bernoulli(decided, margin):
    cells = np.arange(3 * 128, dtype=np.uint8).reshape(3, 128) % 16
    drawn = plain_draws(cells.shape, 1)
    for exact in drawn.reshape(-1, 16) + margin:
        expected = (drawn < exact[cells]) + 2 * (drawn < exact[0])
        assert np.array_equal(decided(cells, Settings(probability_table(*exact / 2**32))), expected)


def test_integer_below(decided):
    counts = np.random.default_rng(1).integers(256, size=(200, 500), dtype=np.uint8)
    drawn = plain_draws(counts.shape, 1)
    assert ((drawn >> 16) * counts >> 16 != drawn * counts >> 32).any()
    assert np.array_equal(decided(counts, Settings(probability_table(), True)), drawn * counts >> 32)
