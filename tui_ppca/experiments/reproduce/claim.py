"""What a claim is, and what checking it gives."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from tui_ppca.engine.base import Array
from tui_ppca.files.library import find_target
from tui_ppca.runs.run import Run
from tui_ppca.runs.stepper import Stepper


@dataclass(frozen=True)
class Finding:
    """Whether a claim holds, with what was measured and what there is to show of it."""

    holds: bool
    measured: str
    # The numbers behind it. The first column is the figure's x axis.
    table: Mapping[str, Array]
    y_label: str = "density"
    lattices: Mapping[str, Stepper] = field(default_factory=dict)
    is_log_log: bool = False
    has_log_x: bool = False


@dataclass(frozen=True)
class Claim:
    """A statement from a paper, with a measure that gives a `Finding` about it."""

    name: str
    source: str
    statement: str
    measure: Callable[..., Finding]
    # Arguments under which the same measure must give the other verdict.
    control: Mapping[str, Any]
    # The measure's arguments for the claim itself.
    setting: Mapping[str, Any] = field(default_factory=dict)
    # Whether the manual says that it holds.
    documented: bool = True

    def check(self) -> Finding:
        """Measure the claim."""
        finding = self.measure(**self.setting)
        return replace(finding, holds=bool(finding.holds))


def start(target: str, size: int | None = None, seed: int | None = None, **changes: object) -> Run:
    """Open a model or a preset on a square lattice, always with a fixed seed."""
    _, save = find_target(target)
    shape = (size, size) if size else None
    return save.open(shape, seed or save.seed or 1, changes)


def course(run: Run, steps: int) -> dict[str, Array]:
    """Step on, and return the times and each species' densities, from the present on."""
    times = run.time + np.arange(steps + 1)
    rows = np.vstack([run.densities, run.series(steps)])
    return {"time": times, **dict(zip(run.species, rows.T, strict=True))}
