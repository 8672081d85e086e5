"""A number that is measured from random runs, with its standard error."""

import math
from dataclasses import dataclass

from tui_ppca.engine.base import Array


@dataclass(frozen=True)
class Measured:
    """A number, with what each independent run or group of runs adds to its error.

    Keeping the parts gives the right error to the difference of two numbers from the same runs.
    """

    value: float
    parts: Array

    def __sub__(self, other: "Measured") -> "Measured":
        return Measured(self.value - other.value, self.parts - other.parts)

    @property
    def error(self) -> float:
        return math.sqrt(self.parts @ self.parts)

    def is_within(self, errors: float) -> bool:
        """Return whether it is no more than so many standard errors from zero."""
        return abs(self.value) <= errors * self.error
