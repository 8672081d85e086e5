"""How long the app makes a user wait: for the compiler, for a long step, and to quit."""

import contextlib
import itertools
import re
import statistics
import tempfile
import time
from pathlib import Path

from benchmark import report
from benchmark.watching import STEP, flat_out, key_delays, watched
from tests.helpers.terminal import PPCA, Terminal
from tui_ppca import models


@contextlib.contextmanager
def first_start(target, precompile):
    """Start the app with an empty cache, on a screen that is small enough to read cheaply."""
    with tempfile.TemporaryDirectory() as cache:
        env = {"NUMBA_CACHE_DIR": cache, "PPCA_PRECOMPILE": str(int(precompile))}
        with Terminal([*PPCA, target, "--size", "64x16"], (100, 24), env) as terminal:
            yield terminal, Path(cache)


def answer(terminal, keys, wanted):
    """Return the seconds from sending keys to seeing a pattern."""
    began = time.monotonic()
    terminal.send(keys)
    terminal.until(wanted)
    return time.monotonic() - began


def longest_stop(terminal, until):
    """Return the most seconds between two steps that the header shows, until a condition holds."""
    times = [time.monotonic()]
    last_step = None
    while len(times) < 10 or not until():
        step = terminal.arrives(STEP)[1]
        if step != last_step:
            times.append(time.monotonic())
            last_step = step
    return max(later - earlier for earlier, later in itertools.pairwise(times))


def while_compiling():
    """Report how the app answers while the first kernels compile."""
    with first_start("pursuit", False) as (terminal, _):
        terminal.until("compiling")
        delays = []
        while "compiling" in terminal.text:
            delays += [answer(terminal, "T", "Go to step"), answer(terminal, "\r", "paused|seeking")]
            delays.append(answer(terminal, " ", "compiling|running"))
        report("slowest key while the first kernel compiles", 1000 * max(delays), "ms", most=200)
        delay = answer(terminal, "m", "Theory:")
        stop = longest_stop(terminal, lambda: not re.search("Preparing|Seeking", terminal.text))
        report("longest stop of pursuit while its theory compiles", 1000 * max(delay, stop), "ms", most=200)


def after_the_first_start():
    """Report how long compiling everything takes, and that nothing waits after it."""
    began = time.monotonic()
    with first_start("isotropic", True) as (terminal, cache):
        terminal.until(r"\A.* step [1-9]")
        stop = longest_stop(terminal, lambda: any(path.read_bytes() for path in cache.glob("*/precompiled*")))
        report("first start until every kernel is compiled", time.monotonic() - began, "s", most=60)
        report("  longest stop of the lattice meanwhile", 1000 * stop, "ms", most=200)
        lattices = []
        theories = []
        for name, model in (models.MODELS | models.EXAMPLES).items():
            answer(terminal, f":open {name}:", f"> open {name}:")
            lattices.append(answer(terminal, "\r", rf"\A {name} +step [1-9]"))
            for theory in model.meanfield.theories:
                theories.append(answer(terminal, "n", rf"(?s)\A(?!.*Preparing).*Theory: {theory}"))
            answer(terminal, "m", r"(?s)\A(?!.*Theory:)")
        report("  then the slowest model to move", max(lattices), "s", most=0.5)
        report("  and the slowest theory", max(theories), "s", most=0.5)


def long_steps(line):
    """Report how keys and quitting are answered when one step takes long."""
    with watched(line) as terminal:
        flat_out(terminal)
        delays = key_delays(terminal, 20)
        report(f"{line}: key to screen, median", 1000 * statistics.median(delays), "ms", most=50)
        report("  slowest of 20", 1000 * max(delays), "ms")
        began = time.monotonic()
        terminal.send("q")
        terminal.arrives(rb"\x1b\[\?1049l")
        report("  q to the shell's screen", 1000 * (time.monotonic() - began), "ms", most=500)
        terminal.until(lambda: terminal.process.poll() is not None)
        report("  q to the end of the autosave", time.monotonic() - began, "s")


def measure():
    while_compiling()
    after_the_first_start()
    for line in ("wator --size 2048x2048", "wator --size 4096x4096", "isotropic --size 12000x12000"):
        long_steps(line)
