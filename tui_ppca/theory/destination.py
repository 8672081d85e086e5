"""Where a theory goes from a given state: to which fixed point, or round which cycle."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from tui_ppca.analysis.fate import Fate, Outcome, Trend, judge_series
from tui_ppca.engine.base import Array
from tui_ppca.errors import InputError
from tui_ppca.models.model import Model
from tui_ppca.models.parameters import Params
from tui_ppca.theory.equilibria.flows import Flow
from tui_ppca.theory.equilibria.points import Equilibria, FixedPoint
from tui_ppca.theory.equilibria.search import Densities, EquilibriumSearch

# A theory is followed for so many ticks in turn, until it is clear where it goes.
_LEGS = (256, 1024, 4096, 16384, 65536)
# About how often the integrator works out the rates in a tick.
_EVALUATIONS_PER_TICK = 15
# No leg is begun, and no search made for the screen, that would take much longer than this.
_MOST_SECONDS = 10
# Swings that last through a leg this long are a cycle.
_CYCLE_TICKS = 4096
# As shares of the largest entry: near enough to a stable point to be caught by it, and at rest.
_CAUGHT = 1e-4
_STILL = 1e-12


@dataclass(frozen=True)
class Leg:
    """A stretch of a theory's path: where it ended, and the species' densities at each tick."""

    end: Array
    densities: Array

    @property
    def is_still(self) -> bool:
        later = self.densities[len(self.densities) // 2 :]
        return bool(np.ptp(later, axis=0).max() <= _STILL * later.max())

    @property
    def outcome(self) -> Outcome:
        return Outcome(tuple(judge_series(series) for series in np.ascontiguousarray(self.densities.T)))

    @property
    def cycles(self) -> bool:
        return len(self.densities) >= _CYCLE_TICKS and self.outcome.fate is Fate.CYCLES


def legs(flow: Flow, point: Array) -> Iterator[Leg]:
    """Follow a flow from a point for ever longer stretches, as long as its rules have valid values."""
    evaluations = _EVALUATIONS_PER_TICK if flow.clock else 1
    for ticks in _LEGS:
        if ticks > _LEGS[0] and 1e-9 * ticks * evaluations * flow.cost > _MOST_SECONDS:
            return
        point, densities = flow.follow(point, ticks)
        if len(densities) < ticks:
            return
        yield Leg(point, densities)


@dataclass(frozen=True)
class Destination:
    """What a theory is heading for, among all of its fixed points."""

    equilibria: Equilibria
    # The fixed point that it ends at, or else the one that it circles.
    point: FixedPoint | None = None
    cycles: bool = False
    # The densities at which it stops, if that is on a line of fixed points.
    stop: tuple[float, ...] | None = None

    @property
    def others(self) -> tuple[FixedPoint, ...]:
        return tuple(point for point in self.equilibria.points if point is not self.point)

    def sentence(self, species: Sequence[int]) -> str:
        """Say where the theory is heading, by the densities of the species with these indices."""

        def place(densities: Sequence[float]) -> str:
            return "(" + ", ".join(_short(densities[index]) for index in species) + ")"

        if self.stop is not None:
            return f"Heading for {place(self.stop)}, one of a line of fixed points."
        if self.point is None:
            opening = "Cycling, near no fixed point" if self.cycles else "Not seen to reach a fixed point"
        elif self.cycles:
            opening = f"Circling {place(self.point.densities)}, {self.point.stability}"
        else:
            opening = f"Heading for {place(self.point.densities)}, {self.point.verdict}"
        return f"{opening}; {self._others_in_words()}."

    def _others_in_words(self) -> str:
        count = len(self.others)
        other = "" if self.point is None else " other"
        if self.equilibria.continua:
            return f"there is a line of{other} fixed points"
        if count == 0:
            return f"no{other} fixed point"
        if count == 1:
            return f"1{other} fixed point, {self.others[0].stability}"
        stable = sum(point.stability == "stable" for point in self.others)
        return f"{count}{other} fixed points, {stable or 'none'} stable"


def _short(density: float) -> str:
    return f"{density:.0f}" if density >= 100 else f"{density:.3g}"


def _distance(point: FixedPoint, densities: Array) -> float:
    """Return how far densities are from a point's, as a share of the largest or of the whole lattice."""
    return float(np.abs(densities - point.densities).max() / max(1.0, *point.densities))


def _caught_by(leg: Leg, points: Sequence[FixedPoint]) -> FixedPoint | None:
    """Return the point that a leg has come to, or that it is clearly closing in on."""
    last = leg.densities[-1]
    nearest = min(points, key=lambda point: _distance(point, last), default=None)
    if nearest is None:
        return None
    if _distance(nearest, last) < _CAUGHT:
        return nearest
    if len(leg.densities) < _CYCLE_TICKS or nearest.growth > 0:
        return None
    if leg.outcome.trend is Trend.DAMPED and _distance(nearest, leg.densities.mean(axis=0)) < 0.01:
        return nearest
    return None


def _destination(search: EquilibriumSearch) -> Destination:
    """Follow a theory from its start until it is clear where it goes."""
    equilibria = search.find()
    reach = search.faces.closure(search.faces.of(search.start))
    # A point that only an absent species could upset holds the theory as a stable one does.
    attractors = [point for point in equilibria.points if point.face <= reach and point.holds(reach)]
    for leg in legs(search.flow, search.start):
        point = _caught_by(leg, attractors)
        if point is not None:
            return Destination(equilibria, point)
        if leg.is_still:
            point = _caught_by(leg, equilibria.points)
            if point is None and equilibria.continua:
                return Destination(equilibria, stop=tuple(leg.densities[-1].round(9).tolist()))
            return Destination(equilibria, point)
        if leg.cycles:
            mean = leg.densities.mean(axis=0)
            within = [point for point in equilibria.points if point.face == search.faces.of(leg.end, 1e-30)]
            centre = min(within, key=lambda point: _distance(point, mean), default=None)
            return Destination(equilibria, centre, cycles=True)
    return Destination(equilibria)


def find_destination(
    name: str, model: Model, params: Params, densities: Densities, pairs: Array | None = None
) -> Destination:
    """Return what a uniform theory is heading for from these densities.

    `pairs` is the pair theory's [state, state] table. Without it, cells are taken to be independent.
    """
    search = EquilibriumSearch(name, model, params, densities, pairs)
    if search.seconds > 4 * _MOST_SECONDS:
        raise InputError("this theory is too large to search for fixed points here; use ppca equilibria")
    return _destination(search)
