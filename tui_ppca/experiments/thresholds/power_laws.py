"""Pool rounds of spreading runs, and find the value of the parameter v at which they follow power laws.

P(t) is the probability that a run is alive at time t, and N(t) the mean number of individuals. At the
threshold P ~ t^−δ and N ~ t^η, so both are straight on log-log axes. They curve up where the species lasts,
and down where it dies out. An increment is the change in ln P or ln N between two recorded times, and its
sensitivity is its derivative by v.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tui_ppca.engine.base import Array
from tui_ppca.experiments.thresholds.measured import Measured
from tui_ppca.experiments.thresholds.rounds import ALIVE, NUMBER, Round

# The curve that is fitted is 0.6 ln P + ln N. This mixture was the least noisy on a line and in the plane,
# and any other gives the same threshold.
BOTH = np.array([0.6, 1.0])
# The curvature that a fit looks for grows as time to this power. Any power near it does about as well.
_CURVATURE_POWER = 2 / 3
# A round's weight falls by a factor of e at this share of its reweighting range from its own value.
_TRUSTED_SHARE = 0.6
# d ln P/dv and d ln N/dv grow as c t^p, with p among these. For runs of length T, p is fitted from
# T/_POWER_SPAN on, and c from T/_SIZE_SPAN on.
_SENSITIVITY_POWERS = np.linspace(0.4, 1.1, 36)
_POWER_SPAN = 256
_SIZE_SPAN = 12

# Shorter runs give no threshold, in lifetimes and in the times that a cell takes to recover.
_FEWEST_LIFETIMES = 60
_FEWEST_RECOVERIES = 6
# Each fit starts this many times later than the one before, and none after 1/_LEAST_SPAN of the length.
_START_FACTOR = 2
_LEAST_SPAN = 8
# Two fits disagree if they are this many standard errors apart.
_DISAGREEING_ERRORS = 3.5
# The interval holds the chosen fit by the first number of standard errors, and each other by the second.
_CHOSEN_ERRORS = 2.7
_ALTERNATIVE_ERRORS = 1.4
# One alternative fit has a correction to scaling, which falls as time to minus this power.
_CORRECTION_EXPONENT = 0.5
# Exponents are measured over this last factor of time.
_EXPONENT_SPAN = 32
# No continuous transition is known with exponents outside these.
_PLAUSIBLE_DELTA = (0.02, 1.3)
_PLAUSIBLE_ETA = (-0.6, 1.3)


def _increments(round_: Round, count: int) -> tuple[Array, Array, Array]:
    """Return a round's increments, their sensitivities, and each group's term in their errors.

    A group's term is the change in its share of the total. Each array has `count` intervals of time, and is
    zero in those that the round does not reach alive.
    """
    totals = round_.totals
    reached = int(np.count_nonzero(totals[:, ALIVE]))
    shares = round_.sums[:, :reached] / totals[:reached]
    error_terms = np.diff(shares, axis=1).transpose(1, 2, 0)
    increments = np.diff(np.log(totals[:reached]), axis=0)
    sensitivities = np.diff(round_.sensitivities[:reached], axis=0)
    rest = [(0, count - len(increments)), (0, 0)]
    return np.pad(increments, rest), np.pad(sensitivities, rest), np.pad(error_terms, [*rest, (0, 0)])


def _weights(rounds: Sequence[Round], value: float, count: int) -> Array:
    """Return each round's weight at the value v, as [round, interval of time].

    It is A exp(−(v − v_r)² I / 0.6²), where v_r is the round's value, A the number of its runs that are alive
    as the interval begins, and I its Fisher information as the interval ends.
    """
    weights = np.zeros((len(rounds), count))
    for row, round_ in zip(weights, rounds, strict=True):
        alive = round_.totals[:, ALIVE]
        distance = (value - round_.value) ** 2 * round_.information[1:] / _TRUSTED_SHARE**2
        trust = np.exp(-np.minimum(distance, 200))
        row[: len(trust)] = np.where(alive[1:] > 0, alive[:-1] * trust, 0)
    return weights


class PooledCurves:
    """The weighted mean of the rounds' increments, reweighted to one value v.

    A round at the value v_r has (v − v_r) × sensitivity added. The last round must be a longest one. Arrays
    are by interval of time, and then by ALIVE or NUMBER.
    """

    def __init__(self, rounds: Sequence[Round], value: float) -> None:
        self.value = value
        self.last = rounds[-1]
        self.times = self.last.times
        count = len(self.times) - 1
        weights = _weights(rounds, value, count)
        self._alive = weights.sum(axis=0)
        shares = weights / np.maximum(self._alive, 1e-300)
        increments, sensitivities, error_terms = zip(
            *(_increments(round_, count) for round_ in rounds), strict=True
        )
        shifts = [value - round_.value for round_ in rounds]
        self._sensitivities = self._smoothed(np.einsum("rt,rtc->tc", shares, sensitivities))
        self._increments = (
            np.einsum("rt,rtc->tc", shares, increments) + (shifts @ shares)[:, None] * self._sensitivities
        )
        weighted = [share[:, None, None] * terms for share, terms in zip(shares, error_terms, strict=True)]
        self._error_terms = np.concatenate(weighted, axis=2)

    def _smoothed(self, sensitivities: Array) -> Array:
        """Return the weighted least-squares fit of c Δ(t^p) to the sensitivities, with a c for each curve.

        Scores grow noisier with time, so the late sensitivities are better inferred from the earlier ones.
        """
        noise = np.diff(np.log(self.times)) * self.last.information[1:]
        precision = np.divide(self._alive, noise, out=np.zeros_like(noise), where=noise > 0)
        shapes = np.diff(self.times ** _SENSITIVITY_POWERS[:, None], axis=1)

        def fit(span: float) -> tuple[Array, Array]:
            """Return the best c for each p and curve from 1/`span` of the length on, and each p's merit."""
            weighted = shapes * precision * self._intervals_from(max(1, self.last.lifetimes / span))
            overlaps = weighted @ sensitivities
            sizes = overlaps / np.maximum((weighted * shapes).sum(axis=1, keepdims=True), 1e-300)
            return sizes, (sizes * overlaps).sum(axis=1)

        _, merits = fit(_POWER_SPAN)
        sizes, _ = fit(_SIZE_SPAN)
        return np.outer(shapes[merits.argmax()], sizes[merits.argmax()])

    def _intervals_from(self, lifetimes: float) -> Array:
        """Return which intervals begin no earlier than so many lifetimes."""
        return np.asarray(self.times[:-1] >= 0.99 * lifetimes * self.last.lifetime)

    def _curvature_coefficients(self, start: float, correction: float | None) -> Array:
        """Return the coefficients by which the increments of a curve y add up to its curvature C.

        The fit is y = a + b ln t + C (t/T)^(2/3), where T is the last time. With `correction` it also has a
        term d t^−correction, the correction to scaling. Each increment is weighted by its living runs over Δ
        ln t.
        """
        used = self._intervals_from(start)
        scaled = self.times / self.times[-1]
        shapes = [scaled**_CURVATURE_POWER, np.log(scaled)]
        if correction is not None:
            shapes.append((scaled[used.argmax()] / scaled) ** correction)
        design = np.diff(np.column_stack(shapes), axis=0)
        roots = np.sqrt(used * self._alive / design[:, 1])
        return np.asarray(np.linalg.pinv(design * roots[:, None])[0] * roots)

    def _sum(self, coefficients: Array) -> tuple[Measured, float]:
        """Return a weighted sum of the rises, and its derivative by the parameter."""
        error_terms = np.tensordot(coefficients, self._error_terms, 2)
        total = Measured(float((coefficients * self._increments).sum()), error_terms)
        return total, float((coefficients * self._sensitivities).sum())

    def curvature(
        self, start: float, mixture: Array = BOTH, correction: float | None = None
    ) -> tuple[Measured, float]:
        """Return the curvature C of `mixture` · (ln P, ln N) after `start` lifetimes, and dC/dv."""
        return self._sum(np.outer(self._curvature_coefficients(start, correction), mixture))

    def straight_at(self, start: float, mixture: Array = BOTH, correction: float | None = None) -> Measured:
        """Return v − C / (dC/dv): the value at which the curvature C after `start` lifetimes would be 0."""
        curvature, derivative = self.curvature(start, mixture, correction)
        derivative = derivative or 1e-100
        return Measured(self.value - curvature.value / derivative, -curvature.error_terms / derivative)

    def exponent(self, column: int, start: float, threshold: Measured) -> Measured:
        """Return one curve's slope on log-log axes after `start` lifetimes, at the threshold.

        It is Σ A × increment / Σ A Δ ln t over the intervals of time, where A is the number of living runs.
        """
        used = self._intervals_from(start)
        coefficients = np.zeros_like(self._increments)
        coefficients[used, column] = self._alive[used]
        coefficients /= coefficients[:, column] @ np.diff(np.log(self.times))
        exponent, derivative = self._sum(coefficients)
        moved = exponent.value + derivative * (threshold.value - self.value)
        return Measured(moved, exponent.error_terms + derivative * threshold.error_terms)

    def at(self, value: float) -> Array:
        """Return the two curves at a nearby value, as [time, ALIVE or NUMBER]."""
        shift = value - self.value
        first = (
            np.log(self.last.totals[0] / self.last.runs)
            + (value - self.last.value) * self.last.sensitivities[0]
        )
        return np.asarray(
            np.exp(np.vstack([first, self._increments + shift * self._sensitivities]).cumsum(axis=0))
        )


@dataclass(frozen=True)
class CriticalPoint:
    """Where the curves are straight, and their slopes there: P falls as t^−δ, and N grows as t^η."""

    value: float
    low: float
    high: float
    delta: Measured
    eta: Measured


def is_too_short(round_: Round) -> bool:
    """Return whether a round is too short, for the model's rates, to give a threshold."""
    return round_.lifetimes < max(_FEWEST_LIFETIMES, _FEWEST_RECOVERIES * round_.recovery)


def _earliest_start(round_: Round) -> float:
    """Return the lifetimes that any fit leaves out: min(3.6 L^¼, L/8), for runs of L lifetimes."""
    return float(min(3.6 * round_.lifetimes**0.25, round_.lifetimes / _LEAST_SPAN))


def fit_starts(round_: Round) -> list[float]:
    """Return the times from which to fit runs of L lifetimes, in lifetimes.

    The first is the earliest start, or a cell's time to recover (up to L/6) if that is later. It is then
    doubled as far as L/8.
    """
    starts = [max(_earliest_start(round_), min(round_.recovery, round_.lifetimes / _FEWEST_RECOVERIES))]
    while starts[-1] * _START_FACTOR * _LEAST_SPAN <= round_.lifetimes:
        starts.append(starts[-1] * _START_FACTOR)
    return starts


def _is_consistent(curves: PooledCurves, start: float, later_starts: list[float]) -> bool:
    """Return whether the fit from a start agrees with the later ones, and its two curves with each other."""
    round_ = curves.straight_at(start)
    chance, number = (curves.straight_at(start, mixture) for mixture in np.eye(2))
    differences = [chance - number, *(round_ - curves.straight_at(later) for later in later_starts)]
    return all(difference.is_within(_DISAGREEING_ERRORS) for difference in differences)


def _interval(curves: PooledCurves, starts: list[float], chosen: int) -> tuple[float, float]:
    """Return the interval around v(t₀), the threshold from the fit that starts at the chosen time t₀.

    Its half-width is 2.7 standard errors plus |v(t₀) − v(t₁)|, where t₁ is t₀/2 or the earliest start,
    whichever is later. The second term allows for a bias as large as the one that starting later has removed.

    It is then widened to hold two other estimates by 1.4 of their standard errors: v(2 t₀), if the runs are
    long enough, and that of a fit from t₀/2 with a correction to scaling in 1/√t.
    """
    fit = curves.straight_at(starts[chosen])
    earlier = curves.straight_at(max(_earliest_start(curves.last), starts[chosen] / _START_FACTOR))
    half_width = _CHOSEN_ERRORS * fit.error + abs(fit.value - earlier.value)
    ends = [fit.value - half_width, fit.value + half_width]
    alternatives = [curves.straight_at(starts[chosen] / _START_FACTOR, correction=_CORRECTION_EXPONENT)]
    if chosen + 1 < len(starts):
        alternatives.append(curves.straight_at(starts[chosen + 1]))
    for alternative in alternatives:
        ends += [
            alternative.value - _ALTERNATIVE_ERRORS * alternative.error,
            alternative.value + _ALTERNATIVE_ERRORS * alternative.error,
        ]
    return min(ends), max(ends)


def critical_point(curves: PooledCurves) -> CriticalPoint | None:
    """Return the threshold by the earliest consistent fit, or None if the curves are no power laws."""
    starts = fit_starts(curves.last)
    consistent = (
        index for index in range(len(starts)) if _is_consistent(curves, starts[index], starts[index + 1 :])
    )
    chosen = next(consistent, None)
    if chosen is None:
        return None
    fit = curves.straight_at(starts[chosen])
    # Reweighting cannot be trusted much beyond its range.
    if not abs(fit.value - curves.last.value) < 2 * curves.last.reweighting_range < math.inf:
        return None
    start = max(starts[chosen], curves.last.lifetimes / _EXPONENT_SPAN)
    fall = curves.exponent(ALIVE, start, fit)
    delta = Measured(-fall.value, fall.error_terms)
    eta = curves.exponent(NUMBER, start, fit)
    for exponent, (least, most) in ((delta, _PLAUSIBLE_DELTA), (eta, _PLAUSIBLE_ETA)):
        if not least < exponent.value < most:
            return None
    return CriticalPoint(fit.value, *_interval(curves, starts, chosen), delta, eta)
