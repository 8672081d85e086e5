"""A lattice as one field for each species: where it is, or its level."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

from tui_ppca.engine.base import Array
from tui_ppca.models.model import Model
from tui_ppca.models.parameters import Params
from tui_ppca.runs.stepper import Stepper


@dataclass(frozen=True)
class Fields:
    """A lattice's cells, which yield a field for each species."""

    model: Model
    params: Params
    cells: Array
    # The table of each species of animal. Only `of` gives them.
    animals: Mapping[str, Array] = field(default_factory=dict)

    @classmethod
    def of(cls, run: Stepper) -> "Fields":
        """Return a run's fields, which are good only until its next step."""
        arrays = run.engine.arrays
        return cls(run.model, run.params, arrays["cells"], run.model.lattice.animals(arrays))

    @property
    def discrete(self) -> bool:
        return self.model.lattice.counts_cells

    @property
    def wrap(self) -> bool:
        return self.model.lattice.wraps(self.params)

    def __iter__(self) -> Iterator[Array]:
        for species in range(len(self.model.lattice.species(self.params))):
            yield self.model.lattice.field(self.cells, self.params, species)
