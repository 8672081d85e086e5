"""A mistake in a file with animals gets its line and a plain reason, and a failed step loses nothing."""

import time

import numpy as np
import pytest

from tests.helpers.level_interpreter import save_of
from tests.models.animals.test_turns import started, table
from tui_ppca.engine import stopping
from tui_ppca.errors import Cancelled, InputError
from tui_ppca.models.animals import engine
from tui_ppca.runs.brush import Stroke

FILE = """TOP
[levels]
grass = 1
[maps]
soil = "x"
[params]
p = 0.5
[animals.sheep]
start = 0.1
wool = 1
[animals.wolf]
start = 0.1
energy = 5
KEY
turn = [
  "move",
  LINE
]
"""


def refusal(text):
    with pytest.raises(InputError) as caught:
        save_of(text)
    return caught.value


def file_with(top="", key="", line=""):
    return FILE.replace("TOP", top).replace("KEY", key).replace("LINE", line)


@pytest.mark.parametrize(
    ("line", "reason"),
    [
        ("eat shep", "unknown species 'shep' (did you mean sheep?)"),
        (
            "eat grass",
            'grass is a level, and eat takes a species of animal; to take it, set it, as in "grass = 0"',
        ),
        ("eat", "eat takes the name of one species"),
        ("eat sheep wolf", "eat takes the name of one species"),
        ("wool += 1", "wolf does not carry wool, as sheep does"),
        ("energy += wool", "wolf does not carry wool, as sheep does"),
        ("move toward sum(wool)", "wolf does not carry wool"),
        ("age += 1", "wolf does not carry age; it carries energy"),
        ("energy += age", "unknown name 'age'"),
        ("breed with grass = 0", "wolf does not carry grass"),
        ("breed sheep", 'write "breed; become sheep"'),
        ("breed with energy = 1, energy = 2", "takes one = sign"),
        ("move, energy -= 1", "joined by ;"),
        ("move toward grass where sheep == 0", "where comes first"),
        ("set energy energy - 1", "a turn has no set"),
        ("if soil in [71, 41]: die", "write soil == 1 or soil == 2"),
        ("breed twice", "breed may go on as in"),
        ("die; breed", "die ends the turn, so 'breed' after it would never be done"),
        ("if p: become sheep; move", "become ends the turn"),
        ("die if energy < 0", "a condition comes first"),
        ("become wolf", "another species than wolf itself"),
        ("become cub", "unknown species 'cub'"),
        ("if energy < 0 die", "a condition begins its line and ends with a colon"),
        ("move; if energy < 0: die", "a condition begins its line"),
        ("if energy = 0: die", "write =="),
        ("else: die", "a turn has no else"),
        ("if p:", "needs an action"),
        ("", "needs an action"),
        ("mvoe", "did you mean move?"),
        ("reproduce", "is written as breed"),
        ("move to sheep", "move may go on with where F"),
        ("move where", "a number or a name is missing"),
        ("energy - 1", "is no action"),
        ("energy == 1", "is no action"),
        ("energy' = -1", "a rate of change belongs in rules"),
        ("sheep -= 1", "sheep is a count of animals"),
        ("soil = 0", "soil is a map"),
        ("p = 0", "p is under [params]"),
        ("energy, grass = 1", "sets 2 numbers, but has 1 formula"),
        ("energy = density(energy)", "unknown species 'energy'"),
        ("move toward " + " + ".join(["sum(grass^p^p^p^p)"] * 9), "and the limit is 12,000"),
    ],
)
def test_a_mistake_in_a_turn_gets_its_line(line, reason):
    error = refusal(file_with(line=f'"{line}"'))
    assert reason in str(error)
    assert error.line == 17


@pytest.mark.parametrize(
    ("text", "line", "reason"),
    [
        (file_with(line='"die",\n"move"'), 18, '"die" always ends the turn'),
        (file_with(line="3"), 17, "a line of a turn is text in quotes"),
        (file_with(key='turns = ["move"]'), 14, "the only list of a species is its turn"),
        (file_with(key='rules = ["grass = 1"]'), 14, "rules must come before [animals.wolf]"),
        (file_with(key='neighbours = "eight"'), 14, "neighbours must come before [animals.wolf]"),
        (file_with(key='a = "b"\nb = 1'), 14, "only the numbers above it, and not b"),
        (file_with(key='a = "wool"'), 14, "wolf does not carry wool"),
        (file_with(key='color = "white"'), 14, "[colours], and under it wolf ="),
        (file_with(key="row = 1"), 14, "cannot be named row"),
        (file_with(key="sheep = 1"), 14, "two things named sheep"),
        (file_with(key="grass = 1"), 3, "two things named grass"),
        (file_with(key="soil = 1"), 5, "two things named soil"),
        (file_with(key="p = 1"), 7, "p is already a number that animals carry"),
        (file_with(key="\n".join(f"n{index} = 1" for index in range(8))), 21, "at most 8 numbers"),
        (file_with(top='rules = ["grass = energy"]'), 1, "only a turn can use it"),
        (file_with(top='rules = ["wolf = 0"]'), 1, "wolf is a count of animals"),
        (file_with(top='edges = "absorbing"'), 1, "absorbing edges are only for levels"),
        (file_with(top='update = "sequential"'), 1, "animals always act one at a time"),
        (file_with(top='states = ["a", "b"]'), 1, "either states or [animals]"),
        (file_with().replace("grass = 1", 'grass = "wolf"'), 3, "only the levels above it, and not wolf"),
        (file_with().replace("0.1", '"wolf"', 1), 9, "only the species above it, and not wolf"),
        (file_with().replace("0.1", '"wool"', 1), 9, "only a turn can use it"),
        (file_with().replace("0.1", "-1", 1), 9, "start_sheep must be a number from 0 up"),
        (file_with().replace("p = ", "start_sheep = "), 9, 'write start = "start_sheep"'),
        ("[animals]", 1, "needs a species"),
        ("[animals]\nwolf = 1", 2, "a table of its own"),
        ("[animals.time]", 1, "cannot be named time"),
        ("".join(f"[animals.a{index}]\n" for index in range(9)), 9, "at most 8 species"),
    ],
)
def test_a_mistake_elsewhere_gets_its_line(text, line, reason):
    error = refusal(text)
    assert reason in str(error)
    assert error.line == line


def test_what_is_legal_but_probably_not_meant_gets_a_warning():
    text = file_with(key="neighbours = 8", line='"energy -= p * soil * grass"').replace(
        "start = 0.1\n", "", 1
    )
    assert save_of(text).model.warnings == (
        "line 8: sheep has no start, so there are none; add start = 0.1",
        "line 9: no line sets or uses the wool of sheep",
        "line 13: no line sets or uses the neighbours of wolf; "
        "to make it the setting neighbours, move it above [animals.wolf]",
    )


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        (file_with(line='"if chance(5): die"'), "line 17: chance(5) is always 1; for 5%, write chance(0.05)"),
        (file_with(line='"if soil == 71 or 41: die"'), 'line 17: "or 41" is always true'),
        (file_with(line='"move toward energy"'), "line 17: energy is the animal's own at every neighbour"),
        (file_with(line='"grass = mean(2 * energy)"'), "line 17: energy is the animal's own"),
        (file_with().replace("0.1", "100", 1), "line 9: start is the number in each cell"),
    ],
)
def test_habits_from_other_languages_get_a_warning(text, warning):
    assert any(each.startswith(warning) for each in save_of(text).model.warnings)


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ('start = "x - 0.5"', 'line 2: "start = x - 0.5" is below 0 in the cell at row 0, column 0'),
        ('start = "log(x - 0.5)"', "gives a no value"),
        ("start = 1e12", "there would be too many a"),
        (
            'start = 1\nsize = "1 / (x > 0.5)"',
            'line 3: "size = 1 / (x > 0.5)" gives size no value in the cell',
        ),
    ],
)
def test_a_start_that_has_no_meaning_is_refused(text, reason):
    with pytest.raises(InputError) as caught:
        started(f"[animals.a]\n{text}")
    assert reason in str(caught.value)


@pytest.mark.parametrize("count", [0.5, -1])
def test_given_cells_must_count_whole_animals(count):
    with pytest.raises(InputError, match="needs a whole number of a from 0 up"):
        started("[animals.a]\nstart = 1", None, cells=[[1, count]])


@pytest.mark.parametrize(
    ("line", "rule", "reason"),
    [
        ("size = 1 / (time - 3)", "u = u", "gives size no value in the cell at row"),
        ("if time == 3: u = 1e308 * 10", "u = u", "makes u too large in the cell at row"),
        ("if log(3 - time): size = 1", "u = u", "gives its condition no value"),
        ("move where sqrt(2 - time)", "u = u", "gives its where no value"),
        ("move toward sqrt(2 - time)", "u = u", "gives its toward no value"),
        ("breed with size = log(3 - time)", "u = u", "gives size no value"),
        ("size += 1", "u = 1 / (3 - time)", "gives u no value"),
    ],
)
def test_a_step_that_fails_leaves_the_last_whole_one(line, rule, reason):
    text = f'rules = ["{rule}"]\n[levels]\nu = 0\n'
    text += f'[animals.a]\nstart = 1\nsize = 0\nturn = ["u += 1; move", "{line}"]'
    failed, sound = started(text), started(text)
    sound.step(3)
    assert len(failed.advance(10)) == 3
    assert reason in str(failed.blow_up())
    assert str(failed.blow_up()).endswith("the run stops at step 3")
    assert not len(failed.advance(1))
    assert failed.snapshot().is_same_state(sound.snapshot())


def test_a_value_that_is_never_used_is_no_fault():
    turn = '["if size: size = 1 / size", "move where x > 0.5 toward log(x - 0.5)"]'
    run = started(f"[animals.a]\nstart = 1\nsize = 0\nturn = {turn}")
    run.step(3)
    assert not table(run, "a")["size"].any()


@pytest.mark.parametrize("chunk", [1, 50])
def test_an_explosion_stops_at_the_limit_and_names_the_species(chunk, monkeypatch):
    monkeypatch.setattr(engine, "MOST_ANIMALS", 50_000)
    run = started('[animals.tortoise]\nstart = 1\n[animals.rabbit]\nstart = 1\nturn = ["breed"]')
    while len(run.advance(chunk)) == chunk:
        pass
    assert run.time == 11
    assert run.populations.tolist() == [16, 16 * 2**11] == run.cells.sum(axis=(1, 2)).tolist()
    assert "too many rabbit: a step can hold at most 50,000 animals" in str(run.blow_up())


def test_a_long_step_can_be_given_up_and_then_made():
    text = '[animals.a]\nstart = 100\nsize = 1\nturn = ["size += sum(exp(sin(size + x)))"]'
    run = started("neighbours = { square = 3 }\n" + text, (100, 100))
    run.warm_up()
    before = run.snapshot()
    began = time.monotonic()
    with stopping.when(lambda: time.monotonic() > began), pytest.raises(Cancelled):
        run.step(1)
    assert run.snapshot().is_same_state(before)
    Stroke(None, 199, ((99, 100), (99, 100)))(run)
    run.step(1)
    assert len(np.unique(table(run, "a")["size"])) == 100


def test_paint_whose_animals_cannot_start_changes_nothing():
    run = started('[animals.a]\nstart = "x > 0.5"\nsize = "log(x - 0.5)"')
    before = run.snapshot()
    with pytest.raises(InputError, match="gives size no value"):
        Stroke(0)(run)
    assert run.snapshot().is_same_state(before)
