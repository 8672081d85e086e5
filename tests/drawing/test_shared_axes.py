"""Charts that stand side by side, with a y axis that is broken between the species."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.drawing.test_charts import BLUE, ORANGE, STEPS, drawn, line
from tui_ppca.drawing.charts import Chart
from tui_ppca.drawing.plotting import data_rows
from tui_ppca.drawing.shared_axes import SharedAxes, parts_for

# The bits of a braille letter's dots, from its top row to its lowest.
DOT_ROWS = (0x09, 0x12, 0x24, 0xC0)


def populations(prey, predator, swing=0.02):
    wave = 1 + swing * np.sin(STEPS / 20)
    return Chart((line(prey * wave), line(predator * wave, ORANGE, "#")), y_in_percent=True)


def dot_heights(colour, rows):
    return {
        4 * y + dot
        for y, row in enumerate(rows)
        for span in row.spans
        if tuple(span.style.color.triplet) == colour
        for letter in row.plain[span.start : span.end]
        for dot, bits in enumerate(DOT_ROWS)
        if "⠁" <= letter <= "⣿" and ord(letter) & bits
    }


@pytest.mark.parametrize("height", [5, 6, 9])
@pytest.mark.parametrize("levels", [(0.6, 0.08), (0.05, 0.9), (0.21, 0.3), (0.002, 0.5)])
def test_a_swing_of_two_percent_beside_a_distant_species_takes_several_dots(levels, height):
    (chart,) = SharedAxes().broken([populations(*levels)], "run", data_rows(height))
    rows = drawn(chart, height=height)
    prey, predator = dot_heights(BLUE, rows), dot_heights(ORANGE, rows)
    assert min(len(prey), len(predator)) >= 4
    assert (max(prey) < min(predator)) == (levels[0] > levels[1])


def test_charts_get_one_axis_that_holds_them_all():
    charts = SharedAxes().broken([populations(0.6, 0.08), populations(0.7, 0.05)], "run", 6)
    (parts,) = {chart.y_parts for chart in charts}
    assert len(parts) == 2
    for series in (*charts[0].series, *charts[1].series):
        assert any(low <= series.y.min() and series.y.max() <= high for low, high in parts)


@given(st.lists(st.tuples(st.floats(0, 1), st.floats(0, 1)), min_size=1, max_size=8), st.integers(1, 3))
def test_the_parts_are_apart_and_hold_every_curve(pairs, most):
    extents = [tuple(sorted(round(end, 9) for end in pair)) for pair in pairs]
    parts = parts_for(extents, most, 1.0)
    assert len(parts) <= most
    assert (np.diff(np.ravel(parts)) > 0).all()
    assert 0 <= parts[0][0] < parts[-1][1] <= 1
    for least, greatest in extents:
        assert any(low - 1e-9 <= least and greatest <= high + 1e-9 for low, high in parts)


def test_the_axis_holds_still_until_a_curve_leaves_it():
    axes = SharedAxes()
    first, calmer, moved = (
        axes.broken([chart], "run", 6)[0].y_parts
        for chart in (populations(0.6, 0.08), populations(0.6, 0.08, 0.015), populations(0.7, 0.08))
    )
    assert calmer == first
    assert moved[-1][0] < 0.686 < 0.714 < moved[-1][1]
