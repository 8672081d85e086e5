"""What `migration` declares."""

from typing import Any

import numpy as np

from tui_ppca.engine.base import CellArrays, Engine
from tui_ppca.models.migration.engine import MigrationEngine
from tui_ppca.models.migration.lattice import LevelLattice, typical_levels
from tui_ppca.models.migration.parameters import MatrixParameters
from tui_ppca.models.migration.rule import MOST_SPECIES, MigrationSettings, settings
from tui_ppca.models.migration.theory import eigenvalues, expected, fixed_point
from tui_ppca.models.model import Model
from tui_ppca.models.parameters import Names, Number, Numbers, Params
from tui_ppca.models.parts import About, Extinction, MeanField, Painting, Shading


def _shading(params: Params) -> Shading:
    """Return a colour channel for each species, which is full at twice its typical level."""
    return Shading("channels", tuple(min(2 * level, params["cap"]) for level in typical_levels(params)))


def _ink(params: Params, species: int | None) -> dict[str, Any]:
    """Return the levels that the brush paints: one species at full colour, and none of the others."""
    full = _shading(params).full
    levels = np.zeros((len(full), 1, 1))
    if species is not None:
        levels[species] = full[species]
    return {"cells": levels}


def _advice(species: int) -> str:
    return f"raise its growth factor (matrix.{species}.0), or weaken what holds it down"


def _facts(params: Params) -> list[str]:
    """Return lines on the fixed point and its stability."""
    point = fixed_point(params["matrix"])
    if point is None:
        return ["no positive fixed point"]
    levels = ", ".join(f"{level:.7g}" for level in point)
    sizes = ", ".join(f"{abs(value):.6g}" for value in eigenvalues(params["matrix"], point))
    return [f"fixed point {levels}", f"eigenvalue sizes {sizes}"]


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
    lattice = LevelLattice()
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
