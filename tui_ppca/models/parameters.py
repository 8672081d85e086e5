"""The kinds of parameter a model can declare. Each checks a value, typed or given, and nudges one."""

import math
import numbers
import re
import tomllib
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from tui_ppca import values
from tui_ppca.errors import InputError, listed, quoted

Params = Mapping[str, Any]
# How far shares and probabilities may pass their bounds.
ROUNDING = 1e-9


@dataclass(frozen=True)
class Parameter(ABC):
    key: str
    label: str
    default: Any
    help: str
    # Whether it has any effect, given the others.
    applies: Callable[[Params], bool] = field(default=lambda params: True, kw_only=True)
    at_start: bool = field(default=False, kw_only=True)

    @property
    @abstractmethod
    def valid(self) -> str:
        """What it may be, in words."""

    @abstractmethod
    def check(self, value: object) -> Any:
        """The value in its standard form."""

    def nudge(self, value: Any, direction: int, fine: bool) -> Any:
        return value

    def show(self, value: Any) -> str:
        """The value as a user would type it."""
        return show(value)

    def knobs(self, value: Any) -> Iterator["Knob"]:
        yield Knob(self, value)

    def refuse(self, value: object) -> InputError:
        return InputError(f"{self.key} must be {self.valid}, not {quoted(value)}")


@dataclass(frozen=True)
class Knob:
    """One row of the parameter panel: a parameter, or one entry of an array."""

    parameter: Parameter
    value: Any


def show(value: Any, digits: int = 12) -> str:
    if isinstance(value, tuple | list):
        return (
            f"[{', '.join(f'{item!r}' if isinstance(item, str) else show(item, digits) for item in value)}]"
        )
    return f"{value:.{digits}g}" if isinstance(value, float) else str(value)


@dataclass(frozen=True)
class Number(Parameter):
    """A probability, unless told otherwise. With no `step`, a nudge moves the second significant digit."""

    low: float = 0.0
    high: float = 1.0
    step: float | None = 0.01

    def read(self, text: str) -> float:
        return values.number(text)

    @property
    def valid(self) -> str:
        if self.high == math.inf:
            return "a number" if self.low == -math.inf else f"a number from {self.low:g} up"
        return f"a number from {self.low:g} to {self.high:g}"

    def check(self, value: object) -> Any:
        if isinstance(value, str | numbers.Real) and not isinstance(value, bool):
            try:
                number = self.read(value) if isinstance(value, str) else float(value)
            except values.Ambiguous as error:
                raise InputError(f"{self.key}: {error}") from None
            except (ValueError, OverflowError):
                raise self.refuse(value) from None
            if self.low <= number <= self.high and math.isfinite(number):
                return number + 0.0  # No negative zero.
        raise self.refuse(value)

    def nudge(self, value: Any, direction: int, fine: bool) -> Any:
        step = self.step or (10.0 ** (math.floor(math.log10(abs(value))) - 1) if value else 0.01)
        moved = round(value + direction * (step / 10 if fine else step), 12 if self.step else 300)
        return min(self.high, max(self.low, float(f"{moved:.12g}")))


@dataclass(frozen=True)
class Share(Number):
    """Of the cells in a random start. A model's shares add up to at most 1."""

    at_start: bool = field(default=True, kw_only=True)

    @classmethod
    def of(cls, species: str, default: float, **options: Any) -> "Share":
        return cls(f"start_{species}", "", default, f"Share of cells that start as {species}.", **options)


@dataclass(frozen=True)
class Whole(Number):
    step: int = 1

    def read(self, text: str) -> float:
        return values.number(text) if "." in text else values.count(text)

    @property
    def valid(self) -> str:
        return f"a whole number from {self.low:g} to {self.high:g}"

    def check(self, value: object) -> int:
        number = super().check(value)
        if number != int(number):
            raise self.refuse(value)
        return int(number)

    def nudge(self, value: Any, direction: int, fine: bool) -> int:
        return int(min(self.high, max(self.low, value + direction * (1 if fine else self.step))))


@dataclass(frozen=True)
class Choice(Parameter):
    options: tuple[str, ...]

    @property
    def valid(self) -> str:
        return listed(self.options)

    def check(self, value: object) -> str:
        if isinstance(value, str) and (name := value.strip().strip("\"'").lower()) in self.options:
            return name
        raise self.refuse(value)

    def nudge(self, value: Any, direction: int, fine: bool) -> str:
        return self.options[(self.options.index(value) + direction) % len(self.options)]


def _as_list(value: object) -> list[Any] | None:
    """The items of a list, a tuple, a numpy array or a typed TOML array."""
    if isinstance(value, str):
        try:
            value = tomllib.loads("array = " + re.sub(r"(?<![\w.])\.(?=\d)", "0.", value))["array"]
        except (ValueError, RecursionError):
            return None
    value = value.tolist() if hasattr(value, "tolist") else value
    return list(value) if isinstance(value, list | tuple) else None


@dataclass(frozen=True)
class Numbers(Parameter):
    """An array, or an array of arrays. `key.0.1` names one entry."""

    entry: Number
    depth: int = 1

    @property
    def valid(self) -> str:
        rows = "rows of " * (self.depth - 1)
        return f"an array of {rows}numbers from {self.entry.low:g} to {self.entry.high:g}"

    def check(self, value: object) -> Any:
        def nested(part: object, depth: int) -> Any:
            if depth == 0:
                return self.entry.check(part)
            if not (items := _as_list(part)):
                raise self.refuse(value)
            return tuple(nested(item, depth - 1) for item in items)

        try:
            return nested(value, self.depth)
        except InputError:
            raise self.refuse(value) from None

    def knobs(self, value: Any) -> Iterator[Knob]:
        def entries(part: Any, default: Any, key: str) -> Iterator[Knob]:
            if not isinstance(part, tuple):
                yield Knob(replace(self.entry, key=key, default=part if default is None else default), part)
                return
            same_shape = default is not None and len(default) == len(part)
            for index, item in enumerate(part):
                yield from entries(item, default[index] if same_shape else None, f"{key}.{index}")

        return entries(value, self.default, self.key)


def with_entry(array: tuple[Any, ...], path: list[int], value: float) -> tuple[Any, ...]:
    index, *deeper = path
    return (*array[:index], with_entry(array[index], deeper, value) if deeper else value, *array[index + 1 :])


@dataclass(frozen=True)
class Names(Parameter):
    """A list of names. A count stands for that many, and the model supplies the names."""

    most: int

    @property
    def valid(self) -> str:
        return f"a count, or an array of 1 to {self.most} different one-word names"

    def check(self, value: object) -> Any:
        names = _as_list(value)
        if names is None:
            try:
                return self._count.check(value)
            except InputError:
                raise self.refuse(value) from None
        # They become column headings, so they must stay clear of the other headings and of formulas.
        if not all(isinstance(name, str) and re.fullmatch(r"[^\W\d_][\w-]{0,23}", name) for name in names):
            raise self.refuse(value)
        if not 1 <= len(names) == len(set(names)) <= self.most:
            raise self.refuse(value)
        if taken := {"time", "layer", "seed", "replicate", "period", "cap", "sparse", "empty"} & set(names):
            raise InputError(
                f"{self.key} cannot include {min(taken)!r}, a word the tables use; pick another name"
            )
        return tuple(names)

    @property
    def _count(self) -> Whole:
        return Whole(self.key, self.label, len(self.default), self.help, 1, self.most)

    def nudge(self, value: Any, direction: int, fine: bool) -> int:
        return self._count.nudge(len(value), direction, fine)
