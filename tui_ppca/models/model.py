"""What every model is made of."""

from abc import ABC, abstractmethod
from typing import Any

from tui_ppca.engine.base import Engine, Layers
from tui_ppca.models.lattice import Lattice
from tui_ppca.models.parameter_set import ParameterSet
from tui_ppca.models.parameters import Params
from tui_ppca.models.parts import About, Extinction, MeanField, Painting


class Model(ABC):
    name: str
    about: About
    parameters: ParameterSet
    lattice: Lattice
    painting = Painting()
    meanfield = MeanField()
    extinction = Extinction()

    def __eq__(self, other: object) -> bool:
        """A copy in a sweep's worker is the same model."""
        return type(other) is type(self)

    def __hash__(self) -> int:
        return hash(type(self))

    @abstractmethod
    def engine(self, layers: Layers) -> Engine:
        """Take over the layers."""

    @abstractmethod
    def settings(self, params: Params) -> Any:
        """The parameters in the form that the kernel takes."""
