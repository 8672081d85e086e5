"""Which states can be present together, and what their rules conserve.

A community is the set of states that are present. It is closed if they give rise to no other state, so that
the points which hold only them form an invariant set. Every fixed point lies in a closed community.
"""

import itertools
from collections.abc import Callable
from functools import cached_property

import numpy as np

from tui_ppca.engine.base import Array
from tui_ppca.theory.equilibria.flow import Flow

Community = frozenset[int]

# A change smaller than this share of its rules' rate is rounding.
_ROUNDING = 1e-14
# The weights of a conserved sum are themselves found from rounded changes, so they are less exact.
_ROUNDING_OF_SUMS = 1e-10


def null_space(matrix: Array, tolerance: float) -> Array:
    """Return orthonormal rows that span what a matrix takes to less than `tolerance`."""
    if not matrix.size:
        return np.eye(matrix.shape[1])
    _, sizes, directions = np.linalg.svd(matrix)
    return np.asarray(directions[np.count_nonzero(sizes > tolerance) :])


def _echelon(rows: Array, priorities: Array | float = 1.0) -> tuple[Array, list[int]]:
    """Return rows with the same span in reduced echelon form, and the variable that is each one's pivot.

    A row's pivot is the variable with the largest product of weight and priority.
    """
    rows = rows.copy()
    pivots = []
    for index in range(len(rows)):
        rows[np.abs(rows) < _ROUNDING_OF_SUMS] = 0
        pivot = int(np.abs(rows[index] * priorities).argmax())
        row = rows[index] / rows[index, pivot]
        rows -= np.outer(rows[:, pivot], row)
        rows[index] = row
        pivots.append(pivot)
    rows[np.abs(rows) < _ROUNDING_OF_SUMS] = 0
    return rows, pivots


class Communities:
    """The communities of a flow, as found by evaluating it at random points."""

    def __init__(self, flow: Flow) -> None:
        self.flow = flow
        self.everything = frozenset(range(flow.states))
        self._changes: dict[Community, Array] = {}
        self._slow_sums: dict[Community, list[Array]] = {}

    def mask(self, community: Community) -> Array:
        """Return which states are in a community."""
        is_present = np.zeros(self.flow.states, bool)
        is_present[list(community)] = True
        return is_present

    def variables(self, community: Community) -> Array:
        """Return the indices of the variables that hold no states but these."""
        return np.flatnonzero(self.flow.variables_of(self.mask(community)))

    def of(self, point: Array, least: float = 0.0) -> Community:
        """Return the states that have more than `least` at a point."""
        return frozenset(np.flatnonzero(self.flow.shares(point) > least).tolist())

    def sample(self, community: Community, count: int, spread: float) -> Array:
        """Return random points in a community. They are the same every time, so that answers are too."""
        return self.flow.sample(np.random.default_rng(0), self.mask(community), count, spread)

    def relative_changes(self, points: Array) -> Array:
        """Return [group, point, variable] changes, each as a share of the rate of its group of rules."""
        return np.asarray(self.flow.change_by_group(points) / np.array(self.flow.group_rates)[:, None, None])

    def _sampled_changes(self, community: Community) -> Array:
        """Return the relative changes at some random points of a community."""
        if community not in self._changes:
            changes = self.relative_changes(self.sample(community, 32 + 2 * len(self.flow.ends), 1.5))
            self._changes[community] = changes[:, np.isfinite(changes).all(axis=(0, 2))]
        return self._changes[community]

    def reachable(self, community: Community) -> Community:
        """Return these states, with all that they give rise to in time."""
        # A coded model's background is what the species leave, so it is never exactly 0.
        least = np.where(
            np.arange(self.flow.states) == 0, 0.0 if self.flow.adds_up_fluxes else _ROUNDING, 0.0
        )
        gains = self.flow.shares(self._sampled_changes(community)).max(axis=(0, 1), initial=0)
        grown = community | frozenset(np.flatnonzero(gains > least).tolist())
        return community if grown == community else self.reachable(grown)

    @cached_property
    def closed(self) -> list[Community]:
        """Every community that gives rise to no other state, the smallest first."""
        sizes = range(int(self.flow.has_background), self.flow.states + 1)
        sets = (itertools.combinations(range(self.flow.states), size) for size in sizes)
        communities = map(frozenset, itertools.chain.from_iterable(sets))
        return [community for community in communities if self.reachable(community) == community]

    def changing_rates(self, community: Community, sums: Array) -> Array:
        """Return as [group, sum] the rate of each group that changes a sum of variables, or else 0."""
        changes = np.abs(self._sampled_changes(community) @ sums.T).max(axis=1, initial=0)
        rounding = np.where(np.count_nonzero(sums, axis=1) > 1, _ROUNDING_OF_SUMS, _ROUNDING)
        return np.asarray((changes > rounding) * np.array(self.flow.group_rates)[:, None])

    def is_frozen(self, community: Community) -> bool:
        """Return whether nothing ever changes in a community."""
        return not self.changing_rates(community, np.eye(len(self.flow.ends))).any()

    def _kept_sums(self, community: Community, groups: int) -> Array:
        """Return rows, each a sum of a community's variables that the first so many groups leave as it is."""
        flow = self.flow
        variables = self.variables(community)
        changes = np.concatenate(self._sampled_changes(community)[:groups])[:, variables]
        if not flow.has_background:
            # Levels may be of any size.
            changes = changes / self.sample(self.everything, 1, 0).max()
        balanced = null_space(flow.balances[:, variables], 1e-9)
        kept = null_space(changes @ balanced.T, 10 * _ROUNDING) @ balanced
        sums = np.zeros((len(kept), len(flow.ends)))
        sums[:, variables] = kept
        # With pairs of like cells as pivots, each state's share is a row by itself, if it is kept.
        return _echelon(sums, np.where(flow.ends[:, 0] == flow.ends[:, 1], 1e3, 1.0))[0]

    @cached_property
    def conserved(self) -> Array:
        """Rows, each a sum of variables that never changes: the total, or a share of destroyed habitat."""
        sums = self._kept_sums(self.everything, len(self.flow.group_rates))
        # The balances stay separate rows, since a rare state's would be lost to rounding in a combination.
        return np.vstack([sums, self.flow.balances])

    def slow_sums(self, community: Community) -> list[Array]:
        """Return, for each group of rules but the slowest, the sums that only slower groups can change.

        Under fast stirring these are the states' shares, and under a fast exchange of two states their total.
        """
        if community not in self._slow_sums:
            counts = range(1, len(self.flow.group_rates))
            self._slow_sums[community] = [self._kept_sums(community, count) for count in counts]
        return self._slow_sums[community]

    def precise_change(self, community: Community, scales: Array) -> Callable[[Array], Array]:
        """Return f for points of a community, free of the rounding that fast rules would add to slow sums.

        A fast group's change in a slow sum should be 0. What rounding leaves of it is taken from the sum's
        largest variable, going by `scales`.
        """
        if not self.flow.is_additive:
            return self.flow.change
        corrections = [_echelon(sums, scales) for sums in self.slow_sums(community)]

        def change(points: Array) -> Array:
            changes = self.flow.change_by_group(points)
            for own, (sums, pivots) in zip(changes, corrections, strict=False):
                own[:, pivots] -= own @ sums.T
            return np.asarray(changes.sum(axis=0))

        return change

    def is_conserved(self, states: Community) -> bool:
        """Return whether the joint share of some states never changes."""
        weights = self.flow.membership @ self.mask(states)
        return bool(np.abs(null_space(self.conserved, 1e-9) @ weights).max(initial=0) < 1e-9)
