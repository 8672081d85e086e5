"""What a chart shows. `plotting` draws it for a terminal, and `figures` for a file."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from tui_ppca.drawing.colours import Colour
from tui_ppca.engine.base import Array

Span = tuple[float, float]
# `faint` is dotted and paler, for a theory or a fit. `twin` is dashed, for a second run of the same species.
# `behind` is dotted and dim, and lies under the others, for a curve that is there only for comparison.
LineStyle = Literal["curve", "faint", "dashed", "twin", "behind", "points"]
LOWER_BOUND = "lower bound"


@dataclass(frozen=True)
class Series:
    """One curve or one set of points. A value that is not finite leaves a gap."""

    # A series without a name stays out of the legend.
    name: str
    x: Array
    y: Array
    colour: Colour
    # The character that draws points, and that draws a line where there is no braille.
    glyph: str = "*"
    style: LineStyle = "curve"
    # Lower and upper bounds, drawn as a band round a line or as bars on points.
    band: tuple[Array, Array] | None = None
    # Whether a line has a marker at each point, where they are few enough. Each glyph has its own shape.
    markers: bool = False
    # Whether a line's band is drawn as a bar at each point.
    bars: bool = False
    # For each point, whether the true value may be higher. Those have a triangle, which the legend explains.
    is_lower_bound: Array | None = None

    @property
    def has_bars(self) -> bool:
        return self.bars or self.style == "points"

    def split_at_bounds(self) -> tuple[Array, Array]:
        """Return y twice: with gaps at the points that are only lower bounds, and with gaps at the others."""
        is_bound = False if self.is_lower_bound is None else self.is_lower_bound
        return np.where(is_bound, np.nan, self.y), np.where(is_bound, self.y, np.nan)


@dataclass(frozen=True)
class Mark:
    """An upright line, which is broken unless it is `strong` or stands within an interval."""

    x: float
    label: str = ""
    colour: Colour | None = None
    strong: bool = False
    span: Span | None = None
    # Whether its label is written even where it has to cover a curve.
    insists: bool = False


@dataclass(frozen=True)
class Chart:
    """Series and marks on one pair of axes. A range that is not given is taken from the data."""

    series: tuple[Series, ...]
    x_label: str = ""
    y_label: str = ""
    marks: tuple[Mark, ...] = ()
    x_range: Span | None = None
    # Whether the y axis starts from zero, where that does not flatten the curves.
    from_zero: bool = True
    # Names for x = 0, 1, 2 and so on.
    x_names: tuple[str, ...] = ()
    y_range: Span | None = None
    # A logarithmic axis leaves out what is not positive.
    x_log: bool = False
    y_log: bool = False
    # Whether an axis holds shares of 1, which are labelled as percentages.
    x_in_percent: bool = False
    y_in_percent: bool = False
    # The rest is for a terminal. With `y_parts`, the y axis is broken: it has these ranges, lowest first.
    y_parts: tuple[Span, ...] = ()
    # Whether the labels of the y axis get no spare columns.
    is_compact: bool = False

    @property
    def has_lower_bounds(self) -> bool:
        return any(np.isfinite(series.split_at_bounds()[1]).any() for series in self.series)


@dataclass(frozen=True)
class LatticeImage:
    """A lattice as a panel of a figure, from its [row, column, primary] colours."""

    title: str
    rgb: Array
    # What each colour stands for.
    legend: tuple[tuple[str, Colour], ...] = ()
    # If its rows are times: the columns at its left and right edges, and the steps at its bottom and top.
    extent: tuple[float, float, float, float] | None = None
