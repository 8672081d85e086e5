"""`ppca fit` from start to end, and keys in the app while `v` fits."""

import subprocess
import tempfile
from pathlib import Path

import numpy as np

from benchmark import report, seconds
from benchmark.watching import key_delays, watched
from tests.helpers.terminal import PPCA
from tui_ppca.fielddata.fitting.orbits import Orbit


def table(path, rows, cycles, dated):
    counts = Orbit(1, 1.2).levels(np.linspace(0, cycles, rows)) * [40, 20]
    counts *= np.random.default_rng(1).lognormal(0, 0.2, counts.shape)
    hours = np.datetime64("2001-01-01T00:00") + np.arange(rows) * np.timedelta64(1, "h")
    times = [f"{each:%d/%m/%Y %H:%M}" for each in hours.tolist()] if dated else range(rows)
    lines = (f"{time},{hares:.2f},{lynx:.2f}\n" for time, (hares, lynx) in zip(times, counts, strict=True))
    path.write_text("time,hare,lynx\n" + "".join(lines))


def measure():
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "counts.csv")
        for rows, cycles, dated, most in ((100, 10, 0, 3), (100_000, 500, 0, 10), (100_000, 500, 1, 10)):
            table(path, rows, cycles, dated)
            taken = seconds(lambda: subprocess.run([*PPCA, "fit", path], check=True, capture_output=True))
            report(f"fit of {rows:,} rows{', with timestamps' * dated}", taken, "s", most=most)
    with watched("isotropic --size 64x64 --seed 1") as terminal:
        terminal.send("T16000\r")
        terminal.watch(3)
        terminal.send(" ")
        terminal.arrives(rb"running")
        report("key to screen before v, the longest of 30", 1000 * max(key_delays(terminal, 30, 0.02)), "ms")
        terminal.send("v")
        report("  while it fits 16,000 steps", 1000 * max(key_delays(terminal, 30, 0.02)), "ms", most=100)
