"""What a run needs from whatever holds a lattice and steps it."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from time import monotonic
from typing import Any

from numpy.typing import NDArray

from tui_ppca.engine import stopping
from tui_ppca.errors import Cancelled

Array = NDArray[Any]
# "cells", then any hidden state, whose last two axes are row and column; then any tables of animals.
CellArrays = dict[str, Array]

# An advance that has taken less than this is left to finish, even if a stop is wanted.
_GRACE_SECONDS = 0.25


def should_give_up(began: float) -> bool:
    """Return whether an advance that this thread began at a `monotonic` time is to stop short."""
    return monotonic() - began > _GRACE_SECONDS and stopping.is_wanted()


class Engine(ABC):
    """Holds the cells of one lattice, with the kernel that steps them."""

    # Why the last advance made too few steps, if the engine knows.
    failure: Exception | None = None

    @property
    @abstractmethod
    def arrays(self) -> CellArrays:
        """Return live views of the state, which are good until the next step."""

    @abstractmethod
    def advance(self, settings: Any, seed: int, time: int, steps: int, threads: int) -> Array:
        """Step on from `time`, and return each step's populations: fewer only if the run cannot go on.

        After the populations come the means of any numbers that animals carry.
        """

    def mark_changed(self) -> None:  # noqa: B027
        """Take note that the arrays or the settings were changed from outside."""

    def copy_from(self, arrays: CellArrays) -> None:
        """Take a copy of the arrays of another engine of the same model and size."""
        for name, array in self.arrays.items():
            array[...] = arrays[name]
        self.mark_changed()

    def reorder(self, order: Array) -> None:
        """Move the cells, so that the nth is the one that was at `order[n]`, counted row by row."""
        for array in self.arrays.values():
            array[...] = array.reshape(-1, len(order)).take(order, axis=1).reshape(array.shape)
        self.mark_changed()

    def run_interruptibly(self, pieces: Iterator[int]) -> int:
        """Make a long advance piece by piece, and return the steps made. Each piece yields those made so far.

        An advance that is given up (see `stopping`) or interrupted leaves the arrays as they were before it.
        """
        before = {name: array.copy() for name, array in self.arrays.items()}
        began = monotonic()
        steps = 0
        try:
            for steps in pieces:  # noqa: B007
                if should_give_up(began):
                    self._restore(before)
                    self.failure = Cancelled()
                    return 0
        except BaseException:
            self._restore(before)
            raise
        return steps

    def _restore(self, before: CellArrays) -> None:
        for name, array in self.arrays.items():
            array[...] = before[name]
