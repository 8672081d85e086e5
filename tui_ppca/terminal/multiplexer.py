"""Inside tmux or screen, find out who is looking, and follow that client's connection for the link.

It only reads. A query passed through to the real terminal would measure the whole way, but its reply would be
typed into whichever pane is active by then.
"""

import contextlib
import math
import os
import subprocess
import threading
import time
from pathlib import Path

from tui_ppca.terminal.connection import progress
from tui_ppca.terminal.link import PASSING_SECONDS, Link

# Between looks at the server's terminals, which are cheap, and at what each shows, which takes a process.
TERMINALS_SECONDS, CLIENTS_SECONDS = 0.04, 1.0
_TMUX_CLIENT = (
    "#{client_activity} #{client_created} #{client_pid} #{client_control_mode} "
    "#{?window_zoomed_flag,#{pane_id},#{P:#{pane_id} }}"
)


def _variable(process: int | str, name: str) -> str:
    with contextlib.suppress(OSError):
        for entry in os.fsdecode(Path(f"/proc/{process}/environ").read_bytes()).split("\0"):
            if entry.startswith(f"{name}="):
                return entry.partition("=")[2]
    return ""


def _terminals(process: str) -> set[str] | None:
    """Those that it has open, if the system will tell."""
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
    def __init__(self, description: str) -> None:
        self._socket, self.server, _ = description.rsplit(",", 2)
        self._pane = os.environ["TMUX_PANE"]

    def _ask(self, *command: str) -> list[str]:
        # The server's own program, since a client of another version may be refused.
        own = f"/proc/{self.server}/exe"
        line = [own if os.path.exists(own) else "tmux", "-S", self._socket, *command]
        return subprocess.check_output(
            line, stdin=subprocess.DEVNULL, stderr=subprocess.DEVNULL, text=True, timeout=5
        ).splitlines()

    def is_ours(self) -> bool:
        """The variables are inherited by whatever is started from a pane, even another terminal."""
        return self._ask("display-message", "-p", "-t", self._pane, "#{pane_tty}") == [os.ttyname(1)]

    def viewer(self) -> str | None:
        """The connection of the client last used, since one whose link has died stays attached for long."""
        clients = []
        for line in self._ask("list-clients", "-F", _TMUX_CLIENT):
            used, attached, process, shows_all, *panes = line.split()
            if self._pane in panes or shows_all == "1":
                clients.append((int(used), int(attached), process))
        return _variable(max(clients)[-1], "SSH_CONNECTION") if clients else None


class _Screen:
    def __init__(self, description: str) -> None:
        self.server = description.partition(".")[0]
        self._connections: dict[str, str] = {}
        self._known: set[str] | None = None

    def is_ours(self) -> bool:
        """The server starts the first process of each window."""
        parent = Path(f"/proc/{os.getsid(0)}/stat").read_bytes().rpartition(b")")[2].split()[1]
        return int(parent) == int(self.server) and _terminals(self.server) is not None

    def viewer(self) -> str | None:
        if (terminals := _terminals(self.server) or set()) != self._known:
            self._known, self._connections = terminals, {}
            for process in filter(str.isdigit, os.listdir("/proc")):
                with contextlib.suppress(OSError):
                    terminal = os.readlink(f"/proc/{process}/fd/0")
                    if terminal in terminals and self._is_client(process):
                        self._connections[terminal] = _variable(process, "SSH_CONNECTION")
        last_used = max(self._connections, key=os.path.getatime, default="")
        return self._connections.get(last_used)

    def _is_client(self, process: str) -> bool:
        return Path(f"/proc/{process}/comm").read_text().lower().startswith("screen")


def _find() -> _Tmux | _Screen | None:
    for kind, name in ((_Tmux, "TMUX"), (_Screen, "STY")):
        with contextlib.suppress(KeyError, OSError, ValueError, subprocess.SubprocessError):
            if (multiplexer := kind(os.environ[name])).is_ours():
                return multiplexer
    return None


class _Follower:
    def __init__(self, link: Link, multiplexer: _Tmux | _Screen) -> None:
        self._link, self._multiplexer = link, multiplexer
        self._viewer: str | None = ""
        self._terminals: set[str] | None = None
        self._terminals_due = self._clients_due = self._changed = -math.inf

    def _look(self) -> None:
        now, link = time.monotonic(), self._link
        if now < self._terminals_due:
            return
        self._terminals_due = now + TERMINALS_SECONDS
        if (terminals := _terminals(self._multiplexer.server)) != self._terminals:
            self._terminals, self._changed, self._clients_due = terminals, now, now
        if now < self._clients_due:
            return
        # A client opens its terminal a moment before it shows anything.
        self._clients_due = now + min(CLIENTS_SECONDS, now - self._changed)
        try:
            viewer = self._multiplexer.viewer()
        except (OSError, ValueError, subprocess.SubprocessError):
            viewer = ""
        if viewer != self._viewer:
            self._viewer, link.seen = viewer, viewer is not None
            link.start_afresh(relaying=bool(viewer and progress(viewer)))

    def follow(self) -> None:
        link = self._link
        while True:
            # A paused app does nothing here; one that nobody sees looks out for a client.
            link.in_use.wait(None if link.seen else 4 * TERMINALS_SECONDS)
            link.in_use.clear()
            self._look()
            age = None
            if link.relaying:
                if carried := progress(self._viewer or ""):
                    age = link.carried(carried)
                else:
                    link.start_afresh(relaying=False)
            if age is not None:
                link.in_use.set()
            time.sleep(min(0.2, PASSING_SECONDS + (age or 0) / 20))


def follow_multiplexer(link: Link) -> None:
    """From now on, if there is one."""

    def follow() -> None:
        if multiplexer := _find():
            _Follower(link, multiplexer).follow()

    threading.Thread(target=follow, name="multiplexer", daemon=True).start()
