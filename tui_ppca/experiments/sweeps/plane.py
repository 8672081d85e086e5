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
from tui_ppca.models.parameters import show

MOST_BINS = 48


@dataclass(frozen=True)
class Side(Axis):
    """The values of a plot's cells, with numbers in rising order. The cell n has its centre at place n."""

    @cached_property
    def positions(self) -> Array:
        """On a chart's x axis."""
        return np.array(self.values if self.numeric else range(len(self.values)), float)

    def place(self, value: Any) -> float | None:
        """Between cells if need be. None if it is off the plot."""
        if not self.numeric:
            return self.values.index(value) if value in self.values else None
        if not self.values[0] <= value <= self.values[-1]:
            return None
        return float(np.interp(value, self.positions, range(len(self.values))))

    def nearest(self, value: Any) -> int:
        return int(np.abs(self.positions - value).argmin()) if self.numeric else int(self.place(value) or 0)

    def value(self, place: float) -> Any:
        if not isinstance(self.values[0], float):
            return self.values[round(place)]
        return float(np.interp(place, range(len(self.values)), self.positions))

    def ticks(self, most: int) -> list[Tick]:
        """By place: round numbers along an even range, or else some of the values themselves."""
        gaps = np.diff(self.positions)
        if self.numeric and len(gaps) > 3 and np.ptp(gaps) <= 0.51 * gaps.max():
            ticks = round_ticks(self.values[0], self.values[-1], most, whole=isinstance(self.values[0], int))
            return [
                Tick(float(np.interp(at, self.positions, range(len(gaps) + 1))), text) for at, text in ticks
            ]
        places = range(0, len(self.values), math.ceil(len(self.values) / max(2, most)))
        digits = next(
            n for n in range(3, 18) if len({show(self.values[at], n) for at in places}) == len(places)
        )
        return [Tick(place, show(self.values[place], digits)) for place in places]


def _side(axis: Axis, shown: Array, most: int | None) -> tuple[Side, Array]:
    """With the cell of each of the axis's values. More than `most` different numbers share even bins."""
    if not axis.numeric:
        side = Side(axis.key, tuple(dict.fromkeys(axis.values)))
        return side, np.array([side.values.index(value) for value in axis.values])
    centres = np.array(sorted({value for value, kept in zip(axis.values, shown, strict=True) if kept}))
    if most and len(centres) > most:
        centres = np.linspace(centres[0], centres[-1], most)
    cells = np.searchsorted((centres[1:] + centres[:-1]) / 2, axis.values)
    return Side(axis.key, tuple(centres.tolist())), cells


class Plane:
    def __init__(self, sweep: Sweep) -> None:
        points, most = sweep.within_limits(), None
        if sweep.listed and len(sweep.axes) > 1:
            # A listed grid keeps its cells, and scattered points get about two to a cell.
            sparse = math.prod(len(set(axis.values)) for axis in sweep.axes[:2]) > 2 * len(points)
            most = min(MOST_BINS, max(4, math.isqrt(int(points.sum()) // 2))) if sparse else None
        laid = [
            _side(axis, points if sweep.listed else np.ones(len(axis.values)), most)
            for axis in sweep.axes[:2]
        ]
        self.sides = tuple(side for side, _ in laid)
        self.shape = tuple(len(side.values) for side in self.sides)
        places = zip(laid, sweep.places(np.arange(sweep.count)), strict=False)
        self._cells = np.ravel_multi_index([cells[place] for (_, cells), place in places], self.shape)

    def mean(self, values: Array) -> Array:
        """For each cell, of those of its runs' values that are not NaN."""
        known, size = ~np.isnan(values), math.prod(self.shape)
        sums, counts = (np.bincount(self._cells[known], weights, size) for weights in (values[known], None))
        return np.asarray(sums / np.where(counts, counts, np.nan)).reshape(self.shape)

    def first_run(self, cell: tuple[int, ...]) -> int:
        return int((self._cells == np.ravel_multi_index(cell, self.shape)).argmax())
