"""A model's rules as traced code sees them."""

import functools
import itertools
from collections.abc import Callable, Mapping

import numpy as np

from tui_ppca.engine.base import Array
from tui_ppca.engine.lanes import Lanes
from tui_ppca.engine.memory import entry
from tui_ppca.engine.operations import Operation
from tui_ppca.engine.reals import Mask, Reals, Words
from tui_ppca.models.language.compiling import cost_of, trace
from tui_ppca.models.language.formulas import Formula, evaluate, parts_of_only
from tui_ppca.models.reactions.definition import Reaction, rule_error
from tui_ppca.models.reactions.rulebook import Rulebook

# In operations.
MOST_CODE = 3000


def _whole_power(base: Reals, exponent: Reals, most: int) -> Reals:
    """Return a power whose exponent is a whole number from 0 to `most`, by squaring. Overflow gives NaN."""
    # The lowest bits of this sum are those of the whole number.
    digits = (exponent + 2.0**52).bits
    result = Reals.of(1)
    for bit in reversed(range(most.bit_length())):
        result = result * result * digits.has_bit(bit).where(base, 1)
    has_value: Mask = result.is_finite & ~np.isnan(base)
    return has_value.where(result, np.nan)


def _is_linear(formula: Formula, name: str) -> bool:
    """Return whether a formula is a + b · name, where neither a nor b uses the name."""
    for part in formula.parts:
        uses = [name in operand.names for operand in part.operands]
        if not any(uses) or part.operation in (Operation.ADD, Operation.SUBTRACT, Operation.NEGATE):
            continue
        is_scaled = part.operation == Operation.MULTIPLY and not all(uses)
        is_divided = part.operation == Operation.DIVIDE and not uses[1]
        is_chosen = part.operation == Operation.IF and not uses[0]
        if not (is_scaled or is_divided or is_chosen):
            return False
    return True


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
        self.even_parts = list(dict.fromkeys(part for part in parts if part.operation or part.name))

    @functools.cached_property
    def are_linear(self) -> bool:
        """Whether every rule is linear in each map by itself, and so has its extremes where they do."""
        pairs = itertools.product(self.rulebook.reactions, self.rulebook.local_names)
        return all(_is_linear(reaction.formula, name) for reaction, name in pairs)

    def numbers(self, values: Mapping[str, float]) -> Array:
        """Return the numbers that the code is given, from the parameters, the densities and the time."""
        return np.array([evaluate(part, values) for part in self.even_parts], float)

    def at_cell(self, numbers: Lanes, local: Callable[[str], Reals]) -> Callable[[Reaction], Reals]:
        """Return what gives a rule's value. `local` gives each count of neighbours, and each map, by name."""
        known: dict[Formula, Reals] = {}
        local = functools.cache(local)
        definition = self.rulebook.definition

        def supplied(part: Formula) -> Reals | None:
            if part in self.even_parts:
                value: Reals = Words.counting_from(entry(numbers, self.even_parts.index(part)), 1).as_reals()
                return value
            if part.operation == Operation.POWER and part.operands[1].name in definition.states:
                base, count = (trace(operand, supplied, known) for operand in part.operands)
                return _whole_power(base, count, len(definition.offsets))
            return local(part.name) if part.name else None

        return lambda reaction: trace(reaction.formula, supplied, known)


formulas_of = functools.lru_cache(16)(RuleFormulas)
