"""A parameter that moves by itself, along straight lines between given values.

Checking new parameters takes longer than a step does. So a lattice makes many steps under its ramps at once,
from a schedule, which gives each moving parameter a value for each step.
"""

import contextlib
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, Protocol

import numpy as np

from tui_ppca.engine.base import Array, Engine
from tui_ppca.errors import InputError, quoted
from tui_ppca.models.model import Model
from tui_ppca.models.parameters import Number, Params, Whole, with_entry
from tui_ppca.numerals import readable

MOST_VALUES = 1000
# A rule may be invalid between two valid values, so this many steps are tried before a ramp begins.
_TRIALS = 32
# A ramp of whole numbers with more jumps than this is taken for a slope.
_MOST_STAIRS = 300


class Steerable(Protocol):
    """What a ramp needs of the lattice or the theory that it moves."""

    model: Model
    params: Params
    time: int
    ramps: tuple["Ramp", ...]

    def start_ramp(self, ramp: "Ramp") -> None:
        """Let the ramp move its parameter from now on."""


@dataclass(frozen=True)
class Ramp:
    """An edit that takes a parameter through `values`, evenly spaced over the `steps` after `start`.

    The value at a time is the one used for the step that begins then. Values that are `int` stay whole.
    """

    key: str
    values: tuple[float, ...]
    start: int
    steps: int

    @classmethod
    def checked(cls, stepper: Steerable, key: str, values: Sequence[object], steps: int) -> "Ramp":
        """Return a ramp that starts now, or refuse one that the model could not follow."""
        ramp = cls.for_model(stepper.model, stepper.params, key, values, stepper.time, steps)
        lattice = stepper.model.lattice
        others = [other for other in stepper.ramps if other.key != ramp.key]
        spread = np.linspace(ramp.start, ramp.end, _TRIALS).astype(np.int64).tolist()
        for time in sorted({*spread, *ramp.turning_times()}):
            try:
                params = stepper.model.parameters.resolve(
                    ramped_values([*others, ramp], time), stepper.params
                )
            except InputError as error:
                name = stepper.model.parameters.name_of(ramp.key, stepper.params)
                value = ramp.value_at(time)
                raise InputError(f"the ramp cannot take {name} to {readable(value, 6)}: {error}") from None
            if lattice.species(params) != lattice.species(stepper.params):
                raise InputError(
                    f"a ramp cannot change the number of species; set {ramp.key} instead, as --set does"
                )
        return ramp

    @classmethod
    def for_model(
        cls, model: Model, params: Params, key: str, values: Sequence[object], start: int, steps: int
    ) -> "Ramp":
        """Return a ramp whose key is a number of the model's, and whose values are in its range."""
        parameter = model.parameters.find(key, params)
        if not isinstance(parameter, Number):
            raise InputError(f"a ramp moves one number, but {parameter.name} is {parameter.valid}")
        if parameter.at_start:
            raise InputError(f"{parameter.name} only shapes the start, so a ramp of it would change nothing")
        if not 2 <= len(values) <= MOST_VALUES:
            raise InputError(f"a ramp needs from 2 to {MOST_VALUES:,} values, as in {parameter.name}=FROM:TO")
        if steps < len(values) - 1:
            raise InputError(
                f"a ramp through {len(values)} values needs at least {len(values) - 1} steps, not {steps}"
            )
        kind = int if isinstance(parameter, Whole) else float
        return cls(parameter.key, tuple(kind(parameter.check(value)) for value in values), start, steps)

    @property
    def end(self) -> int:
        return self.start + self.steps

    @property
    def is_whole(self) -> bool:
        return isinstance(self.values[0], int)

    @property
    def corners(self) -> Array:
        """The time of each given value, which may fall between two steps."""
        return self.start + np.linspace(0, self.steps, len(self.values))

    @property
    def label(self) -> str:
        return f"ramp {self.key}"

    def values_at(self, times: Array) -> Array:
        """Return the value at each time. The first value holds before the ramp, and the last after it."""
        corners = np.linspace(0, self.steps, len(self.values))
        values = np.interp(times - self.start, corners, self.values)
        # Rounding must not carry a value past the end of its range.
        values = np.minimum(np.maximum(values, min(self.values)), max(self.values))
        if self.is_whole:
            return np.asarray(np.rint(values), np.int64)
        return np.asarray(values)

    def value_at(self, time: int) -> Any:
        """Return the value at one time, as a plain number."""
        return self.values_at(np.array([time])).item()

    def turning_times(self) -> list[int]:
        """Return the steps between which the value follows straight lines, as far as it has few enough."""
        turns = [self.corners]
        if self.is_whole and np.abs(np.diff(self.values)).sum() <= _MOST_STAIRS:
            for corners, values in zip(pairwise(self.corners), pairwise(self.values), strict=True):
                first, last = values
                halves = np.arange(min(values), max(values)) + 0.5
                turns.append(np.interp((halves - first) / (last - first or 1), (0, 1), corners))
        times = np.concatenate(turns)
        around = [np.floor(times), np.ceil(times)]
        if self.is_whole:
            around += [np.ceil(times) - 1, np.floor(times) + 1]
        return sorted({int(time) for time in np.concatenate(around).clip(self.start, self.end)})

    def is_ended_by(self, keys: Iterable[str]) -> bool:
        """Return whether setting these keys by hand sets this parameter, or the array that it is in."""
        return any(key in (self.key, self.key.partition(".")[0]) for key in keys)

    def __call__(self, stepper: Steerable) -> None:
        stepper.start_ramp(self)


def ramped_values(ramps: Iterable[Ramp], time: int) -> dict[str, Any]:
    """Return the value that each ramp gives its parameter at a time."""
    return {ramp.key: ramp.value_at(time) for ramp in ramps}


def extremes_ahead(stepper: Steerable) -> Iterator[Params]:
    """Yield the parameters at the times when each ramp has its lowest and its highest value still to come."""
    for ramp in stepper.ramps:
        times = np.rint(ramp.corners[ramp.corners > stepper.time]).astype(np.int64)
        by_value = times[np.argsort(ramp.values_at(times))].tolist()
        for time in {*by_value[:1], *by_value[-1:]}:
            with contextlib.suppress(InputError):  # The run stops before it gets there.
                yield stepper.model.parameters.resolve(ramped_values(stepper.ramps, time), stepper.params)


def value_of(params: Params, key: str) -> Any:
    """Return a parameter's value, or that of one entry of an array, such as `matrix.0.1`."""
    name, *indices = key.split(".")
    value = params[name]
    for index in indices:
        value = value[int(index)]
    return value


def read_ramp(text: str, stepper: Steerable, steps: int) -> Ramp:
    """Return the checked ramp that is typed as KEY=FROM:TO[:THEN]..."""
    key, equals, values = text.partition("=")
    if not equals or ":" not in values:
        raise InputError(f"a ramp needs KEY=FROM:TO, such as c=0.1:0.3 or c=0.1:0.3:0.1, not {quoted(text)}")
    return Ramp.checked(stepper, key, [value.strip() for value in values.split(":")], steps)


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
