"""The charts of a run that the app and a figure share: densities through time, and along a ramp."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from tui_ppca.drawing.charts import Chart, LineStyle, Series
from tui_ppca.drawing.colours import Colour
from tui_ppca.drawing.painter import SPECIES_GLYPHS, Painter
from tui_ppca.engine.base import Array
from tui_ppca.models.model import Model

# Where lines are made of characters, a second curve of each species has these.
TWIN_GLYPHS = "OHXTZSEW"


def _glyph(species: int, style: LineStyle) -> str:
    if style == "twin":
        return TWIN_GLYPHS[species]
    return SPECIES_GLYPHS[species]


@dataclass(frozen=True)
class Trajectory:
    """The densities of a lattice, a theory or a fit, as rows of a time and a column for each species."""

    name: str
    rows: Array
    style: LineStyle = "curve"
    # The species that the columns hold, where those are not simply all of them.
    only: tuple[int, ...] | None = None

    @property
    def times(self) -> Array:
        return self.rows[:, 0]

    @property
    def species(self) -> tuple[int, ...]:
        return self.only or tuple(range(self.rows.shape[1] - 1))

    def densities(self, species: int) -> Array:
        return self.rows[:, 1 + self.species.index(species)]

    def between(self, first: float, last: float) -> "Trajectory":
        """Return the part from one time to another, with both included."""
        start = np.searchsorted(self.times, first)
        end = np.searchsorted(self.times, last, "right")
        return replace(self, rows=self.rows[start:end])

    def series(self, painter: Painter, x: Array | None = None) -> list[Series]:
        """Return a curve for each species in its own colour, against time unless `x` is given."""
        if x is None:
            x = self.times
        # A twin may have more species than the run whose painter this is.
        colours = [*painter.colours, *painter.theme.species[len(painter.colours) :]]
        curves = []
        for species in self.species:
            glyph = _glyph(species, self.style)
            curves.append(Series("", x, self.densities(species), colours[species], glyph, self.style))
        return curves


def density_label(model: Model) -> str:
    """Return what a chart calls a population divided by the number of cells."""
    return "density" if model.lattice.counts_cells or model.lattice.traits else "mean level"


def legend_entry(name: str, colour: Colour, style: LineStyle = "curve") -> Series:
    """Return a series without points, which only explains a colour or a style in the legend."""
    return Series(name, np.empty(0), np.empty(0), colour, _glyph(0, style), style)


def close_groups(times: Iterable[float], gap: float) -> list[list[int]]:
    """Return the indices of rising times in groups, each time within `gap` of the one before it."""
    groups: list[list[int]] = []
    previous = -np.inf
    for index, time in enumerate(times):
        if time - previous > gap:
            groups.append([])
        groups[-1].append(index)
        previous = time
    return groups


def track_between(track: Array, first: float, last: float) -> Array:
    """Return the part of a track from one time to another. Its last value holds after its end.

    A track is the course of a ramped parameter, as rows of a time and a value.
    """
    times, values = track.T
    start, end = np.interp([first, last], times, values)
    within = track[(first < times) & (times <= last)]
    return np.vstack([[first, start], within, [last, end]])


def _rising(values: Array) -> Array:
    """Return whether each step between values is on the way up. A level step goes the way of the last."""
    directions = np.sign(np.diff(values))
    moves = np.flatnonzero(directions)
    if not len(moves):
        return np.ones(len(directions), bool)
    latest = np.searchsorted(moves, np.arange(len(directions)), "right") - 1
    return np.asarray(directions[moves[np.maximum(0, latest)]] > 0)


def _only_along(values: Array, steps: Array) -> Array:
    """Return the values at the ends of the chosen steps, and NaN for the others."""
    kept = np.append(steps, False) | np.append(False, steps)
    return np.where(kept, values, np.nan)


def ramp_loop(key: str, track: Array, run: Trajectory, theory: Trajectory | None, painter: Painter) -> Chart:
    """Return density against a ramped parameter, whose `track` has rows of a time and a value.

    The way up and the way down have lines of different styles, so that hysteresis shows as a loop.
    """
    slopes = np.flatnonzero(np.diff(track, axis=0).all(axis=1))
    if len(slopes):
        # What was set by hand before or after the ramps is no part of the loop.
        track = track[slopes[0] : slopes[-1] + 2]
    times, values = track.T
    ink = painter.theme.dim
    lines = []
    entries = []
    run = run.between(times[0], times[-1])
    along = np.interp(run.times, times, values)
    rising = _rising(along)
    ways: list[tuple[str, LineStyle, Array]] = [("way up", "curve", rising), ("way down", "twin", ~rising)]
    for name, style, steps in ways:
        if steps.any():
            lines += replace(run, style=style).series(painter, _only_along(along, steps))
            entries.append(legend_entry(name, ink, style))
    if theory:
        theory = theory.between(times[0], times[-1])
        lines = theory.series(painter, np.interp(theory.times, times, values)) + lines
        entries.append(legend_entry(theory.name, ink, theory.style))
    return Chart((*lines, *entries), key, x_range=(float(values.min()), float(values.max())))
