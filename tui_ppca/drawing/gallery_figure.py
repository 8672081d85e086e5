"""A gallery as a figure fit for a paper: each run's lattice over its curves, all on the same axes."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from tui_ppca.analysis.fate import judge_run
from tui_ppca.analysis.outcomes import Fate
from tui_ppca.drawing.charts import Chart, Mark
from tui_ppca.drawing.colours import hexed
from tui_ppca.drawing.figures import CAPTION_HEIGHT, PAGE_WIDTH, new_figure, on_white
from tui_ppca.drawing.painter import Painter
from tui_ppca.drawing.run_charts import Trajectory, density_label
from tui_ppca.drawing.run_figure import lattice_image, shared_ranges
from tui_ppca.drawing.shared_axes import SharedAxes
from tui_ppca.drawing.themes import Theme
from tui_ppca.runs.run import Run

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Heights in inches. A lattice's is that of its own shape, within these bounds.
_CURVES_HEIGHT = 1.25
_TITLE_HEIGHT = 0.4
_LATTICE_HEIGHTS = (0.5, 2.2)
_MOST_TICKS = 4


def _curves(run: Run, theme: Theme, channels: tuple[int, ...]) -> Chart:
    """Return a run's densities through time, with a line at each change of parameters."""
    line = Trajectory("", run.record())
    first, last = line.times[[0, -1]].tolist()
    series = line.series(Painter(theme, run.model, run.params, channels))
    marks = tuple(Mark(change.time) for change in run.changes if change.time > first)
    return Chart(tuple(series), "step", density_label(run.model), marks, (first, max(last, first + 1)))


def _fate(run: Run) -> str:
    """Return what has become of a run, with its period, or with the species if it is losing just one."""
    outcome = judge_run(run)
    if growth := outcome.growth_words(run.species):
        return growth
    if outcome.fate not in (Fate.DIED_OUT, Fate.DYING_OUT):
        return ", ".join(filter(None, (outcome.fate.value, outcome.period_words)))
    lost = outcome.names(outcome.fate, run.species)
    who = lost[0] if len(lost) == 1 else "all" if len(lost) in (0, len(run.species)) else "some"
    return f"{who} {outcome.fate.value}"


def gallery_figure(
    runs: Sequence[Run],
    titles: Sequence[str],
    columns: int,
    caption: str,
    theme: Theme,
    channels: tuple[int, ...],
) -> "Figure":
    """Return a figure, on white, of runs in so many columns, each with its title and its fate."""
    theme = on_white(theme)
    rows = math.ceil(len(runs) / columns)
    width, height = runs[0].size
    lowest, highest = _LATTICE_HEIGHTS
    lattice_height = min(highest, max(lowest, 0.8 * PAGE_WIDTH / columns * height / width))
    inches = rows * (_TITLE_HEIGHT + lattice_height + _CURVES_HEIGHT) + 2 * CAPTION_HEIGHT
    charts = SharedAxes().plain([_curves(run, theme, channels) for run in runs], None)
    ranges = shared_ranges(runs, channels)
    images = [lattice_image("", run, theme, channels, ranges) for run in runs]
    with new_figure(caption, theme, (PAGE_WIDTH, inches)) as figure:
        from tui_ppca.drawing.figure_panels import draw_chart, draw_lattice, swatches

        grid = figure.add_gridspec(
            2 * rows, columns, height_ratios=[lattice_height, 0.8 * _CURVES_HEIGHT] * rows
        )
        for index, (run, title, image, chart) in enumerate(zip(runs, titles, images, charts, strict=True)):
            row, column = divmod(index, columns)
            is_lowest = index + columns >= len(runs)
            chart = replace(
                chart, x_label=chart.x_label if is_lowest else "", y_label="" if column else chart.y_label
            )
            titled = replace(image, title=f"{title}\n{_fate(run)}", legend=())
            draw_lattice(figure.add_subplot(grid[2 * row, column]), titled)
            draw_chart(figure.add_subplot(grid[2 * row + 1, column]), chart, _MOST_TICKS, _MOST_TICKS)
        handles, names = zip(*swatches(images[0].legend, hexed(theme.text)), strict=True)
        legend = figure.legend(handles, [""] * len(names), loc="outside lower center", ncols=5, frameon=False)
        for text, name in zip(legend.get_texts(), names, strict=True):
            text.set_text(name)
    return figure
