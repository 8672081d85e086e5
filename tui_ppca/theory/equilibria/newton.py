"""Find a flow's fixed points on one face, by Newton's method from many starts at once."""

import numpy as np

from tui_ppca.engine.base import Array
from tui_ppca.theory.equilibria.faces import Face, Faces, null_space

_MOST_ITERATIONS = 40
# Differences are taken over this share of an entry's scale.
_NUDGE = 1e-5
# A step leaves at least this share of an entry, so that the search stays on its face.
_LEAST_KEPT = 0.05
# A start is given up when a state falls below this share. A smaller face holds whatever it was heading for.
RAREST = 1e-13
# The search has arrived when its step and its residual, both scaled, are below these.
_LAST_STEP = 1e-7
_LAST_RESIDUAL = 1e-8
# A search whose steps are this small without having arrived is stuck.
_STUCK = 1e-11
# An equation whose slope is less than this is lost in rounding. A map's change is a difference, so rougher.
_FLATTEST_RATE = 1e-13
_FLATTEST_MAP = 1e-9
_DAMPING = 1e-14
# A scaled Jacobian is singular below this.
_SINGULAR = 1e-6


class FaceEquations:
    """The equations for rest on one face, with the conserved sums held at their values at `start`.

    Each change is divided by its entry's scale. That makes it a rate per head, which stays away from 0 as a
    state becomes rare, and so keeps the search from the fixed points of smaller faces.
    """

    def __init__(self, faces: Faces, face: Face, start: Array) -> None:
        self._flow = faces.flow
        self._is_present = faces.mask(face)
        self.entries = np.flatnonzero(self._flow.entries_of(self._is_present))
        self._is_moving = faces.moving(face)[self.entries]
        sums = faces.conserved[:, self.entries]
        # A sum of absent entries says nothing, unless it must be more than 0: then the face is out of reach.
        is_used = sums.any(axis=1)
        totals = faces.conserved @ start
        self._is_possible = bool((np.abs(totals[~is_used]) < RAREST).all())
        self._conserved = sums[is_used]
        self._totals = totals[is_used]

    def _slopes(self, points: Array) -> tuple[Array, Array, Array]:
        """Return the scaled changes, their Jacobians as [point, equation, entry], and the scales."""
        count = len(self.entries)
        scales = self._flow.scales(points)[:, self.entries]
        nudged = np.repeat(points[:, None], 2 * count + 1, axis=1)
        places = np.arange(count)
        nudged[:, places, self.entries] += _NUDGE * scales
        nudged[:, count + places, self.entries] -= _NUDGE * scales
        changes = self._flow.change(nudged.reshape(-1, points.shape[1])).reshape(nudged.shape)
        rates = (changes / self._flow.scales(nudged))[:, :, self.entries]
        jacobians = (rates[:, :count] - rates[:, count:-1]).transpose(0, 2, 1) / (2 * _NUDGE)
        return rates[:, -1], jacobians, scales

    def _system(self, points: Array) -> tuple[Array, Array, Array]:
        """Return the residuals, their Jacobians and the entries' units, with rows and columns of length 1."""
        rates, jacobians, scales = self._slopes(points)
        excess = points[:, self.entries] @ self._conserved.T - self._totals
        residuals = np.hstack([rates[:, self._is_moving], excess])
        jacobians = np.hstack([jacobians[:, self._is_moving], self._conserved * scales[:, None]])
        lengths = np.linalg.norm(jacobians, axis=2)
        flattest = _FLATTEST_RATE if self._flow.clock else _FLATTEST_MAP
        moving = lengths[:, : np.count_nonzero(self._is_moving)]
        moving[moving < flattest] = np.nan
        jacobians /= lengths[:, :, None]
        widths = np.maximum(np.linalg.norm(jacobians, axis=1), RAREST)
        return residuals / lengths, jacobians / widths[:, None], scales / widths

    def solve(self, starts: Array) -> Array:
        """Return the fixed points that these starts lead to, with repeats."""
        if not self._is_possible:
            return starts[:0]
        if not len(self.entries):
            return np.zeros((1, starts.shape[1]))
        points = starts.copy()
        found = [starts[:0]]
        damping = _DAMPING * np.eye(len(self.entries))
        for _ in range(_MOST_ITERATIONS):
            points = points[(self._flow.shares(points)[:, self._is_present] > RAREST).all(axis=1)]
            if not len(points):
                break
            residuals, jacobians, units = self._system(points)
            is_sound = np.isfinite(jacobians).all(axis=(1, 2)) & np.isfinite(residuals).all(axis=1)
            points, residuals, jacobians, units = (
                each[is_sound] for each in (points, residuals, jacobians, units)
            )
            # Least squares, since the conserved sums make some equations repeat others.
            turned = jacobians.transpose(0, 2, 1)
            steps = (
                -units * np.linalg.solve(turned @ jacobians + damping, turned @ residuals[:, :, None])[..., 0]
            )
            sizes = np.abs(steps / self._flow.scales(points)[:, self.entries]).max(axis=1)
            self._move(points, steps)
            has_arrived = (sizes < _LAST_STEP) & (np.abs(residuals) < _LAST_RESIDUAL).all(axis=1)
            found.append(points[has_arrived])
            points = points[~has_arrived & (sizes > _STUCK)]
        return np.concatenate(found)

    def _move(self, points: Array, steps: Array) -> None:
        """Take steps in place, shortened where they would leave the face."""
        if self._flow.has_background:
            steps = steps / np.maximum(1, 4 * np.abs(steps).max(axis=1, keepdims=True))
        own = points[:, self.entries]
        points[:, self.entries] = np.maximum(own + steps, _LEAST_KEPT * own)

    def free_directions(self, point: Array, tolerance: float = _SINGULAR) -> Array:
        """Return the directions in which a fixed point can move and stay at rest, to first order."""
        directions = np.zeros((0, len(point)))
        if len(self.entries):
            _, (jacobian,), (units,) = self._system(point[None])
            free = null_space(np.nan_to_num(jacobian), tolerance) * units
            directions = np.zeros((len(free), len(point)))
            directions[:, self.entries] = free / np.abs(free).max(axis=1, keepdims=True)
        return directions

    def eigenvalues(self, point: Array) -> Array:
        """Return the flow's eigenvalues at a fixed point, for disturbances within the face."""
        if not len(self.entries):
            return np.zeros(0, complex)
        _, (jacobian,), (scales,) = self._slopes(point[None])
        sums = self._conserved * scales
        allowed = null_space(sums / np.linalg.norm(sums, axis=1, keepdims=True), 1e-9)
        return np.linalg.eigvals(allowed @ np.nan_to_num(jacobian) @ allowed.T).astype(complex)
