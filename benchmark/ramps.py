"""What a ramp costs, and what a long record costs to save, to load and to list."""

import tempfile
from pathlib import Path

from benchmark import best, report, seconds
from tui_ppca import Simulation
from tui_ppca.files.headings import read_heading
from tui_ppca.files.library import find_target
from tui_ppca.runs.ramps import read_ramp

# Narrow ramps, so that both runs have about the same populations and so the same work.
RAMPS = {
    "isotropic": "c=0.05:0.06",
    "anisotropic": "c=0.05:0.06",
    "fox-rabbit": "p=0.8:0.81",
    "contact": "lambda=2:2.02",
    "pursuit": "bp=0.6:0.61",
    "migration": "matrix.0.0=1.5:1.51",
    "wator": "starve=3:4",
    "hodgepodge": "g=25:35",
}
EDITS = 1000
SAVES = 1000


def speed_under_ramp(model: str, ramp: str) -> float:
    """Return the speed of a run at 256x256 under a ramp, as a share of its speed without."""
    start = find_target(model)[1].open((256, 256), 1)
    start.step(100)
    steps = max(20, int(0.25 * 50 / seconds(lambda: start.step(50))))

    def plain() -> None:
        start.copy().step(steps)

    def ramped() -> None:
        run = start.copy()
        read_ramp(ramp, run, steps)(run)
        run.step(steps)

    plain_seconds, ramped_seconds = best(plain, ramped, rounds=3)
    return plain_seconds / ramped_seconds


def measure_saves(folder: Path) -> None:
    simulation = Simulation("isotropic", (256, 256), 1)
    path = folder / "edited.toml"
    for edit in range(EDITS):
        simulation.step()
        simulation.set(c=round(0.05 + edit * 1e-5, 5))
    simulation.save(path)
    unedited = Simulation("isotropic", (256, 256), 1)
    unedited.step(EDITS)
    unedited.save(folder / "unedited.toml")
    added = path.stat().st_size - (folder / "unedited.toml").stat().st_size
    report("A save's growth with each edit", added / EDITS, "bytes", most=100)
    report(f"Loading a save with {EDITS:,} edits", 1000 * best(lambda: Simulation.load(path))[0], "ms")
    listing = best(lambda: [read_heading(path) for _ in range(SAVES)])[0]
    report(f"Reading the headings of {SAVES:,} saves", 1000 * listing, "ms", most=500)


def measure() -> None:
    for model, ramp in RAMPS.items():
        report(
            f"{model} under a ramp, against a plain run", speed_under_ramp(model, ramp), "times", least=0.5
        )
    with tempfile.TemporaryDirectory() as folder:
        measure_saves(Path(folder))
