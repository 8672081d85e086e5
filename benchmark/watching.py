"""Time the real app from outside, by the bytes that reach its terminal."""

import contextlib
import os
import random
import re
import time
from pathlib import Path

from tests.helpers.terminal import PPCA, Terminal

LARGE = (200, 50)
STEP = re.compile(rb"[mB]t ([\d,]+)")
arrives = Terminal.arrives


@contextlib.contextmanager
def watched(line, **link):
    with Terminal(
        [*PPCA, *line.split()], LARGE, {"COLORTERM": "truecolor"}, emulate=False, **link
    ) as terminal:
        terminal.arrives(rb"running")
        terminal.watch(1)
        yield terminal


def frames_per_second(terminal, seconds=5):
    """Counts the different steps that the header shows; it changes once for each lattice drawn."""
    start = len(terminal.output)
    terminal.watch(seconds)
    return len(set(STEP.findall(terminal.output[start:]))) / seconds


def key_delays(terminal, count, run_for=0.3, press=None):
    """From pressing space to seeing "paused", with the link full of frames."""
    delays, chance, press = [], random.Random(1), press or (lambda: terminal.send(" "))
    for _ in range(count):
        terminal.watch(run_for * (1 + chance.random()))
        began = time.monotonic()
        press()
        terminal.arrives(rb"paused")
        delays.append(time.monotonic() - began)
        press()
        terminal.arrives(rb"running|flat out")
    return delays


def cpu_seconds(pid):
    fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    return sum(map(int, fields[11:15])) / os.sysconf("SC_CLK_TCK")


def cpu_share(pid, wait=time.sleep, seconds=5):
    """As a percentage of one core."""
    before = cpu_seconds(pid)
    wait(seconds)
    return 100 * (cpu_seconds(pid) - before) / seconds


def flat_out(terminal):
    terminal.send("+" * 12)
    terminal.arrives(rb"flat out")
