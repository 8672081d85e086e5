"""Keep a theory at the step of a run, through the run's changes of parameters and its rewinds."""

import bisect
from collections.abc import Callable
from operator import itemgetter

from tui_ppca.analysis.mean_levels import grows_without_limit
from tui_ppca.errors import listed
from tui_ppca.live.long_steps import LongSteps
from tui_ppca.runs.edits import NewParameters
from tui_ppca.runs.ramps import Ramp
from tui_ppca.runs.run import Run
from tui_ppca.runs.stepper import BlowUp, Stepper
from tui_ppca.runs.timeline import Timeline
from tui_ppca.theory import from_run

# A larger shuffled lattice would say the same, and slow the real one.
MIXED_SIDE = 256
# A theory that is further behind a running lattice, after compiling, starts afresh.
MOST_LAG = 1000


def _failure_in_words(name: str, theory: Stepper) -> str:
    """Return sentences on why a theory cannot make its next step, and on what the user can do."""
    all_series = zip(theory.species, theory.record()[:, 1:].T, strict=True)
    growing = [species for species, series in all_series if grows_without_limit(series)]
    cause = f"let the {listed(growing, 'and')} grow without limit, and overflowed" if growing else "blew up"
    return (
        f"The {name} theory {cause} at step {theory.time + 1:,}, so it was switched off. "
        "Press space to run on, or m to start it again"
    )


class TheoryFollower:
    """The theory of a `followed` run. It has a name but no timeline while the rule lacks that theory."""

    def __init__(
        self,
        followed: Timeline[Run],
        name: str,
        timeline: Timeline[Stepper] | None,
        budget: int,
        wake: Callable[[], object],
    ) -> None:
        self.name = name
        self.timeline = timeline
        self.steps = LongSteps(wake)
        self._followed = followed
        self._budget = budget
        self._wake = wake

    @property
    def lags(self) -> bool:
        return self.timeline is not None and self.timeline.run.time != self._followed.run.time

    @property
    def matching(self) -> Stepper | None:
        """The theory, if it is one of the rule and the species that the run has at this step."""
        if self.timeline is None:
            return None
        theory = self.timeline.run
        run = self._followed.run
        if theory.model != run.model or theory.species != run.species:
            return None
        return theory

    def start(self, name: str) -> None:
        """Start a theory from the lattice as it is now. An empty name switches the theory off."""
        run = self._followed.run
        self.name = name
        self.timeline = None
        if name in run.model.meanfield.theories:
            self.timeline = Timeline(from_run(name, run, MIXED_SIDE), self._budget)
            for ramp in run.ramps:
                self.timeline.edit(ramp)
            self.steps = LongSteps(self._wake)

    def edit(self, edit: NewParameters | Ramp) -> None:
        """Give the theory an edit of the run's, or start it afresh if that alters the number of species."""
        if self.timeline is None:
            return
        theory = self.timeline.run
        if isinstance(edit, NewParameters):
            species = theory.model.lattice.species(theory.resolve(edit.changes))
            if len(species) != len(theory.species):
                self.start(self.name)
                return
        self.timeline.edit(edit)

    def _is_lost(self, timeline: Timeline[Stepper], most_steps: int, running: bool) -> bool:
        """Return whether the theory cannot, or should not, be stepped to where the run is."""
        run = self._followed.run
        if timeline.run.model != run.model or run.time < timeline.start:
            return True
        return running and run.time - timeline.end > MOST_LAG + most_steps

    def _edits_after(self, time: int) -> list[tuple[int, NewParameters | Ramp]]:
        """Return the changes of parameters that the run has been through since a step."""
        edits = self._followed.edits
        first = bisect.bisect_right(edits, time, key=itemgetter(0))
        last = bisect.bisect_right(edits, self._followed.run.time, key=itemgetter(0))
        return [(at, edit) for at, edit in edits[first:last] if isinstance(edit, NewParameters | Ramp)]

    def catch_up(self, most_steps: int, running: bool) -> None:
        """Step the theory toward the run, or start it afresh there. One that fails is switched off."""
        timeline = self.timeline
        if timeline is None or self._is_lost(timeline, most_steps, running):
            self.start(self.name)
            return
        # A replay may have taken the run through changes that the theory has not had.
        missed = self._edits_after(timeline.end)
        stop = missed[0][0] if missed else self._followed.run.time
        try:
            self.steps.seek([timeline], stop, most_steps)
            for time, edit in missed:
                if self.timeline is timeline and time == timeline.run.time:
                    self.edit(edit)
        except BlowUp:
            words = _failure_in_words(self.name, timeline.run)
            self.start("")
            raise BlowUp(words) from None
        except Exception:
            self.start("")
            raise
