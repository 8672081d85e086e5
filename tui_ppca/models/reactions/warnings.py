"""Find what is legal in a model file, and almost surely a slip."""

import math
import re
from collections.abc import Iterator

import numpy as np

from tui_ppca.engine.operations import Operation
from tui_ppca.errors import plain
from tui_ppca.models.parameters import Parameter, show
from tui_ppca.models.reactions.commas import decimal_comma_hint
from tui_ppca.models.reactions.definition import Definition, WrittenFormula
from tui_ppca.models.reactions.document import Document
from tui_ppca.models.reactions.formulas import TIME, Formula, evaluate, evaluate_parts, parts_of
from tui_ppca.models.reactions.neighbourhoods import fewest_neighbours
from tui_ppca.models.reactions.parsing import normal
from tui_ppca.models.reactions.rulebook import Rulebook
from tui_ppca.models.reactions.rules import Reaction
from tui_ppca.models.reactions.spellings import KEYS, standard_key

# A line, and what is amiss on it.
Slip = tuple[int, str]

_ORDERINGS = (Operation.LESS, Operation.AT_MOST)
_COMPARISONS = (*_ORDERINGS, Operation.EQUAL)
_CONDITIONS = (*_COMPARISONS, Operation.AND, Operation.OR, Operation.NOT)
_FLAGS = {"size": "--size", "width": "--size", "height": "--size", "steps": "--steps", "seed": "--seed"}


def _probable_meaning(parameter: Parameter, definition: Definition) -> str:
    """Return what was probably meant by a parameter that nothing uses, or nothing."""
    key = parameter.key
    if standard_key(key) in KEYS:
        return f"; to make it the setting {standard_key(key)}, move it above [params]"
    if key.lower() in _FLAGS:
        return f"; a run takes that from {_FLAGS[key.lower()]}"
    start = "_?(?:start|initial|init|share|density|0)_?"
    for state in definition.states[1:]:
        if re.fullmatch(f"{start}{state}|{state}{start}", key, re.IGNORECASE):
            return f"; to give the share of {state}, write {state} = {show(parameter.default)} under [start]"
    return ""


def _idle_parameters(rulebook: Rulebook, document: Document) -> Iterator[Slip]:
    """Yield the parameters that nothing uses, and a neighbourhood that fell under [params]."""
    definition = rulebook.definition
    used = {*rulebook.names, *definition.sum_to_one, "edges"}
    for written in definition.start_formulas.values():
        used |= written.formula.names
    lines = {normal(name): document.line("params", name) for name in document.table("params")}
    neighbours = len(definition.offsets)
    for parameter in definition.parameters:
        key = parameter.key
        if key not in lines:
            continue
        if key not in used:
            yield lines[key], f"no rule uses {key}{_probable_meaning(parameter, definition)}"
        elif standard_key(key) == "neighbours" and parameter.default != neighbours:
            cause = f"{key} is only a parameter here, and a cell has {neighbours} neighbours"
            yield lines[key], f"{cause}; that setting goes above [params]"


def _idle_formulas(definition: Definition) -> Iterator[Slip]:
    """Yield the named formulas that no rule uses, unless they have a value to show."""
    used = set(parts_of(reaction.formula for reaction in definition.reactions))
    keys = {parameter.key for parameter in definition.parameters}
    for name, written in definition.named_formulas.items():
        if written.formula not in used and not written.formula.names <= keys:
            yield written.line, f"no rule uses {name}"


def _decimal_commas(definition: Definition) -> Iterator[Slip]:
    """Yield the formulas in which a comma seems to stand for a decimal point."""
    written: list[Reaction | WrittenFormula] = [*definition.reactions]
    written += [*definition.named_formulas.values(), *definition.start_formulas.values()]
    for each in written:
        if hint := decimal_comma_hint(each.text):
            yield each.line, hint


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
            each.key == "edges" for each in definition.parameters
        )
        self._fewest = fewest_neighbours(definition.offsets, not may_be_closed)
        self._all_present = np.ones(len(definition.states), bool)
        self._can_occur = rulebook.can_occur(self._all_present, self._fewest)

    def slips(self) -> Iterator[Slip]:
        """Yield at most one slip for each rule."""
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
        # The upper bound in `2 <= alive <= 8` is needless, but it is no slip.
        bounds = {operand for part in results if part.operation == Operation.AND for operand in part.operands}
        for part, result in results.items():
            if part.operation not in _CONDITIONS:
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
        is_bare = any(not operand.operation and not operand.name for operand in condition.operands)
        if condition.operation == Operation.OR and is_bare:
            return f"{words}: a bare number after `or` counts as true, so write n == 2 or n == 3"
        if not condition.names.isdisjoint(definition.states):
            return f"{words}, with {len(definition.offsets)} neighbours"
        return words


def _missing_states(definition: Definition, document: Document) -> Iterator[Slip]:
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


def find_slips(rulebook: Rulebook, document: Document) -> tuple[str, ...]:
    """Return a warning for each likely slip in a model file, in the order of their lines."""
    slips = [
        *_idle_parameters(rulebook, document),
        *_idle_formulas(rulebook.definition),
        *_decimal_commas(rulebook.definition),
        *_RuleChecker(rulebook).slips(),
        *_missing_states(rulebook.definition, document),
    ]
    slips.sort(key=lambda slip: slip[0])
    return tuple(plain(f"line {line}: {complaint}") for line, complaint in slips)
