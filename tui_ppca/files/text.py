"""Read text files however an editor or a spreadsheet saved them."""

import codecs
import contextlib
import stat
import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from tui_ppca.errors import InputError, explain, plain, quoted

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


@contextlib.contextmanager
def about(path: Path) -> Iterator[None]:
    """Name the file in any complaint."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{plain(str(path))}: {error}") from None
    except OSError as error:
        raise InputError(f"cannot read {plain(str(path))}: {error.strerror or explain(error)}") from None


def _wide_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    if len(content) >= 4 and content[:4].count(0) == 2:
        return "utf-16-le" if content[0] else "utf-16-be"
    return None


def _decode_line(line: bytes) -> str:
    try:
        return line.decode()
    except UnicodeDecodeError:
        return line.decode("cp1252", "replace")


def decode(content: bytes) -> str:
    """UTF-8, -16 or -32, with Windows-1252 for lines that are none of these. Lines end in a line feed."""
    if encoding := _wide_encoding(content):
        text = content.decode(encoding, "replace")
    else:
        try:
            text = content.decode()
        except UnicodeDecodeError:
            text = "".join(map(_decode_line, content.removeprefix(codecs.BOM_UTF8).splitlines(keepends=True)))
    if "\0" in text:
        raise InputError("it is not a text file")
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def read_text(path: Path, most_bytes: int) -> str:
    facts = path.stat()
    if stat.S_ISCHR(facts.st_mode):
        raise InputError("it is a device, not a file")
    if facts.st_size <= most_bytes:
        with path.open("rb") as file:
            content = file.read() if stat.S_ISREG(facts.st_mode) else file.read(min(most_bytes, 1 << 30) + 1)
        if len(content) <= most_bytes:
            return decode(content)
    raise InputError(f"it is larger than the limit of {most_bytes / 1e6:,.3g} MB")


def parse_toml(text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise InputError("its arrays are nested too deeply") from None
    except ValueError as error:
        cause = "it is cut off" if "end of document" in str(error) else "it is not valid TOML"
        raise InputError(f"{cause} ({plain(str(error))[:200]})") from None


def lowered(table: object, name: str) -> dict[str, Any]:
    """A TOML table whose keys may have been typed in any letter case."""
    if not isinstance(table, dict):
        raise InputError(f"{name} must be a table, not {quoted(table)}")
    result = {key.strip().lower(): value for key, value in table.items()}
    if len(result) < len(table):
        twice = next(key for key in table if key not in result)
        raise InputError(f"{name} gives {quoted(twice.lower())} twice")
    return result
