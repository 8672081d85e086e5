"""Ranges worth sweeping, and a whole sweep as one line of text."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from tui_ppca import values
from tui_ppca.errors import InputError
from tui_ppca.experiments.sweeps.axes import Variable, count_runs, find_variable, names_size, split_range
from tui_ppca.experiments.sweeps.plan import Sweep, plan_sweep
from tui_ppca.experiments.sweeps.plane import Side
from tui_ppca.files.saves import Save
from tui_ppca.models.parameters import Choice, Knob, Number, Whole, show

# Either count divides a round range into round steps.
CURVE_POINTS = 21
DIAGRAM_POINTS = 26
MOST_LIVE_RUNS = 20_000
_SETTINGS = ("size", "steps", "replicates", "measure")


def can_vary(knob: Knob) -> bool:
    return isinstance(knob.parameter, Variable)


def _range_text(low: Any, high: Any, points: int) -> str:
    """Return a range as it is typed. Whole numbers that cannot be evenly spaced are listed."""
    if isinstance(low, float):
        return f"{show(low)}:{show(high)}:{points}"
    wholes = np.unique(np.linspace(low, high, points).round().astype(int))
    if len(wholes) > 1 and np.ptp(np.diff(wholes)) == 0:
        return f"{low}:{high}:{len(wholes)}"
    return ",".join(map(str, wholes))


def _span_around(parameter: Number, value: float) -> tuple[float, float]:
    """Return the ends of a range that holds the value, and is of its order of size."""
    low = parameter.low
    high = parameter.high
    is_bounded = math.isfinite(high)
    if parameter.step is None and (is_bounded or low != 0):
        low, high = sorted((value / 2, value * 1.5)) if value else (-0.01, 0.01)
    elif value > max(low, 0):
        high = 4 * value if is_bounded else 2 * value
    elif not is_bounded:
        high = value + 1
    return max(low, parameter.low), min(high, parameter.high)


def suggested_range(knob: Knob, points: int) -> str:
    """Return a range of about so many points, one of which is the knob's value."""
    parameter = knob.parameter
    if isinstance(parameter, Choice):
        return ",".join(parameter.options)
    if not isinstance(parameter, Number):
        raise InputError(f"{parameter.name} cannot be swept; choose a number or a choice")
    low, high = _span_around(parameter, knob.value)
    if isinstance(parameter, Whole):
        return _range_text(int(low), int(high), points)
    low = float(max(float(f"{low:.4g}"), parameter.low))
    high = float(min(float(f"{high:.4g}"), parameter.high))
    if not low < high:
        return show(knob.value)
    # The points move along, if they must, until the present value is one of them.
    step = (high - low) / (points - 1)
    shift = (knob.value - low) % step
    if min(shift, step - shift) < 1e-9 * step:
        return _range_text(low, high, points)
    return _range_text(low + shift, high + shift - step, points - 1)


def _closer_range(side: Side, cell: int) -> str:
    """Return half of a side's range, around a cell, at twice the detail."""
    last = len(side.values) - 1
    if not side.numeric or not last:
        return ",".join(map(show, side.values))
    reach = max(last // 2, min(last, 2))
    first = max(0, min(last - reach, cell - reach // 2))
    low = side.values[first]
    text = _range_text(low, side.values[first + reach], 2 * reach + 1)
    return f"{text}:log" if side.is_log and isinstance(low, float) else text


def _is_several_sizes(text: str) -> bool:
    """Return whether text is a range or a list of sizes. The commas in 1,500x4,000 set off thousands."""
    without_thousands = re.sub(r"(?<!\d)[12],\d{3}|,0\d\d", "", text)
    return "," in without_thousands or ":" in text


@dataclass(frozen=True)
class SweepRequest:
    """A sweep as it is typed in the app: one or two ranges, which may include the size, and its settings."""

    ranges: tuple[tuple[str, str], ...]
    size: str = "64x64"
    steps: str = "1000"
    replicates: str = ""
    measure: str = ""

    @classmethod
    def around(cls, knob: Knob) -> "SweepRequest":
        """Return a sweep of one parameter, around its present value."""
        return cls(((knob.parameter.key, suggested_range(knob, CURVE_POINTS)),))

    @classmethod
    def read(cls, line: str, save: Save) -> "SweepRequest":
        """Return the sweep that a typed line asks for."""
        ranges: dict[str, str] = {}
        settings: dict[str, str] = {}
        for key, given in map(split_range, line.split()):
            # A model may have a parameter named like a setting. Its range comes first.
            is_range = key in save.params and not settings and key not in ranges
            is_range |= names_size(key, save) and _is_several_sizes(given)
            if key.lower() in _SETTINGS and not is_range:
                settings[key.lower()] = given
                continue
            parameter = find_variable(key, save, with_size=True)
            if parameter.key in ranges:
                raise InputError(f"{parameter.name} is given twice; vary it once")
            ranges[parameter.key] = given
        if not 1 <= len(ranges) <= 2:
            raise InputError("give one or two ranges, as NAME=FROM:TO:COUNT or NAME=V1,V2")
        if save.model.own_size or any(names_size(key, save) for key in ranges):
            settings.setdefault("size", "")
        return cls(tuple(ranges.items()), **settings)

    def suited_to(self, save: Save) -> "SweepRequest":
        """Return this sweep with no size of its own, if the model's rasters give one."""
        return replace(self, size="") if save.model.own_size else self

    def __str__(self) -> str:
        settings = [(key, getattr(self, key)) for key in _SETTINGS]
        return " ".join(f"{key}={given}" for key, given in (*self.ranges, *settings) if given)

    def typed(self, save: Save) -> str:
        """Return the line for the user to edit, in which each parameter goes by its name."""
        ranges = [(save.model.parameters.name_of(key, save.params), given) for key, given in self.ranges]
        return str(replace(self, ranges=tuple(ranges)))

    def is_alike(self, other: "SweepRequest") -> bool:
        """Return whether two requests differ in nothing but their replicates."""
        return replace(self, replicates="") == replace(other, replicates="")

    def against(self, first: Knob, second: Knob) -> "SweepRequest":
        """Return this sweep with a second parameter. A first range that the user chose stays as it is."""
        across = self.ranges[0]
        if self.ranges == self.around(first).ranges:
            across = (first.parameter.key, suggested_range(first, DIAGRAM_POINTS))
        up = (second.parameter.key, suggested_range(second, DIAGRAM_POINTS))
        return replace(self, ranges=(across, up))

    def closer(self, sides: Sequence[Side], cell: Sequence[int]) -> "SweepRequest":
        """Return this sweep, zoomed in on a cell of its plot."""
        closer = {side.key: _closer_range(side, at) for side, at in zip(sides, cell, strict=True)}
        return replace(self, ranges=tuple((dict(self.ranges) | closer).items()))

    def plan(self, save: Save, seed: int, earlier_replicates: Sequence[int] = ()) -> Sweep:
        """Return the checked sweep, which must be small enough to watch."""
        steps = values.count(self.steps)
        replicates = values.count(self.replicates or "1")
        runs = count_runs(self.ranges, save, replicates, with_size=True)
        if runs > MOST_LIVE_RUNS:
            raise InputError(f"that is {runs:,} runs; past {MOST_LIVE_RUNS:,}, use ppca sweep")
        measure = [self.measure] if self.measure else []
        return plan_sweep(
            save,
            self.ranges,
            steps,
            size=self.size or None,
            seed=seed,
            replicates=replicates,
            measure=measure,
            earlier_replicates=earlier_replicates,
        )
