"""Runs with every kind of edit, made at random."""

from tui_ppca.files.library import find_target
from tui_ppca.models.reactions.model import ReactionModel
from tui_ppca.runs.brush import Stroke
from tui_ppca.runs.edits import NewParameters, NewRule, NewSeed
from tui_ppca.runs.ramps import Ramp

# For each model, a number with values that it may take, and one other change.
KNOBS = {
    "pursuit": ("bp", (0.3, 0.9), {"predators": 2}),
    "fox-rabbit": ("p", (0.2, 1.0), {"edges": "wrap"}),
    "anisotropic": ("c", (0.02, 0.3), {"a": 0.3}),
    "isotropic": ("c", (0.02, 0.3), {"a": 0.3, "b": 0.6}),
    "migration": ("matrix.0.0", (1.2, 1.8), {"species": 3}),
    "wator": ("starve", (2, 9), {"fish_breed": 5}),
    "hodgepodge": ("g", (5, 40), {"n": 100}),
    "contact": ("lambda", (1.0, 4.0), {"lambda": 2.5}),
}
DEEDS = ("step", "step", "step", "nudge", "other", "ramp", "seed", "rule", "paint")


def begin(model, budget=0, cells=None):
    return find_target(model)[1].timeline(budget, (13, 7), 5, cells=cells)


def go(timeline, time):
    for _ in timeline.journey(time):
        pass


def state(run):
    arrays = [array.tolist() for array in run.engine.arrays.values()]
    return run.time, dict(run.params), arrays, run.record().tolist()


def _edit(deed, run, model, chance):
    key, (low, high), other = KNOBS[model]
    draw = chance.randint if isinstance(low, int) else chance.uniform
    if deed == "nudge":
        return NewParameters.of(run, {key: draw(low, high)})
    if deed == "ramp":
        return Ramp.checked(run, key, [draw(low, high) for _ in range(3)], chance.randint(2, 7))
    if deed == "seed":
        return NewSeed(chance.randrange(1000))
    if deed == "paint":
        return Stroke(chance.choice([None, 0]), 3, ((0, 0), (chance.randrange(13), 5)))
    if deed == "rule" and isinstance(run.model, ReactionModel):
        rule = ReactionModel(f"my-{model}", f"{run.model.text}\n# it's '''edited''' \\ é\n")
        return NewRule(rule, rule.parameters.resolve({key: draw(low, high)}))
    return NewParameters.of(run, other)


def explore(timeline, model, deeds, chance):
    """Do these deeds from the present on, and return the state at each step that was passed."""
    states = {timeline.run.time: state(timeline.run)}
    for deed in deeds:
        if deed == "step":
            timeline.branch()
            for _ in range(chance.randint(1, 4)):
                timeline.run.step(1)
                states[timeline.run.time] = state(timeline.run)
        else:
            timeline.edit(_edit(deed, timeline.run, model, chance))
            states[timeline.run.time] = state(timeline.run)
    return states
