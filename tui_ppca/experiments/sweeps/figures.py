from dataclasses import replace
from typing import Any

from tui_ppca.drawing import figures


def write_figure(path: Any, title: str, theme: Any, panels: Any, pins: Any = ()) -> None:
    panels = [replace(each, pins=tuple(pins)) if hasattr(each, "pins") else each for each in panels]
    figures.write_figure(path, title, theme, panels)
