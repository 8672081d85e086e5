"""Each rule's probability or rate in every neighbourhood, filled and checked when parameters change."""

import math
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from tui_ppca.engine.base import Array
from tui_ppca.errors import InputError, listed, plain
from tui_ppca.models.parameters import ROUNDING, Choice, Params, show
from tui_ppca.models.reactions.definition import Definition
from tui_ppca.models.reactions.evaluation import evaluate, fault
from tui_ppca.models.reactions.neighbourhoods import Tallies, fewest_at_rim, tallies
from tui_ppca.models.reactions.rules import Reaction

MOST_NEIGHBOURHOODS = 500_000
MOST_OPERATIONS = 50_000_000
# A step visits every cell about this often.
FASTEST_RATE = 10_000


class RuleError(InputError):
    """Parameters that leave a rule without a valid probability or rate."""


@dataclass(frozen=True)
class Outlook:
    """The rules for one cell in one state, and the neighbourhoods that they can tell apart."""

    reactions: tuple[Reaction, ...]
    counted: tuple[int, ...]
    tallies: Tallies


def outlooks(definition: Definition) -> tuple[Outlook, ...]:
    """By state. Refuses rules that would take too long to work out, before working out any."""
    neighbours, found = len(definition.offsets), []
    neighbourhoods = operations = 0
    for state, name in enumerate(definition.states):
        reactions = tuple(each for each in definition.reactions if each.before == (state,))
        counted = tuple(sorted({other for each in reactions for other in each.counted}))
        found.append((reactions, counted))
        neighbourhoods += (size := math.comb(neighbours + len(counted), neighbours))
        operations += size * sum(1 for each in reactions for _ in each.formula.walk())
        if reactions and (neighbourhoods > MOST_NEIGHBOURHOODS or operations > MOST_OPERATIONS):
            excess = (
                f"{neighbourhoods:,} neighbourhoods, and the limit is {MOST_NEIGHBOURHOODS:,}"
                if neighbourhoods > MOST_NEIGHBOURHOODS
                else f"{operations:,} operations, and the limit is {MOST_OPERATIONS:,}"
            )
            raise InputError(
                f"{_lines(reactions)}: the rules from {name} count {len(counted)} states among {neighbours} "
                f"neighbours, which brings the table to {excess}; count fewer states or fewer neighbours"
            )
    return tuple(Outlook(rules, counted, tallies(neighbours, len(counted))) for rules, counted in found)


def _lines(reactions: Iterable[Reaction]) -> str:
    lines = sorted({each.line for each in reactions})
    return f"line{'s' * (len(lines) > 1)} {listed(lines[:9], 'and')}"


def _cited(reactions: list[Reaction]) -> str:
    texts = [
        f'"{plain(each.text if len(each.text) <= 80 else each.text[:77] + "...")}"' for each in reactions
    ]
    return listed(texts if len(texts) <= 3 else [*texts[:2], f"{len(texts) - 2} more"], "and")


class RuleTable:
    """`single[state]` is [rule, tally], for the rules and tallies of its outlook. `paired` has the rates
    of the rules for two cells, and `clock` the highest rate at which any cell can act."""

    def __init__(self, definition: Definition, outlooks: tuple[Outlook, ...], params: Params) -> None:
        self.definition, self.outlooks, self._params = definition, outlooks, params
        self.wrap = definition.wraps(params)
        self._numbers = {
            each.key: float(each.options.index(params[each.key]))
            if isinstance(each, Choice)
            else params[each.key]
            for each in definition.parameters
        }
        self._most = FASTEST_RATE if definition.sequential else 1
        self._fewest = len(definition.offsets) if self.wrap else fewest_at_rim(definition.offsets)
        self.single = [self._fill(outlook) for outlook in outlooks]
        self.paired: list[tuple[Reaction, float]] = []
        for reaction in (each for each in definition.reactions if each.has_partner):
            alone = Outlook((reaction,), (), tallies(len(definition.offsets), 0))
            self.paired.append((reaction, float(self._fill(alone)[0, 0])))
        self.clock = self._clock() if definition.sequential else 1.0

    def _values(self, outlook: Outlook, counts: Array) -> dict[str, Any]:
        names = (self.definition.states[state] for state in outlook.counted)
        return self._numbers | dict(zip(names, counts.T.astype(float), strict=True))

    def _fill(self, outlook: Outlook) -> Array:
        counts = outlook.tallies.counts
        values, table = self._values(outlook, counts), np.empty((len(outlook.reactions), len(counts)))
        for row, reaction in zip(table, outlook.reactions, strict=True):
            row[:] = evaluate(reaction.formula, values)
        if len(outlook.counted) == len(self.definition.states):
            # With every state counted, too low a total is no neighbourhood, whatever the formulas make of it.
            impossible = counts.sum(axis=1) < self._fewest
            sound = self._sound(table)
            table[:, impossible & ~sound] = 0
        if not (sound := self._sound(table)).all():
            tally = int(sound.argmin())
            raise self._complaint(outlook, table[:, tally], counts[tally])
        return np.maximum(table, 0)

    def _sound(self, table: Array) -> Array:
        with np.errstate(all="ignore"):
            return np.asarray((table >= -ROUNDING).all(axis=0) & (table.sum(axis=0) <= self._most + ROUNDING))

    def _complaint(self, outlook: Outlook, values: Array, counts: Array) -> RuleError:
        noun = "rate" if self.definition.sequential else "probability"
        for reaction, value in zip(outlook.reactions, values.tolist(), strict=True):
            if not math.isfinite(value):
                cause = fault(reaction.formula, self._values(outlook, counts))
            elif not -ROUNDING <= value <= self._most + ROUNDING:
                cause = f"has a {noun} of {value:.10g}, {'below 0' if value < 0 else self._limit}"
            else:
                continue
            return self._error([reaction], cause, outlook, counts)
        firing = [each for each, value in zip(outlook.reactions, values, strict=True) if value > 0]
        return self._error(
            firing, f"add up to a {noun} of {values.sum():.10g}, {self._limit}", outlook, counts
        )

    @property
    def _limit(self) -> str:
        return f"past the limit of {FASTEST_RATE:,}" if self.definition.sequential else "above 1"

    def _error(self, reactions: list[Reaction], cause: str, outlook: Outlook, counts: Array) -> RuleError:
        names = set().union(*(each.formula.names for each in reactions))
        settings = [f"{key} = {show(value, 7)}" for key, value in self._params.items() if key in names]
        around = [
            f"{count} {self.definition.states[state]}"
            for state, count in zip(outlook.counted, counts, strict=True)
            if self.definition.states[state] in names
        ]
        place = (
            f"for a cell whose neighbours include {listed(around, 'and')}"
            if around
            else "in every neighbourhood"
        )
        when = f", when {listed(settings, 'and')}" if settings else ""
        return RuleError(f"{_lines(reactions)}: {_cited(reactions)} {cause}, {place}{when}")

    def _clock(self) -> float:
        states = len(self.outlooks)
        with_partner = np.zeros((states, states))
        for reaction, rate in self.paired:
            with_partner[reaction.before] += rate
        alone = np.array([table.sum(axis=0).max() for table in self.single])
        totals = alone + with_partner.max(axis=1)
        if (clock := float(totals.max())) > FASTEST_RATE + ROUNDING:
            rules = [each for each in self.definition.reactions if each.before[0] == totals.argmax()]
            raise RuleError(
                f"{_lines(rules)}: {_cited(rules)} add up to a rate of {clock:.10g}, {self._limit}"
            )
        return clock

    def products(self, present: Collection[int]) -> set[int]:
        """The states into which a cell can change, on a lattice that holds only these."""
        made = set()
        for state in present:
            outlook, counts = self.outlooks[state], self.outlooks[state].tallies.counts
            possible = ~counts[:, [other not in present for other in outlook.counted]].any(axis=1)
            if self.wrap and set(present) <= set(outlook.counted):
                possible &= counts.sum(axis=1) == len(self.definition.offsets)
            fires = [values[possible].any() for values in self.single[state]]
            made |= {each.after[0] for each, does in zip(outlook.reactions, fires, strict=True) if does} - {
                state
            }
        for reaction, rate in self.paired:
            if rate and set(reaction.before) <= set(present):
                made |= {new for old, new in zip(reaction.before, reaction.after, strict=True) if new != old}
        return made

    def by_target(self, state: int) -> Array:
        """[tally, state]: the rules added up by the state that they lead to."""
        table = np.zeros((self.single[state].shape[1], len(self.outlooks)))
        for reaction, values in zip(self.outlooks[state].reactions, self.single[state], strict=True):
            table[:, reaction.after[0]] += values
        return table

    def links(self) -> tuple[Array, Array]:
        """With all states' tallies numbered in one run: each state's first, and [tally, neighbour's state]
        the one that counts that neighbour too."""
        blocks: list[Array] = []
        firsts = np.cumsum([0, *(len(outlook.tallies.counts) for outlook in self.outlooks)])[:-1]
        for first, outlook in zip(firsts, self.outlooks, strict=True):
            block = np.repeat(np.arange(len(outlook.tallies.counts))[:, None], len(self.outlooks), axis=1)
            block[:, outlook.counted] = outlook.tallies.one_more
            blocks.append(first + block)
        return firsts, np.concatenate(blocks)
