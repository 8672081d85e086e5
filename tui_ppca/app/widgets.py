"""The bases of the app's widgets: a panel, a group of panels, and a page that covers the main view."""

from collections.abc import Callable, Iterator, Mapping, Sequence

from rich.style import Style
from textual.app import ComposeResult
from textual.geometry import Region
from textual.layout import WidgetPlacement
from textual.widget import Widget

from tui_ppca.app.actions import Keyed, Mode
from tui_ppca.app.ui_state import UiState
from tui_ppca.drawing.dots import DotRow, dot_rows, dots_per_row
from tui_ppca.drawing.painter import Picture
from tui_ppca.runs.brush import Point
from tui_ppca.terminal.display import PacedWidget
from tui_ppca.terminal.quality import COARSE
from tui_ppca.terminal.strips import Row

NOWHERE = Region()
# One notch of the mouse's wheel scrolls a page by so many rows.
WHEEL_ROWS = 3


def pin(widget: Widget, region: Region) -> None:
    """Have Textual put a widget in this part of its parent. Its position must be absolute."""
    widget.styles.offset = region.offset
    widget.styles.width = region.width
    widget.styles.height = region.height


class Panel(Keyed, PacedWidget):
    """A rectangle of the screen that draws itself from the latest frame, and may have keys."""

    def __init__(self, ui: UiState) -> None:
        PacedWidget.__init__(self)
        Keyed.__init__(self, ui)

    @property
    def paper(self) -> Style:
        """The style that lies under all of its rows."""
        return self.ui.styles.page

    @property
    def last_row(self) -> Region:
        return Region(self.area.x, self.area.bottom - 1, self.area.width, 1)

    def draw(self, width: int, height: int) -> Sequence[Row]:
        """Return its rows. This is called for every frame in which it has any room."""
        raise NotImplementedError

    def panels_on_show(self) -> Iterator["Panel"]:
        if self.area:
            yield self

    def picture_corner(self, picture: Picture, width: int, height: int) -> Point:
        """Return the dot at which a picture begins, when it is centred on a whole character."""
        per_row = dots_per_row(self.ui.styles.abilities)
        dots_down, dots_across = picture.glyphs.shape
        spare_columns = max(0, width - dots_across)
        spare_rows = max(0, height * per_row - dots_down) // per_row
        return spare_columns // 2, spare_rows // 2 * per_row

    def picture_rows(self, picture: Picture, width: int, height: int) -> list[DotRow]:
        """Return a picture centred in so many characters, in as many colours as the link can carry."""
        styles = self.ui.styles
        quality = self.ui.host.quality
        corner = self.picture_corner(picture, width, height)
        abilities = quality.abilities(styles.abilities)
        coarse = quality.level == COARSE
        return dot_rows(picture, (width, height), corner, styles.theme.background, abilities, coarse)


class DrawnPanel(Panel):
    """A panel whose rows come from a function of its width and height."""

    def __init__(self, ui: UiState, rows: Callable[[int, int], Sequence[Row]], patient: bool = False) -> None:
        super().__init__(ui)
        self._rows = rows
        self.patient = patient

    def draw(self, width: int, height: int) -> Sequence[Row]:
        return self._rows(width, height)


class PanelGroup(Keyed, Widget):
    """A container, whose panels Textual lays out by the stylesheet.

    Textual would do that a moment later, after any keys typed ahead. So `place` asks it before each frame.
    """

    def __init__(self, ui: UiState, *members: "Panel | PanelGroup") -> None:
        Widget.__init__(self, *members)
        Keyed.__init__(self, ui)
        self.area = NOWHERE
        self._laid_out_for: object = None
        self._placements: list[WidgetPlacement] = []

    @property
    def members(self) -> list["Panel | PanelGroup"]:
        return [child for child in self.children if isinstance(child, Panel | PanelGroup)]

    def size_panels(self, width: int, height: int) -> None:
        """Set the `display`, and the width or height in `styles`, of members for which no rule is enough."""

    def place(self, area: Region) -> None:
        """Take this part of the screen, and share it out."""
        if not area and not self.area:
            return
        self.area = area
        if area:
            self.size_panels(*area.size)
        members = self.members
        shown: list[Widget] = [member for member in members if area and member.display]
        wishes = (area.size, [(member, member.styles.width, member.styles.height) for member in shown])
        if wishes != self._laid_out_for:
            self._laid_out_for = wishes
            self._placements = self.layout.arrange(self, shown, area.size)
        regions = {each.widget: each.region.translate(area.offset) for each in self._placements}
        for member in members:
            member.place(regions.get(member, NOWHERE))

    def panels_on_show(self) -> Iterator[Panel]:
        """Yield the panels within it that have any room, at any depth."""
        if self.area:
            for member in self.members:
                yield from member.panels_on_show()


class PinnedGroup(PanelGroup):
    """A container whose members are each given a region of it."""

    def __init__(self, ui: UiState, *members: Panel | PanelGroup) -> None:
        super().__init__(ui, *members)
        self._regions = dict.fromkeys(members, NOWHERE)

    def pin_members(self, regions: Mapping[Panel | PanelGroup, Region]) -> None:
        """Give members their regions, measured from its corner. Those that get none are hidden."""
        self._regions = {member: regions.get(member, NOWHERE) for member in self._regions}
        self._laid_out_for = None
        for member, region in self._regions.items():
            member.display = bool(region)
            pin(member, region)

    def place(self, area: Region) -> None:
        if area == self.area and self._laid_out_for is self._regions:
            return
        self.area = area
        self._laid_out_for = self._regions
        for member, region in self._regions.items():
            member.place(region.translate(area.offset) if area and region else NOWHERE)


class Page(Mode, PanelGroup):
    """Covers the main view while it is among `ui.modes`. It has either `draw` or a `compose` of its own."""

    def __init__(self, ui: UiState) -> None:
        PanelGroup.__init__(self, ui)

    def draw(self, width: int, height: int) -> Sequence[Row]:
        """Return the rows of a page that is one panel."""
        raise NotImplementedError

    def compose(self) -> ComposeResult:
        yield DrawnPanel(self.ui, self.draw)

    @property
    def noticeboard(self) -> Panel | None:
        """The panel at whose foot notices show. Unless a page says otherwise, that is its last."""
        panels = list(self.panels_on_show())
        return panels[-1] if panels else None
