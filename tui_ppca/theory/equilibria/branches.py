"""Follow a theory's fixed points through the range of a parameter, and find where they change in kind."""

import functools
import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from tui_ppca.theory.equilibria.points import Equilibria, FixedPoint
from tui_ppca.theory.equilibria.search import EquilibriumSearch

# However few values are asked for, the range is looked at in so many.
FEWEST_VALUES = 33
# Of those, so many are searched in full. The rest start from their neighbours' points, and a few at random.
_FULL_SEARCHES = 17
_FEW_STARTS = 9
# As shares of a bifurcation's value: how exactly it is found, and how far to each side it is looked at.
_PRECISION = 2e-7
_MARGIN = 1e-4
# In a range that holds 0, they are shares of at least this much of the range.
_LEAST_SIZE = 1e-6
# At most so many bifurcations are sought between two values.
_MOST_CHANGES = 4
# A jump between two values is halved at most so often.
_MOST_HALVINGS = 6
# Points across a bifurcation are on one branch if they are so near, as a share of the largest variable.
_NEAR = 0.05

Kind = Literal["fold", "crossing", "Hopf", "flip", "end"]
MEANINGS: dict[Kind, str] = {
    "fold": "two fixed points meet and vanish",
    "crossing": "two branches cross",
    "Hopf": "cycles begin",
    "flip": "a cycle of two steps begins",
    "end": "a branch ends",
}


@dataclass(frozen=True)
class Bifurcation:
    """A value of the parameter at which fixed points meet, cross or begin to cycle."""

    value: float
    kind: Kind
    densities: tuple[float, ...]
    # The period of the cycles that begin there.
    period: float | None = None


# A value of the parameter, and a fixed point at that value.
BranchPoint = tuple[float, FixedPoint]


@dataclass(frozen=True)
class Branches:
    """The fixed points at each value that was looked at, in rising order, and the bifurcations among them."""

    equilibria: dict[float, Equilibria]
    bifurcations: tuple[Bifurcation, ...]

    def segments(self) -> list[tuple[BranchPoint, BranchPoint]]:
        """Return each stretch of a branch between one value and the next."""
        return [
            ((low, first), (high, second))
            for (low, before), (high, after) in itertools.pairwise(self.equilibria.items())
            for first, second in _matches(before.points, after.points)
        ]


def _distance(first: FixedPoint, second: FixedPoint) -> float:
    size = max(np.abs(first.variables).max(), np.abs(second.variables).max(), 1.0)
    return float(np.abs(first.variables - second.variables).max() / size)


def _between(first: FixedPoint, second: FixedPoint) -> tuple[float, ...]:
    return tuple(np.mean([first.densities, second.densities], axis=0).tolist())


def _matches(
    before: Sequence[FixedPoint], after: Sequence[FixedPoint]
) -> list[tuple[FixedPoint, FixedPoint]]:
    """Pair off the points of two nearby values that lie in one community, the nearest first."""
    pairs = [pair for pair in itertools.product(before, after) if pair[0].community == pair[1].community]
    matches: list[tuple[FixedPoint, FixedPoint]] = []
    for first, second in sorted(pairs, key=lambda pair: _distance(*pair)):
        if not any(first is one or second is other for one, other in matches):
            matches.append((first, second))
    return matches


def _signature(equilibria: Equilibria) -> list[tuple[list[int], int]]:
    """Return what only a bifurcation changes: each point's community, and its number of growing modes."""
    return sorted((sorted(point.community), point.growing_modes) for point in equilibria.points)


def _change_of_stability(value: float, first: FixedPoint, second: FixedPoint) -> Bifurcation:
    """Return the bifurcation at which a branch gains or loses a growing mode."""
    unstable = max(first, second, key=lambda point: point.growing_modes)
    mode = unstable.modes[unstable.growing_modes - 1]
    densities = _between(first, second)
    if not mode.frequency:
        return Bifurcation(value, "crossing", densities)
    period = 2 * math.pi / (mode.frequency * unstable.time_scaling)
    return Bifurcation(value, "flip" if mode.flips else "Hopf", densities, period)


def _classify(value: float, before: Equilibria, after: Equilibria) -> list[Bifurcation]:
    """Return what happens between the fixed points just below a value and those just above it."""
    matches = [pair for pair in _matches(before.points, after.points) if _distance(*pair) < _NEAR]
    changed = [pair for pair in matches if pair[0].growing_modes != pair[1].growing_modes]
    found = [_change_of_stability(value, *pair) for pair in changed]
    matched = [point for pair in matches for point in pair]
    for side in (before, after):
        unmatched = [point for point in side.points if not any(point is other for other in matched)]
        # A branch that ends where another changes its stability is the other half of that crossing.
        unmatched = [
            point for point in unmatched if all(_distance(point, pair[0]) > _NEAR for pair in changed)
        ]
        while unmatched:
            first = unmatched.pop()
            second = min(unmatched, key=functools.partial(_distance, first), default=None)
            if second is not None and _distance(first, second) < _NEAR:
                unmatched.remove(second)
                found.append(Bifurcation(value, "fold", _between(first, second)))
            elif not (before.continua or after.continua):
                found.append(Bifurcation(value, "end", first.densities))
    return found


class _BranchFinder:
    """The fixed points at the values looked at so far, from which those at other values are sought."""

    def __init__(self, search_at: Callable[[float], EquilibriumSearch], least_size: float) -> None:
        self._search_at = search_at
        self._least_size = least_size
        self.found: dict[float, Equilibria] = {}

    def look(self, value: float, near: Sequence[Equilibria], starts: int | None = None) -> Equilibria:
        """Return the fixed points at a value, by a full search unless a number of starts is given."""
        known = [point for equilibria in near for point in equilibria.points]
        return self._search_at(value).find(known, starts)

    def scan(self, values: Sequence[float], report: Callable[[int], None]) -> None:
        """Go up through the values and then down, so that a branch found anywhere is followed to its ends."""
        stride = max(1, (len(values) - 1) // (_FULL_SEARCHES - 1))
        near: list[Equilibria] = []
        for index, value in enumerate(values):
            is_full = index % stride == 0 or index == len(values) - 1
            self.found[value] = self.look(value, near, None if is_full else _FEW_STARTS)
            near = [self.found[value]]
            report(index + 1)
        for higher, value in itertools.pairwise(values[::-1]):
            if _signature(self.found[higher]) != _signature(self.found[value]):
                self.found[value] = self.look(value, [self.found[higher], self.found[value]])

    def _refine(self, low: float, high: float, halvings: int) -> None:
        """Look between two values while a branch jumps from one to the other, as it does near a fold."""
        sides = [self.found[low], self.found[high]]
        jumps = [_distance(*pair) for pair in _matches(sides[0].points, sides[1].points)]
        if halvings and max(jumps, default=0) > _NEAR:
            middle = (low + high) / 2
            self.found[middle] = self.look(middle, sides, _FEW_STARTS)
            self._refine(low, middle, halvings - 1)
            self._refine(middle, high, halvings - 1)

    def refine_jumps(self) -> None:
        """Add values where branches move fast. Two folds close together show as nothing more than a jump."""
        for low, high in itertools.pairwise(sorted(self.found)):
            self._refine(low, high, _MOST_HALVINGS)

    def _first_change(self, low: float, high: float) -> tuple[float, list[Equilibria]]:
        """Bisect for where the signature of `low` changes. Return it, with the fixed points on each side."""
        below = self.found[low]
        above = self.found[high]
        while high - low > _PRECISION * self._size(high):
            middle = (low + high) / 2
            here = self.look(middle, [below, above], starts=0)
            if _signature(here) == _signature(below):
                low = middle
                below = here
            else:
                high = middle
                above = here
        return (low + high) / 2, [below, above]

    def _size(self, value: float) -> float:
        """Return the scale for a relative error in a value, which is above 0 even if the value is 0."""
        return max(abs(value), self._least_size)

    def bifurcations(self) -> list[Bifurcation]:
        """Find the bifurcations between the values scanned, and keep the points on both sides of each."""
        values = sorted(self.found)
        found = []
        low = values[0]
        for high in values[1:]:
            for _ in range(_MOST_CHANGES):
                if low >= high or _signature(self.found[low]) == _signature(self.found[high]):
                    break
                value, sides = self._first_change(low, high)
                margin = _MARGIN * self._size(value)
                near = [*sides, self.found[low], self.found[high]]
                before = max(value - margin, values[0])
                low = min(value + margin, values[-1])
                for side in (before, low):
                    self.found[side] = self.look(side, near)
                # A rate of exactly 0 at an end of the range often makes a different model, not a bifurcation.
                if values[0] < before and low < values[-1]:
                    found += _classify(value, self.found[before], self.found[low])
            low = max(low, high)
        return found


def follow_branches(
    search_at: Callable[[float], EquilibriumSearch],
    values: Sequence[float],
    is_continuous: bool = True,
    report: Callable[[int], None] = lambda done: None,
) -> Branches:
    """Return the fixed points at some values and between them. `report` hears how many values are done.

    A parameter that takes whole numbers is not continuous: it has nothing between its values.
    """
    wanted = sorted(values)
    span = wanted[-1] - wanted[0]
    looked_at = set(wanted)
    if is_continuous and span > 0:
        for low, high in itertools.pairwise(wanted):
            parts = math.ceil((high - low) / span * (FEWEST_VALUES - 1) - 1e-9)
            looked_at.update(np.linspace(low, high, parts + 1)[1:-1].tolist())
    finder = _BranchFinder(search_at, _LEAST_SIZE * span if wanted[0] <= 0 <= wanted[-1] else 0.0)
    finder.scan(sorted(looked_at), lambda done: report(done * len(wanted) // len(looked_at)))
    bifurcations = []
    if is_continuous:
        finder.refine_jumps()
        bifurcations = finder.bifurcations()
        finder.refine_jumps()
    return Branches(dict(sorted(finder.found.items())), tuple(bifurcations))
