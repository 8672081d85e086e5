"""Turn a model's cells into colours, or into characters."""

from dataclasses import dataclass

import numpy as np

from tui_ppca.drawing.colours import Colour, gradient
from tui_ppca.drawing.suggested_colours import state_colours
from tui_ppca.drawing.themes import Theme
from tui_ppca.engine.base import Array
from tui_ppca.models.model import Model
from tui_ppca.models.parameters import Params

SPECIES_GLYPHS = "o#x+%&=$"
RAMP_GLYPHS = " .:-+o*%#"
FIRST_CHANNELS = (0, 1, 2)
# In characters, a species of a continuous model shows where it reaches this share of its full level.
_LEAST_VISIBLE_SHARE = 0.15


def glyph_codes(glyphs: str) -> Array:
    return np.frombuffer(glyphs.encode(), np.uint8)


def _level_glyphs(count: int) -> Array:
    """Return a glyph for each level. The lowest and the highest each have one to themselves."""
    indices = np.ceil(np.linspace(0, 1, count) * (len(RAMP_GLYPHS) - 2)).astype(int)
    indices[-1] = len(RAMP_GLYPHS) - 1
    return np.asarray(glyph_codes(RAMP_GLYPHS)[indices])


@dataclass(frozen=True)
class Picture:
    """A colour and a glyph for each dot, so that any terminal can show it."""

    rgb: Array
    glyphs: Array
    # Whether the colours are shades, which may be coarsened without confusing two species.
    shaded: bool = False

    def __getitem__(self, where: tuple[Array | slice, Array | slice]) -> "Picture":
        rows, columns = where
        return Picture(self.rgb[rows][:, columns], self.glyphs[rows][:, columns], self.shaded)


class Painter:
    """The colours and glyphs of one model's cells and species.

    States have the colours that the model suggests, where the theme allows that, and else the theme's.
    `channels` names the species that a continuous model draws as red, green and blue.
    """

    def __init__(
        self, theme: Theme, model: Model, params: Params, channels: tuple[int, ...] = FIRST_CHANNELS
    ) -> None:
        species = model.lattice.species(params)
        count = len(species)
        suggested = tuple(map(model.painting.colours.get, (model.lattice.background, *species)))
        by_state = state_colours(theme, suggested)
        self.theme = theme
        self.shading = model.painting.shading(params)
        self.channels = channels if max(channels) < count else FIRST_CHANNELS[:count]
        # `glyphs` and `colours` are by species, for charts. `palette` is by state, for cells.
        self.glyphs = SPECIES_GLYPHS[:count]
        self.colours: list[Colour] = list(by_state[1 : 1 + count])
        # The colour of the background state, or of a level of 0.
        self.background: Colour = by_state[0]
        self.palette = np.array(by_state, np.uint8)
        self._state_glyphs = glyph_codes(" " + SPECIES_GLYPHS)
        if self.shading.kind == "ramp":
            levels = int(self.shading.full[0]) + 1
            self.palette = gradient(theme.ramp, levels)
            self._state_glyphs = _level_glyphs(levels)
            self.colours = [theme.ramp[(len(theme.ramp) - 1) // 2], theme.ramp[-1]]
            self.background = theme.ramp[0]
        elif self.continuous:
            spare = iter(theme.others)
            drawn = dict(zip(self.channels, theme.channels, strict=False))
            self.colours = [drawn.get(index) or next(spare, theme.text) for index in range(count)]
            self.background = (0, 0, 0)

    @property
    def continuous(self) -> bool:
        """Return whether cells hold a level for each species, and not a state."""
        return self.shading.kind == "channels"

    def _shares(self, cells: Array, species: int) -> Array:
        """Return each cell's level of a species, from 0 to 1 for full."""
        full = self.shading.full[species]
        return np.asarray(np.minimum(cells[species], full) / full)

    def rgb(self, cells: Array) -> Array:
        """Return the [row, column, primary] colours of the cells."""
        if not self.continuous:
            return self.palette.take(cells, axis=0)
        rgb = np.zeros((*cells.shape[1:], 3), np.uint8)
        for channel, species in enumerate(self.channels):
            rgb[..., channel] = self._shares(cells, species) * 255 + 0.5
        return rgb

    def picture(self, cells: Array) -> Picture:
        """Return the cells' colours and glyphs. Of several levels, the fullest gives the glyph."""
        if not self.continuous:
            return Picture(self.rgb(cells), self._state_glyphs.take(cells), self.shading.kind == "ramp")
        shares = [np.full(cells.shape[1:], _LEAST_VISIBLE_SHARE)]
        shares += [self._shares(cells, species) for species in range(len(cells))]
        return Picture(self.rgb(cells), self._state_glyphs.take(np.argmax(shares, axis=0)), shaded=True)
