"""A sweep of two parameters, as coloured cells. Replicates, and any further parameters, are averaged."""

from dataclasses import dataclass

import numpy as np

from tui_ppca.drawing.colours import Colour, mix, ramp
from tui_ppca.drawing.themes import Theme
from tui_ppca.drawing.ticks import round_ticks
from tui_ppca.engine.base import Array
from tui_ppca.experiments.sweeps.plan import EXTINCTION, MEAN
from tui_ppca.experiments.sweeps.plane import Plane, Side
from tui_ppca.experiments.sweeps.results import Results
from tui_ppca.experiments.sweeps.theories import Prediction

# Beside these, any column of the table can colour a diagram.
OUTCOME, RHYTHM = "outcome", "rhythm"
# The rhythms at which coexistence takes its next shade.
RHYTHM_STEPS = (0.4, 0.6)
# The finer a side, the further neighbours can speak for each other.
CELLS_PER_SMOOTHING = 9
MOST_LEVELS = 9
# Five colours along viridis (Smith and van der Walt, 2015), whose lightness rises evenly.
_SCALE = ((68, 1, 84), (59, 82, 139), (33, 145, 140), (94, 201, 98), (253, 231, 37))
_SCALE_GLYPHS = ".,:-=+o*%"


@dataclass(frozen=True)
class Shade:
    # The lowest value of a level, or a phase. Shades with no name lie between those on either side.
    name: str
    colour: Colour
    glyph: str


@dataclass(frozen=True)
class Diagram:
    sides: tuple[Side, ...]
    colouring: str
    # [across, up] indices of shades; −1 where there is nothing.
    cells: Array
    shades: list[Shade]
    # The value at which the last level ends, where the shades are levels.
    top: str
    prediction: Prediction | None

    @property
    def boundaries(self) -> list[tuple[str, bool, Array]]:
        """Those in view: the name, whether it is drawn broken, and the segments."""
        return (
            [
                (f"{self.prediction.theory} theory: {name}", bool(index), segments)
                for index, (name, segments) in enumerate(self.prediction.boundaries.items())
                if len(segments)
            ]
            if self.prediction
            else []
        )


def _colours(stops: tuple[Colour, ...], count: int) -> list[Colour]:
    return [(red, green, blue) for red, green, blue in ramp(stops, np.linspace(0, 1, count)).tolist()]


def _smoothed(values: Array, plane: Plane) -> Array:
    """The mean of each cell and those around it, leaving out NaN."""
    sums = np.stack([np.nan_to_num(values), ~np.isnan(values)])
    for axis, side in enumerate(plane.sides, 1):
        for _ in range(min(3, len(side.values) // CELLS_PER_SMOOTHING) * side.numeric):
            along = np.pad(np.moveaxis(sums, axis, 0), ((1, 1), (0, 0), (0, 0)))
            sums = np.moveaxis(along[:-2] + along[1:-1] + along[2:], 0, axis)
    return np.asarray(sums[0] / np.where(sums[1], sums[1], np.nan))


def _rhythm(results: Results, plane: Plane, among: Array) -> Array:
    """A table from 0.1.0 has no rhythms: there, a period stands in where no neighbour has one either."""
    own, periodic = (
        _smoothed(plane.mean(np.where(among, values, np.nan)), plane)
        for values in (results.rhythm, ~np.isnan(results.column("period")))
    )
    return np.where(np.isnan(own), periodic, own)


def _outcomes(results: Results, plane: Plane, theme: Theme) -> tuple[Array, list[Shade]]:
    species, died = results.sweep.species, ~np.isnan(results.by_species(EXTINCTION))
    alive = ~died & ~np.isnan(results.by_species(MEAN))
    nobody, first_only, some, everyone = kinds = range(4)
    tests = [~died.any(axis=1), alive[:, 1:].any(axis=1), alive[:, 0]]
    by_run = np.where(results.done, np.select(tests, [everyone, some, first_only], nobody), np.nan)
    shares = np.array([plane.mean(np.where(results.done, by_run == kind, np.nan)) for kind in kinds])
    cells = np.where(np.isnan(shares[0]), np.nan, np.nan_to_num(shares).argmax(axis=0))
    cells += (cells == everyone) * np.digitize(_rhythm(results, plane, by_run == everyone), RHYTHM_STEPS)
    survivors = np.flatnonzero(alive[by_run == some].any(axis=0))
    dead, depleted, *lasting = theme.phases
    calm, between, swinging = _colours(tuple(lasting), len(RHYTHM_STEPS) + 1)
    shades = [
        Shade("all die", dead, "."),
        Shade(f"{species[0]} only", depleted, "-"),
        Shade(
            f"{species[survivors[0]]} only" if len(survivors) == 1 else "some die",
            mix(depleted, theme.text, 0.5),
            "'",
        ),
        Shade("coexist" if len(species) > 1 else "lasts", calm, ":"),
        Shade("", between, "="),
        Shade("oscillate", swinging, "~"),
    ]
    # The ways of dying that do not occur need no explaining.
    kept = [index for index in range(len(shades)) if index >= everyone or (cells == index).any()]
    return np.where(np.isnan(cells), np.nan, np.searchsorted(kept, cells)), [shades[index] for index in kept]


def _levels(values: Array) -> tuple[Array, list[Shade], str]:
    """Between round numbers."""
    known = values[np.isfinite(values)]
    low, high = (float(known.min()), float(known.max())) if len(known) else (0.0, 1.0)
    if high - low <= 1e-9 * abs(high):
        low, high = min(low, 0), max(high, 0) or 1
    inner = round_ticks(low, high, MOST_LEVELS - 1)
    step = inner[1].value - inner[0].value
    first = inner[0].value - step * (inner[0].value > low)
    edges = round_ticks(first, inner[-1].value + step * (inner[-1].value < high), MOST_LEVELS + 1)
    count = len(edges) - 1
    glyphs = [_SCALE_GLYPHS[round(at)] for at in np.linspace(0, len(_SCALE_GLYPHS) - 1, count)]
    shades = zip((edge.label for edge in edges), _colours(_SCALE, count), glyphs, strict=False)
    cells = np.where(np.isnan(values), np.nan, np.digitize(values, [edge.value for edge in edges[1:-1]]))
    return cells, [Shade(*each) for each in shades], edges[-1].label


def _filled(cells: Array, awaited: Array) -> Array:
    """A point still to come borrows from the nearest one on a coarser grid."""
    columns, rows = np.indices(cells.shape)
    known = cells
    for level in range(1, max(cells.shape).bit_length() + 1):
        coarser = known[columns >> level << level, rows >> level << level]
        cells = np.where(awaited & np.isnan(cells), coarser, cells)
    return cells


def diagram(
    results: Results,
    plane: Plane,
    theme: Theme,
    prediction: Prediction | None = None,
    colouring: str = OUTCOME,
) -> Diagram:
    if colouring == OUTCOME:
        (cells, shades), top = _outcomes(results, plane, theme), ""
    else:
        values = (
            _rhythm(results, plane, results.done)
            if colouring == RHYTHM
            else plane.mean(results.column(colouring))
        )
        cells, shades, top = _levels(np.where(plane.mean(results.done * 1.0) > 0, values, np.nan))
    awaited = ~results.impossible & ~results.done
    awaited[list(results.failures)] = False
    cells = _filled(cells, plane.mean(awaited * 1.0) > 0)
    return Diagram(plane.sides, colouring, np.nan_to_num(cells, nan=-1).astype(int), shades, top, prediction)
