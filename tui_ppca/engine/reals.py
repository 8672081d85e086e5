"""Real numbers in vectors, for traced code. Each operation rounds as it would alone, on every processor.

`Reals` and `Mask` answer to numpy's exact functions, so `operations.apply` traces on them as it stands.
"""

import functools
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, Self, TypeAlias, TypeVar

import numpy as np
from llvmlite import ir

from tui_ppca.engine import memory, tracing
from tui_ppca.engine.control import repeat
from tui_ppca.engine.lanes import Lanes, Operand, scalar
from tui_ppca.engine.tracing import builder

# `Reals`, or a number.
Real: TypeAlias = Any
Vector = TypeVar("Vector", bound="_Vector")


def _operator(emit: Callable[..., Any], reflected: bool = False) -> Callable[[Vector, Any], Vector]:
    """Return a binary operator of vectors, given `emit(builder, left, right)`."""

    def operator(own: Vector, other: Any) -> Vector:
        operands = (other, own) if reflected else (own, other)
        return type(own)(emit(builder(), *type(own).broadcast(*operands)))

    return operator


class _Vector:
    """Holds a value for each of some cells, or one that is broadcast to them all."""

    element: Any

    def __init__(self, value: Any) -> None:
        self.value = value

    @property
    def length(self) -> int:
        return int(self.value.type.count)

    @classmethod
    def _constant(cls, number: Any) -> Any:
        return cls.element(int(number))

    @classmethod
    def of(cls, operand: Any, length: int = 1) -> Self:
        """Return a number or a vector as a vector of at least this length."""
        if not isinstance(operand, _Vector):
            return cls(ir.VectorType(cls.element, length)([cls._constant(operand)] * length))
        if operand.length >= length:
            return cls(operand.value)
        return cls(tracing.shuffled(operand.value, operand.value, [0] * length))

    @classmethod
    def broadcast(cls, *operands: Any) -> list[Any]:
        """Return LLVM's value for each operand, all of one length."""
        length = max(getattr(operand, "length", 1) for operand in operands)
        return [cls.of(operand, length).value for operand in operands]

    def _type(self, element: Any) -> Any:
        return ir.VectorType(element, self.length)

    def __bool__(self) -> bool:
        raise TypeError("vectors have no value until the lattice runs: use `when` or `where`, and & | ~")


class Mask(_Vector):
    """Holds whether something is true of each cell."""

    element = ir.IntType(1)

    __and__ = _operator(ir.IRBuilder.and_)
    __or__ = _operator(ir.IRBuilder.or_)
    __xor__ = _operator(ir.IRBuilder.xor)

    @classmethod
    def from_scalar(cls, holds: Lanes) -> "Mask":
        """Return the mask, of length 1, of a comparison of scalars."""
        return cls(builder().bitcast(holds.value, ir.VectorType(cls.element, 1)))

    def __invert__(self) -> "Mask":
        return Mask(builder().xor(*Mask.broadcast(self, 1)))

    def any(self) -> Lanes:
        """Return, as a scalar, whether it holds for any cell."""
        return scalar(Lanes(builder().bitcast(self.value, ir.IntType(self.length)))) != 0

    def where(self, chosen: Real, otherwise: Real) -> "Reals":
        """Return `chosen` where it holds, and `otherwise` elsewhere."""
        choices = Reals.broadcast(Reals.of(chosen, self.length), otherwise)
        return Reals(tracing.unbranched(Mask.of(self, choices[0].type.count).value, *choices))

    def picked(self, chosen: "Reals", otherwise: "Reals") -> "Reals":
        """Do what `where` does, for one cell. LLVM would branch for that, which chance makes slow."""
        pair = RealRow(memory.fixed_buffer(2))
        pair[0] = otherwise
        pair[1] = chosen
        return pair[scalar(self.any())]

    def __array_function__(self, function: Any, types: Any, arguments: Any, options: Any) -> Any:
        return self.where(*arguments[1:]) if function is np.where else NotImplemented


class Words(_Vector):
    """Holds an unsigned number of 64 bits for each cell. Arithmetic wraps round."""

    element = tracing.WORD
    __array_ufunc__ = None

    __add__ = __radd__ = _operator(ir.IRBuilder.add)
    __mul__ = __rmul__ = _operator(ir.IRBuilder.mul)
    __and__ = _operator(ir.IRBuilder.and_)
    __or__ = _operator(ir.IRBuilder.or_)
    __xor__ = _operator(ir.IRBuilder.xor)
    __lshift__ = _operator(ir.IRBuilder.shl)
    __rshift__ = _operator(ir.IRBuilder.lshr)

    @classmethod
    def counting_from(cls, first: Lanes, length: int) -> "Words":
        """Return a scalar and the numbers that follow it."""
        start = cls(builder().bitcast(first.value, ir.VectorType(cls.element, 1)))
        counted: Words = start + cls(ir.VectorType(cls.element, length)(list(range(length))))
        return counted

    def has_bit(self, bit: int) -> Mask:
        return Mask(builder().trunc((self >> bit).value, self._type(Mask.element)))

    def as_numbers(self) -> "Reals":
        """Return the real numbers of the same values, which must be under 2⁶³."""
        return Reals(builder().sitofp(self.value, self._type(Reals.element)))

    def as_reals(self) -> "Reals":
        """Return the real numbers that have these bits."""
        return Reals(builder().bitcast(self.value, self._type(Reals.element)))


def _comparison(sign: str) -> Callable[["Reals", Real], Mask]:
    """Return a comparison. As in numpy, only != holds of NaN."""

    def compare(left: "Reals", right: Real) -> Mask:
        emit = builder().fcmp_unordered if sign == "!=" else builder().fcmp_ordered
        return Mask(emit(sign, *Reals.broadcast(left, right)))

    return compare


class Reals(_Vector):
    """Holds some neighbouring numbers of a row, or one that is broadcast to them all."""

    element = ir.DoubleType()

    @classmethod
    def _constant(cls, number: Any) -> Any:
        return cls.element(float(number))

    __add__ = __radd__ = _operator(ir.IRBuilder.fadd)
    __mul__ = __rmul__ = _operator(ir.IRBuilder.fmul)
    __sub__ = _operator(ir.IRBuilder.fsub)
    __rsub__ = _operator(ir.IRBuilder.fsub, reflected=True)
    __truediv__ = _operator(ir.IRBuilder.fdiv)
    __rtruediv__ = _operator(ir.IRBuilder.fdiv, reflected=True)
    __eq__ = _comparison("==")  # type: ignore[assignment]
    __ne__ = _comparison("!=")  # type: ignore[assignment]
    __lt__ = _comparison("<")
    __le__ = _comparison("<=")
    __gt__ = _comparison(">")
    __ge__ = _comparison(">=")

    @classmethod
    def from_whole(cls, whole: Lanes) -> "Reals":
        """Return the real numbers that a scalar, or some lanes, hold."""
        if whole.length == 1:
            return Words.counting_from(scalar(whole), 1).as_numbers()
        return cls(builder().sitofp(whole.widened(32).value, ir.VectorType(cls.element, whole.length)))

    @classmethod
    def counting_from(cls, first: Lanes, length: int) -> "Reals":
        """Return a scalar and the numbers that follow it. Without AVX-512, only one is quick to convert."""
        return cls.from_whole(first) + cls(
            ir.VectorType(cls.element, length)(list(map(float, range(length))))
        )

    def truncated(self) -> Lanes:
        """Return the whole parts of numbers from 0 up: a scalar for one number, and else lanes of 32 bits."""
        if self.length == 1:
            number = builder().extract_element(self.value, tracing.INDEX(0))
            return Lanes(builder().fptosi(number, tracing.WORD))
        whole = builder().fptosi(self.value, self._type(tracing.INDEX))
        size = tracing.processor().vector_bytes
        firsts = range(0, self.length, size)
        return Lanes(*(tracing.shuffled(whole, whole, range(first, first + size)) for first in firsts))

    def __neg__(self) -> "Reals":
        return Reals(builder().fneg(self.value))

    def __abs__(self) -> "Reals":
        return _intrinsic("fabs", self)

    def __array_ufunc__(self, function: Any, method: str, *operands: Real) -> Any:
        return _EXACT_FUNCTIONS[function](*map(Reals.of, operands))

    @property
    def bits(self) -> Words:
        return Words(builder().bitcast(self.value, self._type(Words.element)))

    @property
    def is_finite(self) -> Mask:
        return abs(self) < np.inf

    def at_least(self, other: "Reals") -> "Reals":
        """Return the larger of two numbers, or NaN if either is."""
        return ((self > other) | (self != self)).where(self, other)

    def clipped(self, most: "Reals") -> "Reals":
        """Return the numbers held between 0 and `most`."""
        capped = (self < most).where(self, most)
        return (capped > 0).where(capped, 0)

    def reduced(self, combine: Callable[..., Any]) -> "Reals":
        """Return the one number that comes of combining each half of the vector with the other, in turn."""
        if self.length == 1:
            return self
        half = self.length // 2
        low, high = (tracing.shuffled(self.value, self.value, range(at, at + half)) for at in (0, half))
        return Reals.of(combine(Reals(low), Reals(high))).reduced(combine)


def _intrinsic(name: str, reals: Reals) -> Reals:
    return Reals(tracing.call(f"llvm.{name}.v{reals.length}f64", reals.value.type, reals.value))


def _is_nan(reals: Reals) -> Mask:
    return reals != reals


def _modulo(dividend: Reals, divisor: Reals) -> Reals:
    """Return the remainder that has the sign of the divisor."""
    remainder = Reals(builder().frem(*Reals.broadcast(dividend, divisor)))
    has_other_sign = (remainder != 0) & ((remainder < 0) ^ (divisor < 0))
    return has_other_sign.where(remainder + divisor, remainder)


# IEEE 754 fixes every bit of these. The rest are in `elementary`.
_EXACT_FUNCTIONS: dict[Any, Callable[..., Any]] = {
    np.isnan: _is_nan,
    np.absolute: abs,
    np.sqrt: functools.partial(_intrinsic, "sqrt"),
    np.floor: functools.partial(_intrinsic, "floor"),
    np.ceil: functools.partial(_intrinsic, "ceil"),
    np.rint: functools.partial(_intrinsic, "rint"),
    np.mod: _modulo,
    np.minimum: lambda first, second: ((first < second) | _is_nan(first)).where(first, second),
    np.maximum: Reals.at_least,
}


class RealVariable:
    """Holds reals that change inside a loop or a `when`."""

    def __init__(self, first: Real, length: int = 1) -> None:
        reals = Reals.of(first, length)
        self._length = reals.length
        self._slot = tracing.slot(reals.value.type)
        self.set(reals)

    def get(self) -> Reals:
        return Reals(builder().load(self._slot))

    def set(self, operand: Real) -> None:
        builder().store(Reals.of(operand, self._length).value, self._slot)


class RunningSum:
    """Adds numbers one by one, so that the sum is the same however wide the registers are."""

    def __init__(self) -> None:
        self._slot = tracing.slot(ir.DoubleType())
        builder().store(ir.DoubleType()(0.0), self._slot)

    def add(self, reals: Reals) -> None:
        name = f"llvm.vector.reduce.fadd.v{reals.value.type.count}f64"
        total = tracing.call(name, ir.DoubleType(), builder().load(self._slot), reals.value)
        builder().store(total, self._slot)

    def result(self) -> Reals:
        return Reals(builder().bitcast(builder().load(self._slot), ir.VectorType(ir.DoubleType(), 1)))


@dataclass(frozen=True)
class ColumnSpan:
    """Stands for neighbouring columns. Adding or subtracting a number moves them."""

    first: Lanes
    length: int

    def __add__(self, columns: Operand) -> "ColumnSpan":
        return ColumnSpan(self.first + columns, self.length)

    def __sub__(self, columns: Operand) -> "ColumnSpan":
        return ColumnSpan(self.first - columns, self.length)


def across(columns: Lanes) -> Iterator[ColumnSpan]:
    """Loop over so many columns, a register at a time, and then over the rest one by one."""
    length = tracing.processor().vector_bytes // 8
    in_whole_registers = columns & -length
    for first in repeat(in_whole_registers, step=length):
        yield ColumnSpan(first, length)
    for first in repeat(columns, in_whole_registers):
        yield ColumnSpan(first, 1)


@dataclass(frozen=True)
class RealRow:
    """Points to float64s, indexed by a span or by one column. Adding a number starts it so much later."""

    address: Lanes

    def __add__(self, columns: Operand) -> "RealRow":
        return RealRow(self.address + 8 * columns)

    def __getitem__(self, where: ColumnSpan | Operand) -> Reals:
        return Reals(builder().load(_pointer(self, where, Reals.element), align=8))

    def __setitem__(self, where: ColumnSpan | Operand, reals: Reals) -> None:
        builder().store(reals.value, _pointer(self, where, Reals.element), align=8)

    def prefetch(self, span: ColumnSpan) -> None:
        """Ask for these columns, which will be needed soon."""
        memory.prefetch((self + span.first).address)


@dataclass(frozen=True)
class CountRow:
    """Points to counts of 32 bits, which it gives as real numbers. It is indexed as a `RealRow` is."""

    address: Lanes

    def __add__(self, columns: Operand) -> "CountRow":
        return CountRow(self.address + 4 * columns)

    def __getitem__(self, where: ColumnSpan | Operand) -> Reals:
        counts = builder().load(_pointer(self, where, tracing.INDEX), align=4)
        return Reals(builder().sitofp(counts, ir.VectorType(Reals.element, counts.type.count)))


def _pointer(row: RealRow | CountRow, where: ColumnSpan | Operand, element: Any) -> Any:
    """Return where a span of a row's elements lies, or a single one."""
    span = where if isinstance(where, ColumnSpan) else ColumnSpan(scalar(where), 1)
    kind = ir.VectorType(element, span.length)
    return builder().inttoptr((row + span.first).address.value, kind.as_pointer())
