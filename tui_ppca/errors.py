"""The error that bad input raises, and the pieces its messages are made of."""

import difflib
import numbers
import unicodedata
from collections.abc import Iterable

_INVISIBLE = {"Cc", "Cf", "Cs", "Zl", "Zp"}


class InputError(ValueError):
    """Input that cannot be used. The message is one sentence: the cause, and what would be valid."""


class Cancelled(Exception):
    """Work was stopped because its result is no longer wanted."""


def plain(text: str) -> str:
    """Make a user's text safe to show: one line, with no control characters."""
    if text.isprintable():
        return text
    spaced = (" " if letter.isspace() else letter for letter in text)
    return "".join("?" if unicodedata.category(letter) in _INVISIBLE else letter for letter in spaced)


def quoted(value: object) -> str:
    """Cite a bad value, briefly."""
    if isinstance(value, int) and value.bit_length() > 128:
        return "a number that large"
    text = repr(value) if isinstance(value, str) else str(value)
    return plain(text if len(text) <= 60 else text[:57] + "...")


def listed(names: Iterable[object], last: str = "or") -> str:
    *others, final = map(str, names)
    return f"{', '.join(others)} {last} {final}" if others else final


def unknown(kind: str, name: object, known: Iterable[str], hint: str = "") -> InputError:
    """Refuse a name, suggesting the nearest known one. `hint` stands in for a list too long to give."""
    names = list(known)
    nearest = difflib.get_close_matches(str(name)[:100].lower(), names, n=1, cutoff=0.5)
    guess = f" (did you mean {nearest[0]}?)" if nearest else ""
    return InputError(f"unknown {kind} {quoted(name)}{guess}; {hint or 'choose ' + listed(names)}")


def whole(name: str, value: object, low: int, high: int) -> int:
    if isinstance(value, numbers.Integral) and not isinstance(value, bool) and low <= int(value) <= high:
        return int(value)
    raise InputError(f"{name} must be a whole number from {low:,} to {high:,}, not {quoted(value)}")


def explain(error: BaseException) -> str:
    """Say what went wrong, on one line."""
    if isinstance(error, MemoryError):
        return "there is not enough memory; use a smaller lattice"
    if isinstance(error, OSError) and error.strerror:
        return plain(f"{error.filename}: {error.strerror}" if error.filename else error.strerror)
    return plain(str(error) or type(error).__name__)
