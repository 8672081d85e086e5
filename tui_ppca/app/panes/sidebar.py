"""The model and parameter panels, one above the other, with a few words on what is chosen."""

from rich.text import Text
from textual import events
from textual.geometry import Region

from tui_ppca.app.actions import Keyed
from tui_ppca.app.controls.viewing import Panning
from tui_ppca.app.panes.models import ModelPanel
from tui_ppca.app.panes.parameters import ParameterPanel, ValuePrompt
from tui_ppca.app.panes.rules import rule_rows
from tui_ppca.app.text import PanelRow, fitted, padded, rule, scrolled, wrapped
from tui_ppca.app.ui_state import UiState
from tui_ppca.terminal.display import Content

# Rows for the words on what is chosen. The same for every choice, so that the panels hold still.
_WORDS, _WORDS_IF_LOW = 5, 3


class Sidebar:
    """Knows which of its panels, or the lattice, has the arrow keys."""

    def __init__(self, ui: UiState) -> None:
        self._ui = ui
        self.parameters, self.models, self.lattice = ParameterPanel(ui), ModelPanel(ui), Panning(ui)
        self._focus: Keyed = self.parameters
        # What a click on each row of the screen means.
        self._targets: dict[int, tuple[Keyed, PanelRow]] = {}
        self._sliding = False
        self._drawn: tuple[object, Content] | None = None

    @property
    def focus(self) -> Keyed:
        return self._focus if self._ui.layout.sidebar else self.lattice

    def give_focus(self, panel: Keyed) -> None:
        if panel is self.models and self._focus is not panel:
            self.models.entered()
        self._focus = panel

    def cycle(self, step: int) -> None:
        order = [self.parameters, self.models, self.lattice]
        self.give_focus(order[(order.index(self._focus) + step) % len(order)])

    async def point(self, event: events.MouseEvent) -> bool:
        region, moving = self._ui.layout.sidebar, isinstance(event, events.MouseMove)
        self._sliding = self._sliding and moving and self.focus is self.parameters
        if not self._sliding:
            if not region.contains(event.x, event.y):
                return await self.lattice.point(event)
            if isinstance(event, events.MouseScrollUp | events.MouseScrollDown):
                key = "up" if isinstance(event, events.MouseScrollUp) else "down"
                return self._focus is not self.lattice and await self._focus.press(key)
            if not isinstance(event, events.MouseDown) or event.y not in self._targets:
                return False
            panel, line = self._targets[event.y]
            self.give_focus(panel)
            if panel is self.models:
                await self.models.click(line.name)
            else:
                self.parameters.choose(line.name)
            self._sliding = line.is_gauge
        if self._sliding:
            await self.parameters.slide(event.x - region.x, region.width)
        return True

    def _words(self, width: int) -> list[Text]:
        frame, styles = self._ui.frame, self._ui.styles
        for typing in (mode for mode in self._ui.modes if isinstance(mode, ValuePrompt)):
            return wrapped(
                [typing.error or typing.advice], width, styles.warning if typing.error else styles.dim
            )
        if self._focus is self.lattice:
            return wrapped([frame.label.note[:1000] or frame.model.about.summary], width, styles.dim)
        return wrapped(
            (self.models if self._focus is self.models else self.parameters).words(), width, styles.dim
        )

    def _panel(
        self, panel: Keyed, lines: list[PanelRow], chosen: int, height: int
    ) -> list[tuple[Keyed, PanelRow]]:
        """Its title, with arrows if it goes on, and the rows in view."""
        seen = scrolled(lines, chosen, height)
        if not seen:
            return []
        more = " ↑" * (seen[0][0] > 0) + " ↓" * (seen[-1][0] < len(lines) - 1)
        title = rule(panel.title + more, self._ui.layout.sidebar.width, self._ui.styles, panel is self._focus)
        return [(panel, line) for line in (PanelRow(title), *(line for _, line in seen))]

    def _rows(self, region: Region) -> list[Text]:
        """Room goes to the panel in use and its words, then to the rule, then to the other models."""
        frame, styles, (width, height) = self._ui.frame, self._ui.styles, region.size
        words, browsing = self._words(width), self._focus is self.models
        knobs, knob = self.parameters.rows(width, self._focus is self.parameters)
        least = _WORDS if height > 24 else _WORDS_IF_LOW
        account: list[Text] = []
        if browsing:
            room = height - 2 - min(height // 3, max(least, len(words)))
            models, model = self.models.rows(width, True, room)
            model_rows = min(len(models), room)
            knob_rows = min(len(knobs), room - model_rows - 1)
        else:
            knob_rows = min(len(knobs), height - 4 - least)
            spare = height - 4 - least - knob_rows
            account = rule_rows(frame, styles, width, spare)
            models, model = self.models.rows(width, False, 1 + spare - len(account))
            model_rows = len(models)
        lines = self._panel(self.models, models, model, model_rows)
        lines += self._panel(self.parameters, knobs, knob, knob_rows)
        self._targets = {y: entry for y, entry in enumerate(lines, region.y) if entry[1].name}
        rows = [*(line.text for _, line in lines), Text("─" * (width - 1), styles.dim)]
        room = height - len(rows) - len(account)
        if len(words) > room > 0:
            last = words[room - 1]
            words = [*words[: room - 1], Text(fitted(f"{last.plain} …", width - 1), last.style)]
        return [*rows, *padded(words, room), *account]

    def draw(self, region: Region) -> Content:
        ui, frame = self._ui, self._ui.frame
        typing = any(isinstance(mode, ValuePrompt) for mode in ui.modes)
        shown = (frame.model, frame.params, frame.label.name, frame.label.note, frame.painter.colours)
        form = (region, ui.styles, shown, self._focus, self.parameters.state, self.models.state, typing)
        if not self._drawn or form != self._drawn[0] or typing:
            self._drawn = form, Content(region, self._rows(region), ui.styles.page)
        return self._drawn[1]
