"""Small pieces of text layout. Nothing here reads markup."""

import functools
import itertools
import re
import textwrap
from collections.abc import Iterable, Sequence
from typing import TypeVar

from rich.cells import cell_len, chop_cells, set_cell_size
from rich.style import Style
from rich.text import Text

from tui_ppca.drawing.styles import Styles
from tui_ppca.errors import plain

Item = TypeVar("Item")
# The ordinary words that messages begin with. Before one of these verbs, such a word is a name, as `a` is.
_OPENERS = "an?|another|absorbing|at|cannot|give|in|its|lines?|no|only|say|some|the|to|unknown|with"
_VERBS = "can|cannot|could|died|goes|has|is|must|only|shapes|starts"
_ORDINARY_START = re.compile(rf"(it|this|there|that) |({_OPENERS}) (?!({_VERBS})\b)")


def fitted(text: str, width: int) -> str:
    """Return a text at exactly this width: padded, or cut with an ellipsis after a whole word, if any."""
    # Measuring all of a huge text would be slow.
    text = plain(text[: 4 * width + 8])
    if cell_len(text) <= width:
        return set_cell_size(text, max(0, width))
    kept = set_cell_size(text, max(0, width)).rpartition(" ")[0].rstrip(" ,;:")
    return set_cell_size((kept or set_cell_size(text, max(0, width - 1)).rstrip()) + "…", max(0, width))


def first_that_fits(forms: Iterable[str], width: int) -> str:
    """Return the first of some ways to say a thing that fits this width, or nothing."""
    return next((plain(form) for form in forms if cell_len(plain(form)) <= width), "")


@functools.lru_cache(maxsize=256)
def _lines(text: str, room: int) -> tuple[str, ...]:
    """Return a paragraph's lines. `textwrap` counts letters, so lines of wide ones are cut again."""
    lines: list[str] = []
    for line in textwrap.wrap(plain(text), room, break_on_hyphens=False):
        lines += chop_cells(line, room)
    return tuple(lines) or ("",)


def wrapped(paragraphs: Iterable[str], width: int, style: Style | str = "", indent: int = 1) -> list[Text]:
    """Return paragraphs as rows, indented on the left and with a margin of one on the right."""
    room = max(2, width - 1 - indent)
    return [Text(" " * indent + line, style) for text in paragraphs for line in _lines(text, room)]


def _whole_sentences(text: str, width: int, height: int, style: Style | str) -> list[Text]:
    """Return as many of a paragraph's sentences as fit in so many rows, which may be none."""
    sentences = re.split(r"(?<=[.?!]) (?=[A-Z])", text)
    for count in range(len(sentences), 0, -1):
        rows = wrapped([" ".join(sentences[:count])], width, style)
        if len(rows) <= height:
            return rows
    return []


def wrapped_within(paragraphs: Sequence[str], width: int, height: int, style: Style | str = "") -> list[Text]:
    """Return the whole paragraphs that fit in so many rows, or else as much of the first as does.

    That is whole sentences if possible. Only a first sentence that is too long is cut, with an ellipsis.
    """
    for count in range(len(paragraphs), 0, -1):
        rows = wrapped(paragraphs[:count], width, style)
        if len(rows) <= height:
            return rows
    if not paragraphs or height <= 0:
        return []
    if rows := _whole_sentences(paragraphs[0], width, height, style):
        return rows
    *whole, last = wrapped(paragraphs[:1], width, style)[:height]
    return [*whole, Text(fitted(f"{last.plain} …", width - 1), style)]


def sentence(text: str) -> str:
    """Return a message with a full stop at its end, and a capital unless it may begin with a name."""
    if _ORDINARY_START.match(text):
        text = text[0].upper() + text[1:]
    return text if text.endswith((".", "?", "…")) else f"{text}."


def rule(title: str, width: int, styles: Styles, active: bool = False) -> Text:
    """Return a line with a title in it. The line of an `active` panel is heavy."""
    line = "━" if active else "─"
    style = styles.key if active else styles.strong
    title = fitted(title, width - 5).rstrip()
    rest = line * (width - cell_len(title) - 4)
    return Text.assemble((line, styles.dim), (f" {title} ", style), (rest, styles.dim))


def scrolled(items: Sequence[Item], chosen: int, height: int) -> list[tuple[int, Item]]:
    """Return the items in view, with their indices, when the chosen one is kept near the middle."""
    first = max(0, min(len(items) - height, chosen - height // 2))
    return list(enumerate(items[first : first + max(0, height)], first))


def padded(rows: Sequence[Item], height: int) -> list[Item | Text]:
    """Return exactly so many rows, by dropping the last or adding blank ones."""
    blanks = [Text()] * (height - len(rows))
    return [*rows[: max(0, height)], *blanks]


def side_by_side(columns: Sequence[Sequence[Text]], width: int) -> list[Text]:
    """Return columns of rows joined into rows. Each column but the last is padded to this width."""
    rows = []
    for *left, last in itertools.zip_longest(*columns, fillvalue=Text()):
        parts = [Text.assemble(part, " " * (width - part.cell_len)) for part in left]
        rows.append(Text.assemble(*parts, last))
    return rows


def moved(index: int, step: int, count: int) -> int:
    """Return an index into a list after a step, which stops at either end."""
    return max(0, min(count - 1, index + step))
