"""A run, with a theory and a probe kept in step with it."""

from collections.abc import Mapping
from dataclasses import dataclass
from operator import methodcaller

from tui_ppca.engine.world import Array
from tui_ppca.lab.probe import Probe
from tui_ppca.runs.run import Run
from tui_ppca.runs.stepper import BlowUp, Stepper
from tui_ppca.runs.timeline import Edit, Timeline
from tui_ppca.theory import from_run

# A larger shuffled lattice would say the same, and slow the real one.
MIXED_SIDE = 256
THEORY_SHARE = 1 / 8


@dataclass(frozen=True)
class Label:
    """Where a run came from."""

    name: str = ""
    note: str = ""
    source: str = ""
    # A user's cells, to restart from.
    cells: Array | None = None


class Experiment:
    def __init__(self, run: Run, label: Label, budget: int) -> None:
        self.run, self.label, self._budget = run, label, budget
        self.timeline = Timeline(run, int(budget * (1 - THEORY_SHARE)))
        self.theory_name = ""
        self.theory: Timeline[Stepper] | None = None
        self.probe: Probe | None = None

    def follow(self, theory_name: str) -> None:
        """Start a theory from the lattice as it is now, or with no name have none."""
        self.theory_name, self.theory = theory_name, None
        if theory_name:
            self.theory = Timeline(
                from_run(theory_name, self.run, MIXED_SIDE), int(self._budget * THEORY_SHARE)
            )

    def branch(self) -> None:
        if self.timeline.end > self.run.time:
            self.timeline.branch()
            if self.theory:
                self.theory.branch()
            if self.probe:
                self.probe.forget_future(self.run)

    def edit(self, edit: Edit) -> None:
        self.branch()
        self.timeline.edit(edit)
        if self.probe:
            self.probe.forget_future(self.run)

    def change(self, changes: Mapping[str, object]) -> None:
        params, species = self.run.resolve(changes), self.run.species
        if params == self.run.params:
            return
        self.edit(methodcaller("adopt", params))
        if self.theory and len(species) == len(self.run.species) and self.theory.run.time == self.run.time:
            self.theory.edit(methodcaller("adopt", params))
        else:
            self.follow(self.theory_name)

    def retract(self) -> bool:
        retracted = self.timeline.retract()
        if self.theory and self.theory.run.params != self.run.params:
            self.follow(self.theory_name)
        return retracted

    def seek(self, time: int, most_steps: int) -> bool:
        """Work toward a time, along the record or past its end, and say whether everything has arrived."""
        try:
            if self.probe and self.run.time < time and self.probe.history.end <= self.run.time:
                for _ in range(min(most_steps, time - self.run.time)):
                    self.timeline.seek(self.run.time + 1, 1)
                    self.probe.sample(self.run)
            else:
                self.timeline.seek(time, most_steps)
        except BlowUp:
            self._catch_up(most_steps)
            raise
        return self.run.time >= time and self._catch_up(most_steps)

    def _catch_up(self, most_steps: int) -> bool:
        theory, run = self.theory, self.run
        if theory is None:
            return True
        if run.time >= theory.start and not (run.changes and run.changes[-1].time > theory.end):
            try:
                return theory.seek(run.time, most_steps)
            except BlowUp:
                self.follow("")
                raise BlowUp("the theory blew up, so it was switched off") from None
        # It was not there when the run passed this way.
        self.follow(self.theory_name)
        return True
