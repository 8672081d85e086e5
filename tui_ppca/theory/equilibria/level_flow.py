"""The `simple` theory of a file with levels, as a flow.

The variables are the species, and then the hidden levels. A file that is one system of rates is taken as
those differential equations, and any other as the map of one step.
"""

import itertools
from dataclasses import replace

import numpy as np

from tui_ppca.engine.base import Array
from tui_ppca.errors import InputError, plain
from tui_ppca.models.levels.engine import LevelEngine
from tui_ppca.models.levels.model import LevelModel
from tui_ppca.models.parameters import Params
from tui_ppca.theory.equilibria.flow import Flow, single_states
from tui_ppca.theory.one_cell import with_hidden_levels

# Each set of levels that may be present is searched, and there are 2ⁿ.
MOST_LEVELS_SEARCHED = 10
# Slopes are taken from differences of the map, so its substeps must be far more exact than a lattice's.
_TOLERANCE = 1e-10
# A level that can be negative is 0 if it is under this share of its usual size.
_ROUNDING = 1e-12
# For each set of levels that may be present.
_SIGN_SAMPLES = 64


class LevelFlow(Flow):
    """A level that starts below 0, or that the rules take there from 0, is signed, and so never absent."""

    has_background = False
    adds_up_fluxes = False
    least_slope = 1e-9
    most_rate_ratio = 1e6

    def __init__(self, model: LevelModel, params: Params) -> None:
        definition = model.definition
        count = len(model.plane_names)
        if count > MOST_LEVELS_SEARCHED:
            raise InputError(
                f"fixed points are sought for at most {MOST_LEVELS_SEARCHED} levels, "
                f"and {plain(model.name)} has {count}"
            )
        super().__init__(single_states(count))
        self.species = len(definition.species)
        self._model = model
        self._params = params
        # By variable: its level's index in the file.
        self._planes = list(definition.planes)
        self._settings = model.settings(params)
        # A density holds still during a step, which differential equations cannot say.
        is_one_system = all(line.is_rate for line in definition.lines) and not definition.uses_density
        self.fastest_rate = float(is_one_system)
        program = model.code.one_cell_rates if is_one_system else model.code.one_cell
        self._engine = LevelEngine(program, model.lattice.blank(params)["cells"])
        start = model.usual_start(params)[self._planes].reshape(count, -1)
        self._start = start.mean(axis=1)
        sizes = np.abs(start).max(axis=1)
        self._usual_levels = np.where(sizes > 0, sizes, 1.0)
        self.is_signed = start.min(axis=1) < 0
        while (leaving := self._going_below_zero()).any():
            self.is_signed = self.is_signed | leaving

    def _going_below_zero(self) -> Array:
        """Return which levels that are not yet signed fall from 0, at any of some random points."""
        random = np.random.default_rng(0)
        are_present = np.repeat(
            [*itertools.product((False, True), repeat=self.states)], _SIGN_SAMPLES, axis=0
        )
        points = self.sample(random, are_present, len(are_present), 3.0)
        return np.asarray(((self.change(points) < 0) & (points == 0)).any(axis=0) & ~self.is_signed)

    def _in_file_order(self, points: Array) -> Array:
        return np.asarray(points[..., np.argsort(self._planes)])

    def change(self, points: Array) -> Array:
        settings = replace(self._settings, tolerance=_TOLERANCE)
        results = self._engine.step_each(settings, self._in_file_order(points))[:, self._planes]
        return results if self.fastest_rate else results - points

    def follow(self, point: Array, duration: int) -> tuple[Array, Array]:
        engine = LevelEngine(self._model.code.one_cell, self._in_file_order(point)[:, None, None])
        series = engine.advance(self._settings, 0, 0, duration, 1)
        if engine.failure and not isinstance(engine.failure, InputError):
            raise engine.failure
        return engine.arrays["cells"][self._planes, 0, 0], series

    def sample(self, random: np.random.Generator, is_present: Array, count: int, spread: float) -> Array:
        factors = np.exp(spread * random.normal(size=(count, self.states)))
        signs = np.where(self.is_signed & (spread > 0), random.choice((-1, 1), factors.shape), 1)
        return np.asarray(self._usual_levels * factors * signs * is_present)

    def usual_start(self) -> Array:
        return np.asarray(self._start)

    def shares(self, points: Array) -> Array:
        """Return each level, or for a signed one its size plus its usual size, which is never 0."""
        return np.where(self.is_signed, np.abs(points) + self._usual_levels, points)

    def densities(self, points: Array) -> Array:
        is_rounding = self.is_signed & (np.abs(points) < _ROUNDING * self._usual_levels)
        return np.where(is_rounding, 0.0, points)[..., : self.species]

    def point_of(self, densities: Array) -> Array:
        return self.point_of_table(with_hidden_levels(self._model, self._params, densities))

    def point_of_table(self, pairs: Array) -> Array:
        """Return the point of all the levels, given in the file's order."""
        return np.array(pairs, float)[self._planes]
