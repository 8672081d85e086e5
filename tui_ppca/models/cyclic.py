"""What the anisotropic and isotropic automata share: empty → prey → predator → empty, with a + b + c = 1."""

from typing import Any, NamedTuple

from tui_ppca.engine.dice import Dice, Odds, chance, odds
from tui_ppca.engine.jit import inlined
from tui_ppca.engine.lanes import Lanes, where
from tui_ppca.engine.world import Array
from tui_ppca.errors import InputError
from tui_ppca.models.discrete import EMPTY, PREDATOR, PREY, ROUNDING, DiscreteModel, start_density
from tui_ppca.models.parameters import Number, Params
from tui_ppca.models.parts import (
    Extinction,
    MeanField,
    empty_or_full_of_prey,
    remedies,
)

RATES = ("a", "b", "c")


class Settings(NamedTuple):
    # Never; birth by 1 to k prey; capture by 1 to k predators; death.
    change: Odds
    wrap: int = 1


@inlined
def cycle(cell: Lanes, agents: Lanes, neighbours: int, dice: Dice, settings: Settings) -> Lanes:
    """`agents` counts the neighbours that are one state further on than the cell."""
    case = where((cell == PREY) & (agents > 0), agents + neighbours, agents)
    case = where(cell == PREDATOR, 2 * neighbours + 1, case)
    return where(chance(dice, settings.change, case), where(cell == PREDATOR, EMPTY, cell + 1), cell)


@inlined
def _expected(here: Array, ahead: Array, rates: tuple[float, float, float], result: Array) -> None:
    a, b, c = rates
    prey, predators = here[0], here[1]
    caught = b * prey * ahead[1]
    result[0] = prey + a * (1 - prey - predators) * ahead[0] - caught
    result[1] = (1 - c) * predators + caught


class CyclicModel(DiscreteModel):
    neighbours: int

    names = ("prey", "predator")
    extinction = Extinction(
        remedies("lower b or raise c, or use a larger lattice", "lower c, or use a larger lattice"),
        empty_or_full_of_prey,
    )
    meanfield = MeanField(
        ("simple", "pair", "mixed"), _expected, lambda params: tuple(params[key] for key in RATES)
    )
    parameters = (
        Number("a", "prey birth", 0.475, "Chance that an empty cell among prey gains one. a + b + c = 1."),
        Number("b", "capture", 0.475, "Chance that a prey among predators becomes one. a + b + c = 1."),
        Number("c", "death", 0.05, "Chance that a predator dies. a + b + c = 1."),
        start_density("prey", 1 / 3),
        start_density("predator", 1 / 3),
    )

    def settle(self, params: dict[str, Any], given: set[str], before: Params) -> None:
        super().settle(params, given, before)
        fixed = [key for key in RATES if key in given]
        free = [key for key in RATES if key not in given]
        total = sum(params[key] for key in fixed)
        if total > 1 + ROUNDING or (not free and total < 1 - ROUNDING):
            raise InputError(f"{' + '.join(fixed)} is {total:.10g}, but a + b + c must be 1")
        if any(params[key] != before[key] for key in fixed):
            weight = sum(before[key] for key in free)
            for key in free:
                share = before[key] / weight if weight else 1 / len(free)
                params[key] = round(max(0.0, 1 - total) * share, 14)

    def settings(self, params: Params) -> Settings:
        shares = [count / self.neighbours for count in range(1, self.neighbours + 1)]
        return Settings(odds(0, *(params[key] * share for key in "ab" for share in shares), params["c"]))
