"""The lattice as a PNG or an animated GIF."""

import io
import itertools
import math
from pathlib import Path

import numpy as np
from PIL import GifImagePlugin, Image

from tui_ppca.drawing.painter import Painter
from tui_ppca.engine.base import Array
from tui_ppca.files.atomic import replacing

# A small lattice is magnified by a whole number, up to about this side.
COMFORTABLE_SIDE = 512
GIF_SIDE = 640
GIF_FRAMES = 300
GIF_FRAME_MS = 50
_CUBE = np.array([*itertools.product(range(0, 256, 51), repeat=3)], np.uint8)


def _image(cells: Array, painter: Painter, indexed: bool) -> Image.Image:
    if painter.continuous and not indexed:
        image = Image.fromarray(painter.rgb(cells))
    else:
        states = (
            ((painter.rgb(cells).astype(np.uint16) + 25) // 51) @ np.array([36, 6, 1])
            if painter.continuous
            else cells
        )
        image = Image.fromarray(np.ascontiguousarray(states, np.uint8))
        image.putpalette((_CUBE if painter.continuous else painter.palette).tobytes())
    scale = max(1, COMFORTABLE_SIDE // max(image.size))
    return image.resize((image.width * scale, image.height * scale), Image.Resampling.NEAREST)


def png_bytes(cells: Array, painter: Painter) -> bytes:
    _image(cells, painter, indexed=False).save(content := io.BytesIO(), "PNG", compress_level=3)
    return content.getvalue()


def write_png(path: Path, cells: Array, painter: Painter) -> None:
    with replacing(path) as file:
        file.write(png_bytes(cells, painter))


class Film:
    """At most `GIF_FRAMES` frames, each compressed as it comes, so that memory is bounded."""

    def __init__(self, painter: Painter, steps: int, every: int = 1) -> None:
        self.stride = every * max(1, math.ceil(steps / every / (GIF_FRAMES - 1)))
        self._painter = painter
        self._parts: list[bytes] = []

    def add(self, cells: Array) -> None:
        skip = math.ceil(max(cells.shape[-2:]) / GIF_SIDE)
        image = _image(cells[..., ::skip, ::skip], self._painter, indexed=True)
        if not self._parts:
            self._parts += GifImagePlugin.getheader(image, info={"loop": 0})[0]
        self._parts += GifImagePlugin.getdata(image, duration=GIF_FRAME_MS)

    def write(self, path: Path) -> None:
        with replacing(path) as file:
            file.writelines([*self._parts, b";"])
