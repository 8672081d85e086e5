"""The vocabulary of a synchronous rule, which works on 64 neighbouring cells of a row at once.

A rule reads like numpy, but it runs only once, to be written down as vector code (see `tracing`). So
Python's `if` and `for` act as it is compiled, and `when` and `repeat` as the lattice runs. What changes
inside those two has to be a `Variable`.
"""

import contextlib
from collections.abc import Callable, Iterator
from typing import Any, TypeAlias

from llvmlite import ir

from tui_ppca.engine import tracing
from tui_ppca.engine.tracing import INDEX, WORD, builder

WIDTH = 64

# Lanes, or a number that stands for the same in every lane.
Operand: TypeAlias = Any
_Operator: TypeAlias = Callable[["Lanes", Operand], "Lanes"]


def _kind(bits: int, length: int) -> Any:
    return ir.VectorType(ir.IntType(bits), length) if length > 1 else ir.IntType(bits)


def fitted(operand: Operand, bits: int = 64, length: int = 1) -> Any:
    """The operand as LLVM's value, with so many lanes of so many bits."""
    if not isinstance(operand, Lanes):
        return _kind(bits, length)(int(operand) % 2**bits)
    value = operand.value
    if operand.bits != bits:
        convert = builder().zext if operand.bits < bits else builder().trunc
        value = convert(value, _kind(bits, operand.length))
    if operand.length < length:
        blank = _kind(bits, length)(ir.Undefined)
        value = tracing.shuffled(builder().insert_element(blank, value, INDEX(0)), blank, [0] * length)
    return value


def _alike(*operands: Operand, least_bits: int, length: int = 1) -> list[Any]:
    """Single numbers take the width of the lanes that they meet."""
    traced = [operand for operand in operands if isinstance(operand, Lanes)]
    length = max([length, *(each.length for each in traced)])
    bits = max([least_bits, *(each.bits for each in traced if each.length == length)])
    if any(each.bits > 1 if isinstance(each, Lanes) else not isinstance(each, bool) for each in operands):
        bits = max(bits, 8 if length > 1 else 64)
    return [fitted(operand, bits, length) for operand in operands]


def _operator(emit: Callable[..., Any], least_bits: int = 8) -> _Operator:
    return lambda left, right: Lanes(emit(builder(), *_alike(left, right, least_bits=least_bits)))


def _comparison(sign: str) -> _Operator:
    def emit(code: Any, left: Any, right: Any) -> Any:
        return (code.icmp_signed if left.type == WORD else code.icmp_unsigned)(sign, left, right)

    return _operator(emit)


def _divide(code: Any, top: Any, bottom: Any) -> Any:
    # Processors divide only floats in bulk; with 16-bit operands the floor of that is exact.
    floats = ir.VectorType(ir.FloatType(), WIDTH)
    return code.fptoui(code.fdiv(code.uitofp(top, floats), code.uitofp(bottom, floats)), top.type)


class Lanes:
    """An unsigned number for each cell, a byte unless widened; or a single signed number of 64 bits.

    A comparison gives a mask, which adds up as 0 or 1. Arithmetic wraps round.
    """

    # Makes numpy's numbers leave the arithmetic to this class.
    __array_ufunc__ = None

    def __init__(self, value: Any) -> None:
        self._value = value
        is_vector = isinstance(value.type, ir.VectorType)
        self.length: int = value.type.count if is_vector else 1
        self.bits: int = (value.type.element if is_vector else value.type).width

    @property
    def value(self) -> Any:
        return self._value

    __add__ = __radd__ = _operator(ir.IRBuilder.add)
    __mul__ = __rmul__ = _operator(ir.IRBuilder.mul)
    __sub__ = _operator(ir.IRBuilder.sub)
    __rsub__ = _operator(lambda code, right, left: code.sub(left, right))
    __floordiv__ = _operator(_divide)
    __lshift__ = _operator(ir.IRBuilder.shl)
    __rshift__ = _operator(ir.IRBuilder.lshr)
    __and__ = __rand__ = _operator(ir.IRBuilder.and_, 1)
    __or__ = __ror__ = _operator(ir.IRBuilder.or_, 1)
    __xor__ = _operator(ir.IRBuilder.xor, 1)
    __eq__ = _comparison("==")  # type: ignore[assignment]
    __ne__ = _comparison("!=")  # type: ignore[assignment]
    __lt__ = _comparison("<")
    __le__ = _comparison("<=")
    __gt__ = _comparison(">")
    __ge__ = _comparison(">=")

    def __invert__(self) -> "Lanes":
        return Lanes(builder().not_(self.value))

    def __bool__(self) -> bool:
        raise TypeError("lanes have no value until the lattice runs: use `when` or `where`, and & | ~")

    def widened(self, bits: int = 16) -> "Lanes":
        return Lanes(fitted(self, bits, self.length))

    def narrowed(self, bits: int = 8) -> "Lanes":
        """Keep the low bits."""
        return self.widened(bits)

    def lane(self, at: "Lanes") -> "Lanes":
        return Lanes(builder().extract_element(self.value, at.value)).widened(64)

    def _reduced(self, how: str) -> "Lanes":
        name = f"llvm.vector.reduce.{how}.v{self.length}i{self.bits}"
        return Lanes(tracing.call(name, ir.IntType(self.bits), self.value)).widened(64)

    def any(self) -> "Lanes":
        return self._reduced("or")

    def least(self) -> "Lanes":
        return self._reduced("umin")

    def total(self) -> "Lanes":
        return self.widened()._reduced("add")

    def recut(self, bits: int) -> "Lanes":
        """The same bits as lanes of another width, low bits first."""
        return Lanes(builder().bitcast(self.value, _kind(bits, self.length * self.bits // bits)))


class Variable(Lanes):
    """Lanes that change in place: by `set`, `+=`, `-=`, `|=` and `variable[mask] = value`."""

    def __init__(self, first: Lanes) -> None:
        super().__init__(first.value)
        self._slot = tracing.slot(self._value.type)
        self.set(first)

    @property
    def value(self) -> Any:
        return builder().load(self._slot)

    def set(self, operand: Operand) -> "Variable":
        builder().store(fitted(operand, self.bits, self.length), self._slot)
        return self

    def __setitem__(self, mask: Lanes, operand: Operand) -> None:
        self.set(where(mask, operand, self))

    def __iadd__(self, operand: Operand) -> "Variable":
        return self.set(self + operand)

    def __isub__(self, operand: Operand) -> "Variable":
        return self.set(self - operand)

    def __ior__(self, operand: Operand) -> "Variable":
        return self.set(self | operand)


def full(number: Operand, bits: int = 8, length: int = WIDTH) -> Lanes:
    return Lanes(fitted(number, bits, length))


def constants(numbers: list[int], bits: int = 8) -> Lanes:
    return Lanes(_kind(bits, len(numbers))([number % 2**bits for number in numbers]))


def places() -> Lanes:
    """Each lane's own number."""
    return constants([*range(WIDTH)])


def joined(high: Lanes, low: Lanes) -> Lanes:
    """Two bytes as lanes of 16 bits."""
    order = [lane + half for lane in range(WIDTH) for half in (0, WIDTH)]
    return Lanes(tracing.shuffled(low.value, high.value, order)).recut(16)


def where(mask: Lanes, chosen: Operand, otherwise: Operand) -> Lanes:
    return Lanes(builder().select(mask.value, *_alike(chosen, otherwise, least_bits=1, length=mask.length)))


def minimum(first: Lanes, second: Operand) -> Lanes:
    return where(first < second, first, second)


def maximum(first: Lanes, second: Operand) -> Lanes:
    return where(first > second, first, second)


@contextlib.contextmanager
def when(condition: Operand, rarely: bool = False) -> Iterator[None]:
    """`with when(...)` is the `if` of a single number, such as a setting."""
    with builder().if_then((condition != 0).value, likely=False if rarely else None):
        yield


def repeat(stop: Operand, start: Operand = 0, step: Operand = 1) -> Iterator[Lanes]:
    """`for ... in repeat(...)` is the `range` of single numbers."""
    with tracing.loop(fitted(start), fitted(stop), fitted(step)) as counter:
        yield Lanes(counter)


def each_lane(mask: Lanes) -> Iterator[Lanes]:
    """Loop over the places where the mask holds. This is slow, unless there are none."""
    with when(mask.any(), rarely=True):
        for at in repeat(WIDTH):
            with when(mask.lane(at)):
                yield at
