"""The lattice as a PNG or an animated GIF."""

import io
import itertools
import math
from pathlib import Path

import numpy as np
from PIL import GifImagePlugin, Image, PngImagePlugin

from tui_ppca.drawing.colours import hexed
from tui_ppca.drawing.painter import Painter
from tui_ppca.engine.base import Array
from tui_ppca.engine.ground import Ground
from tui_ppca.files.atomic import replacing

# A small lattice is magnified by a whole number, up to about this side.
COMFORTABLE_SIDE = 512
# A PNG holds that number under this key, so that its cells can be read back.
SCALE_KEY = "ppca-scale"
# And the colour of each of its states under this one, in hexadecimal, since its model may have chosen them.
COLOURS_KEY = "ppca-colours"
GIF_SIDE = 640
GIF_FRAMES = 300
GIF_FRAME_MS = 50
# A GIF has only 256 colours, so those of a continuous model are rounded to six levels of each primary.
_CUBE_STEP = 51
_CUBE = np.array([*itertools.product(range(0, 256, _CUBE_STEP), repeat=3)], np.uint8)


def _with_palette(indices: Array, palette: Array) -> Image.Image:
    image = Image.fromarray(np.ascontiguousarray(indices, np.uint8))
    image.putpalette(palette.tobytes())
    return image


def _indexed_image(cells: Array, painter: Painter) -> Image.Image:
    """Return an image with a palette. Where the cells hold states, those are its indices."""
    indices = painter.indices(cells)
    if indices is not None:
        return _with_palette(indices, painter.palette)
    levels = (painter.rgb(cells).astype(np.uint16) + _CUBE_STEP // 2) // _CUBE_STEP
    return _with_palette(levels @ np.array([36, 6, 1]), _CUBE)


def _magnification(image: Image.Image) -> int:
    return max(1, COMFORTABLE_SIDE // max(image.size))


def _magnified(image: Image.Image) -> Image.Image:
    scale = _magnification(image)
    return image.resize((image.width * scale, image.height * scale), Image.Resampling.NEAREST)


def png_bytes(cells: Array, painter: Painter) -> bytes:
    """Return the content of a PNG of the cells. States have no ground, so that they can be read back."""
    if painter.continuous or painter.shows_map:
        image = Image.fromarray(painter.rgb(cells))
    else:
        image = _with_palette(cells, painter.palette)
    notes = PngImagePlugin.PngInfo()
    notes.add_text(SCALE_KEY, str(_magnification(image)))
    if painter.shading.kind == "states" and not painter.shows_map:
        notes.add_text(COLOURS_KEY, " ".join(map(hexed, [painter.background, *painter.colours])))
    content = io.BytesIO()
    _magnified(image).save(content, "PNG", compress_level=3, pnginfo=notes)
    return content.getvalue()


def write_png(path: Path, cells: Array, painter: Painter) -> None:
    with replacing(path) as file:
        file.write(png_bytes(cells, painter))


class GifFrames:
    """A GIF of at most `GIF_FRAMES` frames. Each is compressed as it comes, so that memory is bounded."""

    def __init__(self, steps: int, every: int = 1) -> None:
        # How many steps lie between frames.
        self.stride = every * max(1, math.ceil(steps / every / (GIF_FRAMES - 1)))
        self._parts: list[bytes] = []

    def add_image(self, image: Image.Image) -> None:
        """Add a frame. One without a palette gets its own, of the 256 colours that suit it best."""
        has_own_palette = image.mode != "P"
        if has_own_palette:
            # The slower method keeps every colour, if there are few enough.
            method = Image.Quantize.MEDIANCUT if image.getcolors(256) else Image.Quantize.FASTOCTREE
            image = image.quantize(256, method, dither=Image.Dither.NONE)
        if not self._parts:
            self._parts += GifImagePlugin.getheader(image, info={"loop": 0})[0]
        self._parts += GifImagePlugin.getdata(
            image, duration=GIF_FRAME_MS, include_color_table=has_own_palette
        )

    def write(self, path: Path) -> None:
        """Write the frames so far, and the byte that ends a GIF."""
        with replacing(path) as file:
            file.writelines([*self._parts, b";"])


class GifWriter(GifFrames):
    """A GIF of a lattice's cells on their ground, with no legend."""

    def __init__(self, painter: Painter, steps: int, every: int = 1) -> None:
        super().__init__(steps, every)
        self._painter = painter

    def add(self, cells: Array, ground: Ground | None) -> None:
        """Add a frame. Of a lattice that is larger than `GIF_SIDE`, it shows an even sample."""
        if ground and self._painter.shades:
            self._painter.shades.ground = ground
        skip = math.ceil(max(cells.shape[-2:]) / GIF_SIDE)
        self.add_image(_magnified(_indexed_image(cells[..., ::skip, ::skip], self._painter)))
