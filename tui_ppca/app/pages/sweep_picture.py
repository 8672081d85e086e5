"""The lattice of the run under a sweep's cursor. A sweep keeps no cells, so that run is made again."""

import functools
from dataclasses import dataclass
from time import perf_counter

from tui_ppca.app.text import first_that_fits, rule, wrapped
from tui_ppca.app.ui_state import UiState
from tui_ppca.app.widgets import Panel
from tui_ppca.drawing.dots import dots_per_row
from tui_ppca.drawing.painter import Painter
from tui_ppca.drawing.viewport import Viewport
from tui_ppca.engine import stopping
from tui_ppca.engine.base import Array
from tui_ppca.errors import USER_ERRORS, Cancelled, explain
from tui_ppca.experiments.sweeps.plan import Sweep
from tui_ppca.runs.run import Run
from tui_ppca.terminal.strips import Row

# A long run is shown this often on its way.
_LEG_SECONDS = 0.2


@dataclass(frozen=True)
class _RunSoFar:
    """A run with a copy of its cells at some step, or else the reason why it cannot be made."""

    run: Run | None = None
    cells: Array | None = None
    time: int = 0
    is_over: bool = False
    trouble: str = ""


class PointPicture(Panel):
    """Shows one run of a sweep at its last step. It is stepped on another thread, only while it is drawn."""

    patient = True

    def __init__(self, ui: UiState) -> None:
        super().__init__(ui)
        self._point: tuple[Sweep, int] | None = None
        self._so_far = _RunSoFar()
        self._is_stepping = False

    def aim_at(self, sweep: Sweep, index: int) -> None:
        """Show this run from now on."""
        if self._point is None or self._point[0] is not sweep or self._point[1] != index:
            self._point = (sweep, index)
            self._so_far = _RunSoFar()

    def stop(self) -> None:
        """Give up the run, even in the middle of a long step."""
        self._point = None

    def _step_on(self, point: tuple[Sweep, int], run: Run | None) -> _RunSoFar:
        """Step a point's run for a moment, opening it first if it is None."""
        sweep, index = point
        end = sweep.first_step + sweep.steps
        deadline = perf_counter() + _LEG_SECONDS
        try:
            run = run or sweep.open(index)
            with stopping.when(lambda: self._point is not point):
                for _ in run.chunks(end - run.time):
                    if run.absorbed or perf_counter() > deadline or self._point is not point:
                        break
        except Cancelled:
            return _RunSoFar()
        except USER_ERRORS as error:
            return _RunSoFar(is_over=True, trouble=f"This run cannot be made: {explain(error)}.")
        return _RunSoFar(run, run.cells.copy(), run.time, run.time == end or run.absorbed)

    def _keep(self, point: tuple[Sweep, int], so_far: _RunSoFar) -> None:
        self._is_stepping = False
        if self._point is point:
            self._so_far = so_far

    def draw(self, width: int, height: int) -> list[Row]:
        point = self._point
        so_far = self._so_far
        if point is None:
            return []
        if not so_far.is_over and not self._is_stepping:
            work = functools.partial(self._step_on, point, so_far.run)
            self._is_stepping = True
            self.ui.jobs.aside(work, functools.partial(self._keep, point))
        styles = self.ui.styles
        name = point[0].name(point[1], 6)
        titles = [name, "Under the cursor"]
        if so_far.run:
            titles = [f"{title}, step {so_far.time:,}" for title in titles] + titles
        title = rule(first_that_fits(titles, width - 6), width - 1, styles)
        if so_far.run is None or so_far.cells is None:
            return [title, *wrapped([so_far.trouble], width - 1, styles.dim)]
        run = so_far.run
        rows = max(0, height - 1)
        viewport = Viewport(run.size, (width - 1, rows * dots_per_row(styles.abilities)), 0, (0, 0))
        picture = viewport.picture(so_far.cells, Painter(styles.theme, run.model, run.params))
        return [title, *self.picture_rows(picture, width - 1, rows)]
