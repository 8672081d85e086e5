"""The numbers that animals carry, as a history keeps their means.

They follow the populations in each row, after a checksum of their names. So a row that has none, or that is
from another rule, cannot be taken for one that has.
"""

import zlib
from collections.abc import Mapping

import numpy as np

from tui_ppca.engine.base import Array, CellArrays
from tui_ppca.models.lattice import Lattice

# A species of animal, and one of the numbers that it carries.
Trait = tuple[str, str]


def traits_of(lattice: Lattice) -> list[Trait]:
    return [(species, name) for species, names in lattice.traits.items() for name in names]


def mean_of(values: Array) -> float:
    """Return the mean of some finite numbers, without overflowing on the way. That of none is 0."""
    return float(np.sum(values / max(1, len(values))))


def _checksum(traits: list[Trait]) -> int:
    return 1 + zlib.crc32(repr(traits).encode())


def with_present_means(lattice: Lattice, populations: Array, arrays: CellArrays) -> Array:
    """Return populations followed by the means, as an engine gives them for one step."""
    tables = lattice.animals(arrays)
    means = [mean_of(tables[species][name]) for species, name in traits_of(lattice)]
    return np.append(populations, means)


def history_columns(lattice: Lattice, rows: Array, species: int) -> Array:
    """Return what a history keeps of an engine's rows, which begin with so many populations."""
    traits = traits_of(lattice)
    if not traits:
        return rows[:, :species]
    return np.insert(np.nan_to_num(rows), species, _checksum(traits), axis=1)


def column_count(lattice: Lattice, species: int) -> int:
    """Return how many columns `history_columns` gives, for a lattice with carried numbers."""
    return species + 1 + len(traits_of(lattice))


def mean_tracks(lattice: Lattice, rows: Array, species: tuple[str, ...]) -> Mapping[Trait, Array]:
    """Return rows of time and mean for each carried number, from a history's. NaN is for none or unknown."""
    traits = traits_of(lattice)
    is_known = rows[:, 1 + len(species)] == _checksum(traits)
    tracks = {}
    for column, trait in enumerate(traits, 2 + len(species)):
        has_animals = rows[:, 1 + species.index(trait[0])] > 0
        tracks[trait] = np.column_stack(
            [rows[:, 0], np.where(is_known & has_animals, rows[:, column], np.nan)]
        )
    return tracks
