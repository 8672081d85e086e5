"""The model and parameter panels, one above the other, with a few words on what is chosen."""

from rich.text import Text
from textual import events
from textual.geometry import Region

from tui_ppca.app.actions import Keyed
from tui_ppca.app.controls.viewing import Panning
from tui_ppca.app.desk import Desk
from tui_ppca.app.panes.models import ModelPanel
from tui_ppca.app.panes.parameters import ParameterPanel, ValuePrompt
from tui_ppca.app.terminal.display import Content
from tui_ppca.app.text import padded, rule, wrapped
from tui_ppca.models import MODELS


class Sidebar:
    """Knows which of its panels, or the lattice, has the arrow keys."""

    def __init__(self, desk: Desk) -> None:
        self._desk = desk
        self.parameters, self.models, self.lattice = ParameterPanel(desk), ModelPanel(desk), Panning(desk)
        self._focus: Keyed = self.parameters
        # What a click on each row of the screen means.
        self._targets: dict[int, tuple[ModelPanel | ParameterPanel, str]] = {}

    @property
    def focus(self) -> Keyed:
        return self._focus if self._desk.layout.sidebar else self.lattice

    def give_focus(self, panel: Keyed) -> None:
        if panel is self.models and self._focus is not panel:
            self.models.entered()
        self._focus = panel

    def cycle(self, step: int) -> None:
        order = [self.parameters, self.models, self.lattice]
        self.give_focus(order[(order.index(self._focus) + step) % len(order)])

    async def point(self, event: events.MouseEvent) -> bool:
        if not self._desk.layout.sidebar.contains(event.x, event.y):
            return await self.lattice.point(event)
        if (
            isinstance(event, events.MouseScrollUp | events.MouseScrollDown)
            and self._focus is not self.lattice
        ):
            return await self._focus.press("up" if isinstance(event, events.MouseScrollUp) else "down")
        if not isinstance(event, events.MouseDown) or event.y not in self._targets:
            return False
        panel, name = self._targets[event.y]
        self.give_focus(panel)
        await panel.click(name)
        return True

    def _words(self, width: int) -> list[Text]:
        frame, styles = self._desk.frame, self._desk.styles
        for typing in (mode for mode in self._desk.modes if isinstance(mode, ValuePrompt)):
            return wrapped(
                [typing.error or typing.advice], width, styles.warning if typing.error else styles.dim
            )
        if self._focus is self.lattice:
            return wrapped([frame.label.note[:1000] or frame.model.summary], width, styles.dim)
        return wrapped(
            (self.models if self._focus is self.models else self.parameters).words(), width, styles.dim
        )

    def draw(self, region: Region) -> Content:
        frame, styles, (width, height) = self._desk.frame, self._desk.styles, region.size
        words, knobs = self._words(width), len(frame.model.knobs(frame.params))
        room = height - 3 - min(height // 3, max(5, len(words)))
        if self._focus is self.models:
            models = min(len(self.models.names()), room + 1)
            heights = (models, min(knobs, room - models))
        else:
            models = len(MODELS) if height - 8 >= len(MODELS) + knobs else 1
            heights = (models, min(knobs, max(room, height - 8) - models if models > 1 else room - 1))
        rows: list[Text] = []
        self._targets = {}
        panels: list[ModelPanel | ParameterPanel] = [self.models, self.parameters]
        for panel, count in zip(panels, heights, strict=True):
            if count > 0:
                more = panel is self.parameters and count < knobs
                rows.append(rule(panel.title + " ↓" * more, width, styles, panel is self._focus))
                for name, row in panel.rows(width, count, panel is self._focus):
                    self._targets[region.y + len(rows)] = (panel, name)
                    rows.append(row)
        rows.append(Text("─" * (width - 1), styles.dim))
        if len(words) > height - len(rows) > 1:
            words = [*words[: height - len(rows) - 1], Text(" … i for more", styles.dim)]
        if self._focus is not self.models and height - len(rows) - len(words) > 8:
            account = wrapped([frame.model.account], width, styles.dim)
            if len(account) + 1 < (left := height - len(rows) - len(words)):
                words = [
                    *padded(words, len(words) + left - len(account) - 1),
                    rule("Rule", width, styles),
                    *account,
                ]
        return Content(region, rows + words, styles.page)
