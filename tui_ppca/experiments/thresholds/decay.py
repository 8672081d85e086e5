"""Measure how the density of full lattices falls with time, and bracket a threshold by those curves."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tui_ppca.analysis.fate import judge_record
from tui_ppca.engine.base import Array
from tui_ppca.experiments.thresholds.answers import Check, Survival
from tui_ppca.experiments.thresholds.habitat import Habitat
from tui_ppca.experiments.thresholds.invader import sources_of
from tui_ppca.experiments.thresholds.measured import Measured
from tui_ppca.models.reactions.model import ReactionModel
from tui_ppca.models.reactions.reachability import made_from, present_states
from tui_ppca.runs.run import Run
from tui_ppca.runs.stepper import MOST_CHUNK_STEPS

# At a threshold of directed percolation in two dimensions, the density falls as time to minus this power.
CRITICAL_EXPONENT = 0.4505
# A curve is level below the first exponent, and falls for good above the second. Between them lie the
# exponents at thresholds of other kinds, up to the 1 of a mean-field theory.
LEVEL_EXPONENT = 0.2
STEEP_EXPONENT = 1.1
# So many standard errors stand between a verdict and doubt.
SURE_ERRORS = 2.0
# From a sparse start, even a critical density rises for a time, but only as t to the power 0.23.
_RISING_EXPONENT = -0.4
# A curve with no noise may steepen this much, as the means of a cycle do.
_LEAST_STEEPENING = 0.003
# Any curve is level until the model's rates have had time to act, so it needs this many of their times.
_FEWEST_TIME_SCALES = 24
_BINS_PER_OCTAVE = 4
# So many bytes of cells are stepped between looks at whether to stop.
_CHUNK_BYTES = 1 << 23

# An exponential decay steepens by this share of its exponent, and a power of time by none.
_EXPONENTIAL = 2 / 3
# Exponents curve upwards, so a straight line between two is followed for this share of the way at most.
_MOST_INTERPOLATED = 0.6


def bin_edges(steps: int) -> Array:
    """Return times from 0 to `steps` that are even on a logarithmic axis, and include each half of it."""
    count = math.ceil(math.log2(steps) * _BINS_PER_OCTAVE)
    times = steps * 2.0 ** (-np.arange(count + 1) / _BINS_PER_OCTAVE)
    return np.unique([0, *np.rint(times).astype(int)])


@dataclass(frozen=True)
class DecayRun:
    """What one run shows of the species."""

    # The mean density between each two of `bin_edges`. They are NaN if the run blew up.
    means: Array
    # The other species that are gone at the end.
    lost: frozenset[int] = frozenset()
    # Whether the species is gone or on its way out, as the rest of the program would say.
    is_vanishing: bool = False
    # The steps that the species' rates need to act once.
    time_scale: float = 1.0


def _time_scale(run: Run, species: int) -> float:
    """Return the mean wait for the fastest rule that can still change a species' numbers.

    A fast rule does not count if it needs a state that has died out, or if it only turns the species into
    one that turns back.
    """
    own = run.model.time_scales(run.params).by_species[species]
    if not isinstance(run.model, ReactionModel):
        return own
    table = run.model.table(run.params)
    possible = present_states(run.densities)
    possible |= made_from(table, possible)
    sources = sources_of(table, species + 1, possible)
    fastest = 0.0
    for rule, values in table.rules:
        gain = sum(state in sources for state in rule.after) - sum(state in sources for state in rule.before)
        if gain and set(rule.before) <= possible:
            state_rules = table.rules_by_state[rule.before[0]]
            is_gone = [state not in possible for state in state_rules.counted]
            can_occur = ~state_rules.tallies.counts[:, np.flatnonzero(is_gone)].any(axis=1)
            fastest = max(fastest, float(values[can_occur].max()))
    return max(own, 1 / fastest) if fastest else own


def run_decay(run: Run, species: int, steps: int, check: Check) -> DecayRun:
    """Run for so many steps, or until the species can change no more, and return what that shows."""
    edges = bin_edges(steps)
    sums = np.zeros(len(edges) - 1)
    chunk = max(1, min(MOST_CHUNK_STEPS, _CHUNK_BYTES // run.cells.nbytes))
    while run.time < steps and species not in run.died_out and not run.absorbed:
        check()
        times = np.arange(run.time, min(run.time + chunk, steps))
        rows = run.advance(len(times))
        if len(rows) < len(times):
            check()
            return DecayRun(sums * np.nan)
        sums += np.bincount(np.searchsorted(edges, times, "right") - 1, rows[:, species], len(sums))
    sums += np.diff(np.maximum(edges, run.time)) * run.populations[species]
    outcome = judge_record(run.record(), run.model, run.params, run.area)
    return DecayRun(
        means=sums / np.diff(edges) / run.area,
        lost=frozenset(run.died_out) - {species},
        is_vanishing=not outcome.survivors[species],
        time_scale=_time_scale(run, species),
    )


@dataclass(frozen=True)
class Decay:
    """Independent runs of a full lattice at one value of the parameter."""

    value: float
    steps: int
    runs: Sequence[DecayRun]
    habitat: Habitat = Habitat.WHOLE

    @property
    def times(self) -> Array:
        """Return the middle of each bin, on a logarithmic axis."""
        edges = bin_edges(self.steps)
        return np.asarray(np.sqrt((edges[:-1] + 1.0) * edges[1:]))

    @cached_property
    def densities(self) -> Array:
        """Return the mean densities as [run, bin]."""
        return np.array([each.means for each in self.runs])

    @property
    def lost(self) -> frozenset[int]:
        """Return the other species that every run has lost."""
        return frozenset.intersection(*(each.lost for each in self.runs))

    @property
    def is_too_short(self) -> bool:
        """Return whether the model's rates have had too little time to show anything."""
        return self.steps < _FEWEST_TIME_SCALES * self.runs[0].time_scale

    def _octave(self, back: int) -> Array:
        """Return each run's mean over the second half of the steps, the quarter before it, and so on."""
        last = self.densities.shape[1] - back * _BINS_PER_OCTAVE
        return np.asarray(self.densities[:, last - _BINS_PER_OCTAVE : last].mean(axis=1))

    def _exponent(self, first: int, last: int) -> Measured:
        """Return the decay exponent ln(d_first / d_last) / ((first − last) ln 2).

        d_n is the mean density in the nth octave of time, counted back from 0 for the last. The error comes
        from the scatter of the runs.
        """
        before = self._octave(first)
        after = self._octave(last)
        if not (before.any() and after.any()):
            return Measured(math.inf, np.zeros_like(after))
        span = (first - last) * math.log(2)
        fall = math.log(before.mean()) - math.log(after.mean())
        departures = before / before.mean() - after / after.mean()
        count = len(self.runs)
        return Measured(fall / span, departures / span / math.sqrt(count * (count - 1)))

    @cached_property
    def exponent(self) -> Measured:
        """Return minus the slope on log-log axes, over the last two octaves."""
        return self._exponent(2, 0)

    @cached_property
    def steepening(self) -> Measured:
        """Return the exponent between octaves 2 and 0, less that between octaves 3 and 2."""
        return self.exponent - self._exponent(3, 2)

    @property
    def lowest_exponent(self) -> float:
        """Return the lowest exponent that the runs allow."""
        return self.exponent.value - SURE_ERRORS * self.exponent.error

    @property
    def highest_exponent(self) -> float:
        """Return the highest exponent that the runs allow."""
        return self.exponent.value + SURE_ERRORS * self.exponent.error

    @property
    def rising(self) -> bool:
        return self.highest_exponent < _RISING_EXPONENT

    @property
    def _is_level(self) -> bool:
        """Return whether the curve is level for good. A slow decline is level at first, but steepens."""
        steepening = self._exponent(1, 0) - self._exponent(2, 1)
        steepens = steepening.value > _LEAST_STEEPENING + 2 * SURE_ERRORS * steepening.error
        return (
            -LEVEL_EXPONENT < self.lowest_exponent <= self.highest_exponent < LEVEL_EXPONENT
            and not steepens
            and not self.is_too_short
        )

    @cached_property
    def _apparent_survival(self) -> Survival:
        """Return what the curve shows. It never lasts where most of its runs are judged to be dying out."""
        if self.lowest_exponent == math.inf or (
            self.lowest_exponent > STEEP_EXPONENT and self.steepening.value > 0
        ):
            return Survival.DIES
        vanishing = sum(each.is_vanishing for each in self.runs)
        if (self.rising or self._is_level) and vanishing <= len(self.runs) / 2:
            return Survival.LASTS
        return Survival.UNCLEAR

    @property
    def is_overruled(self) -> bool:
        """Return whether the curve is no guide, since it has not died out on what may be finite fragments."""
        is_cut_up = self.habitat in (Habitat.DOUBTFUL, Habitat.FRAGMENTED)
        return is_cut_up and self._apparent_survival is not Survival.DIES

    @property
    def survival(self) -> Survival:
        """Return what becomes of the species in the end."""
        if self.is_overruled:
            return Survival.DIES if self.habitat is Habitat.FRAGMENTED else Survival.UNCLEAR
        return self._apparent_survival

    @property
    def final_survival(self) -> Survival:
        """Return the survival, except that a curve which is still rising may yet crash."""
        return Survival.UNCLEAR if self.rising and not self.is_overruled else self.survival


def _is_power_law(curve: Decay) -> bool:
    """Return whether a curve is more like a power of time than an exponential, and surely no exponential."""
    exponent = curve.exponent
    if_exponential = _EXPONENTIAL * exponent.value
    return (
        LEVEL_EXPONENT < exponent.value < STEEP_EXPONENT
        and exponent.error < LEVEL_EXPONENT / 2
        and -CRITICAL_EXPONENT < curve.steepening.value < if_exponential / 2
        and curve.steepening.value + SURE_ERRORS * curve.steepening.error < if_exponential
    )


def _edge(sure: Decay, unsure: Decay, margin: float, shortfall: float) -> float:
    """Interpolate to where a test is just passed: margin / (margin + shortfall) of the way from `sure`.

    `sure` passes the test by `margin`, and `unsure` fails it by `shortfall`.
    """
    if not (0 < shortfall < math.inf and margin < math.inf):
        return sure.value
    share = min(margin / (margin + shortfall), _MOST_INTERPOLATED)
    return sure.value + share * (unsure.value - sure.value)


@dataclass(frozen=True)
class Bracket:
    """Neighbouring curves, from one that lasts to one that dies, with unclear ones between."""

    curves: Sequence[Decay]

    @property
    def span(self) -> tuple[float, float]:
        """Return the lowest and the highest value."""
        ends = (self.curves[0].value, self.curves[-1].value)
        return min(ends), max(ends)

    @property
    def is_crash(self) -> bool:
        """Return whether another species went first. Some of it would get through on a larger lattice."""
        return bool(self.curves[-1].lost - self.curves[0].lost)

    @property
    def is_cut_up(self) -> bool:
        """Return whether the species' end is put down to finite fragments, and was not seen."""
        return self.curves[-1].is_overruled

    @property
    def is_critical(self) -> bool:
        """Return whether some curve falls as a power of time."""
        return any(map(_is_power_law, self.curves))

    def estimate(self) -> float:
        """Interpolate to the critical exponent. The exponents are sorted first, as noise may swap them."""
        values = [curve.value for curve in self.curves]
        exponents = np.nan_to_num([curve.exponent.value for curve in self.curves], posinf=1e3)
        return float(np.interp(CRITICAL_EXPONENT, np.sort(exponents), values))

    def interval(self) -> tuple[float, float]:
        """Return the value up to which the species surely lasts, and that from which it surely dies out.

        The first is where the highest exponent reaches `LEVEL_EXPONENT`, and the second where the lowest
        reaches `STEEP_EXPONENT`. Each is interpolated between an end of the bracket and the curve next to it.
        """
        lasts, after = self.curves[:2]
        before, dies = self.curves[-2:]
        margin = 0 if lasts.rising else LEVEL_EXPONENT - lasts.highest_exponent
        return (
            _edge(lasts, after, margin, after.highest_exponent - LEVEL_EXPONENT),
            _edge(
                dies, before, dies.lowest_exponent - STEEP_EXPONENT, STEEP_EXPONENT - before.lowest_exponent
            ),
        )
