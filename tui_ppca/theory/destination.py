"""Where a theory goes from a given state: to which fixed point, or round which cycle."""

import enum
import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from tui_ppca.analysis.fate import Outcome, Trend, judge_series
from tui_ppca.engine.base import Array
from tui_ppca.errors import InputError
from tui_ppca.models.model import Model
from tui_ppca.models.parameters import Params
from tui_ppca.theory.equilibria.communities import Community
from tui_ppca.theory.equilibria.flow import Flow
from tui_ppca.theory.equilibria.points import Equilibria, FixedPoint
from tui_ppca.theory.equilibria.search import Densities, EquilibriumSearch

# A trajectory is followed in segments until it is clear where it goes. The first lasts for this scaled
# time, and each is so many times as long as the one before.
_FIRST_DURATION = 256
_LENGTHENING = 4
# The longest segment that is stepped in the usual way. Longer ones are only for a theory that moves slowly.
_LONGEST_STEPPED = 65536
# A theory moves slowly if no density changes by more than this share of itself in a unit of scaled time.
_SLOW = 1e-3
# In units of the slowest rule's time: a segment that shows what the rule does, and the longest of all.
_LONG = 64
_LONGEST = 4096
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
# A map that takes a density from above this to 0 does so by its rule, and not by underflow.
_CRASH = 1e-25
# A density is still falling if the later half of a segment leaves less than this share of it.
_FALLING = 0.99


@dataclass(frozen=True)
class Segment:
    """A part of a trajectory: where it ended, and the species' densities at evenly spaced times."""

    end: Array
    densities: Array
    # Its duration, in units of the time that the slowest rule takes.
    slow_times: float
    # The states that have been lost since the start: in one step, or by getting too rare to follow.
    crashed: Community = frozenset()
    underflowed: Community = frozenset()

    @property
    def _later(self) -> Array:
        return self.densities[len(self.densities) // 2 :]

    @property
    def is_still(self) -> bool:
        """Whether every species is at rest, or else too rare to count."""
        highest = np.abs(self._later).max(axis=0)
        is_at_rest = np.ptp(self._later, axis=0) <= _STILL * min(1, self.slow_times) * highest
        return bool((is_at_rest | (highest <= _STILL * highest.max())).all())

    @property
    def speed(self) -> float:
        """The largest share of itself by which a density changes between two samples of the later half."""
        larger = np.maximum(np.abs(self._later[:-1]), np.abs(self._later[1:]))
        return float((np.abs(np.diff(self._later, axis=0))[larger > 0] / larger[larger > 0]).max(initial=0))

    @property
    def is_long(self) -> bool:
        """Whether even the slowest rule has had time to show what it does."""
        return self.slow_times >= _LONG

    def truly_ends_at(self, point: FixedPoint) -> bool:
        """Return whether the states that got too rare to follow would go on falling at its limit."""
        return point.resists(self.underflowed) and not point.undecided_invaders & self.underflowed

    @cached_property
    def outcome(self) -> Outcome:
        return Outcome(tuple(judge_series(series) for series in np.ascontiguousarray(self.densities.T)))

    @property
    def cycles(self) -> bool:
        return len(self.densities) >= _CYCLE_DURATION and self.outcome.cycles

    @property
    def is_damped(self) -> bool:
        return len(self.densities) >= _CYCLE_DURATION and self.outcome.trend is Trend.DAMPED

    @property
    def is_growing(self) -> bool:
        return self.outcome.trend is Trend.GROWING


def _distance(first: Array | Sequence[float], second: Array) -> float:
    """Return max |first − second| / max(1, max first), which suits both shares and levels."""
    return float(np.abs(second - first).max() / max(1.0, *np.abs(first)))


def _shows_approach(flow: Flow, segment: Segment, point: FixedPoint, present: Community) -> bool:
    """Return whether the species that a segment has, and a point lacks, are seen to be on their way out.

    None may be more common at the end than early on. One whose linear growth is 0 must be falling still.
    """
    undecided = point.undecided_invaders
    for state in present - point.community:
        species = state - flow.has_background
        if not 0 <= species < flow.species:
            continue
        early, late = np.array_split(segment.densities[:, species], 2)
        highest = _FALLING * late[0] if state in undecided else early.max()
        if late[-1] > highest:
            return False
    return True


def _limit(search: EquilibriumSearch, segment: Segment, is_stepped: bool) -> FixedPoint | None:
    """Return the fixed point to which a segment converges, if that is clear yet.

    Unless the segment is at rest already, Newton's method seeks a point from its end: with the states that
    are present, then without the rare ones, then with none. The point must be near, and stable among the
    states that are present. One that only an absent species could upset attracts as a stable one does.
    """
    flow = search.flow
    communities = search.communities
    present = communities.of(segment.end)

    def end_within(community: Community) -> Array:
        return np.asarray(segment.end * flow.variables_of(communities.mask(community)))

    if segment.is_still:
        community = communities.reachable(communities.of(segment.end, _STILL))
        point = search.describe(community, end_within(community))
        # A symmetric start can lead to a saddle. But an implicit method can also settle where nothing would.
        attracts = point.resists(present) if is_stepped else point.is_stable_among(present)
        if attracts and _shows_approach(flow, segment, point, present):
            return point
    common = communities.reachable(communities.of(segment.end, _RARE * flow.shares(segment.end).max()))
    mean = segment.densities.mean(axis=0)
    for community in dict.fromkeys([present, common, frozenset()]):
        if flow.has_background and not community:
            continue
        for found in search.equations(community).solve(end_within(community)[None]):
            is_near = _distance(found, segment.end) < _CONVERGED
            if is_near or (_distance(flow.densities(found), mean) < _CENTRED and segment.is_damped):
                point = search.describe(community, found)
                attracts = point.is_stable_among(present) and not point.is_centre
                if attracts and _shows_approach(flow, segment, point, present):
                    return point
    return None


def _with_losses(search: EquilibriumSearch, segment: Segment, before: Segment) -> Segment:
    """Return a segment with the states that it has lost, and those that the one before it had."""
    flow = search.flow
    present = search.communities.of(segment.end)
    lost = search.communities.of(before.end) - present
    crashed = set(before.crashed)
    for species, series in enumerate(np.vstack([flow.densities(before.end), segment.densities]).T):
        state = species + flow.has_background
        if series.any() and state not in present:
            lost |= {state}
            if not flow.fastest_rate and abs(series[series != 0][-1]) > _CRASH:
                crashed.add(state)
    underflowed = (before.underflowed | lost) - crashed - present
    return replace(segment, crashed=frozenset(crashed) - present, underflowed=underflowed)


def _stepped_segments(flow: Flow, start: Array) -> Iterator[Segment]:
    """Yield ever longer segments, until a rule leaves its range or they get too slow to make."""
    evaluations = _EVALUATIONS_PER_UNIT if flow.fastest_rate else 1
    point = start
    duration = _FIRST_DURATION
    while True:
        point, densities = flow.follow(point, duration)
        if len(densities) < duration:
            return
        yield Segment(point, densities, duration * flow.slowest_rate)
        duration *= _LENGTHENING
        if duration > _LONGEST_STEPPED or 1e-9 * duration * evaluations * flow.cost > _MOST_SECONDS:
            return


def _stiff_segments(search: EquilibriumSearch, last: Segment) -> Iterator[Segment]:
    """Yield ever longer segments after the last, until the slowest rule has had ample time."""
    from tui_ppca.theory.stiff import StiffIntegrator

    integrator = StiffIntegrator(search.communities)
    slowest_rate = search.flow.slowest_rate
    while last.slow_times < _LONGEST:
        # Where little has happened, go straight to the time that it takes for something to.
        whole_change = last.speed * len(last.densities)
        slow_times = max(_LENGTHENING * last.slow_times, last.slow_times / max(whole_change, last.slow_times))
        point, densities = integrator.follow(last.end, slow_times / slowest_rate, _CYCLE_DURATION)
        if len(densities) < _CYCLE_DURATION:
            return
        last = Segment(point, densities, slow_times)
        yield last


def _segments(search: EquilibriumSearch) -> Iterator[tuple[Segment, bool]]:
    """Yield each segment of a trajectory, and whether it was stepped in the usual way."""
    flow = search.flow
    segment = None
    for segment in _stepped_segments(flow, search.start):
        yield segment, True
        # A map's own steps are cheap, and exact.
        if flow.fastest_rate and flow.slowest_rate < _SLOW and segment.speed < _SLOW:
            break
    if segment is not None and segment.speed < _SLOW and segment.slow_times < _LONGEST:
        yield from zip(_stiff_segments(search, segment), itertools.repeat(False))


def trajectory(search: EquilibriumSearch) -> Iterator[tuple[Segment, FixedPoint | None]]:
    """Yield ever longer segments from a search's start, each with the fixed point to which it converges.

    They end once the theory is at rest or cycles, when a rule leaves its range, or when they get too slow.
    """
    before = Segment(search.start, search.flow.densities(search.start[None]), 0.0)
    for bare, is_stepped in _segments(search):
        segment = _with_losses(search, bare, before)
        with np.errstate(all="ignore"):
            limit = _limit(search, segment, is_stepped)
        yield segment, limit
        if limit is not None if segment.is_still else segment.cycles:
            return
        before = segment


class Approach(enum.Enum):
    """How a theory moves with respect to its fixed points."""

    UNKNOWN = enum.auto()
    AT_REST = enum.auto()
    CONVERGES = enum.auto()
    CYCLES = enum.auto()
    # One step takes away a species that would otherwise recover.
    CRASHES = enum.auto()
    # A species that would recover gets too rare for the arithmetic.
    UNDERFLOWS = enum.auto()


_KINDS_OF_POINT = {
    "stable": "a stable fixed point",
    "unstable": "an unstable fixed point",
    "neutral": "a neutral fixed point",
    "undecided": "a fixed point that may or may not be stable",
}


@dataclass(frozen=True)
class Destination:
    """What a theory is heading for, among all of its fixed points."""

    equilibria: Equilibria
    approach: Approach = Approach.UNKNOWN
    # The fixed point that it converges to, or else the one that it circles.
    point: FixedPoint | None = None
    # The densities at which it stops, if that is on a line of fixed points or after a crash.
    stop: tuple[float, ...] = ()

    @property
    def others(self) -> tuple[FixedPoint, ...]:
        return tuple(point for point in self.equilibria.points if point is not self.point)

    def sentence(self, place: Callable[[Sequence[float]], str]) -> str:
        """Say where the theory is heading. `place` puts a point's densities into words."""
        if self.equilibria.lack_of_precision:
            return f"Where it is heading cannot be told: {self.equilibria.lack_of_precision}."
        point = self.point
        where = f"{place(point.densities)}, {_KINDS_OF_POINT[point.stability]}" if point else ""
        match self.approach:
            case Approach.AT_REST | Approach.CONVERGES:
                verb = "rests at" if self.approach is Approach.AT_REST else "is heading for"
                if point is None:
                    return f"It {verb} {place(self.stop)}, one of a line of fixed points."
                if self.approach is Approach.CONVERGES and point.damps_swings:
                    return f"It {verb} {place(point.densities)}, as its swings die away."
                return f"It {verb} {where}."
            case Approach.CYCLES:
                return f"It swings around {where}." if point else "It cycles, near no fixed point."
            case Approach.CRASHES:
                ending = f"crash leaves it at {place(self.stop)}"
            case Approach.UNDERFLOWS:
                ending = "species gets too rare to follow"
            case Approach.UNKNOWN:
                return "It was not seen to reach a fixed point."
        return f"It swings around {where}, until a {ending}." if point else f"A {ending}."

    def sentence_on_others(self) -> str:
        """Say what other fixed points the theory has, or nothing if `sentence` leaves no more to say."""
        stops_on_line = self.point is None and self.approach in (Approach.AT_REST, Approach.CONVERGES)
        if self.equilibria.lack_of_precision or stops_on_line:
            return ""
        count = len(self.others)
        other = "" if self.point is None else " other"
        if self.equilibria.continua:
            return f"It has a line of{other} fixed points."
        if count == 0:
            return f"It has no{other} fixed point."
        if count == 1:
            return f"It has 1{other} fixed point, which is {self.others[0].stability}."
        stabilities = [point.stability for point in self.others]
        counts = [
            f"{stabilities.count(word)} {word}" for word in ("stable", "undecided") if word in stabilities
        ]
        return f"It has {count}{other} fixed points, {' and '.join(counts) or 'none stable'}."


def _nearest(points: Sequence[FixedPoint], densities: Array, within: float = math.inf) -> FixedPoint | None:
    near = [point for point in points if _distance(point.densities, densities) < within]
    return min(near, key=lambda point: _distance(point.densities, densities), default=None)


def _circled(points: Sequence[FixedPoint], densities: Array) -> FixedPoint | None:
    """Return a point that is not stable, and that some densities go round at least twice."""
    centres = []
    for point in points:
        sides = np.sign(densities - point.densities)[:, np.array(point.densities) != 0]
        crossings = np.count_nonzero(np.diff(sides, axis=0), axis=0)
        if point.period is not None and point.growth >= 0 and crossings.size and crossings.min() >= 4:
            centres.append(point)
    return max(centres, key=lambda point: len(point.community), default=None)


def _destination(search: EquilibriumSearch) -> Destination:
    """Follow a theory from its start, and say which of the listed fixed points it reaches or circles."""
    equilibria = search.find()
    start = search.flow.densities(search.start)
    so_far = start[None]
    for segment, limit in trajectory(search):
        so_far = np.vstack([so_far, segment.densities])
        if limit is not None:
            if not segment.truly_ends_at(limit):
                return Destination(equilibria, Approach.UNDERFLOWS, _circled(equilibria.points, so_far))
            if not limit.resists(segment.crashed):
                centre = _circled(equilibria.points, so_far)
                return Destination(equilibria, Approach.CRASHES, centre, limit.densities)
            has_moved = not (segment.is_still and np.allclose(so_far, start, rtol=_STILL, atol=0))
            approach = Approach.CONVERGES if has_moved else Approach.AT_REST
            alike = [point for point in equilibria.points if point.community == limit.community]
            point = _nearest(alike, np.array(limit.densities), _SAME_POINT)
            if point is not None:
                return Destination(equilibria, approach, point)
            # A line of fixed points is not listed, and only coming to rest shows where on it this stops.
            if segment.is_still and equilibria.continua:
                return Destination(equilibria, approach, stop=tuple(segment.densities[-1].round(9).tolist()))
        if not segment.is_still and segment.cycles:
            present = search.communities.of(segment.end, 1e-30)
            centres = [point for point in equilibria.points if point.community == present]
            return Destination(equilibria, Approach.CYCLES, _nearest(centres, segment.densities.mean(axis=0)))
    return Destination(equilibria)


def find_destination(
    name: str, model: Model, params: Params, densities: Densities, pairs: Array | None = None
) -> Destination:
    """Return what a uniform theory is heading for from these densities.

    `pairs` is the pair theory's [state, state] table. Without it, cells are taken to be independent.
    For a file with levels it is all of them, hidden ones included.
    """
    search = EquilibriumSearch(name, model, params, densities, pairs)
    if search.seconds > 4 * _MOST_SECONDS:
        raise InputError("this theory is too large to search for fixed points here; use ppca equilibria")
    return _destination(search)
