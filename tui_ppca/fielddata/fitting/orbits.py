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
LARGEST_AMPLITUDE = 30.0
_NODES = 512
_ANGLES = np.arange(_NODES) * (2 * np.pi / _NODES)
_CIRCLE = np.array([np.cos(_ANGLES), np.sin(_ANGLES)])


def _w(logs: Array) -> Array:
    """Return w(u) for these logarithms."""
    return np.asarray(np.sign(logs) * np.sqrt(2 * np.maximum(np.expm1(logs) - logs, 0)))


def _inverse_of_w(w: Array) -> Array:
    """Return the logarithms with these values of w: by a series near 0, and elsewhere by Newton's method."""
    half_square = w**2 / 2
    series = w * (1 + w * (-1 / 6 + w * (1 / 36 - w / 270)))
    far_below = -1 - half_square
    far_above = np.log1p(half_square + np.log1p(2 * half_square))
    logs = np.select([w < -2, w > 2], [far_below, far_above], series)
    needs_newton = np.abs(w) > 1e-2
    for _ in range(3):
        slope = np.expm1(logs)
        logs = logs - np.divide(
            slope - logs - half_square, slope, out=np.zeros_like(logs), where=needs_newton
        )
    return np.asarray(logs)


class Orbit:
    """Holds one cycle, of length 1, with amplitudes a and b. It starts at the prey's peak."""

    def __init__(self, a: float, b: float) -> None:
        w = np.array([[a], [b]]) * _CIRCLE
        logs = _inverse_of_w(w)
        q = np.divide(np.expm1(logs), w, out=np.ones_like(w), where=w != 0)
        # The time to each node is the integral of 1 / (q(u)·q(v)), taken term by term of its Fourier series.
        spectrum = np.fft.rfft(1 / q.prod(axis=0))
        slowness = spectrum[0].real / _NODES
        ripple = np.fft.irfft(np.append(0, spectrum[1:] / (1j * np.arange(1, len(spectrum)))))
        self._phases = np.append((_ANGLES + (ripple - ripple[0]) / slowness) / (2 * np.pi), 1)
        # A and C, per cycle.
        self.rates = 2 * np.pi * slowness * np.array([a / b, b / a])
        self._cubics = self._cubics_through(np.vstack([logs.T, logs.T[:1]]))

    def _cubics_through(self, logs: Array) -> Array:
        """Return, for each pair of nodes, the terms of the cubic with the right value and slope at both."""
        widths = np.diff(self._phases)[:, None]
        speeds = self.speeds(np.exp(logs))
        rises = np.diff(logs, axis=0)
        first = widths * speeds[:-1]
        last = widths * speeds[1:]
        return np.array([logs[:-1], first, 3 * rises - 2 * first - last, first + last - 2 * rises])

    def speeds(self, levels: Array) -> Array:
        """Return how fast the logarithms of these levels change, per cycle."""
        return np.asarray((levels[:, ::-1] - 1) * self.rates * [-1, 1])

    def levels(self, phases: Array) -> Array:
        """Return the levels as [phase, population], in units of the centre."""
        place = np.interp(phases % 1, self._phases, np.arange(_NODES + 1.0))
        node = np.minimum(place.astype(int), _NODES - 1)
        past_node = (place - node)[:, None]
        c0, c1, c2, c3 = self._cubics.take(node, axis=1)
        return np.asarray(np.exp(c0 + past_node * (c1 + past_node * (c2 + past_node * c3))))


@functools.lru_cache(8)
def orbit(a: float, b: float) -> Orbit:
    """Return the orbit with these amplitudes. A search asks for the same one many times in a row."""
    return Orbit(a, b)


def amplitudes_through(levels: Array, rates: Array) -> Array:
    """Return the a and b of the orbit with these A and C that passes these points, on average."""
    energy = (_w(np.log(levels)) ** 2 @ rates[::-1]).mean()
    return np.asarray(np.sqrt(energy / rates[::-1]))
