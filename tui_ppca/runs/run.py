"""A lattice that steps, takes changes and paint, and notes who has died out."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from tui_ppca.engine.base import Array, CellArrays, Engine
from tui_ppca.models.lattice import Size
from tui_ppca.models.model import Model
from tui_ppca.models.parameters import Params
from tui_ppca.runs.ramps import Schedule, advance_on_schedule, params_at, schedule_of
from tui_ppca.runs.snapshot import Snapshot, check_size, size_of
from tui_ppca.runs.stepper import Stepper


class Run(Stepper):
    """A model under way on a lattice."""

    # For each species that is gone, by index: the step at which it went.
    died_out: dict[int, int]

    def __init__(self, snapshot: Snapshot) -> None:
        super().__init__(snapshot)
        self.note_absences(self.populations[None])

    def make_engine(self, arrays: CellArrays) -> Engine:
        return self.model.engine(arrays)

    def make_settings(self) -> Any:
        return self.model.settings(self.params)

    def spare_arrays(self) -> CellArrays:
        return self.model.lattice.blank(self.params)

    @property
    def size(self) -> Size:
        return size_of(self.cells)

    def note_absences(self, rows: Array) -> None:
        """Bring `died_out` up to date, from rows of populations that end at the present."""
        if not self.died_out and self.populations.all():
            return
        extinction = self.model.extinction
        if extinction.advice is None:
            return
        died_out = {}
        for index in np.flatnonzero(self.populations == 0).tolist():
            if not extinction.can_return(self.params, index):
                steps_gone = len(rows) - len(np.trim_zeros(rows[:, index], "b"))
                died_out[index] = self.died_out.get(index, self.time - steps_gone + 1)
        self.died_out = died_out

    def resolve(self, changes: Mapping[str, object]) -> Params:
        """Return the checked parameters that these changes would give, if the lattice would still fit."""
        params = super().resolve(changes)
        bytes_per_cell = self.model.lattice.bytes_per_cell(params)
        if bytes_per_cell > self.model.lattice.bytes_per_cell(self.params):
            check_size(self.size, bytes_per_cell)
        return params

    def census(self) -> Array:
        return self.model.lattice.census(self.cells, self.params)

    def edited(self) -> None:
        """Count again, after the cells or their meaning changed between steps."""
        self.is_random_start = False
        self.engine.mark_changed()
        counted = self.census()
        # A species added with no members has not died: it was never there.
        self.died_out |= dict.fromkeys(range(len(self.populations), len(counted)), 0)
        # Sums of levels differ in their last bits by the order of adding: keep the recorded ones.
        if len(counted) != len(self.populations) or not np.allclose(counted, self.populations, 1e-12, 0):
            self.populations = counted
        self.note_absences(self.populations[None])
        self.note_present()

    def snapshot_with(self, arrays: CellArrays) -> Snapshot:
        return replace(
            super().snapshot_with(arrays),
            died_out=dict(self.died_out),
            is_random_start=self.is_random_start,
        )

    def restore(self, snapshot: Snapshot) -> None:
        self.died_out = dict(snapshot.died_out)
        self.is_random_start = snapshot.is_random_start
        super().restore(snapshot)

    def _schedule(self, steps: int) -> Schedule | None:
        return schedule_of(self.ramps, self.model, self.params, np.arange(self.time, self.time + steps))

    def advance_ramped(self, steps: int) -> Array:
        schedule = self._schedule(steps)
        if not schedule or steps == 1:
            return super().advance_ramped(steps)
        rows = advance_on_schedule(
            schedule, self.engine, self.model, self.params, self.seed, self.time, self.threads
        )
        if len(rows):
            self.use_parameters(params_at(schedule, self.params, len(rows) - 1))
        return self.note_steps(rows)

    def warm_up(self) -> None:
        """Compile the kernel, and the one that follows ramps if there are any, without touching this run."""
        super().warm_up()
        schedule = self._schedule(1)
        if schedule:
            engine = self.make_engine(self.spare_arrays())
            advance_on_schedule(schedule, engine, self.model, self.params, self.seed, 0, 1)

    def note_steps(self, rows: Array) -> Array:
        rows = super().note_steps(rows)
        if len(rows):
            self.is_random_start = False
        return rows

    def note_change(self, changed: Params) -> None:
        self.is_random_start = False
        super().note_change(changed)

    def use_parameters(self, params: Params) -> None:
        engine = self.engine
        species = self.species
        super().use_parameters(params)
        if self.engine is not engine or self.species != species:
            self.edited()
        else:
            self.note_absences(self.populations[None])

    def switch(self, model: Model, params: Params) -> None:
        """Take another rule from the next step on, and end all ramps. It must have a state for every cell."""
        model.lattice.check_cells(self.cells, params)
        self.note_change({key: value for key, value in params.items() if value != self.params.get(key)})
        self.restore(replace(self.snapshot(with_history=False), model=model, params=params, ramps=()))
        self.edited()
