"""Check the rules in every neighbourhood, with all the values that the maps really hold together."""

import functools
import itertools
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple, NoReturn

import numpy as np

from tui_ppca.engine.base import Array
from tui_ppca.engine.control import early_return, repeat, when
from tui_ppca.engine.ground import MOST_KINDS, VECTOR, Ground
from tui_ppca.engine.lanes import Lanes, minimum, scalar
from tui_ppca.engine.memory import Packed, Setting, entry, store, unpacked
from tui_ppca.engine.native import NativeFunction
from tui_ppca.engine.reals import ColumnSpan, Mask, RealRow, Reals, RealVariable
from tui_ppca.models.language.formulas import partner_of
from tui_ppca.models.parameters import ROUNDING, Params
from tui_ppca.models.reactions.definition import PASSED_BY_ROUNDING, RuleError, rule_error
from tui_ppca.models.reactions.mapped.formulas import formulas_of
from tui_ppca.models.reactions.rulebook import Rulebook
from tui_ppca.models.reactions.table import GroundCell, RuleTable

MOST_SURVEY_OPERATIONS = 10**11
# So many cells go through all the cases while they are in the nearest cache.
_BLOCK = 512
# Where any two cells may be partners, so many stand for ground of many kinds, beside each map's extremes.
_MIXED_CELLS = 120
# So many values, each at its lowest or its highest, make 256 corners.
_MOST_NAMES_AT_CORNERS = 8


class _Scan(NamedTuple):
    """What the compiled check reads."""

    # [local name, sample], in whole vectors.
    samples: Setting
    length: Setting
    # As in `TableLayout`.
    counts: Setting
    is_needed: Setting


def _case_total(rulebook: Rulebook, state: int, case: Lanes, values: list[Reals], scan: _Scan) -> Reals:
    """Return a cell's total, as `Rulebook.totals` defines it, or NaN if a value is below 0."""
    layout = rulebook.layout
    tally = case - int(layout.first_case[state])
    sums: dict[int, Reals] = {}
    for rule, value in enumerate(values, layout.first_rule[state]):
        is_needed = Reals.from_whole(entry(scan.is_needed, tally + int(layout.start[rule]), 8)) != 0
        checked = is_needed.where((value >= -ROUNDING).where(value, np.nan), 0)
        partner = int(layout.partner[rule])
        sums[partner] = sums[partner] + checked if partner in sums else checked
    alone = sums.pop(-1, Reals.of(0))
    total: Reals = alone + functools.reduce(Reals.at_least, sums.values(), Reals.of(0))
    return Reals.of(total, VECTOR)


def _scan(rulebook: Rulebook, packed: Lanes, numbers: Lanes, can_occur: Lanes, report: Lanes) -> None:
    """Report the highest total of any sample in any case, or else the first vector that is out of range."""
    scan = unpacked(_Scan, packed)
    states = rulebook.definition.states
    first_case = rulebook.layout.first_case.tolist()
    highest = RealVariable(0, VECTOR)

    def local(name: str) -> Reals:
        if name in states:
            return Reals.from_whole(entry(scan.counts, case * len(states) + states.index(name)))
        samples: RealRow = RealRow(scan.samples) + scan.length * rulebook.local_names.index(name)
        return samples[ColumnSpan(first, VECTOR)]

    for block in repeat(scan.length, step=_BLOCK):
        for state, own in enumerate(rulebook.rules_by_state):
            end = minimum(block + _BLOCK, scan.length)
            if all(each.formula.names.isdisjoint(rulebook.local_names) for each in own.reactions):
                end = scalar(VECTOR)
            for case in repeat(scalar(first_case[state + 1]), first_case[state]):
                with when(entry(can_occur, case, 8)):
                    for first in repeat(end, block, VECTOR):
                        value_of = formulas_of(rulebook).at_cell(numbers, local)
                        total = _case_total(rulebook, state, case, list(map(value_of, own.reactions)), scan)
                        is_sound: Mask = total <= rulebook.most + ROUNDING
                        with when((~is_sound).any(), rarely=True):
                            store(report + 8, first)
                            early_return()
                        highest.set((total > highest.get()).where(total, highest.get()))
    RealRow(report)[0] = highest.get().reduced(np.maximum)


@functools.lru_cache(16)
def _scanner(rulebook: Rulebook) -> NativeFunction:
    return NativeFunction(functools.partial(_scan, rulebook), 4)


class Recheck(NamedTuple):
    """How compiled code checks rules that vary: it calls `code`, which is `_scan`, on `count` scans."""

    code: Setting
    scans: Setting
    count: Setting
    # So many checks take about as long as the code may run without returning.
    most: Setting


class _SurveyedCells(NamedTuple):
    """Some cells by their flat indices, with the values that the rules read there."""

    cells: Array
    # [local name, cell], padded to whole vectors.
    values: Array
    scan: Packed


class GroundSurvey:
    """The values that a model's rules can meet on one ground. If `well_mixed`, any cell is a partner."""

    def __init__(self, rulebook: Rulebook, ground: Ground, wrap: bool, well_mixed: bool = False) -> None:
        self._rulebook = rulebook
        self._ground = ground
        self._wrap = wrap
        self._well_mixed = well_mixed
        self._kinds = ground.kinds(rulebook.maps)
        self._has_partners = rulebook.local_names != rulebook.maps
        self._corners = self._find_corners()

    @functools.cached_property
    def _code(self) -> NativeFunction:
        return _scanner(self._rulebook)

    def _extremes(self) -> list[int]:
        """Return the cells at which a map is lowest or highest."""
        planes = map(self._ground.__getitem__, self._rulebook.maps)
        return sorted({int(cell) for plane in planes for cell in (plane.argmin(), plane.argmax())})

    def _partners(self, cells: Array) -> Iterator[Array]:
        """Yield each cell's neighbour on one side after another, or itself beyond a closed edge."""
        height, width = self._ground.shape
        for down, right in self._rulebook.definition.offsets:
            rows = np.arange(height)[:, None] + down
            columns = np.arange(width) + right
            partners = (rows % height * width + columns % width).ravel()
            if not self._wrap:
                exists = (rows % height == rows) & (columns % width == columns)
                partners = np.where(exists.ravel(), partners, cells)
            yield partners

    def _pairs(self) -> Iterator[tuple[Array, Array]]:
        """Yield cells with their partners, among which is every combination of values."""
        kinds = self._kinds
        if kinds and not self._has_partners:
            yield kinds.cells, kinds.cells
            return
        cells = np.arange(math.prod(self._ground.shape))
        if not self._has_partners:
            yield cells, cells
        elif self._well_mixed:
            few = kinds.cells if kinds else np.r_[self._extremes(), cells[:: 1 + len(cells) // _MIXED_CELLS]]
            yield np.repeat(few, len(few)), np.tile(few, len(few))
        elif kinds is None:
            yield from ((cells, partners) for partners in self._partners(cells))
        else:
            flat = kinds.plane[:, : self._ground.shape[1]].ravel()
            unseen = len(kinds.cells) ** 2
            is_seen = np.zeros(MOST_KINDS**2, bool)
            for partners in self._partners(cells):
                cell_of_pair = np.full(len(is_seen), -1)
                cell_of_pair[flat * MOST_KINDS + flat[partners]] = cells
                found = cell_of_pair[(cell_of_pair >= 0) & ~is_seen]
                is_seen |= cell_of_pair >= 0
                yield found, partners[found]
                if is_seen.sum() == unseen:
                    return

    def _values_at(self, cells: Array, partners: Array) -> Array:
        """Return the [local name, cell] values for some cells, padded to whole vectors."""
        maps = self._rulebook.maps
        sources = {name: (name, cells) for name in maps} | {
            partner_of(name): (name, partners) for name in maps
        }
        values = np.empty((len(self._rulebook.local_names), len(cells) + -len(cells) % VECTOR))
        for row, local_name in zip(values, self._rulebook.local_names, strict=True):
            name, places = sources[local_name]
            row[: len(cells)] = self._ground[name].ravel()[places]
            row[len(cells) :] = row[0]
        return values

    def _packed(self, values: Array) -> Packed:
        layout = self._rulebook.layout
        return Packed([_Scan(values, values.shape[1], layout.counts, layout.is_needed)])

    def _batches(self) -> Iterator[_SurveyedCells]:
        for cells, partners in self._pairs():
            if len(cells):
                values = self._values_at(cells, partners)
                yield _SurveyedCells(cells, values, self._packed(values))

    @functools.cached_property
    def _kept_batches(self) -> list[_SurveyedCells]:
        return list(self._batches())

    def _find_corners(self) -> Packed | None:
        """Return every combination of the lowest and highest values, if checking those may save much work.

        That is so for linear rules that vary, on ground of many kinds. If they are in range at the corners,
        they are in range in every cell, and no cell has a higher total.
        """
        rulebook = self._rulebook
        if self._kinds or not rulebook.varies or len(rulebook.local_names) > _MOST_NAMES_AT_CORNERS:
            return None
        if not formulas_of(rulebook).are_linear:
            return None
        cells = np.array(self._extremes())
        spans = [(row.min(), row.max()) for row in self._values_at(cells, cells)]
        corners = np.array(list(itertools.product(*spans))).T
        return self._packed(np.tile(corners, max(1, VECTOR // corners.shape[1])).copy())

    def _cell(self, cell: int, values: Array) -> GroundCell:
        named = dict(zip(self._rulebook.local_names, values.tolist(), strict=True))
        return GroundCell(*divmod(int(cell), self._ground.shape[1]), named)

    @functools.cached_property
    def samples(self) -> list[GroundCell]:
        """A few cells that span what the maps hold. Each is its own partner."""
        cells = self._kinds.cells if self._kinds else np.array(self._extremes())
        return list(map(self._cell, cells, self._values_at(cells, cells).T))

    @functools.cached_property
    def _operations(self) -> int:
        """About how many operations a check takes for each cell."""
        rulebook = self._rulebook
        cases = max(len(own.tallies.counts) for own in rulebook.rules_by_state)
        sides = len(rulebook.definition.offsets) if self._has_partners else 1
        return cases * sides * formulas_of(rulebook).cost

    def check_cost(self) -> None:
        """Refuse rules and maps that would take too long to check, before checking any."""
        operations = self._operations * (MOST_KINDS if self._kinds else math.prod(self._ground.shape))
        if operations > MOST_SURVEY_OPERATIONS:
            rules = self._rulebook.reactions
            raise rule_error(
                [each for each in rules if not each.formula.names.isdisjoint(self._rulebook.local_names)],
                f"checking the rules in every cell would take {operations:,} operations, and the limit is "
                f"{MOST_SURVEY_OPERATIONS:,}; count fewer states, or give the maps up to {MOST_KINDS} values",
            )

    def recheck(self, operations: int) -> Recheck:
        """Return the quickest check that covers every cell, for code that may make so many operations."""
        scans = [self._corners] if self._corners else [batch.scan for batch in self._kept_batches]
        cells = MOST_KINDS if self._corners or self._kinds else math.prod(self._ground.shape)
        most = 1 + operations // (1 + cells * self._operations)
        addresses = np.array([scan.address for scan in scans])
        return Recheck(self._code.address, addresses, len(scans), most)

    def can_occur(self, table: RuleTable, densities: Sequence[float] | None) -> Array:
        """Return whether each case can occur, at these densities by state if any are given."""
        rulebook = self._rulebook
        is_present = np.ones(len(rulebook.rules_by_state), bool)
        if densities is not None:
            is_present = (np.asarray(densities) > 0) | ~rulebook.uses_density_of
        return _cases_that_occur(rulebook, is_present.tobytes(), table.fewest_neighbours)

    def highest_total(
        self, table: RuleTable, numbers: Array, densities: Sequence[float] | None = None, time: float = 0
    ) -> float:
        """Return a total of rates or chances that no cell exceeds, or refuse one that is out of range."""
        rulebook = self._rulebook
        can_occur = self.can_occur(table, densities)
        if self._corners:
            highest, suspects = self._scanned(self._corners, numbers, can_occur)
            if not suspects:
                return highest
        highest = 0.0
        # Rules that vary are checked again and again. Otherwise only a few values are worth keeping.
        for batch in self._kept_batches if self._kinds or rulebook.varies else self._batches():
            total, suspects = self._scanned(batch.scan, numbers, can_occur)
            if suspects:
                self._refuse(batch, suspects, table.params, densities, time)
            highest = max(highest, total)
        return highest

    def _scanned(self, scan: Packed, numbers: Array, can_occur: Array) -> tuple[float, slice | None]:
        """Return the highest total, and the samples among which one is out of range, if any is."""
        report = np.array([0, -1])
        self._code(scan.address, numbers.ctypes.data, can_occur.ctypes.data, report.ctypes.data)
        suspects = slice(report[1], report[1] + VECTOR) if report[1] >= 0 else None
        return float(report.view(float)[0]), suspects

    def _refuse(
        self,
        batch: _SurveyedCells,
        suspects: slice,
        params: Params,
        densities: Sequence[float] | None,
        time: float,
    ) -> NoReturn:
        """Raise the complaint of the table of the first cell that is at fault."""
        for cell in map(self._cell, batch.cells[suspects], batch.values.T[suspects]):
            RuleTable(self._rulebook, params, densities, time, cell=cell)
        raise RuleError(PASSED_BY_ROUNDING)


@functools.lru_cache(16)
def _cases_that_occur(rulebook: Rulebook, is_present: bytes, fewest_neighbours: int) -> Array:
    return rulebook.can_occur(np.frombuffer(is_present, bool), fewest_neighbours)
