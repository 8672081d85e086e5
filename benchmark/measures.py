"""How true the analysis and the standard error are, and what fixed points and measures cost."""

import collections
import tracemalloc

import numpy as np

from benchmark import best, report
from benchmark.batch import command
from tests.analysis.known_series import MAKERS, grade
from tui_ppca import Simulation
from tui_ppca.analysis.fate import judge_series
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


def _verdicts():
    """Grade the analysis on series whose answer is known, with other seeds than the test's."""
    grades = collections.Counter()
    for seed in range(10_000, 14_000):
        chance = np.random.default_rng(seed)
        series, truth, period = MAKERS[seed % len(MAKERS)](chance, int(chance.integers(600, 3000)))
        grades[grade(judge_series(series), truth, period)] += 1
    report("known series judged right", grades["right"] / 40, "%", least=95)
    report("known series judged wrong", grades["wrong"] / 40, "%", most=1)


def _steady(target, size, seed, times, **params):
    """Return whether a run is called steady at each of these steps, until a species has died out."""
    simulation = Simulation(target, size, seed, params)
    fates = []
    for time in times:
        simulation.step(time - simulation.time)
        fates.append(simulation.fate()["fate"])
    return [fate == "steady" for fate in fates if fate != "died out"]


def _fates():
    """Count how often a steady run is called steady, and how often one that decays at a threshold is."""
    runs = [_steady("welcome", (92, 56), seed, range(1000, 5001, 100)) for seed in range(1000, 1100)]
    report("welcome called steady", 100 * np.mean(runs), "%", least=95)
    report("welcome, changes between steady and not in a run", np.diff(runs).sum() / len(runs), "times")
    for size in ((92, 56), (256, 256)):
        runs = [
            _steady("isotropic", size, seed, range(100, 3001, 100), c=0.1908) for seed in range(1000, 1030)
        ]
        share = 100 * np.mean(np.concatenate(runs))
        report(f"isotropic at its threshold called steady, {size[0]}x{size[1]}", share, "%")


def _equilibria():
    for target in ("isotropic", "predator-prey", "arid-vegetation", "sharks-and-fish"):
        line = f"equilibria {target} --theory pair"
        command(line)
        report(f"ppca {line}", *best(lambda line=line: command(line), rounds=3), "s", most=2)


def measure():
    _verdicts()
    _fates()
    _equilibria()
    costs = {target: _cost(target, 1024) for target in ("isotropic", "fox-rabbit", "pursuit", "migration")}
    for target, (took, _) in costs.items():
        report(f"{target}, every measure at 1024x1024", took, "s", most=0.3)
    (took, memory), larger = costs["isotropic"], _cost("isotropic", 4096)
    report("memory at 1024x1024", memory / 1024**2, "bytes/cell")
    report("time for a cell, 4096x4096 over 1024x1024", larger[0] / took / 16, "times", most=2)
    report("memory for a cell, 4096x4096 over 1024x1024", larger[1] / memory / 16, "times", most=1.2)
    for c in (0.05, 0.15, 0.175):
        _errors(c)
