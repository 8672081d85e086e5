"""A sweep's results as a PNG."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from tui_ppca.drawing.charts import Chart
from tui_ppca.drawing.figures import MOST_TICKS, figure, hexed, plot
from tui_ppca.drawing.themes import Theme
from tui_ppca.experiments.sweeps.diagram import Diagram
from tui_ppca.experiments.sweeps.plots import Pin


def _plot_diagram(axes: Any, diagram: Diagram, theme: Theme, pins: Sequence[Pin]) -> None:
    from matplotlib.cm import ScalarMappable
    from matplotlib.colors import ListedColormap, Normalize
    from matplotlib.patheffects import withStroke

    shades = diagram.shades
    palette = np.array([*(shade.colour for shade in shades), theme.background], np.uint8)
    axes.imshow(palette[diagram.cells.T], origin="lower", aspect="auto", interpolation="nearest")
    axes.autoscale(False)
    for axis, side in zip((axes.xaxis, axes.yaxis), diagram.sides, strict=True):
        axis.set_ticks(*zip(*side.ticks(MOST_TICKS if side.numeric else len(side.values)), strict=True))
        axis.set_label_text(side.key)
    colours = ScalarMappable(Normalize(0, len(shades)), ListedColormap(palette[:-1] / 255))
    bar = axes.figure.colorbar(colours, ax=axes, fraction=0.05, pad=0.02)
    if diagram.top:
        bar.set_ticks(range(len(shades) + 1), labels=[*(shade.name for shade in shades), diagram.top])
        bar.set_label(diagram.colouring)
    else:
        named = [index for index, shade in enumerate(shades) if shade.name]
        bar.set_ticks(np.add(named, 0.5), labels=[shades[index].name for index in named])
    # An edge in the page's colour sets a line off from any shade.
    ink = {
        "color": hexed(theme.text),
        "path_effects": [withStroke(linewidth=3, foreground=hexed(theme.background))],
    }
    lines, names = [], []
    for name, broken, segments in diagram.boundaries:
        lines += axes.plot(*_chained(segments).T, ls="--" if broken else "-", lw=1.6, **ink)
        names.append(name)
    for pin in pins:
        lines += axes.plot(*pin.place, {"◆": "D"}.get(pin.letter, "X"), ms=6, **ink)
        names.append(pin.name)
    if lines:
        axes.legend(
            lines, names, fontsize="small", loc="lower left", bbox_to_anchor=(0, 1), frameon=False, ncols=2
        )


def _chained(segments: Any) -> Any:
    """As unbroken lines with NaN between them, so that dashes run evenly along each."""
    left = [[tuple(end) for end in segment] for segment in segments.tolist()]
    points = []
    while left:
        line = left.pop()
        for _ in range(2):
            while following := next((segment for segment in left if line[-1] in segment), None):
                left.remove(following)
                line.append(following[following[0] == line[-1]])
            line.reverse()
        points += [*line, (np.nan, np.nan)]
    return np.array(points)


def write_figure(
    path: Path, title: str, theme: Theme, panels: Sequence[Chart | Diagram], pins: Sequence[Pin] = ()
) -> None:
    with figure(path, theme, title, len(panels)) as all_axes:
        if len(panels) > 1:
            all_axes[0].figure.set_size_inches(6 * len(panels), 4.5)
        for axes, panel in zip(all_axes, panels, strict=True):
            if isinstance(panel, Chart):
                plot(axes, panel)
            else:
                _plot_diagram(axes, panel, theme, pins)
