"""Say when a species has died out or the lattice is absorbed, and what to try."""

from collections.abc import Mapping

import numpy as np

from tui_ppca.engine.base import Array
from tui_ppca.errors import listed
from tui_ppca.numerals import readable
from tui_ppca.runs.run import Run

_INSIDE = 1e-6


def _last_state(run: Run) -> str:
    """Return what an absorbed lattice is left with, in words."""
    if not run.populations.any():
        name = run.model.lattice.background
    elif run.populations.max() == run.area:
        name = run.species[int(run.populations.argmax())]
    else:
        return "no cell can change"
    if name == "empty":
        return "the lattice is empty"
    return f"the lattice is full of {name}"


def _unchanged_since(run: Run) -> int:
    """Return the step from which the populations have been as they are now."""
    rows = run.record()
    differing = np.flatnonzero((rows[:, 1:] != rows[-1, 1:]).any(axis=1))
    if not len(differing):
        return int(rows[0, 0])
    return int(rows[differing[-1] + 1, 0])


def _ramped_then(run: Run, tracks: Mapping[str, Array], time: int) -> str:
    """Return a clause with the values that ramps were moving in the step that ended at this time."""
    values = []
    for key, track in tracks.items():
        # Just inside the step, since a track may jump at either end of it.
        early, late = np.interp([time - 1 + _INSIDE, time - _INSIDE], track[:, 0], track[:, 1])
        if early != late:
            values.append(f"{run.model.parameters.name_of(key, run.params)} was {readable(early, 4)}")
    if not values:
        return ""
    return f", when {listed(values, 'and')}"


def extinction_notice(run: Run, tracks: Mapping[str, Array] | None = None) -> str:
    """Return sentences on who died out and whether the run is absorbed, or nothing while all live on.

    `tracks` has rows of time and value for each ramped parameter.
    """
    deaths = sorted((time, index) for index, time in run.died_out.items() if time > 0)
    sentences = [
        f"{run.species[index]} died out at step {time:,}{_ramped_then(run, tracks or {}, time)}."
        for time, index in deaths
    ]
    if run.absorbed:
        sentences.append(f"From step {_unchanged_since(run):,} on, {_last_state(run)}.")
    if deaths:
        _, first_lost = deaths[0]
        advice = run.model.extinction.advice(run.params, first_lost)
        sentences.append(f"To keep the {run.species[first_lost]}: {advice}.")
    return " ".join(sentences)
