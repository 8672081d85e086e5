"""What a run needs from whatever holds a lattice and steps it."""

from abc import ABC, abstractmethod
from typing import Any

from numpy.typing import NDArray

Array = NDArray[Any]
# "cells", then any hidden state. The last two axes of each are row and column.
Layers = dict[str, Array]


class Engine(ABC):
    """Holds the cells of one lattice, with the kernel that steps them."""

    # Why the last advance made too few steps, if the engine knows.
    failure: Exception | None = None

    @property
    @abstractmethod
    def layers(self) -> Layers:
        """Return live views of the state, which are good until the next step."""

    @abstractmethod
    def advance(self, settings: Any, seed: int, time: int, steps: int, threads: int) -> Array:
        """Step on from `time`, and return each step's populations: fewer only if the run cannot go on."""

    def touch(self) -> None:  # noqa: B027
        """Take note that the layers or the settings were changed from outside."""
