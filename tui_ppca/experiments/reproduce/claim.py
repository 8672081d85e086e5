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
    holds: bool
    measured: str
    # The numbers behind it. The first column is the figure's x axis.
    table: Mapping[str, Array]
    y_label: str = "density"
    lattices: Mapping[str, Stepper] = field(default_factory=dict)


@dataclass(frozen=True)
class Claim:
    name: str
    source: str
    statement: str
    measure: Callable[..., Finding]
    # Arguments under which the same measure must give the other verdict.
    control: Mapping[str, Any]
    setting: Mapping[str, Any] = field(default_factory=dict)
    documented: bool = True

    def check(self) -> Finding:
        finding = self.measure(**self.setting)
        return replace(finding, holds=bool(finding.holds))


def start(target: str, size: int | None = None, seed: int | None = None, **changes: object) -> Run:
    """A model or a preset, always with a fixed seed."""
    save = find_target(target)[1]
    return save.open((size, size) if size else None, seed or save.seed or 1, changes)


def course(run: Run, steps: int) -> dict[str, Array]:
    """Step on, and give the times and each species' densities, from the present on."""
    times, rows = run.time + np.arange(steps + 1), np.vstack([run.densities, run.series(steps)])
    return {"time": times, **dict(zip(run.species, rows.T, strict=True))}
