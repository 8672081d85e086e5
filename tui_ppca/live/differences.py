"""Find the parameters and the cells in which a twin differs from the first run."""

from typing import Any

import numpy as np

from tui_ppca.drawing.painter import Painter, Picture, glyph_codes
from tui_ppca.drawing.themes import Theme
from tui_ppca.engine.base import Array
from tui_ppca.runs.edits import NewParameters
from tui_ppca.runs.ramps import Ramp
from tui_ppca.runs.run import Run
from tui_ppca.runs.timeline import Timeline


def _values(run: Run) -> dict[str, Any]:
    """Return the value of each parameter that applies, with an array's entries one by one."""
    return {knob.parameter.key: knob.value for knob in run.model.parameters.knobs(run.params)}


def _keys_set_apart(first: Timeline[Run], twin: Timeline[Run]) -> set[str]:
    """Return the keys that the user has set or ramped since the two runs parted."""
    shared = 0
    for one, other in zip(first.edits, twin.edits, strict=False):
        if one != other:
            break
        shared += 1
    keys: set[str] = set()
    for _, edit in (*first.edits[shared:], *twin.edits[shared:]):
        if isinstance(edit, NewParameters):
            keys.update(edit.changes)
        elif isinstance(edit, Ramp):
            keys.add(edit.key)
    return keys


def differing_values(first: Timeline[Run], twin: Timeline[Run]) -> dict[str, tuple[Any, Any]]:
    """Return both runs' values where they differ. Those that only followed another come last."""
    first_values = _values(first.run)
    twin_values = _values(twin.run)
    keys = [key for key, value in first_values.items() if twin_values.get(key, value) != value]
    chosen = _keys_set_apart(first, twin)
    keys.sort(key=lambda key: key not in chosen)
    return {key: (first_values[key], twin_values[key]) for key in keys}


def differing_cells(first: Array, twin: Array) -> Array:
    """Return 1 for each cell that differs and 0 for the rest. A species that one run lacks counts as 0."""
    if first.ndim == 2:
        return np.asarray(first != twin).view(np.uint8)
    common = min(len(first), len(twin))
    differing = (first[:common] != twin[:common]).any(axis=0)
    differing |= first[common:].any(axis=0) | twin[common:].any(axis=0)
    return np.asarray(differing).view(np.uint8)


class MaskPainter(Painter):
    """Draws the marked cells of a mask in the colour of text, which no species has."""

    def __init__(self, theme: Theme) -> None:
        self.palette = np.array([theme.empty, theme.text], np.uint8)

    def rgb(self, cells: Array) -> Array:
        return self.palette.take(cells, axis=0)

    def picture(self, cells: Array) -> Picture:
        return Picture(self.rgb(cells), glyph_codes(" *").take(cells))
