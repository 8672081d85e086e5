"""Rows of real numbers, for traced code. Each operation rounds as it would alone, on every processor."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from llvmlite import ir

from tui_ppca.engine import memory, tracing
from tui_ppca.engine.control import repeat
from tui_ppca.engine.lanes import Lanes, Operand, scalar
from tui_ppca.engine.tracing import builder


@dataclass(frozen=True)
class Reals:
    """Holds some neighbouring numbers of a row, or one that is broadcast to them all."""

    value: Any

    def _broadcast_to(self, other: "Reals") -> Any:
        """Return LLVM's value, with a scalar repeated to the other's length."""
        if self.value.type.count >= other.value.type.count:
            return self.value
        return tracing.shuffled(self.value, self.value, [0] * other.value.type.count)

    def __add__(self, other: "Reals") -> "Reals":
        return Reals(builder().fadd(self._broadcast_to(other), other._broadcast_to(self)))

    def __mul__(self, other: "Reals") -> "Reals":
        return Reals(builder().fmul(self._broadcast_to(other), other._broadcast_to(self)))

    def clipped(self, most: "Reals") -> "Reals":
        """Return the numbers held between 0 and `most`."""
        code = builder()
        top = most._broadcast_to(self)
        zero = self.value.type(0.0)
        capped = code.select(code.fcmp_ordered("<", self.value, top), self.value, top)
        return Reals(code.select(code.fcmp_ordered(">", capped, zero), capped, zero))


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

    def _pointer(self, where: ColumnSpan | Operand) -> Any:
        span = where if isinstance(where, ColumnSpan) else ColumnSpan(scalar(where), 1)
        kind = ir.VectorType(ir.DoubleType(), span.length)
        return builder().inttoptr((self + span.first).address.value, kind.as_pointer())

    def __getitem__(self, where: ColumnSpan | Operand) -> Reals:
        return Reals(builder().load(self._pointer(where), align=8))

    def __setitem__(self, where: ColumnSpan | Operand, reals: Reals) -> None:
        builder().store(reals.value, self._pointer(where), align=8)

    def prefetch(self, span: ColumnSpan) -> None:
        """Ask for these columns, which will be needed soon."""
        memory.prefetch((self + span.first).address)
