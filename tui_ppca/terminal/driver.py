"""Textual's way to the terminal, with resizing, suspending, and lending it to another program."""

import asyncio
import contextlib
import os
import signal
import subprocess
import termios
from collections.abc import Callable, Sequence
from typing import Any

from textual import events
from textual.driver import Driver
from textual.geometry import Size

from tui_ppca.terminal.multiplexer import follow_multiplexer
from tui_ppca.terminal.tty import Tty, in_foreground

BACKGROUND_SECONDS = 0.1
# Textual sets the mouse pointer's shape, and nothing can set it back as it was.
_POINTER_SHAPE = "\x1b]22;"


class TtyDriver(Driver):
    """A Textual driver that reads and writes through our `Tty`."""

    def __init__(self, tty: Tty, repaint: Callable[[], object], *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self._tty = tty
        self._repaint = repaint
        self._running_loop = asyncio.get_running_loop()
        self._unsent: list[str] = []
        self._ended = False

    def _on_signal(self, number: int, handle: Callable[[], object]) -> None:
        """Have the event loop call `handle` whenever this signal comes."""

        def schedule(*_: object) -> None:
            if not self._ended:
                self._running_loop.call_soon_threadsafe(handle)

        signal.signal(number, schedule)

    def start_application_mode(self) -> None:
        """Take the terminal, and begin to follow its size and its multiplexer."""
        self._on_signal(signal.SIGWINCH, self._report_size)
        self._on_signal(signal.SIGTSTP, lambda: self.suspend(whole_job=False))
        self._tty.take(self.process_message)
        self._report_size()
        follow_multiplexer(self._tty.link)

    def disable_input(self) -> None:
        """Do nothing, because the terminal's replies must be heard to the very end."""

    def stop_application_mode(self) -> None:
        self._ended = True
        self._tty.give_back()

    def write(self, data: str) -> None:
        if not data.startswith(_POINTER_SHAPE):
            self._unsent.append(data)

    def flush(self) -> None:
        """Send all that was written since the last flush, as one text."""
        text = "".join(self._unsent)
        if text:
            self._unsent.clear()
            self._tty.write(text)

    def _report_size(self) -> None:
        """Tell the app the terminal's size, or 80×24 if the terminal gives none."""
        try:
            width, height = os.get_terminal_size(1)
        except OSError:
            return
        size = Size(width or 80, height or 24)
        self.send_message(events.Resize(size, size))

    def _come_back(self) -> None:
        """Take the terminal again once this job is in the foreground. After `bg` the run goes on unseen."""
        if self._tty.taken or self._tty.lent or self._ended or not os.isatty(0):
            return
        if not in_foreground():
            self._running_loop.call_later(BACKGROUND_SECONDS, self._come_back)
            return
        self._tty.take(self.process_message)
        self._report_size()
        self._repaint()

    def suspend(self, whole_job: bool = True) -> None:
        """Give the terminal back and stop, until the shell resumes us.

        The system ignores SIGTSTP to a job that no shell could bring back, as under `ssh host ppca`.
        """
        self._tty.give_back()
        if whole_job:
            handler = signal.signal(signal.SIGTSTP, signal.SIG_DFL)
            os.killpg(0, signal.SIGTSTP)
            signal.signal(signal.SIGTSTP, handler)
        else:
            os.kill(os.getpid(), signal.SIGSTOP)
        self._come_back()

    async def lend(self, command: Sequence[str]) -> int:
        """Run another program on the terminal, take the terminal back, and return the program's status."""
        self._tty.give_back()
        self._tty.lent = True
        settings = termios.tcgetattr(0)
        # The keys that send these are now meant for the other program.
        quit_handler = signal.signal(signal.SIGQUIT, lambda *_: None)
        stop_handler = signal.signal(signal.SIGTSTP, signal.SIG_DFL)
        try:
            return await run_command(command)
        finally:
            signal.signal(signal.SIGQUIT, quit_handler)
            signal.signal(signal.SIGTSTP, stop_handler)
            # A program that was killed has left its own settings behind.
            with contextlib.suppress(termios.error):
                termios.tcsetattr(0, termios.TCSANOW, settings)
            self._tty.lent = False
            self._come_back()


async def run_command(command: Sequence[str]) -> int:
    """Run a program without blocking the event loop, and return its exit status."""
    process = subprocess.Popen(command)
    while process.poll() is None:
        await asyncio.sleep(0.05)
    return process.returncode
