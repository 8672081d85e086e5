"""Close in on the lattice's threshold by ever longer runs from one individual.

This is the method of Grassberger and de la Torre (1979). A survey of short rounds brackets the threshold,
bisection narrows the bracket, and then longer rounds track the estimate. What a round does follows from the
rounds before it, and never from the clock or the number of workers.
"""

import math
from collections.abc import Generator
from dataclasses import dataclass

import numpy as np

from tui_ppca.drawing.charts import Chart
from tui_ppca.drawing.themes import Theme
from tui_ppca.experiments.thresholds import plots
from tui_ppca.experiments.thresholds.answers import (
    LATTICE,
    TOO_SHORT,
    Answer,
    Survival,
    between,
    changes_of,
    no_threshold_remark,
    other_change_remark,
    outside_range_remark,
)
from tui_ppca.experiments.thresholds.invader import retakes_cells
from tui_ppca.experiments.thresholds.power_laws import (
    CriticalPoint,
    PooledCurves,
    critical_point,
    fit_starts,
    is_too_short,
)
from tui_ppca.experiments.thresholds.question import MOST_STEPS
from tui_ppca.experiments.thresholds.rounds import (
    ALIVE,
    TIMES,
    OutOfRoom,
    Round,
    RoundRunner,
    quarter,
    survival_of,
)

# The length of the short rounds.
FIRST_LIFETIMES = 32
_FEWEST_PROBE_RUNS = 128
_MOST_PROBE_RUNS = 1 << 14
# A short round wants this many runs alive at a quarter of its length.
_WANTED_ALIVE = 100
# How often the look beyond an end of the range may double its distance.
_MOST_WIDENINGS = 16

# Runs this long may show that the threshold is outside the range, or that no curve is straight.
_CONCLUSIVE_LIFETIMES = 250
# Spreading is given up after so many rounds in a row without straight curves.
_MOST_FAILED_FITS = 6
# At a threshold, the chance of lasting for L lifetimes falls no faster than 1/L. If it is under this share of
# that, one individual rarely establishes itself, and the species must rely on a crowd.
_LEAST_ESTABLISHMENT = 0.03
# A round aims to end with this many runs alive, times the root of its length in lifetimes.
_ALIVE_AT_END = 32
# A long round comes with one this many times shorter, which ends with as many times more runs alive. That
# costs little, and fixes the slopes from which the long runs curve away.
_SHORTER = 16
_LEAST_SHORT_LIFETIMES = 16
_MOST_RUNS = 1 << 23
_MOST_HALVINGS = 40


def first_time(runner: RoundRunner, value: float) -> int:
    """Return the index of the shortest length that is worth running at a value."""
    _, lifetime = runner.units(value)
    return min(len(TIMES) - 1, int(np.searchsorted(TIMES, FIRST_LIFETIMES * lifetime)))


def probe(runner: RoundRunner, value: float, last_time: int | None = None) -> Round:
    """Make a short round at a value, with enough runs that some outlive their start, if any can."""
    last_time = last_time or first_time(runner, value)
    runs = _FEWEST_PROBE_RUNS
    while True:
        made = runner.make(value, last_time, runs)
        alive = made.totals[quarter(made), ALIVE]
        if alive >= _WANTED_ALIVE or runs == _MOST_PROBE_RUNS:
            return made
        runs = min(_MOST_PROBE_RUNS, int(1.5 * runs * _WANTED_ALIVE / (alive + 1)))


@dataclass(frozen=True)
class Survey:
    """Short rounds across the range, in order of value."""

    rounds: list[Round]

    @property
    def survivals(self) -> list[Survival]:
        return [survival_of(round_) for round_ in self.rounds]

    @property
    def changes(self) -> list[tuple[float, float]]:
        """Return each value at which the species lasts with the next at which it dies out."""
        places = changes_of(self.survivals)
        return [(self.rounds[lasts].value, self.rounds[dies].value) for lasts, dies in places]


def survey(runner: RoundRunner) -> Survey:
    """Probe the range. If its fate does not change, go on past any end at which it is unclear."""
    question = runner.question
    found = Survey([probe(runner, value) for value in question.initial_values()])
    distance = (question.high - question.low) / 4
    for _ in range(_MOST_WIDENINGS):
        rounds = list(found.rounds)
        for end, direction in ((found.rounds[0], -1), (found.rounds[-1], 1)):
            value = np.clip(end.value + direction * distance, question.parameter.low, question.parameter.high)
            is_wanted = not found.changes and survival_of(end) is Survival.UNCLEAR
            if is_wanted and value != end.value and question.allows(float(value)):
                rounds.append(probe(runner, float(value)))
        if len(rounds) == len(found.rounds):
            break
        found = Survey(sorted(rounds, key=lambda round_: round_.value))
        distance *= 2
    return found


@dataclass(frozen=True)
class SpreadingStage:
    """What is known after some rounds. `rounds` is empty while there is only the survey."""

    runner: RoundRunner
    survey: Survey
    rounds: tuple[Round, ...] = ()
    curves: PooledCurves | None = None
    point: CriticalPoint | None = None

    @property
    def steps(self) -> int:
        return int(self.rounds[-1].times[-1]) if self.rounds else 0

    @property
    def is_outside(self) -> bool:
        """Return whether the whole interval lies outside the range that was asked for."""
        question = self.runner.question
        return self.point is not None and (self.point.high < question.low or self.point.low > question.high)

    @property
    def answer(self) -> Answer:
        key = self.runner.question.key
        if not self.survey.changes:
            return Answer(LATTICE, key, no_threshold_remark(Survival.LASTS, len(self.survey.rounds)))
        (lasts, dies), *others = self.survey.changes
        if self.point is None:
            is_short = not self.rounds or is_too_short(self.rounds[-1])
            cause = TOO_SHORT if is_short else "the curves there are not straight yet"
            return Answer(LATTICE, key, f"cannot tell: its fate changes {between(lasts, dies)}, but {cause}")
        if self.is_outside:
            return Answer(LATTICE, key, outside_range_remark(self.point.value))
        ends = sorted((self.point.low, self.point.high), reverse=dies < lasts)
        remarks = [other_change_remark(*change) for change in others]
        return Answer.found(LATTICE, key, self.point.value, ends[0], ends[1], remarks)

    @property
    def account(self) -> str:
        table = self.runner.table
        names = table.model.states
        rounds = self.rounds or self.survey.rounds
        background = " and ".join(names[state] for state in table.invader.background)
        runs = sum(round_.runs for round_ in rounds)
        longest = max(round_.times[-1] * round_.unit for round_ in rounds)
        length = f"{longest:,.0f}" if longest >= 10 else f"{longest:.2g}"
        account = (
            f"By spreading from one {names[table.invader.first_state]} cell among {background}: "
            f"{runs:,} runs of up to {length} steps."
        )
        if self.point is None:
            return account
        retaken = retakes_cells(rounds[-1].fired, table.invader.carriers)
        cells = "Cells can be taken again" if retaken else "Cells are used up"
        delta = f"{self.point.delta.value:.3f} ± {self.point.delta.error:.3f}"
        eta = f"{self.point.eta.value:.3f} ± {self.point.eta.error:.3f}"
        return f"{account} {cells}. The exponents are delta = {delta} and eta = {eta}."

    def charts(self, theme: Theme) -> list[Chart]:
        name = self.runner.question.parameter.name
        if self.curves is None or self.point is None:
            return plots.survey_charts(self.survey.rounds, name, theme)
        lasts, dies = self.survey.changes[0]
        return plots.evidence_charts(self.curves, self.point, dies > lasts, name, theme)


def _side_of(rounds: list[Round]) -> Survival:
    """Return on which side of the threshold the last round seems to lie."""
    last = rounds[-1]
    survival = survival_of(last)
    if survival is not Survival.UNCLEAR:
        return survival
    curvature, _ = PooledCurves(rounds, last.value).curvature(fit_starts(last)[0])
    return Survival.LASTS if curvature.value > 0 else Survival.DIES


def _bisect(runner: RoundRunner, lasts: float, dies: float) -> Round:
    """Bisect with short rounds until reweighting can span the bracket, and return the last round."""
    for _ in range(_MOST_HALVINGS):
        made = probe(runner, (lasts + dies) / 2)
        if survival_of(made) is Survival.UNCLEAR and abs(dies - lasts) < 2 * made.reweighting_range:
            break
        if _side_of([made]) is Survival.LASTS:
            lasts = made.value
        else:
            dies = made.value
    return made


def _next_value(rounds: list[Round], lasts: float, dies: float) -> float:
    """Return the value for the next round, by a step of Newton's method on the curvature: v − C / (dC/dv).

    The step is at most the last round's reweighting range. It is that whole range if the round's verdict is
    clear, or if dC/dv has the wrong sign.
    """
    last = rounds[-1]
    towards_dying = math.copysign(1, dies - lasts)
    curvature, derivative = PooledCurves(rounds, last.value).curvature(fit_starts(last)[0])
    longest_move = min(last.reweighting_range, abs(dies - lasts) / 2)
    if survival_of(last) is Survival.UNCLEAR and derivative * towards_dying < 0:
        move = float(np.clip(-curvature.value / derivative, -longest_move, longest_move))
    elif _side_of(rounds) is Survival.LASTS:
        move = towards_dying * longest_move
    else:
        move = -towards_dying * longest_move
    value = last.value + move
    # Go only half of the way to an end of the bracket.
    nearest, farthest = sorted(((last.value + lasts) / 2, (last.value + dies) / 2))
    return min(max(value, nearest), farthest)


def _runs_for(last: Round, time: int, times_more: int = 1) -> int:
    """Return how many runs leave `times_more` × 32 √L alive at the time with this index.

    L is the last round's length in lifetimes, and the chance of being alive is taken from it too.
    """
    chance = (last.totals[time, ALIVE] + 1) / last.runs
    runs = _ALIVE_AT_END * math.sqrt(last.lifetimes) / chance
    return int(min(times_more * min(runs, 8 * last.runs), _MOST_RUNS))


def _next_rounds(runner: RoundRunner, last: Round, value: float, last_time: int) -> list[Round]:
    """Make the round that follows another, after a short one if it is long."""
    rounds = []
    if last.lifetimes >= _SHORTER * _LEAST_SHORT_LIFETIMES:
        short_time = int(np.searchsorted(TIMES, TIMES[last_time] / _SHORTER))
        rounds.append(runner.make(value, short_time, _runs_for(last, short_time, _SHORTER)))
    rounds.append(runner.make(value, last_time, _runs_for(last, -1)))
    return rounds


def _rarely_establishes(round_: Round) -> bool:
    """Return whether far fewer runs are alive than at any continuous threshold."""
    return bool((round_.totals[-1, ALIVE] + 1) / round_.runs < _LEAST_ESTABLISHMENT / round_.lifetimes)


def _track(runner: RoundRunner, found: Survey) -> Generator[SpreadingStage, None, bool]:
    """Yield a stage after each round at the threshold, and return whether spreading has settled it."""
    lasts, dies = found.changes[0]
    last = _bisect(runner, lasts, dies)
    value = last.value
    rounds: list[Round] = []
    failed_fits = 0
    for last_time in range(first_time(runner, value), len(TIMES)):
        if rounds and TIMES[last_time] > (runner.question.steps or MOST_STEPS):
            break
        rounds += _next_rounds(runner, last, value, last_time)
        last = rounds[-1]
        value = _next_value(rounds, lasts, dies)
        curves = PooledCurves(rounds, value)
        point = None
        if not is_too_short(last):
            if survival_of(last) is Survival.UNCLEAR:
                point = critical_point(curves)
            failed_fits = 0 if point else failed_fits + 1
        is_hopeless = last.lifetimes >= _CONCLUSIVE_LIFETIMES and failed_fits >= _MOST_FAILED_FITS
        # Where cells are used up, a full lattice burns out at every value and could do no better.
        can_decay_tell = retakes_cells(last.fired, runner.table.invader.carriers)
        if can_decay_tell and (is_hopeless or _rarely_establishes(last)):
            return False
        stage = SpreadingStage(runner, found, tuple(rounds), curves, point)
        yield stage
        if last.lifetimes >= _CONCLUSIVE_LIFETIMES and stage.is_outside and not runner.question.steps:
            break
    return True


def stages(runner: RoundRunner) -> Generator[SpreadingStage, None, bool]:
    """Yield better and better stages, and return False if only a full lattice can answer the question.

    That is so where one individual never spreads, since a crowd may last all the same.
    """
    try:
        found = survey(runner)
    except OutOfRoom:
        return False
    lasts_everywhere = set(found.survivals) == {Survival.LASTS}
    if not found.changes and not lasts_everywhere:
        return False
    yield SpreadingStage(runner, found)
    try:
        return lasts_everywhere or (yield from _track(runner, found))
    except OutOfRoom:
        return True
