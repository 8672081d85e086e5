"""The fast path for update attempts that one look-up decides, which are nearly all.

The look-up goes by the cell's case, its partner's state and the top bits of the draw. An attempt that those
bits do not decide, or whose cell is near an edge, is left to the general path, `attempts.attempt`.

Each attempt may depend on the one before, but its random word does not. So random cells are drawn in batches,
in vectors, two batches before they are updated, so that their memory can be prefetched.
"""

from typing import NamedTuple

import numpy as np

from tui_ppca.engine.attempts import LINKS_PER_CASE, AttemptRules, Geometry, mark_intervals
from tui_ppca.engine.base import Array
from tui_ppca.engine.control import early_return, repeat, when
from tui_ppca.engine.draws import words
from tui_ppca.engine.jit import Kernel, inlined
from tui_ppca.engine.lanes import Lanes, Variable, full, maximum, minimum, scalar, where
from tui_ppca.engine.memory import Packed, Setting, entry, load, prefetch, store, unpacked
from tui_ppca.engine.splitmix import GAMMA, LOW_HALF
from tui_ppca.engine.table_layout import NO_PARTNER, TableLayout

UNDECIDED = 0x80
# A pattern is the states of a cell and of its four neighbours, read as digits in this base.
PATTERN_BASE = 8
_MOST_OUTCOMES = 1 << 22

BATCH = 8
DRAWN_AHEAD = 2 * BATCH
# The ring buffer has a slot for each of so many attempts. A slot has a word in each of these rows: the
# address of its cell, or 0 near an edge; that of the cell one batch later; its draw; and its partner's side.
_RING_SLOTS = 4 * BATCH
_ROWS = _CELL, _LATER_CELL, _DRAW, _SIDE = range(0, 8 * _RING_SLOTS * 4, 8 * _RING_SLOTS)
_VON_NEUMANN = [[-1, 0], [0, -1], [0, 1], [1, 0]]


class FastOutcomes(NamedTuple):
    """The change that an attempt makes, by its case, its partner and the top bits of its draw."""

    # [case, partner's state, top bits], flat. The low byte is XORed onto the cell's state and the high byte
    # onto its partner's, unless the change is `UNDECIDED`.
    changes: Array
    # The length of the second axis, which is 1 if no rule has a partner, and the bits in the third.
    partners: int
    bits: int
    # By pattern: where its case begins in `changes`. It is empty where patterns do not apply.
    by_pattern: Array


def _case_by_pattern(layout: TableLayout) -> Array:
    """Return the case of each pattern of a cell and four neighbours."""
    states = len(layout.is_counted)
    cases = layout.first_case[:-1]
    for _ in range(4):
        cases = layout.links[cases]
    by_pattern = np.zeros((PATTERN_BASE,) * 5, np.uint32)
    by_pattern[(slice(states),) * 5] = cases
    return by_pattern.reshape(-1)


def fast_outcomes(layout: TableLayout) -> FastOutcomes:
    """Return empty outcomes for a table of this layout. A large one uses fewer bits of the draw."""
    cases, states = layout.links.shape
    partners = states if (layout.partner != NO_PARTNER).any() else 1
    bits = min(8, max(0, (_MOST_OUTCOMES // (cases * partners)).bit_length() - 1))
    by_pattern = np.zeros(0, np.uint32)
    if layout.neighbours == 4 and states <= PATTERN_BASE and bits == 8 and layout.is_counted.any():
        by_pattern = _case_by_pattern(layout) * np.uint32(partners << bits)
    return FastOutcomes(np.zeros(cases * partners << bits, np.uint16), partners, bits, by_pattern)


@inlined
def _enter_interval(row: Array, interval: Array, shift: int, change: int) -> None:
    """Enter a change for the top bits wholly inside its interval, and `UNDECIDED` for those partly so."""
    if interval[0] >= interval[1]:
        return
    first = max(0, interval[0]) >> shift
    last = min(len(row) - 1, (interval[1] - 1) >> shift)
    for top in range(first, last + 1):
        row[np.uint64(top)] = change
    if interval[0] > first << shift:
        row[first] = UNDECIDED
    if interval[1] < last + 1 << shift:
        row[last] = UNDECIDED


@inlined
def fill_outcomes(rules: AttemptRules, outcomes: FastOutcomes, values: Array, attempt_rate: float) -> None:
    """Mark the rules' intervals for these values, and work out the fast outcomes from them."""
    mark_intervals(rules, values, attempt_rate)
    layout = rules.layout
    outcomes.changes[:] = 0
    # Backwards, so that the first rule wins where rounding lets two intervals touch.
    for rule in range(len(layout.source) - 1, -1, -1):
        state = layout.source[rule]
        change = state ^ layout.target[rule]
        partners = range(outcomes.partners)
        if layout.partner[rule] != NO_PARTNER:
            change |= (layout.partner[rule] ^ layout.partner_target[rule]) << 8
            partners = range(layout.partner[rule], layout.partner[rule] + 1)
        for tally in range(layout.start[rule + 1] - layout.start[rule]):
            for partner in partners:
                start = (layout.first_case[state] + tally) * outcomes.partners + partner << outcomes.bits
                row = outcomes.changes[start : start + (1 << outcomes.bits)]
                _enter_interval(row, rules.intervals[layout.start[rule] + tally], 32 - outcomes.bits, change)


@Kernel
def set_rates(rules: AttemptRules, outcomes: FastOutcomes, values: Array, attempt_rate: float) -> None:
    """Make the rules and the fast outcomes follow a table's values."""
    fill_outcomes(rules, outcomes, values, attempt_rate)


class _Variant(NamedTuple):
    """How an attempt finds its case, and whether it has a partner. Each variant is a loop of its own."""

    case_by: str
    pairs: bool


_VARIANTS = (
    _Variant("pattern", False),
    _Variant("pattern", True),
    _Variant("state", True),
    _Variant("links", False),
    _Variant("links", True),
)


class _FastTable(NamedTuple):
    """What the fast path reads. Most fields are those of `Geometry`, `AttemptRules` or `FastOutcomes`."""

    variant: Setting
    cells: Setting
    ring: Setting
    width: Setting
    # The height, the width and the number of neighbours, each repeated for a whole batch.
    bounds: Setting
    # For each half of a random word: the first value that picks an inner cell, and how many do.
    inner: Setting
    neighbours: Setting
    flat_offsets: Setting
    first_link: Setting
    links: Setting
    counted: Setting
    changes: Setting
    partners: Setting
    bits: Setting
    by_pattern: Setting


def _inner_values(length: int, reach: int) -> tuple[int, int]:
    """Return the first 32-bit value that picks a row or a column away from the edges, and how many do.

    A value u picks ⌊u·length / 2³²⌋. So these run from ⌈2³²·reach / length⌉ up to, but not including,
    ⌈2³²·(length − reach) / length⌉.
    """
    if length <= 2 * reach:
        return 0, 0
    first, end = (-(-(place << 32) // length) for place in (reach, length - reach))
    return first, min(end - first, LOW_HALF)


def pack_fast_table(cells: Array, geometry: Geometry, rules: AttemptRules, outcomes: FastOutcomes) -> Packed:
    """Return the table that `run_fast_attempts` reads, which follows later changes to these arrays."""
    pairs = outcomes.partners > 1
    if len(outcomes.by_pattern) and sorted(geometry.offsets.tolist()) == _VON_NEUMANN:
        variant = _Variant("pattern", pairs)
    elif pairs and not rules.counted:
        variant = _Variant("state", pairs)
    else:
        variant = _Variant("links", pairs)
    inner = [_inner_values(length, geometry.reach) for length in (geometry.width, geometry.height)]
    table = _FastTable(
        variant=_VARIANTS.index(variant),
        cells=cells,
        ring=np.zeros((len(_ROWS), _RING_SLOTS), np.int64),
        width=geometry.width,
        bounds=np.repeat([geometry.height, geometry.width, len(geometry.flat_offsets)], BATCH),
        inner=np.array(inner, np.uint32).T,
        neighbours=len(geometry.flat_offsets),
        flat_offsets=geometry.flat_offsets,
        first_link=rules.first_link,
        links=rules.links,
        counted=rules.counted,
        **outcomes._asdict(),
    )
    return Packed([table])


def _batch_at(table: _FastTable, first: Lanes) -> Lanes:
    """Return the address in the ring buffer of the batch that begins with this attempt."""
    return scalar(table.ring + 8 * (first & _RING_SLOTS - 1))


def _draw_batch(table: _FastTable, bits: Lanes, first: Lanes, pairs: bool) -> None:
    """Store the batch that begins with attempt `first`. This is `attempts.split_word`, in vectors."""
    # Loaded and masked right here, they are known to fit a multiplication of 32 bits.
    height, width, sides = (load(table.bounds + 8 * BATCH * row, 64, BATCH) & LOW_HALF for row in range(3))
    down = (bits >> 32) * height
    across = (bits & LOW_HALF) * width
    cell = (down >> 32) * width + (across >> 32) + table.cells
    first_inner, inner_count = (full(entry(table.inner, row), 64, BATCH).bitcast(32) for row in range(2))
    is_half_near_edge = bits.bitcast(32) - first_inner >= inner_count
    is_inner = where(is_half_near_edge, full(-1, 32, 2 * BATCH), 0).bitcast(64) == 0
    batch = _batch_at(table, first)
    store(batch + _CELL, where(is_inner, cell, 0))
    store(_batch_at(table, first - BATCH) + _LATER_CELL, cell)
    store(batch + _DRAW, down)
    if pairs:
        store(batch + _SIDE, (across & LOW_HALF) * sides)


def _byte(address: Lanes) -> Lanes:
    return scalar(load(address, 8))


def _prefetch_rows(table: _FastTable, variant: _Variant, slot: Lanes) -> None:
    """Prefetch the rows that the attempt one batch later will read."""
    later = load(slot + _LATER_CELL)
    prefetch(later)
    if variant.case_by == "links":
        prefetch(later + entry(table.flat_offsets, 0))
        prefetch(later + entry(table.flat_offsets, table.neighbours - 1))
    else:
        prefetch(later - table.width)
        prefetch(later + table.width)


def _first_outcome(table: _FastTable, variant: _Variant, here: Lanes, state: Lanes) -> Lanes:
    """Return where the outcomes of a cell's case would begin, if they went by 8 bits of the draw."""
    if variant.case_by == "state":
        return scalar(state * (table.partners << 8))
    if variant.case_by == "pattern":
        pattern = state
        for down, right in _VON_NEUMANN:
            pattern = pattern * PATTERN_BASE + _byte(here + (down * table.width + right))
        return entry(table.by_pattern, pattern, 32)
    case = Variable(entry(table.first_link, state, 32))
    for neighbour in repeat(table.counted):
        case.set(entry(table.links, case + _byte(here + entry(table.flat_offsets, neighbour)), 32))
    return scalar(case * (table.partners * (256 // LINKS_PER_CASE)))


def _fast_attempt(
    table: _FastTable, variant: _Variant, slot: Lanes, number: Lanes, stopped_at: Lanes
) -> None:
    """Carry out one attempt. If it needs the general path, store its number and return from the kernel."""

    def stop_if(is_general: Lanes) -> None:
        with when(is_general, rarely=True):
            store(stopped_at, number)
            early_return()

    here = load(slot + _CELL)
    stop_if(here == 0)
    state = _byte(here)
    place = _first_outcome(table, variant, here, state) + _byte(slot + _DRAW + 3)
    if variant.pairs:
        there = here + entry(table.flat_offsets, _byte(slot + _SIDE + 4))
        partner = _byte(there)
        place = place + (partner << 8)
    if variant.case_by == "links":
        place = place >> 8 - table.bits
    change = entry(table.changes, place, 16)
    stop_if(change & UNDECIDED)
    if variant.pairs:
        store(there, (partner ^ change >> 8).narrowed())
    store(here, (state ^ change).narrowed())


def run_fast_attempts(
    packed: Lanes, key: Lanes, first_batch: Lanes, start: Lanes, end: Lanes, stopped_at: Lanes
) -> None:
    """Carry out attempts from `start`. Store the number of the first that needs the general path, or `end`.

    `first_batch` is the first attempt of the batch that `start` is in, if that batch and the next have been
    drawn. Otherwise it is `DRAWN_AHEAD` before that.
    """
    table = unpacked(_FastTable, packed)
    for index, variant in enumerate(_VARIANTS):
        with when(table.variant == index):
            generator = Variable(full(key + GAMMA * (first_batch + DRAWN_AHEAD), 64, BATCH))
            for first in repeat(end, first_batch, BATCH):
                _draw_batch(table, words(generator, range(BATCH)), first + DRAWN_AHEAD, variant.pairs)
                generator += int(GAMMA) * BATCH
                batch = _batch_at(table, first)
                first_slot = batch + 8 * maximum(start - first, 0)
                for slot in repeat(batch + 8 * minimum(end - first, BATCH), first_slot, 8):
                    _prefetch_rows(table, variant, slot)
                    _fast_attempt(table, variant, slot, first + (slot - batch >> 3), stopped_at)
    store(stopped_at, end)
