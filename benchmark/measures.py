"""What the measures of a lattice cost, how that grows with its cells, and how true the standard error is."""

import tracemalloc

import numpy as np

from benchmark import best, report
from tui_ppca.analysis.measures import Fields, spatial_measures, take
from tui_ppca.analysis.series import standard_error
from tui_ppca.files.library import find_target


def _cost(target, side):
    run = find_target(target)[1].open((side, side), 1)
    run.step(20)
    names = spatial_measures(run.model)
    (took,) = best(lambda: take(names, Fields.of(run)), rounds=3)
    tracemalloc.start()
    take(names, Fields.of(run))
    memory = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return took, memory


def _errors(c):
    save = find_target("isotropic")[1]
    runs = np.array([save.open((128, 128), seed, {"c": c}).series(5000)[1000:].T for seed in range(100)])
    for steps in (250, 1000, 4000):
        for index, name in enumerate(("prey", "predator")):
            series = runs[:, index, :steps]
            ratio = np.mean([standard_error(each) for each in series]) / series.mean(axis=1).std(ddof=1)
            report(f"c = {c}, {steps:,} steps, {name}: error over the true spread", ratio, "times")


def measure():
    costs = {target: _cost(target, 1024) for target in ("isotropic", "fox-rabbit", "pursuit", "migration")}
    for target, (took, _) in costs.items():
        report(f"{target}, every measure at 1024x1024", took, "s", most=0.3)
    (took, memory), larger = costs["isotropic"], _cost("isotropic", 4096)
    report("memory at 1024x1024", memory / 1024**2, "bytes/cell")
    report("time for a cell, 4096x4096 over 1024x1024", larger[0] / took / 16, "times", most=2)
    report("memory for a cell, 4096x4096 over 1024x1024", larger[1] / memory / 16, "times", most=1.2)
    for c in (0.05, 0.15, 0.175):
        _errors(c)
