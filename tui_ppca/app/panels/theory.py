"""The mean-field panel: a theory's picture or its portrait, where it is heading, and its keys."""

import math
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
from rich.text import Text

from tui_ppca.app.actions import Hint, action
from tui_ppca.app.caching import BackgroundJob, RedrawCache
from tui_ppca.app.jobs import ERRORS_TO_REPORT
from tui_ppca.app.layout import TALL_CHART_FROM
from tui_ppca.app.panels import series
from tui_ppca.app.panels.legends import species_legend
from tui_ppca.app.text import padded, rule, sentence, wrapped
from tui_ppca.app.ui_state import UiState
from tui_ppca.app.widgets import Panel
from tui_ppca.drawing.charts import Chart, Series
from tui_ppca.drawing.colours import Colour
from tui_ppca.drawing.plotting import AXIS_FROM
from tui_ppca.drawing.scales import Steady
from tui_ppca.drawing.styles import Styles
from tui_ppca.engine.base import Array
from tui_ppca.errors import InputError, explain
from tui_ppca.files.view import View
from tui_ppca.live.frames import Frame, TheoryFrame
from tui_ppca.live.live_run import LiveRun
from tui_ppca.models.model import Model
from tui_ppca.terminal.strips import Row

if TYPE_CHECKING:
    from tui_ppca.theory.destination import Destination
    from tui_ppca.theory.equilibria.points import FixedPoint

# The sentence on fixed points is given room for this many letters, so that the chart keeps its height.
_SENTENCE_LETTERS = 95
_MOST_SENTENCE_ROWS = 4


def _pair_table(live: LiveRun) -> Array | None:
    """Return the [state, state] shares of the pair theory, if that is the one on show."""
    pairs = live.theory.run.engine.layers.get("pairs") if live.theory else None
    return None if pairs is None else pairs.mean(axis=0)


def _why_missing(model: Model) -> str:
    """Return why a model lacks the pair theory, or nothing if it has that."""
    theories = model.meanfield.theories
    if "pair" in theories:
        return ""
    lack = f"only the {theories[0]} theory" if len(theories) == 1 else "no pair theory"
    return f"{model.name} has {lack}, since {model.meanfield.no_pair}"


def _points(points: "list[FixedPoint]", species: list[int], colour: Colour, glyph: str) -> Series:
    """Return fixed points as a series for the portrait of these species."""
    x = np.array([point.densities[species[0]] for point in points])
    y = np.array([point.densities[species[-1]] for point in points])
    return Series("", x, y, colour, glyph, "points")


def _in_words(destination: "Destination", frame: Frame, theory: TheoryFrame) -> str:
    """Return where the theory is heading. Fixed points are those of a theory that is alike in all layers."""
    words = destination.sentence(series.portrait_species(frame))
    if theory.profiles:
        return f"If uniform: {words}"
    return f"+ {words}" if destination.point else words


class MeanFieldPanel(Panel):
    """Shows the theory's picture, level with the `lattice`, or else its portrait."""

    title = "Theory"
    patient = True

    def __init__(self, ui: UiState, lattice: Panel) -> None:
        super().__init__(ui)
        self._lattice = lattice
        self._steady = Steady()
        self._cache: RedrawCache[list[Text]] = RedrawCache(ui, aside=True)
        self._search: BackgroundJob[Destination | str] = BackgroundJob(ui)

    def hints(self) -> list[Hint]:
        if self.ui.view.theory == "off":
            return [("m", "mean field")]
        return [("n", "next theory"), ("y", "sync"), ("m", "hide")]

    @action("m", "Show or hide mean-field theory beside the lattice")
    async def toggle_theory(self) -> None:
        first = self.ui.frame.model.meanfield.theories[0]
        await self.ui.show(theory=first if self.ui.view.theory == "off" else "off")

    @action("n", "Next theory")
    async def next_theory(self) -> None:
        model = self.ui.frame.model
        names = model.meanfield.theories
        shown = self.ui.view.theory
        index = (names.index(shown) + 1) % len(names) if shown in names else 0
        await self.ui.show(theory=names[index])
        # `mixed` comes last, so this is where the pair theory would have been.
        if names[index] == "mixed" and _why_missing(model):
            self.ui.notices.say(_why_missing(model))

    @action("y", "Sync the theory to the lattice")
    async def sync_theory(self) -> None:
        if self.ui.view.theory == "off":
            raise InputError("No theory is on show; m shows one")
        await self.ui.call(lambda live: live.follow(live.theory_name))
        self.ui.notices.say("The theory starts again from the lattice")

    def _find_destination(self, frame: Frame, theory: TheoryFrame) -> "Destination | str":
        """Return where the theory is heading, or why that cannot be said. This runs on another thread."""
        from tui_ppca.theory.destination import find_destination

        pairs = self.ui.worker.submit(_pair_table).result()
        if pairs is not None and len(pairs) != 1 + len(frame.species):
            pairs = None
        try:
            return find_destination(theory.name, frame.model, frame.params, theory.record[-1, 1:], pairs)
        except ERRORS_TO_REPORT as error:
            return sentence(explain(error))

    def _destination(self, frame: Frame, theory: TheoryFrame) -> "Destination | str":
        """Return where the theory is heading, or a sentence while that is not known."""
        if frame.ramping:
            return "Its fixed points move with the ramp."
        question = (theory.name, frame.model, frame.params, frame.run_number, theory.record[0, 0])
        found = None
        if not frame.compiling:
            found = self._search.result(question, lambda: self._find_destination(frame, theory))
        return found or "Seeking its fixed points…"

    def _held(self, chart: Chart, frame: Frame, theory: TheoryFrame) -> Chart:
        subject = (theory.name, theory.record[0, 0], frame.run_number, chart.x_label, chart.y_label)
        return self._steady.hold(chart, subject)

    def _layer_rows(
        self, frame: Frame, theory: TheoryFrame, styles: Styles, width: int, height: int
    ) -> list[Text]:
        """Return what the dots of the picture mean, and the first species' density in each layer of both."""
        if not theory.profiles:
            words = "shuffled every step"
        else:
            words = "dots by density" if height > AXIS_FROM else "by layer"
        legend = species_legend(frame, styles, width + 1, (), [Text.assemble((words, styles.dim)), Text()])
        if not theory.profiles:
            return [legend]
        own, predicted = (profile[0] for profile in theory.profiles)
        colour = frame.painter.colours[0]
        lines = (
            Series("", np.arange(len(predicted)), predicted, colour, style="faint"),
            Series("", np.arange(len(own)), own, colour, frame.painter.glyphs[0]),
        )
        chart = Chart(lines, f"{frame.species[0]} by layer", x_range=(0, len(own) - 1))
        return [legend, *styles.chart(self._held(chart, frame, theory), width, height - 1)]

    def _portrait_rows(
        self,
        frame: Frame,
        theory: TheoryFrame,
        styles: Styles,
        found: "Destination | str",
        width: int,
        height: int,
    ) -> list[Text]:
        """Return the portrait of both, with `+` at the theory's destination and `×` at other fixed points."""
        chart = series.portrait(frame, styles, series.trajectories(frame, View()))
        legend = styles.legend(chart, width)[:1]
        if isinstance(found, str):
            chart = self._held(chart, frame, theory)
        else:
            species = series.portrait_species(frame)
            goal = _points([found.point] if found.point else [], species, styles.theme.warning, "+")
            others = _points(list(found.others), species, styles.theme.dim, "×")
            # Only the destination has a say in the scale. The others show where they are in view.
            held = self._held(replace(chart, series=(*chart.series, goal)), frame, theory)
            chart = replace(held, series=(others, *held.series))
        return legend + styles.chart(chart, width, height - 1)

    def _under_title(self, frame: Frame, theory: TheoryFrame, width: int, height: int) -> list[Text]:
        """Return the chart, and under it the sentence on fixed points if there is room for both."""
        styles = self.ui.styles
        foot_height = min(_MOST_SENTENCE_ROWS, math.ceil(_SENTENCE_LETTERS / max(1, width - 2)))
        if theory.picture and (not theory.profiles or height - foot_height < AXIS_FROM):
            foot_height = 0
        found = self._destination(frame, theory) if foot_height else ""
        words = found if isinstance(found, str) else _in_words(found, frame, theory)
        foot = wrapped([words], width + 1)
        height -= foot_height
        if not theory.picture and height < TALL_CHART_FROM:
            return foot

        def draw_chart() -> list[Text]:
            if theory.picture:
                return self._layer_rows(frame, theory, styles, width, height)
            return self._portrait_rows(frame, theory, styles, found, width, height)

        form = (width, height, theory.name, frame.run_number, frame.species, frame.painter.colours)
        chart = self._cache.get(form, draw_chart, (series.chart_data(frame), words))
        return chart + padded(foot, foot_height)

    def draw(self, width: int, height: int) -> list[Row]:
        frame = self.ui.frame
        theory = frame.theory
        if theory is None:
            return []
        rows: list[Row] = [rule(f"Mean field: {theory.name}", width + 1, self.ui.styles)]
        if theory.picture:
            rows += self.picture_rows(theory.picture, width, self._lattice.area.height)
        return [*rows, *self._under_title(frame, theory, width - 1, height - len(rows))]
