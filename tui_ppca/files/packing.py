"""Arrays and other data as text: little-endian bytes, zlib, base64."""

import base64
import binascii
import contextlib
import json
import math
import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np

from tui_ppca.engine.base import Array
from tui_ppca.errors import InputError


def pack(content: Array | bytes) -> bytes:
    """Return an array or plain bytes as lines of text."""
    if isinstance(content, np.ndarray):
        content = np.ascontiguousarray(content, content.dtype.newbyteorder("<"))
    # Noise has no long repeats to search for, and the search is what takes the time.
    packer = zlib.compressobj(strategy=zlib.Z_RLE, memLevel=9)
    return base64.encodebytes(packer.compress(content) + packer.flush())  # type: ignore[arg-type]


def as_json(value: object) -> bytes:
    return json.dumps(value, separators=(",", ":")).encode()


def pack_json(value: object, dictionary: bytes = b"") -> bytes:
    """Return plain data as lines of text. Whatever is also in the `dictionary` takes next to no room."""
    packer = zlib.compressobj(zdict=dictionary)
    return base64.encodebytes(packer.compress(as_json(value)) + packer.flush())


def unpack(text: object, name: str, most_bytes: int, dictionary: bytes = b"") -> bytes:
    """Return the bytes that were packed. It stops at `most_bytes`, however much the text would unpack to."""
    if not isinstance(text, str):
        raise InputError(f"its packed {name} must be text")
    unpacker = zlib.decompressobj(zdict=dictionary)
    try:
        content = unpacker.decompress(base64.b64decode("".join(text.split()), validate=True), most_bytes + 1)
    except (binascii.Error, ValueError, zlib.error):
        raise InputError(f"its packed {name} data was altered or cut off, and fails its checksum") from None
    if len(content) > most_bytes:
        raise InputError(f"its packed {name} data would unpack past its limit of {most_bytes:,} bytes")
    if not unpacker.eof or unpacker.unused_data:
        raise InputError(f"its packed {name} data is cut off or was altered")
    return content


def unpack_array(text: object, name: str, shape: tuple[int, ...], kind: np.dtype[Any]) -> Array:
    """Return the array that was packed, which must have exactly this shape."""
    wanted = math.prod(shape) * kind.itemsize
    content = unpack(text, name, wanted)
    if len(content) != wanted:
        raise InputError(
            f"its packed {name} data holds {len(content):,} bytes, but its size calls for {wanted:,}"
        )
    return np.frombuffer(content, kind.newbyteorder("<")).astype(kind).reshape(shape)


@contextlib.contextmanager
def reading_fields(name: str) -> Iterator[None]:
    """Turn the errors of reading JSON that has another form than ours into one plain complaint."""
    try:
        yield
    except InputError:
        raise
    except (ValueError, LookupError, TypeError, AttributeError, ArithmeticError, RecursionError):
        raise InputError(f"its packed {name} data was altered") from None


def packed_lines(packed: dict[str, bytes]) -> Iterator[bytes]:
    """Yield the lines of TOML that hold each packed text under its name."""
    # Literal strings: escaping megabytes of base64 letter by letter would take seconds.
    for name, text in packed.items():
        yield from (f"{name} = '''\n".encode(), text, b"'''\n")
