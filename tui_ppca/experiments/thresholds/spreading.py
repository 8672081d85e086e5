"""Close in on the lattice's threshold by ever longer runs from one individual.

This is the method of Grassberger and de la Torre (1979). What a round does follows from the rounds before
it, and never from the clock or the number of workers.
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
    elsewhere,
    outside,
    uniform,
)
from tui_ppca.experiments.thresholds.bends import Curves
from tui_ppca.experiments.thresholds.estimates import CriticalPoint, critical_point, fit_starts, is_too_short
from tui_ppca.experiments.thresholds.invader import retakes_cells
from tui_ppca.experiments.thresholds.question import MOST_STEPS
from tui_ppca.experiments.thresholds.rounds import ALIVE, TIMES, OutOfRoom, Round, RoundMaker
from tui_ppca.experiments.thresholds.survey import Survey, first_time, probe, survey, survival_of

# Runs this long may show that the threshold is outside the range, or that no curve is straight.
_CONCLUSIVE_LIFETIMES = 250
# Spreading is given up after so many rounds in a row without straight curves.
_MOST_CROOKED_ROUNDS = 6
# At a threshold, the chance of lasting for L lifetimes falls no faster than 1/L. If it is under this share of
# that, one individual hardly takes hold, and the species must rely on a crowd.
_LEAST_HOLD = 0.03
# A round aims to end with this many runs alive, times the root of its length in lifetimes.
_ALIVE_AT_END = 32
# A long round comes with one this many times shorter, which ends with as many times more runs alive. That
# costs little, and fixes the slopes from which the long runs bend away.
_SHORTER = 16
_LEAST_SHORT_LIFETIMES = 16
_MOST_RUNS = 1 << 23
_MOST_HALVINGS = 40


@dataclass(frozen=True)
class SpreadingStage:
    """What is known after some rounds. `rounds` is empty while there is only the survey."""

    maker: RoundMaker
    survey: Survey
    rounds: tuple[Round, ...] = ()
    curves: Curves | None = None
    point: CriticalPoint | None = None

    @property
    def steps(self) -> int:
        return int(self.rounds[-1].times[-1]) if self.rounds else 0

    @property
    def is_outside(self) -> bool:
        """Return whether the whole interval lies outside the range that was asked for."""
        question = self.maker.question
        return self.point is not None and (self.point.high < question.low or self.point.low > question.high)

    @property
    def answer(self) -> Answer:
        key = self.maker.question.key
        if not self.survey.changes:
            return Answer(LATTICE, key, uniform(Survival.LASTS, len(self.survey.rounds)))
        (lasts, dies), *others = self.survey.changes
        if self.point is None:
            is_short = not self.rounds or is_too_short(self.rounds[-1])
            cause = TOO_SHORT if is_short else "the curves there are not straight yet"
            return Answer(LATTICE, key, f"cannot tell: its fate changes {between(lasts, dies)}, but {cause}")
        if self.is_outside:
            return Answer(LATTICE, key, outside(self.point.value))
        ends = sorted((self.point.low, self.point.high), reverse=dies < lasts)
        remarks = [elsewhere(*change) for change in others]
        return Answer.found(LATTICE, key, self.point.value, ends[0], ends[1], remarks)

    @property
    def account(self) -> str:
        table = self.maker.table
        names = table.model.states
        rounds = self.rounds or self.survey.rounds
        background = " and ".join(names[state] for state in table.invader.background)
        runs = sum(own.runs for own in rounds)
        longest = max(own.times[-1] * own.unit for own in rounds)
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
        key = self.maker.question.key
        if self.curves is None or self.point is None:
            return plots.survey_charts(self.survey, key, theme)
        lasts, dies = self.survey.changes[0]
        return plots.evidence_charts(self.curves, self.point, dies > lasts, key, theme)


def _side_of(rounds: list[Round]) -> Survival:
    """Return on which side of the threshold the last round seems to lie."""
    last = rounds[-1]
    survival = survival_of(last)
    if survival is not Survival.UNCLEAR:
        return survival
    bend, _ = Curves(rounds, last.value).bend(fit_starts(last)[0])
    return Survival.LASTS if bend.value > 0 else Survival.DIES


def _home_in(maker: RoundMaker, lasts: float, dies: float) -> Round:
    """Halve a bracket by short rounds until reweighting can span it, and return the last round."""
    for _ in range(_MOST_HALVINGS):
        made = probe(maker, (lasts + dies) / 2)
        if survival_of(made) is Survival.UNCLEAR and abs(dies - lasts) < 2 * made.window:
            break
        if _side_of([made]) is Survival.LASTS:
            lasts = made.value
        else:
            dies = made.value
    return made


def _next_value(rounds: list[Round], lasts: float, dies: float) -> float:
    """Return the best guess at the threshold, within the last round's window and within the bracket."""
    last = rounds[-1]
    towards_dying = math.copysign(1, dies - lasts)
    bend, slope = Curves(rounds, last.value).bend(fit_starts(last)[0])
    window = min(last.window, abs(dies - lasts) / 2)
    if survival_of(last) is Survival.UNCLEAR and slope * towards_dying < 0:
        move = float(np.clip(-bend.value / slope, -window, window))
    elif _side_of(rounds) is Survival.LASTS:
        move = towards_dying * window
    else:
        move = -towards_dying * window
    value = last.value + move
    # Go only half of the way to an end of the bracket.
    nearest, farthest = sorted(((last.value + lasts) / 2, (last.value + dies) / 2))
    return min(max(value, nearest), farthest)


def _runs_for(last: Round, time: int, times_more: int = 1) -> int:
    """Return how many runs leave enough alive at the time with this index, going by the last round."""
    chance = (last.totals[time, ALIVE] + 1) / last.runs
    runs = _ALIVE_AT_END * math.sqrt(last.lifetimes) / chance
    return int(min(times_more * min(runs, 8 * last.runs), _MOST_RUNS))


def _next_rounds(maker: RoundMaker, last: Round, value: float, last_time: int) -> list[Round]:
    """Make the round that follows another, after a short one if it is long."""
    rounds = []
    if last.lifetimes >= _SHORTER * _LEAST_SHORT_LIFETIMES:
        short_time = int(np.searchsorted(TIMES, TIMES[last_time] / _SHORTER))
        rounds.append(maker.make(value, short_time, _runs_for(last, short_time, _SHORTER)))
    rounds.append(maker.make(value, last_time, _runs_for(last, -1)))
    return rounds


def _hardly_takes_hold(own: Round) -> bool:
    """Return whether far fewer runs are alive than at any continuous threshold."""
    return bool((own.totals[-1, ALIVE] + 1) / own.runs < _LEAST_HOLD / own.lifetimes)


def _track(maker: RoundMaker, found: Survey) -> Generator[SpreadingStage, None, bool]:
    """Yield a stage after each round at the threshold, and return whether spreading has settled it."""
    lasts, dies = found.changes[0]
    last = _home_in(maker, lasts, dies)
    value = last.value
    rounds: list[Round] = []
    crooked = 0
    for last_time in range(first_time(maker, value), len(TIMES)):
        if rounds and TIMES[last_time] > (maker.question.steps or MOST_STEPS):
            break
        rounds += _next_rounds(maker, last, value, last_time)
        last = rounds[-1]
        value = _next_value(rounds, lasts, dies)
        curves = Curves(rounds, value)
        point = None
        if not is_too_short(last):
            if survival_of(last) is Survival.UNCLEAR:
                point = critical_point(curves)
            crooked = 0 if point else crooked + 1
        is_hopeless = last.lifetimes >= _CONCLUSIVE_LIFETIMES and crooked >= _MOST_CROOKED_ROUNDS
        # Where cells are used up, a full lattice burns out at every value and could do no better.
        can_decay_tell = retakes_cells(last.fired, maker.table.invader.carriers)
        if can_decay_tell and (is_hopeless or _hardly_takes_hold(last)):
            return False
        stage = SpreadingStage(maker, found, tuple(rounds), curves, point)
        yield stage
        if last.lifetimes >= _CONCLUSIVE_LIFETIMES and stage.is_outside and not maker.question.steps:
            break
    return True


def stages(maker: RoundMaker) -> Generator[SpreadingStage, None, bool]:
    """Yield better and better stages, and return False if only a full lattice can answer the question.

    That is so where one individual never spreads, since a crowd may last all the same.
    """
    try:
        found = survey(maker)
    except OutOfRoom:
        return False
    lasts_everywhere = set(found.survivals) == {Survival.LASTS}
    if not found.changes and not lasts_everywhere:
        return False
    yield SpreadingStage(maker, found)
    try:
        return lasts_everywhere or (yield from _track(maker, found))
    except OutOfRoom:
        return True
