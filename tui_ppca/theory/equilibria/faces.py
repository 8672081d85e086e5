"""The faces of a flow: the sets of states that give rise to no others, and what is conserved on them."""

import itertools
from functools import cached_property

import numpy as np

from tui_ppca.engine.base import Array
from tui_ppca.theory.equilibria.flows import Flow

# The states that are present.
Face = frozenset[int]

# A change smaller than this in a tick is rounding.
_ROUNDING = 1e-14


def null_space(matrix: Array, tolerance: float) -> Array:
    """Return orthonormal rows that span what a matrix takes to less than `tolerance`."""
    if not matrix.size:
        return np.eye(matrix.shape[1])
    _, sizes, directions = np.linalg.svd(matrix)
    return np.asarray(directions[np.count_nonzero(sizes > tolerance) :])


def _echelon(rows: Array) -> Array:
    """Return rows with the same span in reduced echelon form, where each has as few entries as it can."""
    rows = rows.copy()
    for index in range(len(rows)):
        pivot = np.abs(rows[index]).argmax()
        row = rows[index] / rows[index, pivot]
        rows -= np.outer(rows[:, pivot], row)
        rows[index] = row
    rows[np.abs(rows) < 1e-12] = 0
    return rows


class Faces:
    """What a flow does to sets of states, as found by trying it at random points."""

    def __init__(self, flow: Flow) -> None:
        self.flow = flow
        self.everything = frozenset(range(flow.states))
        self._changes: dict[Face, Array] = {}

    def mask(self, face: Face) -> Array:
        """Return which states are in a face."""
        is_present = np.zeros(self.flow.states, bool)
        is_present[list(face)] = True
        return is_present

    def of(self, point: Array, least: float = 0.0) -> Face:
        """Return the states that have more than `least` at a point."""
        return frozenset(np.flatnonzero(self.flow.shares(point) > least).tolist())

    def sample(self, face: Face, count: int, spread: float) -> Array:
        """Return random points on a face. They are the same every time, so that answers are too."""
        return self.flow.sample(np.random.default_rng(0), self.mask(face), count, spread)

    def changes(self, face: Face) -> Array:
        """Return the flow at some random points of a face."""
        if face not in self._changes:
            changes = self.flow.change(self.sample(face, 32 + 2 * len(self.flow.ends), 1.5))
            self._changes[face] = changes[np.isfinite(changes).all(axis=1)]
        return self._changes[face]

    def closure(self, face: Face) -> Face:
        """Return these states, with all that they give rise to in time."""
        # A coded model's background is what the species leave, so it is never exactly 0.
        least = np.where(np.arange(self.flow.states) == 0, 0.0 if self.flow.clock else _ROUNDING, 0.0)
        gains = self.flow.shares(self.changes(face)).max(axis=0, initial=0)
        grown = face | frozenset(np.flatnonzero(gains > least).tolist())
        return face if grown == face else self.closure(grown)

    @cached_property
    def closed(self) -> list[Face]:
        """Every face that gives rise to no other state, the smallest first."""
        sizes = range(int(self.flow.has_background), self.flow.states + 1)
        sets = (itertools.combinations(range(self.flow.states), size) for size in sizes)
        faces = map(frozenset, itertools.chain.from_iterable(sets))
        return [face for face in faces if self.closure(face) == face]

    def moving(self, face: Face) -> Array:
        """Return which entries ever change on a face."""
        changes = np.abs(self.changes(face)).max(axis=0, initial=0)
        return np.asarray(changes > _ROUNDING)

    @cached_property
    def conserved(self) -> Array:
        """Rows, each a sum of entries that never changes: the total, or a share of destroyed habitat."""
        changes = self.changes(self.everything)
        if not self.flow.has_background:
            # Levels may be of any size.
            changes = changes / self.sample(self.everything, 1, 0).max()
        balanced = null_space(self.flow.balances, 1e-9)
        sums = null_space(changes @ balanced.T, 10 * _ROUNDING) @ balanced
        # Each state's own balance is kept apart, since one of a rare state would be lost in a mixture.
        return np.vstack([_echelon(sums), self.flow.balances])

    def is_conserved(self, states: Face) -> bool:
        """Return whether the joint share of some states never changes."""
        weights = self.flow.membership @ self.mask(states)
        return bool(np.abs(null_space(self.conserved, 1e-9) @ weights).max(initial=0) < 1e-9)
