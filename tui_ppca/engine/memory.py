"""How traced code reaches the lattice, its settings and their tables. An address is a single number."""

from dataclasses import dataclass
from typing import Any, TypeAlias, TypeVar, cast

import numpy as np
from llvmlite import ir

from tui_ppca.engine import tracing
from tui_ppca.engine.base import Array
from tui_ppca.engine.lanes import WIDTH, Lanes, Operand, full, repeat, single
from tui_ppca.engine.tracing import builder

# A field of a rule's settings. The model gives a whole number, an array or a list of further named tuples.
# The rule sees a single number: that one, or the address of the rest.
Setting: TypeAlias = Any
Record = TypeVar("Record", bound=tuple[Any, ...])


def _pointers(address: Lanes, lanes: Lanes) -> list[Any]:
    parts = lanes.parts
    first = builder().inttoptr(address.value, parts[0].type.as_pointer())
    return [builder().gep(first, [tracing.INDEX(index)]) for index in range(len(parts))]


def _as_constant(loaded: Any) -> Any:
    loaded.set_metadata("invariant.load", builder().module.add_metadata([]))
    return loaded


def load(address: Lanes, bits: int = 64, length: int = 1, constant: bool = False) -> Lanes:
    """What is `constant` may stay in a register, whatever is stored meanwhile."""
    blank = full(0, bits, length)
    parts = [builder().load(pointer, align=1) for pointer in _pointers(address, blank)]
    return Lanes(*map(_as_constant, parts) if constant else parts)


def load_vector(address: Lanes, length: int) -> Any:
    """Constant bytes as one of LLVM's values, whatever a register holds."""
    pointer = builder().inttoptr(address.value, ir.VectorType(ir.IntType(8), length).as_pointer())
    return _as_constant(builder().load(pointer, align=1))


def store(address: Lanes, lanes: Lanes) -> None:
    for part, pointer in zip(lanes.parts, _pointers(address, lanes), strict=True):
        builder().store(part, pointer, align=1)


def entry(table: Lanes, index: Operand, bits: int = 64) -> Lanes:
    """One entry of an array."""
    return load(table + index * (bits // 8), bits, constant=True).widened(64)


def gather(table: Lanes, index: Lanes, bits: int) -> Lanes:
    """An entry for each lane, fetched one by one: few processors' own gather is any faster."""
    slots = [tracing.slot(ir.ArrayType(ir.IntType(each), WIDTH)) for each in (index.bits, bits)]
    indices, found = (Lanes(builder().ptrtoint(slot, tracing.WORD)) for slot in slots)
    store(indices, index)
    for first in repeat(single(WIDTH), step=8):
        for at in (first + more for more in range(8)):
            place = load(indices + at * (index.bits // 8), index.bits).widened(64)
            store(found + at * (bits // 8), entry(table, place, bits).narrowed(bits))
    return load(found, bits, WIDTH)


@dataclass(frozen=True)
class Window:
    """`window[down, right]` is the cells at that offset."""

    address: Lanes
    stride: Lanes
    length: int = WIDTH

    def __getitem__(self, offset: tuple[Operand, Operand]) -> Lanes:
        return load(self.address + (self.stride * offset[0] + offset[1]), 8, self.length)

    def only(self, at: Lanes) -> "Window":
        """The view from one lane's cell."""
        return Window(self.address + at, self.stride, 1)

    def zeros(self, bits: int = 8) -> Lanes:
        return full(0, bits, self.length)


class Packed:
    """Named tuples of settings, laid out for `unpacked`. The address is good while this lives."""

    def __init__(self, records: list[Any]) -> None:
        self._parts: list[Array | Packed] = []
        self._words = np.array([self._word(field) for record in records for field in record], np.int64)
        self.address: int = self._words.ctypes.data

    def _word(self, field: Setting) -> int:
        if isinstance(field, list):
            self._parts.append(packed := Packed(field))
            return packed.address
        if isinstance(field, np.ndarray):
            self._parts.append(array := np.ascontiguousarray(field))
            return array.ctypes.data
        return int(field)


def unpacked(kind: type[Record], address: Lanes, index: Operand = 0) -> Record:
    record: Any = kind
    fields = len(record._fields)
    values = (entry(address + index * (8 * fields), field) for field in range(fields))
    return cast(Record, record(*values))
