"""Write numbers as people do, for the screen and for sentences. Tables for programs keep every digit."""

import math
from decimal import Decimal

# Beyond these, a number is written with a power of ten.
_LEAST_PLAIN = 1e-7
_MOST_PLAIN = 1e12


def scientific(number: float, digits: int = 3) -> str:
    """Return a number such as 2.5×10^-9."""
    mantissa, _, power = f"{number:.{digits - 1}e}".partition("e")
    return f"{float(mantissa):.{digits}g}×10^{int(power)}"


def is_plain(number: float) -> bool:
    """Return whether a number is of a size that is written out, with no power of ten."""
    return _LEAST_PLAIN <= abs(number) < _MOST_PLAIN


def readable(number: float, digits: int = 3) -> str:
    """Return a number such as 0.00002, 450 or 16,777,215: its whole part, and up to so many digits in all."""
    size = abs(number)
    if size == 0 or not math.isfinite(size):
        return f"{number + 0.0:g}"
    if not is_plain(number):
        return scientific(number, digits)
    if size >= 10**digits:
        return f"{number:,.0f}"
    return f"{Decimal(f'{number:.{digits}g}'):,f}"


def typeable(number: float, digits: int = 12) -> str:
    """Return a number as `readable` does, but in a form that a prompt takes back."""
    return readable(number, digits).replace(",", "").replace("×10^", "e")


def percent(share: float) -> str:
    """Return a share such as 41%, 8.9% or 0.03%. Only none is 0%, and only all is 100%."""
    if 0 < share < 1e-5:
        return "<0.001%"
    if 0.995 <= share < 1:
        return f"{min(99.9, 100 * share):.1f}%"
    return f"{readable(100 * share, 2 if share >= 0.001 else 1)}%"
