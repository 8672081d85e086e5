"""What every model is made of."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from pathlib import Path
from types import MappingProxyType
from typing import Any, NamedTuple

from tui_ppca.engine.base import Array, CellArrays, Engine
from tui_ppca.engine.ground import Ground
from tui_ppca.errors import InputError
from tui_ppca.models.language.declarations import RasterFile
from tui_ppca.models.language.parsing import misspelt
from tui_ppca.models.lattice import Lattice, Size
from tui_ppca.models.maps.rasters import Rasters
from tui_ppca.models.parameter_set import ParameterSet
from tui_ppca.models.parameters import Params
from tui_ppca.models.parts import About, Extinction, MeanField, Painting


class TimeScales(NamedTuple):
    """The mean wait, in steps, for the fastest and for the slowest of a model's rules that can act."""

    fastest: float
    slowest: float
    # For each species, that of the fastest rule that makes or takes it.
    by_species: tuple[float, ...]


class Model(ABC):
    """A rule with its parameters, its lattice, its theories and its ways to end. It holds no cells."""

    name: str
    about: About
    parameters: ParameterSet
    lattice: Lattice
    painting = Painting()
    meanfield = MeanField()
    extinction = Extinction()
    # The text of its file. A model that is code has none.
    text = ""
    # The user's file, if it came from one.
    path: Path | None = None
    # The values of those of its maps that are no formulas.
    rasters: Rasters = MappingProxyType({})
    # The seed of its maps' draws, once it has maps and is `placed`.
    map_seed: int | None = None

    def __eq__(self, other: object) -> bool:
        # A copy in a sweep's worker is the same model.
        return type(other) is type(self)

    def __hash__(self) -> int:
        return hash(type(self))

    @property
    def uses_density(self) -> bool:
        """Whether the rule depends on the cover of the whole lattice."""
        return False

    @property
    def uses_time(self) -> bool:
        """Whether the rule depends on the run's time."""
        return False

    @property
    def rules_use_size(self) -> bool:
        """Whether the rule depends on the lattice's width or height."""
        return False

    @property
    def uses_size(self) -> bool:
        """Whether the rule or the start does."""
        return False

    def sized(self, size: Size) -> "Model":
        """Return the model as it is on a lattice of this size. It equals this one."""
        return self

    def placed(self, size: Size, seed: int) -> "Model":
        """Return the model on a lattice of this size, with maps that this seed draws. It equals this one."""
        return self.sized(size)

    @property
    def map_names(self) -> tuple[str, ...]:
        """The names of the maps in its file, in their order."""
        return ()

    @property
    def raster_files(self) -> Mapping[str, RasterFile]:
        """The files that its own file names, by map."""
        return {}

    @property
    def own_size(self) -> Size | None:
        """The size that its rasters give the lattice, if it has any."""
        return next((raster.size for raster in self.rasters.values()), None)

    def check_map_names(self, names: Iterable[str]) -> None:
        """Refuse the name of a map that it lacks."""
        for name in names:
            if not self.map_names:
                raise InputError(f"{self.name} has no maps; a model file declares them under [maps]")
            if name not in self.map_names:
                raise misspelt("map", str(name), self.map_names)

    def with_rasters(self, rasters: Rasters) -> "Model":
        """Return the model with these values for some of its maps."""
        self.check_map_names(rasters)
        return self

    def ground(self, params: Params) -> Ground | None:
        """Return the values of its maps, if it has any and is `placed`."""
        return None

    @property
    def varies(self) -> bool:
        """Whether the rule changes during a run even though its parameters do not."""
        return self.uses_density or self.uses_time

    @property
    def warnings(self) -> tuple[str, ...]:
        """What is legal in the model's file and almost surely a mistake. Each begins with its line."""
        return ()

    @property
    def states(self) -> tuple[str, ...]:
        """The names of the states in its file, in the order of their numbers."""
        return ()

    @property
    def plane_names(self) -> tuple[str, ...]:
        """The names of the levels in its file and then of the animals, in the order of their planes."""
        return ()

    @property
    def cell_names(self) -> tuple[str, ...]:
        """The states or the planes in its file. Cells mean the same under two files that agree in these."""
        return self.states or self.plane_names

    @property
    def rule_lines(self) -> tuple[str, ...]:
        """The rules of its file, as they were typed and safe to show."""
        return ()

    @property
    def start_lines(self) -> tuple[str, ...]:
        """The formulas of its file that shape the start, as they were typed."""
        return ()

    def updating_in_words(self, params: Params) -> str:
        """Return how its file updates the cells, and what the neighbourhood and the edges are."""
        return ""

    @property
    def can_spread(self) -> bool:
        """Whether it has a fixed table of reactions, by which a few cells can be followed as they spread."""
        return False

    def time_scales(self, params: Params) -> TimeScales:
        """Return how long the model's rules take to act."""
        return TimeScales(1.0, 1.0, (1.0,) * len(self.lattice.species(params)))

    @abstractmethod
    def engine(self, arrays: CellArrays) -> Engine:
        """Return an engine that takes over the arrays."""

    def well_mixed_engine(self, arrays: CellArrays) -> Engine | None:
        """Return an engine that draws neighbours from the whole lattice, or None if shuffling serves."""
        return None

    def scheduled(self, params: Params, columns: Mapping[str, Array]) -> Any:
        """Return settings for one advance, in whose nth step some parameters take their nth values.

        None means that the engine needs new settings for each step.
        """
        return None

    @abstractmethod
    def settings(self, params: Params) -> Any:
        """Return the parameters in the form that the engine takes."""
