"""Statistics over groups of a sweep's runs, such as the replicates of each point."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from tui_ppca.engine.base import Array
from tui_ppca.errors import counted
from tui_ppca.experiments.sweeps.plan import EXTINCTION, MEAN
from tui_ppca.experiments.sweeps.results import FinishedRuns, Results
from tui_ppca.numerals import percent, readable

# A function that gives a number for each of some runs, or NaN for one that is to be left out.
RunValue = Callable[[FinishedRuns], Array]
# The normal distribution has 95% of its weight within so many standard deviations.
_Z = 1.959963984540054


class Risk(NamedTuple):
    """The share of runs that lost a species with its 95% interval, and the mean lifetime with its error."""

    share: Array
    low: Array
    high: Array
    lifetime: Array
    lifetime_error: Array


def wilson_interval(shares: Array, counts: Array) -> tuple[Array, Array]:
    """Return the 95% intervals of shares p of n trials each (Wilson 1927).

    The ends are (p + z²/2n ± z·√(p(1 − p)/n + z²/4n²)) / (1 + z²/n).
    """
    weights = _Z**2 / np.where(counts, counts, np.nan)
    centres = (shares + weights / 2) / (1 + weights)
    reaches = np.sqrt(weights * shares * (1 - shares) + weights**2 / 4) / (1 + weights)
    # Rounding must not move the ends that are exactly 0 and 1.
    return np.where(shares == 0, 0, centres - reaches), np.where(shares == 1, 1, centres + reaches)


def steps_to_loss(runs: FinishedRuns, species: str | None) -> Array:
    """Return the steps after which each run lost a species, or with None the first to be lost.

    That is infinite if it did not, and NaN if the run's point has no such species. A species that was absent
    from the start counts as the first only if all were.
    """
    steps = np.maximum(0, runs.by_species(EXTINCTION) - runs.sweep.first_step)
    steps[np.isnan(steps)] = np.inf
    steps[np.isnan(runs.by_species(MEAN))] = np.nan
    if species is not None:
        return np.asarray(steps[:, runs.sweep.species.index(species)])
    was_present = steps > 0
    return np.where(was_present.any(axis=1), steps.min(axis=1, where=was_present, initial=np.inf), 0)


class Groups:
    """Runs in groups. Each statistic is an array of the groups' shape, over the runs that are done.

    `group_of` gives the flat place of each of some runs, from their indices. `within` has the runs that
    belong to any group, if not all do.
    """

    def __init__(
        self,
        results: Results,
        shape: tuple[int, ...],
        group_of: Callable[[Array], Array],
        within: range | None = None,
    ) -> None:
        self._results = results
        self._shape = shape
        self._group_of = group_of
        self._within = within

    def _mean_and_count(self, value: RunValue) -> tuple[Array, Array]:
        sums = np.zeros(math.prod(self._shape))
        counts = np.zeros(len(sums), np.int32)
        for block in self._results.sweep.blocks(self._within):
            runs = self._results.within(block)
            values = np.asarray(value(runs), float)
            known = ~np.isnan(values)
            groups = self._group_of(runs.indices[known])
            np.add.at(sums, groups, values[known])
            np.add.at(counts, groups, np.int32(1))
        sums[counts == 0] = np.nan
        sums /= counts
        return sums.reshape(self._shape), counts.reshape(self._shape)

    def mean(self, value: RunValue) -> Array:
        """Return the mean of a value. A group that has none has NaN."""
        return self._mean_and_count(value)[0]

    def count(self) -> Array:
        """Return the number of runs."""
        return self._mean_and_count(lambda runs: runs.indices)[1]

    def mean_and_error(self, value: RunValue) -> tuple[Array, Array]:
        """Return the mean m of n values x, and its standard error √(Σ(x − m)² / n(n − 1)), if n > 1."""
        means, counts = self._mean_and_count(value)
        variances = self.mean(lambda runs: (value(runs) - means.flat[self._group_of(runs.indices)]) ** 2)
        return means, np.sqrt(variances / np.where(counts > 1, counts - 1, np.nan))

    def risk(self, species: str | None) -> Risk:
        """Return the risk and the lifetime of a species, or with None of the first to be lost.

        A species that outlasts its run counts as living for the run's steps.
        """

        def is_lost(runs: FinishedRuns) -> Array:
            steps = steps_to_loss(runs, species)
            return np.where(np.isnan(steps), np.nan, np.isfinite(steps))

        def lifetime(runs: FinishedRuns) -> Array:
            return np.asarray(np.minimum(steps_to_loss(runs, species), runs.sweep.steps))

        shares, counts = self._mean_and_count(is_lost)
        return Risk(shares, *wilson_interval(shares, counts), *self.mean_and_error(lifetime))


def replicates_of(results: Results, points: range) -> Groups:
    """Return the replicates of some neighbouring points, as a group for each point."""
    replicates = results.sweep.replicates
    runs = range(points.start * replicates, points.stop * replicates)
    return Groups(results, (len(points),), lambda indices: indices // replicates - points.start, runs)


def absences_in_words(results: Results) -> Iterator[str]:
    """Yield a sentence for each species that some runs never held, since those raise its risk.

    A small lattice or a rare start can leave a species out by chance. One that no run held needs no word.
    """
    species = results.sweep.species
    counts = np.zeros(len(species), int)
    for runs in results.blocks():
        counts += [(steps_to_loss(runs, name) == 0).sum() for name in species]
    done = int(results.done.sum())
    for name, count in zip(species, counts.tolist(), strict=True):
        if 0 < count < done:
            yield (
                f"{name} was absent from the start of {count:,} of {done:,} runs, which count in its risk as "
                "losses at step 0."
            )


def risk_in_words(results: Results, point: int) -> str:
    """Return the risk and the lifetime of the first species to be lost, at a point with a finished run."""
    groups = replicates_of(results, range(point, point + 1))
    runs = int(groups.count()[0])
    share, low, high, lifetime, error = (float(values[0]) for values in groups.risk(None))
    words = f"{round(share * runs):,} of {counted(runs, 'run')} lost a species"
    words += f" (95% interval of the risk: {percent(low)} to {percent(high)})"
    words += f"; the mean lifetime is {'at least ' if share < 1 else ''}{readable(lifetime, 4)}"
    if error > 0:
        words += f" ± {readable(error, 2)}"
    return f"{words} steps"
