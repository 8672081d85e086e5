"""A table in the forms that the two kernels take."""

from typing import Any

import numpy as np

from tui_ppca.engine import sequential, tables
from tui_ppca.errors import InputError
from tui_ppca.models.reactions.definition import Definition
from tui_ppca.models.reactions.table import RuleTable


def check_synchronous_size(definition: Definition) -> None:
    neighbours, entries = len(definition.offsets), 0
    for reaction in definition.reactions:
        entries += (neighbours + 1) ** len(reaction.counted)
        if entries > tables.MOST_ENTRIES:
            raise InputError(
                f"line {reaction.line}: this rule counts {len(reaction.counted)} states among {neighbours} "
                f"neighbours, which brings the table to {entries:,} entries, and the limit is "
                f"{tables.MOST_ENTRIES:,}; count fewer states in one rule"
            )


def for_synchronous(table: RuleTable) -> Any:
    offsets, transitions = table.definition.offsets, []
    for outlook, rows in zip(table.outlooks, table.single, strict=True):
        for reaction, values in zip(outlook.reactions, rows, strict=True):
            counts = outlook.tallies.counts[:, [outlook.counted.index(state) for state in reaction.counted]]
            chances = np.zeros((len(offsets) + 1,) * len(reaction.counted))
            places = counts @ (np.array(chances.strides, int) // chances.itemsize)
            # Tallies that share a place agree, except for the impossible ones, which may be 0.
            np.maximum.at(chances.reshape(-1), places, np.minimum(values, 1))
            transitions.append(
                tables.Transition(reaction.before[0], reaction.after[0], reaction.counted, chances)
            )
    return tables.settings(offsets, transitions, table.wrap)


def for_sequential(table: RuleTable) -> sequential.SequentialSettings:
    rates = np.concatenate([table.by_target(state) for state in range(len(table.outlooks))])
    paired = [(reaction.before, reaction.after, rate) for reaction, rate in table.paired]
    return sequential.settings(
        table.definition.offsets, table.wrap, table.clock, table.links(), rates, paired
    )
