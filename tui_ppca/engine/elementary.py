"""exp, log, powers, sin, cos and tanh for traced `Reals`, with the same bits on every processor.

The system's own differ in their last bits, which a chaotic model magnifies. These use only the operations
that IEEE 754 fixes, and none is fused. Each is right to about 2e-16, and NaN where it has no value.

A pair (high, low) stands for the exact sum of two numbers, which has twice the digits of one.
"""

import math
from collections.abc import Sequence

import numpy as np

from tui_ppca.engine.reals import Real, Reals

Pair = tuple[Reals, Reals]

# Adding this rounds a number to a whole one, which then stands in the low bits of the sum.
_ROUNDER = 1.5 * 2.0**52
_FRACTION_BITS = 52
_EXPONENT_BIAS = 1023
# The high part of each has few digits, so that its product with a whole number is exact.
_LN2 = (0.6931471803691238, 1.9082149292705877e-10)
_HALF_PI = (1.570796325802803, 9.920935739593517e-10, 5.721188709663575e-18, 1.6446256936324258e-26)
_LOG10_E = (0.4342944819032518, 1.098319650216765e-17)
# Past this, neighbouring numbers are a good part of a turn apart.
_LARGEST_ANGLE = 1e15


def _polynomial(x: Reals, coefficients: Sequence[float]) -> Reals:
    """Return Σ cₙ·xⁿ by Estrin's scheme, whose products need not wait for each other."""
    terms: list[Real] = list(coefficients)
    while len(terms) > 1:
        pairs = [low + x * high for low, high in zip(terms[::2], terms[1::2], strict=False)]
        terms = pairs + terms[2 * len(pairs) :]
        x = x * x
    return Reals.of(terms[0])


def _held(x: Reals, lowest: float, highest: float) -> Reals:
    """Return x held between two numbers. NaN stays NaN."""
    raised = (x < lowest).where(lowest, x)
    return (raised > highest).where(highest, raised)


def _exact_sum(larger: Reals, smaller: Reals) -> Pair:
    total = larger + smaller
    return total, smaller - (total - larger)


def _halves(x: Reals) -> Pair:
    """Return a pair whose parts have 26 bits each (Veltkamp's split)."""
    scaled = x * (2.0**27 + 1)
    high = scaled - (scaled - x)
    return high, x - high


def _exact_product(first: Reals, second: Reals) -> Pair:
    """Return a product and its rounding error (Dekker's method)."""
    product = first * second
    a, b = _halves(first)
    c, d = _halves(second)
    return product, (a * c - product) + a * d + b * c + b * d


def _power_of_two(shifted: Reals) -> Reals:
    """Return 2ᵏ, given k + `_ROUNDER`."""
    power: Reals = ((shifted.bits + _EXPONENT_BIAS) << _FRACTION_BITS).as_reals()
    return power


def _exp_parts(x: Reals, low: Reals | None = None) -> Pair:
    """Return k + `_ROUNDER` and eʳ − 1, where x + low = k·ln 2 + r and k is whole."""
    shifted = x * (1 / math.log(2)) + _ROUNDER
    k = shifted - _ROUNDER
    rest = x - k * _LN2[0]
    correction = k * -_LN2[1] if low is None else low - k * _LN2[1]
    r = rest + correction
    series = _polynomial(r, [1 / math.factorial(n) for n in range(2, 14)])
    return shifted, rest + (correction + r * r * series)


def exp(x: Reals, low: Reals | None = None) -> Reals:
    """Return e to the power x + low. It may overflow to infinity."""
    shifted, excess = _exp_parts(_held(x, -746, 710), low)
    # 2ᵏ is applied in two halves, since it may itself be out of range.
    k = shifted - _ROUNDER
    half = k * 0.5 + _ROUNDER
    result: Reals = (1 + excess) * _power_of_two(half) * _power_of_two(k - (half - _ROUNDER) + _ROUNDER)
    return result


def tanh(x: Reals) -> Reals:
    """Return t / (t + 2), where t = e²ˣ − 1."""
    shifted, excess = _exp_parts(2 * _held(x, -20, 20))
    scale = _power_of_two(shifted)
    t = scale * excess + (scale - 1)
    result: Reals = t / (t + 2)
    return result


def _log_pair(x: Reals) -> Pair:
    """Return ln x for a finite x > 0, to about 3e-18 of its size.

    With x = 2ᵏ·m and s = (m − 1)/(m + 1), it is k·ln 2 + 2·(s + s³/3 + s⁵/5 + ...).
    """
    is_tiny = x < 2.0**-1000
    bits = is_tiny.where(x * 2.0**100, x).bits
    k = ((bits >> _FRACTION_BITS) | Reals.of(_ROUNDER).bits).as_reals() - (_ROUNDER + _EXPONENT_BIAS)
    m = ((bits & (2**_FRACTION_BITS - 1)) | Reals.of(1).bits).as_reals()
    is_high = m > math.sqrt(2)
    k = is_high.where(k + 1, k) - is_tiny.where(100, 0)
    f = is_high.where(m * 0.5, m) - 1
    inverse = 1 / (2 + f)
    s = f * inverse
    product, error = _exact_product(s, f)
    s_low = (f - 2 * s - product - error) * inverse
    square = s * s
    tail = s * square * _polynomial(square, [2 / n for n in range(3, 27, 2)])
    high, low = _exact_sum(k * _LN2[0], 2 * s)
    return _exact_sum(high, low + (k * _LN2[1] + (2 * s_low * (1 + square) + tail)))


def _as_logarithm(x: Reals, logarithm: Reals) -> Reals:
    """Return a logarithm of x, corrected where x is not finite or not above 0."""
    return (x > 0).where((x < np.inf).where(logarithm, x), np.nan)


def log(x: Reals) -> Reals:
    return _as_logarithm(x, _log_pair(x)[0])


def log10(x: Reals) -> Reals:
    high, low = _log_pair(x)
    product, error = _exact_product(high, Reals.of(_LOG10_E[0]))
    return _as_logarithm(x, product + (error + (low * _LOG10_E[0] + high * _LOG10_E[1])))


def power(base: Reals, exponent: Reals) -> Reals:
    """Return exp(exponent · ln base), which is exact for such powers as 2³ and 9^0.5. Overflow gives NaN."""
    size = abs(base)
    high, low = _log_pair(size)
    # These stand for the logarithms of 0 and of infinity.
    high = (size == 0).where(-1e280, (size < np.inf).where(high, 1e280))
    held = _held(exponent, -1e20, 1e20)
    product, error = _exact_product(held, high)
    result = exp(product, (abs(product) < 1000).where(error + held * low, 0))
    result = (exponent == 0).where(1, result)
    is_whole = np.floor(held) == held
    is_odd = np.floor(held * 0.5) != held * 0.5
    signed = (base < 0).where(is_whole.where(is_odd.where(-result, result), np.nan), result)
    return ((result < np.inf) & (base == base)).where(signed, np.nan)


def _sine(x: Reals, quarters_ahead: int) -> Reals:
    """Return sin(x + quarters_ahead·π/2), from the series of sin r or cos r, where x = k·π/2 + r."""
    shifted = x * (2 / math.pi) + _ROUNDER
    k = shifted - _ROUNDER
    r = x
    for part in _HALF_PI:
        r = r - k * part
    square = r * r
    sine = r + r * square * _polynomial(square, [(-1) ** n / math.factorial(2 * n + 1) for n in range(1, 9)])
    cosine = 1 + square * _polynomial(square, [(-1) ** n / math.factorial(2 * n) for n in range(1, 9)])
    quarters = shifted.bits + quarters_ahead
    size = quarters.has_bit(0).where(cosine, sine)
    return (abs(x) < _LARGEST_ANGLE).where(quarters.has_bit(1).where(-size, size), np.nan)


def sin(x: Reals) -> Reals:
    return _sine(x, 0)


def cos(x: Reals) -> Reals:
    return _sine(x, 1)
