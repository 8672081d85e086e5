"""Spreading runs against the lattice's own engine, and searches against published thresholds."""

import numpy as np
import pytest

from tests.experiments.thresholds.models import (
    ALLEE,
    FIRE,
    SCALED_CONTACT,
    SIR,
    SPARSE_FOREST,
    ask,
    maker_for,
)
from tui_ppca.experiments.thresholds import rounds, spreading
from tui_ppca.experiments.thresholds.cases import case_table
from tui_ppca.experiments.thresholds.rounds import NUMBER, OutOfRoom
from tui_ppca.runs.run import Run
from tui_ppca.runs.snapshot import first_snapshot

# Neighbours to one side, counts in two-cell rates, moves, and a state that is a driver but no carrier.
LOPSIDED = """
states = ["grass", "young", "adult", "bare"]
update = "sequential"
neighbours = [[0, 1], [-1, 0], [1, 2]]
rules = [
  "adult + grass -> adult + young: b * (1 + young)",
  "grass + young -> young + bare: 0.7",
  "young -> adult: 1",
  "adult -> bare: 0.5 + adult",
  "bare -> grass: grass / 2",
]
params = { b = 2 }
start = { adult = 0.1 }
"""
SEIR = """
states = ["S", "E", "I", "R"]
rules = ["S -> E: b * I / 4", "E -> I: 0.5", "I -> R: 0.2", "R -> S: fade"]
params = { b = { default = 0.5, max = 1 }, fade = 0.1 }
start = { I = 0.1, R = 0.1 }
"""
HABITAT = """
states = ["empty", "alive", "destroyed"]
rules = ["empty -> alive: b * alive / 4", "alive -> empty: 0.2"]
params = { b = { default = 0.5, max = 1 } }
start = { alive = 0.3, destroyed = 0.2 }
"""


def last_stage(question, workers=1):
    *_, stage = spreading.stages(maker_for(question, workers))
    return stage


@pytest.mark.parametrize(
    ("model", "key", "species", "background", "carriers"),
    [
        ("contact", "lambda", None, ["empty"], {"alive"}),
        ("isotropic", "c", None, ["prey"], {"predator"}),
        ("food-chain", "graze", "grazer", ["grass"], {"grazer"}),
        (SIR, "c", "R", ["S"], {"I"}),
        (SEIR, "b", "I", ["S"], {"E", "I"}),
        (LOPSIDED, "b", "adult", ["grass"], {"young", "adult"}),
        (SPARSE_FOREST, "start_tree", "fire", ["empty", "tree"], {"fire"}),
    ],
)
def test_the_background_and_the_carriers_come_from_the_table(
    tmp_path, model, key, species, background, carriers
):
    table = case_table(ask(tmp_path, model, key, 0.1, 0.9, species=species))
    names = table.model.states
    assert [names[state] for state in table.invader.background] == background
    assert {names[state] for state in table.invader.carriers} == carriers


@pytest.mark.parametrize(
    ("model", "key", "species"),
    [
        ("food-chain", "hunt", None),
        ("fox-rabbit", "p", None),
        ("pursuit", "dh", None),
        (HABITAT, "b", "alive"),
        (SCALED_CONTACT.replace("alive / 4", "density(alive)"), "lambda", None),
    ],
)
def test_where_spreading_does_not_apply(tmp_path, model, key, species):
    assert case_table(ask(tmp_path, model, key, 0.1, 0.9, species=species)) is None


def test_one_individual_that_cannot_breed_leaves_the_question_to_a_full_lattice(tmp_path):
    stages = spreading.stages(maker_for(ask(tmp_path, ALLEE, "death", 0.01, 0.2)))
    with pytest.raises(StopIteration) as ending:
        next(stages)
    assert ending.value.value is False


@pytest.mark.parametrize(
    ("model", "key", "value", "species"), [(LOPSIDED, "b", 2, "adult"), ("isotropic", "c", 0.15, "predator")]
)
def test_runs_grow_as_lone_individuals_do_on_a_full_lattice(tmp_path, model, key, value, species):
    question = ask(tmp_path, model, key, value / 2, value * 2, species=species)
    maker = maker_for(question)
    invader = maker.table.invader
    made = maker.make(value, 8, 40_000)
    steps = round(made.times[-1] * made.unit)
    expected = np.interp(steps, made.times * made.unit, made.totals[:, NUMBER] / made.runs)

    cells = np.full((1024, 1024), invader.background[0], np.uint8)
    cells[::32, ::32] = invader.first_state
    run = Run(first_snapshot(question.model, question.params(value), seed=1, cells=cells))
    run.step(min(steps, int(made.times[-1] * made.unit)))
    numbers = np.isin(np.roll(run.cells, 16, (0, 1)), list(invader.carriers))
    numbers = numbers.reshape(32, 32, 32, 32).sum(axis=(1, 3))
    assert numbers.mean() == pytest.approx(expected, abs=4 * numbers.std() / 32)


def test_scores_give_the_derivative_by_the_parameter(tmp_path):
    # After one step a fire has 4p cells, whether p is the chance of catching or of there being a tree.
    for model, key in ((FIRE, "p"), (SPARSE_FOREST, "start_tree")):
        made = maker_for(ask(tmp_path, model, key, 0.2, 0.8)).make(0.4, 0, 50_000)
        assert made.totals[0, NUMBER] / made.runs == pytest.approx(1.6, rel=0.01)
        assert made.sensitivities[0, NUMBER] == pytest.approx(1 / 0.4, rel=0.05)
    maker = maker_for(ask(tmp_path, "contact", "lambda", 1, 3))
    below, at, above = (maker.make(value, 16, 50_000) for value in (1.5, 1.6, 1.7))
    sensitivities = np.log(above.totals[-1] / below.totals[-1]) / 0.2
    assert at.sensitivities[-1] == pytest.approx(sensitivities, rel=0.15)


def test_runs_never_feel_the_edge(tmp_path, monkeypatch):
    question = ask(tmp_path, FIRE, "p", 0.2, 0.8)
    roomy = maker_for(question).make(0.6, 20, 256)
    monkeypatch.setattr(rounds, "_FIRST_ROOM", 2)
    assert (maker_for(question, workers=3).make(0.6, 20, 256).sums == roomy.sums).all()
    monkeypatch.setattr(rounds, "_MOST_ARENA_BYTES", 1000)
    with pytest.raises(OutOfRoom):
        maker_for(question).make(0.6, 20, 256)


def test_a_fire_that_burns_out(tmp_path):
    stage = last_stage(ask(tmp_path, FIRE, "p", 0.2, 0.9, steps=64))
    assert stage.answer.low < 0.5 < stage.answer.high < stage.answer.low + 0.02
    assert not stage.answer.dies_above
    assert "Cells are used up" in stage.account
    assert stage.point.delta.value == pytest.approx(0.092, abs=0.04)
    assert stage.point.eta.value == pytest.approx(0.586, abs=0.1)


def test_the_unit_of_time_changes_nothing(tmp_path):
    slow, fast = (
        last_stage(ask(tmp_path, SCALED_CONTACT, "lambda", 1, 3, steps=64, fixed={"k": k}))
        for k in (0.01, 100)
    )
    assert slow.answer == fast.answer
    assert slow.answer.low < 1.64877 < slow.answer.high < 1.68
    assert "Cells can be taken again" in slow.account
    assert slow.point.delta.value == pytest.approx(0.4505, abs=0.08)


def test_a_range_in_which_it_always_spreads(tmp_path):
    answer = last_stage(ask(tmp_path, FIRE, "p", 0.7, 1)).answer
    assert answer.words() == "no threshold in the range: it lasts at all 9 values tried"
