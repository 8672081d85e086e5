"""The lattice's pane, with any cursor drawn on it."""

import numpy as np
from textual.geometry import Region

from tui_ppca.app.ui_state import UiState
from tui_ppca.drawing.dots import DotRow, dot_rows, dots_per_row
from tui_ppca.drawing.painter import Picture
from tui_ppca.runs.brush import Point, square_around
from tui_ppca.terminal.quality import COARSE


def _corner(ui: UiState, picture: Picture, region: Region) -> Point:
    """A picture smaller than its pane is centred, on a whole character."""
    per_row, (rows, columns) = dots_per_row(ui.styles.abilities), picture.glyphs.shape
    return max(0, region.width - columns) // 2, max(0, region.height - -(-rows // per_row)) // 2 * per_row


def picture_rows(ui: UiState, picture: Picture, region: Region) -> list[DotRow]:
    abilities, behind = ui.quality.abilities(ui.styles.abilities), ui.styles.theme.background
    return dot_rows(
        picture, region.size, _corner(ui, picture, region), behind, abilities, ui.quality.level == COARSE
    )


def outlined(picture: Picture, rows: slice, columns: slice, ui: UiState) -> Picture:
    """With a line around these dots."""
    ring = np.zeros(picture.glyphs.shape, bool)
    ring[max(0, rows.start - 1) : rows.stop + 1, max(0, columns.start - 1) : columns.stop + 1] = True
    ring[rows, columns] = False
    ink = np.array(ui.styles.theme.text, np.uint8)
    return Picture(
        np.where(ring[..., None], ink, picture.rgb),
        np.where(ring, np.uint8(ord("@")), picture.glyphs),
        picture.shaded,
    )


def lattice_rows(ui: UiState, region: Region, cursor: tuple[Point, int] | None = None) -> list[DotRow]:
    picture, viewport = ui.frame.picture, ui.frame.viewport
    if square := cursor or ui.frame.probe_place:
        rows, columns = square_around(*square)
        rows, columns = viewport.dots_of(rows, 1), viewport.dots_of(columns, 0)
        picture = outlined(picture, rows, columns, ui) if rows.stop and columns.stop else picture
    return picture_rows(ui, picture, region)


def cell_under(ui: UiState, x: int, y: int) -> Point | None:
    region = ui.layout.lattice
    if not region.contains(x, y):
        return None
    left, top = _corner(ui, ui.frame.picture, region)
    return ui.frame.viewport.cell_at(
        (x - region.x - left, (y - region.y) * dots_per_row(ui.styles.abilities) - top)
    )
