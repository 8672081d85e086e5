"""Many steps of a lattice under ramps at once, since checking new parameters takes longer than a step.

A schedule gives each moving parameter a value for each step.
"""

from collections.abc import Sequence

import numpy as np

from tui_ppca.engine.base import Array, Engine
from tui_ppca.models.model import Model
from tui_ppca.models.parameters import Params, with_entry
from tui_ppca.runs.ramps import Ramp

Schedule = dict[str, Array]


def schedule_of(ramps: Sequence[Ramp], model: Model, params: Params, times: Array) -> Schedule | None:
    """Return the schedule that the ramps give at these times, or None if each value must be set in turn."""
    schedule: Schedule = {}
    for ramp in ramps:
        columns = model.parameters.follow(params, ramp.key, ramp.values_at(times))
        if columns is None:
            return None
        # Two ramps may pull at parameters that are tied.
        if columns.keys() & schedule.keys():
            return None
        schedule |= columns
    return schedule


def params_at(schedule: Schedule, params: Params, step: int) -> Params:
    """Return the parameters of one step of a schedule."""
    result = dict(params)
    for key, values in schedule.items():
        name, *indices = key.split(".")
        if indices:
            result[name] = with_entry(result[name], list(map(int, indices)), float(values[step]))
        else:
            result[name] = type(params[name])(values[step])
    return result


def advance_on_schedule(
    schedule: Schedule, engine: Engine, model: Model, params: Params, seed: int, time: int, threads: int
) -> Array:
    """Make the steps of a schedule, and return their populations as `Engine.advance` does."""
    steps = len(next(iter(schedule.values())))
    settings = model.scheduled(params, schedule)
    if settings is not None:
        return engine.advance(settings, seed, time, steps, threads)
    rows = []
    for step in range(steps):
        settings = model.settings(params_at(schedule, params, step))
        rows.append(engine.advance(settings, seed, time + step, 1, threads))
        if not len(rows[-1]):
            break
    return np.concatenate(rows)
