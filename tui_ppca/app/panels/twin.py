"""The twin beside the first run: its lattice and keys, and the titles and figures that compare the two."""

from rich.cells import cell_len
from rich.text import Text

from tui_ppca.analysis.fate import Fate, Outcome
from tui_ppca.app.actions import Hint, action
from tui_ppca.app.caching import RedrawCache
from tui_ppca.app.panels.lattice import LatticePicture
from tui_ppca.app.panels.outcome import OutcomeWatcher
from tui_ppca.app.text import fitted, rule, wrapped
from tui_ppca.app.ui_state import UiState
from tui_ppca.app.widgets import Panel
from tui_ppca.drawing.charts import brief
from tui_ppca.drawing.painter import Picture
from tui_ppca.errors import InputError, listed
from tui_ppca.live.frames import Frame, RunFrame
from tui_ppca.live.live_run import LiveRun
from tui_ppca.models.parameters import show

NUMBER_WIDTH = 7
WIDEST_NAME = 16


def _require_twin(frame: Frame) -> None:
    if frame.twin is None:
        raise InputError("There is no twin; 2 opens one")


def _means_begin(frame: Frame) -> int:
    """Return the step from which both runs are averaged.

    That leaves out the first third of the steps since either was last changed, in which it settles.
    """
    runs = (frame, frame.twin or frame)
    changed = max(max(run.change_times, default=int(run.record[0, 0])) for run in runs)
    return changed + max(0, frame.time - changed) // 3


class TwinPanel(LatticePicture):
    """Shows the twin's lattice, or the cells in which it differs from the first."""

    title = "Twin"

    def __init__(self, ui: UiState) -> None:
        super().__init__(ui)
        self.shows_differences = False

    @property
    def picture(self) -> Picture:
        return (self.ui.frame.twin or self.ui.frame).picture

    def hints(self) -> list[Hint]:
        if self.ui.frame.twin is None:
            return [("2", "twin")]
        return [("2", "switch"), ("#", "cells" if self.shows_differences else "diff"), ("1", "keep")]

    @action("2", "Open a twin; then switch which run the parameters steer", risk="past")
    async def open_or_switch(self) -> None:
        if self.ui.frame.twin:
            await self.ui.call(LiveRun.switch_steering)
            return
        await self.ui.call(LiveRun.open_twin, "Copying the lattice")
        self.shows_differences = False
        await self.ui.show(zoom=0)

    @action("#", "Show or hide the cells in which the twin differs")
    async def toggle_differences(self) -> None:
        _require_twin(self.ui.frame)
        self.shows_differences = not self.shows_differences

    @action("1", "Keep the steered run, and close the other", risk="always")
    async def keep(self) -> None:
        _require_twin(self.ui.frame)
        await self.ui.call(LiveRun.keep_steered, "Closing the other run")


class RunTitle(Panel):
    """The line over one of the two lattices. It names the run, with as many of its own values as fit."""

    def __init__(self, ui: UiState, twin_panel: TwinPanel | None = None) -> None:
        """Make the first run's title, or that of the `twin_panel`."""
        super().__init__(ui)
        self._twin_panel = twin_panel

    def draw(self, width: int, height: int) -> list[Text]:
        frame = self.ui.frame
        is_twin = self._twin_panel is not None
        if self._twin_panel and self._twin_panel.shows_differences:
            return [rule("Cells that differ", width + 1, self.ui.styles, frame.steers_twin)]
        words = "Twin" if is_twin else "First"
        separator = ":"
        for key, (first, twin) in frame.differing_values.items():
            longer = f"{words}{separator} {key} {show(twin if is_twin else first, 4)}"
            if cell_len(f"─ {longer} ─") > width:
                break
            words = longer
            separator = ","
        return [rule(words, width + 1, self.ui.styles, frame.steers_twin == is_twin)]


def _outcome_words(run: RunFrame, outcome: Outcome | None) -> str:
    """Return a short sentence on what has become of a run since its parameters last changed."""
    if run.ramping:
        return f"{listed([ramp.key for ramp in run.ramping], 'and')} is being ramped."
    if outcome is None:
        return ""
    lost = outcome.names(Fate.DIED_OUT, run.species)
    if len(lost) == len(run.species) > 1:
        return "All have died out."
    if lost:
        return f"{listed(lost, 'and')} died out."
    if outcome.fate is Fate.TOO_EARLY:
        return f"Too early: wait about {outcome.wait:,} steps."
    return f"It {outcome.words(run.species)}."


class RunFigures(Panel):
    """The rows under one of the two lattices: each species now and on average, and the run's outcome."""

    patient = True

    def __init__(self, ui: UiState, of_twin: bool) -> None:
        super().__init__(ui)
        self._of_twin = of_twin
        self._watcher = OutcomeWatcher(ui)
        self._cache: RedrawCache[list[Text]] = RedrawCache(ui)

    def _density(self, density: float) -> str:
        text = f"{density:.1%}" if self.ui.frame.model.lattice.counts_cells else brief(density)
        return text.rjust(NUMBER_WIDTH)

    def _table_rows(self, run: RunFrame, width: int) -> list[Text]:
        """Return a row of headings, and a row for each species."""
        styles = self.ui.styles
        longest = max(map(cell_len, run.species))
        name_width = max(1, min(longest, WIDEST_NAME, width - 3 - 2 * NUMBER_WIDTH))
        headings = "now".rjust(3 + name_width + NUMBER_WIDTH) + "mean".rjust(NUMBER_WIDTH)
        rows = [Text(headings, styles.dim)]
        averaged = run.record[run.record[:, 0] >= _means_begin(self.ui.frame), 1:]
        for index, name in enumerate(run.species):
            figures = self._density(run.record[-1, 1 + index])
            if len(averaged):
                figures += self._density(averaged[:, index].mean())
            swatch = styles.swatch(run.painter.colours[index], run.painter.glyphs[index])
            rows.append(Text.assemble(" ", swatch, fitted(name, name_width), figures))
        return rows

    def _draw_rows(self, run: RunFrame, outcome: Outcome | None, width: int, height: int) -> list[Text]:
        words = wrapped([_outcome_words(run, outcome)], width + 1, self.ui.styles.strong)
        table = self._table_rows(run, width)
        room = max(0, height - len(words))
        if len(table) > room > 2:
            table[room - 1 :] = [Text(f"   and {len(table) - room + 1} more", self.ui.styles.dim)]
        return [*table[:room], *words]

    def draw(self, width: int, height: int) -> list[Text]:
        frame = self.ui.frame
        run = frame.twin if self._of_twin and frame.twin else frame
        outcome = self._watcher.latest(run)
        form = (
            width,
            height,
            frame.run_number,
            frame.edits,
            run.species,
            run.painter.colours,
            outcome is None,
        )
        return self._cache.get(
            form, lambda: self._draw_rows(run, outcome, width, height), (run.time, outcome)
        )


def _values_sentence(changes: list[str], count: int) -> str:
    """Return a sentence that gives so many of the twin's changed values, and counts the rest."""
    named = changes[:count]
    if count < len(changes):
        named.append(f"and {len(changes) - count} more")
    return f"In the twin, {', '.join(named)}."


class TwinSummary(Panel):
    """The rows under both lattices, which say in what the two runs differ."""

    patient = True

    def __init__(self, ui: UiState) -> None:
        super().__init__(ui)
        self._cache: RedrawCache[list[Text]] = RedrawCache(ui)

    def _cells_sentence(self) -> str:
        share = self.ui.frame.differing_share
        if share is None:
            return ""
        if share == 0:
            return "No cell differs."
        if share < 0.001:
            return "Under 0.1% of cells differ."
        return f"{share:.1%} of cells differ."

    def _draw_rows(self, width: int, height: int) -> list[Text]:
        """Return the share of cells that differ, and as many of the values that differ as fit."""
        changes = []
        for key, (first, twin) in self.ui.frame.differing_values.items():
            changes.append(f"{key} {show(first, 4)} → {show(twin, 4)}")
        forms = [_values_sentence(changes, count) for count in range(len(changes), 0, -1)]
        forms = [f"{form} {self._cells_sentence()}" for form in forms or ["The parameters are the same."]]
        fullest = f"{forms[0]} Means are from step {_means_begin(self.ui.frame):,}."
        for words in (fullest, *forms):
            rows = wrapped([words], width + 1)
            if len(rows) <= height:
                break
        return rows

    def draw(self, width: int, height: int) -> list[Text]:
        frame = self.ui.frame
        form = (width, height, frame.run_number, frame.edits)
        return self._cache.get(form, lambda: self._draw_rows(width, height), frame.moment)
