"""Tell the cells of a text grid from the numbers of its rows and columns, and from a table of points."""

import re
import string
from collections.abc import Callable

import numpy as np

from tui_ppca.engine.base import Array
from tui_ppca.errors import InputError

Warn = Callable[[str], object]

# A few numbers that count up may well be cells.
_SHORTEST_INDEX = 3
# A grid of so few cells was typed by hand, and often counts up by design.
_MOST_TYPED_CELLS = 16
_COORDINATES = (
    *({"x", "y"}, {"i", "j"}, {"row", "col"}, {"row", "column"}, {"pxcor", "pycor"}),
    *({"lon", "lat"}, {"long", "lat"}, {"longitude", "latitude"}, {"easting", "northing"}),
)
_HOW_TO_KEEP = "put a line above them that names every column, as V1, V2 and so on"
_HOW_TO_PIVOT = "make a grid of it with its top row first, as pandas' pivot or GDAL's gdal_translate does"


def _counts_up(numbers: Array) -> bool:
    """Return whether the numbers run 0, 1, 2, ... or 1, 2, 3, ..., as the labels of rows or columns do."""
    return len(numbers) > 0 and numbers[0] in (0, 1) and bool((np.diff(numbers) == 1).all())


def _is_evenly_spaced(numbers: Array) -> bool:
    """Return whether several numbers rise or fall by equal steps, as coordinates do."""
    if len(numbers) < _SHORTEST_INDEX or not np.isfinite(numbers).all():
        return False
    steps = np.diff(numbers)
    return bool(steps[0] != 0 and np.allclose(steps, steps[0], rtol=1e-3, atol=0))


def _names_columns_alike(names: list[str], width: int) -> bool:
    """Return whether a heading has a name of one series for every column, as V1, V2, V3 or a, b, c."""
    if len(names) != width:
        return False
    if "".join(names) == string.ascii_lowercase[:width] and all(names):
        return True
    stems = {re.sub(r"\d+", "0", name) for name in names}
    return len(stems) == 1 and "0" in stems.pop()


def _doubt(finding: str, remedy: str, is_likely_cells: bool, warn: Warn) -> None:
    """Name the two things that some numbers could be. Go on only if they are most likely cells."""
    choice = f"{finding}; if so, {remedy}; if they are cells, {_HOW_TO_KEEP}"
    if not is_likely_cells:
        raise InputError(choice)
    warn(f"{choice}. They are read as cells")


def _is_part_of_a_pattern(rows: Array) -> bool:
    """Return whether a first row that counts up is like the second, as in a gradient, or the grid is tiny."""
    return rows.size <= _MOST_TYPED_CELLS or _is_evenly_spaced(rows[1])


def _has_row_numbers(grid: Array, names: list[str]) -> bool:
    """Return whether the first column under a heading numbers the rows.

    It does if it counts up, or if it alone has no name and none of its numbers is repeated.
    """
    height, width = grid.shape
    if not names or width < 2:
        return False
    has_corner = len(names) < width or not names[0]
    if _counts_up(grid[:, 0]):
        return has_corner or height >= _SHORTEST_INDEX
    has_blank_name = len(names) == width and not names[0] and all(names[1:])
    is_unnamed = has_blank_name or _names_columns_alike(names, width - 1)
    return is_unnamed and len(np.unique(grid[:, 0])) == height


def _without_indices(grid: Array, warn: Warn) -> Array:
    """Return a grid with unnamed columns, without a first row and column that surely are labels."""
    height, width = grid.shape
    if min(height, width) < 2:
        return grid
    if np.isnan(grid[0, 0]):
        if _counts_up(grid[0, 1:]) and _counts_up(grid[1:, 0]):
            warn("its first row and column number the others, and are left out")
            return grid[1:, 1:]
        if _is_evenly_spaced(grid[0, 1:]) and len(set(grid[1:, 0])) == height - 1:
            finding = "its first row and column could be labels or coordinates, since their corner is empty"
            _doubt(finding, "delete them", _is_part_of_a_pattern(grid[:, 1:]), warn)
    if width >= _SHORTEST_INDEX and _counts_up(grid[0]):
        if width > _SHORTEST_INDEX and not (grid[1:] >= grid[0, -1]).any():
            warn("its first row numbers the columns, and is left out")
            return grid[1:]
        finding = "its first row counts the columns, so its numbers could be a heading"
        _doubt(finding, "delete that row", _is_part_of_a_pattern(grid), warn)
    if height >= _SHORTEST_INDEX and _counts_up(grid[:, 0]):
        finding = "its first column counts the rows, so its numbers could be an index"
        _doubt(finding, "delete that column", _is_part_of_a_pattern(grid.T), warn)
    return grid


def _lists_every_point(grid: Array) -> bool:
    """Return whether there are three columns, and the first two hold each pair of some x and y once."""
    if grid.shape[1] != 3 or np.isnan(grid[:, :2]).any():
        return False
    across = len(np.unique(grid[:, 0]))
    down = len(np.unique(grid[:, 1]))
    return min(across, down) > 1 and across * down == len(grid) == len(np.unique(grid[:, :2], axis=0))


def without_labels(grid: Array, heading: list[str] | None, warn: Warn) -> Array:
    """Return a grid without the numbers of its rows and columns, as pandas and R write them.

    `heading` is the line of words above it, if there is one. A table with a row for each point is refused,
    since it does not say whether y runs up or down.
    """
    names = [name.strip().lower() for name in heading or ()]
    if _names_columns_alike(names, grid.shape[1]):
        return grid
    for pair in _COORDINATES:
        if pair <= set(names) and not _names_columns_alike(names[1:], len(names) - 1):
            first, second = sorted(pair, key=names.index)
            raise InputError(f"it is a table of points by {first} and {second}, not a grid; {_HOW_TO_PIVOT}")
    if _has_row_numbers(grid, names):
        warn("its first column numbers the rows, and is left out")
        grid = grid[:, 1:]
    elif sum(map(bool, names)) != grid.shape[1]:
        grid = _without_indices(grid, warn)
    if _lists_every_point(grid) and not _names_columns_alike(names[1:], grid.shape[1]):
        finding = "its first two columns could be the coordinates in a table of x, y and value"
        _doubt(finding, _HOW_TO_PIVOT, grid.size <= _MOST_TYPED_CELLS, warn)
    return grid
