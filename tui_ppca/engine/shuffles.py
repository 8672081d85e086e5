"""Look up a byte for each lane, in a table small enough for the processor's byte shuffles.

This is the only code that differs between processors. LLVM fits all the rest by itself.
"""

from typing import Any

import numpy as np

from tui_ppca.engine import tracing
from tui_ppca.engine.lanes import WIDTH, Lanes, Variable, repeat, when, where
from tui_ppca.engine.memory import entry, gather, load
from tui_ppca.engine.world import Array

# The entries that one shuffle reaches on every processor, and on the best.
SHORT, _PAGE = 16, 64
LONGEST = 256

# The intrinsic that looks up in 16 entries, and the lanes that it takes.
_SHORT_SHUFFLES = {
    "vbmi": ("llvm.x86.avx512.pshuf.b.512", 64),
    "avx512": ("llvm.x86.avx512.pshuf.b.512", 64),
    "avx2": ("llvm.x86.avx2.pshuf.b", 32),
    "ssse3": ("llvm.x86.ssse3.pshuf.b.128", 16),
    "neon": ("llvm.aarch64.neon.tbl1.v16i8", 16),
}


def byte_table(entries: Any) -> Array:
    """The low bytes, padded so that a whole page can be read."""
    table = np.zeros(-(-len(entries) // _PAGE) * _PAGE, np.uint8)
    table[: len(entries)] = entries
    return table


def _in_parts(name: str, tables: list[Any], index: Lanes, length: int) -> Lanes:
    """Call an intrinsic on `length` lanes at a time."""
    whole = index.value
    parts = [
        tracing.shuffled(whole, whole, range(first, first + length)) for first in range(0, WIDTH, length)
    ]
    parts = [tracing.call(name, part.type, *tables, part) for part in parts]
    while len(parts) > 1:
        pairs = zip(parts[::2], parts[1::2], strict=True)
        parts = [tracing.shuffled(low, high, range(2 * low.type.count)) for low, high in pairs]
    return Lanes(parts[0])


def look_up(table: Lanes, index: Lanes) -> Lanes:
    """`table[index]`, where the index is under 16. A larger one gives any byte."""
    if index.length == 1:
        return entry(table, index.widened(64), 8).narrowed()
    if tracing.shuffle_instruction() == "none":
        return gather(table, index & SHORT - 1, 8)
    name, length = _SHORT_SHUFFLES[tracing.shuffle_instruction()]
    entries = load(table, 8, SHORT, constant=True).value
    return _in_parts(
        name, [tracing.shuffled(entries, entries, [*range(SHORT)] * (length // SHORT))], index, length
    )


def _on_page(page: Lanes, index: Lanes) -> Lanes:
    """`page[index]`, or 0 where the index is past the page."""
    instruction = tracing.shuffle_instruction()
    if instruction == "vbmi":
        entries = load(page, 8, _PAGE, constant=True).value
        found = tracing.call("llvm.x86.avx512.permvar.qi.512", entries.type, entries, index.value)
        return where(index < _PAGE, Lanes(found), 0)
    if instruction == "neon":
        quarters = [load(page + first, 8, SHORT, constant=True).value for first in range(0, _PAGE, SHORT)]
        return _in_parts("llvm.aarch64.neon.tbl4.v16i8", quarters, index, SHORT)
    # These shuffles give 0 where the top bit is set, and otherwise read the low four.
    return look_up(page, where(index > 255 - 0x70, 255, index + 0x70))


def look_up_long(tables: list[Lanes], length: Lanes, index: Lanes) -> list[Lanes]:
    """`table[index]` for each `byte_table` of this length, which is 256 at most. The index is under it."""
    if tracing.shuffle_instruction() == "none":
        return [gather(table, index, 8) for table in tables]
    page = _PAGE if tracing.shuffle_instruction() in ("vbmi", "neon") else SHORT
    found = [Variable(look_up(table, index)) for table in tables]
    with when(length > SHORT):
        rest = Variable(index)
        for each in found:
            each.set(0)
        for first in repeat(length, step=page):
            for each, table in zip(found, tables, strict=True):
                each |= _on_page(table + first, rest)
            rest -= page
    return [*found]
