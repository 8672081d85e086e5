"""The pane beside the lattice: the theory's picture or chart, and a table of both sets of densities."""

import numpy as np
from rich.text import Text
from textual.geometry import Region

from tui_ppca.app.desk import Desk
from tui_ppca.app.panes import series
from tui_ppca.app.panes.lattice import picture_rows
from tui_ppca.app.panes.throttle import Throttle
from tui_ppca.app.terminal.display import Content
from tui_ppca.app.terminal.strips import Row
from tui_ppca.app.text import fitted, padded, rule, wrapped
from tui_ppca.engine.world import Array
from tui_ppca.lab.frames import TheoryFrame
from tui_ppca.look.charts import Chart, Series, brief
from tui_ppca.theory.stability import Rest, find_rest

MEAN_STEPS = 1000
WIDE_TABLE = 58


def _number(value: float, sign: str = "") -> str:
    return f"{value:{sign}.3f}" if abs(value) < 10 else (sign if value > 0 else "") + brief(value)


class TheoryPane:
    def __init__(self, desk: Desk) -> None:
        self._desk, self._chart = desk, Throttle(desk)
        # The theory and parameters last asked about, and the answer.
        self._asked: object = None
        self._rest: list[Rest | None] = []
        self._busy = False

    def _table_rows(self, region: Region, species: int) -> int:
        return min(region.height // 2, 1 + species * (1 if region.width >= WIDE_TABLE else 2))

    def picture_region(self, region: Region) -> Region:
        """One column is left as a gap, and one row for the title."""
        frame = getattr(self._desk, "frame", None)
        height = region.height - 1 - self._table_rows(region, len(frame.species) if frame else 2)
        if self._desk.view.theory != "mixed":
            height -= max(3, height // 3)
        return Region(region.x + 1, region.y + 1, max(0, region.width - 1), max(0, height))

    def _table(self, theory: TheoryFrame, width: int) -> list[Text]:
        frame, styles = self._desk.frame, self._desk.styles
        since = max(theory.record[0, 0], frame.time - MEAN_STEPS + 1)
        now = (frame.record[-1, 1:], theory.record[-1, 1:])
        means = [
            rows[min(len(rows) - 1, int(np.searchsorted(rows[:, 0], since))) :, 1:].mean(axis=0)
            for rows in (frame.record, theory.record)
        ]

        def cells(pair: tuple[Array, ...] | list[Array], index: int) -> str:
            own, other = pair[0][index], pair[1][index]
            return f"{_number(own):>7}{_number(other):>7}{_number(other - own, '+'):>7}"

        wide, heads = width >= WIDE_TABLE, "lattice theory    gap"
        margin = 9 if wide else max(3, min(12, width - 21))
        rows = [Text(f"{'now':<{margin}}{heads}" + f"  mean {heads}" * wide, styles.dim)]
        for index, name in enumerate(frame.species):
            row = Text.assemble(
                (fitted(name, margin), styles.ink(frame.painter.colours[index])), cells(now, index)
            )
            mean = Text.assemble(
                (fitted("" if wide else " mean", 7 if wide else margin), styles.dim), cells(means, index)
            )
            rows += [row + mean] if wide else [row, mean]
        return rows

    def _verdict(self, name: str) -> tuple[Rest | None, str]:
        frame = self._desk.frame
        question = (name, frame.model, frame.params)
        if question != self._asked and not self._busy and not frame.compiling:
            self._asked, self._rest, self._busy = question, [], True

            def arrive(rest: Rest | None) -> None:
                self._rest, self._busy = [rest], False

            self._desk.aside(lambda: find_rest(*question), arrive)
        if question != self._asked or not self._rest:
            return None, "Seeking its fixed point…"
        if (rest := self._rest[0]) is None:
            return None, "No fixed point found with all species alive."
        return rest, f"Fixed point {', '.join(map(brief, rest.densities))}; {rest.verdict}."

    def _profile(self, profiles: tuple[Array, Array], width: int, height: int) -> list[Text]:
        frame, styles = self._desk.frame, self._desk.styles
        (own, other), colour = (profile[0] for profile in profiles), frame.painter.colours[0]
        lines = (
            Series("", np.arange(len(own)), own, colour, frame.painter.glyphs[0]),
            Series("", np.arange(len(other)), other, styles.theme.text, style="faint"),
        )
        legend = Text.assemble(
            (f"{frame.species[0]} by layer ", styles.dim), ("lattice ", styles.ink(colour)), "theory"
        )
        return [legend, *styles.chart(Chart(lines, from_zero=False), width, height - 1)]

    def _own_chart(self, theory: TheoryFrame, rest: Rest | None, width: int, height: int) -> list[Text]:
        """Its path, winding toward the fixed point or away from it."""
        frame, styles = self._desk.frame, self._desk.styles
        chart = series.portrait(frame, styles, [series.Track(theory.record, list(range(len(frame.species))))])
        marks = []
        if rest:
            place = [rest.densities[index] for index in series.portrait_species(frame)]
            marks = [
                Series("", np.array(place[:1]), np.array(place[-1:]), styles.theme.warning, "+", "points")
            ]
        return styles.chart(Chart((*chart.series, *marks), from_zero=False), width, height)

    def draw(self, region: Region) -> list[Content]:
        desk, frame, theory, styles = self._desk, self._desk.frame, self._desk.frame.theory, self._desk.styles
        gap, region = region.split_vertical(1)
        if theory is None:
            return [Content(gap.union(region), [], styles.page)]
        width, whole = region.width, gap.union(region)
        table = self._table(theory, width)[: self._table_rows(whole, len(frame.species))]
        room = region.height - 1 - len(table)
        form, data = (
            (region.size, theory.name, frame.run_number, frame.species),
            (frame.moment, len(theory.record)),
        )
        rows: list[Row] = []
        axes = "" if theory.picture or width < 48 else f", {series.portrait_axes(frame)}"
        if theory.picture:
            rows += picture_rows(desk, theory.picture, self.picture_region(whole))
        if (profiles := theory.profiles) is not None:
            rows += self._chart.rows(form, data, lambda: self._profile(profiles, width - 1, room - len(rows)))
        elif not theory.picture:
            rest, verdict = self._verdict(theory.name)
            words = padded(wrapped([verdict], width + 1), 1 if width > 60 else 2)
            height = room - len(words)
            rows += (
                padded(
                    self._chart.rows(
                        form, (data, rest), lambda: self._own_chart(theory, rest, width - 1, height)
                    ),
                    height,
                )
                + words
            )
        title = rule(f"Mean field: {theory.name}{axes}", width + 1, styles)
        return [
            Content(gap, [], styles.page),
            Content(region, [title, *padded(rows, room), *table], styles.page, patient=True),
        ]
