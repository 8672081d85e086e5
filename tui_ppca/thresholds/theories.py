"""A theory's threshold, by bisection in ever longer runs until it stops moving."""

import contextlib
import itertools
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from tui_ppca.errors import InputError
from tui_ppca.models.parameters import show
from tui_ppca.theory import from_densities
from tui_ppca.thresholds.decay import Check, Decay, Fate, trace
from tui_ppca.thresholds.question import Answer, Question, between, uniform

METHODS = ("pair", "simple")
_LENGTHS = (1 << 10, 1 << 12, 1 << 14, 1 << 16, 1 << 18)
# Where every value has the same fate in runs this long, the range holds no threshold.
_CONCLUSIVE_STEPS = 1 << 12
# At a theory's threshold the density falls as 1/t.
_CRITICAL_EXPONENT = 1.0
# As shares of the threshold.
_PRECISION, _WIDEST = 1e-5, 0.05


class _Theory:
    def __init__(self, question: Question, method: str, steps: int, check: Check) -> None:
        self._question, self._method, self._steps, self._check = question, method, steps, check

    def decay(self, value: float) -> Decay:
        question = self._question
        params = question.params(value)
        start = question.model.start_densities(params) or question.open(value).densities
        run = from_densities(self._method, question.model, params, np.array(start)[:, None])
        return Decay(value, self._steps, [trace(run, question.species, self._steps, self._check)])

    def _beyond(self) -> list[Decay]:
        """A little way past each end of the range, where that is possible."""
        question, curves = self._question, []
        width, parameter = question.high - question.low, question.parameter
        for share in (-1, -0.25, 1.25, 2):
            (value,) = question.tidy([min(parameter.high, max(parameter.low, question.low + share * width))])
            with contextlib.suppress(InputError):
                curves.append(self.decay(value))
        return curves

    def scan(self) -> tuple[list[Decay], list[tuple[Decay, Decay]]]:
        """The curves in the range, and each pair of neighbours of which one lasts and the other dies."""
        curves = [self.decay(value) for value in self._question.scan()]
        return curves, _changes(curves) or _changes([*curves, *self._beyond()])

    def bisect(self, lasts: float, dies: float) -> tuple[float, float]:
        least = _PRECISION**2 * abs(dies - lasts)
        while abs(dies - lasts) > max(least, _PRECISION * abs(dies) / 4):
            (middle,) = self._question.tidy([(lasts + dies) / 2])
            if middle in (lasts, dies):
                break
            lasts, dies = (lasts, middle) if _dies(self.decay(middle)) else (middle, dies)
        return lasts, dies


def _dies(curve: Decay) -> bool:
    return curve.exponent.value > _CRITICAL_EXPONENT


def _changes(curves: list[Decay]) -> list[tuple[Decay, Decay]]:
    """Last come those where another species is lost as well, which is likelier a crash than a threshold."""
    sound = sorted(
        (each for each in curves if not np.isnan(each.exponent.value)), key=lambda each: each.value
    )
    changes = [
        (other, one) if _dies(one) else (one, other)
        for one, other in itertools.pairwise(sound)
        if _dies(one) != _dies(other)
    ]
    return sorted(changes, key=lambda pair: (bool(pair[1].lost - pair[0].lost), pair[0].fate is Fate.UNCLEAR))


def theory_answers(question: Question, method: str, check: Check) -> Iterator[tuple[Answer, bool]]:
    """Better and better ones, each with whether it is the last."""
    key, before = question.key, None
    for steps in _LENGTHS:
        theory, last = _Theory(question, method, steps, check), steps == _LENGTHS[-1]
        curves, changes = theory.scan()
        fates = {each.fate for each in curves}
        fate = fates.pop() if len(fates) == 1 else Fate.UNCLEAR
        none = uniform(fate, len(curves))
        answer = Answer(method, key, "cannot tell: it had not settled" if fate is Fate.UNCLEAR else none)
        settled, now = fate is not Fate.UNCLEAR and steps >= _CONCLUSIVE_STEPS, None
        if changes:
            lasts, dies = theory.bisect(changes[0][0].value, changes[0][1].value)
            now = (lasts + dies) / 2
            # Runs four times as long leave at most a quarter of the error, so the move bounds what is left.
            moved = np.inf if before is None else abs(now - before)
            scale = max(abs(now), _PRECISION * (question.high - question.low))
            if moved <= _WIDEST * scale:
                error = np.sign(dies - lasts) * (moved if question.whole else max(moved, _PRECISION * scale))
                answer = Answer.found(method, key, now, lasts - error, dies + error)
                settled = moved <= 10 * _PRECISION * scale
                if (
                    max(lasts, dies) + abs(error) < question.low
                    or min(lasts, dies) - abs(error) > question.high
                ):
                    answer = Answer(method, key, f"no threshold in the range; there is one at {show(now, 4)}")
                elif len(changes) > 1 and len(_changes(curves)) > 1:
                    span = sorted(each.value for each in changes[1])
                    answer = replace(answer, remark=f"its fate also changes {between(*span)}")
        yield answer, settled or last
        if settled:
            return
        before = now
