"""What a tick does, as far as the top bits of its draw settle that. They nearly always do."""

from typing import NamedTuple

import numpy as np

from tui_ppca.engine.base import Array
from tui_ppca.engine.jit import Kernel, inlined
from tui_ppca.engine.table_layout import NO_PARTNER, TableLayout
from tui_ppca.engine.ticks import TickRules, mark_stretches

UNSETTLED = 0x80
# A pattern is the states of a cell and of its four neighbours, read as digits in this base.
PATTERN_BASE = 8
_MOST_OUTCOMES = 1 << 22


class QuickOutcomes(NamedTuple):
    """The change that a tick makes, by its case, its partner and the top bits of its draw."""

    # [case, partner's state, top bits], flat. The low byte is XORed onto the cell's state and the high byte
    # onto its partner's, unless the change is `UNSETTLED`.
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


def quick_outcomes(layout: TableLayout) -> QuickOutcomes:
    """Return room for the outcomes of a table of this layout. A large one uses fewer bits of the draw."""
    cases, states = layout.links.shape
    partners = states if (layout.partner != NO_PARTNER).any() else 1
    bits = min(8, max(0, (_MOST_OUTCOMES // (cases * partners)).bit_length() - 1))
    by_pattern = np.zeros(0, np.uint32)
    if layout.neighbours == 4 and states <= PATTERN_BASE and bits == 8 and layout.is_counted.any():
        by_pattern = _case_by_pattern(layout) * np.uint32(partners << bits)
    return QuickOutcomes(np.zeros(cases * partners << bits, np.uint16), partners, bits, by_pattern)


@inlined
def _settle_stretch(row: Array, stretch: Array, shift: int, change: int) -> None:
    """Enter a change under the top bits that lie wholly in its stretch, and mark those that lie partly."""
    if stretch[0] >= stretch[1]:
        return
    first = max(0, stretch[0]) >> shift
    last = min(len(row) - 1, (stretch[1] - 1) >> shift)
    for top in range(first, last + 1):
        row[np.uint64(top)] = change
    if stretch[0] > first << shift:
        row[first] = UNSETTLED
    if stretch[1] < last + 1 << shift:
        row[last] = UNSETTLED


@inlined
def settle_outcomes(rules: TickRules, outcomes: QuickOutcomes, values: Array, clock: float) -> None:
    """Mark the rules' stretches for these values, and work out the quick outcomes from them."""
    mark_stretches(rules, values, clock)
    layout = rules.layout
    outcomes.changes[:] = 0
    # Backwards, so that the first rule wins where rounding lets two stretches touch.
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
                _settle_stretch(row, rules.stretches[layout.start[rule] + tally], 32 - outcomes.bits, change)


@Kernel
def take_values(rules: TickRules, outcomes: QuickOutcomes, values: Array, clock: float) -> None:
    """Make the rules and the quick outcomes follow a table's values."""
    settle_outcomes(rules, outcomes, values, clock)
