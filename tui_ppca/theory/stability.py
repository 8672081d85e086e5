"""Where a theory comes to rest with every species alive, and what happens near there."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from tui_ppca.engine.world import Array
from tui_ppca.models.model import Model
from tui_ppca.models.parameters import Params
from tui_ppca.theory import from_densities
from tui_ppca.theory.pair import advance_pair

# Five entries fix a symmetric table of pairs. The sixth frees it to lean one way, with equal margins.
_FREE = np.array([[0, 0, 1, 1, 2, 1], [1, 2, 1, 2, 2, 0]])


@dataclass(frozen=True)
class Rest:
    densities: tuple[float, ...]
    # The largest eigenvalue of the map there.
    eigenvalue: complex

    @property
    def verdict(self) -> str:
        turns = abs(self.eigenvalue.imag) > 1e-6
        if abs(abs(self.eigenvalue) - 1) < 1e-7:
            return "neutral"
        if abs(self.eigenvalue) < 1:
            return "stable: spirals in" if turns else "stable"
        return "unstable: cycles" if turns or self.eigenvalue.real < 0 else "unstable"


def _table(free: Array) -> Array:
    table = np.zeros((3, 3))
    rows, columns = _FREE[:, :5]
    table[rows, columns] = table[columns, rows] = free[:5]
    lean = free[5] - free[0] if len(free) > 5 else 0.0
    table[[1, 2, 2], [0, 0, 1]] += [lean, -lean, lean]
    table[0, 0] = 1 - table.sum()
    return table


def _solve(step: Callable[[Array], Array], guess: Array) -> tuple[Array, complex] | None:
    from scipy.optimize import root

    def growth(logs: Any) -> Any:
        """In logarithms, which keeps the search away from the rests where a species is absent."""
        return step(np.exp(logs)) / np.exp(logs) - 1

    with np.errstate(all="ignore"):
        found = root(growth, np.log(guess), tol=1e-13)
        point = np.exp(found.x)
        if not (np.abs(found.fun) < 1e-9).all() or (point < 1e-7 * guess).any():
            return None
        nudges = np.diag(point * 1e-6)
        slopes = np.array(
            [(step(point + nudge) - step(point - nudge)) / (2 * nudge.max()) for nudge in nudges]
        )
    return (point, complex(max(np.linalg.eigvals(slopes), key=abs))) if np.isfinite(slopes).all() else None


def find_rest(name: str, model: Model, params: Params) -> Rest | None:
    """Of the uniform theory, with every layer alike."""
    count = len(model.species(params))
    theory = from_densities(name, model, params, np.full((count, 1), 0.5 / count))
    settings, free = theory.make_settings(), tuple(_FREE[:, : 5 + model.meanfield.layered])

    def step(point: Array) -> Array:
        if name == "pair":
            advance_pair(_table(point), _table(point), settings, table := np.empty((3, 3)))
            return np.asarray(table[free])
        assert model.meanfield.expected
        model.meanfield.expected(point, point, settings, result := np.empty(count))
        return result

    visited = []
    for _ in range(400):
        theory.advance(1)
        visited.append(theory.world.layers["pairs"][0][free] if name == "pair" else theory.densities)
    guesses = [np.mean(visited[200:], axis=0), np.mean(visited, axis=0), visited[0]]
    for guess in guesses if model.counts_cells else [np.array(model.painting.shading(params).full) / 2]:
        if found := _solve(step, np.maximum(guess, 1e-4) if model.counts_cells else guess):
            densities = _table(found[0]).sum(axis=1)[1:] if name == "pair" else found[0]
            if not model.counts_cells or densities.sum() <= 1:
                return Rest(tuple(densities.tolist()), found[1])
    return None
