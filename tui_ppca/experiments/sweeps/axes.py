"""What a sweep varies: ranges and lists that span a grid, or the columns of a table of points."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from pathlib import Path
from typing import Any, cast

import numpy as np

from tui_ppca import values
from tui_ppca.errors import InputError, plain, quoted
from tui_ppca.fielddata.tables import read_records
from tui_ppca.files.saves import Save
from tui_ppca.models.parameters import Choice, Number, Whole

MOST_RUNS = 1_000_000


@dataclass(frozen=True)
class Axis:
    key: str
    values: tuple[Any, ...]

    @property
    def numeric(self) -> bool:
        return not isinstance(self.values[0], str)


def check_count(runs: int) -> None:
    if runs > MOST_RUNS:
        raise InputError(f"that is {runs:,} runs, and the limit is {MOST_RUNS:,}; use fewer values")


def _variable(key: object, save: Save) -> Number | Choice:
    parameter = save.model.parameters.find(key, save.params)
    if not isinstance(parameter, Number | Choice):
        raise InputError(
            f"{parameter.key} is an array; vary a number or a choice, such as the entry matrix.0.1"
        )
    return parameter


def _spaced(parameter: Number, text: str) -> tuple[int, Iterable[float]]:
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
    return count, (float(f"{value:.12g}") for value in np.linspace(low, high, count))


def _unchecked(parameter: Number | Choice, given: Any) -> tuple[int, Iterable[Any]]:
    """How many values there are, which is known before any work is spent on them."""
    if isinstance(given, str):
        if ":" in given and isinstance(parameter, Number):
            return _spaced(parameter, given)
        given = given.split(",") if given.strip() else []
    try:
        count = len(given)
    except (TypeError, OverflowError):
        raise InputError(f"give a list of values for {parameter.key}, not {quoted(given)}") from None
    if not count:
        raise InputError(f"the range for {parameter.key} is empty; give FROM:TO:COUNT or V1,V2")
    return count, given


def split_range(text: str) -> tuple[str, str]:
    key, equals, given = text.partition("=")
    if not equals:
        raise InputError(f"say what to vary as KEY=FROM:TO:COUNT or KEY=V1,V2, not {quoted(text)}")
    return key, given


def count_runs(ranges: Sequence[tuple[str, Any]], save: Save, replicates: int) -> int:
    return replicates * math.prod(_unchecked(_variable(key, save), given)[0] for key, given in ranges)


def read_axes(ranges: Sequence[tuple[str, Any]], save: Save, replicates: int = 1) -> tuple[Axis, ...]:
    """Each key comes with its values, or with FROM:TO:COUNT or V1,V2 as text."""
    check_count(count_runs(ranges, save, replicates))
    varied = [(_variable(key, save), given) for key, given in ranges]
    axes = tuple(Axis(each.key, tuple(map(each.check, _unchecked(each, given)[1]))) for each, given in varied)
    for axis in axes:
        if len(set(axis.values)) < len(axis.values):
            raise InputError(f"the values for {axis.key} must all differ; use replicates to repeat a point")
    return axes


def _cell(parameter: Number | Choice, value: Any) -> Any:
    """A number that is merely out of range stays, and makes its row impossible."""
    if value is None:
        raise InputError(f"there is no value for {parameter.key}")
    try:
        return parameter.check(value)
    except InputError:
        if isinstance(parameter, Choice) or isinstance(value, bool):
            raise
        number = values.number(value) if isinstance(value, str) else value
        if not isinstance(number, Real) or not abs(cast(float, number)) < 1e300:
            raise
        return float(number)


def _columns(columns: Mapping[Any, Sequence[Any]], row_names: Sequence[str], save: Save) -> tuple[Axis, ...]:
    if not row_names:
        raise InputError("there are no points; give a column for each parameter and a row for each point")
    axes = []
    for key, column in columns.items():
        parameter, cells = _variable(key, save), []
        for name, value in zip(row_names, column, strict=True):
            try:
                cells.append(_cell(parameter, value))
            except InputError as error:
                raise InputError(f"{name}: {error}") from None
        axes.append(Axis(parameter.key, tuple(cells)))
    return tuple(axes)


def read_points(path: Path, save: Save) -> tuple[Axis, ...]:
    records = read_records(path, MOST_RUNS)
    keys = dict.fromkeys(key for _, record in records for key in record)
    columns = {key: [record.get(key) for _, record in records] for key in keys}
    try:
        return _columns(columns, [f"line {line}" for line, _ in records], save)
    except InputError as error:
        raise InputError(f"{plain(str(path))}: {error}") from None


def points_of(table: Any, save: Save) -> tuple[Axis, ...]:
    """From a mapping of columns, or a data frame."""
    try:
        columns = {key: table[key] for key in table.keys()}  # noqa: SIM118
        (rows,) = {len(column) for column in columns.values() if not isinstance(column, str)}
    except (AttributeError, TypeError, ValueError):
        raise InputError("points must be a file, or map parameters to columns of equal length") from None
    check_count(rows)
    return _columns(columns, [f"row {row}" for row in range(rows)], save)
