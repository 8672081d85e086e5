"""Solutions of dx/dt = Ax − Bxy, dy/dt = −Cy + Dxy, without stepping through time.

Every solution is a closed orbit about (C/D, A/B). In logarithms u and v of the populations over that centre,
C·w(u)² + A·w(v)² is constant, where w(u) = ±√(2(eᵘ − u − 1)) has the sign of u. So w(u) = a·cos θ and
w(v) = b·sin θ, and θ turns at √(AC)·q(u)·q(v), where q(u) = (eᵘ − 1)/w(u). One integral over θ gives the
period and the whole orbit. No error builds up over many cycles or across a gap, and no solver can give up.
"""

import functools

import numpy as np

from tui_ppca.engine.base import Array

# The largest a or b. A population then falls by a factor of e^450 in each cycle.
WIDEST = 30.0
_NODES = 512
_ANGLES = np.arange(_NODES) * (2 * np.pi / _NODES)
_CIRCLE = np.array([np.cos(_ANGLES), np.sin(_ANGLES)])


def _reach(logs: Array) -> Array:
    """w(u)."""
    return np.asarray(np.sign(logs) * np.sqrt(2 * np.maximum(np.expm1(logs) - logs, 0)))


def _logs(reach: Array) -> Array:
    """The inverse of w: by its series near 0, and elsewhere by Newton's method."""
    half = reach**2 / 2
    series = reach * (1 + reach * (-1 / 6 + reach * (1 / 36 - reach / 270)))
    logs = np.where(reach < -2, -1 - half, np.where(reach > 2, np.log1p(half + np.log1p(2 * half)), series))
    far = np.abs(reach) > 1e-2
    for _ in range(3):
        grown = np.expm1(logs)
        logs = logs - np.divide(grown - logs - half, grown, out=np.zeros_like(logs), where=far)
    return logs


class Orbit:
    """One cycle, of length 1, with swings a and b. It starts at the prey's peak."""

    def __init__(self, a: float, b: float) -> None:
        reach = np.array([[a], [b]]) * _CIRCLE
        logs = _logs(reach)
        q = np.divide(np.expm1(logs), reach, out=np.ones_like(reach), where=reach != 0)
        spectrum = np.fft.rfft(1 / q.prod(axis=0))
        slowness = spectrum[0].real / _NODES
        ripple = np.fft.irfft(np.append(0, spectrum[1:] / (1j * np.arange(1, len(spectrum)))))
        self._phases = np.append((_ANGLES + (ripple - ripple[0]) / slowness) / (2 * np.pi), 1)
        # A and C, per cycle.
        self.rates = 2 * np.pi * slowness * np.array([a / b, b / a])
        logs = np.vstack([logs.T, logs.T[:1]])
        widths, speeds, rises = (
            np.diff(self._phases)[:, None],
            self.speeds(np.exp(logs)),
            np.diff(logs, axis=0),
        )
        first, last = widths * speeds[:-1], widths * speeds[1:]
        # The cubic between each pair of nodes that has the right value and slope at both.
        self._cubics = np.array([logs[:-1], first, 3 * rises - 2 * first - last, first + last - 2 * rises])

    def speeds(self, levels: Array) -> Array:
        """Of the logarithms, per cycle."""
        return np.asarray((levels[:, ::-1] - 1) * self.rates * [-1, 1])

    def levels(self, phases: Array) -> Array:
        """[phase, population], in units of the centre."""
        place = np.interp(phases % 1, self._phases, np.arange(_NODES + 1.0))
        node = np.minimum(place.astype(int), _NODES - 1)
        part, (c0, c1, c2, c3) = (place - node)[:, None], self._cubics.take(node, axis=1)
        return np.asarray(np.exp(c0 + part * (c1 + part * (c2 + part * c3))))


@functools.lru_cache(8)
def orbit(a: float, b: float) -> Orbit:
    return Orbit(a, b)


def swings_through(levels: Array, rates: Array) -> Array:
    """The a and b of the orbit with these A and C that passes these points, on average."""
    energy = (_reach(np.log(levels)) ** 2 @ rates[::-1]).mean()
    return np.asarray(np.sqrt(energy / rates[::-1]))
