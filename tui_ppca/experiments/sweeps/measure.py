"""Carry out a sweep's runs, and sum each one up."""

import threading
from collections.abc import Sequence
from dataclasses import dataclass
from time import perf_counter

import numpy as np

from tui_ppca.analysis.measures import Sampler
from tui_ppca.analysis.rhythm import dominant_period
from tui_ppca.engine.base import Array
from tui_ppca.errors import Cancelled, explain
from tui_ppca.experiments.sweeps.plan import Sweep
from tui_ppca.runs.stepper import Stepper

# The rhythm of a run that has a clear period, at the least.
CLEAR_RHYTHM = 0.6


@dataclass(frozen=True)
class Batch:
    # By index: the run's findings and then its rhythm, or what went wrong.
    results: dict[int, Array | str]
    seconds: float


def densities(run: Stepper, steps: int, cancel: threading.Event | None = None) -> Array:
    """[step, species] of the next steps. An absorbed run is not stepped, since it stays as it is."""
    rows, done, chunks = np.empty((steps, len(run.populations))), 0, run.chunks(steps)
    # Asking once more at the end lets a blow-up in the last chunk be raised.
    while not run.absorbed and (part := next(chunks, None)) is not None:
        if cancel and cancel.is_set():
            raise Cancelled
        rows[done : done + len(part)] = part
        done += len(part)
    rows[done:] = run.populations
    return rows / run.area


def _chase(offsets: Array, spreads: Array) -> float:
    """From 0 to 1: how closely one of the two most varied species follows the other round a cycle.

    It is half of what their correlation changes by when a lag becomes a lead, at the lag where that is most.
    A few cycles show it, where a period needs many.
    """
    pair, steps = spreads.argsort()[-2:], offsets.shape[1]
    if len(pair) < 2 or spreads[pair[0]] < 1e-9 * spreads[pair[1]] or not spreads[pair[0]] > 1e-12:
        return 0.0
    scores = (offsets[pair] - offsets[pair].mean(axis=1, keepdims=True)) / spreads[pair, None]
    one, other = np.fft.rfft(scores, 2 * steps)
    return float(np.abs(np.fft.irfft(1j * (one.conj() * other).imag)[: steps // 4 + 1]).max() / steps)


def measure(sweep: Sweep, index: int, cancel: threading.Event | None = None) -> Array:
    run, parts, time = sweep.open(index), [], 0
    sampler = Sampler(sweep.measures, sweep.burn_in, sweep.steps) if sweep.measures else None
    if sampler:
        for stop in sampler.times:
            parts.append(densities(run, stop - time, cancel))
            sampler.add(run)
            time = stop
    parts.append(densities(run, sweep.steps - time, cancel))
    kept = np.ascontiguousarray(np.concatenate(parts)[sweep.burn_in :].T)
    # From the last value, so that a constant series has exactly that mean and no spread.
    offsets = kept - kept[:, -1:]
    spreads, period = offsets.std(axis=1), None
    if spreads.any():
        period = dominant_period(kept[spreads.argmax()])
    deaths = [run.died_out.get(species, np.nan) for species in range(len(kept))]

    def in_full(table: Array) -> Array:
        """The species that this point lacks come last, and are left empty."""
        return np.append(table, np.full((len(sweep.species) - len(kept)) * table.shape[1], np.nan))

    statistics = in_full(np.column_stack([kept[:, -1] + offsets.mean(axis=1), spreads, deaths]))
    measured = in_full(sampler.result(kept)) if sampler else ()
    rhythm = max(_chase(offsets, spreads), CLEAR_RHYTHM if period else 0.0)
    return np.concatenate([statistics, [period or np.nan], measured, [round(rhythm, 3)]])


def run_batch(sweep: Sweep, indices: Sequence[int], cancel: threading.Event | None = None) -> Batch:
    began = perf_counter()
    results: dict[int, Array | str] = {}
    for index in indices:
        try:
            results[index] = measure(sweep, index, cancel)
        except Cancelled:
            break
        except Exception as error:  # One failing run must not lose the rest.
            results[index] = explain(error)
    return Batch(results, perf_counter() - began)
