"""The arithmetic of formulas, written once for numpy's arrays, numbers in kernels and traced `Reals`.

A value that does not exist, such as 1/0, is NaN. It spreads to all that depends on it, but not out of a
branch that is not taken.
"""

from enum import IntEnum, auto
from typing import Any

import numpy as np

from tui_ppca.engine.jit import inlined, inlined_as


class Operation(IntEnum):
    """One step of a formula, which takes one, two or three operands."""

    ADD = auto()
    SUBTRACT = auto()
    MULTIPLY = auto()
    DIVIDE = auto()
    POWER = auto()
    MIN = auto()
    MAX = auto()
    LESS = auto()
    AT_MOST = auto()
    EQUAL = auto()
    AND = auto()
    OR = auto()
    NOT = auto()
    IF = auto()
    NEGATE = auto()
    ABS = auto()
    EXP = auto()
    LOG = auto()
    LOG10 = auto()
    SQRT = auto()
    SIN = auto()
    COS = auto()
    TANH = auto()
    FLOOR = auto()
    CEIL = auto()
    ROUND = auto()
    MODULO = auto()
    # `apply` does not know the rest. This takes a mean, and a uniform draw.
    POISSON = auto()
    # These take a formula to work out at other cells. `AT` also takes how far down and how far right.
    SUM = auto()
    MEAN = auto()
    LAPLACE = auto()
    AT = auto()
    # This takes the size of a random field's patches.
    LANDSCAPE = auto()


@inlined_as(lambda test, chosen, otherwise: chosen if test else otherwise)
def _where(test: Any, chosen: Any, otherwise: Any) -> Any:
    return np.where(test, chosen, otherwise)


@inlined
def _branch(test: Any, chosen: Any, otherwise: Any) -> Any:
    """Return `chosen` where the test is not 0, `otherwise` where it is, and NaN where it has no value."""
    return _where(np.isnan(test), np.nan, _where(test != 0, chosen, otherwise))


@inlined
def _if_both_exist(left: Any, right: Any, result: Any) -> Any:
    return _where(np.isnan(left) | np.isnan(right), np.nan, result)


@inlined
def _unless_zero(value: Any) -> Any:
    return _where(value == 0, np.nan, value)


@inlined
def apply(operation: int, first: Any, second: Any, third: Any) -> Any:
    """Return the result of an operation. Operands that it does not take are ignored."""
    if operation == Operation.ADD:
        return first + second
    if operation == Operation.SUBTRACT:
        return first - second
    if operation == Operation.MULTIPLY:
        return first * second
    if operation == Operation.DIVIDE:
        return first / _unless_zero(second)
    if operation == Operation.MODULO:
        return np.mod(first, _unless_zero(second))
    if operation == Operation.POWER:
        power = np.power(first, second)
        return _if_both_exist(first, second, _where(np.isinf(power), np.nan, power))
    if operation == Operation.MIN:
        return np.minimum(first, second)
    if operation == Operation.MAX:
        return np.maximum(first, second)
    if operation == Operation.LESS:
        return _if_both_exist(first, second, _where(first < second, 1.0, 0.0))
    if operation == Operation.AT_MOST:
        return _if_both_exist(first, second, _where(first <= second, 1.0, 0.0))
    if operation == Operation.EQUAL:
        return _if_both_exist(first, second, _where(first == second, 1.0, 0.0))
    if operation == Operation.AND:
        return _branch(first, _branch(second, 1.0, 0.0), 0.0)
    if operation == Operation.OR:
        return _branch(first, 1.0, _branch(second, 1.0, 0.0))
    if operation == Operation.NOT:
        return _branch(first, 0.0, 1.0)
    if operation == Operation.IF:
        return _branch(first, second, third)
    return _apply_function(operation, first)


@inlined
def _apply_function(operation: int, value: Any) -> Any:
    """Return the result of a function of one number."""
    if operation == Operation.NEGATE:
        return -value
    if operation == Operation.ABS:
        return np.abs(value)
    if operation == Operation.EXP:
        # It may overflow on the way, so that a steep 1 / (1 + exp(x)) comes to 0.
        return np.exp(value)
    if operation == Operation.LOG:
        return np.log(_unless_zero(value))
    if operation == Operation.LOG10:
        return np.log10(_unless_zero(value))
    if operation == Operation.SQRT:
        return np.sqrt(value)
    if operation == Operation.SIN:
        return np.sin(value)
    if operation == Operation.COS:
        return np.cos(value)
    if operation == Operation.TANH:
        return np.tanh(value)
    if operation == Operation.FLOOR:
        return np.floor(value)
    if operation == Operation.ROUND:
        return np.rint(value)
    return np.ceil(value)
