"""Which states can be present together, what is conserved, and how fast an absent state invades.

A community is the set of states that are present. It is closed if they give rise to no other state, so that
the points which hold only them form an invariant set. Every fixed point lies in a closed community.
"""

import itertools
from functools import cached_property

import numpy as np

from tui_ppca.engine.base import Array
from tui_ppca.theory.equilibria.flows import Flow

Community = frozenset[int]

# A change smaller than this per unit of scaled time is rounding.
_ROUNDING = 1e-14

# An invader has this share of the lattice, or of a usual level.
_RARE = 1e-10
_MOST_ITERATIONS = 60
_DIFFERENCE_STEP = 1e-4
# What an invader leaves behind, such as the immune, is diluted at this rate at least, so that it stays rare.
_LEAST_DILUTION = 1e-3


def null_space(matrix: Array, tolerance: float) -> Array:
    """Return orthonormal rows that span what a matrix takes to less than `tolerance`."""
    if not matrix.size:
        return np.eye(matrix.shape[1])
    _, sizes, directions = np.linalg.svd(matrix)
    return np.asarray(directions[np.count_nonzero(sizes > tolerance) :])


def _echelon(rows: Array) -> Array:
    """Return rows with the same span in reduced echelon form, where each has as few variables as it can."""
    rows = rows.copy()
    for index in range(len(rows)):
        pivot = np.abs(rows[index]).argmax()
        row = rows[index] / rows[index, pivot]
        rows -= np.outer(rows[:, pivot], row)
        rows[index] = row
    rows[np.abs(rows) < 1e-12] = 0
    return rows


class Communities:
    """The communities of a flow, as found by evaluating it at random points."""

    def __init__(self, flow: Flow) -> None:
        self.flow = flow
        self.everything = frozenset(range(flow.states))
        self._changes: dict[Community, Array] = {}

    def mask(self, community: Community) -> Array:
        """Return which states are in a community."""
        is_present = np.zeros(self.flow.states, bool)
        is_present[list(community)] = True
        return is_present

    def of(self, point: Array, least: float = 0.0) -> Community:
        """Return the states that have more than `least` at a point."""
        return frozenset(np.flatnonzero(self.flow.shares(point) > least).tolist())

    def sample(self, community: Community, count: int, spread: float) -> Array:
        """Return random points in a community. They are the same every time, so that answers are too."""
        return self.flow.sample(np.random.default_rng(0), self.mask(community), count, spread)

    def changes(self, community: Community) -> Array:
        """Return the flow at some random points of a community."""
        if community not in self._changes:
            changes = self.flow.change(self.sample(community, 32 + 2 * len(self.flow.ends), 1.5))
            self._changes[community] = changes[np.isfinite(changes).all(axis=1)]
        return self._changes[community]

    def reachable(self, community: Community) -> Community:
        """Return these states, with all that they give rise to in time."""
        # A coded model's background is what the species leave, so it is never exactly 0.
        least = np.where(np.arange(self.flow.states) == 0, 0.0 if self.flow.fastest_rate else _ROUNDING, 0.0)
        gains = self.flow.shares(self.changes(community)).max(axis=0, initial=0)
        grown = community | frozenset(np.flatnonzero(gains > least).tolist())
        return community if grown == community else self.reachable(grown)

    @cached_property
    def closed(self) -> list[Community]:
        """Every community that gives rise to no other state, the smallest first."""
        sizes = range(int(self.flow.has_background), self.flow.states + 1)
        sets = (itertools.combinations(range(self.flow.states), size) for size in sizes)
        communities = map(frozenset, itertools.chain.from_iterable(sets))
        return [community for community in communities if self.reachable(community) == community]

    def moving(self, community: Community) -> Array:
        """Return which variables ever change in a community."""
        changes = np.abs(self.changes(community)).max(axis=0, initial=0)
        return np.asarray(changes > _ROUNDING)

    @cached_property
    def conserved(self) -> Array:
        """Rows, each a sum of variables that never changes: the total, or a share of destroyed habitat."""
        changes = self.changes(self.everything)
        if not self.flow.has_background:
            # Levels may be of any size.
            changes = changes / self.sample(self.everything, 1, 0).max()
        balanced = null_space(self.flow.balances, 1e-9)
        sums = null_space(changes @ balanced.T, 10 * _ROUNDING) @ balanced
        # The balances stay separate rows, since a rare state's would be lost to rounding in a combination.
        return np.vstack([_echelon(sums), self.flow.balances])

    def is_conserved(self, states: Community) -> bool:
        """Return whether the joint share of some states never changes."""
        weights = self.flow.membership @ self.mask(states)
        return bool(np.abs(null_space(self.conserved, 1e-9) @ weights).max(initial=0) < 1e-9)


def invading_group(communities: Communities, residents: Community, invader: int) -> Community:
    """Return an invader with the states that it both gives rise to and arises from, as its young do."""
    newcomers = communities.reachable(residents | {invader}) - residents
    return frozenset(state for state in newcomers if invader in communities.reachable(residents | {state}))


def invasion_growth(communities: Communities, point: Array, residents: Community, invader: int) -> float:
    """Return the growth per head of a rare invader at a fixed point, per unit of scaled time.

    The pair theory has no Jacobian there, since an invader's neighbours are a ratio of two vanishing shares.
    So the variables that hold newcomers are set to ε z, where ε is tiny, and their proportions z are followed
    from scattered cells until they settle. That serves `simple` as well. With f the flow in those variables,

        dz/dτ = f/ε − g z,    g = (h·f/ε) / (h·z),

    where h says how much of each variable is the invading group. The result is g once z has settled.
    """
    flow = communities.flow
    reach = communities.reachable(residents | {invader})
    variables = np.flatnonzero(
        flow.variables_of(communities.mask(reach)) & ~flow.variables_of(communities.mask(residents))
    )
    in_group = (flow.membership @ communities.mask(invading_group(communities, residents, invader)))[
        variables
    ]
    rare = _RARE
    if not flow.has_background:
        rare *= communities.sample(communities.everything, 1, 0)[0, invader]

    def drift(trials: Array) -> tuple[Array, Array]:
        """Return dz/dτ and g for each row z."""
        points = np.repeat(point[None], len(trials), axis=0)
        if flow.has_background:
            points *= 1 - rare * trials.sum(axis=1, keepdims=True)
        points[:, variables] = rare * trials
        changes = flow.change(points)[:, variables] / rare
        growth = changes @ in_group / (trials @ in_group)
        dilution = np.where(in_group > 0, growth[:, None], np.maximum(growth, _LEAST_DILUTION)[:, None])
        return changes - dilution * trials, growth

    # A trace of each newcomer, so that all of them have neighbours.
    shares = flow.shares(point) + 1e-3 * rare * communities.mask(reach - residents)
    shares[invader] = rare
    proportions = flow.independent(shares)[variables] / rare
    identity = np.eye(len(variables))
    step_size = 0.5
    for _ in range(_MOST_ITERATIONS):
        proportions /= proportions @ in_group
        displacements = _DIFFERENCE_STEP * np.maximum(proportions, 1e-6)
        drifts, growths = drift(np.vstack([proportions, proportions + np.diag(displacements)]))
        if not np.isfinite(drifts).all() or (np.abs(drifts[0]) < 1e-12 * np.maximum(1, proportions)).all():
            break
        # Implicit Euler steps of growing size. Too large a one could settle on unstable proportions.
        jacobian = (drifts[1:] - drifts[0]).T / displacements
        step_size = min(3 * step_size, 1e6, 0.5 / max(np.linalg.eigvals(jacobian).real.max(), 1e-9))
        step = np.linalg.solve(identity / step_size - jacobian, drifts[0])
        proportions = np.maximum(proportions + step, 0.05 * proportions)
    return float(growths[0])
