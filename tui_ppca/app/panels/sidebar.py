"""The sidebar: the parameters, a few words on what is chosen, the models, and the rule."""

from collections.abc import Callable
from typing import NamedTuple

from rich.text import Text

from tui_ppca.app.actions import Keyed
from tui_ppca.app.boxes import BoxedPanel, BoxLabels
from tui_ppca.app.caching import RedrawCache
from tui_ppca.app.layout import EDGES
from tui_ppca.app.panels.listing import ListPanel
from tui_ppca.app.panels.models import ModelPanel
from tui_ppca.app.panels.parameters import ParameterPanel
from tui_ppca.app.panels.rules import RulePanel
from tui_ppca.app.text import wrapped, wrapped_within
from tui_ppca.app.ui_state import UiState
from tui_ppca.app.widgets import PanelGroup

# In a tall sidebar the explanation has at least this many rows, which leaves room for a passing remark.
TALL_FROM = 30
ROWS_IF_TALL = 5
# A box with one row in it.
LOWEST_BOX = EDGES + 1
# The list of models keeps this height before the rule gets any, so that a few lessons show.
MODELS_BEFORE_RULE = EDGES + 6


class Explanation(NamedTuple):
    """A name, and paragraphs about it with the most needed first."""

    name: str
    paragraphs: list[str]


class ExplanationPanel(BoxedPanel):
    """Says as much about the chosen parameter or model as there is room for."""

    def __init__(self, ui: UiState, explanation: Callable[[], Explanation]) -> None:
        super().__init__(ui)
        self._explanation = explanation
        self._subject = ""
        self._cache: RedrawCache[list[Text]] = RedrawCache(ui)

    def inside(self, width: int, height: int) -> list[Text]:
        self._subject, paragraphs = self._explanation()
        dim = self.ui.styles.dim
        return self._cache.get(
            (width, height, paragraphs), lambda: wrapped_within(paragraphs, width, height, dim)
        )

    def labels(self) -> BoxLabels:
        return BoxLabels([f"About {self._subject}", self._subject, "About"])


class _Heights(NamedTuple):
    """The rows of each box, which add up to the sidebar's height."""

    parameters: int
    explanation: int
    models: int
    rule: int


class Sidebar(PanelGroup):
    """Shares out its rows: to the list in use and its explanation, then to the other list and the rule."""

    def __init__(self, ui: UiState) -> None:
        self.models = ModelPanel(ui)
        self.parameters = ParameterPanel(ui)
        self.parameters.active = True
        self._rule = RulePanel(ui)
        super().__init__(
            ui, self.parameters, ExplanationPanel(ui, self._explanation), self.models, self._rule
        )
        self._explanation_cache: RedrawCache[Explanation] = RedrawCache(ui)
        self._heights_cache: RedrawCache[_Heights] = RedrawCache(ui)

    @property
    def active_panel(self) -> ListPanel | None:
        """The list that has the arrow keys, unless the lattice has them."""
        return next((panel for panel in (self.models, self.parameters) if panel.active), None)

    def activate(self, panel: Keyed) -> None:
        """Give a list the arrow keys. Any other panel takes them from both."""
        if panel is self.models and not self.models.active:
            self.models.go_to_running()
        self.models.active = panel is self.models
        self.parameters.active = panel is self.parameters

    @property
    def _form(self) -> object:
        return self.active_panel, self.models.form, self.parameters.form, self.ui.frame.painter.colours

    def _explain(self) -> Explanation:
        if self.active_panel:
            return Explanation(self.active_panel.chosen_name, self.active_panel.explanation())
        model = self.ui.frame.model
        return Explanation(model.name, [model.about.summary])

    def _explanation(self) -> Explanation:
        return self._explanation_cache.get(self._form, self._explain, self.parameters.data)

    def _explanation_height(self, width: int, height: int) -> int:
        """Return the rows that are kept for the explanation's box. The list in use keeps more."""
        if self.active_panel:
            wanted = self.active_panel.explanation_height(width - EDGES)
        else:
            wanted = len(wrapped(self._explanation().paragraphs, width - EDGES))
        if height >= TALL_FROM:
            wanted = max(wanted, ROWS_IF_TALL)
        # A preset's note is longer than a parameter's help.
        most = height // 2 if self.models.active else height * 2 // 5
        rows = min(EDGES + wanted, most)
        return rows if rows >= LOWEST_BOX else 0

    def _heights(self, width: int, height: int) -> _Heights:
        explanation = self._explanation_height(width, height)
        room = height - explanation
        models = self.models.full_height(width)
        parameters = self.parameters.full_height(width)
        rule = 0
        if self.models.active:
            models = min(models, room)
            parameters = min(parameters, room - models) if room - models >= LOWEST_BOX else 0
        else:
            parameters = min(parameters, room - LOWEST_BOX if room >= 3 * LOWEST_BOX else room)
            room -= parameters
            rule_rows = self._rule.rows_within(width - EDGES, room - MODELS_BEFORE_RULE - EDGES)
            rule = EDGES + len(rule_rows) if rule_rows else 0
            models = min(models, room - rule) if room - rule >= LOWEST_BOX else 0
        spare = height - parameters - models - rule
        if spare < LOWEST_BOX:
            return _Heights(parameters + spare, 0, models, rule) if parameters else _Heights(0, 0, height, 0)
        return _Heights(parameters, spare, models, rule)

    def size_panels(self, width: int, height: int) -> None:
        heights = self._heights_cache.get((width, height, self._form), lambda: self._heights(width, height))
        for member, rows in zip(self.members, heights, strict=True):
            member.styles.height = rows
