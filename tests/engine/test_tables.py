"""The kernel for tables gives, cell for cell, what its tables and the draws say."""

import itertools
from collections import namedtuple

import numpy as np
import pytest

from tests.engine.draws import draws
from tui_ppca.engine import tables
from tui_ppca.engine.refilling import TableRules
from tui_ppca.engine.table_layout import Transition, lay_out
from tui_ppca.engine.tables import KernelTable

SEED = 5
TWO, FOUR = [(-1, 0), (0, 1)], [(-1, 0), (0, -1), (0, 1), (1, 0)]
# `chances` has an axis for each counted state, from no neighbours to all.
Change = namedtuple("Change", "source target counted chances")


def table_of(states, offsets, changes, wrap):
    transitions = [
        Transition((each.source,), (each.target,), tuple(sorted(each.counted))) for each in changes
    ]
    layout = lay_out(states, len(offsets), transitions)
    values = [np.zeros(0)]
    for source, _, counted, chances in changes:
        counts = layout.counts[layout.first_case[source] : layout.first_case[source + 1]]
        values.append(np.broadcast_to(chances[tuple(counts[:, counted].T)], len(counts)))
    return TableRules(layout, transitions, offsets, wrap, np.concatenate(values, dtype=float), 1.0)


def square(radius):
    return [each for each in itertools.product(range(-radius, radius + 1), repeat=2) if any(each)]


def slow_step(cells, offsets, transitions, wrap, time):
    (height, width), after, rest = cells.shape, cells.copy(), draws(cells.shape, SEED, time)
    padded = np.pad(cells, 3, "wrap") if wrap else np.pad(cells, 3, constant_values=99)
    around = np.array([padded[3 + down :, 3 + right :][:height, :width] for down, right in offsets])
    for source, target, counted, chances in transitions:
        chance = chances[tuple((around == state).sum(axis=0) for state in counted)]
        interval = np.rint(chance * 2**32).astype(np.int64) * (cells == source)
        after[(rest >= 0) & (rest < interval)] = target
        rest -= interval
    return after


def check(cells, states, offsets, transitions, wrap=True, steps=3):
    engine = tables.TableEngine(states, offsets, cells)
    settings = table_of(states, offsets, transitions, wrap)
    for time, counts in enumerate(engine.advance(settings, SEED, 0, steps, 1)):
        cells = slow_step(cells, offsets, transitions, wrap, time)
        assert counts.tolist() == np.bincount(cells.ravel(), minlength=states)[1:].tolist()
    assert np.array_equal(engine.arrays["cells"], cells)
    return KernelTable(settings).settings


def random_case(seed, states, offsets, digits, depth, values, shape=(23, 150)):
    """With few `values` and many zeros, entries share codes and transitions share subtables."""
    random, transitions = np.random.default_rng(seed), []
    for source, _ in itertools.product(range(states), range(depth)):
        # The rules from one state count at most one state more than any of them does.
        candidates = np.roll(np.arange(states), source)[: digits + 1]
        counted = tuple(
            random.permutation(candidates)[: random.integers(source == 0 and digits, digits + 1)].tolist()
        )
        lengths = (len(offsets) + 1,) * len(counted)
        chances = np.array(random.choice([0, 0, 1, *random.random(values)], lengths) / depth)
        chances[sum(np.indices(lengths)) > len(offsets)] = np.nan
        transitions.append(Change(source, int(random.integers(states)), counted, chances))
    return random.integers(states, size=shape, dtype=np.uint8), states, offsets, transitions


# States, neighbours, counts in a transition, transitions from a state, and different probabilities.
KINDS = [
    (3, TWO, 1, 1, 9),
    (3, FOUR, 1, 1, 9),
    (3, square(1), 2, 1, 2),
    (2, square(1), 2, 1, 2),
    (2, square(1), 1, 1, 2),
    (3, square(1), 2, 2, 200),
    (2, [(3, -3)], 1, 2, 2),
    (5, square(1), 3, 2, 3),
    (9, FOUR, 0, 8, 1),
    (9, FOUR, 5, 2, 50),
    (9, square(3), 1, 3, 50),
    (4, square(2), 3, 1, 50),
    (3, square(3), 1, 1, 50),
    (5, square(2), 1, 1, 50),
    (3, square(3), 2, 2, 2),
]


def check_every_kind():
    for seed, kind in enumerate(KINDS):
        check(*random_case(seed, *kind), wrap=seed % 2 == 0)


@pytest.mark.parametrize("wrap", [True, False])
@pytest.mark.parametrize("kind", range(len(KINDS)))
def test_random_tables(kind, wrap):
    for seed, shape in enumerate([(23, 150), (1, 1), (2, 2), (1, 64), (65, 3), (7, 128)]):
        check(*random_case(seed, *KINDS[kind], shape), wrap)


def test_the_kinds_take_every_shortcut():
    taken = {check(*random_case(seed, *kind), steps=0).shortcut for seed, kind in enumerate(KINDS)}
    assert taken == set(range(len(tables.kernel_rule(2, TWO).shortcuts) + 1))


def test_transitions_that_exclude_each_other_share_a_subtable():
    first, second = np.indices((9, 9))
    transitions = [
        Change(0, 1, (1, 2), 0.5 * (first > second)),
        Change(0, 2, (2, 1), 1.0 * (first > second)),
    ]
    transitions += [
        Change(1, 0, (2,), 1.0 * (first[:, 0] > 3)),
        Change(1, 2, (0, 2), 0.3 * (second <= 3)),
    ]
    assert check(random_case(1, 3, FOUR, 0, 0, 0)[0], 3, square(1), transitions).depth == 1


@pytest.mark.parametrize("depth", [1, 2, 5])
@pytest.mark.parametrize("margin", [0, 1])
def test_the_last_of_32_bits_decides(depth, margin):
    cells = np.zeros((4, 70), np.uint8)
    for draw in draws(cells.shape, SEED)[:, [0, 33, 69]].ravel():
        # The low 16 bits of these are all set, so that rounding them down loses the most.
        intervals = [draw // depth - 2**16 | 0xFFFF] * (depth - 1)
        intervals += [draw + margin - sum(intervals), 2**32 - draw - margin]
        transitions = [Change(0, 1 + n, (0,), np.full(5, each / 2**32)) for n, each in enumerate(intervals)]
        check(cells, 9, FOUR, transitions, steps=1)
        check(cells, 9, FOUR, transitions[:-1], steps=1)


@pytest.mark.parametrize("chance", [0, 1])
def test_never_and_always_are_exact_on_the_widest_rows(chance):
    cells = np.ones((8, 65535), np.uint8)
    assert {0, 0xFFFF} <= set((draws(cells.shape, SEED) >> 16).flat)
    check(cells, 3, FOUR, [Change(1, 2, (1,), np.full(5, chance))], steps=1)


def test_no_transitions_change_nothing():
    check(*random_case(1, 3, FOUR, 0, 0, 0))
