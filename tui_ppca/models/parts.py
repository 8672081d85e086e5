"""What a model has beside its rule: words, colours and a brush, mean-field theories, and ways to end."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

from tui_ppca.engine.base import Array
from tui_ppca.models.parameters import Params
from tui_ppca.values import Colour

# `expected(here, ahead, coefficients, result)`: the densities one step on, when cells are independent.
# `ahead` holds the densities of the next layer, or `here` again where there is only one.
MeanFieldMap = Callable[[Array, Array, Any, Array], None]


@dataclass(frozen=True)
class About:
    """A model in words."""

    summary: str
    source: str
    account: str
    # What follows from the parameters, for the panel and `ppca info`.
    facts: Callable[[Params], list[str]] = lambda params: []
    # What is amiss with parameters that are valid all the same.
    caution: Callable[[Params], str] = lambda params: ""


@dataclass(frozen=True)
class Shading:
    """How cells become colours.

    That is a colour for each state, a ramp up to `full[0]`, or a channel for each species that is brightest
    at `full[species]`. Without `full`, the channels scale to the levels that there are.
    """

    kind: Literal["states", "ramp", "channels"]
    full: tuple[float, ...] = ()
    # Then these are the plane of each species and of each hidden level, and the names of the hidden ones.
    planes: tuple[int, ...] = ()
    hidden: tuple[str, ...] = ()
    # So many of the last species are animals, which are drawn over the levels.
    animals: int = 0


def state_ink(params: Params, species: int | None, cells: Array) -> dict[str, Any]:
    """Return what the brush paints where a cell's state is its species' number."""
    return {"cells": 0 if species is None else species + 1}


@dataclass(frozen=True)
class Painting:
    """How a model's cells are shown and painted."""

    shading: Callable[[Params], Shading] = lambda params: Shading("states")
    # What the brush puts in each array, for a species' index or for an empty cell, given the present cells.
    # It leaves a plane as it is where that has NaN.
    ink: Callable[[Params, int | None, Array], dict[str, Any]] = state_ink
    # The colours that it suggests, by the name of a species or of the background.
    colours: Mapping[str, Colour] = field(default_factory=dict)
    # The maps that its rules read, which are shaded under the cells.
    ground: tuple[str, ...] = ()


@dataclass(frozen=True)
class MeanField:
    """The theories that a model has."""

    theories: tuple[str, ...] = ("mixed",)
    # None where `simple` is derived from a model file's rules, or does not exist.
    expected: MeanFieldMap | None = None
    # The parameters in the form that `expected` takes.
    coefficients: Callable[[Params], Any] = lambda params: None
    # Whether `simple` and `pair` are derived from a table of reactions.
    derived: bool = False
    # Whether `simple` is the lines of a file with levels, on one cell.
    on_one_cell: bool = False
    # Whether the theories follow each diagonal of the lattice.
    layered: bool = False
    # Why `simple` is not among them, where that depends on a file.
    no_simple: str = ""
    # Why `pair` is not among them, if it is not.
    no_pair: str = "its rule is not written as reactions between a cell and its neighbours"


_HAS_MAPS = "its maps make cells differ from each other"
ONLY_MIXED_WITH_MAPS = MeanField(("mixed",), no_simple=_HAS_MAPS, no_pair=_HAS_MAPS)

GENERAL_ADVICE = "change the parameters or the start, or use a larger lattice"


def absent_species(params: Params, densities: Array) -> set[int]:
    """Return the species that have no members. They are lost in a model where only like begets like."""
    return {species for species, density in enumerate(densities) if density == 0}


@dataclass(frozen=True)
class Extinction:
    """The ways in which a model's runs can end. Most are told from the parameters and the densities."""

    # What to try when the species with this index has died out.
    advice: Callable[[Params, int], str] = lambda params, species: GENERAL_ADVICE
    # Whether the populations can never change again.
    absorbed: Callable[[Params, Array], bool] = lambda params, densities: not densities.any()
    # The species that have died out: they are absent, and nothing that is left can ever make them.
    lost: Callable[[Params, Array], set[int]] = absent_species
    # The species that are sure to die out.
    doomed: Callable[[Params, Array], set[int]] = lambda params, densities: set()


def remedies(*by_species: str) -> Callable[[Params, int], str]:
    """Return the advice that gives each species its own text."""
    return lambda params, species: by_species[species]


def empty_or_full_of_prey(params: Params, densities: Array) -> bool:
    """Return whether the lattice is in one of the two absorbing states of a plain predator-prey rule."""
    return bool(densities[0] == 1) or not densities.any()
