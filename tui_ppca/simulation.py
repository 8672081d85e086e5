"""The public Python interface."""

import os
import signal
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from numpy.typing import ArrayLike, NDArray

from tui_ppca.engine.bands import check_threads
from tui_ppca.errors import InputError, quoted, whole
from tui_ppca.files.saves import Save, read_save, write_save
from tui_ppca.models import find_model
from tui_ppca.runs.signals import held
from tui_ppca.runs.state import LAST_TIME, check_cells


def _as_lists(value: Any) -> Any:
    return [_as_lists(item) for item in value] if isinstance(value, tuple) else value


class Simulation:
    """One run of one model. The same seed gives the same run, whatever the threads or the chunking of steps.

    `model` is a model, a model file, a preset or a save. `size` is (width, height). `cells` starts from an array instead of at random, centred if `size` is larger.
    Bad input raises `ValueError` and changes nothing.
    """

    def __init__(
        self,
        model: str | os.PathLike[str],
        size: tuple[int, int] | None = None,
        seed: int | None = None,
        params: Mapping[str, Any] | None = None,
        threads: int | None = None,
        cells: ArrayLike | None = None,
    ) -> None:
        if not isinstance(params, Mapping | None):
            raise InputError(f"params must map names to values, not be {quoted(params)}")
        threads = check_threads(threads)
        given = None if cells is None else check_cells(cells)
        self._run = Save.of_model(find_model(model)).open(size, seed, params or {}, given)
        self._run.threads = threads
        self._note = ""

    @classmethod
    def load(cls, path: str | os.PathLike[str], threads: int | None = None) -> "Simulation":
        """Go on from a save, bit for bit."""
        simulation, threads, save = cls.__new__(cls), check_threads(threads), read_save(Path(path))
        simulation._run, simulation._note = save.open(), save.note
        simulation._run.threads = threads
        return simulation

    def save(self, path: str | os.PathLike[str], note: str | None = None) -> None:
        """Write the whole run to one TOML file, atomically. A loaded note is kept unless another is given."""
        write_save(Path(path), self._run.snapshot(), self._note if note is None else str(note))

    def step(self, steps: int = 1) -> None:
        """Step on. An interrupt leaves the run whole, at the step it had reached."""
        steps = whole("steps", steps, 0, LAST_TIME - self.time)
        while steps:
            began = self.time
            with held(signal.SIGINT) as heard:
                for _ in self._run.chunks(steps):
                    if heard:
                        break
            steps -= self.time - began
            if heard:
                signal.raise_signal(signal.SIGINT)

    def set(self, /, **params: Any) -> None:
        """Change parameters, from the next step on."""
        self._run.adopt(self._run.resolve(params))

    def densities(self) -> dict[str, float]:
        """Each species' share of the cells, or its mean level."""
        return dict(zip(self._run.species, self._run.densities.tolist(), strict=True))

    @property
    def model(self) -> str:
        return self._run.model.name

    @property
    def size(self) -> tuple[int, int]:
        return self._run.size

    @property
    def seed(self) -> int:
        return self._run.seed

    @property
    def time(self) -> int:
        return self._run.time

    @property
    def params(self) -> dict[str, Any]:
        """A copy; change them with `set`."""
        return {key: _as_lists(value) for key, value in self._run.params.items()}

    @property
    def cells(self) -> NDArray[Any]:
        """A copy: [row, column] states, or [species, row, column] levels."""
        return self._run.cells.copy()

    def __repr__(self) -> str:
        return f"<Simulation {self.model} {self.size[0]}x{self.size[1]} seed {self.seed} time {self.time}>"
