import math
import re
import threading

import numpy as np
import pytest
from textual import events

from tests.helpers.pilot import opened
from tui_ppca import Simulation
from tui_ppca.app.panels.gauge import Gauge
from tui_ppca.app.tiles import measures
from tui_ppca.files import folders
from tui_ppca.files.library import LESSONS, presets
from tui_ppca.files.view import CHARTS, View, read_view
from tui_ppca.models import EXAMPLES, MODELS
from tui_ppca.models.parameters import Number, Whole

NINE = """states = ["rock", "s1", "s2", "s3", "s4", "s5", "s6", "s7", "s8"]
rules = ["rock -> s1: rate * s1"]
[params]
rate = 0.1
"""


def row_of(user, pattern):
    return next(y for y, row in enumerate(user.text.splitlines()) if re.search(pattern, row))


@pytest.mark.parametrize("chart", CHARTS)
def test_a_save_keeps_any_chart(chart):
    model = MODELS["isotropic"]
    saved = read_view(
        View(chart=chart).table(model, model.parameters.defaults()), model, model.parameters.defaults()
    )
    assert saved.chart == chart


@pytest.mark.parametrize(
    ("number", "span"),
    [
        (Number("p", "", 0.475, ""), (0, 1)),
        (Whole("n", "", 3, "", 1, 255), (1, 20)),
        (Number("rate", "", 2.0, "", 0, math.inf, None), (0, 10)),
        (Number("rare", "", 1e-5, "", step=None), (0, 5e-5)),
        (Number("effect", "", -2e-5, "", -1e12, 1e12, None), (-1e-4, 1e-4)),
        (Number("off", "", 0.0, "", -math.inf, math.inf, None), (-1, 1)),
    ],
)
def test_every_place_on_a_gauge_is_a_valid_value(number, span):
    values = [Gauge(number, number.default, 28).value_at(column) for column in range(28)]
    assert [number.check(value) for value in values] == sorted(values)
    assert number.default in values
    assert (values[0], values[-1]) == span
    assert {Gauge(number, value, 28).span for value in values} == {span}


async def test_a_gauge_is_clicked_and_dragged_and_shows_what_else_moved():
    async with opened(size=(120, 36)) as user:
        await user.sees(r"At the next start:.*\n│ start_prey")
        row = row_of(user, "c death") + 1
        default = user.text.splitlines()[row].index("■")
        await user.mouse(events.MouseDown, 14, row)
        await user.mouse(events.MouseMove, 11, row + 3)
        assert user.frame.params["c"] == 0.18
        await user.sees(r"a prey birth +↑ 0\.41(.*\n){2}│ b capture +↑ 0\.41")
        await user.sees("That moved a and b too")
        assert [user.text.splitlines()[row][column] for column in (default, 11)] == ["┼", "■"]
        await user.mouse(events.MouseDown, default, row)
        assert user.frame.params["c"] == 0.05


async def test_the_time_axis_marks_changes_and_the_present():
    async with opened(size=(120, 36)) as user:
        await user.goes_to(120)
        await user.types("→")
        await user.goes_to(280)
        await user.goes_to(220)
        await user.sees(r"(?s)(?=.*┊a 0\.475→0\.485)(?=.*│now)")
        await user.sees(r"└0─+50─+100─+┴─+150─+200─+┴─+250─+ step →")


async def test_a_theory_leaves_the_lattice_whole_or_says_what_is_hidden():
    async with opened(size=(120, 36), lattice=(92, 50)) as user:
        await user.types("m")
        await user.goes_to(2000)
        await user.sees("Lattice ─+ all 92×50 cells")
        await user.sees(r"The theory .*, while the lattice|Both ")
        await user.types("zz")
        width, height = user.tile().picture.area.size
        await user.sees(f"Lattice ─+ {width}×{2 * height} of 92×50")


async def test_in_a_low_window_a_portrait_takes_the_rows_of_the_picture():
    async with opened(size=(80, 16)) as user:
        await user.types("..cc")
        await user.sees("(?s)↑ predator.*prey →")


async def test_measuring_blocks_no_key_and_changes_no_run(monkeypatch):
    let_go, correlate = threading.Event(), measures.correlation_curves
    monkeypatch.setattr(measures, "correlation_curves", lambda fields: let_go.wait(90) and correlate(fields))
    plain = Simulation("isotropic", (60, 40), 1)
    plain.step(600)
    async with opened(size=(120, 36)) as user:
        await user.types("ccccc")
        await user.goes_to(600)
        await user.sees("Measuring…")
        let_go.set()
        await user.sees(f"■ length {plain.measure('length')['prey_length']:.3g} ")
        await user.types("c")
        await user.sees(f"■ largest {plain.measure('patches')['prey_largest'] * 2400:.0f} ")
        await user.sees("┬─+ cells →")
        await user.types("c")
        await user.sees("cycles a step →")
        assert np.array_equal(await user.cells(), plain.cells)


async def test_the_spectrum_names_the_period_of_a_cycle():
    async with opened("logistic-chaos") as user:
        await user.ui.call(lambda live: live.change({"matrix.0.0": 3.84}))
        await user.goes_to(1000)
        await user.ui.show(chart="spectrum")
        await user.types(".")
        assert float((await user.sees(r"period ([\d.]+)"))[1]) == pytest.approx(3, abs=0.1)


async def test_models_are_grouped_and_rules_show_as_reactions():
    folders.models().mkdir(parents=True)
    (folders.models() / "wator.toml").write_text(NINE)
    (folders.models() / "torn.toml").write_text("rules = [")
    async with opened(size=(120, 50)) as user:
        await user.sees(r"prey → predator")
        await user.types("\t←")
        await user.sees(r"(?s)From the papers.*hodgepodge.*Examples.*forest-fire")
        await user.types("↓" * (len(MODELS) + len(EXAMPLES)) + "↑")
        await user.sees(r"(?s)Yours.*torn.*wator")
        await user.sees(r"Line \d")
        await user.types("↓\r \t\t")
        await user.sees(r"rock → s1 +rate\*s1")
        await user.sees(r"rock  ■ s1 .*■ s8")


def sidebar_text(user):
    return "\n".join(row[1:23] for row in user.text.splitlines()[1:-1])


async def test_no_model_or_preset_is_cut_short_at_80x24():
    names = {*MODELS, *EXAMPLES, *presets()}
    async with opened("pursuit", (80, 24)) as user:
        await user.types("\t" + "↑" * len(LESSONS))
        seen = set()
        for _ in names:
            name, save = user.app.main.sidebar.models.target()
            seen.add(name or save.model.name)
            text = save.note if name else save.model.about.summary
            words = re.split(r"(?<=\.) (?=[A-Z])", text)[0]
            await user.sees(lambda words=words: words in " ".join(sidebar_text(user).split()))
            assert "…" not in sidebar_text(user)
            await user.types("→↓")
        assert seen == names


async def test_the_list_of_models_takes_the_rows_that_are_spare():
    async with opened("isotropic", (100, 40)) as user:
        await user.sees(r"(?s)anisotropic.*▸ isotropic.*migration")
        low = user.app.main.sidebar.models.area.height
        await user.pilot.resize_terminal(100, 43)
        await user.sees(lambda: user.app.main.sidebar.models.area.height == low + 3)
