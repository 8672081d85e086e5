"""Read counts, numbers, paths and colours as people type them."""

import difflib
import os
import re
from decimal import Decimal
from fractions import Fraction
from pathlib import Path

from tui_ppca.errors import InputError, quoted

# Red, green and blue, each from 0 to 255.
Colour = tuple[int, int, int]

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


def colour(owner: str, given: object) -> Colour:
    """Return the colour that three or six hexadecimal digits give, or a name from CSS such as "tan"."""
    text = re.sub(r"[\s_-]", "", given.lower()) if isinstance(given, str) else ""
    if re.fullmatch(r"#?([0-9a-f]{3}){1,2}", text):
        digits = text.lstrip("#")
        if len(digits) == 3:
            digits = "".join(digit * 2 for digit in digits)
        red, green, blue = bytes.fromhex(digits)
        return red, green, blue
    # Pillow is slow to import, and no shipped file names a colour.
    from PIL import ImageColor

    if text not in ImageColor.colormap:
        nearest = difflib.get_close_matches(text[:LONGEST], ImageColor.colormap, n=1, cutoff=0.75)
        guess = f" (did you mean {nearest[0]}?)" if nearest else ""
        raise InputError(f'{owner} must be a colour such as "#2f8fd0" or "tan", not {quoted(given)}{guess}')
    red, green, blue = ImageColor.getrgb(text)[:3]
    return red, green, blue
