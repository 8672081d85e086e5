"""Take the terminal, read and write it from threads, and give it back exactly as it was."""

import contextlib
import math
import os
import queue
import select
import termios
import threading
import time
import tty
from collections.abc import Callable
from typing import Any

from textual.events import Key
from textual.message import Message

from tui_ppca.drawing.abilities import Abilities
from tui_ppca.terminal.keyboard import Keyboard, Reply
from tui_ppca.terminal.link import Link

# The other screen; clicks, drags and their long form; marked pastes. Then the cursor and wrapping.
_MODES_ON, _MODES_OFF = (1049, 1000, 1002, 1006, 2004), (25, 7)
ENTER = "".join([*(f"\x1b[?{mode}h" for mode in _MODES_ON), *(f"\x1b[?{mode}l" for mode in _MODES_OFF)])
LEAVE = "".join(
    ["\x1b[0m", *(f"\x1b[?{mode}l" for mode in _MODES_ON[::-1]), *(f"\x1b[?{mode}h" for mode in _MODES_OFF)]
)
# After ctrl+c, how long replies are still waited for. It may have been pressed twice, on a slow link.
INTERRUPTED_SECONDS = 4.0
# Terminals that know this mode show what lies between in one go.
_AT_ONCE = "\x1b[?2026h{}\x1b[?2026l"


def in_foreground() -> bool:
    try:
        return os.tcgetpgrp(0) == os.getpgrp()
    except OSError:  # It is not our controlling terminal, so no shell can take it from us.
        return True


def _raw(settings: list[Any]) -> list[Any]:
    raw: list[Any] = [*settings[: tty.CC], list(settings[tty.CC])]
    raw[tty.IFLAG] &= ~(termios.IXON | termios.IXOFF | termios.ICRNL | termios.INLCR | termios.IGNCR)
    raw[tty.LFLAG] &= ~(termios.ECHO | termios.ICANON | termios.IEXTEN | termios.ISIG)
    raw[tty.CC][termios.VMIN], raw[tty.CC][termios.VTIME] = 1, 0
    return raw


def _write(content: bytes) -> None:
    rest = memoryview(content)
    # When the terminal has gone, the watchdog sees to the rest.
    with contextlib.suppress(OSError):
        while rest:
            select.select([], [1], [])
            with contextlib.suppress(BlockingIOError):
                rest = rest[os.write(1, rest) :]


class Tty:
    def __init__(self, link: Link, abilities: Abilities) -> None:
        self.link, self._abilities = link, abilities
        # Whether the screen is ours to draw on, and whether another program has been given it.
        self.taken = self.lent = False
        self._settings: list[Any] | None = None
        self._outgoing: queue.SimpleQueue[str | None] = queue.SimpleQueue()

    def take(self, deliver: Callable[[Message], object]) -> None:
        # In the background this stops us, before we mistake the shell's settings for ours.
        termios.tcdrain(0)
        self._settings = termios.tcgetattr(0)
        termios.tcsetattr(0, termios.TCSANOW, _raw(self._settings))
        self.taken = True
        stop, self._stop = os.pipe()
        self._reader = threading.Thread(target=self._read, args=(stop, deliver), name="input", daemon=True)
        self._reader.start()
        threading.Thread(target=self._send, name="output", daemon=True).start()
        self._outgoing.put(self.link.with_queries(ENTER, fenced=True))

    def write(self, text: str) -> None:
        if self.taken:
            self._outgoing.put(self.link.with_queries(_AT_ONCE.format(self._abilities.spell(text))))

    def give_back(self) -> None:
        """Waits until no reply can come any more, or for ctrl+c."""
        if not self.taken:
            return
        self.taken = False
        self._outgoing.put(self.link.with_queries(LEAVE, fenced=True))
        self._outgoing.put(None)
        self.link.drain()
        os.close(self._stop)
        self._reader.join()
        self._restore_settings()

    def abandon(self) -> None:
        """From any thread, do what can be done at once."""
        if self._settings is not None:
            self.taken = False
            with contextlib.suppress(termios.error):
                termios.tcflush(0, termios.TCOFLUSH)
            self._restore_settings()
            # From a thread of its own, since this write may block too. CAN ends a sequence cut short.
            ending = f"\x18{_AT_ONCE.partition('{}')[2]}{LEAVE}".encode()
            writer = threading.Thread(target=_write, args=(ending,), daemon=True)
            writer.start()
            writer.join(0.2)

    def _restore_settings(self) -> None:
        settings, self._settings = self._settings, None
        with contextlib.suppress(termios.error):
            termios.tcflush(0, termios.TCIFLUSH)
            if settings:
                termios.tcsetattr(0, termios.TCSANOW, settings)

    def _send(self) -> None:
        while (text := self._outgoing.get()) is not None:
            _write(text.encode(errors="replace"))
            self.link.written()

    def _read(self, stop: int, deliver: Callable[[Message], object]) -> None:
        keyboard = Keyboard()
        with contextlib.suppress(OSError):
            while True:
                seconds = max(0, keyboard.deadline - time.monotonic())
                ready = select.select([0, stop], [], [], None if seconds == math.inf else seconds)[0]
                content = os.read(0, 4096) if ready == [0] else b""
                if ready and not content:
                    break
                # Input that was waiting came in time, however late this thread has got to it.
                now = min(time.monotonic(), keyboard.deadline - 1e-3) if content else time.monotonic()
                for found in keyboard.feed(content, now):
                    if found is Reply.POSITION:
                        self.link.position_came()
                    elif found is Reply.STATUS:
                        self.link.status_came()
                    elif self.taken:
                        deliver(found)
                    elif isinstance(found, Key) and found.key == "ctrl+c":
                        self.link.hurry(INTERRUPTED_SECONDS)
        if not os.isatty(0):
            self.link.hurry(0)
        os.close(stop)
