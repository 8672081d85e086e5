import itertools
from decimal import Decimal

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from tui_ppca.drawing.abilities import Abilities
from tui_ppca.drawing.charts import Chart, Mark, Series
from tui_ppca.drawing.colours import Depth
from tui_ppca.drawing.plotext_backend import PlotArea, PlotAxis, plot
from tui_ppca.drawing.scales import StableScales, scales
from tui_ppca.drawing.styles import Styles
from tui_ppca.drawing.themes import choose_theme
from tui_ppca.drawing.ticks import round_ticks

BLUE, ORANGE, GREEN = (0, 135, 215), (255, 175, 0), (0, 175, 95)
STEPS = np.arange(300.0)
ASCII = Abilities(Depth.NONE, "ascii")


def drawn(chart, width=60, height=8, abilities=None):
    return Styles(choose_theme()[0], abilities or Abilities()).chart(chart, width, height)


def letters(*arguments, **options):
    return [row.plain for row in drawn(*arguments, **options)]


def columns_in(colour, rows):
    return {
        column
        for row in rows
        for span in row.spans
        if tuple(span.style.color.triplet) == colour
        for column in range(span.start, span.end)
        if row.plain[column] != " "
    }


def line(y, colour=BLUE, glyph="o", **options):
    return Series("", STEPS, y + 0 * STEPS, colour, glyph, **options)


@pytest.mark.parametrize(
    ("low", "high", "most", "options", "labels"),
    [
        (0.0584, 0.229, 4, {}, "0.10 0.15 0.20"),
        (0, 33.5, 4, {}, "0 10 20 30"),
        (0.1349, 0.1352, 4, {}, "0.1349 0.1350 0.1351 0.1352"),
        (1900, 1920, 3, {}, "1900 1910 1920"),
        (1_000_000, 1_000_300, 4, {}, "1,000,000 1,000,100 1,000,200 1,000,300"),
        (0, 2, 9, {"whole": True}, "0 1 2"),
        (-2e-5, 2e-5, 3, {}, "-0.00002 0 0.00002"),
        (-2e-9, 2e-9, 3, {}, "-2×10^-9 0 2×10^-9"),
        (1e-6, 1e6, 3, {"log": True}, "0.0001 1 10,000"),
        (0.002, 4096, 7, {"log": True}, "0.01 0.1 1 10 100 1,000"),
        (1, 30, 7, {"log": True}, "1 2 5 10 20"),
    ],
)
def test_ticks(low, high, most, options, labels):
    assert " ".join(tick.label for tick in round_ticks(low, high, most, **options)) == labels


@settings(derandomize=True, deadline=None)
@given(st.floats(-1, 1), st.floats(1e-5, 10), st.integers(-20, 20), st.integers(2, 11))
def test_ticks_are_round_and_never_repeat(start, length, power, most):
    low, high = start * 10.0**power, (start + length) * 10.0**power
    ticks = round_ticks(low, high, most)
    read = [Decimal(tick.label.replace(",", "").replace("×10^", "e")) for tick in ticks]
    (step,) = {later - earlier for earlier, later in itertools.pairwise(read)}
    assert step.normalize().as_tuple().digits in ((1,), (2,), (5,))
    assert read[0] % step == 0
    assert [float(each) for each in read] == [tick.value for tick in ticks]
    assert low - float(step) / 1e6 <= ticks[0].value < ticks[-1].value <= high + float(step) / 1e6
    assert len(ticks) <= max(most, 4)


def test_labels_never_touch():
    names = tuple(f"name{index}" for index in range(12))
    chart = Chart((Series("", np.arange(12.0), np.ones(12), BLUE),), x_names=names)
    shown = letters(chart, height=16)[-1].split()
    assert len(shown) >= 4
    assert shown == [name for name in names if name in shown]


@pytest.mark.parametrize(("middle", "swing", "span"), [(0.3, 0.08, (0, 0.4)), (0.5, 0.009, (0.49, 0.51))])
def test_densities_start_from_zero_unless_that_flattens_them(middle, swing, span):
    up = scales(Chart((line(middle + swing * np.sin(STEPS / 9)),)))[1]
    assert (up.low, up.high) == span


def test_a_running_scale_holds_still_but_follows_a_real_change():
    steady, chance = StableScales(), np.random.default_rng(1)

    def spans(level):
        charts = (Chart((line(level * chance.uniform(0.95, 1.05)), line(level * 0.8))) for _ in range(100))
        return [steady.hold(chart, "run").y_range for chart in charts]

    for level in (0.3, 0.02, 0.9):
        seen = spans(level)
        assert sum(one != other for one, other in itertools.pairwise(seen)) <= 3
        assert seen[-1][0] <= 0.8 * level < 1.04 * level <= seen[-1][1] < 2.5 * level


@pytest.mark.parametrize("colours", [(BLUE, ORANGE), (BLUE, ORANGE, GREEN)])
@pytest.mark.parametrize("y", [0.3, 0.3 + 0.2 * np.sin(STEPS / 30)])
def test_no_curve_hides_another(colours, y):
    rows = drawn(Chart(tuple(line(y, colour) for colour in colours)))
    for colour in colours:
        assert np.diff([5, *sorted(columns_in(colour, rows)), 60]).max() <= 2 * len(colours)


def test_lines_that_share_cells_keep_their_own_heights():
    rows = drawn(Chart((line(1.0), line(0.93, ORANGE)), y_range=(0, 1)))
    assert [{rows[0].plain[at] for at in columns_in(colour, rows)} for colour in (BLUE, ORANGE)] == [
        {"⠉"},
        {"⠤"},
    ]


@pytest.mark.parametrize("height", range(4, 30))
def test_ticks_stand_evenly_apart(height):
    rows = letters(Chart((line(0.3),), y_range=(0, 0.4)), height=height)
    gaps = np.diff([index for index, row in enumerate(rows) if "┤" in row])
    assert 2 <= gaps.max() <= gaps.min() * (4 / 3 if len(gaps) > 2 else 3 / 2)


def test_nor_does_it_in_ascii():
    text = "".join(letters(Chart((line(0.3), line(0.3, glyph="#"))), abilities=ASCII))
    assert text.count("o") == text.count("#") == 27
    assert ASCII.spell(text).count("?") == 0


@pytest.mark.parametrize(
    ("abilities", "whole", "broken"), [(Abilities(), "⠉⠉⠉", "⡀⡀⡀"), (ASCII, "ooo", "...")]
)
def test_a_theory_differs_without_colour(abilities, whole, broken):
    rows = letters(Chart((line(1.0), line(0.0, style="faint"))), abilities=abilities)
    assert whole in rows[0]
    assert broken in rows[-2]


def test_a_fast_theory_does_not_bury_the_lattice():
    theory = line(0.5 + 0.45 * np.sin(STEPS * 0.8), ORANGE, style="faint")
    rows = letters(Chart((line(0.5), theory), y_range=(0, 1)), abilities=ASCII)
    assert rows[3][6:] == "o" * 54
    assert "." in rows[0][6:]
    assert rows[2][6:].isspace()


def test_a_dashed_line_has_gaps():
    rows = letters(Chart((line(1.0, style="dashed"),)), abilities=ASCII)
    assert "oo oo oo" in rows[0]


def test_a_spike_survives_thinning_and_a_gap_stays_open():
    x = np.arange(20_000.0)
    y = np.where(x == 5_001, 1.0, np.where((x > 12_000) & (x < 16_000), np.nan, 0.0))
    top, *_, bottom, _ = letters(Chart((Series("", x, y, BLUE, "o"),)), abilities=ASCII)
    assert top.index("o") == 6 + round(53 / 4)
    assert " " * 9 in bottom[6:]


def test_marks_and_names_stand_where_they_belong():
    chart = Chart(
        (line(STEPS),), "step", "prey", (Mark(100, "c"), Mark(200, "now", strong=True), Mark(999, "far"))
    )
    rows, styles = letters(chart, height=16), Styles(choose_theme()[0], Abilities())
    assert "↑ prey" in rows[0]
    assert rows[-2].endswith("step →")
    assert "far" not in "".join(rows)
    for x, mark, label in ((100, "┊", "c"), (200, "│", "now")):
        column = rows[1].rindex(mark)
        assert rows[0].index(label) == column + 1
        assert rows[-1][column - 1 : column + 2] == str(x)
        assert styles.chart_x(chart, 60, 16, column) == pytest.approx(x, abs=4)


def test_a_power_law_is_straight_on_log_axes():
    chart = Chart((Series("", STEPS, STEPS**2, BLUE, "o"),), x_log=True, y_log=True)
    rows = letters(chart, height=12, abilities=ASCII)
    down, across = np.nonzero([[letter == "o" for letter in row] for row in rows])
    assert np.ptp(down) == 10
    assert np.abs(down - np.polyval(np.polyfit(across, down, 1), across)).max() < 1


@pytest.mark.parametrize(("style", "letter", "columns"), [("curve", ":", 54), ("points", "│", 3)])
def test_spread_is_a_band_or_bars(style, letter, columns):
    x, y = np.arange(3.0), np.full(3, 0.5)
    rows = letters(Chart((Series("", x, y, BLUE, "o", style, (y - 0.27, y + 0.27)),)), abilities=ASCII)
    assert [row[6:].count(letter) for row in rows[:-1]] == [columns] * 2 + [0] + [columns] * 2 + [0] * 2


@settings(derandomize=True, deadline=None)
@given(
    arrays(float, st.tuples(st.just(2), st.integers(0, 30))),
    st.sampled_from(["curve", "faint", "points"]),
    st.booleans(),
    st.integers(16, 50),
    st.integers(2, 20),
)
@pytest.mark.filterwarnings("error")
def test_a_chart_takes_any_numbers_and_names(values, style, log, width, height):
    series = Series("", *values, BLUE, "o", style, (values[1], values[0]))
    chart = Chart((series,), "兎\x1b[2J", "e\u0301" + "狐" * 30, (Mark(1, "兎"),), x_log=log, y_log=log)
    rows = drawn(StableScales().hold(chart, None), width, height)
    assert [row.cell_len for row in rows] == [width] * height
    assert not any(word in row.plain for row in rows for word in ("nan", "inf", "\x1b"))


def test_a_wide_letter_in_a_tick_is_followed_by_no_filler():
    area = PlotArea(40, 10, 6, 0, 2)
    axis = PlotAxis("", [(3, "兎狐")])
    canvas = plot(area, axis, axis, [], choose_theme()[0])
    lines = ["".join(row) for row in canvas.letters]
    assert sum("兎狐" in line for line in lines) == 2
    assert not any("\0" in line for line in lines)
