"""Save and leave when the terminal goes or a signal comes, even while output is blocked.

A Python signal handler would not run then. A thread that reads the signals' wake-up pipe does.
"""

import contextlib
import math
import os
import select
import signal
import threading
import time
from collections.abc import Callable
from typing import NoReturn

from tui_ppca.terminal.tty import Tty

ENDING = (signal.SIGHUP, signal.SIGTERM, signal.SIGINT)
# For the app to end by itself. Replies from a distant terminal get their round trip more, up to a limit.
GRACE_SECONDS, MOST_ROUND_TRIP = 1.2, 3.0
# Between looks at whether the terminal is still there, since poll does not work on terminals everywhere.
LOOK_SECONDS = 0.25


class Watchdog:
    def __init__(self, tty: Tty, rescue: Callable[[], object], ask_to_exit: Callable[[], object]) -> None:
        self._tty, self._rescue, self._ask_to_exit = tty, rescue, ask_to_exit
        self._signals, writer = os.pipe()
        self.status = 0
        os.set_blocking(writer, False)
        signal.set_wakeup_fd(writer, warn_on_full_buffer=False)
        for number in ENDING:
            signal.signal(number, lambda number, frame: None)
        threading.Thread(target=self._watch, name="watchdog", daemon=True).start()

    def _wait(self) -> int:
        while os.isatty(0):
            if select.select([self._signals], [], [], LOOK_SECONDS)[0]:
                for number in os.read(self._signals, 64):
                    if number in ENDING and not (number == signal.SIGINT and self._tty.lent):
                        return number
        return signal.SIGHUP

    def _watch(self) -> NoReturn:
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
