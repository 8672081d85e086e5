"""The code of the animals' turns, and of the starts of the numbers that they carry.

Draw number d of the nth animal to act is mix(key + GAMMA·(n·`DRAWS_PER_TURN` + d·`WAYS` + way)), so it does
not matter which lines ran before it.
"""

import functools
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from tui_ppca.engine.control import early_return, repeat, skippable, when
from tui_ppca.engine.draws import index_below
from tui_ppca.engine.lanes import Lanes, Operand, Variable, by_chance, minimum, scalar
from tui_ppca.engine.memory import field_addresses, fixed_buffer, load, prefetch, store
from tui_ppca.engine.native import NativeFunction
from tui_ppca.engine.reals import Mask, Reals, RealVariable
from tui_ppca.engine.splitmix import GAMMA, mix
from tui_ppca.models.animals.actions import Action, Assign, Become, Breed, Die, Eat, Move, TurnLine
from tui_ppca.models.animals.definition import AnimalDefinition, AnimalSpecies, cost_of_line
from tui_ppca.models.animals.herds import DEAD, HERD, TracedHerd
from tui_ppca.models.animals.surroundings import TURN_FIELDS, WAYS, Place, Surroundings
from tui_ppca.models.language.formulas import Formula

# What the compiled function can do to a species. Its task is `TASKS` · the species' index + one of these.
TASKS = 5
SHUFFLE, ENLIST, ACT, TAKE_MEANS, START_TRAITS = range(TASKS)
DRAWS_PER_TURN = 2**26 + 1
# A line that only sets numbers, in at most so many operations, is quicker to work out than to branch round.
_MOST_UNBRANCHED = 12
_TURNS_AHEAD = 6


class TurnCheck(NamedTuple):
    """A value that must be finite: its line, and the name of what it is for."""

    line: TurnLine
    name: str


class TurnCode(NamedTuple):
    """A function of the job, a task, and the first and the last animal; and what each of its faults means."""

    function: NativeFunction
    checks: list[TurnCheck]


@dataclass
class _Animal:
    """The animal whose turn is being traced."""

    species: AnimalSpecies
    index: Lanes
    # The state from which its draws are counted.
    state: Lanes
    row: Variable
    column: Variable
    place_key: Variable
    traits: dict[str, RealVariable]

    @property
    def place(self) -> Place:
        return Place(self.row + 0, self.column + 0, self.place_key + 0)

    @property
    def numbers(self) -> dict[str, Reals]:
        return {name: variable.get() for name, variable in self.traits.items()}


class _TurnTracer:
    """Writes one function that does some of the tasks for every species."""

    def __init__(self, definition: AnimalDefinition, tasks: tuple[int, ...], is_mixed: bool) -> None:
        self._definition = definition
        self._tasks = tasks
        self._is_mixed = is_mixed
        self.checks: list[TurnCheck] = []

    def __call__(self, job: Lanes, task: Lanes, first: Lanes, last: Lanes) -> None:
        self._job = job
        self._job_fields = field_addresses(job, TURN_FIELDS)
        eaten = {name for species in self._definition.species for name in species.prey}
        for index, species in enumerate(self._definition.species):
            for kind in self._tasks:
                if kind != ENLIST or species.name in eaten:
                    with when(task == TASKS * index + kind):
                        self._task(kind, species, first, last)

    def _task(self, kind: int, species: AnimalSpecies, first: Lanes, last: Lanes) -> None:
        definition = self._definition
        self._around = around = Surroundings(definition, self._job, self._is_mixed)
        self._herds = {
            each.name: TracedHerd(
                around.job["herds"] + index * HERD.itemsize,
                len(each.traits),
                around.job["stride"],
                each.name in definition.counted,
            )
            for index, each in enumerate(definition.species)
        }
        around.add_herds(self._herds)
        if kind == SHUFFLE:
            self._herds[species.name].shuffle(around.job["key"])
        elif kind == ENLIST:
            self._herds[species.name].enlist_all()
        elif kind == TAKE_MEANS:
            self._herds[species.name].take_means()
        else:
            lines = definition.lines_run_by(species) if kind == ACT else list(species.traits.values())
            around.prepare([formula for line in lines for formula in line.formulas])
            for index in repeat(last, first):
                if kind == ACT:
                    self._prefetch(species, minimum(index + _TURNS_AHEAD, last - 1))
                animal = self._read_animal(species, index)
                (self._turn if kind == ACT else self._start_traits)(animal)
        for name in sorted({species.name, *species.prey, *species.becomes}):
            self._herds[name].write_back()

    def _prefetch(self, species: AnimalSpecies, index: Lanes) -> None:
        """Ask for the memory that an animal's turn will soon need, in its row and in those beside it."""
        around = self._around
        row, column = self._herds[species.name].place(index)
        names = species.targets.union(*(line.names for line in species.turn))
        names |= self._definition.counted & {species.name}
        for down in (-1, 0, 1) if species.actions(Move) and not self._is_mixed else (0,):
            cell = (row + down) * around.job["stride"] + column
            for address in around.addresses(names, cell):
                prefetch(address)
            for prey in sorted(species.prey):
                prefetch(self._herds[prey].list_address(cell))

    def _read_animal(self, species: AnimalSpecies, index: Lanes) -> _Animal:
        herd = self._herds[species.name]
        state = self._around.job["key"] + index * (int(GAMMA) * DRAWS_PER_TURN)
        row, column = herd.place(index)
        # No draw has the number before the first.
        place_key = mix(state - GAMMA) if self._is_mixed else scalar(0)
        traits = {name: RealVariable(herd.traits(index)[at]) for at, name in enumerate(species.traits)}
        return _Animal(species, index, state, Variable(row), Variable(column), Variable(place_key), traits)

    def _write_animal(self, animal: _Animal) -> None:
        self._herds[animal.species.name].write(
            animal.index, animal.row, animal.column, [*animal.numbers.values()]
        )

    def _start_traits(self, animal: _Animal) -> None:
        for bit, line in enumerate(animal.species.traits.values()):
            with when(self._around.job["kept_traits"] >> bit & 1 == 0):
                self._line(animal, line, lambda: None)
        self._write_animal(animal)

    def _turn(self, animal: _Animal) -> None:
        species = animal.species
        herd = self._herds[species.name]
        eats_its_own = species.name in species.prey
        with skippable() as end_turn:
            with when(animal.row == DEAD, rarely=True):
                end_turn()
            if eats_its_own:
                # So it cannot eat itself, and its moves need not touch the lists.
                herd.unlist(animal.index, self._around.cell(animal.place))
            for line in species.turn:
                self._line(animal, line, end_turn)
            self._write_animal(animal)
            if eats_its_own:
                herd.enlist(animal.index, self._around.cell(animal.place))

    def _draw(self, animal: _Animal, line: TurnLine, draw: Formula | Action, way: Operand = 0) -> Lanes:
        """Return the random word of one of a line's draws."""
        counter = scalar(way + WAYS * self._definition.draw_numbers[line, draw])
        word: Lanes = mix(animal.state + counter * GAMMA)
        return word

    def _value(self, animal: _Animal, line: TurnLine, formula: Formula, place: Place | None = None) -> Reals:
        draw = functools.partial(self._draw, animal, line)
        return self._around.value(formula, place or animal.place, animal.numbers, draw)

    def _check(
        self, animal: _Animal, check: TurnCheck, value: Reals, is_faulty: Mask, only_if: Mask | None = None
    ) -> None:
        """Stop the function with a fault, if there is one. `only_if` says whether the value is used."""
        self.checks.append(check)
        # The rare test comes first, so that the processor need not guess the other.
        with when(is_faulty.any(), rarely=True), when(1 if only_if is None else only_if.any()):
            told = {
                "fault": len(self.checks),
                "fault_is_nan": (value != value).any(),
                "fault_row": animal.row,
                "fault_column": animal.column,
            }
            for name, number in told.items():
                store(self._job_fields[name], scalar(number))
            early_return()

    def _values(
        self, animal: _Animal, line: TurnLine, formulas: Mapping[str, Formula], only_if: Mask | None = None
    ) -> dict[str, Reals]:
        """Return the checked values that an action gives to some names."""
        values = {name: self._value(animal, line, formula) for name, formula in formulas.items()}
        for name, value in values.items():
            self._check(animal, TurnCheck(line, name), value, ~value.is_finite, only_if)
        return values

    def _line(self, animal: _Animal, line: TurnLine, end_turn: Callable[[], None]) -> None:
        with skippable() as end_line:
            if line.condition:
                condition = self._value(animal, line, line.condition)
                self._check(animal, TurnCheck(line, "its condition"), condition, condition != condition)
                assigns = [action for action in line.actions if isinstance(action, Assign)]
                if len(assigns) == len(line.actions) and cost_of_line(line, 8) <= _MOST_UNBRANCHED:
                    for action in assigns:
                        self._assign(animal, line, action, only_if=abs(condition) > 0)
                    return
                with when((condition == 0).any()):
                    end_line()
            for each in line.actions:
                self._action(animal, line, each, end_line, end_turn)

    def _action(
        self,
        animal: _Animal,
        line: TurnLine,
        action: Action,
        end_line: Callable[[], None],
        end_turn: Callable[[], None],
    ) -> None:
        cell = self._around.cell(animal.place)
        match action:
            case Assign():
                self._assign(animal, line, action)
            case Move():
                self._move(animal, line, action)
            case Eat():
                victim = self._herds[action.species].unlist_any(cell, self._draw(animal, line, action))
                with when(victim < 0):
                    end_line()
                self._herds[action.species].remove(victim, cell)
            case Breed():
                numbers = animal.numbers | self._values(animal, line, action.values)
                self._add(animal, animal.species, list(numbers.values()))
            case Become():
                self._become(animal, action)
                end_turn()
            case Die():
                self._herds[animal.species.name].remove(animal.index, cell)
                end_turn()

    def _assign(self, animal: _Animal, line: TurnLine, action: Assign, only_if: Mask | None = None) -> None:
        for name, value in self._values(animal, line, action.values, only_if).items():
            if name in animal.traits:
                variable = animal.traits[name]
                variable.set(value if only_if is None else only_if.picked(value, variable.get()))
                continue
            level = self._around.level_planes[name] + self._around.cell(animal.place)
            level[0] = value if only_if is None else only_if.picked(value, level[0])

    def _add(self, actor: _Animal, species: AnimalSpecies, numbers: list[Reals]) -> Lanes:
        """Add an animal to the actor's cell, and return its index."""
        herd = self._herds[species.name]
        index = herd.add(actor.row, actor.column, numbers)
        if species.name in actor.species.prey:
            herd.enlist(index, self._around.cell(actor.place))
        return index

    def _become(self, animal: _Animal, action: Become) -> None:
        """Put an animal of another species in the actor's place, and then start its new numbers."""
        definition = self._definition
        species = definition.species[definition.index(action.species)]
        self._herds[animal.species.name].remove(animal.index, self._around.cell(animal.place))
        numbers = {name: animal.numbers.get(name, Reals.of(0)) for name in species.traits}
        index = self._add(animal, species, list(numbers.values()))
        traits = {name: RealVariable(value) for name, value in numbers.items()}
        changed = _Animal(species, index, animal.state, animal.row, animal.column, animal.place_key, traits)
        for line in definition.fresh_lines(animal.species, action):
            self._line(changed, line, lambda: None)
        self._write_animal(changed)

    def _chosen_neighbour(self, animal: _Animal, line: TurnLine, move: Move) -> Lanes:
        """Return the index of the neighbour to move to, or the index after the last to stay."""
        count = len(self._definition.levels.offsets)
        draw = self._draw(animal, line, move)
        if not (move.formulas or self._around.may_be_closed):
            return index_below(draw, count)
        # Each index is written after the best so far, and is counted among them only if it is as good.
        best = fixed_buffer(count + 1)
        found = Variable(scalar(0))
        highest = RealVariable(-float("inf"))
        for index, there in self._around.neighbours(animal.place, move.formulas):
            is_open = Mask.of(1) if there.exists is None else Mask.from_scalar(there.exists)
            if move.where:
                holds = self._value(animal, line, move.where, there)
                self._check(animal, TurnCheck(line, "its where"), holds, holds != holds, is_open)
                is_open &= abs(holds) > 0
            if move.toward:
                height = self._value(animal, line, move.toward, there)
                self._check(animal, TurnCheck(line, "its toward"), height, height != height, is_open)
                is_higher = is_open & (height > highest.get())
                found.set(by_chance(is_higher.any(), 0, found))
                highest.set(is_higher.where(height, highest.get()))
                is_open &= height == highest.get()
            store(best + 8 * found, scalar(index))
            found += is_open.any()
        store(best + 8 * found, scalar(count))
        return load(best + 8 * index_below(draw, found))

    def _move(self, animal: _Animal, line: TurnLine, move: Move) -> None:
        around = self._around
        herd = self._herds[animal.species.name]
        there = around.neighbour(animal.place, *around.offset(self._chosen_neighbour(animal, line, move)))
        herd.count(around.cell(animal.place), -1)
        herd.count(around.cell(there), 1)
        animal.row.set(there.row)
        animal.column.set(there.column)
        animal.place_key.set(there.key)


def compile_tasks(definition: AnimalDefinition, tasks: tuple[int, ...], is_mixed: bool = False) -> TurnCode:
    """Return the code of some tasks."""
    tracer = _TurnTracer(definition, tasks, is_mixed)
    return TurnCode(NativeFunction(tracer, 4), tracer.checks)
