"""Lattices of model files, against a slow interpreter and known answers."""

import hashlib
import math
import pickle

import numpy as np
import pytest

from tests.helpers import interpreter
from tests.helpers.interpreter import random_rules
from tui_ppca.engine.sequential import attempts_in
from tui_ppca.files.library import presets
from tui_ppca.files.saves import Save
from tui_ppca.models import EXAMPLES, MODELS, SHIPPED
from tui_ppca.models.reactions.model import ReactionModel

SIZES = [(70, 3), (9, 11), (1, 1), (2, 5), (13, 8), (6, 1)]
# Users' results depend on these. Never update one to make a change pass.
PINNED = {
    "predator-prey": "74514ecd3719c6e2",
    "rock-paper-scissors": "9bba998b4b6bf865",
    "food-chain": "64ed242f08dc5f36",
    "forest-fire": "c0161802378ae5a5",
    "contact": "cbda1fa7daac5845",
    "forest-gaps": "4ad51301880777a6",
    "arid-vegetation": "56cd119528c1167e",
    "sharks-and-fish": "1ad2e172907d5b57",
    "seasons": "2be732965100d157",
    "reserve": "48e5078b2a270c4e",
    "host-parasitoid": "32762bad278ae32a",
    "plankton": "bd178c96a44e1ee0",
    "turing-spots": "15fee63f1ef87622",
    "banded-vegetation": "85600712fa9a4bd0",
    "wolf-sheep": "42fca4b340141ffe",
    "evolving-wolves": "34acac53c6830bdf",
}


def run_of(model, size=(64, 64), seed=1, cells=None, **changes):
    return Save.of_model(model).open(size, seed, changes, cells)


def model_of(states, *rules, update="sequential", more=""):
    return ReactionModel(
        "m", f"states = {states.split()}\nupdate = '{update}'\nrules = {list(rules)}\n{more}"
    )


@pytest.mark.parametrize("seed", range(24))
def test_random_synchronous_rules_match_the_interpreter_cell_for_cell(seed):
    rules = random_rules(seed, sequential=False)
    run = run_of(rules.model(), SIZES[seed % len(SIZES)], seed)
    for time in range(2):
        expected = interpreter.synchronous_step(rules, run.cells, seed, time)
        run.step(1)
        assert run.cells.tolist() == expected.tolist()
        assert run.populations.tolist() == run.census().tolist()


@pytest.mark.parametrize(
    ("seed", "offsets"),
    [
        *((seed, None) for seed in range(24)),
        *((seed, [(-1, -1), (-1, 1), (1, -1), (1, 1)]) for seed in (0, 1, 4, 7)),
    ],
)
def test_random_sequential_rules_match_the_interpreter_cell_for_cell(seed, offsets):
    rules = random_rules(seed, sequential=True, offsets=offsets)
    run = run_of(rules.model(), SIZES[seed % len(SIZES)], seed)
    clock = run.model.table(run.params).attempt_rate
    for time, attempts in enumerate(attempts_in(clock * run.area, seed, 0, 2)):
        expected = interpreter.sequential_step(rules, run.cells, seed, time, attempts, clock)
        run.step(1)
        assert run.cells.tolist() == expected.tolist()
        assert run.populations.tolist() == run.census().tolist()


@pytest.mark.parametrize(("seed", "states", "shape"), [(1, 2, (2, 3)), (4, 3, (2, 2)), (9, 3, (1, 3))])
def test_a_tiny_lattice_follows_the_master_equation(seed, states, shape):
    rules = random_rules(seed, True, states, interpreter.FOUR)
    rules.rules += [((1, 0), (0, 1), "2"), ((1,), (0,), "s0 / 5")]
    start, model, runs = np.arange(math.prod(shape)).reshape(shape) % states, rules.model(), 3000
    settings, seen = model.settings(model.parameters.defaults()), np.zeros((states, *shape))
    for run_seed in range(runs):
        engine = model.engine({"cells": start.astype(np.uint8)})
        engine.advance(settings, run_seed, 0, 1, 1)
        seen += engine.arrays["cells"] == np.arange(states)[:, None, None]
    assert seen / runs == pytest.approx(interpreter.exact_chances(rules, start), abs=2 / math.sqrt(runs))


@pytest.mark.parametrize("mean", [0.01, 3, 1e6])
def test_the_ticks_of_a_step_are_poisson(mean):
    attempts = attempts_in(mean, 1, 0, 200_000)
    assert attempts.mean() == pytest.approx(mean, abs=4 * math.sqrt(mean / len(attempts)))
    assert attempts.var() == pytest.approx(mean, rel=0.1 if mean < 1 else 0.02)


@pytest.mark.parametrize("rate", [0, 0.01, 0.3, 2.5])
def test_death_alone_is_exponential(rate):
    model = model_of("empty alive", "alive -> empty: r", more="params.r = 1\nstart.alive = 1")
    left = run_of(model, (500, 500), r=rate).series(3)[:, 0]
    assert left == pytest.approx(np.exp(-rate * np.arange(1, 4)), abs=0.003)


def test_the_contact_process_has_its_threshold_in_either_spelling():
    pairs = model_of(
        "empty alive", "alive + empty -> alive + alive: lambda", "alive -> empty: 1", more="params.lambda = 2"
    )
    rests = []
    for model in (EXAMPLES["contact"], pairs):
        assert run_of(model, **{"lambda": 1.55}).series(1000)[-1, 0] == 0
        assert run_of(model, **{"lambda": 1.75}).series(1000)[-1, 0] > 0.05
        # Far from the threshold, where a mean settles quickly.
        rests.append(run_of(model, (200, 200), **{"lambda": 2.5}).series(150)[50:].mean())
    assert rests[0] == pytest.approx(rests[1], abs=0.003)


@pytest.mark.parametrize(("c", "survives"), [(0.17, True), (0.195, False)])
def test_predators_die_out_above_the_known_rate(c, survives):
    run = run_of(EXAMPLES["predator-prey"], (128, 128), a=(1 - c) / 2, b=(1 - c) / 2, c=c)
    assert run.series(3000)[-1].all() == survives


def test_the_template_rests_where_chouca_does():
    model = ReactionModel("first", (SHIPPED / "template.toml").read_text())
    assert run_of(model, (256, 256)).series(3000)[1000:].mean(axis=0) == pytest.approx(
        (0.1525, 0.2913), abs=0.003
    )


def test_movement_keeps_every_animal_inside_closed_edges():
    model = model_of(
        "empty ant", "ant + empty -> empty + ant: 3", more="edges = 'closed'\nneighbours = [[0, 1]]"
    )
    run = run_of(model, (12, 5))
    by_row = run.cells.sum(axis=1)
    run.step(100)
    assert run.cells.tolist() == [[0] * (12 - count) + [1] * count for count in by_row.tolist()]


def test_life_is_a_model_file():
    rules = "dead -> alive: alive == 3", "alive -> dead: not 2 <= alive <= 3"
    glider = np.pad([[0, 1, 0], [0, 0, 1], [1, 1, 1]], 3)
    run = run_of(
        model_of("dead alive", *rules, update="synchronous", more="neighbours = 'eight'"), None, cells=glider
    )
    run.step(4)
    assert run.cells.tolist() == np.roll(glider, (1, 1), (0, 1)).tolist()


@pytest.mark.parametrize("name", EXAMPLES)
def test_a_seed_gives_one_run_whatever_the_threads_and_chunks(name):
    whole, pieces = (run_of(EXAMPLES[name], (67, 31), 2026) for _ in range(2))
    pieces.threads = 3
    assert np.array_equal(whole.advance(30), np.concatenate([pieces.advance(steps) for steps in (1, 7, 22)]))
    assert hashlib.sha256(pieces.cells.tobytes()).hexdigest()[:16] == PINNED[name]


def test_each_example_has_a_preset():
    assert {save.model.name for save in presets().values()} >= set(EXAMPLES)


def test_a_model_is_pickled_by_content():
    model = model_of("empty alive", "alive -> empty: 1")
    for each in (model, *MODELS.values()):
        assert pickle.loads(pickle.dumps(each)) == each
    assert model != model_of("empty alive", "alive -> empty: 2")


def absorbing(model, **changes):
    """The states that never change once they fill the lattice."""
    params, filled = model.parameters.resolve(changes), np.eye(len(model.states))[:, 1:]
    return tuple(state for state, full in enumerate(filled) if model.extinction.absorbed(params, full))


def test_endings_follow_from_the_rules():
    fire, prey = EXAMPLES["forest-fire"], EXAMPLES["predator-prey"]
    assert (absorbing(fire), absorbing(fire, lightning=0)) == ((), (1,))
    no_fire = np.array([0.5, 0])
    assert fire.extinction.lost(fire.parameters.defaults(), no_fire) == set()
    assert fire.extinction.lost(fire.parameters.resolve({"lightning": 0}), no_fire) == {1}
    assert absorbing(prey) == (0, 1)
    epidemic = model_of("S I R", "S -> I: I", "I -> R: 1")
    assert epidemic.extinction.absorbed(epidemic.parameters.defaults(), np.array([0, 0.7]))
    assert not epidemic.extinction.absorbed(epidemic.parameters.defaults(), np.array([1e-9, 0.7]))
    lonely = "empty alive", "alive -> empty: alive < 4"
    for edges, states in (("wrap", (0, 1)), ("closed", (0,))):
        model = model_of(*lonely, more=f"edges = '{edges}'")
        assert absorbing(model) == states


def test_an_edit_keeps_what_the_user_set_unless_its_default_changed():
    before = model_of("e x", "e -> x: a + b + c", more="[params]\na = 1\nb = 1\nc = 1\nd = 1")
    after = model_of("e x y", "e -> x: a + b - c", more="[params]\na = 1\nb = 2\nc = 1\n[start]\nx = 0.1")
    carried = after.parameters.carry(
        before.parameters, before.parameters.resolve({"a": 5, "b": 5, "c": 9, "d": 5})
    )
    assert carried == {"a": 5, "b": 2, "c": 1, "start_x": 0.1, "start_y": 0}
