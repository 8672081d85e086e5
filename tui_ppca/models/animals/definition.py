"""What a file with [animals] says, and what its lines cost."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeVar

from tui_ppca.engine.control import MOST_UNROLLED
from tui_ppca.engine.operations import Operation
from tui_ppca.models.animals.actions import Action, Assign, Become, Breed, Eat, Move, TurnLine
from tui_ppca.models.language.compiling import cost_of
from tui_ppca.models.language.formulas import AT_OTHER_CELLS, DRAW, Formula, parts_of
from tui_ppca.models.levels.definition import (
    LevelDefinition,
    RuleLine,
)

MOST_TRAITS = 8
# The fields of a species' table that say where each animal is.
PLACE_FIELDS = ("row", "column")

# In operations: of an action apart from its formulas, and of reaching one neighbour.
_ACTION_COST = 25
_NEIGHBOUR_COST = 6
_MOST_UNROLLED_COST = 20

Kind = TypeVar("Kind", bound=Action)


@dataclass(frozen=True)
class AnimalSpecies:
    """What one table under [animals] says."""

    name: str
    # The mean number in a cell.
    start: RuleLine
    # By each number that it carries: the line that starts it.
    traits: Mapping[str, TurnLine]
    turn: tuple[TurnLine, ...]

    def actions(self, kind: type[Kind]) -> list[Kind]:
        """Return the actions of one kind in its turn."""
        return [action for line in self.turn for action in line.actions if isinstance(action, kind)]

    @property
    def prey(self) -> set[str]:
        return {action.species for action in self.actions(Eat)}

    @property
    def becomes(self) -> set[str]:
        return {action.species for action in self.actions(Become)}

    @property
    def targets(self) -> set[str]:
        """The levels, and the numbers of its own, that its turn sets."""
        return {name for action in self.actions(Assign) for name in action.values}

    def most_added_to(self, species: str) -> int:
        """Return how many animals of a species one turn can add."""
        return len(self.actions(Breed)) if species == self.name else int(species in self.becomes)


def is_unrolled(formulas: Sequence[Formula], neighbours: int) -> bool:
    """Return whether the code of some formulas is written out for each neighbour, and not put in a loop."""
    is_short = cost_of(formulas, 0) <= _MOST_UNROLLED_COST and not any(each.looks_around for each in formulas)
    return is_short and neighbours <= MOST_UNROLLED


def _cost_at_neighbours(formulas: Sequence[Formula], neighbours: int, in_code: bool) -> int:
    """Return the operations of working some formulas out at each neighbour."""
    copies = 1 if in_code and not is_unrolled(formulas, neighbours) else neighbours
    return copies * (_cost_here(formulas, neighbours, in_code) + _NEIGHBOUR_COST)


def _cost_here(formulas: Sequence[Formula], neighbours: int, in_code: bool) -> int:
    """Return the operations of working some formulas out at one cell, with their looks at others."""
    looks = [part for part in parts_of(formulas) if part.operation in AT_OTHER_CELLS]
    of_looks = [_cost_at_neighbours(look.operands[:1], neighbours, in_code) for look in looks]
    return cost_of(formulas, 0) + sum(of_looks)


def cost_of_line(line: TurnLine, neighbours: int, in_code: bool = False) -> int:
    """Return about how many operations a line takes, or `in_code` how many are compiled for it."""
    cost = _cost_here([line.condition] if line.condition else [], neighbours, in_code)
    for action in line.actions:
        cost += len(action.values) if isinstance(action, Assign) else _ACTION_COST
        cost_of_formulas = _cost_at_neighbours if isinstance(action, Move) else _cost_here
        cost += cost_of_formulas(action.formulas, neighbours, in_code)
    return cost


@dataclass(frozen=True)
class AnimalDefinition:
    """What a file with [animals] says."""

    levels: LevelDefinition
    species: tuple[AnimalSpecies, ...]

    def index(self, name: str) -> int:
        return self.levels.animals.index(name)

    def fresh_lines(self, species: AnimalSpecies, action: Become) -> list[TurnLine]:
        """Return the starts of the numbers that an animal gains as it changes its species."""
        traits = self.species[self.index(action.species)].traits
        return [line for trait, line in traits.items() if trait not in species.traits]

    def lines_run_by(self, species: AnimalSpecies) -> list[TurnLine]:
        """Return the lines of a turn, and those that a change of species brings."""
        fresh = [line for action in species.actions(Become) for line in self.fresh_lines(species, action)]
        return [*species.turn, *fresh]

    @property
    def all_lines(self) -> list[TurnLine]:
        return [line for species in self.species for line in (*species.traits.values(), *species.turn)]

    @cached_property
    def names(self) -> frozenset[str]:
        """The names that a step uses, in turns or in rules."""
        lines = [line for species in self.species for line in self.lines_run_by(species)]
        return self.levels.names.union(*(line.names for line in lines))

    @cached_property
    def counted(self) -> frozenset[str]:
        """The animals whose number in a cell some formula reads."""
        return self.names.union(*(line.names for line in self.all_lines)) & set(self.levels.animals)

    @cached_property
    def draw_numbers(self) -> dict[tuple[TurnLine, Formula | Action], int]:
        """A number of its own for each draw of each line. Changing them would change every user's runs."""
        draws = [(line, draw) for line in self.all_lines for draw in line.draws]
        return {draw: number for number, draw in enumerate(draws)}

    def turn_cost(self, species: AnimalSpecies) -> int:
        """Return about how many operations one animal's turn takes."""
        neighbours = len(self.levels.offsets)
        return _ACTION_COST + sum(cost_of_line(line, neighbours) for line in self.lines_run_by(species))

    @property
    def start_as_levels(self) -> LevelDefinition:
        """The start of every plane, with each species' count as one more level."""
        counts = [
            replace(each.start, formulas={each.name: _rounded_at_random(each.start.formulas[each.name])})
            for each in self.species
        ]
        levels = self.levels
        return replace(levels, levels=levels.plane_names, animals=(), starts=(*levels.starts, *counts))


def _rounded_at_random(mean: Formula) -> Formula:
    """Return floor(mean), and 1 more with the chance mean − floor(mean). A mean below 0 stays as it is."""
    whole = Formula(Operation.FLOOR, (mean,))
    rest = Formula(Operation.SUBTRACT, (mean, whole))
    rounded = Formula(Operation.ADD, (whole, Formula(Operation.LESS, (Formula(name=DRAW), rest))))
    return Formula(Operation.IF, (Formula(Operation.LESS, (mean, Formula(number=0.0))), mean, rounded))
