"""The hodgepodge machine."""

from typing import Any, NamedTuple

import numpy as np

from tui_ppca.engine import splitmix
from tui_ppca.engine.base import Array, CellArrays, Engine
from tui_ppca.engine.draws import Draws
from tui_ppca.engine.lanes import Lanes, minimum, where
from tui_ppca.engine.lookups import byte_table, look_up
from tui_ppca.engine.memory import Setting, Window
from tui_ppca.engine.row_kernel import Rule
from tui_ppca.engine.synchronous import SynchronousEngine
from tui_ppca.models.discrete import DiscreteLattice
from tui_ppca.models.lattice import Size
from tui_ppca.models.model import Model
from tui_ppca.models.parameter_set import ParameterSet
from tui_ppca.models.parameters import Params, Share, Whole
from tui_ppca.models.parts import About, Extinction, Painting, Shading


class HodgepodgeSettings(NamedTuple):
    """Holds the parameters in the form that the kernel reads."""

    n: Setting
    k1: Setting
    # ⌊B / k2⌋, by the number B of ill neighbours.
    from_ill: Setting
    g: Setting
    wrap: Setting = True


def _update(cells: Window, draws: Draws, settings: HodgepodgeSettings) -> Lanes:
    """Return the cells' next levels.

    A and B count the infected and the ill among the eight neighbours, and S sums the levels of the 3×3
    square:

        healthy, at level 0:  min(n, ⌊A / k1⌋ + ⌊B / k2⌋)
        infected:             min(n, ⌊S / (A + 1)⌋ + g)
        ill, at level n:      0
    """
    cell = cells[0, 0]
    around = [cells[down, right] for down in (-1, 0, 1) for right in (-1, 0, 1) if down or right]
    total = sum(around, cell.widened())
    ill = sum((other == settings.n for other in around), cells.zeros())
    infected = sum((other > 0 for other in around), cells.zeros()) - ill
    # One division serves both cases.
    is_healthy = cell == 0
    quotient = where(is_healthy, infected, total) // where(is_healthy, settings.k1, infected + 1)
    level = quotient + where(is_healthy, look_up(settings.from_ill, ill), settings.g)
    return where(cell == settings.n, 0, minimum(level, settings.n).narrowed())


def _species_of(cells: Lanes, settings: HodgepodgeSettings) -> Lanes:
    """Return 0 for the healthy, 1 for the infected and 2 for the ill."""
    return where(cells == settings.n, 2, cells > 0)


def _ink(params: Params, species: int | None, cells: Array) -> dict[str, Any]:
    """Return the level that the brush paints for the infected or the ill, or else that of the healthy."""
    if species is None:
        return {"cells": 0}
    levels = (params["n"] // 2, params["n"])
    return {"cells": levels[species]}


RULE = Rule((_update,), HodgepodgeSettings, species_of=_species_of)


class _InfectionLattice(DiscreteLattice):
    """Holds a level of infection in each cell, and counts the infected and the ill as two species."""

    def top_state(self, params: Params) -> int:
        return int(params["n"])

    def describe_states(self, params: Params) -> str:
        return f"0 (healthy) to n = {params['n']} (ill)"

    def start(self, params: Params, size: Size, seed: int) -> CellArrays:
        cells = super().start(params, size, seed)["cells"]
        flat = cells.reshape(-1)
        ill = params["n"]
        for part, draws in splitmix.uniform(seed, 0, splitmix.HIDDEN_PHASE, flat.size):
            infected = 1 + (draws * (ill - 1)).astype(int)
            flat[part] = np.choose(flat[part], [0, infected, ill])
        return {"cells": cells}

    def adapt(
        self, arrays: CellArrays, before: Params, params: Params, seed: int, time: int
    ) -> CellArrays | None:
        if params["n"] == before["n"]:
            return None
        return {"cells": np.minimum(arrays["cells"], params["n"])}

    def field(self, cells: Array, params: Params, species: int) -> Array:
        if species == 0:
            return np.asarray((cells > 0) & (cells != params["n"]))
        return np.asarray(cells == params["n"])


def _lost(params: Params, densities: Array) -> set[int]:
    """Return both species once all cells are healthy. Until then, each can give rise to the other."""
    return set() if densities.any() else {0, 1}


class Hodgepodge(Model):
    """Declares `hodgepodge`, in which an infection deepens and then clears."""

    name = "hodgepodge"
    about = About(
        "An infection that deepens, then clears; it curls into spirals.",
        "Dewdney 1988; Dong et al., Fig. 3",
        "Levels run from 0, healthy, to n, ill; those between are infected. A and B count the infected and "
        "the ill among a cell's eight neighbours, and S sums the levels of its 3×3 square. A healthy cell "
        "becomes A/k1 + B/k2 and an infected one S/(A+1) + g, each quotient rounded down and the result "
        "capped at n. An ill cell becomes healthy. Edges wrap.",
    )
    lattice = _InfectionLattice(name, "healthy", "infected", "ill")
    painting = Painting(lambda params: Shading("ramp", (params["n"],)), _ink)
    extinction = Extinction(lambda params, species: "lower k1 or k2, or use a larger lattice", lost=_lost)
    parameters = ParameterSet(
        name,
        Whole("n", "ill at", 200, "The level at which a cell is ill.", 2, 255, 5),
        Whole("k1", "infected", 2, "Infected neighbours needed for each level a healthy cell gains.", 1, 9),
        Whole("k2", "ill", 3, "Ill neighbours needed for each level a healthy cell gains.", 1, 9),
        Whole("g", "growth", 70, "Levels an infected cell gains at each step.", 0, 255, 5),
        Share("start_infected", "", 0.99, "Share of cells that start infected, at uniform levels."),
        Share("start_ill", "", 0.005, "Share of cells that start ill."),
    )

    def settings(self, params: Params) -> HodgepodgeSettings:
        from_ill = byte_table(np.arange(9) // params["k2"])
        return HodgepodgeSettings(params["n"], params["k1"], from_ill, params["g"])

    def engine(self, arrays: CellArrays) -> Engine:
        return SynchronousEngine(RULE, arrays["cells"])
