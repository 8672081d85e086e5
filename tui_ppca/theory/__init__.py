"""Mean-field theories, which step as runs do."""

import math
from dataclasses import replace

import numpy as np

from tui_ppca.engine.base import Array
from tui_ppca.errors import InputError, listed, quoted
from tui_ppca.models.model import Model
from tui_ppca.models.parameters import Params
from tui_ppca.models.reactions.model import ReactionModel
from tui_ppca.runs.run import Run
from tui_ppca.runs.snapshot import Snapshot
from tui_ppca.runs.stepper import Stepper
from tui_ppca.theory.derived.stepping import Derived, independent_pairs
from tui_ppca.theory.layers import lattice_profile
from tui_ppca.theory.mixed import Mixed
from tui_ppca.theory.simple import Simple


def check_theory(model: Model, name: str) -> str:
    if name.lower() not in model.meanfield.theories:
        why = f", since {model.meanfield.no_pair}" if name.lower() == "pair" else ""
        others = listed(model.meanfield.theories, "and")
        raise InputError(f"{model.name} has no theory {quoted(name)}; it has {others}{why}")
    return name.lower()


def from_densities(name: str, model: Model, params: Params, densities: Array, time: int = 0) -> Stepper:
    """A `simple` or `pair` theory, from [species, layer] densities."""
    layers = {"cells": np.array(densities, float)[:, None, :]}
    if name == "pair":
        layers["pairs"] = independent_pairs(densities)
    kind = Derived if isinstance(model, ReactionModel) else Simple
    return kind(Snapshot(model, params, 0, time, layers, densities.sum(axis=1)))


def from_run(name: str, run: Run, most_side: int | None = None) -> Stepper:
    """A theory that starts from the lattice as it is now. `most_side` bounds the shuffled lattice."""
    if name != "mixed":
        return from_densities(name, run.model, run.params, lattice_profile(run), run.time)
    skip = math.ceil(math.sqrt(run.area) / most_side) if most_side else 1
    layers = {name: layer[..., ::skip, ::skip].copy() for name, layer in run.engine.layers.items()}
    snapshot = Snapshot(run.model, run.params, run.seed, run.time, layers, run.populations)
    return Mixed(
        snapshot
        if skip == 1
        else replace(snapshot, populations=run.model.lattice.census(layers["cells"], run.params))
    )
