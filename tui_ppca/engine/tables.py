"""Run any synchronous rule that is given as a table of probabilities."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from tui_ppca.engine.base import Array
from tui_ppca.engine.jit import inlined
from tui_ppca.engine.refilling import Program, TableRules, census, refill
from tui_ppca.engine.row_kernel import Rule
from tui_ppca.engine.synchronous import SynchronousEngine
from tui_ppca.engine.table_kernel import SHORTCUTS, TableSettings, before_row, update
from tui_ppca.engine.table_layers import LayerArrays, LayeredTable, write_in_kernel
from tui_ppca.engine.table_layout import TableLayout

# The most places that the layers of one table may have.
MOST_ENTRIES = 2**22


class _Refill(NamedTuple):
    """All that the kernel needs to fill the table again before each step."""

    layout: TableLayout
    program: Program
    memory: Array
    schedule: Array
    places: Array
    area: int
    densities: Array
    values: Array
    layers: LayerArrays


@inlined
def _before_step(context: _Refill, step: int, time: int, populations: Array) -> bool:
    """Fill the table for one step, and return whether its chances are in their range."""
    for index in range(len(context.places)):
        context.memory[context.places[index]] = context.schedule[step, index]
    background = context.area
    for species in range(len(populations)):
        context.densities[species + 1] = populations[species] / context.area
        background -= populations[species]
    context.densities[0] = background / context.area
    if not refill(context.layout, context.program, context.memory, context.densities, time, context.values):
        return False
    write_in_kernel(context.layers, context.values)
    return True


def rule(states: int, offsets: Sequence[tuple[int, int]]) -> Rule:
    """Return the kernel's rule for a table with so many states and these neighbours."""
    reach = max(1, *(abs(length) for offset in offsets for length in offset))
    return Rule(
        (update,),
        TableSettings,
        reach,
        states - 1,
        shortcuts=SHORTCUTS,
        before_row=before_row,
        before_step=_before_step,
    )


class TableEngine(SynchronousEngine):
    """Updates all cells at once, by the `TableRules` that it is given as settings."""

    def __init__(self, states: int, offsets: Sequence[tuple[int, int]], cells: Array) -> None:
        super().__init__(rule(states, offsets), cells)
        self._states = states
        self._offsets = offsets
        self._table: TableRules | None = None
        self._layered: LayeredTable | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._states, self._offsets, self.arrays["cells"])

    def _layers_for(self, table: TableRules) -> LayeredTable:
        """Return the table in the kernel's form, written over the last one if it fits there."""
        if self._layered is None or (table is not self._table and not self._layered.take(table)):
            self._layered = LayeredTable(table)
        self._table = table
        return self._layered

    def advance(self, settings: TableRules, seed: int, time: int, steps: int, threads: int) -> Array:
        self.failure = None
        layered = self._layers_for(settings)
        motion = settings.motion
        if motion is None:
            return super().advance(layered.settings, seed, time, steps, threads)
        cells = self.arrays["cells"]
        populations = np.zeros(self._states, np.int64)
        if motion.program.is_watched.any():
            populations = census(cells, self._states)
        context = _Refill(
            settings.layout,
            motion.program,
            motion.memory.copy(),
            motion.schedule_for(steps),
            motion.places,
            cells.size,
            np.empty(self._states),
            np.empty_like(settings.values),
            layered.moving,
        )
        rows = self.advance_refilling(layered.settings, context, populations[1:], seed, time, steps, threads)
        if len(rows) < steps:
            self.failure = motion.explain(context.memory, time + len(rows))
        return rows
