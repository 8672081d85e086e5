"""Rules that read maps, under some parameters, in the form that their engines take."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from tui_ppca.engine.base import Array
from tui_ppca.engine.ground import Ground
from tui_ppca.models.parameters import Params
from tui_ppca.models.reactions.mapped.formulas import formulas_of
from tui_ppca.models.reactions.mapped.survey import GroundSurvey
from tui_ppca.models.reactions.rulebook import Rulebook
from tui_ppca.models.reactions.table import RuleTable


class HeldRules(NamedTuple):
    """The checked rules while densities and time stand still."""

    # Of each name that is the same in every cell.
    values: dict[str, float]
    # As `RuleFormulas.numbers` gives them.
    numbers: Array
    highest_total: float


@dataclass(frozen=True, eq=False)
class MappedRules:
    """A model's rules on one ground. In a `well_mixed` lattice, any cell may be a partner."""

    rulebook: Rulebook
    params: Params
    ground: Ground
    well_mixed: bool = False

    @property
    def wrap(self) -> bool:
        return self.rulebook.definition.wraps(self.params)

    @functools.cached_property
    def survey(self) -> GroundSurvey:
        return GroundSurvey(self.rulebook, self.ground, self.wrap, self.well_mixed)

    @functools.cached_property
    def table(self) -> RuleTable:
        """The table in which a few cells stand for all. It tells what the rules can do, and how fast."""
        return RuleTable(self.rulebook, self.params, samples=self.survey.samples)

    def check(self) -> None:
        """Refuse rules that are out of range in a cell. What varies during a run is checked as it does."""
        self.survey.check_cost()
        if not self.rulebook.varies:
            self.held()
        elif self.rulebook.local_names == self.rulebook.maps:
            for cell in self.survey.samples:
                RuleTable(self.rulebook, self.params, cell=cell)

    def held(self, densities: Sequence[float] | None = None, time: float = 0) -> HeldRules:
        """Return the rules at these densities, by state, and this time. Constant rules need neither."""
        return self._constant if densities is None else self._held(densities, time)

    @functools.cached_property
    def _constant(self) -> HeldRules:
        return self._held(None, 0)

    def _held(self, densities: Sequence[float] | None, time: float) -> HeldRules:
        values = dict(self.table.numbers)
        if densities is not None:
            values |= zip(self.rulebook.definition.moving_names, [*densities, time], strict=True)
        numbers = formulas_of(self.rulebook).numbers(values)
        return HeldRules(values, numbers, self.survey.highest_total(self.table, numbers, densities, time))
