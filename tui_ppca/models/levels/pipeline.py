"""The code of one pass over a band of rows. It reads each level once and writes it once.

A value that `AT` looks at must be ready in the rows around. So the formulas are cut into stages, each of
which lags some rows behind the one before. What one stage hands to a later one goes through a ring of a few
rows, which stays in the cache. A band works out again the rows that it needs beyond its ends, so bands share
nothing.
"""

import functools
import itertools
import operator
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from tui_ppca.engine import variates
from tui_ppca.engine.control import repeat, when
from tui_ppca.engine.lanes import Lanes, where
from tui_ppca.engine.memory import entry, field_addresses, load
from tui_ppca.engine.operations import Operation
from tui_ppca.engine.reals import ColumnSpan, CountRow, RealRow, Reals, RealVariable, Words
from tui_ppca.engine.splitmix import GAMMA, mix
from tui_ppca.models.language.compiling import trace
from tui_ppca.models.language.formulas import ACROSS, DOWN, DRAW, TIME, Formula, density_of, parts_of
from tui_ppca.models.levels.definition import LevelDefinition
from tui_ppca.models.levels.passes import SPAN, LatticePass

# A ring's rows have room for so many cells beyond each end.
MARGIN = 8

# What a pass is told. Its planes are [level, row, column], with rows of `stride` cells, in whole vectors.
PASS_FIELDS = [
    # Addresses: of the planes to read and to write, and of the [row, level] totals of what is written.
    *((name, np.int64) for name in ("source", "target", "totals")),
    # Those of the values of the parameters, and of each plane's density.
    *((name, np.int64) for name in ("numbers", "densities")),
    # That of the addresses of the planes that are only read.
    ("read_only", np.int64),
    *((name, np.int64) for name in ("width", "height", "stride", "wraps")),
    ("key", np.uint64),
    ("time", np.float64),
    ("span", np.float64),
]
# A band's report is its first fault, or infinity, and then each of the pass's peaks.
# A fault is FAULTS_PER_CHECK · the check's index + 2 · the cell's index + whether the value is a NaN.
FAULTS_PER_CHECK = 2**32


def _offset(look: Formula) -> tuple[int, int]:
    """Return how far down and right an `AT` looks."""
    return int(look.operands[1].number), int(look.operands[2].number)


class Stages:
    """Says in which stage each part of a pass is worked out, and which parts go through rings."""

    def __init__(self, plan: LatticePass, planes: Sequence[str]) -> None:
        wanted = [*plan.results, *plan.peaks, *(check.formula for check in plan.checks)]
        parts = parts_of(wanted)
        # The parts that are the same in every cell.
        self.uniform: dict[Formula, None] = {}
        depth: dict[Formula, int] = {}
        for part in parts:
            is_look = part.operation == Operation.AT
            depth[part] = max((depth[operand] for operand in part.operands), default=0) + is_look
            is_local = is_look or part.name in (*planes, ACROSS, DOWN, DRAW)
            if not is_local and all(operand in self.uniform for operand in part.operands):
                self.uniform[part] = None
        self.last = max(depth.values(), default=0)
        # Each part is left to the last stage that will do, so that as few as possible have to be kept.
        self.stage_of = dict.fromkeys(parts, self.last)
        for part in reversed(parts):
            latest = self.stage_of[part] - (part.operation == Operation.AT)
            for operand in part.operands:
                self.stage_of[operand] = min(self.stage_of[operand], latest)
        looks = [part for part in parts if part.operation == Operation.AT]
        reaches = [0] * (self.last + 1)
        for look in looks:
            reaches[self.stage_of[look]] = max(reaches[self.stage_of[look]], abs(_offset(look)[0]))
        # By stage: how many rows it is behind the first.
        self.lags = list(itertools.accumulate(reaches))
        # By part that has a ring: its rows, and the columns that are looked at beyond each end.
        self.ring_rows: dict[Formula, int] = defaultdict(int)
        self.margins: dict[Formula, int] = defaultdict(int)
        # By stage: the rows of rings that it reads, each as a part and how far down it is.
        self.reads: dict[int, dict[tuple[Formula, int], None]] = defaultdict(dict)
        for look in looks:
            down, right = _offset(look)
            self._keep(look.operands[0], self.stage_of[look], down)
            self.margins[look.operands[0]] = max(self.margins[look.operands[0]], abs(right))
        uses = [(operand, self.stage_of[part]) for part in parts for operand in part.operands]
        for part, stage in (*uses, *((part, self.last) for part in (*plan.results, *plan.peaks))):
            if part.operation and part not in self.uniform and self.stage_of[part] < stage:
                self._keep(part, stage, 0)

    def _keep(self, part: Formula, stage: int, down: int) -> None:
        """Make a part's ring long enough for a later stage to find it so many rows down from its own."""
        self.reads[stage][part, down] = None
        needed = self.lags[stage] - down - self.lags[self.stage_of[part]] + 1
        self.ring_rows[part] = max(self.ring_rows[part], needed)

    @property
    def halo(self) -> int:
        """The rows beyond each end of a band that it reads."""
        return self.lags[-1]

    @property
    def scratch_rows(self) -> int:
        return sum(self.ring_rows.values())


def _remainder(dividend: Lanes, divisor: Any) -> Lanes:
    """Return the remainder of two scalars, which is not below 0."""
    rest: Lanes = dividend - dividend // divisor * divisor
    return where(rest < 0, rest + divisor, rest)


@dataclass
class _CellVector:
    """Some neighbouring cells of a row in one stage, which supply the compiler with names and looks."""

    span: ColumnSpan
    row: Lanes
    job: dict[str, Lanes]
    uniform: dict[Formula, Reals]
    # By level, map or animal: its row in the planes that are read.
    sources: dict[str, RealRow | CountRow]
    # By part of an earlier stage, and by how far down: its row in its ring.
    kept: dict[tuple[Formula, int], RealRow]

    def __post_init__(self) -> None:
        first, length = self.span.first, self.span.length
        self._known: dict[Formula, Reals] = {}
        self._columns = Reals.counting_from(first, length)
        self.indices = Words.counting_from(self.row * self.job["width"] + first, length)
        # The last vector may reach past the row's end.
        self.exist = self._columns < Reals.from_whole(self.job["width"])

    def value(self, formula: Formula) -> Reals:
        return Reals.of(trace(formula, self._supplied, self._known), self.span.length)

    def _supplied(self, part: Formula) -> Reals | None:
        if part in self.uniform:
            return self.uniform[part]
        if part.name in self.sources:
            return self.sources[part.name][self.span]
        if (part, 0) in self.kept:
            return self.kept[part, 0][self.span]
        if part.operation == Operation.AT:
            down, right = _offset(part)
            return self.kept[part.operands[0], down][self.span + right]
        if part.name == DRAW:
            key = mix(Words.counting_from(self.job["key"], 1) + Words.of(part.number) * GAMMA)
            return variates.uniform(key, self.indices)
        if part.name == ACROSS:
            return (self._columns + 0.5) / Reals.from_whole(self.job["width"])
        if part.name == DOWN:
            return (Reals.from_whole(self.row) + 0.5) / Reals.from_whole(self.job["height"])
        return None


def numbers_and_densities(definition: LevelDefinition, job: Mapping[str, Lanes]) -> dict[str, Reals]:
    """Return each parameter and each plane's density, from a job's addresses `numbers` and `densities`."""
    names_at = {
        "numbers": definition.declared.number_names,
        "densities": list(map(density_of, definition.plane_names)),
    }
    return {
        name: RealRow(job[field])[index]
        for field, names in names_at.items()
        for index, name in enumerate(names)
    }


class BandTracer:
    """Writes the function that makes a pass over the rows from `top` to `bottom`."""

    def __init__(self, plan: LatticePass, stages: Stages, definition: LevelDefinition, vector: int) -> None:
        self._plan = plan
        self._stages = stages
        self._levels = definition.levels
        self._read_only = definition.read_only
        self._definition = definition
        self._vector = vector

    def __call__(self, job: Lanes, top: Lanes, bottom: Lanes, scratch: Lanes, report: Lanes) -> None:
        stages = self._stages
        self._read_job(job)
        self._scratch = scratch
        self._fault = RealVariable(np.inf, self._vector)
        self._peaks = [RealVariable(0, self._vector) for _ in self._plan.peaks]
        self._uniform: dict[Formula, Reals] = {}
        for part in stages.uniform:
            trace(part, lambda part: self._values.get(part.name), self._uniform)
        for leading in repeat(bottom + stages.halo, top - stages.halo):
            for stage, lag in enumerate(stages.lags):
                row = leading - lag
                with when(row >= top - (stages.halo - lag)):
                    self._stage(stage, row)
        RealRow(report)[0] = self._fault.get().reduced(np.minimum)
        for index, peak in enumerate(self._peaks):
            RealRow(report)[1 + index] = peak.get().reduced(np.maximum)

    def _read_job(self, job: Lanes) -> None:
        """Load what the pass is told, and the value of each name that is the same in every cell."""
        places = field_addresses(job, PASS_FIELDS)
        self._job = {name: load(place) for name, place in places.items()}
        self._values = {TIME: RealRow(places["time"])[0], SPAN: RealRow(places["span"])[0]}
        self._values |= numbers_and_densities(self._definition, self._job)

    def _plane_row(self, planes: str, level: int, row: Lanes) -> RealRow:
        return RealRow(self._job[planes]) + (self._job["height"] * level + row) * self._job["stride"]

    def _ring_row(self, part: Formula, row: Lanes) -> RealRow:
        """Return where a part's values for a row are kept. The row may lie beyond the lattice."""
        rings = self._stages.ring_rows
        first = sum(rings[other] for other in itertools.takewhile(lambda other: other is not part, rings))
        place = first + _remainder(row, rings[part])
        return RealRow(self._scratch) + (place * (self._job["stride"] + 2 * MARGIN) + MARGIN)

    def _spans(self) -> Iterator[ColumnSpan]:
        """Loop over a row, a vector at a time."""
        return (ColumnSpan(first, self._vector) for first in repeat(self._job["width"], step=self._vector))

    def _stage(self, stage: int, row: Lanes) -> None:
        """Make one row of a stage, with the margins of its rings. Past a rim that does not wrap, all is 0."""
        stages = self._stages
        width = self._job["width"]
        wraps = self._job["wraps"] != 0
        rings = {
            part: self._ring_row(part, row) for part in stages.ring_rows if stages.stage_of[part] == stage
        }
        lattice_row = _remainder(row, self._job["height"])
        exists = wraps | (lattice_row == row)
        with when(exists):
            self._row(stage, row, lattice_row, rings)
        looked_at = {part: ring for part, ring in rings.items() if part in stages.margins}
        if looked_at:
            with when(~exists):
                for span in self._spans():
                    for ring in looked_at.values():
                        ring[span] = Reals.of(0, self._vector)
        does_wrap = Reals.from_whole(self._job["wraps"]) != 0
        for part, ring in looked_at.items():
            # From the inside out, so that a row may be narrower than its margins.
            for beyond in range(stages.margins[part]):
                ring[width + beyond] = does_wrap.where(ring[beyond], 0)
                ring[-1 - beyond] = does_wrap.where(ring[width - 1 - beyond], 0)

    def _row(self, stage: int, row: Lanes, lattice_row: Lanes, rings: dict[Formula, RealRow]) -> None:
        """Work out a stage's parts along a row of the lattice. The last stage writes the new levels."""
        stages = self._stages
        kept = {(part, down): self._ring_row(part, row + down) for part, down in stages.reads[stage]}
        sources: dict[str, RealRow | CountRow] = {
            name: self._plane_row("source", index, lattice_row) for index, name in enumerate(self._levels)
        }
        for index, name in enumerate(self._read_only):
            kind = CountRow if name in self._definition.animals else RealRow
            sources[name] = kind(entry(self._job["read_only"], index)) + lattice_row * self._job["stride"]
        written = range(len(self._levels) if stage == stages.last else 0)
        targets = [self._plane_row("target", index, lattice_row) for index in written]
        totals = [RealVariable(0, self._vector) for _ in written]
        for span in self._spans():
            cells = _CellVector(span, lattice_row, self._job, self._uniform, sources, kept)
            checked = {
                index: cells.value(check.formula)
                for index, check in enumerate(self._plan.checks)
                if stages.stage_of[check.formula] == stage
            }
            stores = [(ring, cells.value(part)) for part, ring in rings.items()]
            if targets:
                stores += zip(targets, self._results(cells, totals), strict=True)
            for destination, values in stores:
                destination[span] = values
            self._check(checked, cells)
        for index, total in enumerate(totals):
            RealRow(self._job["totals"])[lattice_row * len(totals) + index] = total.get().reduced(
                operator.add
            )

    def _results(self, cells: _CellVector, totals: list[RealVariable]) -> list[Reals]:
        """Return the new levels, and count them in the row's totals and the band's peaks."""
        results = [cells.exist.where(cells.value(part), 0) for part in self._plan.results]
        for total, result in zip(totals, results, strict=True):
            total.set(total.get() + result)
        for peak, part in zip(self._peaks, self._plan.peaks, strict=True):
            size = abs(cells.value(part))
            peak.set((cells.exist & (size > peak.get())).where(size, peak.get()))
        return results

    def _check(self, checked: dict[int, Reals], cells: _CellVector) -> None:
        """Note the first value that is not finite. If there is one, their sum is not finite either."""
        if not checked:
            return
        is_suspect = cells.exist & ~functools.reduce(operator.add, checked.values()).is_finite
        with when(is_suspect.any(), rarely=True):
            for index, values in checked.items():
                fault = (2 * cells.indices + index * FAULTS_PER_CHECK).as_numbers() + (
                    values != values
                ).where(1, 0)
                is_first = cells.exist & ~values.is_finite & (fault < self._fault.get())
                self._fault.set(is_first.where(fault, self._fault.get()))
