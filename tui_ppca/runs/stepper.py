"""What a lattice and a theory share: both step, take new parameters, keep a history and can be rewound."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import replace
from time import perf_counter
from typing import Any, Self

import numpy as np

from tui_ppca.engine.base import Array, CellArrays, Engine
from tui_ppca.errors import InputError
from tui_ppca.models.model import Model
from tui_ppca.models.parameters import Params
from tui_ppca.runs import traits
from tui_ppca.runs.history import History, widened
from tui_ppca.runs.ramps import Ramp, ramped_values
from tui_ppca.runs.snapshot import LAST_TIME, ChangeLog, Snapshot, copied

# A chunk of steps is brief, so that signals are heard, and its rows stay small.
_CHUNK_SECONDS = 0.1
MOST_CHUNK_STEPS = 4096


def next_chunk(chunk: int, steps: int, took: float, seconds: float) -> int:
    """Return how many steps fit in `seconds`, given that `steps` of a possible `chunk` just took so long."""
    fitting = int(seconds * steps / max(took, 1e-9))
    return max(1, min(fitting, 4 * chunk, MOST_CHUNK_STEPS))


class BlowUp(InputError):
    """The next step cannot be made, as when levels run away. The run stands at its last sound step."""


class Stepper(ABC):
    """A model under way, as a lattice or as a theory. It takes over the arrays of its snapshot."""

    def __init__(self, snapshot: Snapshot) -> None:
        self.threads = 1
        self._chunk = 1
        self.restore(snapshot)
        self.history = History(snapshot.rows)
        if self.model.lattice.traits:
            self.note_present()

    @abstractmethod
    def make_engine(self, arrays: CellArrays) -> Engine:
        """Return an engine that takes over the arrays."""

    @abstractmethod
    def make_settings(self) -> Any:
        """Return the parameters in the form that the engine takes."""

    @abstractmethod
    def spare_arrays(self) -> CellArrays:
        """Return small arrays on which the kernel can be compiled."""

    @property
    def cells(self) -> Array:
        """A live view of the cells, good until the next step."""
        return self.engine.arrays["cells"]

    @property
    def area(self) -> int:
        return int(self.cells.shape[-1] * self.cells.shape[-2])

    @property
    def nbytes(self) -> int:
        return sum(array.nbytes for array in self.engine.arrays.values())

    @property
    def species(self) -> tuple[str, ...]:
        return self.model.lattice.species(self.params)

    @property
    def densities(self) -> Array:
        return self.populations / self.area

    @property
    def absorbed(self) -> bool:
        """Whether the populations can never change again. A ramp may yet free them."""
        return not self.ramps and self.model.extinction.absorbed(self.params, self.densities)

    def record(self, until: int | None = None) -> Array:
        """Return rows of time and densities, up to now unless a time is given."""
        if until is None:
            until = self.time
        rows = self.history.rows(until, len(self.species))
        rows[:, 1:] /= self.area
        return rows

    def trait_means(self) -> Mapping[traits.Trait, Array]:
        """Return rows of time and mean, up to now, for each number that animals carry."""
        lattice = self.model.lattice
        rows = self.history.rows(self.time, traits.column_count(lattice, len(self.species)))
        return traits.mean_tracks(lattice, rows, self.species)

    def snapshot_with(self, arrays: CellArrays) -> Snapshot:
        """Return the present without its history, given a copy of the arrays."""
        return Snapshot(
            self.model,
            self.params,
            self.seed,
            self.time,
            arrays,
            self.populations,
            self.changes,
            ramps=self.ramps,
        )

    def snapshot(self, with_history: bool = True) -> Snapshot:
        """Return a copy of the present."""
        snapshot = self.snapshot_with(copied(self.engine.arrays))
        if not with_history:
            return snapshot
        return replace(snapshot, history=self.history.rows(self.time, len(self.species)))

    def restore(self, snapshot: Snapshot) -> None:
        """Go to another moment of the same run, taking over the snapshot's arrays."""
        self.model: Model = snapshot.model
        self.params: Params = snapshot.params
        self.seed = snapshot.seed
        self.time = snapshot.time
        self.populations = snapshot.populations
        changes = snapshot.changes
        self.changes = changes if isinstance(changes, ChangeLog) else ChangeLog(changes)
        self.ramps: tuple[Ramp, ...] = snapshot.ramps
        self.engine = self.make_engine(snapshot.arrays)
        self.settings = self.make_settings()
        # Why the ramps cannot give the next step its parameters, if they cannot.
        self.stalled = ""
        if self.ramps:
            self._follow_ramps()

    def copy(self) -> Self:
        """Return a stepper that goes its own way from here."""
        other = copy.copy(self)
        other.restore(self.snapshot(with_history=False))
        other.history = self.history.copy()
        return other

    @property
    def kernel_key(self) -> object:
        """A value that is equal for any two steppers whose steps take the same compiled code.

        The names of the arrays tell a pair theory from a simple one.
        """
        return type(self), self.model, tuple(self.engine.arrays)

    def warm_up(self) -> None:
        """Compile the kernel, if that is still to do, without touching this run."""
        self.make_engine(self.spare_arrays()).advance(self.settings, self.seed, 0, 1, 1)

    def advance(self, steps: int) -> Array:
        """Make one chunk of steps and return each one's populations: too few rows if the run blew up."""
        if self.time + steps > LAST_TIME:
            raise InputError(f"a run can last at most {LAST_TIME:,} steps")
        if not self.ramps:
            return self._advance_steadily(steps)
        end = self.time + steps
        parts = [np.empty((0, len(self.populations)))]
        while self.time < end and not self.stalled:
            stop = min([end, *(ramp.end for ramp in self.ramps)])
            parts.append(self.advance_ramped(stop - self.time))
            if self.time < stop:
                break
        return self._joined(parts)

    def _joined(self, parts: list[Array]) -> Array:
        """Return rows of populations as one array, with a column for each of the present species.

        A ramp that changes the species is refused, but a save of version 0.3 may hold one.
        """
        species = len(self.populations)
        return np.concatenate([widened(part, species)[:, :species] for part in parts])

    def _advance_steadily(self, steps: int) -> Array:
        return self.note_steps(self.engine.advance(self.settings, self.seed, self.time, steps, self.threads))

    def advance_ramped(self, steps: int) -> Array:
        """Make steps within which no ramp ends, with new settings wherever a ramp has a new value."""
        times = np.arange(self.time, self.time + steps)
        is_new = np.zeros(steps - 1, bool)
        for ramp in self.ramps:
            is_new |= np.diff(ramp.values_at(times)) != 0
        parts = []
        for stop in [*times[1:][is_new].tolist(), self.time + steps]:
            parts.append(self._advance_steadily(stop - self.time))
            if self.time < stop or self.stalled:
                break
        return self._joined(parts)

    def note_steps(self, rows: Array) -> Array:
        """Bring the time, the history and the ramps up to the engine, which has just made these steps."""
        species = len(self.populations)
        if not len(rows):
            return rows[:, :species]
        self.history.extend(self.time + 1, traits.history_columns(self.model.lattice, rows, species))
        rows = rows[:, :species]
        self.time += len(rows)
        self.populations = rows[-1].copy()
        self.note_absences(rows)
        if self.ramps:
            self._follow_ramps()
        return rows

    def note_absences(self, rows: Array) -> None:  # noqa: B027
        """Take note of the species that are absent, given rows of populations that end at the present."""

    def _present_row(self) -> Array:
        """Return what the history keeps of the present, without its time."""
        lattice = self.model.lattice
        if not lattice.traits:
            return self.populations
        row = traits.with_present_means(lattice, self.populations, self.engine.arrays)
        return np.asarray(traits.history_columns(lattice, row[None], len(self.populations))[0])

    def note_present(self) -> None:
        """Write the present populations into the history, in place of any that it has for this step."""
        self.history.extend(self.time, self._present_row()[None])

    def forget_future(self) -> None:
        self.history.end_with(self.time, self._present_row())

    def blow_up(self) -> Exception:
        """Return the error that says why the next step was not made: a `BlowUp`, unless it was cancelled."""
        if self.stalled:
            return BlowUp(self.stalled)
        failure = self.engine.failure
        if isinstance(failure, InputError):
            return BlowUp(str(failure), line=failure.line)
        if failure is not None:
            return failure
        return BlowUp(f"the run blew up at step {self.time + 1:,}; lower the cap or the growth factors")

    def chunks(self, steps: int) -> Iterator[Array]:
        """Step on, handing over the populations a chunk at a time."""
        while steps > 0:
            wanted = min(self._chunk, steps)
            began = perf_counter()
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

    def resolve(self, changes: Mapping[str, object]) -> Params:
        """Return the checked parameters that these changes would give."""
        return self.model.parameters.resolve(changes, self.params)

    def change(self, changes: Params) -> None:
        """Set some parameters from the next step on, and end any ramps of theirs."""
        params = self.resolve(changes)
        self.ramps = tuple(ramp for ramp in self.ramps if not ramp.is_ended_by(changes))
        self.adopt(params)
        self._follow_ramps()

    def adopt(self, params: Params) -> None:
        """Take a whole set of checked parameters from the next step on, and note what changed."""
        changed = {key: value for key, value in params.items() if value != self.params[key]}
        if changed:
            self.use_parameters(params)
            self.note_change(changed)

    def use_parameters(self, params: Params) -> None:
        """Make the settings and the arrays suit other parameters."""
        arrays = self.model.lattice.adapt(self.engine.arrays, self.params, params, self.seed, self.time)
        self.params = params
        self.settings = self.make_settings()
        if arrays is not None:
            self.engine = self.make_engine(arrays)
        self.engine.mark_changed()

    def note_change(self, changed: Params) -> None:
        """Add to the list of changes, which has one entry for each step."""
        self.changes = self.changes.with_change(self.time, changed)

    def start_ramp(self, ramp: Ramp) -> None:
        """Let a ramp move its parameter from now on, in place of any other ramp of that parameter."""
        ramps = (*(other for other in self.ramps if other.key != ramp.key), ramp)
        params = self.resolve(ramped_values(ramps, self.time))
        self.ramps = ramps
        self.stalled = ""
        self.adopt(params)
        self._note_ramped(ramp)

    def _note_ramped(self, ramp: Ramp) -> None:
        name = ramp.key.partition(".")[0]
        self.note_change({name: self.params[name]})

    def _follow_ramps(self) -> None:
        """Give the ramped parameters their values for the present step, and drop the ramps that are over."""
        self.stalled = ""
        if not self.ramps:
            return
        try:
            params = self.resolve(ramped_values(self.ramps, self.time))
        except InputError as error:
            self.stalled = f"the ramp cannot go on at step {self.time:,}: {error}"
            return
        if params != self.params:
            self.use_parameters(params)
        for ramp in self.ramps:
            if ramp.end <= self.time:
                self._note_ramped(ramp)
        self.ramps = tuple(ramp for ramp in self.ramps if ramp.end > self.time)
