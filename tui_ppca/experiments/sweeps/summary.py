"""Carry out one of a sweep's runs, and sum it up."""

import math
import threading
from collections.abc import Mapping, Sequence
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np

from tui_ppca.analysis.fate import Fate, Outcome, judge
from tui_ppca.analysis.measures import Sampler
from tui_ppca.analysis.rhythm import chase
from tui_ppca.engine.base import Array
from tui_ppca.engine.synchronous import SynchronousEngine
from tui_ppca.errors import Cancelled, InputError
from tui_ppca.experiments.placement import Workload
from tui_ppca.experiments.sweeps.plan import Sweep
from tui_ppca.runs.run import Run
from tui_ppca.runs.stepper import MOST_CHUNK_STEPS, Stepper

# A run that cycles has at least this rhythm.
CLEAR_RHYTHM = 0.6
# A run begins with about so long a chunk of steps. That is all of a short run, and little is lost if it is
# absorbed early in the chunk.
_FIRST_CHUNK_SECONDS = 0.005
# On a lattice of up to so many cells, setting an engine up is a fair part of a run.
_MOST_CELLS_TO_REUSE = 128 * 128
# Among a run's findings, which are all numbers, its fate is an index into these.
FATES = tuple(fate.value for fate in Fate)


class RunSummary(NamedTuple):
    """What one run showed. Species that its point lacks come last, and have NaN."""

    # The values of `Sweep.findings`.
    findings: list[float]
    # From 0 to 1, how closely one species follows another round a cycle. Only a phase diagram needs it.
    rhythm: float
    # For each species, 1 unless it has died out or is dying out.
    lasting: list[float]


def next_densities(run: Stepper, steps: int, cancel: threading.Event, at_once: int = 0) -> Array:
    """Step on, and return the [step, species] densities. An absorbed run stays as it is, unstepped.

    The first `at_once` steps are made in one chunk, without asking whether the run is absorbed.
    """
    rows = np.empty((steps, len(run.populations)))
    done = 0
    if at_once:
        chunk = run.advance(min(steps, at_once))
        done = len(chunk)
        rows[:done] = chunk
    chunks = run.chunks(steps - done)
    while done < steps and not cancel.is_set() and not run.absorbed:
        chunk = next(chunks)
        rows[done : done + len(chunk)] = chunk
        done += len(chunk)
    if cancel.is_set():
        raise Cancelled
    rows[done:] = run.populations
    return rows / run.area


def _statistics(kept: Array, died_out: Mapping[int, int]) -> list[float]:
    """Return each species' mean, spread and step of extinction, from [species, step] densities."""
    # Measuring from the last value gives a constant series exactly that mean, and no spread.
    offsets = kept - kept[:, -1:]
    means = offsets.sum(axis=1, keepdims=True) / kept.shape[1]
    spreads = np.sqrt(np.square(offsets - means).sum(axis=1) / kept.shape[1])
    statistics = []
    for species, (mean, spread) in enumerate(zip(kept[:, -1] + means[:, 0], spreads, strict=True)):
        statistics += [float(mean), float(spread), died_out.get(species, math.nan)]
    return statistics


def _rhythm(kept: Array, outcome: Outcome) -> float:
    rhythm = round(chase(kept.T), 3)
    if outcome.cycles:
        return max(rhythm, CLEAR_RHYTHM)
    return rhythm


class SweepJob:
    """The job of summing up a sweep's runs. A point that is impossible gives None."""

    def __init__(self, sweep: Sweep) -> None:
        self.sweep = sweep
        # The cell updates that the last run made in a second, or 0 if the next may soon be absorbed.
        self._pace = 0.0
        # Each thread's last run, if its engine can serve the next.
        self._last_runs: dict[int, Run] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.sweep,)

    def _reuse_engine(self, run: Run) -> None:
        """Move a small new lattice into the engine of this thread's last run, whose tables are laid out."""
        last = self._last_runs.pop(threading.get_ident(), None)
        if not isinstance(run.engine, SynchronousEngine) or run.area > _MOST_CELLS_TO_REUSE:
            return
        if last is not None and (last.model, last.size) == (run.model, run.size):
            last.cells[...] = run.cells
            run.engine = last.engine
            run.engine.mark_changed()
        self._last_runs[threading.get_ident()] = run

    def __call__(self, index: int, cancel: threading.Event) -> RunSummary | None:
        sweep = self.sweep
        try:
            run = sweep.open(index)
        except InputError:
            if sweep.objection(index):
                return None
            raise
        if len(run.species) > len(sweep.species):
            raise InputError("it has more species than the table has columns for; sweep it by itself")
        self._reuse_engine(run)
        sampler = Sampler(sweep.measures, sweep.burn_in, sweep.steps)
        began = perf_counter()
        densities = self._step(run, sampler, cancel)
        died_out = run.died_out
        self._pace = 0 if died_out else (run.time - sweep.first_step) * run.area / (perf_counter() - began)
        outcome = judge(densities, run.model, run.params, run.area, died_out)
        kept = np.ascontiguousarray(densities[sweep.burn_in :].T)
        period = outcome.period if outcome.cycles else None
        findings = [*self._for_all_species(_statistics(kept, died_out), len(kept)), period or math.nan]
        if sweep.measures:
            findings += self._for_all_species(sampler.result(kept).ravel().tolist(), len(kept))
            findings += sampler.of_traits()
        findings += [outcome.settled, FATES.index(outcome.fate.value)]
        rhythm = _rhythm(kept, outcome) if len(sweep.axes) > 1 else math.nan
        return RunSummary(findings, rhythm, self._for_all_species(outcome.survivors, len(kept)))

    def _step(self, run: Run, sampler: Sampler, cancel: threading.Event) -> Array:
        """Make all the steps, stopping for the sampler, and return the [step, species] densities."""
        parts = []
        done = 0
        at_once = min(MOST_CHUNK_STEPS, int(_FIRST_CHUNK_SECONDS * self._pace / run.area))
        is_watched = sampler.watches(run)
        for stop in sampler.times or [self.sweep.steps]:
            while done < stop:
                steps = 1 if is_watched else stop - done
                parts.append(next_densities(run, steps, cancel, 0 if done else at_once))
                done += steps
                is_watched = is_watched and sampler.watches(run)
            if sampler.times:
                sampler.add(run)
        return np.concatenate(parts)

    def _for_all_species(self, values: Sequence[float], species: int) -> list[float]:
        """Return the values of a point with so many species, and NaN for the sweep's other species."""
        missing = (len(self.sweep.species) - species) * len(values) // species
        return [*values, *[math.nan] * missing]


def workload_of(sweep: Sweep) -> Workload[RunSummary | None]:
    """Return a sweep's job, with the cost of its mean run and the memory of its largest."""
    mean_area = sum(map(math.prod, sweep.sizes)) / len(sweep.sizes)
    bytes_per_cell = sweep.target.model.lattice.bytes_per_cell(sweep.fullest_params)
    return Workload(SweepJob(sweep), sweep.steps * mean_area, math.prod(sweep.size) * bytes_per_cell)
