"""The compiler of formulas: it traces a checked formula into code for one cell, or for a vector of cells.

It knows only arithmetic. The caller says what each name is, and how other cells are reached.
"""

from collections.abc import Callable, Iterable

import numpy as np

from tui_ppca.engine import elementary, variates
from tui_ppca.engine.operations import Operation, apply
from tui_ppca.engine.reals import Reals
from tui_ppca.models.language.formulas import DRAW, Formula, parts_of

# Each operation that numpy's does not serve for, with its cost in additions.
_LONG_OPERATIONS: dict[Operation, tuple[Callable[..., Reals], int]] = {
    Operation.EXP: (elementary.exp, 50),
    Operation.TANH: (elementary.tanh, 50),
    Operation.SIN: (elementary.sin, 60),
    Operation.COS: (elementary.cos, 60),
    Operation.LOG: (elementary.log, 80),
    Operation.LOG10: (elementary.log10, 100),
    Operation.POWER: (elementary.power, 170),
    Operation.POISSON: (variates.poisson, 400),
}
_DRAW_COST = 15
_MODULO_COST = 50
# The powers, written as plain numbers, that are products and roots.
_SHORT_POWERS: dict[float, Callable[[Reals], Reals]] = {
    0.5: np.sqrt,
    2: lambda base: base * base,
    3: lambda base: base * base * base,
    4: lambda base: (base * base) * (base * base),
}


def _short_power(part: Formula) -> Callable[[Reals], Reals] | None:
    return _SHORT_POWERS.get(part.operands[1].number) if part.operation == Operation.POWER else None


def _own_cost(part: Formula, neighbours: int) -> int:
    if part.operation is None:
        return _DRAW_COST if part.name == DRAW else 0
    if part.operation in (Operation.SUM, Operation.MEAN, Operation.LAPLACE):
        return neighbours
    if part.operation in _LONG_OPERATIONS and not _short_power(part):
        return _LONG_OPERATIONS[part.operation][1]
    return _MODULO_COST if part.operation == Operation.MODULO else 1


def cost_of(formulas: Iterable[Formula], neighbours: int) -> int:
    """Return about how many additions it takes to work out some formulas, or to compile them."""
    return sum(_own_cost(part, neighbours) for part in parts_of(formulas))


def _result(part: Formula, operands: list[Reals]) -> Reals:
    """Return what an operation makes of its operands."""
    if part.operation is None:
        return Reals.of(part.number)
    if power := _short_power(part):
        result = power(operands[0])
        return result.is_finite.where(result, np.nan)
    if part.operation in _LONG_OPERATIONS:
        return _LONG_OPERATIONS[part.operation][0](*operands)
    unused = [None] * (3 - len(operands))
    return Reals.of(apply(part.operation, *operands, *unused))


def trace(
    formula: Formula, supplied: Callable[[Formula], Reals | None], known: dict[Formula, Reals]
) -> Reals:
    """Write the code that works out a formula, and return its value.

    `supplied` is asked about each part before its operands. It must answer for names and for looks at other
    cells, and may for any other part. `known` holds the values that the code already has, and gains the rest.
    """
    waiting = [formula]
    while waiting:
        part = waiting[-1]
        if part not in known:
            value = supplied(part)
            if value is None:
                if missing := [operand for operand in part.operands if operand not in known]:
                    waiting += reversed(missing)
                    continue
                value = _result(part, [known[operand] for operand in part.operands])
            known[part] = value
        waiting.pop()
    return known[formula]
