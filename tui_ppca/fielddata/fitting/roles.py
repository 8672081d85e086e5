"""Tell which population of a table is the prey."""

import numpy as np

from tui_ppca.analysis.rhythm import lead
from tui_ppca.fielddata.tables import FieldTable


def table_lead(table: FieldTable) -> float:
    """From −1 to 1: positive when the first population peaks before the second."""
    known = ~np.isnan(table.values)
    return lead(
        *(np.interp(table.times, table.times[known[:, at]], table.values[known[:, at], at]) for at in (0, 1))
    )


def assign_roles(table: FieldTable) -> tuple[list[int], str]:
    """The columns of the prey and, if there is one, the predator; and how they were told apart."""
    if table.reason:
        return list(range(table.in_use)), table.reason
    return [0, 1] if table_lead(table) >= 0 else [1, 0], "since the prey's peaks come first"
