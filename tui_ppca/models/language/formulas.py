"""A formula as a tree of operations, and its value in many neighbourhoods at once."""

import functools
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from tui_ppca.engine.operations import Operation, apply
from tui_ppca.numerals import readable

# Each name's value: a float, or an array of floats.
Values = Mapping[str, Any]

# The names of what the language itself supplies. No file can give a name of its own that looks like these.
TIME = "(time)"
ACROSS = "(x)"
DOWN = "(y)"
WIDTH = "(width)"
HEIGHT = "(height)"
SIZE = frozenset([WIDTH, HEIGHT])
# A uniform random number from 0 to 1. Each part that has this name is a draw of its own.
DRAW = "(draw)"

AT_OTHER_CELLS = (Operation.SUM, Operation.MEAN, Operation.LAPLACE, Operation.AT)


def as_typed(name: str) -> str:
    """Return a name as a file spells it."""
    return name[1:-1] if name.startswith("(") else name


def partner_of(name: str) -> str:
    """Return the name under which a map's value at the second cell of a rule is given."""
    return f"partner({name})"


def density_of(state: str) -> str:
    """Return the name under which a state's density is given."""
    return f"density({state})"


@dataclass(frozen=True, eq=False)
class Formula:
    """An operation on other formulas, or else a name or a number.

    A part may be shared, as a named formula is, and is then worked out once.
    """

    operation: Operation | None = None
    operands: tuple["Formula", ...] = ()
    name: str = ""
    number: float = 0.0
    # Whether it holds a `sum`, `mean`, `laplace` or `at`.
    looks_around: bool = field(init=False)

    def __post_init__(self) -> None:
        looks_around = self.operation in AT_OTHER_CELLS or any(each.looks_around for each in self.operands)
        object.__setattr__(self, "looks_around", looks_around)

    @functools.cached_property
    def parts(self) -> list["Formula"]:
        """Every part, each after its operands. The formula itself is the last."""
        return parts_of([self])

    @functools.cached_property
    def names(self) -> frozenset[str]:
        """The names whose values it needs."""
        return frozenset(part.name for part in self.parts if part.name)

    def __repr__(self) -> str:
        # Shared parts would be spelt out again at each use.
        return f"<Formula {self.operation.name if self.operation else self.name or self.number}>"


def parts_of(formulas: Iterable[Formula]) -> list[Formula]:
    """Return every part of some formulas once, each after its operands."""
    found: dict[Formula, None] = {}
    waiting = list(formulas)
    while waiting:
        missing = [operand for operand in waiting[-1].operands if operand not in found]
        if missing:
            waiting += missing
        else:
            found[waiting.pop()] = None
    return list(found)


def parts_of_only(formula: Formula, names: Collection[str]) -> list[Formula]:
    """Return the largest parts of a formula that use no names but these. It depends on them through those."""
    mixed: set[Formula] = set()
    for part in formula.parts:
        if (part.name and part.name not in names) or not mixed.isdisjoint(part.operands):
            mixed.add(part)
    candidates = [formula, *(operand for part in formula.parts if part in mixed for operand in part.operands)]
    return [part for part in candidates if part not in mixed]


def _result(operation: Operation, operands: list[Any]) -> Any:
    unused = [0.0] * (3 - len(operands))
    return apply(operation, *operands, *unused)


def partial_result(operation: Operation, operands: list[Any]) -> Any:
    """Return the result, filled in wherever one operand settles it whatever the other one is."""
    result = _result(operation, operands)
    if operation == Operation.OR:
        return np.where(np.abs(operands[1]) > 0, 1.0, result)
    if operation in (Operation.MULTIPLY, Operation.AND):
        return np.where((operands[0] == 0) | (operands[1] == 0), 0.0, result)
    if operation == Operation.DIVIDE:
        return np.where((operands[0] == 0) & np.isnan(operands[1]), 0.0, result)
    return result


def evaluate_parts(formula: Formula, values: Values, partly: bool = False) -> dict[Formula, Any]:
    """Return the value of each part of a formula. `evaluate` says what `partly` means."""
    results: dict[Formula, Any] = {}
    with np.errstate(all="ignore"):
        for part in formula.parts:
            if part.operation is None:
                results[part] = values[part.name] if part.name else part.number
                continue
            operands = [results[operand] for operand in part.operands]
            results[part] = (partial_result if partly else _result)(part.operation, operands)
    return results


def evaluate(formula: Formula, values: Values, partly: bool = False) -> Any:
    """Return a formula's value, which is NaN where it has none.

    With `partly`, a value of NaN stands for any number, and the result is NaN where it depends on which.
    """
    return evaluate_parts(formula, values, partly)[formula]


def _operand_at_fault(formula: Formula, results: dict[Formula, Any]) -> Formula | None:
    """Return the first operand that has no value, leaving out a branch that is not taken."""
    operands = formula.operands
    if formula.operation == Operation.IF:
        operands = (operands[0], operands[1] if results[operands[0]] else operands[2])
    return next((operand for operand in operands if np.isnan(results[operand])), None)


def fault(formula: Formula, values: Values) -> str:
    """Say why a formula has no finite value in one neighbourhood."""
    results = evaluate_parts(formula, values)
    while operand := _operand_at_fault(formula, results):
        formula = operand
    match formula.operation, [float(results[operand]) for operand in formula.operands]:
        case (Operation.DIVIDE | Operation.MODULO, [_, 0]) | (Operation.POWER, [0, _]):
            return "divides by zero"
        case (Operation.LOG | Operation.LOG10 | Operation.SQRT as function, [value]) if value <= 0:
            return f"takes the {function.name.lower()} of {readable(value, 6)}"
        case Operation.POWER, [base, exponent] if base < 0 and not exponent.is_integer():
            return f"raises {readable(base, 6)} to the power {readable(exponent, 6)}"
    return "is too large (numbers stop at 1e308)"
