"""Draw a chart, a phase diagram or a lattice on matplotlib's axes. Import this within `own_matplotlib`."""

import io
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.patheffects import withStroke
from matplotlib.ticker import NullLocator
from rich.cells import cell_len

from tui_ppca.drawing.charts import LOWER_BOUND, Chart, LatticeImage, Mark, Series
from tui_ppca.drawing.colours import Colour, hexed
from tui_ppca.drawing.own_matplotlib import own_matplotlib
from tui_ppca.drawing.painter import SPECIES_GLYPHS
from tui_ppca.drawing.phase_diagram import UNSETTLED, PhaseDiagram
from tui_ppca.drawing.scales import Scale, scales, x_ticks
from tui_ppca.drawing.themes import Theme
from tui_ppca.drawing.ticks import Tick, round_ticks
from tui_ppca.engine.base import Array
from tui_ppca.errors import plain

MOST_TICKS = 7
_LINES: dict[str, dict[str, Any]] = {
    "curve": {"linewidth": 1.2},
    "faint": {"linewidth": 1.1, "linestyle": (0, (1, 1.5)), "alpha": 0.8, "zorder": 1.9},
    "dashed": {"linewidth": 1.2, "linestyle": (0, (4, 2))},
    "twin": {"linewidth": 1.2, "linestyle": (0, (4, 2))},
    "points": {"linestyle": ""},
}
_MARKERS = dict(zip(SPECIES_GLYPHS, "osDvPX<>", strict=True))
_LOWER_BOUND_LOOK: dict[str, Any] = {"linestyle": "", "marker": "^", "markersize": 6, "fillstyle": "none"}
# More markers than this would run into each other, and hide their line.
_MOST_MARKERS = 60
# A theory that turns more often than this is drawn paler still, or it would bury the lattice's curves.
_MOST_TURNS = 60
_DENSE = {"linewidth": 0.7, "alpha": 0.55}
# A little room beyond each end of an axis, so that a curve along an edge is not lost in the frame.
_OVERHANG = 0.015
# The labels of marks that are nearer than this share of the axis would overlap.
_LABEL_SHARE = 0.04
_LABEL_HEIGHTS = {"top": 0.98, "bottom": 0.02}
_PIN_MARKERS = {"◆": "D"}
_LEGEND_LETTERS_PER_INCH = 20
# An entry's sample and the gap after it are as wide as this many letters.
_LEGEND_GAP_LETTERS = 7
# A lattice that is longer than this for its width is stretched, or it would be a thin line.
_MOST_ASPECT = 8


class NotebookFigure(Figure):
    """A figure that a notebook shows without pyplot."""

    def _repr_png_(self) -> bytes:
        content = io.BytesIO()
        with own_matplotlib():
            self.savefig(content, format="png")
        return content.getvalue()


def _legend_columns(names: Sequence[str], inches: float) -> int:
    """Return the columns that give a legend as few rows as fit in this width."""
    for rows in range(1, len(names)):
        columns = [names[start : start + rows] for start in range(0, len(names), rows)]
        letters = sum(_LEGEND_GAP_LETTERS + max(map(cell_len, column)) for column in columns)
        if letters <= inches * _LEGEND_LETTERS_PER_INCH:
            return len(columns)
    return 1


def add_legend(axes: Axes, entries: Sequence[tuple[Artist, str]], title: str = "") -> None:
    """Put a legend above the axes, where it covers nothing."""
    if not entries:
        return
    names = [plain(name) for _, name in entries]
    inches = axes.get_position(original=True).width * axes.figure.bbox.width / axes.figure.dpi
    legend = axes.legend(
        [handle for handle, _ in entries],
        [""] * len(names),
        title=plain(title),
        title_fontsize="small",
        alignment="left",
        loc="lower left",
        bbox_to_anchor=(0, 1),
        ncols=_legend_columns(names, inches),
        frameon=False,
        fontsize="small",
        borderpad=0,
        borderaxespad=0.4,
        columnspacing=1.2,
        handletextpad=0.5,
    )
    # Given the names at once, older versions of matplotlib would drop those that begin with an underscore.
    for text, name in zip(legend.get_texts(), names, strict=True):
        text.set_text(name)


def _set_ticks(axis: Axis, name: str, ticks: Sequence[Tick], in_percent: bool = False) -> None:
    axis.set_ticks([tick.value for tick in ticks], [plain(tick.words(in_percent)) for tick in ticks])
    axis.set_minor_locator(NullLocator())
    axis.set_label_text(plain(name))


def _shown(values: Array, scale: Scale) -> Array:
    return np.where(np.isfinite(scale.shares(values)), values, np.nan)


def _draw_series(axes: Axes, series: Series, across: Scale, up: Scale) -> Artist:
    """Draw a series with its band, and return its line."""
    colour = hexed(series.colour)
    x = _shown(series.x, across)
    look = _LINES[series.style]
    turns = np.count_nonzero(np.abs(np.diff(np.sign(np.diff(series.y)))) == 2)
    if series.style == "faint" and turns > _MOST_TURNS:
        look = look | _DENSE
    values, bounds = (_shown(y, up) for y in series.split_at_bounds())
    if series.style == "points" or (series.markers and len(x) <= _MOST_MARKERS):
        marker = _MARKERS.get(series.glyph, "o")
        look = look | {"marker": marker, "markersize": 3.5, "markevery": np.isfinite(values).tolist() or None}
    (line,) = axes.plot(x, _shown(series.y, up), color=colour, **look)
    if np.isfinite(bounds).any():
        axes.plot(x, bounds, color=colour, **_LOWER_BOUND_LOOK)
    if series.band and series.has_bars:
        axes.vlines(x, *series.band, color=colour, linewidth=1)
    elif series.band:
        axes.fill_between(x, *series.band, color=colour, alpha=0.22, linewidth=0)
    return line


def _label_mark(axes: Axes, mark: Mark, colour: Any, side: str, leftmost: bool) -> None:
    """Write a mark's label along the left of its line, at the "top" or the "bottom" side."""
    # Beside the y axis there is room only on the right.
    shift = 10 if leftmost else -2
    label = axes.annotate(
        plain(mark.label),
        (mark.x, _LABEL_HEIGHTS[side]),
        xycoords=("data", "axes fraction"),
        xytext=(shift, 0),
        textcoords="offset points",
        rotation=90,
        horizontalalignment="right",
        verticalalignment=side,
        color=colour,
        fontsize="small",
        bbox={"facecolor": axes.get_facecolor(), "linewidth": 0, "alpha": 0.8, "pad": 0.5},
    )
    label.set_in_layout(False)


def _draw_marks(axes: Axes, marks: Sequence[Mark], across: Scale) -> None:
    """Draw each mark with its label, which is at the top unless the one before is in the way."""
    top_taken_until = -math.inf
    for mark in sorted(marks, key=lambda mark: mark.x):
        colour = hexed(mark.colour) if mark.colour else axes.xaxis.label.get_color()
        line = axes.axvline(mark.x, color=colour, linewidth=0.8)
        if not mark.strong:
            line.set_linestyle(":")
        if mark.span:
            axes.axvspan(*mark.span, color=colour, alpha=0.15, linewidth=0)
        share = float(across.shares(mark.x))
        if not mark.label or not 0 <= share <= 1:
            continue
        side = "bottom"
        if share > top_taken_until:
            side = "top"
            top_taken_until = share + _LABEL_SHARE
        _label_mark(axes, mark, colour, side, leftmost=share < _LABEL_SHARE)


def draw_chart(
    axes: Axes, chart: Chart, most_y_ticks: int = MOST_TICKS, most_x_ticks: int = MOST_TICKS
) -> None:
    """Draw a chart with round ticks, and with its legend above it."""
    across, up = scales(chart)
    if across.log:
        axes.set_xscale("log")
    if up.log:
        axes.set_yscale("log")
    entries = []
    for series in chart.series:
        line = _draw_series(axes, series, across, up)
        if series.name:
            entries.append((line, series.name))
    if chart.has_lower_bounds:
        ink = axes.xaxis.label.get_color()
        entries.append((Line2D([], [], color=ink, **_LOWER_BOUND_LOOK), LOWER_BOUND))
    _draw_marks(axes, chart.marks, across)
    _set_ticks(axes.xaxis, chart.x_label, x_ticks(chart, across, most_x_ticks), chart.x_in_percent)
    _set_ticks(
        axes.yaxis, chart.y_label, round_ticks(up.low, up.high, most_y_ticks, up.log), chart.y_in_percent
    )
    axes.set_xlim(across.value(-_OVERHANG), across.value(1 + _OVERHANG))
    axes.set_ylim(up.value(-_OVERHANG), up.value(1 + _OVERHANG))
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(alpha=0.2)
    add_legend(axes, entries)


def _add_shade_bar(axes: Axes, diagram: PhaseDiagram, palette: Array) -> None:
    """Explain the shades: a level by the values at its edges, and a phase by a name at its middle."""
    names = [shade.name for shade in diagram.shades]
    if diagram.top:
        ticks = [Tick(index, name) for index, name in enumerate([*names, diagram.top])]
    else:
        ticks = [Tick(index + 0.5, name) for index, name in enumerate(names)]
    colours = ScalarMappable(Normalize(0, len(names)), ListedColormap(palette / 255))
    bar = axes.figure.colorbar(colours, ax=axes, fraction=0.05, pad=0.02)
    _set_ticks(bar.ax.yaxis, diagram.quantity, ticks)


def draw_phase_diagram(axes: Axes, diagram: PhaseDiagram, theme: Theme) -> None:
    """Draw a diagram's cells, with its boundaries, its pins and the runs that have not settled."""
    palette = np.array([*(shade.colour for shade in diagram.shades), theme.background], np.uint8)
    axes.imshow(palette[diagram.cells.T], origin="lower", aspect="auto", interpolation="nearest")
    axes.autoscale(False)
    for axis, side in zip((axes.xaxis, axes.yaxis), diagram.sides, strict=True):
        _set_ticks(axis, side.name, side.ticks(MOST_TICKS))
    _add_shade_bar(axes, diagram, palette[:-1])
    # An edge in the page's colour sets a line off from any shade.
    edge = withStroke(linewidth=2.5, foreground=hexed(theme.background))
    ink: dict[str, Any] = {"color": hexed(theme.text), "path_effects": [edge]}
    entries: list[tuple[Artist, str]] = []
    size = min(4, 80 / max(diagram.cells.shape))
    marked = ((diagram.unsettled, "o", UNSETTLED), (diagram.lower_bounds, "^", LOWER_BOUND))
    for cells, marker, name in marked:
        if cells is not None and cells.any():
            (dots,) = axes.plot(*np.nonzero(cells), marker, markersize=size, fillstyle="none", **ink)
            entries.append((dots, name))
    for boundary in diagram.boundaries:
        (line,) = axes.plot(*boundary.places.T, **_LINES[boundary.style], **ink)
        entries.append((line, boundary.name))
    for pin in diagram.pins:
        (point,) = axes.plot(*pin.place, _PIN_MARKERS.get(pin.letter, "X"), markersize=6, **ink)
        entries.append((point, pin.name))
    add_legend(axes, entries)


def swatches(legend: Sequence[tuple[str, Colour]], edge: Any) -> list[tuple[Artist, str]]:
    """Return a legend's entry for each named colour."""
    return [
        (Patch(facecolor=hexed(colour), edgecolor=edge, linewidth=0.4), plain(name))
        for name, colour in legend
    ]


def draw_lattice(axes: Axes, image: LatticeImage) -> None:
    """Draw a lattice with one square for each cell, or a row through time, under its title and any legend."""
    sides = image.rgb.shape[:2]
    axes.imshow(image.rgb, interpolation="none", extent=image.extent)
    if image.extent or max(sides) > _MOST_ASPECT * min(sides):
        axes.set_aspect("auto")
    axes.set_xticks([])
    axes.set_yticks([])
    if image.extent:
        _, right, bottom, top = image.extent
        _set_ticks(axes.xaxis, "column", round_ticks(0, math.floor(right), MOST_TICKS, whole=True))
        first = max(0, math.ceil(top))
        _set_ticks(axes.yaxis, "step", round_ticks(first, math.floor(bottom), MOST_TICKS, whole=True))
    if not image.legend:
        axes.set_title("\n".join(map(plain, image.title.split("\n"))), fontsize="small", loc="left")
    add_legend(axes, swatches(image.legend, axes.xaxis.label.get_color()), image.title)
