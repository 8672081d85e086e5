"""The legend under the tiles, which names every colour and says what the charts show."""

from collections.abc import Iterator

from rich.text import Text

from tui_ppca.app.caching import RedrawCache
from tui_ppca.app.tiles.tile import Tiling
from tui_ppca.app.ui_state import UiState
from tui_ppca.app.widgets import Panel
from tui_ppca.drawing.colours import Colour
from tui_ppca.drawing.painter import Painter
from tui_ppca.drawing.styles import Styles
from tui_ppca.live.frames import Frame, RunFrame

_GAP = Text("  ")
_MOST_ROWS = 3


def _background_entry(run: RunFrame, name: str, styles: Styles) -> Text:
    """Return the background's name after its colour, in brackets since that may be the page's own colour."""
    return Text.assemble(
        ("[", styles.dim), styles.patch(run.painter.background), ("]", styles.dim), f" {name}"
    )


def _level_entries(painter: Painter, styles: Styles) -> list[Text]:
    """Return an entry for each species, with its range, or else the ramp of the one that is drawn."""
    looks = []
    for index, (colour, glyph) in enumerate(zip(painter.colours, painter.glyphs, strict=True)):
        name = painter.level_names[index]
        if painter.shows_one_level and len(painter.colours) == 1:
            break
        if index not in painter.channels and not styles.abilities.glyphs and not painter.shows_one_level:
            name += " (not drawn)"
        elif not painter.shows_one_level and not painter.shading.full:
            name = painter.level_in_words(index)
        looks.append((colour, glyph, name))
    entries = styles.entries(looks)
    if not painter.shows_one_level:
        return entries
    ramp = Text.assemble(*styles.shades(painter), f" {painter.level_in_words(painter.channels[0])}")
    return [ramp, *([Text("curves:", styles.dim), *entries] if entries else [])]


def colour_entries(frame: Frame, styles: Styles, shows_differences: bool) -> list[Text]:
    """Return an entry for the background, one for each species, and any that explain mixed colours."""
    run = frame.run_with_most_species
    painter = run.painter
    names = list(run.species)
    if painter.continuous:
        # Where a range need not begin at 0, black is not always none.
        has_none = bool(painter.shading.full) and not painter.shows_one_level
        entries = [_background_entry(run, "none", styles)] * has_none + _level_entries(painter, styles)
    else:
        looks: list[tuple[Colour, str, str]] = list(zip(painter.colours, painter.glyphs, names, strict=True))
        entries = [_background_entry(run, frame.model.lattice.background, styles), *styles.entries(looks)]
    if painter.shading.kind == "ramp":
        entries[1] = Text.assemble(*styles.shades(painter), f" {names[0]}, mildly to badly")
    if shows_differences and frame.twin:
        entries += styles.entries([(styles.theme.text, "*", "differs")])
    if painter.continuous and not painter.shows_one_level and not styles.abilities.glyphs:
        entries.append(Text("brighter is more, and colours mix", styles.dim))
    return entries


class LegendPanel(Panel):
    """Names the colours on the left, and the chart on the right as far as there is room."""

    def __init__(self, ui: UiState, tiling: Tiling) -> None:
        super().__init__(ui)
        self._tiling = tiling
        self._cache: RedrawCache[list[Text]] = RedrawCache(ui)
        self._rows_cache: RedrawCache[list[Text]] = RedrawCache(ui)

    def _flowed(self, width: int) -> list[Text]:
        """Return the names of all the colours, in as many rows as they take."""
        styles = self.ui.styles

        def flow() -> list[Text]:
            return styles.flow(colour_entries(self.ui.frame, styles, self.ui.view.differences), width)

        return self._rows_cache.get((width, self._colours), flow)

    @property
    def _colours(self) -> object:
        """All that the names of the colours depend on."""
        frame = self.ui.frame
        looks = [(run.species, run.painter.colours) for run in frame.runs]
        return looks, frame.model, frame.painter.channels, frame.painter.ranges, self.ui.view.differences

    def rows_needed(self, width: int) -> int:
        """Return the rows in which it can name every colour."""
        return min(_MOST_ROWS, len(self._flowed(width)))

    def _ever_briefer(self, key: list[Text], chart: str) -> Iterator[tuple[Text, Text]]:
        """Yield the left and the right end of the row, with more and more left out."""
        styles = self.ui.styles
        entries = colour_entries(self.ui.frame, styles, self.ui.view.differences)
        name = [Text.assemble((chart, styles.dim))] if chart else []
        rights = [[*key, *name], key, name]
        if chart and self._tiling.charts.shows_probe(self._tiling.subjects):
            # Without this word, the probe's curves would pass for those of the whole lattice.
            probe = Text.assemble(("probe", styles.dim))
            rights[1:] = [[*key, probe], name, [probe]]
        for right in rights:
            yield _GAP.join(entries), _GAP.join(right)
        yield _GAP.join(entries), Text()
        yield Text(" ").join(entries), Text()
        for count in range(len(entries) - 1, -1, -1):
            yield Text(" ").join([*entries[:count], Text("…")]), Text()

    def _row(self, key: list[Text], chart: str, width: int) -> list[Text]:
        for left, right in self._ever_briefer(key, chart):
            spare = width - 2 - left.cell_len - right.cell_len
            if spare >= (3 if right else -1):
                break
        return [Text.assemble(" ", left, " " * spare, right)]

    def draw(self, width: int, height: int) -> list[Text]:
        if height > 1:
            return self._flowed(width)
        tiling = self._tiling
        key = tiling.charts.key(tiling.subjects, tiling.chart_height) if tiling.chart_height else []
        chart = tiling.charts.name(tiling.subjects) if tiling.chart_height else ""
        return self._cache.get((width, key, chart, self._colours), lambda: self._row(key, chart, width))
