from typing import NamedTuple

from tui_ppca.engine.dice import Dice, Odds, chance, odds
from tui_ppca.engine.jit import inlined
from tui_ppca.engine.lanes import Lanes, Window, where
from tui_ppca.engine.synchronous import Rule
from tui_ppca.engine.world import Array
from tui_ppca.models.discrete import EMPTY, DiscreteModel, start_density
from tui_ppca.models.parameters import Choice, Number, Params
from tui_ppca.models.parts import (
    Extinction,
    MeanField,
    remedies,
)

RABBIT, FOX = 1, 2
CROWD = 4


class Settings(NamedTuple):
    catch: Odds
    tie_lives: int
    wrap: int


@inlined
def _among_eight(cells: Window, state: int) -> Lanes:
    count = (cells[0, -1] == state) + (cells[0, 1] == state)
    for aside in range(-1, 2):
        count += (cells[-1, aside] == state) + (cells[1, aside] == state)
    return count


@inlined
def _update(cells: Window, dice: Dice, phase: int, settings: Settings) -> Lanes:
    cell, rabbits, foxes = cells[0, 0], _among_eight(cells, RABBIT), _among_eight(cells, FOX)
    caught = (foxes > 0) & chance(dice, settings.catch, cell & 0)
    from_empty = where(rabbits > foxes, RABBIT, where((foxes > rabbits) & (rabbits > 0), FOX, EMPTY))
    from_rabbit = where(rabbits >= CROWD, EMPTY, where(caught, FOX, RABBIT))
    from_fox = where(rabbits + settings.tie_lives > foxes, FOX, EMPTY)
    return where(cell == EMPTY, from_empty, where(cell == RABBIT, from_rabbit, from_fox))


@inlined
def _expected(here: Array, ahead: Array, coefficients: tuple[float, int], result: Array) -> None:
    """The rule, summed over the multinomial distribution of the neighbours."""
    p, tie_lives = coefficients
    x, y = here[0], here[1]
    z = max(0.0, 1 - x - y)
    result[0] = result[1] = 0.0
    rabbit_ways = 1.0
    for rabbits in range(9):
        ways = rabbit_ways
        for foxes in range(9 - rabbits):
            weight = ways * x**rabbits * y**foxes * z ** (8 - rabbits - foxes)
            caught = p if foxes else 0.0
            stays = x if rabbits < CROWD else 0.0
            result[0] += weight * (z * (rabbits > foxes) + stays * (1 - caught))
            result[1] += weight * (
                z * (foxes > rabbits > 0) + stays * caught + y * (rabbits + tie_lives > foxes)
            )
            ways *= (8 - rabbits - foxes) / (foxes + 1)
        rabbit_ways *= (8 - rabbits) / (rabbits + 1)


class FoxRabbit(DiscreteModel):
    name = "fox-rabbit"
    summary = "A majority rule with one chance in it; spirals form as p nears 1."
    source = "Kunis, Dimitrov and Markova 2022"
    account = (
        "R and F count the rabbits and foxes among a cell's eight neighbours. An empty cell gains a rabbit "
        "if R > F, and a fox if F > R > 0. A rabbit dies if R is 4 or more; otherwise, with a fox near, it "
        "becomes a fox with probability p. A fox lives if R > F."
    )
    names = ("rabbit", "fox")
    extinction = Extinction(
        remedies("lower p or start_fox, or use a larger lattice", "raise p, start_fox or start_rabbit")
    )
    meanfield = MeanField(
        ("simple", "mixed"), _expected, lambda params: (params["p"], int(params["tie"] == "lives"))
    )
    rule = Rule(_update)
    parameters = (
        Number("p", "catch", 0.8, "Chance that a rabbit beside a fox becomes a fox."),
        Choice(
            "edges",
            "",
            "closed",
            "Closed edges, as in the paper, leave the rim fewer neighbours.",
            ("closed", "wrap"),
        ),
        Choice(
            "tie",
            "",
            "dies",
            "A fox with R = F dies in the paper's listing and lives in its prose.",
            ("dies", "lives"),
        ),
        start_density("rabbit", 0.05),
        start_density("fox", 0.005),
    )

    def wraps(self, params: Params) -> bool:
        return bool(params["edges"] == "wrap")

    def settings(self, params: Params) -> Settings:
        return Settings(odds(params["p"]), int(params["tie"] == "lives"), int(self.wraps(params)))
