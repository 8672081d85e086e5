"""The rule of `pursuit`, phase by phase: attack, reproduce, then move in three parts."""

from typing import NamedTuple

from tui_ppca.engine.control import repeat, when
from tui_ppca.engine.dice import Dice
from tui_ppca.engine.lanes import Lanes, Operand, Variable, full, maximum, where
from tui_ppca.engine.memory import Setting, Window
from tui_ppca.engine.row_kernel import Rule
from tui_ppca.models.discrete import EMPTY, PREDATOR, PREDATOR2, PREY

FARTHEST_SIGHT = 3

# Between phases a cell keeps its state in its two low bits, and a remark above them. Both kinds of
# predator have the bit of PREDATOR.
STATE = 3
FED = KILL = 4
NORTH, SOUTH, WEST, EAST = 4, 8, 12, 16
HEADING = 28
SIDES = {NORTH: (-1, 0), SOUTH: (1, 0), WEST: (0, -1), EAST: (0, 1)}
OPPOSITE = {NORTH: SOUTH, SOUTH: NORTH, WEST: EAST, EAST: WEST}


class PursuitSettings(NamedTuple):
    """Holds the parameters in the form that the kernel reads."""

    # Odds, by how many of the four neighbours take part. Those that end in 2 are the second predator's.
    catch: Setting
    catch2: Setting
    birth: Setting
    cub: Setting
    cub2: Setting
    # Single odds.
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


def attack(cells: Window, dice: Dice, settings: PursuitSettings) -> Lanes:
    """Turn the prey that are caught into kills, and mark the predators that catch as fed."""
    cell = cells[0, 0]
    is_prey = cell == PREY
    foes = Variable(_adjacent(cells, where(is_prey, PREDATOR, PREY)))
    struck = Variable((is_prey | (cell == PREDATOR)) & dice.chance(settings.catch, foes))
    with when(settings.two_kinds):
        foes2 = _adjacent(cells, where(is_prey, PREDATOR2, PREY))
        struck |= (is_prey | (cell == PREDATOR2)) & dice[1].chance(settings.catch2, foes2)
        foes += foes2
    after = Variable(where(struck, where(is_prey, KILL, cell | FED), cell))
    with when(settings.has_crowding):
        crowded = (after == PREY) & _is_crowded_out(cells, dice[2], foes > 0, settings)
        after[crowded] = where(settings.notes != 0, KILL, EMPTY)
    return after


def _is_crowded_out(cells: Window, dice: Dice, attacked: Lanes, settings: PursuitSettings) -> Lanes:
    """Return where a prey dies of crowding, which grows with the share of prey within its sight."""
    prey = Variable(cells.zeros())
    predators = Variable(cells.zeros())
    side = 2 * settings.radius + 1
    for row in repeat(side):
        for column in repeat(side):
            other = cells[row - settings.radius, column - settings.radius]
            prey += other == PREY
            predators |= other & PREDATOR
    # f·m/area, as two independent chances.
    dies = dice.chance(settings.crowding) & (dice[1].pick(full(side * side)) < prey)
    threatened: Lanes = attacked | (predators == 0) | (settings.notes != 0)
    return dies & threatened


def reproduce(cells: Window, dice: Dice, settings: PursuitSettings) -> Lanes:
    """Let prey seed empty cells, fed predators seed kills, and predators die. No cell needs a draw twice."""
    cell = cells[0, 0]
    state = cell & STATE
    after = Variable(state)
    # In the notes, a fed predator keeps no prey away.
    blockers = _adjacent(cells, PREDATOR, where(settings.notes != 0, PREDATOR | FED, PREDATOR))
    is_free = (cell == EMPTY) & (blockers == 0)
    after[is_free & dice.chance(settings.birth, _adjacent(cells, PREY))] = PREY
    after[(state == PREDATOR) & dice.chance(settings.death)] = EMPTY
    cub = (cell == KILL) & dice.chance(settings.cub, _adjacent(cells, PREDATOR | FED))
    after[cub] = PREDATOR
    with when(settings.two_kinds):
        after[(state == PREDATOR2) & dice[1].chance(settings.death2)] = EMPTY
        cub2 = (cell == KILL) & dice[1].chance(settings.cub2, _adjacent(cells, PREDATOR2 | FED))
        first_wins = cub & dice[2].chance(settings.first_wins)
        after[cub2 & ~first_wins] = PREDATOR2
    return after


def _one_of(dice: Dice, north: Lanes, south: Lanes, west: Lanes, east: Lanes) -> Lanes:
    """Return a uniform choice among the headings on offer, or 0 if there is none."""
    count = north + south + west + east
    choice = dice.pick(count)
    heading = where(choice < north + south + west, where(choice < north + south, SOUTH, WEST), EAST)
    return where(count == 0, 0, where(choice < north, NORTH, heading))


def aim(cells: Window, dice: Dice, settings: PursuitSettings) -> Lanes:
    """Head prey for the quadrant with the fewest predators, and predators for that with the most prey."""
    cell = cells[0, 0]
    is_prey = cell == PREY
    bits = where(is_prey, PREDATOR, STATE)
    foe = where(is_prey, PREDATOR, PREY)
    seen = [Variable(cells.zeros()) for _ in SIDES]
    for ring in range(1, FARTHEST_SIGHT + 1):
        with when(settings.radius >= ring):
            for foes, (down, right) in zip(seen, SIDES.values(), strict=True):
                for aside in range(-ring, ring + 1):
                    other = cells[ring * down + aside * right, ring * right + aside * down]
                    foes += (other & bits) == foe
    # Flipping a prey's counts turns its fewest into the most.
    north, south, west, east = (foes ^ where(is_prey, 255, 0) for foes in seen)
    best = maximum(maximum(north, south), maximum(west, east))
    heading = _one_of(dice, north == best, south == best, west == best, east == best)
    sees_foe = (seen[0] | seen[1] | seen[2] | seen[3]) > 0
    return where((cell != EMPTY) & sees_foe, cell | heading, cell)


def admit(cells: Window, dice: Dice, settings: PursuitSettings) -> Lanes:
    """Mark each empty cell with the side from which it lets one of its claimants in."""
    claims = ((cells[offset] & HEADING) == OPPOSITE[side] for side, offset in SIDES.items())
    return where(cells[0, 0] == EMPTY, _one_of(dice, *claims), cells[0, 0])


def move(cells: Window, dice: Dice, settings: PursuitSettings) -> Lanes:
    """Move the animals that were admitted. An empty cell holds only the side that it admits from."""
    after = Variable(cells[0, 0])
    for side, offset in SIDES.items():
        after[cells[offset] == OPPOSITE[side]] = EMPTY
        after[cells[0, 0] == side] = cells[offset]
    return after & STATE


RULE = Rule((attack, reproduce, aim, admit, move), PursuitSettings, reach=FARTHEST_SIGHT, species=3)
