"""The app on a fast terminal."""

import statistics
import tempfile
import time

from benchmark import report
from benchmark.watching import LARGE, cpu_share, flat_out, frames_per_second, key_delays, watched
from tests.helpers.terminal import PPCA, Terminal


def until_moving(target, cache):
    began = time.monotonic()
    with Terminal([*PPCA, target], LARGE, {"NUMBA_CACHE_DIR": cache}, emulate=False) as terminal:
        terminal.arrives(rb"mt [1-9]")
        return time.monotonic() - began


def rate_flat_out(line, keys=""):
    with watched(line) as terminal:
        flat_out(terminal)
        for key in keys:
            terminal.send(key)
            terminal.watch(5)
        return frames_per_second(terminal)


def measure():
    for target in ("welcome", "pursuit"):
        with tempfile.TemporaryDirectory() as cache:
            report(f"{target}: start to a moving lattice, cold", until_moving(target, cache), "s", most=5)
            report("  warm", min(until_moving(target, cache) for _ in range(3)), "s", most=2)
    alone = rate_flat_out("anisotropic")
    report("frames at 200x50, true colour", alone, "a second", 58)
    for theory, keys in (("simple", "m"), ("pair", "mn")):
        report(
            f"  lost to the {theory} theory",
            100 * (1 - rate_flat_out("anisotropic", keys) / alone),
            "%",
            most=20,
        )
    report("  of an RGB lattice", rate_flat_out("dong-fig8"), "a second", 40)
    with watched("anisotropic --size 2048x2048") as terminal:
        flat_out(terminal)
        report(
            "key to screen, 2048x2048 flat out, median",
            1000 * statistics.median(key_delays(terminal, 30)),
            "ms",
            most=50,
        )
        terminal.send(" ")
        terminal.settle(2.5)
        report("CPU when paused", cpu_share(terminal.process.pid, terminal.watch), "%", most=2)
    with watched("anisotropic") as terminal:
        terminal.send("w")
        terminal.arrives(rb"runs in")
        began = time.monotonic()
        terminal.send("ea=0:1:24 c=0:0.2:24\r")
        terminal.arrives(rb"\d\d\d runs in")
        report("24x24 diagram over a and c in the app", time.monotonic() - began, "s", most=10)
