"""Which runs a sweep is made of. A run is known by its index; replicates of a point are neighbours."""

import hashlib
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from tui_ppca.engine import splitmix
from tui_ppca.errors import InputError, quoted, whole
from tui_ppca.files.saves import Save
from tui_ppca.models.model import Size
from tui_ppca.models.parameters import Choice, Number, Params, Whole
from tui_ppca.runs.run import Run

MOST_RUNS = 1_000_000
MOST_STEPS = 10_000_000


@dataclass(frozen=True)
class Axis:
    key: str
    values: tuple[Any, ...]

    @property
    def numeric(self) -> bool:
        return not isinstance(self.values[0], str)


def _spaced(parameter: Number, text: str) -> list[float]:
    parts = text.split(":")
    if len(parts) != 3:
        raise InputError(f"a range is FROM:TO:COUNT, such as {parameter.key}=0:1:11, not {quoted(text)}")
    low, high = parameter.check(parts[0]), parameter.check(parts[1])
    count = Whole(f"the count for {parameter.key}", "", 1, "", 1, MOST_RUNS).check(parts[2])
    if low > high or (low == high) != (count == 1):
        fault = "reversed" if low > high else "empty" if low == high else "a single value"
        raise InputError(
            f"the range {quoted(text)} is {fault}; FROM must be below TO, with a COUNT of 2 or more"
        )
    return [float(f"{value:.12g}") for value in np.linspace(low, high, count).tolist()]


def read_axis(text: str, save: Save) -> Axis:
    """From KEY=FROM:TO:COUNT or KEY=V1,V2."""
    key, equals, given = text.partition("=")
    if not equals:
        raise InputError(f"say what to vary as KEY=FROM:TO:COUNT or KEY=V1,V2, not {quoted(text)}")
    parameter = save.model.parameter(key, save.params)
    if not isinstance(parameter, Number | Choice):
        raise InputError(
            f"{parameter.key} is an array; vary a number or a choice, such as the entry matrix.0.1"
        )
    if not given.strip():
        raise InputError(f"the range for {parameter.key} is empty; give FROM:TO:COUNT or V1,V2")
    raw = _spaced(parameter, given) if ":" in given and isinstance(parameter, Number) else given.split(",")
    values = tuple(map(parameter.check, raw))
    if len(set(values)) < len(values):
        raise InputError(f"the values for {parameter.key} must all differ; use replicates to repeat a point")
    return Axis(parameter.key, values)


@dataclass(frozen=True)
class Sweep:
    target: Save
    axes: tuple[Axis, ...]
    size: Size
    steps: int
    burn_in: int
    seed: int
    replicates: int = 1
    # Set together with the varied values, as `ppca run --set` would.
    fixed: Mapping[str, object] = field(default_factory=dict)

    def check(self) -> None:
        whole("steps", self.steps, 1, MOST_STEPS)
        whole("the burn-in", self.burn_in, 0, self.steps - 1)
        whole("replicates", self.replicates, 1, MOST_RUNS)
        keys = [*(axis.key for axis in self.axes), *(key.strip().lower() for key in self.fixed)]
        if len(set(keys)) < len(keys):
            raise InputError(f"{max(keys, key=keys.count)} is given twice; vary it once or set it once")
        if self.count > MOST_RUNS:
            raise InputError(f"that is {self.count:,} runs, and the limit is {MOST_RUNS:,}; use fewer values")
        if clash := set(self.species) & set(keys):
            raise InputError(
                f"a species and a varied parameter are both named {min(clash)}; rename the species"
            )

    @property
    def shape(self) -> tuple[int, ...]:
        return (*(len(axis.values) for axis in self.axes), self.replicates)

    @property
    def count(self) -> int:
        return math.prod(self.shape)

    def place(self, index: int) -> list[int]:
        """Its position on each axis, then its replicate."""
        places = []
        for length in reversed(self.shape):
            index, place = divmod(index, length)
            places.append(place)
        return places[::-1]

    def values(self, index: int) -> dict[str, Any]:
        return {
            axis.key: axis.values[place] for axis, place in zip(self.axes, self.place(index), strict=False)
        }

    def params(self, index: int) -> Params:
        return self.target.model.resolve({**self.fixed, **self.values(index)}, self.target.params)

    def seed_of(self, index: int) -> int:
        """Short enough for a spreadsheet to keep every digit."""
        with np.errstate(over="ignore"):
            return int(splitmix.stream(self.seed, index, splitmix.SWEEP_PHASE)) >> 16

    def open(self, index: int) -> Run:
        return self.target.open(self.size, self.seed_of(index), {**self.fixed, **self.values(index)})

    @cached_property
    def _survey(self) -> tuple[bytes, tuple[str, ...]]:
        possible, complaint = bytearray(), None
        species: tuple[str, ...] = ()
        for index in range(0, self.count, self.replicates):
            try:
                species = max(species, self.target.model.species(self.params(index)), key=len)
                possible += b"\1" * self.replicates
            except InputError as error:
                possible += bytes(self.replicates)
                complaint = error
        if not species:
            raise InputError(f"no point of this sweep is possible: {complaint}")
        return bytes(possible), species

    @property
    def possible(self) -> Any:
        """For each run, whether its parameters go together."""
        return np.frombuffer(self._survey[0], bool)

    @property
    def species(self) -> tuple[str, ...]:
        return self._survey[1]

    def identity(self) -> dict[str, Any]:
        """All that the results depend on."""
        state = self.target.state
        start = state and [
            state.time,
            *(hashlib.sha256(each.tobytes()).hexdigest() for each in state.layers.values()),
        ]
        return {
            "model": self.target.model.name,
            "varied values": [[axis.key, axis.values] for axis in self.axes],
            "parameters": self.params(int(self.possible.argmax())),
            "start": start,
            "size": self.size,
            "steps": self.steps,
            "burn-in": self.burn_in,
            "replicates": self.replicates,
            "seed": self.seed,
        }
