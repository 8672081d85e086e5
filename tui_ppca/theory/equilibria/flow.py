"""A spatially uniform theory as a dynamical system: dy/dτ = f(y), or for a map y(τ + 1) = y(τ) + f(y).

The variables y of `simple` are the states' shares, or the species' levels. Those of `pair` are the shares of
each kind of pair. τ is scaled time: the model's time multiplied by its fastest rate, so that nothing here
depends on the model's unit of time. For a synchronous model τ counts steps.

Rules of very different speeds are put into groups, and f is also worked out for each group alone. Otherwise
the rounding in the fast rules' fluxes would hide the slow rules.
"""

from abc import ABC, abstractmethod

import numpy as np

from tui_ppca.engine.base import Array
from tui_ppca.numerals import readable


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
        # The states after these, if there are any, are hidden levels.
        self.species = self.states - self.has_background
        # By variable: whether it can be below 0.
        self.is_signed = np.zeros(len(ends), bool)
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

    def usual_start(self) -> Array:
        """Return the point to start from where the parameters give no densities."""
        return np.asarray(self.sample(np.random.default_rng(0), np.ones(self.states, bool), 1, 0)[0])

    def at_least(self, points: Array, least: Array | float) -> Array:
        """Return points whose variables are raised to some least values, unless they are signed."""
        return np.where(self.is_signed, points, np.maximum(points, least))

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


def single_states(states: int) -> Array:
    return np.repeat(np.arange(states)[:, None], 2, axis=1)
