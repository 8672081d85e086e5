"""Read counts, numbers and paths as people type them, on the command line and in prompts."""

import os
import re
from decimal import Decimal
from fractions import Fraction
from pathlib import Path

from tui_ppca.errors import InputError, quoted

LONGEST = 400
_PLAIN = r"[+-]?(?:\d+(?:_\d+)*\.?(?:\d+(?:_\d+)*)?|\.\d+)(?:[eE][+-]?\d{1,4})?"
# A whole number whose thousands are set off by the mark that fills the gap.
_GROUPED = r"[+-]?[1-9]\d{0,2}(?:%s\d{3})+"
_SCALES: dict[str, int | Fraction] = {"k": 10**3, "K": 10**3, "M": 10**6, "G": 10**9, "%": Fraction(1, 100)}


class Ambiguous(InputError):
    """Text that is one number in some countries and another elsewhere."""


def _digits(text: str, whole: bool) -> Fraction:
    """Return the value of digits with any grouping or decimal mark. `whole` says that a count is wanted."""
    if re.fullmatch(_GROUPED % "[ ']", text) or re.fullmatch(_GROUPED % "," + r"(?:\.\d*)?", text):
        if not whole and text.count(",") == 1 and "." not in text:
            either = f"{text.replace(',', '')} or {text.replace(',', '.')}"
            raise Ambiguous(f"{quoted(text)} could mean {either}; type one of those")
        text = re.sub("[ ',]", "", text)
    elif whole and re.fullmatch(_GROUPED % r"\.", text):
        if text.count(".") == 1:
            raise Ambiguous(
                f"{quoted(text)} could mean {text.replace('.', '')}; if so, type it with no point"
            )
        text = text.replace(".", "")
    elif re.fullmatch(r"[+-]?\d*,\d+(?:[eE][+-]?\d+)?", text):
        text = text.replace(",", ".")
    if not re.fullmatch(_PLAIN, text):
        raise ValueError(text)
    return Fraction(Decimal(text))


def _exact(text: str, whole: bool) -> Fraction:
    """Return the exact value of digits, which may have a scale such as k after them, or be a fraction."""
    if len(text) > LONGEST:
        raise ValueError(text)
    text = " ".join(text.replace("−", "-").split())
    if text[-1:] in _SCALES:
        return _digits(text[:-1].strip(), False) * _SCALES[text[-1]]
    above, slash, below = text.partition("/")
    value = _digits(above.strip(), whole)
    if slash:
        value /= _digits(below.strip(), whole)
    return value


def count(text: str) -> int:
    """Read a whole number, such as 100000, 1e5, 100k, 100,000 or 100_000."""
    try:
        value = _exact(text, True)
        if value.denominator == 1 and not text.rstrip().endswith("%"):
            return int(value)
    except Ambiguous:
        raise
    except (ValueError, ArithmeticError):
        pass
    raise InputError(f"{quoted(text)} is not a whole number such as 500, 10k or 1e5")


def number(text: str) -> float:
    """Read a finite number, such as 0.05, 0,05, 5%, 5e-2 or 1/20."""
    try:
        return float(_exact(text, False))
    except Ambiguous:
        raise
    except (ValueError, ArithmeticError):
        raise InputError(f"{quoted(text)} is not a number such as 0.05, 5% or 1/3") from None


def path(text: str | os.PathLike[str]) -> Path:
    """Read a path, with `~` for the home folder, which a shell leaves alone after `=` and inside quotes."""
    if "\0" in os.fspath(text):
        raise InputError(f"{quoted(os.fspath(text))} is not the name of a file")
    return Path(os.path.expanduser(text))
