"""The row over a chart, which names the species and says what is drawn."""

from collections.abc import Sequence

from rich.text import Text

from tui_ppca.app.text import fitted
from tui_ppca.lab.frames import Frame
from tui_ppca.look.styles import Styles


def species_legend(
    frame: Frame,
    styles: Styles,
    width: int,
    details: Sequence[Sequence[str]] = (),
    captions: Sequence[Text] = (),
) -> Text:
    """`details` go from brief to full, with a text for each species; `captions` from full to brief.

    It gives up details first, then the longer captions, and then the ends of the names.
    """
    painter, names = frame.painter, frame.species

    def entries(labels: Sequence[str], gap: str = "  ") -> Text:
        parts = zip(painter.colours, painter.glyphs, labels, strict=True)
        return Text(" ") + Text(gap).join(
            styles.swatch(colour, glyph) + label for colour, glyph, label in parts
        )

    detailed = [
        [f"{name} {text}".rstrip() for name, text in zip(names, texts, strict=True)] for texts in details
    ]
    forms = [(labels, caption) for labels in detailed[::-1] for caption in captions or [Text()]]
    for labels, caption in [*forms, *((list(names), caption) for caption in captions or [Text()])]:
        if (spare := width - 1 - (legend := entries(labels)).cell_len - caption.cell_len) >= 2 * bool(
            caption
        ):
            return legend + Text(" " * spare) + caption
    caption = captions[-1] if captions else Text()
    room = max(2, (width - 2 - caption.cell_len) // len(names) - 3)
    return entries([fitted(name, room).rstrip() for name in names], " ") + Text(" ") + caption
