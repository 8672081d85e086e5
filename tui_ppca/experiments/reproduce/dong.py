"""Dong, Long, Reiter, Staten and Umbrasas."""

from typing import Any

import numpy as np

from tui_ppca.analysis.rhythm import dominant_period, lag
from tui_ppca.engine.base import Array
from tui_ppca.experiments.reproduce.claim import Claim, Finding, course, start
from tui_ppca.theory.stability import find_rest

PRINTED_POINT, PRINTED_SIZE = (5392, 3922), 1.03


def fixed_point(**changes: Any) -> Finding:
    run = start("dong-fig4", 1, **changes)
    rest, table = find_rest("simple", run.model, run.params), course(run, 100)
    if rest is None:
        return Finding(False, "no positive fixed point", table, "level")
    holds = (
        np.allclose(rest.densities, PRINTED_POINT, atol=0.5, rtol=0)
        and abs(abs(rest.eigenvalue) - PRINTED_SIZE) < 0.005
    )
    prey, predators = rest.densities
    kind = "a complex pair" if rest.eigenvalue.imag else "real"
    measured = f"({prey:.1f}, {predators:.1f}); eigenvalues {kind}, size {abs(rest.eigenvalue):.4f}"
    return Finding(holds and bool(rest.eigenvalue.imag), measured, table, "level")


def cell_cycles(**changes: Any) -> Finding:
    run, levels = start("dong-fig4", **changes), []
    for _ in range(600):
        run.step(1)
        levels.append(run.cells[:, 100, 100].copy())
    prey, predators = np.array(levels).T
    table = {"time": np.arange(1, 601), "prey": prey, "predator": predators}
    period, other = dominant_period(prey[100:]), dominant_period(predators[100:])
    if not period or not other:
        return Finding(False, "no clear cycle", table, "level")
    behind = lag(prey[100:], predators[100:], int(period / 2)) / period
    measured = f"periods {period:g} and {other:g}; predators {behind:.2f} of a cycle behind"
    return Finding(
        abs(other / period - 1) < 0.1 and 0.1 < behind < 0.4, measured, table, "level", {"step 600": run}
    )


def _likeness(levels: Array) -> Array:
    """Of cells 0 to 10 columns apart."""
    centred = levels - levels.mean()
    return np.asarray(
        np.array([(centred * np.roll(centred, apart, 1)).mean() for apart in range(11)]) / centred.var()
    )


def rates_matter(second: str = "dong-fig9") -> Finding:
    runs = {"Fig. 8": start("dong-fig8", seed=1), "Fig. 9": start(second, seed=2)}
    for run in runs.values():
        run.step(400)
    curves = {name: _likeness(run.cells[2]) for name, run in runs.items()}
    first, other = (curve[1] for curve in curves.values())
    measured = (
        f"the third species correlates {first:.2f} with the next cell in Fig. 8, and {other:.2f} in Fig. 9"
    )
    return Finding(
        abs(first - other) > 0.1, measured, {"cells apart": np.arange(11), **curves}, "correlation", runs
    )


PAPER = "Dong et al., Fig."
CLAIMS = (
    Claim(
        "fixed-point",
        f"{PAPER} 4",
        "Fixed point (5392, 3922), complex eigenvalues of size 1.03",
        fixed_point,
        {"matrix.0.2": -0.001},
    ),
    Claim(
        "one-cell",
        f"{PAPER} 5-6",
        "In one cell the two cycle out of phase",
        cell_cycles,
        {"matrix.0.1": -8e-5},
    ),
    Claim(
        "rates", f"{PAPER} 8-9", "Migration rates change the pattern", rates_matter, {"second": "dong-fig8"}
    ),
)
