"""A theory's threshold: where a rare species stops growing, or else where a full start stops lasting."""

import itertools
import math
from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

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
from tui_ppca.models.parameters import Params, show

if TYPE_CHECKING:
    from tui_ppca.theory.equilibria.modes import Growth

# How exactly a threshold is found, as a share of it. Beside an abrupt one, a doomed theory lingers for long.
_PRECISION = 1e-6
_ABRUPT_PRECISION = 1e-4
# A full start that lasts this far beyond where a rare species stops growing has a threshold of its own.
_BEYOND_INVASION = 1e-2
# With no threshold in the range, these values are tried too, in widths of the range from its low end.
_BEYOND_RANGE = (-1, -0.25, 1.25, 2)

# A value at which the species lasts, and one at which it dies out.
_Change = tuple[float, float]
_CANNOT_FOLLOW = "the theory could not be followed to its end"


class _Narrowed(NamedTuple):
    """A change that is as narrow as can be, with what must be said of it."""

    lasts: float
    dies: float
    remarks: list[str]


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

    def _growth(self, value: float) -> "Growth | None":
        """Return how fast the species grows when it is rare, if the theory comes to rest without it."""
        from tui_ppca.theory.invasion import invasion_rate

        params, start = self._start(value)
        return invasion_rate(self._method, self._question.model, params, self._question.species, start)

    def invades(self, value: float) -> bool:
        """Return whether the species surely grows when it is rare."""
        growth = self._growth(value)
        return growth is not None and growth.rate > growth.error

    def _may_invade(self, value: float) -> bool:
        """Return whether the species' growth when it is rare may be positive, for all that rounding shows."""
        growth = self._growth(value)
        return growth is not None and growth.rate > -growth.error

    def persists(self, value: float) -> bool | None:
        """Return whether the species lasts from the start densities, or None if that cannot be told."""
        from tui_ppca.theory.invasion import long_run

        params, start = self._start(value)
        found = long_run(self._method, self._question.model, params, start)
        return None if found is None else found.survivors[self._question.species]

    def _lasts(self, value: float) -> bool | None:
        # Levels can overshoot and be clipped to 0, so one that grows when it is rare may crash all the same.
        if not self._question.model.lattice.counts_cells:
            return self.persists(value)
        return self.invades(value) or self.persists(value)

    def _scale(self, value: float) -> float:
        """Return what an error is a share of, even for a threshold of zero."""
        return max(abs(value), _PRECISION * (self._question.high - self._question.low))

    def _bisect(self, lasts_at: Callable[[float], bool | None], change: _Change, precision: float) -> _Change:
        """Narrow a change to a share of its value, or until no value between can be judged."""
        lasts, dies = change
        while abs(dies - lasts) > precision * self._scale(dies):
            (middle,) = self._question.rounded([(lasts + dies) / 2])
            if middle in (lasts, dies):
                break
            verdict = lasts_at(middle)
            if verdict is None:
                break
            if verdict:
                lasts = middle
            else:
                dies = middle
        return lasts, dies

    def _end_of_invasion(self, change: _Change) -> _Narrowed:
        """Return the last value at which a rare species surely grows, and the first where it surely fails."""
        _, dies = change
        invading, failing = self._bisect(self.invades, change, _PRECISION)
        if not self._may_invade(failing):
            return _Narrowed(invading, failing, [])
        if not self._may_invade(dies):
            _, failing = self._bisect(self._may_invade, (failing, dies), _PRECISION)
        elif abs(dies - failing) < _PRECISION * (self._question.high - self._question.low):
            # A value of the scan is itself the threshold, for all that rounding shows.
            failing = dies
        else:
            # Growth that is 0 all the way is no sign of rounding.
            return _Narrowed(invading, failing, [])
        is_wide = (
            abs(failing - invading) > _ABRUPT_PRECISION * self._scale(failing) and not self._question.whole
        )
        return _Narrowed(invading, failing, ["rounding allows no narrower interval"] if is_wide else [])

    def _narrow(self, change: _Change) -> _Narrowed:
        """Narrow a change to where a rare species stops growing, or else a full start stops lasting."""
        lasts, dies = change
        if self.invades(lasts) and not self.invades(dies):
            found = self._end_of_invasion(change)
            reach = min(_BEYOND_INVASION * self._scale(found.dies), abs(dies - found.dies))
            (beyond,) = self._question.rounded([found.dies + math.copysign(reach, dies - lasts)])
            persists = beyond != dies and self.persists(beyond)
            if persists is None:
                found.remarks.append(f"a crowd may last beyond it, where {_CANNOT_FOLLOW}")
            if not persists:
                return found
            lasts = beyond
        remarks = [] if self._question.whole else ["it is abrupt, so it may depend on the start"]
        return _Narrowed(*self._end_of_lasting((lasts, dies)), remarks)

    def _end_of_lasting(self, change: _Change) -> _Change:
        """Narrow a change to where a full start stops lasting."""
        lasts, dies = change
        # The fate often changes at a rate of exactly zero, and the runs of a bisection towards it are long.
        for limit, other in ((lasts, dies), (dies, lasts)):
            (beside,) = self._question.rounded([limit + _PRECISION * (other - limit)])
            if limit in self._limits and self._lasts(beside) == (other == lasts):
                return (limit, beside) if limit == lasts else (beside, limit)
        return self._bisect(self._lasts, change, _ABRUPT_PRECISION)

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

    def _verdicts(self, values: list[float]) -> dict[float, bool]:
        """Return whether the species lasts, at those of the values where that can be told."""
        verdicts = {value: self._lasts(value) for value in values}
        return {value: verdict for value, verdict in verdicts.items() if verdict is not None}

    def _lack_of_precision(self, value: float) -> str:
        from tui_ppca.theory.equilibria.flows import flow_of

        return flow_of(self._method, self._question.model, self._question.params(value)).lack_of_precision

    def answer(self) -> Answer:
        """Find the threshold, or say that the range has none."""
        question = self._question
        values = question.initial_values()
        verdicts = self._verdicts(values)
        changes = self._changes(verdicts)
        if not changes:
            doubts = [doubt for doubt in map(self._lack_of_precision, values) if doubt]
            unjudged = [value for value in values if value not in verdicts]
            if unjudged:
                doubts.append(f"{_CANNOT_FOLLOW} at {question.parameter.name} = {show(unjudged[0])}")
            remark = f"cannot tell: {doubts[0]}" if doubts else self._why_none(verdicts)
            return Answer(self._method, question.key, remark)
        lasts, dies, remarks = self._narrow(changes[0])
        if lack := self._lack_of_precision(max(lasts, dies, key=abs)):
            remarks.append(f"it may be wrong: {lack}")
        remarks += [other_change_remark(*change) for change in changes[1:]]
        return Answer.found(self._method, question.key, *self._estimate(lasts, dies), remarks)

    def _estimate(self, lasts: float, dies: float) -> tuple[float, float, float]:
        """Return the threshold of a narrowed change, and the ends of its interval, the one that lasts first.

        The threshold is the middle, or 0 if the interval does not tell it from 0.
        """
        middle = (lasts + dies) / 2
        if self._question.whole:
            return middle, lasts, dies
        # The verdicts right beside a threshold are the least sure, so the interval takes in as much again.
        doubt = 0 if lasts in self._limits else dies - lasts
        lasts -= doubt
        dies += doubt
        return (0.0 if lasts * dies <= 0 else middle), lasts, dies

    def _why_none(self, verdicts: dict[float, bool]) -> str:
        """Say what the whole range does, or where there is a threshold just outside it."""
        beyond = self._verdicts([value for value in self._values_beyond() if value not in verdicts])
        changes = self._changes(verdicts | beyond)
        if changes:
            lasts, dies, _ = self._narrow(changes[0])
            if not {lasts, dies} & self._limits:
                threshold, _, _ = self._estimate(lasts, dies)
                return outside_range_remark(threshold)
        return no_threshold_remark(Survival.LASTS if any(verdicts.values()) else Survival.DIES, len(verdicts))


def warm_up(question: ThresholdQuestion, method: str) -> None:
    """Compile a theory's kernels."""
    _TheorySearch(question, method, lambda: None).invades(question.low)


def theory_answer(question: ThresholdQuestion, method: str, check: Check = lambda: None) -> Answer:
    """Return a theory's threshold, with every layer alike."""
    return _TheorySearch(question, method, check).answer()
