"""The errors that bad input and cancelled work raise, and the pieces that messages are made of."""

import difflib
import numbers
import unicodedata
from collections.abc import Iterable

# The Unicode categories of controls, format characters, surrogates and line breaks.
_INVISIBLE = {"Cc", "Cf", "Cs", "Zl", "Zp"}
_LONGEST_QUOTE = 60


class InputError(ValueError):
    """Input that cannot be used. The message is one sentence: the cause, and what would be valid."""

    def __init__(self, *arguments: object, line: int | None = None) -> None:
        super().__init__(*arguments)
        # The line of the file at which the fault lies, where that is known.
        self.line = line


class Cancelled(Exception):
    """Work was stopped because its result is no longer wanted."""


# What a user or their machine can bring about. Any other error is a fault of ours.
USER_ERRORS = (InputError, OSError, MemoryError)


def _visible(letter: str) -> str:
    if letter.isspace():
        return " "
    if unicodedata.category(letter) in _INVISIBLE:
        return "?"
    return letter


def plain(text: str) -> str:
    """Return a user's text in a form that is safe to show: one line, with no control characters."""
    if text.isprintable():
        return text
    return "".join(map(_visible, text))


def quoted(value: object) -> str:
    """Return a bad value in a form that is short enough to cite."""
    if isinstance(value, int) and value.bit_length() > 128:
        return "a number that large"
    text = repr(value) if isinstance(value, str) else str(value)
    if len(text) > _LONGEST_QUOTE:
        text = text[: _LONGEST_QUOTE - 3] + "..."
    return plain(text)


def listed(names: Iterable[object], last: str = "or") -> str:
    """Return names parted by commas, with the word `last` before the last of them."""
    *others, final = map(str, names)
    if not others:
        return final
    return f"{', '.join(others)} {last} {final}"


def counted(count: int, noun: str) -> str:
    """Return a count with its noun, which takes an s unless the count is 1."""
    if count == 1:
        return f"1 {noun}"
    return f"{count:,} {noun}s"


def unknown(kind: str, name: object, known: Iterable[str], hint: str = "") -> InputError:
    """Return the error for an unknown name, which suggests the nearest known one.

    `hint` stands in for a list of the known names that is too long to give.
    """
    names = list(known)
    nearest = difflib.get_close_matches(str(name)[:100].lower(), names, n=1, cutoff=0.5)
    guess = f" (did you mean {nearest[0]}?)" if nearest else ""
    hint = hint or (f"choose {listed(names)}" if names else "there are none")
    return InputError(f"unknown {kind} {quoted(name)}{guess}; {hint}")


def whole(name: str, value: object, low: int, high: int) -> int:
    """Return a value as an int, and refuse it unless it is a whole number within the limits."""
    if isinstance(value, numbers.Integral) and not isinstance(value, bool) and low <= int(value) <= high:
        return int(value)
    raise InputError(f"{name} must be a whole number from {low:,} to {high:,}, not {quoted(value)}")


def explain(error: BaseException) -> str:
    """Return what went wrong, on one line."""
    if isinstance(error, MemoryError):
        return "there is not enough memory; use a smaller lattice"
    if isinstance(error, OSError) and error.strerror:
        if error.filename:
            return plain(f"{error.filename}: {error.strerror}")
        return plain(error.strerror)
    return plain(str(error) or type(error).__name__)
