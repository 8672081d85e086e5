"""A ramp is the run that a loop of `set` and `step` gives."""

import contextlib
import io
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from tests.runs.explorations import KNOBS, begin, go, state
from tui_ppca import Simulation, theory
from tui_ppca.errors import InputError
from tui_ppca.files.saves import Save, write_save
from tui_ppca.models import EXAMPLES, MODELS
from tui_ppca.models.parameters import Number, Whole
from tui_ppca.runs.edits import NewParameters
from tui_ppca.runs.ramps import Ramp, read_ramp
from tui_ppca.runs.stepper import BlowUp
from tui_ppca.theory import from_run

# Its chances add up to more than 1 only in a narrow range of p, around 0.52.
NARROW = """states = ["empty", "grass"]
rules = ["empty -> grass: 0.1", "grass -> empty: 0.5 + 0.6 * (abs(p - 0.52) < 0.003)"]
[params]
p = 0
"""


def table_of(text):
    return pd.read_csv(io.StringIO(text), dtype=str).map(json.loads)


@pytest.mark.parametrize("model", KNOBS)
def test_a_ramp_is_a_loop_of_set_and_step(ppca, model):
    key, (low, high), _ = KNOBS[model]
    line = f"run {model} --size 70x9 --seed 3 --steps 61 --ramp {key}={low}:{high}:{low} -o - -o a.toml"
    table = table_of(ppca(line).out)
    values = np.interp(range(62), [0, 30.5, 61], [low, high, low])
    assert table[key].tolist() == (values.round() if isinstance(low, int) else values).tolist()
    loop = Simulation(model, (70, 9), 3)
    for time, value in enumerate(table[key]):
        loop.step(time - loop.time)
        loop.set(**{key: value})
    ramped = Simulation.load("a.toml")
    assert state(ramped._run) == state(loop._run)
    assert all(table[name].tolist() == column.tolist() for name, column in loop.history().items())
    assert len(ramped._timeline.edits) == 1


def test_two_ramps_of_tied_parameters_are_set_together(ppca):
    line = "run isotropic --size 9x9 --seed 3 --steps 20 --ramp c=0.1:0.2 --ramp A=0.5:0.2 -o - -o a.toml"
    table = table_of(ppca(line).out)
    loop = Simulation("isotropic", (9, 9), 3)
    for row in table.itertuples():
        loop.step(row.time - loop.time)
        loop.set(c=row.c, a=row.a)
    assert state(Simulation.load("a.toml")._run) == state(loop._run)


@pytest.mark.parametrize("name", ["simple", "pair", "mixed"])
def test_a_theory_ramps_as_its_loop_does(name):
    ramped = theory.from_run(name, begin("isotropic").run)
    loop = ramped.copy()
    ramp = read_ramp("c=0.05:0.3", ramped, 20)
    ramp(ramped)
    ramped.step(25)
    for time in range(25):
        loop.change({"c": ramp.value_at(time)})
        loop.step(1)
    assert state(ramped) == state(loop)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("isotropic --ramp c=0.1:1.5", "c must be a number from 0 to 1, not '1.5'"),
        ("isotropic --ramp c=0.1", "needs KEY=FROM:TO"),
        ("isotropic --ramp c=0.1:", "c must be"),
        ("isotropic --ramp d=0:1", "unknown isotropic parameter"),
        ("isotropic --ramp start_prey=0.1:0.2", "only shapes the start"),
        ("isotropic --ramp c=0:1 --ramp C=0:1", "given twice"),
        ("isotropic --ramp c=0:0.6 --ramp a=0:0.6", "the ramp cannot take a to"),
        ("isotropic --ramp c=0:1:0:1:0:1:0:1:0:1:0:1", "at least 11 steps"),
        ("fox-rabbit --ramp edges=closed:wrap", "moves one number"),
        ("wator --ramp starve=1:2.5", "whole number"),
    ],
)
def test_a_bad_ramp_is_refused_before_the_run_begins(ppca, options, cause):
    assert cause in ppca(f"run {options} --size 4x4 --steps 10 -o a.csv", status=2).err
    assert not Path("a.csv").exists()


def test_a_rule_that_fails_between_the_trials_stops_the_run_which_is_kept(ppca):
    Path("narrow.toml").write_text(NARROW)
    told = ppca("run narrow.toml --size 9x9 --steps 100 --ramp p=0:1 -o a.toml -o a.csv", status=2).err
    assert "the ramp cannot go on at step 52" in told
    assert pd.read_csv("a.csv")["time"].tolist() == list(range(53))
    kept = Simulation.load("a.toml")
    with pytest.raises(ValueError, match="at step 52"):
        kept.step()
    kept.set(p=0.2)
    kept.step(5)
    kept.seek(0)
    kept.seek(57)


def test_a_save_from_the_middle_of_a_ramp_goes_on_with_it(ppca):
    whole = ppca("run isotropic --size 9x9 --seed 1 --steps 20 --ramp c=0:0.2 -o - -o a.toml").out
    simulation = Simulation.load("a.toml")
    simulation.seek(8)
    simulation.save("a.toml")
    assert ppca("run a.toml --steps 12 --whole-history -o -").out == whole


def test_the_track_follows_ramps_and_what_ends_them():
    timeline = begin("isotropic")
    timeline.run.step(2)
    timeline.edit(read_ramp("c=0.2:0.4:0.2", timeline.run, 20))
    assert timeline.tracks()["c"].tolist() == [[0, 0.05], [2, 0.05], [2, 0.2], [12, 0.4], [22, 0.2]]
    timeline.run.step(5)
    timeline.edit(NewParameters.of(timeline.run, {"c": 0.1}))
    timeline.run.step(30)
    assert timeline.to_record().tracks()["c"][3:6] == pytest.approx(np.array([[7, 0.3], [7, 0.1], [12, 0.1]]))
    go(timeline, 6)
    assert timeline.run.params["c"] == pytest.approx(0.28)


def test_the_track_of_whole_numbers_has_the_value_of_every_step():
    timeline = begin("wator")
    ramp = read_ramp("starve=2:7:7:0", timeline.run, 90)
    timeline.edit(ramp)
    times = np.arange(91)
    assert np.interp(times, *timeline.tracks()["starve"].T).tolist() == ramp.values_at(times).tolist()


def test_a_death_under_a_ramp_is_told_with_the_value(ppca):
    outcome = ppca("run isotropic --size 9x9 --seed 1 --steps 100 --ramp c=0.1:0.9 -o -")
    table = table_of(outcome.out)
    last_alive = table[table["predator"] > 0].iloc[-1]
    assert f"at step {last_alive.time + 1:.0f}, when c was {last_alive.c:.4g}." in outcome.err


@pytest.mark.parametrize("name", MODELS | EXAMPLES)
def test_a_ramp_of_any_parameter_is_refused_at_once_or_runs_saves_and_replays(name, ppca):
    model = (MODELS | EXAMPLES)[name]
    made = 0
    for knob in model.parameters.knobs(model.parameters.defaults()):
        key = knob.parameter.key
        if not isinstance(knob.parameter, Number):
            continue
        ends = [knob.value + 1] if isinstance(knob.parameter, Whole) else [0.9 * knob.value]
        for end in [*ends, *knob.parameter.span(knob.value)]:
            timeline = Save.of_model(model).timeline(0, (12, 9), 1)
            theories = [from_run(theory, timeline.run) for theory in model.meanfield.theories]
            try:
                ramp = Ramp.checked(timeline.run, key, [knob.value, end, knob.value], 8)
            except InputError:
                continue
            timeline.edit(ramp)
            with contextlib.suppress(BlowUp):
                timeline.run.step(10)
                for mean_field in theories:
                    ramp(mean_field)
                    mean_field.step(10)
            write_save(Path("r.toml"), timeline.to_record())
            loaded = Simulation.load("r.toml")
            loaded.seek(0)
            loaded.seek(timeline.run.time)
            assert np.array_equal(loaded.cells, timeline.run.cells), (key, end)
            made += 1
    assert made


@pytest.mark.parametrize("command", ["run", "meanfield"])
@pytest.mark.parametrize("start", ["--ramp predators=1:2", "--set predators=2 --ramp predators=2:1:2"])
def test_a_ramp_that_changes_the_species_is_refused(ppca, command, start):
    assert "the number of species" in ppca(f"{command} pursuit --steps 100 {start} -o q.csv", status=2).err
    assert not Path("q.csv").exists()


def test_an_autosave_of_version_0_3_with_a_ramp_of_the_species_replays():
    simulation = Simulation.load(Path(__file__).parents[1] / "fixtures/format-3/ramp-of-species.toml")
    saved, cells = simulation.time, simulation.cells
    simulation.seek(0)
    assert simulation.params["predators"] == 1
    simulation.seek(saved)
    assert np.array_equal(simulation.cells, cells)
    simulation.step(100)
    assert list(simulation.densities()) == ["prey", "predator", "predator2"]
