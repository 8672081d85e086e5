"""Close in on the lattice's threshold by the decay of full lattices, where spreading does not apply.

The runs get longer and the lattices larger in stages. What a stage does follows from the stages before it,
and never from the clock or the number of workers.
"""

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from tui_ppca.drawing.charts import Chart
from tui_ppca.drawing.themes import Theme
from tui_ppca.experiments.thresholds import plots
from tui_ppca.experiments.thresholds.answers import (
    LATTICE,
    TOO_SHORT,
    Answer,
    Survival,
    between,
    changes_of,
    distinct_spellings,
    no_threshold_remark,
    other_change_remark,
)
from tui_ppca.experiments.thresholds.decay import CRITICAL_EXPONENT, LEVEL_EXPONENT, Bracket, Decay
from tui_ppca.experiments.thresholds.habitat import Habitat
from tui_ppca.experiments.thresholds.question import MOST_STEPS, ThresholdQuestion
from tui_ppca.models.lattice import Size

RUNS_PER_VALUE = 6
_VALUES_PER_STAGE = 5
_FIRST_STEPS = 64
# Shorter runs give no threshold.
_FEWEST_USEFUL_STEPS = 256
# Where every value has the same fate in runs this long, the range holds no threshold.
_CONCLUSIVE_STEPS = 4096
# How often a stage may add values, to find a change of fate or to look into one.
_MOST_ADDITIONS = 12
# A change of fate is looked into until it has this many curves, or the second number if it is in doubt.
_CURVES_IF_THRESHOLD = 4
_CURVES_IF_DOUBTFUL = 7
# The lattice grows so as to keep the standard error of an exponent near this.
_WANTED_ERROR = 0.05
# Its side grows at least as this power of time, as patches do at a threshold of directed percolation.
_PATCH_GROWTH = 1 / 1.766
# With no threshold in sight, longer runs help more than larger ones, and this is the highest power.
_SEARCHING_GROWTH = 0.7
_LEAST_SIDE = 64
_MOST_SIDE = 4096
# Kernels are fastest on rows of a multiple of this.
_WIDTH_UNIT = 64
_SLOWED = "among fixed cells or on maps a decline can be too slow to see, so it may die out sooner than this"

# This makes the runs at some values, of so many steps, on lattices of one size.
Simulate = Callable[[list[float], int, Size], list[Decay]]


@dataclass(frozen=True)
class DecayStage:
    """Curves of one length, from lattices of one size, in order of value."""

    question: ThresholdQuestion
    steps: int
    size: Size
    curves: Sequence[Decay]
    # The changes of fate that an earlier look at the whole range found beside the one that is followed.
    others: Sequence[Bracket] = ()

    @property
    def brackets(self) -> list[Bracket]:
        """Return each change of fate among the curves."""
        brackets = []
        for lasts, dies in changes_of([curve.survival for curve in self.curves]):
            if lasts < dies:
                brackets.append(Bracket(self.curves[lasts : dies + 1]))
            else:
                brackets.append(Bracket(self.curves[dies : lasts + 1][::-1]))
        return brackets

    def _is_threshold(self, bracket: Bracket) -> bool:
        """Return whether a change of fate can be taken for a threshold."""
        low, high = bracket.span
        has_nothing_inside = self.question.whole and high - low == 1
        return not (bracket.is_crash or bracket.is_cut_up) and (bracket.is_critical or has_nothing_inside)

    @property
    def found(self) -> Bracket | None:
        """Return the first change of fate that is a threshold."""
        if self.steps < _FEWEST_USEFUL_STEPS:
            return None
        return next(filter(self._is_threshold, self.brackets), None)

    @property
    def common_survival(self) -> Survival:
        """Return the fate that the whole range shares, if it does."""
        ends = [self.curves[0].value, self.curves[-1].value]
        survivals = {curve.final_survival for curve in self.curves}
        if ends == self.question.rounded((self.question.low, self.question.high)) and len(survivals) == 1:
            return survivals.pop()
        return Survival.UNCLEAR

    @property
    def is_conclusive(self) -> bool:
        """Return whether the range surely holds no threshold."""
        return self.steps >= _CONCLUSIVE_STEPS and self.common_survival is not Survival.UNCLEAR

    def _values_inside(self) -> list[float]:
        """Return the values half way between the curves of each change of fate that has few."""
        values = []
        for bracket in self.brackets:
            enough = _CURVES_IF_THRESHOLD if self._is_threshold(bracket) else _CURVES_IF_DOUBTFUL
            if len(bracket.curves) < enough:
                values += [(one.value + other.value) / 2 for one, other in itertools.pairwise(bracket.curves)]
        return values

    def _values_beyond(self) -> list[float]:
        """Return a value further out at each end that is unclear, or else at both."""
        first = self.curves[0]
        last = self.curves[-1]
        reach = max((last.value - first.value) / 3, 1 if self.question.whole else 0)
        ends = [
            (first, max(self.question.low, first.value - reach)),
            (last, min(self.question.high, last.value + reach)),
        ]
        unclear = [value for end, value in ends if end.survival is Survival.UNCLEAR and value != end.value]
        return unclear or [value for _, value in ends]

    def wanted(self) -> list[float]:
        """Return the values that this stage still needs."""
        wanted = self._values_inside() if self.brackets else self._values_beyond()
        known = {curve.value for curve in self.curves}
        return [value for value in self.question.rounded(wanted) if value not in known]

    def next_size(self, steps: int) -> Size:
        """Return the lattice's size for a stage of so many steps.

        If the runs get r times longer, the side is multiplied by (e / 0.05) r^(1/z), where e is the root mean
        square error of the exponents near the threshold and z = 1.766. That factor is kept between 1 and r,
        or r^0.7 while no threshold is in sight. The side is at least 1.5 steps^(1/z), and at most 4096.
        """
        curves = [curve for bracket in self.brackets for curve in bracket.curves] or self.curves
        exponents = (curve.exponent for curve in curves)
        errors = [each.error for each in exponents if -LEVEL_EXPONENT < each.value < 2 * CRITICAL_EXPONENT]
        longer = steps / self.steps
        growth = math.sqrt(np.mean(np.square(errors or [0]))) / _WANTED_ERROR * longer**_PATCH_GROWTH
        is_searching = self.steps >= _FEWEST_USEFUL_STEPS and not self.found
        most_growth = longer**_SEARCHING_GROWTH if is_searching else longer
        side = math.sqrt(math.prod(self.size)) * min(max(growth, 1), most_growth)
        side = min(_MOST_SIDE, max(side, 1.5 * steps**_PATCH_GROWTH))
        width = round(side / _WIDTH_UNIT) * _WIDTH_UNIT
        return width, round(side**2 / width)

    @property
    def answer(self) -> Answer:
        key = self.question.key
        found = self.found
        if found is None:
            return Answer(LATTICE, key, self._why_not() + self._fragments_in_words())
        remarks = [other_change_remark(*self._widened(*other.span)) for other in self.others]
        if any(curve.habitat is not Habitat.WHOLE for curve in found.curves):
            remarks.append(_SLOWED)
        if self.question.model.own_size:
            remarks.append(
                "the lattice has its rasters' size, and the interval leaves out the effect of that"
            )
        if not self.question.whole:
            return Answer.found(LATTICE, key, found.estimate(), *found.interval(), remarks)
        if not found.is_critical:
            remarks.append("a larger lattice may move it")
        lasts = found.curves[0].value
        dies = found.curves[-1].value
        return Answer.found(LATTICE, key, (lasts + dies) / 2, lasts, dies, remarks)

    def _widened(self, low: float, high: float) -> tuple[float, float]:
        """Return a span, widened on each side by its own width or by a step of the scan if that is more.

        Without a power law among the curves, the verdicts next to a change may both be on one side of it.
        """
        question = self.question
        scan = question.initial_values()
        margin = max(high - low, scan[1] - scan[0])
        return max(question.low, low - margin), min(question.high, high + margin)

    def _fragments_in_words(self) -> str:
        """Return a further clause on the curves that finite fragments overrule, if there are any."""
        overruled = [curve for curve in self.curves if curve.is_overruled]
        sure = [curve.value for curve in overruled if curve.habitat is Habitat.FRAGMENTED]
        if not overruled:
            return ""
        if not sure:
            return f"; {Habitat.DOUBTFUL.value}, so level curves do not show that it lasts"
        span = " to ".join(distinct_spellings(sorted({sure[0], sure[-1]})))
        fate = "in which it dies out in the end, but very slowly"
        return f"; at {self.question.parameter.name} = {span}, {Habitat.FRAGMENTED.value}, {fate}"

    def _why_not(self) -> str:
        """Say why there is no threshold to give."""
        if self.steps < _FEWEST_USEFUL_STEPS:
            need = f"a search by decay needs runs of {_FEWEST_USEFUL_STEPS} steps or more; give it more time"
            if self.common_survival is Survival.UNCLEAR:
                return f"cannot tell: {need}"
            so_far = f"so far it {self.common_survival.value} at all {len(self.curves)} values tried"
            return f"cannot tell: {so_far}, but {need}"
        if self.common_survival is not Survival.UNCLEAR:
            return no_threshold_remark(self.common_survival, len(self.curves))
        if self.brackets:
            bracket = min(self.brackets, key=lambda each: each.is_crash)
            cause = "no curve there falls as a power of time"
            if bracket.is_crash:
                cause = "another species crashes there, which a larger lattice might survive"
            return f"cannot tell: its fate changes {between(*self._widened(*bracket.span))}, but {cause}"
        unclear = [curve for curve in self.curves if curve.final_survival is Survival.UNCLEAR]
        if any(curve.is_too_short for curve in unclear):
            return f"cannot tell: {TOO_SHORT}"
        if len(unclear) in (0, len(self.curves)):
            return "cannot tell: no curve has levelled off or fallen for good yet"
        (rest, *_) = (each.survival for each in self.curves if each.final_survival is not Survival.UNCLEAR)
        span = self._widened(unclear[0].value, unclear[-1].value)
        return f"cannot tell: it is unclear {between(*span)}, and {rest.value} elsewhere"

    @property
    def account(self) -> str:
        width, height = self.size
        return (
            f"By the decay of full lattices: each curve is {RUNS_PER_VALUE} runs of {self.steps:,} steps "
            f"on {width}x{height} cells."
        )

    def charts(self, theme: Theme) -> list[Chart]:
        bracket = self.found or next(iter(self.brackets), None)
        return [plots.decay_chart(self.curves, bracket, self.question, theme)]


def lengths(most: int | None) -> list[int]:
    """Return the length of each stage's runs: 64, 128, 256, 384, 512, 768, 1024 and on, up to `most`."""
    most = most or MOST_STEPS
    doublings = [_FIRST_STEPS << power for power in range(MOST_STEPS.bit_length())]
    halves = [steps * 3 // 2 for steps in doublings if steps >= _FEWEST_USEFUL_STEPS]
    return [*sorted(steps for steps in (*doublings, *halves) if steps < most), most]


def _first_values(question: ThresholdQuestion, followed: Bracket | None) -> list[float]:
    """Return the values with which a stage begins: across the last one's interval, or the whole range."""
    if followed is None:
        return question.initial_values()
    first, last = followed.span if question.whole else followed.interval()
    return question.rounded(np.linspace(first, last, _VALUES_PER_STAGE))


def stages(question: ThresholdQuestion, simulate: Simulate) -> Iterator[DecayStage]:
    """Yield ever longer stages. Each stands on its own runs, and those before it only say where to look."""
    stage: DecayStage | None = None
    others: Sequence[Bracket] = ()
    for steps in lengths(question.steps):
        size = question.model.own_size or (stage.next_size(steps) if stage else (_LEAST_SIDE, _LEAST_SIDE))
        followed = stage.found if stage else None
        stage = DecayStage(question, steps, size, simulate(_first_values(question, followed), steps, size))
        for _ in range(_MOST_ADDITIONS):
            values = stage.wanted()
            if not values:
                break
            curves = [*stage.curves, *simulate(values, steps, size)]
            stage = replace(stage, curves=sorted(curves, key=lambda curve: curve.value))
        found = stage.found
        if found and not followed:
            others = [bracket for bracket in stage.brackets if bracket.span != found.span]
        yield replace(stage, others=others)
        if stage.is_conclusive and not question.steps:
            return
