"""Carry out one of a sweep's runs, and sum it up."""

import math
import threading
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from tui_ppca.analysis.fate import Fate, Outcome, judge
from tui_ppca.analysis.measures import Sampler
from tui_ppca.analysis.rhythm import chase
from tui_ppca.engine.base import Array
from tui_ppca.errors import Cancelled, InputError
from tui_ppca.experiments.placement import Workload
from tui_ppca.experiments.sweeps.plan import Sweep
from tui_ppca.runs.run import Run
from tui_ppca.runs.stepper import Stepper

# A run that cycles has at least this rhythm.
CLEAR_RHYTHM = 0.6
# Among a run's findings, which are all numbers, its fate is an index into these.
FATES = tuple(fate.value for fate in Fate)


class RunSummary(NamedTuple):
    """What one run showed. Species that its point lacks come last, and have NaN."""

    # The values of `Sweep.findings`.
    findings: Array
    # From 0 to 1, how closely one species follows another round a cycle.
    rhythm: float
    # For each species, 1 unless it has died out or is dying out.
    lasting: Array


def next_densities(run: Stepper, steps: int, cancel: threading.Event) -> Array:
    """Step on, and return the [step, species] densities. An absorbed run stays as it is, unstepped."""
    rows = np.empty((steps, len(run.populations)))
    done = 0
    if not run.absorbed:
        for chunk in run.chunks(steps):
            if cancel.is_set():
                raise Cancelled
            rows[done : done + len(chunk)] = chunk
            done += len(chunk)
            if run.absorbed:
                break
    rows[done:] = run.populations
    return rows / run.area


def _statistics(run: Run, kept: Array) -> Array:
    """Return the [species, statistic] table of the [species, step] densities after the burn-in."""
    # Measuring from the last value gives a constant series exactly that mean, and no spread.
    offsets = kept - kept[:, -1:]
    means = kept[:, -1] + offsets.mean(axis=1)
    deaths = [run.died_out.get(species, np.nan) for species in range(len(kept))]
    return np.column_stack([means, offsets.std(axis=1), deaths])


def _rhythm(kept: Array, outcome: Outcome) -> float:
    rhythm = round(chase(kept.T), 3)
    if outcome.cycles:
        return max(rhythm, CLEAR_RHYTHM)
    return rhythm


@dataclass(frozen=True)
class SweepJob:
    """The job of summing up a sweep's runs. A point that is impossible gives None."""

    sweep: Sweep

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
        sampler = Sampler(sweep.measures, sweep.burn_in, sweep.steps)
        densities = self._step(run, sampler, cancel)
        outcome = judge(densities, run.model, run.params, run.area, run.died_out)
        kept = np.ascontiguousarray(densities[sweep.burn_in :].T)
        period = outcome.period if outcome.cycles else None
        findings: list[ArrayLike] = [self._for_all_species(_statistics(run, kept)), [period or np.nan]]
        if sweep.measures:
            findings.append(self._for_all_species(sampler.result(kept)))
        findings.append([outcome.settled, FATES.index(outcome.fate.value)])
        lasting = self._for_all_species(np.array(outcome.survivors)[:, None])
        return RunSummary(np.concatenate(findings), _rhythm(kept, outcome), lasting)

    def _step(self, run: Run, sampler: Sampler, cancel: threading.Event) -> Array:
        """Make all the steps, stopping for the sampler, and return the [step, species] densities."""
        parts = []
        done = 0
        is_watched = sampler.watches(run)
        for stop in sampler.times or [self.sweep.steps]:
            while done < stop:
                steps = 1 if is_watched else stop - done
                parts.append(next_densities(run, steps, cancel))
                done += steps
                is_watched = is_watched and sampler.watches(run)
            if sampler.times:
                sampler.add(run)
        return np.concatenate(parts)

    def _for_all_species(self, table: Array) -> Array:
        """Flatten a [species, column] table, with NaN for the sweep's species that this point lacks."""
        missing = len(self.sweep.species) - len(table)
        return np.append(table, np.full(missing * table.shape[1], np.nan))


def workload_of(sweep: Sweep) -> Workload[RunSummary | None]:
    """Return a sweep's job, with the cost of its mean run and the memory of its largest."""
    mean_area = sum(map(math.prod, sweep.sizes)) / len(sweep.sizes)
    bytes_per_cell = sweep.target.model.lattice.bytes_per_cell(sweep.fullest_params)
    return Workload(SweepJob(sweep), sweep.steps * mean_area, math.prod(sweep.size) * bytes_per_cell)
