"""Keys for the pictures: panning, zooming and the choice of colours."""

from collections.abc import Sequence

from textual import events

from tui_ppca.app.actions import AROUND, SHIFTED, Hint, Keyed, action
from tui_ppca.app.prompt import Prompt
from tui_ppca.app.text import moved
from tui_ppca.app.tiles.tile import TilePicture
from tui_ppca.app.ui_state import UiState
from tui_ppca.drawing.dots import dots_per_row
from tui_ppca.drawing.painter import FIRST_CHANNELS
from tui_ppca.drawing.viewport import fitting_scale, scale_of
from tui_ppca.errors import InputError, listed, unknown
from tui_ppca.files.view import MOST_ZOOM
from tui_ppca.runs.brush import Point

_NEAR_ZOOMS = (2, 3, 4, 6, 8, 12, MOST_ZOOM)
_FAR_ZOOMS = tuple(2**power for power in range(5, 15))
ZOOMS = sorted([1, *_NEAR_ZOOMS, *(-zoom for zoom in _NEAR_ZOOMS + _FAR_ZOOMS)])
# A key pans by this part of what is in view.
PAN_PARTS = 8


class LatticeView(Keyed):
    """Chooses which part of the lattice all the `pictures` show, and which species get which colours."""

    title = "Lattice"

    def __init__(self, ui: UiState, pictures: Sequence[TilePicture]) -> None:
        super().__init__(ui)
        self._pictures = pictures
        # Where the mouse was last, in cells, while it drags.
        self._grip: Point | None = None

    def cell_under(self, x: int, y: int) -> Point | None:
        """Return the cell nearest to a place on the screen, or None if that is on no lattice."""
        cells = (picture.cell_under(x, y) for picture in self._pictures)
        return next((cell for cell in cells if cell is not None), None)

    def hints(self) -> list[Hint]:
        return [("←↓↑→", "pan"), ("z Z", "zoom")]

    def alone_hints(self) -> list[Hint]:
        """Return the key that shows a level or a map alone, if the model has more than one picture."""
        frame = self.ui.frame
        painter = frame.painter
        if not frame.model.map_names and len(painter.names) < 2:
            return []
        if painter.alone is not None:
            return [("V", "next view")]
        return [("V", "one level" if painter.continuous else "map")]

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
            self.ui.look(centre=cell)

    def _shift(self, right: int, down: int) -> None:
        column, row = self.middle
        width, height = self.ui.frame.size
        self.ui.look(centre=(moved(column, right, width), moved(row, down, height)))

    @action(AROUND, "Pan", "arrows hjkl", needs_focus=True)
    async def pan(self, right: int, down: int) -> None:
        width, height = self.ui.frame.viewport.extent
        self._shift(right * max(1, width // PAN_PARTS), down * max(1, height // PAN_PARTS))

    @action(SHIFTED, "Pan by one dot", "HJKL", needs_focus=True)
    async def pan_finely(self, right: int, down: int) -> None:
        cells_per_dot = self.ui.frame.viewport.cells_per_dot
        self._shift(right * cells_per_dot, down * cells_per_dot)

    @action("z", "Zoom in")
    async def zoom_in(self) -> None:
        closer = [zoom for zoom in ZOOMS if scale_of(zoom) > self.ui.frame.viewport.scale]
        if closer:
            await self.ui.show(zoom=min(closer))

    @action("Z", "Zoom out, to an overview that blends cells")
    async def zoom_out(self) -> None:
        viewport = self.ui.frame.viewport
        whole = fitting_scale(viewport.lattice, viewport.dots)
        wider = [zoom for zoom in ZOOMS if min(whole, scale_of(1)) <= scale_of(zoom) < viewport.scale]
        if wider or whole < viewport.scale:
            await self.ui.show(zoom=max(wider, default=0))

    @action("0", "Fit the whole lattice in its tile")
    async def fit(self) -> None:
        await self.ui.show(zoom=0)

    def _check_has_levels(self) -> None:
        frame = self.ui.frame
        if not frame.painter.continuous:
            raise InputError(f"Each state of {frame.model.name} has a colour of its own; t changes the theme")

    @action("V", "Show each level or map alone in turn, and then all together")
    async def show_next_alone(self) -> None:
        painter = self.ui.frame.painter
        if not painter.names:
            self._check_has_levels()
        following = 0 if painter.alone is None else painter.alone + 1
        await self.ui.show(channels=(following,) if following < len(painter.names) else FIRST_CHANNELS)

    @action("C", "Choose the species drawn as red, green and blue")
    async def choose_channels(self) -> None:
        self._check_has_levels()
        frame = self.ui.frame

        async def accept(text: str) -> None:
            self.ui.look(channels=_read_channels(text, frame.species))

        now = " ".join(name for index in frame.painter.channels for name in frame.species[index : index + 1])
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
            column = viewport.cells_in(event.x)
            row = viewport.cells_in(event.y * dots_per_row(self.ui.styles.abilities))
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
