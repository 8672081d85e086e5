"""Charts of what space does: correlations, patch sizes and the populations' spectrum."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from rich.text import Text

from tui_ppca.analysis.curves import Curve, correlation_curves, patch_curves, spectrum_curves
from tui_ppca.analysis.fields import Fields
from tui_ppca.app.caching import PanelCalculation
from tui_ppca.app.text import wrapped
from tui_ppca.app.tiles.curves import with_y_name
from tui_ppca.app.tiles.subjects import THEORY, Subject
from tui_ppca.app.ui_state import UiState
from tui_ppca.drawing.charts import Chart, Mark, Series
from tui_ppca.drawing.painter import Painter
from tui_ppca.drawing.shared_axes import SharedAxes
from tui_ppca.drawing.styles import Styles
from tui_ppca.live.frames import Frame
from tui_ppca.live.live_run import LiveRun
from tui_ppca.numerals import readable
from tui_ppca.runs.snapshot import size_of
from tui_ppca.runs.stepper import Stepper

# Of a larger lattice only the middle is measured, so that copying it holds up no key.
MOST_SIDE = 2048


@dataclass(frozen=True)
class _MeasureWords:
    """What the chart of a measure is called, and why it may have nothing to draw."""

    title: str
    x_label: str
    y_label: str
    why_empty: str


_WORDS = {
    "correlation": _MeasureWords("correlation", "distance", "correlation", "Every place is alike."),
    "patches": _MeasureWords("patch sizes", "cells", "patches this large or larger", "There are no patches."),
    "spectrum": _MeasureWords(
        "power spectrum", "cycles a step", "power", "A spectrum needs more steps, and populations that vary."
    ),
}


def measure_name(name: str, frame: Frame) -> str:
    """Return what the chart of a measure is called, with the part of the lattice that it measures."""
    if name != "spectrum" and max(frame.size) > MOST_SIDE:
        return f"{_WORDS[name].title} in the middle {MOST_SIDE:,}×{MOST_SIDE:,}"
    return _WORDS[name].title


class _MiddleFields(Fields):
    """The middle of a large lattice, whose edges do not meet."""

    @property
    def wrap(self) -> bool:
        return False


def stepper_of(live: LiveRun, index: int) -> Stepper | None:
    """Return the run that a tile shows, or its theory if that has a lattice."""
    player = live.player
    runs: dict[int, Stepper | None] = {at: timeline.run for at, timeline in enumerate(player.timelines)}
    runs[THEORY] = player.follower.matching if player.theory_name == "mixed" else None
    return runs.get(index)


def _copied_fields(live: LiveRun, index: int) -> Fields | None:
    """Return a copy of a tile's cells, or of their middle, for another thread to measure."""
    run = stepper_of(live, index)
    if run is None:
        return None
    size = size_of(run.cells)
    if max(size) <= MOST_SIDE:
        return Fields(run.model, run.params, run.cells.copy())
    left, top = (max(0, side - MOST_SIDE) // 2 for side in size)
    middle = run.cells[..., top : top + MOST_SIDE, left : left + MOST_SIDE]
    return _MiddleFields(run.model, run.params, middle.copy())


def _summary(name: str, curve: Curve) -> str:
    """Return the one figure that sums a curve up."""
    if curve.mark is None:
        return "no clear peak" if name == "spectrum" and len(curve.x) else ""
    if name == "spectrum" and curve.is_doubtful:
        return f"peak near {1 / curve.mark:,.0f}"
    if name == "spectrum":
        return f"period {readable(1 / curve.mark)}"
    if name == "correlation":
        return f"length {readable(curve.mark)}"
    return f"largest {curve.mark:,.0f}"


def _summary_row(name: str, curves: list[Curve], painter: Painter, styles: Styles, width: int) -> Text:
    """Return as many of the species' figures as fit in one row."""
    looks = zip(painter.colours, painter.glyphs, [_summary(name, curve) for curve in curves], strict=True)
    rows = styles.flow(styles.entries(look for look in looks if look[2]), width)
    return rows[0] if rows and rows[0].cell_len <= width else Text()


def _chart(name: str, curves: list[Curve], painter: Painter) -> Chart:
    """Return the chart of a measure, with a mark at each correlation length or peak."""
    words = _WORDS[name]
    lines = []
    marks = []
    for curve, colour, glyph in zip(curves, painter.colours, painter.glyphs, strict=True):
        lines.append(Series("", curve.x, curve.y, colour, glyph))
        if curve.mark:
            marks.append(Mark(curve.mark, "peak" if name == "spectrum" else "", colour))
    chart = Chart(tuple(lines), words.x_label, words.y_label, x_log=True, y_log=True)
    if name == "patches":
        return chart
    across = np.concatenate([curve.x for curve in curves])
    chart = replace(chart, marks=tuple(marks), x_range=(float(across.min()), float(across.max())))
    if name == "spectrum":
        return chart
    # The scale moves in quarters, so that noise about zero does not move it.
    lowest = math.floor(min(curve.y.min(initial=0) for curve in curves) * 4 + 0.1) / 4
    return replace(chart, y_range=(lowest, 1.0), x_log=False, y_log=False)


class MeasuredCharts:
    """Measures each tile's subject on another thread, and charts the latest measures that are done."""

    def __init__(self, ui: UiState) -> None:
        self._ui = ui
        self._axes = SharedAxes()
        self._job: PanelCalculation[dict[int, list[Text]]] = PanelCalculation(ui)

    def _measure(self, name: str, subject: Subject) -> list[Curve]:
        """Return a curve for each species, from the subject's record or from its cells as they are now."""
        if name == "spectrum":
            # Each set of parameters has a rhythm of its own.
            first = np.searchsorted(subject.record[:-1, 0], subject.run.changes.latest_time)
            return spectrum_curves(subject.record[first:])
        fields = self._ui.worker.submit(lambda live: _copied_fields(live, subject.index)).result()
        if fields is None:
            return []
        return correlation_curves(fields) if name == "correlation" else patch_curves(fields)

    def _measured_rows(
        self, name: str, subjects: Sequence[Subject], styles: Styles, width: int, height: int, form: object
    ) -> dict[int, list[Text]]:
        """Measure the subjects and draw the results. This runs on another thread."""
        rows = {each.index: wrapped([_WORDS[name].why_empty], width, styles.dim) for each in subjects}
        charts = {}
        for subject in subjects:
            curves = self._measure(name, subject)
            painter = subject.run.painter
            # A lattice that has changed its species since this frame will be measured again.
            if len(curves) == len(painter.colours) and any(len(curve.x) for curve in curves):
                charts[subject.index] = _chart(name, curves, painter)
                rows[subject.index] = [_summary_row(name, curves, painter, styles, width)]
        if charts:
            for index, chart in zip(charts, self._axes.plain(list(charts.values()), form), strict=True):
                rows[index] += styles.chart(with_y_name(chart, [chart.y_label], width), width, height - 1)
        return rows

    def rows(
        self, subjects: Sequence[Subject], width: int, height: int, form: object, data: object
    ) -> dict[int, list[Text]]:
        """Return the charts of the measure that the view names. `form` and `data` are as in `caching`."""
        styles = self._ui.styles
        name = self._ui.view.chart
        words = "Only states form patches; c goes on."
        if name != "patches" or self._ui.frame.model.lattice.counts_cells:
            words = "Measuring…"
            rows = self._job.result(
                (form, styles), lambda: self._measured_rows(name, subjects, styles, width, height, form), data
            )
            if rows:
                return rows
        return {each.index: wrapped([words], width, styles.dim) for each in subjects}
