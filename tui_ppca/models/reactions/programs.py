"""List a model's formulas as operations on a memory, for the engines' interpreter."""

import functools
from collections.abc import Mapping

import numpy as np

from tui_ppca.engine import refilling
from tui_ppca.engine.base import Array
from tui_ppca.engine.refilling import Program
from tui_ppca.models.language.formulas import HEIGHT, TIME, WIDTH, Formula, density_of, parts_of
from tui_ppca.models.parameters import ROUNDING
from tui_ppca.models.reactions.rulebook import Rulebook


class Listing:
    """A model's program, and where in the memory it keeps each name."""

    def __init__(self, rulebook: Rulebook) -> None:
        definition = rulebook.definition
        names = [*map(density_of, definition.states), *definition.states, WIDTH, HEIGHT]
        names += [parameter.key for parameter in definition.declared.parameters]
        self.places = {name: refilling.FIRST_DENSITY + index for index, name in enumerate(names)}
        self.places[TIME] = refilling.TIME
        self._constants = [0.0] * (refilling.FIRST_DENSITY + len(names))
        self._place_of: dict[Formula, int] = {}
        self._counting: set[Formula] = set()
        parts = parts_of(reaction.formula for reaction in rulebook.reactions)
        for part in parts:
            self._give_place(part)
            if part.name in definition.states or not self._counting.isdisjoint(part.operands):
                self._counting.add(part)
        rows = [self._row(part) for part in parts if part.operation and part not in self._counting]
        first_row = [len(rows)]
        for state_rules in rulebook.rules_by_state:
            own = parts_of(reaction.formula for reaction in state_rules.reactions)
            rows += [self._row(part) for part in own if part.operation and part in self._counting]
            first_row.append(len(rows))
        self.program = Program(
            operations=np.array(rows, np.uint32).reshape(-1, 5),
            first_row=np.array(first_row),
            result=np.array([self._place_of[reaction.formula] for reaction in rulebook.reactions], np.uint32),
            uses_density_of=rulebook.uses_density_of,
            lowest=-ROUNDING,
            highest=rulebook.most + ROUNDING,
        )

    def _give_place(self, part: Formula) -> None:
        """Find a part its place in the memory. A number is stored there at once."""
        if part.name:
            self._place_of[part] = self.places[part.name]
        else:
            self._place_of[part] = len(self._constants)
            self._constants.append(part.number)

    def _row(self, part: Formula) -> list[int]:
        """Return the row of the program that works out one part from its operands."""
        operands = [self._place_of[operand] for operand in part.operands]
        unused = [0] * (3 - len(operands))
        return [int(part.operation or 0), self._place_of[part], *operands, *unused]

    def memory(self, numbers: Mapping[str, float], fewest_neighbours: int) -> Array:
        """Return a fresh memory that holds these parameters."""
        memory = np.array(self._constants)
        memory[refilling.FEWEST_NEIGHBOURS] = fewest_neighbours
        for name, number in numbers.items():
            memory[self.places[name]] = number
        return memory


@functools.lru_cache(16)
def listing_of(rulebook: Rulebook) -> Listing:
    """Return a model's listing, which is made only when something moves its table."""
    return Listing(rulebook)
