"""What a chart shows, and plotext's drawing of it."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from tui_ppca.engine.world import Array
from tui_ppca.look.abilities import Abilities
from tui_ppca.look.colours import Colour, Depth, codes

MOST_PATH_POINTS = 600


@dataclass(frozen=True)
class Series:
    name: str
    x: Array
    y: Array
    colour: Colour
    glyph: str = "*"
    # A `curve` has rising x; a `path` may turn back; `faint` is a curve to compare with.
    style: Literal["curve", "path", "faint", "points"] = "curve"


@dataclass(frozen=True)
class Chart:
    series: tuple[Series, ...]
    x_label: str = ""
    y_label: str = ""
    # Where upright lines go.
    marks: tuple[float, ...] = ()
    x_range: tuple[float, float] | None = None
    from_zero: bool = True
    # Names for x = 0, 1, 2 and on.
    x_names: tuple[str, ...] = ()


def brief(value: float) -> str:
    """A number for an axis or a legend."""
    return (
        f"{value:.0f}" if 100 <= abs(value) < 1e6 else f"{value:.3g}".replace("e+0", "e").replace("e-0", "e-")
    )


def _thinned(series: Series, columns: int) -> tuple[Array, Array]:
    """plotext is slow for each point, and aborts on one that is not finite. A curve keeps its extremes."""
    finite = np.isfinite(series.x) & np.isfinite(series.y)
    x, y = series.x[finite], series.y[finite]
    if series.style in ("path", "points"):
        stride = -(-len(x) // MOST_PATH_POINTS) or 1
        return x[::stride], y[::stride]
    if len(x) <= 2 * columns:
        return x, y
    starts = np.unique(np.searchsorted(x, np.linspace(x[0], x[-1], columns, endpoint=False)))
    return np.repeat(x[starts], 2), np.column_stack(
        [np.minimum.reduceat(y, starts), np.maximum.reduceat(y, starts)]
    ).ravel()


def _range(values: list[Array], from_zero: bool) -> tuple[float, float]:
    joined = np.concatenate([*values, [0.0] if from_zero or not values else []])
    low, high = float(joined.min()), float(joined.max())
    return (
        (low, high) if high - low > max(1e-200, 1e-6 * abs(high)) else (low, low + max(1e-3, abs(low) / 100))
    )


def draw(chart: Chart, width: int, height: int, ink: Colour, abilities: Abilities) -> list[str]:
    """Lines with ANSI colours. A low chart goes without its frame and its x axis."""
    import plotext

    if width < 16 or height < 2:
        return []

    def coloured(colour: Colour) -> Colour | int:
        return colour if abilities.depth == Depth.TRUE else int(codes(np.array(colour), abilities.depth))

    thinned = ((series, *_thinned(series, width)) for series in chart.series)
    drawn = [(series, x, y) for series, x, y in thinned if len(x)]
    x_low, x_high = chart.x_range or _range([x for _, x, _ in drawn], False)
    y_low, y_high = _range([y for _, _, y in drawn], chart.from_zero)
    framed = height >= 7
    plotext.clear_figure()
    plotext.limit_size(False, False)
    plotext.plot_size(width, height)
    plotext.theme("clear")
    plotext.ticks_color(coloured(ink))
    plotext.xaxes(framed, False)
    plotext.yaxes(True, False)
    # Everything is scaled to the unit square here: plotext's own tick labels fail on extreme numbers.
    plotext.xlim(0, 1)
    plotext.ylim(0, 1)
    for mark in {round((mark - x_low) / (x_high - x_low) * width) / width for mark in chart.marks}:
        if 0 <= mark <= 1:
            plotext.vertical_line(mark, coloured(ink))
    for series, x, y in drawn or [
        (Series("", np.zeros(1), np.zeros(1), ink, " ", "points"), np.array([x_low]), np.array([y_low]))
    ]:
        dotted = series.style == "points"
        marker = (
            "braille"
            if abilities.braille and not dotted
            else "."
            if series.style == "faint"
            else series.glyph
        )
        shares = np.clip((x - x_low) / (x_high - x_low), -1, 2), (y - y_low) / (y_high - y_low)
        (plotext.scatter if dotted else plotext.plot)(
            *map(list, shares), marker=marker, color=coloured(series.colour)
        )
    levels = np.linspace(0, 1, 2 if height < 9 else 3 if height < 16 else 5)
    plotext.yticks(levels.tolist(), [f"{brief(y_low + (y_high - y_low) * level):>6}" for level in levels])
    places = np.linspace(0, 1, len(chart.x_names) or max(2, min(5, width // 16)) if framed else 0)
    spelled = "{:,.0f}".format if 1e4 <= x_high < 1e15 else brief
    labels = chart.x_names or [spelled(x_low + (x_high - x_low) * place) for place in places]
    plotext.xticks(places.tolist(), list(labels)[: len(places)])
    return list(plotext.build().split("\n")[:height])
