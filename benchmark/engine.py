"""The kernels against plain loops, a tuned loop and the random numbers alone; threads and memory."""

import os
import subprocess
import sys
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from numba.core.registry import cpu_target

from benchmark import best, report, seconds, tuned_isotropic
from tests.helpers import baselines
from tui_ppca import Simulation, theory
from tui_ppca.engine import processor
from tui_ppca.engine.control import repeat
from tui_ppca.engine.draws import WORDS, words
from tui_ppca.engine.jit import Kernel, traced
from tui_ppca.engine.lanes import Variable
from tui_ppca.engine.memory import store
from tui_ppca.files.library import find_target, presets
from tui_ppca.files.saves import Save
from tui_ppca.models.reactions.model import ReactionModel

SIDE = 1024
# For each model: the least multiple of its plain loop, and the draws that a cell takes in a step.
TARGETS = {
    "anisotropic": (40, 1),
    "isotropic": (58, 1),
    "fox-rabbit": (18, 1),
    "pursuit": (40, 4),
    "migration": (8, 0),
    "hodgepodge": (8, 0),
    "wator": (2, 0),
}
# The rule of `isotropic`, for any neighbourhood.
ISOTROPIC_AMONG = """
states = ["empty", "prey", "predator"]
neighbours = {neighbours}
rules = [
  "empty -> prey: 0.475 * prey / {count}",
  "prey -> predator: 0.475 * predator / {count}",
  "predator -> empty: 0.05",
]
"""

# A job is a function to time, and the number of cells that it updates.


def parameters(model):
    return presets()["dong-fig7"].params if model == "migration" else {}


def simulation(model, side, threads=1, settle=100):
    made = Simulation(model, (side, side), 1, parameters(model), threads)
    made.step(settle)
    return made


def stepping(made, side):
    """Return a job that steps for about a tenth of a second."""
    seconds_a_step = seconds(lambda: made.step(20)) / 20
    steps = max(2, int(0.1 / seconds_a_step))
    return lambda: made.step(steps), steps * side**2


def looping(made, side):
    """Return a job that steps a simulation's cells by the plain loop."""
    cells = made.cells
    steps = 2**21 // side**2
    step = baselines.stepper(made.model, made.params, cells)

    def work():
        nonlocal cells
        for _ in range(steps):
            cells = step(cells)

    work()
    return work, steps * side**2


def mixing(model, side):
    """Return a job that steps the `mixed` theory."""
    run = find_target(model)[1].open((side, side), 1, parameters(model))
    mixed = theory.from_run("mixed", run)
    mixed.step(10)
    return stepping(mixed, side)


@traced
def _fold_words(key, count, result):
    folded = Variable(words(key))
    for counter in repeat(count, step=WORDS):
        folded.set(folded ^ words(key + counter))
    store(result, folded)


@Kernel
def _draw(count, result):
    _fold_words((np.int64(result[0]), count, np.int64(result.ctypes.data)))


def drawing(cells=2**28):
    """Return a job that makes the random numbers of so many cells, four to a word, and nothing else."""
    result = np.ones(WORDS, np.uint64)
    _draw(0, result)
    return lambda: _draw(cells // 4, result), cells


def rates(*jobs, rounds=7):
    """Return each job's millions of cells a second."""
    times = best(*(work for work, _ in jobs), rounds=rounds)
    return [cells / time / 1e6 for (_, cells), time in zip(jobs, times, strict=True)]


def vectors():
    return processor.identify(*cpu_target.target_context.codegen().magic_tuple()).name


def against_plain_loop(model):
    least, draws = TARGETS[model]
    side = 200 if model == "wator" else SIDE
    made = simulation(model, side)
    own, loop, small, mixed, ceiling = rates(
        stepping(made, side),
        looping(made, side),
        stepping(simulation(model, 100), 100),
        mixing(model, side),
        drawing(),
    )
    report(f"{model}: {own:,.0f} against {loop:,.1f} M cells/s", own / loop, "x", least)
    if draws:
        ceiling /= draws
        report(f"  share of the random numbers' {ceiling:,.0f} M cells/s", 100 * own / ceiling, "%")
    report("  cost of a cell at 100x100", own / small, "x", most=2)
    report(f"  cost of a cell in the mixed theory, at {mixed:,.0f} M cells/s", own / mixed, "x", most=4)


def against_tuned_loop(steps=100):
    made = simulation("isotropic", SIDE)
    cells = made.cells

    def tuned():
        return tuned_isotropic.isotropic(cells, made.params["a"], made.params["b"], made.params["c"], steps)

    tuned()
    own, loop = rates(stepping(made, SIDE), (tuned, steps * SIDE**2))
    report(f"isotropic: {own:,.0f} against the tuned loop's {loop:,.0f} M cells/s", own / loop, "x", 3.6)


def many_neighbours():
    jobs = []
    for neighbours, count in (('"four"', 4), ("{ square = 3 }", 48)):
        model = ReactionModel("among", ISOTROPIC_AMONG.format(neighbours=neighbours, count=count))
        run = Save.of_model(model).open((SIDE, SIDE), 1)
        run.step(100)
        jobs.append(stepping(run, SIDE))
    few, many = rates(*jobs)
    report(f"48 neighbours against 4: {many:,.0f} and {few:,.0f} M cells/s", many / few, "x", 0.4)


def speeds():
    print(f"with {vectors()}", flush=True)
    against_tuned_loop()
    many_neighbours()
    for model in TARGETS:
        against_plain_loop(model)


def peak_memory(model, side=2048):
    tracemalloc.start()
    simulation(model, side, settle=3)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    save = find_target(model)[1]
    promised = save.model.lattice.bytes_per_cell(save.model.parameters.resolve(parameters(model)))
    # Rounding leaves out the few kilobytes that do not grow with the lattice.
    report(f"{model}: peak memory", round(peak / side**2, 1), "B a cell", most=promised)


def side_by_side(first, second):
    """Return a job that does two jobs at once, on two threads that never wait for each other."""

    def work():
        with ThreadPoolExecutor(1) as pool:
            pool.submit(second[0])
            first[0]()

    return work, first[1] + second[1]


def two_threads(model):
    # At the smaller sizes the second thread must only do no harm, within the noise of timing.
    for side, least in ((128, 0.9), (256, 0.9), (512, 0.9), (SIDE, 1.5), (4096, 1.6)):
        alone, shared = (stepping(simulation(model, side, threads, 20), side) for threads in (1, 2))
        other = stepping(simulation(model, side, 1, 20), side)
        one, two, apart = rates(alone, shared, side_by_side(alone, other), rounds=15)
        name = f"  two threads at {side}x{side}; two separate runs give {apart / one:.2f}"
        report(name, two / one, "x", least)


def measure():
    speeds()
    if vectors().startswith("AVX-512"):
        narrower = os.environ | {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": ""}
        command = [sys.executable, "-c", "from benchmark.engine import speeds; speeds()"]
        subprocess.run(command, env=narrower, check=True)
    for model in TARGETS:
        peak_memory(model)
        if model != "wator":
            two_threads(model)
