"""What the methods of a search answer, and the words that they share."""

import enum
import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol

from tui_ppca.drawing.charts import Chart
from tui_ppca.drawing.themes import Theme
from tui_ppca.models.parameters import in_words

# The method's name for an answer from the lattice, by spreading or by decay.
LATTICE = "lattice"
COLUMNS = ("method", "threshold", "low", "high")
TOO_SHORT = "the runs were too short for the model's rates; give it more time"
# Values that have been rounded already are written whole.
_DIGITS = 12

# This is called often, and raises Cancelled when it is time to stop.
Check = Callable[[], None]


class Survival(enum.Enum):
    """What becomes of the species at one value of the parameter."""

    LASTS = "lasts"
    DIES = "dies out"
    UNCLEAR = "unclear"


def changes_of(survivals: Sequence[Survival]) -> list[tuple[int, int]]:
    """Return the places of each two opposite verdicts with only doubt between, the one that lasts first."""
    clear = [place for place, survival in enumerate(survivals) if survival is not Survival.UNCLEAR]
    return [
        (first, second) if survivals[first] is Survival.LASTS else (second, first)
        for first, second in itertools.pairwise(clear)
        if survivals[first] is not survivals[second]
    ]


def distinct_spellings(values: Sequence[float]) -> list[str]:
    """Spell values with enough digits to tell them apart."""
    for digits in range(4, 13):
        spellings = [in_words(value, digits) for value in values]
        if len(set(spellings)) == len(values):
            break
    return spellings


def _rounded_outwards(low: float, high: float) -> tuple[float, float, int]:
    """Round an interval outwards to two digits of its width, and return it with the decimals kept."""
    decimals = 1 - math.floor(math.log10(high - low))
    scale = 10.0**decimals
    # The inner rounding keeps 0.19 from becoming 0.18999 on the way.
    low = math.floor(round(low * scale, 3)) / scale
    high = math.ceil(round(high * scale, 3)) / scale
    return round(low, decimals), round(high, decimals), decimals


def between(first: float, last: float) -> str:
    """Return words for a range, which rounding never narrows."""
    low, high, _ = _rounded_outwards(min(first, last), max(first, last))
    return f"between {in_words(low, _DIGITS)} and {in_words(high, _DIGITS)}"


def other_change_remark(first: float, last: float) -> str:
    return f"its fate also changes {between(first, last)}"


def no_threshold_remark(survival: Survival, count: int) -> str:
    return f"no threshold in the range: it {survival.value} at all {count} values tried"


def outside_range_remark(threshold: float) -> str:
    return f"no threshold in the range; there is one near {in_words(threshold, 3)}"


@dataclass(frozen=True)
class Answer:
    """A threshold within an interval, or none. Either may have a remark."""

    method: str
    key: str
    remark: str
    threshold: float | None = None
    low: float | None = None
    high: float | None = None
    dies_above: bool = True

    @classmethod
    def found(
        cls, method: str, key: str, threshold: float, lasts: float, dies: float, remarks: Sequence[str] = ()
    ) -> "Answer":
        """Return an answer that is rounded to the digits that matter, from the two ends of its interval."""
        low, high, decimals = _rounded_outwards(min(lasts, dies), max(lasts, dies))
        return cls(method, key, "; ".join(remarks), round(threshold, decimals), low, high, dies > lasts)

    @property
    def cells(self) -> list[str]:
        """Its row under `COLUMNS`."""
        numbers = (self.threshold, self.low, self.high)
        return [self.method, *("" if number is None else repr(number) for number in numbers)]

    @property
    def source(self) -> str:
        """The method, as a caption names it."""
        return "Lattice" if self.method == LATTICE else f"{self.method.capitalize()} theory"

    @property
    def side(self) -> str:
        """The side of the threshold on which the species dies out."""
        return "above" if self.dies_above else "below"

    def words_with_side(self, name: str) -> str:
        """Return the words, after the side on which the species dies out if there is a threshold."""
        return self.words(name) if self.threshold is None else f"{self.side} {self.words(name)}"

    def line(self, name: str) -> str:
        """Return the answer as a row of a list of methods."""
        return f"{self.method:<9}{self.words_with_side(name)}"

    def words(self, name: str = "") -> str:
        """Return the answer as one line. The parameter goes by `name`, or else by its key."""
        if self.threshold is None:
            return self.remark
        threshold, low, high = (in_words(value, _DIGITS) for value in (self.threshold, self.low, self.high))
        found = f"{name or self.key} = {threshold} ({low} to {high})"
        return f"{found}; {self.remark}" if self.remark else found


class Stage(Protocol):
    """What a search of the lattice knows once its runs have reached some length."""

    @property
    def steps(self) -> int:
        """The `--steps` that would end a search here."""

    @property
    def answer(self) -> Answer: ...

    @property
    def account(self) -> str:
        """Sentences that name the method and say what it ran and measured."""

    def charts(self, theme: Theme) -> list[Chart]:
        """Return the curves that the answer rests on."""
