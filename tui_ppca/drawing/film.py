"""The frames of an animation that stands by itself: lattices under their titles, the step and a legend."""

import math
from collections.abc import Sequence

from PIL import Image, ImageDraw, ImageFont

from tui_ppca.drawing.colours import Colour
from tui_ppca.drawing.images import COMFORTABLE_SIDE, GIF_SIDE
from tui_ppca.drawing.level_ranges import LevelRanges, Ranges
from tui_ppca.drawing.own_matplotlib import own_matplotlib
from tui_ppca.drawing.painter import Painter
from tui_ppca.drawing.run_figure import lattice_legend, shared_ranges
from tui_ppca.drawing.themes import Theme
from tui_ppca.errors import plain
from tui_ppca.runs.run import Run

# In pixels.
_TEXT_HEIGHT = 15
_LINE_HEIGHT = 24
_GAP = 8
_NARROWEST_TILE = 200
_NARROWEST_FRAME = 360
# The legend has room for the range of each level to grow longer by this much.
_LONGER_RANGE = "-0.0000e-00 -0.0000e-00"


def _font_for(text: str) -> ImageFont.FreeTypeFont:
    """Return the font that figures use, or if that lacks some of these letters the next one that they use."""
    with own_matplotlib():
        from matplotlib import font_manager

        from tui_ppca.drawing.fonts import families_for

        families, _ = families_for(text)
        path = font_manager.findfont(font_manager.FontProperties(family=families[:2][-1:]))
    return ImageFont.truetype(str(path), _TEXT_HEIGHT)


class FilmFrames:
    """Draws runs of one size in so many columns. All frames have the size that the first of them needs.

    The colours of levels span ranges that all runs share, and that follow them from frame to frame.
    """

    def __init__(
        self,
        runs: Sequence[Run],
        titles: Sequence[str],
        columns: int,
        theme: Theme,
        channels: tuple[int, ...],
    ) -> None:
        self._titles = [plain(title) for title in titles]
        self._columns = columns
        self._theme = theme
        self._channels = channels
        self._follower = LevelRanges()
        self._shading: object = None
        ranges = shared_ranges(runs, channels)
        names = [name for name, _ in self._legend(runs, ranges)]
        self._font = _font_for("".join([*self._titles, *names]))
        # A large lattice is sampled, and a small one magnified, by a whole number.
        share = math.sqrt(columns)
        self._skip = math.ceil(max(runs[0].size) / (GIF_SIDE / share))
        sampled = [math.ceil(side / self._skip) for side in runs[0].size]
        scale = max(1, round(COMFORTABLE_SIDE / share / max(sampled)))
        self._lattice_size = (sampled[0] * scale, sampled[1] * scale)
        self._tile_width = max(self._lattice_size[0], _NARROWEST_TILE) + _GAP
        self._tile_height = _LINE_HEIGHT + self._lattice_size[1] + _GAP
        self._width = max(_NARROWEST_FRAME, _GAP + columns * self._tile_width)
        self._foot = math.ceil(len(runs) / columns) * self._tile_height
        spare = _LONGER_RANGE if ranges else ""
        _, last_top = self._legend_places([name + spare for name in names])[-1]
        self._height = last_top + _LINE_HEIGHT

    def _next_ranges(self, runs: Sequence[Run]) -> Ranges:
        """Return the ranges for the next frame. They start afresh under a rule with other levels."""
        shading = runs[0].model.painting.shading(runs[0].params)
        if shading != self._shading:
            self._shading = shading
            self._follower = LevelRanges()
        return shared_ranges(runs, self._channels, self._follower)

    def _painter(self, run: Run, ranges: Ranges) -> Painter:
        return Painter(self._theme, run.model, run.params, self._channels, ranges)

    def _legend(self, runs: Sequence[Run], ranges: Ranges) -> list[tuple[str, Colour]]:
        run = max(runs, key=lambda run: len(run.species))
        return [(plain(name), colour) for name, colour in lattice_legend(run, self._painter(run, ranges))]

    def _legend_places(self, names: list[str]) -> list[tuple[int, int]]:
        """Return the left and the top of each entry, in rows under the one that has the step."""
        places = []
        left = _GAP
        top = self._foot + _LINE_HEIGHT
        for name in names:
            width = _TEXT_HEIGHT + 3 * _GAP + round(self._font.getlength(name))
            if left > _GAP and left + width > self._width:
                left = _GAP
                top += _LINE_HEIGHT
            places.append((left, top))
            left += width
        return places

    def draw(self, runs: Sequence[Run], remark: str) -> Image.Image:
        """Return the frame of the runs as they are now. The `remark` follows the step."""
        ranges = self._next_ranges(runs)
        ink = self._theme.text
        image = Image.new("RGB", (self._width, self._height), self._theme.background)
        pen = ImageDraw.Draw(image)
        for index, (run, title) in enumerate(zip(runs, self._titles, strict=True)):
            row, column = divmod(index, self._columns)
            left = _GAP + column * self._tile_width
            top = row * self._tile_height
            pen.text((left, top + _GAP // 2), title, ink, self._font)
            cells = run.cells[..., :: self._skip, :: self._skip]
            lattice = Image.fromarray(self._painter(run, ranges).rgb(cells))
            image.paste(
                lattice.resize(self._lattice_size, Image.Resampling.NEAREST), (left, top + _LINE_HEIGHT)
            )
        pen.text((_GAP, self._foot), f"step {runs[0].time:,}   {plain(remark)}", ink, self._font)
        legend = self._legend(runs, ranges)
        places = self._legend_places([name for name, _ in legend])
        for (name, colour), (left, top) in zip(legend, places, strict=True):
            pen.rectangle(
                (left, top + 2, left + _TEXT_HEIGHT, top + 2 + _TEXT_HEIGHT), colour, self._theme.dim
            )
            pen.text((left + _TEXT_HEIGHT + _GAP, top), name, ink, self._font)
        return image
