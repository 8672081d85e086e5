"""Turn a model's table into the rules that the spreading kernels take.

A case is a cell's state together with how many of its neighbours are in each state that a rule counts.
It is numbered with the state as its lowest digit and the counts above that.
"""

from collections.abc import Collection
from functools import cached_property
from typing import cast

import numpy as np

from tui_ppca.engine.base import Array
from tui_ppca.engine.spreading import (
    CHANGE_COLUMNS,
    FIRST_REACTION,
    NO_RULE,
    KernelForm,
    SpreadingRules,
)
from tui_ppca.engine.table_layout import NO_PARTNER
from tui_ppca.experiments.thresholds.invader import Invader, find_invader, retakes_cells, starting_shares
from tui_ppca.experiments.thresholds.question import ThresholdQuestion
from tui_ppca.models.parameters import Params
from tui_ppca.models.reactions.model import ReactionModel

_MOST_CASES = 1 << 19
# Attempts are made a little faster than the fastest cell changes. If doing nothing were almost impossible,
# its score would be huge, and would swamp the rest of a run's.
_HEADROOM = 1.03
# Where nothing can happen, attempts come at this rate.
_LOWEST_ATTEMPT_RATE = 1e-100
# No 32-bit draw picks what is less likely than this.
_LEAST_CHANCE = 2.0**-33
# The state of a cell that has not been drawn yet, in a background of several states.
_UNSEEN = -1


class CaseTable:
    """The cases that an invader's runs can meet, which are the same for all parameters."""

    def __init__(self, model: ReactionModel, invader: Invader, params: Params) -> None:
        self.model = model
        self.invader = invader
        self._reveals = len(invader.background) > 1
        self._states = (_UNSEEN, *invader.states) if self._reveals else invader.states
        self._neighbours = len(model.offsets)
        self._rules_by_state = model.table(params).rules_by_state
        self._digits = self._counted_states()
        self._by_source = [
            [rule for rule in invader.reactions if rule.before[0] == state] for state in self._states
        ]
        self.size = len(self._states) * (self._neighbours + 1) ** len(self._digits)
        self.form = KernelForm(
            sequential=model.sequential,
            neighbours=self._neighbours,
            choices=1 + max(len(invader.background), *map(len, self._by_source)),
            has_partners=any(rule.has_partner for rule in invader.reactions),
            reveals=self._reveals,
        )

    def _counted_states(self) -> list[int]:
        """Return the states that get a digit. An untouched cell's count follows from all the others."""
        counted = {other for state in self.invader.states for other in self._rules_by_state[state].counted}
        if self.model.sequential:
            counted |= self.invader.drivers
        if self._states[0] in counted:
            return list(self._states[1:])
        return [state for state in self._states[1:] if state in counted]

    def _counts(self) -> Array:
        """Return the counts of each neighbourhood as [neighbourhood, model's state]."""
        numbers = np.arange(self.size // len(self._states))
        counts = np.zeros((len(numbers), len(self.model.states)), np.int64)
        for state in self._digits:
            numbers, counts[:, state] = np.divmod(numbers, self._neighbours + 1)
        if not self._reveals:
            counts[:, self._states[0]] = np.maximum(0, self._neighbours - counts.sum(axis=1))
        return counts

    def _tally_numbers(self, state: int, counts: Array) -> Array:
        """Return where the model's table lists each of these neighbourhoods, for a cell in this state."""
        own = self._rules_by_state[state]
        digits = (self._neighbours + 1) ** np.arange(len(own.counted))[::-1]
        return np.searchsorted(own.tallies.counts @ digits, counts[:, list(own.counted)] @ digits)

    def _rates(self, params: Params) -> Array:
        """Return each rule's chance or rate as [neighbourhood, state, choice]."""
        table = self.model.table(params)
        counts = self._counts()
        possible = np.flatnonzero(counts.sum(axis=1) <= self._neighbours)
        rates = np.zeros((len(counts), len(self._states), self.form.choices - 1))
        for rule, values in table.rules:
            if rule not in self.invader.reactions:
                continue
            own = values[self._tally_numbers(rule.before[0], counts[possible])]
            if rule.has_partner:
                own = own * counts[possible, rule.before[1]] / self._neighbours
            source = self._states.index(rule.before[0])
            rates[possible, source, self._by_source[source].index(rule)] = own
        return rates

    def _background_shares(self, params: Params) -> Array:
        """Return the chance of each state of the background. The carriers' share goes to the first state."""
        shares = starting_shares(self.model, params)[list(self.invader.background)]
        if self.invader.background[0] == 0:
            shares[0] += 1 - shares.sum()
        return np.asarray(shares / shares.sum())

    def _longest_stay(self, params: Params, states: Collection[int]) -> float:
        """Return how long a lone cell stays in the slowest of these states, or 0 if it stays in all for good.

        A cell that only moves counts as staying.
        """
        rates = self._rates(params)
        stays = [0.0]
        for state in states:
            source = self._states.index(state)
            is_ending = [state not in rule.after for rule in self._by_source[source]]
            rate = rates[0, source, np.flatnonzero(is_ending)].sum()
            if rate > 0:
                stays.append(float(1 / rate))
        return max(stays)

    def lifetime(self, params: Params) -> float:
        """Return the steps that a lone carrier lasts, or else those that the fastest rule takes."""
        return self._longest_stay(params, self.invader.carriers) or self.model.time_scales(params).fastest

    def recovery(self, params: Params) -> float:
        """Return the steps before a cell that the carriers have left can be taken again, or 0 if never."""
        if not retakes_cells(self.invader.reactions, self.invader.carriers):
            return 0.0
        return self._longest_stay(params, self.invader.drivers - self.invader.carriers)

    def _visit_rates(self, params: Params) -> Array:
        """Return the chances or rates as [neighbourhood, state, kind of visit, choice].

        In a sequential run, the rate of a cell that is no driver is shared among the drivers beside it.
        """
        rates = self._rates(params)
        own = rates
        outward = np.zeros_like(rates)
        if self.model.sequential:
            drivers = list(self.invader.drivers)
            is_driver = np.isin(self._states, drivers)[:, None]
            drivers_beside = self._counts()[:, drivers].sum(axis=1)[:, None, None]
            own = np.where(is_driver, rates, 0)
            outward = np.where(is_driver, 0, rates * self._neighbours / np.maximum(drivers_beside, 1))
        return np.stack([own, outward], axis=2)

    def _chances(self, samples: list[Params]) -> tuple[Array, Array]:
        """Return each choice's chance as [sample, case, kind of visit, choice], and each kind's rate.

        The last choice is to do nothing. A kind's rate is that of its fastest case in the first sample.
        """
        rates = np.array([self._visit_rates(params) for params in samples])
        rates = rates.reshape(len(samples), self.size, 2, -1)
        visit_rates = np.ones((len(samples), 2))
        if self.model.sequential:
            totals = rates.sum(axis=3)
            visit_rates = _HEADROOM * totals[:, totals[0].argmax(axis=0), (0, 1)]
        chances = rates / np.where(visit_rates > 0, visit_rates, 1)[:, None, :, None]
        if self._reveals:
            for own, params in zip(chances, samples, strict=True):
                own[:: len(self._states), 0, : len(self.invader.background)] = self._background_shares(params)
        nothing = np.maximum(0, 1 - chances.sum(axis=3, keepdims=True))
        return np.concatenate([chances, nothing], axis=3), visit_rates

    def _change(self, old: int, new: int) -> list[int]:
        """Return what a change of state adds to the cell's word, to its neighbours' and to the population."""
        weights = dict.fromkeys(self._states, 0)
        for digit, state in enumerate(self._digits):
            weights[state] = 2 * len(self._states) * (self._neighbours + 1) ** digit
        own = 2 * (self._states.index(new) - self._states.index(old))
        gain = (new in self.invader.carriers) - (old in self.invader.carriers)
        return [own, weights[new] - weights[old], gain]

    def _row(self, before: tuple[int, ...], after: tuple[int, ...]) -> Array:
        """Return a row of `SpreadingRules.changes`."""
        partner = [NO_PARTNER]
        if len(before) == 2:
            partner = [self._states.index(before[1]), *self._change(before[1], after[1])]
        row = [*self._change(before[0], after[0]), *partner]
        return np.pad(row, (0, CHANGE_COLUMNS - len(row)))

    @cached_property
    def _rules_and_changes(self) -> tuple[Array, Array]:
        """Return the rule of each visit and choice, and what each rule changes, both flat."""
        reactions = self.invader.reactions
        untouched = (self._states[0],)
        changes = [self._row(untouched, untouched), self._row(untouched, (self.invader.first_state,))]
        changes += [self._row(rule.before, rule.after) for rule in reactions]
        rules = np.full((len(self._states), self.form.choices), NO_RULE, np.uint32)
        for source, own in enumerate(self._by_source):
            rules[source, : len(own)] = [FIRST_REACTION + reactions.index(rule) for rule in own]
        if self._reveals:
            for choice, state in enumerate(self.invader.background):
                # The last state also takes whatever rounding leaves over.
                rules[0, choice:] = len(changes)
                changes.append(self._row(untouched, (state,)))
        by_visit = np.tile(rules.repeat(2, axis=0).reshape(-1), self.size // len(self._states))
        return by_visit, np.concatenate(changes)

    def rules(self, samples: list[Params], step: float = 0.0) -> SpreadingRules:
        """Return the kernel's rules for the first of these parameters.

        The scores are zero, unless two more follow that lie a step below and a step above it.
        """
        chances, visit_rates = self._chances(samples)
        limits = np.rint(chances[0].cumsum(axis=2) * 2**32).astype(np.int64)
        states = np.arange(self.size) % len(self._states)
        model_states = np.array(self._states)[states]
        is_seen = model_states != _UNSEEN
        attempt_time = 1.0
        own_limit = 1 << 32
        if self.model.sequential:
            belongs_in_queue = np.isin(model_states, list(self.invader.drivers))
            total_rates = np.maximum(visit_rates.sum(axis=1), _LOWEST_ATTEMPT_RATE)
            attempt_time = float(1 / total_rates[0])
            own_limit = round(visit_rates[0, 0] * attempt_time * 2**32)
            # The score of an attempt includes that of choosing its kind of visit.
            chances[:, is_seen] *= (visit_rates / total_rates[:, None])[:, None, :, None]
        else:
            belongs_in_queue = is_seen & (limits[:, 0, -2] > 0)
        rules, changes = self._rules_and_changes
        return SpreadingRules(
            attempt_time=attempt_time,
            own_limit=own_limit,
            states=states.repeat(2).astype(np.uint8),
            needs_queueing=np.column_stack([belongs_in_queue, np.zeros(self.size)]).astype(np.uint8).ravel(),
            limits=limits.reshape(-1),
            rules=rules,
            scores=_scores(chances, step).reshape(-1),
            changes=changes,
        )


def _scores(chances: Array, step: float) -> Array:
    """Return each chance's score d ln p/dv, as (ln p(v + step) − ln p(v − step)) / (2 step)."""
    if len(chances) == 1:
        return np.zeros(chances.size)
    _, below, above = np.log(np.where((chances > _LEAST_CHANCE).all(axis=0), chances, 1))
    return np.asarray((above - below) / (2 * step))


def case_table(question: ThresholdQuestion) -> CaseTable | None:
    """Return the cases for a search by spreading, or None where that method does not apply."""
    if not question.model.can_spread:
        return None
    model = cast(ReactionModel, question.model)
    invader = find_invader(model, question)
    if invader is None:
        return None
    table = CaseTable(model, invader, question.params(question.low))
    return table if table.size <= _MOST_CASES else None
