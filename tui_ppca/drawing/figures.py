"""Charts, diagrams and lattices as PNG, SVG or PDF files. matplotlib is imported only when one is made."""

import logging
import textwrap
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from tui_ppca.drawing.charts import Chart, LatticeImage
from tui_ppca.drawing.colours import hexed
from tui_ppca.drawing.own_matplotlib import own_matplotlib
from tui_ppca.drawing.phase_diagram import PhaseDiagram
from tui_ppca.drawing.themes import Theme
from tui_ppca.errors import InputError, listed, plain
from tui_ppca.files.atomic import replacing

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FIGURE_SUFFIXES = (".png", ".svg", ".pdf")
DOTS_PER_INCH = 200
_MOST_LETTERS_PER_INCH = 17
# A title takes at most this share of the figure's width.
_TITLE_SHARE = 0.96
_MOST_TITLE_LINES = 8
# Without a date, the same figure gives the same file.
_NO_DATE: dict[str, Any] = {".svg": {"Date": None}, ".pdf": {"CreationDate": None}}


def _theme_settings(theme: Theme) -> dict[str, Any]:
    inked = ("text.color", "axes.labelcolor", "axes.edgecolor", "xtick.color", "ytick.color")
    papered = ("figure.facecolor", "axes.facecolor")
    return dict.fromkeys(inked, hexed(theme.text)) | dict.fromkeys(papered, hexed(theme.background))


def _wrapped(title: str, inches: float) -> str:
    """Return the title in lines that fit. matplotlib's own wrapping would read a `$` as a formula."""
    from tui_ppca.drawing.fonts import text_inches

    paragraphs = [plain(paragraph) for paragraph in title.split("\n")]
    for letters in range(int(inches * _MOST_LETTERS_PER_INCH), 10, -4):
        lines = []
        for paragraph in paragraphs:
            lines += textwrap.wrap(paragraph, letters, max_lines=_MOST_TITLE_LINES, placeholder=" …")
        if all(text_inches(line) < _TITLE_SHARE * inches for line in lines):
            break
    return "\n".join(lines)


@contextmanager
def new_figure(title: str, theme: Theme, inches: tuple[float, float]) -> Iterator["Figure"]:
    """Give an empty figure to draw on. It grows taller by the lines of its title."""
    with own_matplotlib(_theme_settings(theme)):
        from tui_ppca.drawing.figure_panels import NotebookFigure
        from tui_ppca.drawing.fonts import choose_fonts

        width, height = inches
        title = _wrapped(title, width)
        figure = NotebookFigure(figsize=(width, height + 0.15 * title.count("\n")), layout="constrained")
        figure.suptitle(title, x=0.01, horizontalalignment="left", fontsize="medium")
        yield figure
        choose_fonts(figure)


def save_figure(path: Path, figure: "Figure") -> None:
    """Write a figure in the format that the path's suffix names. Letters that no font has are reported."""
    suffix = path.suffix.lower()
    if suffix not in FIGURE_SUFFIXES:
        raise InputError(f"cannot write {plain(str(path))}: the name must end in {listed(FIGURE_SUFFIXES)}")
    with own_matplotlib():
        from tui_ppca.drawing.fonts import choose_fonts

        families, complaint = choose_fonts(figure)
        if complaint:
            logging.getLogger("tui_ppca").warning("%s: %s", plain(path.name), complaint)
        # Journals ask for TrueType in a PDF, but not every system font can be embedded in that form.
        font_type = 42 if len(families) == 1 else 3
        with own_matplotlib({"pdf.fonttype": font_type}), replacing(path) as file:
            figure.savefig(file, format=suffix[1:], dpi=DOTS_PER_INCH, metadata=_NO_DATE.get(suffix))


def write_figure(
    path: Path, title: str, theme: Theme, panels: Sequence[Chart | PhaseDiagram | LatticeImage]
) -> None:
    """Write the panels side by side under a title, as PNG, SVG or PDF."""
    widths = [3.2 if isinstance(panel, LatticeImage) else 5.2 for panel in panels]
    with new_figure(title, theme, (max(6.5, sum(widths)), 4.2)) as figure:
        from tui_ppca.drawing.figure_panels import draw_chart, draw_lattice, draw_phase_diagram

        row = figure.subplots(1, len(panels), squeeze=False, width_ratios=widths)[0]
        for axes, panel in zip(row, panels, strict=True):
            if isinstance(panel, Chart):
                draw_chart(axes, panel)
            elif isinstance(panel, PhaseDiagram):
                draw_phase_diagram(axes, panel, theme)
            else:
                draw_lattice(axes, panel)
    save_figure(path, figure)
