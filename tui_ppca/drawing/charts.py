"""What a chart shows. `plotting` draws it for a terminal, and `figures` for a file."""

from dataclasses import dataclass
from typing import Literal

from tui_ppca.drawing.colours import Colour
from tui_ppca.engine.base import Array

Span = tuple[float, float]
# `faint` is dotted and paler, for a theory or a fit. `twin` is for a second run of the same species.
LineStyle = Literal["curve", "faint", "dashed", "twin", "points"]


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


@dataclass(frozen=True)
class Mark:
    """An upright line, which is broken unless it is `strong` or stands within an interval."""

    x: float
    label: str = ""
    colour: Colour | None = None
    strong: bool = False
    span: Span | None = None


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
    # The least number of columns left of the data in a terminal, so that one chart can line up under another.
    margin: int = 0


@dataclass(frozen=True)
class LatticeImage:
    """A lattice as a panel of a figure, from its [row, column, primary] colours."""

    title: str
    rgb: Array
    # What each colour stands for.
    legend: tuple[tuple[str, Colour], ...] = ()


def brief(value: float) -> str:
    """Return a number in few characters, for a legend."""
    if 100 <= abs(value) < 1e6:
        return f"{value:.0f}"
    return f"{value:.3g}".replace("e+0", "e").replace("e-0", "e-")
