"""The claims of de Carvalho and Tomé 2007."""

from typing import Any

import numpy as np

from tui_ppca.engine.base import Array
from tui_ppca.experiments.reproduce.claim import Claim, Finding, course, start
from tui_ppca.files.library import find_target
from tui_ppca.numerals import readable
from tui_ppca.runs.run import Run
from tui_ppca.theory import from_save

LAYERS = 200
THEORY_STEPS = 20_000
# The parameters at which the paper shows fronts.
FRONTS: dict[str, Any] = {"a": 0.19, "c": 0.02}
# Captures are compared so many steps apart, up to so many cells away, so many times over.
WAIT = 10
REACH = 8
SAMPLES = 40


def absorbs(prey: float, side: int, **changes: Any) -> Finding:
    """Check that a lattice comes to hold this density of prey and no predators, and stays so."""
    run = start("anisotropic", side, **changes)
    table = course(run, 10_000)
    is_there = (table["prey"] == prey) & (table["predator"] == 0)
    if not is_there.any():
        return Finding(False, "prey {:.3f}, predators {:.3f} at step 10,000".format(*run.densities), table)
    since = int(is_there.argmax())
    shown = {name: column[: 2 * since] for name, column in table.items()}
    measured = f"reached at step {since:,}; {is_there[since:].mean():.0%} of later steps stay there"
    return Finding(bool(is_there[since:].all()), measured, shown)


def _profiles(theory_name: str, changes: dict[str, Any]) -> tuple[dict[str, Array], float, float]:
    """Return a theory's last profile, its span, and the speed of its strongest wave toward the south-west."""
    _, save = find_target("anisotropic")
    theory = from_save(theory_name, save, changes=changes, layers=LAYERS)
    theory.step(THEORY_STEPS - 1)
    before = np.fft.rfft(theory.cells[0, 0])
    theory.step(1)
    prey, predators = theory.cells[:, 0]
    mode = 1 + int(np.abs(before[1:]).argmax())
    turn = np.angle(np.fft.rfft(prey)[mode] * before[mode].conj())
    speed = turn * LAYERS / (2 * np.pi * mode)
    table = {"layer": np.arange(LAYERS), "prey": prey, "predator": predators}
    return table, float(np.ptp(prey)), float(speed)


def goes_flat(theory: str = "simple", **changes: Any) -> Finding:
    """Check that a theory's layers all come to the same density."""
    table, span, _ = _profiles(theory, changes)
    return Finding(span < 1e-3, f"the prey profile spans {readable(span, 1)} at step {THEORY_STEPS:,}", table)


def waves_last(**changes: Any) -> Finding:
    """Check that the pair theory's layers keep a wave that travels."""
    table, span, speed = _profiles("pair", changes)
    measured = f"the prey profile spans {readable(span, 2)} at step {THEORY_STEPS:,}"
    if span > 0.01:
        way = "south-west" if speed > 0 else "north-east"
        measured += f"; crests move {abs(speed):.2f} layers a step {way}"
    return Finding(span > 0.05 and abs(speed) > 0.01, measured, table)


def _captures(run: Run) -> Array:
    """Step on, and return the spectrum of where prey were taken."""
    before = run.cells == 1
    run.step(WAIT // 2)
    taken = before & (run.cells != 1)
    return np.fft.fft2(taken - taken.mean())


def fronts_move(model: str = "anisotropic", **changes: Any) -> Finding:
    """Check that captures are found again to the south-west. Prey that no front has reached stand still."""
    run = start(model, 256, **changes)
    run.step(1000)
    echo = np.zeros(run.size)
    for _ in range(SAMPLES):
        before, _, after = (_captures(run) for _ in range(3))
        echo += np.fft.ifft2(before.conj() * after).real
    shifts = np.arange(-REACH, REACH + 1)
    near = echo[np.ix_(shifts, shifts)] / (SAMPLES * run.area)
    weights = np.maximum(0, near - near.max() / 4)
    south = weights.sum(axis=1) @ shifts / weights.sum()
    west = -weights.sum(axis=0) @ shifts / weights.sum()
    table = {
        "cells moved": shifts,
        "to the south-west": np.fliplr(near).diagonal(),
        "to the south-east": near.diagonal(),
    }
    measured = f"in {WAIT} steps the captures move {south:.1f} cells south and {west:.1f} west"
    return Finding(min(south, west) > 1, measured, table, "covariance", {"the fronts": run})


PAPER = "de Carvalho 2007"
CLAIMS = (
    Claim(
        "absorbed-full",
        PAPER,
        "A lattice full of prey absorbs (c 0.2)",
        absorbs,
        control={"c": 0.05},
        setting={"prey": 1, "side": 64, "c": 0.2},
    ),
    Claim(
        "absorbed-empty",
        PAPER,
        "An empty lattice absorbs (a 0.02, c 0.005, 16×16)",
        absorbs,
        control={"a": 0.475, "c": 0.05},
        setting={"prey": 0, "side": 16, "seed": 2, "a": 0.02, "c": 0.005},
    ),
    Claim(
        "simple-flat", PAPER, "The simple theory goes flat", goes_flat, control={"theory": "pair", **FRONTS}
    ),
    Claim(
        "waves-printed",
        f"{PAPER}, Fig. 3",
        "The pair theory has lasting waves at a = b, c 0.05",
        waves_last,
        control=FRONTS,
        setting={"c": 0.05},
        documented=False,
    ),
    Claim(
        "waves-low-c",
        f"{PAPER}, Fig. 3",
        "The pair theory has lasting waves at a = b, c 0.005",
        waves_last,
        control={"c": 0.05},
        setting={"c": 0.005},
    ),
    Claim(
        "waves",
        f"{PAPER}, Fig. 3",
        "The pair theory has lasting waves at a 0.19, c 0.02",
        waves_last,
        control={"a": 0.475, "c": 0.05},
        setting=FRONTS,
    ),
    Claim(
        "fronts",
        f"{PAPER}, Fig. 4",
        "Fronts move south-west",
        fronts_move,
        control={"model": "isotropic", "a": 0.475, "c": 0.05},
        setting=FRONTS,
    ),
)
