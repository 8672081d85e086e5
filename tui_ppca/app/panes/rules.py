"""A model's rule for the sidebar: its reactions where it has them, or else its account in words."""

import re

from rich.text import Text

from tui_ppca.app.text import fitted, rule, wrapped
from tui_ppca.drawing.styles import Styles
from tui_ppca.errors import plain
from tui_ppca.live.frames import Frame
from tui_ppca.models.reactions.model import ReactionModel


def _reaction(text: str, states: dict[str, Text], styles: Styles, width: int, tight: bool) -> list[Text]:
    """On one row if it fits, with its rate at the right."""
    change, _, rate = plain(text).replace("->", "→").partition(":")
    words = [word.strip() for word in re.split("([+→])", change)]
    parts = (states.get(word, Text.assemble((word, styles.dim))) for word in words)
    left = Text(" ") + Text("" if tight else " ").join(parts)
    rate = re.sub(r" ?(\*+|[/^]) ?", r"\1", rate.strip())
    spare = width - 1 - left.cell_len - Text(rate).cell_len
    if spare > 0:
        return [left + Text.assemble(" " * spare, (rate, styles.dim))]
    return [left, *wrapped([rate], width, styles.dim, indent=3)]


def _reactions(model: ReactionModel, frame: Frame, styles: Styles, width: int, height: int) -> list[Text]:
    """By the states' names or, with less room, by their colours."""
    looks = [(styles.theme.dim, "·"), *zip(frame.painter.colours, frame.painter.glyphs, strict=True)]
    names, swatches = {}, {}
    for index, (state, (colour, glyph)) in enumerate(zip(model.states, looks, strict=True)):
        names[state] = Text.assemble((state, styles.ink(colour)))
        swatches[state] = styles.swatch(colour, glyph)[:1] if index else Text.assemble((glyph, styles.dim))
    forms = [
        [row for text in model.reactions for row in _reaction(text, states, styles, width, tight)]
        for states, tight in ((names, False), (swatches, False), (swatches, True))
    ]
    rows = min(forms, key=lambda rows: (any(row.cell_len >= width for row in rows), max(height, len(rows))))
    if len(rows) <= height:
        return rows
    return [*rows[: height - 1], Text(fitted(" … i for more", width - 1), styles.dim)] if height > 2 else []


def rule_rows(frame: Frame, styles: Styles, width: int, height: int) -> list[Text]:
    """With their title. None, if too few would fit."""
    if isinstance(frame.model, ReactionModel):
        rows = _reactions(frame.model, frame, styles, width, height - 1)
    else:
        rows = wrapped([frame.model.about.account], width, styles.dim)
    return [rule("Rule", width, styles), *rows] if 0 < len(rows) < height else []
