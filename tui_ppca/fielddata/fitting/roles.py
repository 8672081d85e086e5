"""Tell which population of a table is the prey, and whether the two look like a prey and its predator."""

import numpy as np

from tui_ppca.analysis.rhythm import lead
from tui_ppca.engine.base import Array
from tui_ppca.fielddata.tables import FieldTable

# A lead that noise does not give.
_BACKWARDS = -0.7
# A correlation that a predator, which lags its prey, does not have with it.
_IN_STEP = 0.98


def _without_gaps(table: FieldTable, column: int) -> Array:
    """Return a population at every time, with straight lines across what is missing."""
    values = table.values[:, column]
    is_known = ~np.isnan(values)
    return np.interp(table.times, table.times[is_known], values[is_known])


def _lead(table: FieldTable) -> float:
    """Return a number from −1 to 1 that is positive when the first population peaks before the second."""
    return lead(_without_gaps(table, 0), _without_gaps(table, 1))


def assign_roles(table: FieldTable) -> tuple[list[int], str]:
    """Return the columns of the prey and, if there is one, the predator; and how they were told apart."""
    if table.reason:
        return list(range(table.in_use)), table.reason
    columns = [0, 1] if _lead(table) >= 0 else [1, 0]
    return columns, "since the prey's peaks come first"


def doubts_about_roles(table: FieldTable, columns: list[int]) -> list[str]:
    """Return a sentence if the populations in these columns do not move as a prey and its predator do."""
    if len(columns) < 2:
        return []
    if np.corrcoef(_without_gaps(table, 0), _without_gaps(table, 1))[0, 1] > _IN_STEP:
        return [
            "The two move in step, so one may be a bound or an error of the other; --only fits one alone."
        ]
    if columns == [0, 1] and _lead(table) < _BACKWARDS:
        return ["The predator peaks before the prey, so the two may be the wrong way round."]
    return []
