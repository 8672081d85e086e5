"""Tell which population of a table is the prey."""

import numpy as np

from tui_ppca.files.tables import Table
from tui_ppca.theory.rhythm import lead


def assign_roles(table: Table) -> tuple[list[int], str]:
    """The columns of the prey and, if there is one, the predator; and how they were told apart."""
    if table.reason:
        return list(range(table.in_use)), table.reason
    known = ~np.isnan(table.values)
    first, second = (
        np.interp(table.times, table.times[known[:, at]], table.values[known[:, at], at]) for at in (0, 1)
    )
    return [0, 1] if lead(first, second) >= 0 else [1, 0], "since the prey's peaks come first"
