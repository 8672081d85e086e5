"""Files with animals against an expert's loop, Mesa and `wator`; and how time and memory grow."""

import contextlib
import importlib.util
import tempfile
import tracemalloc
from pathlib import Path
from unittest.mock import patch

import numpy as np

from benchmark import best, report, seconds, tuned_animals
from benchmark.levels import FILES
from tui_ppca import Simulation

# Each turn is one look for a victim among all those in the cell, and one birth, so the numbers stay the same.
CANNIBALS = '[animals.pike]\nstart = 1\nmeals = 0\nturn = ["move", "eat pike; meals += 1; breed"]'


def settled(model, side, steps=100):
    simulation = Simulation(model, (side, side), 1, threads=1)
    simulation.step(steps)
    return simulation


def against_loop(side, steps):
    simulation = settled(FILES / "wolf-sheep.toml", side)
    theirs = tuned_animals.wolf_sheep(simulation, steps).mean(axis=0) / side**2
    expert, ours = best(
        lambda: tuned_animals.wolf_sheep(simulation, steps), lambda: simulation.step(steps), rounds=7
    )
    history = simulation.history()
    assert np.allclose(theirs, [history[name][100:].mean() for name in ("grass", "sheep", "wolf")], rtol=0.05)
    report(f"wolf-sheep at {side}x{side}, a step", 1e6 * ours / steps, "µs")
    report(f"wolf-sheep at {side}x{side}, against the expert's loop", expert / ours, "times", least=0.6)


def against_mesa(side=100):
    """Time Mesa's example, made to walk blindly over eight neighbours, which also makes it faster."""
    from mesa.discrete_space import OrthogonalMooreGrid
    from mesa.examples.advanced.wolf_sheep import agents, model
    from mesa.experimental.devs import ABMSimulator

    def move(animal):
        animal.cell = animal.cell.neighborhood.select_random_cell()

    numbers = (round(0.096 * side**2), round(0.064 * side**2), 0.2, 0.1, 13, True, 20, 5)
    with (
        patch.object(model, "OrthogonalVonNeumannGrid", OrthogonalMooreGrid),
        patch.object(agents.Sheep, "move", move),
        patch.object(agents.Wolf, "move", move),
    ):
        simulator = ABMSimulator()
        model.WolfSheep(side, side, *numbers, seed=1, simulator=simulator)
        simulator.run_for(100)
        simulation = settled(FILES / "wolf-sheep.toml", side)
        theirs, ours = best(lambda: simulator.run_for(20), lambda: simulation.step(2000))
    report(f"wolf-sheep at {side}x{side}, against Mesa", 100 * theirs / ours, "times", least=150)


def against_wator():
    coded, written = (settled(model, 256, 200) for model in ("wator", FILES / "wator-file.toml"))
    theirs, ours = best(lambda: coded.step(100), lambda: written.step(100), rounds=7)
    report("wator as a file, against wator", theirs / ours, "times", least=0.2)


def growth():
    """Time wolves and sheep up to ten million of them, and trace the memory."""
    for side in (256, 2048, 7900):
        tracemalloc.start()
        simulation = settled(FILES / "wolf-sheep.toml", side, 1)
        animals = sum(simulation.densities()[name] for name in ("sheep", "wolf")) * side**2
        (took,) = best(lambda simulation=simulation: simulation.step(1), rounds=2)
        report(f"a single step of {animals:,.0f} wolves and sheep", 1e9 * took / animals, "ns each")
        report("peak memory, with the levels", tracemalloc.get_traced_memory()[1] / side**2, "bytes/cell")
        tracemalloc.stop()


def crowding(folder):
    """Time 250,000 animals that eat each other, with ten in a cell and with a thousand."""
    path = Path(folder, "cannibals.toml")
    path.write_text(CANNIBALS)
    few, many = (
        Simulation(path, (side, side), 1, {"start_pike": 250_000 / side**2}, threads=1) for side in (158, 16)
    )
    few.step(1)
    sparse, dense = best(lambda: few.step(10), lambda: many.step(10))
    report("a thousand in a cell, against ten: the time for each", dense / sparse, "times", most=1)


def explosion(folder):
    path = Path(folder, "rabbits.toml")
    path.write_text('[animals.rabbit]\nstart = 1\nage = 0\nturn = ["move; age += 1; breed"]')
    simulation = settled(path, 100, 1)

    def explode():
        with contextlib.suppress(ValueError):
            simulation.step(100)

    tracemalloc.start()
    report("a population that doubles, until it is stopped", seconds(explode), "s")
    report("its peak memory", tracemalloc.get_traced_memory()[1] / 1e9, "GB")
    tracemalloc.stop()


def measure():
    against_loop(256, 300)
    against_loop(100, 2000)
    if importlib.util.find_spec("mesa"):
        against_mesa()
    against_wator()
    growth()
    with tempfile.TemporaryDirectory() as folder:
        crowding(folder)
        explosion(folder)
