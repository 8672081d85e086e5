"""Rules that use densities, time and counts in two-cell rates, and parameters that follow a schedule."""

import math
import signal

import numpy as np
import pytest

from tests.helpers import interpreter
from tests.helpers.interpreter import moving_rules, random_rules
from tests.models.test_reactions import SIZES, model_of, run_of
from tui_ppca.engine import sequential, stopping
from tui_ppca.engine.sequential import attempts_in
from tui_ppca.errors import Cancelled, InputError
from tui_ppca.models import EXAMPLES, MODELS

MOVING = ["density(s0)", "density(s1)", "time"]


@pytest.mark.parametrize(
    ("name", "changes", "steps", "answers"),
    [
        ("forest-gaps", {"d": 0.05, "delta": 0.1}, 2000, {"tree": (0.528, 0.002)}),
        ("forest-gaps", {"d": 0.01, "delta": 0.1}, 2000, {"tree": (0.9086, 0.0005)}),
        ("forest-gaps", {"d": 0.125, "delta": 0.05}, 2000, {"tree": (0.169, 0.002)}),
        ("arid-vegetation", {"b": 0.4}, 8000, {"plant": (0.540, 0.001)}),
        ("arid-vegetation", {"b": 0.8}, 2000, {"plant": (0.8833, 0.0005)}),
        ("arid-vegetation", {"b": 0.6, "m": 0.1, "g": 0}, 2000, {"plant": (0.7277, 0.0005)}),
        ("sharks-and-fish", {}, 600, {"fish": (0.447, 0.002), "shark": (0.0742, 0.0005)}),
        ("seasons", {}, 1000, {"prey": (0.489, 0.003), "predator": (0.1524, 0.001)}),
        ("seasons", {"swing": 0}, 600, {"prey": (0.3906, 0.003), "predator": (0.2705, 0.001)}),
    ],
)
def test_a_shipped_model_gives_its_known_answer(name, changes, steps, answers):
    """The answers are means over the later half of a run, which two other programs agreed on."""
    run = run_of(EXAMPLES[name], (256, 256), **changes)
    means = dict(zip(run.species, run.series(steps)[steps // 2 :].mean(axis=0), strict=True))
    for species, (answer, margin) in answers.items():
        assert means[species] == pytest.approx(answer, abs=margin)


def test_densities_move_within_a_sequential_step():
    model = model_of("empty alive", "empty -> alive: density(alive)")
    cells = np.zeros((2000, 2000), np.uint8)
    cells[:20] = 1
    logistic = 1 / (1 + 99 * np.exp(-np.arange(1, 6)))
    assert run_of(model, None, cells=cells).series(5)[:, 0] == pytest.approx(logistic, rel=0.008)


@pytest.mark.parametrize(
    ("rate", "integral"),
    [("time", lambda t: t**2 / 2), ("2 * (time - floor(time) < 0.3)", lambda t: 0.6 * t)],
    ids=["rising", "pulsed"],
)
def test_time_moves_within_a_sequential_step(rate, integral):
    model = model_of("empty alive", f"alive -> empty: {rate}", more="start.alive = 1")
    left = run_of(model, (500, 500)).series(2)[:, 0]
    assert left == pytest.approx(np.exp(-integral(np.arange(1, 3))), abs=0.003)


@pytest.mark.parametrize("seed", range(12))
def test_synchronous_rules_that_move_match_the_interpreter_cell_for_cell(seed):
    rules = moving_rules(seed, False, MOVING)
    run = run_of(rules.model(), SIZES[seed % len(SIZES)], seed)
    expected = run.cells.copy()
    for time in range(3):
        expected = interpreter.synchronous_step(rules, expected, seed, time)
    run.advance(3)
    assert run.cells.tolist() == expected.tolist()


@pytest.mark.parametrize("seed", range(16))
def test_two_cell_rates_that_count_match_the_interpreter_cell_for_cell(seed):
    rules = moving_rules(seed, True, [], 3, interpreter.FOUR if seed % 2 else None)
    rules.rules += [((1, 2), (0, 1), "2 / s2 + s0 / 8"), ((2, 0), (2, 2), "s1 / 4")]
    run = run_of(rules.model(), SIZES[seed % len(SIZES)], seed)
    clock = run.model.table(run.params).attempt_rate
    (attempts,) = attempts_in(clock * run.area, seed, 0, 1)
    expected = interpreter.sequential_step(rules, run.cells, seed, 0, attempts, clock)
    run.step(1)
    assert run.cells.tolist() == expected.tolist()


@pytest.mark.parametrize(("seed", "states", "shape"), [(1, 2, (2, 3)), (4, 3, (2, 2))])
def test_a_tiny_lattice_that_uses_densities_follows_the_master_equation(seed, states, shape):
    rules = moving_rules(seed, True, MOVING[:2], states, interpreter.FOUR)
    rules.rules += [((1, 0), (0, 1), "2 / s0"), ((0,), (1,), "6 * density(s1) ** 2"), ((1,), (0,), "1")]
    start = np.arange(math.prod(shape)).reshape(shape) % states
    model = rules.model()
    settings = model.settings(model.parameters.defaults())
    engine = model.engine({"cells": start.astype(np.uint8)})
    runs = 3000
    seen = np.zeros((states, *shape))
    for run_seed in range(runs):
        engine.arrays["cells"][...] = start
        engine.advance(settings, run_seed, 0, 1, 1)
        seen += engine.arrays["cells"] == np.arange(states)[:, None, None]
    assert seen / runs == pytest.approx(interpreter.exact_chances(rules, start), abs=2 / math.sqrt(runs))


def test_threads_do_not_change_a_large_run_that_uses_densities():
    alone, shared = (run_of(EXAMPLES["arid-vegetation"], (2048, 1500)) for _ in range(2))
    shared.threads = 3
    assert np.array_equal(alone.advance(4), shared.advance(4))
    assert np.array_equal(alone.cells, shared.cells)


@pytest.mark.parametrize("name", ["contact", "sharks-and-fish", "seasons"])
def test_the_pieces_of_a_long_step_do_not_change_it(name, monkeypatch):
    whole, pieces = (run_of(EXAMPLES[name], (40, 30)) for _ in range(2))
    rows = whole.advance(3)
    monkeypatch.setattr(sequential, "_READS_PER_PIECE", 1333)
    assert np.array_equal(pieces.advance(3), rows)
    assert np.array_equal(pieces.cells, whole.cells)


def scheduled_models():
    yield MODELS["isotropic"], "c"
    yield MODELS["fox-rabbit"], "p"
    yield from ((EXAMPLES[name], "b") for name in ("arid-vegetation", "predator-prey", "seasons"))
    yield from ((random_rules(seed, sequential=seed % 2).model(), "p") for seed in range(10))


@pytest.mark.parametrize(("model", "key"), list(scheduled_models()))
def test_a_schedule_is_a_loop_of_setting_and_stepping(model, key):
    values = np.array([0.3, 0.3, 0.55, 1.0, 0.0, 0.2, 1e-7, 0.9])
    stepped, scheduled = (run_of(model, (70, 9)) for _ in range(2))
    columns = model.parameters.follow(scheduled.params, key, values)
    rows = scheduled.engine.advance(model.scheduled(scheduled.params, columns), 1, 0, len(values), 1)
    for step, value in enumerate(values):
        stepped.adopt(stepped.resolve({key: value}))
        assert {name: stepped.params[name] for name in columns} == {n: c[step] for n, c in columns.items()}
        assert stepped.advance(1).tolist() == [rows[step].tolist()]
    assert np.array_equal(stepped.cells, scheduled.cells)


@pytest.mark.parametrize("seed", range(8))
def test_an_engine_that_takes_new_values_in_place_runs_as_a_fresh_one(seed):
    model = MODELS["fox-rabbit"] if seed < 2 else random_rules(seed, sequential=False).model()
    run = run_of(model, (70, 9), seed)
    for value in (1.0, 0.5, 1e-7, 0.3, 0.0, 1.0, 0.8):
        run.adopt(run.resolve({"p": value}))
        fresh = model.engine({"cells": run.cells.copy()})
        fresh.advance(model.settings(run.params), seed, run.time, 1, 1)
        run.step(1)
        assert np.array_equal(run.cells, fresh.arrays["cells"])


@pytest.mark.parametrize(
    ("update", "rule", "complaint", "time"),
    [
        ("synchronous", "time / 4", "probability of 1.25, above 1.* time = 5;", 5),
        ("synchronous", "0.3 + 2 * density(alive)", r"above 1.* density\(alive\) = 0.9", 2),
        ("synchronous", "0.1 / (3 - time)", "divides by zero", 3),
        ("sequential", "2.5 - time", "rate of -0.0025, below 0.* time = 2.5025;", 2),
    ],
)
def test_a_chance_that_leaves_its_range_stops_the_run_at_its_last_whole_step(update, rule, complaint, time):
    model = model_of("empty alive", f"empty -> alive: {rule}", update=update, more="start.alive = 0")
    run, kept = (run_of(model) for _ in range(2))
    with pytest.raises(InputError, match=f'line 3: "empty -> alive: .*{complaint}.* stops at step {time}$'):
        run.step(50)
    kept.step(time)
    assert run.time == time
    assert np.array_equal(run.cells, kept.cells)
    assert np.array_equal(run.record(), kept.record())


@pytest.mark.parametrize("update", ["synchronous", "sequential"])
def test_a_rule_may_divide_by_the_density_of_a_species_that_dies_out(update):
    rules = (
        "alive -> empty: 0.5 * density(alive) / density(alive)",
        "empty -> alive: alive * density(alive) / 99",
    )
    run = run_of(model_of("empty alive", *rules, update=update), (9, 9))
    run.step(60)
    assert run.died_out
    assert run.absorbed


def test_a_species_that_time_brings_back_has_not_died_out():
    model = model_of(
        "empty alive", "empty -> alive: time > 5000", "alive -> empty: 1", more="start.alive = 0"
    )
    run = run_of(model, (9, 9))
    run.step(3)
    assert not run.died_out
    assert not run.absorbed


@pytest.fixture(params=["rate", "rate + 0 * time"])
def endless(request):
    """A run whose next step would take hours."""
    rule = f"empty + ant -> ant + empty: {request.param}"
    run = run_of(model_of("empty ant", rule, more="params.rate = 1e-9"), (4000, 4000))
    run.step(1)
    run.adopt(run.resolve({"rate": 10_000}))
    return run


def test_a_long_step_is_given_up_when_asked_and_leaves_the_run_whole(endless):
    before = endless.cells.copy()
    with stopping.when(lambda: True), pytest.raises(Cancelled):
        endless.step(1)
    assert endless.time == 1
    assert np.array_equal(endless.cells, before)


def test_an_interrupt_in_a_long_step_leaves_the_run_whole(endless):
    before = endless.cells.copy()
    with stopping.when(lambda: signal.raise_signal(signal.SIGINT)), pytest.raises(KeyboardInterrupt):
        endless.step(1)
    assert endless.time == 1
    assert np.array_equal(endless.cells, before)


def test_time_scales_are_the_waits_for_the_fastest_and_slowest_rules():
    model = model_of(
        "empty alive", "empty -> alive: k * alive", "alive -> empty: k / 10", more="params.k = 1"
    )
    assert model.time_scales({"k": 0.01, "start_alive": 0.5})[:2] == pytest.approx((25, 1000))
    assert model.time_scales({"k": 0, "start_alive": 0.5}) == (1, 1, (1,))
    seasons = EXAMPLES["seasons"]
    assert seasons.time_scales(seasons.parameters.defaults())[:2] == pytest.approx((1, 8), rel=0.01)
