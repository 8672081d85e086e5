"""Random files with animals, and a slow reading of them, in plain lists and one animal at a time.

It takes the parsed lines and the numbers of their draws from the product, and nothing that steps them.
"""

import json
import math
import random
from collections import Counter, defaultdict
from dataclasses import dataclass

import numpy as np

from tui_ppca.engine import splitmix
from tui_ppca.engine.operations import Operation, apply
from tui_ppca.models.animals.actions import Assign, Become, Breed, Die, Eat, Move

GAMMA = int(splitmix.GAMMA)
FORMS = [
    *("({} + {})", "({} - 0.5 * {})", "({} / (1 + abs({})))", "min({}, {})", "max({}, {})", "floor({})"),
    *("({} if {} > 0.623 else {})", "({} > 0.321 and not {} < 0.234)", "({} == 0)", "({} % 3)"),
]
LOOKS = ["sum({})", "mean({})", "laplace({})", "at({}, 1, -2)", "at({}, 0, 0)", "at({}, -3, 0)"]
LEAVES = ["p", "x", "y", "1", "time % 2", "uniform(0, 2)", "chance(0.4)", "normal(p, 1)", "coin", "soil"]
NEIGHBOURS = ['"four"', '"eight"', "{ diamond = 2 }", "[[0, 1], [-1, 0], [2, -3]]"]
TRAITS = {"ant": ["age", "load"], "bee": ["load", "sting"], "cub": []}


def mix(state):
    with np.errstate(over="ignore"):
        return int(splitmix.mix(np.uint64(state % 2**64)))


def below(word, bound):
    return (word >> 32) * bound >> 32


def key_of(seed, time, species, task):
    with np.errstate(over="ignore"):
        return int(splitmix.stream(seed, time, 10 + 5 * species + task))


def random_formula(chance, names, depth=2, may_look=True, leaves=LEAVES):
    if not depth or chance.random() < 0.25:
        return chance.choice([*names, *names, *leaves])
    if may_look and chance.random() < 0.25:
        return chance.choice(LOOKS).format(random_formula(chance, names, depth - 1, False, leaves))
    parts = (random_formula(chance, names, depth - 1, may_look, leaves) for _ in range(3))
    return chance.choice(FORMS).format(*parts)


def random_line(chance, species, levels):
    own = TRAITS[species]

    def formula():
        return random_formula(
            chance, [*own, *levels, *TRAITS, "density(ant)", *(f"density({u})" for u in levels)]
        )

    def setting(names):
        chosen = chance.sample(names, chance.randint(1, min(2, len(names))))
        sign = chance.choice(["=", "+=", "-="])
        return f"{', '.join(chosen)} {sign} {', '.join(f'min(3, max(-3, {formula()}))' for _ in chosen)}"

    actions = [
        lambda: "move",
        lambda: f"move where {formula()}",
        lambda: f"move toward floor({formula()})",
        lambda: f"move where {formula()} toward {formula()}",
        lambda: f"eat {chance.choice(list(TRAITS))}",
    ]
    if own + levels:
        actions += [lambda: setting(own + levels), lambda: f"{chance.choice(own + levels)} += 1"]
    parts = [chance.choice(actions)() for _ in range(chance.randint(1, 2))]
    other = chance.choice([name for name in TRAITS if name != species])
    kind = chance.random()
    if kind < 0.3:
        birth = f"breed with {setting(own)}" if own and chance.random() < 0.5 else "breed"
        return f"if chance(0.6) and density({species}) < 3: {'; '.join(chance.sample([birth, *parts], 2))}"
    if kind < 0.5:
        return f"if chance(0.2): {parts[0]}; {chance.choice(['die', f'become {other}'])}"
    return (f"if {formula()}: " if kind < 0.8 else "") + "; ".join(parts)


def random_file(seed):
    chance = random.Random(seed)
    levels = chance.choice([[], ["u"], ["u", "v"]])
    in_rules = [*levels, *TRAITS, "density(bee)"]
    rules = [
        f"{level} = min(3, max(-3, {random_formula(chance, in_rules, leaves=['p'])}))"
        for level in levels[chance.randint(0, 1) :]
    ]
    lines = [f"neighbours = {chance.choice(NEIGHBOURS)}", f"rules = {json.dumps(rules)}"]
    lines += [f'edges = "{chance.choice(["wrap", "closed"])}"', '[maps]\nsoil = "uniform(0, 2)"']
    lines += ["[levels]", *(f'{level} = "floor(uniform(0, 3))"' for level in levels)] if levels else []
    for species, own in TRAITS.items():
        lines += [f"[animals.{species}]", f"start = {chance.choice([0.3, 1.5, 6])}"]
        for index, trait in enumerate(own):
            lines.append(f'{trait} = "{random_formula(chance, [*own[:index], *levels, *TRAITS])}"')
        lines.append(f"turn = {json.dumps([random_line(chance, species, levels) for _ in range(4)])}")
    return "\n".join([*lines, "[params]", "p = 0.7", 'coin = "chance(0.5)"'])


@dataclass(eq=False)
class Animal:
    cell: tuple
    numbers: dict
    is_alive: bool = True


@dataclass(frozen=True)
class Spot:
    cell: tuple
    key: int = 0
    way: int = 0
    exists: bool = True


class World:
    """Begins with a run's levels and with the places of its animals, and starts their numbers itself."""

    def __init__(self, run, is_mixed=False):
        self.definition = run.model.code.animals
        self.species = {each.name: each for each in self.definition.species}
        self.rules = self.definition.levels
        self.seed, self.time, self.is_mixed = run.seed, run.time, False
        self.width, self.height = run.size
        self.numbers = run.model.definition.declared.numbers(run.params)
        self.planes = {name: run.cells[at].copy() for at, name in enumerate(self.rules.levels)}
        self.planes |= {name: run.model.ground(run.params)[name] for name in run.model.map_names}
        self.herds = {}
        for name, counts in zip(self.species, run.cells[len(self.rules.levels) :], strict=True):
            cells = [cell for cell in np.ndindex(counts.shape) for _ in range(int(counts[cell]))]
            self.herds[name] = [Animal(cell, {}) for cell in cells]
        self.counts = Counter((name, each.cell) for name, herd in self.herds.items() for each in herd)
        self.take_densities()
        for index, (name, herd) in enumerate(self.herds.items()):
            for turn, animal in enumerate(herd):
                self.begin_turn(animal, key_of(self.seed, self.time, index, 4), turn)
                for line in self.species[name].traits.values():
                    self.run_line(line, animal, name)
        self.is_mixed = is_mixed

    def take_densities(self):
        self.densities = {name: self.planes[name].mean() for name in self.rules.levels}
        self.densities |= {name: len(herd) / self.width / self.height for name, herd in self.herds.items()}

    def begin_turn(self, animal, key, turn):
        self.state = key + GAMMA * turn * (2**26 + 1)
        self.here = Spot(animal.cell, mix(self.state - GAMMA))

    def draw(self, line, what, way=0):
        return mix(self.state + GAMMA * (4096 * self.definition.draw_numbers[line, what] + way))

    def beside(self, spot, down, right):
        step = 7 * (down + 3) + right + 4
        way = 50 * spot.way + step
        if not (down or right):
            return Spot(spot.cell, spot.key, way)
        if self.is_mixed:
            key = mix(spot.key + GAMMA * step)
            return Spot((below(key, self.height), below(key % 2**32 << 32, self.width)), key, way)
        row, column = spot.cell[0] + down, spot.cell[1] + right
        cell = (row % self.height, column % self.width)
        exists = cell == (row, column) or self.rules.edges == "wrap"
        return Spot(cell if exists else spot.cell, 0, way, exists)

    def around(self, spot):
        return [each for each in (self.beside(spot, *offset) for offset in self.rules.offsets) if each.exists]

    def named(self, part, spot, own, line):
        name = part.name
        if name == "(draw)":
            return (self.draw(line, part, spot.way) >> 11) / 2**53
        if name in self.planes:
            return self.planes[name][spot.cell]
        if name in self.herds:
            return self.counts[name, spot.cell]
        if name.startswith("density("):
            return self.densities[name[8:-1]]
        place = {"(x)": (spot.cell[1] + 0.5) / self.width, "(y)": (spot.cell[0] + 0.5) / self.height}
        return (self.numbers | own | place | {"(time)": self.time})[name]

    def value(self, part, spot, own, line):
        def inner(where):
            return self.value(part.operands[0], where, own, line)

        match part.operation:
            case None:
                return float(self.named(part, spot, own, line)) if part.name else part.number
            case Operation.AT:
                return inner(self.beside(spot, *(int(each.number) for each in part.operands[1:])))
            case Operation.SUM:
                return sum(map(inner, self.around(spot)), 0.0)
            case Operation.MEAN:
                others = self.around(spot)
                return sum(map(inner, others)) / len(others) if others else inner(spot)
            case Operation.LAPLACE:
                others = self.around(spot)
                return sum(map(inner, others)) - len(others) * inner(spot)
        operands = [self.value(each, spot, own, line) for each in part.operands]
        return float(apply(part.operation, *operands, *[0.0] * (3 - len(operands))))

    def values(self, formulas, animal, line):
        return {name: self.value(each, self.here, animal.numbers, line) for name, each in formulas.items()}

    def add(self, name, animal):
        self.herds[name].append(animal)
        self.counts[name, animal.cell] += 1
        self.lists[name, animal.cell].append(animal)

    def remove(self, name, animal):
        animal.is_alive = False
        self.counts[name, animal.cell] -= 1

    def unlist(self, name, animal):
        listed = self.lists[name, animal.cell]
        listed[listed.index(animal)] = listed[-1]
        listed.pop()

    def move(self, move, animal, name, line):
        spots = self.around(self.here)
        if move.where:
            spots = [each for each in spots if self.value(move.where, each, animal.numbers, line)]
        if move.toward:
            heights = [self.value(move.toward, each, animal.numbers, line) for each in spots]
            spots = [each for each, height in zip(spots, heights, strict=True) if height == max(heights)]
        if spots:
            there = spots[below(self.draw(line, move), len(spots))]
            self.counts[name, animal.cell] -= 1
            self.counts[name, there.cell] += 1
            animal.cell, self.here = there.cell, Spot(there.cell, there.key)

    def run_line(self, line, animal, name):
        if line.condition and not self.value(line.condition, self.here, animal.numbers, line):
            return
        for action in line.actions:
            match action:
                case Assign():
                    for target, value in self.values(action.values, animal, line).items():
                        if target in self.planes:
                            self.planes[target][animal.cell] = value
                        else:
                            animal.numbers[target] = value
                case Move():
                    self.move(action, animal, name, line)
                case Eat():
                    prey = self.lists[action.species, animal.cell]
                    if not prey:
                        return
                    victim = prey[below(self.draw(line, action), len(prey))]
                    self.unlist(action.species, victim)
                    self.remove(action.species, victim)
                case Breed():
                    self.add(
                        name, Animal(animal.cell, animal.numbers | self.values(action.values, animal, line))
                    )
                case Become():
                    self.remove(name, animal)
                    starts = self.species[action.species].traits
                    changed = Animal(animal.cell, {k: v for k, v in animal.numbers.items() if k in starts})
                    self.add(action.species, changed)
                    for trait, start in starts.items():
                        if trait not in animal.numbers:
                            self.run_line(start, changed, action.species)
                case Die():
                    self.remove(name, animal)

    def act(self, index, name, acting):
        self.lists = defaultdict(list)
        for other, herd in self.herds.items():
            for animal in herd:
                if animal.is_alive:
                    self.lists[other, animal.cell].append(animal)
        for turn, animal in enumerate(acting):
            if not animal.is_alive:
                continue
            self.begin_turn(animal, key_of(self.seed, self.time, index, 2), turn)
            self.unlist(name, animal)
            for line in self.species[name].turn:
                if animal.is_alive:
                    self.run_line(line, animal, name)
            if animal.is_alive:
                self.lists[name, animal.cell].append(animal)

    def step(self):
        self.take_densities()
        for index, herd in enumerate(self.herds.values()):
            key = key_of(self.seed, self.time, index, 0)
            for at in range(len(herd)):
                other = below(mix(key + GAMMA * at), at + 1)
                herd[at], herd[other] = herd[other], herd[at]
        for index, (name, acting) in enumerate([(name, list(herd)) for name, herd in self.herds.items()]):
            self.act(index, name, acting)
        self.herds = {name: [each for each in herd if each.is_alive] for name, herd in self.herds.items()}
        for line in self.rules.lines:
            ((level, formula),) = line.formulas.items()
            cells = np.ndindex(self.height, self.width)
            values = [self.value(formula, Spot(cell), {}, line) for cell in cells]
            self.planes[level] = np.reshape(values, (self.height, self.width))
        self.time += 1

    def check(self, stepper):
        """Assert that a run or a theory has the same animals in the same order, and the same levels."""
        for name, table in stepper.model.lattice.animals(stepper.engine.arrays).items():
            herd = self.herds[name]
            assert [each.cell for each in herd] == list(zip(table["row"], table["column"], strict=True))
            for trait in self.species[name].traits:
                assert np.allclose(table[trait], [each.numbers[trait] for each in herd], 1e-9, 1e-9)
            counts = [self.counts[name, cell] for cell in np.ndindex(self.height, self.width)]
            assert stepper.cells[self.rules.plane_names.index(name)].ravel().tolist() == counts
            assert stepper.populations[stepper.species.index(name)] == len(herd)
        for at, level in enumerate(self.rules.levels):
            assert np.allclose(stepper.cells[at], self.planes[level], 1e-9, 1e-9)
            assert math.isclose(stepper.populations[at], self.planes[level].sum(), abs_tol=1e-7)
