"""Measures of pattern and of uncertainty, by name, and the columns that they fill."""

import math
from collections.abc import Collection, Iterable, Sequence

import numpy as np

from tui_ppca.analysis.correlation import correlation, correlation_length, moran
from tui_ppca.analysis.fields import Fields as Fields
from tui_ppca.analysis.fronts import EdgeWatch, front, speed
from tui_ppca.analysis.patches import patch_sizes
from tui_ppca.analysis.series import standard_error
from tui_ppca.engine.base import Array
from tui_ppca.errors import InputError, unknown
from tui_ppca.models.model import Model
from tui_ppca.runs.run import Run
from tui_ppca.runs.traits import mean_of, traits_of

MEASURES = {
    "moran": "Moran's I: how alike adjacent cells are",
    "length": "the correlation length, in cells",
    "patches": "the number of patches, and the largest one's share of all cells",
    "front": "how far to the right it has got, in columns, and in a sweep its speed",
    "error": "the standard error of the mean density",
    "traits": "the mean and the standard deviation of each number that animals carry",
}
# Of the columns that share a measure with another.
COLUMN_MEANINGS = {
    "patches": "the number of patches",
    "largest": "the largest patch's share of all cells",
    "front": "how far to the right it has got, in columns",
    "speed": "the speed of its front, in columns a step",
}
MOST_SAMPLES = 32
# The endings of the columns of a standard deviation, and of a step of extinction.
SPREAD = "_std"
EXTINCTION = "_extinct"


def spatial_measures(model: Model) -> tuple[str, ...]:
    """Return the measures of pattern that one lattice of this model has."""
    if model.lattice.counts_cells:
        return ("moran", "length", "patches")
    return ("moran", "length")


def read_measures(given: Iterable[str], model: Model, over_time: bool = False) -> tuple[str, ...]:
    """Return the measures named, singly or with commas. `over_time` allows those that need a whole run."""
    names = tuple(dict.fromkeys(name.strip().lower() for each in given for name in str(each).split(",")))
    for name in names:
        if name not in MEASURES:
            raise unknown("measure", name, (each for each in MEASURES if over_time or each != "error"))
    if "error" in names and not over_time:
        raise InputError("error is the standard error of a mean over time, so only a sweep can measure it")
    if "patches" in names and "patches" not in spatial_measures(model):
        held = "animals" if model.lattice.traits else "levels"
        raise InputError(f"{model.name} has {held} and so no patches; measure moran, length or front")
    if "traits" in names:
        _check_traits(names, model, over_time)
    return names


def _check_traits(names: Sequence[str], model: Model, over_time: bool) -> None:
    """Refuse to measure carried numbers if there are none, or if two columns would have one heading."""
    if not trait_columns(names, model):
        raise InputError(f"{model.name} has no animals that carry numbers, and so no traits to measure")
    species = model.lattice.species(model.parameters.defaults())
    headings = columns(names, model, species, over_time)
    if over_time:
        headings += [each + suffix for each in species for suffix in (SPREAD, EXTINCTION)]
    for heading in headings:
        if headings.count(heading) > 1:
            raise InputError(f"two columns would be headed {heading}; give the carried number another name")


def trait_columns(names: Sequence[str], model: Model) -> list[tuple[str, str]]:
    """Return the species and the ending, with its _, of each column that `traits` fills if it is named."""
    traits = traits_of(model.lattice) if "traits" in names else []
    return [(species, f"_{name}{suffix}") for species, name in traits for suffix in ("", SPREAD)]


def suffixes(names: Sequence[str], over_time: bool = False) -> list[str]:
    """Return the ending of each column that the measures fill for every species, in a lattice or a run."""
    found = []
    for name in names:
        if name != "traits":
            found.append(name)
        if name == "patches":
            found.append("largest")
        if name == "front" and over_time:
            found.append("speed")
    return found


def columns(names: Sequence[str], model: Model, species: Sequence[str], over_time: bool = False) -> list[str]:
    """Return the headings of the measures' columns: species by species, and then those of the traits."""
    of_fields = [f"{each}_{suffix}" for each in species for suffix in suffixes(names, over_time)]
    return [*of_fields, *map("".join, trait_columns(names, model))]


def _values(name: str, field: Array, wrap: bool) -> list[float]:
    """Return one measure's columns for a field. The error needs a whole run, so it is NaN here."""
    match name:
        case "moran":
            return [moran(field, wrap)]
        case "length":
            return [correlation_length(correlation(field, wrap))]
        case "front":
            return [front(field)]
        case "patches":
            sizes = patch_sizes(field, wrap)
            return [len(sizes), sizes.max(initial=0) / field.size]
        case "traits":
            return []
    return [math.nan]


def _mean_and_spread(values: Array) -> list[float]:
    """Return the mean m of n numbers, and their standard deviation sqrt(Σ(x − m)² / n). Of none, NaN."""
    if not len(values):
        return [math.nan, math.nan]
    # Measuring from one of them gives numbers that are all alike exactly that mean, and no spread.
    with np.errstate(over="ignore", invalid="ignore"):
        offsets = values - values[0]
        return [float(values[0]) + mean_of(offsets), float(offsets.std())]


def _of_traits(names: Sequence[str], fields: Fields) -> list[float]:
    """Return the values of the `trait_columns`."""
    traits = traits_of(fields.model.lattice) if "traits" in names else []
    return [value for species, name in traits for value in _mean_and_spread(fields.animals[species][name])]


def _of_fields(names: Sequence[str], fields: Fields, at_edge: Collection[int]) -> Array:
    """Return the measures of a lattice as [species, suffix], with NaN for what is undefined.

    `at_edge` has the species that have met the right edge before, and so have no front any more.
    """
    rows = []
    for field in fields:
        rows.append([value for name in names for value in _values(name, field, fields.wrap)])
    table = np.array(rows, float)
    if "front" in names:
        table[list(at_edge), suffixes(names).index("front")] = math.nan
    return table


def take(names: Sequence[str], fields: Fields, at_edge: Collection[int] = ()) -> list[float]:
    """Return a lattice's value for each of the `columns`, with counts as whole numbers."""
    of_fields = [
        int(value) if suffix == "patches" else value
        for row in _of_fields(names, fields, at_edge).tolist()
        for suffix, value in zip(suffixes(names), row, strict=True)
    ]
    return [*of_fields, *_of_traits(names, fields)]


def as_text(values: Sequence[float]) -> list[str]:
    """Return what `take` gave as the cells of one row of CSV."""
    return ["" if math.isnan(value) else repr(value) for value in values]


def _mean_where_defined(samples: Array) -> Array:
    defined = np.isfinite(samples).sum(axis=0)
    return np.asarray(np.nansum(samples, axis=0) / np.where(defined, defined, np.nan))


class Sampler:
    """The measures of a whole run, from samples at even intervals after the burn-in."""

    def __init__(self, names: Sequence[str], burn_in: int, steps: int) -> None:
        kept = steps - burn_in
        needs_cells = any(name != "error" for name in names)
        count = min(MOST_SAMPLES, kept) if needs_cells else 0
        # In steps since the start. The caller adds the run at each.
        self.times = [burn_in + kept * (index + 1) // count for index in range(count)]
        self._names = names
        self._samples: list[Array] = []
        self._trait_samples: list[list[float]] = []
        self._edge = EdgeWatch()

    def watches(self, run: Run) -> bool:
        """Look for fronts at the edge, and return whether the run must be shown again after its next step."""
        if "front" not in self._names:
            return False
        self._edge.look(Fields.of(run))
        return len(self._edge.met_by) < len(run.populations) and not run.absorbed

    def add(self, run: Run) -> None:
        fields = Fields.of(run)
        self._samples.append(_of_fields(self._names, fields, self._edge.met_by))
        self._trait_samples.append(_of_traits(self._names, fields))

    def of_traits(self) -> list[float]:
        """Return the mean of the defined samples of each of the `trait_columns`."""
        if "traits" not in self._names:
            return []
        return list(map(float, _mean_where_defined(np.array(self._trait_samples))))

    def result(self, kept: Array) -> Array:
        """Return the [species, suffix] measures of the run, given its [species, step] densities.

        A front is that of the last step. Any other measure of a lattice is the mean of its defined samples.
        """
        headings = suffixes(self._names)
        samples = np.reshape(self._samples, (len(self._samples), len(kept), len(headings)))
        found = dict(zip(headings, _mean_where_defined(samples).T, strict=True))
        if "error" in found:
            found["error"] = [standard_error(series) for series in kept]
        if "front" in found:
            fronts = samples[:, :, headings.index("front")]
            found["front"] = fronts[-1]
            found["speed"] = [speed(np.array(self.times), positions) for positions in fronts.T]
        wanted = suffixes(self._names, over_time=True)
        return np.reshape([found[suffix] for suffix in wanted], (len(wanted), len(kept))).T
