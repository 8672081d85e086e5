"""The rule of `migration`, phase by phase: spread, then grow."""

from typing import NamedTuple

import numpy as np

from tui_ppca.engine.base import Array
from tui_ppca.engine.reals import Reals
from tui_ppca.models.parameters import Params

MOST_SPECIES = 8
# A run has blown up when a mean level passes this. The next step could not yet overflow.
RUNAWAY = 1e100

# Where a species' terms are. The effects of each species on it come last.
STAY, COME, CAP, GROWTH, EFFECTS = range(5)


class MigrationSettings(NamedTuple):
    matrix: Array
    # [species, term]
    terms: Array
    cap: float


def settings(params: Params) -> MigrationSettings:
    matrix, rates, cap = np.array(params["matrix"]), np.array(params["rates"]), params["cap"]
    return MigrationSettings(
        matrix, np.column_stack([1 - rates, rates / 9, np.full(len(rates), cap), matrix]), cap
    )


def spread(level: Reals, square: Reals, terms: list[Reals]) -> Reals:
    """A level moves toward the mean of its 3×3 square, of which this is the sum."""
    return terms[STAY] * level + terms[COME] * square


def grow(own: Reals, levels: list[Reals], terms: list[Reals]) -> Reals:
    """A level is multiplied by a factor that all the cell's levels bear on."""
    effects = (effect * level for effect, level in zip(terms[EFFECTS:], levels, strict=True))
    return (own * sum(effects, terms[GROWTH])).clipped(terms[CAP])
