"""Pool rounds of spreading runs into curves, and find the value at which those are straight.

On log-log axes, the chance of being alive and the mean number of individuals are straight at the
threshold, whatever their slopes. They bend up where the species lasts, and down where it dies out. A run's
score says how much likelier it would be at a nearby value (Dickman 1999), so every round tells of all the
values near its own.
"""

from collections.abc import Sequence

import numpy as np

from tui_ppca.engine.base import Array
from tui_ppca.experiments.thresholds.measured import Measured
from tui_ppca.experiments.thresholds.rounds import ALIVE, Round

# How the logs of the chance and of the number are added up. This mixture was the least noisy on a line and
# in the plane, and any other gives the same threshold.
BOTH = np.array([0.6, 1.0])
# The bend that a fit looks for grows as time to this power. Any power near it does about as well.
_BEND_POWER = 2 / 3
# A round's weight falls by a factor of e at this share of its window from its own value.
_TRUSTED_SHARE = 0.6
# The slopes by the parameter grow as one of these powers of time, which is found over the first factor of
# time. Their size is found over the second.
_SLOPE_POWERS = np.linspace(0.4, 1.1, 36)
_POWER_SPAN = 256
_SIZE_SPAN = 12


def _rises(own: Round, count: int) -> tuple[Array, Array, Array]:
    """Return by how much the logs of a round's totals rise between times, their slopes, and their parts.

    Each has `count` intervals of time, and is zero in those that the round does not reach alive.
    """
    totals = own.totals
    reached = int(np.count_nonzero(totals[:, ALIVE]))
    shares = own.sums[:, :reached] / totals[:reached]
    parts = np.diff(shares, axis=1).transpose(1, 2, 0)
    rises = np.diff(np.log(totals[:reached]), axis=0)
    slopes = np.diff(own.slopes[:reached], axis=0)
    rest = [(0, count - len(rises)), (0, 0)]
    return np.pad(rises, rest), np.pad(slopes, rest), np.pad(parts, [*rest, (0, 0)])


def _weights(rounds: Sequence[Round], value: float, count: int) -> Array:
    """Return how many living runs each round is worth at a value, as [round, interval of time]."""
    weights = np.zeros((len(rounds), count))
    for row, own in zip(weights, rounds, strict=True):
        alive = own.totals[:, ALIVE]
        distance = (value - own.value) ** 2 * own.information[1:] / _TRUSTED_SHARE**2
        trust = np.exp(-np.minimum(distance, 200))
        row[: len(trust)] = np.where(alive[1:] > 0, alive[:-1] * trust, 0)
    return weights


class Curves:
    """The rounds' curves, moved to one value and averaged. The last round must be a longest one.

    Arrays are by interval of time, and then by ALIVE or NUMBER.
    """

    def __init__(self, rounds: Sequence[Round], value: float) -> None:
        self.value = value
        self.last = rounds[-1]
        self.times = self.last.times
        count = len(self.times) - 1
        weights = _weights(rounds, value, count)
        self._alive = weights.sum(axis=0)
        shares = weights / np.maximum(self._alive, 1e-300)
        rises, slopes, parts = zip(*(_rises(own, count) for own in rounds), strict=True)
        shifts = [value - own.value for own in rounds]
        self._slopes = self._smoothed(np.einsum("rt,rtc->tc", shares, slopes))
        self._rises = np.einsum("rt,rtc->tc", shares, rises) + (shifts @ shares)[:, None] * self._slopes
        weighted = [share[:, None, None] * own for share, own in zip(shares, parts, strict=True)]
        self._parts = np.concatenate(weighted, axis=2)

    def _smoothed(self, slopes: Array) -> Array:
        """Return the power of time that fits the slopes by the parameter.

        Scores grow noisier with time, so that the late slopes are better told from the earlier ones.
        """
        noise = np.diff(np.log(self.times)) * self.last.information[1:]
        precision = np.divide(self._alive, noise, out=np.zeros_like(noise), where=noise > 0)
        shapes = np.diff(self.times ** _SLOPE_POWERS[:, None], axis=1)

        def fit(span: float) -> tuple[Array, Array]:
            """Return the best size for each power and curve over the last factor of time, and its merit."""
            weighted = shapes * precision * self._from(max(1, self.last.lifetimes / span))
            overlaps = weighted @ slopes
            sizes = overlaps / np.maximum((weighted * shapes).sum(axis=1, keepdims=True), 1e-300)
            return sizes, (sizes * overlaps).sum(axis=1)

        _, merits = fit(_POWER_SPAN)
        sizes, _ = fit(_SIZE_SPAN)
        return np.outer(shapes[merits.argmax()], sizes[merits.argmax()])

    def _from(self, lifetimes: float) -> Array:
        """Return which intervals begin no earlier than so many lifetimes."""
        return np.asarray(self.times[:-1] >= 0.99 * lifetimes * self.last.lifetime)

    def _bend_coefficients(self, start: float, fading: float | None) -> Array:
        """Return what each interval's rise counts for in a least-squares fit of the bend.

        The fit also has a free slope, and perhaps a term in t^−fading for how runs forget their start.
        """
        used = self._from(start)
        scaled = self.times / self.times[-1]
        shapes = [scaled**_BEND_POWER, np.log(scaled)]
        if fading is not None:
            shapes.append((scaled[used.argmax()] / scaled) ** fading)
        design = np.diff(np.column_stack(shapes), axis=0)
        roots = np.sqrt(used * self._alive / design[:, 1])
        return np.asarray(np.linalg.pinv(design * roots[:, None])[0] * roots)

    def _sum(self, coefficients: Array) -> tuple[Measured, float]:
        """Return a weighted sum of the rises, and its derivative by the parameter."""
        parts = np.tensordot(coefficients, self._parts, 2)
        total = Measured(float((coefficients * self._rises).sum()), parts)
        return total, float((coefficients * self._slopes).sum())

    def bend(
        self, start: float, mixture: Array = BOTH, fading: float | None = None
    ) -> tuple[Measured, float]:
        """Return how far the curves bend up after `start` lifetimes, and its derivative by the parameter."""
        return self._sum(np.outer(self._bend_coefficients(start, fading), mixture))

    def straight_at(self, start: float, mixture: Array = BOTH, fading: float | None = None) -> Measured:
        """Return the value at which the curves would be straight from `start` lifetimes on."""
        bend, slope = self.bend(start, mixture, fading)
        slope = slope or 1e-100
        return Measured(self.value - bend.value / slope, -bend.parts / slope)

    def exponent(self, column: int, start: float, threshold: Measured) -> Measured:
        """Return one curve's slope on log-log axes after `start` lifetimes, at the threshold."""
        used = self._from(start)
        coefficients = np.zeros_like(self._rises)
        coefficients[used, column] = self._alive[used]
        coefficients /= coefficients[:, column] @ np.diff(np.log(self.times))
        exponent, slope = self._sum(coefficients)
        moved = exponent.value + slope * (threshold.value - self.value)
        return Measured(moved, exponent.parts + slope * threshold.parts)

    def at(self, value: float) -> Array:
        """Return the two curves at a nearby value, as [time, ALIVE or NUMBER]."""
        shift = value - self.value
        first = np.log(self.last.totals[0] / self.last.runs) + (value - self.last.value) * self.last.slopes[0]
        return np.asarray(np.exp(np.vstack([first, self._rises + shift * self._slopes]).cumsum(axis=0)))
