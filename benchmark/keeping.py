"""Finding a save among many, and keeping a long exploration."""

import os
import shutil
import time

from benchmark import best, report, seconds
from benchmark.watching import watched
from tests.helpers.live import begin, go
from tui_ppca import Simulation
from tui_ppca.files import folders
from tui_ppca.files.saves import read_save
from tui_ppca.files.view import View
from tui_ppca.live.saving import ExplorationCopy, open_exploration
from tui_ppca.live.undo import MOST_LEVELS

SAVES = 1000
STEPS_BETWEEN_NUDGES = 200


def measure_browser() -> None:
    folder = folders.saves()
    folder.mkdir(parents=True, exist_ok=True)
    simulation = Simulation("isotropic", (256, 256), 1)
    simulation.step(1000)
    simulation.save(folder / "trial-0.toml", "Waves form after the predators nearly die out")
    for number in range(1, SAVES):
        shutil.copy(folder / "trial-0.toml", folder / f"trial-{number}.toml")
    with watched("anisotropic") as terminal:
        began = time.monotonic()
        terminal.send("o")
        terminal.arrives(rb"trial-\d")
        report(f"Opening the browser on {SAVES:,} saves", time.monotonic() - began, "s", most=0.5)
    shutil.rmtree(folder)


def measure_autosave() -> None:
    live = begin(size=(128, 64))
    for level in range(MOST_LEVELS):
        go(live, live.player.time + STEPS_BETWEEN_NUDGES)
        # Nudges of one parameter would be one burst.
        key = "ab"[level % 2]
        live.change({key: 0.45 + level / 10_000})
    folders.autosaves().mkdir(parents=True, exist_ok=True)
    path = folders.autosaves() / "levels.toml"

    def autosave() -> None:
        ExplorationCopy(live, View(), with_undo=True).write(path)

    report(
        f"Autosaving {live.player.time:,} steps with {MOST_LEVELS} new levels of undo", seconds(autosave), "s"
    )
    report("  again, with none new", best(autosave, rounds=3)[0], "s")
    report("  its size", os.path.getsize(path) / 1e6, "MB")
    report("  resuming it", seconds(lambda: open_exploration("", read_save(path), live.budget)), "s")
    path.unlink()


def measure() -> None:
    measure_browser()
    measure_autosave()
