"""The sidebar: the models, the parameters, a few words on what is chosen, and the rule."""

from collections.abc import Callable
from typing import NamedTuple

from rich.text import Text

from tui_ppca.app.caching import RedrawCache
from tui_ppca.app.panels.listing import ListPanel
from tui_ppca.app.panels.models import ModelPanel
from tui_ppca.app.panels.parameters import ParameterPanel
from tui_ppca.app.panels.rules import RulePanel
from tui_ppca.app.text import wrapped, wrapped_within
from tui_ppca.app.ui_state import UiState
from tui_ppca.app.widgets import Panel, PanelGroup

# In a tall sidebar the explanation has at least this many rows, which leaves room for a passing remark.
TALL_FROM = 25
ROWS_IF_TALL = 6
LONGEST_NOTE = 1000
# A title and one entry.
FEWEST_LIST_ROWS = 2


class ExplanationPanel(Panel):
    """Says as much about the chosen parameter or model as there is room for, out of some `paragraphs`."""

    def __init__(self, ui: UiState, paragraphs: Callable[[], list[str]]) -> None:
        super().__init__(ui)
        self._paragraphs = paragraphs
        self._cache: RedrawCache[list[Text]] = RedrawCache(ui)

    def draw(self, width: int, height: int) -> list[Text]:
        dim = self.ui.styles.dim
        paragraphs = self._paragraphs()

        def rows() -> list[Text]:
            return [Text("─" * (width - 1), dim), *wrapped_within(paragraphs, width, height - 1, dim)]

        return self._cache.get((width, height, paragraphs), rows)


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
        super().__init__(ui, self.models, self.parameters, ExplanationPanel(ui, self._paragraphs), self._rule)
        self._paragraphs_cache: RedrawCache[list[str]] = RedrawCache(ui)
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
        frame = self.ui.frame
        return (
            self.active_panel,
            self.models.form,
            self.parameters.form,
            frame.label.note,
            frame.painter.colours,
        )

    def _explanation(self) -> list[str]:
        if self.active_panel:
            return self.active_panel.explanation()
        frame = self.ui.frame
        return [frame.label.note[:LONGEST_NOTE] or frame.model.about.summary]

    def _paragraphs(self) -> list[str]:
        return self._paragraphs_cache.get(self._form, self._explanation, self.parameters.data)

    def _explanation_height(self, width: int, height: int) -> int:
        """Return the rows that are kept for the explanation, with the line over it."""
        if self.active_panel:
            wanted = self.active_panel.explanation_height(width)
        else:
            wanted = len(wrapped(self._paragraphs(), width))
        if height >= TALL_FROM:
            wanted = max(wanted, ROWS_IF_TALL)
        return 1 + min(wanted, height // 2)

    def _heights(self, width: int, height: int) -> _Heights:
        room = height - self._explanation_height(width, height)
        models = self.models.full_height(width)
        parameters = self.parameters.full_height(width)
        if self.models.active:
            models = min(models, room)
            if room - models < FEWEST_LIST_ROWS:
                return _Heights(models, 0, 0)
            return _Heights(models, min(parameters, room - models), 0)
        parameters = min(parameters, room - FEWEST_LIST_ROWS)
        rule = len(self._rule.rows_within(width, room - FEWEST_LIST_ROWS - parameters))
        return _Heights(min(models, room - parameters - rule), parameters, rule)

    def size_panels(self, width: int, height: int) -> None:
        heights = self._heights_cache.get((width, height, self._form), lambda: self._heights(width, height))
        self.models.styles.height = heights.models
        self.parameters.styles.height = heights.parameters
        self._rule.styles.height = heights.rule
