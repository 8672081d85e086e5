"""The app in tmux and screen with no configuration, through a real sshd behind the slow relay."""

import shlex
import statistics
import tempfile
from pathlib import Path

from benchmark import report
from benchmark.link import RELAY
from benchmark.watching import LARGE, cpu_share, flat_out, frames_per_second, key_delays
from tests.helpers import multiplexers
from tests.helpers.ssh import relay, sshd
from tests.helpers.terminal import PPCA, Terminal

APP = [*PPCA, "pursuit"]


def attached(line):
    """Run a command in a terminal, and return the terminal once the app shows in it."""
    terminal = Terminal(line, LARGE, emulate=False)
    terminal.arrives(rb"running|flat out")
    return terminal


def report_delays(name, terminal, *press):
    """Report how long some keys take to show."""
    delays = key_delays(terminal, 9, 1, *press)
    report(f"{name}, median", statistics.median(delays), "s", most=0.2)
    report("  the longest of 9", max(delays), "s", most=0.5)


def in_tmux(server, slow):
    """Measure the app in tmux: attached, attached anew, in a pane aside, detached, and on fast links."""
    with multiplexers.tmux() as tmux:
        with attached(server.login(*tmux.line, "new-session", shlex.join(APP), port=slow)) as terminal:
            report_delays("tmux: key to screen", terminal)
            report("  frames over the next 30 s", frames_per_second(terminal, 30), "a second")
            report_delays("  key to screen after that", terminal)
        with attached(server.login(*tmux.line, "attach", port=slow)) as terminal:
            terminal.watch(2)
            report_delays("  attached from a new connection", terminal)
            tmux("split-window", "-l", 5, "cat")
            terminal.watch(5)
            report_delays("  in a pane that is not active", terminal, lambda: tmux("send-keys", "-t%0", " "))
            tmux("kill-pane")
        process = tmux("display-message", "-p", "#{pane_pid}").strip()
        report("  CPU with no client, at 30 steps a second", cpu_share(process), "%")
        for name, line in (
            ("a fast link", server.login(*tmux.line, "attach")),
            ("no link", [*tmux.line, "attach"]),
        ):
            with attached(line) as terminal:
                flat_out(terminal)
                terminal.watch(2)
                report(f"  frames flat out over {name}", frames_per_second(terminal), "a second", 50)
                terminal.send("-")
                terminal.arrives(rb"running")


def measure():
    with (
        tempfile.TemporaryDirectory() as folder,
        sshd(Path(folder)) as server,
        relay(server.port, **RELAY) as slow,
    ):
        in_tmux(server, slow)
        with (
            multiplexers.screen() as screen,
            attached(server.login(*screen.line, *APP, port=slow)) as terminal,
        ):
            terminal.watch(10)
            report_delays("screen: key to screen", terminal)
