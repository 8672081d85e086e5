"""Turn a model's cells into colours, or into characters."""

from dataclasses import dataclass

import numpy as np

from tui_ppca.drawing.colours import Colour, ramp
from tui_ppca.drawing.themes import Theme
from tui_ppca.engine.base import Array
from tui_ppca.models.model import Model
from tui_ppca.models.parameters import Params

SPECIES_GLYPHS = "o#x+%&=$"
RAMP_GLYPHS = " .:-+o*%#"
FIRST_CHANNELS = (0, 1, 2)


def glyph_codes(glyphs: str) -> Array:
    return np.frombuffer(glyphs.encode(), np.uint8)


@dataclass(frozen=True)
class Picture:
    """Both ways of showing each dot. `shaded` colours may be coarsened without confusing two species."""

    rgb: Array
    glyphs: Array
    shaded: bool = False

    def __getitem__(self, where: tuple[Array | slice, Array | slice]) -> "Picture":
        rows, columns = where
        return Picture(self.rgb[rows][:, columns], self.glyphs[rows][:, columns], self.shaded)


class Painter:
    """`channels` names the species that a continuous model draws as red, green and blue."""

    def __init__(
        self, theme: Theme, model: Model, params: Params, channels: tuple[int, ...] = FIRST_CHANNELS
    ) -> None:
        self.theme, self.shading = theme, model.painting.shading(params)
        count = len(model.lattice.species(params))
        self.channels = channels if max(channels) < count else FIRST_CHANNELS[:count]
        self.glyphs = SPECIES_GLYPHS[:count]
        self.colours: list[Colour] = list(theme.species[:count])
        self.palette = np.array([theme.empty, *theme.species], np.uint8)
        self._glyph_table = glyph_codes(" " + SPECIES_GLYPHS)
        if self.shading.kind == "ramp":
            shares = np.linspace(0, 1, int(self.shading.full[0]) + 1)
            self.palette = ramp(theme.ramp, shares)
            self._glyph_table = glyph_codes(RAMP_GLYPHS)[np.ceil(shares * (len(RAMP_GLYPHS) - 2)).astype(int)]
            self._glyph_table[-1] = ord(RAMP_GLYPHS[-1])
            self.colours = [theme.ramp[(len(theme.ramp) - 1) // 2], theme.ramp[-1]]
        elif self.continuous:
            spare = iter(theme.others)
            drawn = dict(zip(self.channels, theme.channels, strict=False))
            self.colours = [drawn.get(index) or next(spare, theme.text) for index in range(count)]

    @property
    def continuous(self) -> bool:
        return self.shading.kind == "channels"

    def _shares(self, cells: Array, species: int) -> Array:
        return np.asarray(np.minimum(cells[species], self.shading.full[species]) / self.shading.full[species])

    def rgb(self, cells: Array) -> Array:
        if not self.continuous:
            return self.palette.take(cells, axis=0)
        rgb = np.zeros((*cells.shape[1:], 3), np.uint8)
        for channel, species in enumerate(self.channels):
            rgb[..., channel] = self._shares(cells, species) * 255 + 0.5
        return rgb

    def picture(self, cells: Array) -> Picture:
        if not self.continuous:
            return Picture(self.rgb(cells), self._glyph_table.take(cells), self.shading.kind == "ramp")
        # The species that stands highest for its kind, where any stands high enough to see.
        shares = np.array(
            [np.full(cells.shape[1:], 0.15), *(self._shares(cells, at) for at in range(len(cells)))]
        )
        return Picture(self.rgb(cells), self._glyph_table.take(shares.argmax(axis=0)), True)
