"""A long step of `wator` goes in pieces, and can be given up."""

import numpy as np
import pytest

from tui_ppca.engine import base, stopping
from tui_ppca.errors import Cancelled
from tui_ppca.files.library import find_target
from tui_ppca.models.wator import model as wator


def sea():
    return find_target("wator")[1].open((37, 23), 4)


def assert_same_arrays(run, other):
    for name, array in run.engine.arrays.items():
        assert np.array_equal(array, other.engine.arrays[name])


@pytest.mark.parametrize("work", [1, 21, 1000])
def test_pieces_change_nothing(monkeypatch, work):
    whole, in_pieces = sea(), sea()
    expected = whole.advance(6)
    monkeypatch.setattr(wator, "WORK_PER_PIECE", work)
    assert np.array_equal(in_pieces.advance(6), expected)
    assert_same_arrays(in_pieces, whole)


def test_a_step_that_is_given_up_leaves_no_trace(monkeypatch):
    monkeypatch.setattr(wator, "WORK_PER_PIECE", 50)
    monkeypatch.setattr(base, "_GRACE_SECONDS", -1)
    run = sea()
    answers = iter([False] * 25)
    with stopping.when(lambda: next(answers, True)), pytest.raises(Cancelled):
        run.step(1)
    assert run.time == 0
    assert_same_arrays(run, sea())
