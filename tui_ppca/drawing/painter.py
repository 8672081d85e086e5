"""Turn a model's cells into colours, or into characters."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tui_ppca.drawing.colours import Colour, gradient
from tui_ppca.drawing.level_ranges import LevelRange, LevelRanges, Ranges
from tui_ppca.drawing.suggested_colours import state_colours
from tui_ppca.drawing.themes import Theme
from tui_ppca.engine.base import Array
from tui_ppca.models.model import Model
from tui_ppca.models.parameters import Params

SPECIES_GLYPHS = "o#x+%&=$"
RAMP_GLYPHS = " .:-+o*%#"
FIRST_CHANNELS = (0, 1, 2)
_PRIMARIES: list[Colour] = [(255, 0, 0), (0, 255, 0), (0, 0, 255)]
_RAMP_SHADES = 256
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
    `channels` names the species that a continuous model draws as red, green and blue, or in the colours that
    it suggests. One alone is drawn as a ramp. Unless the model or `ranges` fixes what those colours span,
    `ranges` follows the cells that are drawn.
    """

    def __init__(
        self,
        theme: Theme,
        model: Model,
        params: Params,
        channels: tuple[int, ...] = FIRST_CHANNELS,
        ranges: Ranges | None = None,
    ) -> None:
        species = model.lattice.species(params)
        count = len(species)
        suggested = tuple(map(model.painting.colours.get, (model.lattice.background, *species)))
        by_state = state_colours(theme, suggested)
        self.theme = theme
        self.shading = model.painting.shading(params)
        # What `channels` may name. A hidden level can only be drawn alone.
        self.level_names = (*species, *self.shading.hidden)
        drawable = len(self.level_names) if len(channels) == 1 else count
        self.channels = channels if max(channels) < drawable else FIRST_CHANNELS[:count]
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
            own = enumerate(suggested[1:] if theme.model_colours else ())
            self._colour_channels({index: self.colours[index] for index, colour in own if colour})
        self.ranges = ranges or {index: LevelRange(0, full) for index, full in enumerate(self.shading.full)}
        self._follower = LevelRanges() if self.continuous and not self.ranges else None

    @property
    def continuous(self) -> bool:
        """Return whether cells hold a level for each species, and not a state."""
        return self.shading.kind == "channels"

    @property
    def shows_one_level(self) -> bool:
        """Return whether one level is drawn alone, as a ramp."""
        return self.continuous and len(self.channels) == 1

    def _colour_channels(self, suggested: dict[int, Colour]) -> None:
        """Choose each species' colour in charts, and the light that it adds to a cell."""
        theme = self.theme
        # Curves keep their colours while one level is shown alone.
        mixed = FIRST_CHANNELS if self.shows_one_level else self.channels
        spare = iter(theme.others)
        drawn = dict(zip(mixed, theme.channels, strict=False))
        if not suggested:
            self.colours = [drawn.get(index) or next(spare, theme.text) for index in range(len(self.colours))]
        # By channel: the colour of a cell that has only its species, in full.
        self.lights = _PRIMARIES[: len(self.channels)]
        self.background = (0, 0, 0)
        if self.shows_one_level:
            (species,) = self.channels
            self.palette = gradient(theme.ramp, _RAMP_SHADES)
            if species in suggested:
                self.palette = (
                    np.outer(np.sqrt(np.linspace(0, 1, _RAMP_SHADES)), suggested[species])
                    .round()
                    .astype(np.uint8)
                )
            self._state_glyphs = _level_glyphs(_RAMP_SHADES)
            self.background = tuple(self.palette[0].tolist())
        elif suggested:
            self.lights = [self.colours[index] for index in self.channels]

    def level_in_words(self, index: int) -> str:
        """Return the name of a level with its range, if that is known."""
        return f"{self.level_names[index]} {self.ranges.get(index, '')}".rstrip()

    def _shares(self, cells: Array, species: Sequence[int]) -> list[Array]:
        """Return each cell's level of some species, from 0 to 1 across its range."""
        if self._follower:
            self.ranges = self._follower.follow(self.shading, self.channels, [cells])
        shares = []
        for index in species:
            low, high, _ = self.ranges[index]
            plane = self.shading.planes[index] if self.shading.planes else index
            shares.append((np.clip(cells[plane], low, high) - low) / (high - low))
        return shares

    def indices(self, cells: Array) -> Array | None:
        """Return each cell's place in `palette`, or None where colours are mixed."""
        if not self.continuous:
            return cells
        if not self.shows_one_level:
            return None
        (shares,) = self._shares(cells, self.channels)
        return np.asarray(shares * (_RAMP_SHADES - 1) + 0.5).astype(np.uint8)

    def _mixed(self, shares: list[Array]) -> Array:
        """Return the sum of the channels' lights, each times its share."""
        if not self.shading.full:
            # A screen's light goes about as the square of these numbers, so it is then in proportion.
            shares = list(map(np.sqrt, shares))
        rgb = np.empty((*shares[0].shape, 3), np.uint8)
        for primary in range(3):
            pairs = zip(shares, self.lights, strict=True)
            rgb[..., primary] = np.minimum(
                sum(share * light[primary] for share, light in pairs if light[primary]) + 0.5, 255
            )
        return rgb

    def rgb(self, cells: Array) -> Array:
        """Return the [row, column, primary] colours of the cells."""
        indices = self.indices(cells)
        if indices is None:
            return self._mixed(self._shares(cells, self.channels))
        return self.palette.take(indices, axis=0)

    def picture(self, cells: Array) -> Picture:
        """Return the cells' colours and glyphs. Of several levels, the fullest gives the glyph."""
        indices = self.indices(cells)
        if indices is not None:
            return self.palette_picture(indices)
        shares = self._shares(cells, range(len(self.colours)))
        fullest = np.argmax([np.full(cells.shape[1:], _LEAST_VISIBLE_SHARE), *shares], axis=0)
        rgb = self._mixed([shares[species] for species in self.channels])
        return Picture(rgb, self._state_glyphs.take(fullest), shaded=True)

    def palette_picture(self, indices: Array) -> Picture:
        """Return the colours and glyphs at some places in `palette`."""
        return Picture(
            self.palette.take(indices, axis=0),
            self._state_glyphs.take(indices),
            self.shading.kind != "states",
        )
