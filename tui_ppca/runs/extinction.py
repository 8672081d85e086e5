"""Say when a species has died out or the lattice is absorbed, and what to try."""

import numpy as np

from tui_ppca.runs.brush import background
from tui_ppca.runs.run import Run


def _last_state(run: Run) -> str:
    """Return what an absorbed lattice is left with, in words."""
    if not run.populations.any():
        name = background(run.model)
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


def extinction_notice(run: Run) -> str:
    """Return sentences on who died out and whether the run is absorbed, or nothing while all live on."""
    deaths = sorted((time, index) for index, time in run.died_out.items() if time > 0)
    sentences = [f"{run.species[index]} died out at step {time:,}." for time, index in deaths]
    if run.absorbed:
        sentences.append(f"Absorbed at step {_unchanged_since(run):,}: {_last_state(run)}.")
    advice = run.model.extinction.advice
    if deaths and advice:
        _, first_lost = deaths[0]
        sentences.append(f"To keep it: {advice(first_lost)}.")
    return " ".join(sentences)
