"""Painting any set of cells at once, as a cull or a release does."""

import base64
import zlib
from dataclasses import dataclass

import numpy as np

from tui_ppca.engine.base import Array
from tui_ppca.errors import InputError, quoted, unknown
from tui_ppca.runs.brush import inked_planes
from tui_ppca.runs.run import Run


def _checked(mask: object, run: Run) -> Array:
    """Return a user's mask as a [row, column] array of booleans. Masked entries count as False."""
    try:
        array: Array = np.ma.filled(np.ma.asarray(mask), False)
    except (ValueError, TypeError, RecursionError):
        raise InputError("the mask must be an array of True and False, with rows of equal length") from None
    width, height = run.size
    if array.shape != (height, width):
        raise InputError(
            f"the mask must have the shape {(height, width)}, as [row, column], not {array.shape}"
        )
    if array.dtype.kind not in "buif" or not np.isin(array, (0, 1)).all():
        raise InputError("the mask must hold only True and False, or 1 and 0")
    return np.asarray(array, bool)


def _species_index(name: object, run: Run) -> int | None:
    """Return the index of the species with this name, or None for None and for the background's name."""
    if name is None:
        return None
    if not isinstance(name, str):
        raise InputError(f"give the species by its name, or None to clear, not {quoted(name)}")
    if name in run.species:
        return run.species.index(name)
    if name == run.model.lattice.background:
        return None
    raise unknown("species", name, run.species)


@dataclass(frozen=True)
class MaskPaint:
    """An edit that does to some cells what the brush does. With no species it erases."""

    species: str | None
    # A bit for each cell, row by row, through zlib and base64.
    bits: str
    label = ""

    @classmethod
    def of(cls, run: Run, mask: object, species: object) -> "MaskPaint":
        """Return the edit for a user's mask and species, having checked both."""
        index = _species_index(species, run)
        packed = zlib.compress(np.packbits(_checked(mask, run)).tobytes())
        return cls(None if index is None else run.species[index], base64.b64encode(packed).decode())

    def _mask(self, run: Run) -> Array:
        """Return the [row, column] mask. The bits come from a file, so they may be anything."""
        wanted = (run.area + 7) // 8
        try:
            content = zlib.decompressobj().decompress(base64.b64decode(self.bits), wanted + 1)
        except (ValueError, zlib.error):
            content = b""
        if len(content) != wanted:
            raise InputError(f"the mask that was painted at step {run.time:,} does not fit the lattice")
        bits = np.unpackbits(np.frombuffer(content, np.uint8), count=run.area)
        return bits.view(bool).reshape(run.size[::-1])

    def __call__(self, run: Run) -> None:
        mask = self._mask(run)
        for plane, ink in inked_planes(run, _species_index(self.species, run)):
            plane[mask] = ink
        run.edited()
