"""Beyond the pinned runs: other branches of the rules, their populations, and how often they compile."""

import hashlib

import pytest

from tui_ppca import Simulation, theory
from tui_ppca.engine import row_kernel, tables
from tui_ppca.files.library import find_target
from tui_ppca.models.migration import kernel as migration
from tui_ppca.models.pursuit import model as pursuit

# What version 0.1 gave, cells and populations alike. Never update one to make a change pass.
RELEASED = [
    ("pursuit", {"r": 1, "crowding": "exponential"}, False, "61304b24c6db3b4d"),
    (
        "pursuit",
        {"r": 3, "reading": "notes", "crowding": "cosine", "predators": 2},
        False,
        "552f60f3d209cdc3",
    ),
    ("pursuit", {"predators": 2, "contest": "first", "dp2": 1}, False, "07a691b4735c3f4a"),
    ("fox-rabbit", {"edges": "wrap", "tie": "lives"}, False, "9dac374977a058dc"),
    ("hodgepodge", {"k1": 1, "k2": 1, "n": 255}, False, "21d6b6b482f3768e"),
    ("migration", {"species": 1}, False, "83903a35a54ac269"),
    ("migration", {"species": 3, "rates": [0.1, 0.5, 0.9]}, False, "53c0beeb864f9a9f"),
    ("migration", {"species": 8, "cap": 6000}, False, "6672f881a931bc2e"),
    ("isotropic", {}, True, "df00474146484a8e"),
    ("wator", {}, True, "626813fb027dafce"),
    ("migration", {}, True, "03d79157164346a2"),
]


def fingerprint(model, params, mixed):
    digest = hashlib.sha256()
    for size in ((1, 3), (128, 2), (129, 5), (303, 40)):
        run = find_target(model)[1].open(size, 11, params)
        run = theory.from_run("mixed", run) if mixed else run
        digest.update(run.advance(12).tobytes() + run.cells.tobytes())
    return digest.hexdigest()[:16]


@pytest.mark.parametrize(("model", "params", "mixed", "expected"), RELEASED)
def test_runs_are_as_released(model, params, mixed, expected):
    assert fingerprint(model, params, mixed) == expected


@pytest.mark.parametrize(
    ("model", "kernel", "changes"),
    [
        ("pursuit", row_kernel.kernel_of(pursuit.RULE), {"r": 3, "crowding": "cosine", "predators": 2}),
        ("migration", migration.sweep, {"species": 5, "cap": 10}),
        ("isotropic", row_kernel.kernel_of(tables.kernel_rule(9, [(3, 3)])), {"c": 1}),
        ("fox-rabbit", row_kernel.kernel_of(tables.kernel_rule(2, [(0, 1)])), {"edges": "wrap", "p": 0}),
    ],
)
def test_no_size_and_no_parameter_compiles_again(model, kernel, changes):
    for size in ((1, 1), (70, 9)):
        simulation = Simulation(model, size, 2**63 - 1 if size == (1, 1) else 0)
        simulation.step()
        simulation.set(**changes)
        simulation.step()
    assert len(kernel._compiled.signatures) == 1
