"""Find by short spreading runs a value at which the species lasts, and one beyond at which it dies out."""

import math
from dataclasses import dataclass

import numpy as np

from tui_ppca.experiments.thresholds.answers import Survival, changes_of
from tui_ppca.experiments.thresholds.rounds import ALIVE, NUMBER, TIMES, Round, RoundMaker

FIRST_LIFETIMES = 32
_FEWEST_RUNS = 128
_MOST_RUNS = 1 << 14
_WANTED_ALIVE = 100
# The rest are for the last three quarters of a round. At a threshold, the share of runs that die in that
# time is from 12%, where cells are used up, to 75% in a mean-field theory.
_LASTING_LOSS = 0.08
_DYING_LOSS = 0.8
# At a threshold the mean number grows by a factor from 1 to 2.3.
_LASTING_GROWTH = 2.6
_DYING_GROWTH = 0.6
# How often the look beyond an end of the range may double its distance.
_MOST_WIDENINGS = 16


def _quarter(own: Round) -> int:
    """Return the index of the time that is a quarter of a round's length."""
    return int(np.searchsorted(own.times, 0.99 * own.times[-1] / 4))


def survival_of(own: Round) -> Survival:
    """Judge a round that is plainly far from any threshold, by three standard errors."""
    before = own.totals[_quarter(own)]
    after = own.totals[-1]
    if after[ALIVE] == 0:
        return Survival.DIES
    lost = before[ALIVE] - after[ALIVE]
    growth = after[NUMBER] / before[NUMBER]
    few_die = lost + 3 * math.sqrt(lost + 1) < _LASTING_LOSS * before[ALIVE]
    if own.crowded > after[ALIVE] / 2 or (few_die and growth > _LASTING_GROWTH):
        return Survival.LASTS
    most_die = after[ALIVE] + 3 * math.sqrt(after[ALIVE] + 1) < (1 - _DYING_LOSS) * before[ALIVE]
    if most_die and growth < _DYING_GROWTH:
        return Survival.DIES
    return Survival.UNCLEAR


def first_time(maker: RoundMaker, value: float) -> int:
    """Return the index of the shortest length that is worth running at a value."""
    _, lifetime = maker.units(value)
    return min(len(TIMES) - 1, int(np.searchsorted(TIMES, FIRST_LIFETIMES * lifetime)))


def probe(maker: RoundMaker, value: float, last_time: int | None = None) -> Round:
    """Make a short round at a value, with enough runs that some outlive their start, if any can."""
    last_time = last_time or first_time(maker, value)
    runs = _FEWEST_RUNS
    while True:
        made = maker.make(value, last_time, runs)
        alive = made.totals[_quarter(made), ALIVE]
        if alive >= _WANTED_ALIVE or runs == _MOST_RUNS:
            return made
        runs = min(_MOST_RUNS, int(1.5 * runs * _WANTED_ALIVE / (alive + 1)))


@dataclass(frozen=True)
class Survey:
    """Short rounds across the range, in order of value."""

    rounds: list[Round]

    @property
    def survivals(self) -> list[Survival]:
        return [survival_of(own) for own in self.rounds]

    @property
    def changes(self) -> list[tuple[float, float]]:
        """Return each value at which the species lasts with the next at which it dies out."""
        places = changes_of(self.survivals)
        return [(self.rounds[lasts].value, self.rounds[dies].value) for lasts, dies in places]


def survey(maker: RoundMaker) -> Survey:
    """Probe the range. If its fate does not change, go on past any end at which it is unclear."""
    question = maker.question
    found = Survey([probe(maker, value) for value in question.scan()])
    distance = (question.high - question.low) / 4
    for _ in range(_MOST_WIDENINGS):
        rounds = list(found.rounds)
        for end, direction in ((found.rounds[0], -1), (found.rounds[-1], 1)):
            value = np.clip(end.value + direction * distance, question.parameter.low, question.parameter.high)
            is_wanted = not found.changes and survival_of(end) is Survival.UNCLEAR
            if is_wanted and value != end.value and question.allows(float(value)):
                rounds.append(probe(maker, float(value)))
        if len(rounds) == len(found.rounds):
            break
        found = Survey(sorted(rounds, key=lambda own: own.value))
        distance *= 2
    return found
