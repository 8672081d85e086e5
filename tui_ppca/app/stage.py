"""Put the whole screen together from the latest frame."""

from dataclasses import replace

from rich.text import Text
from textual.geometry import Region

from tui_ppca.app.actions import Hint, Page
from tui_ppca.app.controls.cursors import Cursor
from tui_ppca.app.controls.general import General
from tui_ppca.app.desk import Desk
from tui_ppca.app.layout import SMALLEST
from tui_ppca.app.panes import bars
from tui_ppca.app.panes.chart import ChartPane
from tui_ppca.app.panes.lattice import lattice_rows
from tui_ppca.app.panes.parameters import ValuePrompt
from tui_ppca.app.panes.sidebar import Sidebar
from tui_ppca.app.panes.theory import TheoryPane
from tui_ppca.app.prompt import Prompt
from tui_ppca.app.terminal.display import Content
from tui_ppca.app.text import padded, sentence, wrapped
from tui_ppca.lab.frames import Request
from tui_ppca.look.colours import Depth


class Stage:
    def __init__(self, desk: Desk, sidebar: Sidebar, general: General) -> None:
        self._desk, self._sidebar, self._general = desk, sidebar, general
        self._chart, self._theory = ChartPane(desk, general.comparing), TheoryPane(desk)

    def request(self) -> Request:
        desk, layout, abilities = self._desk, self._desk.layout, self._desk.styles.abilities
        dots = desk.dots(layout.lattice), desk.dots(self._theory.picture_region(layout.theory))
        blended = abilities.depth == Depth.TRUE and not abilities.glyphs and not layout.theory
        return Request(desk.styles.theme, desk.channels, *dots, desk.view.zoom, desk.centre, blended)

    def _main(self) -> list[Content]:
        desk, layout = self._desk, self._desk.layout
        cursor = next(((mode.place, mode.side) for mode in desk.modes if isinstance(mode, Cursor)), None)
        contents = [Content(layout.lattice, lattice_rows(desk, layout.lattice, cursor), desk.styles.page)]
        contents += [self._sidebar.draw(layout.sidebar)] if layout.sidebar else []
        contents += self._chart.draw(layout.chart) if layout.chart else []
        return contents + (self._theory.draw(layout.theory) if layout.theory else [])

    def _message(self, on_page: bool) -> tuple[str, bool]:
        """The one that matters most, and whether it is a warning."""
        desk, frame, notices = self._desk, self._desk.frame, self._desk.notices
        prompt = desk.modes[-1] if desk.modes else None
        if isinstance(prompt, Prompt) and not (isinstance(prompt, ValuePrompt) and desk.layout.sidebar):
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
            self._desk.styles,
            content.region.size,
        )
        lines = (
            wrapped([text], width, styles.bar + (styles.warning if warning else None))[:height]
            if text
            else []
        )
        return replace(content, rows=[*padded(content.rows, height - len(lines)), *lines])

    def _hints(self) -> tuple[list[Hint], list[Hint]]:
        if self._desk.modes:
            *hints, last = self._desk.modes[-1].hints()
            return hints, [last]
        general, playback = self._general, self._general.playback.hints()
        leading = 2 if self._desk.frame.paused else 1
        first, later = playback[:leading], playback[leading:]
        main, *lesser = self._sidebar.focus.hints()
        hints = [*first, main, ("tab", "panel"), *general.comparing.hints(), *general.filing.hints()]
        return [*hints, *lesser, *later, *general.hints()], [("?", "help"), ("q", "quit")]

    def draw(self) -> list[Content]:
        desk, layout, styles = self._desk, self._desk.layout, self._desk.styles
        if desk.size.width < SMALLEST.width or desk.size.height < SMALLEST.height:
            words = wrapped(
                ["Too small: {}x{} is needed. The run goes on.".format(*SMALLEST)], desk.size.width
            )
            return [Content(Region(0, 0, *desk.size), words, styles.page)]
        page = next((mode for mode in reversed(desk.modes) if isinstance(mode, Page)), None)
        first, *others = page.draw(layout.body) if page else self._main()
        prompt, width = desk.modes[-1] if desk.modes else None, layout.body.width
        foot: Text = (
            prompt.footer(width, styles)
            if isinstance(prompt, Prompt)
            else bars.footer(*self._hints(), width, styles)
        )
        ends = [
            Content(layout.header, [bars.header(desk, width)], styles.bar),
            Content(layout.footer, [foot], styles.bar),
        ]
        return [*ends, self._with_message(first, page is not None), *others]
