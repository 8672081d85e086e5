"""Charts of what space does: correlations, patch sizes and the populations' spectrum."""

import math
from dataclasses import dataclass, replace

import numpy as np
from rich.text import Text

from tui_ppca.analysis.curves import Curve, correlation_curves, patch_curves, spectrum_curves
from tui_ppca.analysis.fields import Fields
from tui_ppca.app.caching import PanelCalculation
from tui_ppca.app.panels.legends import species_legend
from tui_ppca.app.text import wrapped
from tui_ppca.app.ui_state import UiState
from tui_ppca.drawing.charts import Chart, Mark, Series, brief
from tui_ppca.drawing.painter import Painter
from tui_ppca.drawing.scales import StableScales
from tui_ppca.drawing.styles import Styles
from tui_ppca.live.frames import Frame
from tui_ppca.live.live_run import LiveRun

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
    "correlation": _MeasureWords("correlation", "distance", "correlation", "Every cell is alike."),
    "patches": _MeasureWords("patch sizes", "cells", "patches this large or larger", "There are no patches."),
    "spectrum": _MeasureWords(
        "power spectrum", "cycles a step", "power", "A spectrum needs more steps, and populations that vary."
    ),
}


class _MiddleFields(Fields):
    """The middle of a large lattice, whose edges do not meet."""

    @property
    def wrap(self) -> bool:
        return False


def _copied_fields(live: LiveRun) -> Fields:
    """Return a copy of the lattice, or of its middle, for another thread to measure."""
    run = live.run
    if max(run.size) <= MOST_SIDE:
        return Fields.of(run, copy=True)
    left, top = (max(0, side - MOST_SIDE) // 2 for side in run.size)
    middle = run.cells[..., top : top + MOST_SIDE, left : left + MOST_SIDE]
    return _MiddleFields(run.model, run.params, middle.copy())


def _summary(name: str, curve: Curve) -> str:
    """Return the one figure that sums a curve up, for the legend."""
    if curve.mark is None and name == "spectrum" and len(curve.x):
        return "no clear peak"
    if curve.mark is None:
        return ""
    if name == "spectrum" and curve.is_doubtful:
        return f"peak near {1 / curve.mark:,.0f}"
    if name == "spectrum":
        return f"period {brief(1 / curve.mark)}"
    if name == "correlation":
        return f"length {brief(curve.mark)}"
    return f"largest {curve.mark:,.0f}"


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


def _captions(name: str, frame: Frame, styles: Styles) -> list[Text]:
    """Return the chart's name with the part of the run that it measures, and then that part alone."""
    part = ""
    if frame.twin:
        part += " of the first"
    if name != "spectrum" and max(frame.size) > MOST_SIDE:
        part += f" in the middle {MOST_SIDE:,}"
    return [Text(_WORDS[name].title + part, styles.dim), Text(part.strip(), styles.dim)]


def _without_chart(reason: str, name: str, frame: Frame, styles: Styles, width: int) -> list[Text]:
    legend = species_legend(frame, styles, width, (), _captions(name, frame, styles))
    return [legend, *wrapped([reason], width, styles.dim)]


class MeasuredChart:
    """Measures the run on another thread, and charts the latest measure that is done."""

    def __init__(self, ui: UiState) -> None:
        self._ui = ui
        self._steady = StableScales()
        self._job: PanelCalculation[list[Text]] = PanelCalculation(ui)

    def _measure(self, name: str, frame: Frame) -> list[Curve]:
        """Return a curve for each species, from the frame's record or from the lattice as it is now."""
        if name == "spectrum":
            # Each set of parameters has a rhythm of its own.
            since = max(frame.change_times, default=0)
            rows = frame.record[np.searchsorted(frame.record[:-1, 0], since) :]
            return spectrum_curves(rows)
        fields = self._ui.worker.submit(_copied_fields).result()
        if name == "correlation":
            return correlation_curves(fields)
        return patch_curves(fields)

    def _measured_rows(self, name: str, frame: Frame, styles: Styles, width: int, height: int) -> list[Text]:
        """Measure the run and draw the result. This runs on another thread."""
        curves = self._measure(name, frame)
        if len(curves) != len(frame.species):
            # The lattice has changed its species since this frame, and will be measured again.
            return []
        if not any(len(curve.x) for curve in curves):
            return _without_chart(_WORDS[name].why_empty, name, frame, styles, width)
        summaries = [_summary(name, curve) for curve in curves]
        legend = species_legend(frame, styles, width, [summaries], _captions(name, frame, styles))
        chart = self._steady.hold(_chart(name, curves, frame.painter), (name, frame.run_number))
        return [legend, *styles.chart(chart, width - 1, height - 1)]

    def rows(self, width: int, height: int) -> list[Text]:
        """Return the legend and the chart of the measure that the view names."""
        frame = self._ui.frame
        styles = self._ui.styles
        name = self._ui.view.chart
        if name == "patches" and not frame.model.lattice.counts_cells:
            return wrapped(["Levels form no patches; c goes on."], width, styles.dim)
        form = (name, width, height, styles, frame.run_number, frame.species, frame.painter.colours)
        rows = self._job.result(
            form, lambda: self._measured_rows(name, frame, styles, width, height), frame.moment
        )
        return rows or _without_chart("Measuring…", name, frame, styles, width)
