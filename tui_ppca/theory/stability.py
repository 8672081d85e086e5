"""Where a theory comes to rest with every species alive, and what happens near there."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from tui_ppca.engine.base import Array, Layers
from tui_ppca.models.model import Model
from tui_ppca.models.parameters import Params
from tui_ppca.runs.stepper import Stepper
from tui_ppca.theory import from_densities
from tui_ppca.theory.derived.polynomials import Polynomials
from tui_ppca.theory.derived.stepping import closure_at

Step = Callable[[Array], Array]
_ABSENT = 1e-7
# Beside a line of rests that lack a species, the search can stop at a trace of it.
_RAREST = 1e-5


@dataclass(frozen=True)
class FixedPoint:
    densities: tuple[float, ...]
    # The largest eigenvalue of the map there; in continuous time, of the map over one unit.
    eigenvalue: complex

    @property
    def verdict(self) -> str:
        turns = abs(self.eigenvalue.imag) > 1e-6
        if abs(abs(self.eigenvalue) - 1) < 1e-7:
            return "neutral"
        if abs(self.eigenvalue) < 1:
            return "stable: spirals in" if turns else "stable"
        return "unstable: cycles" if turns or self.eigenvalue.real < 0 else "unstable"


def _slopes(step: Step, point: Array) -> Array:
    nudges = np.diag(np.where(point > _ABSENT, point * 1e-6, 1e-9))
    return np.array([(step(point + nudge) - step(point - nudge)) / (2 * nudge.max()) for nudge in nudges])


def _fixed_points(step: Step, guess: Array) -> Iterator[Array]:
    from scipy.optimize import root

    def growth(logs: Any) -> Any:
        """In logarithms, which keeps the search away from the rests where a species is absent."""
        return step(np.exp(logs)) / np.exp(logs) - 1

    def shift(point: Any) -> Any:
        return step(point) - point

    found = root(growth, np.log(guess), tol=1e-13)
    if (np.abs(found.fun) < 1e-9).all() and (np.exp(found.x) >= _ABSENT * guess).all():
        yield np.exp(found.x)
    # Some pairs of states may never meet, which logarithms cannot say.
    found = root(shift, guess, tol=1e-13)
    if (np.abs(found.fun) < 1e-14).all() and (found.x > -1e-12).all():
        yield found.x


@dataclass(frozen=True)
class _Problem:
    """A theory as a map of just those numbers that are free to vary."""

    step: Step
    free: Callable[[Layers], Array]
    densities: Step
    # Where it is not 0, `step` moves along the rates of change for one tick of this clock.
    clock: float = 0.0


def _of_map(model: Model, settings: Any) -> _Problem:
    def step(point: Array) -> Array:
        assert model.meanfield.expected
        model.meanfield.expected(point, point, settings, result := np.empty(len(point)))
        return result

    return _Problem(step, lambda layers: layers["cells"][:, 0, 0], lambda point: point)


def _of_rules(name: str, rules: Polynomials) -> _Problem:
    states = len(rules.degree)
    is_free = np.ones((states if name == "pair" else 1, states), bool)
    # The first column follows from the rest, since a table's margins agree; so does a symmetric one's half.
    is_free[:, 0] = False
    is_free = is_free if rules.layered else np.triu(is_free)

    def table(point: Array) -> Array:
        chances = np.zeros(is_free.shape)
        chances[is_free] = point
        if name == "pair" and rules.layered:
            chances[1:, 0] = (chances.sum(axis=0) - chances.sum(axis=1))[1:]
        elif name == "pair":
            chances += np.triu(chances, 1).T
        chances[0, 0] = 1 - chances.sum()
        return chances

    def step(point: Array) -> Array:
        value = closure_at(table(point)[None], rules)[0][is_free]
        return np.asarray(point + value / rules.clock if rules.clock else value)

    def free(layers: Layers) -> Array:
        return np.asarray(layers["pairs"][0][is_free] if name == "pair" else layers["cells"][:, 0, 0])

    return _Problem(step, free, lambda point: table(point).sum(axis=0)[1:], rules.clock)


def _guesses(theory: Stepper, problem: _Problem) -> list[Array]:
    if not theory.model.lattice.counts_cells:
        return [np.array(theory.model.painting.shading(theory.params).full) / 2]
    visited = []
    for _ in range(400):
        theory.advance(1)
        visited.append(problem.free(theory.engine.layers).copy())
    means = [np.mean(visited[200:], axis=0), np.mean(visited, axis=0), visited[0]]
    return [np.maximum(mean, 1e-4) for mean in means]


def find_rest(name: str, model: Model, params: Params) -> FixedPoint | None:
    """Of the uniform theory, with every layer alike."""
    count = len(model.lattice.species(params))
    theory = from_densities(name, model, params, np.full((count, 1), 0.5 / count))
    settings = theory.make_settings()
    problem = _of_rules(name, settings) if isinstance(settings, Polynomials) else _of_map(model, settings)
    with np.errstate(all="ignore"):
        for guess in _guesses(theory, problem):
            for point in _fixed_points(problem.step, guess):
                densities, slopes = problem.densities(point), _slopes(problem.step, point)
                if model.lattice.counts_cells and (densities.sum() > 1 + 1e-9 or densities.min() < _RAREST):
                    continue
                if (densities < _ABSENT * problem.densities(guess)).any():
                    continue
                if np.isfinite(slopes).all():
                    eigenvalues = np.linalg.eigvals(slopes).astype(complex)
                    if problem.clock:
                        eigenvalues = np.exp((eigenvalues - 1) * problem.clock)
                    return FixedPoint(tuple(densities.tolist()), complex(max(eigenvalues, key=abs)))
    return None
