"""Seeded model files of the kinds that ecologists write, with a parameter k that scales every rate."""

import random

from tui_ppca.models.reactions.model import from_text


def _rule(chance, names, sequential, with_density):
    old, new = chance.sample(names, 2)
    other = chance.choice(names)
    rate = f"k * {10 ** chance.uniform(-1.5, 0) / (1 if sequential else 5):.3g}"
    shapes = ["1", f"{new} / 4", f"{new} / 4", f"{other} / 4", f"({new} / 4) ^ 2", f"({new} >= 3)"]
    if with_density:
        shapes += [f"density({new})", f"(1 - density({other})) * {new} / 4"]
    if sequential and chance.random() < 0.25:
        return f"{new} + {old} -> {new} + {chance.choice([new, new, other])}: {rate}"
    return f"{old} -> {new}: {rate} * {chance.choice(shapes)}"


def random_model(seed, sequential=True, states=None, with_density=False, more_rules=()):
    chance = random.Random(seed)
    names = ["empty", "a", "b", "c", "d"][: states or chance.choice([2, 3, 3, 4])]
    count = chance.randint(len(names), 5) if not sequential else chance.randint(len(names), 2 * len(names))
    rules = [_rule(chance, names, sequential, with_density) for _ in range(count)]
    rules += more_rules
    update = "sequential" if sequential else "synchronous"
    text = (
        f'states = {names}\nupdate = "{update}"\nrules = {rules}\nparams.k = {{ default = 1, max = 1000 }}\n'
    )
    return from_text(f"random{seed}", text)
