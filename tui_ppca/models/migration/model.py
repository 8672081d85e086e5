"""The model `migration`: its theory, its lattice of real levels, and its parameters.

The symbols are those of the rule, in `kernel`: x for the levels, g for the growth factors, which are the
matrix's first column, and A for the rest of it.
"""

import functools
import itertools
from dataclasses import replace
from typing import Any

import numpy as np

from tui_ppca.engine import splitmix
from tui_ppca.engine.base import Array, CellArrays, Engine
from tui_ppca.engine.jit import inlined
from tui_ppca.errors import InputError, listed
from tui_ppca.models.lattice import Lattice, Size
from tui_ppca.models.migration.kernel import (
    MOST_SPECIES,
    RUNAWAY,
    MigrationEngine,
    MigrationSettings,
    settings,
)
from tui_ppca.models.model import Model
from tui_ppca.models.parameter_set import ParameterSet
from tui_ppca.models.parameters import Knob, Names, Number, Numbers, Params
from tui_ppca.models.parts import About, Extinction, MeanField, Painting, Shading
from tui_ppca.numerals import percent, readable

Matrix = tuple[tuple[float, ...], ...]

# Under 1 a species alone dies out, and past 4 it overshoots to nothing.
_USUAL_GROWTH = (0.0, 4.0)
# Rounding can move a repeated eigenvalue by nearly this much.
_EIGENVALUE_ERROR = 1e-7


@inlined
def expected(here: Array, ahead: Array, settings: MigrationSettings, result: Array) -> None:
    """Set `result` to the levels one step on with no space: xᵢ·(gᵢ + Σⱼ Aᵢⱼ·xⱼ), clipped as in the rule."""
    matrix = settings.matrix
    for species in range(len(here)):
        factor = matrix[species, 0]
        for other in range(len(here)):
            factor += matrix[species, other + 1] * here[other]
        result[species] = max(0.0, min(settings.cap, RUNAWAY, here[species] * factor))


@functools.lru_cache(maxsize=64)
def fixed_point(matrix: Matrix) -> tuple[float, ...] | None:
    """Return the levels x that solve A·x = 1 − g, if there is one solution and it is all positive."""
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
    """Return the eigenvalues of the Jacobian I + diag(x)·A at the fixed point x, the largest first."""
    effects = np.array(matrix)[:, 1:]
    values = np.linalg.eigvals(np.eye(len(point)) + np.array(point)[:, None] * effects)
    return values[np.argsort(-abs(values))]


def typical_levels(params: Params) -> tuple[float, ...]:
    """Return the fixed point, or else 1 / (4·maxᵢ |Aᵢⱼ|) for each species j.

    At that level its strongest effect changes a growth factor by a quarter. A species with no effect gets 1.
    """
    point = fixed_point(params["matrix"])
    if point:
        return point
    strongest = np.abs(np.array(params["matrix"])[:, 1:]).max(axis=0)
    return tuple(0.25 / float(term) if term > 1e-50 else 1.0 for term in strongest)


class MigrationLattice(Lattice):
    """Holds a plane of real levels for each species."""

    counts_cells = False

    def species(self, params: Params) -> tuple[str, ...]:
        return tuple(params["species"])

    def _scatter(self, plane: Array, species: int, params: Params, seed: int, time: int) -> None:
        """Fill one species' plane with random levels, of up to twice its typical one."""
        flat = plane.reshape(-1)
        most = 2 * typical_levels(params)[species]
        for part, draws in splitmix.uniform(seed, time, splitmix.START_PHASE + species, flat.size):
            flat[part] = np.minimum(draws * most, params["cap"])
        if species and params["sparse"] < 1:
            for part, draws in splitmix.uniform(seed, time, splitmix.HIDDEN_PHASE + species, flat.size):
                flat[part][draws >= params["sparse"]] = 0

    def start(self, params: Params, size: Size, seed: int) -> CellArrays:
        width, height = size
        cells = np.empty((len(params["species"]), height, width))
        for species, plane in enumerate(cells):
            self._scatter(plane, species, params, seed, 0)
        return {"cells": cells}

    def check_cells(self, cells: Array, params: Params) -> None:
        count = len(params["species"])
        if cells.ndim != 3 or len(cells) != count:
            raise InputError(f"migration needs levels of shape ({count}, rows, columns), not {cells.shape}")
        if not (float(cells.min()) >= 0 and float(cells.max()) <= RUNAWAY * cells[0].size):
            raise InputError(f"migration needs levels from 0 to {readable(RUNAWAY)}, with no NaN or infinity")

    def start_from(self, cells: Array, params: Params, seed: int) -> CellArrays:
        if cells.ndim == 2 and len(params["species"]) == 1:
            cells = cells[None]
        self.check_cells(cells, params)
        return {"cells": cells.astype(np.float64, order="C")}

    def adapt(
        self, arrays: CellArrays, before: Params, params: Params, seed: int, time: int
    ) -> CellArrays | None:
        old = arrays["cells"]
        count = len(params["species"])
        if len(old) == count:
            return None
        cells = np.empty((count, *old.shape[1:]))
        cells[: len(old)] = old[:count]
        for species in range(len(old), count):
            self._scatter(cells[species], species, params, seed, time)
        return {"cells": cells}

    def field(self, cells: Array, params: Params, species: int) -> Array:
        return np.asarray(cells[species])

    def census(self, cells: Array, params: Params) -> Array:
        return np.asarray(cells.sum(axis=(1, 2)))

    def bytes_per_cell(self, params: Params) -> int:
        # The levels, a snapshot of them, and a copy to start from or to take a step back.
        return 24 * len(params["species"])


def _resized(matrix: Matrix, count: int) -> Matrix:
    """Return the matrix for so many species.

    A new species grows logistically on its own, at the scale of the first species, until it is coupled.
    """
    crowding = -(abs(matrix[0][1]) or 1.0)
    rows = [(*row, *[0.0] * count)[: count + 1] for row in matrix[:count]]
    for own in range(len(rows), count):
        effects = [0.0] * count
        effects[own] = crowding
        rows.append((1.1, *effects))
    return tuple(rows)


def _names(known: tuple[str, ...], count: int) -> tuple[str, ...]:
    """Return so many names of species: the known ones, and then numbered ones."""
    numbered = (f"species{number}" for number in itertools.count(len(known) + 1))
    unused = (name for name in numbered if name not in known)
    return tuple(itertools.islice(itertools.chain(known, unused), count))


def _labelled(knob: Knob, names: tuple[str, ...]) -> Knob:
    """Return the knob of an entry of the rates or the matrix, with words that name its species."""
    key, *path = knob.parameter.key.split(".")
    if not path or int(path[0]) >= len(names) or int(path[-1]) > len(names):
        return knob
    own = names[int(path[0])]
    entry = knob.parameter
    assert isinstance(entry, Number)
    if key == "rates":
        label = f"{own}_spread"
        explanation = f"How strongly {own} spreads."
    elif path[1] == "0":
        label = f"{own}_growth"
        explanation = f"The growth factor of {own} where all levels are low."
        entry = replace(entry, usual=_USUAL_GROWTH)
    else:
        other = names[int(path[1]) - 1]
        label = f"{own}_on_itself" if other == own else f"{other}_on_{own}"
        explanation = f"What each unit of {other} adds to the growth factor of {own}."
    return Knob(replace(entry, label=label, help=explanation), knob.value)


class MatrixParameters(ParameterSet):
    """Keeps the species, the matrix and the rates to one number of species."""

    def settle(self, params: dict[str, Any], given: set[str], before: Params) -> None:
        """Take the number of species from the matrix, or else the names, and fit what was not given to it."""
        is_number = isinstance(params["species"], int)
        named = params["species"] if is_number else len(params["species"])
        if "matrix" not in given:
            params["matrix"] = _resized(params["matrix"], named)
        count = len(params["matrix"])
        if count > MOST_SPECIES:
            raise InputError(f"matrix has {count} rows, but there can be at most {MOST_SPECIES} species")
        if any(len(row) != count + 1 for row in params["matrix"]):
            raise InputError(f"matrix has {count} rows, so each must have {count + 1} numbers")
        for key, length in (("species", named), ("rates", len(params["rates"]))):
            if key in given and length != count:
                raise InputError(f"{key} gives {length} but matrix has {count} rows; they must be as many")
        if is_number or "species" not in given:
            params["species"] = _names(before["species"], count)
        params["rates"] = (*params["rates"], *[1.0] * count)[:count]

    def labelled(self, knob: Knob, params: Params) -> Knob:
        # Until a change has settled, the species may be only a count, or fewer than the matrix has.
        if isinstance(params["species"], int):
            return knob
        return _labelled(knob, params["species"])


def _shading(params: Params) -> Shading:
    """Return a colour channel for each species, which is full at twice its typical level."""
    return Shading("channels", tuple(min(2 * level, params["cap"]) for level in typical_levels(params)))


def _ink(params: Params, species: int | None, cells: Array) -> dict[str, Any]:
    """Return the levels that the brush paints: one species at full colour, and none of the others."""
    full = _shading(params).full
    levels = np.zeros((len(full), 1, 1))
    if species is not None:
        levels[species] = full[species]
    return {"cells": levels}


def _advice(params: Params, species: int) -> str:
    return f"raise {params['species'][species]}_growth, or weaken what holds it down"


def _stability_in_words(eigenvalue: complex) -> str:
    """Return a sentence on a fixed point whose largest eigenvalue this is."""
    growth = abs(eigenvalue) - 1
    if abs(growth) <= _EIGENVALUE_ERROR:
        return "Without space, a small disturbance of it hardly grows or shrinks."
    stability, verb = ("unstable", "grows") if growth > 0 else ("stable", "shrinks")
    if abs(eigenvalue.imag) > _EIGENVALUE_ERROR:
        verb = f"swings, and {verb}"
    return f"Without space it is {stability}: a small disturbance {verb} by {percent(abs(growth))} a step."


def _facts(params: Params) -> list[str]:
    """Return sentences on the fixed point and its stability."""
    point = fixed_point(params["matrix"])
    if point is None:
        return ["There is no single fixed point with every species alive."]
    levels = [f"{name} {readable(level, 4)}" for name, level in zip(params["species"], point, strict=True)]
    largest = eigenvalues(params["matrix"], point)[0]
    return [f"The fixed point is {listed(levels, 'and')}.", _stability_in_words(largest)]


def _caution(params: Params) -> str:
    """Return a warning if the levels cannot reach a fixed point, and otherwise nothing."""
    point = fixed_point(params["matrix"])
    if point is None:
        return "This matrix has no positive fixed point; the start and colours go by its largest terms."
    if max(point) > params["cap"]:
        return "The cap lies below the fixed point."
    return ""


class Migration(Model):
    """Declares `migration`, in which real levels spread and grow."""

    name = "migration"
    about = About(
        "Real levels of up to 8 species spread and grow; no chance at all.",
        "Dong, Long, Reiter, Staten and Umbrasas",
        "Each cell holds a level for every species. First each level moves toward the mean of its 3×3 "
        "square, by the species' rate. Then it is multiplied by its row of the matrix applied to (1, the "
        "cell's levels), and clipped between 0 and the cap. The start is uniform between 0 and twice the "
        "fixed point. Edges wrap.",
        _facts,
        _caution,
    )
    lattice = MigrationLattice()
    painting = Painting(_shading, _ink)
    meanfield = MeanField(("simple", "mixed"), expected, settings)
    extinction = Extinction(_advice)
    parameters = MatrixParameters(
        name,
        Names(
            "species",
            "",
            ("prey", "predator"),
            "The species. Nudge to add or remove one, or type their names.",
            MOST_SPECIES,
        ),
        Numbers(
            "matrix",
            "",
            ((1.5, -2e-5, -1e-4), (0.5, 1e-4, -1e-5)),
            "A row for each species: its growth factor, then the effect of each species on it.",
            Number("matrix", "", 0.0, "", -1e12, 1e12, None),
            depth=2,
        ),
        Numbers(
            "rates",
            "",
            (1.0, 1.0),
            "How strongly each species spreads.",
            Number("rates", "", 1.0, "", step=0.1),
        ),
        Number(
            "cap", "", 2.0**24 - 1, "The highest level a cell can hold.", 1e-12, 1e300, None, usual=(0, 1e5)
        ),
        Number(
            "sparse", "", 1.0, "Share of cells in which species after the first start above 0.", at_start=True
        ),
    )

    def engine(self, arrays: CellArrays) -> Engine:
        return MigrationEngine(arrays["cells"])

    def settings(self, params: Params) -> MigrationSettings:
        return settings(params)
