"""Files with levels against an expert's loops; threads, memory, and how soon an edited rule runs."""

import importlib.util
import statistics
import tempfile
import time
import tracemalloc
from pathlib import Path

import numpy as np

from benchmark import best, report, seconds, tuned_levels
from tests.helpers.terminal import PPCA, Terminal
from tui_ppca.files.library import find_target

SIDE = 1024
FILES = Path(__file__).parent.parent / "tests" / "fixtures" / "language-2"
# For each file: its expert's loop, and the steps that are timed at once.
LOOPS = {"host-parasitoid": (tuned_levels.host_parasitoid, 40), "plankton": (tuned_levels.plankton, 6)}


def opened(name, side=SIDE):
    return find_target(str(FILES / f"{name}.toml"))[1].open((side, side), 1)


def against_loop(name):
    loop, steps = LOOPS[name]
    alone, shared = opened(name), opened(name)
    shared.threads = 2
    cells = alone.cells.copy()
    loop(cells, 3)
    alone.step(3)
    assert np.allclose(cells, alone.cells, rtol=1e-10, atol=0)
    expert, one, two = best(
        lambda: loop(cells, steps), lambda: alone.step(steps), lambda: shared.step(steps), rounds=7
    )
    report(f"{name}, one thread", steps * SIDE**2 / one / 1e6, "M cells/s")
    report(f"{name}, against the expert's loop", expert / one, "times", least=1)
    report(f"{name}, two threads against one", one / two, "times", least=1.5)


def memory():
    opened("host-parasitoid", 8).step(1)
    tracemalloc.start()
    opened("host-parasitoid").step(3)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    report("peak memory of two levels without rates", peak / SIDE**2, "bytes/cell", most=48)


def editing():
    """Time from saving a file to the screen showing its new rule, which is taken once it has compiled."""
    text = (FILES / "plankton.toml").read_text()
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "edited.toml")
        path.write_text(text)
        with Terminal([*PPCA, str(path), "--size", f"{SIDE}"], (160, 50)) as terminal:
            terminal.until(r"step \d\d")
            waits = []
            for death in range(51, 58):
                terminal.watch(0.77)
                began = time.monotonic()
                path.write_text(text.replace("0.6 *", f"d{death} *") + f"d{death} = 0.{death}\n")
                terminal.until(f"d{death}")
                waits.append(time.monotonic() - began)
    report("from saving an edited rule to seeing it run", statistics.median(waits), "s", most=2)


def against_py_pde():
    """Time the same equations and the same substeps in py-pde, leaving out its compiling."""
    import pde

    run = opened("plankton")
    grid = pde.UnitGrid([SIDE, SIDE], periodic=True)
    state = pde.FieldCollection([pde.ScalarField(grid, plane.copy()) for plane in run.cells])
    eaten = "u * v / (u + 0.4)"
    rates = {"u": f"u * (1 - u) - {eaten} + laplace(u)", "v": f"2 * {eaten} - 0.6 * v + laplace(v)"}
    stepper = pde.solvers.RungeKuttaSolver(pde.PDE(rates), adaptive=False).make_stepper(state, dt=0.2)
    compiling = seconds(lambda: stepper(state, 0, 1))
    run.step(1)
    assert np.allclose(state.data, run.cells, rtol=1e-9, atol=0)
    theirs, ours = best(lambda: stepper(state, 0, 2), lambda: run.step(2), rounds=3)
    report("plankton, a step in py-pde", 500 * theirs, "ms")
    report("plankton, a step here", 500 * ours, "ms")
    report("py-pde's first step, with compiling", compiling, "s")


def measure():
    for name in LOOPS:
        against_loop(name)
    memory()
    editing()
    if importlib.util.find_spec("pde"):
        against_py_pde()
