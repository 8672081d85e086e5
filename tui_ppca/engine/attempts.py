"""One update attempt of a sequential rule: the cell that it picks, and what its draw does to that cell.

This is uniformisation. Every cell gets attempts at one common `attempt_rate`, which is the highest total rate
of any cell. An attempt carries out a rule with probability rate / attempt_rate: each rule has an interval of
that share of the attempt's 32-bit draw. Rules for one cell take theirs from the bottom, and rules for two
cells from the top.
"""

from typing import Any, NamedTuple

import numpy as np

from tui_ppca.engine.base import Array
from tui_ppca.engine.jit import inlined
from tui_ppca.engine.splitmix import HALF, below, scaled, word
from tui_ppca.engine.table_layout import NO_PARTNER, TableLayout

COUNT_PHASE, PLACE_PHASE, DRAW_PHASE = range(3)
DRAWS = 2**32
# There is room for every state, and for the one beyond a closed edge.
LINKS_PER_CASE = 16


class Geometry(NamedTuple):
    """The lattice's shape, and how to find a cell's neighbours in its flat array.

    One more cell, after the last, stands for all that lies beyond a closed edge.
    """

    height: int
    width: int
    wrap: bool
    # Whether each neighbour is drawn afresh from the whole lattice.
    well_mixed: bool
    # [neighbour, (down, right)]
    offsets: Array
    # A cell that is at least this far from every edge finds its neighbours by adding `flat_offsets`.
    reach: int
    flat_offsets: Array
    # A buffer for the flat indices of one cell's neighbours.
    around: Array


def geometry_of(shape: tuple[int, ...], offsets: Array, wrap: bool, well_mixed: bool) -> Geometry:
    """Return the geometry of a lattice of this shape."""
    height, width = shape
    reach = height if well_mixed else int(np.abs(offsets).max())
    flat_offsets = offsets[:, 0] * width + offsets[:, 1]
    return Geometry(
        height, width, wrap, well_mixed, offsets, reach, flat_offsets, np.empty_like(flat_offsets)
    )


class AttemptRules(NamedTuple):
    """A table in the form that an attempt reads."""

    layout: TableLayout
    # A cell's case starts as `first_link[state]`, and each of `counted` neighbours leads on to
    # `links[case + its state]`. Cases are numbered in steps of `LINKS_PER_CASE` here.
    first_link: Array
    links: Array
    counted: int
    # [entry]: the first draw that the rule takes, and the one after its last.
    intervals: Array


def attempt_rules(layout: TableLayout) -> AttemptRules:
    """Return the rules for a table of this layout, with their intervals yet to be marked."""
    cases, states = layout.links.shape
    links = np.repeat(np.arange(cases, dtype=np.uint32)[:, None], LINKS_PER_CASE, axis=1)
    links[:, :states] = layout.links
    return AttemptRules(
        layout,
        (layout.first_case * LINKS_PER_CASE).astype(np.uint32),
        links.reshape(-1) * np.uint32(LINKS_PER_CASE),
        layout.neighbours if layout.is_counted.any() else 0,
        np.zeros((len(layout.is_needed), 2), np.int64),
    )


@inlined
def split_word(bits: Any, geometry: Geometry) -> tuple[Any, Any, Any, Any]:
    """Return what one random word gives an attempt: row, column, the draw's top byte, and the partner.

    With a and b the word's high and low halves, and n neighbours:

        row     = ⌊a·height / 2³²⌋    top byte = ⌊(a·height mod 2³²) / 2²⁴⌋
        column  = ⌊b·width / 2³²⌋     partner  = ⌊(b·width mod 2³²)·n / 2³²⌋
    """
    row, draw = scaled(bits >> HALF, geometry.height)
    column, rest = scaled(bits, geometry.width)
    side, _ = scaled(rest, len(geometry.flat_offsets))
    return row, column, draw >> np.uint64(24), side


@inlined
def is_inner(row: Any, column: Any, geometry: Geometry) -> Any:
    """Return whether a cell is at least `reach` from every edge. The row and the column are unsigned."""
    reach = np.uint64(geometry.reach)
    inner_rows = np.uint64(max(0, geometry.height - 2 * geometry.reach))
    inner_columns = np.uint64(max(0, geometry.width - 2 * geometry.reach))
    return (row - reach < inner_rows) & (column - reach < inner_columns)


@inlined
def _wrapped(position: int, length: int, wrap: bool) -> int:
    """Return the row or column at a position, or -1 across a closed edge."""
    if 0 <= position < length:
        return position
    return position % length if wrap else -1


@inlined
def _find_neighbours(row: Any, column: Any, draw_bits: Any, geometry: Geometry) -> None:
    """Put the flat indices of a cell's neighbours in `geometry.around`."""
    height = geometry.height
    width = geometry.width
    for neighbour in range(len(geometry.around)):
        if geometry.well_mixed:
            bits = word(draw_bits, neighbour + 1)
            y = below(bits, height)
            x = below(bits << HALF, width)
        else:
            y = _wrapped(row + geometry.offsets[neighbour, 0], height, geometry.wrap)
            x = _wrapped(column + geometry.offsets[neighbour, 1], width, geometry.wrap)
        geometry.around[neighbour] = y * width + x if min(y, x) >= 0 else height * width


@inlined
def mark_intervals(rules: AttemptRules, values: Array, attempt_rate: float) -> None:
    """Give each entry of the table its interval of draws.

    In each case, take the rules that have the same partner's state, or none, with rates r₁, r₂, …, and let

        Lₖ = round(2³²·(r₁ + … + rₖ) / attempt_rate)

    Rule k takes [Lₖ₋₁, Lₖ) if it is for one cell, and [2³² − Lₖ, 2³² − Lₖ₋₁) if it is for two.
    """
    layout = rules.layout
    intervals = rules.intervals
    divisor = attempt_rate if attempt_rate > 0 else 1.0
    for state in range(len(layout.is_counted)):
        for tally in range(layout.first_case[state + 1] - layout.first_case[state]):
            partner = NO_PARTNER
            total = 0.0
            taken = 0
            for rule in range(layout.first_rule[state], layout.first_rule[state + 1]):
                if layout.partner[rule] != partner:
                    partner = layout.partner[rule]
                    total = 0.0
                    taken = 0
                entry = layout.start[rule] + tally
                total += values[entry]
                limit: Any = np.int64(np.rint(total / divisor * DRAWS))
                if partner == NO_PARTNER:
                    intervals[entry, 0] = taken
                    intervals[entry, 1] = limit
                else:
                    intervals[entry, 0] = DRAWS - limit
                    intervals[entry, 1] = DRAWS - taken
                taken = limit


@inlined
def _change(cells: Array, place: Any, state: int, populations: Array) -> None:
    populations[cells[place]] -= 1
    populations[state] += 1
    cells[place] = state


@inlined
def attempt(
    cells: Array, place_bits: Any, draw_bits: Any, geometry: Geometry, rules: AttemptRules, populations: Array
) -> bool:
    """Carry out the attempt that has these two random words, and return whether a rule acted.

    Its changes are added to `populations`, which go by state.
    """
    layout = rules.layout
    row, column, top_byte, side = split_word(place_bits, geometry)
    here = np.int64(row) * geometry.width + np.int64(column)
    around = geometry.around
    if is_inner(row, column, geometry):
        for neighbour in range(len(around)):
            around[neighbour] = here + geometry.flat_offsets[neighbour]
    else:
        _find_neighbours(np.int64(row), np.int64(column), draw_bits, geometry)
    state = np.int64(cells[np.uint64(here)])
    first_case = case = np.uint64(rules.first_link[state])
    for neighbour in range(rules.counted):
        case = np.uint64(rules.links[case + cells[np.uint64(around[neighbour])]])
    tally = np.int64(case - first_case) // LINKS_PER_CASE
    there = around[side]
    draw = np.int64(top_byte) << 24 | np.int64(draw_bits >> np.uint64(40))
    for rule in range(layout.first_rule[state], layout.first_rule[state + 1]):
        entry = np.uint64(layout.start[rule] + tally)
        if not rules.intervals[entry, 0] <= draw < rules.intervals[entry, 1]:
            continue
        if layout.partner[rule] == cells[there]:
            _change(cells, there, layout.partner_target[rule], populations)
        elif layout.partner[rule] != NO_PARTNER:
            continue
        _change(cells, here, layout.target[rule], populations)
        return True
    return False
