"""Take the terminal, read and write it from threads, and give it back exactly as it was."""

import contextlib
import math
import os
import queue
import select
import termios
import time
import tty
from collections.abc import Callable
from concurrent.futures import wait
from typing import Any

from textual.events import Key
from textual.message import Message

from tui_ppca import background
from tui_ppca.drawing.abilities import Abilities
from tui_ppca.terminal.keyboard import Input, Keyboard, Reply
from tui_ppca.terminal.link import Link

# The other screen; clicks, drags and their long form; marked pastes.
_MODES_ON = (1049, 1000, 1002, 1006, 2004)
# The cursor, and wrapping.
_MODES_OFF = (25, 7)
ENTER = "".join([*(f"\x1b[?{mode}h" for mode in _MODES_ON), *(f"\x1b[?{mode}l" for mode in _MODES_OFF)])
LEAVE = "".join(
    ["\x1b[0m", *(f"\x1b[?{mode}l" for mode in _MODES_ON[::-1]), *(f"\x1b[?{mode}h" for mode in _MODES_OFF)]
)
# After ctrl+c, how long replies are still waited for. It may have been pressed twice, on a slow link.
INTERRUPTED_SECONDS = 4.0
# Terminals that know this mode show what lies between in one go.
_BEGIN_FRAME = "\x1b[?2026h"
_END_FRAME = "\x1b[?2026l"
# This ends a sequence that was cut short.
_CANCEL = "\x18"


def in_foreground() -> bool:
    """Return whether this process may use the terminal."""
    try:
        return os.tcgetpgrp(0) == os.getpgrp()
    except OSError:  # It is not our controlling terminal, so no shell can take it from us.
        return True


def _raw(settings: list[Any]) -> list[Any]:
    """Return a copy of terminal settings under which each byte is read at once and as it was sent."""
    raw: list[Any] = [*settings[: tty.CC], list(settings[tty.CC])]
    raw[tty.IFLAG] &= ~(termios.IXON | termios.IXOFF | termios.ICRNL | termios.INLCR | termios.IGNCR)
    raw[tty.LFLAG] &= ~(termios.ECHO | termios.ICANON | termios.IEXTEN | termios.ISIG)
    raw[tty.CC][termios.VMIN] = 1
    raw[tty.CC][termios.VTIME] = 0
    return raw


def _write(content: bytes) -> None:
    """Write all of these bytes to the terminal, waiting for as long as it blocks."""
    rest = memoryview(content)
    # When the terminal has gone, the watchdog sees to the rest.
    with contextlib.suppress(OSError):
        while rest:
            select.select([], [1], [])
            with contextlib.suppress(BlockingIOError):
                rest = rest[os.write(1, rest) :]


class Tty:
    """The terminal on standard input and output, with a thread to read it and one to write to it."""

    def __init__(self, link: Link, abilities: Abilities) -> None:
        self.link = link
        self._abilities = abilities
        # Whether the screen is ours to draw on.
        self.taken = False
        # Whether another program has been given it.
        self.lent = False
        self._settings: list[Any] | None = None
        self._outgoing: queue.SimpleQueue[str | None] = queue.SimpleQueue()

    def take(self, deliver: Callable[[Message], object]) -> None:
        """Set the terminal up for the app, and pass its keys to `deliver` from now on."""
        # In the background this stops us, before we mistake the shell's settings for ours.
        termios.tcdrain(0)
        self._settings = termios.tcgetattr(0)
        termios.tcsetattr(0, termios.TCSANOW, _raw(self._settings))
        self.taken = True
        stop, self._stop = os.pipe()
        self._reader = background.start("input", lambda: self._read(stop, deliver))
        background.start("output", self._send)
        self._outgoing.put(self.link.with_queries(ENTER, fenced=True))

    def write(self, text: str) -> None:
        """Send a frame, unless the terminal has been given back."""
        if self.taken:
            frame = _BEGIN_FRAME + self._abilities.spell(text) + _END_FRAME
            self._outgoing.put(self.link.with_queries(frame))

    def give_back(self) -> None:
        """Put the terminal back as it was, once no reply can come any more or ctrl+c is pressed."""
        if not self.taken:
            return
        self.taken = False
        self._outgoing.put(self.link.with_queries(LEAVE, fenced=True))
        self._outgoing.put(None)
        self.link.drain()
        os.close(self._stop)
        wait([self._reader])
        self._restore_settings()

    def abandon(self) -> None:
        """Put back as much of the terminal as can be put back at once. Any thread may call this."""
        if self._settings is not None:
            self.taken = False
            with contextlib.suppress(termios.error):
                termios.tcflush(0, termios.TCOFLUSH)
            self._restore_settings()
            # From a thread of its own, since this write may block too.
            ending = (_CANCEL + _END_FRAME + LEAVE).encode()
            wait([background.start("output", lambda: _write(ending))], 0.2)

    def _restore_settings(self) -> None:
        """Discard unread input, and give the terminal the settings that it had."""
        settings = self._settings
        self._settings = None
        with contextlib.suppress(termios.error):
            termios.tcflush(0, termios.TCIFLUSH)
            if settings:
                termios.tcsetattr(0, termios.TCSANOW, settings)

    def _send(self) -> None:
        """Write the outgoing texts, until None comes in place of one."""
        for text in iter(self._outgoing.get, None):
            _write(text.encode(errors="replace"))
            self.link.written()

    def _read(self, stop: int, deliver: Callable[[Message], object]) -> None:
        """Pass on the terminal's input, until the terminal goes or the pipe `stop` is closed."""
        keyboard = Keyboard()
        with contextlib.suppress(OSError):
            while True:
                seconds = max(0, keyboard.deadline - time.monotonic())
                ready = select.select([0, stop], [], [], None if seconds == math.inf else seconds)[0]
                content = os.read(0, 4096) if ready == [0] else b""
                if ready and not content:
                    break
                now = time.monotonic()
                if content:
                    # Input that was waiting came in time, however late this thread has got to it.
                    now = min(now, keyboard.deadline - 1e-3)
                for found in keyboard.feed(content, now):
                    self._pass_on(found, deliver)
        if not os.isatty(0):
            self.link.hurry(0)
        os.close(stop)

    def _pass_on(self, found: Input, deliver: Callable[[Message], object]) -> None:
        """Give a reply to the link, and anything else to the app while it has the terminal."""
        if found is Reply.POSITION:
            self.link.position_came()
        elif found is Reply.STATUS:
            self.link.status_came()
        elif self.taken:
            deliver(found)
        elif isinstance(found, Key) and found.key == "ctrl+c":
            self.link.hurry(INTERRUPTED_SECONDS)
