"""Pages to read: the keys, and the account of a model."""

from collections.abc import Sequence

from rich.cells import cell_len
from rich.text import Text
from textual import events

from tui_ppca.app.actions import ALONG, Hint, Keyed, action
from tui_ppca.app.caching import RedrawCache
from tui_ppca.app.text import fitted, rule, side_by_side, wrapped
from tui_ppca.app.ui_state import UiState
from tui_ppca.app.widgets import WHEEL_ROWS, Page
from tui_ppca.descriptions import describe, parameter_rows
from tui_ppca.files.saves import Save

NARROWEST_COLUMN = 58
LONGEST_LINE = 100
KEY_WIDTH = 13
FIRST_KEYS = (
    ("space", "Pause, or run on"),
    ("↑ ↓ ← →", "Choose a parameter, and nudge it"),
    ("u", "Undo the last change"),
    ("[ ]", "Go back and forth in time"),
    ("M ( )", "Mark this moment, or go to a mark or an edit"),
    ("r", "Restart"),
    ("tab", "Go to the lessons and models; enter opens one"),
    ("2", "Open a twin, to see what a change does"),
    ("G", "See the chosen parameter at many values at once"),
    ("m", "Put mean-field theory beside the lattice"),
    ("w", "Sweep the chosen parameter over many runs"),
    ("s o", "Save the run, or open a save"),
    (":", "Search all commands, models and presets"),
    ("q", "Quit, with an autosave"),
)
FIRST_KEYS_IN_GALLERY = (
    ("space", "Pause, or run on"),
    ("↑ ↓ ← →", "Choose a tile"),
    ("enter", "Go on with that tile alone"),
    ("esc", "Leave the gallery without choosing"),
    ("z Z", "Narrow or widen the range around the chosen tile"),
    ("G", "Add a second parameter, or type the values"),
    ("u", "Undo the last change"),
    ("[ ]", "Go back and forth in time"),
    ("tab", "Go to the parameters, which act on every tile"),
    ("s x", "Save the gallery, or export a figure of it"),
    ("q", "Quit, with an autosave"),
)


class ReadingPage(Page):
    """A text that scrolls."""

    def __init__(self, ui: UiState) -> None:
        super().__init__(ui)
        self._top = 0
        self._cache: RedrawCache[list[Text]] = RedrawCache(ui)

    def all_rows(self, width: int) -> list[Text]:
        """Return the whole text at this width."""
        raise NotImplementedError

    def entry_rows(self, name: str, words: str, margin: int, width: int) -> list[Text]:
        """Return some words with a name in the margin of their first row."""
        rows = []
        for line in wrapped([words], width - margin - 1):
            rows.append(Text.assemble((f" {fitted(name, margin)}", self.ui.styles.key), line))
            name = ""
        return rows

    def hints(self) -> list[Hint]:
        return [("↑↓", "scroll"), ("space", "next page"), ("esc", "close")]

    @action({**ALONG, "space": (15,)}, "Scroll")
    async def move(self, step: int) -> None:
        self._top = max(0, self._top + step)

    @action("escape enter q ? i", "Close")
    async def leave(self) -> None:
        self.close()

    async def point(self, event: events.MouseEvent) -> bool:
        if isinstance(event, events.MouseScrollDown):
            await self.move(WHEEL_ROWS)
        elif isinstance(event, events.MouseScrollUp):
            await self.move(-WHEEL_ROWS)
        return True

    def draw(self, width: int, height: int) -> list[Text]:
        rows = self._cache.get(width, lambda: self.all_rows(width))
        self._top = max(0, min(self._top, len(rows) - height))
        return rows[self._top :]


def _balanced(blocks: list[list[Text]], count: int) -> list[list[Text]]:
    """Return blocks of rows dealt in order into at most so many columns of about one height."""
    fair_height = sum(map(len, blocks)) / count
    columns: list[list[Text]] = [[]]
    for block in blocks:
        if len(columns) < count and len(columns[-1]) + len(block) / 2 > fair_height:
            columns.append([])
        columns[-1] += block
    return columns


class HelpPage(ReadingPage):
    """Lists the keys that matter most, and under them those of every group, in as many columns as fit."""

    def __init__(self, ui: UiState, groups: Sequence[type[Keyed]]) -> None:
        super().__init__(ui)
        self._groups = groups

    def _group_rows(self, group: type[Keyed], width: int) -> list[Text]:
        rows = [rule(group.title, width, self.ui.styles)]
        for each in group.actions():
            rows += self.entry_rows(each.shown, each.help, KEY_WIDTH, width)
        return rows

    def all_rows(self, width: int) -> list[Text]:
        count = max(1, width // NARROWEST_COLUMN)
        column_width = width // count
        columns = _balanced([self._group_rows(group, column_width) for group in self._groups], count)
        styles = self.ui.styles
        rows = [rule("The keys that matter most", width, styles, True), Text()]
        for keys, words in FIRST_KEYS_IN_GALLERY if self.ui.frame.gallery else FIRST_KEYS:
            rows += self.entry_rows(keys, words, KEY_WIDTH, width)
        rows += [
            Text(),
            *wrapped(["All the keys follow; space and ↓ scroll to them.", ""], width, styles.dim),
        ]
        return rows + side_by_side(columns, column_width)


class AboutPage(ReadingPage):
    """Gives the account of a model or a preset, its reactions, and the meaning of each parameter."""

    def __init__(self, ui: UiState, name: str, save: Save) -> None:
        super().__init__(ui)
        self._subject = name
        self._save = save

    def all_rows(self, width: int) -> list[Text]:
        width = min(width, LONGEST_LINE)
        heading, *paragraphs = describe(self._subject, self._save)
        rows = [rule(heading, width, self.ui.styles, True)]
        for paragraph in paragraphs:
            rows += wrapped([paragraph, ""], width)
        if self._save.model.rule_lines:
            rows.append(rule("Rule", width, self.ui.styles))
            rows += wrapped([*self._save.model.rule_lines, ""], width)
        rows.append(rule("Parameters", width, self.ui.styles))
        parameters = parameter_rows(self._save)
        margin = min(width // 2, max((cell_len(key) for key, _, _ in parameters), default=0))
        for key, value, words in parameters:
            rows += self.entry_rows(key, f"= {value}. {words}", margin, width)
        return rows
