"""Changes to a run's parameters or rule. A timeline replays them."""

from dataclasses import dataclass

import numpy as np

from tui_ppca.models.parameters import Params
from tui_ppca.models.reactions.model import ReactionModel
from tui_ppca.runs.run import Run
from tui_ppca.runs.stepper import Stepper


@dataclass(frozen=True)
class NewParameters:
    params: Params
    changed: tuple[str, ...]

    @classmethod
    def of(cls, run: Run, params: Params) -> "NewParameters":
        return cls(params, tuple(key for key, value in params.items() if value != run.params[key]))

    def __call__(self, stepper: Stepper) -> None:
        stepper.adopt(self.params)


@dataclass(frozen=True)
class NewRule:
    """For a model in which the cells keep their numbers."""

    model: ReactionModel
    params: Params

    def __call__(self, run: Run) -> None:
        run.switch(self.model, self.params)


def renumbering(run: Run, model: ReactionModel) -> dict[int, int] | None:
    """Each of the run's states, as one of the model's; None if a state that has cells is not among them.

    States go by name. One whose name has gone is renamed, if a new name stands in its place.
    """
    old, new = getattr(run.model, "states", ()), model.states
    numbers = {
        number: new.index(name) if name in new else number
        for number, name in enumerate(old)
        if name in new or (number < len(new) and new[number] not in old)
    }
    present = np.flatnonzero([run.area - run.populations.sum(), *run.populations]).tolist()
    return numbers if set(present) <= set(numbers) else None
