"""A Textual app that shows panes on our terminal, and leaves all input to its subclass."""

import functools
from collections.abc import Sequence
from typing import Any

from textual.app import App, ComposeResult

from tui_ppca.terminal.display import Display
from tui_ppca.terminal.driver import TtyDriver, run_command
from tui_ppca.terminal.tty import Tty


class TerminalApp(App[None]):
    CSS = "Screen { overflow: hidden; }"
    ENABLE_COMMAND_PALETTE = False

    def __init__(self, tty: Tty) -> None:
        self.tty, self.panes = tty, Display(tty.link)
        driver: Any = functools.partial(TtyDriver, tty, self.repaint)
        super().__init__(driver, ansi_color=True)

    def compose(self) -> ComposeResult:
        yield from self.panes.panes

    def repaint(self) -> None:
        """Another program has had the screen."""
        self.panes.forget()
        self.screen.refresh()

    def crash(self, error: Exception) -> None:
        """End with a traceback."""
        self._handle_exception(error)

    def suspend_job(self) -> None:
        if isinstance(self._driver, TtyDriver):
            self._driver.suspend()

    async def hand_over(self, command: Sequence[str]) -> int:
        """Run a program in the terminal, and give its exit status."""
        return await (self._driver.lend if isinstance(self._driver, TtyDriver) else run_command)(command)
