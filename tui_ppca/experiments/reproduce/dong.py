"""The claims of Dong, Long, Reiter, Staten and Umbrasas."""

from typing import Any

import numpy as np

from tui_ppca.analysis.fate import judge_series
from tui_ppca.analysis.rhythm import lag
from tui_ppca.engine.base import Array
from tui_ppca.experiments.reproduce.claim import Claim, Finding, course, start
from tui_ppca.theory.equilibria import find_equilibria

PRINTED_POINT = (5392, 3922)
PRINTED_SIZE = 1.03


def fixed_point(**changes: Any) -> Finding:
    """Check the printed fixed point, and the size of its complex eigenvalues."""
    run = start("dong-fig4", 1, **changes)
    point = find_equilibria("simple", run.model, run.params).coexistence
    table = course(run, 100)
    if point is None:
        return Finding(False, "no positive fixed point", table, "level")
    size = abs(point.eigenvalue)
    spirals = point.period is not None
    is_there = np.allclose(point.densities, PRINTED_POINT, atol=0.5, rtol=0)
    prey, predators = point.densities
    kind = "a complex pair" if spirals else "real"
    measured = f"({prey:.1f}, {predators:.1f}); eigenvalues {kind}, size {size:.4f}"
    return Finding(is_there and spirals and abs(size - PRINTED_SIZE) < 0.005, measured, table, "level")


def cell_cycles(**changes: Any) -> Finding:
    """Check that in one cell both species cycle with one period, the predators behind the prey."""
    run = start("dong-fig4", **changes)
    levels = []
    for _ in range(600):
        run.step(1)
        levels.append(run.cells[:, 100, 100].copy())
    prey, predators = np.array(levels).T
    table = {"time": np.arange(1, 601), "prey": prey, "predator": predators}
    period = judge_series(prey).period
    other = judge_series(predators).period
    if not period or not other:
        return Finding(False, "no clear cycle", table, "level")
    behind = lag(prey[100:], predators[100:], int(period / 2)) / period
    measured = f"periods {period:g} and {other:g}; predators {behind:.2f} of a cycle behind"
    holds = abs(other / period - 1) < 0.1 and 0.1 < behind < 0.4
    return Finding(holds, measured, table, "level", {"step 600": run})


def _likeness(levels: Array) -> Array:
    """Return the correlation of cells that are 0 to 10 columns apart."""
    centred = levels - levels.mean()
    covariances = np.array([(centred * np.roll(centred, apart, 1)).mean() for apart in range(11)])
    return np.asarray(covariances / centred.var())


def rates_matter(second: str = "dong-fig9") -> Finding:
    """Check that the third species makes another pattern in a second preset than in Fig. 8."""
    runs = {"Fig. 8": start("dong-fig8", seed=1), "Fig. 9": start(second, seed=2)}
    for run in runs.values():
        run.step(400)
    curves = {name: _likeness(run.cells[2]) for name, run in runs.items()}
    first, other = (curve[1] for curve in curves.values())
    measured = (
        f"the third species correlates {first:.2f} with the next cell in Fig. 8, and {other:.2f} in Fig. 9"
    )
    table = {"cells apart": np.arange(11), **curves}
    return Finding(abs(first - other) > 0.1, measured, table, "correlation", runs)


PAPER = "Dong et al., Fig."
CLAIMS = (
    Claim(
        "fixed-point",
        f"{PAPER} 4",
        "Fixed point (5392, 3922), complex eigenvalues of size 1.03",
        fixed_point,
        control={"matrix.0.2": -0.001},
    ),
    Claim(
        "one-cell",
        f"{PAPER} 5-6",
        "In one cell the two cycle out of phase",
        cell_cycles,
        control={"matrix.0.1": -8e-5},
    ),
    Claim(
        "rates",
        f"{PAPER} 8-9",
        "Migration rates change the pattern",
        rates_matter,
        control={"second": "dong-fig8"},
    ),
)
