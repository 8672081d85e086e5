"""Charts of what space does: correlations, patch sizes and the populations' spectrum."""

import math
from dataclasses import dataclass

import numpy as np
from rich.text import Text

from tui_ppca.analysis.curves import Curve, correlation_curves, patch_curves, spectrum_curves
from tui_ppca.analysis.fields import Fields
from tui_ppca.app.caching import BackgroundJob, RedrawCache
from tui_ppca.app.panels.legends import species_legend
from tui_ppca.app.text import wrapped
from tui_ppca.app.ui_state import UiState
from tui_ppca.drawing.charts import Chart, Mark, Series, brief
from tui_ppca.drawing.scales import Steady
from tui_ppca.live.frames import Frame
from tui_ppca.live.live_run import LiveRun

# Of a larger lattice only the middle is measured, so that copying it holds up no key.
MOST_SIDE = 2048
_BINS_PER_DECADE = 25


@dataclass(frozen=True)
class _Kind:
    title: str
    x_label: str
    y_label: str
    log: bool
    # Why there may be nothing to draw.
    empty: str


_KINDS = {
    "correlation": _Kind("correlation", "distance", "correlation", False, "Every cell is alike."),
    "patches": _Kind("patch sizes", "cells", "patches this large or larger", True, "There are no patches."),
    "spectrum": _Kind(
        "power spectrum",
        "cycles a step",
        "power",
        True,
        "A spectrum needs more steps, and populations that vary.",
    ),
}


class _Middle(Fields):
    @property
    def wrap(self) -> bool:
        return False


def _copied(live: LiveRun) -> Fields:
    run = live.run
    if max(run.size) <= MOST_SIDE:
        return Fields.of(run, copy=True)
    left, top = (max(0, side - MOST_SIDE) // 2 for side in run.size)
    return _Middle(
        run.model, run.params, run.cells[..., top : top + MOST_SIDE, left : left + MOST_SIDE].copy()
    )


def _binned(curve: Curve) -> Curve:
    """On a logarithmic axis the high frequencies crowd into a blot, so those that lie close are averaged."""
    _, bins, counts = np.unique(
        np.floor(_BINS_PER_DECADE * np.log10(curve.x)), return_inverse=True, return_counts=True
    )
    return Curve(np.bincount(bins, curve.x) / counts, np.bincount(bins, curve.y) / counts, curve.mark)


def _summary(name: str, curve: Curve) -> str:
    if curve.mark is None:
        return "no peak" * (name == "spectrum" and len(curve.x) > 0)
    if name == "spectrum":
        return f"period {brief(1 / curve.mark)}"
    return f"length {brief(curve.mark)}" if name == "correlation" else f"largest {curve.mark:,.0f}"


class MeasuredChart:
    """Measures on a thread of its own, one job at a time, and shows the latest that is done."""

    def __init__(self, ui: UiState) -> None:
        self._ui, self._steady = ui, Steady()
        self._subject: object = None
        self._job: BackgroundJob[list[Curve]] = BackgroundJob(ui)
        self._curves: list[Curve] | None = None
        self._cache: RedrawCache[list[Text]] = RedrawCache(ui)
        self._arrivals = 0

    def _measure(self, name: str, frame: Frame) -> list[Curve]:
        if name == "spectrum":
            # Each set of parameters has a rhythm of its own.
            since = max(frame.change_times, default=0)
            rows = frame.record[np.searchsorted(frame.record[:-1, 0], since) :]
            return [_binned(curve) for curve in spectrum_curves(rows)]
        fields = self._ui.worker.submit(_copied).result()
        return correlation_curves(fields) if name == "correlation" else patch_curves(fields)

    def _refresh(self, name: str, frame: Frame) -> None:
        self._subject = (name, frame.run_number, frame.species)
        curves = self._job.result(self._subject, lambda: self._measure(name, frame), frame.moment)
        if curves is not None and len(curves) != len(frame.species):
            curves = None
        if curves is not self._curves:
            self._curves = curves
            self._arrivals += 1

    def _chart(self, name: str, curves: list[Curve]) -> Chart:
        kind, painter = _KINDS[name], self._ui.frame.painter
        looks = list(zip(curves, painter.colours, painter.glyphs, strict=True))
        lines = tuple(Series("", curve.x, curve.y, colour, glyph) for curve, colour, glyph in looks)
        marks = tuple(
            Mark(curve.mark, "peak" * (name == "spectrum"), colour)
            for curve, colour, _ in looks
            if curve.mark and name != "patches"
        )
        across = np.concatenate([curve.x for curve in curves])
        x_range = None if name == "patches" else (float(across.min()), float(across.max()))
        # Noise about zero must not move the scale.
        lowest = math.floor(min(curve.y.min(initial=0) for curve in curves) * 4 + 0.1) / 4
        y_range = (lowest, 1.0) if name == "correlation" else None
        chart = Chart(
            lines, kind.x_label, kind.y_label, marks, x_range, y_range=y_range, x_log=kind.log, y_log=kind.log
        )
        return self._steady.hold(chart, self._subject)

    def _draw(self, name: str, width: int, height: int) -> list[Text]:
        frame, styles, kind, curves = self._ui.frame, self._ui.styles, _KINDS[name], self._curves
        part = f" in the middle {MOST_SIDE:,}" * (name != "spectrum" and max(frame.size) > MOST_SIDE)
        captions = [Text(text, styles.dim) for text in (kind.title + part, part.strip())]
        if not curves or not any(len(curve.x) for curve in curves):
            words = wrapped(["Measuring…" if curves is None else kind.empty], width, styles.dim)
            return [species_legend(frame, styles, width, (), captions), *words]
        legend = species_legend(frame, styles, width, [[_summary(name, each) for each in curves]], captions)
        return [legend, *styles.chart(self._chart(name, curves), width - 1, height - 1)]

    def rows(self, width: int, height: int) -> list[Text]:
        ui, name = self._ui, self._ui.view.chart
        if name == "patches" and not ui.frame.model.lattice.counts_cells:
            return wrapped(["Levels form no patches; c goes on."], width, ui.styles.dim)
        self._refresh(name, ui.frame)
        form = (self._subject, self._arrivals, width, height, ui.frame.painter.colours)
        return self._cache.get(form, lambda: self._draw(name, width, height))
