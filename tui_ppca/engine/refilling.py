"""Fill a table again inside a kernel, when densities, time or a ramp change its values.

A model's formulas come here as a program: a list of operations on a small array of numbers, its memory. A
place is an index in that memory. The program is data, and one interpreter serves every model, so no file is
ever compiled.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from tui_ppca.engine.base import Array
from tui_ppca.engine.jit import inlined
from tui_ppca.engine.operations import apply
from tui_ppca.engine.table_layout import NO_PARTNER, TableLayout, Transition

# Places in the memory. The densities follow, then the counts, and then whatever else a program needs.
TIME = 0
FEWEST_NEIGHBOURS = 1
ATTEMPT_RATE = 2
FIRST_DENSITY = 3


class Program(NamedTuple):
    """The operations that work out every rule of a model."""

    # Each row is an operation, the place of its result, and the places of three operands.
    operations: Array
    # By state, with one more at the end: the first of the rows that run for each of its cases. The rows
    # before all of these count no neighbours, and so run once.
    first_row: Array
    # By rule: the place of its value.
    result: Array
    # By state: whether any rule uses its density.
    uses_density_of: Array
    # The range that each value, and a cell's total, must stay in.
    lowest: float
    highest: float


@dataclass(frozen=True)
class Variation:
    """All that is needed to work out a table's values as they vary during a run."""

    program: Program
    # It holds the parameters. An engine works on a copy.
    memory: Array
    uses_time: bool
    # [step of one advance, ramped parameter], and the place of each of those in the memory.
    schedule: Array
    places: Array
    # Returns a number for each entry. Entries that share one always have the same value.
    kinds: Callable[[], Array]
    # Returns the error for a step, given the memory with which `refill` failed.
    explain: Callable[[Array, int], Exception]

    def schedule_for(self, steps: int) -> Array:
        """Return the schedule, once it is known to cover so many steps. Kernels check no bounds."""
        if len(self.places) and len(self.schedule) < steps:
            raise ValueError(f"a schedule of {len(self.schedule)} steps cannot serve {steps}")
        return self.schedule


@dataclass(frozen=True)
class TableRules:
    """A rule that is given as a table, with all that an engine needs to run it."""

    layout: TableLayout
    transitions: Sequence[Transition]
    offsets: Sequence[tuple[int, int]]
    wrap: bool
    # By entry. One that varies during the run is NaN.
    values: Array
    # The highest total rate of any cell, if nothing varies. Each cell gets attempts at this rate.
    attempt_rate: float
    variation: Variation | None = None


def census(cells: Array, states: int) -> Array:
    """Return how many cells are in each state, the background first."""
    species = [np.count_nonzero(cells == state) for state in range(1, states)]
    return np.array([cells.size - sum(species), *species], np.int64)


@inlined
def _run(operations: Array, first: int, last: int, memory: Array) -> None:
    """Carry out some rows of a program."""
    for row in range(first, last):
        memory[operations[row, 1]] = apply(
            operations[row, 0],
            memory[operations[row, 2]],
            memory[operations[row, 3]],
            memory[operations[row, 4]],
        )


@inlined
def _can_occur(layout: TableLayout, program: Program, memory: Array, state: int, case: int) -> bool:
    """Return whether a cell can be in this case.

    It cannot if that takes a state whose density the rules use and find to be 0. So a rule that divides by
    its own species' density does not stop the run when the species dies out.
    """
    counts_all = True
    counted = 0
    for other in range(layout.counts.shape[1]):
        counted += layout.counts[case, other]
        if program.uses_density_of[other] and memory[FIRST_DENSITY + other] <= 0:
            if other == state or layout.counts[case, other] > 0:
                return False
        elif not layout.is_counted[state, other]:
            counts_all = False
    return bool(counted >= memory[FEWEST_NEIGHBOURS] or not counts_all)


@inlined
def _store_case(
    layout: TableLayout, program: Program, memory: Array, state: int, tally: int, values: Array
) -> float:
    """Copy one case's values into the table, and return the cell's total, or NaN if one is out of range.

    A cell has one partner at a time, so, with the maximum taken over the partner's states s:

        total = Σ (values of rules for one cell) + max Σ (values of rules whose partner is in state s)
    """
    alone = 0.0
    with_this_partner = 0.0
    with_any_partner = 0.0
    partner = NO_PARTNER
    for rule in range(layout.first_rule[state], layout.first_rule[state + 1]):
        entry = layout.start[rule] + tally
        value = memory[program.result[rule]] if layout.is_needed[entry] else 0.0
        if not program.lowest <= value <= program.highest:
            alone = np.nan
        value = value if 0 < value < np.inf else 0.0
        values[entry] = value
        if layout.partner[rule] != partner:
            partner = layout.partner[rule]
            with_this_partner = 0.0
        if partner == NO_PARTNER:
            alone += value
        else:
            with_this_partner += value
            with_any_partner = max(with_any_partner, with_this_partner)
    return alone + with_any_partner


@inlined
def refill(
    layout: TableLayout, program: Program, memory: Array, densities: Array, time: float, values: Array
) -> bool:
    """Work out every entry of `values`, and return whether all that can occur are in their range.

    The densities go by state. `memory[ATTEMPT_RATE]` is left holding the highest total of any cell.
    """
    states = len(densities)
    memory[TIME] = time
    for state in range(states):
        memory[FIRST_DENSITY + state] = densities[state]
    _run(program.operations, 0, program.first_row[0], memory)
    is_sound = True
    attempt_rate = 0.0
    for state in range(states):
        for case in range(layout.first_case[state], layout.first_case[state + 1]):
            tally = case - layout.first_case[state]
            for other in range(states):
                memory[FIRST_DENSITY + states + other] = layout.counts[case, other]
            _run(program.operations, program.first_row[state], program.first_row[state + 1], memory)
            total = _store_case(layout, program, memory, state, tally, values)
            if total <= program.highest:
                attempt_rate = max(attempt_rate, total)
            elif _can_occur(layout, program, memory, state, case):
                is_sound = False
            else:
                for rule in range(layout.first_rule[state], layout.first_rule[state + 1]):
                    values[layout.start[rule] + tally] = 0.0
    memory[ATTEMPT_RATE] = attempt_rate
    return is_sound
