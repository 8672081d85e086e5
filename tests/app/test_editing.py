"""A model file is edited while its lattice runs."""

import shlex
import sys
from pathlib import Path

import numpy as np
import pytest

from tests.helpers.live import begin, go, moment
from tests.helpers.pilot import opened
from tui_ppca import Simulation
from tui_ppca.app.controls import editing
from tui_ppca.errors import InputError
from tui_ppca.files import folders
from tui_ppca.files.saves import read_save
from tui_ppca.files.view import View
from tui_ppca.live.new_rule import change_rule
from tui_ppca.models import MODELS, model_of_text
from tui_ppca.models.reactions.model import ReactionModel
from tui_ppca.runs.brush import Stroke
from tui_ppca.runs.edits import NewParameters


def ring(states, chance="p"):
    """Each state turns into the next."""
    rules = [f"{old} -> {new}: {chance}" for old, new in zip(states, states[1:] + states[0], strict=True)]
    return f"states = {list(states)}\nrules = {rules}\n[params]\np = 0.25\n"


@pytest.fixture(autouse=True)
def _quick_looks(monkeypatch):
    monkeypatch.setattr(editing, "LOOK_SECONDS", 0.01)
    monkeypatch.setattr(editing, "STEADY_SECONDS", 0.01)
    monkeypatch.delenv("VISUAL", raising=False)


def written(text, path="ring.toml"):
    Path(path).write_text(text)
    return str(path)


def editor_that(monkeypatch, code):
    start = "import sys, pathlib; file = pathlib.Path(sys.argv[-1]); "
    monkeypatch.setenv("EDITOR", shlex.join([sys.executable, "-c", start + code]))


async def test_a_changed_file_takes_effect_and_a_mistake_does_not():
    async with opened(written(ring("abc"))) as user:
        await user.goes_to(5)
        before = await user.cells()
        written(ring("abc", "pp"))
        await user.sees(r"line 2: .*pp")
        await user.types(".,")
        await user.sees(r"(?s)The\s.*old\s.*rule\s.*stays")
        written(ring("abc", "1"))
        await user.sees("new rule of ring is in effect")
        await user.sees(lambda: not user.frame.mistake)
        await user.types(".")
        assert np.array_equal(await user.cells(), (before + 1) % 3)
        await user.types("u")
        await user.sees("Undid the change of rule")
        await user.goes_to(9)
        plain = Simulation(written(ring("abc"), "old.toml"), (60, 40), 1)
        plain.step(9)
        assert np.array_equal(await user.cells(), plain.cells)
        Path("ring.toml").unlink()
        await user.sees("No such file|no such file")


async def test_the_editor_opens_at_the_line_of_the_mistake(monkeypatch, tmp_path):
    editor = tmp_path / "nano"
    editor.write_text('#!/bin/sh\necho "$1" > opened-at\n')
    editor.chmod(0o755)
    monkeypatch.setenv("EDITOR", str(editor))
    async with opened(written(ring("abc"), "line 9.toml")) as user:
        written("# A comment.\n" + ring("abc", "pp"), "line 9.toml")
        await user.sees(lambda: user.frame.mistake)
        await user.types("E")
        assert Path("opened-at").read_text() == "+3\n"


async def test_named_formulas_and_warnings_follow_the_file():
    text = ring("abc", "q") + 'q = "2 * p"\n'
    async with opened(written(text)) as user:
        await user.sees(r"q = 2 \* p = 0\.5 ")
        await user.types("\r0.1\r")
        await user.sees(r"q = 2 \* p = 0\.2 ")
        written(text + "idle = 1\n")
        await user.sees(r"(?s)is in effect.*Line 6: .*idle")


async def test_a_shipped_model_is_copied_once_and_then_followed(monkeypatch):
    editor_that(monkeypatch, "file.write_text(file.read_text() + '# more\\n')")
    async with opened() as user:
        await user.types("..")
        before = await user.cells()
        for count in (1, 2):
            await user.types("E")
            text = MODELS["isotropic"].text + "# more\n" * count
            await user.sees(lambda text=text: user.frame.model.text == text)
        assert [path.name for path in folders.models().iterdir()] == ["my-isotropic.toml"]
        assert user.frame.time == 2
        assert np.array_equal(await user.cells(), before)
        await user.types("skept\r")
        await user.sees("Saved")
        assert read_save(folders.saves() / "kept.toml").model.text == text


@pytest.mark.parametrize(
    ("model", "editor", "refusal"),
    [("pursuit", "true", "not written as a model file"), ("isotropic", "no-such -w", "not a program here")],
)
async def test_nothing_is_copied_when_it_cannot_be_edited(model, editor, refusal, monkeypatch):
    monkeypatch.setenv("EDITOR", editor)
    async with opened(model) as user:
        await user.types("E")
        await user.sees(refusal)
    assert not folders.toml_files(folders.models())


async def test_a_users_model_is_in_the_palette_and_the_browser_and_takes_nine_paints():
    folders.models().mkdir(parents=True)
    written(ring("abcdefghi"), folders.models() / "nine.toml")
    async with opened() as user:
        await user.types(":open nine\r ")
        assert user.frame.model.name == "nine"
        await user.types("uo/nine\rrennead\r\r e8F")
        assert (user.frame.model.path, user.frame.label.name) == (folders.models() / "ennead.toml", "")
        assert (await user.cells() == 8).all()


def test_rewinding_crosses_changes_of_rule_and_of_the_number_of_states():
    live, moments = begin(written(ring("abc"))), {}
    for states in ("abcdefghi", "abcdefghX", "abc"):
        go(live, live.run.time + 3)
        live.paint(Stroke(1))
        change_rule(live, ReactionModel("ring", ring(states)), View())
        live.paint(Stroke(len(states) - 2, 3, ((0, 0), (9, 9))))
        moments[live.run.time] = (live.run.species, moment(live.run))
    for time in (3, 9, 6, 3):
        go(live, 0)
        assert live.run.species == ("b", "c")
        go(live, time)
        assert (live.run.species, moment(live.run)) == moments[time]
    go(live, 1)
    with pytest.raises(InputError, match="no species 8"):
        live.paint(Stroke(7))


def test_cells_go_by_name_when_the_states_are_reordered_and_restart_when_one_is_lost():
    live = begin(written(ring("abc")))
    go(live, 4)
    before = moment(live.run)
    names = np.array(list("abc"))[live.run.cells]
    change_rule(live, ReactionModel("ring", ring("cab")), View())
    assert np.array_equal(np.array(list("cab"))[live.run.cells], names)
    change_rule(live, ReactionModel("ring", ring("ab")), View())
    assert (live.run.cells.max(), "restarted" in live.notice) == (1, True)
    for _ in range(2):
        live.undo(View())
    assert moment(live.run) == before


def with_levels(rules, levels):
    return f"rules = {rules}\n[levels]\n{levels}\n"


@pytest.mark.parametrize(
    ("levels", "outcome", "expected"),
    [
        ("u = 0\nv = 0", "is in effect", [4, 7]),
        ("u = 0\nw = 0", "is in effect", [4, 7]),
        ("v = 0\nw = 9\nu = 0", "restarted from the present cells", [7, 9, 4]),
        ("u = 0\nv = { start = 0, hidden = true }", "restarted from the present cells", [4, 7]),
        ("u = 0", "restarted from the present cells", [4]),
    ],
)
def test_levels_keep_their_values_by_name_under_a_new_rule(levels, outcome, expected):
    live = begin(written(with_levels(["u += 1"], "u = 1\nv = 7")))
    go(live, 3)
    change_rule(live, model_of_text("ring", with_levels(["u *= 2"], levels)), View())
    assert outcome in live.notice
    assert live.run.cells[:, 0, 0].tolist() == expected
    go(live, live.run.time + 1)
    assert live.run.densities[live.run.species.index("u")] == 8


def test_states_and_levels_restart_each_other():
    live = begin(written(ring("uv")))
    for text in (with_levels(["u += 1"], "u = 1\nv = 7"), ring("uv")):
        go(live, 3)
        change_rule(live, model_of_text("ring", text), View())
        assert (live.run.time, live.run.model.text) == (0, text)


@pytest.mark.parametrize(("name", "key"), [("hodgepodge", "n"), ("migration", "prey_growth")])
async def test_a_coded_model_offers_its_nearest_file(monkeypatch, name, key):
    editor_that(monkeypatch, "pass")
    async with opened(name) as user:
        await user.ui.call(
            lambda live: live.apply(NewParameters.of(live.run, {key: 3}), live.player.timeline)
        )
        await user.goes_to(2)
        before = await user.cells()
        await user.types("E")
        await user.sees("nearest model file")
        await user.types("y")
        await user.sees(lambda: user.frame.model.name == f"my-{name}")
        assert user.frame.params[key] == 3
        assert np.array_equal(np.squeeze(await user.cells()), before)


async def test_wator_offers_its_file_and_the_fish_stay_where_they_are(monkeypatch):
    editor_that(monkeypatch, "pass")
    async with opened("wator") as user:
        await user.goes_to(2)
        before = await user.cells()
        await user.types("E")
        await user.sees("nearest model file")
        await user.types("y")
        await user.sees(lambda: user.frame.model.name == "my-wator")
        assert np.array_equal(await user.cells(), [before == 1, before == 2])


async def test_a_file_with_levels_is_followed_and_shows_each_level_alone():
    levels = 'u = "4 * (x > 0.5)"\nv = -3\nh = { start = 50, hidden = true }'
    async with opened(written(with_levels(["u = u + 0 * h * v"], levels))) as user:
        await user.sees("u 0 to 4 .* v -3 to 0")
        for keys, legend in (("V", "u 0 to 4  curves"), ("VV", "h 0 to 50  curves"), ("V", "colours mix")):
            await user.types(keys)
            await user.sees(legend)
        written(with_levels(["u = 1 / u"], levels))
        await user.sees("new rule of ring is in effect")
        await user.types(".")
        await user.sees(r"(?s)Line 1: .*no value")
        assert user.frame.time == 0


def growing(factor, start=1):
    return f'rules = ["u *= {factor}"]\n[levels]\nu = "{start} + x"\n'


async def test_a_new_rule_that_overflows_says_so_and_a_mended_one_says_how_to_go_on():
    async with opened(written(growing(1)), paused=False) as user:
        written(growing("1e200"))
        await user.sees(r"Line 1: .*too large")
        written(growing(0.5))
        await user.sees(r"(?s)is in effect.*space to run on")


@pytest.mark.parametrize(
    ("old", "new", "is_told"),
    [
        (growing(1), growing(1, 2), True),
        (growing(1, "s") + '[params]\ns = "y"', growing(1, "s") + '[params]\ns = "2 * y"', True),
        (ring("ab") + "[start]\nb = 0.1", ring("ab") + "[start]\nb = 0.2", True),
        (growing(1), growing(0.5), False),
        (ring("ab"), ring("ab", "p / 2"), False),
    ],
)
def test_an_edit_of_the_start_says_that_it_needs_a_restart(old, new, is_told):
    live = begin(written(old))
    go(live, 3)
    change_rule(live, model_of_text("ring", new), View())
    assert ("press r to restart" in live.notice) == is_told
