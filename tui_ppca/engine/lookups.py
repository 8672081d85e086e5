"""Look up a byte for each lane, in a table small enough for the processor's byte shuffles.

Only here does the code name a processor's own instructions. LLVM fits all the rest by itself.
"""

from typing import Any

import numpy as np

from tui_ppca.engine import tracing
from tui_ppca.engine.base import Array
from tui_ppca.engine.control import repeat, when
from tui_ppca.engine.lanes import Lanes, Operand, Variable, by_parts, full
from tui_ppca.engine.memory import entry, gather, load_vector

# The entries that one shuffle instruction can index on every processor, and on the best: a page.
SHORT = 16
_LONG_PAGE = 64
LONGEST = 256


def byte_table(entries: Any) -> Array:
    """Return the entries' low bytes, padded so that a whole page can be read."""
    pages = -(-len(entries) // _LONG_PAGE)
    table = np.zeros(pages * _LONG_PAGE, np.uint8)
    table[: len(entries)] = entries
    return table


def _shuffle(name: str, registers: list[Any], index: Lanes) -> Lanes:
    return by_parts(lambda part: tracing.call(name, part.type, *registers, part), index)


def look_up(table: Lanes, index: Lanes) -> Lanes:
    """Return `table[index]`, where the index is under 16. A larger one gives any byte."""
    processor = tracing.processor()
    if index.length == 1:
        return entry(table, index.widened(64), 8).narrowed()
    if not processor.shuffle:
        return gather(table, index & (SHORT - 1), 8)
    entries = load_vector(table, SHORT)
    copies = tracing.shuffled(entries, entries, [lane % SHORT for lane in range(processor.vector_bytes)])
    return _shuffle(processor.shuffle, [copies], index)


def _on_page(page: Lanes, index: Lanes) -> Lanes:
    """Return `page[index]`, where the page is as long as this processor's best shuffle reaches."""
    processor = tracing.processor()
    if not processor.long_shuffle:
        return look_up(page, index)
    size = processor.vector_bytes
    registers = [load_vector(page + first, size) for first in range(0, _LONG_PAGE, size)]
    return _shuffle(processor.long_shuffle, registers, index)


def look_up_long(tables: list[Lanes], length: Operand, index: Lanes) -> list[Lanes]:
    """Return `table[index]` for each `byte_table` of this length, which is 256 at most and over the index."""
    processor = tracing.processor()
    if not processor.shuffle:
        return [gather(table, index, 8) for table in tables]
    found = [Variable(look_up(table, index)) for table in tables]
    # The rest goes page by page, each for the lanes whose index is on it.
    page = _LONG_PAGE if processor.long_shuffle else SHORT
    first_page = SHORT // page * page
    with when(length > SHORT):
        place = index & (page - 1)
        wanted_page = index & -page
        present_page = Variable(full(first_page))
        for start in repeat(length, first_page, page):
            for each, table in zip(found, tables, strict=True):
                each[wanted_page == present_page] = _on_page(table + start, place)
            present_page += page
    return list(found)
