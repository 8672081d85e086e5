"""The kernels against the plain loops and the random numbers alone, with threads, sizes and memory."""

import os
import subprocess
import sys
import tracemalloc

import numpy as np
from numba.core.registry import cpu_target

from benchmark import best, report, seconds
from tests.helpers import baselines
from tui_ppca import Simulation, theory
from tui_ppca.engine import processor
from tui_ppca.engine.control import repeat
from tui_ppca.engine.dice import WORDS, words
from tui_ppca.engine.jit import Kernel, traced
from tui_ppca.engine.lanes import Variable
from tui_ppca.engine.memory import store
from tui_ppca.files.library import find_target, presets

# The least multiple of the plain loop, with AVX2 and with AVX-512, and the draws that a cell takes a step.
TARGETS = {
    "anisotropic": (40, 67, 1),
    "isotropic": (58, 79, 1),
    "fox-rabbit": (25, 116, 1),
    "pursuit": (60, 110, 4),
    "migration": (8, 8, 0),
    "hodgepodge": (8, 35, 0),
    "wator": (2, 2, 0),
}


def parameters(model):
    return presets()["dong-fig7"].params if model == "migration" else {}


def simulation(model, side, threads=1, settle=100):
    made = Simulation(model, (side, side), 1, parameters(model), threads)
    made.step(settle)
    return made


def stepping(made, side=None):
    """A tenth of a second's work, and the cells it updates."""
    steps = max(2, int(0.1 * 20 / seconds(lambda: made.step(20))))
    return lambda: made.step(steps), steps * (side**2 if side else made.size[0] * made.size[1])


def rates(*jobs):
    times = best(*(work for work, _ in jobs), rounds=7)
    return [cells / time / 1e6 for (_, cells), time in zip(jobs, times, strict=True)]


def looping(made):
    cells, steps = made.cells, 2**21 // (made.size[0] * made.size[1])
    step = baselines.stepper(made.model, made.params, cells)

    def work():
        nonlocal cells
        for _ in range(steps):
            cells = step(cells)

    work()
    return work, steps * made.size[0] * made.size[1]


def bytes_per_cell(model):
    tracemalloc.start()
    simulation(model, 2048, settle=3)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 2048**2


@traced
def _fold_words(key, count, result):
    folded = Variable(words(key + count))
    for counter in repeat(count, step=WORDS):
        folded.set(folded ^ words(key + counter))
    store(result, folded)


@Kernel
def _draw(count, result):
    _fold_words((np.int64(result[0]), count, np.int64(result.ctypes.data)))


def drawing(cells=2**28):
    """The random numbers of so many cells, four to a word, and nothing else."""
    _draw(0, result := np.ones(WORDS, np.uint64))
    return lambda: _draw(cells // 4, result), cells


def mixing(model, side):
    mixed = theory.from_run("mixed", find_target(model)[1].open((side, side), 1, parameters(model)))
    mixed.step(10)
    return stepping(mixed, side)


def vectors():
    return processor.identify(*cpu_target.target_context.codegen().magic_tuple()).name


def speeds():
    name = vectors()
    print(f"with {name}", flush=True)
    for model, (narrow, wide, draws) in TARGETS.items():
        side = 200 if model == "wator" else 1024
        made, small = simulation(model, side), simulation(model, 100)
        own, loop, small, mixed, ceiling = rates(
            stepping(made), looping(made), stepping(small), mixing(model, side), drawing()
        )
        least = wide if name.startswith("AVX-512") else narrow if name == "AVX2" else None
        report(f"{model}: {own:,.0f} against {loop:,.1f} M cells/s", own / loop, "x", least)
        if draws:
            report(
                f"  share of the random numbers' {ceiling / draws:,.0f} M cells/s",
                100 * own * draws / ceiling,
                "%",
            )
        report("  cost of a cell at 100x100", own / small, "x", most=2)
        report(f"  cost of a cell in the mixed theory, at {mixed:,.0f} M cells/s", own / mixed, "x", most=4)


def measure():
    speeds()
    if vectors().startswith("AVX-512"):
        narrower = os.environ | {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": ""}
        subprocess.run(
            [sys.executable, "-c", "from benchmark.engine import speeds; speeds()"], env=narrower, check=True
        )
    for model in TARGETS:
        report(
            f"{model}: peak memory",
            bytes_per_cell(model),
            "B a cell",
            most=3 * 24 if model == "migration" else 8,
        )
        if model != "wator":
            one, two = rates(*(stepping(simulation(model, 4096, threads, 20)) for threads in (1, 2)))
            report("  two threads at 4096x4096", two / one, "x", 1.6)
