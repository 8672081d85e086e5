"""A theory beside the lattice: its picture or its portrait, a table of both, and what they show."""

from dataclasses import replace

import numpy as np
from rich.text import Text

from tui_ppca.app.caching import BackgroundJob, RedrawCache
from tui_ppca.app.jobs import ERRORS_TO_REPORT
from tui_ppca.app.layout import TALL_CHART_FROM
from tui_ppca.app.panels import series
from tui_ppca.app.panels.legends import species_legend
from tui_ppca.app.panels.verdict import compared_rows, verdict
from tui_ppca.app.text import fitted, padded, rule, wrapped
from tui_ppca.app.ui_state import UiState
from tui_ppca.app.widgets import Panel
from tui_ppca.drawing.charts import Chart, Series, brief
from tui_ppca.drawing.plotting import AXIS_FROM
from tui_ppca.drawing.scales import Steady
from tui_ppca.engine.base import Array
from tui_ppca.files.view import View
from tui_ppca.live.frames import Frame, TheoryFrame
from tui_ppca.terminal.strips import Row
from tui_ppca.theory.stability import FixedPoint, find_rest

_HEADS = "lattice theory    gap"
_NAME_WIDTH = 11


def _number(value: float, sign: str = "") -> str:
    return f"{value:{sign}.3f}" if abs(value) < 10 else (sign if value > 0 else "") + brief(value)


def _figures(own: float, other: float) -> str:
    return f"{_number(own):>6}{_number(other):>7}{_number(other - own, '+'):>7}"


def _compared(frame: Frame, theory: TheoryFrame) -> tuple[Array, Array]:
    changed = max(frame.change_times, default=0)
    return compared_rows(frame.record, theory.record, changed)


def _form(frame: Frame, theory: TheoryFrame, width: int, height: int) -> object:
    return width, height, theory.name, frame.run_number, frame.species, frame.painter.colours


def _data(frame: Frame, theory: TheoryFrame) -> object:
    return frame.moment, len(theory.record)


class ComparisonTable(Panel):
    """Sets the lattice's densities beside the theory's."""

    patient = True

    def __init__(self, ui: UiState) -> None:
        super().__init__(ui)
        self._cache: RedrawCache[list[Text]] = RedrawCache(ui)

    def _draw_table(self, theory: TheoryFrame, width: int, height: int) -> list[Text]:
        """The means, and the present too if there is room beside or below them."""
        frame, styles = self.ui.frame, self.ui.styles
        compared, margin = _compared(frame, theory), max(6, min(_NAME_WIDTH, width - len(_HEADS) + 1))
        names = [
            Text.assemble((" " + fitted(name, margin - 1), styles.ink(colour)))
            for name, colour in zip(frame.species, frame.painter.colours, strict=True)
        ]

        def block(title: str, own: Array, other: Array) -> list[Text]:
            head = Text.assemble((f" {title:<{margin - 2}}{_HEADS}", styles.dim))
            return [head, *(name + _figures(*pair) for name, *pair in zip(names, own, other, strict=True))]

        means = block("mean", *(rows.mean(axis=0) for rows in compared))
        now = block("now", *(rows[-1] for rows in compared))
        if width >= 2 * means[0].cell_len + 3:
            means = [one + Text("   ") + other for one, other in zip(means, now, strict=True)]
        elif height >= 2 * len(means):
            means += now
        if len(means) > height:
            return [*means[: height - 1], Text(f" and {len(means) - height + 1} more", styles.dim)]
        return [*[Text()] * (len(means) < height), *means]

    def draw(self, width: int, height: int) -> list[Text]:
        frame = self.ui.frame
        theory = frame.theory
        if theory is None:
            return []
        form = _form(frame, theory, width, height)
        return self._cache.get(form, lambda: self._draw_table(theory, width, height), _data(frame, theory))


class VerdictLine(Panel):
    """Says in a sentence how the lattice and the theory compare."""

    patient = True

    def __init__(self, ui: UiState) -> None:
        super().__init__(ui)
        self._cache: RedrawCache[list[Text]] = RedrawCache(ui, 1.0)

    def draw(self, width: int, height: int) -> list[Text]:
        frame = self.ui.frame
        theory = frame.theory
        if theory is None:
            return []

        def rows() -> list[Text]:
            words = verdict(*_compared(frame, theory), frame.species, theory.profiles)
            return wrapped([words], width + 1, self.ui.styles.strong)

        return self._cache.get(_form(frame, theory, width, height), rows, _data(frame, theory))


class MeanFieldPanel(Panel):
    """Shows the theory's picture, level with the `lattice`, or else its portrait."""

    patient = True

    def __init__(self, ui: UiState, lattice: Panel) -> None:
        super().__init__(ui)
        self._lattice = lattice
        self._steady = Steady()
        self._cache: RedrawCache[list[Text]] = RedrawCache(ui)
        self._search: BackgroundJob[list[FixedPoint | None]] = BackgroundJob(ui)

    def _fixed_point(self, name: str) -> tuple[FixedPoint | None, str]:
        frame = self.ui.frame
        question = (name, frame.model, frame.params)

        def seek() -> list[FixedPoint | None]:
            try:
                return [find_rest(*question)]
            except ERRORS_TO_REPORT:
                return [None]

        found = None if frame.compiling else self._search.result(question, seek)
        if found is None:
            return None, "Seeking its fixed point…"
        if (rest := found[0]) is None:
            return None, "No fixed point found with all species alive."
        place = ", ".join(brief(rest.densities[index]) for index in series.portrait_species(frame))
        return rest, f"Fixed point ({place}), {rest.verdict}."

    def _held(self, chart: Chart, theory: TheoryFrame) -> Chart:
        subject = (
            theory.name,
            theory.record[0, 0],
            self.ui.frame.run_number,
            chart.x_label,
            chart.y_label,
        )
        return self._steady.hold(chart, subject)

    def _draw_layers(self, theory: TheoryFrame, width: int, height: int) -> list[Text]:
        """What the dots of its picture mean, and the first species' density in each layer of both."""
        frame, styles = self.ui.frame, self.ui.styles
        words = "dots by density" if theory.profiles else "shuffled every step"
        words = "by layer" if theory.profiles and height <= AXIS_FROM else words
        legend = species_legend(frame, styles, width + 1, (), [Text.assemble((words, styles.dim)), Text()])
        if not theory.profiles:
            return [legend]
        own, other = (profile[0] for profile in theory.profiles)
        layers, colour = np.arange(len(own)), frame.painter.colours[0]
        lines = (
            Series("", np.arange(len(other)), other, colour, style="faint"),
            Series("", layers, own, colour, frame.painter.glyphs[0]),
        )
        chart = Chart(lines, f"{frame.species[0]} by layer", x_range=(0, layers[-1]))
        return [legend, *styles.chart(self._held(chart, theory), width, height - 1)]

    def _draw_portrait(
        self, theory: TheoryFrame, rest: FixedPoint | None, words: str, width: int, height: int
    ) -> list[Text]:
        frame, styles = self.ui.frame, self.ui.styles
        chart = series.portrait(frame, styles, series.tracks(frame, View()))
        legend = styles.legend(chart, width)[:1]
        foot = padded(wrapped(["+ " * bool(rest) + words], width + 1), 1 if width > 60 else 2)
        if height - len(foot) < TALL_CHART_FROM:
            return wrapped([words], width + 1)
        if rest:
            place = np.array(rest.densities)[series.portrait_species(frame)]
            point = Series("", place[:1], place[-1:], styles.theme.warning, "+", "points")
            chart = replace(chart, series=(*chart.series, point))
        return legend + styles.chart(self._held(chart, theory), width, height - 1 - len(foot)) + foot

    def draw(self, width: int, height: int) -> list[Row]:
        frame = self.ui.frame
        theory = frame.theory
        if theory is None:
            return []
        form, data = _form(frame, theory, width, height), _data(frame, theory)
        rows: list[Row] = [rule(f"Mean field: {theory.name}", width + 1, self.ui.styles)]
        if theory.picture:
            rows += self.picture_rows(theory.picture, width, self._lattice.area.height)
        size = width - 1, height - len(rows)
        if theory.picture:
            return [*rows, *self._cache.get(form, lambda: self._draw_layers(theory, *size), data)]
        rest, words = self._fixed_point(theory.name)
        portrait = self._cache.get(
            (form, words), lambda: self._draw_portrait(theory, rest, words, *size), data
        )
        return [*rows, *portrait]
