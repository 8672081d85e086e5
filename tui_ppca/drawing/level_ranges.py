"""The range of values that the colours of a level span, which follows the level without flicker."""

import collections
import math
import statistics
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from tui_ppca.engine.base import Array
from tui_ppca.models.parts import Shading
from tui_ppca.numerals import readable

# A level that varies by less than this share of its size is drawn as even, against 0.
_EVEN = 0.01
# A range narrows if for so many pictures the level has kept to less than this share of it.
_FIRST_PATIENCE = 30
_NARROW = 0.45
# A range that has narrowed follows the median top of so many pictures, so that a brief outbreak passes it.
_OUTBREAK_PICTURES = 9
# A narrowing was mistaken if the range comes back to this share of its former width.
_TAKEN_BACK = 0.5
# A range that has to widen leaves room for the level to go on, by this share of its width.
_FIRST_HEADROOM = 0.15
# That share doubles at each widening, up to this, until the range has not widened for so many pictures.
_MOST_HEADROOM = 0.8
_CALM_PICTURES = 120
# So that a few outbreaks do not leave all else dark, a range ends at so many times the value under which this
# share of the level's amount lies. That is found from about so many cells.
_MOST_ABOVE_BULK = 1.25
_BULK = 0.9
_SAMPLES = 2048
# Nor does one lattice among several widen it to more than so many times what the middle one needs.
_MOST_ABOVE_OTHERS = 3
# The lowest and the highest value are found from about so many.
_MOST_CELLS = 300_000
_TINY = 1e-300
_HUGE = 1e307


class LevelRange(NamedTuple):
    """The values that are drawn darkest and brightest."""

    low: float
    high: float
    # Whether some cells have been above it. They are drawn brightest too.
    is_passed: bool = False

    @classmethod
    def around(cls, lowest: float, highest: float) -> "LevelRange":
        """Return a range with round ends that holds these values. It begins at 0 if that is near."""
        if highest - lowest <= _EVEN * max(highest, -lowest) or 0 < lowest < highest / 4:
            lowest, highest = min(lowest, 0), max(highest, 0)
        if highest - lowest < _TINY:
            return cls(0, 1)
        exponent = math.floor(math.log10((highest - lowest) / 2))
        unit = 10.0**exponent
        low = math.floor(lowest / unit + 1e-9)
        high = math.ceil(highest / unit - 1e-9)
        return cls(float(f"{low}e{exponent}"), float(f"{high}e{exponent}"))

    @classmethod
    def holding(cls, plane: Array) -> "LevelRange":
        """Return a range with round ends that holds all of a plane."""
        return cls.around(*np.clip([plane.min(), plane.max()], -_HUGE, _HUGE).tolist())

    @property
    def width(self) -> float:
        return self.high - self.low

    def __str__(self) -> str:
        return f"{readable(self.low, 4)} to {readable(self.high, 4)}{'+' * self.is_passed}"


def _sample(plane: Array, cells: int) -> Array:
    """Return about so many of a plane's cells, evenly spaced."""
    skip = math.ceil(math.sqrt(plane.size / cells))
    return plane[::skip, ::skip]


def _top_of_bulk(plane: Array, lowest: float, highest: float) -> float:
    """Return the highest value that the colours need to reach."""
    shares = np.sort(_sample(plane, _SAMPLES), None)
    shares = (np.clip(shares, lowest, highest) - lowest) / max(highest - lowest, _TINY)
    amounts = shares.cumsum()
    top = _MOST_ABOVE_BULK * float(shares[np.searchsorted(amounts, _BULK * amounts[-1])])
    return lowest + top * (highest - lowest) if 0 < top < 1 else highest


class _RangeFollower:
    """Widens one level's range for all but a brief outbreak, and narrows it only after a wait.

    A level that keeps growing gets more room each time, so that the range changes seldom. The wait doubles
    each time that the level takes back most of a range that was given up, so it soon outlasts any cycle.
    """

    def __init__(self, lowest: float, highest: float) -> None:
        self.range = LevelRange.around(lowest, highest)
        self._patience = _FIRST_PATIENCE
        # The widths that the range has narrowed from, the latest last.
        self._given_up: list[float] = []
        self._has_narrowed = False
        self._tops: collections.deque[float] = collections.deque(maxlen=_OUTBREAK_PICTURES)
        self._headroom = _FIRST_HEADROOM
        self._since_widening = 0
        # The extremes of the latest pictures, in all of which the range has been too wide.
        self._lull: list[tuple[float, float]] = []

    @property
    def slack(self) -> float:
        """How far rounding may take a level out of its range."""
        return 1e-6 * self.range.width

    def _widen(self, lowest: float, highest: float) -> None:
        low, high, _ = self.range
        if self._since_widening > _CALM_PICTURES:
            self._headroom = _FIRST_HEADROOM
        room = self._headroom * (max(high, highest) - min(low, lowest))
        if lowest < low - self.slack:
            low = lowest - room if lowest < 0 else max(0, lowest - room)
        if highest > high + self.slack:
            high = highest + room
        self.range = LevelRange.around(low, high)
        self._headroom = min(2 * self._headroom, _MOST_HEADROOM)
        self._since_widening = 0
        while self._given_up and self.range.width > _TAKEN_BACK * self._given_up[-1]:
            self._given_up.pop()
            self._patience *= 2
        self._lull.clear()

    def follow(self, lowest: float, highest: float) -> None:
        self._tops.append(highest)
        if self._has_narrowed:
            highest = max(lowest, min(highest, statistics.median_high(self._tops)))
        if lowest < self.range.low - self.slack or highest > self.range.high + self.slack:
            self._widen(lowest, highest)
            return
        self._since_widening += 1
        if LevelRange.around(lowest, highest).width >= _NARROW * self.range.width:
            self._lull.clear()
            return
        self._lull.append((lowest, highest))
        if len(self._lull) >= self._patience:
            self._narrow()

    def _narrow(self) -> None:
        """Take the range that the later half of the lull needs, if that is narrow enough."""
        del self._lull[: self._patience // 2]
        lows, highs = zip(*self._lull, strict=True)
        needed = LevelRange.around(min(lows), max(highs))
        if needed.width < _NARROW * self.range.width:
            self._given_up.append(self.range.width)
            self.range = needed
            self._has_narrowed = True
            self._headroom = _FIRST_HEADROOM
            self._lull.clear()


# By index among a shading's `planes`.
Ranges = Mapping[int, LevelRange]


class LevelRanges:
    """The range of each level, through the pictures of one run."""

    def __init__(self) -> None:
        self._followers: dict[int, _RangeFollower] = {}

    def follow(self, shading: Shading, channels: Iterable[int], lattices: Sequence[Array]) -> Ranges:
        """Return the ranges that some lattices share in the next picture, unless a model fixes them."""
        species = len(shading.planes) - len(shading.hidden)
        wanted = [index for index in range(len(shading.planes)) if index < species or index in channels]
        return {
            index: self._follow(
                index, [_sample(cells[shading.planes[index]], _MOST_CELLS) for cells in lattices]
            )
            for index in wanted
        }

    def _follow(self, index: int, planes: list[Array]) -> LevelRange:
        extremes = np.clip([(plane.min(), plane.max()) for plane in planes], -_HUGE, _HUGE)
        lowest = float(extremes.min())
        highest = float(extremes.max())
        tops = [
            _top_of_bulk(plane, lowest, own)
            for plane, own in zip(planes, extremes[:, 1].tolist(), strict=True)
        ]
        held = self._followers[index].range.high if index in self._followers else 1
        usual = lowest + _MOST_ABOVE_OTHERS * (statistics.median_low(tops) - lowest)
        top = min(max(tops), max(held, usual))
        if index not in self._followers:
            self._followers[index] = _RangeFollower(lowest, top)
        follower = self._followers[index]
        follower.follow(lowest, top)
        if highest > follower.range.high + follower.slack:
            follower.range = follower.range._replace(is_passed=True)
        return follower.range
