"""The kinds of parameter a model can declare. Each checks a value, typed or given, and nudges one."""

import math
import numbers
import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from tui_ppca import values
from tui_ppca.errors import InputError, listed, quoted
from tui_ppca.numerals import readable, typeable
from tui_ppca.toml_text import parse_toml

Params = Mapping[str, Any]
# How far shares and probabilities may pass their bounds.
ROUNDING = 1e-9
# What adding up steps may leave in place of 0, and how far single precision may miss any other limit.
_DUST = 1e-12
_SINGLE_ROUNDING = 2e-7
# Unless a number says otherwise, the values that matter are under so many times its default.
_USUAL_REACH = 4


@dataclass(frozen=True)
class Parameter(ABC):
    """The declaration of one of a model's parameters."""

    key: str
    label: str
    default: Any
    help: str
    # Whether it has any effect, given the others.
    applies: Callable[[Params], bool] = field(default=lambda params: True, kw_only=True)
    # Whether it only shapes a random start.
    at_start: bool = field(default=False, kw_only=True)

    @property
    def name(self) -> str:
        """What the user sees it called: its key, or for an entry of an array its label."""
        if "." in self.key and self.label:
            return self.label
        return self.key

    @property
    @abstractmethod
    def valid(self) -> str:
        """What it may be, in words."""

    @abstractmethod
    def check(self, value: object) -> Any:
        """Return a value, typed or given, in its standard form, or refuse it."""

    def nudge(self, value: Any, direction: int, fine: bool) -> Any:
        """Return the value after one press of an arrow."""
        return value

    def show(self, value: Any) -> str:
        """Return the value as a user would type it."""
        return show(value)

    def knobs(self, value: Any) -> Iterator["Knob"]:
        """Yield its rows in the parameter panel."""
        yield Knob(self, value)

    def refuse(self, value: object) -> InputError:
        """Return the error for a value that it cannot take."""
        return InputError(f"{self.name} must be {self.valid}, not {quoted(value)}")


@dataclass(frozen=True)
class Knob:
    """One row of the parameter panel: a parameter, or one entry of an array."""

    parameter: Parameter
    value: Any


def show(value: Any, digits: int = 12) -> str:
    """Return any parameter's value as a user would type it."""
    if isinstance(value, tuple | list):
        items = [repr(item) if isinstance(item, str) else show(item, digits) for item in value]
        return f"[{', '.join(items)}]"
    if isinstance(value, float):
        return typeable(value, digits)
    return str(value)


def in_words(value: Any, digits: int = 4) -> str:
    """Return any parameter's value as a person would write it in a sentence."""
    if isinstance(value, tuple | list):
        return f"[{'; '.join(in_words(item, digits) for item in value)}]"
    if isinstance(value, int | float):
        return readable(value, digits)
    return str(value)


def _round_above(size: float) -> float:
    """Return the least of 1, 2 and 5 times a power of ten that is above a positive number."""
    exponent = math.floor(math.log10(min(size, 1e300)))
    rounds = [float(f"{digit}e{exponent}") for digit in (2, 5, 10)]
    return next((each for each in rounds if each > size), size)


def _is_rounding_of(limit: float, number: float, given: object) -> bool:
    """Return whether a number differs from a limit by no more than arithmetic would leave."""
    is_single = getattr(given, "itemsize", 8) < 8
    if limit == 0:
        return abs(number) <= (_SINGLE_ROUNDING if is_single else _DUST)
    return math.isclose(number, limit, rel_tol=_SINGLE_ROUNDING if is_single else ROUNDING)


@dataclass(frozen=True)
class Number(Parameter):
    """A probability, unless told otherwise. With no `step`, a nudge moves the second significant digit."""

    low: float = 0.0
    high: float = 1.0
    step: float | None = 0.01
    # The range of the values that matter, where the default does not suggest it.
    usual: tuple[float, float] | None = field(default=None, kw_only=True)

    def read(self, text: str) -> float:
        """Return the number that was typed."""
        return values.number(text)

    @property
    def valid(self) -> str:
        if self.high < math.inf:
            return f"a number from {in_words(self.low)} to {in_words(self.high)}"
        if self.low > -math.inf:
            return f"a number from {in_words(self.low)} up"
        return "a number"

    def check(self, value: object) -> Any:
        if not isinstance(value, str | numbers.Real) or isinstance(value, bool):
            raise self.refuse(value)
        try:
            number = self.read(value) if isinstance(value, str) else float(value)
        except values.Ambiguous as error:
            raise InputError(f"{self.name}: {error}") from None
        except (ValueError, OverflowError):
            raise self.refuse(value) from None
        nearest = min(self.high, max(self.low, number))
        if not math.isfinite(number) or not _is_rounding_of(nearest, number, value):
            raise self.refuse(value)
        return nearest + 0.0  # No negative zero.

    def span(self, value: float) -> tuple[float, float]:
        """Return the finite range of the values that matter, widened if need be to hold this one."""
        if self.usual:
            low, high = self.usual
        else:
            size = abs(self.default or 0) or 10 * (self.step or 0.02)
            high = _round_above(_USUAL_REACH * size)
            low = -high
        if value > high:
            high = _round_above(value) if value > 0 else 0
        if value < low:
            low = -_round_above(-value) if value < 0 else 0
        return max(self.low, low), min(self.high, high)

    def nudge(self, value: Any, direction: int, fine: bool) -> Any:
        step = self.step or 0.01
        if value and not self.step:
            step = 10.0 ** (math.floor(math.log10(abs(value))) - 1)
        if fine:
            step /= 10
        moved = value + direction * step
        if self.step:
            moved = round(moved, 12)
        return min(self.high, max(self.low, float(f"{moved:.12g}")))


@dataclass(frozen=True)
class Share(Number):
    """A species' share of the cells in a random start. A model's shares add up to at most 1."""

    at_start: bool = field(default=True, kw_only=True)

    @classmethod
    def of(cls, species: str, default: float, **options: Any) -> "Share":
        """Return the share of a species, under its usual key."""
        return cls(f"start_{species}", "", default, f"Share of cells that start as {species}.", **options)


@dataclass(frozen=True)
class Whole(Number):
    """A whole number."""

    step: int = 1

    def read(self, text: str) -> float:
        return values.number(text) if "." in text else values.count(text)

    @property
    def valid(self) -> str:
        return f"a whole number from {in_words(self.low)} to {in_words(self.high)}"

    def check(self, value: object) -> int:
        number: float = super().check(value)
        if abs(number - round(number)) > ROUNDING:
            raise self.refuse(value)
        return round(number)

    def nudge(self, value: Any, direction: int, fine: bool) -> int:
        step = 1 if fine else self.step
        return int(min(self.high, max(self.low, value + direction * step)))


@dataclass(frozen=True)
class Choice(Parameter):
    """One of some words."""

    options: tuple[str, ...]

    @property
    def valid(self) -> str:
        return listed(self.options)

    def check(self, value: object) -> str:
        name = value.strip().strip("\"'").lower() if isinstance(value, str) else ""
        if name not in self.options:
            raise self.refuse(value)
        return name

    def nudge(self, value: Any, direction: int, fine: bool) -> str:
        return self.options[(self.options.index(value) + direction) % len(self.options)]


def _as_list(value: object) -> list[Any] | None:
    """Return the items of a list, a tuple, a numpy array or a typed TOML array, or else None."""
    if isinstance(value, str):
        with_leading_zeros = re.sub(r"(?<![\w.])\.(?=\d)", "0.", value)
        try:
            value = parse_toml(f"array = {with_leading_zeros}")["array"]
        except InputError:
            return None
    if hasattr(value, "tolist"):
        value = value.tolist()
    return list(value) if isinstance(value, list | tuple) else None


@dataclass(frozen=True)
class Numbers(Parameter):
    """An array, or an array of arrays. `key.0.1` names one entry."""

    entry: Number
    depth: int = 1

    @property
    def valid(self) -> str:
        rows = "rows of " * (self.depth - 1)
        return f"an array of {rows}numbers from {in_words(self.entry.low)} to {in_words(self.entry.high)}"

    def check(self, value: object) -> Any:
        def nested(part: object, depth: int) -> Any:
            if depth == 0:
                return self.entry.check(part)
            items = _as_list(part)
            if not items:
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
    """Return a nested array with the entry at these indices replaced."""
    index, *deeper = path
    item = with_entry(array[index], deeper, value) if deeper else value
    return (*array[:index], item, *array[index + 1 :])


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
