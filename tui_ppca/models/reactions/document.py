"""A model file's TOML, with the line that each value is on."""

import contextlib
import re
import tomllib
from collections.abc import Iterator
from typing import Any

from tui_ppca.errors import InputError, plain

MOST_CHARACTERS = 50_000
Place = tuple[str | int, ...]

_DEEPEST, _LONGEST_WORD = 8, 300
# Closing quotes are optional, so that no match fails after a long search.
_TOKEN = re.compile(
    r'''"""(?:[^"\\]++|\\.|"(?!""))*+"{0,5}|"(?:[^"\\\n]++|\\.)*+"?|'''
    r"""'''(?:[^']++|'(?!''))*+'{0,5}|'[^'\n]*+'?|"""
    r"""#[^\n]*|[\[\]{}=,.\n]|[^\s\[\]{}=,.#"']+""",
    re.DOTALL,
)


def _check_size(text: str) -> None:
    """Before parsing, whose time grows with the square of a key's length."""
    if len(text) > MOST_CHARACTERS:
        raise InputError(f"a model file can have at most {MOST_CHARACTERS:,} characters")
    depth = dots = 0
    for found in _TOKEN.finditer(text):
        token = found[0]
        depth = max(0, depth + (token in ("[", "{")) - (token in ("]", "}")))
        dots = 0 if token in ("\n", "=", ",") else dots + (token == ".")
        if max(depth, dots) > _DEEPEST or (len(token) > _LONGEST_WORD and token[0] not in "#'\""):
            raise InputError(
                f"line {text.count(chr(10), 0, found.start()) + 1}: values can be nested at most {_DEEPEST} "
                f"deep, and a name or a number can have at most {_LONGEST_WORD} characters"
            )


def _with_words_quoted(text: str) -> str:
    """TOML wants quotes around a key such as β, which nobody expects."""
    return _TOKEN.sub(lambda t: f'"{t[0]}"' if t[0].isidentifier() and not t[0].isascii() else t[0], text)


def _lines(text: str) -> dict[Place, int]:
    """The line of each key and each item of an array, in valid TOML."""
    lines: dict[Place, int] = {}
    table: Place = ()
    place: Place = ()
    brackets: list[tuple[str, Place]] = []
    line, in_key, in_heading = 1, True, False
    for token in _TOKEN.findall(text):
        if token == "\n" and not brackets:
            table = place if in_heading else table
            place, in_key, in_heading = table, True, False
        elif token == "[" and in_key:
            place, in_heading = (), True
        elif token in ("[", "{"):
            lines.setdefault(place, line)
            brackets.append((token, place))
            place, in_key = ((*place, 0), False) if token == "[" else (place, True)
        elif token in ("]", "}") and brackets:
            place, in_key = brackets.pop()[1], False
        elif token == ",":
            bracket, outer = brackets[-1]
            place, in_key = ((*outer, int(place[-1]) + 1), False) if bracket == "[" else (outer, True)
        elif token == "=":
            in_key = False
        elif token not in ("\n", ".", "]") and token[0] != "#":
            key = token.strip("\"'")
            place = (*place, key if place else key.lower()) if in_key else place
            lines.setdefault(place, line)
        line += token.count("\n")
    return lines


def _syntax_error(error: ValueError, text: str) -> InputError:
    found = re.fullmatch(r"(.*) \(at (?:line (\d+), column \d+|end of document)\)", str(error), re.DOTALL)
    cause = plain(found[1] if found else str(error))[:200]
    line = int(found[2]) if found and found[2] else text.rstrip().count("\n") + 1
    hint = {
        "Unclosed array": "; put a comma after each item, and ] after the last",
        "Invalid value": "; text goes in quotes, 0.5 needs its 0, and a list ends with ]",
        "Illegal character '\\n'": "; close the quotes",
        "Cannot overwrite a value": "; this name is given twice",
    }.get(cause, "")
    return InputError(f"line {line}: this is not valid TOML ({cause}){hint}")


class Document:
    def __init__(self, text: str) -> None:
        _check_size(text)
        try:
            self.values: dict[str, Any] = tomllib.loads(_with_words_quoted(text))
        except ValueError as error:
            raise _syntax_error(error, text) from None
        self._lines = _lines(text)

    def line(self, *place: str | int) -> int:
        """Of the nearest enclosing value, if this one is not there."""
        return self._lines.get(place) or (self.line(*place[:-1]) if place else 1)

    @contextlib.contextmanager
    def at(self, *place: str | int) -> Iterator[None]:
        """Put the line in front of any complaint that has none yet."""
        try:
            yield
        except InputError as error:
            if re.match(r"lines? \d", str(error)):
                raise
            raise InputError(f"line {self.line(*place)}: {error}") from None
