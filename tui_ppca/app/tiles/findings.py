"""Keep a running judgement of what has become of each tile's populations, and of their means."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from tui_ppca.analysis.fate import Outcome, judge_record
from tui_ppca.app.caching import PanelCalculation
from tui_ppca.app.tiles.subjects import THEORY, Subject, subjects_of
from tui_ppca.app.ui_state import UiState
from tui_ppca.engine.base import Array
from tui_ppca.live.frames import Frame

SECONDS_BETWEEN = 1.0
MOST_AVERAGED_STEPS = 2000
# Early findings may lag by so many steps. The next ones are late while their kernels compile.
_MOST_EARLY_LAG = 100


@dataclass(frozen=True, eq=False)
class TileFindings:
    """What the runs and the theory had done by a step."""

    time: int
    # By the subjects' indices, since each one's parameters last changed. One that is being ramped has none.
    outcomes: Mapping[int, Outcome]
    # Each species' mean density, from one step for all.
    means: Mapping[int, Array]
    means_since: int

    def holds_at(self, time: int) -> bool:
        """Return whether they still tell of a run at this step: not after rewinding, nor far behind it."""
        return self.time <= time <= 2 * self.time + _MOST_EARLY_LAG


def _means_begin(subjects: Sequence[Subject], now: int) -> int:
    """Return the step from which all are averaged.

    That leaves out the first third of the steps since any began or was changed, in which it settles.
    """
    changed = max(max(int(each.record[0, 0]), each.run.changes.latest_time) for each in subjects)
    return max(changed + max(0, now - changed) // 3, now - MOST_AVERAGED_STEPS + 1)


def _mean_since(record: Array, time: int) -> Array:
    first = min(len(record) - 1, int(np.searchsorted(record[:, 0], time)))
    return np.asarray(record[first:, 1:].mean(axis=0))


def find(frame: Frame) -> TileFindings:
    """Return the findings on every subject of a frame."""
    subjects = subjects_of(frame)
    outcomes = {}
    for each in subjects:
        run = each.run
        if not run.ramping:
            died_out = None if each.index == THEORY else run.died_out
            since = run.changes.latest_time
            outcomes[each.index] = judge_record(
                each.record, frame.model, run.params, each.area, since, died_out
            )
    begin = _means_begin(subjects, frame.time)
    means = {each.index: _mean_since(each.record, begin) for each in subjects}
    return TileFindings(frame.time, outcomes, means, begin)


class Judge:
    """Works out the findings on another thread, about once a second."""

    def __init__(self, ui: UiState) -> None:
        self._ui = ui
        self._job: PanelCalculation[TileFindings] = PanelCalculation(ui, SECONDS_BETWEEN)
        self._asked_for: Frame | None = None
        self._latest: TileFindings | None = None

    @property
    def latest(self) -> TileFindings | None:
        """The latest findings that still apply."""
        frame = self._ui.frame
        if frame is not self._asked_for:
            self._asked_for = frame
            self._latest = self._job.result(_question(frame), lambda: find(frame), _progress(frame))
        return self._latest if self._latest and self._latest.holds_at(frame.time) else None


def _question(frame: Frame) -> object:
    """Return a value that differs whenever earlier findings no longer hold."""
    settings = [(run.ramping or run.params, run.changes.latest_time, run.died_out) for run in frame.runs]
    theory = frame.theory and (frame.theory.name, frame.theory.record[0, 0])
    return frame.run_number, frame.model, settings, theory


def _progress(frame: Frame) -> object:
    return frame.moment, frame.theory and frame.theory.record[-1, 0]
