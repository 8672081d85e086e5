"""The `simple` theory of `pursuit`."""

import math
from typing import NamedTuple

from tui_ppca.engine.base import Array
from tui_ppca.engine.jit import inlined
from tui_ppca.models.parameters import Params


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


def coefficients(params: Params) -> Coefficients:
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
def expected(here: Array, ahead: Array, c: Coefficients, result: Array) -> None:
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
