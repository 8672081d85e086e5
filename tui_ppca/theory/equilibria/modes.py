"""How small disturbances of a fixed point grow: those within its community, and absent states that invade.

Each growth rate is estimated several times, in ways that round differently. It counts as 0 unless it is many
times the scatter of those estimates, so each mode is judged by its own precision, however slow it is.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from tui_ppca.engine.base import Array
from tui_ppca.theory.equilibria.communities import Communities, Community, null_space
from tui_ppca.theory.equilibria.points import Eigenmode

# An error is taken to be so many times the scatter of the estimates.
_SAFETY = 30
# No growth rate is more exact than this share of the rates that it is made of.
_ROUNDING = 1e-14

# f'(y) = Σ_k w_k f(y + k h) / h + O(h⁶), with these k and w.
_OFFSETS = np.array([-3, -2, -1, 1, 2, 3])
_WEIGHTS = np.array([-1, 9, -45, 45, -9, 1]) / 60
# The steps h, as shares of a variable's scale. Wide ones round less, and narrow ones serve beside a kink.
_WIDE_STEPS = np.array([1.9e-3, 1.3e-3, 1.7e-3, 2.3e-3])
_NARROW_STEPS = _WIDE_STEPS / 500

# An invader has this share of the lattice. A formula such as 1 − exp(−x) needs the larger one.
_RARE_IF_RATIONAL = 1e-30
_RARE = 1e-10
_TRACE = 1e-3
_MOST_ITERATIONS = 80
_DIFFERENCE_STEP = 1e-4
# What an invader leaves behind, such as the immune, is diluted so that it stays rare: at this share of the
# slowest rate at least, and fast enough to keep it under the second share of the lattice.
_LEAST_DILUTION = 1e-6
_MOST_LEFT_BEHIND = 1e-7
# In units of the slowest rule's time: the step size by which proportions have settled, and the largest.
_SETTLED_STEP = 1e3
_LONGEST_STEP = 1e12
# A clump that dies only at its rim never quite settles. Growth under this share of the slowest rate is 0.
_LEAST_GROWTH = 1e-9


class Growth(NamedTuple):
    """A growth rate, which may be off by `error` either way."""

    rate: float
    error: float


def jacobian(
    change: Callable[[Array], Array], point: Array, variables: Array, scales: Array, step: float
) -> Array:
    """Return s_j/s_i ∂f_i/∂y_j among some variables with the scales s. It has the eigenvalues of ∂f/∂y."""
    displacements = np.zeros((len(variables), len(point)))
    displacements[np.arange(len(variables)), variables] = step * scales
    displaced = point + _OFFSETS[:, None, None] * displacements
    changes = change(displaced.reshape(-1, len(point))).reshape(displaced.shape)[:, :, variables]
    return np.asarray(np.tensordot(_WEIGHTS, changes, 1).T / (step * scales[:, None]))


def _exponents(eigenvalues: Array, is_map: bool) -> Array:
    """Return the exponent of each eigenvalue λ of ∂f/∂y, which is λ, or ln(1 + λ) for a map."""
    if not is_map:
        return eigenvalues
    # ln |1 + λ|, without losing the digits of a small λ.
    growth = 0.5 * np.log1p(np.maximum(-1, 2 * eigenvalues.real + np.abs(eigenvalues) ** 2))
    is_small = np.abs(eigenvalues) < 0.5
    exponents = np.where(is_small, growth, np.log(np.abs(1 + eigenvalues))) + 1j * np.angle(1 + eigenvalues)
    return np.where(np.abs(1 + eigenvalues) < 1e-6, -np.inf, exponents)


def inner_modes(
    communities: Communities, community: Community, estimates: Sequence[Array]
) -> list[Eigenmode]:
    """Return the modes of disturbances that keep to a community, and to what its rules conserve.

    `estimates` are two estimates of the fixed point, which differ by about its error.
    """
    variables = communities.variables(community)
    if not len(variables):
        return []
    all_scales = communities.flow.scales(estimates[0])
    scales = all_scales[variables]
    change = communities.precise_change(community, all_scales)

    def jacobians_by(steps: Array) -> Array:
        points = [estimates[index % 2] for index in range(len(steps))]
        cases = zip(points, steps, strict=True)
        return np.array([jacobian(change, point, variables, scales, step) for point, step in cases])

    def scatter(jacobians: Array) -> float:
        return float(np.nan_to_num(np.ptp(jacobians, axis=0).max(), nan=np.inf))

    jacobians = jacobians_by(_WIDE_STEPS)
    if not communities.flow.is_rational:
        jacobians = min(jacobians_by(_NARROW_STEPS), jacobians, key=scatter)
    sums = communities.conserved[:, variables] * scales
    sums = sums[sums.any(axis=1)]
    allowed = null_space(sums / np.linalg.norm(sums, axis=1, keepdims=True), 1e-9)
    if not len(allowed):
        return []
    eigenvalues = np.linalg.eigvals(allowed @ np.nan_to_num(jacobians) @ allowed.T).astype(complex)
    # [estimate, mode]: the eigenvalue that is nearest to each of the first estimate's.
    nearest = np.abs(eigenvalues[:, None, :] - eigenvalues[0][None, :, None]).argmin(axis=2)
    is_map = not communities.flow.fastest_rate
    exponents = _exponents(np.take_along_axis(eigenvalues, nearest, axis=1), is_map)
    modes = []
    for own in exponents.T:
        if np.isinf(own.real).any():
            modes.append(Eigenmode(-np.inf))
            continue
        error = _SAFETY * complex(np.ptp(own.real), np.ptp(np.abs(own.imag))) + _ROUNDING * abs(own[0])
        modes.append(Eigenmode.of(complex(own[0]), error, is_map))
    return modes


def _invading_group(communities: Communities, residents: Community, invader: int) -> Community:
    """Return an invader with the states that it both gives rise to and arises from, as its young do."""
    newcomers = communities.reachable(residents | {invader}) - residents
    return frozenset(state for state in newcomers if invader in communities.reachable(residents | {state}))


class _Invasion:
    """A rare invader at a fixed point.

    The pair theory has no Jacobian there, since an invader's neighbours are a ratio of two vanishing shares.
    So the variables that hold newcomers are set to ε z, where ε is tiny, and their proportions z are followed
    from scattered cells until they settle. That serves `simple` as well. With f the flow in those variables,

        dz/dτ = f/ε − g z,    g = (h·f/ε) / (h·z),

    where h says how much of each variable is the invading group. Its growth per head is g once z has settled.
    """

    def __init__(self, communities: Communities, point: Array, residents: Community, invader: int) -> None:
        self._flow = flow = communities.flow
        self._point = point
        reach = communities.reachable(residents | {invader})
        self._variables = np.setdiff1d(communities.variables(reach), communities.variables(residents))
        in_group = flow.membership @ communities.mask(_invading_group(communities, residents, invader))
        self._in_group = in_group[self._variables]
        self._rounding = _ROUNDING * float(communities.changing_rates(reach, in_group[None]).max())
        self._rare = _RARE_IF_RATIONAL if flow.is_rational else _RARE
        self._least_dilution = max(_LEAST_DILUTION * flow.slowest_rate, self._rare / _MOST_LEFT_BEHIND)
        if not flow.has_background:
            self._rare *= communities.sample(communities.everything, 1, 0)[0, invader]
        # A trace of each newcomer, so that all of them have neighbours, and of each kind of clump.
        shares = flow.shares(point) + _TRACE * self._rare * communities.mask(reach - residents)
        shares[invader] = self._rare
        scattered = flow.independent(shares)
        self._first_proportions = np.maximum(scattered[self._variables] / self._rare, _TRACE)
        self._change = communities.precise_change(reach, flow.scales(scattered))

    def _drift(self, proportions: Array) -> tuple[Array, Array]:
        """Return dz/dτ and g for each row z."""
        points = np.repeat(self._point[None], len(proportions), axis=0)
        if self._flow.has_background:
            points *= 1 - self._rare * proportions.sum(axis=1, keepdims=True)
        points[:, self._variables] = self._rare * proportions
        changes = self._change(points)[:, self._variables] / self._rare
        growth = changes @ self._in_group / (proportions @ self._in_group)
        left_behind = np.maximum(growth, self._least_dilution)
        dilution = np.where(self._in_group > 0, growth[:, None], left_behind[:, None])
        return changes - dilution * proportions, growth

    def _settled(self) -> tuple[Array, float]:
        """Return z after implicit Euler steps of growing size, and how much the last step changed g."""
        proportions = self._first_proportions / (self._first_proportions @ self._in_group)
        if len(proportions) == 1:
            return proportions, 0.0
        slow_time = 1 / self._flow.slowest_rate
        step_size = 0.5 / self._flow.group_rates[0]
        growth = np.inf
        last_change = 0.0
        for _ in range(_MOST_ITERATIONS):
            displacements = _DIFFERENCE_STEP * np.maximum(proportions, 1e-6)
            drifts, growths = self._drift(np.vstack([proportions, proportions + np.diag(displacements)]))
            if not np.isfinite(drifts).all():
                break
            last_change = abs(growths[0] - growth)
            growth = growths[0]
            if step_size >= _SETTLED_STEP * slow_time and last_change <= self._rounding:
                break
            slopes = (drifts[1:] - drifts[0]).T / displacements
            # Scaling z changes nothing. This moves that eigenvalue away from 0, and alters no step.
            slopes -= self._flow.slowest_rate * np.outer(proportions, self._in_group)
            step_size = min(3 * step_size, _LONGEST_STEP * slow_time)
            # Too large a step could settle on unstable proportions.
            step_size /= max(1, 2 * step_size * np.linalg.eigvals(slopes).real.max())
            step = np.linalg.lstsq(np.eye(len(slopes)) / step_size - slopes, drifts[0], rcond=0)[0]
            proportions = np.maximum(proportions + step, 0.05 * proportions)
            proportions /= proportions @ self._in_group
        return proportions, float(last_change)

    def growth(self) -> Growth:
        """Return g, extrapolated to ε = 0. Its error allows for that, and for z not having settled."""
        proportions, last_change = self._settled()
        _, growths = self._drift(np.outer([1, 1.3, 2], proportions))
        rate = 2 * growths[0] - growths[2]
        error = self._rounding + _SAFETY * (last_change + np.ptp(growths))
        error += _LEAST_GROWTH * self._flow.slowest_rate
        return Growth(float(np.nan_to_num(rate)), float(np.nan_to_num(error)))


def invasion_growth(communities: Communities, point: Array, residents: Community, invader: int) -> Growth:
    """Return the growth per head of a rare invader at a fixed point, per unit of scaled time."""
    return _Invasion(communities, point, residents, invader).growth()


def invading_modes(communities: Communities, community: Community, point: Array) -> list[Eigenmode]:
    """Return a mode for each group of absent states that could arrive at a fixed point."""
    is_map = not communities.flow.fastest_rate
    modes = []
    waiting = set(communities.everything - community)
    while waiting:
        invader = min(waiting)
        group = _invading_group(communities, community, invader)
        waiting -= group
        if not communities.is_conserved(communities.reachable(community | group) - community):
            growth = invasion_growth(communities, point, community, invader)
            (exponent,) = _exponents(np.array([growth.rate], complex), is_map)
            modes.append(Eigenmode.of(complex(exponent), growth.error, is_map, group))
    return modes
