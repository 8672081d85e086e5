"""The app behind a relay of 100 kB/s, with a round trip of 50 ms and a buffer of 2 MB."""

import signal
import statistics
import termios

from benchmark import report, seconds
from benchmark.watching import frames_per_second, key_delays, watched
from tui_ppca import Simulation
from tui_ppca.drawing.abilities import Abilities
from tui_ppca.drawing.colours import Depth
from tui_ppca.drawing.dots import dot_rows
from tui_ppca.drawing.painter import Painter
from tui_ppca.drawing.themes import choose_theme
from tui_ppca.models import MODELS

RELAY = {"rate": 100_000, "round_trip": 0.05}


def bytes_per_character():
    """Return what a frame of noise costs on the wire in 256 colours, for each character."""
    made = Simulation("anisotropic", (200, 100), 1)
    theme = choose_theme()[0].reduced(Depth.INDEXED)
    picture = Painter(theme, MODELS[made.model], made.params).picture(made.cells)
    rows = dot_rows(picture, (200, 50), (0, 0), theme.background, Abilities(Depth.INDEXED))
    return sum(len(row.ansi.encode()) for row in rows) / (200 * 50)


def until_gone(number):
    """Return the seconds from a signal to the app's end, while its output is blocked."""
    with watched("pursuit", answers=False) as terminal:
        termios.tcflow(terminal.slave, termios.TCOOFF)
        terminal.watch(2)
        terminal.process.send_signal(number)
        return seconds(terminal.process.wait)


def median_delay(terminal):
    return statistics.median(key_delays(terminal, 9, 1))


def measure():
    report("SIGHUP to autosaved and gone, with output blocked", until_gone(signal.SIGHUP), "s", most=2)
    report("a frame of three-state noise in 256 colours", bytes_per_character(), "B a char", most=10)
    for target in ("pursuit", "dong-fig8"):
        with watched(target, **RELAY) as terminal:
            report(f"{target}: key to screen, median", median_delay(terminal), "s", most=0.5)
            report("  frames over the next 30 s", frames_per_second(terminal, 30), "a second")
            report("  key to screen after that", median_delay(terminal), "s", most=0.5)
            terminal.send(" ")
            terminal.watch(4)
            before = len(terminal.output)
            terminal.watch(5)
            report("  sent in 5 s of pause", len(terminal.output) - before, "B", most=0)
