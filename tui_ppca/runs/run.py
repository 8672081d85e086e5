"""A lattice that steps, takes changes and paint, and notes who has died out."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from tui_ppca.engine.base import Array, CellArrays, Engine
from tui_ppca.models.lattice import Size
from tui_ppca.models.model import Model
from tui_ppca.models.parameters import Params
from tui_ppca.runs.ramps import Schedule, advance_on_schedule, extremes_ahead, params_at, schedule_of
from tui_ppca.runs.snapshot import Snapshot, check_size, copied, size_of
from tui_ppca.runs.stepper import Stepper


class Run(Stepper):
    """A model under way on a lattice."""

    # For each species that has no members, by index: the step from which it has had none.
    _absent_since: dict[int, int]

    def __init__(self, snapshot: Snapshot) -> None:
        super().__init__(snapshot)
        # A save of version 0.3 lists only some of the absent species, and its history tells of the rest.
        rows = snapshot.rows
        self._note_absences(rows[:, 0], rows[:, 1:])

    def make_engine(self, arrays: CellArrays) -> Engine:
        return self.model.engine(arrays)

    def make_settings(self) -> Any:
        return self.model.settings(self.params)

    def spare_arrays(self) -> CellArrays:
        return self.model.lattice.blank(self.params)

    @property
    def size(self) -> Size:
        return size_of(self.cells)

    @property
    def died_out(self) -> dict[int, int]:
        """For each species that has died out, by index: the step from which it has been absent.

        It has died out if nothing that is left can ever make it, now or where the ramps are going.
        """
        if not self._absent_since:
            return {}
        lost = set(filter(self._is_nowhere, self._absent_since))
        for params in (self.params, *extremes_ahead(self)):
            lost &= self.model.extinction.lost(params, self.densities)
        return {species: step for species, step in self._absent_since.items() if species in lost}

    @property
    def absorbed(self) -> bool:
        are_zero = np.flatnonzero(self.populations == 0).tolist()
        return super().absorbed and all(map(self._is_nowhere, are_zero))

    def _is_nowhere(self, species: int) -> bool:
        """Return whether a species whose population is 0 is in no cell. Levels may only cancel out."""
        lattice = self.model.lattice
        return lattice.counts_cells or not lattice.field(self.cells, self.params, species).any()

    def note_absences(self, rows: Array) -> None:
        if self._absent_since or not self.populations.all():
            self._note_absences(np.arange(self.time + 1 - len(rows), self.time + 1), rows)

    def _note_absences(self, times: Array, rows: Array) -> None:
        """Bring `_absent_since` up to date, from rows of populations that end at the present."""
        absent_since = {}
        for species in np.flatnonzero(self.populations == 0).tolist():
            first_without = len(np.trim_zeros(rows[:, species], "b"))
            step = int(times[first_without])
            earlier = self._absent_since.get(species, step)
            # An earlier note holds unless the species has been seen since.
            was_seen_since = first_without > 0 and times[first_without - 1] >= earlier
            absent_since[species] = step if was_seen_since else earlier
        self._absent_since = absent_since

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
        """Bring the animals and the counts up to cells that were changed between steps."""
        arrays = self.engine.arrays
        completed = self.model.lattice.completed(arrays, self.params, self.seed, self.time)
        if completed is not arrays:
            self.engine.copy_from(completed)
        self._count_again()

    def _count_again(self) -> None:
        """Take the populations afresh, after the cells or their meaning changed between steps."""
        self.is_random_start = False
        self.engine.mark_changed()
        counted = self.census()
        # A species added with no members has not died: it was never there.
        self._absent_since |= dict.fromkeys(range(len(self.populations), len(counted)), 0)
        # Sums of levels differ in their last bits by the order of adding: keep the recorded ones.
        if len(counted) != len(self.populations) or not np.allclose(counted, self.populations, 1e-12, 0):
            self.populations = counted
        self.note_absences(self.populations[None])
        self.note_present()

    def snapshot_with(self, arrays: CellArrays) -> Snapshot:
        return replace(
            super().snapshot_with(arrays),
            absent_since=dict(self._absent_since),
            is_random_start=self.is_random_start,
        )

    def restore(self, snapshot: Snapshot) -> None:
        self._absent_since = dict(snapshot.absent_since)
        self.is_random_start = snapshot.is_random_start
        model = snapshot.model.sized(snapshot.size)
        super().restore(snapshot if model is snapshot.model else replace(snapshot, model=model))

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

    def placing(self, model: Model) -> Model:
        """Return another model as it would be on this lattice, with the draws of the present maps."""
        return model.placed(self.size, self.seed if self.model.map_seed is None else self.model.map_seed)

    def switch(self, model: Model, params: Params) -> None:
        """Take another rule from the next step on, and end all ramps. It must have a state for every cell."""
        model.lattice.check_cells(self.cells, params)
        model = self.placing(model)
        model.parameters.resolve({}, params)
        arrays = model.lattice.completed(copied(self.engine.arrays), params, self.seed, self.time)
        self.note_change({key: value for key, value in params.items() if value != self.params.get(key)})
        self.restore(replace(self.snapshot_with(arrays), model=model, params=params, ramps=()))
        self._count_again()
