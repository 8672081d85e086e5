"""Read the cells that `--cells` names."""

import warnings
from collections.abc import Callable
from pathlib import Path

import numpy as np

from tui_ppca.engine.base import Array
from tui_ppca.errors import InputError, plain
from tui_ppca.files.rle import parse_rle
from tui_ppca.files.text import about, read_text
from tui_ppca.runs.snapshot import check_cells, check_size, size_of

MOST_RLE_BYTES = 200_000_000


def _map_npy(path: Path) -> Array:
    """Mapped, so that nothing is read before the shape is checked."""
    with path.open("rb") as file:
        if file.read(len(np.lib.format.MAGIC_PREFIX)) != np.lib.format.MAGIC_PREFIX:
            raise InputError("it is not a .npy array")
    try:
        with warnings.catch_warnings(action="ignore"):
            return np.asarray(np.load(path, mmap_mode="r", allow_pickle=False))
    except Exception:  # numpy's header parser raises many kinds.
        raise InputError("its array is cut off, damaged or made of Python objects") from None


def read_cells(path: Path, warn: Callable[[str], object] = lambda _: None) -> Array:
    with about(path):
        suffix = path.suffix.lower()
        if suffix not in (".npy", ".rle"):
            raise InputError("cells must come from a .npy or .rle file")
        if suffix == ".npy":
            cells = check_cells(_map_npy(path))
        else:
            text = read_text(path, MOST_RLE_BYTES)
            cells = parse_rle(text, lambda warning: warn(f"{plain(str(path))}: {warning}"))
        check_size(size_of(cells))
        return cells
