"""Time the real app from outside, by the bytes that reach its terminal."""

import contextlib
import os
import random
import re
import time
from pathlib import Path

from tests.helpers.terminal import PPCA, Terminal

LARGE = (200, 50)
# The header's step, which alone follows an escape that sets its style.
STEP = re.compile(rb"[mB]step (\d[\d,]*)")


@contextlib.contextmanager
def watched(line, size=LARGE, **link):
    """Start the app with a command line, and yield its terminal once the lattice has run for a second."""
    command = [*PPCA, *line.split()]
    with Terminal(command, size, {"COLORTERM": "truecolor"}, emulate=False, **link) as terminal:
        terminal.arrives(rb"running")
        terminal.watch(1)
        yield terminal


def frames_per_second(terminal, seconds=5):
    """Return the different steps that the header shows in a second. It changes once for each frame."""
    start = len(terminal.output)
    terminal.watch(seconds)
    return len(set(STEP.findall(terminal.output[start:]))) / seconds


def steps_per_second(terminal, seconds=5):
    """Return how fast the header's step rises."""
    start = len(terminal.output)
    terminal.watch(seconds)
    first, *_, last = (int(step.replace(b",", b"")) for step in STEP.findall(terminal.output[start:]))
    return (last - first) / seconds


def key_delays(terminal, count, run_for=0.3, press=None):
    """Return the seconds from pressing space to seeing "paused", with the link full of frames."""
    press = press or (lambda: terminal.send(" "))
    chance = random.Random(1)
    delays = []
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
    """Return the processor time that a process and its finished children have used."""
    fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    return sum(map(int, fields[11:15])) / os.sysconf("SC_CLK_TCK")


def cpu_share(pid, wait=time.sleep, seconds=5):
    """Return the percentage of one core that a process uses meanwhile."""
    before = cpu_seconds(pid)
    wait(seconds)
    return 100 * (cpu_seconds(pid) - before) / seconds


def flat_out(terminal):
    """Raise the speed as far as it goes."""
    terminal.send("+" * 12)
    terminal.arrives(rb"flat out")
