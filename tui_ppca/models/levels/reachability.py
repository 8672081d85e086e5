"""Which levels stay 0 for good, once they are 0 in every cell."""

import math
from collections.abc import Mapping

import numpy as np

from tui_ppca.engine.operations import Operation
from tui_ppca.models.language.formulas import AT_OTHER_CELLS, Formula, density_of, partial_result
from tui_ppca.models.levels.definition import LevelDefinition
from tui_ppca.models.parameters import Params


def _value(formula: Formula, values: Mapping[str, float]) -> float:
    """Return the value that a formula has in every cell, or NaN if it may vary. So may a name left out."""
    results: dict[Formula, float] = {}
    for part in formula.parts:
        operands = [results[operand] for operand in part.operands]
        if part.operation is None:
            results[part] = values.get(part.name, math.nan) if part.name else part.number
        elif part.operation in (*AT_OTHER_CELLS, Operation.POISSON):
            results[part] = 0.0 if operands[0] == 0 else math.nan
        elif part.operation == Operation.IF and operands[1] == operands[2]:
            results[part] = operands[1]
        else:
            results[part] = float(partial_result(part.operation, operands))
    return results[formula]


def _zeros_after_step(definition: LevelDefinition, numbers: Mapping[str, float], zeros: set[str]) -> set[str]:
    """Return the levels that are sure to be 0 after a step that begins with these at 0."""
    constants = {**numbers, **dict.fromkeys(map(density_of, zeros), 0.0)}

    def giving_zero(formulas: Mapping[str, Formula]) -> set[str]:
        values = constants | dict.fromkeys(zeros, 0.0)
        return {level for level, formula in formulas.items() if _value(formula, values) == 0}

    for block in definition.blocks:
        if block[0].is_rate:
            rates = {level: rate for line in block for level, rate in line.formulas.items()}
            while leaving := (zeros & rates.keys()) - giving_zero(rates):
                zeros = zeros - leaving
            continue
        for line in block:
            zeros = (zeros - line.formulas.keys()) | giving_zero(line.formulas)
    return zeros


@np.errstate(all="ignore")
def lasting_zeros(definition: LevelDefinition, params: Params, zeros: set[str]) -> set[str]:
    """Return those of some levels, now 0 in every cell, that the rules can never move."""
    numbers = definition.declared.numbers(params)
    while zeros and (leaving := zeros - _zeros_after_step(definition, numbers, zeros)):
        zeros = zeros - leaving
    return zeros
