"""What an attempt does on ground of few kinds, as far as the top byte of its draw decides that.

While such a lattice steps, a cell's byte holds its state plus 2^`KIND_SHIFT` times its kind of ground.
"""

import itertools
import math
from typing import NamedTuple

import numpy as np

from tui_ppca.engine.fast_attempts import UNDECIDED
from tui_ppca.engine.ground import GroundKinds
from tui_ppca.engine.memory import Setting
from tui_ppca.engine.table_layout import counted_by
from tui_ppca.models.language.formulas import evaluate, partner_of
from tui_ppca.models.reactions.definition import Reaction
from tui_ppca.models.reactions.mapped.settings import HeldRules
from tui_ppca.models.reactions.rulebook import Rulebook

KIND_SHIFT = 4
STATE_BITS = 2**KIND_SHIFT - 1
_TOPS = 256
_MOST_OUTCOMES = 1 << 21
# In units of the top byte. It is under half a draw, and far above rounding.
_MARGIN = 2.0**-26


class KindOutcomes(NamedTuple):
    """An attempt's entry is the top byte of its draw, plus what the bytes of the cells that it reads add."""

    # By entry: as `change_of` gives it, or `UNDECIDED`.
    changes: Setting
    by_cell: Setting
    by_partner: Setting
    by_neighbour: Setting


def change_of(reaction: Reaction) -> int:
    """Return what to XOR onto the cell's state, plus 256 times what to XOR onto its partner's."""
    pairs = zip(reaction.before, reaction.after, strict=True)
    return sum((before ^ after) << 8 * cell for cell, (before, after) in enumerate(pairs))


def kind_outcomes(rulebook: Rulebook, kinds: GroundKinds, held: HeldRules) -> KindOutcomes | None:
    """Return the outcomes under constant rates, or None if there would be too many."""
    states = rulebook.definition.states
    counted = counted_by(rulebook.reactions)
    has_pairs = any(reaction.has_partner for reaction in rulebook.reactions)
    reads_partner = rulebook.local_names != rulebook.maps
    # The cell's state and its partner's, which may be beyond a closed edge; their kinds; and the counts.
    shape = [len(states), len(states) + 1 if has_pairs else 1]
    shape += [len(kinds.cells), len(kinds.cells) if reads_partner else 1]
    shape += [len(rulebook.definition.offsets) + 1] * len(counted)
    if math.prod(shape) * _TOPS > _MOST_OUTCOMES:
        return None
    changes = np.zeros((*shape, _TOPS), np.uint16)
    kind, partner_kind, *counts, top = np.indices(changes.shape[2:], sparse=True)
    values = held.values | {states[state]: count * 1.0 for state, count in zip(counted, counts, strict=True)}
    for name, by_kind in zip(rulebook.maps, kinds.values.T, strict=True):
        values |= {name: by_kind[kind], partner_of(name): by_kind[partner_kind]}
    for before, group in itertools.groupby(rulebook.reactions, lambda reaction: reaction.before):
        reactions = list(group)
        rates = (np.clip(evaluate(reaction.formula, values), 0, rulebook.most) for reaction in reactions)
        place = top if len(before) == 1 else _TOPS - 1 - top
        for reaction, total in reversed(list(zip(reactions, itertools.accumulate(rates), strict=True))):
            bound = total * _TOPS / (held.highest_total or 1)
            np.copyto(changes[before], UNDECIDED, where=bound > place + _MARGIN)
            np.copyto(changes[before], change_of(reaction), where=bound >= place + 1 - _MARGIN)
    steps = [
        stride // changes.itemsize * (length > 1)
        for stride, length in zip(changes.strides, shape, strict=False)
    ]
    byte_kind, byte_state = np.divmod(np.arange(256), 2**KIND_SHIFT)
    by_neighbour = np.zeros(256, np.int64)
    for state, step in zip(counted, steps[4:], strict=True):
        by_neighbour[byte_state == state] = step
    by_cell = byte_state * steps[0] + byte_kind * steps[2]
    return KindOutcomes(changes, by_cell, byte_state * steps[1] + byte_kind * steps[3], by_neighbour)
