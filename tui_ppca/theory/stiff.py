"""Follow a theory through times that are far longer than its fastest rules take.

An explicit method needs a step for each turn of the fastest rule, even when only slow rules still move the
theory. The implicit Radau method does not. A map that moves slowly is followed as dy/dτ = f(y), which has the
same fixed points.
"""

import warnings

import numpy as np
from scipy.integrate import Radau
from scipy.linalg import LinAlgWarning

from tui_ppca.engine import stopping
from tui_ppca.engine.base import Array
from tui_ppca.errors import Cancelled
from tui_ppca.theory.equilibria.communities import Communities
from tui_ppca.theory.equilibria.modes import jacobian

_TOLERANCE = 1e-6
_DIFFERENCE_STEP = 1e-4
# A state that falls below this share is dropped, since following it further down takes many steps.
_RAREST = 1e-40
# Errors are measured by the variables' scales, which are taken again once one has changed by this factor.
_RESCALING = 1e3
# An integrator gives up after so many steps in all, which take a few seconds.
_MOST_STEPS = 5000


class _ScaledSolver:
    """A solver for as long as the variables' scales stay near to those at its start."""

    def __init__(self, communities: Communities, point: Array, duration: float) -> None:
        self._flow = communities.flow
        community = communities.reachable(communities.of(point, _RAREST))
        self._variables = communities.variables(community)
        self._first_scales = self._scales(point)
        self._change = communities.precise_change(community, self._first_scales)
        self.solver = Radau(
            self._slope,
            0.0,
            point[self._variables],
            duration,
            rtol=_TOLERANCE,
            atol=_TOLERANCE / _RESCALING * self._first_scales[self._variables],  # type: ignore[arg-type]
            jac=self._jacobian,
        )

    def points(self, values: Array) -> Array:
        """Return whole points, given the values of the solver's variables in the last axis."""
        points = np.zeros((*values.shape[:-1], len(self._flow.ends)))
        points[..., self._variables] = values
        return points

    def _scales(self, point: Array) -> Array:
        return np.asarray(np.maximum(self._flow.scales(point), _RAREST))

    def _slope(self, time: float, values: Array) -> Array:
        return np.asarray(self._change(self.points(values[None]))[0, self._variables])

    def _jacobian(self, time: float, values: Array) -> Array:
        point = self.points(values)
        scales = self._scales(point)[self._variables]
        slopes = jacobian(self._change, point, self._variables, scales, _DIFFERENCE_STEP)
        return np.asarray(np.nan_to_num(slopes * scales[:, None] / scales))

    @property
    def needs_rescaling(self) -> bool:
        factors = (self._scales(self.points(self.solver.y)) / self._first_scales)[self._variables]
        return bool(max(factors.max(), 1 / factors.min()) > _RESCALING)


class StiffIntegrator:
    """Follows one theory, within a limit on its steps."""

    def __init__(self, communities: Communities) -> None:
        self._communities = communities
        self._steps_left = _MOST_STEPS

    @np.errstate(all="ignore")
    def follow(self, point: Array, duration: float, samples: int) -> tuple[Array, Array]:
        """Return where a point is after a scaled time, and the species' densities at evenly spaced times.

        There are too few of those if a rule left its range, or the steps ran out.
        """
        flow = self._communities.flow
        # The times of the samples still to come, from the start of the present solver.
        times = np.linspace(0, duration, samples + 1)[1:]
        densities = [flow.densities(point[None])[:0]]
        scaled = _ScaledSolver(self._communities, point, duration)
        while len(times) and self._steps_left:
            if stopping.is_wanted():
                raise Cancelled
            solver = scaled.solver
            # The solver shortens a step whose matrix is singular, so that is no news to the user.
            with warnings.catch_warnings(action="ignore", category=LinAlgWarning):
                solver.step()
            self._steps_left -= 1
            if solver.status == "failed":
                break
            point = flow.at_least(scaled.points(solver.y), 0)
            passed, times = np.split(times, [np.searchsorted(times, solver.t, "right")])
            densities.append(flow.densities(flow.at_least(scaled.points(solver.dense_output()(passed).T), 0)))
            if len(times) and scaled.needs_rescaling:
                times = times - solver.t
                scaled = _ScaledSolver(self._communities, point, times[-1])
        return point, np.concatenate(densities)
