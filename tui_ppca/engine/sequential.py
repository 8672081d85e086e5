"""Run a table of rates in continuous time, one cell at a time.

Under constant rates, a step of N cells is a Poisson number of update attempts, with mean attempt_rate·N,
each at a random cell (see `attempts`). That is the continuous-time process exactly, on a lattice of any size.

Rates that use densities or time vary within a step. They are held between refills of the table, and while
they are held the process is exact. The table is refilled whenever a density that it uses has moved by one
part in `DENSITY_PARTS`, which for a rare state is at every change. Rates that use time take it at the middle
of each of `TIME_SLICES` slices of the step.
"""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from tui_ppca.engine.attempts import (
    COUNT_PHASE,
    DRAW_PHASE,
    PLACE_PHASE,
    AttemptRules,
    Geometry,
    attempt,
    attempt_rules,
    geometry_of,
    mark_intervals,
)
from tui_ppca.engine.base import Array, CellArrays, Engine
from tui_ppca.engine.fast_attempts import (
    BATCH,
    DRAWN_AHEAD,
    FastOutcomes,
    fast_outcomes,
    fill_outcomes,
    pack_fast_table,
    run_fast_attempts,
    set_rates,
)
from tui_ppca.engine.jit import Kernel, inlined, traced
from tui_ppca.engine.refilling import ATTEMPT_RATE, Program, TableRules, Variation, census, refill
from tui_ppca.engine.splitmix import stream, word
from tui_ppca.engine.table_layout import TableLayout

_run_fast_attempts = traced(run_fast_attempts)

DENSITY_PARTS = 2000
TIME_SLICES = 200

_UNFINISHED, _FINISHED, _OUT_OF_RANGE = range(3)
# What `progress` holds: the slice, the share of it that is done, and the number of the last attempt.
_SLICE, _DONE, _ATTEMPT = range(3)
# The product of so many uniform numbers is far from underflow.
_ATTEMPTS_PER_PRODUCT = 256.0
# A step can only be paused at a refill, so there is one at least this often.
_ATTEMPTS_PER_REFILL = 2.0**17
_LOW_HALF = np.uint64(2**32 - 1)

# A kernel cannot be interrupted, so it returns after its attempts have read about so many neighbours.
_READS_PER_PIECE = 1 << 22


@Kernel
def _draw_poisson(mean: float, least: int, distribution: Array, seed: int, time: int, counts: Array) -> None:
    """Draw each step's count from a Poisson distribution, by inverting its distribution function.

    `distribution` is a buffer for that function, from the count `least` on. The terms are built outward from
    the mode, up to a common factor, by p(k) = p(k − 1)·mean / k.
    """
    mode = int(mean) - least
    distribution[mode] = 1.0
    for index in range(mode, 0, -1):
        distribution[index - 1] = distribution[index] * ((least + index) / mean)
    for index in range(mode + 1, len(distribution)):
        distribution[index] = distribution[index - 1] * (mean / (least + index))
    for index in range(1, len(distribution)):
        distribution[index] += distribution[index - 1]
    for step in range(len(counts)):
        draw = (stream(seed, time + step, COUNT_PHASE) >> np.uint64(11)) * 2.0**-53
        low = 0
        high = len(distribution)
        while low < high:
            middle = (low + high) // 2
            if distribution[middle] / distribution[-1] <= draw:
                low = middle + 1
            else:
                high = middle
        counts[step] = least + low


def attempts_in(mean: float, seed: int, time: int, steps: int) -> Array:
    """Return the number of attempts in each of some steps, which is Poisson with this mean.

    The distribution is cut off at 12 + 8·√mean on either side of its mode.
    """
    mode = int(mean)
    spread = 12 + int(8 * math.sqrt(mean))
    least = max(0, mode - spread)
    counts = np.empty(steps, np.int64)
    _draw_poisson(float(mean), least, np.empty(mode + spread - least), seed, time, counts)
    return counts


@inlined
def _population(cells: Array, state: Any) -> Any:
    """Count the cells in a state, in byte counters, many of which fit in a vector."""
    total = np.int64(0)
    whole = len(cells) // 128 * 128
    for start in range(0, whole, 128):
        part = np.uint8(0)
        for cell in range(128):
            # numba would check a signed index for being negative.
            part = np.uint8(part + np.uint8(cells[np.uint64(start + cell)] == state))
        total += np.int64(part)
    for cell in range(whole, len(cells)):
        total += cells[cell] == state
    return total


@Kernel
def _run_constant_steps(
    cells: Array,
    geometry: Geometry,
    rules: AttemptRules,
    fast_table: int,
    stopped_at: Array,
    seed: int,
    time: int,
    first_attempt: int,
    ends: Array,
    counts: Array,
    unread: Array,
) -> None:
    """Make each step's attempts, from `first_attempt` up to its entry of `ends`, under constant rates.

    After each step, its populations go in its row of `counts`, unless that has no columns.
    """
    for step in range(len(ends)):
        place_key = stream(seed, time + step, PLACE_PHASE)
        draw_key = stream(seed, time + step, DRAW_PHASE)
        end = ends[step]
        start = first_attempt
        first_batch = (start & -BATCH) - DRAWN_AHEAD
        while start < end:
            _run_fast_attempts(
                (fast_table, np.int64(place_key), first_batch, start, end, np.int64(stopped_at.ctypes.data))
            )
            number = stopped_at[0]
            if number < end:
                attempt(cells, word(place_key, number), word(draw_key, number), geometry, rules, unread)
            start = number + 1
            first_batch = start & -BATCH
        for species in range(counts.shape[1]):
            counts[step, species] = _population(cells, np.uint8(species + 1))


class _VaryingStep(NamedTuple):
    """The state of a step whose rates vary within it, with all that is needed to resume it."""

    program: Program
    memory: Array
    slices: int
    progress: Array
    values: Array
    # By state: its population, its density at the last refill, and the populations that need no refill.
    populations: Array
    densities: Array
    fewest: Array
    most: Array


def _begin_varying_step(variation: Variation, entries: int, populations: Array) -> _VaryingStep:
    """Return the start of a step on a lattice with these populations, which the step keeps up to date."""
    return _VaryingStep(
        program=variation.program,
        memory=variation.memory.copy(),
        slices=TIME_SLICES if variation.uses_time else 1,
        progress=np.zeros(3),
        values=np.empty(entries),
        populations=populations,
        densities=np.empty(len(populations)),
        fewest=np.empty_like(populations),
        most=np.empty_like(populations),
    )


@inlined
def _note_densities(step: _VaryingStep, area: int) -> None:
    """Take the densities for a refill, and set how far each population may move before the next.

    For a population n among N cells, that is ⌊min(n, N − n) / `DENSITY_PARTS`⌋ if any rule uses its density.
    """
    for state in range(len(step.populations)):
        population = step.populations[state]
        step.densities[state] = population / area
        margin = area
        if step.program.uses_density_of[state]:
            # A rule may as well use 1 - density.
            margin = min(population, area - population) // DENSITY_PARTS
        step.fewest[state] = population - margin
        step.most[state] = population + margin


@inlined
def _needs_refill(step: _VaryingStep) -> bool:
    """Return whether any population has moved far enough to call for a refill."""
    needs_refill = False
    for state in range(len(step.populations)):
        needs_refill |= not step.fewest[state] <= step.populations[state] <= step.most[state]
    return needs_refill


@inlined
def _attempt_for(
    span: float,
    cells: Array,
    keys: tuple[Any, Any],
    geometry: Geometry,
    rules: AttemptRules,
    step: _VaryingStep,
) -> float:
    """Make attempts for a span of time, or until a refill is due, and return the time that passed.

    The unit of time is the mean wait between attempts. Wait i is −ln uᵢ, with uᵢ uniform between 0 and 1. The
    waits add up to more than T when Π uᵢ < exp(−T), so no attempt needs a logarithm.
    """
    number = np.int64(step.progress[_ATTEMPT])
    passed = 0.0
    needs_refill = False
    while passed < span and not needs_refill:
        end = min(span, passed + _ATTEMPTS_PER_PRODUCT)
        least_product = math.exp(passed - end)
        product = 1.0
        while not needs_refill:
            number += 1
            draw_bits = word(keys[1], number)
            product *= (np.int64(draw_bits & _LOW_HALF) + 0.5) * 2.0**-32
            if product < least_product:
                break
            if attempt(cells, word(keys[0], number), draw_bits, geometry, rules, step.populations):
                needs_refill = _needs_refill(step)
        passed = passed - math.log(product) if needs_refill else end
    step.progress[_ATTEMPT] = number
    return passed


@Kernel
def _resume_varying_step(
    cells: Array,
    geometry: Geometry,
    rules: AttemptRules,
    step: _VaryingStep,
    seed: int,
    time: int,
    most_work: int,
) -> int:
    """Resume a step for about `most_work` attempts. Return `_UNFINISHED`, `_FINISHED` or `_OUT_OF_RANGE`."""
    area = geometry.height * geometry.width
    keys = stream(seed, time, PLACE_PHASE), stream(seed, time, DRAW_PHASE)
    progress = step.progress
    work = 0.0
    while progress[_SLICE] < step.slices:
        if work > most_work:
            return _UNFINISHED
        _note_densities(step, area)
        middle = time + (progress[_SLICE] + 0.5) / step.slices
        if not refill(rules.layout, step.program, step.memory, step.densities, middle, step.values):
            return _OUT_OF_RANGE
        mark_intervals(rules, step.values, step.memory[ATTEMPT_RATE])
        whole_slice = step.memory[ATTEMPT_RATE] * area / step.slices
        left = whole_slice * (1 - progress[_DONE])
        passed = _attempt_for(min(left, _ATTEMPTS_PER_REFILL), cells, keys, geometry, rules, step)
        if passed < left:
            progress[_DONE] += passed / whole_slice
        else:
            progress[_SLICE] += 1
            progress[_DONE] = 0
        work += passed + len(step.values) * len(step.program.operations) / 16
    progress[:] = 0
    return _FINISHED


@Kernel
def _refill_outcomes(
    rules: AttemptRules,
    outcomes: FastOutcomes,
    program: Program,
    memory: Array,
    densities: Array,
    values: Array,
) -> bool:
    """Make the rules follow the parameters in the memory, and return whether their rates are in range."""
    is_sound = refill(rules.layout, program, memory, densities, 0.0, values)
    fill_outcomes(rules, outcomes, values, memory[ATTEMPT_RATE])
    return is_sound


class SequentialEngine(Engine):
    """Changes one cell at a time, by the `TableRules` that it is given as settings.

    `well_mixed` draws each neighbour afresh from the whole lattice, as if it were shuffled at every attempt.
    """

    def __init__(self, states: int, cells: Array, well_mixed: bool = False) -> None:
        self._states = states
        self._shape = cells.shape
        self._well_mixed = well_mixed
        self._cells = np.append(cells, np.uint8(states))
        self._stepper: _SequentialStepper | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._states, self.arrays["cells"], self._well_mixed)

    @property
    def arrays(self) -> CellArrays:
        return {"cells": self._cells[:-1].reshape(self._shape)}

    def advance(self, settings: TableRules, seed: int, time: int, steps: int, threads: int) -> Array:
        if self._stepper is None or not self._stepper.suits(settings):
            geometry = geometry_of(self._shape, np.array(settings.offsets), settings.wrap, self._well_mixed)
            self._stepper = _SequentialStepper(self._cells, geometry, settings.layout)
        self.failure = None
        counts = np.empty((steps, self._states - 1))
        made = self.run_interruptibly(self._stepper.pieces(settings, seed, time, counts))
        self.failure = self.failure or self._stepper.failure
        return counts[:made]


class _SequentialStepper:
    """Steps a flat lattice by tables of one layout, in pieces that are short enough to be interrupted."""

    def __init__(self, cells: Array, geometry: Geometry, layout: TableLayout) -> None:
        self.failure: Exception | None = None
        self._cells = cells
        self._geometry = geometry
        self._area = geometry.height * geometry.width
        self._states = len(layout.is_counted)
        self._piece = _READS_PER_PIECE // max(4, layout.neighbours)
        self._rules = attempt_rules(layout)
        self._outcomes = fast_outcomes(layout)
        self._fast_table = pack_fast_table(cells, geometry, self._rules, self._outcomes)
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
        variation = table.variation
        if variation is None:
            if table is not self._table:
                set_rates(self._rules, self._outcomes, table.values, table.attempt_rate)
                self._table = table
            attempts = attempts_in(table.attempt_rate * self._area, seed, time, len(counts))
            return self._constant_pieces(seed, time, attempts, counts)
        self._table = None
        if variation.uses_time or variation.program.uses_density_of.any():
            return self._varying_pieces(variation, seed, time, counts)
        return self._scheduled_pieces(variation, seed, time, counts)

    def _run_attempts(self, seed: int, time: int, first_attempt: int, ends: Array, counts: Array) -> None:
        """Call the kernel for constant rates. It recounts the species, so its running totals go unread."""
        unread = np.zeros(self._states, np.int64)
        arguments = (
            self._cells,
            self._geometry,
            self._rules,
            self._fast_table.address,
            np.zeros(1, np.int64),
        )
        _run_constant_steps(*arguments, seed, time, first_attempt, ends, counts, unread)

    def _constant_pieces(self, seed: int, time: int, attempts: Array, counts: Array) -> Iterator[int]:
        """Make steps of so many attempts each, under the rates that the rules now have."""
        at_once = max(1, self._piece // int(attempts.max(initial=1)))
        for step in range(0, len(attempts), at_once):
            steps = slice(step, step + at_once)
            first_attempt = 0
            while attempts[step] - first_attempt > self._piece:
                end = first_attempt + self._piece
                self._run_attempts(seed, time + step, first_attempt, np.array([end]), np.empty((1, 0)))
                first_attempt = end
                yield step
            self._run_attempts(seed, time + step, first_attempt, attempts[steps], counts[steps])
            yield min(len(attempts), steps.stop)

    def _scheduled_pieces(self, variation: Variation, seed: int, time: int, counts: Array) -> Iterator[int]:
        """Make steps whose parameters follow a schedule."""
        schedule = variation.schedule_for(len(counts))
        memory = variation.memory.copy()
        densities = np.zeros(self._states)
        values = np.empty(len(self._rules.intervals))
        for step in range(len(counts)):
            memory[variation.places] = schedule[step]
            if not _refill_outcomes(
                self._rules, self._outcomes, variation.program, memory, densities, values
            ):
                self.failure = variation.explain(memory, time + step)
                return
            attempts = attempts_in(memory[ATTEMPT_RATE] * self._area, seed, time + step, 1)
            for done in self._constant_pieces(seed, time + step, attempts, counts[step : step + 1]):
                yield step + done

    def _varying_pieces(self, variation: Variation, seed: int, time: int, counts: Array) -> Iterator[int]:
        """Make steps whose rates vary within them."""
        schedule = variation.schedule_for(len(counts))
        populations = census(self._cells[:-1], self._states)
        varying = _begin_varying_step(variation, len(self._rules.intervals), populations)
        arguments = (self._cells, self._geometry, self._rules, varying)
        for step in range(len(counts)):
            if len(variation.places):
                varying.memory[variation.places] = schedule[step]
            before = self._cells.copy()
            while (status := _resume_varying_step(*arguments, seed, time + step, self._piece)) != _FINISHED:
                if status == _OUT_OF_RANGE:
                    self._cells[:] = before
                    self.failure = variation.explain(varying.memory, time + step)
                    return
                yield step
            counts[step] = populations[1:]
            yield step + 1
