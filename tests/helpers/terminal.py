"""Run a real program in a pty, maybe behind a slow link, and read its screen with pyte."""

import codecs
import contextlib
import fcntl
import os
import re
import select
import signal
import struct
import subprocess
import sys
import termios
import time
from collections import deque

import pyte

# A busy machine may have a kernel to compile first.
PATIENCE_SECONDS = 25
PPCA = [sys.executable, "-m", "tui_ppca"]
_OUTER_TERMINAL = (
    "COLORTERM",
    "NO_COLOR",
    "LC_ALL",
    "LC_CTYPE",
    "TMUX",
    "STY",
    "SSH_CONNECTION",
    "TERM_PROGRAM",
    "COLUMNS",
    "LINES",
)


def environment(**changes):
    kept = {name: value for name, value in os.environ.items() if name not in _OUTER_TERMINAL}
    return kept | {"TERM": "xterm-256color", "LANG": "C.UTF-8"} | changes


def _log_in():
    fcntl.ioctl(0, termios.TIOCSCTTY, 0)
    # The tests may have been started in the background, with these ignored.
    for number in (signal.SIGINT, signal.SIGHUP):
        signal.signal(number, signal.SIG_DFL)


class Terminal:
    """With a `rate` in bytes a second, output passes through a relay with a 2 MB buffer."""

    def __init__(
        self, command, size=(80, 24), env=None, answers=True, rate=None, round_trip=0.0, emulate=True
    ):
        self.master, self.slave = os.openpty()
        self.screen = pyte.Screen(*size)
        self.screen.write_process_input = self.send if answers else lambda text: None
        self.output = bytearray()
        self._stream, self._decoder = (
            pyte.Stream(self.screen),
            codecs.getincrementaldecoder("utf-8")("replace"),
        )
        self._rate, self._delay, self._emulate = rate, round_trip / 2, emulate
        self._down, self._up, self._line_free, self._tail = deque(), deque(), 0.0, b""
        self.resize(*size)
        self.modes = termios.tcgetattr(self.slave)
        self.process = subprocess.Popen(
            command,
            stdin=self.slave,
            stdout=self.slave,
            stderr=self.slave,
            env=environment(**(env or {})),
            start_new_session=True,
            preexec_fn=_log_in,
        )

    def __enter__(self):
        return self

    def __exit__(self, *error):
        if self.process.poll() is None:
            os.killpg(self.process.pid, signal.SIGKILL)
        self.process.wait()
        self.hang_up()
        os.close(self.slave)

    def hang_up(self):
        if self.master is not None:
            os.close(self.master)
            self.master = None

    def resize(self, width, height):
        self.screen.resize(height, width)
        fcntl.ioctl(self.master, termios.TIOCSWINSZ, struct.pack("4H", height, width, 0, 0))

    def send(self, keys):
        content = keys if isinstance(keys, bytes) else keys.encode()
        if self._delay:
            self._up.append((time.monotonic() + self._delay, content))
        else:
            os.write(self.master, content)

    def _receive(self, content):
        self.output += content
        if self._emulate:
            self._stream.feed(self._decoder.decode(content))
        else:
            # pyte is too slow to time things by: just answer the queries.
            content = self._tail + content
            self._tail = content[-3:]
            for query in re.findall(rb"\x1b\[([56])n", content):
                self.screen.write_process_input("\x1b[0n" if query == b"5" else "\x1b[1;1R")

    def _turn(self):
        now = time.monotonic()
        room = not self._rate or (self._line_free - now) * self._rate < 2_000_000
        due = min([now + 0.02, *(way[0][0] for way in (self._down, self._up) if way)])
        if select.select([self.master] * room, [], [], max(0, due - now))[0]:
            content, now = os.read(self.master, 1024 if self._rate else 1 << 16), time.monotonic()
            self._line_free = max(now, self._line_free) + (len(content) / self._rate if self._rate else 0)
            self._down.append((self._line_free + self._delay, content))
        while self._down and self._down[0][0] <= now:
            self._receive(self._down.popleft()[1])
        while self._up and self._up[0][0] <= now:
            os.write(self.master, self._up.popleft()[1])

    def watch(self, seconds):
        end = time.monotonic() + seconds
        while time.monotonic() < end:
            self._turn()

    def until(self, condition, seconds=PATIENCE_SECONDS):
        """Wait for a pattern on the screen, or for a function to give something true."""
        end, looked = time.monotonic() + seconds, -1
        while time.monotonic() < end:
            self._turn()
            if callable(condition):
                if found := condition():
                    return found
            elif len(self.output) != looked:
                looked = len(self.output)
                if found := re.search(condition, self.text):
                    return found
            if self.process.poll() is not None:
                end = min(end, time.monotonic() + 5)
        shown = self.text if self._emulate else bytes(self.output[-2000:])
        raise AssertionError(f"never saw {condition}:\n{shown}")

    def arrives(self, pattern, seconds=PATIENCE_SECONDS):
        """Wait for bytes that are still to come."""
        seen = len(self.output)

        def found():
            nonlocal seen
            start, seen = seen, max(seen, len(self.output) - 100)
            return re.search(pattern, self.output[start:])

        return self.until(found, seconds)

    def settle(self, seconds=0.5):
        """Until nothing has come for this long."""
        for _ in range(100):
            count = len(self.output)
            self.watch(seconds)
            if count == len(self.output) and not self._down:
                return
        raise AssertionError("the output never stopped")

    def finish(self, seconds=PATIENCE_SECONDS):
        self.until(lambda: self.process.poll() is not None, seconds)
        with contextlib.suppress(OSError):
            self.settle(0.05)
        return self.process.returncode

    @property
    def travelling(self):
        return bool(self._up or self._down)

    @property
    def text(self):
        lines = (self.screen.buffer[row] for row in range(self.screen.lines))
        return "\n".join(
            "".join(line[column].data for column in range(self.screen.columns)) for line in lines
        )

    @property
    def time(self):
        return int(self.until(r"\A.*\bstep ([\d,]+) ")[1].replace(",", ""))

    def unread_input(self):
        """What the shell would be handed next."""
        modes = termios.tcgetattr(self.slave)
        modes[3] &= ~termios.ICANON
        termios.tcsetattr(self.slave, termios.TCSANOW, modes)
        return os.read(self.slave, 1000) if select.select([self.slave], [], [], 0.05)[0] else b""
