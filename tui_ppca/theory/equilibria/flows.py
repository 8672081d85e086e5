"""The flows of coded models and of reactions, and the choice of a theory's flow."""

from functools import cached_property
from typing import cast

import numpy as np

from tui_ppca.engine.base import Array
from tui_ppca.errors import InputError, plain
from tui_ppca.models.levels.model import LevelModel
from tui_ppca.models.model import Model
from tui_ppca.models.parameters import Params
from tui_ppca.models.reactions.model import ReactionModel
from tui_ppca.theory.derived.polynomials import Polynomials, polynomials
from tui_ppca.theory.derived.stepping import closure_at, follow
from tui_ppca.theory.equilibria.flow import Flow, single_states
from tui_ppca.theory.equilibria.level_flow import LevelFlow
from tui_ppca.theory.simple import iterate, map_at

# The rules of one group differ in speed by less than this factor.
_GROUP_RATIO = 100
# A rule's value is rounding if it is below this share of its largest.
_LEAST_VALUE = 1e-14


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
        super().__init__(single_states(len(model.lattice.species(params)) + self.has_background))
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
    if model.meanfield.on_one_cell:
        return LevelFlow(cast(LevelModel, model), params)
    if not model.meanfield.derived:
        return _MapFlow(model, params)
    model = cast(ReactionModel, model)
    if name == "pair":
        return _PairFlow(model, params)
    return _RuleFlow(model, params, single_states(len(model.states)))
