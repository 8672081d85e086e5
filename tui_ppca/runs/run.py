"""A lattice that steps, takes changes and paint, and notes who has died out."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from tui_ppca.engine.base import Array, Engine, Layers
from tui_ppca.models.lattice import Size
from tui_ppca.models.model import Model
from tui_ppca.models.parameters import Params
from tui_ppca.runs.snapshot import Change, Snapshot, check_size, size_of
from tui_ppca.runs.stepper import Stepper


class Run(Stepper):
    changes: tuple[Change, ...]
    died_out: dict[int, int]

    def __init__(self, snapshot: Snapshot) -> None:
        super().__init__(snapshot)
        self._note_deaths(self.populations[None])

    def make_engine(self, layers: Layers) -> Engine:
        return self.model.engine(layers)

    def make_settings(self) -> Any:
        return self.model.settings(self.params)

    def spare_layers(self) -> Layers:
        return self.model.lattice.blank(self.params)

    @property
    def size(self) -> Size:
        return size_of(self.cells)

    def _note_deaths(self, rows: Array) -> None:
        """`rows` end at the present time."""
        if not self.died_out and self.populations.all():
            return
        extinction = self.model.extinction
        absent = np.flatnonzero(self.populations == 0).tolist() if extinction.advice else []
        gone = [index for index in absent if not extinction.can_return(self.params, index)]
        self.died_out = {
            index: self.died_out.get(index, self.time - int(np.count_nonzero(rows[:, index] == 0)) + 1)
            for index in gone
        }

    def resolve(self, changes: Mapping[str, object]) -> Params:
        """The parameters after these changes, checked."""
        params = self.model.parameters.resolve(changes, self.params)
        check_size(self.size, self.model.lattice.bytes_per_cell(params))
        return params

    def census(self) -> Array:
        return self.model.lattice.census(self.cells, self.params)

    def edited(self) -> None:
        """Count again, after the cells or their meaning changed between steps."""
        self.engine.touch()
        counted = self.census()
        # A species added with no members has not died: it was never there.
        self.died_out |= dict.fromkeys(range(len(self.populations), len(counted)), 0)
        # Sums of levels differ in their last bits by the order of adding: keep the recorded ones.
        if len(counted) != len(self.populations) or not np.allclose(counted, self.populations, 1e-12, 0):
            self.populations = counted
        self._note_deaths(self.populations[None])
        if self.history.end <= self.time:
            self.forget_future()

    def snapshot_with(self, layers: Layers) -> Snapshot:
        return replace(super().snapshot_with(layers), changes=self.changes, died_out=dict(self.died_out))

    def restore(self, snapshot: Snapshot) -> None:
        super().restore(snapshot)
        self.changes, self.died_out = snapshot.changes, dict(snapshot.died_out)

    def note_steps(self, rows: Array) -> Array:
        if len(rows := super().note_steps(rows)):
            self._note_deaths(rows)
        return rows

    def _note_change(self, changed: Params) -> None:
        if self.changes and self.changes[-1].time == self.time:
            changed, self.changes = {**self.changes[-1].params, **changed}, self.changes[:-1]
        self.changes = (*self.changes, Change(self.time, changed))

    def adopt(self, params: Params) -> None:
        changed = {key: value for key, value in params.items() if value != self.params[key]}
        if not changed:
            return
        engine, species = self.engine, self.species
        super().adopt(params)
        self._note_change(changed)
        if self.engine is not engine or self.species != species:
            self.edited()
        else:
            self._note_deaths(self.populations[None])

    def switch(self, model: Model, params: Params) -> None:
        """Take another rule, from the next step on. It must have a state for every cell."""
        self._note_change({key: value for key, value in params.items() if value != self.params.get(key)})
        self.restore(replace(self.snapshot(with_history=False), model=model, params=params))
        self.edited()
