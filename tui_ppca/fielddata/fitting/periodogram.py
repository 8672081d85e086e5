"""The periods that a table suggests, and whether its cycles keep to one."""

import numpy as np

from tui_ppca.engine.base import Array

_MOST_BINS = 1 << 19
_OVERSAMPLING = 8
# Of the highest peak.
_LOWEST_PEAK = 0.15
_ROWS_IN_A_WINDOW = 5
# The likeness of phases, from 0 to 1: between neighbouring windows, and among all of them.
_CYCLIC, _STEADY = 0.45, 0.95


def most_cycles(clock: Array) -> float:
    """With more, a cycle would have under two rows, and could pass for a slower one. `clock` spans 1."""
    # Counts that come in quick pairs resolve no faster cycles, so gaps are taken over several rows.
    rows = min(4, len(clock) // 3)
    return float(0.5 * rows / np.quantile(clock[rows:] - clock[:-rows], 0.25))


def softened(values: Array) -> Array:
    """Logarithms, which are nearer to a sine than sharp peaks are, less their mean. 0 where missing."""
    logs = np.log(values + 0.05)
    return np.asarray(np.nan_to_num(logs - np.nanmean(logs, axis=0)))


def likely_cycles(clock: Array, values: Array, count: int) -> list[float]:
    """The number of cycles at each peak of the periodogram, the highest first."""
    most = most_cycles(clock)
    bins = min(_MOST_BINS, 1 << int(np.ceil(np.log2(min(8 * most, max(2.1 * most, 1 << 14))))))
    places = np.round((clock - clock[0]) * bins).astype(int)
    power = sum(
        np.abs(np.fft.rfft(np.bincount(places, logs), bins * _OVERSAMPLING)) ** 2 / max(logs @ logs, 1e-300)
        for logs in softened(values).T
    )
    power = np.asarray(power)[: int(most * _OVERSAMPLING) + 2]
    peaks = 1 + np.flatnonzero((power[1:-1] > power[:-2]) & (power[1:-1] >= power[2:]))
    peaks = peaks[np.argsort(-power[peaks])[:count]]
    peaks = peaks[power[peaks] >= _LOWEST_PEAK * power.max()]
    before, top, after = (power[peaks + shift] for shift in (-1, 0, 1))
    return list(((peaks + (before - after) / (2 * (before - 2 * top + after))) / _OVERSAMPLING).tolist())


def drifts_in_phase(clock: Array, values: Array, cycles: float) -> bool:
    """Whether a population keeps its phase from one cycle to the next, but not over the whole table."""
    phases = cycles * (clock - clock[0])
    length = np.ceil(_ROWS_IN_A_WINDOW * cycles * np.median(np.diff(clock)))
    _, starts, sizes = np.unique(phases // length, return_index=True, return_counts=True)
    logs = softened(values)
    logs -= np.repeat(np.add.reduceat(logs, starts) / sizes[:, None], sizes, axis=0)
    # The size and phase of each window's wave. One that is cut short would mislead.
    waves = np.add.reduceat(logs * np.exp(-2j * np.pi * phases)[:, None], starts)
    waves = waves[sizes >= 0.75 * np.median(sizes)]
    if len(waves) < 3:
        return False
    sizes = np.abs(waves)
    kept = np.abs((waves[1:] * waves[:-1].conj()).sum(axis=0)) / (sizes[1:] * sizes[:-1]).sum(axis=0)
    overall = np.abs(waves.sum(axis=0)) / sizes.sum(axis=0)
    return bool(kept.max() > _CYCLIC and overall.min() < _STEADY)
