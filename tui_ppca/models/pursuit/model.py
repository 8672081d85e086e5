"""The model `pursuit`, and its rule, phase by phase: attack, reproduce, then move in three parts.

A kill is the cell of a prey that was caught in this step.
"""

import functools
from typing import Any, NamedTuple

import numpy as np

from tui_ppca.engine.base import Array, CellArrays, Engine
from tui_ppca.engine.control import repeat, when
from tui_ppca.engine.draws import Draws, probability_table
from tui_ppca.engine.lanes import Lanes, Operand, Variable, full, maximum, where
from tui_ppca.engine.memory import Setting, Window
from tui_ppca.engine.row_kernel import Rule
from tui_ppca.engine.synchronous import SynchronousEngine
from tui_ppca.models.discrete import EMPTY, PREDATOR, PREDATOR2, PREY, DiscreteLattice
from tui_ppca.models.model import Model
from tui_ppca.models.parameter_set import ParameterSet
from tui_ppca.models.parameters import Choice, Number, Params, Share, Whole
from tui_ppca.models.parts import About, Extinction, MeanField, remedies
from tui_ppca.models.pursuit.theory import coefficients, expected

FARTHEST_SIGHT = 3

# Between phases a cell keeps its state in its two low bits, and a flag or a heading above them. Both kinds of
# predator have the bit of PREDATOR.
STATE = 3
FED = KILL = 4
NORTH, SOUTH, WEST, EAST = 4, 8, 12, 16
HEADING = 28
SIDES = {NORTH: (-1, 0), SOUTH: (1, 0), WEST: (0, -1), EAST: (0, 1)}
OPPOSITE = {NORTH: SOUTH, SOUTH: NORTH, WEST: EAST, EAST: WEST}


class PursuitSettings(NamedTuple):
    """Holds the parameters in the form that the kernel reads."""

    # Probabilities, by how many of the four neighbours take part. A 2 marks the second predator's.
    catch: Setting
    catch2: Setting
    prey_birth: Setting
    predator_birth: Setting
    predator_birth2: Setting
    # Single probabilities.
    death: Setting
    death2: Setting
    crowding: Setting
    first_wins: Setting
    # Numbers.
    radius: Setting
    has_crowding: Setting
    two_kinds: Setting
    notes: Setting
    wrap: Setting = True


def _adjacent(cells: Window, state: Operand, bits: Operand = 255) -> Lanes:
    """Return how many of the four adjacent cells are in this state, going by these bits."""
    return sum(((cells[side] & bits) == state for side in SIDES.values()), cells.zeros())


def attack(cells: Window, draws: Draws, settings: PursuitSettings) -> Lanes:
    """Turn the prey that are caught into kills, and mark the predators that catch as fed.

    A prey beside k predators is caught, and a predator beside k prey is fed, with probability 1 − (1 − dp)ᵏ.
    """
    cell = cells[0, 0]
    is_prey = cell == PREY
    opponents = Variable(_adjacent(cells, where(is_prey, PREDATOR, PREY)))
    is_hit = Variable((is_prey | (cell == PREDATOR)) & draws.bernoulli(settings.catch, opponents))
    with when(settings.two_kinds):
        opponents2 = _adjacent(cells, where(is_prey, PREDATOR2, PREY))
        is_hit |= (is_prey | (cell == PREDATOR2)) & draws[1].bernoulli(settings.catch2, opponents2)
        opponents += opponents2
    after = Variable(where(is_hit, where(is_prey, KILL, cell | FED), cell))
    with when(settings.has_crowding):
        crowded = (after == PREY) & _is_crowded_out(cells, draws[2], opponents > 0, settings)
        after[crowded] = where(settings.notes != 0, KILL, EMPTY)
    return after


def _is_crowded_out(cells: Window, draws: Draws, attacked: Lanes, settings: PursuitSettings) -> Lanes:
    """Return where a prey dies of crowding, which has probability f·m / (2r + 1)².

    f is `Coefficients.crowding`, and m counts the prey in the square of radius r, with the cell itself. In
    the paper's reading, a prey is spared if that square holds a predator and none is adjacent.
    """
    prey = Variable(cells.zeros())
    predators = Variable(cells.zeros())
    side = 2 * settings.radius + 1
    for row in repeat(side):
        for column in repeat(side):
            other = cells[row - settings.radius, column - settings.radius]
            prey += other == PREY
            predators |= other & PREDATOR
    # The two factors are drawn as independent events.
    dies = draws.bernoulli(settings.crowding) & (draws[1].integer_below(full(side * side)) < prey)
    threatened: Lanes = attacked | (predators == 0) | (settings.notes != 0)
    return dies & threatened


def reproduce(cells: Window, draws: Draws, settings: PursuitSettings) -> Lanes:
    """Let prey seed empty cells, fed predators seed kills, and predators die. No cell needs a draw twice.

    An empty cell beside k prey and no predator gains a prey with probability 1 − (1 − bp)ᵏ. A kill beside k
    fed predators gains a predator with probability 1 − (1 − bh)ᵏ. A predator dies with probability dh.
    """
    cell = cells[0, 0]
    state = cell & STATE
    after = Variable(state)
    # In the notes, a fed predator keeps no prey away.
    blockers = _adjacent(cells, PREDATOR, where(settings.notes != 0, PREDATOR | FED, PREDATOR))
    is_free = (cell == EMPTY) & (blockers == 0)
    after[is_free & draws.bernoulli(settings.prey_birth, _adjacent(cells, PREY))] = PREY
    after[(state == PREDATOR) & draws.bernoulli(settings.death)] = EMPTY
    predator_birth = (cell == KILL) & draws.bernoulli(
        settings.predator_birth, _adjacent(cells, PREDATOR | FED)
    )
    after[predator_birth] = PREDATOR
    with when(settings.two_kinds):
        after[(state == PREDATOR2) & draws[1].bernoulli(settings.death2)] = EMPTY
        predator_birth2 = (cell == KILL) & draws[1].bernoulli(
            settings.predator_birth2, _adjacent(cells, PREDATOR2 | FED)
        )
        first_wins = predator_birth & draws[2].bernoulli(settings.first_wins)
        after[predator_birth2 & ~first_wins] = PREDATOR2
    return after


def _one_of(draws: Draws, north: Lanes, south: Lanes, west: Lanes, east: Lanes) -> Lanes:
    """Return a uniform choice among the headings on offer, or 0 if there is none."""
    count = north + south + west + east
    choice = draws.integer_below(count)
    heading = where(choice < north + south + west, where(choice < north + south, SOUTH, WEST), EAST)
    return where(count == 0, 0, where(choice < north, NORTH, heading))


def aim(cells: Window, draws: Draws, settings: PursuitSettings) -> Lanes:
    """Head prey for the quadrant with the fewest predators, and predators for that with the most prey."""
    cell = cells[0, 0]
    is_prey = cell == PREY
    bits = where(is_prey, PREDATOR, STATE)
    opponent = where(is_prey, PREDATOR, PREY)
    seen = [Variable(cells.zeros()) for _ in SIDES]
    for ring in range(1, FARTHEST_SIGHT + 1):
        with when(settings.radius >= ring):
            for opponents, (down, right) in zip(seen, SIDES.values(), strict=True):
                for aside in range(-ring, ring + 1):
                    other = cells[ring * down + aside * right, ring * right + aside * down]
                    opponents += (other & bits) == opponent
    # Flipping a prey's counts turns its fewest into the most.
    north, south, west, east = (opponents ^ where(is_prey, 255, 0) for opponents in seen)
    best = maximum(maximum(north, south), maximum(west, east))
    heading = _one_of(draws, north == best, south == best, west == best, east == best)
    sees_opponent = (seen[0] | seen[1] | seen[2] | seen[3]) > 0
    return where((cell != EMPTY) & sees_opponent, cell | heading, cell)


def admit(cells: Window, draws: Draws, settings: PursuitSettings) -> Lanes:
    """Mark each empty cell with the side from which it lets one of its claimants in."""
    claims = ((cells[offset] & HEADING) == OPPOSITE[side] for side, offset in SIDES.items())
    return where(cells[0, 0] == EMPTY, _one_of(draws, *claims), cells[0, 0])


def move(cells: Window, draws: Draws, settings: PursuitSettings) -> Lanes:
    """Move the animals that were admitted. An empty cell holds only the side that it admits from."""
    after = Variable(cells[0, 0])
    for side, offset in SIDES.items():
        after[cells[offset] == OPPOSITE[side]] = EMPTY
        after[cells[0, 0] == side] = cells[offset]
    return after & STATE


RULE = Rule((attack, reproduce, aim, admit, move), PursuitSettings, reach=FARTHEST_SIGHT, species=3)


def _two_kinds(params: Params) -> bool:
    return bool(params["predators"] == 2)


# A ramp asks for the settings at every step, and moves only one or two of their probabilities.
_cached_table = functools.lru_cache(16)(probability_table)


@functools.lru_cache(16)
def _by_neighbours(probability: float) -> Array:
    """Return the table of 1 − (1 − p)ᵏ, the probability that any of k = 0 to 4 neighbours succeeds."""
    return probability_table(*(1 - (1 - probability) ** count for count in range(5)))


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
            prey_birth=_by_neighbours(chances.bp),
            predator_birth=_by_neighbours(chances.bh),
            predator_birth2=_by_neighbours(chances.bh2),
            death=_cached_table(chances.dh),
            death2=_cached_table(chances.dh2),
            crowding=_cached_table(chances.crowding),
            first_wins=_cached_table(chances.first_wins),
            radius=params["r"],
            has_crowding=chances.crowding > 0,
            two_kinds=_two_kinds(params),
            notes=chances.notes,
        )

    def engine(self, arrays: CellArrays) -> Engine:
        return SynchronousEngine(RULE, arrays["cells"])
