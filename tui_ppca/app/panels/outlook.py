"""Work out which fixed point the theory on show is heading for, without holding up any key."""

from dataclasses import dataclass

from tui_ppca.app.caching import BackgroundJob
from tui_ppca.app.jobs import ERRORS_TO_REPORT
from tui_ppca.app.panels.series import portrait_species
from tui_ppca.app.text import sentence
from tui_ppca.app.ui_state import UiState
from tui_ppca.engine.base import Array
from tui_ppca.errors import explain
from tui_ppca.live.frames import Frame, TheoryFrame
from tui_ppca.live.live_run import LiveRun

GOAL_LETTER = "+"


@dataclass(frozen=True)
class TheoryOutlook:
    """A sentence on a theory's fixed points, and the densities of those that are known."""

    words: str
    # The one that it is heading for or circling, if there is any, and the others.
    goals: tuple[tuple[float, ...], ...] = ()
    others: tuple[tuple[float, ...], ...] = ()


def _pair_table(live: LiveRun, states: int) -> Array | None:
    """Return the pair theory's [state, state] shares, if that is on show and has so many states."""
    if live.theory is None:
        return None
    pairs = live.theory.run.engine.arrays.get("pairs")
    if pairs is None or pairs.shape[-1] != states:
        return None
    shares: Array = pairs.mean(axis=0)
    return shares


class OutlookFinder:
    """Seeks a theory's fixed points on another thread, once for each set of parameters and each start."""

    def __init__(self, ui: UiState) -> None:
        self._ui = ui
        self._job: BackgroundJob[TheoryOutlook] = BackgroundJob(ui)

    def _find(self, frame: Frame, theory: TheoryFrame) -> TheoryOutlook:
        """Return where the theory is heading, or why that cannot be said. This runs on another thread."""
        from tui_ppca.theory.destination import find_destination

        pairs = self._ui.worker.submit(lambda live: _pair_table(live, 1 + len(frame.species))).result()
        densities = theory.record[-1, 1:].tolist()
        try:
            found = find_destination(theory.name, frame.model, frame.params, densities, pairs)
        except ERRORS_TO_REPORT as error:
            return TheoryOutlook(sentence(explain(error)))
        words = found.sentence(portrait_species(frame))
        if theory.profiles:
            # The fixed points are those of a theory that is alike in all its layers.
            return TheoryOutlook(f"If uniform: {words}")
        others = tuple(point.densities for point in found.others)
        if found.point is None:
            return TheoryOutlook(words, (), others)
        return TheoryOutlook(f"{GOAL_LETTER} {words}", (found.point.densities,), others)

    def latest(self, frame: Frame, theory: TheoryFrame) -> TheoryOutlook:
        """Return the outlook, or words on why there is none yet."""
        if frame.ramping:
            return TheoryOutlook("Its fixed points move with the ramp.")
        found = None
        if not frame.compiling:
            question = (theory.name, frame.model, frame.params, frame.run_number, theory.record[0, 0])
            found = self._job.result(question, lambda: self._find(frame, theory))
        return found or TheoryOutlook("Seeking its fixed points…")
