"""Run a table of rates in continuous time, one cell at a time."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from tui_ppca.engine import quick_ticks
from tui_ppca.engine.base import Array, CellArrays, Engine
from tui_ppca.engine.drifting import FINISHED, OUT_OF_RANGE, begin_drift, continue_drift
from tui_ppca.engine.jit import Kernel
from tui_ppca.engine.refilling import CLOCK, Motion, Program, TableRules, census, refill
from tui_ppca.engine.steady_ticks import run_ticks, ticks_in
from tui_ppca.engine.table_layout import TableLayout
from tui_ppca.engine.tick_outcomes import QuickOutcomes, quick_outcomes, settle_outcomes, take_values
from tui_ppca.engine.ticks import Geometry, TickRules, geometry_of, tick_rules

# A kernel hears no signal, so it returns after its ticks have looked at about so many neighbours.
_LOOKS_PER_PIECE = 1 << 22


@Kernel
def _refill_outcomes(
    rules: TickRules,
    outcomes: QuickOutcomes,
    program: Program,
    memory: Array,
    densities: Array,
    values: Array,
) -> bool:
    """Make the rules follow the parameters in the memory, and return whether their rates are in range."""
    is_sound = refill(rules.layout, program, memory, densities, 0.0, values)
    settle_outcomes(rules, outcomes, values, memory[CLOCK])
    return is_sound


class SequentialEngine(Engine):
    """Changes one cell at a time, by the `TableRules` that it is given as settings.

    `stirred` draws each neighbour afresh from the whole lattice, as if it were shuffled at every tick.
    """

    def __init__(self, states: int, cells: Array, stirred: bool = False) -> None:
        self._states = states
        self._shape = cells.shape
        self._stirred = stirred
        self._cells = np.append(cells, np.uint8(states))
        self._ticker: _Ticker | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._states, self.arrays["cells"], self._stirred)

    @property
    def arrays(self) -> CellArrays:
        return {"cells": self._cells[:-1].reshape(self._shape)}

    def advance(self, settings: TableRules, seed: int, time: int, steps: int, threads: int) -> Array:
        if self._ticker is None or not self._ticker.suits(settings):
            geometry = geometry_of(self._shape, np.array(settings.offsets), settings.wrap, self._stirred)
            self._ticker = _Ticker(self._cells, geometry, settings.layout)
        self.failure = None
        counts = np.empty((steps, self._states - 1))
        made = self.work_through(self._ticker.pieces(settings, seed, time, counts))
        self.failure = self.failure or self._ticker.failure
        return counts[:made]


class _Ticker:
    """Steps a flat lattice by tables of one layout, in pieces that are short enough to hear a signal."""

    def __init__(self, cells: Array, geometry: Geometry, layout: TableLayout) -> None:
        self.failure: Exception | None = None
        self._cells = cells
        self._geometry = geometry
        self._area = geometry.height * geometry.width
        self._states = len(layout.is_counted)
        self._piece = _LOOKS_PER_PIECE // max(4, layout.neighbours)
        self._rules = tick_rules(layout)
        self._outcomes = quick_outcomes(layout)
        self._quick_table = quick_ticks.pack(cells, geometry, self._rules, self._outcomes)
        # The table that the rules and the outcomes follow.
        self._table: TableRules | None = None

    def suits(self, table: TableRules) -> bool:
        """Return whether the table has the layout and the edges that this was made for."""
        return table.layout is self._rules.layout and table.wrap == self._geometry.wrap

    def pieces(self, table: TableRules, seed: int, time: int, counts: Array) -> Iterator[int]:
        """Make a step for each row of `counts` and fill it in, yielding the steps made after each piece.

        If they end too soon, `failure` says why.
        """
        self.failure = None
        motion = table.motion
        if motion is None:
            if table is not self._table:
                take_values(self._rules, self._outcomes, table.values, table.clock)
                self._table = table
            ticks = ticks_in(table.clock * self._area, seed, time, len(counts))
            return self._steady_pieces(seed, time, ticks, counts)
        self._table = None
        if motion.uses_time or motion.program.is_watched.any():
            return self._drifting_pieces(motion, seed, time, counts)
        return self._scheduled_pieces(motion, seed, time, counts)

    def _run_ticks(self, seed: int, time: int, first_tick: int, ends: Array, counts: Array) -> None:
        """Call the kernel for steady rates. It counts the species afresh, so its running totals go unread."""
        unread = np.zeros(self._states, np.int64)
        arguments = (
            self._cells,
            self._geometry,
            self._rules,
            self._quick_table.address,
            np.zeros(1, np.int64),
        )
        run_ticks(*arguments, seed, time, first_tick, ends, counts, unread)

    def _steady_pieces(self, seed: int, time: int, ticks: Array, counts: Array) -> Iterator[int]:
        """Make steps of so many ticks each, under the rates that the rules now have."""
        at_once = max(1, self._piece // int(ticks.max(initial=1)))
        for step in range(0, len(ticks), at_once):
            steps = slice(step, step + at_once)
            first_tick = 0
            while ticks[step] - first_tick > self._piece:
                end = first_tick + self._piece
                self._run_ticks(seed, time + step, first_tick, np.array([end]), np.empty((1, 0)))
                first_tick = end
                yield step
            self._run_ticks(seed, time + step, first_tick, ticks[steps], counts[steps])
            yield min(len(ticks), steps.stop)

    def _scheduled_pieces(self, motion: Motion, seed: int, time: int, counts: Array) -> Iterator[int]:
        """Make steps whose parameters follow a schedule."""
        schedule = motion.schedule_for(len(counts))
        memory = motion.memory.copy()
        densities = np.zeros(self._states)
        values = np.empty(len(self._rules.stretches))
        for step in range(len(counts)):
            memory[motion.places] = schedule[step]
            if not _refill_outcomes(self._rules, self._outcomes, motion.program, memory, densities, values):
                self.failure = motion.explain(memory, time + step)
                return
            ticks = ticks_in(memory[CLOCK] * self._area, seed, time + step, 1)
            for done in self._steady_pieces(seed, time + step, ticks, counts[step : step + 1]):
                yield step + done

    def _drifting_pieces(self, motion: Motion, seed: int, time: int, counts: Array) -> Iterator[int]:
        """Make steps whose rates move within them."""
        schedule = motion.schedule_for(len(counts))
        populations = census(self._cells[:-1], self._states)
        drift = begin_drift(motion, len(self._rules.stretches), populations)
        arguments = (self._cells, self._geometry, self._rules, drift)
        for step in range(len(counts)):
            if len(motion.places):
                drift.memory[motion.places] = schedule[step]
            before = self._cells.copy()
            while (status := continue_drift(*arguments, seed, time + step, self._piece)) != FINISHED:
                if status == OUT_OF_RANGE:
                    self._cells[:] = before
                    self.failure = motion.explain(drift.memory, time + step)
                    return
                yield step
            counts[step] = populations[1:]
            yield step + 1
