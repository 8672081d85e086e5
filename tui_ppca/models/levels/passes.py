"""Turn a block of lines into one formula for each level, to be worked out in one pass over the lattice.

Each line's formulas are put into those of the next, as are the stages of a Runge-Kutta substep. Every look at
other cells becomes `AT`, which here is 0 beyond a rim that does not wrap.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from tui_ppca.engine.operations import Operation
from tui_ppca.models.language.formulas import AT_OTHER_CELLS, DRAW, TIME, Formula, parts_of
from tui_ppca.models.levels.definition import Block, LevelDefinition, RuleLine
from tui_ppca.models.parameters import Choice

# The length of a substep.
SPAN = "(span)"


class FiniteCheck(NamedTuple):
    """A value that must be finite, with the line and the level that it is for."""

    formula: Formula
    line: RuleLine
    level: str


@dataclass(frozen=True)
class LatticePass:
    """What one pass over the lattice works out."""

    # Each level's new value.
    results: tuple[Formula, ...]
    # In the order in which they come about.
    checks: tuple[FiniteCheck, ...]
    # The operations for each cell.
    cost: int
    # How often a step makes this pass, or 0 if the substeps are chosen.
    repeats: int = 1
    # The values whose largest size is wanted: for each rate, its level's error and then its level's size.
    peaks: tuple[Formula, ...] = ()


class PassBuilder:
    """Makes the passes of a file. Parts that are alike are made once, and so worked out once.

    `on_one_cell` gives each cell neighbours that are like itself.
    """

    def __init__(self, definition: LevelDefinition, on_one_cell: bool = False) -> None:
        self._definition = definition
        self._on_one_cell = on_one_cell
        self._made: dict[object, Formula] = {}
        self._draws = 0

    def _part(
        self, operation: Operation | None, *operands: Formula, name: str = "", number: float = 0
    ) -> Formula:
        key = (operation, operands, name, number)
        if key not in self._made:
            self._made[key] = Formula(operation, operands, name, float(number))
        return self._made[key]

    def _name(self, name: str) -> Formula:
        return self._part(None, name=name)

    def _number(self, number: float) -> Formula:
        return self._part(None, number=number)

    def _total(self, terms: Sequence[Formula]) -> Formula:
        """Return a sum, taken by halves."""
        if len(terms) == 1:
            return terms[0]
        half = len(terms) // 2
        return self._part(Operation.ADD, self._total(terms[:half]), self._total(terms[half:]))

    def _at(self, formula: Formula, down: float, right: float) -> Formula:
        if self._on_one_cell or not (down or right):
            return formula
        return self._part(Operation.AT, formula, self._number(down), self._number(right))

    def _sum(self, formula: Formula) -> Formula:
        return self._total([self._at(formula, *offset) for offset in self._definition.offsets])

    def _by_edges(self, if_closed: Formula, otherwise: Formula) -> Formula:
        """Return one formula for closed edges and another for the rest, also if a parameter chooses them."""
        for parameter in self._definition.declared.parameters:
            if parameter.key == "edges" and isinstance(parameter, Choice) and "closed" in parameter.options:
                closed = self._number(parameter.options.index("closed"))
                test = self._part(Operation.EQUAL, self._name("edges"), closed)
                return self._part(Operation.IF, test, if_closed, otherwise)
        return if_closed if self._definition.edges == "closed" else otherwise

    def _look(self, operation: Operation, formula: Formula, offset: list[float]) -> Formula:
        """Return a `sum`, `mean`, `laplace` or `at`. `AT` is 0 past the rim, so at(1) tells what exists."""
        if operation == Operation.SUM:
            return self._sum(formula)
        if self._on_one_cell:
            return self._number(0) if operation == Operation.LAPLACE else formula
        one = self._number(1)
        if operation == Operation.AT:
            there = self._at(formula, *offset)
            return self._by_edges(self._part(Operation.IF, self._at(one, *offset), there, formula), there)
        total = self._sum(formula)
        existing = self._sum(one)
        count = self._by_edges(existing, self._number(len(self._definition.offsets)))
        if operation == Operation.LAPLACE:
            return self._part(Operation.SUBTRACT, total, self._part(Operation.MULTIPLY, count, formula))
        mean = self._part(Operation.DIVIDE, total, count)
        return self._by_edges(self._part(Operation.IF, existing, mean, formula), mean)

    def _worked_out(self, line: RuleLine, values: Mapping[str, Formula]) -> list[FiniteCheck]:
        """Return a line's formulas, with these values in place of some names, and with its draws numbered."""
        new: dict[Formula, Formula] = {}
        for part in parts_of(line.formulas.values()):
            operands = [new[operand] for operand in part.operands]
            if part.name == DRAW:
                self._draws += 1
                new[part] = self._part(None, name=DRAW, number=self._draws)
            elif part.name in values:
                new[part] = values[part.name]
            elif part.operation in AT_OTHER_CELLS:
                new[part] = self._look(part.operation, operands[0], [each.number for each in operands[1:]])
            else:
                new[part] = self._part(part.operation, *operands, name=part.name, number=part.number)
        return [FiniteCheck(new[formula], line, level) for level, formula in line.formulas.items()]

    def _levels_before(self) -> dict[str, Formula]:
        return {level: self._name(level) for level in self._definition.levels}

    def _cost(self, block: Block) -> int:
        return max(1, sum(map(self._definition.cost, block)) + 2 * len(self._definition.levels))

    def assignments(self, block: Block) -> LatticePass:
        """Return the pass that runs some lines in turn."""
        levels = self._levels_before()
        checks = []
        for line in block:
            results = self._worked_out(line, levels)
            levels |= {result.level: result.formula for result in results}
            checks += results
        return LatticePass(tuple(levels.values()), tuple(checks), self._cost(block))

    def rates(self, block: Block) -> LatticePass:
        """Return a pass that sets each level to its rate of change."""
        checks = [rate for line in block for rate in self._worked_out(line, {})]
        rates = dict.fromkeys(self._definition.levels, self._number(0))
        rates |= {rate.level: rate.formula for rate in checks}
        return LatticePass(tuple(rates.values()), tuple(checks), self._cost(block))

    def _times_span(self, weight: float) -> Formula:
        return self._part(Operation.MULTIPLY, self._name(SPAN), self._number(weight))

    def _change(self, weights: Sequence[float], rates: Sequence[FiniteCheck]) -> Formula:
        """Return Σ h·weight·rate, where h is the length of the substep."""
        pairs = [(weight, rate.formula) for weight, rate in zip(weights, rates, strict=True) if weight]
        return self._total(
            [self._part(Operation.MULTIPLY, self._times_span(weight), rate) for weight, rate in pairs]
        )

    def substep(self, block: Block) -> LatticePass:
        """Return the pass that makes one Runge-Kutta substep of some rates of change."""
        method = self._definition.method
        before = self._levels_before()
        # By level: its rate at each stage so far.
        rates: dict[str, list[FiniteCheck]] = {level: [] for line in block for level in line.formulas}
        checks = []

        def moved(weights: Sequence[float]) -> dict[str, Formula]:
            changes = {level: self._change(weights, own) for level, own in rates.items() if own}
            return {
                level: self._part(Operation.ADD, before[level], change) for level, change in changes.items()
            }

        for row in method.rows:
            time = self._part(Operation.ADD, self._name(TIME), self._times_span(math.fsum(row)))
            values = moved(row) | {TIME: time}
            for rate in (rate for line in block for rate in self._worked_out(line, values)):
                rates[rate.level].append(rate)
                checks.append(rate)
        after = before | moved(method.weights)
        checks += [own[0]._replace(formula=after[level]) for level, own in rates.items()]
        peaks = []
        for level, own in rates.items() if method.rougher else ():
            differences = [fine - rough for fine, rough in zip(method.weights, method.rougher, strict=True)]
            sizes = [self._part(Operation.ABS, values[level]) for values in (before, after)]
            peaks += [self._change(differences, own), self._part(Operation.MAX, *sizes)]
        repeats = self._definition.substeps
        return LatticePass(tuple(after.values()), tuple(checks), self._cost(block), repeats, tuple(peaks))

    def step(self) -> list[LatticePass]:
        """Return the passes of one step."""
        blocks = self._definition.blocks
        if not blocks:
            # The levels must be added up all the same.
            return [self.assignments(())]
        return [self.substep(block) if block[0].is_rate else self.assignments(block) for block in blocks]
