"""Turn a model's cells into colours, or into characters."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tui_ppca.drawing.colours import DIMMEST_OF_CUBE, Colour, Depth, gradient, mix
from tui_ppca.drawing.ground import GroundShades, Sampler, scaled_map
from tui_ppca.drawing.level_ranges import LevelRange, LevelRanges, Ranges
from tui_ppca.drawing.suggested_colours import state_colours
from tui_ppca.drawing.themes import Theme
from tui_ppca.engine.base import Array
from tui_ppca.engine.ground import even_sample
from tui_ppca.models.model import Model
from tui_ppca.models.parameters import Params

SPECIES_GLYPHS = "o#x+%&=$"
RAMP_GLYPHS = " .:-+o*%#"
FIRST_CHANNELS = (0, 1, 2)
_PRIMARIES: list[Colour] = [(255, 0, 0), (0, 255, 0), (0, 0, 255)]
_BLACK = (0, 0, 0)
_MAP_GREY = (208, 208, 208)
_RAMP_SHADES = 256
# Levels are drawn at this share of their brightness, so that animals stand out on them.
_UNDER_ANIMALS = 0.5
# In characters, a species of a continuous model shows where it reaches this share of its full level.
_LEAST_VISIBLE_SHARE = 0.15


def glyph_codes(glyphs: str) -> Array:
    return np.frombuffer(glyphs.encode(), np.uint8)


def _level_glyphs(count: int) -> Array:
    """Return a glyph for each level. The lowest and the highest each have one to themselves."""
    indices = np.ceil(np.linspace(0, 1, count) * (len(RAMP_GLYPHS) - 2)).astype(int)
    indices[-1] = len(RAMP_GLYPHS) - 1
    return np.asarray(glyph_codes(RAMP_GLYPHS)[indices])


def _ramp_of(colour: Colour | None, theme: Theme) -> Array:
    """Return the shades from black to a colour, or with none those of the theme's ramp."""
    if colour is None:
        return gradient(theme.ramp, _RAMP_SHADES)
    return np.outer(np.sqrt(np.linspace(0, 1, _RAMP_SHADES)), colour).round().astype(np.uint8)


def _dimmed(colour: Colour, depth: Depth) -> Colour:
    """Return a level's colour under animals. With fewer colours, halving it would give grey or black."""
    if depth == Depth.INDEXED:
        middle = (min(colour) + max(colour)) / 2
        red, green, blue = (DIMMEST_OF_CUBE * (primary >= middle) for primary in colour)
        return red, green, blue
    return mix(_BLACK, colour, _UNDER_ANIMALS) if depth == Depth.TRUE else colour


def _evenly_under(cells: Array) -> Sampler:
    return lambda plane: even_sample(plane, cells.shape)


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
    it suggests. One alone, which may also be a hidden level or a map, is drawn as a ramp. Unless the model or
    `ranges` fixes what those colours span, `ranges` follows the cells that are drawn.

    The cells to draw are a whole lattice or every nth row and column, unless `under` picks their ground.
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
        self._ground = model.ground(params)
        self._level_names = (*species, *self.shading.hidden) if self.continuous else ()
        # What can be drawn alone, and the index of the one that is.
        self.names = (*self._level_names, *(self._ground.names if self._ground else ()))
        self.alone = channels[0] if len(channels) == 1 and channels[0] < len(self.names) else None
        is_chosen = self.alone is not None
        if self.continuous and count == 1 and not (is_chosen or self.shading.animals):
            self.alone = 0
        # The species whose lights mix, unless something is drawn alone.
        self.channels = channels if len(channels) > 1 and max(channels) < count else FIRST_CHANNELS[:count]
        self.animals = range(count - self.shading.animals, count)
        # `glyphs` and `colours` are by species, for charts. `palette` is by state or by shade, for cells.
        self.glyphs = SPECIES_GLYPHS[:count]
        self.colours: list[Colour] = list(by_state[1 : 1 + count])
        # The colour of the background state, or of a level of 0.
        self.background: Colour = by_state[0]
        self.palette = np.array(by_state, np.uint8)
        self._state_glyphs = glyph_codes(" " + SPECIES_GLYPHS)
        own = enumerate(suggested[1:] if theme.model_colours else ())
        own_colours = {index: self.colours[index] for index, colour in own if colour}
        if self.shading.kind == "ramp":
            self._use_ramp(gradient(theme.ramp, int(self.shading.full[0]) + 1))
            self.colours = [theme.ramp[(len(theme.ramp) - 1) // 2], theme.ramp[-1]]
        elif self.continuous:
            self._colour_channels(bool(own_colours))
        if self.alone is not None:
            # A map is grey, so that it cannot be taken for a species.
            self._use_ramp(_ramp_of(_MAP_GREY if self.shows_map else own_colours.get(self.alone), theme))
        self.shades: GroundShades | None = None
        if self._ground and model.painting.ground and not is_chosen:
            self._use_shades(GroundShades(self._ground, model.painting.ground, self.background, theme.depth))
        self.ranges = ranges or {index: LevelRange(0, full) for index, full in enumerate(self.shading.full)}
        self._follower = LevelRanges() if self.continuous and not self.ranges else None

    @property
    def continuous(self) -> bool:
        """Return whether cells hold a level or a count for each species, and not a state."""
        return self.shading.kind == "channels"

    @property
    def shows_map(self) -> bool:
        """Return whether a map is drawn alone."""
        return self.alone is not None and self.alone >= len(self._level_names)

    def _use_ramp(self, palette: Array) -> None:
        self.palette = palette
        self._state_glyphs = _level_glyphs(len(palette))
        self.background = tuple(palette[0].tolist())

    def _use_shades(self, shades: GroundShades) -> None:
        """Let the ground show. For states, its shades follow them in the palette."""
        self.shades = shades
        if not self.continuous:
            self.palette = np.concatenate([self.palette, shades.palette])
            self._state_glyphs = np.concatenate([self._state_glyphs, shades.glyphs])

    def _colour_channels(self, has_own_colours: bool) -> None:
        """Choose each species' colour in charts, and by channel the light of a cell that is full of it."""
        theme = self.theme
        if self.animals:
            self.channels = tuple(index for index in self.channels if index not in self.animals)
            self.lights = [_dimmed(self.colours[index], theme.depth) for index in self.channels]
        elif has_own_colours:
            self.lights = [self.colours[index] for index in self.channels]
        else:
            spare = iter(theme.others)
            drawn = dict(zip(self.channels, theme.channels, strict=False))
            self.colours = [drawn.get(index) or next(spare, theme.text) for index in range(len(self.colours))]
            self.lights = _PRIMARIES[: len(self.channels)]
        if self.channels:
            self.background = _BLACK

    def range_of(self, index: int) -> LevelRange | None:
        """Return the range of one of `names`, if it is known."""
        if self._ground and index >= len(self._level_names):
            return scaled_map(self._ground, self.names[index])[0]
        return self.ranges.get(index)

    def in_words(self, index: int) -> str:
        """Return one of `names` with its range, if that is known."""
        return f"{self.names[index]} {self.range_of(index) or ''}".rstrip()

    def _plane(self, cells: Array, index: int) -> Array:
        return np.asarray(cells[self.shading.planes[index] if self.shading.planes else index])

    def _shares(self, cells: Array, species: Sequence[int]) -> list[Array]:
        """Return each cell's level of some species, from 0 to 1 across its range."""
        if self._follower:
            self.ranges = self._follower.follow(self.shading, species, [cells])
        shares = []
        for index in species:
            low, high, _ = self.ranges[index]
            shares.append((np.clip(self._plane(cells, index), low, high) - low) / (high - low))
        return shares

    def _ramp_indices(self, cells: Array, under: Sampler) -> Array:
        """Return each cell's shade of what is drawn alone."""
        assert self.alone is not None
        if self._ground and self.shows_map:
            return under(scaled_map(self._ground, self.names[self.alone])[1])
        (shares,) = self._shares(cells, [self.alone])
        return np.asarray(shares * (_RAMP_SHADES - 1) + 0.5).astype(np.uint8)

    def indices(self, cells: Array, under: Sampler | None = None) -> Array | None:
        """Return each cell's place in `palette`, or None where colours are mixed."""
        under = under or _evenly_under(cells)
        if self.alone is not None and not self.shades:
            return self._ramp_indices(cells, under)
        if self.continuous:
            return None
        if self.shades:
            first_shade = len(self.palette) - len(self.shades.palette)
            return np.where(cells, cells, first_shade + self.shades.indices(under))
        return cells

    def _mixed(self, shares: list[Array], shape: tuple[int, ...]) -> Array:
        """Return the background, plus each channel's light times its share."""
        if not self.shading.full:
            # A screen's light goes about as the square of these numbers, so it is then in proportion.
            shares = list(map(np.sqrt, shares))
        rgb = np.empty((*shape, 3), np.uint8)
        for primary, background in enumerate(self.background):
            pairs = zip(shares, self.lights, strict=True)
            lights = (share * light[primary] for share, light in pairs if light[primary])
            rgb[..., primary] = np.minimum(sum(lights) + (background + 0.5), 255)
        return rgb

    def _layered(self, cells: Array, under: Sampler, shares: list[Array]) -> Picture:
        """Return the ground, with the levels over it and the animals over them. `shares` are by level."""
        shape = cells.shape[1:]
        if self.alone is None:
            rgb = self._mixed([shares[species] for species in self.channels], shape)
            fullest = np.argmax([np.full(shape, _LEAST_VISIBLE_SHARE), *shares], axis=0)
            glyphs = self._state_glyphs.take(fullest)
        else:
            ramp = self.palette_picture(self._ramp_indices(cells, under))
            rgb, glyphs = ramp.rgb, ramp.glyphs
        if self.shades:
            shades = self.shades.indices(under)
            # The ground shows through where the levels leave room for it.
            bare = 1 - np.sqrt(np.max([np.zeros(shape), *shares], axis=0))[..., None]
            tint = self.shades.palette.take(shades, axis=0) - np.array(self.background)
            rgb = np.clip(rgb + bare * tint + 0.5, 0, 255).astype(np.uint8)
            glyphs = np.where(glyphs == ord(" "), self.shades.glyphs.take(shades), glyphs)
        for species in self.animals:
            is_there = self._plane(cells, species) > 0
            rgb[is_there] = self.colours[species]
            glyphs[is_there] = ord(self.glyphs[species])
        return Picture(rgb, glyphs, shaded=bool(shares))

    def rgb(self, cells: Array, under: Sampler | None = None) -> Array:
        """Return the [row, column, primary] colours of the cells."""
        indices = self.indices(cells, under)
        if indices is not None:
            return self.palette.take(indices, axis=0)
        if self.shades or self.animals:
            return self.picture(cells, under).rgb
        return self._mixed(self._shares(cells, self.channels), cells.shape[1:])

    def picture(self, cells: Array, under: Sampler | None = None) -> Picture:
        """Return the cells' colours and glyphs. Of several levels, the fullest gives the glyph."""
        indices = self.indices(cells, under)
        if indices is not None:
            return self.palette_picture(indices)
        shares = self._shares(cells, range(self.animals.start))
        return self._layered(cells, under or _evenly_under(cells), shares)

    def palette_picture(self, indices: Array) -> Picture:
        """Return the colours and glyphs at some places in `palette`."""
        return Picture(
            self.palette.take(indices, axis=0),
            self._state_glyphs.take(indices),
            self.shading.kind != "states" or self.shows_map,
        )
