"""Where a sweep's runs lie in its plot: along its first varied parameter, or across its first two."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from tui_ppca.drawing.ticks import Tick, round_ticks
from tui_ppca.engine.base import Array
from tui_ppca.experiments.sweeps.axes import Axis
from tui_ppca.experiments.sweeps.plan import Sweep
from tui_ppca.models.parameters import in_words

FEWEST_BINS = 4
MOST_BINS = 48


@dataclass(frozen=True)
class Side(Axis):
    """The values of a plot's cells, with numbers in rising order. The cell n has its centre at place n."""

    # What the user sees the parameter called.
    name: str

    @cached_property
    def positions(self) -> Array:
        """Return where the cells lie on a chart's x axis."""
        if self.numeric:
            return np.array(self.values, float)
        return np.arange(len(self.values), dtype=float)

    def _place_between(self, value: float) -> float:
        return float(np.interp(value, self.positions, range(len(self.values))))

    def place(self, value: Any) -> float | None:
        """Return the place of a value, which may lie between cells, or None if it is off the plot."""
        if self.numeric and self.values[0] <= value <= self.values[-1]:
            return self._place_between(value)
        if value in self.values:
            return self.values.index(value)
        return None

    def nearest(self, value: Any) -> int:
        """Return the cell that is nearest to a value. For an unknown name that is the first."""
        if self.numeric:
            return int(np.abs(self.positions - value).argmin())
        return int(self.place(value) or 0)

    def value(self, place: float) -> Any:
        """Return the value at a place. Names and whole numbers are those of the nearest cell."""
        if not isinstance(self.values[0], float):
            return self.values[round(place)]
        return float(np.interp(place, range(len(self.values)), self.positions))

    def ticks(self, most: int) -> list[Tick]:
        """Return ticks by place: all names, round numbers along an even range, or some of the values."""
        if not self.numeric:
            return [Tick(place, name) for place, name in enumerate(self.values)]
        gaps = np.diff(self.positions)
        if len(gaps) > 3 and np.ptp(gaps) <= 0.51 * gaps.max():
            ticks = round_ticks(self.values[0], self.values[-1], most, whole=isinstance(self.values[0], int))
            return [Tick(self._place_between(tick.value), tick.label) for tick in ticks]
        places = range(0, len(self.values), math.ceil(len(self.values) / max(2, most)))
        # The labels have as many digits as it takes to tell them apart.
        for digits in range(3, 18):
            labels = [in_words(self.values[place], digits) for place in places]
            if len(set(labels)) == len(labels):
                break
        return list(map(Tick, places, labels))


def _side(axis: Axis, name: str, shown: Array, most: int | None) -> tuple[Side, Array]:
    """Return an axis's side, and the cell of each of its values. Over `most` numbers share even bins."""
    if not axis.numeric:
        side = Side(axis.key, tuple(dict.fromkeys(axis.values)), name)
        return side, np.array([side.values.index(value) for value in axis.values])
    centres = np.array(sorted({value for value, kept in zip(axis.values, shown, strict=True) if kept}))
    if most and len(centres) > most:
        centres = np.linspace(centres[0], centres[-1], most)
    cells = np.searchsorted((centres[1:] + centres[:-1]) / 2, axis.values)
    return Side(axis.key, tuple(centres.tolist()), name), cells


def _most_bins(sweep: Sweep, points: Array) -> int | None:
    """Return a side's bins for scattered points, at about two to a cell, or None for a grid."""
    if not sweep.listed or len(sweep.axes) == 1:
        return None
    crossings = math.prod(len(set(axis.values)) for axis in sweep.axes[:2])
    if crossings <= 2 * len(points):
        return None
    return min(MOST_BINS, max(FEWEST_BINS, math.isqrt(int(points.sum()) // 2)))


class Plane:
    """The cells of a sweep's plot, and the runs that lie in each."""

    def __init__(self, sweep: Sweep) -> None:
        points = sweep.within_limits()
        most = _most_bins(sweep, points)
        sides = []
        cells_by_run = []
        for axis, places in zip(sweep.axes[:2], sweep.places(np.arange(sweep.count)), strict=False):
            shown = points if sweep.listed else np.ones(len(axis.values))
            side, cells = _side(axis, sweep.parameter_names[axis.key], shown, most)
            sides.append(side)
            cells_by_run.append(cells[places])
        self.sides = tuple(sides)
        self.shape = tuple(len(side.values) for side in sides)
        self._cells = np.ravel_multi_index(cells_by_run, self.shape)

    def mean(self, values: Array, among: Array | bool = True) -> Array:
        """Return each cell's mean over the chosen runs, leaving out NaN. A cell with none has NaN."""
        known = among & ~np.isnan(values)
        size = math.prod(self.shape)
        sums = np.bincount(self._cells[known], values[known], size)
        counts = np.bincount(self._cells[known], minlength=size)
        return np.asarray(sums / np.where(counts, counts, np.nan)).reshape(self.shape)

    def any(self, chosen: Array) -> Array:
        """Return whether each cell holds one of the chosen runs."""
        return self.mean(chosen) > 0

    def first_run(self, cell: tuple[int, ...]) -> int:
        """Return the index of the first run in a cell."""
        return int((self._cells == np.ravel_multi_index(cell, self.shape)).argmax())
