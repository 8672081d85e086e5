"""A Textual app that runs on our terminal, and leaves all input to its subclass."""

import functools
from collections.abc import Sequence
from typing import Any, cast

from textual.app import App

from tui_ppca.terminal.display import PacedWidget
from tui_ppca.terminal.driver import TtyDriver, run_command
from tui_ppca.terminal.tty import Tty


class TerminalApp(App[None]):
    """An app that can be suspended, and can lend its terminal to another program."""

    ENABLE_COMMAND_PALETTE = False

    def __init__(self, tty: Tty) -> None:
        self.tty = tty
        # The latest fault whose traceback Textual has been given to print.
        self.shown_fault: BaseException | None = None
        driver: Any = functools.partial(TtyDriver, tty, self.repaint)
        super().__init__(driver, ansi_color=True)

    def repaint(self) -> None:
        """Send the whole screen again, after another program has had it."""
        for widget in self.screen.query(PacedWidget):
            widget.forget()
        self.screen.refresh()

    def crash(self, error: BaseException) -> None:
        """End the app with the traceback of a fault, and a failing status."""
        try:
            raise error
        except BaseException as raised:
            # Textual takes the traceback from the exception that is being handled.
            self._handle_exception(cast(Exception, raised))

    def _handle_exception(self, error: Exception) -> None:
        # A fault in awaited work comes twice: as it is reported, and from whoever awaited it.
        if error is not self.shown_fault:
            self.shown_fault = error
            super()._handle_exception(error)

    def send_to_terminal(self, text: str) -> None:
        """Send an escape sequence to the terminal, between two frames."""
        if self._driver:
            self._driver.write(text)
            self._driver.flush()

    def suspend_job(self) -> None:
        """Stop until the shell's `fg`."""
        if isinstance(self._driver, TtyDriver):
            self._driver.suspend()

    async def hand_over(self, command: Sequence[str]) -> int:
        """Run a program with the terminal to itself, and return its exit status."""
        if isinstance(self._driver, TtyDriver):
            return await self._driver.lend(command)
        return await run_command(command)
