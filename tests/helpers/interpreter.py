"""Random model files, and a plain, slow reading of them that shares only the generator with the product."""

import itertools
import json
import math
import random
import re
from dataclasses import dataclass, field

import numpy as np

from tui_ppca.engine import splitmix
from tui_ppca.models.reactions.model import ReactionModel

FUNCTIONS = {"min": min, "max": max, "abs": abs, "ln": math.log} | {
    name: getattr(math, name)
    for name in ("exp", "log", "log10", "sqrt", "sin", "cos", "tanh", "floor", "ceil", "pi", "e")
}
FOUR = [(-1, 0), (0, -1), (0, 1), (1, 0)]


def square(radius):
    return [offset for offset in itertools.product(range(-radius, radius + 1), repeat=2) if any(offset)]


def random_formula(chance, names, depth=3):
    """Python too, and defined for any values."""
    if not depth or chance.random() < 0.15:
        return chance.choice([*names, *names, "2", "0.5", "3e-1"])
    forms = ["({} + {})", "({} - {} * {})", "({} / (1 + abs({})))", "min({}, {})", "max({}, {}, {})", "-{}"]
    forms += ["({} if {} > {} else 1)", "({} <= {} < {})", "({} > 1 and {} != 2 or not {})", "sin({}) ** 2"]
    forms += ["exp(-abs({}))", "log(1 + sqrt(abs({})))", "cos({})", "({} == {})"]
    return chance.choice(forms).format(*(random_formula(chance, names, depth - 1) for _ in range(3)))


@dataclass
class Rules:
    states: list
    offsets: list
    sequential: bool
    wrap: bool
    params: dict
    # (states before, states after, formula)
    rules: list
    # The densities by state and the time, as `look_at` last noted them.
    moment: dict = field(default_factory=dict)

    def look_at(self, cells, time=0):
        shares = np.bincount(cells.ravel(), minlength=len(self.states)) / cells.size
        self.moment = {f"density_{name}": share for name, share in zip(self.states, shares, strict=True)}
        self.moment["time"] = time

    def model(self):
        def side(states):
            return " + ".join(self.states[state] for state in states)

        fields = {
            "states": self.states,
            "neighbours": self.offsets,
            "update": "sequential" if self.sequential else "synchronous",
            "edges": "wrap" if self.wrap else "closed",
            "rules": [f"{side(before)} -> {side(after)}: {formula}" for before, after, formula in self.rules],
        }
        lines = [f"{key} = {json.dumps(value)}" for key, value in fields.items()]
        lines += ["[params]", *(f"{key} = {value}" for key, value in self.params.items())]
        return ReactionModel("random", "\n".join(lines))

    def value(self, formula, around):
        counts = {name: around.count(state) for state, name in enumerate(self.states)}
        python = re.sub(r"density\((\w+)\)", r"density_\1", formula)
        return float(eval(python, FUNCTIONS | self.moment | self.params | counts))

    def changes(self, state, around):
        """(new state, probability or rate), by the rules for one cell."""
        return [
            (after[0], self.value(formula, around))
            for before, after, formula in self.rules
            if before == (state,)
        ]

    def with_partner(self, state, partner, around=()):
        return [
            (after, self.value(formula, list(around)))
            for before, after, formula in self.rules
            if before == (state, partner)
        ]

    def neighbours(self, shape, row, column):
        """Their places, with None across a closed edge."""
        places = [(row + down, column + right) for down, right in self.offsets]
        return [
            (y % shape[0], x % shape[1]) if self.wrap or (0 <= y < shape[0] and 0 <= x < shape[1]) else None
            for y, x in places
        ]

    def around(self, cells, row, column):
        return [cells[place] for place in self.neighbours(cells.shape, row, column) if place]


def random_rules(seed, sequential, states=None, offsets=None):
    chance = random.Random(seed)
    names = [f"s{state}" for state in range(states or chance.choice([2, 3, 3, 4, 5, 9]))]
    scattered = sorted(chance.sample(square(3), chance.randint(1, 6)))
    offsets = offsets or chance.choice([FOUR, FOUR, square(1), square(2), [(-1, 0), (0, 1)], scattered])
    rules = []
    for state in range(len(names)):
        counted = chance.sample(names, min(len(names), chance.randint(0, 2 if len(offsets) > 8 else 3)))
        count = chance.randint(state == 0, 3)
        for _ in range(count):
            formula = random_formula(chance, [*counted, *counted, "p", "Q"])
            scale = 1.5 if sequential else 1
            rules.append(
                ((state,), (chance.randrange(len(names)),), f"{scale} * sin({formula}) ** 2 / {count}")
            )
    for _ in range(chance.choice([0, 3, 8]) if sequential else 0):
        before, after = (tuple(chance.choices(range(len(names)), k=2)) for _ in range(2))
        rules.append((before, after, f"p * {chance.random() * 3:.2f}"))
    chance.shuffle(rules)
    return Rules(names, offsets, sequential, chance.random() < 0.5, {"p": chance.random(), "Q": 2.0}, rules)


def moving_rules(seed, sequential, moving, states=None, offsets=None):
    """Return random rules that use some of these names, and whose two-cell rates count neighbours."""
    rules = random_rules(seed, sequential, states, offsets)
    chance = random.Random(seed)
    for index, (before, after, formula) in enumerate(rules.rules):
        if moving and (index == 0 or chance.random() < 0.6):
            inner = random_formula(chance, moving, 2)
            formula = f"({formula}) * tanh(floor(9 * {chance.choice(moving)}) / pi + {inner}) ** 2"
        if len(before) == 2 and chance.random() < 0.6:
            formula = f"({formula}) / {rules.states[before[1]]}"
        rules.rules[index] = before, after, formula
    return rules


def word(key, counter):
    with np.errstate(over="ignore"):
        return int(splitmix.word(np.uint64(key), counter))


def key_of(seed, time, phase):
    return word(word(word(seed, 1), time + 1), phase + 1)


def synchronous_step(rules, cells, seed, time):
    after, key = cells.copy(), key_of(seed, time, 0)
    rules.look_at(cells, time)
    for (row, column), state in np.ndenumerate(cells):
        place = row << 16 | column
        top = word(key, place >> 2) >> 16 * (column % 4) & 0xFFFF
        draw = top << 16 | word(key, 2**39 + place) >> 48
        for new, probability in rules.changes(state, rules.around(cells, row, column)):
            draw -= round(probability * 2**32)
            if draw < 0:
                after[row, column] = new
                break
    return after


def sequential_step(rules, cells, seed, time, attempts, attempt_rate):
    cells, keys = cells.copy(), (key_of(seed, time, 1), key_of(seed, time, 2))
    for attempt in range(attempts):
        where, what = (word(key, attempt) for key in keys)
        row, top = divmod((where >> 32) * cells.shape[0], 2**32)
        column, side = divmod(where % 2**32 * cells.shape[1], 2**32)
        here, there = (
            (row, column),
            rules.neighbours(cells.shape, row, column)[side * len(rules.offsets) >> 32],
        )
        draw = (top >> 24 << 24 | what >> 40) / 2**32 * attempt_rate
        from_the_top = attempt_rate - draw
        for new, rate in sorted(rules.changes(cells[here], rules.around(cells, *here))):
            if (draw := draw - rate) < 0:
                cells[here] = new
                break
        else:
            around = rules.around(cells, *here)
            for new, rate in rules.with_partner(cells[here], cells[there], around) if there else ():
                if (from_the_top := from_the_top - rate) < 0:
                    cells[there], cells[here] = new[::-1]
                    break
    return cells


def exact_chances(rules, start):
    """[state, row, column] after one unit of time, from the master equation over every lattice there is."""
    from scipy.linalg import expm

    lattices = list(itertools.product(range(len(rules.states)), repeat=start.size))
    rates = np.zeros((len(lattices), len(lattices)))
    for number, lattice in enumerate(lattices):
        cells = np.reshape(lattice, start.shape)
        rules.look_at(cells)
        for here, state in np.ndenumerate(cells):
            events = [({here: new}, rate) for new, rate in rules.changes(state, rules.around(cells, *here))]
            for there in filter(None, rules.neighbours(cells.shape, *here)):
                for new, rate in rules.with_partner(state, cells[there], rules.around(cells, *here)):
                    events.append(({there: new[1], here: new[0]}, rate / len(rules.offsets)))
            for changed, rate in events:
                after = tuple(changed.get(place, old) for place, old in np.ndenumerate(cells))
                rates[number, lattices.index(after)] += rate
                rates[number, number] -= rate
    ends = expm(rates)[lattices.index(tuple(start.flat))]
    return np.array([ends @ (np.array(lattices) == state) for state in range(len(rules.states))]).reshape(
        -1, *start.shape
    )
