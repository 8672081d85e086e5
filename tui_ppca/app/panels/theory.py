"""The mean-field panel: a theory's picture or its portrait, where it is heading, and its keys."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from rich.text import Text

from tui_ppca.app.actions import Hint, action
from tui_ppca.app.caching import PanelCalculation, RedrawCache
from tui_ppca.app.layout import TALL_CHART_FROM
from tui_ppca.app.panels import series
from tui_ppca.app.panels.legends import species_legend
from tui_ppca.app.panels.series import portrait_species
from tui_ppca.app.text import padded, rule, sentence, wrapped
from tui_ppca.app.ui_state import UiState
from tui_ppca.app.widgets import Panel
from tui_ppca.drawing.charts import Chart, Series
from tui_ppca.drawing.colours import Colour
from tui_ppca.drawing.plotting import AXIS_FROM
from tui_ppca.drawing.scales import StableScales
from tui_ppca.drawing.styles import Styles
from tui_ppca.engine.base import Array
from tui_ppca.errors import USER_ERRORS, InputError, explain
from tui_ppca.files.view import View
from tui_ppca.live.frames import Frame, TheoryFrame
from tui_ppca.live.live_run import LiveRun
from tui_ppca.models.model import Model
from tui_ppca.terminal.strips import Row

GOAL_LETTER = "+"


@dataclass(frozen=True)
class FixedPointSummary:
    """A sentence on a theory's fixed points, and the densities of those that are known."""

    words: str
    # The one that it is heading for or circling, if there is any, and the others.
    goals: tuple[tuple[float, ...], ...] = ()
    others: tuple[tuple[float, ...], ...] = ()


def _pair_table(live: LiveRun, states: int) -> Array | None:
    """Return the pair theory's [state, state] shares, if that is on show and has so many states."""
    if live.player.theory is None:
        return None
    pairs = live.player.theory.run.engine.arrays.get("pairs")
    if pairs is None or pairs.shape[-1] != states:
        return None
    shares: Array = pairs.mean(axis=0)
    return shares


class _FixedPointFinder:
    """Seeks a theory's fixed points on another thread, once for each set of parameters and each start."""

    def __init__(self, ui: UiState) -> None:
        self._ui = ui
        self._job: PanelCalculation[FixedPointSummary] = PanelCalculation(ui)

    def _find(self, frame: Frame, theory: TheoryFrame) -> FixedPointSummary:
        """Return where the theory is heading, or why that cannot be said. This runs on another thread."""
        from tui_ppca.theory.destination import find_destination

        pairs = self._ui.worker.submit(lambda live: _pair_table(live, 1 + len(frame.species))).result()
        densities = theory.record[-1, 1:].tolist()
        try:
            found = find_destination(theory.name, frame.model, frame.params, densities, pairs)
        except USER_ERRORS as error:
            return FixedPointSummary(sentence(explain(error)))
        words = found.sentence(portrait_species(frame))
        if theory.profiles:
            # The fixed points are those of a theory that is alike in all its layers.
            return FixedPointSummary(f"If uniform: {words}")
        others = tuple(point.densities for point in found.others)
        if found.point is None:
            return FixedPointSummary(words, (), others)
        return FixedPointSummary(f"{GOAL_LETTER} {words}", (found.point.densities,), others)

    def latest(self, frame: Frame, theory: TheoryFrame) -> FixedPointSummary:
        """Return the summary, or words on why there is none yet."""
        if frame.ramping:
            return FixedPointSummary("Its fixed points move with the ramp.")
        found = None
        if not frame.compiling:
            question = (theory.name, frame.model, frame.params, frame.run_number, theory.record[0, 0])
            found = self._job.result(question, lambda: self._find(frame, theory))
        return found or FixedPointSummary("Seeking its fixed points…")


# The sentence on fixed points is given room for this many letters, so that the chart keeps its height.
_SENTENCE_LETTERS = 95
_MOST_SENTENCE_ROWS = 4


def _why_no_pair(model: Model) -> str:
    theories = model.meanfield.theories
    if len(theories) == 1:
        return f"{model.name} has only the {theories[0]} theory, since {model.meanfield.no_pair}"
    return f"{model.name} has no pair theory, since {model.meanfield.no_pair}"


def _points(densities: Sequence[Sequence[float]], species: list[int], colour: Colour, glyph: str) -> Series:
    """Return fixed points as a series for the portrait of these species."""
    x = np.array([point[species[0]] for point in densities])
    y = np.array([point[species[-1]] for point in densities])
    return Series("", x, y, colour, glyph, "points")


def _picture_caption(theory: TheoryFrame, height: int) -> str:
    if not theory.profiles:
        return "shuffled every step"
    if height > AXIS_FROM:
        return "dots by density"
    # A chart this low has no axis to say what it shows.
    return "by layer"


def _sentence_rows(theory: TheoryFrame, width: int, height: int) -> int:
    """Return the rows kept for the sentence on fixed points. Under a picture, the chart comes first."""
    rows = min(_MOST_SENTENCE_ROWS, math.ceil(_SENTENCE_LETTERS / max(1, width - 2)))
    if theory.name == "mixed" or (theory.picture and height - rows < AXIS_FROM):
        return 0
    return rows


class MeanFieldPanel(Panel):
    """Shows the theory's picture, level with the `lattice`, or else its portrait."""

    title = "Theory"
    patient = True

    def __init__(self, ui: UiState, lattice: Panel) -> None:
        super().__init__(ui)
        self._lattice = lattice
        self._steady = StableScales()
        self._cache: RedrawCache[list[Text]] = RedrawCache(ui, aside=True)
        self._finder = _FixedPointFinder(ui)

    def hints(self) -> list[Hint]:
        if self.ui.view.theory == "off":
            return [("m", "mean field")]
        return [("n", "next theory"), ("y", "sync"), ("m", "hide")]

    @action("m", "Show or hide mean-field theory beside the lattice")
    async def toggle_theory(self) -> None:
        if self.ui.view.theory == "off":
            await self.ui.show(theory=self.ui.frame.model.meanfield.theories[0])
        else:
            await self.ui.show(theory="off")

    @action("n", "Next theory")
    async def next_theory(self) -> None:
        model = self.ui.frame.model
        names = model.meanfield.theories
        following = dict(itertools.pairwise(names))
        name = following.get(self.ui.view.theory, names[0])
        await self.ui.show(theory=name)
        # `mixed` comes last, so this is where the pair theory would have been.
        if name == "mixed" and "pair" not in names:
            self.ui.notices.say(_why_no_pair(model))

    @action("y", "Sync the theory to the lattice")
    async def sync_theory(self) -> None:
        if self.ui.view.theory == "off":
            raise InputError("No theory is on show; m shows one")
        await self.ui.call(lambda live: live.player.follow(live.player.theory_name))
        self.ui.notices.say("The theory starts again from the lattice")

    def _held(self, chart: Chart, frame: Frame, theory: TheoryFrame) -> Chart:
        subject = (theory.name, theory.record[0, 0], frame.run_number, chart.x_label, chart.y_label)
        return self._steady.hold(chart, subject)

    def _layer_rows(
        self, frame: Frame, theory: TheoryFrame, styles: Styles, width: int, height: int
    ) -> list[Text]:
        """Return what the dots of the picture mean, and the first species' density in each layer of both."""
        caption = Text.assemble((_picture_caption(theory, height), styles.dim))
        legend = species_legend(frame, styles, width + 1, (), [caption, Text()])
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
        summary: FixedPointSummary,
        width: int,
        height: int,
    ) -> list[Text]:
        """Return the portrait of both, with `+` at the theory's destination and `×` at other fixed points."""
        chart = series.portrait(frame, styles, series.trajectories(frame, View()))
        legend = styles.legend(chart, width)[:1]
        species = series.portrait_species(frame)
        goals = _points(summary.goals, species, styles.theme.warning, GOAL_LETTER)
        others = _points(summary.others, species, styles.theme.dim, "×")
        # Only the destination has a say in the scale. The others show where they are in view.
        held = self._held(replace(chart, series=(*chart.series, goals)), frame, theory)
        chart = replace(held, series=(others, *held.series))
        return legend + styles.chart(chart, width, height - 1)

    def _under_title(self, frame: Frame, theory: TheoryFrame, width: int, height: int) -> list[Text]:
        """Return the chart, and under it the sentence on fixed points if there is room for both."""
        styles = self.ui.styles
        foot_height = _sentence_rows(theory, width, height)
        summary = FixedPointSummary("")
        if foot_height:
            summary = self._finder.latest(frame, theory)
        foot = wrapped([summary.words], width + 1)
        height -= foot_height
        if not theory.picture and height < TALL_CHART_FROM:
            return foot

        def draw_chart() -> list[Text]:
            if theory.picture:
                return self._layer_rows(frame, theory, styles, width, height)
            return self._portrait_rows(frame, theory, styles, summary, width, height)

        form = (width, height, theory.name, frame.run_number, frame.species, frame.painter.colours)
        chart = self._cache.get(form, draw_chart, (series.chart_data(frame), summary))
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
