"""The model panel: every model, and the presets of the one that is unfolded."""

from rich.text import Text

from tui_ppca.app.actions import ACROSS, ALONG, Hint, Keyed, action
from tui_ppca.app.text import fitted, scrolled
from tui_ppca.descriptions import notes
from tui_ppca.files.library import find_target, presets
from tui_ppca.models import MODELS


class ModelPanel(Keyed):
    title = "Models"
    name = ""
    _unfolded = ""

    def hints(self) -> list[Hint]:
        return [("↑↓ enter", "pick"), ("→", "presets")]

    def entered(self) -> None:
        frame = self.desk.frame
        self._unfolded = frame.model.name
        self.name = frame.label.name if frame.label.name in self.names() else frame.model.name

    def names(self) -> list[str]:
        own = [name for name, save in presets().items() if save.model.name == self._unfolded]
        return [name for model in MODELS for name in (model, *(own if model == self._unfolded else ()))]

    @action(ALONG, "Choose a model or preset", "↑ ↓ k j")
    async def move(self, step: int) -> None:
        names = self.names()
        self.name = names[max(0, min(len(names) - 1, names.index(self.name) + step))]

    @action(ACROSS, "Fold or unfold its presets", "← → h l")
    async def unfold(self, direction: int) -> None:
        model = find_target(self.name)[1].model.name
        self.name, self._unfolded = (self.name, model) if direction > 0 else (model, "")

    @action("enter", "Open it")
    async def open(self) -> None:
        name, save = find_target(self.name)
        await self.desk.open(name, save)
        self._unfolded = save.model.name

    async def click(self, name: str) -> None:
        self._unfolded, self.name = find_target(name)[1].model.name, name
        await self.open()

    def rows(self, width: int, height: int, active: bool) -> list[tuple[str, Text]]:
        frame, styles = self.desk.frame, self.desk.styles
        names, chosen = (self.names(), self.name) if active else (list(MODELS), frame.model.name)
        rows = []
        for _, name in scrolled(names, names.index(chosen), height):
            running = name in (frame.model.name, frame.label.name)
            text = fitted(f"{'▸' if running else ' '}{' ' if name in MODELS else '  '}{name}", width - 1)
            style = styles.chosen if active and name == chosen else styles.strong if running else styles.dim
            rows.append((name, Text.assemble((text, style))))
        return rows

    def words(self) -> list[str]:
        name, save = find_target(self.name)
        return notes(save) if name else [save.model.summary, "", save.model.account]
