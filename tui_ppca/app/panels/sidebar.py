"""The sidebar: the models, the parameters, a few words on what is chosen, and the rule."""

from collections.abc import Callable
from typing import NamedTuple

from rich.text import Text

from tui_ppca.app.caching import RedrawCache
from tui_ppca.app.panels.listing import ListPanel
from tui_ppca.app.panels.models import ModelPanel
from tui_ppca.app.panels.parameters import ParameterPanel
from tui_ppca.app.panels.rules import RulePanel
from tui_ppca.app.text import fitted, wrapped
from tui_ppca.app.ui_state import UiState
from tui_ppca.app.widgets import Panel, PanelGroup

# Rows for the words on what is chosen. They are the same for every choice, so that the panels hold still.
WORD_ROWS = 5
WORD_ROWS_IF_LOW = 3
LONGEST_NOTE = 1000


class ExplanationPanel(Panel):
    """Says a few words about the chosen parameter or model. `words` gives them for a width."""

    def __init__(self, ui: UiState, words: Callable[[int], list[Text]]) -> None:
        super().__init__(ui)
        self._words = words

    def draw(self, width: int, height: int) -> list[Text]:
        words = self._words(width)
        room = height - 1
        if len(words) > room > 0:
            last = words[room - 1]
            words = [*words[: room - 1], Text(fitted(f"{last.plain} …", width - 1), last.style)]
        return [Text("─" * (width - 1), self.ui.styles.dim), *words]


class _Heights(NamedTuple):
    """The rows of each panel, with its title. The explanation takes what is left."""

    models: int
    parameters: int
    rule: int


class Sidebar(PanelGroup):
    """Shares out its rows: first to the list in use and its explanation, then to the rule, then to models."""

    def __init__(self, ui: UiState) -> None:
        self.models = ModelPanel(ui)
        self.parameters = ParameterPanel(ui)
        self.parameters.active = True
        self._rule = RulePanel(ui)
        super().__init__(ui, self.models, self.parameters, ExplanationPanel(ui, self._words), self._rule)
        self._words_cache: RedrawCache[list[Text]] = RedrawCache(ui)
        self._heights_cache: RedrawCache[_Heights] = RedrawCache(ui)

    @property
    def active_panel(self) -> ListPanel | None:
        """The list that has the arrow keys, unless the lattice has them."""
        return next((panel for panel in (self.models, self.parameters) if panel.active), None)

    def activate(self, panel: Panel) -> None:
        """Give a list the arrow keys. Any other panel takes them from both."""
        if panel is self.models and not self.models.active:
            self.models.go_to_running()
        self.models.active = panel is self.models
        self.parameters.active = panel is self.parameters

    @property
    def _form(self) -> object:
        return self.active_panel, self.models.form, self.parameters.form, self.ui.frame.label.note

    def _explanation(self) -> list[str]:
        if self.active_panel:
            return self.active_panel.explanation()
        frame = self.ui.frame
        return [frame.label.note[:LONGEST_NOTE] or frame.model.about.summary]

    def _words(self, width: int) -> list[Text]:
        return self._words_cache.get(
            (width, self._form), lambda: wrapped(self._explanation(), width, self.ui.styles.dim)
        )

    def _heights(self, width: int, height: int) -> _Heights:
        word_rows = WORD_ROWS if height > 24 else WORD_ROWS_IF_LOW
        parameters = 1 + len(self.parameters.list_rows(width, height)[0])
        if self.models.active:
            room = height - 1 - min(height // 3, max(word_rows, len(self._words(width))))
            models = min(room, 1 + len(self.models.list_rows(width, room)[0]))
            parameters = min(parameters, room - models)
            return _Heights(models, parameters if parameters > 1 else 0, 0)
        # The models need a title and a row, and the explanation its line.
        room = height - 3 - word_rows
        parameters = min(parameters, room)
        rule = len(self._rule.rows_within(width, room - parameters))
        models = 1 + len(self.models.list_rows(width, 1 + room - parameters - rule)[0])
        return _Heights(models, parameters, rule)

    def size_panels(self, width: int, height: int) -> None:
        heights = self._heights_cache.get((width, height, self._form), lambda: self._heights(width, height))
        self.models.styles.height = heights.models
        self.parameters.styles.height = heights.parameters
        self._rule.styles.height = heights.rule
