"""A model made from a file with [animals]."""

import functools
from typing import Any

import numpy as np

from tui_ppca.engine.base import Array, CellArrays, Engine
from tui_ppca.engine.shuffling import ShuffledEngine
from tui_ppca.errors import plain
from tui_ppca.models.animals.definition import AnimalDefinition
from tui_ppca.models.animals.engine import AnimalEngine, AnimalProgram
from tui_ppca.models.animals.lattice import AnimalLattice
from tui_ppca.models.animals.reading import read_animals
from tui_ppca.models.animals.warnings import animal_warnings
from tui_ppca.models.language.document import Document
from tui_ppca.models.levels.engine import LevelProgram
from tui_ppca.models.levels.model import LevelCode, LevelModel
from tui_ppca.models.levels.reachability import lasting_zeros
from tui_ppca.models.parameters import Params
from tui_ppca.models.parts import MeanField

_ARE_INDIVIDUALS = "its animals are individuals, which differ from each other"


class AnimalCode(LevelCode):
    """The programs of one text with animals."""

    def __init__(self, animals: AnimalDefinition) -> None:
        super().__init__(animals.levels)
        self.animals = animals

    @functools.cached_property
    def starts(self) -> list[LevelProgram]:
        return LevelCode(self.animals.start_as_levels).starts

    @functools.cached_property
    def program(self) -> AnimalProgram:
        return AnimalProgram(self.animals)

    @functools.cached_property
    def lattice(self) -> LevelProgram:
        return self.program.rules


@functools.lru_cache(32)
def _code_of(text: str) -> AnimalCode:
    return AnimalCode(read_animals(Document(text)))


class _ModelEngine(AnimalEngine):
    """The engine of a model's lattice. It is pickled as that model and its arrays."""

    def __init__(self, model: "AnimalModel", arrays: CellArrays, is_mixed: bool) -> None:
        super().__init__(model.code.program, arrays, is_mixed)
        self._model = model

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._model, self.arrays, self._is_mixed)


class AnimalModel(LevelModel):
    """A model file with animals, which take turns on a lattice that may hold levels too."""

    meanfield = MeanField(("mixed",), no_simple=_ARE_INDIVIDUALS, no_pair=_ARE_INDIVIDUALS)

    @functools.cached_property
    def code(self) -> AnimalCode:
        return _code_of(self.text)

    @property
    def _names_in_steps(self) -> frozenset[str]:
        return self.code.animals.names

    @functools.cached_property
    def lattice(self) -> AnimalLattice:  # type: ignore[override]
        return AnimalLattice(self, self.code.program)

    @functools.cached_property
    def warnings(self) -> tuple[str, ...]:
        return animal_warnings(self.code.animals, self._document)

    @property
    def rule_lines(self) -> tuple[str, ...]:
        species = self.code.animals.species
        turns = [plain(f"{each.name}: {line.text}") for each in species for line in each.turn]
        return (*turns, *super().rule_lines)

    def _updating(self) -> str:
        turns = "The animals of each species act one at a time, in a random order"
        return f"{turns}. {super()._updating()}" if self.definition.lines else turns

    def engine(self, arrays: CellArrays) -> Engine:
        return _ModelEngine(self, arrays, is_mixed=False)

    def well_mixed_engine(self, arrays: CellArrays) -> Engine:
        engine = _ModelEngine(self, arrays, is_mixed=True)
        formulas = [formula for line in self.definition.lines for formula in line.formulas.values()]
        return ShuffledEngine(engine) if any(formula.looks_around for formula in formulas) else engine

    def _ink(self, params: Params, species: int | None, cells: Array) -> dict[str, Any]:
        """Return what the brush paints. It gives an animal to each cell that has none of that species."""
        if species is None or self.definition.species[species] not in self.definition.animals:
            return super()._ink(params, species, cells)
        planes = np.full((len(cells), 1, 1), np.nan)
        planes[self.definition.species_planes[species]] = 1
        return {"cells": planes}

    def _lost(self, params: Params, densities: Array) -> set[int]:
        names = self.definition.species
        absent = {name for name, density in zip(names, densities, strict=True) if density == 0}
        # Those that are there, and those that they can come to be.
        coming = [each for each in self.code.animals.species if each.name not in absent]
        for species in coming:
            coming += [each for each in self.code.animals.species if each.name in species.becomes & absent]
            absent -= species.becomes
        absent -= {name for each in coming for name in each.targets}
        return set(map(names.index, lasting_zeros(self.definition, params, absent)))
