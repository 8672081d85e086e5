"""Which runs a sweep is made of. A run is known by its index; replicates of a point are neighbours."""

import hashlib
import json
import math
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from tui_ppca import values
from tui_ppca.analysis import measures
from tui_ppca.engine import splitmix
from tui_ppca.errors import InputError, plain, whole
from tui_ppca.experiments.sweeps.axes import MOST_RUNS, Axis, check_count, points_of, read_axes, read_points
from tui_ppca.files.saves import Save
from tui_ppca.models import MODELS
from tui_ppca.models.lattice import Size
from tui_ppca.models.parameters import Choice, Number, Params, show
from tui_ppca.models.reactions.model import ReactionModel
from tui_ppca.runs.run import Run
from tui_ppca.runs.snapshot import DEFAULT_SIZE, check_seed, check_size

MOST_STEPS = 10_000_000
# The columns of each species.
MEAN, SPREAD, EXTINCTION = STATISTICS = ("", "_std", "_extinct")


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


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
    measures: tuple[str, ...] = ()
    # Whether the axes are the columns of a table of points, and not the sides of a grid.
    listed: bool = False

    @property
    def shape(self) -> tuple[int, ...]:
        return (*(len(axis.values) for axis in self.axes[: 1 if self.listed else None]), self.replicates)

    @property
    def count(self) -> int:
        return math.prod(self.shape)

    @property
    def title(self) -> str:
        return "{}, {}×{} cells, steps {:,} to {:,}".format(
            plain(self.target.model.name), *self.size, self.burn_in, self.steps
        )

    def places(self, index: Any) -> list[Any]:
        """The position on each axis, of one run or of an array of them."""
        point, places = index // self.replicates, []
        if self.listed:
            return [point] * len(self.axes)
        for axis in reversed(self.axes):
            point, place = divmod(point, len(axis.values))
            places.append(place)
        return places[::-1]

    def values(self, index: int) -> dict[str, Any]:
        return {axis.key: axis.values[at] for axis, at in zip(self.axes, self.places(index), strict=True)}

    def name(self, index: int, digits: int = 12) -> str:
        return " ".join(f"{key}={show(value, digits)}" for key, value in self.values(index).items())

    def params_at(self, values: Mapping[str, Any]) -> Params:
        return self.target.model.parameters.resolve({**self.fixed, **values}, self.target.params)

    def params(self, index: int) -> Params:
        return self.params_at(self.values(index))

    def objection(self, index: int) -> str:
        """Why a run is impossible, if it is."""
        try:
            self.params(index)
        except InputError as error:
            return str(error)
        return ""

    def seed_of(self, index: int) -> int:
        """Short enough for a spreadsheet to keep every digit."""
        with np.errstate(over="ignore"):
            return int(splitmix.stream(self.seed, index, splitmix.SWEEP_PHASE)) >> 16

    def open(self, index: int) -> Run:
        return self.target.open(self.size, self.seed_of(index), {**self.fixed, **self.values(index)})

    @cached_property
    def _survey(self) -> tuple[bytes, tuple[str, ...], int]:
        possible, fullest = bytearray(), 0
        species: tuple[str, ...] = ()
        for index in range(0, self.count, self.replicates):
            try:
                here = self.target.model.lattice.species(self.params(index))
            except InputError:
                here = ()
            possible += bytes([bool(here)]) * self.replicates
            if len(here) > len(species):
                species, fullest = here, index
        if not species:
            raise InputError(f"no point of this sweep is possible; at {self.name(0)}, {self.objection(0)}")
        return bytes(possible), species, fullest

    @property
    def possible(self) -> Any:
        """For each run, whether its parameters go together."""
        return np.frombuffer(self._survey[0], bool)

    @property
    def species(self) -> tuple[str, ...]:
        return self._survey[1]

    @property
    def fullest_params(self) -> Params:
        """Those of a point that has all the species."""
        return self.params(self._survey[2])

    @cached_property
    def findings(self) -> list[str]:
        """The columns that a run fills in."""
        statistics = [name + suffix for name in self.species for suffix in STATISTICS]
        return [*statistics, "period", *measures.columns(self.measures, self.species)]

    @property
    def columns(self) -> list[str]:
        return [*(axis.key for axis in self.axes), "replicate", "seed", *self.findings]

    def identity(self) -> dict[str, Any]:
        """All that the results depend on. What 0.1.0 did not record is None where it would have been."""
        model, snapshot = self.target.model, self.target.snapshot
        of_the_papers = model in MODELS.values()
        varied = [[axis.key, axis.values] for axis in self.axes]
        return {
            "model": model.name,
            "rules": _digest(model.text.encode())
            if isinstance(model, ReactionModel) and not of_the_papers
            else None,
            "varied values": None if self.listed else varied,
            "points": _digest(json.dumps(varied).encode()) if self.listed else None,
            "parameters": self.params(int(self.possible.argmax())),
            # Setting a, or else b, can give the same first point and different ones after it.
            "last parameters": self.params(self.count - 1 - int(self.possible[::-1].argmax())),
            "start": snapshot
            and [snapshot.time, *(_digest(each.tobytes()) for each in snapshot.layers.values())],
            "size": self.size,
            "steps": self.steps,
            "burn-in": self.burn_in,
            "replicates": self.replicates,
            "seed": self.seed,
            "measures": self.measures or None,
        }


def _shaped(save: Save, fixed: Mapping[str, object]) -> Save:
    """With the arrays that were set, so that their entries can vary. The rest is checked point by point."""
    arrays = {}
    for key, value in fixed.items():
        parameter = save.model.parameters.find(str(key).partition(".")[0], save.params)
        if isinstance(parameter, Number | Choice):
            parameter.check(value)
        else:
            arrays[key] = value
    return save.with_changes(arrays) if arrays else save


def _repeated(names: list[str]) -> str | None:
    return next((name for place, name in enumerate(names) if name in names[:place]), None)


def plan_sweep(
    save: Save,
    ranges: Sequence[tuple[str, Any]],
    steps: int,
    *,
    points: Any = None,
    size: object = None,
    seed: object = None,
    burn_in: int | None = None,
    replicates: int = 1,
    fixed: Mapping[str, object] | None = None,
    measure: Iterable[str] = (),
) -> Sweep:
    """A checked sweep. `points` is a file or a table of columns. What is quick to refuse comes first."""
    if bool(ranges) == (points is not None):
        raise InputError("give either the parameters to vary or a table of points")
    steps, replicates = whole("steps", steps, 1, MOST_STEPS), whole("replicates", replicates, 1, MOST_RUNS)
    burn_in = steps // 2 if burn_in is None else whole("the burn-in", burn_in, 0, steps - 1)
    shaped, seed = _shaped(save, fixed := dict(fixed or {})), check_seed(save.seed if seed is None else seed)
    size = (save.size or DEFAULT_SIZE) if size is None else size
    size = check_size(size, save.model.lattice.bytes_per_cell(shaped.params))
    names = measures.read_measures(measure, save.model, over_time=True)
    given = [
        save.model.parameters.find(key, shaped.params).key for key in (*(key for key, _ in ranges), *fixed)
    ]
    if key := _repeated(given):
        raise InputError(f"{key} is given twice; vary it once or set it once")
    if ranges:
        axes = read_axes(ranges, shaped, replicates)
    else:
        is_file = isinstance(points, str | os.PathLike)
        axes = read_points(values.path(points), shaped) if is_file else points_of(points, shaped)
        if key := _repeated([*given, *(axis.key for axis in axes)]):
            raise InputError(f"{key} is given twice; list it once or set it once")
    sweep = Sweep(save, axes, size, steps, burn_in, seed, replicates, fixed, names, not ranges)
    check_count(sweep.count)
    if name := _repeated(sweep.columns):
        raise InputError(f"two columns of the table would be named {name}; rename the species or parameter")
    if save.snapshot and size != save.snapshot.size:
        # The save says why not.
        save.open(size)
    return sweep
