"""A model's rules in the order of its table, with all about that table that no parameter changes."""

import functools
import math
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from tui_ppca.engine import tables
from tui_ppca.engine.base import Array
from tui_ppca.engine.table_layout import Tallies, counted_by, lay_out, tallies
from tui_ppca.models.language.formulas import TIME, Values, density_of, evaluate, partner_of, parts_of_only
from tui_ppca.models.reactions.definition import Definition, Reaction, rule_error

MOST_NEIGHBOURHOODS = 500_000
MOST_OPERATIONS = 50_000_000
# A sequential table that uses densities or time is filled some hundreds of times in each step.
MOST_VARYING_OPERATIONS = 500_000
# A step visits every cell about this often.
FASTEST_RATE = 10_000


@dataclass(frozen=True)
class StateRules:
    """The rules whose first cell is in one state, and the neighbourhoods that they can tell apart."""

    reactions: tuple[Reaction, ...]
    counted: tuple[int, ...]
    tallies: Tallies


def _in_table_order(definition: Definition) -> list[Reaction]:
    """Return the rules in the order in which they share out a draw. Seeded runs depend on it."""
    if not definition.sequential:
        return sorted(definition.reactions, key=lambda each: each.before)
    return sorted(
        definition.reactions, key=lambda each: (each.before, () if each.has_partner else each.after)
    )


def _check_table_size(definition: Definition, by_state: list[list[Reaction]], most_operations: int) -> None:
    """Refuse rules that would take too long to work out, before working out any."""
    neighbours = len(definition.offsets)
    neighbourhoods = 0
    operations = 0
    for name, reactions in zip(definition.states, by_state, strict=True):
        counted = len(counted_by(reactions))
        size = math.comb(neighbours + counted, neighbours)
        neighbourhoods += size
        for reaction in reactions:
            is_the_same_everywhere = reaction.has_partner and not reaction.counted
            operations += len(reaction.formula.parts) * (1 if is_the_same_everywhere else size)
        if reactions and neighbourhoods > MOST_NEIGHBOURHOODS:
            excess = f"{neighbourhoods:,} neighbourhoods, and the limit is {MOST_NEIGHBOURHOODS:,}"
        elif operations > most_operations:
            excess = f"{operations:,} operations, and the limit is {most_operations:,}"
        else:
            continue
        raise rule_error(
            reactions,
            f"the rules from {name} count {counted} states among {neighbours} neighbours, which brings the "
            f"table to {excess}; count fewer states or fewer neighbours",
        )


def _check_synchronous_size(definition: Definition) -> None:
    """Refuse synchronous rules whose look-up tables would take too much memory."""
    neighbours = len(definition.offsets)
    entries = 0
    for reaction in definition.reactions:
        entries += (neighbours + 1) ** len(reaction.counted)
        if entries > tables.MOST_ENTRIES:
            raise rule_error(
                [reaction],
                f"this rule counts {len(reaction.counted)} states among {neighbours} neighbours, which "
                f"brings the table to {entries:,} entries, and the limit is {tables.MOST_ENTRIES:,}; count "
                "fewer states in one rule",
            )


class Rulebook:
    """Works out a model's rules over all cases, and says which cases can occur."""

    def __init__(self, definition: Definition) -> None:
        self.definition = definition
        self.reactions = _in_table_order(definition)
        self.names = frozenset(name for reaction in self.reactions for name in reaction.formula.names)
        self.uses_density_of = np.array([density_of(state) in self.names for state in definition.states])
        self.uses_density = bool(self.uses_density_of.any())
        self.uses_time = TIME in self.names
        self.varies = self.uses_density or self.uses_time
        maps = definition.declared.maps
        # The maps that the rules read at either cell, and the names under which they read them.
        self.maps = tuple(name for name in maps if not self.names.isdisjoint([name, partner_of(name)]))
        self.local_names = tuple(name for name in (*maps, *map(partner_of, maps)) if name in self.names)
        # The most that a cell's probabilities or rates may add up to.
        self.most = FASTEST_RATE if definition.sequential else 1
        states = range(len(definition.states))
        by_state = [[each for each in self.reactions if each.before[0] == state] for state in states]
        if not definition.sequential:
            _check_synchronous_size(definition)
        varies_within_steps = definition.sequential and self.varies
        _check_table_size(
            definition, by_state, MOST_VARYING_OPERATIONS if varies_within_steps else MOST_OPERATIONS
        )
        neighbours = len(definition.offsets)
        self.layout = lay_out(len(states), neighbours, self.reactions)
        self.rules_by_state = tuple(
            StateRules(tuple(own), counted_by(own), tallies(neighbours, len(counted_by(own))))
            for own in by_state
        )
        # By rule: its entries in the table.
        starts = self.layout.start.tolist()
        self.entries = [slice(starts[rule], starts[rule + 1]) for rule in range(len(self.reactions))]

    @functools.cached_property
    def counts(self) -> list[dict[str, Array]]:
        """For each state, the value of each counted state's name in its cases."""
        names = self.definition.states
        return [
            {
                names[state]: column.astype(float)
                for state, column in zip(state_rules.counted, state_rules.tallies.counts.T, strict=True)
            }
            for state_rules in self.rules_by_state
        ]

    @functools.cached_property
    def state_of_case(self) -> Array:
        """The state of the cell in each case."""
        return np.repeat(np.arange(len(self.rules_by_state)), np.diff(self.layout.first_case))

    @functools.cached_property
    def rule_of_entry(self) -> Array:
        """The rule that each entry belongs to."""
        return np.repeat(np.arange(len(self.reactions)), np.diff(self.layout.start))

    @functools.cached_property
    def case_of_entry(self) -> Array:
        """The case that each entry belongs to."""
        layout = self.layout
        shift = layout.first_case[layout.source] - layout.start[:-1]
        return np.asarray(np.arange(len(layout.is_needed)) + shift[self.rule_of_entry])

    @functools.cached_property
    def _total_of_entry(self) -> Array:
        """Each entry's place in a flat [partner's state + 1, case]. Row 0 is for the rules for one cell."""
        row = self.layout.partner[self.rule_of_entry] + 1
        return np.asarray(row * len(self.layout.counts) + self.case_of_entry)

    @functools.cached_property
    def kind_of_entry(self) -> Array:
        """A number for each entry. Two that share one are equal under any parameters, densities and time."""
        kinds = np.empty(len(self.layout.is_needed), np.int64)
        for reaction, entries in zip(self.reactions, self.entries, strict=True):
            counts = self.counts[reaction.before[0]]
            parts = parts_of_only(reaction.formula, counts)
            columns = np.broadcast_arrays(
                np.zeros_like(kinds[entries]), *(evaluate(p, counts) for p in parts)
            )
            kind_of_case = np.unique(np.column_stack(columns), axis=0, return_inverse=True)[1]
            kinds[entries] = entries.start + kind_of_case.ravel()
        return kinds

    def evaluate(self, values: Values, unknown: Collection[str] = ()) -> Array:
        """Return every entry of the table. It is NaN where it has no value or depends on an unknown name."""
        values = {**values, **dict.fromkeys(unknown, np.nan)}
        table = np.empty(len(self.layout.is_needed))
        for reaction, entries in zip(self.reactions, self.entries, strict=True):
            partly = not reaction.formula.names.isdisjoint(unknown)
            table[entries] = evaluate(reaction.formula, values | self.counts[reaction.before[0]], partly)
        table[~self.layout.is_needed] = 0
        return table

    def is_unknown(self, table: Array, unknown: Collection[str]) -> Array:
        """Return which entries of an evaluated table are NaN because their rule uses an unknown name."""
        uses_unknown = np.array([not each.formula.names.isdisjoint(unknown) for each in self.reactions])
        return np.asarray(np.isnan(table) & uses_unknown[self.rule_of_entry])

    def may_act(self, values: Values, is_present: Array, fewest_neighbours: int) -> list[Reaction]:
        """Return the rules that may act on a lattice of some states. A name that `values` lacks is free."""
        unknown = self.names - {*values, *self.definition.states}
        table = self.evaluate(values, unknown)
        acts = (table > 0) | self.is_unknown(table, unknown)
        acts &= self.can_occur(is_present, fewest_neighbours)[self.case_of_entry]
        return [
            reaction
            for reaction, entries in zip(self.reactions, self.entries, strict=True)
            if is_present[list(reaction.before)].all() and acts[entries].any()
        ]

    def totals(self, table: Array) -> Array:
        """Return each case's total. A cell has one partner at a time, so over the partner's states s it is

        Σ (values of rules for one cell) + max Σ (values of rules whose partner is in state s)
        """
        shape = (len(self.rules_by_state) + 1, len(self.layout.counts))
        sums = np.bincount(self._total_of_entry, table, shape[0] * shape[1]).reshape(shape)
        return np.asarray(sums[0] + sums[1:].max(axis=0))

    def can_occur(self, is_present: Array, fewest_neighbours: int) -> Array:
        """Return whether each case can occur on a lattice that holds only some states."""
        counts = self.layout.counts
        # If a state's rules count all that is present, too low a total is no neighbourhood.
        counts_all = self.layout.is_counted[self.state_of_case][:, is_present].all(axis=1)
        has_enough = ~counts_all | (counts.sum(axis=1) >= fewest_neighbours)
        return np.asarray(is_present[self.state_of_case] & ~counts[:, ~is_present].any(axis=1) & has_enough)

    def products(self, values: Values, present: Collection[int], fewest_neighbours: int) -> set[int]:
        """Return the states into which a cell can change, at any time, on a lattice of only these."""
        is_present = np.isin(np.arange(len(self.rules_by_state)), list(present))
        absent = [name for state, name in enumerate(self.definition.states) if not is_present[state]]
        values = {**values, **dict.fromkeys(map(density_of, absent), 0.0)}
        made = set()
        for reaction in self.may_act(values, is_present, fewest_neighbours):
            made |= {new for old, new in zip(reaction.before, reaction.after, strict=True) if new != old}
        return made
