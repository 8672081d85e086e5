"""The claim of Hassell, Comins and May: space keeps hosts and parasitoids that cannot last without it."""

import math

import numpy as np

from tui_ppca.engine.base import Array
from tui_ppca.experiments.reproduce.claim import Claim, Finding, course, start
from tui_ppca.numerals import readable
from tui_ppca.theory import from_densities

_STEPS = 800
# The theory starts this far above its fixed point, which is host 2 ln 2 and wasp ln 2.
_DISTURBANCE = 1.01
_FEWEST_SWINGS = 4
# A species whose mean is under this on the lattice is not counted as lasting.
_LEAST_DENSITY = 0.1


def _peaks(series: Array) -> Array:
    inner = series[1:-1]
    return np.asarray(inner[(inner > series[:-2]) & (inner > series[2:])])


def space_keeps_both(size: int = 100) -> Finding:
    """Check that each peak of the theory's hosts is above the last, while the lattice keeps both species."""
    run = start("host-parasitoid", size)
    table = course(run, _STEPS)
    near_rest = np.array([[2 * _DISTURBANCE], [1]]) * math.log(2)
    theory = from_densities("simple", run.model, run.params, near_rest)
    hosts, wasps = theory.series(_STEPS).T
    peaks = _peaks(hosts)
    swings_grow = len(peaks) >= _FEWEST_SWINGS and (np.diff(peaks) > 0).all() and wasps[-1] == 0
    lowest = min(table[species][_STEPS // 2 :].min() for species in run.species)
    holds = bool(swings_grow and lowest > _LEAST_DENSITY)
    measured = (
        f"on the lattice neither falls below {readable(lowest, 2)} in steps {_STEPS // 2} to {_STEPS}; "
        f"the theory's {len(peaks)} peaks of hosts go from {readable(peaks[0])} to {readable(peaks[-1])}, "
        f"and it ends with {readable(wasps[-1])} wasps and {readable(hosts[-1], 2)} hosts"
    )
    return Finding(holds, measured, table, "level", {f"step {_STEPS}": run})


CLAIMS = (
    Claim(
        "host-parasitoid",
        "Hassell et al. 1991",
        "Hosts and parasitoids last on a lattice; without space their swings grow without end",
        space_keeps_both,
        control={"size": 3},
    ),
)
