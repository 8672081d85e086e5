import functools
import itertools
from dataclasses import replace
from typing import Any

import numpy as np

from tui_ppca.engine import bands, splitmix
from tui_ppca.engine.jit import Kernel, inlined
from tui_ppca.engine.lanes import prefetch
from tui_ppca.engine.world import Array, Layers, World
from tui_ppca.errors import InputError
from tui_ppca.models.model import Model, Shading, Size
from tui_ppca.models.parameters import Knob, Names, Number, Numbers, Params

MOST_SPECIES = 8
# A run has blown up when a mean level passes this. The next step could not yet overflow.
RUNAWAY = 1e100
TILE = 256

Matrix = tuple[tuple[float, ...], ...]
Settings = tuple[Array, Array, float]


@inlined
def _mix(up: Array, middle: Array, down: Array, rate: float, sums: Array, mixed: Array) -> None:
    """Leaves a copy of `middle` in `up`, for the next row to read once this one is overwritten."""
    width = len(middle)
    inner, right = sums[1:], sums[2:]
    for column in range(width):
        level = middle[column]
        inner[column] = up[column] + level + down[column]
        up[column] = level
    sums[0], sums[width + 1] = sums[width], sums[1]
    stay, come = 1 - rate, rate / 9
    for column in range(width):
        mixed[column] = stay * middle[column] + come * (sums[column] + inner[column] + right[column])


@inlined
def _grow(
    mixed: Array, first: int, species: int, terms: Array, cap: float, factors: Array, result: Array
) -> None:
    """The last three species are taken in one pass. With fewer, the missing ones have no weight."""
    count, constant = len(mixed), terms[0]
    for other in range(count - 3):
        levels, weight = mixed[other, first:], terms[other + 1]
        for column in range(len(result)):
            factors[column] = (factors[column] if other else constant) + weight * levels[column]
    x, y, z = mixed[max(0, count - 3), first:], mixed[max(0, count - 2), first:], mixed[count - 1, first:]
    own = mixed[species, first:]
    by_x, by_y, by_z = terms[count - 2] * (count > 2), terms[count - 1] * (count > 1), terms[count]
    for column in range(len(result)):
        factor = factors[column] if count > 3 else constant
        level = own[column] * (factor + by_x * x[column] + by_y * y[column] + by_z * z[column])
        level = level if level < cap else cap
        result[column] = level if level > 0 else 0.0


@inlined
def _total(levels: Array, spare: Array) -> float:
    """Folds the row in four first, which vectorises and adds in the same order on every processor."""
    part, total = len(levels) // 4, 0.0
    second, third, fourth = levels[part:], levels[2 * part :], levels[3 * part :]
    for column in range(part):
        spare[column] = levels[column] + second[column] + third[column] + fourth[column]
    for column in range(4 * part, len(levels)):
        total += levels[column]
    small = part // 4
    second, third, fourth = spare[small:], spare[2 * small :], spare[3 * small :]
    for column in range(small):
        total += (spare[column] + second[column]) + (third[column] + fourth[column])
    for column in range(4 * small, part):
        total += spare[column]
    return total


@Kernel
def _sweep(
    cells: Array, rows: tuple[int, int], rims: Array, settings: Settings, scratch: Array, totals: Array
) -> None:
    """In place, which halves the traffic to memory. `rims` has copies of the rows above and below."""
    matrix, rates, cap = settings
    count, _, width = cells.shape
    mixed, spare = scratch[:count], scratch[count]
    for row in range(rows[0], rows[1]):
        for species in range(count):
            down = cells[species, row + 1] if row + 1 < rows[1] else rims[species, 1]
            _mix(rims[species, 0], cells[species, row], down, rates[species], spare, mixed[species])
        for first in range(0, width, TILE):
            last = min(width, first + TILE)
            for species in range(count):
                result = cells[species, row, first:last]
                # Spread out like this, fetching the row after next overlaps the arithmetic.
                for column in range(0, last - first, 8):
                    prefetch(np.int64(result.ctypes.data) + 8 * (2 * width + column))
                _grow(mixed, first, species, matrix[species], cap, spare, result)
        for species in range(count):
            totals[species, row] = _total(cells[species, row], spare)


class Landscape(World):
    def __init__(self, cells: Array) -> None:
        self._cells = cells

    @property
    def layers(self) -> Layers:
        return {"cells": self._cells}

    def advance(self, settings: Any, seed: int, time: int, steps: int, threads: int) -> Array:
        cells = self._cells
        count, height, width = cells.shape
        parts = bands.split(height, cells[:, 0].nbytes // 4, threads)
        around = [np.array([first - 1, last]) % height for first, last in parts]
        rims, scratch = np.empty((len(parts), count, 2, width)), np.empty((len(parts), count + 1, width + 8))
        row_totals, totals = np.empty((count, height)), np.empty((steps, count))

        def sweep(band: int) -> None:
            _sweep(cells, parts[band], rims[band], settings, scratch[band], row_totals)

        for step in range(steps):
            # Only under a cap this high can a step have to be taken back.
            before = cells.copy() if settings[2] > RUNAWAY / 2 else None
            for band, rows in enumerate(around):
                cells.take(rows, 1, rims[band], "clip")
            bands.together(sweep, len(parts), threads)
            row_totals.sum(axis=1, out=totals[step])
            if before is not None and totals[step].max() > RUNAWAY * height * width:
                cells[...] = before
                return totals[:step]
        return totals


@inlined
def _expected(here: Array, ahead: Array, settings: Settings, result: Array) -> None:
    matrix, _, cap = settings
    for species in range(len(here)):
        factor = matrix[species, 0]
        for other in range(len(here)):
            factor += matrix[species, other + 1] * here[other]
        result[species] = max(0.0, min(cap, RUNAWAY, here[species] * factor))


@functools.lru_cache(maxsize=64)
def fixed_point(matrix: Matrix) -> tuple[float, ...] | None:
    """The levels at which every species stays as it is, if there are such and all are positive."""
    rows = [[*row[1:], 1 - row[0]] for row in matrix]
    # Eliminated here because LAPACK's last bits vary by machine, and the start depends on them.
    for index in range(len(rows)):
        rows[index:] = sorted(rows[index:], key=lambda row: -abs(row[index]))
        pivot = rows[index]
        if abs(pivot[index]) <= 1e-13 * max(abs(row[index + 1]) for row in matrix):
            return None
        rows = [
            row
            if row is pivot
            else [own - row[index] / pivot[index] * by for own, by in zip(row, pivot, strict=True)]
            for row in rows
        ]
    point = tuple(row[-1] / row[index] for index, row in enumerate(rows))
    return point if all(1 / RUNAWAY < level < RUNAWAY / 2 for level in point) else None


def eigenvalues(matrix: Matrix, point: tuple[float, ...]) -> Array:
    """Of the growth map at its fixed point, largest first."""
    values = np.linalg.eigvals(np.eye(len(point)) + np.array(point)[:, None] * np.array(matrix)[:, 1:])
    return values[np.argsort(-abs(values))]


def _typical_levels(params: Params) -> tuple[float, ...]:
    """The fixed point, or else the levels at which each species' strongest term starts to tell."""
    strongest = np.abs(np.array(params["matrix"])[:, 1:]).max(axis=0)
    return fixed_point(params["matrix"]) or tuple(
        0.25 / float(term) if term > 1e-50 else 1.0 for term in strongest
    )


def _resized(matrix: Matrix, count: int) -> Matrix:
    """A newcomer grows logistically on its own, at the scale of the first species, until it is coupled."""
    crowding = -(abs(matrix[0][1]) or 1.0)
    kept = [(*row, *[0.0] * count)[: count + 1] for row in matrix[:count]]
    added = [
        (1.1, *(crowding * (other == own) + 0.0 for other in range(count))) for own in range(len(kept), count)
    ]
    return (*kept, *added)


class Migration(Model):
    name = "migration"
    summary = "Real levels of up to 8 species spread and grow; no chance at all."
    source = "Dong, Long, Reiter, Staten and Umbrasas"
    account = (
        "Each cell holds a level for every species. First each level moves toward the mean of its 3×3 "
        "square, by the species' rate. Then it is multiplied by its row of the matrix applied to (1, the "
        "cell's levels), and clipped between 0 and the cap. The start is uniform between 0 and twice the "
        "fixed point. Edges wrap."
    )
    theories = ("simple", "mixed")
    expected = staticmethod(_expected)
    counts_cells = False
    parameters = (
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
        Number("cap", "", 2.0**24 - 1, "The highest level a cell can hold.", 1e-12, 1e300, None),
        Number(
            "sparse", "", 1.0, "Share of cells in which species after the first start above 0.", at_start=True
        ),
    )

    def species(self, params: Params) -> tuple[str, ...]:
        return tuple(params["species"])

    def settle(self, params: dict[str, Any], given: set[str], before: Params) -> None:
        """The matrix, or else the names, say how many species there are; what was not given follows."""
        named = params["species"] if isinstance(params["species"], int) else len(params["species"])
        count = len(params["matrix"]) if "matrix" in given else named
        if "matrix" not in given:
            params["matrix"] = _resized(params["matrix"], count)
        if count > MOST_SPECIES:
            raise InputError(f"matrix has {count} rows, but there can be at most {MOST_SPECIES} species")
        if any(len(row) != count + 1 for row in params["matrix"]):
            raise InputError(f"matrix has {count} rows, so each must have {count + 1} numbers")
        for key, length in (("species", named), ("rates", len(params["rates"]))):
            if key in given and length != count:
                raise InputError(f"{key} gives {length} but matrix has {count} rows; they must be as many")
        if "species" not in given or isinstance(params["species"], int):
            spare = (f"species{number}" for number in itertools.count(len(before["species"]) + 1))
            names = itertools.chain(
                before["species"], (name for name in spare if name not in before["species"])
            )
            params["species"] = tuple(itertools.islice(names, count))
        params["rates"] = (*params["rates"], *[1.0] * count)[:count]

    def knobs(self, params: Params) -> list[Knob]:
        names = params["species"]

        def named(knob: Knob) -> Knob:
            key, *path = knob.parameter.key.split(".")
            if not path:
                return knob
            own = names[int(path[0])]
            if key == "rates":
                label, explained = f"{own} spread", f"How strongly {own} spreads."
            elif path[1] == "0":
                label, explained = f"{own} growth", f"The growth factor of {own} where all levels are low."
            else:
                other = names[int(path[1]) - 1]
                label, explained = (
                    f"{own}←{other}",
                    f"What each unit of {other} adds to the growth factor of {own}.",
                )
            return Knob(replace(knob.parameter, label=label, help=explained), knob.value)

        return [named(knob) for knob in super().knobs(params)]

    def _scatter(self, plane: Array, species: int, params: Params, seed: int, time: int) -> None:
        flat, most = plane.reshape(-1), 2 * _typical_levels(params)[species]
        for part, draws in splitmix.uniform(seed, time, splitmix.START_PHASE + species, flat.size):
            flat[part] = np.minimum(draws * most, params["cap"])
        if species and params["sparse"] < 1:
            for part, draws in splitmix.uniform(seed, time, splitmix.HIDDEN_PHASE + species, flat.size):
                flat[part] *= draws < params["sparse"]

    def start(self, params: Params, size: Size, seed: int) -> Layers:
        cells = np.empty((len(params["species"]), size[1], size[0]))
        for species, plane in enumerate(cells):
            self._scatter(plane, species, params, seed, 0)
        return {"cells": cells}

    def check_cells(self, cells: Array, params: Params) -> None:
        count = len(params["species"])
        if cells.ndim != 3 or len(cells) != count:
            raise InputError(f"migration needs levels of shape ({count}, rows, columns), not {cells.shape}")
        if not (float(cells.min()) >= 0 and float(cells.max()) <= RUNAWAY * cells[0].size):
            raise InputError(f"migration needs levels from 0 to {RUNAWAY:g}, with no NaN or infinity")

    def start_from(self, cells: Array, params: Params, seed: int) -> Layers:
        cells = cells[None] if cells.ndim == 2 and len(params["species"]) == 1 else cells
        self.check_cells(cells, params)
        return {"cells": cells.astype(np.float64, order="C")}

    def adapt(self, layers: Layers, before: Params, params: Params, seed: int, time: int) -> Layers | None:
        old, count = layers["cells"], len(params["species"])
        if len(old) == count:
            return None
        cells = np.empty((count, *old.shape[1:]))
        cells[: len(old)] = old[:count]
        for species in range(len(old), count):
            self._scatter(cells[species], species, params, seed, time)
        return {"cells": cells}

    def world(self, layers: Layers) -> World:
        return Landscape(layers["cells"])

    def settings(self, params: Params) -> Settings:
        return np.array(params["matrix"]), np.array(params["rates"]), params["cap"]

    def coefficients(self, params: Params) -> Settings:
        return self.settings(params)

    def census(self, cells: Array, params: Params) -> Array:
        return np.asarray(cells.sum(axis=(1, 2)))

    def shading(self, params: Params) -> Shading:
        return Shading("channels", tuple(min(2 * level, params["cap"]) for level in _typical_levels(params)))

    def ink(self, params: Params, species: int | None) -> dict[str, Any]:
        full = self.shading(params).full
        return {
            "cells": np.array([level * (index == species) for index, level in enumerate(full)])[:, None, None]
        }

    def advice(self, params: Params, species: int) -> str:
        return f"raise its growth factor (matrix.{species}.0), or weaken what holds it down"

    def caution(self, params: Params) -> str:
        point = fixed_point(params["matrix"])
        if point is None:
            return "This matrix has no positive fixed point; the start and colours go by its largest terms."
        return "The cap lies below the fixed point." if max(point) > params["cap"] else ""

    def facts(self, params: Params) -> list[str]:
        point = fixed_point(params["matrix"])
        if point is None:
            return ["no positive fixed point"]
        return [
            "fixed point " + ", ".join(f"{level:.7g}" for level in point),
            "eigenvalue sizes "
            + ", ".join(f"{abs(value):.6g}" for value in eigenvalues(params["matrix"], point)),
        ]

    def bytes_per_cell(self, params: Params) -> int:
        return 24 * len(params["species"])
