"""What a run needs from whatever holds a lattice and steps it."""

from abc import ABC, abstractmethod
from typing import Any

from numpy.typing import NDArray

Array = NDArray[Any]
# "cells", then any hidden state. The last two axes of each are row and column.
Layers = dict[str, Array]


class Engine(ABC):
    @property
    @abstractmethod
    def layers(self) -> Layers:
        """Live views of the state, good until the next step."""

    @abstractmethod
    def advance(self, settings: Any, seed: int, time: int, steps: int, threads: int) -> Array:
        """Step on from `time`, and return each step's populations: fewer rows only if the run blew up."""

    def touch(self) -> None:  # noqa: B027
        """Take note that the layers or the settings were changed from outside."""
