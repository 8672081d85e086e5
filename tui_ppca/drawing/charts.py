"""What a chart shows. `plotting` draws it for a terminal, and `figures` for a file."""

from dataclasses import dataclass
from typing import Literal

from tui_ppca.drawing.colours import Colour
from tui_ppca.engine.base import Array

Span = tuple[float, float]


@dataclass(frozen=True)
class Series:
    """A value that is not finite leaves a gap."""

    name: str
    x: Array
    y: Array
    colour: Colour
    glyph: str = "*"
    # `faint` is a broken line, for a theory or a fit to compare with.
    style: Literal["curve", "faint", "points"] = "curve"
    # Lower and upper bounds: a band round a line, or bars on points.
    band: tuple[Array, Array] | None = None


@dataclass(frozen=True)
class Mark:
    """An upright line, broken unless it is `strong`, perhaps within an interval."""

    x: float
    label: str = ""
    colour: Colour | None = None
    strong: bool = False
    span: Span | None = None


@dataclass(frozen=True)
class Chart:
    series: tuple[Series, ...]
    x_label: str = ""
    y_label: str = ""
    marks: tuple[Mark | float, ...] = ()
    x_range: Span | None = None
    # Unless that would flatten the curves.
    from_zero: bool = True
    # Names for x = 0, 1, 2 and on.
    x_names: tuple[str, ...] = ()
    y_range: Span | None = None
    # A logarithmic axis leaves out what is not positive.
    x_log: bool = False
    y_log: bool = False

    @property
    def uprights(self) -> list[Mark]:
        return [mark if isinstance(mark, Mark) else Mark(mark) for mark in self.marks]


def brief(value: float) -> str:
    """A number for a legend."""
    return (
        f"{value:.0f}" if 100 <= abs(value) < 1e6 else f"{value:.3g}".replace("e+0", "e").replace("e-0", "e-")
    )
