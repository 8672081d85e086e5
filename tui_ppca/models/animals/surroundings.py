"""What an animal sees from its cell, for traced code: its neighbours, and the value of a formula there."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from tui_ppca.engine.control import repeat
from tui_ppca.engine.draws import index_below
from tui_ppca.engine.lanes import Lanes, Operand, by_chance, scalar
from tui_ppca.engine.memory import entry, field_addresses
from tui_ppca.engine.operations import Operation
from tui_ppca.engine.reals import CountRow, Mask, RealRow, Reals, RealVariable
from tui_ppca.engine.splitmix import GAMMA, mix
from tui_ppca.models.animals.definition import AnimalDefinition, is_unrolled
from tui_ppca.models.animals.herds import TracedHerd
from tui_ppca.models.language.compiling import trace
from tui_ppca.models.language.formulas import (
    ACROSS,
    AT_OTHER_CELLS,
    DOWN,
    DRAW,
    TIME,
    Formula,
    parts_of,
)
from tui_ppca.models.language.neighbourhoods import FARTHEST
from tui_ppca.models.levels.pipeline import numbers_and_densities

# What the animals' code is told.
TURN_FIELDS = [
    # Addresses: of the planes of levels, of the maps' addresses, and of a `HERD` for each species.
    *((name, np.int64) for name in ("levels", "maps", "herds")),
    # Those of the values of the parameters, and of each plane's density.
    *((name, np.int64) for name in ("numbers", "densities")),
    # Those of what `rim_table` gives for the rows and for the columns.
    *((name, np.int64) for name in ("rows", "columns")),
    # That of how far down and right each neighbour is, followed by 0 and 0.
    ("offsets", np.int64),
    *((name, np.int64) for name in ("width", "height", "stride")),
    ("key", np.uint64),
    ("time", np.float64),
    # A bit for each carried number that is not to be started afresh.
    ("kept_traits", np.int64),
    # What it tells in turn: 1 + the index of a value that was not finite, whether that is NaN, and where.
    *((name, np.int64) for name in ("fault", "fault_is_nan", "fault_row", "fault_column")),
]

_SIDE = 2 * FARTHEST + 1
# A `way` is under this, since a formula looks at most two neighbours far.
WAYS = 4096


def rim_table(side: int, wraps: bool) -> np.ndarray:
    """Return the row or column at each place from `FARTHEST` before the first, or −1 where there is none."""
    places = np.arange(-FARTHEST, side + FARTHEST)
    return places % side if wraps else np.where(places == places % side, places, -1)


@dataclass(frozen=True)
class Place:
    """A cell as an animal sees it. One beyond a closed rim does not exist, and stands for the one before."""

    row: Lanes
    column: Lanes
    # In the mixed theory: the random word from which its neighbours follow.
    key: Lanes
    # None if it is sure to exist.
    exists: Lanes | None = None
    # Tells apart the looks that reach it, so that each has draws of its own. It is 0 for the animal's cell.
    way: Operand = 0


# The random word of a draw, given the draw and the `way` of the place.
Draw = Callable[[Formula, Operand], Lanes]


def _if_it_exists(place: Place, value: Reals) -> Reals:
    """Return a value, or 0 beyond a closed rim."""
    return value if place.exists is None else Mask.from_scalar(place.exists).where(value, 0)


class Surroundings:
    """The lattice around the animals. With `is_mixed`, any cell at all may be a neighbour."""

    def __init__(self, definition: AnimalDefinition, job: Lanes, is_mixed: bool) -> None:
        self._levels = levels = definition.levels
        self._is_mixed = is_mixed
        places = field_addresses(job, TURN_FIELDS)
        self.job = {name: entry(place, 0) for name, place in places.items() if "fault" not in name}
        self.may_be_closed = not is_mixed and (levels.edges == "closed" or "edges" in levels.declared.keys)
        plane = self.job["height"] * self.job["stride"]
        self.level_planes = {
            name: RealRow(self.job["levels"]) + plane * index for index, name in enumerate(levels.levels)
        }
        self._planes: dict[str, RealRow | CountRow] = dict(self.level_planes)
        for index, name in enumerate(levels.declared.maps):
            self._planes[name] = RealRow(entry(self.job["maps"], index))
        self._even_names = {TIME: RealRow(places["time"])[0]} | numbers_and_densities(levels, self.job)
        self._even_parts: dict[Formula, Reals] = {}

    def add_herds(self, herds: Mapping[str, TracedHerd]) -> None:
        """Let formulas read the counts of the animals."""
        self._planes |= {name: CountRow(herd.counts) for name, herd in herds.items()}

    def prepare(self, formulas: Sequence[Formula]) -> None:
        """Work out, before a loop over animals, the parts of its formulas that are the same for them all."""
        for part in parts_of(formulas):
            is_local = part.operation in AT_OTHER_CELLS or (part.name and part.name not in self._even_names)
            if not is_local and all(operand in self._even_parts for operand in part.operands):
                trace(part, lambda part: self._even_names.get(part.name), self._even_parts)

    def cell(self, place: Place) -> Lanes:
        """Return a cell's index in the planes."""
        index: Lanes = place.row * self.job["stride"] + place.column
        return index

    def addresses(self, names: Collection[str], cell: Lanes) -> list[Lanes]:
        """Return where a cell's values lie, of those of some names that have a plane."""
        return [(plane + cell).address for name, plane in self._planes.items() if name in names]

    def offset(self, index: Operand) -> tuple[Operand, Operand]:
        """Return how far down and right a neighbour is. The index after the last is the cell itself."""
        if isinstance(index, int):
            return self._levels.offsets[index]
        return entry(self.job["offsets"], 2 * index), entry(self.job["offsets"], 2 * index + 1)

    def neighbour(self, place: Place, down: Operand, right: Operand) -> Place:
        """Return the cell so far down and right of another."""
        step = (down + FARTHEST) * _SIDE + right + FARTHEST + 1
        way = place.way * (_SIDE * _SIDE + 1) + step
        if self._is_mixed:
            key = mix(place.key + scalar(step) * GAMMA)
            stays = (scalar(down) | right) == 0
            row = by_chance(stays, place.row, index_below(key, self.job["height"]))
            column = by_chance(stays, place.column, index_below(key << 32, self.job["width"]))
            return Place(row, column, by_chance(stays, place.key, key), way=way)
        row = entry(self.job["rows"], place.row + (down + FARTHEST))
        column = entry(self.job["columns"], place.column + (right + FARTHEST))
        if not self.may_be_closed:
            return Place(row, column, place.key, way=way)
        exists = (row | column) >= 0
        return Place(
            by_chance(exists, row, place.row), by_chance(exists, column, place.column), place.key, exists, way
        )

    def neighbours(self, place: Place, formulas: Sequence[Formula]) -> Iterator[tuple[Operand, Place]]:
        """Loop over a cell's neighbours, each with its index, in order to work these formulas out there."""
        count = len(self._levels.offsets)
        for index in range(count) if is_unrolled(formulas, count) else repeat(scalar(count)):
            yield index, self.neighbour(place, *self.offset(index))

    def value(self, formula: Formula, place: Place, own: Mapping[str, Reals], draw: Draw) -> Reals:
        """Return a formula's value at a cell, for an animal that carries these numbers."""

        def supplied(part: Formula) -> Reals | None:
            if part in self._even_parts:
                return self._even_parts[part]
            if part.name in own:
                return own[part.name]
            if part.name in self._planes:
                return self._planes[part.name][self.cell(place)]
            if part.name == DRAW:
                return Reals.from_whole(draw(part, place.way) >> 11) * 2.0**-53
            if part.name == ACROSS:
                return (Reals.from_whole(place.column) + 0.5) / Reals.from_whole(self.job["width"])
            if part.name == DOWN:
                return (Reals.from_whole(place.row) + 0.5) / Reals.from_whole(self.job["height"])
            if part.operation in AT_OTHER_CELLS:
                return self._look(part, place, lambda there: self.value(part.operands[0], there, own, draw))
            return None

        return trace(formula, supplied, {})

    def _look(self, look: Formula, place: Place, value_at: Callable[[Place], Reals]) -> Reals:
        """Return a `sum`, `mean`, `laplace` or `at`. Neighbours that do not exist are left out."""
        if look.operation == Operation.AT:
            there = self.neighbour(place, *(int(each.number) for each in look.operands[1:]))
            return value_at(there)
        total = RealVariable(0)
        count = RealVariable(0 if self.may_be_closed else len(self._levels.offsets))
        for _, there in self.neighbours(place, look.operands[:1]):
            total.set(total.get() + _if_it_exists(there, value_at(there)))
            if self.may_be_closed:
                count.set(count.get() + _if_it_exists(there, Reals.of(1)))
        if look.operation == Operation.SUM:
            return total.get()
        if look.operation == Operation.LAPLACE:
            return total.get() - count.get() * value_at(place)
        mean = total.get() / count.get()
        return (count.get() > 0).where(mean, value_at(place)) if self.may_be_closed else mean
