"""What `pursuit` declares."""

import functools
from typing import Any

import numpy as np

from tui_ppca.engine.base import Array, CellArrays, Engine
from tui_ppca.engine.dice import odds
from tui_ppca.engine.synchronous import SynchronousEngine
from tui_ppca.models.discrete import PREDATOR, PREDATOR2, DiscreteLattice
from tui_ppca.models.model import Model
from tui_ppca.models.parameter_set import ParameterSet
from tui_ppca.models.parameters import Choice, Number, Params, Share, Whole
from tui_ppca.models.parts import About, Extinction, MeanField, remedies
from tui_ppca.models.pursuit.rule import FARTHEST_SIGHT, RULE, PursuitSettings
from tui_ppca.models.pursuit.theory import coefficients, expected


def _two_kinds(params: Params) -> bool:
    return bool(params["predators"] == 2)


# A ramp asks for the settings at every step, and moves only one or two of their probabilities.
_odds = functools.lru_cache(16)(odds)


@functools.lru_cache(16)
def _by_neighbours(probability: float) -> Array:
    """Return the odds that at least one neighbour succeeds, for none to four of them."""
    return odds(*(1 - (1 - probability) ** count for count in range(5)))


def _absorbed(params: Params, densities: Array) -> bool:
    """Return whether the lattice is empty, or full of prey that crowding cannot kill."""
    stays_full = densities[0] == 1 and params["crowding"] == "off"
    return bool(stays_full or not densities.any())


class _PursuitLattice(DiscreteLattice):
    """Holds prey, and one or two kinds of predator."""

    def species(self, params: Params) -> tuple[str, ...]:
        return super().species(params)[: 1 + params["predators"]]

    def implied_by(self, cells: Array) -> dict[str, Any]:
        return {"predators": 2} if cells.max() >= PREDATOR2 else {}

    def adapt(
        self, arrays: CellArrays, before: Params, params: Params, seed: int, time: int
    ) -> CellArrays | None:
        """Turn the second kind of predator into the first, when only one kind is left."""
        if params["predators"] >= before["predators"]:
            return None
        return {"cells": np.minimum(arrays["cells"], PREDATOR)}


class Pursuit(Model):
    """Declares `pursuit`, in which predators chase and prey flee."""

    name = "pursuit"
    about = About(
        "Predators chase and prey flee, with attack, birth and movement.",
        "Cattaneo, Dennunzio and Farina 2006, and the two-predator notes",
        "A step has three phases. Attack: each adjacent predator kills a prey with probability dp, and each "
        "adjacent prey feeds a predator with the same; crowding may then kill too. Reproduction: predators "
        "die with probability dh, each adjacent prey seeds an empty cell that is clear of predators with "
        "probability bp, and each adjacent fed predator seeds a kill with probability bh. Movement: within "
        "radius r, prey head for the quadrant with the fewest predators and predators for the one with the "
        "most prey, one step into an empty cell. Edges wrap.",
    )
    lattice = _PursuitLattice(name, "empty", "prey", "predator", "predator2")
    extinction = Extinction(
        remedies("lower dp or start_predator, or raise bp", "raise bh or lower dh", "raise bh2 or lower dh2"),
        _absorbed,
    )
    meanfield = MeanField(("simple", "mixed"), expected, coefficients)
    parameters = ParameterSet(
        name,
        Number("bp", "prey birth", 0.6, "Chance that a prey seeds an adjacent empty cell."),
        Number("dp", "catch", 0.7, "Chance that a predator catches an adjacent prey."),
        Number("bh", "pred. birth", 0.3, "Chance that a fed predator seeds an adjacent kill."),
        Number("dh", "pred. death", 0.2, "Chance that a predator dies."),
        Whole("r", "sight", 2, "How far animals see, and how far crowding counts.", 1, FARTHEST_SIGHT),
        Choice(
            "crowding",
            "",
            "off",
            "How the death of crowded prey grows with bp.",
            ("off", "cosine", "exponential"),
        ),
        Choice("reading", "", "paper", "Which source to follow where the two differ.", ("paper", "notes")),
        Whole("predators", "", 1, "Kinds of predator. Restart or paint to bring the second in.", 1, 2),
        Number("dp2", "catch", 0.7, "dp of the second kind.", applies=_two_kinds),
        Number("bh2", "birth", 0.3, "bh of the second kind.", applies=_two_kinds),
        Number("dh2", "death", 0.2, "dh of the second kind.", applies=_two_kinds),
        Choice(
            "contest",
            "",
            "random",
            "Who gets a kill that both kinds seed.",
            ("random", "first"),
            applies=_two_kinds,
        ),
        Share.of("prey", 0.3),
        Share.of("predator", 0.1),
        Share.of("predator2", 0.05, applies=_two_kinds),
    )

    def settings(self, params: Params) -> PursuitSettings:
        chances = coefficients(params)
        return PursuitSettings(
            catch=_by_neighbours(chances.dp),
            catch2=_by_neighbours(chances.dp2),
            birth=_by_neighbours(chances.bp),
            cub=_by_neighbours(chances.bh),
            cub2=_by_neighbours(chances.bh2),
            death=_odds(chances.dh),
            death2=_odds(chances.dh2),
            crowding=_odds(chances.crowding),
            first_wins=_odds(chances.first_wins),
            radius=params["r"],
            has_crowding=chances.crowding > 0,
            two_kinds=_two_kinds(params),
            notes=chances.notes,
        )

    def engine(self, arrays: CellArrays) -> Engine:
        return SynchronousEngine(RULE, arrays["cells"])
