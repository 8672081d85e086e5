"""Hold a lattice of levels and animals while their turns and passes step it.

Turns change the lattice in place. So the engine works on copies of its arrays, and hands them back after each
advance. If a step fails, it makes the sound steps before that one again.
"""

import functools
from collections.abc import Sequence

import numpy as np

from tui_ppca.engine.base import Array, CellArrays, should_give_up
from tui_ppca.engine.ground import aligned_zeros
from tui_ppca.engine.machine import usable_memory
from tui_ppca.engine.native import CompiledLater
from tui_ppca.engine.shuffling import inverse_of
from tui_ppca.engine.splitmix import stream
from tui_ppca.errors import Cancelled, InputError
from tui_ppca.models.animals import stepping
from tui_ppca.models.animals.definition import AnimalDefinition
from tui_ppca.models.animals.herds import HERD
from tui_ppca.models.animals.surroundings import rim_table
from tui_ppca.models.animals.tables import HerdMemory, as_words, cells_of, counts_of, table_name, table_type
from tui_ppca.models.animals.turns import (
    ACT,
    ENLIST,
    SHUFFLE,
    START_TRAITS,
    TAKE_MEANS,
    TASKS,
    TurnCode,
    compile_tasks,
)
from tui_ppca.models.language.document import error_at
from tui_ppca.models.language.formulas import density_of
from tui_ppca.models.levels.engine import (
    UNINTERRUPTED_OPERATIONS,
    LevelEngine,
    LevelProgram,
    LevelSettings,
    not_finite,
)
from tui_ppca.models.levels.passes import PassBuilder
from tui_ppca.models.levels.stepping import Workspace

# In one step, with those that are born or that die in it.
MOST_ANIMALS = 20_000_000
# An animal is in its herd with room to spare, in the arrays, and in a snapshot or two.
_COPIES_OF_A_ROW = 10


def most_animals(definition: AnimalDefinition) -> int:
    """Return how many animals a step can hold: `MOST_ANIMALS`, or fewer if the memory is small."""
    row_bytes = max(table_type(species.traits).itemsize for species in definition.species)
    return min(MOST_ANIMALS, usable_memory() // (_COPIES_OF_A_ROW * row_bytes))


class AnimalProgram:
    """The code of one file's animals and rules. Each part is compiled when it is first called for."""

    def __init__(self, definition: AnimalDefinition) -> None:
        self.definition = definition
        self.rules = LevelProgram(definition.levels, PassBuilder(definition.levels).step())
        in_a_step = (SHUFFLE, ENLIST, ACT, TAKE_MEANS)
        self.turns = CompiledLater(functools.partial(compile_tasks, definition, in_a_step))
        self.mixed_turns = CompiledLater(functools.partial(compile_tasks, definition, in_a_step, True))
        self.trait_starts = CompiledLater(functools.partial(compile_tasks, definition, (START_TRAITS,)))


class AnimalEngine(LevelEngine):
    """Holds the levels and the animals of a lattice. With `is_mixed`, any cell may be a neighbour."""

    def __init__(self, program: AnimalProgram, arrays: CellArrays, is_mixed: bool = False) -> None:
        self._animals = definition = program.definition
        self._level_count = len(definition.levels.levels)
        super().__init__(program.rules, arrays["cells"][: self._level_count])
        self._animal_program = program
        self._is_mixed = is_mixed
        self._arrays = dict(arrays)
        self._is_loaded = False
        # The densities are taken before the turns, and not before the passes.
        self._job["uses_density"] = False
        self._uses_level_density = not definition.names.isdisjoint(map(density_of, definition.levels.levels))
        stride = self._job["stride"]
        species = definition.species
        self._counts = aligned_zeros(len(species), self._height, stride, kind=np.int32)
        self._herding = herding = stepping.Herding(
            progress=np.zeros(1, stepping.TURN_PROGRESS),
            herds=np.zeros(len(species), HERD),
            lists=np.zeros((len(species), self._height * stride), np.int32),
            trait_counts=np.array([len(each.traits) for each in species]),
            turn_costs=np.array([definition.turn_cost(each) for each in species]),
            eats=np.array([[other.name in each.prey for other in species] for each in species]),
            adds=np.array([[each.most_added_to(other.name) for other in species] for each in species]),
        )
        planes = len(definition.levels.plane_names)
        self._columns = planes + int(herding.trait_counts.sum())
        self._reported += range(planes, self._columns)
        herding.herds["counts"] = [plane.ctypes.data for plane in self._counts]
        herding.herds["lists"] = [plane.ctypes.data for plane in herding.lists]
        self._read_only[-len(species) :] = herding.herds["counts"]
        self._memories = [
            HerdMemory(herding.herds[index], table_type(each.traits), bool(herding.eats[:, index].any()))
            for index, each in enumerate(species)
        ]
        self._offsets = np.array([*definition.levels.offsets, (0, 0)], np.int64)
        self._rims = {
            wraps: [rim_table(side, wraps) for side in (self._height, self._width)] for wraps in (False, True)
        }
        self._turns = turns = herding.progress[0]
        for name in ("width", "height", "stride"):
            turns[name] = self._job[name]
        turns["maps"] = self._read_only.ctypes.data
        turns["herds"] = herding.herds.ctypes.data
        turns["offsets"] = self._offsets.ctypes.data
        turns["pass_cost"] = self._pass_cost
        turns["most_rows"] = most_animals(definition)

    @property
    def arrays(self) -> CellArrays:
        return self._arrays

    @property
    def _tables(self) -> list[Array]:
        return [self._arrays[table_name(index)] for index in range(len(self._memories))]

    def mark_changed(self) -> None:
        self._is_loaded = False

    def copy_from(self, arrays: CellArrays) -> None:
        self._arrays["cells"][...] = arrays["cells"]
        self._arrays |= {name: table.copy() for name, table in arrays.items() if name != "cells"}
        self.mark_changed()

    def reorder(self, order: Array) -> None:
        cells = self._arrays["cells"]
        cells[...] = cells.reshape(len(cells), -1).take(order, axis=1).reshape(cells.shape)
        new_cell = inverse_of(order)
        for table in self._tables:
            table["row"], table["column"] = np.divmod(new_cell[cells_of(table, self._width)], self._width)
        self.mark_changed()

    def _load(self) -> None:
        """Copy the arrays to where the steps work."""
        super().arrays["cells"][...] = self._arrays["cells"][: self._level_count]
        for index, table in enumerate(self._tables):
            self._memories[index].load(table)
            if self._animals.species[index].name in self._animals.counted:
                self._counts[index] = counts_of(table, self._counts[index].shape)

    def _hand_back(self) -> None:
        """Bring the arrays up to the steps that have been made."""
        cells = self._arrays["cells"]
        cells[: self._level_count] = super().arrays["cells"]
        for index, (memory, herd) in enumerate(zip(self._memories, self._herding.herds, strict=True)):
            table = np.empty(herd["living"], memory.table.dtype)
            rows = as_words(memory.table)[: herd["rows"]]
            stepping.copy_living(rows, as_words(table), cells[self._level_count + index])
            self._arrays[table_name(index)] = table

    def _begin_turns(self, settings: LevelSettings, code: TurnCode, densities: Array) -> None:
        """Make ready to call some of the animals' code under these settings."""
        self._code = code
        self._use_settings(settings)
        turns = self._turns
        turns["function"] = code.function.address
        turns["numbers"] = settings.numbers.ctypes.data
        turns["densities"] = densities.ctypes.data
        turns["rows"], turns["columns"] = (table.ctypes.data for table in self._rims[settings.wraps])
        turns["fault"] = turns["is_begun"] = turns["cramped"] = turns["are_too_many"] = 0

    def _begin(self, settings: LevelSettings, threads: int) -> Workspace:
        space = super()._begin(settings, threads)
        program = self._animal_program
        self._begin_turns(
            settings, program.mixed_turns() if self._is_mixed else program.turns(), space.densities
        )
        if not self._is_loaded:
            self._load()
        # An interrupt may leave the step half made.
        self._is_loaded = False
        return space

    def _drive(self, space: Workspace, populations: Array, most_passes: int, began: float) -> None:
        turns = self._turns
        operations = UNINTERRUPTED_OPERATIONS
        stepping.drive(space, self._herding, populations, most_passes, operations, self._uses_level_density)
        stop = f"; the run stops at step {self._job['step']:,}"
        if turns["fault"]:
            self.failure = self._turn_fault(stop)
        elif turns["are_too_many"]:
            self.failure = self._too_many(stop)
        elif turns["cramped"]:
            self._memories[turns["cramped"] - 1].grow(turns["most_rows"])
            turns["cramped"] = 0
        elif self._job["steps_made"] < len(populations) and should_give_up(began):
            self.failure = Cancelled()

    def advance(self, settings: LevelSettings, seed: int, time: int, steps: int, threads: int) -> Array:
        rows = super().advance(settings, seed, time, steps, threads)
        failure = self.failure
        if isinstance(failure, Cancelled) or not len(rows):
            return rows[:0]
        if failure:
            # The lattice is now half way through the step that failed.
            rows = self.advance(settings, seed, time, len(rows), threads)
            self.failure = self.failure or failure
            return rows
        self._hand_back()
        self._is_loaded = True
        return rows

    def start_traits(
        self, settings: LevelSettings, seed: int, time: int, old: Sequence[tuple[int, int]]
    ) -> None:
        """Give the animals the starts of the numbers that they lack.

        By species, `old` has how many animals are not new, and a bit for each number that those have already.
        """
        densities = self._arrays["cells"].mean(axis=(1, 2))
        code = self._animal_program.trait_starts()
        self._begin_turns(settings, code, densities)
        self._load()
        turns = self._turns
        turns["levels"] = self._planes[self._job["origin"]].ctypes.data
        turns["time"] = time
        for index, (table, (count, kept_traits)) in enumerate(zip(self._tables, old, strict=True)):
            task = TASKS * index + START_TRAITS
            with np.errstate(over="ignore"):
                turns["key"] = stream(seed, time, stepping.FIRST_PHASE + task)
            for first, last, kept in ((0, count, kept_traits), (count, len(table), 0)):
                turns["kept_traits"] = kept
                code.function(self._herding.progress.ctypes.data, task, first, last)
                if turns["fault"]:
                    raise self._turn_fault("")
            as_words(table)[...] = as_words(self._memories[index].table)[: len(table)]

    def _turn_fault(self, ending: str) -> InputError:
        """Return the error for the fault that the animals' code has reported."""
        turns = self._turns
        line, name = self._code.checks[turns["fault"] - 1]
        where = f" in the cell at row {turns['fault_row']}, column {turns['fault_column']}"
        return error_at(
            line.line, f"{line.cited} {not_finite(name, where, bool(turns['fault_is_nan']))}{ending}"
        )

    def _too_many(self, ending: str) -> InputError:
        """Return the error for a population that has exploded."""
        species = self._animals.species[self._herding.herds["rows"].argmax()]
        most = self._turns["most_rows"]
        return InputError(
            f"there are too many {species.name}: a step can hold at most {most:,} animals, "
            f"with those that are born or that die in it{ending}. Let them breed less or die sooner"
        )
