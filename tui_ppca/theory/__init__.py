"""Mean-field theories, which step as runs do."""

import math
from collections.abc import Mapping
from typing import cast

import numpy as np

from tui_ppca.engine.base import Array
from tui_ppca.errors import InputError, listed, quoted
from tui_ppca.files.saves import Save
from tui_ppca.models.lattice import DEFAULT_SIZE
from tui_ppca.models.levels.model import LevelModel
from tui_ppca.models.model import Model
from tui_ppca.models.parameters import Params
from tui_ppca.runs.ramps import Ramp
from tui_ppca.runs.run import Run
from tui_ppca.runs.snapshot import Snapshot, check_size
from tui_ppca.runs.stepper import Stepper
from tui_ppca.theory.derived.stepping import Derived, independent_pairs
from tui_ppca.theory.layers import lattice_profile, two_halves
from tui_ppca.theory.mixed import Mixed
from tui_ppca.theory.one_cell import OneCell, with_hidden_levels
from tui_ppca.theory.simple import Simple


def check_theory(model: Model, name: str) -> str:
    """Return a theory's name in lower case, or refuse one that the model lacks."""
    if name.lower() in model.meanfield.theories:
        return name.lower()
    others = listed(model.meanfield.theories, "and")
    message = f"{model.name} has no theory {quoted(name)}; it has {others}"
    if name.lower() == "pair":
        message += f", since {model.meanfield.no_pair}"
    elif name.lower() == "simple" and model.meanfield.no_simple:
        message += f", since {model.meanfield.no_simple}"
    raise InputError(message)


def from_densities(
    name: str, model: Model, params: Params, densities: Array, time: int = 0, ramps: tuple[Ramp, ...] = ()
) -> Stepper:
    """Start a `simple` or `pair` theory from [species, layer] densities, or from all of a file's levels."""
    if model.meanfield.on_one_cell:
        levels = with_hidden_levels(cast(LevelModel, model), params, np.array(densities, float)[:, 0])
        cells = levels[:, None, None]
        return OneCell(
            Snapshot(
                model, params, 0, time, {"cells": cells}, model.lattice.census(cells, params), ramps=ramps
            )
        )
    arrays = {"cells": np.array(densities, float)[:, None, :]}
    if name == "pair":
        arrays["pairs"] = independent_pairs(densities)
    snapshot = Snapshot(model, params, 0, time, arrays, densities.sum(axis=1), ramps=ramps)
    if model.meanfield.derived:
        return Derived(snapshot)
    return Simple(snapshot)


def from_run(name: str, run: Run, most_side: int | None = None) -> Stepper:
    """Start a theory from the lattice as it is now. `most_side` bounds the side of the shuffled lattice."""
    if name != "mixed":
        profile = lattice_profile(run)
        if len(run.model.plane_names) > len(profile):
            profile = run.cells.mean(axis=(1, 2))[:, None]
        return from_densities(name, run.model, run.params, profile, run.time, run.ramps)
    skip = math.ceil(math.sqrt(run.area) / most_side) if most_side else 1
    arrays = run.model.lattice.sample(run.engine.arrays, skip)
    populations = run.populations
    if skip > 1:
        populations = run.model.lattice.census(arrays["cells"], run.params)
    return Mixed(Snapshot(run.model, run.params, run.seed, run.time, arrays, populations, ramps=run.ramps))


def from_save(
    name: str,
    save: Save,
    size: object = None,
    seed: object = None,
    changes: Mapping[str, object] | None = None,
    layers: int | None = None,
) -> Stepper:
    """Start a theory where `save.open` would start a lattice.

    A random start is taken at the densities that it aims for, where parameters give them. With `layers`, the
    second half of them starts at half the densities of the first.
    """
    params = save.with_changes(changes or {}).params
    model = save.model.sized(check_size(size or save.size or DEFAULT_SIZE, 0))
    aimed_for = model.lattice.start_densities(params)
    if name != "mixed" and save.snapshot is None and aimed_for is not None:
        return from_densities(name, model, params, two_halves(np.array(aimed_for), layers or 1))
    run = save.open(size, seed, changes)
    if name == "mixed" or layers is None or model.meanfield.on_one_cell:
        return from_run(name, run)
    return from_densities(name, run.model, run.params, two_halves(run.densities, layers), run.time, run.ramps)
