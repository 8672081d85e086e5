"""A sweep's results as lines for a terminal."""

from rich.text import Text

from tui_ppca.look.styles import Styles
from tui_ppca.models.parameters import show
from tui_ppca.sweeps.diagram import Diagram, painter_for
from tui_ppca.sweeps.plan import Axis, Sweep

MARGIN = 10


def curve_legend(sweep: Sweep, styles: Styles, theory: str = "") -> Text:
    painter = painter_for(sweep, styles.theme)
    entries = zip(sweep.species, painter.colours, painter.glyphs, strict=True)
    legend = Text("  ").join(styles.swatch(colour, glyph) + name for name, colour, glyph in entries)
    faint = f"  faint: {theory} theory" if theory else ""
    return legend.append(f"  against {sweep.axes[0].key}  · ±1 sd{faint}", styles.dim)


def diagram_legend(drawn: Diagram, styles: Styles) -> Text:
    return Text("  ").join(styles.swatch(colour, glyph) + name for name, colour, glyph in drawn.legend)


def side_labels(axis: Axis, height: int) -> list[str]:
    """The margin to the left of a diagram."""
    labels = {height // 2: axis.key, 0: show(axis.values[-1], 3), height - 1: show(axis.values[0], 3)}
    return [f"{labels.get(row, '')[: MARGIN - 1]:>{MARGIN - 1}} " for row in range(height)]


def foot_labels(axis: Axis, width: int) -> str:
    first, last = show(axis.values[0], 3), show(axis.values[-1], 3)
    return " " * MARGIN + first + axis.key.center(max(len(axis.key) + 2, width - len(first + last))) + last
