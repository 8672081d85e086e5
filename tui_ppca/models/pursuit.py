import math
from typing import Any, NamedTuple

import numpy as np

from tui_ppca.engine.dice import Dice, Odds, again, chance, odds, pick
from tui_ppca.engine.jit import inlined
from tui_ppca.engine.lanes import Lanes, Mask, Window, where
from tui_ppca.engine.synchronous import Rule
from tui_ppca.engine.world import Array, Layers
from tui_ppca.models.discrete import (
    EMPTY,
    PREDATOR,
    PREDATOR2,
    PREY,
    DiscreteModel,
    among_four,
    start_density,
)
from tui_ppca.models.parameters import Choice, Number, Params, Whole

# Between phases a cell keeps its state in its two low bits, and a remark above them.
STATE = 3
FED = KILL = 4
NORTH, SOUTH, WEST, EAST = 4, 8, 12, 16
HEADING = 28


class Settings(NamedTuple):
    catch: Odds
    catch2: Odds
    # Never; birth by 1 to 4 prey; birth by 1 to 4 fed predators; death.
    turnover: Odds
    # Never; birth by 1 to 4 fed predators of the second kind; their death.
    turnover2: Odds
    crowding: Odds
    first_wins: Odds
    radius: int
    two_kinds: bool
    notes: bool
    wrap: int = 1


@inlined
def _crowded_out(cells: Window, dice: Dice, attacked: Mask, settings: Settings) -> Mask:
    prey = predators = zero = cells[0, 0] & 0
    for down in range(-settings.radius, settings.radius + 1):
        for aside in range(-settings.radius, settings.radius + 1):
            prey += cells[down, aside] == PREY
            predators |= cells[down, aside] & PREDATOR
    # f·m/area, as two independent chances.
    dies = chance(dice, settings.crowding, zero) & (
        pick(again(dice), zero + (2 * settings.radius + 1) ** 2) < prey
    )
    return dies & (attacked | (predators == 0) | settings.notes)


@inlined
def _attack(cells: Window, dice: Dice, settings: Settings) -> Lanes:
    cell = cells[0, 0]
    is_prey = cell == PREY
    foes = among_four(cells, where(is_prey, PREDATOR, PREY))
    struck = chance(dice, settings.catch, foes) & (is_prey | (cell == PREDATOR))
    if settings.two_kinds:
        foes2 = among_four(cells, where(is_prey, PREDATOR2, PREY))
        struck |= chance(again(dice), settings.catch2, foes2) & (is_prey | (cell == PREDATOR2))
        foes += foes2
    after = where(struck, where(is_prey, KILL, cell | FED), cell)
    if settings.crowding[0]:
        crowded = (after == PREY) & _crowded_out(cells, again(again(dice)), foes > 0, settings)
        after = where(crowded, KILL if settings.notes else EMPTY, after)
    return after


@inlined
def _is_blocker(cell: Lanes, settings: Settings) -> Mask:
    return cell & (PREDATOR | FED if settings.notes else PREDATOR) == PREDATOR


@inlined
def _reproduce(cells: Window, dice: Dice, settings: Settings) -> Lanes:
    cell = cells[0, 0]
    state, is_kill = cell & STATE, cell == KILL
    blocked = _is_blocker(cells[-1, 0], settings) | _is_blocker(cells[1, 0], settings)
    blocked |= _is_blocker(cells[0, -1], settings) | _is_blocker(cells[0, 1], settings)
    parents = among_four(cells, where(is_kill, PREDATOR | FED, PREY))
    case = where(is_kill & (parents > 0), parents + 4, where((cell == EMPTY) & ~blocked, parents, 0))
    happens = chance(dice, settings.turnover, where(state == PREDATOR, 9, case))
    after = where(happens, where(is_kill, PREDATOR, where(cell == EMPTY, PREY, EMPTY)), state)
    if settings.two_kinds:
        case = where(is_kill, among_four(cells, PREDATOR2 | FED), where(state == PREDATOR2, 5, 0))
        beaten = happens & chance(again(again(dice)), settings.first_wins, cell & 0)
        after = where(
            chance(again(dice), settings.turnover2, case) & ~beaten, where(is_kill, PREDATOR2, EMPTY), after
        )
    return after


@inlined
def _one_of(dice: Dice, north: Mask, south: Mask, west: Mask, east: Mask) -> Lanes:
    """A uniform choice among the headings on offer, or 0 if there is none."""
    count = north + south + west + east
    choice = pick(dice, count)
    heading = where(choice < north + south + west, where(choice < north + south, SOUTH, WEST), EAST)
    return where(count == 0, 0, where(choice < north, NORTH, heading))


@inlined
def _add_ring(cells: Window, ring: int, is_prey: Mask, seen: tuple[Lanes, ...]) -> tuple[Lanes, ...]:
    """Count the foes at this distance into the four quadrants."""
    north, south, west, east = seen
    mask, foe = where(is_prey, PREDATOR, STATE), where(is_prey, PREDATOR, PREY)
    for aside in range(-ring, ring + 1):
        north += cells[-ring, aside] & mask == foe
        south += cells[ring, aside] & mask == foe
        west += cells[aside, -ring] & mask == foe
        east += cells[aside, ring] & mask == foe
    return north, south, west, east


@inlined
def _aim(cells: Window, dice: Dice, settings: Settings) -> Lanes:
    cell = cells[0, 0]
    is_prey = cell == PREY
    seen = _add_ring(cells, 1, is_prey, (cell & 0, cell & 0, cell & 0, cell & 0))
    if settings.radius >= 2:
        seen = _add_ring(cells, 2, is_prey, seen)
    if settings.radius >= 3:
        seen = _add_ring(cells, 3, is_prey, seen)
    # Flipping a prey's counts turns its fewest into the most.
    flip = where(is_prey, 255, 0)
    north, south, west, east = seen[0] ^ flip, seen[1] ^ flip, seen[2] ^ flip, seen[3] ^ flip
    upright, level = where(north > south, north, south), where(west > east, west, east)
    best = where(upright > level, upright, level)
    heading = _one_of(dice, north == best, south == best, west == best, east == best)
    return where((cell != EMPTY) & (seen[0] | seen[1] | seen[2] | seen[3] > 0), cell | heading, cell)


@inlined
def _admit(cells: Window, dice: Dice) -> Lanes:
    """Each empty cell notes the side from which it lets a claimant in."""
    cell = cells[0, 0]
    north, south = cells[-1, 0] & HEADING == SOUTH, cells[1, 0] & HEADING == NORTH
    west, east = cells[0, -1] & HEADING == EAST, cells[0, 1] & HEADING == WEST
    return where(cell == EMPTY, _one_of(dice, north, south, west, east), cell)


@inlined
def _move(cells: Window) -> Lanes:
    cell, north, south, west, east = cells[0, 0], cells[-1, 0], cells[1, 0], cells[0, -1], cells[0, 1]
    # An empty cell equals the bare heading it admits from, and only that neighbour is heading for it.
    leaves = (north == SOUTH) | (south == NORTH) | (west == EAST) | (east == WEST)
    comer = where(cell == NORTH, north, where(cell == SOUTH, south, where(cell == WEST, west, east)))
    return where((cell & STATE == EMPTY) & (cell != EMPTY), comer, where(leaves, EMPTY, cell)) & STATE


@inlined
def _update(cells: Window, dice: Dice, phase: int, settings: Settings) -> Lanes:
    if phase == 0:
        return _attack(cells, dice, settings)
    if phase == 1:
        return _reproduce(cells, dice, settings)
    if phase == 2:
        return _aim(cells, dice, settings)
    if phase == 3:
        return _admit(cells, dice)
    return _move(cells)


class Coefficients(NamedTuple):
    bp: float
    dp: float
    bh: float
    dh: float
    dp2: float
    bh2: float
    dh2: float
    crowding: float
    first_wins: float
    side: int
    notes: bool


@inlined
def _neighbour_lives(
    x: float, y: float, escapes: float, known_prey: float, calm: bool, c: Coefficients
) -> float:
    """The chance that a prey next to a cell with no predator is still there after the attack.

    `known_prey` are in its square for sure. `calm` says that the cell's own square holds no predator.
    """
    area = c.side**2
    thinned = x / (1 - y) if y < 1 else 0.0
    crowd = c.crowding * (known_prey + (area - 5) * x) / area
    calm_crowd = c.crowding * (known_prey + (area - 5) * thinned) / area
    if c.notes:
        return escapes**3 * (1 - crowd)
    # The cells of its square that are next to neither it nor the cell.
    unseen = (1 - y) ** (area - 8 if c.side > 3 else 2)
    if calm:
        lives, alone, unseen = (1.0, 1.0, (1 - y) ** c.side) if c.side > 3 else (escapes, 1 - y, (1 - y) ** 2)
        return (lives - alone) * (1 - calm_crowd) + alone * (1 - unseen * calm_crowd)
    alone = (1 - y) ** 3
    return (escapes**3 - alone) * (1 - crowd) + alone * (1 - unseen * calm_crowd)


@inlined
def _lost_to_crowding(x: float, y: float, escapes: float, n: int, known: float, c: Coefficients) -> float:
    """The chance that a prey with no predator in sight is crowded out, and no neighbour refills its cell."""
    area, share = c.side**2, min(1.0, x / (1 - y))
    crowd = c.crowding * (1 + n + (area - 5) * share) / area
    barren = 1 - c.bp * _neighbour_lives(x, y, escapes, known + 1, True, c)
    # Their squares overlap, so where it is more crowded its neighbours are too.
    covariance = (c.crowding / area) ** 2 * (area - 5) * share * (1 - share) * (1 - 1 / c.side)
    return min(crowd, crowd * barren**n + covariance * n * c.bp * barren ** max(0, n - 1))


@inlined
def _expected(here: Array, ahead: Array, c: Coefficients, result: Array) -> None:
    """A cell's fate, summed over the states of its four neighbours. Movement changes no count."""
    x, y1, y2 = here[0], here[1], here[2] if len(here) > 2 else 0.0
    y, area = y1 + y2, c.side**2
    z = max(0.0, 1 - x - y)
    escapes = 1 - y1 * c.dp - y2 * c.dp2
    hungry1, hungry2 = (1 - x * c.dp) ** 3, (1 - x * c.dp2) ** 3
    prey, first, second = 0.0, y1 * (1 - c.dh), y2 * (1 - c.dh2)
    calm = (1 - y) ** (area - 5) if c.crowding and not c.notes else 0.0
    factorial = (1.0, 1.0, 2.0, 6.0, 24.0)
    for n in range(5):
        for n1 in range(5 - n):
            for n2 in range(5 - n - n1):
                n0 = 4 - n - n1 - n2
                weight = 24 / (factorial[n] * factorial[n1] * factorial[n2] * factorial[n0])
                weight *= x**n * y1**n1 * y2**n2 * z**n0
                lives = (1 - c.dp) ** n1 * (1 - c.dp2) ** n2
                # The prey in a prey neighbour's square. At radius 1 it misses the neighbour opposite.
                known = 1.0 * n if c.side > 3 else 1 + (n - 1) * 2 / 3 + x
                crowd = lost = c.crowding * (1 + n + (area - 5) * x) / area
                if n1 + n2 == 0 and not c.notes and y < 1:
                    lost = calm * _lost_to_crowding(x, y, escapes, n, known, c)
                unblocked = (1 - hungry1) ** n1 * (1 - hungry2) ** n2 if c.notes else 1.0 * (n1 + n2 == 0)
                usually = _neighbour_lives(x, y, escapes, known, False, c)
                in_calm = _neighbour_lives(x, y, escapes, known, True, c)
                # Neighbours share the fate that a predator in sight decides.
                otherwise = min(1.0, (usually - calm * in_calm) / (1 - calm)) if calm < 1 else 0.0
                born = 1 - calm * (1 - c.bp * in_calm) ** n - (1 - calm) * (1 - c.bp * otherwise) ** n
                prey += weight * (x * lives * (1 - lost) + z * unblocked * born)
                kills = weight * x * (1 - lives * (1 - crowd * c.notes))
                cub1 = 1 - (1 - c.bh * (1 - (1 - c.dp) * hungry1)) ** n1
                cub2 = 1 - (1 - c.bh2 * (1 - (1 - c.dp2) * hungry2)) ** n2
                first += kills * cub1 * (1 - cub2 * (1 - c.first_wins))
                second += kills * cub2 * (1 - cub1 * c.first_wins)
    result[0], result[1] = prey, first
    if len(here) > 2:
        result[2] = second


def _two_kinds(params: Params) -> bool:
    return bool(params["predators"] == 2)


def _by_one_to_four(probability: float) -> list[float]:
    return [1 - (1 - probability) ** count for count in range(1, 5)]


class Pursuit(DiscreteModel):
    name = "pursuit"
    summary = "Predators chase and prey flee, with attack, birth and movement."
    source = "Cattaneo, Dennunzio and Farina 2006, and the two-predator notes"
    account = (
        "A step has three phases. Attack: each adjacent predator kills a prey with probability dp, and each "
        "adjacent prey feeds a predator with the same; crowding may then kill too. Reproduction: predators "
        "die with probability dh, each adjacent prey seeds an empty cell that is clear of predators with "
        "probability bp, and each adjacent fed predator seeds a kill with probability bh. Movement: within "
        "radius r, prey head for the quadrant with the fewest predators and predators for the one with the "
        "most prey, one step into an empty cell. Edges wrap."
    )
    names = ("prey", "predator", "predator2")
    remedies = ("lower dp or start_predator, or raise bp", "raise bh or lower dh", "raise bh2 or lower dh2")
    theories = ("simple", "mixed")
    rule = Rule(_update, phases=5, reach=3, species=3)
    expected = staticmethod(_expected)
    parameters = (
        Number("bp", "prey birth", 0.6, "Chance that a prey seeds an adjacent empty cell."),
        Number("dp", "catch", 0.7, "Chance that a predator catches an adjacent prey."),
        Number("bh", "pred. birth", 0.3, "Chance that a fed predator seeds an adjacent kill."),
        Number("dh", "pred. death", 0.2, "Chance that a predator dies."),
        Whole("r", "sight", 2, "How far animals see, and how far crowding counts.", 1, 3),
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
        start_density("prey", 0.3),
        start_density("predator", 0.1),
        start_density("predator2", 0.05, applies=_two_kinds),
    )

    def species(self, params: Params) -> tuple[str, ...]:
        return self.names[: 1 + params["predators"]]

    def implied_by(self, cells: Array) -> dict[str, Any]:
        return {"predators": 2} if cells.max() >= PREDATOR2 else {}

    def adapt(self, layers: Layers, before: Params, params: Params, seed: int, time: int) -> Layers | None:
        """With one kind left, the second joins the first."""
        return (
            {"cells": np.minimum(layers["cells"], PREDATOR)}
            if params["predators"] < before["predators"]
            else None
        )

    def coefficients(self, params: Params) -> Coefficients:
        bp = params["bp"]
        crowding = {
            "off": 0.0,
            "cosine": 1 - math.cos(math.pi * bp / 2),
            "exponential": 1 - math.exp(-math.e * bp),
        }
        return Coefficients(
            **{key: params[key] for key in ("bp", "dp", "bh", "dh", "dp2", "bh2", "dh2")},
            crowding=crowding[params["crowding"]],
            first_wins=1.0 if params["contest"] == "first" else 0.5,
            side=2 * params["r"] + 1,
            notes=params["reading"] == "notes",
        )

    def settings(self, params: Params) -> Settings:
        c = self.coefficients(params)
        return Settings(
            catch=odds(0, *_by_one_to_four(c.dp)),
            catch2=odds(0, *_by_one_to_four(c.dp2)),
            turnover=odds(0, *_by_one_to_four(c.bp), *_by_one_to_four(c.bh), c.dh),
            turnover2=odds(0, *_by_one_to_four(c.bh2), c.dh2),
            crowding=odds(c.crowding),
            first_wins=odds(c.first_wins),
            radius=params["r"],
            two_kinds=_two_kinds(params),
            notes=c.notes,
        )

    def absorbed(self, params: Params, densities: Array) -> bool:
        return bool(densities[0] == 1 and params["crowding"] == "off") or super().absorbed(params, densities)
