"""Keep a running judgement of what has become of a lattice's populations."""

from tui_ppca.analysis.fate import Outcome, judge_record
from tui_ppca.app.caching import PanelCalculation
from tui_ppca.app.ui_state import UiState
from tui_ppca.live.frames import RunFrame

SECONDS_BETWEEN = 1.0


class OutcomeWatcher:
    """Judges the steps since a run's parameters last changed, on another thread and about once a second."""

    def __init__(self, ui: UiState) -> None:
        self._ui = ui
        self._job: PanelCalculation[tuple[int, Outcome]] = PanelCalculation(ui, SECONDS_BETWEEN)

    def latest(self, run: RunFrame) -> Outcome | None:
        """Return the latest judgement that still applies. There is none while a parameter is being ramped."""
        if run.ramping:
            return None
        frame = self._ui.frame
        since = max(run.change_times, default=0)
        width, height = frame.size

        def judge() -> tuple[int, Outcome]:
            outcome = judge_record(run.record, frame.model, run.params, width * height, since, run.died_out)
            return run.time, outcome

        form = (frame.run_number, frame.model, run.params, since)
        judged = self._job.result(form, judge, (run.time, frame.edits))
        if judged is None:
            return None
        time, outcome = judged
        # After rewinding, it would tell of steps that are still to come.
        return outcome if time <= run.time else None
