"""What a lattice and a theory share: both step, take new parameters, keep a record and can be rewound."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import replace
from time import perf_counter
from typing import Any, Self

import numpy as np

from tui_ppca.engine.base import Array, Engine, Layers
from tui_ppca.errors import InputError
from tui_ppca.models.model import Model
from tui_ppca.models.parameters import Params
from tui_ppca.runs.history import History
from tui_ppca.runs.snapshot import LAST_TIME, Snapshot, copied

# A chunk of steps is brief, so that signals are heard, and its rows stay small.
_CHUNK_SECONDS = 0.1
MOST_CHUNK_STEPS = 4096


def next_chunk(chunk: int, steps: int, took: float, seconds: float) -> int:
    """How many steps fit in `seconds`, given that `steps` of a possible `chunk` just took so long."""
    return max(1, min(int(seconds * steps / max(took, 1e-9)), 4 * chunk, MOST_CHUNK_STEPS))


class BlowUp(InputError):
    """The levels ran away. The run stands at its last sound step."""


class Stepper(ABC):
    def __init__(self, snapshot: Snapshot) -> None:
        """Takes over the snapshot's layers."""
        self.seed, self.threads = snapshot.seed, 1
        self._chunk = 1
        self.restore(snapshot)
        first_row = np.array([[snapshot.time, *snapshot.populations]])
        self.history = History(first_row if snapshot.history is None else snapshot.history)

    @abstractmethod
    def make_engine(self, layers: Layers) -> Engine:
        """Take over the layers."""

    @abstractmethod
    def make_settings(self) -> Any:
        """The parameters in the form that the engine takes."""

    @abstractmethod
    def spare_layers(self) -> Layers:
        """Small ones to compile on."""

    @property
    def cells(self) -> Array:
        """A live view, good until the next step."""
        return self.engine.layers["cells"]

    @property
    def area(self) -> int:
        return int(self.cells.shape[-1] * self.cells.shape[-2])

    @property
    def nbytes(self) -> int:
        return sum(layer.nbytes for layer in self.engine.layers.values())

    @property
    def species(self) -> tuple[str, ...]:
        return self.model.lattice.species(self.params)

    @property
    def densities(self) -> Array:
        return self.populations / self.area

    @property
    def absorbed(self) -> bool:
        return self.model.extinction.absorbed(self.params, self.densities)

    def record(self, until: int | None = None) -> Array:
        """Rows of time and densities, up to now unless a time is given."""
        rows = self.history.rows(self.time if until is None else until, len(self.species))
        rows[:, 1:] /= self.area
        return rows

    def snapshot_with(self, layers: Layers) -> Snapshot:
        """The present without its history, given a copy of the layers."""
        return Snapshot(self.model, self.params, self.seed, self.time, layers, self.populations)

    def snapshot(self, with_history: bool = True) -> Snapshot:
        history = self.history.rows(self.time, len(self.species)) if with_history else None
        return replace(self.snapshot_with(copied(self.engine.layers)), history=history)

    def restore(self, snapshot: Snapshot) -> None:
        """Go to another moment of the same run. Takes over the snapshot's layers."""
        self.model: Model = snapshot.model
        self.params: Params = snapshot.params
        self.time, self.populations = snapshot.time, snapshot.populations
        self.engine = self.make_engine(snapshot.layers)
        self.settings = self.make_settings()

    def copy(self) -> Self:
        twin = copy.copy(self)
        twin.restore(self.snapshot(with_history=False))
        twin.history = self.history.copy()
        return twin

    def warm_up(self) -> None:
        """Compile the kernel, if that is still to do, without touching this run."""
        self.make_engine(self.spare_layers()).advance(self.settings, self.seed, 0, 1, 1)

    def advance(self, steps: int) -> Array:
        """One chunk of steps. Returns each step's populations: too few rows if the run blew up."""
        if self.time + steps > LAST_TIME:
            raise InputError(f"a run can last at most {LAST_TIME:,} steps")
        return self.note_steps(self.engine.advance(self.settings, self.seed, self.time, steps, self.threads))

    def note_steps(self, rows: Array) -> Array:
        """Bring the time and the record up to the engine, which has made the steps with these populations."""
        rows = rows[:, : len(self.populations)]
        if len(rows):
            self.history.extend(self.time + 1, rows)
            self.time += len(rows)
            self.populations = rows[-1].copy()
        return rows

    def blow_up(self) -> BlowUp:
        return BlowUp(f"the run blew up at step {self.time + 1:,}; lower the cap or the growth factors")

    def chunks(self, steps: int) -> Iterator[Array]:
        """Step on, handing over the populations a chunk at a time."""
        while steps > 0:
            wanted, began = min(self._chunk, steps), perf_counter()
            rows = self.advance(wanted)
            self._chunk = next_chunk(self._chunk, wanted, perf_counter() - began, _CHUNK_SECONDS)
            steps -= wanted
            yield rows
            if len(rows) < wanted:
                raise self.blow_up()

    def step(self, steps: int) -> None:
        for _ in self.chunks(steps):
            pass

    def series(self, steps: int) -> Array:
        """Step on, and return the densities of every step."""
        return np.asarray(np.concatenate([*self.chunks(steps)]) / self.area)

    def adopt(self, params: Params) -> None:
        """Take checked parameters, from the next step on."""
        before = self.params
        layers = self.model.lattice.adapt(self.engine.layers, before, params, self.seed, self.time)
        self.params = params
        self.settings = self.make_settings()
        if layers is not None:
            self.engine = self.make_engine(layers)
        self.engine.touch()

    def forget_future(self) -> None:
        self.history.end_with(self.time, self.populations)
