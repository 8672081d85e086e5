"""Warn of a probability or a rate that is too small for a draw of 32 bits."""

import numpy as np

from tui_ppca.engine.base import Array
from tui_ppca.models.reactions.formulas import evaluate_parts
from tui_ppca.models.reactions.rules import Reaction
from tui_ppca.models.reactions.table import RuleTable

_DRAWS = 2**32
# A value that owns fewer draws than this may be out by more than 1%.
_FEWEST_DRAWS = 50
# A number this small in a formula is there to make something rare.
_RARE = 1e-6


def _is_rounding_dust(values: Array) -> Array:
    """Return which values look like what is left of 1 - 0.7 - 0.3: tiny, and with hardly any digits."""
    return np.asarray((values < 1e-15) & (values * 2.0**62 % 1 == 0))


def _has_rare_number(reaction: Reaction, table: RuleTable) -> bool:
    """Return whether a part of a rule that is the same in every neighbourhood is tiny."""
    unknown = dict.fromkeys([*table.definition.states, *table.definition.moving_names], np.nan)
    results = evaluate_parts(reaction.formula, unknown | table.numbers)
    return any(0 < result < _RARE * max(1, table.clock) for result in results.values())


def precision_warning(table: RuleTable) -> str:
    """Return a sentence about the first rule whose value a lattice cannot honour, or nothing.

    The far tail of a steep function is passed over, since nobody counts on it.
    """
    draw = table.clock / _DRAWS
    is_lost = (table.values > 0) & (table.values < _FEWEST_DRAWS * draw)
    if not is_lost.any():
        return ""
    is_lost &= ~_is_rounding_dust(table.values)
    for reaction, entries in zip(table.rulebook.reactions, table.rulebook.entries, strict=True):
        values = table.values[entries]
        lost = values[is_lost[entries]]
        if not len(lost) or (lost.max() < values.max() and not _has_rare_number(reaction, table)):
            continue
        value = float(lost.min())
        taken = round(value / draw) * draw
        if abs(taken - value) > value / (2 * _FEWEST_DRAWS):
            noun = "rate" if table.definition.sequential else "probability"
            return (
                f"Line {reaction.line}: {reaction.cited} has a {noun} of {value:.3g}, too small for the "
                f"lattice's 32-bit draws, which take it as {taken:.3g}; they move in steps of {draw:.2g}."
            )
    return ""
