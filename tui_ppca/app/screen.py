"""Put the whole screen together from the latest frame."""

from dataclasses import replace

from rich.text import Text
from textual.geometry import Region

from tui_ppca.app.actions import Hint, Page
from tui_ppca.app.controls.cursors import Cursor
from tui_ppca.app.controls.general import General
from tui_ppca.app.layout import SMALLEST
from tui_ppca.app.panes import bars
from tui_ppca.app.panes.chart import ChartPane
from tui_ppca.app.panes.lattice import lattice_rows
from tui_ppca.app.panes.parameters import ValuePrompt
from tui_ppca.app.panes.sidebar import Sidebar
from tui_ppca.app.panes.theory import TheoryPane
from tui_ppca.app.prompt import Prompt
from tui_ppca.app.text import padded, sentence, wrapped
from tui_ppca.app.ui_state import UiState
from tui_ppca.drawing.colours import Depth
from tui_ppca.live.frames import FrameRequest
from tui_ppca.terminal.display import Content


class ScreenComposer:
    def __init__(self, ui: UiState, sidebar: Sidebar, general: General) -> None:
        self._ui, self._sidebar, self._general = ui, sidebar, general
        self._chart, self._theory = ChartPane(ui, general.comparing), TheoryPane(ui)

    def request(self) -> FrameRequest:
        ui, layout, abilities = self._ui, self._ui.layout, self._ui.styles.abilities
        dots = ui.dots(layout.lattice), ui.dots(self._theory.picture_region(layout.theory))
        blended = abilities.depth == Depth.TRUE and not abilities.glyphs and not layout.theory
        return FrameRequest(ui.styles.theme, ui.channels, *dots, ui.view.zoom, ui.centre, blended)

    def _main(self) -> list[Content]:
        ui, layout = self._ui, self._ui.layout
        cursor = next(((mode.place, mode.side) for mode in ui.modes if isinstance(mode, Cursor)), None)
        contents = [Content(layout.lattice, lattice_rows(ui, layout.lattice, cursor), ui.styles.page)]
        contents += [self._sidebar.draw(layout.sidebar)] if layout.sidebar else []
        contents += self._chart.draw(layout.chart) if layout.chart else []
        return contents + (self._theory.draw(layout.theory) if layout.theory else [])

    def _message(self, on_page: bool) -> tuple[str, bool]:
        """The one that matters most, and whether it is a warning."""
        ui, frame, notices = self._ui, self._ui.frame, self._ui.notices
        prompt = ui.modes[-1] if ui.modes else None
        if isinstance(prompt, Prompt) and not (isinstance(prompt, ValuePrompt) and ui.layout.sidebar):
            return prompt.error or prompt.advice, bool(prompt.error)
        if notices.text and (notices.warning or on_page or not frame.waiting):
            return notices.text, notices.warning
        if on_page:
            return "", False
        if frame.waiting:
            return f"{frame.waiting} {notices.text}", False
        return ("" if frame.warning in ("", notices.dismissed) else sentence(frame.warning)), True

    def _with_message(self, content: Content, on_page: bool) -> Content:
        (text, warning), styles, (width, height) = (
            self._message(on_page),
            self._ui.styles,
            content.region.size,
        )
        lines = (
            wrapped([text], width, styles.bar + (styles.warning if warning else None))[:height]
            if text
            else []
        )
        return replace(content, rows=[*padded(content.rows, height - len(lines)), *lines])

    def _hints(self) -> tuple[list[Hint], list[Hint]]:
        if self._ui.modes:
            *hints, last = self._ui.modes[-1].hints()
            return hints, [last]
        general, playback = self._general, self._general.playback.hints()
        leading = 2 if self._ui.frame.paused else 1
        first, later = playback[:leading], playback[leading:]
        main, *lesser = self._sidebar.focus.hints()
        hints = [*first, main, ("tab", "panel"), *general.comparing.hints(), *general.filing.hints()]
        return [*hints, *lesser, *later, *general.hints()], [("?", "help"), ("q", "quit")]

    def draw(self) -> list[Content]:
        ui, layout, styles = self._ui, self._ui.layout, self._ui.styles
        if ui.size.width < SMALLEST.width or ui.size.height < SMALLEST.height:
            words = wrapped(["Too small: {}x{} is needed. The run goes on.".format(*SMALLEST)], ui.size.width)
            return [Content(Region(0, 0, *ui.size), words, styles.page)]
        page = next((mode for mode in reversed(ui.modes) if isinstance(mode, Page)), None)
        first, *others = page.draw(layout.body) if page else self._main()
        prompt, width = ui.modes[-1] if ui.modes else None, layout.body.width
        foot: Text = (
            prompt.footer(width, styles)
            if isinstance(prompt, Prompt)
            else bars.footer(*self._hints(), width, styles)
        )
        ends = [
            Content(layout.header, [bars.header(ui, width)], styles.bar),
            Content(layout.footer, [foot], styles.bar),
        ]
        return [*ends, self._with_message(first, page is not None), *others]
