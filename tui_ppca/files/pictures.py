"""Read the pixels of a TIFF or a picture through Pillow, and undo what it does to show them."""

import warnings
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import BinaryIO

import numpy as np
from PIL import BmpImagePlugin, GifImagePlugin, Image, ImageFile, PngImagePlugin
from PIL import TiffImagePlugin as tiff

from tui_ppca.engine.base import Array
from tui_ppca.errors import InputError, counted, listed, quoted
from tui_ppca.files.grid_labels import Warn
from tui_ppca.files.grids import equals_no_data
from tui_ppca.runs.snapshot import check_size

# `Image.open` would refuse pictures of lattices that we can write.
_FORMATS: dict[str, type[ImageFile.ImageFile]] = {
    ".png": PngImagePlugin.PngImageFile,
    ".tif": tiff.TiffImageFile,
    ".tiff": tiff.TiffImageFile,
    ".bmp": BmpImagePlugin.BmpImageFile,
    ".gif": GifImagePlugin.GifImageFile,
}
# For a picture's pixels while their colours are being matched.
_BYTES_PER_PIXEL = 16
_PNG_DEPTH_OFFSET = 24
_MOST_COLOURS_NAMED = 9
_WHITE = 0xFFFFFF

# TIFF's tags, and their values.
_SUBFILE_TYPE = 254
_GDAL_NO_DATA = 42113
_REDUCED_COPY = 1
_WHITE_IS_ZERO = 0
_UNSIGNED = 1
_SIGNED = 2
# Pillow's names for big-endian samples, and for the same in the processor's own order.
_NATIVE_ORDER = {"I;16BS": "I;16NS", "I;32BS": "I;32NS", "F;32BF": "F;32NF", "F;64BF": "F;64NF"}
_TIFF_ADVICE = "`gdal_translate -b 1 -ot Float32` makes one that can be read"


def is_grey(colour: int) -> bool:
    """Return whether a colour, as 0xRRGGBB, is a shade of grey."""
    return colour == (colour & 0xFF) * 0x010101


def _is_inverted(image: Image.Image) -> bool:
    if not isinstance(image, tiff.TiffImageFile):
        return False
    return bool(image.tag_v2.get(tiff.PHOTOMETRIC_INTERPRETATION, _WHITE_IS_ZERO) == _WHITE_IS_ZERO)


@dataclass(frozen=True)
class RasterImage:
    """A picture that has been read. Its arrays are [row, column]."""

    image: Image.Image
    # The bits that the file has for each of a pixel's samples.
    depth: int
    # The shades of grey or the palette's numbers, as the file holds them. None if it holds colours.
    numbers: Array | None
    # Where it is transparent, or has no data.
    missing: Array

    @property
    def has_palette(self) -> bool:
        return self.image.mode in ("P", "PA")

    @property
    def is_inverted(self) -> bool:
        """Whether it is a TIFF that shows 0 as white."""
        return _is_inverted(self.image)

    @cached_property
    def colours(self) -> Array:
        """Each pixel's colour, as 0xRRGGBB."""
        rgba = np.asarray(self.image.convert("RGBA"))
        return np.asarray(rgba.view(">u4")[..., 0] >> 8)

    @cached_property
    def colours_shown(self) -> list[int]:
        """The colours of the pixels that are not missing, each once."""
        return list(np.unique(self.colours[~self.missing]).tolist())

    @cached_property
    def _legend(self) -> dict[int, int]:
        """The colour of each of the palette's numbers that is shown."""
        assert self.numbers is not None
        numbers, places = np.unique(self.numbers[~self.missing], return_index=True)
        return dict(zip(numbers.tolist(), self.colours[~self.missing][places].tolist(), strict=True))

    def white_pixels(self) -> Array | None:
        """Return where the picture is white, or None unless all of it is black or white."""
        if self.depth > 8:
            if self.numbers is None or self.numbers.dtype.kind != "u":
                return None
            is_white = self.numbers == 2**self.depth - 1
            return is_white if (is_white | (self.numbers == 0) | self.missing).all() else None
        if not set(self.colours_shown) <= {0, _WHITE}:
            return None
        # A palette may give several classes one colour.
        if self.has_palette and len(self._legend) > len(self.colours_shown):
            return None
        return np.asarray(self.colours == _WHITE)

    def raster(self, warn: Warn) -> np.ma.MaskedArray:
        """Return the picture's numbers, or refuse a picture that has none."""
        if self.numbers is None:
            return np.ma.MaskedArray(self._shades(), self.missing)
        # A TIFF's palette only displays its classes, but a paint program numbers a palette as it likes.
        if self.has_palette and self.image.format != "TIFF":
            self._explain_palette(warn)
        return np.ma.MaskedArray(self.numbers, self.missing)

    def _shades(self) -> Array:
        """Return the shades of a grey picture that was saved in colour."""
        if self.depth > 8:
            raise InputError(
                f"it has several channels of {self.depth} bits, of which only 8 can be read; "
                "save it in grey, with no alpha channel"
            )
        if not all(map(is_grey, self.colours_shown)):
            raise InputError("its pixels are colours, not numbers; save it in grey or with a palette")
        return self.colours.astype(np.uint8)

    def _explain_palette(self, warn: Warn) -> None:
        """Say which colour has which number, or refuse a palette whose shades could be the numbers."""
        legend = self._legend
        if all(colour == number * 0x010101 for number, colour in legend.items()):
            return
        if all(map(is_grey, legend.values())) and len(set(legend.values())) == len(legend):
            raise InputError(
                "its numbers could be its shades of grey, or their places in its palette; save it in grey "
                "for the first, or as a TIFF with that palette for the second"
            )
        entries = [f"{number} for #{colour:06x}" for number, colour in legend.items()]
        if len(entries) > _MOST_COLOURS_NAMED:
            entries[_MOST_COLOURS_NAMED:] = ["so on"]
        warn(f"it is read by its palette's numbers: {listed(entries, 'and')}")


def _check_one_page(image: tiff.TiffImageFile, file: BinaryIO) -> None:
    """Refuse a TIFF with further pages, unless they are the reduced copies that GDAL calls overviews."""
    file.seek(0)
    header = file.read(16)
    is_big = b"+" in header[2:4]
    page = tiff.ImageFileDirectory_v2(header if is_big else header[:8])
    seen = set()
    offset = image.tag_v2.next
    while offset and offset not in seen:
        seen.add(offset)
        file.seek(offset)
        page.load(file)
        if not page.get(_SUBFILE_TYPE, 0) & _REDUCED_COPY:
            raise InputError("it has several pages, or a page that masks the first; save one page by itself")
        offset = page.next


def _check_one_raster(image: ImageFile.ImageFile, file: BinaryIO) -> None:
    """Refuse a file of which Pillow would give only a part, or no plain numbers or colours."""
    if isinstance(image, tiff.TiffImageFile):
        _check_one_page(image, file)
        bands = image.tag_v2.get(tiff.SAMPLESPERPIXEL, 1)
        if bands > len(image.getbands()):
            raise InputError(f"it has {bands} bands, and a raster has one; {_TIFF_ADVICE}")
        if image.mode in ("LAB", "La"):
            raise InputError("its colours are Lab or premultiplied; save it in plain grey or RGB")
        if 0 in image.tag_v2.get(tiff.TILEOFFSETS, image.tag_v2.get(tiff.STRIPOFFSETS, ())):
            raise InputError(f"it is a sparse TIFF, which leaves out its empty blocks; {_TIFF_ADVICE}")
    elif getattr(image, "is_animated", False):
        raise InputError("it is an animation; save one frame by itself")


def _depth(image: Image.Image, file: BinaryIO) -> int:
    """Return the bits of each sample in the file, which Pillow's mode does not tell."""
    if isinstance(image, tiff.TiffImageFile):
        return int(image.tag_v2.get(tiff.BITSPERSAMPLE, (1,))[0])
    if image.format == "PNG":
        file.seek(_PNG_DEPTH_OFFSET)
        return file.read(1)[0]
    return 8


def _stored_numbers(image: Image.Image, depth: int) -> Array | None:
    """Return each pixel's number in the file, or None if it holds colours."""
    if image.getbands()[0] not in ("1", "L", "P", "I", "F"):
        return None
    numbers = np.asarray(image.getchannel(0) if image.mode in ("LA", "PA") else image)
    if image.mode == "1":
        return np.asarray(numbers != _is_inverted(image), np.uint8)
    if isinstance(image, tiff.TiffImageFile):
        # Pillow inverts such shades, and has no signed bytes and no unsigned 32-bit numbers.
        sample_format = image.tag_v2.get(tiff.SAMPLEFORMAT, (_UNSIGNED,))[0]
        if image.mode == "L" and _is_inverted(image):
            numbers = 255 - numbers
        if image.mode == "L" and sample_format == _SIGNED:
            numbers = numbers.view(np.int8)
        if image.mode == "I" and sample_format == _UNSIGNED:
            numbers = numbers.view(np.uint32)
    if image.mode == "L" and depth < 8:
        # Pillow stretches these to reach 255.
        numbers = numbers // (255 // (2**depth - 1))
    return numbers


def _transparent(image: Image.Image, numbers: Array | None, warn: Warn) -> Array:
    """Return where the picture is wholly transparent."""
    if not image.has_transparency_data:
        return np.zeros(image.size[::-1], bool)
    if numbers is not None and image.mode not in ("P", "PA", "LA"):
        # A grey picture names one transparent shade.
        shade = image.info["transparency"]
        return np.asarray(numbers == (bool(shade) if image.mode == "1" else shade))
    alpha = np.asarray(image.convert("RGBA").getchannel("A"))
    partly = int(np.count_nonzero((alpha > 0) & (alpha < 255)))
    if partly:
        warn(f"partial transparency, in {counted(partly, 'pixel')}, is ignored")
    return np.asarray(alpha == 0)


def _without_data(image: Image.Image, numbers: Array | None) -> Array | bool:
    """Return where a TIFF has NaN, or the number that GDAL's tag gives for no data."""
    if not isinstance(image, tiff.TiffImageFile):
        return False
    tag = image.tag_v2.get(_GDAL_NO_DATA, "nan")
    try:
        no_data = float(str(tag).replace(",", "."))
    except ValueError:
        raise InputError(f"its value for no data, {quoted(tag)}, is not a number") from None
    if numbers is None:
        return np.asarray((np.asarray(image)[..., :3] == no_data).all(axis=2))
    return np.asarray(np.isnan(numbers) | equals_no_data(numbers, no_data))


def _keep_byte_order(image: ImageFile.ImageFile) -> None:
    """Keep Pillow from swapping the bytes of a compressed big-endian TIFF, which libtiff has done already."""
    for place, tile in enumerate(image.tile):
        if tile.codec_name == "libtiff" and isinstance(tile.args, tuple):
            samples, *others = tile.args
            image.tile[place] = tile._replace(args=(_NATIVE_ORDER.get(samples, samples), *others))


def _load(file: BinaryIO, kind: type[ImageFile.ImageFile]) -> tuple[Image.Image, int]:
    """Return a file's picture and its depth. Its size is checked before any pixel is read."""
    try:
        image = kind(file)
        check_size(image.size, _BYTES_PER_PIXEL)
        _check_one_raster(image, file)
        depth = _depth(image, file)
        _keep_byte_order(image)
        image.load()
    except (InputError, MemoryError):
        raise
    except Image.DecompressionBombError:
        raise InputError(f"it has too many pixels for a {kind.format}; crop it, or save it as .npy") from None
    except Exception:  # Pillow raises many kinds.
        complaint = f"it is not a {kind.format} picture, or is cut off or damaged"
        if kind is tiff.TiffImageFile:
            complaint += f", or is of a kind that Pillow lacks, such as 64-bit; for those, {_TIFF_ADVICE}"
        raise InputError(complaint) from None
    return image, depth


def read_picture(path: Path, warn: Warn) -> RasterImage:
    """Return the picture in a file, in the format that its suffix gives."""
    with path.open("rb") as file, warnings.catch_warnings(action="ignore"):
        image, depth = _load(file, _FORMATS[path.suffix.lower()])
    numbers = _stored_numbers(image, depth)
    missing = _transparent(image, numbers, warn) | _without_data(image, numbers)
    return RasterImage(image, depth, numbers, missing)
