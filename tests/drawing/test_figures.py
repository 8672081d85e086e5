import os
import shutil
import subprocess
import sys
from pathlib import Path

import matplotlib
import numpy as np
import pytest
from matplotlib import font_manager
from PIL import Image

from tui_ppca.drawing.abilities import Abilities
from tui_ppca.drawing.captions import caption
from tui_ppca.drawing.charts import Chart, Mark, Series
from tui_ppca.drawing.colours import hexed
from tui_ppca.drawing.figure_panels import draw_chart
from tui_ppca.drawing.figures import figure_theme, new_figure, save_figure, write_figure
from tui_ppca.drawing.fonts import families_for
from tui_ppca.drawing.own_matplotlib import own_matplotlib
from tui_ppca.drawing.run_figure import run_figure
from tui_ppca.drawing.styles import Styles
from tui_ppca.drawing.themes import shipped_theme
from tui_ppca.errors import InputError
from tui_ppca.files.library import find_target
from tui_ppca.runs.record import RandomStart
from tui_ppca.theory import from_run
from tui_ppca.version import VERSION

THEME = shipped_theme("default")
SHIPPED_FONTS = Path(matplotlib.get_data_path(), "fonts", "ttf")
# The one Japanese letter that a font in matplotlib has, though not the font that it draws with.
KANA = "の"
NOT_A_FORMULA = r"$\frac{$ 5^_ costs $2"


def written(name, path=Path("chart.png")):
    x = np.arange(3.0)
    chart = Chart((Series(name, x, x, (255, 0, 0)),), name, marks=(Mark(1, name),), x_names=("a", name, "c"))
    write_figure(path, name, THEME, [chart])
    return path.read_bytes()


def legend_of(axes):
    return [text.get_text() for text in axes.get_legend().texts]


def test_a_system_font_supplies_missing_letters(monkeypatch, caplog):
    Path("torn.ttf").write_text("no font")
    shutil.copy(SHIPPED_FONTS / "STIXGeneral.ttf", "other.ttf")
    fonts = [str(Path(name).resolve()) for name in ("torn.ttf", "other.ttf")]
    known = list(font_manager.fontManager.ttflist)
    monkeypatch.setattr(font_manager, "findSystemFonts", lambda: fonts)
    with own_matplotlib():
        assert families_for(f"prey {KANA}兎") == (["DejaVu Sans", "STIXGeneral"], {"兎"})
    with_font = written(KANA)
    assert not caplog.text
    assert font_manager.fontManager.ttflist == known
    monkeypatch.setattr(font_manager, "findSystemFonts", list)
    assert written(KANA) != with_font
    assert "chart.png: Some letters, such as U+306E, show as boxes" in caplog.text


def test_a_figure_has_round_ticks_bands_and_marks():
    x = np.arange(0.0, 1001)
    curve = Series("_decay", x, 1 / (1 + x), (255, 0, 0), band=(0.5 / (1 + x), 2 / (1 + x)))
    with new_figure("", THEME, (6, 4)) as figure:
        axes = figure.add_subplot()
        draw_chart(axes, Chart((curve,), marks=(Mark(30, "here"),), x_log=True, y_log=True))
    assert [label.get_text() for label in axes.get_xticklabels()] == ["1", "10", "100", "1,000"]
    assert legend_of(axes) == ["_decay"]
    assert [text.get_text() for text in axes.texts] == ["here"]
    assert (axes.get_yscale(), len(axes.collections)) == ("log", 1)


@pytest.mark.parametrize(("name", "start"), [("a.svg", b"<?xml"), ("a.PDF", b"%PDF")])
def test_a_users_settings_change_nothing_and_are_kept(name, start):
    usual = written(NOT_A_FORMULA, Path(name))
    assert usual.startswith(start)
    with matplotlib.rc_context({"text.usetex": True, "savefig.bbox": "tight", "font.family": "serif"}):
        before = matplotlib.rcParams.copy()
        assert written(NOT_A_FORMULA, Path(name)) == usual
        assert dict.__eq__(matplotlib.rcParams, before)


def test_nor_do_a_bad_backend_and_a_bad_matplotlibrc():
    Path("matplotlibrc").write_text("text.usetex: True\nno.such.key: 1\n")
    program = (
        "import os, pathlib; from tui_ppca.drawing import charts, figures, themes;"
        "figures.write_figure(pathlib.Path('a.png'), '$', themes.shipped_theme('light'), [charts.Chart(())]);"
        "print(os.environ['MPLBACKEND'])"
    )
    env = os.environ | {"MPLBACKEND": "qt3agg"}
    done = subprocess.run([sys.executable, "-c", program], env=env, capture_output=True, text=True)
    assert (done.returncode, done.stdout, done.stderr) == (0, "qt3agg\n", "")
    assert Image.open("a.png").format == "PNG"


def test_a_long_title_stays_on_the_page():
    with new_figure("mm=0.000008, " * 30, THEME, (6, 4)) as figure:
        figure.draw_without_rendering()
        (title,) = figure.texts
        assert 0.8 < title.get_window_extent().x1 / figure.bbox.width < 1
    assert title.get_text().count("mm=") == 30


def lifetimes():
    x = np.array([1e-4, 1e-3, 1e-2, 1e-1])
    y = np.array([100.0, 80, 30, 10])
    bounds = np.array([True, True, False, False])
    small = Series("small", x, y + 50, (255, 0, 0), "o", markers=True)
    large = Series("large", x, y, (0, 0, 255), "#", "curve", (y - 9, y + 9), True, True, bounds)
    return Chart((small, large), x_log=True)


def test_markers_differ_by_curve_and_lower_bounds_have_their_own():
    with new_figure("", THEME, (6, 4)) as figure:
        axes = figure.add_subplot()
        draw_chart(axes, lifetimes())
    small, large, bounds = axes.lines
    assert [line.get_marker() for line in axes.lines] == ["o", "s", "^"]
    assert (small.get_markevery(), large.get_markevery()) == ([True] * 4, [False, False, True, True])
    assert np.array_equal(bounds.get_ydata(), [100, 80, np.nan, np.nan], equal_nan=True)
    assert len(axes.collections[0].get_segments()) == 4
    assert legend_of(axes) == ["small", "large", "lower bound"]


def test_so_they_do_in_a_terminal():
    styles = Styles(THEME, Abilities())
    picture = "".join(row.plain for row in styles.chart(lifetimes(), 60, 24))
    assert [picture.count(glyph) for glyph in "o#^"] == [4, 2, 2]
    assert styles.legend(lifetimes(), 60)[0].plain == " ⠒o⠒ small  ⠒#⠒ large  ^ lower bound"


@pytest.mark.parametrize(("is_asked_for", "paper"), [(False, (255, 255, 255)), (True, THEME.background)])
def test_a_file_is_white_unless_its_theme_was_asked_for(is_asked_for, paper):
    write_figure(Path("a.png"), "", figure_theme(THEME, is_asked_for), [lifetimes()] * 3)
    picture = Image.open("a.png")
    assert (picture.getpixel((0, 0))[:3], picture.width) == (paper, 1440)


def test_a_caption_that_is_cut_short_still_names_the_version():
    with new_figure("word " * 1000, THEME, (6, 4)) as figure:
        assert " ".join(figure.get_suptitle().split()).endswith(f"word … (ppca {VERSION})")


def test_a_caption_gives_only_the_values_that_were_fixed():
    model = find_target("isotropic")[1].model
    samples = [model.parameters.resolve({"c": c, "start_prey": 0.25}) for c in (0.1, 0.2)]
    expected = "isotropic, seed 1: start_prey=0.25, start_predator=0.333333"
    expected += "; a (0.4 to 0.45) and b (0.4 to 0.45) move with c"
    assert caption(model, ["seed 1"], samples, ["c"]) == expected
    assert caption(model, [], samples[:1], random_start=False) == "isotropic: a=0.45, b=0.45, c=0.1"
    model = find_target("migration")[1].model
    samples = [model.parameters.resolve({"matrix.0.0": value}) for value in (0.1, 0.2)]
    assert "matrix=[[varied, " in caption(model, [], samples, ["matrix.0.0"])


def test_another_suffix_is_refused():
    with pytest.raises(InputError, match=r"must end in \.png, \.svg or \.pdf"):
        written("a", Path("a.jpg"))


def test_the_figure_of_a_run_says_how_it_was_made():
    run = find_target("isotropic")[1].open((24, 16), 7)
    start = RandomStart(run.model, run.params, run.size, run.seed)
    theory = from_run("simple", run)
    for c in (0.1, 0.2):
        run.step(1 if run.time else 50)
        run.adopt(run.resolve({"c": c, "start_prey": 0.25}))
    run.step(49)
    theory.step(100)
    figure = run_figure(run, ("simple", theory), start=start, theme=THEME)
    curves, lattice = figure.axes
    caption = " ".join(figure.get_suptitle().split())
    assert caption.startswith("isotropic, 24×16, seed 7: a=0.475→0.4, b=0.475→0.4, c=0.05→0.2, ")
    assert caption.endswith("start_prey=0.333333, start_predator=0.333333 (ppca " + VERSION + ")")
    assert (curves.get_xlabel(), curves.get_ylabel()) == ("step", "density")
    assert legend_of(curves) == ["prey", "predator", "lattice", "simple theory"]
    assert legend_of(lattice) == ["empty", "prey", "predator"]
    assert [line.get_xdata()[0] for line in curves.lines[-2:]] == [50, 51]
    assert [text.get_text() for text in curves.texts] == ["a=0.4, b=0.4, c=0.2"]
    assert np.array_equal(curves.lines[2].get_ydata(), run.record()[:, 1])
    # A notebook draws it under settings of its own.
    with matplotlib.rc_context({"text.usetex": True}):
        figure.savefig("own.png", dpi=30)
    assert Image.open("own.png").getpixel((0, 0))[:3] == (255, 255, 255)


def test_a_ramp_adds_its_track_and_tells_the_way_up_from_the_way_down():
    theory = from_run("simple", find_target("isotropic")[1].open((8, 8), 1))
    theory.step(30)
    track = np.array([[0, 0.1], [20, 0.3], [40, 0.1]])
    figure = run_figure(None, ("simple", theory), ramps={"c": track})
    _, through_time, loop = figure.axes
    caption = " ".join(figure.get_suptitle().split())
    assert "simple theory: a moves with c to 0.475, b moves with c to 0.475, c=0.1→0.3→0.2" in caption
    assert (through_time.get_ylabel(), loop.get_xlabel()) == ("c", "c")
    assert legend_of(loop) == ["prey", "predator", "way up", "way down"]
    up, down = (line for line in loop.lines[2:6:2])
    assert (up.get_linestyle(), down.get_linestyle()) == ("-", "--")
    assert np.flatnonzero(np.isfinite(down.get_xdata())).tolist() == list(range(20, 31))
    save_figure(Path("ramp.svg"), figure)
    assert "way down" in Path("ramp.svg").read_text()


@pytest.mark.parametrize(
    ("line", "phrases"),
    [
        (
            "threshold contact --vary lambda=1:3 --seed 7 --steps 64",
            ["seed 7", "steps 64", "Pair theory: below"],
        ),
        ("equilibria arid-vegetation --vary b=0.2:0.8:3 --set m=0.06", ["m=0.06, g=0.1", "bifurcation"]),
    ],
)
def test_the_files_of_commands_are_white_and_say_how_they_were_made(ppca, line, phrases):
    ppca(f"{line} -o a.svg")
    text = Path("a.svg").read_text()
    assert all(phrase in text for phrase in [*phrases, f"(ppca {VERSION})"])
    assert hexed(THEME.background) not in text
    ppca(f"{line} -o a.svg --theme default")
    assert hexed(THEME.background) in Path("a.svg").read_text()
