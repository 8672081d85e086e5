"""The lattice's panel, with its keys for panning and zooming, and any cursor drawn on it."""

import numpy as np
from rich.text import Text
from textual import events

from tui_ppca.app.actions import AROUND, SHIFTED, Hint, action
from tui_ppca.app.prompt import Prompt
from tui_ppca.app.text import rule
from tui_ppca.app.ui_state import Square, UiState
from tui_ppca.app.widgets import Panel
from tui_ppca.drawing.colours import Colour
from tui_ppca.drawing.dots import DotRow, dots_per_row
from tui_ppca.drawing.painter import FIRST_CHANNELS, Picture
from tui_ppca.drawing.viewport import Viewport, fitting_zoom
from tui_ppca.errors import InputError, listed, unknown
from tui_ppca.files.view import MOST_ZOOM
from tui_ppca.runs.brush import Point, square_around

# A zoom of n is n dots to a cell, and −n is n cells to a dot.
_NEAR_ZOOMS = (2, 3, 4, 6, 8, 12, MOST_ZOOM)
_FAR_ZOOMS = tuple(2**power for power in range(5, 15))
ZOOMS = sorted([1, *_NEAR_ZOOMS, *(-zoom for zoom in _NEAR_ZOOMS + _FAR_ZOOMS)])
# A key pans by this part of what is in view.
PAN_PARTS = 8


def _outlined(picture: Picture, viewport: Viewport, square: Square, ink: Colour) -> Picture:
    """Return a picture with a line around a square of cells, if that is in view."""
    cell_rows, cell_columns = square_around(*square)
    rows = viewport.dots_of(cell_rows, 1)
    columns = viewport.dots_of(cell_columns, 0)
    if not rows.stop or not columns.stop:
        return picture
    ring = np.zeros(picture.glyphs.shape, bool)
    ring[max(0, rows.start - 1) : rows.stop + 1, max(0, columns.start - 1) : columns.stop + 1] = True
    ring[rows, columns] = False
    rgb = np.where(ring[..., None], np.array(ink, np.uint8), picture.rgb)
    glyphs = np.where(ring, np.uint8(ord("@")), picture.glyphs)
    return Picture(rgb, glyphs, picture.shaded)


class LatticePicture(Panel):
    """Shows the lattice, with a line around any cursor or probe."""

    patient = True

    @property
    def picture(self) -> Picture:
        return self.ui.frame.picture

    def draw(self, width: int, height: int) -> list[DotRow]:
        frame = self.ui.frame
        cursors = (mode.square for mode in self.ui.modes if mode.square)
        square = next(cursors, frame.probe_place)
        picture = self.picture
        if square:
            picture = _outlined(picture, frame.viewport, square, self.ui.styles.theme.text)
        return self.picture_rows(picture, width, height)

    def cell_under(self, x: int, y: int) -> Point | None:
        """Return the cell nearest to a place on the screen, or None if that is not on this panel."""
        if not self.area.contains(x, y):
            return None
        left, top = self.picture_corner(self.picture, *self.area.size)
        across = x - self.area.x - left
        down = (y - self.area.y) * dots_per_row(self.ui.styles.abilities) - top
        return self.ui.frame.viewport.cell_at((across, down))


class LatticePanel(LatticePicture):
    """The main view's lattice. It knows which part is in view, and which species get which colours."""

    title = "Lattice"

    def __init__(self, ui: UiState) -> None:
        super().__init__(ui)
        # The cell in the middle of the view, unless that is the lattice's own middle.
        self.centre: Point | None = None
        self.channels: tuple[int, ...] = FIRST_CHANNELS
        # Whether no twin is drawn beside it. It then shows the steered run, which may be the twin.
        self.is_alone = True
        # Where the mouse was last, in cells, while it drags.
        self._grip: Point | None = None

    @property
    def picture(self) -> Picture:
        frame = self.ui.frame
        return frame.steered.picture if self.is_alone else frame.picture

    def start_afresh(self) -> None:
        """Forget the place and the colours that were chosen for another lattice."""
        self.centre = None
        self.channels = FIRST_CHANNELS

    def hints(self) -> list[Hint]:
        return [("←↓↑→", "pan"), ("z Z", "zoom")]

    @property
    def middle(self) -> Point:
        """The cell that is in the middle of the view now."""
        left, top = self.ui.frame.viewport.corner
        width, height = self.ui.frame.viewport.extent
        return left + width // 2, top + height // 2

    def bring_into_view(self, cell: Point) -> None:
        """Centre the view on a cell, if that is out of view."""
        left, top = self.ui.frame.viewport.corner
        width, height = self.ui.frame.viewport.extent
        column, row = cell
        if not (left <= column < left + width and top <= row < top + height):
            self.centre = cell

    def _shift(self, right: int, down: int) -> None:
        column, row = self.middle
        self.centre = (column + right, row + down)

    @action(AROUND, "Pan", "arrows hjkl", needs_focus=True)
    async def pan(self, right: int, down: int) -> None:
        width, height = self.ui.frame.viewport.extent
        self._shift(right * max(1, width // PAN_PARTS), down * max(1, height // PAN_PARTS))

    @action(SHIFTED, "Pan by one dot", "HJKL", needs_focus=True)
    async def pan_finely(self, right: int, down: int) -> None:
        cells_per_dot = self.ui.frame.viewport.shrink
        self._shift(right * cells_per_dot, down * cells_per_dot)

    @action("z", "Zoom in")
    async def zoom_in(self) -> None:
        closer = [zoom for zoom in ZOOMS if zoom > self.ui.frame.viewport.zoom]
        await self.ui.show(zoom=min(closer, default=MOST_ZOOM))

    @action("Z", "Zoom out, to an overview that blends cells")
    async def zoom_out(self) -> None:
        viewport = self.ui.frame.viewport
        widest = min(1, fitting_zoom(viewport.lattice, viewport.dots))
        wider = [zoom for zoom in ZOOMS if zoom < viewport.zoom]
        await self.ui.show(zoom=max(widest, ZOOMS[0], *wider))

    @action("0", "Fit the whole lattice in its panel")
    async def fit(self) -> None:
        await self.ui.show(zoom=0)

    @action("C", "Choose the species drawn as red, green and blue")
    async def choose_channels(self) -> None:
        frame = self.ui.frame
        if not frame.painter.continuous:
            raise InputError(f"Each state of {frame.model.name} has a colour of its own; t changes the theme")

        async def accept(text: str) -> None:
            self.channels = _read_channels(text, frame.species)

        now = " ".join(frame.species[index] for index in frame.painter.channels)
        advice = f"By name or number: {listed(frame.species)}."
        self.ui.modes.append(Prompt(self.ui, "Red, green, blue:", now, accept, advice))

    async def point(self, event: events.MouseEvent) -> bool:
        """Zoom with the wheel, and pan by dragging."""
        if isinstance(event, events.MouseScrollUp):
            await self.zoom_in()
        elif isinstance(event, events.MouseScrollDown):
            await self.zoom_out()
        else:
            viewport = self.ui.frame.viewport
            column = event.x * viewport.shrink // viewport.magnify
            row = event.y * dots_per_row(self.ui.styles.abilities) * viewport.shrink // viewport.magnify
            if isinstance(event, events.MouseMove) and self._grip:
                self._shift(self._grip[0] - column, self._grip[1] - row)
            self._grip = (column, row)
        return True


def _read_channels(text: str, species: tuple[str, ...]) -> tuple[int, ...]:
    """Return the indices of one to three species that were typed by name or by number."""
    indices = {name.lower(): index for index, name in enumerate(species)}
    indices |= {str(index + 1): index for index in range(len(species))}
    channels = []
    for word in text.lower().replace(",", " ").split():
        if word not in indices:
            raise unknown("species", word, species)
        channels.append(indices[word])
    if not 1 <= len(channels) <= 3 or len(set(channels)) < len(channels):
        raise InputError("Name one to three different species")
    return tuple(channels)


class LatticeTitle(Panel):
    """The line over a lattice that shares the screen. It says how much of the lattice is in view."""

    def draw(self, width: int, height: int) -> list[Text]:
        viewport = self.ui.frame.viewport
        styles = self.ui.styles
        if viewport.extent == viewport.lattice:
            return [rule(f"Lattice: all, at {viewport.magnify}:{viewport.shrink}", width + 1, styles)]
        seen = np.prod(viewport.extent) / np.prod(viewport.lattice)
        hidden = min(99, max(1, round(100 - 100 * seen)))
        words = f"{hidden}% hidden; 0 shows all"
        if len(f"─ Lattice: {words} ─") <= width:
            words = f"Lattice: {words}"
        title = rule(words, width + 1, styles)
        title.highlight_words([words], styles.warning)
        return [title]
