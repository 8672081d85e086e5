"""The `simple` theory of `pursuit`: a cell's fate, summed over the states of its four neighbours."""

import math
from typing import NamedTuple

from tui_ppca.engine.base import Array
from tui_ppca.engine.jit import inlined
from tui_ppca.models.parameters import Params

_FACTORIALS = (1.0, 1.0, 2.0, 6.0, 24.0)


class Coefficients(NamedTuple):
    """The parameters of the rule, under their own names, and what follows from its options."""

    bp: float
    dp: float
    bh: float
    dh: float
    dp2: float
    bh2: float
    dh2: float
    # The chance of being crowded out of a square that is full of prey.
    crowding: float
    # The chance that the first kind of predator takes a cell that both would breed into.
    first_wins: float
    # Of the square that a cell sees.
    side: int
    # Whether the rule is read as in the two-predator notes, and not as in the paper.
    notes: bool


class _Surroundings(NamedTuple):
    """What every cell faces alike."""

    prey: float
    predators: float
    # The chance that one neighbour, of unknown state, does not kill a prey.
    escapes: float
    # The chance that no predator is in a cell's square beyond its neighbours, where crowding depends on that.
    calm: float


def coefficients(params: Params) -> Coefficients:
    """Return the parameters in the form that `expected` takes."""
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


@inlined
def _crowded_out(known_prey: float, density: float, rule: Coefficients) -> float:
    """Return the chance that a prey is crowded out. Five cells of its square are known, and the rest not."""
    area = rule.side**2
    return rule.crowding * (known_prey + (area - 5) * density) / area


@inlined
def _neighbour_lives(known_prey: float, is_calm: bool, around: _Surroundings, rule: Coefficients) -> float:
    """Return the chance that a prey next to a cell with no predator is still there after the attack.

    `known_prey` are in its square for sure. `is_calm` says that the cell's own square holds no predator.
    """
    crowd = _crowded_out(known_prey, around.prey, rule)
    if rule.notes:
        return around.escapes**3 * (1 - crowd)
    clear = 1 - around.predators
    prey_if_clear = around.prey / clear if clear > 0 else 0.0
    calm_crowd = _crowded_out(known_prey, prey_if_clear, rule)
    # Its other neighbours may spare it, or hold no predator. The rest of its square may hold none either.
    if is_calm and rule.side > 3:
        return 1 - clear**rule.side * calm_crowd
    if is_calm:
        return (around.escapes - clear) * (1 - calm_crowd) + clear * (1 - clear**2 * calm_crowd)
    farther_cells = rule.side**2 - 8 if rule.side > 3 else 2
    alone = clear**3
    return (around.escapes**3 - alone) * (1 - crowd) + alone * (1 - clear**farther_cells * calm_crowd)


@inlined
def _known_prey(prey_beside: int, around: _Surroundings, rule: Coefficients) -> float:
    """Return the prey known to be in a prey neighbour's square. At radius 1 it misses the one opposite."""
    if rule.side > 3:
        return float(prey_beside)
    return 1 + (prey_beside - 1) * 2 / 3 + around.prey


@inlined
def _lost_to_crowding(prey_beside: int, around: _Surroundings, rule: Coefficients) -> float:
    """Return the chance that a prey with no predator in sight is crowded out, and its cell stays empty."""
    area = rule.side**2
    share = min(1.0, around.prey / (1 - around.predators))
    crowd = _crowded_out(1 + prey_beside, share, rule)
    known_prey = _known_prey(prey_beside, around, rule) + 1
    barren = 1 - rule.bp * _neighbour_lives(known_prey, True, around, rule)
    # Their squares overlap, so where it is more crowded its neighbours are too.
    covariance = (rule.crowding / area) ** 2 * (area - 5) * share * (1 - share) * (1 - 1 / rule.side)
    correction = covariance * prey_beside * rule.bp * barren ** max(0, prey_beside - 1)
    return min(crowd, crowd * barren**prey_beside + correction)


@inlined
def _prey_born(prey_beside: int, around: _Surroundings, rule: Coefficients) -> float:
    """Return the chance that an empty cell gains a prey, if no predator prevents it."""
    calm = around.calm
    known_prey = _known_prey(prey_beside, around, rule)
    usually = _neighbour_lives(known_prey, False, around, rule)
    in_calm = _neighbour_lives(known_prey, True, around, rule)
    # Neighbours share the fate that a predator in sight decides.
    otherwise = 0.0
    if calm < 1:
        otherwise = min(1.0, (usually - calm * in_calm) / (1 - calm))
    barren_in_calm = (1 - rule.bp * in_calm) ** prey_beside
    barren_otherwise = (1 - rule.bp * otherwise) ** prey_beside
    return 1 - calm * barren_in_calm - (1 - calm) * barren_otherwise


@inlined
def _after_one_step(
    prey_beside: int, firsts: int, seconds: int, around: _Surroundings, rule: Coefficients
) -> tuple[float, float, float]:
    """Return the chances that a cell with these neighbours has a prey next, or a newborn of each predator."""
    # The chances that a predator beside the cell catches nothing elsewhere.
    first_hungry = (1 - around.prey * rule.dp) ** 3
    second_hungry = (1 - around.prey * rule.dp2) ** 3
    spared = (1 - rule.dp) ** firsts * (1 - rule.dp2) ** seconds
    crowd = _crowded_out(1 + prey_beside, around.prey, rule)
    lost = crowd
    unblocked = 0.0
    killed = 1 - spared
    if rule.notes:
        unblocked = (1 - first_hungry) ** firsts * (1 - second_hungry) ** seconds
        killed = 1 - spared * (1 - crowd)
    elif firsts + seconds == 0:
        unblocked = 1.0
        if around.predators < 1:
            lost = around.calm * _lost_to_crowding(prey_beside, around, rule)
    empty = max(0.0, 1 - around.prey - around.predators)
    prey = around.prey * spared * (1 - lost) + empty * unblocked * _prey_born(prey_beside, around, rule)

    first_breeds = 1 - (1 - rule.bh * (1 - (1 - rule.dp) * first_hungry)) ** firsts
    second_breeds = 1 - (1 - rule.bh2 * (1 - (1 - rule.dp2) * second_hungry)) ** seconds
    kills = around.prey * killed
    first = kills * first_breeds * (1 - second_breeds * (1 - rule.first_wins))
    second = kills * second_breeds * (1 - first_breeds * rule.first_wins)
    return prey, first, second


@inlined
def expected(here: Array, ahead: Array, rule: Coefficients, result: Array) -> None:
    """Set `result` to the densities one step on. Movement changes no count."""
    prey = here[0]
    first = here[1]
    second = here[2] if len(here) > 2 else 0.0
    empty = max(0.0, 1 - prey - first - second)
    calm = 0.0
    if rule.crowding and not rule.notes:
        calm = (1 - first - second) ** (rule.side**2 - 5)
    around = _Surroundings(prey, first + second, 1 - first * rule.dp - second * rule.dp2, calm)

    next_prey = 0.0
    next_first = first * (1 - rule.dh)
    next_second = second * (1 - rule.dh2)
    for prey_beside in range(5):
        for firsts in range(5 - prey_beside):
            for seconds in range(5 - prey_beside - firsts):
                empties = 4 - prey_beside - firsts - seconds
                repeats = _FACTORIALS[prey_beside] * _FACTORIALS[firsts] * _FACTORIALS[seconds]
                weight = 24 / (repeats * _FACTORIALS[empties])
                weight *= prey**prey_beside * first**firsts * second**seconds * empty**empties
                chances = _after_one_step(prey_beside, firsts, seconds, around, rule)
                next_prey += weight * chances[0]
                next_first += weight * chances[1]
                next_second += weight * chances[2]
    result[0] = next_prey
    result[1] = next_first
    if len(here) > 2:
        result[2] = next_second
