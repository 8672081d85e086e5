"""Carry out a sweep's runs, and sum each one up."""

import threading
from collections.abc import Sequence
from dataclasses import dataclass
from time import perf_counter

import numpy as np

from tui_ppca.engine.world import Array
from tui_ppca.errors import explain
from tui_ppca.runs.stepper import MOST_CHUNK_STEPS, Stepper
from tui_ppca.sweeps.plan import Sweep
from tui_ppca.theory import from_densities, from_run
from tui_ppca.theory.rhythm import dominant_period

# Between looks at whether the run is absorbed or cancelled.
_CHUNK_CELLS = 1 << 21
MEAN, SPREAD, EXTINCTION = range(3)


class Cancelled(Exception):
    pass


@dataclass(frozen=True)
class Batch:
    # By index: each species' mean, spread and extinction time, then the period. Or what went wrong.
    results: dict[int, Array | str]
    seconds: float


def _densities(run: Stepper, steps: int, cancel: threading.Event | None) -> Array:
    rows, done = np.empty((steps, len(run.populations))), 0
    chunk = max(1, min(MOST_CHUNK_STEPS, _CHUNK_CELLS // run.cells.nbytes))
    while done < steps and not run.absorbed:
        if cancel and cancel.is_set():
            raise Cancelled
        wanted = min(chunk, steps - done)
        if len(part := run.advance(wanted)) < wanted:
            raise run.blow_up()
        rows[done : done + wanted] = part
        done += wanted
    rows[done:] = run.populations
    return rows / run.area


def measure(sweep: Sweep, index: int, cancel: threading.Event | None = None) -> Array:
    run = sweep.open(index)
    kept = np.ascontiguousarray(_densities(run, sweep.steps, cancel)[sweep.burn_in :].T)
    table = np.full((len(sweep.species), 3), np.nan)
    # From the last value, so that a constant series has exactly that mean and no spread.
    offsets = kept - kept[:, -1:]
    spreads = offsets.std(axis=1)
    table[: len(kept), MEAN], table[: len(kept), SPREAD] = kept[:, -1] + offsets.mean(axis=1), spreads
    for species, time in run.died_out.items():
        table[species, EXTINCTION] = time
    period = dominant_period(kept[spreads.argmax()])
    return np.append(table, np.nan if period is None else period)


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


def theory_curve(sweep: Sweep, name: str, cancel: threading.Event | None = None) -> Array:
    """[point, species]: the theory's means over the same steps, for a sweep of one parameter."""
    curve = np.full((sweep.shape[0], len(sweep.species)), np.nan)
    for point, index in enumerate(range(0, sweep.count, sweep.replicates)):
        try:
            run = sweep.open(index)
            if name == "mixed":
                theory = from_run(name, run)
            else:
                theory = from_densities(name, run.model, run.params, run.densities[:, None])
            curve[point, : len(run.species)] = _densities(theory, sweep.steps, cancel)[sweep.burn_in :].mean(
                axis=0
            )
        except ValueError:
            continue
    return curve
