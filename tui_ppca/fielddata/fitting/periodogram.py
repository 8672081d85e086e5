"""Where a search for a table's period should start, and whether its cycles keep to one.

A table's times may be uneven and have long gaps, and a fit needs every likely period. So this does not use
`analysis`, which gives one verdict on a series of even steps.
"""

import math

import numpy as np

from tui_ppca.engine.base import Array

_MOST_BINS = 1 << 19
_AMPLE_BINS = 1 << 14
_OVERSAMPLING = 8
# Of the highest peak.
_LOWEST_PEAK = 0.15
_ROWS_IN_A_WINDOW = 5
# The likeness of phases, from 0 to 1: between neighbouring windows, and among all of them.
_CYCLIC = 0.45
_STEADY = 0.95


def most_cycles(clock: Array) -> float:
    """Return the most cycles that a clock spanning 1 resolves. Under two rows each, they pass for slower."""
    # Counts that come in quick pairs resolve no faster cycles, so gaps are taken over several rows.
    rows = min(4, len(clock) // 3)
    return float(0.5 * rows / np.quantile(clock[rows:] - clock[:-rows], 0.25))


def centred_logs(values: Array) -> Array:
    """Return logarithms less their mean, which are nearer to a sine than sharp peaks are; 0 where missing."""
    logs = np.log(values + 0.05)
    return np.asarray(np.nan_to_num(logs - np.nanmean(logs, axis=0)))


def _power(clock: Array, values: Array) -> Array:
    """Return the populations' summed periodogram, with `_OVERSAMPLING` points for each number of cycles."""
    most = most_cycles(clock)
    # Eight bins to a cycle are good, and just over two will do when that would make very many.
    wanted_bins = min(8 * most, max(2.1 * most, _AMPLE_BINS))
    bins = min(_MOST_BINS, 1 << math.ceil(math.log2(wanted_bins)))
    places = np.round((clock - clock[0]) * bins).astype(int)
    power = np.zeros(bins * _OVERSAMPLING // 2 + 1)
    for logs in centred_logs(values).T:
        spectrum = np.fft.rfft(np.bincount(places, logs), bins * _OVERSAMPLING)
        power += np.abs(spectrum) ** 2 / max(logs @ logs, 1e-300)
    return power[: int(most * _OVERSAMPLING) + 2]


def likely_cycles(clock: Array, values: Array, count: int) -> list[float]:
    """Return the number of cycles at up to `count` peaks of the periodogram, the highest first."""
    power = _power(clock, values)
    peaks = 1 + np.flatnonzero((power[1:-1] > power[:-2]) & (power[1:-1] >= power[2:]))
    peaks = peaks[np.argsort(-power[peaks])[:count]]
    peaks = peaks[power[peaks] >= _LOWEST_PEAK * power.max()]
    # A parabola through each peak and its neighbours places it between the points.
    before, top, after = (power[peaks + shift] for shift in (-1, 0, 1))
    offsets = (before - after) / (2 * (before - 2 * top + after))
    return list(((peaks + offsets) / _OVERSAMPLING).tolist())


def drifts_in_phase(clock: Array, values: Array, cycles: float) -> bool:
    """Return whether a population keeps its phase from one cycle to the next, but not throughout."""
    phases = cycles * (clock - clock[0])
    cycles_in_a_window = np.ceil(_ROWS_IN_A_WINDOW * cycles * np.median(np.diff(clock)))
    _, starts, lengths = np.unique(phases // cycles_in_a_window, return_index=True, return_counts=True)
    logs = centred_logs(values)
    window_means = np.add.reduceat(logs, starts) / lengths[:, None]
    logs -= np.repeat(window_means, lengths, axis=0)
    # The size and phase of each window's wave. One that is cut short would mislead.
    waves = np.add.reduceat(logs * np.exp(-2j * np.pi * phases)[:, None], starts)
    waves = waves[lengths >= 0.75 * np.median(lengths)]
    if len(waves) < 3:
        return False
    sizes = np.abs(waves)
    turns = waves[1:] * waves[:-1].conj()
    between_neighbours = np.abs(turns.sum(axis=0)) / (sizes[1:] * sizes[:-1]).sum(axis=0)
    among_all = np.abs(waves.sum(axis=0)) / sizes.sum(axis=0)
    return bool(between_neighbours.max() > _CYCLIC and among_all.min() < _STEADY)
