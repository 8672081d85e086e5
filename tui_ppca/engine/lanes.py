"""SIMD vectors, in which a synchronous rule works on 64 neighbouring cells of a row at once.

Each cell has one lane of a vector. A scalar is one number for all the lanes, such as a setting or an address.

A rule reads like numpy, but it runs only once, to be recorded as vector code (see `tracing`). So Python's
`if` and `for` act as it is compiled, and those of `control` as the lattice runs. What changes inside the
latter has to be a `Variable`.
"""

from collections.abc import Callable
from functools import partial, reduce
from typing import Any, TypeAlias

from llvmlite import ir

from tui_ppca.engine import tracing
from tui_ppca.engine.tracing import INDEX, WORD, builder

WIDTH = 64

# Lanes, or a number that stands for the same in every lane.
Operand: TypeAlias = Any
_Operator: TypeAlias = Callable[["Lanes", Operand], "Lanes"]


def _part_count(length: int) -> int:
    """Return in how many parts so many lanes are held."""
    if length == 1:
        return 1
    return WIDTH // tracing.processor().vector_bytes


def _part_type(bits: int, length: int) -> Any:
    """Return LLVM's type for one part of so many lanes."""
    if length == 1:
        return ir.IntType(bits)
    return ir.VectorType(ir.IntType(bits), length // _part_count(length))


def full(operand: Operand, bits: int = 8, length: int = WIDTH) -> "Lanes":
    """Return the operand as so many lanes of so many bits."""
    part_type = _part_type(bits, length)
    if not isinstance(operand, Lanes):
        constant = part_type(int(operand) % 2**bits)
        return Lanes(*[constant] * _part_count(length))
    parts = operand.parts
    if operand.bits != bits:
        convert = builder().zext if operand.bits < bits else builder().trunc
        parts = [convert(part, _part_type(bits, operand.length)) for part in parts]
    if operand.length < length:
        first = builder().insert_element(part_type(ir.Undefined), parts[0], INDEX(0))
        parts = [tracing.shuffled(first, first, [0] * part_type.count)] * _part_count(length)
    return Lanes(*parts)


def scalar(operand: Operand) -> "Lanes":
    """Return the operand as a scalar of 64 bits."""
    return full(operand, 64, 1)


def by_parts(emit: Callable[..., Any], *operands: "Lanes") -> "Lanes":
    """Return the lanes that `emit` makes from the first parts of the operands, the second, and so on."""
    return Lanes(*map(emit, *(operand.parts for operand in operands)))


def _is_mask(operand: Operand) -> bool:
    if isinstance(operand, Lanes):
        return operand.bits == 1
    return isinstance(operand, bool)


def _broadcast(*operands: Operand, least_bits: int, length: int = 1) -> list["Lanes"]:
    """Return the operands with one length and one width. Scalars take those of the lanes they meet."""
    traced = [operand for operand in operands if isinstance(operand, Lanes)]
    length = max([length, *(each.length for each in traced)])
    bits = max([least_bits, *(each.bits for each in traced if each.length == length)])
    if not all(map(_is_mask, operands)):
        bits = max(bits, 8 if length > 1 else 64)
    return [full(operand, bits, length) for operand in operands]


def _operator(emit: Callable[..., Any], least_bits: int = 8) -> _Operator:
    """Return a binary operator of lanes, given `emit(builder, left, right)` for one part."""

    def operator(left: "Lanes", right: Operand) -> "Lanes":
        operands = _broadcast(left, right, least_bits=least_bits)
        return by_parts(partial(emit, builder()), *operands)

    return operator


def _comparison(sign: str) -> _Operator:
    """Return a comparison, which is signed for scalars and unsigned for lanes."""

    def emit(code: Any, left: Any, right: Any) -> Any:
        if left.type == WORD:
            return code.icmp_signed(sign, left, right)
        return code.icmp_unsigned(sign, left, right)

    return _operator(emit)


def _divide(code: Any, top: Any, bottom: Any) -> Any:
    """Emit the quotient of one part, rounded down."""
    if top.type == WORD:
        return code.sdiv(top, bottom)
    # Processors divide only floats in bulk; with 16-bit operands the floor of that is exact.
    floats = ir.VectorType(ir.FloatType(), top.type.count)
    quotient = code.fdiv(code.uitofp(top, floats), code.uitofp(bottom, floats))
    return code.fptoui(quotient, top.type)


class Lanes:
    """Holds an unsigned number for each cell, a byte unless widened; or a signed scalar of 64 bits.

    A comparison gives a mask, which adds up as 0 or 1. Arithmetic wraps round. A vector is split into parts,
    one for each register that 64 bytes take: LLVM takes a longer mask apart, lane by lane, at every branch.
    """

    # Makes numpy's numbers leave the arithmetic to this class.
    __array_ufunc__ = None

    def __init__(self, *parts: Any) -> None:
        self._parts = parts
        part_type = parts[0].type
        if isinstance(part_type, ir.VectorType):
            self.length: int = len(parts) * part_type.count
            self.bits: int = part_type.element.width
        else:
            self.length = 1
            self.bits = part_type.width

    @property
    def parts(self) -> list[Any]:
        """Return LLVM's value for each part."""
        return list(self._parts)

    @property
    def value(self) -> Any:
        """Return all the parts as one of LLVM's values."""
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
        """Return the same numbers in lanes of more bits."""
        return full(self, bits, self.length)

    def narrowed(self, bits: int = 8) -> "Lanes":
        """Return the low bits of each lane."""
        return full(self, bits, self.length)

    def lane(self, at: "Lanes") -> "Lanes":
        """Return one lane as a scalar."""
        vector = self.widened(max(8, self.bits)).value
        return scalar(Lanes(builder().extract_element(vector, at.value)))

    def _reduced(self, how: str, combine: Callable[[Any, Any], Any]) -> "Lanes":
        """Return all lanes combined into a scalar, first part with part and then across one."""
        part = reduce(combine, self.parts)
        name = f"llvm.vector.reduce.{how}.v{part.type.count}i{self.bits}"
        return scalar(Lanes(tracing.call(name, part.type.element, part)))

    def any(self) -> "Lanes":
        """Return whether a mask holds in any lane."""
        return self._reduced("or", builder().or_)

    def total(self) -> "Lanes":
        """Return the sum of lanes of bytes."""
        return self.widened()._reduced("add", builder().add)

    def bitcast(self, bits: int) -> "Lanes":
        """Return the same bits as lanes of another width, low bits first."""
        part_type = _part_type(bits, self.length * self.bits // bits)
        return by_parts(lambda part: builder().bitcast(part, part_type), self)

    def as_bits(self) -> "Lanes":
        """Return a mask as a scalar, with a bit for each lane."""
        return Lanes(builder().bitcast(self.value, WORD))


class Variable(Lanes):
    """Holds lanes that change in place: by `set`, `+=`, `-=`, `|=` and `variable[mask] = value`."""

    def __init__(self, first: Lanes) -> None:
        super().__init__(*first.parts)
        self._slots = [tracing.slot(part.type) for part in self._parts]
        self.set(first)

    @property
    def parts(self) -> list[Any]:
        return [builder().load(slot) for slot in self._slots]

    def set(self, operand: Operand) -> "Variable":
        """Give every lane a new value."""
        parts = full(operand, self.bits, self.length).parts
        for part, slot in zip(parts, self._slots, strict=True):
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
    """Return lanes that hold these numbers."""
    part_type = _part_type(bits, len(numbers))
    wrapped = [number % 2**bits for number in numbers]
    firsts = range(0, len(numbers), part_type.count)
    return Lanes(*(part_type(wrapped[first : first + part_type.count]) for first in firsts))


def lane_indices() -> Lanes:
    """Return the indices of the lanes, from 0 to 63."""
    return constants(list(range(WIDTH)))


def where(mask: Lanes, chosen: Operand, otherwise: Operand) -> Lanes:
    """Return `chosen` in the lanes where the mask holds, and `otherwise` in the rest."""
    choices = _broadcast(chosen, otherwise, least_bits=1, length=mask.length)
    return by_parts(builder().select, full(mask, 1, choices[0].length), *choices)


def by_chance(holds: Lanes, chosen: Operand, otherwise: Operand) -> Lanes:
    """Return one of two scalars, by a condition that the processor cannot foresee."""
    return Lanes(
        tracing.unbranched((scalar(holds) != 0).value, scalar(chosen).value, scalar(otherwise).value)
    )


def minimum(first: Lanes, second: Operand) -> Lanes:
    return where(first < second, first, second)


def maximum(first: Lanes, second: Operand) -> Lanes:
    return where(first > second, first, second)
