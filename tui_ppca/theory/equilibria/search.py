"""Find a theory's fixed points by Newton's method, in each closed community, and judge their stability."""

import math
from collections.abc import Sequence

import numpy as np

from tui_ppca.engine import stopping
from tui_ppca.engine.base import Array
from tui_ppca.errors import Cancelled
from tui_ppca.models.model import Model
from tui_ppca.models.parameters import Params
from tui_ppca.theory.equilibria.communities import Communities, Community, null_space
from tui_ppca.theory.equilibria.flows import flow_of
from tui_ppca.theory.equilibria.modes import inner_modes, invading_modes
from tui_ppca.theory.equilibria.points import Continuum, Equilibria, FixedPoint

_MOST_ITERATIONS = 40
# Differences are taken over this share of a variable's scale.
_DIFFERENCE_STEP = 1e-5
# A step leaves at least this share of a variable, so that the search stays in its community.
_LEAST_KEPT = 0.05
# A start is given up when a state falls below this share, over the ratio of the fastest rate to the slowest.
# Its goal lies in a smaller community.
_RAREST = 1e-13
# The search has arrived when its step and its residual, both scaled, are below these.
_LAST_STEP = 1e-7
_LAST_RESIDUAL = 1e-8
# A search whose steps are this small without having arrived is stuck.
_STUCK = 1e-11
_DAMPING = 1e-14
# A scaled Jacobian is singular below this.
_SINGULAR = 1e-6

# By species.
Densities = Sequence[float] | Array

STARTS = 96
# A search that would take longer than this uses fewer starts.
_TARGET_SECONDS = 0.5
_USUAL_ITERATIONS = 20
# A community with more fixed points than this has a continuum, of which these are samples enough.
_MOST_POINTS = 24
# Some starts first follow the flow for so many Euler steps of 1/2, towards the stable points.
_SETTLING = 40
_FEWEST_TO_SETTLE = 20
# Points that differ by less than this share of each variable's scale are one.
_SAME = 1e-5
# A point with a smaller share of some state than this is checked again.
_RARE = 1e-3
# States are neighbours if this share of the rarer one's pairs join them.
_TOUCHING = 1e-6
# To test whether a fixed point is the edge of a continuum, it is moved this far towards a larger community.
_EDGE = 1e-3
# A point that may lie on a continuum is moved so far along it.
_ALONG = 0.05
# Beside a continuum, a point stands alone only if its scaled Jacobian is this far from singular.
_CLEARLY_REGULAR = 1e-3
# A change that is a smaller share of its rules' rate is rest.
_AT_REST = 1e-11


class FixedPointEquations:
    """The equations of a fixed point in one community: f_i(y) / s_i(y) = 0, and C y = C y₀.

    f is the flow, s the variables' scales, C the conserved sums and y₀ the `start`. Dividing by s gives a
    rate per head, which stays away from 0 as a state becomes rare. That keeps the search from the fixed
    points of smaller communities.

    A sum of variables that the fast rules leave as it is gets an equation too, from the slower rules alone.
    It follows from the others, but only as a tiny difference between them.
    """

    def __init__(self, communities: Communities, community: Community, start: Array) -> None:
        self._flow = communities.flow
        self._is_present = communities.mask(community)
        self.variables = communities.variables(community)
        self._rarest = _RAREST / self._flow.rate_ratio
        slow_sums = [
            row for rows in communities.slow_sums(community) for row in rows if np.count_nonzero(row) > 1
        ]
        rows = np.vstack([np.eye(len(start))[self.variables], *slow_sums])
        rates = communities.changing_rates(community, rows)
        is_changed = rates.any(axis=0)
        # [equation, variable]: the variable or the sum whose change must be 0.
        self._rows = rows[is_changed]
        # [group of rules, equation]: the rate of each group that takes part.
        self._rates = rates[:, is_changed]
        sums = communities.conserved[:, self.variables]
        # If a sum of absent variables must be more than 0, the community is out of reach.
        is_used = sums.any(axis=1)
        totals = communities.conserved @ start
        self._is_possible = bool((np.abs(totals[~is_used]) < _RAREST).all())
        self._conserved = sums[is_used]
        self._totals = totals[is_used]

    def _rates_per_head(self, points: Array) -> Array:
        """Return each equation's f_i / s_i, as a share of the rate of the fastest rules that take part."""
        if self._flow.is_additive:
            by_group = self._flow.change_by_group(points) @ self._rows.T
            changes = (by_group * (self._rates > 0)[:, None]).sum(axis=0)
        else:
            changes = self._flow.change(points) @ self._rows.T
        scales = self._flow.scales(points) @ np.abs(self._rows.T)
        return np.asarray(changes / scales / self._rates.max(axis=0))

    def _linearised(self, points: Array) -> tuple[Array, Array, Array]:
        """Return the rates f_i / s_i, their Jacobians as [point, i, j], and the scales s.

        A Jacobian is s_j ∂(f_i / s_i)/∂y_j, by central differences.
        """
        count = len(self.variables)
        scales = self._flow.scales(points)[:, self.variables]
        displaced = np.repeat(points[:, None], 2 * count + 1, axis=1)
        places = np.arange(count)
        displaced[:, places, self.variables] += _DIFFERENCE_STEP * scales
        displaced[:, count + places, self.variables] -= _DIFFERENCE_STEP * scales
        rates = self._rates_per_head(displaced.reshape(-1, points.shape[1]))
        rates = rates.reshape(*displaced.shape[:2], len(self._rows))
        jacobians = (rates[:, :count] - rates[:, count:-1]).transpose(0, 2, 1) / (2 * _DIFFERENCE_STEP)
        return rates[:, -1], jacobians, scales

    def _system(self, points: Array) -> tuple[Array, Array, Array]:
        """Return the residuals, their Jacobians with rows and columns normalised, and each column's unit."""
        rates, jacobians, scales = self._linearised(points)
        excess = points[:, self.variables] @ self._conserved.T - self._totals
        residuals = np.hstack([rates, excess])
        jacobians = np.hstack([jacobians, self._conserved * scales[:, None]])
        lengths = np.linalg.norm(jacobians, axis=2)
        slopes = lengths[:, : len(self._rows)]
        least_slopes = self._flow.least_slope
        if self._flow.adds_up_fluxes:
            # A common state's change per head is tiny if all its fluxes involve a rare state.
            sizes = scales @ np.abs(self._rows[:, self.variables].T)
            least_slopes *= scales.min(axis=1, keepdims=True) / sizes
        slopes[slopes < least_slopes] = np.nan
        jacobians /= lengths[:, :, None]
        widths = np.maximum(np.linalg.norm(np.nan_to_num(jacobians), axis=1), self._rarest)
        return residuals / lengths, jacobians / widths[:, None], scales / widths

    def _steps(self, points: Array) -> tuple[Array, Array]:
        """Return the residuals r at each point, and Newton's step, which is NaN where there is none.

        The step is −(JᵀJ + μI)⁻¹ Jᵀ r, for the Jacobian J and a slight damping μ. It is by least squares,
        since the conserved sums make some equations repeat others.
        """
        residuals, jacobians, units = self._system(points)
        is_sound = np.isfinite(jacobians).all(axis=(1, 2)) & np.isfinite(residuals).all(axis=1)
        transposed = jacobians[is_sound].transpose(0, 2, 1)
        normal = transposed @ jacobians[is_sound] + _DAMPING * np.eye(len(self.variables))
        steps = np.full(units.shape, np.nan)
        steps[is_sound] = -np.linalg.solve(normal, transposed @ residuals[is_sound, :, None])[..., 0]
        return residuals, steps * units

    def solve(self, starts: Array) -> Array:
        """Return the fixed points that these starts lead to, with repeats."""
        if not self._is_possible:
            return starts[:0]
        if not len(self.variables):
            return np.zeros((1, starts.shape[1]))
        points = starts.copy()
        found = [starts[:0]]
        # A state that only fast rules remove is as rare as they are fast, and takes more steps to reach.
        for _ in range(_MOST_ITERATIONS + round(math.log(self._flow.rate_ratio))):
            points = points[(self._flow.shares(points)[:, self._is_present] > self._rarest).all(axis=1)]
            if not len(points):
                break
            residuals, steps = self._steps(points)
            sizes = np.abs(steps / self._flow.scales(points)[:, self.variables]).max(axis=1)
            self._move(points, steps)
            has_arrived = (sizes < _LAST_STEP) & (np.abs(residuals) < _LAST_RESIDUAL).all(axis=1)
            found.append(points[has_arrived])
            points = points[~has_arrived & (sizes > _STUCK)]
        return np.concatenate(found)

    def _move(self, points: Array, steps: Array) -> None:
        """Take steps in place, shortened where they would leave the community."""
        if self._flow.has_background:
            steps = steps / np.maximum(1, 4 * np.abs(steps).max(axis=1, keepdims=True))
        moved = points.copy()
        moved[:, self.variables] += steps
        points[:] = self._flow.at_least(moved, _LEAST_KEPT * points)

    def free_directions(self, point: Array, tolerance: float = _SINGULAR) -> Array:
        """Return the directions in which a fixed point can move and stay at rest, to first order."""
        directions = np.zeros((0, len(point)))
        if len(self.variables):
            _, (jacobian,), (units,) = self._system(point[None])
            free = null_space(np.nan_to_num(jacobian), tolerance) * units
            directions = np.zeros((len(free), len(point)))
            directions[:, self.variables] = free / np.abs(free).max(axis=1, keepdims=True)
        return directions

    def refined(self, point: Array) -> Array:
        """Return a fixed point after one more step, which moves it by about its error."""
        points = point[None].copy()
        if len(self.variables):
            _, steps = self._steps(points)
            largest = _LAST_STEP * self._flow.scales(point)[self.variables]
            points[:, self.variables] += np.nan_to_num(steps).clip(-largest, largest)
        return np.asarray(points[0])


class EquilibriumSearch:
    """The fixed points of one theory at one set of parameters.

    `start` holds the species' densities at the start of a run. What the rules conserve keeps its value there.
    `pairs` is the pair theory's table at that start, if its cells are not independent. For a file with
    levels it is all of them, hidden ones included.
    """

    def __init__(
        self,
        name: str,
        model: Model,
        params: Params,
        start: Densities | None = None,
        pairs: Array | None = None,
    ) -> None:
        self.flow = flow_of(name, model, params)
        self.communities = Communities(self.flow)
        if start is None:
            start = model.lattice.start_densities(params)
        if pairs is not None:
            self.start = self.flow.point_of_table(pairs)
        elif start is None:
            self.start = self.flow.usual_start()
        else:
            self.start = self.flow.point_of(np.array(start, float))

    def equations(self, community: Community) -> FixedPointEquations:
        return FixedPointEquations(self.communities, community, self.start)

    @property
    def seconds(self) -> float:
        """Roughly how long a full search takes."""
        sizes = [len(self.communities.variables(community)) for community in self.communities.closed]
        per_start = sum((2 * size + 1) * (self.flow.cost + 20 * size**2) for size in sizes)
        return float(1e-9 * per_start * _USUAL_ITERATIONS * STARTS)

    @np.errstate(all="ignore")
    def find(self, near: Sequence[FixedPoint] = (), starts: int | None = None) -> Equilibria:
        """Return what is found from known points nearby, and from random starts in each community.

        By default there are `STARTS` of those, or down to a quarter as many for a model that is slow.
        """
        if starts is None:
            starts = round(STARTS * min(1.0, max(0.25, _TARGET_SECONDS / self.seconds)))
        alone: list[tuple[Community, Array]] = []
        continua: dict[Community, list[Array]] = {}
        for community in self.communities.closed:
            if stopping.is_wanted():
                raise Cancelled
            known = [point.variables for point in near if point.community == community]
            points = self._solve(community, np.vstack([*known, self._starts(community, starts)]))
            members, points = self._split_off_continuum(community, points)
            alone += [(community, point) for point in points]
            if members:
                continua[community] = members
        points_found = []
        for community, variables in alone:
            point = self.describe(community, variables)
            # A continuum can reach a point only along a direction in which nothing grows or shrinks.
            has_neutral_mode = any(mode.growth == 0 for mode in point.modes)
            if not (has_neutral_mode and self._is_edge(community, variables, continua)):
                points_found.append(point)
        points_found.sort(key=lambda point: np.round(point.densities[::-1], 9).tolist())
        continua_found = [
            self._continuum(community, members)
            for community, members in continua.items()
            if not self._is_edge(community, members[0], continua)
        ]
        return Equilibria(tuple(points_found), tuple(continua_found), self.flow.lack_of_precision)

    def _starts(self, community: Community, count: int) -> Array:
        """Return random points in a community: some even, some with rare states, and some settled."""
        if len(community) <= 1 and self.flow.has_background:
            return self.communities.sample(community, 1, 0)
        if count < _FEWEST_TO_SETTLE:
            return self.communities.sample(community, count, 1.5)
        even, uneven, settling = np.array_split(self.communities.sample(community, count, 1.0), 3)
        uneven = self.communities.sample(community, len(uneven), 3.0)
        for _ in range(_SETTLING):
            moved = settling + 0.5 * np.nan_to_num(self.flow.change(settling))
            settling = self.flow.at_least(moved, 0.5 * settling)
            if self.flow.has_background:
                settling /= settling.sum(axis=1, keepdims=True)
        starts = [even, uneven, settling]
        # A state that slow rules make and fast ones remove is about as rare as their ratio.
        spread = math.log(self.flow.rate_ratio) / 2
        if spread > 3.0:
            starts.append(self.communities.sample(community, count, spread))
        return np.vstack(starts)

    def _solve(self, community: Community, starts: Array) -> list[Array]:
        """Return the distinct fixed points that the starts lead to."""
        points = self.equations(community).solve(starts)
        rarest = self.flow.shares(points)[:, list(community)].min(axis=1, initial=np.inf)
        points = points[np.argsort(-rarest, kind="stable")]
        distinct = []
        for _ in range(_MOST_POINTS):
            if not len(points):
                break
            first = points[0]
            points = points[~self._is_same(points, first)]
            if self._is_connected(community, first) and not self._is_spurious(community, first):
                distinct.append(first)
        return distinct

    def _is_same(self, points: Array, point: Array) -> Array:
        return np.asarray((np.abs(points - point) <= _SAME * self.flow.scales(point)).all(axis=1))

    def _is_spurious(self, community: Community, point: Array) -> bool:
        """Return whether a search stopped only because a state had become too rare for its change to show.

        If so, a search from twice as much of that state does not come back.
        """
        usual = 1 if self.flow.has_background else self.communities.sample(community, 1, 0)[0]
        is_rare = self.communities.mask(community) & (self.flow.shares(point) < _RARE * usual)
        if not is_rare.any():
            return False
        doubled = np.where(self.flow.variables_of(~is_rare), point, 2 * point)
        return not self._is_same(self.equations(community).solve(doubled[None]), point).any()

    def _is_connected(self, community: Community, point: Array) -> bool:
        """Return whether pairs join all states. States that never touch rest only because they are apart."""
        near, far = self.flow.ends.T
        if (near == far).all() or len(community) < 2:
            return True
        touches = np.eye(self.flow.states)
        is_joined = point > _TOUCHING * self.flow.scales(point)
        touches[near[is_joined], far[is_joined]] = 1
        reached = np.linalg.matrix_power(touches + touches.T, len(community))[min(community)]
        return bool(reached[list(community)].all())

    def _split_off_continuum(
        self, community: Community, points: list[Array]
    ) -> tuple[list[Array], list[Array]]:
        """Return those of a community's fixed points that lie on a continuum, and those that stand alone."""
        equations = self.equations(community)
        singular = [point for point in points if len(equations.free_directions(point))]
        if not singular:
            return [], points
        regular = [point for point in points if not len(equations.free_directions(point, _CLEARLY_REGULAR))]
        # Where two branches meet, the Jacobian is singular too, but a search from nearby comes back.
        displacements = _ALONG * equations.free_directions(singular[0]) * np.abs(singular[0]).max()
        beside = self.flow.at_least(
            np.vstack([singular[0] + displacements, singular[0] - displacements]), 0.5 * singular[0]
        )
        singular += self._solve(community, beside)
        shares = self.flow.shares(np.array(singular))
        if np.ptp(shares, axis=0).max() > _EDGE * shares.max():
            return singular, regular
        lacks_some_pair = (
            (singular[0] < _TOUCHING * self.flow.scales(singular[0])) & ~self.flow.is_signed
        ).any()
        return [], regular if lacks_some_pair else [*regular, singular[0]]

    def _continuum(self, community: Community, points: list[Array]) -> Continuum:
        """Describe a continuum by the most central of its points."""
        central = max(points, key=lambda point: self.flow.shares(point)[list(community)].min())
        directions = self.flow.shares(self.equations(community).free_directions(central))
        most = len(community) - self.flow.has_background
        rank = np.linalg.matrix_rank(directions, 1e-4) if len(directions) else 1
        dimensions = int(np.clip(rank, 1, most))
        fills_community = self.communities.is_frozen(community)
        return Continuum(community, dimensions, fills_community, tuple(self.flow.densities(central).tolist()))

    def _is_edge(self, community: Community, point: Array, continua: dict[Community, list[Array]]) -> bool:
        """Return whether a continuum in a larger community reaches up to a fixed point."""
        for wider, members in continua.items():
            if not community < wider:
                continue
            halfway = self.communities.relative_changes((point + np.array(members)) / 2)
            if (np.abs(halfway).max(axis=(0, 2)) < _AT_REST).any():
                return True
            others = self.communities.sample(wider, 8, 0.5)
            found = self.equations(wider).solve(point + _EDGE * (others - point))
            if (np.abs(found - point).max(axis=1) < 20 * _EDGE * others.max()).any():
                return True
        return False

    @np.errstate(all="ignore")
    def describe(self, community: Community, point: Array) -> FixedPoint:
        """Return a fixed point with the modes of disturbances within its community, and of each invader."""
        refined = self.equations(community).refined(point)
        modes = inner_modes(self.communities, community, [refined, point])
        modes += invading_modes(self.communities, community, refined)
        modes.sort(key=lambda mode: (mode.growth, mode.frequency), reverse=True)
        densities = tuple(self.flow.densities(point).tolist())
        return FixedPoint(densities, community, tuple(modes), self.flow.fastest_rate or 1.0, point)


def find_equilibria(name: str, model: Model, params: Params, start: Densities | None = None) -> Equilibria:
    """Return all the fixed points of a `simple` or `pair` theory, with every layer alike."""
    return EquilibriumSearch(name, model, params, start).find()
