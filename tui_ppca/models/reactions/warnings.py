"""Warnings about reactions that are legal, but almost surely not what was meant."""

import math
from collections.abc import Iterator

import numpy as np

from tui_ppca.engine.base import Array
from tui_ppca.engine.operations import Operation
from tui_ppca.models.language.document import Document
from tui_ppca.models.language.formulas import TIME, Formula, evaluate, evaluate_parts
from tui_ppca.models.language.neighbourhoods import fewest_neighbours
from tui_ppca.models.language.parsing import normal
from tui_ppca.models.language.warnings import LineWarning, declaration_warnings, in_order
from tui_ppca.models.reactions.definition import Definition, Reaction
from tui_ppca.models.reactions.rulebook import Rulebook
from tui_ppca.models.reactions.table import RuleTable
from tui_ppca.numerals import readable

_ORDERINGS = (Operation.LESS, Operation.AT_MOST)
_COMPARISONS = (*_ORDERINGS, Operation.EQUAL)
_CONDITIONS = (*_COMPARISONS, Operation.AND, Operation.OR, Operation.NOT)


_DRAWS = 2**32
# A value that owns fewer draws than this may be out by more than 1%.
_FEWEST_DRAWS = 50
# A number this small in a formula is there to make something rare.
_RARE = 1e-6


def _out_of_reach(condition: Formula) -> float | None:
    """Return the value of a comparison of a density or the time with a number out of its reach."""
    if condition.operation not in _ORDERINGS or any(operand.operation for operand in condition.operands):
        return None
    for name in condition.names if len(condition.names) == 1 else ():
        if name == TIME or name.startswith("density("):
            ends = evaluate(condition, {name: np.array([0, math.inf if name == TIME else 1])})
            return float(ends[0]) if ends[0] == ends[1] else None
    return None


class _RuleChecker:
    """Looks at what the rules can do under any parameters, at any densities and at any time."""

    def __init__(self, rulebook: Rulebook) -> None:
        self._rulebook = rulebook
        definition = rulebook.definition
        self._unknown = rulebook.names - set(definition.states)
        may_be_closed = definition.edges == "closed" or any(
            each.key == "edges" for each in definition.declared.parameters
        )
        self._fewest = fewest_neighbours(definition.offsets, not may_be_closed)
        self._all_present = np.ones(len(definition.states), bool)
        self._can_occur = rulebook.can_occur(self._all_present, self._fewest)

    def warnings(self) -> Iterator[LineWarning]:
        """Yield at most one warning for each rule."""
        rulebook = self._rulebook
        may_act = rulebook.may_act({}, self._all_present, self._fewest)
        seen = set()
        for reaction in rulebook.reactions:
            condition = self._constant_condition(reaction)
            if reaction.before == reaction.after:
                yield reaction.line, f"{reaction.cited} changes nothing, since its two sides are the same"
            elif reaction not in may_act:
                why = f"it has {condition}" if condition else "it is 0 in every neighbourhood"
                yield reaction.line, f"{reaction.cited} can never act, since {why}"
            elif condition:
                yield reaction.line, f"{reaction.cited} has {condition}"
            elif reaction.text in seen:
                yield reaction.line, f"{reaction.cited} is given twice, so it acts twice as often"
            seen.add(reaction.text)

    def _constant_condition(self, reaction: Reaction) -> str:
        """Describe a condition of a rule that is always true or always false, if it has one."""
        state = reaction.before[0]
        first_case = self._rulebook.layout.first_case
        can_occur = self._can_occur[first_case[state] : first_case[state + 1]]
        values = dict.fromkeys(self._unknown, np.nan) | self._rulebook.counts[state]
        results = evaluate_parts(reaction.formula, values, partly=True)
        # The upper bound in `2 <= alive <= 8` is needless, but it is no mistake.
        bounds = {operand for part in results if part.operation == Operation.AND for operand in part.operands}
        for part, result in results.items():
            # Every kind of file is warned of a plain number after `or`, by `declaration_warnings`.
            ends_in_number = part.operation == Operation.OR and part.operands[-1].number
            if part.operation not in _CONDITIONS or ends_in_number:
                continue
            outcomes = set(np.unique(np.broadcast_to(result, can_occur.shape)[can_occur]).tolist())
            always = _out_of_reach(part)
            if outcomes in ({0.0}, {1.0}):
                always = outcomes.pop()
            if always is None or (always and part in bounds and part.operation in _ORDERINGS):
                continue
            return self._describe(part, results, bool(always))
        return ""

    def _describe(self, condition: Formula, parts: dict[Formula, object], always: bool) -> str:
        """Say that a condition is constant, with the likely reason."""
        if condition.operation == Operation.EQUAL:
            is_negated = any(part.operation == Operation.NOT and condition in part.operands for part in parts)
            always = always != is_negated
        words = f"a condition that is always {'true' if always else 'false'}"
        definition = self._rulebook.definition
        if not condition.names.isdisjoint(definition.states):
            return f"{words}, with {len(definition.offsets)} neighbours"
        return words


def _missing_states(definition: Definition, document: Document) -> Iterator[LineWarning]:
    """Yield the rules that need a species which [start] leaves out and no rule makes."""
    given = {normal(name) for name in document.table("start")}
    if not given:
        return
    for state, name in enumerate(definition.states[1:], 1):
        needing = [reaction for reaction in definition.reactions if state in reaction.before]
        is_made = any(each.after.count(state) > each.before.count(state) for each in definition.reactions)
        if needing and name not in given and not is_made:
            cause = f"[start] leaves out {name} and no rule makes any"
            yield needing[0].line, f"{needing[0].cited} can never act, since {cause}"


def file_warnings(rulebook: Rulebook, document: Document) -> tuple[str, ...]:
    """Return a warning for each likely mistake in a file of reactions, in the order of their lines."""
    definition = rulebook.definition
    species = definition.states[1:]
    found = [
        *declaration_warnings(
            document, definition.declared, definition.reactions, species, definition.offsets
        ),
        *_RuleChecker(rulebook).warnings(),
        *_missing_states(definition, document),
    ]
    return in_order(found)


def _is_rounding_dust(values: Array) -> Array:
    """Return which values look like what is left of 1 - 0.7 - 0.3: tiny, and with hardly any digits."""
    return np.asarray((values < 1e-15) & (values * 2.0**62 % 1 == 0))


def _has_rare_number(reaction: Reaction, table: RuleTable) -> bool:
    """Return whether a part of a rule that is the same in every neighbourhood is tiny."""
    unknown = dict.fromkeys(reaction.formula.names, np.nan)
    results = evaluate_parts(reaction.formula, unknown | table.numbers)
    return any(0 < result < _RARE * max(1, table.attempt_rate) for result in results.values())


def precision_warning(table: RuleTable) -> str:
    """Return a sentence about the first rule whose value a lattice cannot honour, or nothing.

    The far tail of a steep function is passed over, since nobody counts on it.
    """
    draw = table.attempt_rate / _DRAWS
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
                f"Line {reaction.line}: {reaction.cited} has a {noun} of {readable(value)}, too small "
                f"for the lattice's 32-bit draws, which take it as {readable(taken)}; "
                f"they move in steps of {readable(draw, 2)}."
            )
    return ""
