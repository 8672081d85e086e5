"""Run a sequential step whose rates move within it, because they use densities or time.

Rates are held between refills of the table, and while they are held the process is exact. The table is
refilled whenever a density that it uses has moved by one part in `DRIFT_PARTS`, which for a rare state is at
every change. Rates that use time take it at the middle of each of `TIME_SLICES` slices of the step.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from tui_ppca.engine.base import Array
from tui_ppca.engine.jit import Kernel, inlined
from tui_ppca.engine.refilling import CLOCK, Motion, Program, refill
from tui_ppca.engine.splitmix import stream, word
from tui_ppca.engine.ticks import DRAW_PHASE, PLACE_PHASE, Geometry, TickRules, mark_stretches, tick

DRIFT_PARTS = 2000
TIME_SLICES = 200

UNFINISHED, FINISHED, OUT_OF_RANGE = range(3)
# What `progress` holds: the slice, the share of it that is done, and the number of the next tick.
_SLICE, _DONE, _TICK = range(3)
# The product of the uniform numbers of so many ticks is far from underflow.
_TICKS_PER_PRODUCT = 256.0
# A step can only be paused at a refill, so there is one at least this often.
_TICKS_PER_REFILL = 2.0**17
_LOW_HALF = np.uint64(2**32 - 1)


class DriftingStep(NamedTuple):
    """A step whose rates move, with all that is needed to go on with it."""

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


def begin_drift(motion: Motion, entries: int, populations: Array) -> DriftingStep:
    """Return the start of a step on a lattice with these populations, which the step keeps up to date."""
    return DriftingStep(
        program=motion.program,
        memory=motion.memory.copy(),
        slices=TIME_SLICES if motion.uses_time else 1,
        progress=np.zeros(3),
        values=np.empty(entries),
        populations=populations,
        densities=np.empty(len(populations)),
        fewest=np.empty_like(populations),
        most=np.empty_like(populations),
    )


@inlined
def _note_densities(drift: DriftingStep, area: int) -> None:
    """Take the densities for a refill, and settle how far each population may move before the next."""
    for state in range(len(drift.populations)):
        population = drift.populations[state]
        drift.densities[state] = population / area
        margin = area
        if drift.program.is_watched[state]:
            # A rule may as well use 1 - density.
            margin = min(population, area - population) // DRIFT_PARTS
        drift.fewest[state] = population - margin
        drift.most[state] = population + margin


@inlined
def _has_drifted(drift: DriftingStep) -> bool:
    """Return whether any population has moved far enough to call for a refill."""
    has_drifted = False
    for state in range(len(drift.populations)):
        has_drifted |= not drift.fewest[state] <= drift.populations[state] <= drift.most[state]
    return has_drifted


@inlined
def _tick_for(
    span: float,
    cells: Array,
    keys: tuple[Any, Any],
    geometry: Geometry,
    rules: TickRules,
    drift: DriftingStep,
) -> float:
    """Tick for a span of time, or until a density has drifted, and return the time that passed.

    Time is measured in the mean wait between ticks. A wait is minus the log of a uniform number, so their sum
    passes a limit when the product of those numbers falls below its exponential.
    """
    number = np.int64(drift.progress[_TICK])
    passed = 0.0
    has_drifted = False
    while passed < span and not has_drifted:
        end = min(span, passed + _TICKS_PER_PRODUCT)
        least_product = math.exp(passed - end)
        product = 1.0
        while not has_drifted:
            number += 1
            draw_bits = word(keys[1], number)
            product *= (np.int64(draw_bits & _LOW_HALF) + 0.5) * 2.0**-32
            if product < least_product:
                break
            if tick(cells, word(keys[0], number), draw_bits, geometry, rules, drift.populations):
                has_drifted = _has_drifted(drift)
        passed = passed - math.log(product) if has_drifted else end
    drift.progress[_TICK] = number
    return passed


@Kernel
def continue_drift(
    cells: Array,
    geometry: Geometry,
    rules: TickRules,
    drift: DriftingStep,
    seed: int,
    time: int,
    most_work: int,
) -> int:
    """Go on with a step for about so many ticks, and return whether it is finished or has failed."""
    area = geometry.height * geometry.width
    keys = stream(seed, time, PLACE_PHASE), stream(seed, time, DRAW_PHASE)
    progress = drift.progress
    work = 0.0
    while progress[_SLICE] < drift.slices:
        if work > most_work:
            return UNFINISHED
        _note_densities(drift, area)
        middle = time + (progress[_SLICE] + 0.5) / drift.slices
        if not refill(rules.layout, drift.program, drift.memory, drift.densities, middle, drift.values):
            return OUT_OF_RANGE
        mark_stretches(rules, drift.values, drift.memory[CLOCK])
        whole_slice = drift.memory[CLOCK] * area / drift.slices
        left = whole_slice * (1 - progress[_DONE])
        passed = _tick_for(min(left, _TICKS_PER_REFILL), cells, keys, geometry, rules, drift)
        if passed < left:
            progress[_DONE] += passed / whole_slice
        else:
            progress[_SLICE] += 1
            progress[_DONE] = 0
        work += passed + len(drift.values) * len(drift.program.operations) / 16
    progress[:] = 0
    return FINISHED
