"""Saves, theories, sweeps and the command line."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from benchmark import best, report
from tests.helpers.terminal import PPCA
from tui_ppca import Simulation
from tui_ppca.experiments.sweeps.placement import on_this_machine
from tui_ppca.experiments.sweeps.plan import plan_sweep
from tui_ppca.files.library import find_target
from tui_ppca.theory import from_densities

PEAK = "import resource, subprocess, sys; subprocess.run(sys.argv[1:], capture_output=True, check=True); "
PEAK += "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024)"


def command(line):
    return subprocess.run([*PPCA, *line.split()], capture_output=True, text=True, check=True)


def saves(folder):
    made, path = Simulation("anisotropic", (2048, 2048), 1), folder / "large.toml"
    saving, loading = best(lambda: made.save(path), lambda: Simulation.load(path), rounds=3)
    report("save 2048x2048 of noise", saving, "s", most=2)
    report("load it", loading, "s", most=2)
    report("its size", os.path.getsize(path) / 1e6, "MB", most=2)


def sweeps(folder):
    save = find_target("anisotropic")[1]
    line = "sweep pursuit --vary dh=0.1:0.25:40 --size 128x128 --steps 10000 --seed 1 --workers "
    one, two = best(lambda: command(line + "1"), lambda: command(line + "2"), rounds=2)
    report(f"two workers against one ({one:.0f} s), whole command", one / two, "x", 1.8)
    small = plan_sweep(save, [("c", "0.02:0.08:1000")], 1000, size=(64, 64), seed=1)
    indices = list(range(small.count))

    def bare():
        for index in indices:
            small.open(index).step(small.steps)

    small.open(0).step(1)
    stepping, swept = best(bare, lambda: list(on_this_machine(small, indices, 1)), rounds=3)
    report(
        f"overhead on runs of {stepping:.1f} ms, statistics included",
        100 * (1 - stepping / swept),
        "%",
        most=20,
    )
    for count in (1000, 10_000):
        line = (
            f"sweep anisotropic --vary c=0:0.2:{count} --size 32x32 --steps 200 -o {folder / f'{count}.csv'}"
        )
        peak = subprocess.check_output([sys.executable, "-c", PEAK, *PPCA, *line.split()], text=True)
        report(f"peak memory of a sweep of {count:,} runs", float(peak), "MB")


def measure():
    report("ppca --help", *best(lambda: command("--help")), "s", most=0.3)
    save = find_target("carvalho-fronts")[1]
    theory = from_densities("pair", save.model, save.params, np.random.default_rng(1).random((2, 200)) / 3)
    theory.step(1)
    report("20,000 pair steps on 200 layers", *best(lambda: theory.step(20_000), rounds=3), "s", most=2)
    with tempfile.TemporaryDirectory() as folder:
        saves(Path(folder))
        sweeps(Path(folder))
    report("ppca reproduce", *best(lambda: command("reproduce"), rounds=1), "s", most=120)
