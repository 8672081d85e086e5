"""Read text files however an editor or a spreadsheet saved them."""

import codecs
import contextlib
import re
import stat
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import tomli_w

from tui_ppca.errors import InputError, explain, plain, quoted

_STRAY = re.compile("[\udc80-\udcff]")
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


@contextlib.contextmanager
def about(path: Path) -> Iterator[None]:
    """Put the name of the file in front of any complaint that is raised inside."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{plain(str(path))}: {error}", line=error.line) from None
    except OSError as error:
        raise InputError(f"cannot read {plain(str(path))}: {error.strerror or explain(error)}") from None


def _wide_encoding(content: bytes) -> str | None:
    """Return the encoding of text in UTF-16 or UTF-32, or None if it is in neither."""
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    if len(content) >= 4 and content[:4].count(0) == 2:
        return "utf-16-le" if content[0] else "utf-16-be"
    return None


def _decode_line(number: int, line: bytes, exact: bool) -> str:
    """Return a line of UTF-8, taking any bytes that are not valid in it as Windows-1252."""
    text = line.decode(errors="surrogateescape")
    # Western text has an accent here and there. Other code pages cannot be told from each other.
    if exact and len(_STRAY.findall(text)) > 2 and re.search(rb"[\x80-\xff]{3}", line):
        raise InputError(f"line {number} is in a legacy code page other than Windows-1252; save it as UTF-8")
    return _STRAY.sub(lambda stray: bytes([ord(stray[0]) & 0xFF]).decode("cp1252", "replace"), text)


def decode(content: bytes, exact: bool = False) -> str:
    """Return text that is in UTF-8, -16, -32 or Windows-1252, with a line feed at the end of each line.

    `exact` refuses what may come out garbled, for text that will be written back.
    """
    encoding = _wide_encoding(content)
    if encoding:
        text = content.decode(encoding, "replace")
    else:
        try:
            text = content.decode()
        except UnicodeDecodeError:
            lines = enumerate(content.splitlines(keepends=True), 1)
            text = "".join(_decode_line(number, line, exact) for number, line in lines)
    if "\0" in text:
        raise InputError("it is not a text file")
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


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
    raise InputError(f"it is larger than the limit of {most_bytes / 1e6:,.3g} MB")


def read_text(path: Path, most_bytes: int, exact: bool = False) -> str:
    return decode(read_bytes(path, most_bytes), exact)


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
