"""Small pieces of text layout. Nothing here reads markup."""

import functools
import textwrap
from collections.abc import Iterable, Sequence
from typing import NamedTuple, TypeVar

from rich.cells import cell_len, chop_cells, set_cell_size
from rich.style import Style
from rich.text import Text

from tui_ppca.drawing.styles import Styles
from tui_ppca.errors import plain

Item = TypeVar("Item")


class PanelRow(NamedTuple):
    """A row of a panel, with the name that a click on it chooses."""

    text: Text
    name: str = ""
    is_gauge: bool = False


def fitted(text: str, width: int) -> str:
    """Padded, or cut with an ellipsis."""
    text = plain(text[: 4 * width + 8])
    return (
        set_cell_size(text, max(0, width))
        if cell_len(text) <= width
        else set_cell_size(text, max(0, width - 1)) + "…"
    )


@functools.lru_cache(maxsize=256)
def _lines(text: str, room: int) -> tuple[str, ...]:
    lines = textwrap.wrap(plain(text), room, break_on_hyphens=False) or [""]
    return tuple(part for line in lines for part in chop_cells(line, room) or [""])


def wrapped(paragraphs: Iterable[str], width: int, style: Style | str = "", indent: int = 1) -> list[Text]:
    """With a margin of one on the right."""
    room = max(2, width - 1 - indent)
    return [Text(" " * indent + line, style) for text in paragraphs for line in _lines(text, room)]


def sentence(text: str) -> str:
    """An error's message, as it stands on its own. It may begin with a name, so its case is kept."""
    return text if text.endswith((".", "?", "…")) else f"{text}."


def rule(title: str, width: int, styles: Styles, active: bool = False) -> Text:
    line, title = "━" if active else "─", fitted(title, width - 5).rstrip()
    name = (f" {title} ", styles.key if active else styles.strong)
    return Text.assemble((line, styles.dim), name, (line * (width - cell_len(title) - 4), styles.dim))


def scrolled(items: Sequence[Item], chosen: int, height: int) -> list[tuple[int, Item]]:
    """Those in view, with their indices, when the chosen one is kept near the middle."""
    first = max(0, min(len(items) - height, chosen - height // 2))
    return list(enumerate(items))[first : first + max(0, height)]


def padded(rows: Sequence[Item], height: int) -> list[Item | Text]:
    return [*rows[: max(0, height)], *[Text()] * (height - len(rows))]
