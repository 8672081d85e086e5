"""The list of the marks, and of the branches that were left."""

from collections.abc import Sequence

from rich.text import Text
from textual import events
from textual.app import ComposeResult
from textual.geometry import Size

from tui_ppca.app.actions import ALONG, Hint, action
from tui_ppca.app.layout import dots_in
from tui_ppca.app.opening import take_up
from tui_ppca.app.prompt import Question
from tui_ppca.app.text import fitted, moved, padded, rule, scrolled, wrapped_within
from tui_ppca.app.ui_state import UiState
from tui_ppca.app.widgets import DrawnPanel, Page, PanelGroup
from tui_ppca.drawing.painter import Painter
from tui_ppca.drawing.viewport import Viewport
from tui_ppca.errors import InputError, plain
from tui_ppca.files.view import View
from tui_ppca.live import marking
from tui_ppca.live.branches import Waypoint, waypoints
from tui_ppca.live.live_run import LiveRun
from tui_ppca.models.parameters import in_words
from tui_ppca.runs.bookmarks import Thumbnail
from tui_ppca.runs.snapshot import size_of
from tui_ppca.terminal.strips import Row

# The characters of each entry's picture. A blank row follows it.
_PICTURE = Size(16, 4)
_ENTRY_ROWS = _PICTURE.height + 1


def _heading(waypoint: Waypoint) -> str:
    """Return what kind of place an entry is, with its step and its note."""
    step = f"step {waypoint.thumbnail.time:,}"
    if waypoint.mark is None:
        return f"Branch that reached {step}"
    where = " of that branch" if waypoint.branch else ""
    note = f": {plain(waypoint.mark.note)}" if waypoint.mark.note else ""
    return f"◆ Mark at {step}{where}{note}"


def _values(thumbnail: Thumbnail) -> dict[str, str]:
    """Return the value of each parameter that acts on a run under way, by its name."""
    knobs = thumbnail.model.parameters.knobs(thumbnail.params)
    return {knob.parameter.name: in_words(knob.value) for knob in knobs if not knob.parameter.at_start}


class MarksPage(Page):
    """Shows each waypoint with its picture, its step and its values."""

    title = "List of marks"

    def __init__(self, ui: UiState, found: list[Waypoint]) -> None:
        super().__init__(ui)
        self._waypoints = found
        earlier = [each for each in found if not each.branch and each.thumbnail.time <= ui.frame.time]
        self._chosen = max(0, len(earlier) - 1)
        self._title = DrawnPanel(
            ui, lambda width, height: [rule("Marks and branches", width, ui.styles, True)]
        )
        self._pictures = DrawnPanel(ui, self._draw_pictures)
        self._list = PanelGroup(ui, self._pictures, DrawnPanel(ui, self._draw_words))
        self.styles.layout = "vertical"
        self._list.styles.layout = "horizontal"
        self._title.styles.height = 1
        self._pictures.styles.width = _PICTURE.width + 2

    def compose(self) -> ComposeResult:
        yield self._title
        yield self._list

    def hints(self) -> list[Hint]:
        return [("↑↓", "choose"), ("enter", "go there"), ("d", "remove mark"), ("esc", "close")]

    def _in_view(self, height: int) -> list[tuple[int, Waypoint]]:
        return scrolled(self._waypoints, self._chosen, max(1, (height + 1) // _ENTRY_ROWS))

    def _draw_pictures(self, width: int, height: int) -> Sequence[Row]:
        styles = self.ui.styles
        rows: list[Row] = []
        for _, waypoint in self._in_view(height):
            thumbnail = waypoint.thumbnail
            viewport = Viewport(size_of(thumbnail.cells), dots_in(_PICTURE, styles.abilities), 0, (0, 0))
            painter = Painter(styles.theme, thumbnail.model, thumbnail.params, self.ui.view.channels)
            picture = viewport.picture(thumbnail.cells, painter, blended=False)
            rows += [*self._pictures.picture_rows(picture, width, _PICTURE.height), Text()]
        return rows

    def _draw_words(self, width: int, height: int) -> list[Text]:
        """Return each entry's heading, and then its values, with those that differ between entries first."""
        styles = self.ui.styles
        present = self.ui.frame.steered.params
        rows = []
        for index, waypoint in self._in_view(height):
            values = _values(waypoint.thumbnail)
            knobs = self.ui.frame.model.parameters.knobs(present)
            now = {knob.parameter.name: in_words(knob.value) for knob in knobs}
            other = [f"{name} {value}" for name, value in values.items() if now.get(name) != value]
            same = [f"{name} {value}" for name, value in values.items() if now.get(name) == value]
            heading = fitted(f" {_heading(waypoint)}", width - 1)
            entry = [Text(heading, styles.chosen if index == self._chosen else styles.strong)]
            if differences := ", ".join(filter(None, [waypoint.remark, *other])):
                entry += wrapped_within([differences], width, 2)
            entry += wrapped_within([", ".join(same)], width, _PICTURE.height - len(entry), styles.dim)
            rows += padded(entry, _ENTRY_ROWS)
        return rows

    async def point(self, event: events.MouseEvent) -> bool:
        in_view = self._in_view(self._list.area.height)
        place = (event.y - self._list.area.y) // _ENTRY_ROWS
        if isinstance(event, events.MouseScrollDown | events.MouseScrollUp):
            await self.move(1 if isinstance(event, events.MouseScrollDown) else -1)
        elif isinstance(event, events.MouseDown) and 0 <= place < len(in_view):
            self._chosen = in_view[place][0]
        return True

    @action(ALONG, "Choose a mark or a branch", "↑ ↓ k j")
    async def move(self, step: int) -> None:
        self._chosen = moved(self._chosen, step, len(self._waypoints))

    @action("enter", "Go there; u comes back from another branch", risk="always")
    async def go(self) -> None:
        waypoint = self._waypoints[self._chosen]
        present = self.ui.view

        def travel(live: LiveRun) -> View | None:
            view = marking.go_to_branch(live, waypoint.branch, present) if waypoint.branch else None
            live.player.travel(waypoint.thumbnail.time - live.player.heading_for)
            return view

        self.close()
        view = await self.ui.call(travel, "Going there")
        if waypoint.branch:
            await take_up(self.ui, view)

    @action("d delete", "Remove the mark, after asking", "d")
    async def remove_mark(self) -> None:
        mark = self._waypoints[self._chosen].mark
        if mark is None:
            raise InputError("Only a mark can be removed. A branch without one goes when its room is needed")

        def remove(live: LiveRun) -> list[Waypoint]:
            marking.remove_marks(live, {mark.identity})
            return waypoints(live)

        async def agree() -> None:
            self._waypoints = await self.ui.call(remove)
            await self.move(0)
            if not self._waypoints:
                self.close()

        self.ui.modes.append(Question(self.ui, f"Remove the mark at step {mark.time:,} for good?", agree))

    @action("escape ' q", "Close", "esc")
    async def leave(self) -> None:
        self.close()
