"""The parameters that a sweep varies, and the ranges and lists that give their values."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from numbers import Real
from typing import Any

import numpy as np

from tui_ppca.engine.base import Array
from tui_ppca.errors import InputError, quoted
from tui_ppca.files.saves import Save
from tui_ppca.models.lattice import Size
from tui_ppca.models.parameters import Choice, Number, Whole
from tui_ppca.runs.snapshot import LONGEST_SIDE, check_size

MOST_RUNS = 1_000_000
_POWERS_OF_TEN = np.array([float(10**power) for power in range(23)])

Variable = Number | Choice
# A parameter's key, with its values or with the text FROM:TO:COUNT[:log] or V1,V2.
Range = tuple[str, Any]


@dataclass(frozen=True)
class Axis:
    """One varied parameter and its values."""

    key: str
    values: tuple[Any, ...]
    # Whether the values were spaced by a constant factor, and so are plotted on a logarithmic axis.
    is_log: bool = field(default=False, kw_only=True)
    # Whether it is the lattice's size, and no parameter of the model.
    is_size: bool = field(default=False, kw_only=True)

    @property
    def numeric(self) -> bool:
        return not isinstance(self.values[0], str)


class LatticeSize(Whole):
    """The lattice's size as something to vary. A value is the side of a square, or text such as 64x32."""

    def check(self, value: object) -> Any:
        if isinstance(value, Real):
            return super().check(value)
        width, height = check_size(value)
        return width if width == height else f"{width}x{height}"


SIZE = LatticeSize("size", "", 1, "The width and the height of the lattice.", 1, LONGEST_SIDE)


def as_size(value: int | str) -> Size:
    """Return the width and the height that a value of `SIZE` stands for."""
    width, _, height = str(value).partition("x")
    return int(width), int(height or width)


def size_axis(axis: Axis) -> Axis:
    """Return an axis marked as that of `SIZE`. Its values are all text unless all are sides of squares."""
    if all(isinstance(value, int) for value in axis.values):
        return replace(axis, is_size=True)
    return replace(axis, values=tuple(map(str, axis.values)), is_size=True)


def check_count(runs: int) -> None:
    if runs > MOST_RUNS:
        raise InputError(f"that is {runs:,} runs, and the limit is {MOST_RUNS:,}; use fewer values")


def names_size(key: object, save: Save) -> bool:
    """Return whether a key means the lattice's size. A model's own parameter of that name comes first."""
    own_keys = [parameter.key.lower() for parameter in save.model.parameters]
    return str(key).strip().lower() == SIZE.key and SIZE.key not in own_keys


def find_variable(key: object, save: Save, with_size: bool = False) -> Variable:
    """Return the parameter with this key, which must be one that a sweep can vary, or else `SIZE`."""
    if with_size and names_size(key, save):
        return SIZE
    parameter = save.model.parameters.find(key, save.params)
    if not isinstance(parameter, Variable):
        knobs = save.model.parameters.knobs(save.params)
        example = next(knob.parameter.name for knob in knobs if isinstance(knob.parameter, Variable))
        raise InputError(f"{parameter.name} is an array; vary a number or a choice, such as {example}")
    return parameter


def unused_start(key: str) -> InputError:
    """Return the error for varying a parameter of the random start, when the start is a save's cells."""
    return InputError(
        f"{key} only shapes a random start, and this save starts from its own cells, so varying it would "
        "change nothing; give a model or a preset instead of the save"
    )


def split_range(text: str) -> tuple[str, str]:
    """Split KEY=VALUES at the sign."""
    key, equals, given = text.partition("=")
    if not equals:
        raise InputError(f"say what to vary as KEY=FROM:TO:COUNT or KEY=V1,V2, not {quoted(text)}")
    return key, given


def to_twelve_digits(numbers: Array) -> Array:
    """Return numbers rounded exactly as the format `.12g` rounds them, but much faster."""
    with np.errstate(all="ignore"):
        decimals = 11 - np.floor(np.log10(np.abs(numbers)))
        # A float holds the powers of ten exactly up to the 22nd.
        is_exact = (decimals >= 0) & (decimals <= 22)
        scales = _POWERS_OF_TEN[np.where(is_exact, decimals, 0).astype(int)]
        scaled = numbers * scales
        is_near_tie = np.abs(scaled % 1 - 0.5) < 1e-3
        rounded = np.rint(scaled) / scales
    doubtful = ~is_exact | is_near_tie
    rounded[doubtful] = [float(f"{number:.12g}") for number in numbers[doubtful].tolist()]
    return np.asarray(rounded + 0.0)


@dataclass(frozen=True)
class _EvenRange:
    """Values that are a constant step or a constant factor apart. They can be counted before any is made."""

    parameter: Number
    low: float
    high: float
    count: int
    is_log: bool

    @classmethod
    def read(cls, parameter: Number, text: str) -> "_EvenRange":
        parts = text.split(":")
        is_log = len(parts) == 4 and parts[3].strip().lower() == "log"
        if len(parts) != 3 and not is_log:
            raise InputError(
                f"a range is FROM:TO:COUNT or FROM:TO:COUNT:log, such as {parameter.name}=0:1:11, "
                f"not {quoted(text)}"
            )
        low = parameter.check(parts[0])
        high = parameter.check(parts[1])
        if isinstance(low, str) or isinstance(high, str):
            raise InputError("a range of sizes is one of squares, such as size=16:64:4; list any others")
        count = Whole(f"the count for {parameter.name}", "", 1, "", 1, MOST_RUNS).check(parts[2])
        if is_log and low <= 0:
            raise InputError(f"the range {quoted(text)} is logarithmic, so FROM must be above 0")
        if low > high:
            fault = "reversed"
        elif low == high and count > 1:
            fault = "empty"
        elif low < high and count == 1:
            fault = "a single value"
        else:
            return cls(parameter, low, high, count, is_log)
        raise InputError(
            f"the range {quoted(text)} is {fault}; FROM must be below TO, with a COUNT of 2 or more"
        )

    def __len__(self) -> int:
        return self.count

    def axis(self) -> Axis:
        spaced = np.geomspace if self.is_log else np.linspace
        # Twelve digits drop the noise of the division, so that 0.3 is written as 0.3.
        points = to_twelve_digits(spaced(self.low, self.high, self.count))
        if not isinstance(self.parameter, Whole):
            return Axis(self.parameter.key, tuple(points.tolist()), is_log=self.is_log)
        # Whole numbers are seldom a constant factor apart, so the nearest ones stand in.
        if self.is_log:
            points = np.rint(points)
        return Axis(self.parameter.key, tuple(map(self.parameter.check, points.tolist())), is_log=self.is_log)


@dataclass(frozen=True)
class _ValueList:
    """Values that were given one by one."""

    parameter: Variable
    given: Any

    def __len__(self) -> int:
        return len(self.given)

    def axis(self) -> Axis:
        return Axis(self.parameter.key, tuple(map(self.parameter.check, self.given)))


def _read_range(key: str, given: Any, save: Save, with_size: bool) -> _EvenRange | _ValueList:
    parameter = find_variable(key, save, with_size)
    if isinstance(given, str):
        if ":" in given and isinstance(parameter, Number):
            return _EvenRange.read(parameter, given)
        given = given.split(",") if given.strip() else []
    try:
        count = len(given)
    except (TypeError, OverflowError):
        raise InputError(f"give a list of values for {parameter.name}, not {quoted(given)}") from None
    if not count:
        raise InputError(f"the range for {parameter.name} is empty; give FROM:TO:COUNT or V1,V2")
    return _ValueList(parameter, given)


def count_runs(ranges: Sequence[Range], save: Save, replicates: int, with_size: bool = False) -> int:
    """Return the number of runs in a grid, without making its values."""
    return replicates * math.prod(len(_read_range(key, given, save, with_size)) for key, given in ranges)


def read_axes(
    ranges: Sequence[Range], save: Save, replicates: int = 1, with_size: bool = False
) -> tuple[Axis, ...]:
    """Return the checked axes of a grid. `with_size` lets the lattice's size be one of them."""
    check_count(count_runs(ranges, save, replicates, with_size))
    axes = []
    for key, given in ranges:
        unchecked = _read_range(key, given, save, with_size)
        axis = unchecked.axis()
        if len(set(axis.values)) < len(axis.values):
            name = unchecked.parameter.name
            raise InputError(f"the values for {name} must all differ; use replicates to repeat a point")
        axes.append(size_axis(axis) if unchecked.parameter is SIZE else axis)
    return tuple(axes)


def read_axis(text: str, save: Save) -> Axis:
    """Return the checked values of one parameter, from KEY=FROM:TO:COUNT[:log] or KEY=V1,V2."""
    (axis,) = read_axes([split_range(text)], save)
    return axis
