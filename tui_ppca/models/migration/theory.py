"""The growth map of `migration` with no space, and its fixed point."""

import functools

import numpy as np

from tui_ppca.engine.base import Array
from tui_ppca.engine.jit import inlined
from tui_ppca.models.migration.rule import RUNAWAY, MigrationSettings

Matrix = tuple[tuple[float, ...], ...]


@inlined
def expected(here: Array, ahead: Array, settings: MigrationSettings, result: Array) -> None:
    """Set `result` to the levels one step on."""
    matrix = settings.matrix
    for species in range(len(here)):
        factor = matrix[species, 0]
        for other in range(len(here)):
            factor += matrix[species, other + 1] * here[other]
        result[species] = max(0.0, min(settings.cap, RUNAWAY, here[species] * factor))


@functools.lru_cache(maxsize=64)
def fixed_point(matrix: Matrix) -> tuple[float, ...] | None:
    """Return the levels at which every species stays as it is, if there are such and all are positive."""
    rows = [[*row[1:], 1 - row[0]] for row in matrix]
    # Eliminated here because LAPACK's last bits vary by machine, and the start depends on them.
    for index in range(len(rows)):
        rows[index:] = sorted(rows[index:], key=lambda row: -abs(row[index]))
        pivot = rows[index]
        if abs(pivot[index]) <= 1e-13 * max(abs(row[index + 1]) for row in matrix):
            return None
        for row in rows:
            if row is not pivot:
                factor = row[index] / pivot[index]
                row[:] = [own - factor * by for own, by in zip(row, pivot, strict=True)]
    point = tuple(row[-1] / row[index] for index, row in enumerate(rows))
    if all(1 / RUNAWAY < level < RUNAWAY / 2 for level in point):
        return point
    return None


def eigenvalues(matrix: Matrix, point: tuple[float, ...]) -> Array:
    """Return the eigenvalues of the growth map at its fixed point, the largest first."""
    effects = np.array(matrix)[:, 1:]
    values = np.linalg.eigvals(np.eye(len(point)) + np.array(point)[:, None] * effects)
    return values[np.argsort(-abs(values))]
