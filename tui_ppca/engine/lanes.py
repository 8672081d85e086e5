"""The vocabulary of a synchronous rule, which works on 64 neighbouring cells of a row at once.

A rule reads like numpy, but it runs only once, to be written down as vector code (see `tracing`). So
Python's `if` and `for` act as it is compiled, and `when` and `repeat` as the lattice runs. What changes
inside those two has to be a `Variable`.
"""

import contextlib
from collections.abc import Callable, Iterator
from functools import partial, reduce
from typing import Any, TypeAlias

from llvmlite import ir

from tui_ppca.engine import tracing
from tui_ppca.engine.tracing import INDEX, WORD, builder

WIDTH = 64

# Lanes, or a number that stands for the same in every lane.
Operand: TypeAlias = Any
_Operator: TypeAlias = Callable[["Lanes", Operand], "Lanes"]


def _split(length: int) -> tuple[int, int]:
    """How many parts hold so many lanes, and the lanes in each."""
    count = WIDTH // tracing.processor().vector_bytes if length > 1 else 1
    return count, length // count


def _kind(bits: int, length: int) -> Any:
    """LLVM's type for one part."""
    return ir.VectorType(ir.IntType(bits), _split(length)[1]) if length > 1 else ir.IntType(bits)


def full(operand: Operand, bits: int = 8, length: int = WIDTH) -> "Lanes":
    """The operand with so many lanes of so many bits."""
    kind, (count, each) = _kind(bits, length), _split(length)
    if not isinstance(operand, Lanes):
        return Lanes(*[kind(int(operand) % 2**bits)] * count)
    parts = operand.parts
    if operand.bits != bits:
        convert = builder().zext if operand.bits < bits else builder().trunc
        parts = [convert(part, _kind(bits, operand.length)) for part in parts]
    if operand.length < length:
        first = builder().insert_element(kind(ir.Undefined), parts[0], INDEX(0))
        parts = [tracing.shuffled(first, first, [0] * each)] * count
    return Lanes(*parts)


def single(operand: Operand) -> "Lanes":
    return full(operand, 64, 1)


def by_parts(emit: Callable[..., Any], *operands: "Lanes") -> "Lanes":
    return Lanes(*map(emit, *(operand.parts for operand in operands)))


def _alike(*operands: Operand, least_bits: int, length: int = 1) -> list["Lanes"]:
    """Single numbers take the width of the lanes that they meet."""
    traced = [operand for operand in operands if isinstance(operand, Lanes)]
    length = max([length, *(each.length for each in traced)])
    bits = max([least_bits, *(each.bits for each in traced if each.length == length)])
    if any(each.bits > 1 if isinstance(each, Lanes) else not isinstance(each, bool) for each in operands):
        bits = max(bits, 8 if length > 1 else 64)
    return [full(operand, bits, length) for operand in operands]


def _operator(emit: Callable[..., Any], least_bits: int = 8) -> _Operator:
    return lambda left, right: by_parts(partial(emit, builder()), *_alike(left, right, least_bits=least_bits))


def _comparison(sign: str) -> _Operator:
    def emit(code: Any, left: Any, right: Any) -> Any:
        return (code.icmp_signed if left.type == WORD else code.icmp_unsigned)(sign, left, right)

    return _operator(emit)


def _divide(code: Any, top: Any, bottom: Any) -> Any:
    if top.type == WORD:
        return code.sdiv(top, bottom)
    # Processors divide only floats in bulk; with 16-bit operands the floor of that is exact.
    floats = ir.VectorType(ir.FloatType(), top.type.count)
    return code.fptoui(code.fdiv(code.uitofp(top, floats), code.uitofp(bottom, floats)), top.type)


class Lanes:
    """An unsigned number for each cell, a byte unless widened; or a single signed number of 64 bits.

    A comparison gives a mask, which adds up as 0 or 1. Arithmetic wraps round. Lanes are held in parts, as
    many as 64 bytes take registers: LLVM takes a longer mask apart, lane by lane, at every branch.
    """

    # Makes numpy's numbers leave the arithmetic to this class.
    __array_ufunc__ = None

    def __init__(self, *parts: Any) -> None:
        self._parts, kind = parts, parts[0].type
        is_vector = isinstance(kind, ir.VectorType)
        self.length: int = len(parts) * kind.count if is_vector else 1
        self.bits: int = (kind.element if is_vector else kind).width

    @property
    def parts(self) -> list[Any]:
        return [*self._parts]

    @property
    def value(self) -> Any:
        """All the parts in one."""
        parts = self.parts
        while len(parts) > 1:
            pairs = zip(parts[::2], parts[1::2], strict=True)
            parts = [tracing.shuffled(low, high, range(2 * low.type.count)) for low, high in pairs]
        return parts[0]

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
        return by_parts(builder().not_, self)

    def __bool__(self) -> bool:
        raise TypeError("lanes have no value until the lattice runs: use `when` or `where`, and & | ~")

    def widened(self, bits: int = 16) -> "Lanes":
        return full(self, bits, self.length)

    def narrowed(self, bits: int = 8) -> "Lanes":
        """Keep the low bits."""
        return self.widened(bits)

    def lane(self, at: "Lanes") -> "Lanes":
        return single(Lanes(builder().extract_element(self.widened(max(8, self.bits)).value, at.value)))

    def _reduced(self, how: str, combine: Callable[[Any, Any], Any]) -> "Lanes":
        part = reduce(combine, self.parts)
        return single(
            Lanes(
                tracing.call(
                    f"llvm.vector.reduce.{how}.v{part.type.count}i{self.bits}", part.type.element, part
                )
            )
        )

    def any(self) -> "Lanes":
        return self._reduced("or", builder().or_)

    def total(self) -> "Lanes":
        return self.widened()._reduced("add", builder().add)

    def recut(self, bits: int) -> "Lanes":
        """The same bits as lanes of another width, low bits first."""
        kind = _kind(bits, self.length * self.bits // bits)
        return by_parts(lambda part: builder().bitcast(part, kind), self)

    def as_bits(self) -> "Lanes":
        """A mask as a single number."""
        return Lanes(builder().bitcast(self.value, WORD))


class Variable(Lanes):
    """Lanes that change in place: by `set`, `+=`, `-=`, `|=` and `variable[mask] = value`."""

    def __init__(self, first: Lanes) -> None:
        super().__init__(*first.parts)
        self._slots = [tracing.slot(part.type) for part in self._parts]
        self.set(first)

    @property
    def parts(self) -> list[Any]:
        return [builder().load(slot) for slot in self._slots]

    def set(self, operand: Operand) -> "Variable":
        for part, slot in zip(full(operand, self.bits, self.length).parts, self._slots, strict=True):
            builder().store(part, slot)
        return self

    def __setitem__(self, mask: Lanes, operand: Operand) -> None:
        self.set(where(mask, operand, self))

    def __iadd__(self, operand: Operand) -> "Variable":
        return self.set(self + operand)

    def __isub__(self, operand: Operand) -> "Variable":
        return self.set(self - operand)

    def __ior__(self, operand: Operand) -> "Variable":
        return self.set(self | operand)


def constants(numbers: list[int], bits: int = 8) -> Lanes:
    kind = _kind(bits, len(numbers))
    wrapped = [number % 2**bits for number in numbers]
    return Lanes(*(kind(wrapped[first : first + kind.count]) for first in range(0, len(numbers), kind.count)))


def places() -> Lanes:
    """Each lane's own number."""
    return constants([*range(WIDTH)])


def joined(high: Lanes, low: Lanes) -> Lanes:
    """Two bytes as lanes of 16 bits."""
    each = _split(WIDTH)[1]
    order = [lane + half for lane in range(each) for half in (0, each)]
    return by_parts(
        lambda first, second: builder().bitcast(tracing.shuffled(first, second, order), _kind(16, WIDTH)),
        low,
        high,
    )


def where(mask: Lanes, chosen: Operand, otherwise: Operand) -> Lanes:
    choices = _alike(chosen, otherwise, least_bits=1, length=mask.length)
    return by_parts(builder().select, full(mask, 1, choices[0].length), *choices)


def minimum(first: Lanes, second: Operand) -> Lanes:
    return where(first < second, first, second)


def maximum(first: Lanes, second: Operand) -> Lanes:
    return where(first > second, first, second)


@contextlib.contextmanager
def when(condition: Operand, rarely: bool = False) -> Iterator[None]:
    """`with when(...)` is the `if` of a single number, such as a setting."""
    with builder().if_then((single(condition) != 0).value, likely=False if rarely else None):
        yield


def repeat(stop: Operand, start: Operand = 0, step: Operand = 1) -> Iterator[Lanes]:
    """`for ... in repeat(...)` is the `range` of single numbers. Up to 8 known turns are written out."""
    if all(isinstance(each, int) for each in (start, stop, step)) and len(range(start, stop, step)) <= 8:
        yield from map(single, range(start, stop, step))
        return
    with tracing.loop(*(single(each).value for each in (start, stop, step))) as counter:
        yield Lanes(counter)


def each_lane(mask: Lanes) -> Iterator[Lanes]:
    """Loop over the places where the mask holds. This is slow, unless there are none."""
    with when(mask.any(), rarely=True):
        for at in repeat(WIDTH):
            with when(mask.lane(at)):
                yield at
