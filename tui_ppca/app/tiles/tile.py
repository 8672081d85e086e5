"""A tile: a run or a theory in a titled box, with its picture, its chart, its numbers and a line of words."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from rich.text import Text
from textual.geometry import Region, Size

from tui_ppca.app.boxes import BoxedPanel, BoxLabels
from tui_ppca.app.caching import RedrawCache
from tui_ppca.app.layout import Layout
from tui_ppca.app.text import rule, wrapped
from tui_ppca.app.tiles import words
from tui_ppca.app.tiles.charts import TileCharts
from tui_ppca.app.tiles.findings import Judge
from tui_ppca.app.tiles.fixed_points import FixedPointFinder
from tui_ppca.app.tiles.subjects import THEORY, Subject
from tui_ppca.app.ui_state import UiState
from tui_ppca.app.widgets import DrawnPanel, Panel, PanelGroup, PinnedGroup
from tui_ppca.drawing.colours import Colour
from tui_ppca.drawing.dots import dots_per_row
from tui_ppca.drawing.painter import Picture
from tui_ppca.drawing.viewport import Viewport
from tui_ppca.live.gallery import MOST_TILES
from tui_ppca.live.probe import Square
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
    # Those on show, by the slots of their tiles.
    subjects: list[Subject] = field(default_factory=list)
    # The index of the subject that the keys act on, if they act on one.
    active: int | None = None
    chart_height: int = 0


def _outlined(picture: Picture, viewport: Viewport, square: Square, ink: Colour) -> Picture:
    """Return a picture with a line around a square of cells, if that is in view."""
    cell_rows, cell_columns = square_around(*square)
    rows = viewport.dots_of(cell_rows, 1)
    columns = viewport.dots_of(cell_columns, 0)
    if viewport.lattice[1] == 1:  # Its picture has a row for each step.
        rows = slice(0, len(picture.rgb))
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

    def __init__(self, ui: UiState, slot: int, tiling: Tiling) -> None:
        super().__init__(ui)
        self._slot = slot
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
        subject = self._tiling.subjects[self._slot]
        picture = subject.picture
        if subject.index == THEORY:
            foot = self._theory_words(width, height)
            return [*self.picture_rows(picture, width, height)[: height - len(foot)], *foot]
        cursors = (mode.square for mode in self.ui.modes if mode.square)
        square = next(cursors, frame.probe_place)
        if square:
            picture = _outlined(picture, frame.viewport, square, self.ui.styles.theme.text)
        return [*self.picture_rows(picture, width, height)]

    def cell_under(self, x: int, y: int) -> Point | None:
        """Return the cell nearest to a place on the screen, or None if that is not on a lattice here."""
        if not self.area.contains(x, y) or self._tiling.subjects[self._slot].index == THEORY:
            return None
        left, top = self.picture_corner(self._tiling.subjects[self._slot].picture, *self.area.size)
        across = x - self.area.x - left
        down = (y - self.area.y) * dots_per_row(self.ui.styles.abilities) - top
        return self.ui.frame.viewport.cell_at((across, down))


class TileBox(BoxedPanel):
    """The box that lies under a tile's other panels, with its title at the top and its fate at the foot."""

    def __init__(self, ui: UiState, slot: int, tiling: Tiling) -> None:
        super().__init__(ui)
        self._slot = slot
        self._tiling = tiling
        self._title: RedrawCache[list[str]] = RedrawCache(ui)
        self._remark: RedrawCache[list[str]] = RedrawCache(ui)

    def labels(self) -> BoxLabels:
        frame = self.ui.frame
        view = self.ui.view
        tiling = self._tiling
        subject = tiling.subjects[self._slot]
        run = subject.run
        theory = frame.theory and frame.theory.name
        has_parted = frame.gallery and run.time >= frame.gallery.opened_at
        form = (frame.run_number, frame.edits, subject.index, len(run.changes.made), run.ramping, theory)
        title = self._title.get(
            (form, has_parted, view.differences),
            lambda: words.title(subject, frame, view),
            frame.differing_values,
        )
        picture = (frame.differing_share, frame.theory and frame.theory.waves is None)
        remark = self._remark.get((form, frame.viewport), lambda: words.remark(subject, frame), picture)
        findings = tiling.judge.latest
        fate = words.fate(subject, findings.outcomes.get(subject.index) if findings else None)
        if view.chart == "traits":
            # Under that chart, the fate would seem to be that of the carried number.
            fate = [
                f"Densities: {form[0].lower()}{form[1:]}" if form.startswith("Steady") else form
                for form in fate
            ]
        if subject.index == THEORY and frame.theory_waits:
            fate = [f"Still at step {subject.record[-1, 0]:,.0f}, while it is prepared", "Being prepared"]
        return BoxLabels(title, remark, fate, tiling.active == subject.index, has_strong_foot=True)


class Tile(PinnedGroup):
    """Shows the subject in one slot. All tiles have one size and the same parts."""

    def __init__(self, ui: UiState, slot: int, tiling: Tiling) -> None:
        self._slot = slot
        self._tiling = tiling
        self._box = TileBox(ui, slot, tiling)
        self.picture = TilePicture(ui, slot, tiling)
        self._chart = DrawnPanel(ui, self._chart_rows, patient=True)
        self._numbers = DrawnPanel(ui, self._number_rows, patient=True)
        super().__init__(ui, self._box, self.picture, self._chart, self._numbers)

    @property
    def subject(self) -> Subject:
        return self._tiling.subjects[self._slot]

    def _chart_rows(self, width: int, height: int) -> Sequence[Row]:
        subject = self.subject
        if self.ui.view.chart != "spacetime":
            return self._tiling.charts.rows(self._tiling.subjects, width, height).get(subject.index, ())
        if subject.index == THEORY or subject.run.spacetime is None:
            return wrapped(["A theory has no row to follow."], width, self.ui.styles.dim)
        # The line keeps it from seeming part of the picture above.
        heading = rule("middle row; time ↓" if width > 24 else "time ↓", width, self.ui.styles)
        return [heading, *self._chart.picture_rows(subject.run.spacetime, width, height - 1)]

    def _number_rows(self, width: int, height: int) -> list[Text]:
        return [words.numbers(self.subject, self.ui.frame.model, self.ui.styles, width)]

    def follow(self, layout: Layout, size: Size) -> None:
        """Take a box of this size, and put each part where the layout says."""
        self.pin_members(
            {
                self._box: size.region,
                self.picture: layout.picture,
                self._chart: layout.chart,
                self._numbers: layout.numbers,
            }
        )


def _first_in_view(chosen: int, shown: int, count: int) -> int:
    """Return the first of so many rows or columns that show, a page at a time, with the chosen among them."""
    return min(chosen // shown * shown, count - shown)


def with_room(subjects: list[Subject], layout: Layout, steered: int, is_gallery: bool) -> list[Subject]:
    """Return the subjects that get a tile, in reading order.

    A gallery shows the part around its chosen tile. Else the theory goes first, and then the run not steered.
    """
    grid = layout.grid
    shown = layout.shown
    if not is_gallery and shown.width > 1:
        return subjects[: shown.width]
    row, column = divmod(steered, grid.width)
    left = _first_in_view(column, shown.width, grid.width)
    top = _first_in_view(row, shown.height, grid.height)
    indices = [
        y * grid.width + x for y in range(top, top + shown.height) for x in range(left, left + shown.width)
    ]
    return [subjects[index] for index in indices if index < len(subjects)]


class TileGrid(PinnedGroup):
    """Holds the tiles in rows and columns."""

    def __init__(self, ui: UiState, tiling: Tiling) -> None:
        self.tiles = [Tile(ui, slot, tiling) for slot in range(MOST_TILES)]
        # It covers the end of a last row that is not full.
        self._filler = DrawnPanel(ui, lambda width, height: ())
        super().__init__(ui, *self.tiles, self._filler)

    def follow(self, layout: Layout, count: int) -> None:
        """Put so many tiles where a layout says. The last of each row and column takes what is spare."""
        width, height = layout.tile
        columns, rows = layout.shown
        spare_width = 0 if layout.shows_field_data else layout.spare.width
        whole = Size(columns * width + spare_width, rows * height + layout.spare.height)
        self.styles.width = whole.width
        regions: dict[Panel | PanelGroup, Region] = {}
        for slot, tile in enumerate(self.tiles[:count]):
            row, column = divmod(slot, columns)
            right = whole.width if column == columns - 1 else (column + 1) * width
            bottom = whole.height if row == rows - 1 else (row + 1) * height
            regions[tile] = Region.from_corners(column * width, row * height, right, bottom)
            tile.follow(layout, regions[tile].size)
        regions[self._filler] = Region.from_corners(right, row * height, whole.width, bottom)
        self.pin_members(regions)
