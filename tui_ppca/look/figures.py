"""Charts and diagrams as PNG files with labelled axes."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from warnings import catch_warnings

from tui_ppca.files.atomic import replacing
from tui_ppca.look.charts import Chart
from tui_ppca.look.colours import Colour
from tui_ppca.look.themes import Theme


def hexed(colour: Colour) -> str:
    return "#" + bytes(colour).hex()


@contextmanager
def figure(path: Path, theme: Theme, title: str, panels: int = 1) -> Iterator[list[Any]]:
    """matplotlib axes to draw on, side by side; the file is written afterwards."""
    import matplotlib
    from matplotlib.figure import Figure

    inked = ("text.color", "axes.labelcolor", "axes.edgecolor", "xtick.color", "ytick.color")
    style: dict[Any, Any] = dict.fromkeys(inked, hexed(theme.text))
    style |= dict.fromkeys(("figure.facecolor", "axes.facecolor"), hexed(theme.background))
    # Names are text, not formulas, and a letter that the font lacks is no cause for a warning.
    with matplotlib.rc_context(style | {"text.parse_math": False}), catch_warnings(action="ignore"):
        canvas = Figure(
            figsize=(8 if panels == 1 else 4 * panels, 5 if panels == 1 else 4), layout="constrained"
        )
        canvas.suptitle(title, wrap=True)
        yield list(canvas.subplots(1, panels, squeeze=False)[0])
        with replacing(path) as file:
            canvas.savefig(file, format="png", dpi=110)


def plot(axes: Any, chart: Chart) -> None:
    for series in chart.series:
        form = {"points": "o", "faint": "--"}.get(series.style, "-")
        axes.plot(
            series.x, series.y, form, color=hexed(series.colour), label=series.name or None, ms=3, lw=1.3
        )
    axes.set(xlabel=chart.x_label, ylabel=chart.y_label)
    if chart.x_names:
        axes.set_xticks(range(len(chart.x_names)), chart.x_names)
    if any(series.name for series in chart.series):
        axes.legend(fontsize="small")
