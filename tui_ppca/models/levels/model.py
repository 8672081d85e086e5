"""A model made from a file with [levels], and its lattice."""

import functools
import itertools
from typing import Any

import numpy as np

from tui_ppca.engine.base import Array, CellArrays, Engine
from tui_ppca.errors import InputError, counted, listed, plain
from tui_ppca.models.language.declarations import Declarations
from tui_ppca.models.language.document import Document
from tui_ppca.models.language.file_model import FileModel
from tui_ppca.models.language.formulas import ACROSS, DOWN, DRAW, SIZE, TIME, density_of
from tui_ppca.models.lattice import Lattice, Size
from tui_ppca.models.levels.definition import LevelDefinition, read_levels
from tui_ppca.models.levels.engine import LevelEngine, LevelProgram, LevelSettings
from tui_ppca.models.levels.passes import PassBuilder
from tui_ppca.models.levels.reachability import lasting_zeros
from tui_ppca.models.levels.warnings import level_warnings
from tui_ppca.models.parameters import Params
from tui_ppca.models.parts import (
    GENERAL_ADVICE,
    ONLY_MIXED_WITH_MAPS,
    Extinction,
    MeanField,
    Painting,
    Shading,
)

_EDGES_IN_WORDS = {"wrap": "edges that wrap", "closed": "closed edges", "absorbing": "absorbing edges"}
_NO_PAIR = "its cells hold real numbers, and not states"


class LevelCode:
    """The programs of one text, each made when it is first needed. Models of any name and size share them."""

    def __init__(self, definition: LevelDefinition) -> None:
        self.definition = definition

    @functools.cached_property
    def starts(self) -> list[LevelProgram]:
        """The programs of the start. A level that uses a density begins a new one."""
        definition = self.definition
        densities = set(map(density_of, definition.levels))
        firsts = [
            index for index, start in enumerate(definition.starts) if not index or start.names & densities
        ]
        builder = PassBuilder(definition)
        blocks = [definition.starts[first:last] for first, last in itertools.pairwise([*firsts, None])]
        return [LevelProgram(definition, [builder.assignments(block)]) for block in blocks]

    @functools.cached_property
    def lattice(self) -> LevelProgram:
        return LevelProgram(self.definition, PassBuilder(self.definition).step())

    @functools.cached_property
    def one_cell(self) -> LevelProgram:
        """A step of a cell whose neighbours are like itself."""
        return LevelProgram(self.definition, PassBuilder(self.definition, on_one_cell=True).step(), vector=1)

    @functools.cached_property
    def one_cell_rates(self) -> LevelProgram:
        """Sets such a cell's levels to their rates of change."""
        rates = PassBuilder(self.definition, on_one_cell=True).rates(self.definition.lines)
        return LevelProgram(self.definition, [rates], vector=1)


@functools.lru_cache(32)
def _code_of(text: str) -> LevelCode:
    return LevelCode(read_levels(Document(text)))


class _LatticeEngine(LevelEngine):
    """The engine of a model's lattice. It is pickled as that model and its cells."""

    def __init__(self, model: "LevelModel", cells: Array) -> None:
        super().__init__(model.code.lattice, cells)
        self._model = model

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._model, self.arrays["cells"])


class LevelLattice(Lattice):
    """Holds a plane for each level of a file, hidden ones included."""

    counts_cells = False

    def __init__(self, model: "LevelModel") -> None:
        self._model = model
        self._definition = model.definition

    def species(self, params: Params) -> tuple[str, ...]:
        return self._definition.species

    def describe_states(self, params: Params) -> str:
        return listed(self._definition.plane_names, "and")

    def wraps(self, params: Params) -> bool:
        return bool(params.get("edges", self._definition.edges) == "wrap")

    def blank(self, params: Params) -> CellArrays:
        return {"cells": np.zeros((len(self._definition.plane_names), 1, 1))}

    def start_planes(self, params: Params, size: Size, seed: int) -> Array:
        """Return what the formulas of the start give."""
        cells = np.broadcast_to(0.0, (len(self._definition.plane_names), *size[::-1]))
        for program in self._model.code.starts:
            cells = LevelEngine(program, cells).run_as_start(self._model.settings(params), seed)
        return cells

    def start(self, params: Params, size: Size, seed: int) -> CellArrays:
        return self.start_from(self.start_planes(params, size, seed), params, seed)

    def check_cells(self, cells: Array, params: Params) -> None:
        levels = self._definition.plane_names
        name = plain(self._model.name)
        if cells.ndim != 3 or len(cells) != len(levels):
            raise InputError(
                f"{name} needs cells of shape ({len(levels)}, rows, columns), "
                f"for {listed(levels, 'and')}, not {cells.shape}"
            )
        with np.errstate(over="ignore", invalid="ignore"):
            if not np.isfinite(cells.sum(axis=(1, 2), dtype=float)).all():
                raise InputError(f"{name} needs levels with no NaN or infinity, that add up to under 1e308")

    def start_from(self, cells: Array, params: Params, seed: int) -> CellArrays:
        if cells.ndim == 2 and len(self._definition.plane_names) == 1:
            cells = cells[None]
        self.check_cells(cells, params)
        return {"cells": cells.astype(np.float64, order="C")}

    def field(self, cells: Array, params: Params, species: int) -> Array:
        return np.asarray(cells[self._definition.species_planes[species]])

    def census(self, cells: Array, params: Params) -> Array:
        return np.array([cells[plane].sum() for plane in self._definition.species_planes])

    def bytes_per_cell(self, params: Params) -> int:
        # The engine's copies, and a snapshot.
        return (
            8 * len(self._definition.levels) * (self._model.code.lattice.copies + 1)
            + self._definition.declared.map_bytes
        )


class LevelModel(FileModel):
    """A model file whose cells each hold some real numbers, and whose rules are formulas for them."""

    @functools.cached_property
    def definition(self) -> LevelDefinition:
        return self.code.definition.sized(self._formula_size)

    @functools.cached_property
    def code(self) -> LevelCode:
        return _code_of(self.text)

    @property
    def _declared(self) -> Declarations:
        return self.definition.declared

    @property
    def _names_in_steps(self) -> frozenset[str]:
        """The names whose values a step needs."""
        return self.definition.names

    def _check_rules(self, params: Params) -> None:
        """Refuse parameters that leave a map without a value. A line's value shows only as it runs."""
        self.ground(params)

    @functools.cached_property
    def lattice(self) -> LevelLattice:  # type: ignore[override]
        return LevelLattice(self)

    @functools.cached_property
    def painting(self) -> Painting:  # type: ignore[override]
        definition = self.definition
        shading = Shading("channels", (), definition.planes, definition.hidden, len(definition.animals))
        colours = {
            name: colour for name, colour in self._declared.colours.items() if name in self.definition.species
        }
        ground = tuple(name for name in self.map_names if name in self._names_in_steps)
        return Painting(lambda params: shading, self._ink, colours, ground)

    @functools.cached_property
    def meanfield(self) -> MeanField:  # type: ignore[override]
        if self.map_names:
            return ONLY_MIXED_WITH_MAPS
        for line in self.definition.lines:
            if not line.names.isdisjoint([DRAW, ACROSS, DOWN]):
                cause = "draws random numbers" if DRAW in line.names else "depends on the place"
                return MeanField(("mixed",), no_pair=_NO_PAIR, no_simple=f"line {line.line} {cause}")
        return MeanField(("simple", "mixed"), on_one_cell=True, no_pair=_NO_PAIR)

    @functools.cached_property
    def extinction(self) -> Extinction:  # type: ignore[override]
        return Extinction(self._advice, self._absorbed, self._lost)

    @property
    def uses_density(self) -> bool:
        return not self._names_in_steps.isdisjoint(map(density_of, self.plane_names))

    @property
    def uses_time(self) -> bool:
        return TIME in self._names_in_steps

    @property
    def rules_use_size(self) -> bool:
        return not SIZE.isdisjoint({*self._names_in_steps, *self._declared.names_in_maps})

    @functools.cached_property
    def warnings(self) -> tuple[str, ...]:
        return level_warnings(self.definition, self._document)

    @property
    def plane_names(self) -> tuple[str, ...]:
        return self.definition.plane_names

    @property
    def rule_lines(self) -> tuple[str, ...]:
        return tuple(plain(line.text) for line in self.definition.lines)

    def _updating(self) -> str:
        """Return how the cells are updated, in words."""
        definition = self.definition
        update = "The lines run in order, on all cells at once"
        if definition.has_rates:
            substeps = (
                counted(definition.substeps, "substep") if definition.substeps else "substeps chosen to suit"
            )
            update += f", and rates are integrated in {substeps}"
        return update

    def updating_in_words(self, params: Params) -> str:
        edges = _EDGES_IN_WORDS[params.get("edges", self.definition.edges)]
        return f"{self._updating()}; {counted(len(self.definition.offsets), 'neighbour')} and {edges}."

    def engine(self, arrays: CellArrays) -> Engine:
        return _LatticeEngine(self, arrays["cells"])

    def settings(self, params: Params) -> LevelSettings:
        return LevelSettings.of(
            self.definition, params, self.sample_ground(params) if self.map_names else None
        )

    def usual_start(self, params: Params) -> Array:
        """Return the cells of a random start that is the same every time."""
        return self.lattice.start_planes(params, self._formula_size, 0).copy()

    def _ink(self, params: Params, species: int | None, cells: Array) -> dict[str, Any]:
        """Return what the brush paints, with NaN for the levels that it leaves as they are.

        A species is painted at the highest value that it has, or else starts with, or else at 1.
        """
        planes = self.definition.species_planes
        levels = np.full((len(cells), 1, 1), np.nan)
        if species is None:
            levels[list(planes)] = 0
            return {"cells": levels}
        plane = planes[species]
        highest = cells[plane].max()
        if highest <= 0:
            highest = self.usual_start(params)[plane].max()
        levels[plane] = highest if highest > 0 else 1
        return {"cells": levels}

    def _advice(self, params: Params, species: int) -> str:
        return self.definition.advice.get(self.definition.species[species], GENERAL_ADVICE)

    def _lost(self, params: Params, densities: Array) -> set[int]:
        species = self.definition.species
        absent = {name for name, density in zip(species, densities, strict=True) if density == 0}
        return set(map(species.index, lasting_zeros(self.definition, params, absent)))

    def _absorbed(self, params: Params, densities: Array) -> bool:
        return not densities.any() and len(self._lost(params, densities)) == len(densities)
