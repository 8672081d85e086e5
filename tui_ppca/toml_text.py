"""Read TOML 1.1 safely, and find the line that each value is on. This holds the one scanner of TOML text."""

import re
from collections.abc import Iterator
from typing import Any

import tomli

from tui_ppca.errors import InputError, plain

DEEPEST = 32
# No float is larger, and Python refuses to print a number that is much larger.
_MOST_BITS = 1000

# The keys and indices that lead to a value.
Place = tuple[str | int, ...]

# A string, a comment, a sign or a word. Closing quotes are optional, so no match fails after a long search.
_TOKEN = re.compile(
    r'''"""(?:[^"\\]++|\\.|"(?!""))*+"{0,5}|"(?:[^"\\\n]++|\\.)*+"?|'''
    r"""'''(?:[^']++|'(?!''))*+'{0,5}|'[^'\n]*+'?|"""
    r"""#[^\n]*|[\[\]{}=,.\n]|[^\s\[\]{}=,.#"']+""",
    re.DOTALL,
)


class TomlSyntaxError(InputError):
    """Text that is not TOML."""

    # The parser's own words, without the place.
    cause = ""


def _syntax_error(error: tomli.TOMLDecodeError) -> TomlSyntaxError:
    """Return our error for the parser's."""
    is_cut_off = error.pos >= len(error.doc)
    line = error.doc.rstrip().count("\n") + 1 if is_cut_off else error.lineno
    verdict = "it is cut off" if is_cut_off else "it is not valid TOML"
    result = TomlSyntaxError(f"{verdict} ({plain(str(error))[:200]})", line=line)
    result.cause = plain(error.msg)[:200]
    return result


def _check_keys(text: str) -> None:
    """Refuse a key of many parts, since the parser's time and memory grow with the square of their number."""
    dots = 0
    for found in _TOKEN.finditer(text):
        if found[0] == ".":
            dots += 1
        elif found[0] in ("\n", "=", ","):
            dots = 0
        if dots > DEEPEST:
            line = text.count("\n", 0, found.start()) + 1
            raise InputError(f"line {line} has a key with more than {DEEPEST} dots", line=line)


def _too_deep() -> InputError:
    return InputError(f"its tables or arrays are nested too deeply; the limit is {DEEPEST} levels")


def _too_long() -> InputError:
    return InputError("it has a whole number of more than 300 digits")


def _check_value(value: object, depth: int) -> None:
    """Refuse a value that is too deep or too large to be handled later."""
    if depth > DEEPEST:
        raise _too_deep()
    if isinstance(value, dict):
        value = list(value.values())
    if isinstance(value, list):
        for each in value:
            _check_value(each, depth + 1)
    elif isinstance(value, int) and value.bit_length() > _MOST_BITS:
        raise _too_long()


def parse_toml(text: str) -> dict[str, Any]:
    """Return the values in a TOML text, or raise `InputError`."""
    _check_keys(text)
    try:
        document = tomli.loads(text)
    except RecursionError:
        raise _too_deep() from None
    except tomli.TOMLDecodeError as error:
        raise _syntax_error(error) from None
    except ValueError:  # Python refuses to convert thousands of digits.
        raise _too_long() from None
    _check_value(document, 0)
    return document


def with_words_quoted(text: str) -> str:
    """Return the text with quotes around words such as β, which TOML wants there and nobody expects."""

    def quote(found: re.Match[str]) -> str:
        word = found[0]
        return f'"{word}"' if word.isidentifier() and not word.isascii() else word

    return _TOKEN.sub(quote, text)


def keys_that_begin_lines(text: str) -> Iterator[str]:
    """Yield the plain keys that stand first on their lines, outside { }, even in text that is not TOML."""
    before = previous = "\n"
    open_braces = 0
    for found in _TOKEN.finditer(text):
        if found[0] == "{":
            open_braces += 1
        elif found[0] == "}" and open_braces:
            open_braces -= 1
        elif found[0] == "=" and before == "\n" and not open_braces:
            yield previous.strip("\"'")
        before = previous
        previous = found[0]


class _LineFinder:
    """Follows valid TOML token by token, and notes the line on which each place first appears."""

    def __init__(self) -> None:
        self.lines: dict[Place, int] = {}
        self._table: Place = ()
        self._place: Place = ()
        # Each open bracket, with the place of the array or table that it began.
        self._brackets: list[tuple[str, Place]] = []
        self._in_key = True
        self._in_heading = False

    def take(self, token: str, line: int) -> None:
        """Move on by one token."""
        if token == "\n" and not self._brackets:
            if self._in_heading:
                self._table = self._place
            self._in_heading = False
            self._begin_item("{", self._table, 0)
        elif token == "[" and self._in_key:
            self._place = ()
            self._in_heading = True
        elif token in ("[", "{"):
            self.lines.setdefault(self._place, line)
            self._brackets.append((token, self._place))
            self._begin_item(token, self._place, 0)
        elif token in ("]", "}") and self._brackets:
            self._place = self._brackets.pop()[1]
            self._in_key = False
        elif token == ",":
            bracket, outer = self._brackets[-1]
            self._begin_item(bracket, outer, int(self._place[-1]) + 1 if bracket == "[" else 0)
        elif token == "=":
            self._in_key = False
        elif token not in ("\n", ".", "]") and not token.startswith("#"):
            if self._in_key:
                self._place = (*self._place, token.strip("\"'"))
            self.lines.setdefault(self._place, line)

    def _begin_item(self, bracket: str, outer: Place, index: int) -> None:
        """Expect the next key of a table, or the item of an array that has this index."""
        self._in_key = bracket == "{"
        self._place = outer if self._in_key else (*outer, index)


def lines_of(text: str) -> dict[Place, int]:
    """Return the line of each key and of each item of an array, in valid TOML."""
    finder = _LineFinder()
    line = 1
    for token in _TOKEN.findall(text):
        finder.take(token, line)
        line += token.count("\n")
    return finder.lines
