"""Read text files however an editor or a spreadsheet saved them."""

import contextlib
import re
import stat
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import tomli_w

from tui_ppca.errors import InputError, explain, plain, quoted
from tui_ppca.numerals import readable

_ENCODINGS = (
    *("ascii", "utf-8", "utf-8-sig", "cp1252"),
    *("utf-16", "utf-16-le", "utf-16-be", "utf-32", "utf-32-le", "utf-32-be"),
)
# Western text has an accent here and there. Three in a row are the letters of another code page, and the
# pairs are Latin and Greek letters in UTF-8.
_NOT_WINDOWS_1252 = re.compile(rb"[\x80-\xff]{3}|[\xc2-\xc5\xce\xcf][\x80-\xbf]")
# MS-DOS ended a text file with this.
_END_OF_FILE = "\x1a"
_NOT_TEXT = "it is not a text file, or has control characters in it"


@contextlib.contextmanager
def about(path: Path) -> Iterator[None]:
    """Put the name of the file in front of any complaint that is raised inside."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{plain(str(path))}: {error}", line=error.line) from None
    except OSError as error:
        raise InputError(f"cannot read {plain(str(path))}: {error.strerror or explain(error)}") from None


def _garbled(content: bytes, offset: int, encoding: str, cause: str) -> InputError:
    """Return the error for a file that cannot be read faithfully from this byte on."""
    line = len(re.findall(r"\r\n?|\n", content[:offset].decode(encoding, "replace"))) + 1
    return InputError(f"line {line} {cause}; save it as UTF-8")


def encoding_of(sample: bytes) -> str:
    """Return which of UTF-8, -16, -32 and Windows-1252 some text is in."""
    import chardet

    # By default chardet reads only the start of a file, and the first accent may come later.
    encoding = chardet.detect(
        sample, max_bytes=len(sample) + 1, include_encodings=_ENCODINGS, compat_names=False
    )["encoding"]
    if encoding is None:
        raise InputError(_NOT_TEXT)
    return "utf-8" if encoding == "ascii" else encoding


def decode(content: bytes, exact: bool = False) -> str:
    """Return text that is in UTF-8, -16, -32 or Windows-1252, with a line feed at the end of each line.

    `exact` refuses what may come out garbled, for text that will be written back.
    """
    encoding = encoding_of(content.rstrip(_END_OF_FILE.encode()))
    if exact and encoding == "cp1252" and (foreign := _NOT_WINDOWS_1252.search(content)):
        cause = "is in a legacy code page other than Windows-1252, or the file mixes two encodings"
        raise _garbled(content, foreign.start(), encoding, cause)
    try:
        text = content.decode(encoding, "strict" if exact else "replace")
    except UnicodeDecodeError as error:
        raise _garbled(error.object, error.start, encoding, f"has bytes that are not {encoding}") from None
    if "\0" in text:
        raise InputError(_NOT_TEXT)
    return text.lstrip("\ufeff").rstrip(_END_OF_FILE).replace("\r\n", "\n").replace("\r", "\n")


def read_bytes(path: Path, most_bytes: int) -> bytes:
    """Return the content of a file or a pipe, or refuse one that is longer than the limit."""
    facts = path.stat()
    if stat.S_ISCHR(facts.st_mode):
        raise InputError("it is a device, not a file")
    if facts.st_size <= most_bytes:
        with path.open("rb") as file:
            # A pipe has no size to check beforehand, and may never end.
            content = file.read(-1 if stat.S_ISREG(facts.st_mode) else min(most_bytes, 1 << 30) + 1)
        if len(content) <= most_bytes:
            return content
    raise InputError(f"it is larger than the limit of {readable(most_bytes / 1e6)} MB")


def read_text(path: Path, most_bytes: int, exact: bool = False) -> str:
    return decode(read_bytes(path, most_bytes), exact)


def read_shipped(path: Path) -> str:
    """Return a file that ships with the program. It is UTF-8, so starting need not wait for chardet."""
    return path.read_text("utf-8-sig", "replace")


def lowered(table: object, name: str) -> dict[str, Any]:
    """Return a TOML table with its keys in lower case, however they were typed."""
    if not isinstance(table, dict):
        raise InputError(f"{name} must be a table, not {quoted(table)}")
    result = {key.strip().lower(): value for key, value in table.items()}
    if len(result) < len(table):
        twice = next(key for key in table if key not in result)
        raise InputError(f"{name} gives {quoted(twice.lower())} twice")
    return result


def valid_unicode(text: str) -> str:
    """Return the text with ? for what UTF-8 cannot hold, such as the stray bytes of a file's name."""
    return text.encode(errors="replace").decode()


def inline_toml(value: object) -> str:
    """Return a value as TOML on one short line."""
    if isinstance(value, Mapping):
        pairs = (f"{_toml_key(key)}={inline_toml(item)}" for key, item in value.items())
        return "{" + ",".join(pairs) + "}"
    if isinstance(value, list | tuple):
        return "[" + ",".join(map(inline_toml, value)) + "]"
    if type(value) in (int, float):
        return repr(value)
    return tomli_w.dumps({"value": value}).removeprefix("value = ").removesuffix("\n")


def _toml_key(key: str) -> str:
    if key.isascii() and key.isidentifier():
        return key
    return inline_toml(key)
