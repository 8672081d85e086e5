"""How a density falls with time, and whether that shows the species lasting or dying out."""

import enum
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tui_ppca.engine.base import Array
from tui_ppca.runs.run import Run
from tui_ppca.runs.stepper import MOST_CHUNK_STEPS, Stepper

# At a threshold of directed percolation in two dimensions, the density falls as time to minus this power.
CRITICAL_EXPONENT = 0.4505
# A curve is level below the first exponent, and falls for good above the second. Between them lie the
# exponents at thresholds of other kinds, up to the 1 of a mean-field theory.
LEVEL, STEEP = 0.2, 1.1
# From a sparse start, even a critical density rises for a time, but only as t to the power 0.23.
_RISING = -0.4
# So many standard errors stand between a verdict and doubt.
SURE = 2.0
# A curve with no noise may bend this much, as the means of a cycle do.
_LEAST_BEND = 0.003
_BINS_PER_OCTAVE = 4
# Between looks at whether to stop.
_CHUNK_BYTES = 1 << 23

# Raises, when it is time to stop.
Check = Callable[[], None]


class Fate(enum.Enum):
    LASTS = "lasts"
    DIES = "dies out"
    UNCLEAR = "unclear"


def bin_edges(steps: int) -> Array:
    """Times from 0 to `steps`, even on a logarithmic axis, among them a half, a quarter and so on of it."""
    count = math.ceil(math.log2(steps) * _BINS_PER_OCTAVE)
    return np.unique([0, *np.rint(steps * 2.0 ** (-np.arange(count + 1) / _BINS_PER_OCTAVE)).astype(int)])


@dataclass(frozen=True)
class Trace:
    """One run: the mean density between each two of `bin_edges`, and which other species it lost."""

    means: Array
    lost: frozenset[int] = frozenset()


def trace(run: Stepper, species: int, steps: int, check: Check) -> Trace:
    """A run that blows up has no densities."""
    edges = bin_edges(steps)
    sums, chunk = np.zeros(len(edges) - 1), max(1, min(MOST_CHUNK_STEPS, _CHUNK_BYTES // run.cells.nbytes))
    returns = run.model.extinction.can_return(run.params, species)
    # A theory's densities only round to those of an absorbed lattice.
    absorbs = isinstance(run, Run)
    while run.time < steps and (run.populations[species] or returns) and not (absorbs and run.absorbed):
        check()
        times = np.arange(run.time, min(run.time + chunk, steps))
        if len(rows := run.advance(len(times))) < len(times):
            return Trace(sums * np.nan)
        sums += np.bincount(np.searchsorted(edges, times, "right") - 1, rows[:, species], len(sums))
    sums += np.diff(np.maximum(edges, run.time)) * run.populations[species]
    lost = frozenset(np.flatnonzero(run.populations == 0).tolist()) - {species}
    return Trace(sums / np.diff(edges) / run.area, lost)


@dataclass(frozen=True)
class Estimate:
    value: float
    # What each run adds to it, from which its error follows.
    parts: Array

    def __sub__(self, other: "Estimate") -> "Estimate":
        return Estimate(self.value - other.value, self.parts - other.parts)

    @property
    def error(self) -> float:
        return float(self.parts.std(ddof=1)) / math.sqrt(len(self.parts)) if len(self.parts) > 1 else 0.0


@dataclass(frozen=True)
class Decay:
    """Independent runs at one value of the parameter."""

    value: float
    steps: int
    traces: Sequence[Trace]

    @property
    def times(self) -> Array:
        edges = bin_edges(self.steps)
        return np.asarray(np.sqrt((edges[:-1] + 1.0) * edges[1:]))

    @cached_property
    def densities(self) -> Array:
        """[run, bin]."""
        return np.array([each.means for each in self.traces])

    @property
    def lost(self) -> frozenset[int]:
        """In every run."""
        return frozenset.intersection(*(each.lost for each in self.traces))

    def _octave(self, back: int) -> Array:
        """Each run's mean over the second half of the steps, the quarter before it, and so on."""
        last = self.densities.shape[1] - back * _BINS_PER_OCTAVE
        return np.asarray(self.densities[:, last - _BINS_PER_OCTAVE : last].mean(axis=1))

    def _exponent(self, first: int, last: int) -> Estimate:
        before, after, span = self._octave(first), self._octave(last), (first - last) * math.log(2)
        if not (before.any() and after.any()):
            return Estimate(math.inf, 0 * after)
        fall = math.log(before.mean()) - math.log(after.mean())
        return Estimate(fall / span, (before / before.mean() - after / after.mean()) / span)

    @cached_property
    def exponent(self) -> Estimate:
        """Minus the slope on log-log axes, over the last octaves."""
        return self._exponent(2, 0)

    @cached_property
    def bend(self) -> Estimate:
        """How much steeper that is than the octave before."""
        return self.exponent - self._exponent(3, 2)

    @property
    def least(self) -> float:
        return self.exponent.value - SURE * self.exponent.error

    @property
    def most(self) -> float:
        return self.exponent.value + SURE * self.exponent.error

    @property
    def rising(self) -> bool:
        return self.most < _RISING

    @cached_property
    def fate(self) -> Fate:
        if self.least == math.inf or (self.least > STEEP and self.bend.value > 0):
            return Fate.DIES
        if self.rising:
            return Fate.LASTS
        # A slow decline is level too at first, but it steepens up to the end.
        bend = self._exponent(1, 0) - self._exponent(2, 1)
        steepens = bend.value > _LEAST_BEND + 2 * SURE * bend.error
        if -LEVEL < self.least <= self.most < LEVEL and not steepens:
            return Fate.LASTS
        return Fate.UNCLEAR


def common_fate(curves: Sequence[Decay]) -> Fate:
    """What is still rising may yet crash, so that leaves it unclear."""
    fates = {Fate.UNCLEAR if each.rising else each.fate for each in curves}
    return fates.pop() if len(fates) == 1 else Fate.UNCLEAR
