"""The row over a chart, which names the species and says what is drawn."""

from collections.abc import Iterable, Iterator, Sequence

from rich.cells import cell_len
from rich.text import Text

from tui_ppca.app.text import fitted
from tui_ppca.drawing.charts import LineStyle
from tui_ppca.drawing.run_charts import legend_entry
from tui_ppca.drawing.styles import Styles
from tui_ppca.live.frames import Frame


def line_key(styles: Styles, names: Iterable[tuple[str, LineStyle]]) -> Text:
    """Return a sample of each style of line, with what it stands for."""
    entries = [styles.sample(legend_entry(name, styles.theme.text, style)) + name for name, style in names]
    return Text("  ").join(entries)


def _entries(frame: Frame, styles: Styles, labels: Sequence[str], gap: str) -> Text:
    """Return each species' label after its swatch."""
    looks = zip(frame.painter.colours, frame.painter.glyphs, labels, strict=True)
    return Text(" ") + Text(gap).join(styles.swatch(colour, glyph) + label for colour, glyph, label in looks)


def _brief_entries(frame: Frame, styles: Styles, labels: Sequence[str]) -> Text:
    """Return each species' label in its own colour, where colour is what tells the species apart."""
    if styles.abilities.glyphs:
        return _entries(frame, styles, labels, " ")
    looks = zip(frame.painter.colours, labels, strict=True)
    return Text.assemble(*((f" {label}", styles.ink(colour)) for colour, label in looks))


def _ever_briefer(
    frame: Frame, styles: Styles, details: Sequence[Sequence[str]], captions: Sequence[Text]
) -> Iterator[tuple[Text, Text]]:
    """Yield legends with their captions, from the fullest to the briefest."""
    names = frame.species
    for texts in [*reversed(details), [""] * len(names)]:
        labels = [f"{name} {text}".rstrip() for name, text in zip(names, texts, strict=True)]
        legend = _entries(frame, styles, labels, "  ")
        for caption in captions:
            yield legend, caption
    for room in range(max(map(cell_len, names)), 1, -1):
        yield _brief_entries(frame, styles, [fitted(name, room).rstrip() for name in names]), captions[-1]


def species_legend(
    frame: Frame,
    styles: Styles,
    width: int,
    details: Sequence[Sequence[str]] = (),
    captions: Sequence[Text] = (),
) -> Text:
    """Return the fullest row that fits, with the species on the left and a caption on the right.

    `details` go from brief to full, and have a text for each species. `captions` go from full to brief.
    The longer captions are given up first, then the details, then the swatches and the ends of the names.
    """
    for legend, caption in _ever_briefer(frame, styles, details, captions or [Text()]):
        spare = width - 1 - legend.cell_len - caption.cell_len
        if spare >= 2 or (spare >= 0 and not caption):
            break
    return legend + Text(" " * max(1, spare)) + caption
