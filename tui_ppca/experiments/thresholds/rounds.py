"""Make a round: many spreading runs at one value v of the parameter, of which only the sums are kept.

Each run also carries its score, d ln(the probability of its history)/dv. The scores say how the sums would
differ at nearby values (Dickman 1999).
"""

import itertools
import math
import threading
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from tui_ppca.engine.arena import Arena, Distances, arena_bytes, farthest, new_arena
from tui_ppca.engine.base import Array
from tui_ppca.engine.spreading import (
    FIRST_REACTION,
    POPULATION,
    SCORE,
    SpreadingPlan,
    SpreadingRules,
    run_keys,
    spread,
)
from tui_ppca.experiments.runner import run_all
from tui_ppca.experiments.thresholds.answers import Check, Survival
from tui_ppca.experiments.thresholds.cases import CaseTable
from tui_ppca.experiments.thresholds.question import ThresholdQuestion
from tui_ppca.models.reactions.definition import Reaction

# The times at which runs are recorded, and their lengths: whole numbers, six to each doubling.
TIMES = np.unique(np.rint(2.0 ** (np.arange(6 * 40) / 6)))
# The two things that are summed over runs.
ALIVE, NUMBER = range(2)

# A round is cut into this many groups, whatever the number of workers. Their scatter gives the errors.
_GROUPS = 128
_RUNS_AT_ONCE = 2048
# All the arenas together stay under the first size, and each under the second.
_MOST_BYTES = 700 * 10**6
_MOST_ARENA_BYTES = 320 * 10**6
_FIRST_ROOM = 64
_SPARE_ROOM = 1.4
# A run is followed until it has this many individuals, and this many more for each lifetime of its length.
# At a threshold, none comes near that.
_POPULATION_CAP = 512
_POPULATION_CAP_PER_LIFETIME = 16
# Derivatives are taken over this share of the value.
_STEP_SHARE = 1e-5
# A round is judged by its last three quarters. At a threshold, the share of the runs that die in that
# time is from 12%, where cells are used up, to 75% in a mean-field theory.
_LASTING_LOSS = 0.08
_DYING_LOSS = 0.8
# At a threshold the mean number grows by a factor from 1 to 2.3.
_LASTING_GROWTH = 2.6
_DYING_GROWTH = 0.6


class OutOfRoom(Exception):
    """The runs have gone farther than the largest arena allows."""


@dataclass(frozen=True)
class Round:
    """Runs from one individual at one value, all of one length.

    Times count steps in a synchronous model, and lifetimes in a sequential one, whose step is arbitrary.
    """

    value: float
    runs: int
    # The steps in one unit of time, and a lone individual's lifetime in those units.
    unit: float
    lifetime: float
    # [group, time, ALIVE or NUMBER]: the runs that are alive, and their individuals.
    sums: Array
    # [time, ALIVE or NUMBER]: d ln(total)/dv, the mean of the scores weighted by what each run adds.
    sensitivities: Array
    # By time: the mean square of the living runs' scores, which is their Fisher information.
    information: Array
    # The runs that grew too large to follow.
    crowded: int
    fired: frozenset[Reaction]
    # The lifetimes that pass before a cell can be taken again. Until then, cells seem to be used up.
    recovery: float = 0.0

    @property
    def times(self) -> Array:
        return TIMES[: self.sums.shape[1]]

    @property
    def lifetimes(self) -> float:
        """Return the runs' length in lifetimes."""
        return float(self.times[-1] / self.lifetime)

    @property
    def totals(self) -> Array:
        """Return the sums over all groups, as [time, ALIVE or NUMBER]."""
        return np.asarray(self.sums.sum(axis=0))

    @property
    def reweighting_range(self) -> float:
        """Return 1/√information at the last time: about how far from `value` the runs can be reweighted."""
        information = self.information[-1]
        return float(information**-0.5) if information > 0 else np.inf


def quarter(round_: Round) -> int:
    """Return the index of the time that is a quarter of a round's length."""
    return int(np.searchsorted(round_.times, 0.99 * round_.times[-1] / 4))


def survival_of(round_: Round) -> Survival:
    """Return a round's verdict, which is clear only if it is far from any threshold.

    It compares the end with a quarter of the length. The species lasts if under 8% of the living runs die in
    that time and the mean number grows 2.6-fold, or if most living runs have grown too large to follow. It
    dies out if over 80% die and the number falls below 0.6 of itself. Those shares must hold by three
    standard errors.
    """
    before = round_.totals[quarter(round_)]
    after = round_.totals[-1]
    if after[ALIVE] == 0:
        return Survival.DIES
    lost = before[ALIVE] - after[ALIVE]
    growth = after[NUMBER] / before[NUMBER]
    few_die = lost + 3 * math.sqrt(lost + 1) < _LASTING_LOSS * before[ALIVE]
    if round_.crowded > after[ALIVE] / 2 or (few_die and growth > _LASTING_GROWTH):
        return Survival.LASTS
    most_die = after[ALIVE] + 3 * math.sqrt(after[ALIVE] + 1) < (1 - _DYING_LOSS) * before[ALIVE]
    if most_die and growth < _DYING_GROWTH:
        return Survival.DIES
    return Survival.UNCLEAR


@dataclass
class _GroupSums:
    """What one group of runs adds to a round."""

    # [time, (alive, number, each of those times the score, alive times the score squared)]
    sums: Array
    fired: Array
    crowded: int = 0
    farthest: Distances = (0, 0)

    def add(self, plan: SpreadingPlan) -> None:
        """Add the runs of a plan that has been carried out."""
        number = plan.records[:, :, POPULATION]
        score = plan.records[:, :, SCORE]
        alive = number > 0
        alive_score = alive * score
        terms = (alive, number, alive_score, number * score, alive_score * score)
        self.sums += np.column_stack([term.sum(axis=0) for term in terms])
        self.crowded += int((number[:, -1] >= plan.population_cap).sum())


class RoundRunner:
    """Makes the rounds of one search. Each depends only on the seed and on those before it."""

    def __init__(
        self,
        question: ThresholdQuestion,
        table: CaseTable,
        workers: int,
        cancel: threading.Event,
        check: Check,
    ) -> None:
        self.question = question
        self.table = table
        self._workers = workers
        self._cancel = cancel
        self._check = check
        self._numbers = itertools.count()
        self._offsets = np.array(table.model.offsets)
        # Along a line, the runs need no room to the sides.
        self._spreads = np.abs(self._offsets).max(axis=0) > 0
        self._room = _FIRST_ROOM * self._spreads

    def warm_up(self) -> None:
        """Compile the kernel."""
        rules = self.table.rules([self.question.params(self.question.low)])
        plan = _new_plan(run_keys(0, 0, 0, 0), TIMES[:1], np.zeros(1, np.bool_), 1)
        spread(self.table.form, rules, self._new_arena(), plan, 0)

    def units(self, value: float) -> tuple[float, float]:
        """Return the steps in a unit of time at this value, and a lifetime in those units."""
        lifetime = self.table.lifetime(self.question.params(value))
        if self.table.model.sequential:
            return lifetime, 1.0
        return 1.0, lifetime

    def _rules(self, value: float) -> SpreadingRules:
        """Return the kernel's rules at a value, with scores unless the value is at the parameter's limit."""
        question = self.question
        step = _STEP_SHARE * (abs(value) or question.high - question.low)
        values = [value]
        if question.allows(value - step) and question.allows(value + step):
            values += [value - step, value + step]
        return self.table.rules([question.params(each) for each in values], step)

    def _new_arena(self) -> Arena:
        return new_arena(self._offsets, 2 * self.table.size, tuple(self._room.tolist()))

    def _arena_bytes(self) -> int:
        return arena_bytes(self._offsets, 2 * self.table.size, tuple(self._room.tolist()))

    def make(self, value: float, last_time: int, runs: int) -> Round:
        """Make about so many runs at a value, up to `TIMES[last_time]`."""
        unit, lifetime = self.units(value)
        rules = self._rules(value)
        times = TIMES[: last_time + 1]
        population_cap = _POPULATION_CAP + int(_POPULATION_CAP_PER_LIFETIME * times[-1] / lifetime)
        runs_per_group = -(-runs // _GROUPS)
        number = next(self._numbers)

        def run_group(group: int, arena: Arena) -> _GroupSums | None:
            keys = run_keys(self.question.seed, number, group, runs_per_group)
            return self._run_group(rules, arena, keys, times * unit, population_cap)

        groups = self._run_groups(run_group)
        sums = np.array([group.sums for group in groups])
        totals = sums.sum(axis=0)
        fired = np.any([group.fired[FIRST_REACTION:] for group in groups], axis=0)
        return Round(
            value=value,
            runs=runs_per_group * _GROUPS,
            unit=unit,
            lifetime=lifetime,
            sums=sums[:, :, :2],
            sensitivities=totals[:, 2:4] / np.maximum(totals[:, :2], 1),
            information=totals[:, 4] / np.maximum(totals[:, ALIVE], 1),
            crowded=sum(group.crowded for group in groups),
            fired=frozenset(itertools.compress(self.table.invader.reactions, fired)),
            recovery=self.table.recovery(self.question.params(value)) / (unit * lifetime),
        )

    def _run_groups(self, run_group: Callable[[int, Arena], _GroupSums | None]) -> list[_GroupSums]:
        """Run every group, and all over again with more room whenever a run comes to the edge.

        The same random numbers give the same runs in any arena, so none has felt an edge or been left out.
        """
        while self._arena_bytes() <= _MOST_ARENA_BYTES:
            groups = self._try_groups(run_group)
            if len(groups) == _GROUPS:
                reach = np.max([group.farthest for group in groups], axis=0)
                self._room = (_SPARE_ROOM * reach + _FIRST_ROOM).astype(int) * self._spreads
                return groups
            self._room = 2 * self._room
        raise OutOfRoom

    def _try_groups(self, run_group: Callable[[int, Arena], _GroupSums | None]) -> list[_GroupSums]:
        """Return the sums of all the groups, or of fewer if a run came to the edge."""
        own = threading.local()
        at_edge = threading.Event()

        def job(group: int, _: threading.Event) -> _GroupSums | None:
            if at_edge.is_set():
                return None
            if not hasattr(own, "arena"):
                own.arena = self._new_arena()
            sums = run_group(group, own.arena)
            if sums is None:
                at_edge.set()
            return sums

        workers = min(self._workers, _MOST_BYTES // self._arena_bytes())
        return [sums for sums in run_all(job, _GROUPS, workers, self._cancel) if sums is not None]

    def _run_group(
        self, rules: SpreadingRules, arena: Arena, keys: Array, times: Array, population_cap: int
    ) -> _GroupSums | None:
        """Make one run for each key and return their sums, or None if one came to the edge."""
        fired = np.zeros(FIRST_REACTION + len(self.table.invader.reactions), np.bool_)
        group = _GroupSums(np.zeros((len(times), 5)), fired)
        for first in range(0, len(keys), _RUNS_AT_ONCE):
            plan = _new_plan(keys[first : first + _RUNS_AT_ONCE], times, fired, population_cap)
            done: int | None = 0
            while done is not None and done < len(plan.keys):
                self._check()
                done = spread(self.table.form, rules, arena, plan, done)
            if done is None:
                return None
            group.add(plan)
        group.farthest = farthest(arena)
        return group


def _new_plan(keys: Array, times: Array, fired: Array, population_cap: int) -> SpreadingPlan:
    return SpreadingPlan(keys, np.empty((len(keys), len(times), 2)), fired, times, population_cap)
