"""Search every face of a theory for its fixed points, and judge their stability."""

from collections.abc import Sequence

import numpy as np

from tui_ppca.engine import stopping
from tui_ppca.engine.base import Array
from tui_ppca.errors import Cancelled
from tui_ppca.models.model import Model
from tui_ppca.models.parameters import Params
from tui_ppca.theory.equilibria.faces import Face, Faces
from tui_ppca.theory.equilibria.flows import flow_of
from tui_ppca.theory.equilibria.invaders import invading_group, invasion_growth
from tui_ppca.theory.equilibria.newton import FaceEquations
from tui_ppca.theory.equilibria.points import Continuum, Eigenmode, Equilibria, FixedPoint

# By species.
Densities = Sequence[float] | Array

STARTS = 96
# A search that would take longer than this uses fewer starts.
_BRISK_SECONDS = 0.5
_USUAL_ITERATIONS = 20
# A face with more fixed points than this has a continuum, of which these are samples enough.
_MOST_POINTS = 24
# Some starts first follow the flow for so many half ticks, which brings them near to the stable points.
_SETTLING = 40
_FEWEST_TO_SETTLE = 20
# Points that differ by less than this share of each entry's scale are one.
_SAME = 1e-5
# A point with a smaller share of some state than this is checked again.
_RARE = 1e-3
# States are neighbours if this share of the rarer one's pairs join them.
_TOUCHING = 1e-6
# A fixed point is tried for lying at the edge of a continuum by moving it so far.
_EDGE = 1e-3
# A point that may lie on a continuum is moved so far along it.
_ALONG = 0.05
# Beside a continuum, a point stands alone only if its scaled Jacobian is this far from singular.
_FIRM = 1e-3
# A smaller change in a tick is rest.
_AT_REST = 1e-11


class EquilibriumSearch:
    """The fixed points of one theory at one set of parameters.

    `start` holds the species' densities at the start of a run. What the rules conserve keeps its value there.
    `pairs` is the pair theory's table at that start, if its cells are not independent.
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
        self.faces = Faces(self.flow)
        if start is None:
            start = model.lattice.start_densities(params)
        if pairs is not None:
            self.start = self.flow.point_of_table(pairs)
        elif start is None:
            self.start = self.faces.sample(self.faces.everything, 1, 0)[0]
        else:
            self.start = self.flow.point_of(np.array(start, float))

    def equations(self, face: Face) -> FaceEquations:
        return FaceEquations(self.faces, face, self.start)

    @property
    def seconds(self) -> float:
        """Roughly how long a full search takes."""
        sizes = [np.count_nonzero(self.flow.entries_of(self.faces.mask(face))) for face in self.faces.closed]
        per_start = sum((2 * size + 1) * (self.flow.cost + 20 * size**2) for size in sizes)
        return float(1e-9 * per_start * _USUAL_ITERATIONS * STARTS)

    @np.errstate(all="ignore")
    def find(self, near: Sequence[FixedPoint] = (), starts: int | None = None) -> Equilibria:
        """Return what is found from points that are known to be near, and from random starts on each face.

        By default there are `STARTS` of those, or down to a quarter as many for a model that is slow.
        """
        if starts is None:
            starts = round(STARTS * min(1.0, max(0.25, _BRISK_SECONDS / self.seconds)))
        alone: list[tuple[Face, Array]] = []
        continua: dict[Face, list[Array]] = {}
        for face in self.faces.closed:
            if stopping.is_wanted():
                raise Cancelled
            known = [point.entries for point in near if point.face == face]
            points = self._solve(face, np.vstack([*known, self._starts(face, starts)]))
            members, points = self._split_off_continuum(face, points)
            alone += [(face, point) for point in points]
            if members:
                continua[face] = members
        points_found = []
        for face, entries in alone:
            point = self.describe(face, entries)
            # A continuum can reach a point only along a direction in which nothing grows or shrinks.
            has_neutral_mode = any(mode.growth == 0 for mode in point.modes)
            if not (has_neutral_mode and self._is_edge(face, entries, continua)):
                points_found.append(point)
        points_found.sort(key=lambda point: np.round(point.densities[::-1], 9).tolist())
        continua_found = [
            self._continuum(face, members)
            for face, members in continua.items()
            if not self._is_edge(face, members[0], continua)
        ]
        return Equilibria(tuple(points_found), tuple(continua_found))

    def _starts(self, face: Face, count: int) -> Array:
        """Return random points on a face: some even, some with rare states, and some that have settled."""
        if len(face) <= 1 and self.flow.has_background:
            return self.faces.sample(face, 1, 0)
        if count < _FEWEST_TO_SETTLE:
            return self.faces.sample(face, count, 1.5)
        even, lopsided, settling = np.array_split(self.faces.sample(face, count, 1.0), 3)
        lopsided = self.faces.sample(face, len(lopsided), 3.0)
        for _ in range(_SETTLING):
            moved = settling + 0.5 * np.nan_to_num(self.flow.change(settling))
            settling = np.maximum(moved, 0.5 * settling)
            if self.flow.has_background:
                settling /= settling.sum(axis=1, keepdims=True)
        return np.vstack([even, lopsided, settling])

    def _solve(self, face: Face, starts: Array) -> list[Array]:
        """Return the distinct fixed points that the starts lead to."""
        points = self.equations(face).solve(starts)
        rarest = self.flow.shares(points)[:, list(face)].min(axis=1, initial=np.inf)
        points = points[np.argsort(-rarest, kind="stable")]
        distinct = []
        for _ in range(_MOST_POINTS):
            if not len(points):
                break
            first = points[0]
            points = points[~self._is_same(points, first)]
            if self._is_one_community(face, first) and not self._is_stalled(face, first):
                distinct.append(first)
        return distinct

    def _is_same(self, points: Array, point: Array) -> Array:
        return np.asarray((np.abs(points - point) <= _SAME * self.flow.scales(point)).all(axis=1))

    def _is_stalled(self, face: Face, point: Array) -> bool:
        """Return whether a search stopped only because a state had become too rare for its change to show.

        If so, a search from twice as much of that state does not come back.
        """
        is_rare = self.faces.mask(face) & (self.flow.shares(point) < _RARE)
        if not self.flow.has_background or not is_rare.any():
            return False
        doubled = np.where(self.flow.entries_of(~is_rare), point, 2 * point)
        return not self._is_same(self.equations(face).solve(doubled[None]), point).any()

    def _is_one_community(self, face: Face, point: Array) -> bool:
        """Return whether pairs join all states. States that never touch rest only by being apart."""
        near, far = self.flow.ends.T
        if (near == far).all() or len(face) < 2:
            return True
        touches = np.eye(self.flow.states)
        is_joined = point > _TOUCHING * self.flow.scales(point)
        touches[near[is_joined], far[is_joined]] = 1
        reached = np.linalg.matrix_power(touches + touches.T, len(face))[min(face)]
        return bool(reached[list(face)].all())

    def _split_off_continuum(self, face: Face, points: list[Array]) -> tuple[list[Array], list[Array]]:
        """Return those of a face's fixed points that lie on a continuum, and those that stand alone."""
        equations = self.equations(face)
        loose = [point for point in points if len(equations.free_directions(point))]
        if not loose:
            return [], points
        firm = [point for point in points if not len(equations.free_directions(point, _FIRM))]
        # Where two branches meet, a point is loose too, but a search from beside it comes back to it.
        nudges = _ALONG * equations.free_directions(loose[0]) * loose[0].max()
        beside = np.maximum(np.vstack([loose[0] + nudges, loose[0] - nudges]), 0.5 * loose[0])
        loose += self._solve(face, beside)
        shares = self.flow.shares(np.array(loose))
        if np.ptp(shares, axis=0).max() > _EDGE * shares.max():
            return loose, firm
        is_jammed = (loose[0] < _TOUCHING * self.flow.scales(loose[0])).any()
        return [], firm if is_jammed else [*firm, loose[0]]

    def _continuum(self, face: Face, points: list[Array]) -> Continuum:
        """Describe a continuum by the most central of its points."""
        central = max(points, key=lambda point: self.flow.shares(point)[list(face)].min())
        directions = self.flow.shares(self.equations(face).free_directions(central))
        most = len(face) - self.flow.has_background
        rank = np.linalg.matrix_rank(directions, 1e-4) if len(directions) else 1
        dimensions = int(np.clip(rank, 1, most))
        fills_face = not self.faces.moving(face).any()
        return Continuum(face, dimensions, fills_face, tuple(self.flow.densities(central).tolist()))

    def _is_edge(self, face: Face, point: Array, continua: dict[Face, list[Array]]) -> bool:
        """Return whether a continuum on a larger face reaches up to a fixed point."""
        for wider, members in continua.items():
            if not face < wider:
                continue
            halfway = self.flow.change((point + np.array(members)) / 2)
            if (np.abs(halfway).max(axis=1) < _AT_REST).any():
                return True
            others = self.faces.sample(wider, 8, 0.5)
            found = self.equations(wider).solve(point + _EDGE * (others - point))
            if (np.abs(found - point).max(axis=1) < 20 * _EDGE * others.max()).any():
                return True
        return False

    @np.errstate(all="ignore")
    def describe(self, face: Face, point: Array) -> FixedPoint:
        """Return a fixed point with the modes of disturbances within its face, and of each invader."""
        is_map = not self.flow.clock
        modes = [Eigenmode.of(each, is_map) for each in self.equations(face).eigenvalues(point).tolist()]
        waiting = set(self.faces.everything - face)
        while waiting:
            invader = min(waiting)
            group = invading_group(self.faces, face, invader)
            waiting -= group
            if not self.faces.is_conserved(self.faces.closure(face | group) - face):
                growth = np.nan_to_num(invasion_growth(self.faces, point, face, invader))
                modes.append(Eigenmode.of(complex(growth), is_map, invader))
        modes.sort(key=lambda mode: (mode.growth, mode.turn), reverse=True)
        densities = tuple(self.flow.densities(point).tolist())
        return FixedPoint(densities, face, tuple(modes), self.flow.clock or 1.0, point)


def find_equilibria(name: str, model: Model, params: Params, start: Densities | None = None) -> Equilibria:
    """Return all the fixed points of a `simple` or `pair` theory, with every layer alike."""
    return EquilibriumSearch(name, model, params, start).find()
