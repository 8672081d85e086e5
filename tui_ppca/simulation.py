"""The public Python interface."""

import math
import os
import signal
import warnings
from collections.abc import Callable, Iterable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tui_ppca import values
from tui_ppca.analysis import measures
from tui_ppca.analysis.fate import judge_run
from tui_ppca.analysis.fronts import EdgeWatch, edge_notice
from tui_ppca.engine.bands import check_threads
from tui_ppca.errors import Cancelled, InputError, quoted, unknown, whole
from tui_ppca.files.library import find_target
from tui_ppca.files.records import MOST_RECORD_BYTES
from tui_ppca.files.saves import write_save
from tui_ppca.files.view import View
from tui_ppca.runs.edits import NewParameters
from tui_ppca.runs.masks import MaskPaint
from tui_ppca.runs.run import Run
from tui_ppca.runs.signals import held
from tui_ppca.runs.snapshot import LAST_TIME, check_cells
from tui_ppca.runs.timeline import Timeline
from tui_ppca.theory import check_theory, from_run

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Its table is held whole.
MOST_THEORY_STEPS = 10**7
# A larger lattice shows an even sample of its cells.
_PICTURE_SIDE = 1024
_KEYFRAME_BYTES = 64_000_000


def _as_lists(value: Any) -> Any:
    """Return a parameter's value with lists for its tuples."""
    if isinstance(value, tuple):
        return [_as_lists(item) for item in value]
    return value


class Simulation:
    """One run of one model. The same seed gives the same run, whatever the threads or the chunking of steps.

    `model` is a model, a model file, a preset or a save. `size` is (width, height). `cells` starts
    from an array instead of at random, centred if `size` is larger. `maps` gives arrays or raster files in
    place of maps that the model declares.
    Bad input raises `ValueError` and changes nothing.
    """

    # How a loaded save was shown. Pickles of version 0.3 have none.
    _view: View | None = None

    def __init__(
        self,
        model: str | os.PathLike[str],
        size: tuple[int, int] | None = None,
        seed: int | None = None,
        params: Mapping[str, Any] | None = None,
        threads: int | None = None,
        cells: ArrayLike | None = None,
        maps: Mapping[str, ArrayLike | str | os.PathLike[str]] | None = None,
    ) -> None:
        if not isinstance(params, Mapping | None):
            raise InputError(f"params must map names to values, not be {quoted(params)}")
        threads = check_threads(threads)
        given = None if cells is None else check_cells(cells)
        if not isinstance(model, str | os.PathLike):
            raise InputError(f"model must be a name or a path, not {quoted(model)}")
        _, save = find_target(model, maps)
        self._timeline = save.timeline(0, size, seed, params, given)
        self._run.threads = threads
        self._damage = save.damage
        self._note = save.note
        self._source = save.source
        self._view = save.view if save.snapshot else None
        self._attachments = save.attachments if given is None else ()
        for warning in save.warnings:
            warnings.warn(warning, stacklevel=2)

    @property
    def _run(self) -> Run:
        return self._timeline.run

    def __getstate__(self) -> dict[str, Any]:
        """Return the run as plain data, since an engine holds compiled code and views of its own buffers."""
        return vars(self) | {"_timeline": self._timeline.to_record(), "_threads": self._run.threads}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._timeline = Timeline.from_record(state["_timeline"], 0)
        self._run.threads = vars(self).pop("_threads")

    @classmethod
    def load(cls, path: str | os.PathLike[str], threads: int | None = None) -> "Simulation":
        """Return the run in a save, at the step that was saved. It goes on bit for bit."""
        simulation = cls.__new__(cls)
        # A subclass may take other arguments.
        Simulation.__init__(simulation, values.path(path), threads=threads)
        return simulation

    def save(self, path: str | os.PathLike[str], note: str | None = None) -> None:
        """Write the whole run to one TOML file, atomically. A loaded note is kept unless another is given."""
        note = self._note if note is None else str(note)
        record = self._timeline.to_record()
        write_save(values.path(path), record, note, self._view, self._source, self._attachments)
        masks = [edit for _, edit in record.edits if isinstance(edit, MaskPaint)]
        if sum(len(mask.bits) for mask in masks) > MOST_RECORD_BYTES:
            limit = f"{MOST_RECORD_BYTES // 10**6} MB"
            warnings.warn(
                f"the masks take over {limit}, so this save goes on but cannot be rewound", stacklevel=2
            )

    def step(self, steps: int = 1) -> None:
        """Step on, which in the past starts a branch. An interrupt leaves the run at a whole step."""
        steps = whole("steps", steps, 0, LAST_TIME - self.time)
        if steps:
            self._timeline.branch()
            goal = self.time + steps
            self._work_until(goal, lambda: self._timeline.chunks(goal - self.time))

    def seek(self, time: int) -> None:
        """Go to any step of the run so far, back or forth, replaying its edits on the way."""
        timeline = self._timeline
        try:
            time = whole("the step", time, timeline.start, timeline.end)
        except InputError as error:
            raise InputError("; ".join([str(error), *self._damage])) from None
        if time == self.time:
            return
        # A run that never seeks keeps only its last two keyframes.
        timeline.budget = _KEYFRAME_BYTES
        if self.time == timeline.end:
            timeline.keep()
        self._work_until(time, lambda: timeline.journey(time))

    def _work_until(self, time: int, pieces: Callable[[], Iterable[object]]) -> None:
        """Work through the pieces that lead to a time, and let an interrupt act only between two of them."""
        while self.time != time:
            with held(signal.SIGINT) as heard:
                try:
                    for _ in pieces():
                        if heard:
                            break
                except Cancelled:
                    if not heard:
                        raise
            if heard:
                signal.raise_signal(signal.SIGINT)

    def set(self, /, **params: Any) -> None:
        """Change parameters from the next step on, which in the past starts a branch."""
        edit = NewParameters.of(self._run, params)
        if edit.changes:
            self._timeline.edit(edit)

    def paint(self, mask: ArrayLike, species: str | None) -> None:
        """Put a species in the cells where a [row, column] mask is true, or with None clear them.

        It is an edit in the record, like the brush's, and in the past it starts a branch.
        """
        self._timeline.edit(MaskPaint.of(self._run, mask, species))

    def animals(self, species: str) -> dict[str, NDArray[Any]]:
        """Return the `row`, the `column` and each carried number of a species' animals, as copies."""
        tables = self._run.model.lattice.animals(self._run.engine.arrays)
        if not tables:
            raise InputError(f"{self.model} has no [animals]; read its cells instead")
        if not isinstance(species, str) or species not in tables:
            raise unknown("species of animal", species, tables)
        table = tables[species]
        places = {name: table[name].astype(np.int64) for name in ("row", "column")}
        return places | {name: table[name].copy() for name in self._run.model.lattice.traits[species]}

    def densities(self) -> dict[str, float]:
        """Return each species' share of the cells, its mean level, or its number of animals to a cell."""
        return dict(zip(self._run.species, self._run.densities.tolist(), strict=True))

    def history(self) -> dict[str, NDArray[Any]]:
        """Return time and each species' density, up to now. Of a long run, the older steps are a sample."""
        rows = self._run.record()
        return self._table(rows[:, 0], rows[:, 1:])

    def meanfield(self, steps: int, theory: str | None = None) -> dict[str, NDArray[Any]]:
        """Return what a theory expects from now on, in the form of `history`. This run stays as it is."""
        steps = whole("steps", steps, 0, min(MOST_THEORY_STEPS, LAST_TIME - self.time))
        model = self._run.model
        name = model.meanfield.theories[0] if theory is None else check_theory(model, str(theory))
        run = from_run(name, self._run)
        populations = np.concatenate([run.populations[None], *run.chunks(steps)])
        return self._table(self.time + np.arange(steps + 1), populations / run.area)

    def _table(self, times: NDArray[Any], densities: NDArray[Any]) -> dict[str, NDArray[Any]]:
        columns = np.ascontiguousarray(densities.T)
        return {"time": times.astype(np.int64), **dict(zip(self._run.species, columns, strict=True))}

    def measure(self, *names: str) -> dict[str, float]:
        """Return `moran`, `length`, `patches` or `front` of each species, by default the first three.

        `traits` gives the mean and the standard deviation of what animals carry. What is undefined is NaN.
        """
        model = self._run.model
        chosen = measures.read_measures(names, model) or measures.spatial_measures(model)
        fields = measures.Fields.of(self._run)
        for species in EdgeWatch().look(fields) if "front" in chosen else ():
            warnings.warn(edge_notice(self._run.species[species], self.time, fields.wrap), stacklevel=2)
        columns = measures.columns(chosen, model, self._run.species)
        return dict(zip(columns, measures.take(chosen, fields), strict=True))

    def fate(self) -> dict[str, Any]:
        """Return the `fate` and the `period`, in steps or None, since the parameters last changed.

        The fate is "died out", "dying out", "steady", "changing" or "too early".
        """
        outcome = judge_run(self._run)
        return {"fate": outcome.fate.value, "period": outcome.period}

    def figure(self) -> "Figure":
        """Return a matplotlib figure of the run up to now: its lattice, its curves and its changes."""
        from tui_ppca.exports import figure_of

        return figure_of(self._timeline.to_record())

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
        """A copy of the parameters; change them with `set`."""
        return {key: _as_lists(value) for key, value in self._run.params.items()}

    @property
    def cells(self) -> NDArray[Any]:
        """A copy of the cells: [row, column] states, or [plane, row, column] levels and then counts."""
        return self._run.cells.copy()

    @property
    def maps(self) -> dict[str, NDArray[Any]]:
        """A copy of each of the model's maps, as [row, column] numbers."""
        ground = self._run.model.ground(self._run.params)
        return {name: ground[name].copy() for name in ground.names} if ground else {}

    def __repr__(self) -> str:
        return f"<Simulation {self.model} {self.size[0]}x{self.size[1]} seed {self.seed} time {self.time}>"

    def _repr_png_(self) -> bytes:
        """Return a picture of the lattice, which Jupyter shows."""
        from tui_ppca.drawing.images import png_bytes
        from tui_ppca.drawing.painter import Painter
        from tui_ppca.drawing.themes import choose_theme

        run = self._run
        skip = math.ceil(max(self.size) / _PICTURE_SIDE)
        theme, _ = choose_theme()
        return png_bytes(run.cells[..., ::skip, ::skip], Painter(theme, run.model, run.params))
