"""Changes to a run between two steps, as plain data. Calling one makes it; a timeline replays them."""

import contextlib
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from tui_ppca.errors import InputError
from tui_ppca.models.model import Model
from tui_ppca.models.parameters import Params
from tui_ppca.runs.brush import Stroke
from tui_ppca.runs.masks import MaskPaint
from tui_ppca.runs.ramps import Ramp, value_of
from tui_ppca.runs.run import Run
from tui_ppca.runs.stepper import Stepper


def fewest_changes(model: Model, before: Params, after: Params) -> Params:
    """Return a few values that, when set, turn one set of parameters into exactly another."""
    differing = {key: value for key, value in after.items() if value != before[key]}
    single = [{key: value} for key, value in differing.items()]
    for changes in (*single, differing):
        with contextlib.suppress(InputError):
            if model.parameters.resolve(changes, before) == after:
                return changes
    return dict(after)


@dataclass(frozen=True)
class NewParameters:
    """The values that a user set. Parameters that are tied to them follow, as they do for `sim.set`."""

    changes: Params

    @classmethod
    def of(cls, stepper: Stepper, given: Mapping[str, object]) -> "NewParameters":
        """Return the edit for these values, which may be text. It has no `changes` if it would do nothing."""
        params = stepper.resolve(given)
        keys = [stepper.model.parameters.find(key, params).key for key in given]
        values = {key: value_of(params, key) for key in keys}
        ramped = [key for key in keys if any(ramp.is_ended_by([key]) for ramp in stepper.ramps)]
        needed = {}
        for key, value in values.items():
            name = key.partition(".")[0]
            if key in ramped or params[name] != stepper.params[name]:
                needed[key] = value
        # A value that stays the same still counts if it would otherwise follow the others.
        if needed and needed != values and stepper.resolve(needed) != params:
            return cls(values)
        return cls(needed)

    @classmethod
    def toward(cls, stepper: Stepper, params: Params) -> "NewParameters":
        """Return the edit that gives exactly these parameters, and sets as few as it can."""
        return cls(fewest_changes(stepper.model, stepper.params, params))

    @property
    def label(self) -> str:
        return " ".join(self.changes)

    def __call__(self, stepper: Stepper) -> None:
        stepper.change(self.changes)


@dataclass(frozen=True)
class NewRule:
    """Another model, in which the cells keep their numbers."""

    model: Model
    params: Params
    label = "rule"

    def __call__(self, run: Run) -> None:
        run.switch(self.model, self.params)


@dataclass(frozen=True)
class NewSeed:
    """Other luck from here on, as when a save is opened with a seed of its own."""

    seed: int
    label = "seed"

    def __call__(self, stepper: Stepper) -> None:
        stepper.seed = self.seed


Edit = NewParameters | NewRule | NewSeed | Ramp | Stroke | MaskPaint
# An edit, after the step at which it was made.
TimedEdit = tuple[int, Edit]


def renumbering(run: Run, model: Model) -> dict[int, int] | None:
    """Return the model's number for each of the run's states or levels, or None if its cells do not fit.

    They go by name. One whose name has gone counts as renamed, if a new name stands in its place. A level may
    be dropped, but not a state that has cells.
    """
    if bool(model.plane_names) != bool(run.model.plane_names):
        return None
    old_names = run.model.cell_names
    new_names = model.cell_names
    numbers = {}
    for number, name in enumerate(old_names):
        if name in new_names:
            numbers[number] = new_names.index(name)
        elif number < len(new_names) and new_names[number] not in old_names:
            numbers[number] = number
    if model.plane_names:
        # A level cannot stand for a count of animals, nor the reverse.
        return {
            old: new
            for old, new in numbers.items()
            if (old_names[old] in run.model.lattice.traits) == (new_names[new] in model.lattice.traits)
        }
    background = run.area - run.populations.sum()
    present = np.flatnonzero([background, *run.populations]).tolist()
    if not set(present) <= set(numbers):
        return None
    return numbers
