"""Reichenbach, Mobilia and Frey 2007: mobility puts three species that each beat the next at risk."""

import contextlib
import functools

import numpy as np

from tui_ppca.engine.base import Array
from tui_ppca.engine.machine import usable_cores
from tui_ppca.experiments.placement import on_this_machine
from tui_ppca.experiments.reproduce.claim import Claim, Finding
from tui_ppca.experiments.sweeps.plan import plan_sweep
from tui_ppca.experiments.sweeps.point_table import summary_arrays
from tui_ppca.experiments.sweeps.results import Results
from tui_ppca.experiments.sweeps.summary import workload_of
from tui_ppca.files.saves import Save
from tui_ppca.models import model_of_text
from tui_ppca.numerals import percent

# The manual has the same text.
MODEL = """\
summary = "Three species each kill the next, and all move. One is lost when the mobility M is high."
source = "Reichenbach, Mobilia and Frey 2007"
states = ["empty", "A", "B", "C"]
update = "sequential"
rules = [
  "A + B -> A + empty: pace", "B + C -> B + empty: pace", "C + A -> C + empty: pace",
  "A + empty -> A + A: pace", "B + empty -> B + B: pace", "C + empty -> C + C: pace",
  "A + empty -> empty + A: swap", "B + empty -> empty + B: swap", "C + empty -> empty + C: swap",
  "A + B -> B + A: swap", "B + C -> C + B: swap", "C + A -> A + C: swap",
  "B + A -> A + B: swap", "C + B -> B + C: swap", "A + C -> C + A: swap",
]

[params]
M = 1e-4
# On a lattice of N cells, 400 steps last for N times the mean wait for an attack.
pace = "width * height / 400"
swap = "pace * M * width * height / 2"
"""
SIDES = (20, 30, 40)
_MOBILITIES = "1e-4:1.6e-3:5:log"
_STEPS = 400
_REPLICATES = 30
# A rise, or a difference between two, counts if it is so many standard errors.
_CLEAR = 2


@functools.cache
def _risks() -> tuple[Array, Array]:
    """Return the mobilities, and the [side, mobility] risks of losing a species."""
    save = Save.of_model(model_of_text("mobility", MODEL))
    sweep = plan_sweep(save, [("size", SIDES), ("M", _MOBILITIES)], _STEPS, seed=1, replicates=_REPLICATES)
    results = Results(sweep)
    with contextlib.closing(
        on_this_machine(workload_of(sweep), results.missing(), usable_cores())
    ) as batches:
        for batch in batches:
            for error in batch.failures.values():
                raise error
            results.add(batch)
    return np.array(sweep.axes[1].values), summary_arrays(results)["risk"].reshape(len(SIDES), -1)


def risk_rises(steepest: int, gentlest: int) -> Finding:
    """Check that the risk rises with mobility on every lattice, and by more on one side than on another.

    A rise runs from the lowest mobility to the highest. A risk p of n runs has the variance p(1 − p)/n.
    """
    mobilities, risks = _risks()
    ends = risks[:, [0, -1]]
    rises = ends[:, 1] - ends[:, 0]
    variances = (ends * (1 - ends)).sum(axis=1) / _REPLICATES
    compared = [SIDES.index(steepest), SIDES.index(gentlest)]
    all_rise = (rises > _CLEAR * np.sqrt(variances)).all()
    is_steeper = rises[compared[0]] - rises[compared[1]] > _CLEAR * np.sqrt(variances[compared].sum())
    names = [f"{side}×{side}" for side in SIDES]
    words = [
        f"{percent(low)} to {percent(high)} at {name}" for name, (low, high) in zip(names, ends, strict=True)
    ]
    table = {"mobility": mobilities, **dict(zip(names, risks, strict=True))}
    return Finding(
        all_rise and is_steeper, ", ".join(words), table, "risk of losing a species", has_log_x=True
    )


CLAIMS = (
    Claim(
        "reichenbach-mobility",
        "Reichenbach, Mobilia and Frey 2007",
        "The risk of losing a species rises with mobility, more steeply on larger lattices",
        risk_rises,
        setting={"steepest": 40, "gentlest": 20},
        control={"steepest": 20, "gentlest": 40},
    ),
)
