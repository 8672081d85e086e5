"""The smooth random field that `landscape(n)` stands for.

It is white noise that is blurred three times with a box, which is close to a Gaussian blur, and then replaced
by its ranks. That takes only sums and products, so every processor gives the same field.
"""

import numpy as np

from tui_ppca.engine import splitmix
from tui_ppca.engine.base import Array
from tui_ppca.models.lattice import Size

_BLURS = 3
# A line across blurred noise crosses its median once in π / arccos(r) cells, where r is the correlation of
# neighbours. These are some such lengths with the widths of box that give them.
# Longer ones are in proportion.
_PATCHES = (2, 5, 6, 7, 10, 12)
_BOX_WIDTHS = (1, 1.63, 2.13, 3.06, 4.04, 5.14)


def _box_width(patch: float) -> float:
    return float(np.interp(patch, _PATCHES, _BOX_WIDTHS)) * max(1, patch / _PATCHES[-1])


def _blurred_down(plane: Array, width: float) -> Array:
    """Return the sums over a box of this many rows, which wraps. The rows at its ends may count in part."""
    height = len(plane)
    # A box that reached right round would leave nothing but rounding errors.
    width = min(width, height / 2)
    if width <= 1:
        return plane
    reach, part = divmod((width - 1) / 2, 1)
    margin = int(reach) + 1
    padded = np.pad(plane, [(margin, margin), (0, 0)], "wrap")
    sums = padded.cumsum(axis=0)
    whole_rows = sums[2 * margin - 1 : -1] - sums[:height]
    return np.asarray(whole_rows + part * (padded[:height] + padded[2 * margin :]))


def landscape(size: Size, patch: float, seed: int, phase: int) -> Array:
    """Return a [row, column] field with patches about so many cells across.

    Its N values are (k + 1/2) / N, for k from 0 to N − 1. Another size of patch blurs the same noise.
    """
    area = size[0] * size[1]
    field = np.empty(area)
    for part, draws in splitmix.uniform(seed, 0, phase, area):
        field[part] = draws - 0.5
    field = field.reshape(size[::-1])
    for _ in size:
        for _ in range(_BLURS):
            field = _blurred_down(field, _box_width(patch))
        field = np.ascontiguousarray(field.T)
    even = np.empty(area)
    even[field.argsort(axis=None, kind="stable")] = (np.arange(area) + 0.5) / area
    return even.reshape(field.shape)
