"""A fit, and the words for it."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

from tui_ppca.engine.base import Array
from tui_ppca.errors import listed
from tui_ppca.numerals import typeable

# Called often with the share of the work that is done. It may raise, to stop the fit.
Report = Callable[[float], object]
# A coefficient is undetermined if two standard errors reach to 0.
_MOST_RELATIVE_ERROR = 0.5


def by_name(names: Iterable[str], values: Array) -> dict[str, float]:
    return dict(zip(names, values.tolist(), strict=True))


def _listed_r_squared(values: Iterable[float]) -> str:
    return ", ".join(f"{value:.3f}" for value in values)


@dataclass(frozen=True)
class Fit:
    """Holds fitted coefficients and their curves, with what is known of how far to trust them."""

    name: str
    equations: str
    coefficients: dict[str, float]
    # Standard errors; infinite where there is no telling.
    errors: dict[str, float]
    times: Array
    curves: Array
    # The share of each population's variance that the curves explain.
    r_squared: tuple[float, ...]
    # The same for a map's prediction one step ahead, which is the fair test when it is chaotic.
    stepwise: tuple[float, ...] = ()
    # What else is needed to draw the curves again.
    details: str = ""
    # Why it should not be trusted.
    warnings: tuple[str, ...] = ()
    # For cycles that drift in phase: the fit that predicts each row from the one before.
    ahead: "Fit | None" = None

    def describe(self) -> list[str]:
        """Return three lines: the equations, the coefficients and R²."""
        quality = f"R² {_listed_r_squared(self.r_squared)}"
        if self.stepwise:
            quality += f"; one step ahead {_listed_r_squared(self.stepwise)}"
        coefficients = "  ".join(f"{key}={typeable(value, 4)}" for key, value in self.coefficients.items())
        return [self.equations, coefficients, quality]

    @property
    def undetermined(self) -> list[str]:
        """Return the coefficients whose standard errors are too large, or unknown."""
        return [
            key
            for key, value in self.coefficients.items()
            if not self.errors[key] < _MOST_RELATIVE_ERROR * abs(value)
        ]

    def doubts(self) -> list[str]:
        """Return a sentence for each reason not to trust the fit."""
        vague = self.undetermined
        if not vague:
            return list(self.warnings)
        cause = "its standard error is" if len(vague) == 1 else "each standard error is"
        sentence = f"The data cannot determine {listed(vague)}: {cause} over half of the value."
        return [*self.warnings, sentence]

    def elaborate(self) -> list[str]:
        """Return lines with the standard errors and any details."""
        errors = "  ".join(f"{key} ±{typeable(error, 2)}" for key, error in self.errors.items())
        return [f"Standard errors: {errors}", *filter(None, [self.details])]
