"""Save and leave when the terminal goes or a signal comes, even while output is blocked.

A Python signal handler would not run then. A thread that polls the signals' wake-up pipe does.
"""

import contextlib
import os
import select
import signal
import termios
import threading
import time
from collections.abc import Callable
from typing import NoReturn

ENDING = (signal.SIGHUP, signal.SIGTERM, signal.SIGINT)
GRACE_SECONDS = 1.2
# Mouse, focus, paste and resize reports off; keyboard, wrapping, main screen and cursor back.
RESET = b"\x1b[0m\x1b[?1000;1003;1015;1006;1004;2004;2048l\x1b[<u\x1b[?7h\x1b[?1049l\x1b[?25h"


class Watchdog:
    def __init__(self, rescue: Callable[[], object], ask_to_exit: Callable[[], object]) -> None:
        self._rescue, self._ask_to_exit = rescue, ask_to_exit
        self._modes = termios.tcgetattr(0)
        self._signals, writer = os.pipe()
        self.status = 0
        os.set_blocking(writer, False)
        signal.set_wakeup_fd(writer, warn_on_full_buffer=False)
        for number in ENDING:
            signal.signal(number, lambda number, frame: None)
        threading.Thread(target=self._watch, name="watchdog", daemon=True).start()

    def _wait(self) -> int:
        poll = select.poll()
        poll.register(self._signals, select.POLLIN)
        poll.register(0, select.POLLHUP)
        while True:
            if any(descriptor == 0 for descriptor, _ in poll.poll()):
                return signal.SIGHUP
            for number in os.read(self._signals, 64):
                if number in ENDING:
                    return number

    def _watch(self) -> NoReturn:
        self.status = 128 + self._wait()
        deadline = time.monotonic() + GRACE_SECONDS
        try:
            with contextlib.suppress(RuntimeError):
                self._ask_to_exit()
            self._rescue()
            if os.isatty(0):
                time.sleep(max(0, deadline - time.monotonic()))
                self._restore()
        finally:
            os._exit(self.status)

    def _restore(self) -> None:
        termios.tcsetattr(0, termios.TCSANOW, self._modes)
        termios.tcflush(0, termios.TCIOFLUSH)
        # From a thread of its own, since this write may block too.
        writer = threading.Thread(target=os.write, args=(1, RESET), daemon=True)
        writer.start()
        writer.join(0.2)
