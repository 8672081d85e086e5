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
    """Holds the parameters as arrays."""

    matrix: Array
    # [species, term]
    terms: Array
    cap: float


def settings(params: Params) -> MigrationSettings:
    """Return the parameters in the form that the kernel and the theory read."""
    matrix = np.array(params["matrix"])
    rates = np.array(params["rates"])
    caps = np.full(len(rates), params["cap"])
    terms = np.column_stack([1 - rates, rates / 9, caps, matrix])
    return MigrationSettings(matrix, terms, params["cap"])


def spread(level: Reals, square: Reals, terms: list[Reals]) -> Reals:
    """Return a level moved toward the mean of its 3×3 square, given that square's sum."""
    return terms[STAY] * level + terms[COME] * square


def grow(own: Reals, levels: list[Reals], terms: list[Reals]) -> Reals:
    """Return a level times a factor that all the cell's levels bear on."""
    effects = (effect * level for effect, level in zip(terms[EFFECTS:], levels, strict=True))
    factor = sum(effects, terms[GROWTH])
    return (own * factor).clipped(terms[CAP])
