"""What a newcomer reads on the main screen: tiles, notes, the legend, popups and help."""

import re
from dataclasses import replace
from pathlib import Path

import pytest

from tests.app.test_walk import written_model
from tests.helpers.live import begin, frame_of, go
from tests.helpers.pilot import opened
from tests.helpers.screens import Inspector, cropped_rows, plain_rows
from tui_ppca import Simulation
from tui_ppca.analysis.fate import Fate
from tui_ppca.app import text
from tui_ppca.app.pages.reading import FIRST_KEYS
from tui_ppca.app.panels import comparison
from tui_ppca.app.panels.legend import colour_entries
from tui_ppca.app.tiles.findings import find
from tui_ppca.drawing.abilities import Abilities
from tui_ppca.drawing.styles import Styles
from tui_ppca.drawing.themes import choose_theme
from tui_ppca.errors import InputError
from tui_ppca.files import folders
from tui_ppca.files.library import LESSONS, find_target, presets
from tui_ppca.files.saves import read_save
from tui_ppca.models import EXAMPLES, MODELS

KINDS = ("first", "twin", "theory")


def note_on_show(user):
    rows = user.rows_in(user.app.main._note.area)
    return " ".join(row.strip("│┃ ") for row in rows if row[0] in "│┃")


def preset(view, model="isotropic"):
    Path("p.toml").write_text(f'format = 1\nmodel = "{model}"\n[view]\n{view}\n')
    return "p.toml"


async def test_the_tiles_charts_have_the_same_axes_though_their_runs_differ(monkeypatch):
    inspector = Inspector(monkeypatch)
    async with opened(size=(160, 44)) as user:
        await user.types("m2↓↓\r0.12\r")
        await user.goes_to(500)
        for keys in ("", "c", "c"):
            await user.types(keys)
            drawn = await inspector.settled(user)
            charts = ["\n".join(plain_rows(drawn[user.tile(kind)._chart])) for kind in KINDS]
            assert len(set(charts)) == 3
            ticks = [re.findall(r"(?m)^ *(?:([\d.]+%)[┤┘┐]|│)", chart) for chart in charts]
            assert ticks[0] == ticks[1] == ticks[2]
            assert len(set(ticks[0])) >= 3
            assert len({chart.rpartition("\n")[2].replace("┴", "─") for chart in charts}) == 1


@pytest.mark.parametrize("lesson", LESSONS)
async def test_a_lesson_with_a_twin_and_a_theory_keeps_its_note_and_the_time_axis_at_80x24(lesson):
    async with opened(lesson, (80, 24), (20, 10)) as user:
        await user.ui.call(lambda live: live.player.pause(True))
        await user.types("2")
        await user.ui.show(theory=user.frame.model.meanfield.theories[0])
        await user.types(".")
        await user.sees(lambda: all(re.search(r"└.*\d.*", user.chart(kind)) for kind in KINDS))
        assert note_on_show(user) == presets()[lesson].note


async def test_a_twin_charts_a_probe_of_its_own_cells():
    async with opened(size=(80, 24)) as user:
        await user.types("p\r2↓↓" + "→" * 20)
        await user.goes_to(30)
        cells = await user.ui.call(lambda live: live.steered.cells[18:23, 28:33].copy())
        first, twin = (run.probe for run in user.frame.runs)
        assert twin[-1].tolist() == [30, (cells == 1).mean(), (cells == 2).mean()]
        assert first.tolist() != twin.tolist()


async def test_a_narrow_tile_does_not_say_of_all_species_what_befell_one():
    async with opened(size=(80, 24)) as user:
        await user.types("m2↓↓\r0.6\r")
        await user.goes_to(100)
        await user.sees("┕ One died out ━*┙")


@pytest.mark.parametrize(
    ("keys", "name"),
    [("ccm", "↑ predator  prey →"), ("2mcc", "↑ predator"), ("2cccccc", "↑ patches this large or…")],
)
async def test_a_narrow_chart_names_its_axes_in_whole_words(keys, name):
    async with opened(size=(80, 24)) as user:
        await user.types(f"..{keys}")
        await user.sees(name)


async def test_the_sidebar_follows_a_species_that_undo_brings_back_during_a_ramp(monkeypatch):
    inspector = Inspector(monkeypatch)
    async with opened("migration", (160, 70), (8, 8)) as user:
        await user.types("→2↓~\r ↑←")
        await inspector.settled(user)
        await user.types("u")
        assert (len(user.frame.twin.species), len(user.frame.twin.ramping)) == (3, 1)
        assert await inspector.settled(user) == await inspector.afresh(user)


async def test_a_parameter_without_help_is_still_explained():
    async with opened(written_model("one"), (80, 24)) as user:
        await user.sees(r"About rate.*\n│ ← → nudge it")


async def test_a_nudge_is_named_in_the_title_and_on_the_chart():
    async with opened("wator", (80, 24)) as user:
        await user.goes_to(30)
        while user.app.main.sidebar.parameters.chosen_name != "starve":
            await user.types("↓")
        await user.types("→.→")
        await user.sees("Lattice: starve 3→5 at step 30")
        await user.sees(lambda: "starve 3→5" in user.chart())
        await user.goes_to(10)
        await user.sees(lambda: "Lattice:" not in user.text and "now" in user.chart())


def test_the_comparison_gives_no_ratio_until_both_are_steady():
    live = begin(size=(60, 40))
    live.player.follow("simple")
    seen = set()
    for time in (0, 5, 40, 150, 1500):
        go(live, time)
        frame = frame_of(live)
        findings = find(frame)
        ratios = comparison._columns(frame, findings, 2).get("theory is", ["", ""])
        for species, ratio in enumerate(ratios):
            steady = all(each.courses[species].fate is Fate.STEADY for each in findings.outcomes.values())
            assert bool(ratio) == steady
            seen.add(steady)
        assert all(ratios) or not re.search("%|times", comparison._sentence(frame, findings))
    assert seen == {False, True}
    own, predicted = (record[500:, 2].mean() for record in (frame.record, frame.theory.record))
    assert ratios[1] == f"{predicted / own - 1:.0%} higher"
    live.change({"c": 0.06})
    frame = frame_of(live)
    assert "theory is" not in comparison._columns(frame, find(frame), 2)


@pytest.mark.parametrize(
    ("other", "words"),
    [(1.001, "the same"), (0.98, "within 3%"), (0.88, "12% lower"), (1.5, "50% higher"), (2.5, "2.5 times")],
)
def test_a_ratio_in_words(other, words):
    assert comparison.ratio_in_words(0.2 * other, 0.2) == words


@pytest.mark.parametrize("name", [*MODELS, *EXAMPLES])
def test_the_legend_names_every_colour(name):
    frame = frame_of(begin(name))
    entries = colour_entries(frame, Styles(choose_theme()[0], Abilities()), False)
    named = {}
    for entry in entries:
        for span in entry.spans:
            if entry.plain[span.start] in "■ ":
                named[tuple(span.style.color.triplet)] = entry.plain.strip("[ ]■").partition(",")[0]
    painter = frame.painter
    names = frame.species
    if painter.shading.planes:
        names = [
            f"{species} {frame.populations[index]:,.0f}"
            if index in painter.animals
            else f"{species} {painter.ranges[index]}"
            for index, species in enumerate(names)
        ]
    assert set(named.values()) >= set(names)
    for colour, species in zip(painter.colours, names, strict=True):
        assert named.get(colour) == species or painter.shading.kind == "ramp"
    background = "none" if painter.continuous else frame.model.lattice.background
    # Black is then the low end of each range, which need not be 0.
    assert named.get(painter.background) == (None if painter.shading.planes else background)
    if painter.shading.kind == "ramp":
        assert set(named) <= set(map(tuple, painter.palette.tolist()))
    elif not painter.continuous:
        assert set(map(tuple, frame.picture.rgb.reshape(-1, 3).tolist())) <= set(named)


async def test_a_users_note_stands_alone_until_esc():
    note = "[b]Mine[/b], with no full stop"
    folders.saves().mkdir(parents=True)
    simulation = Simulation("isotropic", (20, 10), 1)
    simulation.step(3)
    simulation.save(folders.saves() / "cycles.toml", note)
    async with opened() as user:
        await user.types("o/Mine\r\r")
        await user.sees("Paused at step 3")
        assert "Mine" not in user.ui.notices.text
        for keys in ("", "→.m", "r ", "?\x1b", ":\x1b", "ff"):
            await user.types(keys)
            await user.sees(lambda: note_on_show(user) == note)
        assert "╭ Note ─" in user.text
        await user.types("\x1b")
        await user.sees(lambda: "Mine" not in user.text and "Note" not in user.text)
        await user.types(":open cycles:\r")
        await user.sees(
            lambda: "Lesson: cycles" in user.text and note_on_show(user) == presets()["cycles"].note
        )


@pytest.mark.parametrize("lesson", LESSONS)
@pytest.mark.parametrize("place", [folders.saves, folders.models])
def test_a_users_file_wins_over_a_lesson_of_its_name(lesson, place):
    assert find_target(lesson)[1] == presets()[lesson]
    place().mkdir(parents=True)
    path = place() / f"{lesson}.toml"
    if place is folders.saves:
        Simulation("pursuit", (7, 5), 1).save(path)
    else:
        path.write_text(MODELS["isotropic"].text)
    assert find_target(lesson)[1].model.name == ("pursuit" if place is folders.saves else lesson)


@pytest.mark.parametrize(("keys", "size"), [("x", (80, 24)), (":", (80, 24)), (":", (120, 40))])
async def test_a_popup_leaves_the_lattice_running_and_in_sight(keys, size):
    async with opened(size=size, lattice=None, paused=False) as user:
        await user.types(keys)
        await user.sees("type to search")
        picture, popup = user.tile().picture.area, user.ui.mode.area
        assert picture.intersection(popup).area <= picture.area * 2 / 3

        def in_sight():
            rows = enumerate(user.rows_in(picture), picture.y)
            return [row for y, row in rows if y not in popup.line_range]

        await user.sees(lambda: "▀" in "".join(in_sight()))
        time, before = user.frame.time, in_sight()
        await user.sees(lambda: user.frame.time > time and in_sight() != before)


async def test_help_opens_on_the_keys_that_matter_and_each_is_real():
    names = {"↑": "up", "↓": "down", "←": "left", "→": "right"}
    async with opened(size=(80, 24)) as user:
        await user.types("?")
        for keys, words in FIRST_KEYS:
            await user.sees(rf"\n {re.escape(keys)} +{re.escape(words)} *\n")
            for key in keys.split():
                assert any(owner.action_for(names.get(key, key)) for owner in user.app.general.owners), key
        await user.sees("All the keys follow")


async def test_a_preset_chooses_a_parameter_and_offers_its_ramp_and_a_save_holds_no_ramp():
    async with opened(preset('parameter = "C"\nramp = "0.1:0.2 in 50"')) as user:
        await user.types("~")
        await user.sees(r"Ramp c: 0\.1:0\.2 in 50")
        await user.types("\x1b↑~")
        await user.sees(r"Ramp b: 0\.475:")
        await user.types("\x1bskept\r")
        await user.sees("Saved")
        user.app.autosaver.save(last=True)
        for path in (folders.saves() / "kept.toml", *folders.toml_files(folders.autosaves())):
            assert not re.search(r"\bramp =", path.read_text())
            assert replace(user.ui.view, parameter="b", ramp="") == read_save(path).view


async def test_a_presets_parameter_is_chosen_only_as_it_opens():
    async with opened("extinction") as user:
        parameters = user.app.main.sidebar.parameters
        assert parameters.chosen_name == "c"
        await user.types(":open isotropic:\r")
        assert parameters.chosen_name == "a"
        await user.types(":open extinction:\r")
        assert parameters.chosen_name == "c"
        await user.types("↑")
        chosen = parameters.chosen_name
        for keys in ("g20x10\r", "u", "ru"):
            await user.types(keys)
            assert parameters.chosen_name == chosen != "c"


def test_a_preset_names_an_entry_of_an_array_as_the_screen_does():
    assert read_save(Path(preset('parameter = "prey_growth"', "migration"))).view.parameter == "matrix.0.0"


@pytest.mark.parametrize(
    ("view", "words"),
    [
        ('parameter = "cc"', "parameter 'cc'"),
        ("parameter = 3", "parameter 3"),
        ('parameter = ["c"]', "unknown isotropic parameter"),
        ('ramp = "0.1:0.2"', "ramp needs a parameter"),
        ('parameter = "c"\nramp = 0.2', "text such as"),
    ],
)
def test_a_bad_parameter_or_ramp_in_a_view_is_refused(view, words):
    with pytest.raises(InputError, match=words):
        read_save(Path(preset(view)))


@pytest.mark.parametrize(
    ("ramp", "words"), [("0.1:7", "c must be a number"), ("0.1: in", "must be|typed as")]
)
async def test_a_presets_ramp_is_checked_as_a_typed_one_is(ramp, words):
    async with opened(preset(f'parameter = "c"\nramp = "{ramp}"')) as user:
        await user.types("~\r")
        await user.sees(words)
        assert not user.frame.ramps


@pytest.mark.parametrize("target", ["cycles", "tipping-point", "pursuit", "migration", "hodgepodge"])
async def test_no_word_of_a_main_screen_is_cut(target, monkeypatch):
    inspector, wrap, broken, whole = Inspector(monkeypatch), text._lines, set(), set()

    def watched(words, room):
        broken.update(word for word in words.split() if len(word) > room)
        whole.update(re.findall(r"\w+", words))
        return wrap(words, room)

    monkeypatch.setattr(text, "_lines", watched)
    async with opened(target, (80, 24), (30, 20)) as user:
        for keys in ("T60\r", "2→.", "n", "cc"):
            await user.types(keys)
            for window in ((24, 6), (40, 20), (64, 14), (80, 24), (120, 40)):
                await user.resizes(*window)
                drawn = await inspector.settled(user)
                assert (cropped_rows(drawn), broken) == ([], set()), (keys, window)
                rows = [row for panel in drawn.values() for row in plain_rows(panel)]
                assert set(re.findall(r"(\w+)…", " ".join(rows))) <= whole, (keys, window)


async def test_the_legend_takes_more_rows_to_name_every_colour_in_a_narrow_window():
    names = [f"species_number_{number}" for number in range(8)]
    Path("many.toml").write_text(f"states = {['empty', *names]}\nrules = ['empty -> {names[0]}: 0.1']")
    async with opened("many.toml", (80, 24)) as user:
        await user.sees(lambda: all(f"■ {name}" in "".join(user.text.splitlines()[-4:]) for name in names))


async def test_a_lesson_opened_from_the_list_has_the_arrows_on_its_parameter():
    async with opened("cycles", (80, 24), lattice=None) as user:
        await user.types("\t↓\r←")
        await user.sees("c 0.3→0.29")
        await user.types("\x1b")
        await user.sees("Next lesson: spirals")


@pytest.mark.parametrize("name", ["spirals", "extinction", "contact", "wator"])
async def test_the_palette_opens_the_very_name_that_is_typed_and_the_list_follows(name):
    async with opened("isotropic") as user:
        await user.types(f"\t:{name}\r")
        assert (user.frame.label.name or user.frame.model.name) == name
        await user.sees(f"▸ *{name}")
        assert "About isotropic" not in user.text
