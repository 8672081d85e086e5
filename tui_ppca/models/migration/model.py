"""What `migration` declares."""

import itertools
from dataclasses import replace
from typing import Any

import numpy as np

from tui_ppca.engine import splitmix
from tui_ppca.engine.world import Array, Layers, World
from tui_ppca.errors import InputError
from tui_ppca.models.migration.landscape import Landscape
from tui_ppca.models.migration.rule import MOST_SPECIES, RUNAWAY, Settings, settings
from tui_ppca.models.migration.theory import Matrix, eigenvalues, expected, fixed_point
from tui_ppca.models.model import Model, Size
from tui_ppca.models.parameters import Knob, Names, Number, Numbers, Params
from tui_ppca.models.parts import Extinction, MeanField, Painting, Shading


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


def _shading(params: Params) -> Shading:
    return Shading("channels", tuple(min(2 * level, params["cap"]) for level in _typical_levels(params)))


def _ink(params: Params, species: int | None) -> dict[str, Any]:
    full = _shading(params).full
    return {
        "cells": np.array([level * (index == species) for index, level in enumerate(full)])[:, None, None]
    }


def _advice(species: int) -> str:
    return f"raise its growth factor (matrix.{species}.0), or weaken what holds it down"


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
    painting = Painting(_shading, _ink)
    meanfield = MeanField(("simple", "mixed"), expected, settings)
    extinction = Extinction(_advice)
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
        return settings(params)

    def field(self, cells: Array, params: Params, species: int) -> Array:
        return np.asarray(cells[species])

    def census(self, cells: Array, params: Params) -> Array:
        return np.asarray(cells.sum(axis=(1, 2)))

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
