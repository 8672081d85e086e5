"""The model panel: the lessons, the papers' models, the examples and the user's own, with their presets."""

from dataclasses import dataclass

from rich.cells import cell_len
from rich.text import Text
from textual.message import Message

from tui_ppca.app.actions import ACROSS, ALONG, Hint, action
from tui_ppca.app.panels.listing import ListPanel, ListRow
from tui_ppca.app.text import fitted, moved, sentence, wrapped
from tui_ppca.app.ui_state import UiState
from tui_ppca.descriptions import notes
from tui_ppca.errors import InputError, explain
from tui_ppca.files.library import LESSONS, find_target, is_lesson, presets, shipped_target
from tui_ppca.files.model_files import own_models
from tui_ppca.files.saves import Save
from tui_ppca.models import EXAMPLES, MODELS

SHIPPED_GROUPS = {"From the papers": MODELS, "Examples": EXAMPLES}
LESSON_GROUP = "Lessons"
OWN_GROUP = "Yours"


@dataclass(frozen=True)
class _ModelEntry:
    """A model or a preset in the list."""

    group: str
    shown: str
    # What opens it. For a user's model that is its path, since its name may be taken.
    target: str
    # The target of its model, which differs for a preset.
    model: str

    @property
    def is_preset(self) -> bool:
        return self.target != self.model

    def label(self, width: int) -> str:
        """Return its indented name. A long preset's gives up its model's name, and then some indent."""
        forms = [f" {self.shown}"]
        if self.is_preset:
            short = self.shown.removeprefix(f"{self.model}-")
            forms = [f"  {self.shown}", f"  {short}", f" {short}"]
        label = next((form for form in forms if cell_len(form) <= width), forms[-1])
        # The last column is a margin, unless the name needs it.
        return fitted(label, width if cell_len(label) >= width else width - 1)


def _own_entries() -> tuple[_ModelEntry, ...]:
    return tuple(_ModelEntry(OWN_GROUP, name, str(path), str(path)) for name, path in own_models().items())


class ModelPanel(ListPanel):
    """Lists the models, with the presets of one unfolded, and marks the one that is running."""

    title = "Models"

    class Chosen(Message):
        """The user wants this model or preset opened."""

        def __init__(self, name: str, save: Save) -> None:
            super().__init__()
            self.label = name
            self.save = save

    def __init__(self, ui: UiState) -> None:
        super().__init__(ui)
        # The targets of the chosen entry, and of the model whose presets are listed.
        self._chosen = ""
        self._unfolded = ""
        self._own = _own_entries()
        self._followed: object = None

    def hints(self) -> list[Hint]:
        return [("↑↓ enter", "pick"), ("→", "presets")]

    @property
    def foot(self) -> list[str]:
        return ["enter opens, → presets", "enter opens"] if self.active else ["tab: choose one"]

    @property
    def chosen_name(self) -> str:
        entries, chosen = self._choice()
        return entries[chosen].shown

    @property
    def form(self) -> object:
        if self.active:
            self._follow_run()
        return self._chosen, self._unfolded, self._own, self.ui.frame.model, self.ui.frame.label.name

    def _running_entry(self) -> _ModelEntry:
        model = self.ui.frame.model
        label = self.ui.frame.label
        if is_lesson(label.name, label.note):
            return _ModelEntry(LESSON_GROUP, label.name, label.name, label.name)
        if model.path:
            return _ModelEntry(OWN_GROUP, model.name, str(model.path), str(model.path))
        for group, models in SHIPPED_GROUPS.items():
            if models.get(model.name) == model:
                return _ModelEntry(group, model.name, model.name, model.name)
        # One that came out of a save has no file to open.
        return _ModelEntry(OWN_GROUP, model.name, "", "")

    def _entries(self, unfolded: str) -> list[_ModelEntry]:
        """Return every lesson and every model, and the presets of the `unfolded` one."""
        entries = [_ModelEntry(LESSON_GROUP, name, name, name) for name in LESSONS]
        for group, models in SHIPPED_GROUPS.items():
            for name in models:
                targets = [name]
                if name == unfolded:
                    targets += [preset for preset, save in presets().items() if save.model.name == name]
                    targets = [target for target in targets if target not in LESSONS]
                entries += [_ModelEntry(group, target, target, name) for target in targets]
        return [*entries, *self._own]

    def _follow_run(self) -> None:
        """Choose what is running, if another model or preset has come on show since the last look."""
        frame = self.ui.frame
        if (frame.model, frame.label.name) != self._followed:
            self.go_to_running()

    def _choice(self) -> tuple[list[_ModelEntry], int]:
        """Return the entries that the keys move through, and the index of the chosen one."""
        entries = self._entries(self._unfolded)
        targets = [entry.target for entry in entries]
        if self._chosen not in targets:
            return entries, 0
        return entries, targets.index(self._chosen)

    def target(self) -> tuple[str, Save]:
        """Return the chosen name and its save. A user's file does not stand in for an example of its name."""
        return shipped_target(self._chosen) or find_target(self._chosen)

    def go_to_running(self) -> None:
        """Look for the user's models again, and choose the model or preset that is running."""
        running = self._running_entry()
        self._followed = (self.ui.frame.model, self.ui.frame.label.name)
        self._own = _own_entries()
        if running.group == OWN_GROUP and running.target and running not in self._own:
            self._own += (running,)
        self._unfolded = running.model
        label = self.ui.frame.label.name
        if _ModelEntry(running.group, label, label, running.model) in self._entries(running.model):
            self._chosen = label
        else:
            self._chosen = running.target or LESSONS[0]

    @action(ALONG, "Choose a model or preset", "↑ ↓ k j", needs_focus=True)
    async def move(self, step: int) -> None:
        entries, chosen = self._choice()
        self._chosen = entries[moved(chosen, step, len(entries))].target

    @action(ACROSS, "Fold or unfold its presets", "← → h l", needs_focus=True)
    async def unfold(self, direction: int) -> None:
        entries, chosen = self._choice()
        if direction > 0:
            self._unfolded = entries[chosen].model
        else:
            self._chosen = entries[chosen].model
            self._unfolded = ""

    @action("enter", "Open it", risk="always", needs_focus=True)
    async def open(self) -> None:
        await self.unfold(1)
        await self.ui.tell(self.Chosen(*self.target()))

    async def click(self, row: ListRow, column: int) -> None:
        self._chosen = row.name
        await self.open()

    def _rows_of(
        self, entries: list[_ModelEntry], chosen: _ModelEntry, width: int
    ) -> tuple[list[ListRow], int]:
        """Return rows for some entries, under headings if their groups differ, and the chosen one's index."""
        styles = self.ui.styles
        running = self._running_entry()
        headed = len({entry.group for entry in entries}) > 1
        rows: list[ListRow] = []
        chosen_row = 0
        group = ""
        for entry in entries:
            if headed and entry.group != group:
                group = entry.group
                rows.append(ListRow(Text(f" {group}", styles.strong)))
            runs = entry.model == running.model and entry.target in (entry.model, self.ui.frame.label.name)
            style = styles.key if runs else styles.dim
            if entry == chosen:
                chosen_row = len(rows)
                if self.active:
                    style = styles.chosen
            mark = "▸" if runs else " "
            text = mark + entry.label(width - 1)
            rows.append(ListRow(Text.assemble((text, style)), entry.target))
        return rows, chosen_row

    def list_rows(self, width: int) -> tuple[list[ListRow], int]:
        if self.active:
            entries, chosen = self._choice()
            return self._rows_of(entries, entries[chosen], width)
        running = self._running_entry()
        every = list(dict.fromkeys([*self._entries(""), running]))
        return self._rows_of(every, running, width)

    def explanation(self) -> list[str]:
        try:
            name, save = self.target()
        except (InputError, OSError) as error:
            return [sentence(explain(error).removeprefix(f"{self._chosen}: "))]
        if name and notes(save):
            return notes(save)
        return [save.model.about.summary, "", save.model.about.account]

    def explanation_height(self, width: int) -> int:
        summaries = [model.about.summary for model in (MODELS | EXAMPLES).values()]
        preset_notes = [save.note for save in presets().values()]
        return max(len(wrapped([text], width)) for text in summaries + preset_notes)
