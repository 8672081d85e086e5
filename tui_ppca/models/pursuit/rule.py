"""The rule of `pursuit`, phase by phase."""

from typing import NamedTuple

from tui_ppca.engine.dice import Dice, Odds, again, chance, pick
from tui_ppca.engine.jit import inlined
from tui_ppca.engine.lanes import Lanes, Mask, Window, where
from tui_ppca.engine.synchronous import Rule
from tui_ppca.models.discrete import (
    EMPTY,
    PREDATOR,
    PREDATOR2,
    PREY,
    among_four,
)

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


RULE = Rule(_update, phases=5, reach=3, species=3)
