"""A tile: a run or a theory in a titled box, with its picture, its chart, its numbers and a line of words."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from rich.text import Text
from textual.geometry import Region

from tui_ppca.app.boxes import BoxedPanel, BoxLabels
from tui_ppca.app.caching import RedrawCache
from tui_ppca.app.layout import Layout
from tui_ppca.app.text import wrapped
from tui_ppca.app.tiles import words
from tui_ppca.app.tiles.charts import TileCharts
from tui_ppca.app.tiles.findings import Judge
from tui_ppca.app.tiles.fixed_points import FixedPointFinder
from tui_ppca.app.tiles.subjects import Kind, Subject
from tui_ppca.app.ui_state import Square, UiState
from tui_ppca.app.widgets import NOWHERE, DrawnPanel, Panel, PanelGroup
from tui_ppca.drawing.colours import Colour
from tui_ppca.drawing.dots import dots_per_row
from tui_ppca.drawing.painter import Picture
from tui_ppca.drawing.viewport import Viewport
from tui_ppca.runs.brush import Point, square_around
from tui_ppca.terminal.strips import Row

# Words may cover this share of a theory's picture, if that is only bands.
_SHARE_OVER_BANDS = 2 / 3
_NO_SPACE = "Here every place is alike."


@dataclass
class Tiling:
    """What the tiles share. The main view brings it up to date before each frame is drawn."""

    charts: TileCharts
    judge: Judge
    finder: FixedPointFinder
    # Those that have a tile on show.
    subjects: list[Subject] = field(default_factory=list)
    # The tile that the keys act on, if they act on one.
    active: Kind | None = None
    shows_differences: bool = False
    chart_height: int = 0

    def subject(self, kind: Kind) -> Subject:
        return next(each for each in self.subjects if each.kind == kind)


def _outlined(picture: Picture, viewport: Viewport, square: Square, ink: Colour) -> Picture:
    """Return a picture with a line around a square of cells, if that is in view."""
    cell_rows, cell_columns = square_around(*square)
    rows = viewport.dots_of(cell_rows, 1)
    columns = viewport.dots_of(cell_columns, 0)
    if not rows.stop or not columns.stop:
        return picture
    ring = np.zeros(picture.glyphs.shape, bool)
    ring[max(0, rows.start - 1) : rows.stop + 1, max(0, columns.start - 1) : columns.stop + 1] = True
    ring[rows, columns] = False
    rgb = np.where(ring[..., None], np.array(ink, np.uint8), picture.rgb)
    glyphs = np.where(ring, np.uint8(ord("@")), picture.glyphs)
    return Picture(rgb, glyphs, picture.shaded)


class TilePicture(Panel):
    """Shows a lattice with a line around any cursor or probe, or a theory over words on its destination."""

    patient = True

    def __init__(self, ui: UiState, kind: Kind, tiling: Tiling) -> None:
        super().__init__(ui)
        self._kind = kind
        self._tiling = tiling
        self._cache: RedrawCache[list[Text]] = RedrawCache(ui)

    def _theory_words(self, width: int, height: int) -> list[Text]:
        theory = self.ui.frame.theory
        if theory is None or theory.area or theory.waves is not None:
            return []
        summary = self._tiling.finder.latest
        room = int(height * _SHARE_OVER_BANDS)
        opening = f"{_NO_SPACE} {summary.words}"
        texts = [f"{opening} {summary.words_on_others}", opening, summary.words, _NO_SPACE]

        def rows() -> list[Text]:
            forms = (wrapped([text], width) for text in texts)
            return next((form for form in forms if len(form) <= room), [])

        return self._cache.get((texts, width, room), rows)

    def draw(self, width: int, height: int) -> list[Row]:
        frame = self.ui.frame
        picture = self._tiling.subject(self._kind).picture
        if self._kind == "theory":
            foot = self._theory_words(width, height)
            return [*self.picture_rows(picture, width, height)[: height - len(foot)], *foot]
        cursors = (mode.square for mode in self.ui.modes if mode.square)
        square = next(cursors, frame.probe_place if self._kind == "first" else None)
        if square:
            picture = _outlined(picture, frame.viewport, square, self.ui.styles.theme.text)
        return [*self.picture_rows(picture, width, height)]

    def cell_under(self, x: int, y: int) -> Point | None:
        """Return the cell nearest to a place on the screen, or None if that is not on a lattice here."""
        if self._kind == "theory" or not self.area.contains(x, y):
            return None
        left, top = self.picture_corner(self._tiling.subject(self._kind).picture, *self.area.size)
        across = x - self.area.x - left
        down = (y - self.area.y) * dots_per_row(self.ui.styles.abilities) - top
        return self.ui.frame.viewport.cell_at((across, down))


class TileBox(BoxedPanel):
    """The box that lies under a tile's other panels, with its title at the top and its fate at the foot."""

    def __init__(self, ui: UiState, kind: Kind, tiling: Tiling) -> None:
        super().__init__(ui)
        self._kind = kind
        self._tiling = tiling
        self._title: RedrawCache[list[str]] = RedrawCache(ui)
        self._remark: RedrawCache[list[str]] = RedrawCache(ui)

    def labels(self) -> BoxLabels:
        frame = self.ui.frame
        view = self.ui.view
        tiling = self._tiling
        subject = tiling.subject(self._kind)
        run = subject.run
        theory = frame.theory and frame.theory.name
        form = (frame.run_number, frame.edits, len(run.changes.made), run.ramping, frame.twin is None, theory)
        title = self._title.get(
            (form, tiling.shows_differences),
            lambda: words.title(subject, frame, view, tiling.shows_differences),
            frame.differing_values,
        )
        picture = (frame.differing_share, frame.theory and frame.theory.waves is None)
        remark = self._remark.get((form, frame.viewport), lambda: words.remark(subject, frame), picture)
        findings = tiling.judge.latest
        fate = words.fate(subject, findings.outcomes.get(self._kind) if findings else None)
        if self._kind == "theory" and frame.theory_waits:
            fate = [f"Still at step {subject.record[-1, 0]:,.0f}, while it is prepared", "Being prepared"]
        return BoxLabels(title, remark, fate, tiling.active == self._kind, has_strong_foot=True)


class Tile(PanelGroup):
    """Shows the first run, the twin or the theory. All tiles have one size and the same parts."""

    def __init__(self, ui: UiState, kind: Kind, tiling: Tiling) -> None:
        self.kind = kind
        self._tiling = tiling
        self._box = TileBox(ui, kind, tiling)
        self.picture = TilePicture(ui, kind, tiling)
        self._chart = DrawnPanel(ui, self._chart_rows, patient=True)
        self._numbers = DrawnPanel(ui, self._number_rows, patient=True)
        super().__init__(ui, self._box, self.picture, self._chart, self._numbers)
        self._regions: dict[Panel, Region] = {}
        self._placed_by = self._regions

    def _chart_rows(self, width: int, height: int) -> Sequence[Text]:
        return self._tiling.charts.rows(self._tiling.subjects, width, height).get(self.kind, ())

    def _number_rows(self, width: int, height: int) -> list[Text]:
        return [words.numbers(self._tiling.subject(self.kind), self.ui.frame.model, self.ui.styles, width)]

    def follow(self, layout: Layout, is_last: bool) -> None:
        """Take the size that a layout gives every tile, and put each part where it says."""
        box = layout.tile.region.grow((0, layout.spare_width if is_last else 0, 0, 0))
        self.styles.width = box.width
        self._regions = {
            self._box: box,
            self.picture: layout.picture,
            self._chart: layout.chart,
            self._numbers: layout.numbers,
        }
        for panel, region in self._regions.items():
            panel.pin(region)

    def place(self, area: Region) -> None:
        if area == self.area and self._placed_by is self._regions:
            return
        self.area = area
        self._placed_by = self._regions
        for panel, region in self._regions.items():
            panel.place(region.translate(area.offset) if area and region else NOWHERE)
