"""Save and leave when the terminal goes or a signal comes, even while output is blocked.

A Python signal handler would not run then. A thread that reads the signals' wake-up pipe does.
"""

import contextlib
import math
import os
import select
import signal
import time
from collections.abc import Callable
from typing import NoReturn

from tui_ppca import background
from tui_ppca.terminal.tty import Tty

ENDING = (signal.SIGHUP, signal.SIGTERM, signal.SIGINT)
# How long the app gets to end by itself.
GRACE_SECONDS = 1.2
# Replies from a distant terminal get their round trip on top of that, up to this limit.
MOST_ROUND_TRIP = 3.0
# How often to look whether the terminal is still there, since poll does not work on terminals everywhere.
LOOK_SECONDS = 0.25


class Watchdog:
    """A thread that rescues the run and ends the process on a hang-up or a signal."""

    def __init__(self, tty: Tty, rescue: Callable[[], object], ask_to_exit: Callable[[], object]) -> None:
        self._tty = tty
        self._rescue = rescue
        self._ask_to_exit = ask_to_exit
        self._signals, writer = os.pipe()
        self.status = 0
        os.set_blocking(writer, False)
        signal.set_wakeup_fd(writer, warn_on_full_buffer=False)
        for number in ENDING:
            signal.signal(number, lambda number, frame: None)
        background.start("watchdog", self._watch)

    def _wait(self) -> int:
        """Wait for a reason to end, and return its signal's number. A lost terminal counts as SIGHUP."""
        while os.isatty(0):
            if select.select([self._signals], [], [], LOOK_SECONDS)[0]:
                for number in os.read(self._signals, 64):
                    is_for_other_program = number == signal.SIGINT and self._tty.lent
                    if number in ENDING and not is_for_other_program:
                        return number
        return signal.SIGHUP

    def _watch(self) -> NoReturn:
        """Wait for a reason to end, rescue the run, and end the process if the app does not."""
        self.status = 128 + self._wait()
        round_trip = self._tty.link.round_trip
        for_replies = min(round_trip, MOST_ROUND_TRIP) if round_trip < math.inf else 0
        deadline = time.monotonic() + GRACE_SECONDS + for_replies
        try:
            with contextlib.suppress(RuntimeError):
                self._ask_to_exit()
            self._rescue()
            if os.isatty(0):
                time.sleep(max(0, deadline - time.monotonic()))
                self._tty.abandon()
        finally:
            os._exit(self.status)
