"""The legend under the tiles, which names every colour and says what the charts show."""

from collections.abc import Iterator

from rich.text import Text

from tui_ppca.app.caching import RedrawCache
from tui_ppca.app.tiles.tile import Tiling
from tui_ppca.app.ui_state import UiState
from tui_ppca.app.widgets import Panel
from tui_ppca.drawing.colours import Colour
from tui_ppca.drawing.styles import Styles
from tui_ppca.errors import plain
from tui_ppca.live.frames import Frame, RunFrame

_GAP = Text("  ")
_MOST_ROWS = 3


def _patch_entry(colour: Colour, glyph: str, name: str, styles: Styles) -> Text:
    """Return a name after a colour of bare cells, in brackets since that may be the page's own colour."""
    return Text.assemble(("[", styles.dim), styles.patch(colour, glyph), ("]", styles.dim), f" {plain(name)}")


def _species_label(run: RunFrame, index: int, styles: Styles, is_alone: bool) -> str:
    """Return the name of a level with its range, or that of some animals with their number."""
    painter = run.painter
    name = run.species[index]
    if index in painter.animals:
        return f"{name} {run.populations[index]:,.0f}" if is_alone else name
    if index not in painter.channels and not styles.abilities.glyphs:
        return f"{name} (not drawn)"
    return name if painter.shading.full else painter.in_words(index)


def _cell_entries(frame: Frame, styles: Styles) -> list[Text]:
    """Return an entry for the background and for each species, or else the ramp of what is drawn alone."""
    run = frame.run_with_most_species
    painter = run.painter
    names = list(run.species)
    if painter.continuous and painter.alone is None:
        names = [_species_label(run, index, styles, len(frame.runs) == 1) for index in range(len(names))]
    entries = styles.entries(zip(painter.colours, painter.glyphs, names, strict=True))
    if painter.alone is not None:
        ramp = Text.assemble(*styles.shades(painter), f" {plain(painter.in_words(painter.alone))}")
        has_other_curves = len(entries) > 1 or painter.shows_map
        return [ramp, *([Text("curves:", styles.dim), *entries] if has_other_curves else [])]
    if painter.shading.kind == "ramp":
        entries[0] = Text.assemble(*styles.shades(painter), f" {names[0]}, mildly to badly")
    # Where a range need not begin at 0, black is not always none.
    if painter.continuous and not painter.shading.full:
        return entries
    background = "none" if painter.continuous else frame.model.lattice.background
    return [_patch_entry(painter.background, " ", background, styles), *entries]


def colour_entries(frame: Frame, styles: Styles, shows_differences: bool) -> list[Text]:
    """Return the entries of the cells and of the ground, and any that explain mixed colours."""
    painter = frame.run_with_most_species.painter
    entries = _cell_entries(frame, styles)
    if painter.shades:
        entries += [
            _patch_entry(*look, styles)
            for look in painter.shades.legend()
            if look[1] or not styles.abilities.glyphs
        ]
    if shows_differences and frame.twin:
        entries += styles.entries([(styles.theme.text, "*", "differs")])
    is_mixed = painter.continuous and painter.alone is None and len(painter.channels) > 1
    if is_mixed and not styles.abilities.glyphs:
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
        painter = frame.painter
        ranges = list(map(painter.range_of, range(len(painter.names))))
        animals = [frame.populations[species] for species in painter.animals]
        return looks, frame.model, painter.channels, painter.alone, ranges, animals, self.ui.view.differences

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
