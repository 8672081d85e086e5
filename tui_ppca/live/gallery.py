"""A gallery: runs that differ in the values of one or two parameters, and how those values are chosen."""

import contextlib
import itertools
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from tui_ppca.engine.base import Array
from tui_ppca.errors import InputError, listed
from tui_ppca.files.saves import Save
from tui_ppca.live.long_steps import runs_that_fit
from tui_ppca.models.model import Model
from tui_ppca.models.parameters import Choice, Number, Params, Whole, in_words
from tui_ppca.runs.edits import NewParameters
from tui_ppca.runs.ramps import value_of
from tui_ppca.runs.run import Run
from tui_ppca.runs.snapshot import first_snapshot
from tui_ppca.runs.timeline import Timeline

MOST_TILES = 9
# What undo calls it.
OPENING = "the opening of the gallery"
# The values of each varied parameter, by key. The first varies across, and any second down the rows.
Axes = Mapping[str, tuple[Any, ...]]
# One tile's value of each varied parameter, by key.
Setting = Mapping[str, Any]
# Values are spaced by one of these times a power of ten.
_ROUND_DIGITS = (5, 2, 1)
# Values are no closer than this share of themselves, so that titles of so many digits tell them apart.
_FINEST_SHARE = 1e-6
_TITLE_DIGITS = 8


@dataclass(frozen=True)
class Gallery:
    """The values that a scene's runs, in reading order, were given at the step `opened_at`."""

    axes: Axes
    opened_at: int
    # The run just before that, from which other values can start. None once the tiles have been edited.
    base: Timeline[Run] | None = None

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(values) for values in self.axes.values())

    @property
    def settings(self) -> list[Setting]:
        return settings_of(self.axes)


def settings_of(axes: Axes) -> list[Setting]:
    """Return every combination of the values, in reading order."""
    combinations = itertools.product(*reversed(list(axes.values())))
    return [dict(zip(axes, reversed(values), strict=True)) for values in combinations]


def setting_in_words(setting: Setting, model: Model, params: Params) -> str:
    """Return a tile's values after their names, such as "c 0.15, a 0.2"."""
    name_of = model.parameters.name_of
    return ", ".join(
        f"{name_of(key, params)} {in_words(value, _TITLE_DIGITS)}" for key, value in setting.items()
    )


def values_now(setting: Setting, params: Params) -> Setting:
    """Return a tile's values as its run has them. A tied parameter, or a new rule, may have moved them."""
    values = dict(setting)
    for key in setting:
        with contextlib.suppress(LookupError):
            values[key] = value_of(params, key)
    return values


def nearest_setting(axes: Axes, wanted: Setting) -> int:
    """Return the index of the tile whose values are nearest to these."""

    def distance(value: Any, other: Any) -> Any:
        return value != other if isinstance(value, str) else abs(value - other)

    settings = settings_of(axes)
    distances = [[distance(value, wanted[key]) for key, value in each.items()] for each in settings]
    return distances.index(min(distances))


def fork(base: Timeline[Run], changes: Mapping[str, object], cells: Array | None) -> Timeline[Run]:
    """Return a copy of a run in which these parameters have just been set.

    At step 0, values that shape another start give that start, from the user's `cells` if there are any.
    """
    run = base.run
    params = run.resolve(changes)
    start_keys = [parameter.key for parameter in run.model.parameters if parameter.at_start]
    if run.time == 0 and any(params[key] != run.params[key] for key in start_keys):
        return Timeline(Run(first_snapshot(run.model, params, run.size, run.seed, cells)), base.budget)
    copy = base.copy()
    edit = NewParameters.of(run, changes)
    if edit.changes:
        copy.edit(edit)
    return copy


def most_tiles(run: Run) -> int:
    """Return how many tiles of this run the memory holds, beside the run that they part from."""
    return max(0, runs_that_fit(run) - 1)


def check_room(tiles: int, run: Run) -> None:
    """Refuse more tiles of a run than the memory holds."""
    room = most_tiles(run)
    if tiles > room:
        width, height = run.size
        fitting = room if room > 1 else "not even 2"
        raise InputError(f"{tiles} tiles of {width}x{height} cells would not fit in memory; {fitting} would")


def open_tiles(
    base: Timeline[Run], axes: Axes, cells: Array | None
) -> tuple[tuple[Timeline[Run], ...], Gallery]:
    """Return a run for each setting of the axes, and their gallery, which keeps the `base`."""
    run = base.run
    check_axes(axes, run.model, run.params)
    settings = settings_of(axes)
    check_room(len(settings), run)
    return tuple(fork(base, setting, cells) for setting in settings), Gallery(axes, run.time, base)


def check_shape(axes: Axes) -> None:
    """Refuse too few or too many parameters or tiles."""
    if not 1 <= len(axes) <= 2:
        raise InputError("a gallery varies one parameter or two")
    count = math.prod(map(len, axes.values()))
    if not 2 <= count <= MOST_TILES:
        raise InputError(f"a gallery has from 2 to {MOST_TILES} tiles, not {count:,}")


def check_axes(axes: Axes, model: Model, params: Params) -> None:
    """Refuse a shape that no gallery has, or values that the model cannot take together."""
    check_shape(axes)
    for setting in settings_of(axes):
        try:
            model.parameters.resolve(setting, params)
        except InputError as error:
            raise InputError(
                f"no tile can have {setting_in_words(setting, model, params)}: {error}"
            ) from None


def read_gallery(texts: Sequence[str], model: Model, params: Params) -> Axes:
    """Return the checked axes that are typed as KEY=FROM:TO:COUNT or KEY=V1,V2."""
    from tui_ppca.experiments.sweeps.axes import read_axes, split_range

    ranges = [split_range(text) for text in texts]
    keys = [_varied(key, model, params).key for key, _ in ranges]
    if len(set(keys)) < len(keys):
        raise InputError(f"a gallery cannot vary {keys[-1]} twice")
    axes = {axis.key: axis.values for axis in read_axes(ranges, Save(model, params))}
    check_axes(axes, model, params)
    return axes


def _varied(key: str, model: Model, params: Params) -> Number | Choice:
    parameter = model.parameters.find(key, params)
    if not isinstance(parameter, Number | Choice):
        raise InputError(f"a gallery varies a number or a choice, but {parameter.name} is {parameter.valid}")
    return parameter


def _round_gaps(widest: float, parameter: Number, centre: float) -> Iterator[float]:
    """Yield ever smaller round gaps between values, from the largest that is at most `widest`."""
    finest = 1 if isinstance(parameter, Whole) else _FINEST_SHARE * (abs(centre) or 1)
    widest = max(finest, min(widest, 1e300)) * (1 + _FINEST_SHARE)
    for exponent in itertools.count(math.floor(math.log10(widest)), -1):
        for digit in _ROUND_DIGITS:
            gap = float(f"{digit}e{exponent}")
            if gap < finest:
                return
            if gap <= widest:
                yield gap


def _spaced(centre: float, gap: float, count: int, allows: Callable[[float], bool]) -> list[float]:
    """Return up to `count` values centre + k·gap, as evenly on both sides as the allowed ones reach."""
    values = [centre]
    sides = [1, -1]
    for distance in range(1, count):
        for side in list(sides):
            # Twelve digits drop the noise of the sum, and rounding to the gap's size drops it around 0.
            exact = round(centre + side * distance * gap, 11 - math.floor(math.log10(max(gap, abs(centre)))))
            if len(values) < count and allows(exact):
                values.append(exact + 0.0)
            else:
                sides.remove(side)
    return sorted(values)


@dataclass(frozen=True)
class RangeChooser:
    """Chooses values for a gallery of a model, among those that it allows under these parameters."""

    model: Model
    params: Params

    def _allows(self, key: str, value: Any, others: Axes) -> bool:
        """Return whether a value goes with each setting of the other parameter, if there is one."""
        with contextlib.suppress(InputError):
            for setting in settings_of(others):
                self.model.parameters.resolve({**setting, key: value}, self.params)
            return True
        return False

    def _around(
        self,
        parameter: Number,
        centre: Any,
        count: int,
        widest: float,
        others: Axes,
        span: tuple[float, float],
    ) -> tuple[Any, ...]:
        """Return `count` values with the largest round gap up to `widest` that the span has room for."""

        def allows(value: float) -> bool:
            return span[0] <= value <= span[1] and self._allows(parameter.key, value, others)

        values = [centre]
        for gap in _round_gaps(widest, parameter, centre):
            values = _spaced(centre, gap, count, allows)
            if len(values) == count:
                break
        return tuple(map(parameter.check, values))

    def first_range(self, key: str, count: int, others: Axes) -> tuple[Any, ...]:
        """Return up to so many of the values that matter, with the present one among them."""
        parameter = _varied(key, self.model, self.params)
        present = value_of(self.params, parameter.key)
        if isinstance(parameter, Choice):
            allowed = [each for each in parameter.options if self._allows(parameter.key, each, others)]
            values = thinned(tuple(allowed), count, present)
        else:
            low, high = parameter.span(present)
            width = high - low
            if parameter.high == math.inf and not parameter.usual:
                # Nothing says how far the values that matter reach, so they stay near the present one.
                width = min(width, abs(present) or width)
            values = self._around(parameter, present, count, width / (count - 1), others, (low, high))
        if len(values) < 2:
            raise InputError(f"{parameter.name} can have no other value here; choose another parameter")
        return values

    def zoomed(self, axes: Axes, chosen: Setting, is_closer: bool) -> Axes:
        """Return axes with the next smaller or larger round gaps, around the chosen tile's values.

        Closer values stay within the present ones.
        """
        zoomed = dict(axes)
        settled: dict[str, tuple[Any, ...]] = {key: (value,) for key, value in chosen.items()}
        for key, values in axes.items():
            parameter = _varied(key, self.model, self.params)
            if isinstance(parameter, Number) and len(values) > 1:
                gap = (max(values) - min(values)) / (len(values) - 1)
                # Two round gaps in a row differ by a factor of 2 or 2.5.
                widest = gap * (0.51 if is_closer else 2.51)
                others = {other: each for other, each in settled.items() if other != key}
                span = (min(values), max(values)) if is_closer else (parameter.low, parameter.high)
                found = self._around(parameter, chosen[key], len(values), widest, others, span)
                growth = (found[-1] - found[0]) / (max(values) - min(values))
                is_progress = growth < 0.99 if is_closer else growth > 1.01
                zoomed[key] = found if is_progress and len(found) == len(values) else values
            settled[key] = zoomed[key]
        if zoomed == axes:
            names = listed((self.model.parameters.name_of(key, self.params) for key in axes), "and")
            raise InputError(f"The values of {names} cannot be {'closer' if is_closer else 'further apart'}")
        return zoomed


def thinned(values: tuple[Any, ...], count: int, kept: Any) -> tuple[Any, ...]:
    """Return at most so many of the values, evenly spread, with `kept` in place of the nearest."""
    if len(values) <= count:
        return values
    indices = np.linspace(0, len(values) - 1, count).round().astype(int)
    wanted = values.index(kept)
    indices[np.abs(indices - wanted).argmin()] = wanted
    return tuple(values[index] for index in indices)
