from dataclasses import replace
from typing import Any

from tui_ppca.drawing.phase_diagram import Pin
from tui_ppca.drawing.phase_plot import PhasePlot

__all__ = ["DiagramPlot", "Pin"]


class DiagramPlot(PhasePlot):
    def rows(self, pins: Any = (), cursor: Any = None) -> Any:
        self._diagram = replace(self._diagram, pins=tuple(pins))
        return super().rows(cursor)

    def legend(self, pins: Any = ()) -> Any:
        self._diagram = replace(self._diagram, pins=tuple(pins))
        return super().legend()
