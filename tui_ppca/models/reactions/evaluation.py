"""Work out a formula for many neighbourhoods at once.

A value that does not exist, such as 1/0, is NaN. It spreads to all that depends on it, but not out of a
branch that is not taken.
"""

import functools
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from tui_ppca.models.reactions.formulas import Formula

Values = Mapping[str, Any]

_TESTS: dict[str, Callable[..., Any]] = {
    "<": np.less,
    "<=": np.less_equal,
    ">": np.greater,
    ">=": np.greater_equal,
    "==": np.equal,
    "!=": np.not_equal,
}


def _choose(test: Any, chosen: Any, otherwise: Any) -> Any:
    return np.where(np.isnan(test), np.nan, np.where(test != 0, chosen, otherwise))


def _power(base: Any, exponent: Any) -> Any:
    result = np.power(base, exponent)
    return np.where(np.isinf(result) | np.isnan(base) | np.isnan(exponent), np.nan, result)


def _compare(signs: str, operands: list[Any]) -> Any:
    result = 1.0
    for sign, left, right in zip(signs.split(), operands, operands[1:], strict=False):
        holds = np.where(np.isnan(left) | np.isnan(right), np.nan, _TESTS[sign](left, right))
        result = _choose(result, holds, 0.0)
    return result


# `exp` may overflow on the way, so that a steep 1 / (1 + exp(x)) comes to 0.
_OPERATIONS: dict[str, Callable[..., Any]] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": lambda top, bottom: np.divide(top, np.where(bottom == 0, np.nan, bottom)),
    "**": _power,
    "negate": np.negative,
    "if": _choose,
    "and": lambda left, right: _choose(left, _choose(right, 1.0, 0.0), 0.0),
    "or": lambda left, right: _choose(left, 1.0, _choose(right, 1.0, 0.0)),
    "not": lambda test: _choose(test, 0.0, 1.0),
    "min": lambda *values: functools.reduce(np.minimum, values),
    "max": lambda *values: functools.reduce(np.maximum, values),
    "abs": np.abs,
    "exp": np.exp,
    "log": lambda value: np.log(np.where(value == 0, np.nan, value)),
    "sqrt": np.sqrt,
    "sin": np.sin,
    "cos": np.cos,
}


def _value(formula: Formula, values: Values) -> Any:
    if not formula.operands:
        return values[formula.value] if isinstance(formula.value, str) else formula.value
    operands = [_value(operand, values) for operand in formula.operands]
    if formula.operation == "compare":
        return _compare(str(formula.value), operands)
    return _OPERATIONS[formula.operation](*operands)


def evaluate(formula: Formula, values: Values) -> Any:
    """Each value is a float, or an array of floats."""
    with np.errstate(all="ignore"):
        return _value(formula, values)


def fault(formula: Formula, values: Values) -> str:
    """Why the formula has no finite value in one neighbourhood."""
    operands = [float(evaluate(operand, values)) for operand in formula.operands]
    for index, value in enumerate(operands):
        passed_over = formula.operation == "if" and index == (2 if operands[0] else 1)
        if np.isnan(value) and not passed_over:
            return fault(formula.operands[index], values)
    match formula.operation, operands:
        case ("/", [_, 0]) | ("**", [0, _]):
            return "divides by zero"
        case "log" | "sqrt", [value] if value <= 0:
            return f"takes the {formula.operation} of {value:g}"
        case "**", [base, exponent] if base < 0 and not exponent.is_integer():
            return f"raises {base:g} to the power {exponent:g}"
    return "is too large (numbers stop at 1e308)"
