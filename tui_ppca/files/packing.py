"""Arrays as text: little-endian bytes, zlib, base64."""

import base64
import binascii
import math
import zlib
from typing import Any

import numpy as np

from tui_ppca.engine.base import Array
from tui_ppca.errors import InputError


def pack(content: Array | bytes) -> bytes:
    if isinstance(content, np.ndarray):
        content = np.ascontiguousarray(content, content.dtype.newbyteorder("<"))
    # Noise has no long repeats to search for, and the search is what takes the time.
    packer = zlib.compressobj(strategy=zlib.Z_RLE, memLevel=9)
    return base64.encodebytes(packer.compress(content) + packer.flush())  # type: ignore[arg-type]


def unpack(text: object, name: str, most_bytes: int) -> bytes:
    """Stops at `most_bytes`, however much the text would unpack to."""
    if not isinstance(text, str):
        raise InputError(f"its packed {name} must be text")
    unpacker = zlib.decompressobj()
    try:
        content = unpacker.decompress(base64.b64decode("".join(text.split()), validate=True), most_bytes + 1)
    except (binascii.Error, ValueError, zlib.error):
        raise InputError(f"its packed {name} data was altered or cut off, and fails its checksum") from None
    if len(content) > most_bytes:
        raise InputError(
            f"its packed {name} data would unpack past the {most_bytes:,} bytes that its size allows"
        )
    if not unpacker.eof or unpacker.unused_data:
        raise InputError(f"its packed {name} data is cut off or was altered")
    return content


def unpack_array(text: object, name: str, shape: tuple[int, ...], kind: np.dtype[Any]) -> Array:
    wanted = math.prod(shape) * kind.itemsize
    content = unpack(text, name, wanted)
    if len(content) != wanted:
        raise InputError(
            f"its packed {name} data holds {len(content):,} bytes, but its size calls for {wanted:,}"
        )
    return np.frombuffer(content, kind.newbyteorder("<")).astype(kind).reshape(shape)
