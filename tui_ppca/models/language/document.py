"""A model file's TOML as people type and paste it, with the line that each value is on."""

import contextlib
import re
from collections.abc import Callable, Collection, Iterator
from typing import Any, TypeVar

from tui_ppca.errors import InputError, plain, quoted, unknown, whole
from tui_ppca.models.language.parsing import is_word, misspelt, normal
from tui_ppca.models.language.spellings import KEYS, LATER_KEYS, LATER_TABLES, TABLES, standard_key
from tui_ppca.toml_text import Place, TomlSyntaxError, lines_of, parse_toml, with_words_quoted

MOST_CHARACTERS = 50_000
LONGEST_NAME = 32
FORMAT = 2
_LONGEST_CITATION = 80

Value = TypeVar("Value")

# What word processors and web pages put in place of TOML's own characters.
_PASTED = dict.fromkeys("“”„", '"') | dict.fromkeys("\u2018\u2019", "'") | {"−": "-", "\u200b": ""}
_PASTED |= dict.fromkeys("\u00a0\u2002\u2003\u2009\u202f\u3000", " ")
_HINTS = {
    "Unclosed array": "; put a comma after each item, and ] after the last",
    "Unclosed inline table": "; the { on or above this line needs a comma after each item, and } at the end",
    "Invalid value": "; text goes in quotes, 0.5 needs its 0, and a list ends with ]",
    "Illegal character '\\n'": "; close the quotes",
    "Cannot overwrite a value": "; this name is given twice",
}


def error_at(line: int, message: object) -> InputError:
    """Return an error that names its line, and carries it."""
    return InputError(f"line {line}: {message}", line=line)


def cited(text: str) -> str:
    """Return the text of a rule in quotes, cut short if it is long."""
    if len(text) > _LONGEST_CITATION:
        text = text[: _LONGEST_CITATION - 3] + "..."
    return f'"{plain(text)}"'


def misplaced(key: str, table: str) -> InputError:
    """Return the error for a top key that was written under the heading of a table."""
    return InputError(f"{key} must come before [{table}], or TOML takes it as part of that table")


def _with_hint(error: TomlSyntaxError, text: str) -> InputError:
    """Return the error for text that is not TOML, with what probably went wrong."""
    line = error.line or 1
    typed = text.split("\n")[line - 1]
    hint = _HINTS.get(error.cause, "")
    if typed.startswith("```"):
        hint = "; leave out the lines of ```"
    elif re.search(r"=\s*-?\d+,\d", typed):
        hint = "; decimals take a point, as in 0.5"
    elif re.fullmatch(r"""[^"'#]*=[^"'#=]*[\w)] *[-+*/^] *[\w(][^"'#]*(#.*)?""", typed):
        hint = '; a formula or a fraction goes in quotes, as in "1/3"'
    if any(letter in _PASTED for letter in typed):
        hint += "; type any curly quotes, no-break spaces and − signs on this line again as plain ones"
    return error_at(line, f"this is not valid TOML ({error.cause}){hint}")


def _parse(text: str) -> tuple[dict[str, Any], str]:
    """Return the values in a text, and the text that gave them: mended, if it needs that to be TOML."""
    with contextlib.suppress(TomlSyntaxError):
        return parse_toml(text), text
    errors = []
    for mended in map(with_words_quoted, (text, text.translate(str.maketrans(_PASTED)))):
        try:
            return parse_toml(mended), mended
        except TomlSyntaxError as error:
            errors.append(error)
    raise _with_hint(max(errors, key=lambda error: error.line or 1), text)


class Document:
    """The values of a model file, with the top keys in their standard spelling."""

    def __init__(self, text: str) -> None:
        if len(text) > MOST_CHARACTERS:
            raise InputError(f"a model file can have at most {MOST_CHARACTERS:,} characters")
        values, text = _parse(text)
        lines = lines_of(text)
        self.values: dict[str, Any] = {}
        for key, value in values.items():
            if standard_key(key) in self.values:
                raise error_at(lines.get((key,), 1), f"{quoted(standard_key(key))} is given twice")
            self.values[standard_key(key)] = value
        standard = {key: standard_key(key) for key in values}
        self._lines: dict[Place, int] = {
            (standard.get(str(top), top), *rest): line for (top, *rest), line in lines.items()
        }

    def line(self, *place: str | int) -> int:
        """Return the line of a value, or of the nearest enclosing one if it is not there."""
        while place and place not in self._lines:
            place = place[:-1]
        return self._lines.get(place, 1)

    @contextlib.contextmanager
    def at(self, *place: str | int) -> Iterator[None]:
        """Give the line of this value to any complaint that has none yet."""
        try:
            yield
        except InputError as error:
            if error.line is not None:
                raise
            raise error_at(self.line(*place), error) from None

    def table(self, key: str) -> dict[str, Any]:
        """Return one of the file's tables, which is empty if it is left out."""
        table = self.values.get(key, {})
        if not isinstance(table, dict):
            raise error_at(self.line(key), f"{key} must be a table, headed [{key}], not {quoted(table)}")
        return table

    def read_by_name(
        self, table: str, kind: str, names: Collection[str], read: Callable[[str, object], Value]
    ) -> dict[str, Value]:
        """Read a table whose keys are among some names. `kind` says what those are, such as "state"."""
        entries = {}
        for key, given in self.table(table).items():
            name = normal(key)
            with self.at(table, key):
                if name not in names:
                    if standard_key(key) in KEYS:
                        raise misplaced(key, table)
                    raise misspelt(kind, key, names)
                entries[name] = read(name, given)
        return entries

    def value(self, key: str, default: object, read: Callable[[str, object], Value]) -> Value:
        """Read one top key, and give its line to any complaint."""
        with self.at(key):
            return read(key, self.values.get(key, default))

    def check_keys(self, needed: tuple[str, ...]) -> None:
        """Refuse a newer format, an unknown key, and a file that lacks one of the keys that it needs."""
        version = self.value("format", FORMAT, lambda key, given: whole(key, given, 1, 10**9))
        if version > FORMAT:
            with self.at("format"):
                raise InputError(f"format {version} is newer than the {FORMAT} read here; upgrade ppca")
        for key in self.values:
            with self.at(key):
                if key not in (*KEYS, *LATER_KEYS):
                    raise unknown("key", key, (*KEYS, *LATER_KEYS))
        for key in needed:
            if key in self.values:
                continue
            for table in (*TABLES, *LATER_TABLES):
                if key in self.table(table):
                    with self.at(table, key):
                        raise misplaced(key, table)
            raise InputError(f"it has no {key}; `ppca new` writes a model file to start from")


def read_name(kind: str, given: object) -> str:
    """Return the name of a state, a parameter or an option."""
    if not isinstance(given, str) or not is_word(normal(given)) or len(given) > LONGEST_NAME:
        raise InputError(
            f"a {kind}'s name is one word of up to {LONGEST_NAME} letters, digits and _, "
            f"with no digit first, unlike {quoted(given)}"
        )
    return normal(given)


def check_species(name: str) -> None:
    """Refuse a species the name of the first column of a history, or of a profile."""
    if name in ("time", "layer"):
        raise InputError(f"a species cannot be named {name}, which heads a column of its own")


def read_prose(key: str, given: object) -> str:
    """Return a text for people to read, on one line."""
    if not isinstance(given, str):
        raise InputError(f"{key} must be text in quotes, not {quoted(given)}")
    return plain(" ".join(given.split()))


def read_list(key: str, given: object, fewest: int, most: int, items: str) -> list[Any]:
    """Return a list that has an allowed length."""
    if not isinstance(given, list) or not fewest <= len(given) <= most:
        found = len(given) if isinstance(given, list) else quoted(given)
        raise InputError(f"{key} must be a list of {fewest} to {most} {items} in [ ], not {found}")
    return given


def read_names(key: str, kind: str, given: object, most: int) -> tuple[str, ...]:
    """Return a list of two or more different names."""
    names = [read_name(kind, name) for name in read_list(key, given, 2, most, "names")]
    if len(set(names)) < len(names):
        raise InputError(f"{key} has {max(names, key=names.count)} twice")
    return tuple(names)
