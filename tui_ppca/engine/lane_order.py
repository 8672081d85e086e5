"""The order of the lanes that hold draws.

Draws and their limits have 16 bits, and cells have 8. A register that is wider than 16 bytes converts between
the two within each 16 of its bytes, which leaves the cells in another order, here called the draws' order.
Draws can be made in any order at no cost, so they are made in that one, and nothing has to be put back.
A processor with a long shuffle converts across a whole register, so there the two orders are the same.
"""

from collections.abc import Sequence

from tui_ppca.engine import tracing
from tui_ppca.engine.lanes import WIDTH, Lanes, by_parts


def _order_in_part() -> list[int]:
    """Return the cells of one register in the draws' order."""
    cells = range(tracing.processor().vector_bytes)
    if tracing.processor().long_shuffle:
        return list(cells)
    # These are the first eight cells of every sixteen, and then the last eight of each.
    return sorted(cells, key=lambda cell: cell % 16 >= 8)


def draws_order() -> list[int]:
    """Return the cell that each lane of the draws belongs to."""
    order = _order_in_part()
    return [first + cell for first in range(0, WIDTH, len(order)) for cell in order]


def _reordered(lanes: Lanes, order: Sequence[int]) -> Lanes:
    return by_parts(lambda part: tracing.shuffled(part, part, order), lanes)


def to_draws_order(lanes: Lanes) -> Lanes:
    """Return lanes that are in the cells' order in that of the draws."""
    return _reordered(lanes, _order_in_part())


def to_cells_order(lanes: Lanes) -> Lanes:
    """Return lanes that are in the draws' order in that of the cells."""
    order = _order_in_part()
    return _reordered(lanes, [order.index(cell) for cell in range(len(order))])


def joined(high: Lanes, low: Lanes) -> Lanes:
    """Return two bytes of each cell as lanes of 16 bits, in the draws' order."""
    cells = _order_in_part()
    order = [cell + half for cell in cells for half in (0, len(cells))]
    pairs = by_parts(lambda first, second: tracing.shuffled(first, second, order), low, high)
    return pairs.recut(16)
