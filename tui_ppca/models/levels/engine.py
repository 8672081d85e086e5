"""Compile a file's passes, and hold a lattice of levels while they step it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from time import monotonic

import numpy as np

from tui_ppca.engine import bands
from tui_ppca.engine.base import Array, CellArrays, Engine, should_give_up
from tui_ppca.engine.ground import VECTOR, Ground, aligned_zeros
from tui_ppca.engine.native import CompiledLater, NativeFunction
from tui_ppca.engine.splitmix import START_PHASE, stream
from tui_ppca.errors import Cancelled, InputError
from tui_ppca.models.language.document import error_at
from tui_ppca.models.language.formulas import TIME
from tui_ppca.models.levels import stepping
from tui_ppca.models.levels.definition import MOST_LEVELS, MOST_STEP_COST, LevelDefinition
from tui_ppca.models.levels.passes import LatticePass
from tui_ppca.models.levels.pipeline import FAULTS_PER_CHECK, MARGIN, BandTracer, Stages
from tui_ppca.models.levels.stepping import Workspace
from tui_ppca.models.parameters import Params

# A step whose substeps are chosen may pass `MOST_STEP_COST` on a small lattice, up to these in all.
MOST_OPERATIONS = 4e11
MOST_CHOSEN_SUBSTEPS = 2_000_000
# Rules that use time get at least so many, since one long substep could pass over a brief pulse.
_FEWEST_TIMED_SUBSTEPS = 16
# So many operations take some hundredths of a second. No more are made without a look for Ctrl+C.
UNINTERRUPTED_OPERATIONS = 200_000_000
# What beginning a row costs, as a number of cells.
_ROW_OVERHEAD = 32


@dataclass(frozen=True, eq=False)
class LevelSettings:
    """The parameters in the form that the passes read."""

    numbers: Array
    wraps: bool
    tolerance: float = stepping.TOLERANCE
    ground: Ground | None = None

    @classmethod
    def of(cls, definition: LevelDefinition, params: Params, ground: Ground | None) -> "LevelSettings":
        numbers = np.array(list(definition.declared.numbers(params).values()))
        return cls(numbers, params.get("edges", definition.edges) == "wrap", ground=ground)


def not_finite(name: str, where: str, is_nan: bool) -> str:
    """Return the words for what a line has done to a number that is no longer finite."""
    if is_nan:
        return f"gives {name} no value{where} (as 1/0, log(0), sqrt(-1) and an overflow do)"
    return f"makes {name} too large{where} (numbers stop at 1e308)"


class LevelProgram:
    """The passes of a step, which are compiled when they are first needed, for vectors of so many cells."""

    def __init__(
        self, definition: LevelDefinition, passes: Sequence[LatticePass], vector: int = VECTOR
    ) -> None:
        self.definition = definition
        self.passes = passes
        self.vector = vector
        self.stages = [Stages(plan, (*definition.levels, *definition.read_only)) for plan in passes]
        # Called, it gives the code of each pass.
        self.functions = CompiledLater(self._compile)

    def _compile(self) -> list[NativeFunction]:
        pairs = zip(self.passes, self.stages, strict=True)
        tracers = (BandTracer(plan, stages, self.definition, self.vector) for plan, stages in pairs)
        return [NativeFunction(tracer, 5) for tracer in tracers]

    @property
    def copies(self) -> int:
        """How many copies of the levels a step needs."""
        return 2 if len(self.passes) == 1 and self.passes[0].repeats == 1 else 3


class LevelEngine(Engine):
    """Holds the planes of a lattice's levels. Its populations are those of the species."""

    def __init__(self, program: LevelProgram, cells: Array) -> None:
        self._program = program
        self._definition = definition = program.definition
        levels, self._height, self._width = cells.shape
        stride = -(-self._width // program.vector) * program.vector
        self._planes = aligned_zeros(program.copies, levels, self._height, stride)
        self._planes[0, :, :, : self._width] = cells
        # How many numbers a step tells, and those of them that `advance` returns.
        self._columns = len(definition.plane_names)
        self._reported = list(definition.species_planes)
        self._progress = np.zeros(1, stepping.PROGRESS)
        self._job = self._progress[0]
        self._job["width"] = self._width
        self._job["height"] = self._height
        self._job["stride"] = stride
        self._job["uses_density"] = definition.uses_density
        # About how many operations the longest pass takes.
        rows = self._height + max(stages.halo for stages in program.stages)
        self._pass_cost = max(plan.cost for plan in program.passes) * (stride + _ROW_OVERHEAD) * rows
        self._read_only = np.zeros(len(definition.read_only), np.int64)
        self._job["read_only"] = self._read_only.ctypes.data
        self._functions: list[NativeFunction] = []
        self._spaces: dict[int, Workspace] = {}

    @property
    def arrays(self) -> CellArrays:
        return {"cells": self._planes[self._job["origin"], :, :, : self._width]}

    def _most_tries(self, plan: LatticePass) -> int:
        operations = max(MOST_STEP_COST, MOST_OPERATIONS / (self._width * self._height))
        return int(min(operations / plan.cost, MOST_CHOSEN_SUBSTEPS))

    def _band_count(self, threads: int) -> int:
        """Return how many bands share a pass among the threads, and keep each piece of it brief."""
        # A band works out its halo as well.
        most = self._height // max(1, 4 * max(stages.halo for stages in self._program.stages))
        shared = bands.band_count(most, threads, lambda count: self._pass_cost // count)
        brief = -(-self._pass_cost // (UNINTERRUPTED_OPERATIONS * shared)) * shared
        return int(min(brief, self._height))

    def _new_workspace(self, threads: int) -> Workspace:
        program = self._program
        levels, height, stride = self._planes.shape[1:]
        self._functions = program.functions()
        fewest = _FEWEST_TIMED_SUBSTEPS if TIME in self._definition.names else 1
        passes = [
            (function.address, plan.repeats, len(plan.peaks) // 2, fewest, self._most_tries(plan))
            for function, plan in zip(self._functions, program.passes, strict=True)
        ]
        band_count = self._band_count(threads)
        scratch_rows = max(stages.scratch_rows for stages in program.stages)
        return Workspace(
            progress=self._progress,
            passes=np.array(passes, stepping.PASS),
            planes=self._planes,
            totals=np.empty((height, levels)),
            densities=np.zeros(len(self._definition.plane_names)),
            least_sizes=np.empty(levels),
            reports=np.empty((band_count, 1 + 2 * MOST_LEVELS)),
            scratch=aligned_zeros(min(threads, band_count), scratch_rows * (stride + 2 * MARGIN)),
        )

    def _use_settings(self, settings: LevelSettings) -> None:
        self._job["numbers"] = settings.numbers.ctypes.data
        self._job["wraps"] = settings.wraps
        self._job["tolerance"] = settings.tolerance
        if settings.ground:
            self._ground = settings.ground.fitted((self._height, self._width))
            self._read_only[: len(self._ground.names)] = self._ground.addresses(self._ground.names)

    def _begin(self, settings: LevelSettings, threads: int) -> Workspace:
        """Return the workspace for so many threads, ready for a new step under these settings."""
        if threads not in self._spaces:
            self._spaces = {threads: self._new_workspace(threads)}
        space = self._spaces[threads]
        job = self._job
        self._use_settings(settings)
        job["totals"] = space.totals.ctypes.data
        job["densities"] = space.densities.ctypes.data
        job["failure"] = job["steps_made"] = job["pass_index"] = job["tries"] = job["is_set_up"] = 0
        self.failure = None
        return space

    def _make_pass(self, space: Workspace, began: float) -> None:
        """Make the pass that is set up, band by band, unless it is given up."""
        function = self._functions[self._job["pass_index"]]
        band_rows = bands.split(self._height, len(space.reports))
        job = self._progress.ctypes.data
        reports = space.reports.ctypes.data
        free_scratch = [own.ctypes.data for own in space.scratch]

        def make_band(band: int) -> None:
            if self.failure or should_give_up(began):
                self.failure = Cancelled()
                return
            scratch = free_scratch.pop()
            function(job, *band_rows[band], scratch, reports + band * space.reports.strides[0])
            free_scratch.append(scratch)

        bands.run_in_parallel(make_band, len(band_rows), len(space.scratch))

    def _drive(self, space: Workspace, populations: Array, most_passes: int, began: float) -> None:
        """Step on for a brief while. A pass may be left set up."""
        stepping.drive(space, populations, most_passes)

    def advance(self, settings: LevelSettings, seed: int, time: int, steps: int, threads: int) -> Array:
        space = self._begin(settings, threads)
        began = monotonic()
        job = self._job
        job["seed"] = seed
        job["step"] = time
        populations = np.empty((steps, self._columns))
        most_passes = UNINTERRUPTED_OPERATIONS // self._pass_cost if len(space.reports) == 1 else 0
        while not (self.failure or job["failure"]) and job["steps_made"] < steps:
            self._drive(space, populations, most_passes, began)
            if job["is_set_up"]:
                self._make_pass(space, began)
        if job["failure"]:
            self.failure = self._explained(f"; the run stops at step {job['step']:,}")
        return populations[: job["steps_made"], self._reported]

    def step_each(self, settings: LevelSettings, points: Array) -> Array:
        """Return each of [point, level] levels one step on, or NaN. The lattice must be of one cell."""
        results = np.empty(points.shape)
        stepping.step_each(self._begin(settings, 1), np.ascontiguousarray(points, float), results)
        return results

    def run_as_start(self, settings: LevelSettings, seed: int) -> Array:
        """Make the program's one pass with the draws of a start, and return the levels."""
        space = self._begin(settings, 1)
        job = self._job
        with np.errstate(over="ignore", invalid="ignore"):
            space.densities[:] = self.arrays["cells"].mean(axis=(1, 2))
            job["key"] = stream(seed, 0, START_PHASE)
        job["source"] = self._planes[0].ctypes.data
        job["target"] = self._planes[1].ctypes.data
        self._make_pass(space, math.inf)
        job["origin"] = 1
        if (fault := space.reports[:, 0].min()) < math.inf:
            raise self._not_finite(int(fault), "")
        return self.arrays["cells"]

    def _not_finite(self, fault: int, ending: str) -> InputError:
        """Return the error for a fault that a pass has reported."""
        index, place = divmod(fault, FAULTS_PER_CHECK)
        cell, is_nan = divmod(place, 2)
        row, column = divmod(cell, self._width)
        _, line, level = self._program.passes[self._job["pass_index"]].checks[index]
        where = f" in the cell at row {row}, column {column}" if self._program.vector > 1 else ""
        return error_at(line.line, f"{line.cited} {not_finite(level, where, bool(is_nan))}{ending}")

    def _explained(self, stop: str) -> InputError:
        """Return the error for the step that has failed."""
        definition = self._definition
        culprit = int(self._job["culprit"])
        if self._job["failure"] == stepping.TOO_STIFF:
            plan = self._program.passes[self._job["pass_index"]]
            line = plan.checks[culprit].line
            return error_at(
                line.line,
                f"{line.cited} is too stiff, or runs away: one unit of time would take over "
                f"{self._most_tries(plan):,} substeps{stop}. "
                "Make the rates smaller, or set substeps if a rate jumps",
            )
        if definition.substeps and definition.has_rates:
            stop += f". If the system is too stiff for substeps = {definition.substeps}, more may help"
        if self._job["failure"] == stepping.NOT_FINITE:
            return self._not_finite(culprit, stop)
        level = definition.levels[culprit]
        line = [line for line in (*definition.starts, *definition.lines) if level in line.formulas][-1]
        cause = "the step" if definition.animals else line.cited
        return error_at(
            line.line, f"{cause} makes the total of {level} too large (numbers stop at 1e308){stop}"
        )
