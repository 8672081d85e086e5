"""What the analysis of a run can say of each species, and of the run as a whole."""

import enum
from dataclasses import dataclass

from tui_ppca.analysis.cycles import Cycle

# Noise of more than this share of a level is worth a mention.
_NOISY = 0.08


class Fate(enum.Enum):
    """What a series has done so far."""

    DIED_OUT = "died out"
    SETTLED = "settled"
    CYCLES = "cycles"
    CHANGING = "still changing"
    UNCLEAR = "cannot tell yet"


class Trend(enum.Enum):
    """Where a series that is still changing is heading."""

    VANISHING = "is dying out"
    FALLING = "is still falling"
    RISING = "is still rising"
    DAMPED = "spirals in"
    GROWING = "spirals out"


@dataclass(frozen=True)
class Course:
    """The fate of one species, with the mean and the standard deviation of the steps that show it."""

    fate: Fate
    mean: float
    spread: float
    trend: Trend | None = None
    cycle: Cycle | None = None

    @property
    def period(self) -> float | None:
        """The steps that a swing takes, whether the swings last, die away or grow."""
        if self.cycle is None:
            return None
        return round(self.cycle.period, 1)

    @property
    def lasts(self) -> bool | None:
        """Whether the species is here to stay, or None if the run cannot tell."""
        if self.fate is Fate.DIED_OUT or self.trend is Trend.VANISHING:
            return False
        if self.fate in (Fate.SETTLED, Fate.CYCLES) or self.trend is Trend.DAMPED:
            return True
        return None

    @property
    def words(self) -> str:
        """The rest of a sentence that begins with the species' name."""
        if self.trend is not None:
            return self.trend.value
        if self.fate is Fate.DIED_OUT:
            return "has died out"
        if self.fate is Fate.CYCLES:
            assert self.period is not None
            digits = 0 if self.period >= 10 else 1
            return f"cycles every {round(self.period, digits):,g} steps"
        if self.fate is Fate.UNCLEAR:
            return "cannot be judged yet"
        if self.spread > _NOISY * self.mean > 0:
            return f"fluctuates by {self.spread / self.mean:.0%}"
        return "has settled"


@dataclass(frozen=True)
class Outcome:
    """The courses of a run's species, and the one that speaks for the run as a whole."""

    courses: tuple[Course, ...]

    @property
    def leading(self) -> Course:
        """The course that says most: a loss under way, then a cycle, then change, then doubt."""
        longest = max(course.period or 0.0 for course in self.courses)

        def rank(course: Course) -> tuple[bool, int, float, float]:
            order = (Fate.DIED_OUT, Fate.SETTLED, Fate.UNCLEAR, Fate.CHANGING, Fate.CYCLES)
            # One species may show only a harmonic of the cycle, or a ripple on it.
            evidence = 0.0
            if course.cycle is not None and course.cycle.period > 0.7 * longest:
                evidence = course.cycle.evidence
            variation = course.spread / course.mean if course.mean else 0.0
            return course.trend is Trend.VANISHING, order.index(course.fate), evidence, variation

        return max(self.courses, key=rank)

    @property
    def fate(self) -> Fate:
        return self.leading.fate

    @property
    def trend(self) -> Trend | None:
        return self.leading.trend

    @property
    def period(self) -> float | None:
        return self.leading.period

    @property
    def settled(self) -> bool:
        """Whether more steps would show more of the same."""
        return self.fate in (Fate.DIED_OUT, Fate.SETTLED, Fate.CYCLES)

    @property
    def survivors(self) -> tuple[bool, ...]:
        """Whether each species is neither gone nor on its way to nothing."""
        return tuple(course.lasts is not False for course in self.courses)

    @property
    def words(self) -> str:
        """The rest of a sentence that begins with the run's name."""
        if self.trend is Trend.VANISHING and any(self.survivors):
            return "is losing a species"
        if self.trend in (Trend.RISING, Trend.FALLING):
            return "is still changing"
        return self.leading.words
