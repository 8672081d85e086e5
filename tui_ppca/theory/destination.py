"""Where a theory goes from a given state: to which fixed point, or round which cycle."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tui_ppca.analysis.fate import Outcome, Trend, judge_series
from tui_ppca.engine.base import Array
from tui_ppca.errors import InputError
from tui_ppca.models.model import Model
from tui_ppca.models.parameters import Params
from tui_ppca.theory.equilibria.communities import Community
from tui_ppca.theory.equilibria.points import Equilibria, FixedPoint
from tui_ppca.theory.equilibria.search import Densities, EquilibriumSearch

# A trajectory is followed for each of these scaled times in turn, until it is clear where it goes.
_DURATIONS = (256, 1024, 4096, 16384, 65536)
# About how often the integrator works out the rates in a unit of scaled time.
_EVALUATIONS_PER_UNIT = 15
# No segment is begun, and no search made for the screen, that would take much longer than this.
_MOST_SECONDS = 10
# Only a segment this long shows whether oscillations last or die away.
_CYCLE_DURATION = 4096
# The rest are shares of the largest density or variable. A segment that varies by less than this is at rest.
_STILL = 1e-12
# A segment that ends this near to a stable fixed point converges to it.
_CONVERGED = 1e-3
# So do damped oscillations whose mean is this near to it.
_CENTRED = 1e-2
# Fixed points whose densities differ by less than this are the same.
_SAME_POINT = 1e-4
# A state that is rarer than this may be dying out.
_RARE = 1e-3


@dataclass(frozen=True)
class Segment:
    """A part of a trajectory: where it ended, and the species' densities after each unit of scaled time."""

    end: Array
    densities: Array

    @property
    def is_still(self) -> bool:
        later = self.densities[len(self.densities) // 2 :]
        return bool(np.ptp(later, axis=0).max() <= _STILL * later.max())

    @cached_property
    def outcome(self) -> Outcome:
        return Outcome(tuple(judge_series(series) for series in np.ascontiguousarray(self.densities.T)))

    @property
    def cycles(self) -> bool:
        return len(self.densities) >= _CYCLE_DURATION and self.outcome.cycles

    @property
    def is_damped(self) -> bool:
        return len(self.densities) >= _CYCLE_DURATION and self.outcome.trend is Trend.DAMPED


def _distance(first: Array | Sequence[float], second: Array) -> float:
    """Return max |first − second| / max(1, max first), which suits both shares and levels."""
    return float(np.abs(second - first).max() / max(1.0, *first))


def _limit(search: EquilibriumSearch, segment: Segment) -> FixedPoint | None:
    """Return the fixed point to which a segment converges, if that is clear yet.

    Unless the segment is at rest already, Newton's method seeks a point from its end: with the states that
    are present, then without the rare ones, then with none. The point must be near, and stable among the
    states that are present. One that only an absent species could upset attracts as a stable one does.
    """
    flow = search.flow
    communities = search.communities

    def end_within(community: Community) -> Array:
        return np.asarray(segment.end * flow.variables_of(communities.mask(community)))

    if segment.is_still:
        community = communities.reachable(communities.of(segment.end, _STILL))
        return search.describe(community, end_within(community))
    present = communities.of(segment.end)
    common = communities.reachable(communities.of(segment.end, _RARE * flow.shares(segment.end).max()))
    mean = segment.densities.mean(axis=0)
    for community in dict.fromkeys([present, common, frozenset()]):
        if flow.has_background and not community:
            continue
        for found in search.equations(community).solve(end_within(community)[None]):
            is_near = _distance(found, segment.end) < _CONVERGED
            if is_near or (_distance(flow.densities(found), mean) < _CENTRED and segment.is_damped):
                point = search.describe(community, found)
                if point.is_stable_among(present):
                    return point
    return None


def trajectory(search: EquilibriumSearch) -> Iterator[tuple[Segment, FixedPoint | None]]:
    """Yield ever longer segments from a search's start, each with the fixed point to which it converges.

    They end once the theory is at rest or cycles, when a rule leaves its range, or when they get too slow.
    """
    flow = search.flow
    evaluations = _EVALUATIONS_PER_UNIT if flow.fastest_rate else 1
    point = search.start
    for duration in _DURATIONS:
        seconds = 1e-9 * duration * evaluations * flow.cost
        if duration > _DURATIONS[0] and seconds > _MOST_SECONDS:
            return
        point, densities = flow.follow(point, duration)
        if len(densities) < duration:
            return
        segment = Segment(point, densities)
        with np.errstate(all="ignore"):
            limit = _limit(search, segment)
        yield segment, limit
        if segment.is_still or segment.cycles:
            return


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


def _nearest(points: Sequence[FixedPoint], densities: Array, within: float = math.inf) -> FixedPoint | None:
    near = [point for point in points if _distance(point.densities, densities) < within]
    return min(near, key=lambda point: _distance(point.densities, densities), default=None)


def _destination(search: EquilibriumSearch) -> Destination:
    """Follow a theory from its start, and say which of the listed fixed points it reaches or circles."""
    equilibria = search.find()
    for segment, limit in trajectory(search):
        if limit is not None:
            point = _nearest(equilibria.points, np.array(limit.densities), _SAME_POINT)
            if point is not None:
                return Destination(equilibria, point)
        # A line of fixed points is not listed, and only coming to rest shows where on it the theory stops.
        if segment.is_still and equilibria.continua:
            return Destination(equilibria, stop=tuple(segment.densities[-1].round(9).tolist()))
        if not segment.is_still and segment.cycles:
            present = search.communities.of(segment.end, 1e-30)
            centres = [point for point in equilibria.points if point.community == present]
            return Destination(equilibria, _nearest(centres, segment.densities.mean(axis=0)), cycles=True)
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
