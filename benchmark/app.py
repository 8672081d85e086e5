"""The app on a fast terminal, and its twin and its gallery also on a slow link."""

import statistics
import tempfile
import time

from benchmark import report
from benchmark.link import RELAY
from benchmark.watching import (
    LARGE,
    cpu_share,
    flat_out,
    frames_per_second,
    key_delays,
    steps_per_second,
    watched,
)
from tests.helpers.terminal import PPCA, Terminal


def until_moving(target, cache):
    """Return the seconds from the command to the first step on the screen."""
    began = time.monotonic()
    with Terminal([*PPCA, target], LARGE, {"NUMBA_CACHE_DIR": cache}, emulate=False) as terminal:
        terminal.arrives(rb"mstep [1-9]")
        return time.monotonic() - began


def rate_flat_out(line, keys=""):
    """Return the frames a second at full speed, after some keys."""
    with watched(line) as terminal:
        flat_out(terminal)
        for key in keys:
            terminal.send(key)
            terminal.watch(5)
        return frames_per_second(terminal)


def starts():
    for target in ("cycles", "welcome", "pursuit"):
        with tempfile.TemporaryDirectory() as cache:
            report(f"{target}: start to a moving lattice, cold", until_moving(target, cache), "s", most=5)
            report("  warm", min(until_moving(target, cache) for _ in range(3)), "s", most=2)


def frame_rates():
    alone = rate_flat_out("anisotropic")
    report("frames at 200x50, true colour", alone, "a second", 58)
    for theory, keys in (("simple", "m"), ("pair", "mn")):
        lost = 1 - rate_flat_out("anisotropic", keys) / alone
        report(f"  lost to the {theory} theory", 100 * lost, "%", most=20)
    report("  with a twin", rate_flat_out("anisotropic --twin c=0.1"), "a second", 40)
    report("  with nine tiles", rate_flat_out("anisotropic --gallery c=0:0.16:9"), "a second", 30)
    report("  of an RGB lattice", rate_flat_out("dong-fig8"), "a second", 40)


def keys():
    with watched("anisotropic --size 2048x2048") as terminal:
        flat_out(terminal)
        delay = statistics.median(key_delays(terminal, 30))
        report("key to screen, 2048x2048 flat out, median", 1000 * delay, "ms", most=50)
        terminal.send(" ")
        terminal.settle(2.5)
        report("CPU when paused", cpu_share(terminal.process.pid, terminal.watch), "%", most=2)
    for width, height in ((80, 24), LARGE):
        with watched("anisotropic --twin c=0.1", (width, height), **RELAY) as terminal:
            delay = statistics.median(key_delays(terminal, 9, 1))
            report(f"key to screen with a twin at {width}x{height}, slow link, median", delay, "s", most=0.2)


def gallery():
    with watched("anisotropic --gallery c=0:0.16:9") as terminal:
        terminal.watch(3)
        report("nine tiles at 200x50, set to 30 steps a second", steps_per_second(terminal), "a second", 29.5)
        report("  CPU", cpu_share(terminal.process.pid, terminal.watch), "%")
    with watched("anisotropic --gallery c=0:0.16:9", **RELAY) as terminal:
        report(
            "  key to screen on the slow link, median",
            statistics.median(key_delays(terminal, 9, 1)),
            "s",
            most=0.2,
        )


def phase_diagram():
    with watched("anisotropic") as terminal:
        terminal.send("w")
        terminal.arrives(rb"runs in")
        began = time.monotonic()
        terminal.send("ea=0:1:24 c=0:0.2:24\r")
        terminal.arrives(rb"\d\d\d runs in")
        report("24x24 diagram over a and c in the app", time.monotonic() - began, "s", most=10)


def measure():
    starts()
    frame_rates()
    keys()
    gallery()
    phase_diagram()
