"""A uniform theory as a flow: how each of a list of numbers, its entries, changes.

The entries of `simple` are the states' shares, or the species' levels. Those of `pair` are the shares of each
kind of pair. Time is counted in ticks, in which the fastest rule acts once, so that nothing here depends on
the model's unit of time. For a synchronous model a tick is a step.
"""

from abc import ABC, abstractmethod
from typing import cast

import numpy as np

from tui_ppca.engine.base import Array
from tui_ppca.errors import InputError, plain
from tui_ppca.models.model import Model
from tui_ppca.models.parameters import Params
from tui_ppca.models.reactions.model import ReactionModel
from tui_ppca.theory.derived.kernels import closure_at, follow
from tui_ppca.theory.derived.polynomials import polynomials
from tui_ppca.theory.simple import iterate, map_at


class Flow(ABC):
    """The change in a theory's entries. A point is a row of entries, and methods take many at once."""

    # [entry, 2]: the states at the two ends of each pair. Without pairs, both are the entry's own state.
    ends: Array
    # Ticks in a unit of time, or 0 if time goes in steps.
    clock: float = 0.0
    # Whether state 0 is a background, and the states' shares add up to 1.
    has_background: bool = True
    # [rule, entry]: sums of entries that are 0 at every point that means anything.
    balances: Array
    # About how many nanoseconds the change at one point takes.
    cost: int = 1000

    def __init__(self, ends: Array) -> None:
        self.ends = ends
        self.states = int(ends.max()) + 1
        self.balances = np.zeros((0, len(ends)))
        # [entry, state]: each end holds half of an entry.
        self.membership = np.eye(self.states)[ends].mean(axis=1)

    @abstractmethod
    def change(self, points: Array) -> Array:
        """Return the change in each entry in a tick. It is NaN where the rules have no valid value."""

    @abstractmethod
    def follow(self, point: Array, ticks: int) -> tuple[Array, Array]:
        """Return where a point is so many ticks later, and the species' densities at each tick."""

    def independent(self, shares: Array) -> Array:
        """Return the points at which the states have these shares and cells are independent."""
        return np.array(shares, float)

    def sample(self, chance: np.random.Generator, is_present: Array, count: int, spread: float) -> Array:
        """Return random points that hold just some states. Their logs have a deviation of `spread`."""
        shares = np.exp(spread * chance.normal(size=(count, self.states))) * is_present
        return self.independent(shares / shares.sum(axis=1, keepdims=True))

    def shares(self, points: Array) -> Array:
        """Return each state's share or level."""
        return np.asarray(points @ self.membership)

    def densities(self, points: Array) -> Array:
        """Return each species' share or level."""
        return self.shares(points)[..., int(self.has_background) :]

    def point_of(self, densities: Array) -> Array:
        """Return the point at which the species have these densities and cells are independent."""
        if not self.has_background:
            return self.independent(densities)
        background = 1 - np.sum(densities)
        # What rounding leaves of a full lattice is no background.
        return self.independent(np.append(background if background > 1e-14 else 0.0, densities))

    def point_of_table(self, pairs: Array) -> Array:
        """Return the point of a [state, state] table of pairs."""
        return self.independent(pairs.sum(axis=1))

    def scales(self, points: Array) -> Array:
        """Return what a change in each entry is to be compared with: the share of its rarer end."""
        shares = self.shares(points)
        return np.minimum(shares[..., self.ends[:, 0]], shares[..., self.ends[:, 1]])

    def entries_of(self, is_present: Array) -> Array:
        """Return which entries hold no states but these."""
        return np.asarray(is_present[self.ends].all(axis=1))


def _own_ends(states: int) -> Array:
    return np.repeat(np.arange(states)[:, None], 2, axis=1)


class _MapFlow(Flow):
    """The `simple` theory that a coded model supplies."""

    def __init__(self, model: Model, params: Params) -> None:
        assert model.meanfield.expected
        self._expected = model.meanfield.expected
        self._coefficients = model.meanfield.coefficients(params)
        self.has_background = model.lattice.counts_cells
        super().__init__(_own_ends(len(model.lattice.species(params)) + self.has_background))
        self._usual_levels = np.array(model.painting.shading(params).full) / 2

    def change(self, points: Array) -> Array:
        densities = self.densities(points)
        changes = map_at(self._expected, densities, self._coefficients) - densities
        if self.has_background:
            return np.column_stack([-changes.sum(axis=1), changes])
        return np.asarray(changes)

    def follow(self, point: Array, ticks: int) -> tuple[Array, Array]:
        series = iterate(self._expected, self.densities(point[None]).copy(), self._coefficients, ticks)
        return self.point_of(series[-1]), series

    def sample(self, chance: np.random.Generator, is_present: Array, count: int, spread: float) -> Array:
        if self.has_background:
            return super().sample(chance, is_present, count, spread)
        factors = np.exp(spread * chance.normal(size=(count, self.states)))
        return np.asarray(self._usual_levels * factors * is_present)


class _RuleFlow(Flow):
    """The `simple` theory of a model file."""

    def __init__(self, model: ReactionModel, params: Params, ends: Array) -> None:
        super().__init__(ends)
        self._rules = polynomials(model, params)
        self.clock = self._rules.clock
        self.cost = 100 + (len(self._rules.weights) + 2 * self.states) * self.states**2
        if model.varies:
            self.cost += 30 * len(self._rules.values)

    def _tables(self, points: Array) -> Array:
        """Return points as the closures take them: [point, layer, row, state]."""
        return points[:, None, None, :].copy()

    def _points(self, tables: Array) -> Array:
        return tables[:, 0, 0]

    def change(self, points: Array) -> Array:
        values = self._points(closure_at(self._tables(points), self._rules))
        if self.clock:
            return values / self.clock
        return np.asarray(values - points)

    def follow(self, point: Array, ticks: int) -> tuple[Array, Array]:
        tables = self._tables(point[None])
        totals = follow(tables[0], self._rules, 0, ticks, 1 / (self.clock or 1))
        return self._points(tables)[0], totals[:, 1:]


class _PairFlow(_RuleFlow):
    """The `pair` theory of a model file. Unless it has layers, a pair and its mirror image are one entry."""

    def __init__(self, model: ReactionModel, params: Params) -> None:
        states = len(model.states)
        kinds = np.ones((states, states))
        layered = model.meanfield.layered
        super().__init__(model, params, np.argwhere(kinds if layered else np.triu(kinds)))
        near, far = self.ends.T
        # [state, state]: the entry that holds each kind of pair.
        self._entries = np.zeros((states, states), int)
        self._entries[far, near] = np.arange(len(near))
        self._entries[near, far] = np.arange(len(near))
        self._kinds = np.bincount(self._entries.ravel())
        if layered:
            # Each state is as often at the near end as at the far end.
            self.balances = (np.eye(states)[near] - np.eye(states)[far]).T

    def _tables(self, points: Array) -> Array:
        return np.ascontiguousarray((points / self._kinds)[:, None, self._entries])

    def _points(self, tables: Array) -> Array:
        return np.asarray(tables[:, 0, self.ends[:, 0], self.ends[:, 1]] * self._kinds)

    def point_of_table(self, pairs: Array) -> Array:
        return np.asarray(self._points(pairs[None, None])[0])

    def independent(self, shares: Array) -> Array:
        return np.asarray(shares[..., self.ends].prod(axis=-1) * self._kinds)

    def sample(self, chance: np.random.Generator, is_present: Array, count: int, spread: float) -> Array:
        """Half of the points have like neighbours more often than chance would have it, as lattices do."""
        shares = self.shares(super().sample(chance, is_present, count, spread))
        clumping = chance.random((count, 1)) * (np.arange(count) % 2)[:, None]
        alike = shares[:, self.ends[:, 0]] * (self.ends[:, 0] == self.ends[:, 1])
        points = (1 - clumping) * self.independent(shares) + clumping * alike
        tables = self._tables(points)[:, 0]
        noise = np.exp(0.3 * chance.normal(size=tables.shape))
        tables *= noise * noise.transpose(0, 2, 1)
        points = self._points(tables[:, None])
        return np.asarray(points / points.sum(axis=1, keepdims=True))


def check_can_rest(name: str, model: Model) -> None:
    """Refuse a theory that has no fixed points to look for."""
    if name == "mixed":
        raise InputError(
            "fixed points are for the simple and pair theories; mixed is a lattice, and never rests"
        )
    if model.uses_time:
        raise InputError(f"the rules of {plain(model.name)} use time, so it has no fixed point")


def flow_of(name: str, model: Model, params: Params) -> Flow:
    """Return the flow of a `simple` or `pair` theory."""
    check_can_rest(name, model)
    if not model.meanfield.derived:
        return _MapFlow(model, params)
    model = cast(ReactionModel, model)
    if name == "pair":
        return _PairFlow(model, params)
    return _RuleFlow(model, params, _own_ends(len(model.states)))
