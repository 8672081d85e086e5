"""Tell which population of a table is the prey, and whether the two look like a prey and its predator."""

import shlex

import numpy as np

from tui_ppca.analysis.rhythm import lead
from tui_ppca.engine.base import Array
from tui_ppca.errors import InputError
from tui_ppca.fielddata.tables import FieldTable
from tui_ppca.fielddata.tables.words import may_name_one_thing, short_list

# A lead that noise does not give.
_BACKWARDS = -0.7
# A correlation that a predator, which lags its prey, does not have with it.
_IN_STEP = 0.98


def _without_gaps(table: FieldTable, column: int) -> Array:
    """Return a population at every time, with straight lines across what is missing."""
    values = table.values[:, column]
    is_known = ~np.isnan(values)
    if not is_known.any():
        return np.zeros(len(values))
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


def _move_in_step(table: FieldTable) -> bool:
    first = _without_gaps(table, 0)
    second = _without_gaps(table, 1)
    return bool(np.ptp(first) and np.ptp(second) and np.corrcoef(first, second)[0, 1] > _IN_STEP)


def _unclear(table: FieldTable) -> str:
    """Return the clause that names a table's candidates, and the flags that choose among them."""
    prey, predator = map(shlex.quote, table.candidates[:2])
    return (
        f"not clear which of {short_list(table.candidates, most=20)} are the populations; choose two, as in "
        f"--prey {prey} --predator {predator}, or one with --only"
    )


def check_two_species(table: FieldTable) -> None:
    """Refuse two series that were taken only for their places, and look like one species."""
    if not table.candidates:
        return
    first, second, *others = table.candidates
    if may_name_one_thing(first, second, others) or _move_in_step(table):
        raise InputError(f"it is {_unclear(table)}")


def doubts_about_roles(table: FieldTable, columns: list[int]) -> list[str]:
    """Return a sentence for each reason to doubt that these columns are a prey and its predator."""
    if len(columns) < 2:
        return []
    doubts = []
    if table.candidates:
        doubts.append(f"It is {_unclear(table)}.")
    if _move_in_step(table):
        doubts.append(
            "The two move in step, so one may be a bound or an error of the other; --only fits one."
        )
    elif columns == [0, 1] and _lead(table) < _BACKWARDS:
        doubts.append("The predator peaks before the prey, so the two may be the wrong way round.")
    return doubts
