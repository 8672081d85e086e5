"""What a phase diagram shows. `phase_plot` draws it for a terminal, and `figures` for a file."""

from dataclasses import dataclass
from typing import Protocol

from tui_ppca.drawing.charts import LineStyle
from tui_ppca.drawing.colours import Colour
from tui_ppca.drawing.ticks import Tick
from tui_ppca.engine.base import Array

UNSETTLED = "not settled"


class DiagramSide(Protocol):
    """One axis of a diagram. The centre of its cell n is at place n."""

    @property
    def name(self) -> str: ...

    def ticks(self, most: int) -> list[Tick]:
        """Return at most so many ticks if the values are numbers, and otherwise one for each name."""


@dataclass(frozen=True)
class Shade:
    """The look of a phase, or of a level of some quantity."""

    # The phase, or the level's lowest value.
    name: str
    colour: Colour
    glyph: str


@dataclass(frozen=True)
class Pin:
    """A letter at one place on a diagram."""

    name: str
    letter: str
    place: tuple[float, float]


@dataclass(frozen=True)
class Boundary:
    """A line between phases, as [point, side] places with NaN between its parts."""

    name: str
    places: Array
    style: LineStyle


@dataclass(frozen=True)
class PhaseDiagram:
    """Coloured cells over two parameters, with lines and pins on top."""

    sides: tuple[DiagramSide, ...]
    # [across, up] indices of shades, with -1 where there is nothing.
    cells: Array
    # [across, up] whether a run there was still changing when it ended.
    unsettled: Array
    # One for each phase, or else for each level of a quantity.
    shades: tuple[Shade, ...]
    # What the levels measure, and the value at which the last one ends.
    quantity: str = ""
    top: str = ""
    boundaries: tuple[Boundary, ...] = ()
    pins: tuple[Pin, ...] = ()
    # [across, up] whether the true value there may be higher.
    lower_bounds: Array | None = None
