"""Each species' mean, spread and survival over many runs, as a table and as charts."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from tui_ppca.drawing.captions import DIGITS, caption
from tui_ppca.drawing.charts import Chart, LineStyle, Series
from tui_ppca.drawing.painter import Painter
from tui_ppca.drawing.run_charts import density_label
from tui_ppca.drawing.themes import Theme
from tui_ppca.engine.base import Array
from tui_ppca.engine.machine import usable_memory
from tui_ppca.errors import InputError, counted
from tui_ppca.experiments.placement import Workload
from tui_ppca.experiments.replicates.plan import POPULATION, Replicates
from tui_ppca.files.histories import count_kept, kept_times
from tui_ppca.models.parameters import show
from tui_ppca.runs.ramps import extremes_ahead

MOST_REPLICATES = 1_000_000
MOST_BYTES = 2_000_000_000
# The suffixes of the columns that follow the means, in the order of `Statistics.others`.
SUFFIXES = ("_std", "_low", "_high", "_alive")
_QUANTILES = (0.05, 0.95)
# The statistics, and a run in the making, take as much memory as this many more runs.
_SPARE_RUNS = 8
# Statistics are taken of about this many numbers at a time, since sorting copies them.
_BLOCK_NUMBERS = 1 << 20
_MOST_DRAWN_TIMES = 20_000


@dataclass(frozen=True)
class Statistics:
    """Arrays of [time, species] over some runs."""

    runs: int
    mean: Array
    # √(Σ (x − mean)² / (runs − 1)), which is NaN for one run.
    std: Array
    low: Array
    high: Array
    # The share of the runs in which the population is above 0.
    alive: Array

    @classmethod
    def of(cls, populations: Array, unit: float) -> "Statistics":
        """Return the statistics of [run, time, species] populations, each divided by `unit`."""
        runs, times, species = populations.shape
        mean, std, low, high, alive = np.full((5, times, species), np.nan)
        length = max(1, _BLOCK_NUMBERS // (runs * species))
        for start in range(0, times, length):
            span = slice(start, start + length)
            block = populations[:, span]
            # Measuring from the first run gives runs that are alike exactly their own mean, and no spread.
            offsets = block - block[0]
            mean[span] = (block[0] + offsets.mean(axis=0)) / unit
            if runs > 1:
                std[span] = offsets.std(axis=0, ddof=1) / unit
            low[span], high[span] = np.quantile(block, _QUANTILES, axis=0) / unit
            alive[span] = np.count_nonzero(block, axis=0) / runs
        return cls(runs, mean, std, low, high, alive)

    def others(self, span: slice) -> Iterator[Array]:
        """Yield a part of each column that follows the means, species by species."""
        for species in range(self.mean.shape[1]):
            for table in (self.std, self.low, self.high, self.alive):
                yield table[span, species]


def _check_memory(runs: int, rows: int, species: int) -> None:
    """Refuse runs whose populations cannot all be held, as exact quantiles need."""
    needed = (runs + _SPARE_RUNS) * rows * species * POPULATION.itemsize
    limit = min(MOST_BYTES, usable_memory() // 2)
    if needed > limit:
        raise InputError(
            f"{counted(runs, 'run')} of {rows:,} rows would take {math.ceil(needed / 1e6):,} MB, "
            f"and the limit is {limit // 10**6:,} MB; keep fewer rows with --every, or make fewer runs"
        )


class MeanCurves:
    """The populations of some replicates, as they come in."""

    def __init__(self, plan: Replicates, count: int) -> None:
        self.plan = plan
        self.count = count
        # The first run, at its start.
        self.first = first = plan.open(0)
        _check_memory(count, count_kept(first.time, plan.steps, plan.every), len(first.species))
        self.times = kept_times(first.time, plan.steps, plan.every)
        self._populations = np.empty((count, len(self.times), len(first.species)))
        self._is_done = np.zeros(count, bool)

    @property
    def identity(self) -> dict[str, Any]:
        return self.plan.identity(self.first)

    @property
    def workload(self) -> Workload[bytes]:
        first = self.first
        lattice_bytes = first.area * first.model.lattice.bytes_per_cell(first.params)
        return Workload(self.plan, first.area * self.plan.steps, lattice_bytes + self._populations[0].nbytes)

    def keep(self, index: int, result: bytes) -> None:
        self._populations[index] = np.frombuffer(result, POPULATION).reshape(self._populations.shape[1:])
        self._is_done[index] = True

    def statistics(self, as_counts: bool = False) -> Statistics | None:
        """Return the statistics of the runs before the first that is missing, if there are any.

        Later ones are left out, since those that finish early tend to be those that died out.
        """
        runs = self.count if self._is_done.all() else int(self._is_done.argmin())
        if not runs:
            return None
        return Statistics.of(self._populations[:runs], 1 if as_counts else self.first.area)

    def caption(self, runs: int) -> str:
        first = self.first
        facts = ["{}×{}".format(*first.size), f"seed {self.plan.seed}", counted(runs, "run")]
        is_random = self.plan.cells is None and self.plan.target.snapshot is None
        if not is_random:
            facts.append(f"from the cells of step {first.time:,}" if first.time else "from given cells")
        for ramp in first.ramps:
            name = first.model.parameters.name_of(ramp.key, first.params)
            values = " → ".join(show(value, DIGITS) for value in ramp.values)
            facts.append(f"{name} = {values} over steps {ramp.start:,} to {ramp.end:,}")
        samples = [first.params, *extremes_ahead(first)]
        return caption(first.model, facts, samples, [ramp.key for ramp in first.ramps], is_random)

    def charts(self, statistics: Statistics, theme: Theme, as_counts: bool = False) -> list[Chart]:
        """Return the means in their bands, and the survival curves unless every run kept the same species."""
        first = self.first
        painter = Painter(theme, first.model, first.params)
        drawn = np.unique(np.linspace(0, len(self.times) - 1, _MOST_DRAWN_TIMES).round().astype(int))
        times = self.times[drawn]
        style: LineStyle = "curve" if len(times) > 1 else "points"
        means = []
        survivals = []
        for index, (name, colour) in enumerate(zip(first.species, painter.colours, strict=True)):
            band = (statistics.low[drawn, index], statistics.high[drawn, index])
            means.append(Series(name, times, statistics.mean[drawn, index], colour, style=style, band=band))
            survivals.append(Series(name, times, statistics.alive[drawn, index], colour, style=style))
        quantity = "population" if as_counts else density_label(first.model)
        charts = [Chart(tuple(means), "step", f"{quantity}: mean and middle 90% of runs")]
        is_level = (statistics.alive == 0).all(axis=0) | (statistics.alive == 1).all(axis=0)
        if not is_level.all():
            label = "runs that still hold it"
            charts.append(Chart(tuple(survivals), "step", label, y_range=(0, 1), y_in_percent=True))
        return charts
