"""Close in on the lattice's threshold, in stages of ever longer runs on ever larger lattices.

What a stage does follows from the stages before it, and never from the clock or the number of workers.
"""

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from tui_ppca.experiments.thresholds.decay import (
    CRITICAL_EXPONENT,
    LEVEL,
    STEEP,
    SURE,
    Decay,
    Fate,
    common_fate,
)
from tui_ppca.experiments.thresholds.question import (
    FEWEST_STEPS,
    MOST_STEPS,
    Answer,
    ThresholdQuestion,
    between,
    elsewhere,
    uniform,
)
from tui_ppca.models.lattice import Size
from tui_ppca.models.parameters import show

METHOD = "lattice"
RUNS_PER_VALUE = 6
VALUES_PER_STAGE = 5
_FIRST_STEPS = 64
# Where every value has the same fate in runs this long, the range holds no threshold.
_CONCLUSIVE_STEPS = 4096
# How often a stage may add values, to find a change of fate or to look into one.
_MOST_ROUNDS = 12
# The lattice grows so as to keep the standard error of an exponent near this,
_WANTED_ERROR = 0.05
# and at least as fast as patches do at a threshold of directed percolation.
_PATCH_GROWTH = 1 / 1.766
_SEARCHING_GROWTH = 0.7
_LEAST_SIDE, _MOST_SIDE = 64, 4096
# Kernels are fastest on rows of a multiple of this.
_WIDTH_UNIT = 64
_MOST_INTERPOLATED = 0.6
# An exponential decay steepens by this share of its exponent, and a power of time by none.
_EXPONENTIAL = 2 / 3

# Runs at these values, of so many steps, on lattices of this size.
Simulate = Callable[[list[float], int, Size], list[Decay]]


@dataclass(frozen=True)
class Bracket:
    """Neighbouring curves, from one that lasts to one that dies, and unclear between."""

    curves: Sequence[Decay]

    @property
    def span(self) -> list[float]:
        return sorted((self.curves[0].value, self.curves[-1].value))

    @property
    def crash(self) -> bool:
        """Whether another species went first. Some of it would have got through on a larger lattice."""
        return bool(self.curves[-1].lost - self.curves[0].lost)

    @property
    def critical(self) -> bool:
        """Whether a curve is more like a power of time than an exponential, and surely no exponential."""
        return any(
            LEVEL < each.exponent.value < STEEP
            and each.exponent.error < LEVEL / 2
            and -CRITICAL_EXPONENT < each.bend.value < _EXPONENTIAL / 2 * each.exponent.value
            and each.bend.value + SURE * each.bend.error < _EXPONENTIAL * each.exponent.value
            for each in self.curves
        )

    def estimate(self) -> float:
        """Where the exponent is critical. Sorting the exponents irons out what noise has swapped."""
        values = [each.value for each in self.curves]
        exponents = np.sort(np.nan_to_num([each.exponent.value for each in self.curves], posinf=1e3))
        return float(np.interp(CRITICAL_EXPONENT, exponents, values))

    def interval(self) -> tuple[float, float]:
        """Where it surely lasts and where it surely dies: on the way from each end to the next curve."""
        (lasts, after, *_), (*_, before, dies) = self.curves, self.curves
        return (
            _edge(lasts, after, 0 if lasts.rising else LEVEL - lasts.most, after.most - LEVEL),
            _edge(dies, before, dies.least - STEEP, STEEP - before.least),
        )


def _edge(sure: Decay, unsure: Decay, spare: float, short: float) -> float:
    """Between a curve that passes a test with something to spare and one that falls short."""
    share = spare / (spare + short) if 0 < short < math.inf and spare < math.inf else 0
    # Exponents curve upwards, so a straight line between two would go too far.
    return sure.value + min(share, _MOST_INTERPOLATED) * (unsure.value - sure.value)


@dataclass(frozen=True)
class Stage:
    question: ThresholdQuestion
    steps: int
    size: Size
    # In order of value.
    curves: Sequence[Decay]

    @property
    def brackets(self) -> list[Bracket]:
        clear = [place for place, each in enumerate(self.curves) if each.fate is not Fate.UNCLEAR]
        return [
            Bracket(run if run[0].fate is Fate.LASTS else run[::-1])
            for run in (self.curves[first : last + 1] for first, last in itertools.pairwise(clear))
            if run[0].fate is not run[-1].fate
        ]

    def _adjacent(self, bracket: Bracket) -> bool:
        """Whether the parameter can take no value inside it."""
        return self.question.whole and bracket.span[1] - bracket.span[0] == 1

    def _sound(self, bracket: Bracket) -> bool:
        return not bracket.crash and (bracket.critical or self._adjacent(bracket))

    @property
    def found(self) -> Bracket | None:
        return next(filter(self._sound, self.brackets), None) if self.steps >= FEWEST_STEPS else None

    @property
    def whole_range(self) -> bool:
        return [self.curves[0].value, self.curves[-1].value] == self.question.tidy(
            (self.question.low, self.question.high)
        )

    @property
    def common_fate(self) -> Fate:
        """Of the whole range."""
        return common_fate(self.curves) if self.whole_range else Fate.UNCLEAR

    def wanted(self) -> list[float]:
        """The values to add: further out if no fate changes, and inside a change that has few curves."""
        question, values = self.question, [each.value for each in self.curves]
        wanted = [
            (one.value + other.value) / 2
            for bracket in self.brackets
            if len(bracket.curves) < (4 if self._sound(bracket) else 7)
            for one, other in itertools.pairwise(bracket.curves)
        ]
        if not self.brackets:
            reach = max((values[-1] - values[0]) / 3, question.whole)
            ends = [
                (self.curves[0], max(question.low, values[0] - reach)),
                (self.curves[-1], min(question.high, values[-1] + reach)),
            ]
            unclear = [value for curve, value in ends if curve.fate is Fate.UNCLEAR and value not in values]
            wanted = unclear or [value for _, value in ends]
        return [value for value in question.tidy(wanted) if value not in values]

    def next_size(self, steps: int) -> Size:
        errors = [
            each.exponent.error
            for bracket in self.brackets or [Bracket(self.curves)]
            for each in bracket.curves
            if -LEVEL < each.exponent.value < 2 * CRITICAL_EXPONENT
        ]
        longer = steps / self.steps
        noise = math.sqrt(np.mean(np.square(errors or [0]))) / _WANTED_ERROR * longer**_PATCH_GROWTH
        # With no threshold in sight, longer runs help more than larger ones.
        most = longer if self.found or self.steps < FEWEST_STEPS else longer**_SEARCHING_GROWTH
        side = math.sqrt(math.prod(self.size)) * min(max(noise, 1), most)
        side = min(_MOST_SIDE, max(side, 1.5 * steps**_PATCH_GROWTH))
        width = round(side / _WIDTH_UNIT) * _WIDTH_UNIT
        return width, round(side**2 / width)

    def answer(self, others: Sequence[Bracket] = ()) -> Answer:
        key = self.question.key
        if (found := self.found) is None:
            return Answer(METHOD, key, self._why_not())
        remarks = [elsewhere(*each.span) for each in others]
        if not self.question.whole:
            return Answer.found(METHOD, key, found.estimate(), *found.interval(), remarks)
        lasts, dies = found.curves[0].value, found.curves[-1].value
        remarks += ["a larger lattice may move it"] * (not found.critical)
        return Answer.found(METHOD, key, (lasts + dies) / 2, lasts, dies, remarks)

    def _why_not(self) -> str:
        if self.steps < FEWEST_STEPS:
            return "cannot tell: the runs were too short; give it more time"
        if self.common_fate is not Fate.UNCLEAR:
            return uniform(self.common_fate, len(self.curves))
        if not self.brackets:
            unclear = [each.value for each in self.curves if each.fate is Fate.UNCLEAR or each.rising]
            others = {each.fate for each in self.curves if each.value not in unclear}
            if not unclear or not others:
                return "cannot tell: no curve has levelled off or fallen for good yet"
            where = " to ".join(dict.fromkeys(show(each, 4) for each in (unclear[0], unclear[-1])))
            return f"cannot tell: it is unclear at {where}, and {others.pop().value} elsewhere"
        bracket = min(self.brackets, key=lambda each: each.crash)
        cause = (
            "another species crashes there, which a larger lattice might survive"
            if bracket.crash
            else "no curve there falls as a power of time"
        )
        return f"cannot tell: its fate changes {between(*bracket.span)}, but {cause}"


def lengths(most: int | None) -> list[int]:
    """Of each stage's runs: 64, 128, 256, 384, 512, 768, 1024 and on, up to and including `most`."""
    doubled = (_FIRST_STEPS << power for power in range(MOST_STEPS.bit_length()))
    ladder = {
        each for steps in doubled for each in (steps, steps * 3 // 2 if steps >= FEWEST_STEPS else steps)
    }
    return [*sorted(steps for steps in ladder if steps < (most or MOST_STEPS)), most or MOST_STEPS]


def stages(question: ThresholdQuestion, simulate: Simulate) -> Iterator[tuple[Stage, Answer]]:
    """Each stage stands on its own runs. Those before it only say where to look."""
    stage: Stage | None = None
    others: list[Bracket] = []
    for steps in lengths(question.steps):
        size, last = (stage.next_size(steps), stage.found) if stage else ((_LEAST_SIDE, _LEAST_SIDE), None)
        values = question.scan()
        if last:
            first, second = last.span if question.whole else last.interval()
            values = question.tidy(np.linspace(first, second, VALUES_PER_STAGE))
        stage = Stage(question, steps, size, simulate(values, steps, size))
        for _ in range(_MOST_ROUNDS):
            if not (values := stage.wanted()):
                break
            curves = sorted([*stage.curves, *simulate(values, steps, size)], key=lambda each: each.value)
            stage = Stage(question, steps, size, curves)
        if not last and (found := stage.found):
            others = [each for each in stage.brackets if each.span != found.span]
        yield stage, stage.answer(others)
        if stage.common_fate is not Fate.UNCLEAR and steps >= _CONCLUSIVE_STEPS and not question.steps:
            return
