import functools
import itertools
from dataclasses import replace
from typing import Any

import numpy as np

from tui_ppca.engine import bands, splitmix
from tui_ppca.engine.jit import Kernel, inlined
from tui_ppca.engine.world import Array, Layers, World
from tui_ppca.errors import InputError
from tui_ppca.models.model import Model, Shading, Size
from tui_ppca.models.parameters import Knob, Names, Number, Numbers, Params

MOST_SPECIES = 8
# A run has blown up when a mean level passes this. The next step could not yet overflow.
RUNAWAY = 1e100

Matrix = tuple[tuple[float, ...], ...]
Settings = tuple[Array, Array, float]


@inlined
def _mix(up: Array, middle: Array, down: Array, rate: float, sums: Array, mixed: Array) -> None:
    width = len(middle)
    inner, right = sums[1:], sums[2:]
    for column in range(width):
        inner[column] = up[column] + middle[column] + down[column]
    sums[0], sums[width + 1] = sums[width], sums[1]
    stay, come = 1 - rate, rate / 9
    for column in range(width):
        mixed[column] = stay * middle[column] + come * (sums[column] + inner[column] + right[column])


@inlined
def _grow(mixed: Array, species: int, terms: Array, cap: float, factors: Array, result: Array) -> None:
    own, first = mixed[species], mixed[0]
    constant, weight = terms[0], terms[1]
    for column in range(len(result)):
        factors[column] = constant + weight * first[column]
    for other in range(1, len(mixed)):
        levels, weight = mixed[other], terms[other + 1]
        for column in range(len(result)):
            factors[column] += weight * levels[column]
    for column in range(len(result)):
        level = own[column] * factors[column]
        level = level if level < cap else cap
        result[column] = level if level > 0 else 0.0


@inlined
def _total(levels: Array) -> float:
    """Four sums side by side: quicker than one, and the same on every processor."""
    first = second = third = fourth = 0.0
    for index in range(len(levels) // 4):
        first += levels[4 * index]
        second += levels[4 * index + 1]
        third += levels[4 * index + 2]
        fourth += levels[4 * index + 3]
    for index in range(len(levels) // 4 * 4, len(levels)):
        first += levels[index]
    return first + second + third + fourth


@Kernel
def _sweep(
    source: Array, target: Array, rows: tuple[int, int], settings: Settings, scratch: Array, totals: Array
) -> None:
    matrix, rates, cap = settings
    count, height, _ = source.shape
    mixed, spare = scratch[:count], scratch[count]
    for row in range(rows[0], rows[1]):
        for species in range(count):
            plane = source[species]
            _mix(plane[row - 1], plane[row], plane[(row + 1) % height], rates[species], spare, mixed[species])
        for species in range(count):
            _grow(mixed, species, matrix[species], cap, spare, target[species, row])
            totals[species, row] = _total(target[species, row])


class Landscape(World):
    def __init__(self, cells: Array) -> None:
        self._now, self._next = cells, np.empty_like(cells)

    @property
    def layers(self) -> Layers:
        return {"cells": self._now}

    def advance(self, settings: Any, seed: int, time: int, steps: int, threads: int) -> Array:
        count, height, width = self._now.shape
        parts = bands.split(height, self._now[:, 0].nbytes // 4, threads)
        scratch = np.empty((len(parts), count + 1, width + 2))
        row_totals, totals = np.empty((count, height)), np.empty((steps, count))

        def sweep(band: int) -> None:
            _sweep(self._now, self._next, parts[band], settings, scratch[band], row_totals)

        for step in range(steps):
            bands.together(sweep, len(parts))
            if row_totals.sum(axis=1, out=totals[step]).max() > RUNAWAY * height * width:
                return totals[:step]
            self._now, self._next = self._next, self._now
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
            "species", "", ("prey", "predator"), "Their names. Nudge to add or remove the last.", MOST_SPECIES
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
        return {"cells": np.array([level * (index == species) for index, level in enumerate(full)])[:, None]}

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
