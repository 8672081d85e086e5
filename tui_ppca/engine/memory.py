"""How traced code reaches the lattice, its settings and their tables. An address is a scalar."""

from dataclasses import dataclass
from typing import Any, TypeAlias, TypeVar, cast

import numpy as np
from llvmlite import ir
from numpy.typing import DTypeLike

from tui_ppca.engine import tracing
from tui_ppca.engine.base import Array
from tui_ppca.engine.control import repeat
from tui_ppca.engine.lanes import WIDTH, Lanes, Operand, full, scalar
from tui_ppca.engine.tracing import builder

# A field of a rule's settings. The model gives a whole number, an array or a list of further named tuples.
# The rule sees a scalar: that one, or the address of the rest.
Setting: TypeAlias = Any
SettingsTuple = TypeVar("SettingsTuple", bound=tuple[Any, ...])


def _pointers(address: Lanes, lanes: Lanes) -> list[Any]:
    """Return where each part of such lanes lies, if the first lies at the address."""
    parts = lanes.parts
    first = builder().inttoptr(address.value, parts[0].type.as_pointer())
    return [builder().gep(first, [tracing.INDEX(index)]) for index in range(len(parts))]


def _as_constant(loaded: Any) -> Any:
    """Tell LLVM that a loaded value may stay in a register, whatever is stored meanwhile."""
    loaded.set_metadata("invariant.load", builder().module.add_metadata([]))
    return loaded


def load(address: Lanes, bits: int = 64, length: int = 1) -> Lanes:
    """Return so many lanes of so many bits from memory."""
    pointers = _pointers(address, full(0, bits, length))
    return Lanes(*(builder().load(pointer, align=1) for pointer in pointers))


def signed_load(address: Lanes) -> Lanes:
    """Return a signed number of 32 bits from memory, as a scalar."""
    return Lanes(builder().sext(load(address, 32).value, tracing.WORD))


def load_vector(address: Lanes, length: int) -> Any:
    """Return constant bytes as one of LLVM's values, whatever a register holds."""
    pointer = builder().inttoptr(address.value, ir.VectorType(ir.IntType(8), length).as_pointer())
    return _as_constant(builder().load(pointer, align=1))


def store(address: Lanes, lanes: Lanes) -> None:
    """Write the lanes to memory."""
    for part, pointer in zip(lanes.parts, _pointers(address, lanes), strict=True):
        builder().store(part, pointer, align=1)


def prefetch(address: Lanes) -> None:
    """Ask for memory that will be needed soon. Any address is harmless."""
    tracing.prefetch(builder(), address.value)


def entry(table: Lanes, index: Operand, bits: int = 64) -> Lanes:
    """Return one entry of an array that does not change while the traced function runs."""
    loaded = load(table + index * (bits // 8), bits)
    return scalar(Lanes(_as_constant(loaded.value)))


def field_addresses(record: Lanes, kind: DTypeLike) -> dict[str, Lanes]:
    """Return the address of each field of a numpy record of this type."""
    return {name: record + field[1] for name, field in (np.dtype(kind).fields or {}).items()}


def fixed_buffer(length: int, bits: int = 64) -> Lanes:
    """Return the address of a buffer on the stack, for so many numbers of so many bits."""
    slot = tracing.slot(ir.ArrayType(ir.IntType(bits), length))
    return Lanes(builder().ptrtoint(slot, tracing.WORD))


def gather(table: Lanes, index: Lanes, bits: int) -> Lanes:
    """Return an entry for each lane, fetched one by one: few processors' own gather is any faster."""
    indices = fixed_buffer(WIDTH, index.bits)
    found = fixed_buffer(WIDTH, bits)
    store(indices, index)
    for first in repeat(scalar(WIDTH), step=8):
        for more in range(8):
            at = first + more
            place = scalar(load(indices + at * (index.bits // 8), index.bits))
            store(found + at * (bits // 8), entry(table, place, bits).narrowed(bits))
    return load(found, bits, WIDTH)


def stack_buffer(size: Lanes) -> Lanes:
    """Return the aligned address of so many bytes, which last until the traced function returns."""
    pointer = builder().alloca(ir.IntType(8), size.value)
    pointer.align = WIDTH
    return Lanes(builder().ptrtoint(pointer, tracing.WORD))


@dataclass(frozen=True)
class Window:
    """A view of the lattice around a block of cells. `window[down, right]` is the cells at that offset."""

    address: Lanes
    stride: Lanes
    length: int = WIDTH
    # The same columns of the scratch rows, where a rule may keep what it likes from row to row.
    scratch: "Window | None" = None

    def _address_of(self, offset: tuple[Operand, Operand]) -> Lanes:
        down, right = offset
        address: Lanes = self.address + (self.stride * down + right)
        return address

    def __getitem__(self, offset: tuple[Operand, Operand]) -> Lanes:
        return load(self._address_of(offset), 8, self.length)

    def __setitem__(self, offset: tuple[Operand, Operand], cells: Lanes) -> None:
        store(self._address_of(offset), cells)

    def moved(self, right: Operand) -> "Window":
        """Return the view from so many columns to the right."""
        scratch = self.scratch.moved(right) if self.scratch else None
        return Window(self.address + right, self.stride, self.length, scratch)

    def only(self, at: Lanes) -> "Window":
        """Return the view from one lane's cell."""
        return Window(self.address + at, self.stride, 1)

    def zeros(self, bits: int = 8) -> Lanes:
        """Return a 0 for each cell."""
        return full(0, bits, self.length)


class Packed:
    """Lays named tuples of settings out for `unpacked`. The address is good while this object lives.

    Contiguous arrays are not copied, so the kernel sees whatever is later written into them.
    """

    def __init__(self, records: list[Any]) -> None:
        self._kept_alive: list[Array | Packed] = []
        self._words = np.array([self._word(field) for record in records for field in record], np.int64)
        self.address: int = self._words.ctypes.data

    def _word(self, field: Setting) -> int:
        """Return the number that the rule sees for a field."""
        if isinstance(field, list):
            packed = Packed(field)
            self._kept_alive.append(packed)
            return packed.address
        if isinstance(field, np.ndarray):
            array = np.ascontiguousarray(field)
            self._kept_alive.append(array)
            return array.ctypes.data
        return int(field)


def unpacked(kind: type[SettingsTuple], address: Lanes, index: Operand = 0) -> SettingsTuple:
    """Return the named tuple of this kind that is at an index of some packed ones, as traced code sees it."""
    named_tuple: Any = kind
    fields = len(named_tuple._fields)
    values = (entry(address + index * (8 * fields), field) for field in range(fields))
    return cast(SettingsTuple, named_tuple(*values))
