"""A number that is measured from random runs, with its standard error."""

import math
from dataclasses import dataclass

from tui_ppca.engine.base import Array


@dataclass(frozen=True)
class Measured:
    """A number, with a term e_g for each independent run or group of runs. Its standard error is √Σ e_g².

    Keeping the terms gives the right error to the difference of two numbers from the same runs.
    """

    value: float
    error_terms: Array

    def __sub__(self, other: "Measured") -> "Measured":
        return Measured(self.value - other.value, self.error_terms - other.error_terms)

    @property
    def error(self) -> float:
        return math.sqrt(self.error_terms @ self.error_terms)

    def is_within(self, errors: float) -> bool:
        """Return whether it is no more than so many standard errors from zero."""
        return abs(self.value) <= errors * self.error
