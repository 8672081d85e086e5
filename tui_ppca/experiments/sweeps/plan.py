"""Which runs a sweep is made of. A run is known by its index, and the replicates of a point are neighbours.

Planning looks at a few points only, so that a sweep of any size starts at once. Whether the parameters of
a point go together is found out when its turn comes.
"""

import math
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from tui_ppca import values
from tui_ppca.analysis import measures
from tui_ppca.engine import splitmix
from tui_ppca.engine.base import Array
from tui_ppca.errors import InputError, plain, whole
from tui_ppca.experiments.sweeps.axes import (
    MOST_RUNS,
    Axis,
    Range,
    Variable,
    as_size,
    check_count,
    find_variable,
    read_axes,
    unused_start,
)
from tui_ppca.files.column_names import ParameterName, SpeciesName, distinct_names
from tui_ppca.files.saves import Save
from tui_ppca.models.lattice import DEFAULT_SIZE, Size
from tui_ppca.models.maps.rasters import check_sizes
from tui_ppca.models.parameters import Number, Params, show
from tui_ppca.runs.run import Run
from tui_ppca.runs.snapshot import Snapshot, check_seed, check_size, size_of

MOST_STEPS = 10_000_000
# Work on all the runs takes so many at a time, which keeps the memory level.
BLOCK_RUNS = 16_384
# The suffixes of each species' columns.
MEAN = ""
SPREAD = measures.SPREAD
EXTINCTION = measures.EXTINCTION
SAMPLED_POINTS = 32
# Only a choice or a small whole number can change which species there are.
_MOST_KINDS = 16


def size_in_words(size: Size) -> str:
    return "{}×{}".format(*size)


def _even_sample(indices: Array) -> list[int]:
    """Return some of the indices, evenly spread and with both ends, or all if there are few."""
    places = np.linspace(0, len(indices) - 1, min(len(indices), SAMPLED_POINTS)).round().astype(int)
    return list(indices[places].tolist())


@dataclass(frozen=True)
class Sweep:
    """A checked plan for many runs of one target."""

    target: Save
    axes: tuple[Axis, ...]
    # The largest, if the size varies.
    size: Size
    steps: int
    burn_in: int
    seed: int
    replicates: int = 1
    # These are set together with the varied values, as `ppca run --set` would set them.
    fixed: Mapping[str, object] = field(default_factory=dict)
    measures: tuple[str, ...] = ()
    # Whether the axes are the columns of a table of points, and not the sides of a grid.
    listed: bool = False
    # What every run starts from, centred on its lattice, instead of a random start.
    cells: Array | None = field(default=None, compare=False)
    # The rising numbers of replicates that the sweep had before it was given more.
    earlier_replicates: tuple[int, ...] = ()

    @property
    def count(self) -> int:
        """The number of runs."""
        sides = self.axes[:1] if self.listed else self.axes
        return self.replicates * math.prod(len(axis.values) for axis in sides)

    @cached_property
    def size_axis(self) -> Axis | None:
        return next((axis for axis in self.axes if axis.is_size), None)

    @cached_property
    def sizes(self) -> list[Size]:
        """The sizes of the runs' lattices, by rising area."""
        if self.size_axis is None:
            return [self.size]
        return sorted(map(as_size, dict.fromkeys(self.size_axis.values)), key=math.prod)

    @property
    def lattices_in_words(self) -> str:
        ends = dict.fromkeys((self.sizes[0], self.sizes[-1]))
        return f"{' to '.join(map(size_in_words, ends))} cells"

    @property
    def title(self) -> str:
        name = plain(self.target.model.name)
        return f"{name}, {self.lattices_in_words}, steps {self.burn_in:,} to {self.steps:,}"

    @property
    def first_step(self) -> int:
        """The time at which every run starts."""
        return self.target.snapshot.time if self.target.snapshot else 0

    def blocks(self, within: range | None = None) -> Iterator[range]:
        """Yield the indices of all the runs, or of those within a range, a block at a time."""
        indices = within or range(self.count)
        for start in range(0, len(indices), BLOCK_RUNS):
            yield indices[start : start + BLOCK_RUNS]

    def places(self, index: Any) -> list[Any]:
        """Return the position on each axis of one run, or of each in an array of runs."""
        point = index // self.replicates
        if self.listed:
            return [point] * len(self.axes)
        places = []
        for axis in reversed(self.axes):
            point, place = divmod(point, len(axis.values))
            places.append(place)
        return places[::-1]

    def values(self, index: int) -> dict[str, Any]:
        """Return the varied values of a run."""
        return {axis.key: axis.values[at] for axis, at in zip(self.axes, self.places(index), strict=True)}

    @cached_property
    def parameter_names(self) -> dict[str, str]:
        """What the user sees each varied parameter called, by its key."""
        params = _with_arrays(self.target, self.fixed).params
        return {axis.key: self.target.model.parameters.name_of(axis.key, params) for axis in self.axes}

    def name(self, index: int, digits: int = 12) -> str:
        """Return the varied values of a run as they would be typed."""
        names = self.parameter_names
        return " ".join(f"{names[key]}={show(value, digits)}" for key, value in self.values(index).items())

    def size_at(self, varied: Mapping[str, Any]) -> Size:
        """Return the lattice's size at some varied values."""
        return as_size(varied[self.size_axis.key]) if self.size_axis else self.size

    def changes_at(self, varied: Mapping[str, Any]) -> dict[str, Any]:
        """Return the parameters that are set at some varied values. The size is not among them."""
        changes = {**self.fixed, **varied}
        if self.size_axis:
            del changes[self.size_axis.key]
        return changes

    def params_at(self, varied: Mapping[str, Any]) -> Params:
        """Return all the parameters, checked, at some varied values."""
        model = self.target.model.sized(self.size_at(varied))
        return model.parameters.resolve(self.changes_at(varied), self.target.params)

    def params(self, index: int) -> Params:
        return self.params_at(self.values(index))

    def objection(self, index: int) -> str:
        """Return why a run's parameters do not go together, or nothing if they do."""
        try:
            self.params(index)
        except InputError as error:
            return str(error)
        return ""

    def possible_among(self, indices: Iterable[int]) -> Iterator[int]:
        """Yield those of these runs whose parameters go together."""
        return (index for index in indices if not self.objection(index))

    def seeds(self, indices: Any) -> Array:
        """Return the seed of one run, or of each in an array of runs.

        A seed follows from the sweep's seed and the run's number. When a sweep of P points goes from a
        replicates to b, replicate r of point p gets the number P·a + p·(b − a) + (r − a). At first a is 0.
        So further replicates leave the earlier runs as they were.
        """
        numbers = indices
        if self.earlier_replicates:
            points, replicates = np.divmod(indices, self.replicates)
            counts = np.array([0, *self.earlier_replicates, self.replicates])
            stages = np.searchsorted(counts, replicates, "right")
            before = counts[stages - 1]
            added = counts[stages] - before
            numbers = self.count // self.replicates * before + points * added + replicates - before
        return splitmix.run_seeds(self.seed, numbers).astype(np.int64)

    def seed_of(self, index: int) -> int:
        return int(self.seeds(index))

    def open_at(self, varied: Mapping[str, Any], seed: int) -> Run:
        """Return a run at its start, at some varied values."""
        return self.target.open(self.size_at(varied), seed, self.changes_at(varied), self.cells)

    def open(self, index: int) -> Run:
        """Return one of the sweep's runs at its start."""
        return self.open_at(self.values(index), self.seed_of(index))

    def within_limits(self) -> Array:
        """Return, for each listed point, whether each of its numbers is within its parameter's limits."""
        within = np.ones(self.count // self.replicates, bool)
        if not self.listed:
            return within
        for axis in self.axes:
            if axis.is_size:
                continue
            parameter = self.target.model.parameters.find(
                axis.key, _with_arrays(self.target, self.fixed).params
            )
            if isinstance(parameter, Number):
                numbers = np.array(axis.values)
                within &= (parameter.low <= numbers) & (numbers <= parameter.high)
        return within

    @cached_property
    def sample(self) -> list[int]:
        """Some possible runs in order, spread over the sweep and over every value that may add a species."""
        points = np.arange(0, self.count, self.replicates)
        candidates = set(_even_sample(points))
        for number, axis in enumerate(self.axes):
            if isinstance(axis.values[0], float) or len(set(axis.values)) > _MOST_KINDS:
                continue
            value_at_point = np.array(axis.values)[self.places(points)[number]]
            for value in set(axis.values):
                candidates.update(_even_sample(points[value_at_point == value]))
        found = list(self.possible_among(sorted(candidates)))
        if found:
            return found
        for index in self.possible_among(points.tolist()):
            return [index]
        if not self.axes:
            raise InputError(self.objection(0))
        raise InputError(f"no point of this sweep is possible; at {self.name(0)}, {self.objection(0)}")

    def caution(self) -> str:
        """Return the model's first caution about a sampled point, with that point, or nothing."""
        for index in self.sample:
            model = self.target.model.sized(self.size_at(self.values(index)))
            words = model.about.caution(self.params(index))
            if words:
                return f"At {self.name(index)}: {words}" if self.axes else words
        return ""

    @cached_property
    def fullest_params(self) -> Params:
        """The parameters of a point that has all the species."""
        species_with = self.target.model.lattice.species
        return max(map(self.params, self.sample), key=lambda params: len(species_with(params)))

    @cached_property
    def species(self) -> tuple[str, ...]:
        return self.target.model.lattice.species(self.fullest_params)

    @cached_property
    def _wanted_names(self) -> list[str]:
        """What the columns are called, unless two would be called alike."""
        names: list[str] = [ParameterName(axis.key) for axis in self.axes]
        names += ["replicate", "seed"]
        for species in self.species:
            names += [SpeciesName(species), species + SPREAD, species + EXTINCTION]
        measured = measures.columns(self.measures, self.target.model, self.species, over_time=True)
        return [*names, "period", *measured, "settled", "fate"]

    @cached_property
    def columns(self) -> list[str]:
        """The headings of the table."""
        return distinct_names(self._wanted_names)

    @cached_property
    def findings(self) -> list[str]:
        """The columns after `seed`, which a run fills in. The last two are `settled` and `fate`."""
        return self.columns[self.columns.index(self.heading_of("seed")) + 1 :]

    def is_share(self, heading: str) -> bool:
        """Return whether a column holds a share of the cells: a mean density, or its standard deviation."""
        spreads = [self.heading_of(name + SPREAD) for name in self.species]
        return self.target.model.lattice.counts_cells and heading in (*self.species, *spreads)

    def heading_for(self, species: str, suffix: str) -> str:
        """Return the heading of a species' column with this suffix."""
        return species if suffix == MEAN else self.heading_of(species + suffix)

    def heading_of(self, name: str) -> str:
        """Return the heading of a column that we name, such as `period`, which a user's name may displace."""
        for wanted, heading in zip(self._wanted_names, self.columns, strict=True):
            if wanted == name and not isinstance(wanted, SpeciesName | ParameterName):
                return heading
        raise KeyError(name)


def _with_arrays(save: Save, fixed: Mapping[str, object]) -> Save:
    """Return the save with the arrays that were set, so that their entries can vary.

    Other values are only checked by themselves, since they need only suit the varied ones.
    """
    arrays = {}
    for key, value in fixed.items():
        parameter = save.model.parameters.find(str(key).partition(".")[0], save.params)
        if isinstance(parameter, Variable):
            parameter.check(value)
        else:
            arrays[key] = value
    return save.with_changes(arrays) if arrays else save


def _first_repeat(names: list[str]) -> str | None:
    for place, name in enumerate(names):
        if name in names[:place]:
            return name
    return None


def _grid_axes(
    ranges: Sequence[Range], save: Save, fixed_keys: list[str], replicates: int
) -> tuple[Axis, ...]:
    varied_keys = [find_variable(key, save, with_size=True).key for key, _ in ranges]
    repeated = _first_repeat([*varied_keys, *fixed_keys])
    if repeated:
        name = save.model.parameters.name_of(repeated, save.params)
        raise InputError(f"{name} is given twice; vary it once or set it once")
    return read_axes(ranges, save, replicates, with_size=True)


def _listed_axes(points: Any, save: Save, fixed_keys: list[str]) -> tuple[Axis, ...]:
    from tui_ppca.experiments.sweeps.points import points_of, read_points

    if isinstance(points, str | os.PathLike):
        axes = read_points(values.path(points), save)
    else:
        axes = points_of(points, save)
    repeated = _first_repeat([*fixed_keys, *(axis.key for axis in axes)])
    if repeated:
        raise InputError(f"{repeated} is given twice; list it once or set it once")
    return axes


def _shapes_added_species(sweep: Sweep, saved: Snapshot, axis: Axis) -> bool:
    """Return whether an axis changes how species that the sweep adds to a save's cells are scattered."""
    starts = []
    for value in (min(axis.values), max(axis.values)):
        params = {**sweep.fullest_params, axis.key: value}
        arrays = sweep.target.model.lattice.adapt(saved.arrays, saved.params, params, sweep.seed, saved.time)
        starts.append((arrays or saved.arrays)["cells"])
    return not np.array_equal(starts[0], starts[1])


def _check_saved_start(sweep: Sweep, saved: Snapshot) -> None:
    """Refuse what a sweep from a save's cells cannot do: have another size, or vary the random start."""
    if sweep.size_axis:
        raise InputError(
            f"this save's lattice is {size_in_words(saved.size)}, so its size cannot vary; "
            "give a model or a preset instead of the save"
        )
    if sweep.size != saved.size:
        # Opening the save at another size raises the error that says why not.
        sweep.target.open(sweep.size)
    start_keys = {parameter.key for parameter in sweep.target.model.parameters if parameter.at_start}
    for axis in sweep.axes:
        if axis.key in start_keys and not _shapes_added_species(sweep, saved, axis):
            raise unused_start(axis.key)


def _check_given_start(sweep: Sweep, cells: Array) -> None:
    """Refuse cells that do not suit the model or one of the sizes, and any axis of the random start."""
    start_keys = {parameter.key for parameter in sweep.target.model.parameters if parameter.at_start}
    for axis in sweep.axes:
        if axis.key in start_keys:
            raise InputError(
                f"{axis.key} only shapes a random start, and the runs start from the given cells, so "
                "varying it would change nothing"
            )
    sweep.target.model.lattice.check_cells(cells, sweep.fullest_params)
    for size in sweep.sizes:
        if any(side < needed for side, needed in zip(size, size_of(cells), strict=True)):
            # Opening a run at this size raises the error that says why it is too small.
            sweep.target.open(size, cells=cells)


def _largest_size(axes: Sequence[Axis], size: object, default: Size) -> object:
    """Return the size of the largest lattice, which has yet to be checked."""
    for axis in axes:
        if axis.is_size and size is not None:
            raise InputError("the size is given twice; vary it or set it")
        if axis.is_size:
            return max(map(as_size, set(axis.values)), key=lambda sides: (math.prod(sides), sides))
    return default if size is None else size


def _check_raster_size(sweep: Sweep) -> None:
    """Refuse any size but that of the model's rasters, if it has some."""
    model = sweep.target.model
    if model.own_size and sweep.size_axis:
        size = size_in_words(model.own_size)
        raise InputError(f"the lattice has the size of its rasters, {size}, so its size cannot vary")
    check_sizes(model.rasters, sweep.size)


def plan_sweep(
    save: Save,
    ranges: Sequence[Range],
    steps: int,
    *,
    points: Any = None,
    size: object = None,
    seed: object = None,
    burn_in: int | None = None,
    replicates: int = 1,
    fixed: Mapping[str, object] | None = None,
    measure: Iterable[str] = (),
    cells: Array | None = None,
    earlier_replicates: Iterable[int] = (),
) -> Sweep:
    """Return a checked sweep over a grid of `ranges`, or over `points`: a file or a table of columns.

    With neither, it has one point. What is quick to refuse is checked first.
    """
    if ranges and points is not None:
        raise InputError("give either the parameters to vary or a table of points")
    steps = whole("steps", steps, 1, MOST_STEPS)
    replicates = whole("replicates", replicates, 1, MOST_RUNS)
    if burn_in is None:
        burn_in = steps // 2
    burn_in = whole("the burn-in", burn_in, 0, steps - 1)
    fixed = dict(fixed or {})
    default_size = save.size or DEFAULT_SIZE
    # Workers need only the saved moment.
    target = replace(save, record=None, attachments=())
    if cells is not None:
        target = replace(target.with_changes(save.model.lattice.implied_by(cells)), snapshot=None, time=0)
        default_size = size_of(cells)
    shaped = _with_arrays(target, fixed)
    seed = check_seed(save.seed if seed is None else seed)
    names = measures.read_measures(measure, save.model, over_time=True)
    fixed_keys = [save.model.parameters.find(key, shaped.params).key for key in fixed]
    if points is None:
        axes = _grid_axes(ranges, shaped, fixed_keys, replicates)
    else:
        axes = _listed_axes(points, shaped, fixed_keys)
    bytes_per_cell = save.model.lattice.bytes_per_cell(shaped.params)
    largest = check_size(_largest_size(axes, size, save.model.own_size or default_size), bytes_per_cell)
    sweep = Sweep(
        target,
        axes,
        largest,
        steps,
        burn_in,
        seed,
        replicates,
        fixed,
        names,
        listed=points is not None,
        cells=cells,
        earlier_replicates=tuple(count for count in earlier_replicates if count < replicates),
    )
    check_count(sweep.count)
    _check_raster_size(sweep)
    # Sampling refuses a sweep in which no point is possible.
    _ = sweep.sample
    if cells is not None:
        _check_given_start(sweep, cells)
    elif save.snapshot:
        _check_saved_start(sweep, save.snapshot)
    return sweep
