"""The kernels against the plain loops, with threads, sizes and memory."""

import tracemalloc

from benchmark import best, report, seconds
from tests.helpers import baselines
from tui_ppca import Simulation
from tui_ppca.files.library import presets

RATIOS = {
    "anisotropic": 25,
    "isotropic": 25,
    "fox-rabbit": 15,
    "pursuit": 20,
    "migration": 4,
    "hodgepodge": 8,
    "wator": 2,
}


def simulation(model, side, threads=1, settle=100):
    params = presets()["dong-fig7"].params if model == "migration" else None
    made = Simulation(model, (side, side), 1, params, threads)
    made.step(settle)
    return made


def stepping(made):
    """A tenth of a second's work, and the cells it updates."""
    steps = max(2, int(0.1 * 20 / seconds(lambda: made.step(20))))
    return lambda: made.step(steps), steps * made.size[0] * made.size[1]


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


def measure():
    for model, least in RATIOS.items():
        made = simulation(model, 200 if model == "wator" else 1024)
        own, loop, small = rates(stepping(made), looping(made), stepping(simulation(model, 100)))
        report(f"{model}: {own:,.0f} against {loop:,.1f} M cells/s", own / loop, "x", least)
        report("  cost of a cell at 100x100", own / small, "x", most=2)
        if model != "wator":
            one, two = rates(*(stepping(simulation(model, 4096, threads, 20)) for threads in (1, 2)))
            report("  two threads at 4096x4096", two / one, "x", 1.6)
        report("  peak memory", bytes_per_cell(model), "B a cell", most=3 * 24 if model == "migration" else 8)
