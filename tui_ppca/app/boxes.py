"""Titled boxes. The one whose keys are in use has heavy lines at its top and its foot."""

import operator
from collections.abc import Sequence
from dataclasses import dataclass

from rich.cells import cell_len
from rich.style import Style
from rich.text import Text

from tui_ppca.app.layout import EDGES
from tui_ppca.app.text import first_that_fits, fitted, padded
from tui_ppca.app.ui_state import UiState
from tui_ppca.app.widgets import Panel
from tui_ppca.drawing.styles import Styles

# The corners, and a space on each side of a label.
_AROUND_LABEL = 4


@dataclass(frozen=True)
class BoxLabels:
    """The words in a box's edges. Each is given in forms from full to brief, of which one is used whole."""

    title: Sequence[str] = ()
    # At the right end of the top edge, in the room that the title leaves.
    remark: Sequence[str] = ()
    foot: Sequence[str] = ()
    is_active: bool = False
    # Whether the foot is something to read, and not a hint.
    has_strong_foot: bool = False


def _edge(letters: str, left: Text, right: Text, width: int, style: Style) -> Text:
    """Return the top or the foot of a box, from its left corner, its line and its right corner."""
    first, line, last = list(letters)
    length = width - EDGES - left.cell_len - right.cell_len
    return Text.assemble((first, style), left, (line * length, style), right, (last, style))


def _label(words: str, style: Style) -> Text:
    return Text.assemble((f" {words} ", style)) if words else Text()


def boxed(rows: Sequence[Text], labels: BoxLabels, width: int, height: int, styles: Styles) -> list[Text]:
    """Return a box of this size, with as many of the rows inside it as fit."""
    room = width - _AROUND_LABEL
    title = first_that_fits(labels.title, room) or fitted("".join(labels.title[-1:]), room).rstrip()
    remark = first_that_fits(labels.remark, room - cell_len(title) - 3)
    foot = first_that_fits(labels.foot, room)
    top_letters, foot_letters = ("┍━┑", "┕━┙") if labels.is_active else ("╭─╮", "╰─╯")
    line_style = styles.ink(styles.theme.accent) if labels.is_active else styles.dim
    title_style = styles.key if labels.is_active else styles.strong
    foot_style = styles.strong if labels.has_strong_foot else styles.dim

    lines = [_edge(top_letters, _label(title, title_style), _label(remark, styles.dim), width, line_style)]
    side = ("│", styles.dim)
    blank = Text.assemble(side, " " * (width - EDGES), side)
    for row in padded(rows, height - EDGES):
        if not row:
            lines.append(blank)
            continue
        inside = row.copy()
        inside.truncate(width - EDGES, overflow="crop", pad=True)
        lines.append(Text.assemble(side, inside, side))
    return [*lines, _edge(foot_letters, _label(foot, foot_style), Text(), width, line_style)]


class BoxedPanel(Panel):
    """A panel in a titled box."""

    def __init__(self, ui: UiState) -> None:
        super().__init__(ui)
        self._boxed_for: object = None
        self._inside: Sequence[Text] = ()
        self._box: list[Text] = []

    def inside(self, width: int, height: int) -> Sequence[Text]:
        """Return the rows within the box, which has this much room."""
        return ()

    def labels(self) -> BoxLabels:
        """Return the words in its edges. This is asked after `inside`."""
        raise NotImplementedError

    def draw(self, width: int, height: int) -> list[Text]:
        inside = self.inside(width - EDGES, height - EDGES)
        labels = self.labels()
        form = (width, height, labels, self.ui.styles, len(inside))
        # Rows come from caches, so one that is the same object has not changed.
        if form != self._boxed_for or not all(map(operator.is_, inside, self._inside)):
            self._boxed_for = form
            self._inside = inside
            self._box = boxed(inside, labels, width, height, self.ui.styles)
        return self._box
