"""A model's rules as traced code sees them."""

import functools
from collections.abc import Callable, Mapping

import numpy as np

from tui_ppca.engine.base import Array
from tui_ppca.engine.lanes import Lanes
from tui_ppca.engine.memory import entry
from tui_ppca.engine.reals import Reals, Words
from tui_ppca.models.language.compiling import cost_of, trace
from tui_ppca.models.language.formulas import Formula, evaluate, parts_of_only
from tui_ppca.models.reactions.definition import Reaction, rule_error
from tui_ppca.models.reactions.rulebook import Rulebook

# In operations.
MOST_CODE = 3000


class RuleFormulas:
    """Traces the rules. The parts that are the same in every cell are worked out beforehand, as `numbers`."""

    def __init__(self, rulebook: Rulebook) -> None:
        self.rulebook = rulebook
        self.cost = cost_of((reaction.formula for reaction in rulebook.reactions), 0)
        if self.cost > MOST_CODE:
            raise rule_error(
                rulebook.reactions[-1:],
                f"the rules have {self.cost:,} operations, and with maps the limit is {MOST_CODE:,}",
            )
        even = rulebook.names - {*rulebook.local_names, *rulebook.definition.states}
        parts = [part for each in rulebook.reactions for part in parts_of_only(each.formula, even)]
        self._even_parts = list(dict.fromkeys(part for part in parts if part.operation or part.name))

    def numbers(self, values: Mapping[str, float]) -> Array:
        """Return the numbers that the code is given, from the parameters, the densities and the time."""
        return np.array([evaluate(part, values) for part in self._even_parts], float)

    def at_cell(self, numbers: Lanes, local: Callable[[str], Reals]) -> Callable[[Reaction], Reals]:
        """Return what gives a rule's value. `local` gives each count of neighbours, and each map, by name."""
        known: dict[Formula, Reals] = {}
        local = functools.cache(local)

        def supplied(part: Formula) -> Reals | None:
            if part in self._even_parts:
                value: Reals = Words.counting_from(entry(numbers, self._even_parts.index(part)), 1).as_reals()
                return value
            return local(part.name) if part.name else None

        return lambda reaction: trace(reaction.formula, supplied, known)


formulas_of = functools.lru_cache(16)(RuleFormulas)
