"""Charts, diagrams and lattices as PNG, SVG or PDF files. matplotlib is imported only when one is made."""

import logging
import math
import textwrap
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from tui_ppca.drawing.charts import Chart, LatticeImage
from tui_ppca.drawing.colours import hexed, luminance
from tui_ppca.drawing.own_matplotlib import own_matplotlib
from tui_ppca.drawing.phase_diagram import PhaseDiagram
from tui_ppca.drawing.themes import Theme, shipped_theme
from tui_ppca.errors import InputError, listed, plain
from tui_ppca.files.atomic import replacing
from tui_ppca.version import VERSION

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FIGURE_SUFFIXES = (".png", ".svg", ".pdf")
DOTS_PER_INCH = 200
WHITE = (255, 255, 255)
# For the samples of lines in a legend, which must not be taken for a black species.
GREY = (135, 135, 135)
# The width of a journal's page, and heights, in inches.
PAGE_WIDTH = 7.2
CAPTION_HEIGHT = 0.3
_PANEL_HEIGHT = 3.9
_HALF_PANEL_HEIGHT = 3.1
_MOST_LETTERS_PER_INCH = 17
# A title takes at most this share of the figure's width.
_TITLE_SHARE = 0.96
_MOST_TITLE_LINES = 8
# Without a date, the same figure gives the same file.
_NO_DATE: dict[str, Any] = {".svg": {"Date": None}, ".pdf": {"CreationDate": None}}

Panel = Chart | PhaseDiagram | LatticeImage


def on_white(theme: Theme | None) -> Theme:
    """Return the theme on white paper. The colours of a dark one would not show, so `light` stands in."""
    if theme is None or luminance(theme.background) < 0.5:
        model_colours = theme is None or theme.model_colours
        theme = replace(shipped_theme("light"), model_colours=model_colours)
    return replace(theme, background=WHITE, dim=GREY)


def figure_theme(theme: Theme, is_asked_for: bool) -> Theme:
    """Return the colours for a file: the theme as it is if `--theme` named it, and otherwise on white."""
    return theme if is_asked_for else on_white(theme)


def _theme_settings(theme: Theme) -> dict[str, Any]:
    inked = ("text.color", "axes.labelcolor", "axes.edgecolor", "xtick.color", "ytick.color")
    papered = ("figure.facecolor", "axes.facecolor")
    return dict.fromkeys(inked, hexed(theme.text)) | dict.fromkeys(papered, hexed(theme.background))


def _wrapped(title: str, inches: float) -> str:
    """Return the title and our version in lines that fit.

    matplotlib's own wrapping would read a `$` as a formula.
    """
    from tui_ppca.drawing.fonts import text_inches

    paragraphs = [plain(paragraph) for paragraph in title.split("\n")]
    for letters in range(int(inches * _MOST_LETTERS_PER_INCH), 10, -4):
        lines = []
        for paragraph in paragraphs:
            lines += textwrap.wrap(paragraph, letters, max_lines=_MOST_TITLE_LINES, placeholder=" …")
        version = f"(ppca {VERSION})"
        if lines and len(lines[-1]) + len(version) < letters:
            lines[-1] += f" {version}"
        else:
            lines.append(version)
        if all(text_inches(line) < _TITLE_SHARE * inches for line in lines):
            break
    return "\n".join(lines)


@contextmanager
def new_figure(title: str, theme: Theme, inches: tuple[float, float]) -> Iterator["Figure"]:
    """Give an empty figure to draw on. It grows by the lines of its title, which ends in our version."""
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


def _grid(panels: Sequence[Panel]) -> tuple[list[float], int, float]:
    """Return the widths of a figure's columns, its number of rows, and the height of each, in inches."""
    if len(panels) > 1 and any(isinstance(panel, LatticeImage) for panel in panels):
        return [3.2 if isinstance(panel, LatticeImage) else 5.2 for panel in panels], 1, _PANEL_HEIGHT
    if len(panels) > 1 and all(isinstance(panel, Chart) for panel in panels):
        return [PAGE_WIDTH / 2] * 2, math.ceil(len(panels) / 2), _HALF_PANEL_HEIGHT
    return [PAGE_WIDTH], len(panels), _PANEL_HEIGHT


def write_figure(path: Path, caption: str, theme: Theme, panels: Sequence[Panel]) -> None:
    """Write the panels under a caption, as PNG, SVG or PDF. Charts go two to a row, as wide as a page.

    The theme is the one in whose colours the panels were made, as `figure_theme` gives it.
    """
    widths, rows, height = _grid(panels)
    with new_figure(caption, theme, (sum(widths), rows * height + CAPTION_HEIGHT)) as figure:
        from tui_ppca.drawing.figure_panels import draw_chart, draw_lattice, draw_phase_diagram

        grid = figure.add_gridspec(rows, len(widths), width_ratios=widths)
        for place, panel in enumerate(panels):
            axes = figure.add_subplot(grid[place])
            if isinstance(panel, Chart):
                draw_chart(axes, panel)
            elif isinstance(panel, PhaseDiagram):
                draw_phase_diagram(axes, panel, theme)
            else:
                draw_lattice(axes, panel)
    save_figure(path, figure)
