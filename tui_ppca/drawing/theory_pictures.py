"""Pictures of a theory that has densities and no cells."""

from dataclasses import replace

import numpy as np

from tui_ppca.drawing.painter import Painter, Picture
from tui_ppca.drawing.viewport import Viewport
from tui_ppca.engine.base import Array

# Diagonals whose densities differ by less than this count as alike.
_EVEN_WITHIN = 0.02
# A mean of two colours is a muddy one, so densities are raised to this power before they weigh the hues.
_HUE_POWER = 4
# Without shades, a diagonal is drawn if a species there has at least this share of its peak.
_LEAST_FULLNESS = 0.5
# In dots to a cell.
_LEAST_SCALE_OF_WAVES = 0.4


def is_even(by_layer: Array) -> bool:
    """Return whether [species, layer] densities are the same in all layers, as far as a picture shows."""
    return bool(np.ptp(by_layer, axis=1).max() < _EVEN_WITHIN)


def shares_picture(densities: Array, viewport: Viewport, painter: Painter) -> Picture:
    """Return upright bands, as wide as each species' share of the cells, with the background last.

    Levels are no shares, so they give one colour, as a cell with those levels has.
    """
    width, height = viewport.used
    if painter.continuous:
        return painter.picture(np.broadcast_to(densities[:, None, None], (len(densities), height, width)))
    middles = (np.arange(width) + 0.5) / width
    passed = np.searchsorted(densities.cumsum(), middles, "right")
    # A column that lies past every species has the background, which is state 0.
    states = (passed + 1) % (len(densities) + 1)
    return painter.picture(np.broadcast_to(states, (height, width)))


def enlarges_waves(viewport: Viewport) -> bool:
    """Return whether a view is so far out that waves would blur, and are drawn a dot to a cell instead."""
    return viewport.scale < _LEAST_SCALE_OF_WAVES


def waves_picture(by_layer: Array, viewport: Viewport, painter: Painter, as_shades: bool) -> Picture:
    """Return [species, layer] densities along the diagonals of a lattice.

    With rₛ the density of species s as a share of its highest, a diagonal's hue is Σ rₛ⁴·colourₛ / Σ rₛ⁴, so
    that of the species nearest its peak. The largest rₛ says how far that hue replaces the background.
    """
    if enlarges_waves(viewport):
        viewport = replace(viewport, zoom=1)
    diagonals = viewport.diagonals(by_layer.shape[1])
    peaks = by_layer.max(axis=1, keepdims=True)
    relative = by_layer / np.maximum(peaks, _EVEN_WITHIN)
    fullness = relative.max(axis=0)
    states = np.where(fullness >= _LEAST_FULLNESS, 1 + relative.argmax(axis=0), 0)
    plain = painter.picture(states[diagonals])
    if not as_shades:
        return plain
    weights = (relative / np.maximum(fullness, np.finfo(float).tiny)) ** _HUE_POWER
    hues = weights.T @ np.array(painter.colours) / np.maximum(1, weights.sum(axis=0))[:, None]
    background = np.array(painter.background)
    shades = background + fullness[:, None] * (hues - background)
    return Picture(shades.round().astype(np.uint8)[diagonals], plain.glyphs, shaded=True)
