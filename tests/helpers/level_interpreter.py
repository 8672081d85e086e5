"""Random files with levels, and a slow reading of them that shares only the generator with the product."""

import ast
import itertools
import json
import math
import operator
import random
from dataclasses import dataclass

import numpy as np

from tests.helpers.interpreter import FOUR, FUNCTIONS, square
from tui_ppca.engine import splitmix
from tui_ppca.files.saves import Save
from tui_ppca.models import model_of_text

OPERATORS = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Mod: operator.mod,
    ast.Pow: operator.pow,
    ast.Lt: operator.lt,
    ast.Gt: operator.gt,
    ast.USub: operator.neg,
    ast.Not: operator.not_,
}
LOCAL_FORMS = [
    *(
        "({} + {})",
        "({} - {} * {})",
        "({} / (1 + abs({})))",
        "min({}, {})",
        "max({}, {})",
        "(-{})",
        "cos({})",
    ),
    *("({} if {} > 0.123 else {})", "({} > 0.321 and not {} < -0.234)", "exp(-abs({}))", "tanh({}) ** 3"),
    *("log(1 + {} ** 2)", "pow(1.5 + sin({}), tanh({}))", "(({} + 0.0123) % -0.77)", "round({} + 0.0123)"),
]
LOOKS = ["sum({})", "mean({})", "laplace({})", "at({}, DOWN, RIGHT)"]
DRAWS = ["uniform(-1, p)", "chance(0.4)", "normal(p, 0.5)", "poisson(2 * p)"]


def save_of(text):
    return Save.of_model(model_of_text("case", text))


def random_formula(chance, names, depth=3, may_look=True):
    """Python too, and defined for any values."""
    if not depth or chance.random() < 0.1:
        return chance.choice(names)
    if may_look and chance.random() < 0.4:
        form = chance.choice(LOOKS).replace("DOWN", str(chance.randint(-3, 3)))
        form = form.replace("RIGHT", str(chance.randint(-3, 3)))
        return form.format(random_formula(chance, names, depth - 1, False))
    parts = (random_formula(chance, names, depth - 1, may_look) for _ in range(3))
    return chance.choice(LOCAL_FORMS).format(*parts)


@dataclass
class LevelFile:
    # By level: the formula of its start.
    starts: dict
    # (levels, sign, formulas), where the sign of a rate is "' =".
    lines: list
    offsets: list
    edges: str
    substeps: int
    # The named formula `noise`.
    noise: str
    p: float

    def text(self, edges_as_parameter=False):
        rules = [f"{', '.join(levels)}{sign} {', '.join(formulas)}" for levels, sign, formulas in self.lines]
        lines = [f"rules = {json.dumps(rules)}", f"neighbours = {json.dumps(self.offsets)}"]
        lines += [f"substeps = {self.substeps}"] * bool(self.substeps)
        edges = f'"{self.edges}"'
        if edges_as_parameter:
            lines += [
                "[params]",
                f'edges = {{ default = {edges}, options = ["closed", "absorbing", "wrap"] }}',
            ]
        else:
            lines += [f"edges = {edges}", "[params]"]
        lines += [f"p = {self.p}", f'noise = "{self.noise}"', "[levels]"]
        return "\n".join([*lines, *(f'{name} = "{start}"' for name, start in self.starts.items())])

    def start(self, size, seed):
        cells = {name: np.zeros(size[::-1]) for name in self.starts}
        reader = Reader(self, cells, seed, 0, splitmix.START_PHASE)
        for name, start in self.starts.items():
            (cells[name],) = reader.planes([start], cells)
        return np.array(list(cells.values()))

    def step(self, cells, seed, time):
        cells = dict(zip(self.starts, cells, strict=True))
        reader = Reader(self, cells, seed, time, 0)
        for is_rate, lines in itertools.groupby(self.lines, lambda line: "'" in line[1]):
            if is_rate:
                cells = reader.integrated({levels[0]: formulas[0] for levels, _, formulas in lines}, cells)
                continue
            for levels, sign, formulas in lines:
                if sign != " =":
                    formulas = [f"{levels[0]} {sign[1]} ({formulas[0]})"]
                cells = cells | dict(zip(levels, reader.planes(formulas, cells), strict=True))
        return np.array(list(cells.values()))


class Reader:
    """Works out the formulas of one step, cell by cell."""

    def __init__(self, file, cells, seed, time, phase):
        self.file, self.time, self.draws = file, time, 0
        self.densities = {name: plane.mean() for name, plane in cells.items()}
        self.height, self.width = next(iter(cells.values())).shape
        with np.errstate(over="ignore"):
            self.key = splitmix.stream(seed, time, phase)

    def planes(self, formulas, cells, time=None):
        self.cells, self.now = cells, self.time if time is None else time
        trees = [ast.parse(formula, mode="eval").body for formula in formulas]
        rows, columns = range(self.height), range(self.width)
        planes = [
            np.array([[self.value(tree, y, x) for x in columns] for y in rows], float) for tree in trees
        ]
        if any("noise" in formula for formula in formulas):
            self.draws += 2 if "normal" in self.file.noise else 1
        return planes

    def integrated(self, rates, cells):
        def slopes(time, span, direction):
            moved = cells | {name: cells[name] + span * slope for name, slope in direction.items()}
            return dict(zip(rates, self.planes(rates.values(), moved, time + span), strict=True))

        h = 1 / self.file.substeps
        for time in self.time + h * np.arange(self.file.substeps):
            a = slopes(time, 0, {})
            b = slopes(time, h / 2, a)
            c = slopes(time, h / 2, b)
            d = slopes(time, h, c)
            cells = cells | {u: cells[u] + h / 6 * (a[u] + 2 * b[u] + 2 * c[u] + d[u]) for u in rates}
        return cells

    def draw(self, number, y, x):
        with np.errstate(over="ignore"):
            key = splitmix.word(self.key, self.draws + number)
            return (int(splitmix.word(key, y * self.width + x)) >> 11) / 2**53

    def noise(self, y, x):
        u, p = self.draw(1, y, x), self.file.p
        match self.file.noise.partition("(")[0]:
            case "uniform":
                return -1 + (p + 1) * u
            case "chance":
                return u < 0.4
            case "normal":
                radius = math.sqrt(-2 * math.log(1 - self.draw(2, y, x)))
                return p + 0.5 * radius * math.cos(2 * math.pi * u)
        terms = ((2 * p) ** k * math.exp(-2 * p) / math.factorial(k) for k in range(40))
        return sum(total <= u for total in itertools.accumulate(terms))

    def there(self, tree, y, x):
        """None where the cell does not exist."""
        if self.file.edges == "wrap" or (0 <= y < self.height and 0 <= x < self.width):
            return self.value(tree, y % self.height, x % self.width)
        return 0 if self.file.edges == "absorbing" else None

    def look(self, function, tree, offset, y, x):
        own = self.value(tree, y, x)
        values = [self.there(tree, y + down, x + right) for down, right in offset or self.file.offsets]
        values = [value for value in values if value is not None]
        if function == "sum":
            return sum(values)
        if function == "laplace":
            return sum(value - own for value in values)
        return sum(values) / len(values) if values else own

    def value(self, tree, y, x):
        def of(part):
            return self.value(part, y, x)

        match tree:
            case ast.Constant(number):
                return number
            case ast.Name("noise"):
                return self.noise(y, x)
            case ast.Name(name) if name in self.cells:
                return float(self.cells[name][y, x])
            case ast.Name(name):
                place = {"x": (x + 0.5) / self.width, "y": (y + 0.5) / self.height}
                return (place | {"time": self.now, "p": self.file.p, "width": self.width})[name]
            case ast.Call(ast.Name("density"), [ast.Name(name)]):
                return self.densities[name]
            case ast.Call(ast.Name("sum" | "mean" | "laplace" | "at" as function), [inner, *offset]):
                return self.look(function, inner, offset and [tuple(map(of, offset))], y, x)
            case ast.Call(ast.Name(function), arguments):
                return (FUNCTIONS | {"pow": pow, "round": round})[function](*map(of, arguments))
            case ast.BinOp(left, sign, right) | ast.Compare(left, [sign], [right]):
                return OPERATORS[type(sign)](of(left), of(right))
            case ast.UnaryOp(sign, operand):
                return OPERATORS[type(sign)](of(operand))
            case ast.BoolOp(ast.And(), operands):
                return all(map(of, operands))
            case ast.IfExp(test, chosen, otherwise):
                return of(chosen if of(test) else otherwise)
        raise ValueError(ast.dump(tree))


def random_file(seed):
    chance = random.Random(seed)
    levels = list("uvw"[: chance.randint(1, 3)])
    others = ["p", "x", "y", "time", "0.5", "(1 / width)"]
    starts = {}
    for name in levels:
        starts[name] = f"noise + sin({random_formula(chance, [*starts, *others], 2)})"
    names = [*levels * 4, *others, f"density({levels[-1]})"]
    lines = []
    for _ in range(chance.randint(1, 4)):
        if chance.random() < 0.4 and not (lines and "'" in lines[-1][1]):
            for name in chance.sample(levels, chance.randint(1, len(levels))):
                lines.append(([name], "' =", [f"sin({random_formula(chance, names)})"]))
            continue
        targets = chance.sample(levels, chance.randint(1, len(levels)))
        formulas = [f"2 + sin({random_formula(chance, [*names, 'noise', 'noise'])})" for _ in targets]
        sign = chance.choice([" =", " +=", " -=", " *=", " /="]) if len(targets) == 1 else " ="
        lines.append((targets, sign, formulas))
    offsets = chance.choice([FOUR, square(1), [(-1, 0), (0, 1)], sorted(chance.sample(square(3), 5))])
    edges = chance.choice(["wrap", "closed", "absorbing"])
    return LevelFile(
        starts, lines, offsets, edges, chance.randint(1, 2), chance.choice(DRAWS), chance.random()
    )
