"""Which states the rules can still make, which cannot last, and how long the rules take to act."""

from collections.abc import Collection

import numpy as np

from tui_ppca.engine.base import Array
from tui_ppca.models.model import TimeScales
from tui_ppca.models.reactions.table import RuleTable

# Less than one cell of the largest lattice, and more than rounding.
_NO_CELL = 1e-12


def time_scales(table: RuleTable) -> TimeScales:
    """Return the rules' mean waits, 1 / rate, each in the neighbourhood where its rate is highest."""
    rates = []
    busiest = [0.0] * len(table.rules_by_state)
    for reaction, values in table.rules:
        if reaction.before == reaction.after:
            continue
        rate = float(values.max())
        rates.append(rate)
        for state in {*reaction.before, *reaction.after}:
            if reaction.before.count(state) != reaction.after.count(state):
                busiest[state] = max(busiest[state], rate)
    rates = [rate for rate in rates if rate > 1e-15 * max(rates)] or [1.0]
    by_species = tuple(1 / rate if rate > 0 else 1.0 for rate in busiest[1:])
    return TimeScales(1 / max(rates), 1 / min(rates), by_species)


def present_states(densities: Array) -> set[int]:
    """Return the states that a lattice holds, given the densities of its species."""
    shares = densities.tolist()
    return {state for state, share in enumerate([1 - sum(shares) > _NO_CELL, *shares]) if share}


def made_from(table: RuleTable, present: Collection[int]) -> set[int]:
    """Return the states into which a cell can ever change, on a lattice that starts with these."""
    made: set[int] = set()
    while True:
        more = table.products({*present, *made})
        if more <= made:
            return made
        made |= more


def lost_species(table: RuleTable, densities: Array) -> set[int]:
    """Return the species that are absent, and that no chain of rules can make from what is left."""
    present = present_states(densities)
    absent = set(range(1, len(densities) + 1)) - present
    if not absent:
        return set()
    return {state - 1 for state in absent - made_from(table, present)}


def _always_lost(table: RuleTable) -> set[int]:
    """Return the states that a cell may leave by itself, whatever its neighbours are."""
    losses = [np.zeros(len(state_rules.tallies.counts)) for state_rules in table.rules_by_state]
    for reaction, entries in zip(table.rulebook.reactions, table.rulebook.entries, strict=True):
        if not reaction.has_partner and reaction.after != reaction.before:
            # A value that moves with densities or time is NaN here, and may yet fall to 0.
            losses[reaction.before[0]] += np.fmax(table.known[entries], 0)
    return {state for state, loss in enumerate(losses) if loss.min() > 0}


def doomed_species(table: RuleTable, densities: Array) -> set[int]:
    """Return the species that are lost in any neighbourhood, and that nothing present can give rise to."""
    always_lost = _always_lost(table)
    possible = present_states(densities)
    if not always_lost & possible:
        return set()
    made = made_from(table, possible)
    possible |= made
    # What only the doomed give rise to is doomed in turn.
    lasting = set(possible)
    while (lasting & always_lost) - made:
        lasting -= always_lost - made
        made = table.products(lasting)
    return {state - 1 for state in possible - lasting if state > 0}
