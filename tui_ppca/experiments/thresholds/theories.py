"""A theory's threshold: where a rare species stops growing, or else where a full start stops lasting."""

import itertools
import math
from collections.abc import Callable

import numpy as np

from tui_ppca.experiments.thresholds.answers import (
    Answer,
    Check,
    Survival,
    no_threshold_remark,
    other_change_remark,
    outside_range_remark,
)
from tui_ppca.experiments.thresholds.question import ThresholdQuestion
from tui_ppca.models.parameters import Params

METHODS = ("pair", "simple")
# How exactly a threshold is found, as a share of it. Beside an abrupt one, a doomed theory lingers for long.
_PRECISION = 1e-6
_ABRUPT_PRECISION = 1e-4
# A full start that lasts this far beyond where a rare species stops growing has a threshold of its own.
_BEYOND_INVASION = 1e-2
# An abrupt change within this share of a step of the scan from the parameter's limit may be at the limit.
_NEAR_LIMIT = 0.05
# A growth rate below this is rounding.
_NO_GROWTH = 1e-13
# With no threshold in the range, these values are tried too, in widths of the range from its low end.
_BEYOND_RANGE = (-1, -0.25, 1.25, 2)

# A value at which the species lasts, and one at which it dies out.
_Change = tuple[float, float]


class _TheorySearch:
    """The search for one theory's threshold."""

    def __init__(self, question: ThresholdQuestion, method: str, check: Check) -> None:
        self._question = question
        self._method = method
        self._check = check
        self._limits = {question.parameter.low, question.parameter.high}

    def _start(self, value: float) -> tuple[Params, list[float]]:
        """Return the parameters at a value, and the densities that a run starts with."""
        self._check()
        params = self._question.params(value)
        start = self._question.model.lattice.start_densities(params)
        return params, start or self._question.open(value).densities.tolist()

    def invades(self, value: float) -> bool:
        """Return whether the species grows when it is rare."""
        from tui_ppca.theory.invasion import invasion_rate

        params, start = self._start(value)
        rate = invasion_rate(self._method, self._question.model, params, self._question.species, start)
        return rate is not None and rate > _NO_GROWTH

    def persists(self, value: float) -> bool:
        """Return whether the species lasts from the start densities."""
        from tui_ppca.theory.invasion import persists

        params, start = self._start(value)
        return persists(self._method, self._question.model, params, self._question.species, start)

    def _lasts(self, value: float) -> bool:
        return self.invades(value) or self.persists(value)

    def _scale(self, value: float) -> float:
        """Return what an error is a share of, even for a threshold of zero."""
        return max(abs(value), _PRECISION * (self._question.high - self._question.low))

    def _bisect(self, lasts_at: Callable[[float], bool], change: _Change, precision: float) -> _Change:
        """Narrow a change to a share of its value, or to two values with none between."""
        lasts, dies = change
        while abs(dies - lasts) > precision * self._scale(dies):
            (middle,) = self._question.rounded([(lasts + dies) / 2])
            if middle in (lasts, dies):
                break
            if lasts_at(middle):
                lasts = middle
            else:
                dies = middle
        return lasts, dies

    def _narrow(self, change: _Change) -> tuple[_Change, bool]:
        """Return a change as narrow as can be, and whether it is abrupt."""
        lasts, dies = change
        if self.invades(lasts):
            invading, failing = self._bisect(self.invades, change, _PRECISION)
            reach = min(_BEYOND_INVASION * self._scale(failing), abs(dies - failing))
            (beyond,) = self._question.rounded([failing + math.copysign(reach, dies - lasts)])
            if beyond == dies or not self.persists(beyond):
                return (invading, failing), False
            lasts = beyond
        last_lasting, first_dying = self._bisect(self._lasts, (lasts, dies), _ABRUPT_PRECISION)
        if lasts in self._limits and abs(first_dying - lasts) < _NEAR_LIMIT * abs(dies - lasts):
            # Beside a rate of zero, a theory may only be too slow to die.
            last_lasting = lasts
        return (last_lasting, first_dying), True

    def _values_beyond(self) -> list[float]:
        """Return values a little way past each end of the range, where the model takes them."""
        question = self._question
        values = question.low + (question.high - question.low) * np.array(_BEYOND_RANGE)
        values = values.clip(question.parameter.low, question.parameter.high)
        return [value for value in question.rounded(values) if question.allows(value)]

    def _changes(self, verdicts: dict[float, bool]) -> list[_Change]:
        """Return the neighbouring values whose verdicts differ.

        Those at an end of the parameter's own range come last, since a rate of zero often ends everything.
        """
        changes = [
            (one, other) if verdicts[one] else (other, one)
            for one, other in itertools.pairwise(sorted(verdicts))
            if verdicts[one] != verdicts[other]
        ]
        return sorted(changes, key=lambda change: bool(self._limits & set(change)))

    def answer(self) -> Answer:
        """Find the threshold, or say that the range has none."""
        question = self._question
        verdicts = {value: self._lasts(value) for value in question.initial_values()}
        changes = self._changes(verdicts)
        if not changes:
            return Answer(self._method, question.key, self._why_none(verdicts))
        (lasts, dies), is_abrupt = self._narrow(changes[0])
        remarks = [other_change_remark(*change) for change in changes[1:]]
        if is_abrupt and not question.whole:
            remarks.insert(0, "it is abrupt, so it may depend on the start")
        # The verdicts right beside a threshold are the least sure, so the interval takes in as much again.
        doubt = 0 if question.whole or lasts in self._limits else dies - lasts
        return Answer.found(
            self._method, question.key, (lasts + dies) / 2, lasts - doubt, dies + doubt, remarks
        )

    def _why_none(self, verdicts: dict[float, bool]) -> str:
        """Say what the whole range does, or where there is a threshold just outside it."""
        beyond = {value: self._lasts(value) for value in self._values_beyond() if value not in verdicts}
        changes = self._changes(verdicts | beyond)
        if changes:
            (lasts, dies), _ = self._narrow(changes[0])
            if not {lasts, dies} & self._limits:
                return outside_range_remark((lasts + dies) / 2)
        return no_threshold_remark(Survival.LASTS if any(verdicts.values()) else Survival.DIES, len(verdicts))


def warm_up(question: ThresholdQuestion, method: str) -> None:
    """Compile a theory's kernels."""
    _TheorySearch(question, method, lambda: None).invades(question.low)


def theory_answer(question: ThresholdQuestion, method: str, check: Check = lambda: None) -> Answer:
    """Return a theory's threshold, with every layer alike."""
    return _TheorySearch(question, method, check).answer()
