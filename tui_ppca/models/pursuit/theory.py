"""The `simple` theory of `pursuit`: a cell's next state, averaged over the states of its four neighbours.

The formulas use the rule's parameters, with 1 and 2 for the kinds of predator, and these symbols:

    x, y₁, y₂  the densities of prey and of each predator; y = y₁ + y₂, and e = 1 − x − y
    n, m₁, m₂  how many of a cell's four neighbours are prey, and each predator
    w, A       the side 2r + 1 of the square that a cell sees, and its area w²
    f          the probability that a prey dies of crowding in a square full of prey
    s          1 − y₁·dp₁ − y₂·dp₂, the probability that one unknown neighbour does not kill a prey
    Q          (1 − y)^(A − 5), the probability that the square has no predator beyond the four neighbours

Q matters only for crowding in the paper's reading, and is otherwise taken as 0.
"""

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
    # f, which is 0, 1 − cos(π·bp / 2) or 1 − exp(−exp(1)·bp).
    crowding: float
    # The chance that the first kind of predator takes a cell that both would breed into.
    first_wins: float
    # w = 2r + 1.
    side: int
    # Whether the rule is read as in the two-predator notes, and not as in the paper.
    notes: bool


class _Around(NamedTuple):
    """What is the same for every cell: x, y, s and Q."""

    prey: float
    predators: float
    escapes: float
    clear_square: float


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
    """Return the probability c(k, d) = f·(k + (A − 5)·d) / A that a prey dies of crowding.

    Five cells of its square are known, and hold k prey. The rest hold prey at the density d.
    """
    area = rule.side**2
    return rule.crowding * (known_prey + (area - 5) * density) / area


@inlined
def _neighbour_lives(known_prey: float, is_clear: bool, around: _Around, rule: Coefficients) -> float:
    """Return the probability L that a prey next to a cell with no predator survives the attack.

    k = `known_prey` are in its square for sure. `is_clear` says that the cell's own square holds no predator.
    With q = 1 − y, c = c(k, x) and c₀ = c(k, x / q), L is

        in the notes:       s³·(1 − c)
        if clear, r > 1:    1 − q^w·c₀
        if clear, r = 1:    (s − q)·(1 − c₀) + q·(1 − q²·c₀)
        otherwise:          (s³ − q³)·(1 − c) + q³·(1 − q^j·c₀), where j = A − 8, or 2 if r = 1
    """
    crowd = _crowded_out(known_prey, around.prey, rule)
    if rule.notes:
        return around.escapes**3 * (1 - crowd)
    no_predator = 1 - around.predators
    prey_if_clear = around.prey / no_predator if no_predator > 0 else 0.0
    crowd_if_clear = _crowded_out(known_prey, prey_if_clear, rule)
    # Its other neighbours may spare it, or hold no predator. The rest of its square may hold none either.
    if is_clear and rule.side > 3:
        return 1 - no_predator**rule.side * crowd_if_clear
    if is_clear:
        if_attacked = (around.escapes - no_predator) * (1 - crowd_if_clear)
        return if_attacked + no_predator * (1 - no_predator**2 * crowd_if_clear)
    farther_cells = rule.side**2 - 8 if rule.side > 3 else 2
    unattacked = no_predator**3
    if_attacked = (around.escapes**3 - unattacked) * (1 - crowd)
    return if_attacked + unattacked * (1 - no_predator**farther_cells * crowd_if_clear)


@inlined
def _known_prey(prey_beside: int, around: _Around, rule: Coefficients) -> float:
    """Return how many prey are known to be in the square of a neighbour that is a prey.

    That is n. At r = 1 the square misses the opposite neighbour, and it is 1 + 2·(n − 1) / 3 + x.
    """
    if rule.side > 3:
        return float(prey_beside)
    return 1 + (prey_beside - 1) * 2 / 3 + around.prey


@inlined
def _lost_to_crowding(prey_beside: int, around: _Around, rule: Coefficients) -> float:
    """Return the probability that a prey with no predator in sight dies of crowding, and is not replaced.

    With d = min(1, x / (1 − y)), c = c(1 + n, d), and b = 1 − bp·L for a neighbour's failure to seed it, that
    is

        min(c, c·bⁿ + C·n·bp·bⁿ⁻¹),  where C = (f / A)²·(A − 5)·d·(1 − d)·(1 − 1 / w)

    C is the covariance of the crowding of two adjacent cells.
    """
    area = rule.side**2
    share = min(1.0, around.prey / (1 - around.predators))
    crowd = _crowded_out(1 + prey_beside, share, rule)
    known_prey = _known_prey(prey_beside, around, rule) + 1
    no_birth = 1 - rule.bp * _neighbour_lives(known_prey, True, around, rule)
    # Their squares overlap, so where it is more crowded its neighbours are too.
    covariance = (rule.crowding / area) ** 2 * (area - 5) * share * (1 - share) * (1 - 1 / rule.side)
    correction = covariance * prey_beside * rule.bp * no_birth ** max(0, prey_beside - 1)
    return min(crowd, crowd * no_birth**prey_beside + correction)


@inlined
def _prey_born(prey_beside: int, around: _Around, rule: Coefficients) -> float:
    """Return the probability that an empty cell gains a prey, if no predator prevents it.

    A neighbour survives with probability L in all, L₀ if the cell's square holds no predator, and so L₁ =
    min(1, (L − Q·L₀) / (1 − Q)) if it holds one. The result is

        1 − Q·(1 − bp·L₀)ⁿ − (1 − Q)·(1 − bp·L₁)ⁿ
    """
    clear_square = around.clear_square
    known_prey = _known_prey(prey_beside, around, rule)
    lives = _neighbour_lives(known_prey, False, around, rule)
    lives_if_clear = _neighbour_lives(known_prey, True, around, rule)
    # One predator in sight affects all the neighbours, so they are independent only within each case.
    lives_otherwise = 0.0
    if clear_square < 1:
        lives_otherwise = min(1.0, (lives - clear_square * lives_if_clear) / (1 - clear_square))
    no_birth_if_clear = (1 - rule.bp * lives_if_clear) ** prey_beside
    no_birth_otherwise = (1 - rule.bp * lives_otherwise) ** prey_beside
    return 1 - clear_square * no_birth_if_clear - (1 - clear_square) * no_birth_otherwise


@inlined
def _after_one_step(
    prey_beside: int, firsts: int, seconds: int, around: _Around, rule: Coefficients
) -> tuple[float, float, float]:
    """Return the probabilities that a cell with these neighbours next has a prey, or each newborn predator.

        hᵢ = (1 − x·dpᵢ)³                            an adjacent predator catches nothing elsewhere
        S  = (1 − dp₁)^m₁·(1 − dp₂)^m₂               a prey in the cell is not caught
        Bᵢ = 1 − (1 − bhᵢ·(1 − (1 − dpᵢ)·hᵢ))^mᵢ     predators of kind i seed a kill

        prey   = x·S·(1 − D) + e·U·`_prey_born`
        first  = x·K·B₁·(1 − B₂·(1 − first_wins))
        second = x·K·B₂·(1 − B₁·first_wins)

    D is the loss to crowding, U the probability that no predator prevents a birth, and K that a prey becomes
    a kill. With c = c(1 + n, x), they are

        in the notes:               D = c                      U = (1 − h₁)^m₁·(1 − h₂)^m₂  K = 1 − S·(1 − c)
        in the paper, m₁ + m₂ > 0:  D = c                      U = 0                        K = 1 − S
        in the paper, m₁ + m₂ = 0:  D = Q·`_lost_to_crowding`  U = 1                        K = 0
    """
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
            lost = around.clear_square * _lost_to_crowding(prey_beside, around, rule)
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
    """Set `result` to the densities one step on. Movement changes no count.

    The results of `_after_one_step` are averaged over the neighbours, of which z = 4 − n − m₁ − m₂ are empty,
    with the multinomial weights

        4! / (n!·m₁!·m₂!·z!) · xⁿ·y₁^m₁·y₂^m₂·e^z

    Each kind of predator also keeps its survivors, yᵢ·(1 − dhᵢ).
    """
    prey = here[0]
    first = here[1]
    second = here[2] if len(here) > 2 else 0.0
    empty = max(0.0, 1 - prey - first - second)
    clear_square = 0.0
    if rule.crowding and not rule.notes:
        clear_square = (1 - first - second) ** (rule.side**2 - 5)
    around = _Around(prey, first + second, 1 - first * rule.dp - second * rule.dp2, clear_square)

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
