"""A spatially uniform theory as a dynamical system: dy/dτ = f(y), or for a map y(τ + 1) = y(τ) + f(y).

The variables y of `simple` are the states' shares, or the species' levels. Those of `pair` are the shares of
each kind of pair. τ is scaled time: the model's time multiplied by its fastest rate, so that nothing here
depends on the model's unit of time. For a synchronous model τ counts steps.

Rules of very different speeds are put into groups, and f is also worked out for each group alone. Otherwise
the rounding in the fast rules' fluxes would hide the slow rules.
"""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import cast

import numpy as np

from tui_ppca.engine.base import Array
from tui_ppca.errors import InputError, plain
from tui_ppca.models.model import Model
from tui_ppca.models.parameters import Params
from tui_ppca.models.reactions.model import ReactionModel
from tui_ppca.numerals import readable
from tui_ppca.theory.derived.polynomials import Polynomials, polynomials
from tui_ppca.theory.derived.stepping import closure_at, follow
from tui_ppca.theory.simple import iterate, map_at

# The rules of one group differ in speed by less than this factor.
_GROUP_RATIO = 100
# A rule's value is rounding if it is below this share of its largest.
_LEAST_VALUE = 1e-14


class Flow(ABC):
    """The function f of a theory. A point is a row of variables, and methods take many at once."""

    # [variable, 2]: the states at the two ends of each pair. Without pairs, both are the same state.
    ends: Array
    # The rate by which time is scaled, or 0 for a map.
    fastest_rate: float = 0.0
    # Whether state 0 is a background, and the states' shares add up to 1.
    has_background: bool = True
    # [constraint, variable]: linear combinations of the variables that are 0 at every valid point.
    balances: Array
    # About how many nanoseconds the change at one point takes.
    cost: int = 1000
    # The largest rate or probability in each group of rules, in scaled time. The fastest comes first.
    group_rates: tuple[float, ...] = (1.0,)
    # The same for the slowest rule, and the smallest rate or probability of any rule in any neighbourhood.
    slowest_rule_rate: float = 1.0
    slowest_rate: float = 1.0
    # Whether f is the sum of the groups' own flows. It is not if both cells of a pair change at once.
    is_additive: bool = True
    # Whether f is made of sums and products of the variables, so that it is precise however small they are.
    is_rational: bool = False
    # Whether f is a sum of fluxes. Otherwise it is the difference of two states, which is noisier.
    adds_up_fluxes: bool = True
    # An equation whose slope is less than this share of its rules' rate is lost in rounding.
    least_slope: float = 1e-13
    # Up to this ratio of the fastest rate to the slowest, rounding does not hide the slow rules.
    most_rate_ratio: float = 1e10

    def __init__(self, ends: Array) -> None:
        self.ends = ends
        self.states = int(ends.max()) + 1
        self.balances = np.zeros((0, len(ends)))
        # [variable, state]: how much a variable adds to a state's share. A pair adds half to each end's.
        self.membership = np.eye(self.states)[ends].mean(axis=1)

    @abstractmethod
    def change(self, points: Array) -> Array:
        """Return f at each point. It is NaN where the rules have no valid value."""

    def change_by_group(self, points: Array) -> Array:
        """Return f as [group, point, variable], for each group of rules alone."""
        return self.change(points)[None]

    @property
    def rate_ratio(self) -> float:
        """The fastest rate over the slowest."""
        return self.group_rates[0] / self.slowest_rate

    @property
    def lack_of_precision(self) -> str:
        """Words that say that the rules' speeds are too far apart, or none if they are not."""
        ratio = self.group_rates[0] / self.slowest_rule_rate
        if ratio <= self.most_rate_ratio:
            return ""
        return f"precision runs out, since one rule is {readable(ratio, 2)} times as fast as another"

    @abstractmethod
    def follow(self, point: Array, duration: int) -> tuple[Array, Array]:
        """Return where a point is after a scaled time, and the species' densities after each unit of it."""

    def independent(self, shares: Array) -> Array:
        """Return the points at which the states have these shares and cells are independent."""
        return np.array(shares, float)

    def sample(self, random: np.random.Generator, is_present: Array, count: int, spread: float) -> Array:
        """Return random points that hold just some states, whose logs have a deviation of `spread`."""
        shares = np.exp(spread * random.normal(size=(count, self.states))) * is_present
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
        """Return each variable's scale: its state's share, or for a pair that of its rarer state."""
        shares = self.shares(points)
        return np.minimum(shares[..., self.ends[:, 0]], shares[..., self.ends[:, 1]])

    def variables_of(self, is_present: Array) -> Array:
        """Return which variables hold no states but these."""
        return np.asarray(is_present[self.ends].all(axis=1))


def _single_states(states: int) -> Array:
    return np.repeat(np.arange(states)[:, None], 2, axis=1)


class _MapFlow(Flow):
    """The `simple` theory that a coded model supplies."""

    adds_up_fluxes = False
    least_slope = 1e-9
    most_rate_ratio = 1e6

    def __init__(self, model: Model, params: Params) -> None:
        assert model.meanfield.expected
        self._expected = model.meanfield.expected
        self._coefficients = model.meanfield.coefficients(params)
        self.has_background = model.lattice.counts_cells
        super().__init__(_single_states(len(model.lattice.species(params)) + self.has_background))
        if self.has_background:
            # The rules of a model that counts cells take their probabilities from its parameters.
            probabilities = [value for value in params.values() if isinstance(value, float) and value > 0]
            self.slowest_rule_rate = self.slowest_rate = min([1.0, *probabilities])
        self._usual_levels = np.array(model.painting.shading(params).full) / 2

    def change(self, points: Array) -> Array:
        densities = self.densities(points)
        changes = map_at(self._expected, densities, self._coefficients) - densities
        if self.has_background:
            return np.column_stack([-changes.sum(axis=1), changes])
        return np.asarray(changes)

    def follow(self, point: Array, duration: int) -> tuple[Array, Array]:
        series = iterate(self._expected, self.densities(point[None]).copy(), self._coefficients, duration)
        return self.point_of(series[-1]), series

    def sample(self, random: np.random.Generator, is_present: Array, count: int, spread: float) -> Array:
        if self.has_background:
            return super().sample(random, is_present, count, spread)
        factors = np.exp(spread * random.normal(size=(count, self.states)))
        return np.asarray(self._usual_levels * factors * is_present)


def _speed_groups(rates: Array) -> Array:
    """Return the number of each rate's group, from 0 for the fastest. A rate of 0 joins the slowest."""
    groups = np.zeros(len(rates), int)
    fastest = rates.max(initial=0)
    while (slower := rates[(rates > 0) & (rates <= fastest / _GROUP_RATIO)]).size:
        fastest = slower.max()
        groups[rates <= fastest] += 1
    return groups


class _RuleFlow(Flow):
    """The `simple` theory of a model file."""

    def __init__(self, model: ReactionModel, params: Params, ends: Array) -> None:
        super().__init__(ends)
        self._model = model
        self._params = params
        rules = model.table(params).rules
        self._is_included = np.array([self._has_effect(rule.before, rule.after) for rule, _ in rules], bool)
        self._rules = polynomials(model, params, self._is_included, as_change=True)
        self.fastest_rate = self._rules.attempt_rate
        self.is_rational = not model.varies
        self._group_rules([values / (self.fastest_rate or 1) for _, values in rules])
        self.cost = 100 + (len(self._rules.weights) + 2 * self.states) * self.states**2
        if model.varies:
            self.cost += 30 * len(self._rules.values)

    def _has_effect(self, before: tuple[int, ...], after: tuple[int, ...]) -> bool:
        """Return whether a rule changes the variables. A swap or a move changes no state's share."""
        return sorted(before) != sorted(after)

    def _group_rules(self, values: list[Array]) -> None:
        """Put the rules into groups by speed, given each one's values in scaled time."""
        rates = np.array([each.max() for each in values]) * self._is_included
        self._groups = [self._rules]
        if not rates.any():
            return
        groups = _speed_groups(rates)
        members = [(groups == group) & self._is_included for group in range(groups.max() + 1)]
        self.group_rates = tuple(float(rates[each].max()) for each in members)
        self.slowest_rule_rate = float(rates[rates > 0].min())
        acting = [each[each > _LEAST_VALUE * rate] for each, rate in zip(values, rates, strict=True) if rate]
        self.slowest_rate = float(np.concatenate(acting).min())
        if len(members) > 1:
            self._groups = [polynomials(self._model, self._params, each, as_change=True) for each in members]

    @cached_property
    def _stepping_rules(self) -> Polynomials:
        return polynomials(self._model, self._params, self._is_included)

    def _tables(self, points: Array) -> Array:
        """Return points as the closures take them: [point, layer, row, state]."""
        return points[:, None, None, :].copy()

    def _points(self, tables: Array) -> Array:
        return tables[:, 0, 0]

    def change(self, points: Array) -> Array:
        return self._points(closure_at(self._tables(points), self._rules)) / (self.fastest_rate or 1)

    def change_by_group(self, points: Array) -> Array:
        tables = self._tables(points)
        changes = np.array([self._points(closure_at(tables, rules)) for rules in self._groups])
        return np.asarray(changes / (self.fastest_rate or 1))

    def follow(self, point: Array, duration: int) -> tuple[Array, Array]:
        tables = self._tables(point[None])
        totals = follow(tables[0], self._stepping_rules, 0, duration, 1 / (self.fastest_rate or 1))
        return self._points(tables)[0], totals[:, 1:]


class _PairFlow(_RuleFlow):
    """The `pair` theory of a model file. Without layers, p_ij + p_ji is one variable."""

    def __init__(self, model: ReactionModel, params: Params) -> None:
        states = len(model.states)
        kinds = np.ones((states, states))
        layered = model.meanfield.layered
        super().__init__(model, params, np.argwhere(kinds if layered else np.triu(kinds)))
        if not model.sequential:
            self.is_additive = False
            self.most_rate_ratio = 1e8
        near, far = self.ends.T
        # [state, state]: the variable that holds each kind of pair.
        self._variables = np.zeros((states, states), int)
        self._variables[far, near] = np.arange(len(near))
        self._variables[near, far] = np.arange(len(near))
        self._kinds = np.bincount(self._variables.ravel())
        if layered:
            # Each state is as often at the near end as at the far end.
            self.balances = (np.eye(states)[near] - np.eye(states)[far]).T

    def _has_effect(self, before: tuple[int, ...], after: tuple[int, ...]) -> bool:
        return before != after

    def _tables(self, points: Array) -> Array:
        return np.ascontiguousarray((points / self._kinds)[:, None, self._variables])

    def _points(self, tables: Array) -> Array:
        return np.asarray(tables[:, 0, self.ends[:, 0], self.ends[:, 1]] * self._kinds)

    def point_of_table(self, pairs: Array) -> Array:
        return np.asarray(self._points(pairs[None, None])[0])

    def independent(self, shares: Array) -> Array:
        """Return the points with p_ij = x_i x_j, where x are the states' shares."""
        return np.asarray(shares[..., self.ends].prod(axis=-1) * self._kinds)

    def sample(self, random: np.random.Generator, is_present: Array, count: int, spread: float) -> Array:
        """Return random points, of which every other one is clumped, as lattices are.

        Each has p_ij = (1 − c) x_i x_j + c x_i δ_ij times some noise, where c is 0 or uniform from 0 to 1.
        """
        shares = self.shares(super().sample(random, is_present, count, spread))
        clumping = random.random((count, 1)) * (np.arange(count) % 2)[:, None]
        alike = shares[:, self.ends[:, 0]] * (self.ends[:, 0] == self.ends[:, 1])
        points = (1 - clumping) * self.independent(shares) + clumping * alike
        tables = self._tables(points)[:, 0]
        noise = np.exp(0.3 * random.normal(size=tables.shape))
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
    return _RuleFlow(model, params, _single_states(len(model.states)))
