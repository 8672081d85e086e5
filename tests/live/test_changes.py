"""Changes of parameters are told of by name, with the values before and after."""

import random
from pathlib import Path

import pytest

from tests.helpers.live import begin, frame_of, go
from tui_ppca.files.saves import read_save
from tui_ppca.files.view import View
from tui_ppca.live import comparing
from tui_ppca.live.changes import ChangeRecord, change_in_words, merged
from tui_ppca.live.live_run import LiveRun
from tui_ppca.live.new_rule import change_rule
from tui_ppca.live.saving import open_exploration
from tui_ppca.models.reactions.model import ReactionModel

FIXTURES = Path(__file__).parent.parent / "fixtures"


def told(live, gap=0):
    changes = ChangeRecord.of(live.player.timeline).named(live.player.end)
    return [(change.time, change.words) for change in merged(changes, gap)]


def changed_at(live, *changes):
    for time, values in changes:
        go(live, time)
        live.change(values)
    return live


@pytest.mark.parametrize(
    ("before", "after", "words"),
    [
        (3, 5, "k 3→5"),
        (0.5, -0.25, "k 0.5 → -0.25"),
        (0.3, 0.300001, "k 0.3→0.300001"),
        (0.3, 0.3, "k back at 0.3"),
        (450.0, 16_780_000, "k 450→16,780,000"),
        ("wrap", "walls", "k wrap→walls"),
        (("hare", "lynx"), ("hare", "lynx", "owl"), "k 2→3"),
        (("hare", "lynx"), ("hare", "owl"), "new k"),
    ],
)
def test_a_change_in_words(before, after, words):
    assert change_in_words("k", before, after) == words


def test_a_burst_of_nudges_is_one_change_from_its_first_value_to_its_last():
    live = changed_at(begin("wator"), (10, {"starve": 4}), (14, {"starve": 5}), (60, {"starve": 2}))
    assert told(live, gap=5) == [(10, "starve 3→5"), (60, "starve 5→2")]
    assert told(live, gap=3) == [(10, "starve 3→4"), (14, "starve 4→5"), (60, "starve 5→2")]


def test_a_tied_parameter_starts_from_where_another_has_dragged_it():
    live = changed_at(begin(), (5, {"c": 0.2}), (9, {"a": 0.5}), (9, {"b": 0.1}))
    assert told(live) == [(5, "c 0.05→0.2"), (9, "a 0.4→0.5"), (9, "b 0.3333→0.1")]


@pytest.mark.parametrize(("time", "words"), [(50, "c 0.15→0.4"), (130, "c 0.2→0.4")])
def test_a_change_starts_from_where_a_ramp_has_left_it(time, words):
    live = begin()
    live.ramp("c", [0.1, 0.2], 100)
    live.player.pause(True)
    assert told(changed_at(live, (time, {"c": 0.4}))) == [(0, "ramp of c"), (time, words)]


def test_an_entry_of_an_array_goes_by_its_name_in_a_mark_and_in_a_twin():
    live = begin("migration")
    comparing.open_twin(live)
    live.change({"matrix.0.0": 1.25})
    frame = frame_of(live)
    assert [change.words for change in frame.twin.changes.named(9)] == ["prey_growth 1.5→1.25"]
    assert frame.differing_values == {"prey_growth": (1.5, 1.25)}


@pytest.mark.parametrize("seed", range(4))
def test_any_changes_have_the_values_that_the_run_had_even_ahead_of_a_rewound_run(seed):
    chance, live, made = random.Random(seed), begin(), []
    for _ in range(12):
        go(live, live.run.time + chance.choice([1, 2, 7]))
        for key in chance.sample("abc", chance.choice([1, 1, 2])):
            value = round(chance.uniform(0.1, 0.45), 3)
            if chance.random() < 0.3 and len(live.run.ramps) < 2:
                live.ramp(key, [value], 6)
                live.player.pause(True)
                break
            made.append((live.run.time, key, pytest.approx((live.run.params[key], value))))
            live.change({key: value})
    for time in (live.run.time, 20, 0):
        go(live, time)
        changes = ChangeRecord.of(live.player.timeline).named(live.player.end)
        assert [(each.time, each.name, each.values) for each in changes if each.values] == made


@pytest.mark.parametrize("path", sorted(FIXTURES.glob("format-[12]/*.toml")), ids=lambda path: path.stem)
def test_an_old_save_names_its_changes_and_claims_no_values(path):
    save = read_save(path)
    live = LiveRun(open_exploration("old", save, 10**8, save.size), 10**8)
    changes = ChangeRecord.of(live.player.timeline).named(live.player.end)
    assert [(each.time, each.values) for each in changes] == [
        (each.time, None) for each in save.snapshot.changes
    ]
    for change, made in zip(changes, save.snapshot.changes, strict=True):
        assert change.words.split() == list(made.params)


def test_a_new_species_is_said_to_start_at_nothing_and_r_does_bring_it_in():
    live = changed_at(begin("pursuit"), (3, {"predators": 2}))
    assert live.notice == f"{live.run.species[2]} starts at nothing; r restarts the run and brings it in"
    assert not live.run.populations[2]
    live.restart(1, None, View())
    assert live.run.populations[2]


def test_a_new_species_that_no_start_has_must_be_painted():
    text = 'states = ["a", "b"{}]\nrules = ["a -> b: p"]\n[params]\np = 0.1\n[start]\nb = 0.5\n'
    Path("m.toml").write_text(text.format(""))
    live = begin("m.toml")
    change_rule(live, ReactionModel("m", text.format(', "c"')), View())
    assert live.notice.endswith("c starts at nothing; e paints some")
    live.restart(1, None, View())
    assert not live.run.populations[1]
