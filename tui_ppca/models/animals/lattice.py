"""What a lattice with animals holds: planes of levels and of counts, and a table for each species."""

from collections.abc import Mapping

import numpy as np

from tui_ppca.engine.base import Array, CellArrays
from tui_ppca.errors import InputError, plain
from tui_ppca.models.animals.definition import PLACE_FIELDS
from tui_ppca.models.animals.engine import AnimalEngine, AnimalProgram, most_animals
from tui_ppca.models.animals.tables import counts_of, table_name, table_type
from tui_ppca.models.language.document import error_at
from tui_ppca.models.lattice import Size
from tui_ppca.models.levels.model import LevelLattice, LevelModel
from tui_ppca.models.parameters import Params

# For each cell and species: the engine's count and list, and the count in the arrays and in a snapshot.
_BYTES_PER_SPECIES = 24


class AnimalLattice(LevelLattice):
    """Holds the levels, and then the count of each species of animal, with a table of those animals."""

    def __init__(self, model: LevelModel, program: AnimalProgram) -> None:
        super().__init__(model)
        self._program = program
        self._animals = program.definition.species
        self._first_count = len(self._definition.levels)
        self.traits = {species.name: tuple(species.traits) for species in self._animals}

    def animals(self, arrays: CellArrays) -> dict[str, Array]:
        return {species.name: arrays[table_name(index)] for index, species in enumerate(self._animals)}

    def with_animals(self, arrays: CellArrays, tables: Mapping[str, Array]) -> CellArrays:
        index_of = self._definition.animals.index
        return arrays | {table_name(index_of(species)): table for species, table in tables.items()}

    def blank(self, params: Params) -> CellArrays:
        tables = {
            table_name(index): np.zeros(0, table_type(each.traits))
            for index, each in enumerate(self._animals)
        }
        return super().blank(params) | tables

    def bytes_per_cell(self, params: Params) -> int:
        return super().bytes_per_cell(params) + _BYTES_PER_SPECIES * len(self._animals)

    def start(self, params: Params, size: Size, seed: int) -> CellArrays:
        cells = self.start_planes(params, size, seed)
        for species, counts in zip(self._animals, cells[self._first_count :], strict=True):
            if counts.min() < 0:
                row, column = np.unravel_index(counts.argmin(), counts.shape)
                raise error_at(
                    species.start.line,
                    f"{species.start.cited} is below 0 in the cell at row {row}, column {column}",
                )
        return self.start_from(cells, params, seed)

    def start_from(self, cells: Array, params: Params, seed: int) -> CellArrays:
        return self.completed(super().start_from(cells, params, seed), params, seed, 0)

    def check_cells(self, cells: Array, params: Params) -> None:
        super().check_cells(cells, params)
        all_counts = cells[self._first_count :]
        for species, counts in zip(self._animals, all_counts, strict=True):
            if counts.min() < 0 or (counts != np.floor(counts)).any():
                raise InputError(
                    f"{plain(self._model.name)} needs a whole number of {species.name} from 0 up in each cell"
                )
        self._check_total(all_counts.sum(axis=(1, 2), dtype=float))

    def _check_total(self, totals: Array) -> None:
        """Refuse more animals than a step can hold, given the number of each species."""
        most = most_animals(self._program.definition)
        if totals.sum() > most:
            raise InputError(
                f"there would be too many {self._animals[totals.argmax()].name}: a lattice can hold at most "
                f"{most:,} animals; start with fewer, or use a smaller lattice"
            )

    def check_arrays(self, arrays: CellArrays, params: Params) -> None:
        super().check_arrays(arrays, params)
        height, width = shape = arrays["cells"].shape[1:]
        for (name, table), counts in zip(
            self.animals(arrays).items(), arrays["cells"][self._first_count :], strict=True
        ):
            rows, columns = table["row"], table["column"]
            is_on_lattice = ((rows >= 0) & (rows < height) & (columns >= 0) & (columns < width)).all()
            is_finite = all(np.isfinite(table[trait]).all() for trait in self.traits[name])
            if not (is_on_lattice and is_finite and np.array_equal(counts_of(table, shape), counts)):
                raise InputError(f"its table of {name} does not agree with its cells")

    def sample(self, arrays: CellArrays, skip: int) -> CellArrays:
        sampled = super().sample({"cells": arrays["cells"]}, skip)
        for index, table in enumerate(self.animals(arrays).values()):
            kept = table[(table["row"] % skip == 0) & (table["column"] % skip == 0)]
            for name in PLACE_FIELDS:
                kept[name] //= skip
            sampled[table_name(index)] = kept
        return sampled

    def _restocked(self, index: int, old: Array, counts: Array) -> tuple[Array, int]:
        """Return a species' table for these counts, and how many of its animals are old.

        A cell whose count is 0 loses its animals, and one with too few gains some at the end of the table.
        """
        kept = old[counts[old["row"], old["column"]] > 0]
        lacking = np.maximum(counts - counts_of(kept, counts.shape), 0).astype(np.int64).ravel()
        new_cells = np.repeat(np.flatnonzero(lacking), lacking[lacking > 0])
        table = np.zeros(len(kept) + len(new_cells), table_type(self._animals[index].traits))
        for name in set(table.dtype.names or ()).intersection(old.dtype.names or ()):
            table[name][: len(kept)] = kept[name]
        table["row"][len(kept) :], table["column"][len(kept) :] = np.divmod(new_cells, counts.shape[1])
        return table, len(kept)

    def completed(self, arrays: CellArrays, params: Params, seed: int, time: int) -> CellArrays:
        try:
            return self._completed(arrays, params, seed, time)
        except InputError:
            # Counts that were painted in must not stay without their animals.
            for index, counts in enumerate(arrays["cells"][self._first_count :]):
                if table_name(index) in arrays:
                    counts[...] = counts_of(arrays[table_name(index)], counts.shape)
            raise

    def _completed(self, arrays: CellArrays, params: Params, seed: int, time: int) -> CellArrays:
        cells = arrays["cells"].copy()
        all_counts = cells[self._first_count :]
        self._check_total(all_counts.sum(axis=(1, 2)))
        completed = {"cells": cells}
        old = []
        for index, (species, counts) in enumerate(zip(self._animals, all_counts, strict=True)):
            before = arrays.get(table_name(index), np.zeros(0, table_type(())))
            table, old_count = self._restocked(index, before, counts)
            counts[...] = counts_of(table, counts.shape)
            completed[table_name(index)] = table
            known = before.dtype.names or ()
            old.append(
                (old_count, sum(1 << bit for bit, trait in enumerate(species.traits) if trait in known))
            )
        if any(species.traits for species in self._animals):
            AnimalEngine(self._program, completed).start_traits(self._model.settings(params), seed, time, old)
        return completed
