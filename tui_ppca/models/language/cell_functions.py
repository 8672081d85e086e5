"""The functions that only a formula for a single cell can have: random draws, and looks at other cells."""

import math

from tui_ppca.engine.operations import Operation
from tui_ppca.errors import InputError, counted
from tui_ppca.models.language.formulas import DRAW, Formula
from tui_ppca.models.language.neighbourhoods import FARTHEST

# Each one's arguments, as the manual names them.
LOOKS = {"sum": ("F",), "mean": ("F",), "laplace": ("F",), "at": ("F", "down", "right")}
DRAWS = {"uniform": ("a", "b"), "normal": ("mean", "sd"), "poisson": ("mean",), "chance": ("p",)}
LANDSCAPE = "landscape"
CELL_FUNCTIONS = {**LOOKS, **DRAWS, LANDSCAPE: ("n",)}


def _of(operation: Operation, *operands: Formula | float) -> Formula:
    return Formula(
        operation, tuple(Formula(number=each) if isinstance(each, float) else each for each in operands)
    )


def _standard_normal() -> Formula:
    """Return sqrt(−2·ln(1 − U)) · cos(2π·V), for two uniform draws U and V (Box and Muller's method)."""
    logarithm = _of(Operation.LOG, _of(Operation.SUBTRACT, 1.0, Formula(name=DRAW)))
    radius = _of(Operation.SQRT, _of(Operation.MULTIPLY, -2.0, logarithm))
    angle = _of(Operation.MULTIPLY, 2 * math.pi, Formula(name=DRAW))
    return _of(Operation.MULTIPLY, radius, _of(Operation.COS, angle))


def _offset(given: Formula) -> float:
    """Return one of the offsets of `at`, which must be a plain whole number."""
    is_negated = given.operation == Operation.NEGATE
    size = given.operands[0] if is_negated else given
    if size.operation or size.name or size.number not in range(FARTHEST + 1):
        raise InputError(f"at takes plain whole numbers from -{FARTHEST} to {FARTHEST}, as in at(u, 0, -1)")
    return -size.number if is_negated else size.number


def call_cell_function(function: str, arguments: list[Formula]) -> Formula:
    """Return the formula that a call of one of `CELL_FUNCTIONS` stands for."""
    wanted = CELL_FUNCTIONS[function]
    if len(arguments) != len(wanted):
        hint = ", and decimals take a point" if len(arguments) > len(wanted) else ""
        form = f"{function}({', '.join(wanted)})"
        raise InputError(f"{function} takes {counted(len(wanted), 'value')}, as in {form}{hint}")
    first, *others = arguments
    match function:
        case "uniform":
            length = _of(Operation.SUBTRACT, others[0], first)
            return _of(Operation.ADD, first, _of(Operation.MULTIPLY, length, Formula(name=DRAW)))
        case "normal":
            return _of(Operation.ADD, first, _of(Operation.MULTIPLY, others[0], _standard_normal()))
        case "poisson":
            return _of(Operation.POISSON, first, Formula(name=DRAW))
        case "landscape":
            return _of(Operation.LANDSCAPE, first)
        case "chance":
            return _of(Operation.LESS, Formula(name=DRAW), first)
    if first.looks_around:
        raise InputError(
            f"the formula in {function}( ) cannot hold another sum, mean, laplace or at; "
            "set a hidden level to the inner one first"
        )
    return _of(Operation[function.upper()], first, *map(_offset, others))
