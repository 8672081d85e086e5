"""The row over a chart, which names the species and says what is drawn."""

from collections.abc import Iterator, Sequence

from rich.cells import cell_len
from rich.text import Text

from tui_ppca.app.text import fitted
from tui_ppca.drawing.styles import Styles
from tui_ppca.live.frames import Frame


def species_legend(
    frame: Frame,
    styles: Styles,
    width: int,
    details: Sequence[Sequence[str]] = (),
    captions: Sequence[Text] = (),
) -> Text:
    """`details` go from brief to full, with a text for each species; `captions` from full to brief.

    It gives up details first, then the longer captions, then the swatches, and then the ends of the names.
    """
    painter, names, captions = frame.painter, frame.species, captions or [Text()]

    def entries(labels: Sequence[str], brief: bool = False) -> Text:
        parts = zip(painter.colours, painter.glyphs, labels, strict=True)
        if brief and not styles.abilities.glyphs:
            return Text.assemble(*((f" {label}", styles.ink(colour)) for colour, _, label in parts))
        swatched = (styles.swatch(colour, glyph) + label for colour, glyph, label in parts)
        return Text(" ") + Text(" " if brief else "  ").join(swatched)

    def forms() -> Iterator[tuple[Text, Text]]:
        for texts in [*details[::-1], [""] * len(names)]:
            legend = entries([f"{name} {text}".rstrip() for name, text in zip(names, texts, strict=True)])
            yield from ((legend, caption) for caption in captions)
        for room in range(min(width, max(map(cell_len, names))), 1, -1):
            yield entries([fitted(name, room).rstrip() for name in names], True), captions[-1]

    for legend, caption in forms():
        if (spare := width - 1 - legend.cell_len - caption.cell_len) >= 2 * bool(caption):
            break
    return legend + Text(" " * max(1, spare)) + caption
