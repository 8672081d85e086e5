"""Say when a species has died out or the lattice is absorbed, and what to try."""

import numpy as np

from tui_ppca.runs.brush import background
from tui_ppca.runs.run import Run


def _last_state(run: Run) -> str:
    if not run.populations.any():
        name = background(run.model)
    elif run.populations.max() == run.area:
        name = run.species[int(run.populations.argmax())]
    else:
        return "no cell can change"
    return "the lattice is empty" if name == "empty" else f"the lattice is full of {name}"


def extinction_notice(run: Run) -> str:
    """Empty while all who were there at the start live on."""
    deaths = sorted((time, index) for index, time in run.died_out.items() if time > 0)
    absorbed = run.absorbed
    if not deaths and not absorbed:
        return ""
    sentences = [f"{run.species[index]} died out at step {time:,}." for time, index in deaths]
    if absorbed:
        rows = run.record()
        changed = np.flatnonzero((rows[:, 1:] != rows[-1, 1:]).any(axis=1))
        since = int(rows[changed[-1] + 1 if len(changed) else 0, 0])
        sentences.append(f"Absorbed at step {since:,}: {_last_state(run)}.")
    if deaths and (advice := run.model.extinction.advice):
        sentences.append(f"To keep it: {advice(deaths[0][1])}.")
    return " ".join(sentences)
