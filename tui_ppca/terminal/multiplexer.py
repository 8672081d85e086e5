"""Inside tmux or screen, find out who is looking, and follow that client's connection for the link.

It only reads. A query passed through to the real terminal would measure the whole way, but its reply would be
typed into whichever pane is active by then.
"""

import contextlib
import math
import os
import subprocess
import time
from pathlib import Path

from tui_ppca import background
from tui_ppca.engine.machine import first_variable
from tui_ppca.terminal.connection import progress
from tui_ppca.terminal.link import PASSING_SECONDS, Link

# How often to look at the server's terminals, which is cheap.
TERMINALS_SECONDS = 0.04
# How often to ask what each of them shows, which takes a process.
CLIENTS_SECONDS = 1.0
# Once a client has fallen behind, tmux discards our output and redraws ten times a second. It stops only
# after one of its periods of 0.1 s has passed with next to no output, which a running lattice never gives it.
HUSH_SECONDS = 0.25
# A client that keeps falling behind gets that pause ever more seldom.
FIRST_PATIENCE_SECONDS = 1.5 * CLIENTS_SECONDS
MOST_PATIENCE_SECONDS = 60.0
_TMUX_CLIENT = (
    "#{client_activity} #{client_created} #{client_pid} #{client_control_mode} 0#{client_discarded} "
    "#{?window_zoomed_flag,#{pane_id},#{P:#{pane_id} }}"
)


def _terminals(process: str) -> set[str] | None:
    """Return the terminals that a process has open, or None if the system will not tell."""
    found = set()
    try:
        names = os.listdir(f"/proc/{process}/fd")
    except OSError:
        return None
    for name in names:
        with contextlib.suppress(OSError):
            found.add(os.readlink(f"/proc/{process}/fd/{name}"))
    return {path for path in found if path.startswith(("/dev/pts/", "/dev/tty"))}


class _Tmux:
    """A tmux server, as the variable TMUX describes it."""

    def __init__(self, description: str) -> None:
        self._socket, self.server, _ = description.rsplit(",", 2)
        self._pane = os.environ["TMUX_PANE"]
        # The bytes that tmux had kept from the last viewer, when `viewer` was last called.
        self.discarded = 0

    def _ask(self, *command: str) -> list[str]:
        """Run a tmux command, and return the lines of its output."""
        # The server's own program, since a client of another version may be refused.
        own = f"/proc/{self.server}/exe"
        line = [own if os.path.exists(own) else "tmux", "-S", self._socket, *command]
        return subprocess.check_output(
            line, stdin=subprocess.DEVNULL, stderr=subprocess.DEVNULL, text=True, timeout=5
        ).splitlines()

    def is_ours(self) -> bool:
        """Return whether our terminal is the pane, since another terminal started from it inherits TMUX."""
        return self._ask("display-message", "-p", "-t", self._pane, "#{pane_tty}") == [os.ttyname(1)]

    def viewer(self) -> str | None:
        """Return the SSH connection of the client that shows our pane, or None if none does.

        Of several, it is the one last used, since a client whose link has died stays attached for long.
        """
        clients = []
        for line in self._ask("list-clients", "-F", _TMUX_CLIENT):
            used, attached, process, shows_all, discarded, *panes = line.split()
            if self._pane in panes or shows_all == "1":
                clients.append((int(used), int(attached), process, int(discarded)))
        if not clients:
            return None
        _, _, process, self.discarded = max(clients)
        return first_variable(process, "SSH_CONNECTION") or ""


class _Screen:
    """A GNU screen server, as the variable STY describes it."""

    # It waits for a slow client instead.
    discarded = 0

    def __init__(self, description: str) -> None:
        self.server = description.partition(".")[0]
        self._connections: dict[str, str] = {}
        self._known: set[str] | None = None

    def is_ours(self) -> bool:
        """Return whether we run in one of its windows, whose first process the server starts."""
        parent = Path(f"/proc/{os.getsid(0)}/stat").read_bytes().rpartition(b")")[2].split()[1]
        return int(parent) == int(self.server) and _terminals(self.server) is not None

    def viewer(self) -> str | None:
        """Return the SSH connection of the client last used, or None if none is attached."""
        terminals = _terminals(self.server) or set()
        if terminals != self._known:
            self._known = terminals
            self._connections = self._find_clients(terminals)
        last_used = max(self._connections, key=os.path.getatime, default="")
        return self._connections.get(last_used)

    def _find_clients(self, terminals: set[str]) -> dict[str, str]:
        """Return the SSH connection of the client on each of these terminals that has one."""
        connections = {}
        for process in filter(str.isdigit, os.listdir("/proc")):
            with contextlib.suppress(OSError):
                terminal = os.readlink(f"/proc/{process}/fd/0")
                if terminal in terminals and self._is_client(process):
                    connections[terminal] = first_variable(process, "SSH_CONNECTION") or ""
        return connections

    def _is_client(self, process: str) -> bool:
        return Path(f"/proc/{process}/comm").read_text().lower().startswith("screen")


def _find() -> _Tmux | _Screen | None:
    """Return the multiplexer that we run in, if there is one."""
    for kind, name in ((_Tmux, "TMUX"), (_Screen, "STY")):
        with contextlib.suppress(KeyError, OSError, ValueError, subprocess.SubprocessError):
            multiplexer = kind(os.environ[name])
            if multiplexer.is_ours():
                return multiplexer
    return None


def in_screen() -> bool:
    """Return whether our terminal is a window of GNU screen. Either multiplexer may run inside the other."""
    return "STY" in os.environ and not isinstance(_find(), _Tmux)


def ssh_connection() -> str:
    """Return SSH_CONNECTION as it is for whoever is looking, or nothing if they are at this machine.

    In a multiplexer our own variable describes the login that began the session, which may be long gone.
    """
    multiplexer = _find()
    connection = None
    # Without /proc, another process's environment cannot be read.
    if multiplexer and os.path.exists("/proc/self/environ"):
        with contextlib.suppress(OSError, ValueError, subprocess.SubprocessError):
            connection = multiplexer.viewer()
    if connection is None:
        return os.environ.get("SSH_CONNECTION", "")
    return connection


class _ViewerWatch:
    """Tells the link who is looking, and how far that viewer's connection has got."""

    def __init__(self, link: Link, multiplexer: _Tmux | _Screen) -> None:
        self._link = link
        self._multiplexer = multiplexer
        # An SSH connection, or nothing for a viewer without one, or None for no viewer.
        self._viewer: str | None = ""
        self._terminals: set[str] | None = None
        self._terminals_changed = -math.inf
        self._terminals_due = -math.inf
        self._clients_due = -math.inf
        self._discarded = 0
        self._hush_due = -math.inf
        self._patience = FIRST_PATIENCE_SECONDS

    def _let_catch_up(self, now: float) -> None:
        """Pause the frames for a moment if the multiplexer has been discarding them."""
        is_discarding = self._multiplexer.discarded > self._discarded
        self._discarded = self._multiplexer.discarded
        if not is_discarding:
            self._patience = FIRST_PATIENCE_SECONDS
        elif now >= self._hush_due:
            self._link.hush(HUSH_SECONDS)
            self._hush_due = now + self._patience
            self._patience = min(MOST_PATIENCE_SECONDS, 2 * self._patience)

    def _look_for_viewer(self) -> None:
        """Start the link afresh if the viewer has changed, asking no more often than is due."""
        now = time.monotonic()
        if now < self._terminals_due:
            return
        self._terminals_due = now + TERMINALS_SECONDS
        terminals = _terminals(self._multiplexer.server)
        if terminals != self._terminals:
            self._terminals = terminals
            self._terminals_changed = now
            self._clients_due = now
        if now < self._clients_due:
            return
        # A client opens its terminal a moment before it shows anything.
        self._clients_due = now + min(CLIENTS_SECONDS, now - self._terminals_changed)
        try:
            viewer = self._multiplexer.viewer()
        except (OSError, ValueError, subprocess.SubprocessError):
            viewer = ""
        self._let_catch_up(now)
        if viewer != self._viewer:
            self._viewer = viewer
            self._link.seen = viewer is not None
            self._link.start_afresh(relaying=bool(viewer and progress(viewer)))

    def _report_progress(self) -> float | None:
        """Tell the link how far the connection has got, and return the age of what is still on it."""
        if not self._link.relaying:
            return None
        carried = progress(self._viewer or "")
        if carried is None:
            self._link.start_afresh(relaying=False)
            return None
        return self._link.carried(carried)

    def follow(self) -> None:
        """Keep the link informed, for ever."""
        link = self._link
        while True:
            # A paused app does nothing here; one that nobody sees looks out for a client.
            link.in_use.wait(None if link.seen else 4 * TERMINALS_SECONDS)
            link.in_use.clear()
            self._look_for_viewer()
            age = self._report_progress()
            if age is not None:
                link.in_use.set()
            time.sleep(min(0.2, PASSING_SECONDS + (age or 0) / 20))


def follow_multiplexer(link: Link) -> None:
    """Start a thread that keeps the link informed from now on, if we run in tmux or screen."""

    def follow() -> None:
        multiplexer = _find()
        if multiplexer:
            _ViewerWatch(link, multiplexer).follow()

    background.start("multiplexer", follow)
