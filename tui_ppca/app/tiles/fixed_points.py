"""Find out where the theory on show is heading, on another thread."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tui_ppca.app.caching import PanelCalculation
from tui_ppca.app.text import sentence
from tui_ppca.app.tiles.curves import portrait_species
from tui_ppca.app.tiles.words import density_in_words
from tui_ppca.app.ui_state import UiState
from tui_ppca.engine.base import Array
from tui_ppca.errors import USER_ERRORS, explain, listed
from tui_ppca.live.frames import Frame, TheoryFrame
from tui_ppca.live.live_run import LiveRun


@dataclass(frozen=True)
class FixedPointSummary:
    """Sentences on a theory's fixed points, and the densities of those that are known."""

    words: str
    # The one that it is heading for or circling, if there is any, and the others.
    goals: tuple[tuple[float, ...], ...] = ()
    others: tuple[tuple[float, ...], ...] = ()
    # A sentence on the others, which is left out where there is no room.
    words_on_others: str = ""


def _pair_table(live: LiveRun, states: int) -> Array | None:
    """Return the pair theory's [state, state] shares, if that is on show and has so many states.

    Of a file with levels, return all the theory's levels, since its densities leave the hidden ones out.
    """
    if live.player.theory is None:
        return None
    if live.player.theory.run.model.plane_names:
        return np.asarray(live.player.theory.run.cells.mean(axis=(1, 2)))
    pairs = live.player.theory.run.engine.arrays.get("pairs")
    if pairs is None or pairs.shape[-1] != states:
        return None
    shares: Array = pairs.mean(axis=0)
    return shares


class FixedPointFinder:
    """Seeks a theory's fixed points, once for each set of parameters and each start."""

    def __init__(self, ui: UiState) -> None:
        self._ui = ui
        self._job: PanelCalculation[FixedPointSummary] = PanelCalculation(ui)

    def _find(self, frame: Frame, theory: TheoryFrame) -> FixedPointSummary:
        """Return where the theory is heading, or why that cannot be said. This runs on another thread."""
        from tui_ppca.theory.destination import find_destination

        def place(densities: Sequence[float]) -> str:
            parts = []
            for species in portrait_species(frame):
                # Rounding errors must not turn 100% into 99.9%.
                density = 1.0 if math.isclose(densities[species], 1) else densities[species]
                parts.append(f"{frame.species[species]} {density_in_words(density, frame.model)}")
            return listed(parts, "and")

        pairs = self._ui.worker.submit(lambda live: _pair_table(live, 1 + len(frame.species))).result()
        densities = theory.record[-1, 1:].tolist()
        try:
            found = find_destination(theory.name, frame.model, frame.params, densities, pairs)
        except USER_ERRORS as error:
            return FixedPointSummary(sentence(explain(error)))
        goals = (found.point.densities,) if found.point else ()
        others = tuple(point.densities for point in found.others)
        return FixedPointSummary(found.sentence(place), goals, others, found.sentence_on_others())

    @property
    def latest(self) -> FixedPointSummary:
        """The summary, or words on why there is none yet. A shuffled lattice has none at all."""
        frame = self._ui.frame
        theory = frame.theory
        if theory is None or theory.area:
            return FixedPointSummary("")
        if frame.ramping:
            return FixedPointSummary("Its fixed points move with the ramp.")
        found = None
        if not frame.compiling:
            question = (theory.name, frame.model, frame.params, frame.run_number, theory.record[0, 0])
            found = self._job.result(question, lambda: self._find(frame, theory))
        return found or FixedPointSummary("Seeking its fixed points…")
