"""A save holds the whole run, and every step of it comes back."""

import copy
import hashlib
import os
import pickle
import random
import re
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.files.test_saves import FIXTURES, edit
from tests.runs.explorations import DEEDS, KNOBS, begin, explore, go, state
from tui_ppca import Simulation
from tui_ppca.errors import InputError
from tui_ppca.files import records
from tui_ppca.files.attachments import Attachment
from tui_ppca.files.headings import read_heading, rename_save
from tui_ppca.files.library import find_target
from tui_ppca.files.packing import pack_json
from tui_ppca.files.saves import attach_run, attached_run, read_save, write_save
from tui_ppca.files.view import View
from tui_ppca.models import EXAMPLES, MODELS
from tui_ppca.runs.edits import NewParameters
from tui_ppca.runs.snapshot import Change, ChangeLog
from tui_ppca.runs.stepper import Stepper

SAVE = Path("a.toml")


def explored(model="isotropic"):
    """Return a run to step 30, with a change at step 10."""
    simulation = Simulation(model, (20, 10), 7)
    simulation.step(10)
    simulation.set(**KNOBS[model][2])
    simulation.step(20)
    return simulation


@pytest.mark.parametrize("model", KNOBS)
@pytest.mark.parametrize("seed", range(3))
def test_every_step_comes_back_after_any_number_of_saves_and_branches(model, seed):
    chance = random.Random(seed)
    timeline = begin(model, cells=begin(model).run.cells[..., ::-1] if seed == 2 else None)
    states = {}
    for _ in range(3):
        now = timeline.run.time
        states = {time: each for time, each in states.items() if time < now}
        states |= explore(timeline, model, ["step", *chance.choices(DEEDS, k=8)], chance)
        for _ in range(2):
            go(timeline, chance.choice(list(states)))
            write_save(SAVE, timeline.to_record())
            timeline = read_save(SAVE).timeline(chance.choice([0, 10**6]))
            assert (timeline.start, timeline.end) == (0, max(states))
            assert state(timeline.run)[:3] == states[timeline.run.time][:3]
        for time in [0, max(states), *chance.choices(list(states), k=4)]:
            go(timeline, time)
            assert state(timeline.run) == states[time]


def test_loading_replays_nothing(monkeypatch):
    simulation = explored()
    simulation.save(SAVE)
    monkeypatch.setattr(Stepper, "advance", None)
    assert np.array_equal(Simulation.load(SAVE).cells, simulation.cells)


@pytest.mark.parametrize("branch", [lambda run: run.step(), lambda run: run.set(c=0.2)])
def test_going_on_from_the_past_starts_a_branch(branch):
    simulation = explored()
    simulation.seek(5)
    simulation.step(0)
    simulation.set(c=simulation.params["c"])
    simulation.seek(30)
    simulation.seek(5)
    branch(simulation)
    with pytest.raises(ValueError, match=f"from 0 to {simulation.time}, not 30"):
        simulation.seek(30)
    straight = Simulation("isotropic", (20, 10), 7)
    straight.step(5)
    branch(straight)
    for each in (simulation, straight):
        each.step(20)
    assert state(simulation._run) == state(straight._run)


def test_the_history_of_an_early_step_of_a_long_run_has_every_step():
    simulation = Simulation("hodgepodge", (8, 4), 1)
    simulation.step(1001)
    early = simulation.history()
    simulation.step(40_000)
    simulation.seek(1001)
    simulation.save(SAVE)
    for each in (simulation, Simulation.load(SAVE)):
        assert all(np.array_equal(each.history()[name], early[name]) for name in early)


def test_an_older_save_begins_at_its_moment():
    simulation = Simulation.load(FIXTURES / "format-1" / "wator.toml")
    first = simulation.cells
    simulation.step(5)
    simulation.save(SAVE)
    loaded = Simulation.load(SAVE)
    loaded.seek(30)
    assert np.array_equal(loaded.cells, first)
    assert len(loaded.history()["time"]) == 31
    with pytest.raises(ValueError, match="from 30 to 35"):
        loaded.seek(29)


def test_a_seed_or_a_value_edited_by_hand_acts_from_the_saved_step_on():
    original = explored()
    original.save(SAVE)
    edit(SAVE, "seed = 7", "seed = 8")
    edit(SAVE, r"\nc = .*\n", "\nc = 0.25\n")
    loaded = Simulation.load(SAVE)
    loaded.step(5)
    last = loaded.cells
    for each in (loaded, original):
        each.seek(20)
    assert (loaded.seed, loaded.params, loaded.cells.tolist()) == (
        7,
        original.params,
        original.cells.tolist(),
    )
    loaded.seek(35)
    assert (loaded.seed, loaded.params["c"], loaded.cells.tolist()) == (8, 0.25, last.tolist())


def test_a_list_of_changes_that_was_edited_is_not_replayed_and_says_so():
    original = explored()
    original.save(SAVE)
    edit(SAVE, "time=10,", "time=12,")
    with pytest.warns(UserWarning, match="list of changes was edited"):
        loaded = Simulation.load(SAVE)
    loaded.seek(0)
    loaded.seek(30)
    assert state(loaded._run) == state(original._run)


def test_a_species_that_was_removed_and_added_again_is_no_mismatch():
    simulation = Simulation("migration", (5, 4), 1, {"species": 3})
    first = simulation.cells
    for species in (2, 3):
        simulation.step(3)
        simulation.set(species=species)
        simulation.save(SAVE)
        simulation = Simulation.load(SAVE)
    simulation.seek(0)
    assert np.array_equal(simulation.cells, first)
    simulation.seek(6)


def _with_other_edit(record):
    return replace(record, edits=((10, NewParameters({"c": 0.3})),))


def _with_impossible_edit(record):
    return replace(record, edits=((10, NewParameters({"c": 7})),))


def _with_other_cells(record):
    return replace(
        record, moment=replace(record.moment, arrays={"cells": record.moment.arrays["cells"][::-1]})
    )


def _with_other_seed(record):
    return replace(record, start=replace(record.start, seed=8))


@pytest.mark.parametrize(
    "falsify", [_with_other_edit, _with_impossible_edit, _with_other_cells, _with_other_seed]
)
def test_a_replay_that_strays_says_so_and_keeps_the_saved_cells(falsify):
    write_save(SAVE, falsify(explored()._timeline.to_record()))
    loaded = Simulation.load(SAVE)
    saved = state(loaded._run)

    def go_back_and_forth():
        loaded.seek(0)
        loaded.seek(30)

    with pytest.raises(ValueError, match="does not give the cells that were saved at step 30"):
        go_back_and_forth()
    assert state(loaded._run) == saved
    loaded.step(3)
    loaded.save(SAVE)
    again = Simulation.load(SAVE)
    again.seek(30)
    assert state(again._run) == saved


def _course(**fields):
    sound = {"end": 30, "edits": [], "start": "moment"}
    return f"course = '''\n{pack_json(sound | fields).decode()}'''"


COURSE = r"course = '''[^']*'''"


@pytest.mark.parametrize(
    ("pattern", "replacement", "cause"),
    [
        (r"(course = '''\n.{20}).{4}", r"\1AAAA", "fails its checksum"),
        ("course = '''", "course = ", "not valid TOML"),
        (COURSE, _course(start="cells"), "lacks the cells"),
        (COURSE, _course(end=3), "its last step must be"),
        (COURSE, _course(end=10**15), "was altered"),
        (COURSE, _course(edits=[[30, "eval", "1"]]), "unknown kind 'eval'"),
        (COURSE, _course(edits=[[30, "set", {"z": 1}]]), "no parameter 'z'"),
        (COURSE, _course(edits=[[30, "paint", 0, 1, [[0, 0], [10**9, 0]]]]), "a painted cell must be"),
        (COURSE, _course(edits=[[30, "ramp", "c", [0, "x"], 30, 5]]), "was altered"),
        (COURSE, _course(edits=[[30, "seed", 1]] * 11), "past the limit of 10 edits"),
        (COURSE, _course(padding=" " * 10**6), "would unpack past"),
    ],
    ids=range(11),
)
def test_a_damaged_record_is_named_and_the_moment_still_opens(pattern, replacement, cause, monkeypatch, ppca):
    monkeypatch.setattr(records, "MOST_EDITS", 10)
    monkeypatch.setattr(records, "MOST_RECORD_BYTES", 10**5)
    simulation = explored()
    simulation.save(SAVE)
    edit(SAVE, pattern, replacement)
    with pytest.warns(UserWarning, match=f"rewinding stops at the saved step, 30: .*{cause}"):
        loaded = Simulation.load(SAVE)
    assert state(loaded._run) == state(simulation._run)
    with pytest.raises(ValueError, match=f"from 30 to 30, not 0; .*{cause}"):
        loaded.seek(0)
    assert cause in ppca("run a.toml --steps 1").err


@pytest.mark.parametrize("model", ["anisotropic", "migration", "contact"])
def test_an_edit_takes_under_100_bytes(model):
    key, (low, high), _ = KNOBS[model]
    sizes = []
    for values in ([], np.random.default_rng(1).uniform(low, high, 100).round(6)):
        simulation = Simulation(model, (2, 2), 1)
        for value in values:
            simulation.step()
            simulation.set(**{key: value})
        simulation.step(100 - simulation.time)
        simulation.save(SAVE)
        sizes.append(SAVE.stat().st_size)
    assert (sizes[1] - sizes[0]) / 100 < 100


def digest_of_every_step(simulation, last):
    digest = hashlib.sha256()
    for time in range(last + 1):
        simulation.seek(time)
        digest.update(simulation.cells.tobytes())
    return digest.hexdigest()[:16]


# The saved step, the furthest one, and the digest.
FORMAT_3 = {"every-edit": (10, 21, "4c898aa3d2d9c104"), "given-cells": (7, 14, "07b0aefe0d44bf1d")}


@pytest.mark.parametrize("name", FORMAT_3)
def test_format_3_still_opens_with_every_step(name):
    time, end, digest = FORMAT_3[name]
    with warnings.catch_warnings(action="error"):
        simulation = Simulation.load(FIXTURES / "format-3" / f"{name}.toml")
    assert simulation.time == time
    assert digest_of_every_step(simulation, end) == digest


def test_attachments_come_back_and_are_carried_along(ppca):
    twin = explored("wator")
    attachments = [attach_run("twin", twin._timeline.to_record(), {"deed": "it's é"}, "a note")]
    attachments.append(Attachment.of("sweep", b"a,b\n1,2\n", {"done": None}))
    write_save(SAVE, explored()._timeline.to_record(), attachments=attachments)
    ppca("run a.toml --steps 1 -o a.toml")
    Simulation.load(SAVE).save(SAVE)
    run, sweep = read_save(SAVE).attachments
    assert (run.facts, sweep.facts, sweep.content()) == ({"deed": "it's é"}, {"done": None}, b"a,b\n1,2\n")
    assert state(attached_run(run).open()) == state(twin._run)
    edit(SAVE, "facts = .*", "facts = 1")
    save = read_save(SAVE)
    assert (save.attachments, len(save.damage), save.record.start.time) == ((sweep,), 1, 0)


@pytest.mark.parametrize("resave", [str, lambda text: re.sub("note = .*", "Note='old'", text)])
def test_renaming_changes_the_name_and_the_note_and_nothing_else(resave):
    simulation = explored()
    simulation.save(SAVE, "old")
    SAVE.write_text(resave(SAVE.read_text()))
    os.utime(SAVE, (5, 5))
    rename_save(SAVE, Path("b.toml"), 'two\nlines \\1 "é"')
    heading = read_heading(Path("b.toml"))
    assert (heading.model, heading.time, heading.written) == ("isotropic", 30, 5)
    assert (heading.note, SAVE.exists()) == ('two\nlines \\1 "é"', False)
    assert state(Simulation.load("b.toml")._run) == state(simulation._run)


def test_a_heading_of_what_is_no_save_is_refused():
    SAVE.write_text("format = 3\ntime = 4\n")
    with pytest.raises(InputError, match="no model line"):
        read_heading(SAVE)


@pytest.mark.parametrize("model", [*MODELS, *EXAMPLES, "mine.toml"])
@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda run: pickle.loads(pickle.dumps(run))])
def test_a_copy_runs_on_like_the_original(model, duplicate):
    Path("mine.toml").write_text(EXAMPLES["contact"].text + "\n")
    original = Simulation(model, (20, 10), 7, threads=1)
    original.step(6)
    original.seek(3)
    Path("mine.toml").unlink()
    other = duplicate(original)
    for each in (original, other):
        each.seek(6)
        each.step(5)
    assert (state(other._run), other._run.threads) == (state(original._run), 1)
    other.seek(0)
    assert original.time == 11


@given(st.lists(st.tuples(st.integers(0, 99), st.integers(0, 1), st.sampled_from("abc")), max_size=40))
def test_logs_of_changes_that_grow_from_one_another_stay_apart(steps):
    logs, expected = [ChangeLog()], [[]]
    for number, (parent, wait, key) in enumerate(steps):
        *earlier, last = expected[parent % len(logs)] or [Change(-1, {})]
        time = max(0, last.time + wait)
        kept = earlier if time == last.time else expected[parent % len(logs)]
        expected.append([*kept, Change(time, {**(last.params if time == last.time else {}), key: number})])
        logs.append(logs[parent % len(logs)].with_change(time, {key: number}))
    assert [list(log) for log in logs] == expected
    assert [log[-1:] for log in logs] == [tuple(changes[-1:]) for changes in expected]


def test_loading_and_saving_keeps_the_view():
    view = View(speed=7, zoom=2, theory="pair")
    write_save(SAVE, find_target("isotropic")[1].timeline(0, (9, 9), 1).to_record(), view=view)
    simulation = pickle.loads(pickle.dumps(Simulation.load(SAVE)))
    simulation.step(3)
    simulation.save("again.toml")
    assert read_save(Path("again.toml")).view == view
