"""Ranges worth sweeping, and a whole sweep as one line of text."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from tui_ppca import values
from tui_ppca.errors import InputError
from tui_ppca.experiments.sweeps.axes import count_runs, split_range
from tui_ppca.experiments.sweeps.plan import Sweep, plan_sweep
from tui_ppca.experiments.sweeps.plane import Side
from tui_ppca.files.saves import Save
from tui_ppca.models.parameters import Choice, Knob, Number, Whole, show

# Either divides a round range into round steps.
CURVE_POINTS, DIAGRAM_POINTS = 21, 26
MOST_LIVE_RUNS = 20_000
_SETTINGS = ("size", "steps", "replicates", "measure")


def can_vary(knob: Knob) -> bool:
    return isinstance(knob.parameter, Number | Choice)


def _spanning(low: Any, high: Any, points: int) -> str:
    if isinstance(low, float):
        return f"{show(low)}:{show(high)}:{points}"
    wholes = np.unique(np.linspace(low, high, points).round().astype(int))
    even = len(wholes) > 1 and np.ptp(np.diff(wholes)) == 0
    return f"{low}:{high}:{len(wholes)}" if even else ",".join(map(str, wholes))


def suggested_range(knob: Knob, points: int) -> str:
    parameter, value = knob.parameter, knob.value
    if isinstance(parameter, Choice):
        return ",".join(parameter.options)
    if not isinstance(parameter, Number):
        raise InputError(f"{parameter.key} cannot be swept; choose a number or a choice")
    low, high = parameter.low, parameter.high
    if parameter.step is None and (math.isfinite(high) or low != 0):
        low, high = sorted((value / 2, value * 1.5)) if value else (-0.01, 0.01)
    elif value > max(low, 0):
        high = min(high, (4 if math.isfinite(high) else 2) * value)
    low, high = max(low, parameter.low), min(high if math.isfinite(high) else value + 1, parameter.high)
    if isinstance(parameter, Whole):
        return _spanning(int(low), int(high), points)
    low, high = max(float(f"{low:.4g}"), parameter.low), min(float(f"{high:.4g}"), parameter.high)
    if not low < high:
        return show(value)
    # The points move along, if they must, until the present value is one of them.
    step = (high - low) / (points - 1)
    shift = (value - low) % step
    if min(shift, step - shift) < 1e-9 * step:
        return _spanning(float(low), float(high), points)
    return _spanning(low + shift, high + shift - step, points - 1)


def _closer(side: Side, cell: int) -> str:
    """Half the range, around a cell, at twice the detail."""
    last = len(side.values) - 1
    if not side.numeric or not last:
        return ",".join(map(show, side.values))
    reach = max(last // 2, min(last, 2))
    first = max(0, min(last - reach, cell - reach // 2))
    return _spanning(side.values[first], side.values[first + reach], 2 * reach + 1)


@dataclass(frozen=True)
class SweepRequest:
    """A sweep as it is typed in the app: one or two ranges, then its settings."""

    ranges: tuple[tuple[str, str], ...]
    size: str = "64x64"
    steps: str = "1000"
    replicates: str = ""
    measure: str = ""

    @classmethod
    def around(cls, knob: Knob) -> "SweepRequest":
        return cls(((knob.parameter.key, suggested_range(knob, CURVE_POINTS)),))

    @classmethod
    def read(cls, line: str, save: Save) -> "SweepRequest":
        ranges: list[tuple[str, str]] = []
        settings: dict[str, str] = {}
        for key, given in map(split_range, line.split()):
            # A model may have a parameter named like a setting. Its range comes first.
            varies = key in save.params and not settings and key not in dict(ranges)
            if key.lower() in _SETTINGS and not varies:
                settings[key.lower()] = given
            else:
                ranges.append((key, given))
        if not 1 <= len(ranges) <= 2:
            raise InputError("give one or two ranges, as KEY=FROM:TO:COUNT or KEY=V1,V2")
        return cls(tuple(ranges), **settings)

    def __str__(self) -> str:
        pairs = (*self.ranges, *((key, getattr(self, key)) for key in _SETTINGS))
        return " ".join(f"{key}={given}" for key, given in pairs if given)

    def against(self, first: Knob, second: Knob) -> "SweepRequest":
        """With a second parameter. A first range that the user chose stays as it is."""
        one, other = ((knob.parameter.key, suggested_range(knob, DIAGRAM_POINTS)) for knob in (first, second))
        return replace(
            self, ranges=(one if self.ranges == self.around(first).ranges else self.ranges[0], other)
        )

    def closer(self, sides: Sequence[Side], cell: Sequence[int]) -> "SweepRequest":
        return replace(
            self, ranges=tuple((side.key, _closer(side, at)) for side, at in zip(sides, cell, strict=True))
        )

    def plan(self, save: Save, seed: int) -> Sweep:
        steps, replicates = values.count(self.steps), values.count(self.replicates or "1")
        if (runs := count_runs(self.ranges, save, replicates)) > MOST_LIVE_RUNS:
            raise InputError(f"that is {runs:,} runs; past {MOST_LIVE_RUNS:,}, use ppca sweep")
        measure = [self.measure] if self.measure else []
        return plan_sweep(
            save, self.ranges, steps, size=self.size, seed=seed, replicates=replicates, measure=measure
        )
