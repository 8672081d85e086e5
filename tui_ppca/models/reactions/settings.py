"""A table in the forms that the two kernels take."""

from typing import Any

import numpy as np

from tui_ppca.engine import sequential, tables
from tui_ppca.engine.world import Array
from tui_ppca.errors import InputError
from tui_ppca.models.reactions.definition import Definition
from tui_ppca.models.reactions.table import Table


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


def for_synchronous(table: Table) -> Any:
    offsets, transitions = table.definition.offsets, []
    for outlook, rows in zip(table.outlooks, table.single, strict=True):
        for reaction, values in zip(outlook.reactions, rows, strict=True):
            counts = outlook.tallies.counts[:, [outlook.counted.index(state) for state in reaction.counted]]
            chances = np.zeros((len(offsets) + 1,) * len(reaction.counted))
            places = counts @ (np.array(chances.strides, int) // chances.itemsize)
            # Tallies that share a place agree, except for the impossible ones, which may be 0.
            np.maximum.at(chances.reshape(-1), places, np.minimum(values, 1))
            transitions.append(
                tables.Transition(*reaction.before, *reaction.after, reaction.counted, chances)
            )
    return tables.settings(offsets, transitions, table.wrap)


def _for_pairs(table: Table) -> tuple[Array, Array]:
    states = len(table.outlooks)
    befores = [reaction.before for reaction, _ in table.paired]
    most = max(map(befores.count, befores), default=0)
    rates = np.zeros((states, states + 1, most))
    unchanged = np.indices((states, states + 1), np.uint8).transpose(1, 2, 0)
    targets = np.repeat(unchanged[:, :, None], most + 1, axis=2)
    for index, (reaction, rate) in enumerate(table.paired):
        place = (*reaction.before, befores[:index].count(reaction.before))
        rates[place], targets[place] = rate, reaction.after
    return sequential.limits(rates, table.clock), np.ascontiguousarray(targets)


def for_sequential(table: Table) -> sequential.Settings:
    leads_to = [sorted({each.after[0] for each in outlook.reactions}) for outlook in table.outlooks]
    most = max(map(len, leads_to))
    first, links = table.links()
    rates, targets = np.zeros((len(links), most)), np.empty((len(leads_to), most + 1), np.uint8)
    for state, others in enumerate(leads_to):
        own = table.by_target(state)[:, others]
        rates[first[state] : first[state] + len(own), : len(others)] = own
        targets[state] = others + [state] * (most + 1 - len(others))
    length = links.shape[1] + most
    rows = np.hstack([(links * length).astype(np.uint32), sequential.limits(rates, table.clock)])
    return sequential.Settings(
        np.array(table.definition.offsets),
        table.wrap,
        (first * length).astype(np.uint32),
        rows.reshape(-1),
        targets,
        any(outlook.counted for outlook in table.outlooks),
        *_for_pairs(table),
        table.clock,
    )
