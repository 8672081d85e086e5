"""The model panel: the papers' models, the examples and the user's own, each with its presets."""

from dataclasses import dataclass

from rich.text import Text

from tui_ppca.app.actions import ACROSS, ALONG, Hint, Keyed, action
from tui_ppca.app.text import PanelRow, fitted, sentence
from tui_ppca.app.ui_state import UiState
from tui_ppca.descriptions import notes
from tui_ppca.errors import InputError, explain
from tui_ppca.files.library import find_target, presets, shipped_target
from tui_ppca.files.model_files import own_models
from tui_ppca.files.saves import Save
from tui_ppca.models import EXAMPLES, MODELS
from tui_ppca.models.reactions.model import ReactionModel

PAPERS, SHIPPED, OWN = "From the papers", "Examples", "Yours"


@dataclass(frozen=True)
class _Entry:
    group: str
    shown: str
    # What opens it. For a user's model that is its path, since its name may be taken.
    target: str
    # The target of its model, which differs for a preset.
    model: str


def _own_entries() -> tuple[_Entry, ...]:
    return tuple(_Entry(OWN, name, str(path), str(path)) for name, path in own_models().items())


class ModelPanel(Keyed):
    title = "Models"

    def __init__(self, ui: UiState) -> None:
        super().__init__(ui)
        self.name, self._unfolded, self._own = "", "", _own_entries()

    def hints(self) -> list[Hint]:
        return [("↑↓ enter", "pick"), ("→", "presets")]

    @property
    def state(self) -> object:
        """All that its rows depend on, besides the frame."""
        return self.name, self._unfolded, self._own

    def _running(self) -> _Entry:
        model = self.ui.frame.model
        path = model.path if isinstance(model, ReactionModel) else None
        for group, models in ((PAPERS, MODELS), (SHIPPED, EXAMPLES)):
            if not path and models.get(model.name) == model:
                return _Entry(group, model.name, model.name, model.name)
        # One that came out of a save has no file to open.
        return _Entry(OWN, model.name, str(path or ""), str(path or ""))

    def _entries(self, unfolded: str) -> list[_Entry]:
        entries = []
        for group, models in ((PAPERS, MODELS), (SHIPPED, EXAMPLES)):
            for name in models:
                own = (
                    [key for key, save in presets().items() if save.model.name == name]
                    if name == unfolded
                    else []
                )
                entries += [_Entry(group, each, each, name) for each in (name, *own)]
        return [*entries, *self._own]

    def _chosen(self) -> tuple[list[_Entry], int]:
        entries = self._entries(self._unfolded)
        return entries, next((index for index, entry in enumerate(entries) if entry.target == self.name), 0)

    def target(self) -> tuple[str, Save]:
        """What is chosen. A user's file does not stand in for an example of the same name."""
        return shipped_target(self.name) or find_target(self.name)

    def entered(self) -> None:
        running, label = self._running(), self.ui.frame.label.name
        self._own = _own_entries()
        self._own += (running,) * (running.group == OWN and running not in self._own and bool(running.target))
        self._unfolded = running.model
        unfolded = [entry.target for entry in self._entries(running.model) if entry.model == running.model]
        self.name = label if label in unfolded else running.target or next(iter(MODELS))

    @action(ALONG, "Choose a model or preset", "↑ ↓ k j")
    async def move(self, step: int) -> None:
        entries, chosen = self._chosen()
        self.name = entries[max(0, min(len(entries) - 1, chosen + step))].target

    @action(ACROSS, "Fold or unfold its presets", "← → h l")
    async def unfold(self, direction: int) -> None:
        entries, chosen = self._chosen()
        model = entries[chosen].model
        self.name, self._unfolded = (self.name, model) if direction > 0 else (model, "")

    @action("enter", "Open it", risk="always")
    async def open(self) -> None:
        await self.unfold(1)
        await self.ui.open(*self.target())

    async def click(self, name: str) -> None:
        self.name = name
        await self.open()

    def rows(self, width: int, active: bool, room: int) -> tuple[list[PanelRow], int]:
        """And the index of the chosen one. Out of use, it lists all, a group or the running model."""
        styles, running, label = self.ui.styles, self._running(), self.ui.frame.label.name
        entries, chosen = self._chosen()
        if not active:
            every = list(dict.fromkeys([*self._entries(""), running]))
            alike = [entry for entry in every if entry.group == running.group]
            entries = every if len(every) + 3 <= room else alike if len(alike) <= room else [running]
            chosen = entries.index(running)
        headed = len({entry.group for entry in entries}) > 1
        rows: list[PanelRow] = []
        place, group = 0, ""
        for index, entry in enumerate(entries):
            if headed and entry.group != group:
                group = entry.group
                rows.append(PanelRow(Text(f" {group}", styles.strong)))
            preset = entry.target != entry.model
            runs = entry.model == running.model and (not preset or entry.target == label)
            text = fitted(f"{'▸' if runs else ' '} {' ' * preset}{entry.shown}", width - 1)
            style = styles.chosen if active and index == chosen else styles.key if runs else styles.dim
            place = len(rows) if index == chosen else place
            rows.append(PanelRow(Text.assemble((text, style)), entry.target))
        return rows, place

    def words(self) -> list[str]:
        try:
            name, save = self.target()
        except (InputError, OSError) as error:
            return [sentence(explain(error).removeprefix(f"{self.name}: "))]
        return (notes(save) if name else []) or [save.model.about.summary, "", save.model.about.account]
