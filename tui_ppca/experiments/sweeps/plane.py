"""Where a sweep's runs lie in its plot: along its first varied parameter, or across its first two.

A few sizes of the lattice are kept apart, for a curve or a diagram each.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from tui_ppca.drawing.ticks import Tick, round_ticks
from tui_ppca.engine.base import Array
from tui_ppca.experiments.sweeps.axes import Axis, as_size
from tui_ppca.experiments.sweeps.groups import Groups
from tui_ppca.experiments.sweeps.plan import Sweep, size_in_words
from tui_ppca.experiments.sweeps.results import Results
from tui_ppca.models.parameters import in_words

FEWEST_BINS = 4
MOST_BINS = 48
# More sizes than this are plotted as any parameter is.
MOST_SIZES = 8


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

    def _scaled(self, values: Any) -> Any:
        """Return numbers on the scale along which the cells are evenly spaced."""
        return np.log(np.maximum(values, self.values[0])) if self.is_log else values

    def _place_between(self, value: float) -> float:
        return float(np.interp(self._scaled(value), self._scaled(self.positions), range(len(self.values))))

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
            return self.nearest_position(value)
        return int(self.place(value) or 0)

    def nearest_position(self, x: float) -> int:
        """Return the cell that is nearest to a position on a chart's x axis."""
        return int(np.abs(self._scaled(self.positions) - self._scaled(x)).argmin())

    def value(self, place: float) -> Any:
        """Return the value at a place. Names and whole numbers are those of the nearest cell."""
        if not isinstance(self.values[0], float):
            return self.values[round(place)]
        if self.is_log and place % 1:
            return float(np.exp(np.interp(place, range(len(self.values)), np.log(self.positions))))
        return float(np.interp(place, range(len(self.values)), self.positions))

    def ticks(self, most: int) -> list[Tick]:
        """Return ticks by place: all names, round numbers along an even range, or some of the values."""
        if not self.numeric:
            return [Tick(place, name) for place, name in enumerate(self.values)]
        gaps = np.diff(self._scaled(self.positions))
        if len(gaps) > 3 and np.ptp(gaps) <= 0.51 * gaps.max():
            ticks = round_ticks(
                self.values[0], self.values[-1], most, self.is_log, isinstance(self.values[0], int)
            )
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
    return Side(axis.key, tuple(centres.tolist()), name, is_log=axis.is_log), cells


def _most_bins(sweep: Sweep, axes: list[Axis], points: Array) -> int | None:
    """Return a side's bins for scattered points, at about two to a cell, or None for a grid."""
    if not sweep.listed or len(axes) == 1:
        return None
    crossings = math.prod(len(set(axis.values)) for axis in axes)
    if crossings <= 2 * len(points):
        return None
    return min(MOST_BINS, max(FEWEST_BINS, math.isqrt(int(points.sum()) // 2)))


class Plane:
    """The cells of a sweep's plot, and the runs that lie in each. Statistics are [size, *cell] arrays."""

    def __init__(self, sweep: Sweep) -> None:
        self._sweep = sweep
        is_by_size = sweep.size_axis is not None and len(sweep.axes) > 1 and len(sweep.sizes) <= MOST_SIZES
        size_axis = sweep.size_axis if is_by_size else None
        others = [axis for axis in sweep.axes if axis is not size_axis]
        # The axes that the plot averages over.
        self.hidden = others[2:]
        # For each size that is kept apart, its value by its key. Without any, there is one empty entry.
        self.sizes: list[dict[str, Any]] = [{}]
        # For the size and for each side, the number of its axis, and the cell of each of that axis's values.
        self._cells_by_axis: dict[int, Array] = {}
        if size_axis:
            ranks = {value: sweep.sizes.index(as_size(value)) for value in size_axis.values}
            self.sizes = [{size_axis.key: value} for value in sorted(ranks, key=ranks.__getitem__)]
            self._cells_by_axis[sweep.axes.index(size_axis)] = np.array(
                [ranks[each] for each in size_axis.values]
            )
        points = sweep.within_limits()
        most = _most_bins(sweep, others[:2], points)
        sides = []
        for axis in others[:2]:
            shown = points if sweep.listed else np.ones(len(axis.values))
            side, cells = _side(axis, sweep.parameter_names[axis.key], shown, most)
            sides.append(side)
            self._cells_by_axis[sweep.axes.index(axis)] = cells
        # The one point of a sweep that varies nothing has a side with no name.
        self.sides: tuple[Side, ...] = tuple(sides) or (Side("", ("",), ""),)
        self.shape = tuple(len(side.values) for side in self.sides)

    @property
    def is_curve(self) -> bool:
        return len(self.sides) == 1

    @property
    def size_names(self) -> list[str]:
        """What each size that is kept apart is called. Without any, there is one empty name."""
        return [size_in_words(self._sweep.size_at(size)) if size else "" for size in self.sizes]

    def _cells_of(self, indices: Array) -> Array:
        """Return the flat [size, *cell] place of each of some runs."""
        places = self._sweep.places(indices)
        lengths = (len(self.sizes), *self.shape)[-len(self._cells_by_axis) :]
        flat = np.zeros(len(indices), int)
        for length, (axis, cells) in zip(lengths, self._cells_by_axis.items(), strict=False):
            flat = flat * length + cells[places[axis]]
        return flat

    def groups(self, results: Results) -> Groups:
        """Return the finished runs of each size and cell."""
        return Groups(results, (len(self.sizes), *self.shape), self._cells_of)

    def any(self, chosen: Array) -> Array:
        """Return whether each size and cell holds one of the runs that are marked among all the sweep's."""
        holds = np.zeros((len(self.sizes), *self.shape), bool)
        for block in self._sweep.blocks():
            holds.flat[self._cells_of(block.start + np.flatnonzero(chosen[block.start : block.stop]))] = True
        return holds

    def first_run(self, cell: tuple[int, ...], size: int = 0) -> int:
        """Return the index of the first run in a cell, at one of the sizes."""
        flat = np.ravel_multi_index((size, *cell), (len(self.sizes), *self.shape))
        return int((self._cells_of(np.arange(self._sweep.count)) == flat).argmax())
