"""Charts and diagrams as PNG files with labelled axes."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from warnings import catch_warnings

import numpy as np

from tui_ppca.drawing.charts import Chart
from tui_ppca.drawing.colours import Colour
from tui_ppca.drawing.scales import Scale, scales
from tui_ppca.drawing.themes import Theme
from tui_ppca.drawing.ticks import round_ticks
from tui_ppca.errors import plain
from tui_ppca.files.atomic import replacing

MOST_TICKS = 7


def hexed(colour: Colour) -> str:
    return "#" + bytes(colour).hex()


def _choose_fonts(canvas: Any, path: Path) -> None:
    """Letters that no font has are owned up to, in the picture and on stderr."""
    from matplotlib.text import Text

    from tui_ppca.drawing.fonts import families_for

    for axes in canvas.axes:
        # Tick labels get their text only when they are asked for.
        axes.get_xticklabels()
        axes.get_yticklabels()
    texts = canvas.findobj(Text)
    families, missing = families_for("".join(text.get_text() for text in texts))
    for text in texts:
        text.set_fontfamily(families)
    if missing:
        complaint = (
            f"Some letters, such as U+{ord(min(missing)):04X}, show as boxes: no installed font has them. "
            "Noto Sans CJK has Chinese, Japanese and Korean."
        )
        canvas.supxlabel(complaint, fontsize="x-small", wrap=True)
        logging.getLogger("tui_ppca").warning("%s: %s", plain(path.name), complaint)


@contextmanager
def figure(path: Path, theme: Theme, title: str, panels: int = 1) -> Iterator[list[Any]]:
    """matplotlib axes to draw on, side by side; the file is written afterwards."""
    import matplotlib
    from matplotlib.figure import Figure

    inked = ("text.color", "axes.labelcolor", "axes.edgecolor", "xtick.color", "ytick.color")
    style: dict[Any, Any] = dict.fromkeys(inked, hexed(theme.text))
    style |= dict.fromkeys(("figure.facecolor", "axes.facecolor"), hexed(theme.background))
    # Names are text, not formulas, and missing letters are reported once, not one by one.
    with matplotlib.rc_context(style | {"text.parse_math": False}), catch_warnings(action="ignore"):
        canvas = Figure(
            figsize=(8 if panels == 1 else 4 * panels, 5 if panels == 1 else 4), layout="constrained"
        )
        canvas.suptitle(title, wrap=True)
        yield list(canvas.subplots(1, panels, squeeze=False)[0])
        _choose_fonts(canvas, path)
        with replacing(path) as file:
            canvas.savefig(file, format="png", dpi=110)


def _mark_off(axis: Any, scale: Scale) -> None:
    ticks = round_ticks(scale.low, scale.high, MOST_TICKS, scale.log)
    axis.set_ticks([tick.value for tick in ticks], [tick.label for tick in ticks])
    axis.set_minor_formatter("")


def plot(axes: Any, chart: Chart) -> None:
    (across, up), named = scales(chart), []
    axes.set(xscale="log" if across.log else "linear", yscale="log" if up.log else "linear")
    for series in chart.series:
        colour, form = hexed(series.colour), {"points": "o", "faint": "--"}.get(series.style, "-")
        x, y = (
            np.where(np.isfinite(scale.shares(values)), values, np.nan)
            for scale, values in ((across, series.x), (up, series.y))
        )
        (line,) = axes.plot(x, y, form, color=colour, ms=3, lw=1.1 if series.style == "faint" else 1.5)
        named += [(line, series.name)] * bool(series.name)
        if series.band and series.style == "points":
            axes.vlines(x, *series.band, color=colour, lw=1)
        elif series.band:
            axes.fill_between(x, *series.band, color=colour, alpha=0.22, lw=0)
    for mark in chart.uprights:
        colour = hexed(mark.colour) if mark.colour else axes.xaxis.label.get_color()
        line = axes.axvline(mark.x, color=colour, ls="-" if mark.strong else ":", lw=1)
        named += [(line, mark.label)] * bool(mark.label)
        if mark.span:
            axes.axvspan(*mark.span, color=colour, alpha=0.15, lw=0)
    _mark_off(axes.xaxis, across)
    _mark_off(axes.yaxis, up)
    if chart.x_names:
        axes.set_xticks(range(len(chart.x_names)), chart.x_names)
    # A little room, so that a curve along an edge is not lost in the frame.
    limits = [(scale.value(-0.015), scale.value(1.015)) for scale in (across, up)]
    axes.set(xlabel=chart.x_label, ylabel=chart.y_label, xlim=limits[0], ylim=limits[1])
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(alpha=0.2)
    if named:
        axes.legend(*zip(*named, strict=True), fontsize="small")
