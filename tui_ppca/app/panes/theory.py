"""A theory beside the lattice: its picture or its portrait, a table of both, and what they show."""

from dataclasses import replace

import numpy as np
from rich.text import Text
from textual.geometry import Region

from tui_ppca.app.layout import TALL_CHART_FROM
from tui_ppca.app.panes import series
from tui_ppca.app.panes.lattice import picture_rows
from tui_ppca.app.panes.legends import species_legend
from tui_ppca.app.panes.throttle import Throttle
from tui_ppca.app.panes.verdict import compared_rows, verdict
from tui_ppca.app.text import fitted, padded, rule, wrapped
from tui_ppca.app.ui_state import ERRORS_TO_REPORT, UiState
from tui_ppca.drawing.charts import Chart, Series, brief
from tui_ppca.drawing.plotting import AXIS_FROM
from tui_ppca.drawing.scales import Steady
from tui_ppca.engine.base import Array
from tui_ppca.files.view import View
from tui_ppca.live.frames import TheoryFrame
from tui_ppca.terminal.display import Content
from tui_ppca.terminal.strips import Row
from tui_ppca.theory.stability import FixedPoint, find_rest

_HEADS = "lattice theory    gap"
_NAME_WIDTH = 11


def _number(value: float, sign: str = "") -> str:
    return f"{value:{sign}.3f}" if abs(value) < 10 else (sign if value > 0 else "") + brief(value)


def _figures(own: float, other: float) -> str:
    return f"{_number(own):>6}{_number(other):>7}{_number(other - own, '+'):>7}"


class TheoryPane:
    def __init__(self, ui: UiState) -> None:
        self._ui, self._steady = ui, Steady()
        self._chart, self._table, self._verdict = Throttle(ui), Throttle(ui), Throttle(ui, 1.0)
        # The theory and parameters last asked about, and the answer.
        self._asked: object = None
        self._rest: list[FixedPoint | None] = []
        self._busy = False

    def picture_region(self, region: Region) -> Region:
        """Level with the lattice, after a gap."""
        lattice = self._ui.layout.lattice
        return Region(region.x + 1, lattice.y, max(0, region.width - 1), lattice.height if region else 0)

    def _compared(self, theory: TheoryFrame) -> tuple[Array, Array]:
        frame = self._ui.frame
        changed = max(frame.change_times, default=0)
        return compared_rows(frame.record, theory.record, changed)

    def _title(self, width: int) -> Text:
        viewport, styles = self._ui.frame.viewport, self._ui.styles
        (columns, rows), (seen_columns, seen_rows) = viewport.lattice, viewport.extent
        if viewport.extent == viewport.lattice:
            return rule(f"Lattice: all, at {viewport.magnify}:{viewport.shrink}", width + 1, styles)
        hidden = min(99, max(1, round(100 - 100 * seen_columns * seen_rows / (columns * rows))))
        words = "Lattice: " * (width >= 38) + f"{hidden}% hidden; 0 shows all"
        title = rule(words, width + 1, styles)
        title.highlight_words([words], styles.warning)
        return title

    def _draw_table(self, theory: TheoryFrame, width: int, height: int) -> list[Text]:
        """The means, and the present too if there is room beside or below them."""
        frame, styles = self._ui.frame, self._ui.styles
        compared, margin = self._compared(theory), max(6, min(_NAME_WIDTH, width - len(_HEADS) + 1))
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

    def _fixed_point(self, name: str) -> tuple[FixedPoint | None, str]:
        frame = self._ui.frame
        question = (name, frame.model, frame.params)
        if question != self._asked and not self._busy and not frame.compiling:
            self._asked, self._rest, self._busy = question, [], True

            def seek() -> FixedPoint | None:
                try:
                    return find_rest(*question)
                except ERRORS_TO_REPORT:
                    return None

            def arrive(rest: FixedPoint | None) -> None:
                self._rest, self._busy = [rest], False

            self._ui.aside(seek, arrive)
        if question != self._asked or not self._rest:
            return None, "Seeking its fixed point…"
        if (rest := self._rest[0]) is None:
            return None, "No fixed point found with all species alive."
        place = ", ".join(brief(rest.densities[index]) for index in series.portrait_species(frame))
        return rest, f"Fixed point ({place}), {rest.verdict}."

    def _held(self, chart: Chart, theory: TheoryFrame) -> Chart:
        subject = (
            theory.name,
            theory.record[0, 0],
            self._ui.frame.run_number,
            chart.x_label,
            chart.y_label,
        )
        return self._steady.hold(chart, subject)

    def _draw_layers(self, theory: TheoryFrame, width: int, height: int) -> list[Text]:
        """What the dots of its picture mean, and the first species' density in each layer of both."""
        frame, styles = self._ui.frame, self._ui.styles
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
        frame, styles = self._ui.frame, self._ui.styles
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

    def _own_rows(self, theory: TheoryFrame, region: Region, form: object, data: object) -> list[Row]:
        picture = self.picture_region(region)
        rows: list[Row] = [rule(f"Mean field: {theory.name}", picture.width + 1, self._ui.styles)]
        if theory.picture:
            rows += picture_rows(self._ui, theory.picture, picture)
        size = picture.width - 1, region.height - len(rows)
        if theory.picture:
            return [*rows, *self._chart.rows(form, data, lambda: self._draw_layers(theory, *size))]
        rest, words = self._fixed_point(theory.name)
        return [
            *rows,
            *self._chart.rows((form, words), data, lambda: self._draw_portrait(theory, rest, words, *size)),
        ]

    def draw(self, region: Region) -> list[Content]:
        frame, layout, page = self._ui.frame, self._ui.layout, self._ui.styles.page
        gap, own = region.split_vertical(1)
        # Pictures in characters would run into each other.
        divider = [Text(), *[Text("│")] * layout.lattice.height] * self._ui.styles.abilities.glyphs
        contents = [
            Content(gap, divider, page),
            Content(layout.title, [self._title(layout.title.width)], page),
        ]
        if (theory := frame.theory) is None:
            return contents + [Content(each, [], page) for each in (own, layout.table, layout.verdict)]
        form = (region, theory.name, frame.run_number, frame.species, frame.painter.colours)
        data = (frame.moment, len(theory.record))
        table = self._table.rows(form, data, lambda: self._draw_table(theory, *layout.table.size))

        def sentence() -> list[Text]:
            words = verdict(*self._compared(theory), frame.species, theory.profiles)
            return wrapped([words], layout.verdict.width + 1, self._ui.styles.strong)

        return [
            *contents,
            Content(own, self._own_rows(theory, region, form, data), page, patient=True),
            Content(layout.table, table, page, patient=True),
            Content(layout.verdict, self._verdict.rows(form, data, sentence), page, patient=True),
        ]
