"""The vocabulary of a synchronous rule, which works on 64 neighbouring cells of a row at once.

`Lanes` holds an unsigned byte for each cell and takes `+ - * // & | ^ ~ << >>` and comparisons, with other
lanes or with a number. A comparison gives a `Mask`, which adds up as 0 or 1. `window[dy, dx]` gives the
cells at that offset. These functions exist only inside kernels: `lowering` compiles them.
"""

from typing import Any, TypeAlias

WIDTH = 64

Lanes: TypeAlias = Any
Mask: TypeAlias = Any
Window: TypeAlias = Any

_KERNELS_ONLY = "lanes exist only inside a kernel"


def where(mask: Mask, chosen: Lanes | int, otherwise: Lanes | int) -> Lanes:
    raise TypeError(_KERNELS_ONLY)


def wide(lanes: Lanes) -> Lanes:
    """Widen to 16 bits, for sums past 255."""
    raise TypeError(_KERNELS_ONLY)


def narrow(lanes: Lanes) -> Lanes:
    """Keep the low 8 bits."""
    raise TypeError(_KERNELS_ONLY)


def high_product(first: Lanes, second: Lanes) -> Lanes:
    """The top 16 bits of the product of two wide lanes."""
    raise TypeError(_KERNELS_ONLY)


def look_up(table: tuple[int, ...], index: Lanes, shift: int) -> Lanes:
    """`table[index] >> shift`, as wide lanes that stop at 65,535."""
    raise TypeError(_KERNELS_ONLY)


def lane(lanes: Lanes, index: int) -> int:
    raise TypeError(_KERNELS_ONLY)


def to_bits(mask: Mask) -> Any:
    """A 64-bit word with one bit for each lane."""
    raise TypeError(_KERNELS_ONLY)


def from_bits(word: Any) -> Mask:
    raise TypeError(_KERNELS_ONLY)


def count_bits(word: Any) -> int:
    raise TypeError(_KERNELS_ONLY)


def random_lanes(state: Any) -> Lanes:
    """The 16 SplitMix64 words from this state on, cut into wide lanes, low bits first."""
    raise TypeError(_KERNELS_ONLY)


def window_at(buffer: Any, offset: int, stride: int) -> Window:
    raise TypeError(_KERNELS_ONLY)


def store(window: Window, lanes: Lanes) -> None:
    raise TypeError(_KERNELS_ONLY)


def prefetch(address: Any) -> None:
    """Ask for memory that will be needed soon. Any address is harmless."""
    raise TypeError(_KERNELS_ONLY)
