"""What the analysis of a run can say of each species, and of the run as a whole."""

import enum
from collections.abc import Sequence
from dataclasses import dataclass

from tui_ppca.analysis.cycles import Cycle
from tui_ppca.errors import listed


class Fate(enum.Enum):
    """What has become of a species. A run has the first of these that any of its species has."""

    DIED_OUT = "died out"
    DYING_OUT = "dying out"
    CHANGING = "changing"
    TOO_EARLY = "too early"
    STEADY = "steady"


class Trend(enum.Enum):
    """How a species is changing."""

    FALLING = "falls"
    RISING = "rises"
    DAMPED = "swings less and less"
    GROWING = "swings more and more"
    UNBOUNDED = "grows without limit"


@dataclass(frozen=True)
class Course:
    """The fate of one species, with the mean and the standard deviation of the steps that show it."""

    fate: Fate
    mean: float
    spread: float
    trend: Trend | None = None
    # Its cycle, if there is clear evidence for one.
    cycle: Cycle | None = None
    # If it is too early to tell, about how many more steps are needed.
    wait: int = 0
    # The steps that the run lacks of the fewest that can be judged. Unlike `wait`, this is no guess.
    shortfall: int = 0
    # A species that the run never had takes no part in the run's fate.
    was_present: bool = True

    @property
    def period(self) -> float | None:
        """The steps that a swing takes, whether the swings last, die away or grow."""
        if self.cycle is None:
            return None
        return round(self.cycle.period, 1)

    @property
    def is_gone(self) -> bool:
        """Whether it has died out, or is dying out with a density that is 0 but for rounding."""
        return self.lasts is False and self.mean == 0

    @property
    def lasts(self) -> bool | None:
        """Whether the species is here to stay, or None if the run cannot tell."""
        if self.fate in (Fate.DIED_OUT, Fate.DYING_OUT):
            return False
        if self.fate is Fate.STEADY or (self.trend is Trend.DAMPED and self.cycle is not None):
            return True
        return None


def _rounded_up(steps: int) -> int:
    """Return a number of steps rounded up to tens, or to two digits."""
    unit = 10 ** max(1, len(str(steps)) - 2)
    return int(-(-steps // unit) * unit)


@dataclass(frozen=True)
class Outcome:
    """The courses of a run's species, and what they say of the run as a whole."""

    courses: tuple[Course, ...]

    @property
    def fate(self) -> Fate:
        fates = {course.fate for course in self.courses if course.was_present}
        return next((fate for fate in Fate if fate in fates), Fate.DIED_OUT)

    @property
    def _cycling(self) -> Course | None:
        """The course that shows the run's cycle most clearly, if any shows one."""
        cycles = [(course.cycle, course) for course in self.courses if course.cycle is not None]
        if not cycles:
            return None
        # One species may show only a harmonic of the cycle, or a ripple on it.
        longest = max(cycle.period for cycle, _ in cycles)
        slow = [(cycle, course) for cycle, course in cycles if cycle.period > 0.7 * longest]
        _, clearest = max(slow, key=lambda pair: (pair[0].evidence, pair[1].spread / (pair[1].mean or 1)))
        return clearest

    @property
    def period(self) -> float | None:
        """The steps that a swing takes, whether the swings last, die away or grow."""
        return self._cycling.period if self._cycling else None

    @property
    def period_figure(self) -> str:
        """The period in whole steps, or with one decimal if it is short. It is empty if there is none."""
        if self.period is None:
            return ""
        digits = 0 if self.period >= 10 else 1
        return f"{round(self.period, digits):,g}"

    @property
    def period_words(self) -> str:
        """The period as in "period 52", or nothing if there is none."""
        return "" if self.period is None else f"period {self.period_figure}"

    @property
    def trend(self) -> Trend | None:
        """`DAMPED` or `GROWING` if the run has a cycle whose swings are changing in size."""
        trends = [course.trend for course in self.courses if course.cycle is not None]
        return next((trend for trend in trends if trend in (Trend.DAMPED, Trend.GROWING)), None)

    @property
    def cycles(self) -> bool:
        """Whether the run has a cycle whose swings keep their size."""
        return self.period is not None and self.trend is None

    @property
    def wait(self) -> int:
        """About how many more steps are needed to tell the fate of every species, rounded up."""
        return _rounded_up(max(course.wait for course in self.courses))

    @property
    def shortfall(self) -> int:
        """The steps that the run lacks of the fewest that can be judged, rounded up."""
        return _rounded_up(max(course.shortfall for course in self.courses))

    @property
    def settled(self) -> bool:
        """Whether more steps would show more of the same."""
        return all(course.fate is Fate.STEADY or course.is_gone for course in self.courses)

    @property
    def survivors(self) -> tuple[bool, ...]:
        """Whether each species is neither gone nor on its way to nothing."""
        return tuple(course.lasts is not False for course in self.courses)

    def names(self, fate: Fate, species: Sequence[str]) -> list[str]:
        """Return the names of the species with a fate, without those that the run never had."""
        courses = zip(species, self.courses, strict=True)
        return [name for name, course in courses if course.fate is fate and course.was_present]

    def growth_words(self, species: Sequence[str]) -> str:
        """Return which species grow without limit, as in "host grows without limit", or nothing."""
        courses = zip(species, self.courses, strict=True)
        names = [name for name, course in courses if course.trend is Trend.UNBOUNDED]
        if not names:
            return ""
        return f"{listed(names, 'and')} {'grows' if len(names) == 1 else 'grow'} without limit"

    def words(self, species: Sequence[str]) -> str:
        """Return the fate and the period, as the rest of a sentence that begins with the run's name."""
        if all(course.is_gone for course in self.courses):
            return "has nothing left"
        match self.fate:
            case Fate.DIED_OUT:
                return f"has lost the {listed(self.names(Fate.DIED_OUT, species), 'and')}"
            case Fate.DYING_OUT:
                return f"is losing the {listed(self.names(Fate.DYING_OUT, species), 'and')}"
            case Fate.TOO_EARLY:
                return f"needs about {self.wait:,} more steps"
        words = "is steady" if self.fate is Fate.STEADY else "is still changing"
        if self.trend is not None:
            words = self.trend.value
        return f"{words}, with {self.period_words}" if self.period else words
