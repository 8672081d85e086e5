"""Saves, theories, sweeps and the command line."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from benchmark import best, report
from tests.helpers.terminal import PPCA
from tui_ppca import Simulation, sweep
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


def short_runs(model, key, values, replicates):
    """Time 200 runs of 1,000 steps in a sweep, against a loop that only opens and steps the same runs."""
    settings = {"steps": 1000, "size": (64, 64), "seed": 1, "replicates": replicates}
    plan = plan_sweep(find_target(model)[1], [(key, values)], **settings)

    def bare():
        for index in range(plan.count):
            plan.open(index).step(plan.steps)

    stepping, swept = best(bare, lambda: sweep(model, {key: values}, workers=1, **settings), rounds=15)
    name = f"{model}, {key}={values}: sweep over bare loop ({5 * stepping:.1f} ms)"
    report(name, swept / stepping, "x", most=1.25)


def sweeps(folder):
    line = "sweep pursuit --vary dh=0.1:0.25:40 --size 128x128 --steps 10000 --seed 1 --workers "
    one, two = best(lambda: command(line + "1"), lambda: command(line + "2"), rounds=2)
    report(f"two workers against one ({one:.0f} s), whole command", one / two, "x", 1.8)
    short_runs("anisotropic", "c", "0.02:0.08:200", 1)
    short_runs("isotropic", "c", "0.1", 200)
    short_runs("pursuit", "dh", "0.1:0.25:200", 1)
    for replicates in (100, 1000, 100_000):
        line = (
            f"sweep isotropic --vary c=0.1:0.3:10 --size 8 --steps 20 --replicates {replicates} --workers 2 "
        )
        line += f"--summary {folder / f'{replicates}.csv'} --plot extinction"
        peak = subprocess.check_output([sys.executable, "-c", PEAK, *PPCA, *line.split()], text=True)
        report(f"peak memory of a sweep of {10 * replicates:,} runs", float(peak), "MB")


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
