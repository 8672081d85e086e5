"""What a search for fixed points finds."""

import cmath
import math
from collections.abc import Sequence
from dataclasses import dataclass, field

from tui_ppca.engine.base import Array
from tui_ppca.errors import listed
from tui_ppca.theory.equilibria.communities import Community

# An angular frequency smaller than this is rounding, which splits a repeated eigenvalue by about so much.
_LEAST_FREQUENCY = 1e-5


@dataclass(frozen=True)
class Eigenmode:
    """A small disturbance that varies as exp((growth + i × frequency) τ), where τ is scaled time."""

    growth: float
    frequency: float = 0.0
    # Whether it changes sign at each step, which only a map can do.
    flips: bool = False
    # The absent states whose arrival it is, if it leaves the community.
    invaders: Community = frozenset()

    @classmethod
    def of(
        cls, exponent: complex, error: complex, is_map: bool, invaders: Community = frozenset()
    ) -> "Eigenmode":
        """Return the mode exp(exponent × τ). Each part of the exponent is 0 if it is within its error."""
        if exponent.real == -math.inf:
            return cls(-math.inf, invaders=invaders)
        oscillates = abs(exponent.imag) > max(error.imag, _LEAST_FREQUENCY * min(1, 10 * abs(exponent)))
        growth = exponent.real if abs(exponent.real) > error.real else 0.0
        frequency = abs(exponent.imag) if oscillates else 0.0
        return cls(growth, frequency, is_map and frequency > math.pi - _LEAST_FREQUENCY, invaders)


@dataclass(frozen=True)
class FixedPoint:
    """A state of a theory that does not change, and what happens near it."""

    densities: tuple[float, ...]
    community: Community
    # The fastest growing comes first.
    modes: tuple[Eigenmode, ...]
    # Scaled time in one unit of the model's time: the fastest rate, or 1 for a map.
    time_scaling: float
    # The theory's whole state, which for `pair` is more than the densities.
    variables: Array = field(compare=False, repr=False)

    @property
    def _leading(self) -> Eigenmode:
        return self.modes[0] if self.modes else Eigenmode(0.0)

    @property
    def growth(self) -> float:
        """The log of the largest factor by which a small disturbance grows in a unit of time."""
        return self._leading.growth * self.time_scaling

    @property
    def period(self) -> float | None:
        """The period of the leading mode, 2π/frequency, in the model's time, if it oscillates."""
        if not self._leading.frequency:
            return None
        return 2 * math.pi / (self._leading.frequency * self.time_scaling)

    @property
    def eigenvalue(self) -> complex:
        """The largest eigenvalue of the map over a unit of time."""
        size = math.exp(min(self.growth, 700))
        return cmath.rect(size, self._leading.frequency * self.time_scaling)

    @property
    def growing_modes(self) -> int:
        return sum(mode.growth > 0 for mode in self.modes)

    def resists(self, states: Community) -> bool:
        """Return whether none of these states can invade."""
        return all(mode.growth <= 0 for mode in self.modes if mode.invaders & states)

    def is_stable_among(self, present: Community) -> bool:
        """Return whether no disturbance grows, as long as only these states are present."""
        return self.resists(present) and all(mode.growth <= 0 for mode in self.modes if not mode.invaders)

    @property
    def undecided_invaders(self) -> Community:
        """The absent states whose growth cannot be told from 0."""
        return frozenset().union(*(mode.invaders for mode in self.modes if mode.growth == 0))

    @property
    def is_centre(self) -> bool:
        """Whether some disturbance circles the point without growing or shrinking, to first order."""
        return any(mode.growth == 0 and mode.frequency and not mode.flips for mode in self.modes)

    @property
    def stability(self) -> str:
        """What the linear test says. A growth of 0 is `undecided`, unless the modes that have it circle."""
        if self.growth != 0:
            return "stable" if self.growth < 0 else "unstable"
        only_circles = all(mode.frequency and not mode.flips for mode in self.modes if mode.growth == 0)
        return "neutral" if only_circles else "undecided"

    @property
    def damps_swings(self) -> bool:
        """Whether the species that are there come back from a disturbance in ever smaller swings."""
        mode = self._leading
        return self.period is not None and self.growth < 0 and not mode.flips and not mode.invaders

    @property
    def verdict(self) -> str:
        """The stability, and what becomes of any swings around the point."""
        if self.period is not None and self.growth > 0:
            return "unstable: swings grow"
        if self.damps_swings:
            return "stable: swings die away"
        if self.stability == "undecided":
            return "undecided by the linear test"
        return self.stability


@dataclass(frozen=True)
class Continuum:
    """A line, a plane or more of fixed points, in all of which the same species are present."""

    community: Community
    dimensions: int
    # Whether every mixture of those species is at rest.
    fills_community: bool
    example: tuple[float, ...]

    def words(self, species: Sequence[str]) -> str:
        """Say what is at rest."""
        shape = {1: "a line", 2: "a plane"}.get(self.dimensions, f"a {self.dimensions}-dimensional set")
        absent = [name for name, density in zip(species, self.example, strict=True) if density == 0]
        without = f" without {listed(absent)}" if absent else ""
        if self.fills_community:
            return f"there is {shape} of fixed points: every state{without} is at rest"
        return f"there is {shape} of fixed points{without}; where the theory stops on it depends on the start"


@dataclass(frozen=True)
class Equilibria:
    """All the fixed points of a theory: those that stand alone, in order of density, and the rest."""

    points: tuple[FixedPoint, ...]
    continua: tuple[Continuum, ...] = ()
    # Why these cannot all be trusted, if the rules' speeds are too far apart.
    lack_of_precision: str = ""

    @property
    def coexistence(self) -> FixedPoint | None:
        """The most stable of the fixed points at which every species is present, if there is one."""
        shared = [point for point in self.points if all(point.densities)]
        return min(shared, key=lambda point: point.growth, default=None)


def cautions(found: Sequence[Equilibria]) -> list[str]:
    """Return a sentence for each kind of thing that some searches could not settle."""
    stabilities = {point.stability for equilibria in found for point in equilibria.points if point.modes}
    lacks = [equilibria.lack_of_precision for equilibria in found if equilibria.lack_of_precision]
    sentences = []
    if "undecided" in stabilities:
        sentences.append(
            "Where a point is undecided, its growth cannot be told from 0, so the linear test cannot "
            "decide: a small disturbance may still take over or die away."
        )
    if "neutral" in stabilities:
        sentences.append(
            "Where a point is neutral, small cycles keep their size to first order. The linear test "
            "cannot decide whether they slowly grow or shrink."
        )
    if lacks:
        sentences.append(f"Fixed points may be missed or misjudged: {lacks[0]}.")
    return sentences
