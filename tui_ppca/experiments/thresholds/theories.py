"""A theory's threshold, by bisection in ever longer runs until it stops moving."""

import contextlib
import itertools
import math
from collections.abc import Iterator
from functools import partial

import numpy as np

from tui_ppca.errors import InputError
from tui_ppca.experiments.thresholds.decay import LEVEL, Check, Decay, Fate, common_fate, trace
from tui_ppca.experiments.thresholds.question import Answer, ThresholdQuestion, elsewhere, uniform
from tui_ppca.models.parameters import show
from tui_ppca.theory import from_densities

METHODS = ("pair", "simple")
_LENGTHS = (1 << 10, 1 << 12, 1 << 14, 1 << 16, 1 << 18)
# Where every value has the same fate in runs this long, the range holds no threshold.
_CONCLUSIVE_STEPS = 1 << 12
# At a theory's threshold the density falls as 1/t.
_CRITICAL_EXPONENT = 1.0
# As shares of the threshold.
_PRECISION, _WIDEST = 1e-5, 0.05


# Two neighbouring curves: the one that lasts, and the one that dies.
_Change = tuple[Decay, Decay]


def _dies(curve: Decay) -> bool:
    return curve.exponent.value > _CRITICAL_EXPONENT


def _changes(curves: list[Decay]) -> list[_Change]:
    """Those that are likelier a crash than a threshold come last."""
    sound = sorted(
        (each for each in curves if not math.isnan(each.exponent.value)), key=lambda each: each.value
    )
    changes = [
        (other, one) if _dies(one) else (one, other)
        for one, other in itertools.pairwise(sound)
        if _dies(one) != _dies(other)
    ]
    return sorted(changes, key=lambda pair: (bool(pair[1].lost - pair[0].lost), pair[0].fate is Fate.UNCLEAR))


class _Attempt:
    """With runs of one length."""

    def __init__(self, question: ThresholdQuestion, method: str, steps: int, check: Check) -> None:
        self._question, self._method, self._steps, self._check = question, method, steps, check
        self._curves = [self._decay(value) for value in question.scan()]
        self._changes = _changes(self._curves)
        change = next(iter(self._changes or _changes([*self._curves, *self._beyond()])), None)
        self._change = change and self._bisect(*change)
        self.threshold = (self._change[0].value + self._change[1].value) / 2 if self._change else math.nan

    def _decay(self, value: float) -> Decay:
        question = self._question
        params = question.params(value)
        start = question.model.lattice.start_densities(params) or question.open(value).densities
        run = from_densities(self._method, question.model, params, np.array(start)[:, None])
        return Decay(value, self._steps, [trace(run, question.species, self._steps, self._check)])

    def _beyond(self) -> list[Decay]:
        """A little way past each end of the range, where that is possible."""
        question, curves = self._question, []
        values = question.low + (question.high - question.low) * np.array([-1, -0.25, 1.25, 2])
        for value in question.tidy(values.clip(question.parameter.low, question.parameter.high)):
            with contextlib.suppress(InputError):
                curves.append(self._decay(value))
        return curves

    def _scale(self, value: float) -> float:
        """What an error is a share of, even for a threshold of zero."""
        return max(abs(value), _PRECISION * (self._question.high - self._question.low))

    def _bisect(self, lasts: Decay, dies: Decay) -> _Change:
        while abs(dies.value - lasts.value) > _PRECISION * self._scale(dies.value) / 4:
            (middle,) = self._question.tidy([(lasts.value + dies.value) / 2])
            if middle in (lasts.value, dies.value):
                break
            curve = self._decay(middle)
            lasts, dies = (lasts, curve) if _dies(curve) else (curve, dies)
        return lasts, dies

    def answer(self, before: float) -> tuple[Answer, bool]:
        """Given the threshold from runs a quarter as long. With it, whether longer runs would be needless."""
        question, scale, moved = self._question, self._scale(self.threshold), abs(self.threshold - before)
        none = partial(Answer, self._method, question.key)
        if self._change is None or not moved <= _WIDEST * scale:
            if (fate := common_fate(self._curves)) is Fate.UNCLEAR:
                return none("cannot tell: it had not settled"), False
            return none(uniform(fate, len(self._curves))), self._steps >= _CONCLUSIVE_STEPS
        (lasts, dies), settled = self._change, moved <= 10 * _PRECISION * scale
        # Runs four times as long leave at most a quarter of the error, so the move bounds what is left.
        error = math.copysign(
            max(moved, 0 if question.whole else _PRECISION * scale), dies.value - lasts.value
        )
        ends = lasts.value - error, dies.value + error
        if max(ends) < question.low or min(ends) > question.high:
            where = f"no threshold in the range; there is one near {show(self.threshold, 3)}"
            return none(where), moved <= 100 * _PRECISION * scale
        abrupt = not question.whole and (lasts.exponent.value < LEVEL or dies.exponent.value == math.inf)
        remarks = ["it is abrupt, so it may depend on the start"] * abrupt
        remarks += [elsewhere(*(each.value for each in change)) for change in self._changes[1:]]
        return Answer.found(self._method, question.key, self.threshold, *ends, remarks), settled


def theory_answers(question: ThresholdQuestion, method: str, check: Check) -> Iterator[tuple[Answer, bool]]:
    """Better and better ones, each with whether it is the last."""
    before = math.nan
    for steps in _LENGTHS:
        attempt = _Attempt(question, method, steps, check)
        answer, settled = attempt.answer(before)
        yield answer, settled or steps == _LENGTHS[-1]
        if settled:
            return
        before = attempt.threshold
