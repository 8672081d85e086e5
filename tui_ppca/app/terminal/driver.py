"""Textual's driver, with queries for the link, plainer letters and a sturdier keyboard."""

import contextlib
from typing import Any

from textual import events
from textual.drivers.linux_driver import LinuxDriver
from textual.message import Message

from tui_ppca.app.terminal.keyboard import Keyboard
from tui_ppca.app.terminal.link import Link
from tui_ppca.look.abilities import Abilities

DRAIN_SECONDS = 5.0


def paced_driver(link: Link, abilities: Abilities) -> type[LinuxDriver]:
    class PacedDriver(LinuxDriver):
        _asking = False

        def __init__(self, *arguments: Any, **options: Any) -> None:
            super().__init__(*arguments, **options)
            self._file = open(1, "w", encoding="utf-8", errors="replace", closefd=False)  # noqa: SIM115

        def start_application_mode(self) -> None:
            if self._asking:
                return  # A SIGCONT with no suspension before it.
            super().start_application_mode()  # type: ignore[no-untyped-call]
            self._asking = self._key_thread is not None and self._key_thread.is_alive()
            if self._asking:
                self.write("")  # Finds out whether this terminal answers, before the first frame.

        def disable_input(self) -> None:
            if self._asking:
                self._asking = False
                self._disable_mouse_support()
                link.drain(DRAIN_SECONDS)
            super().disable_input()

        def write(self, data: str) -> None:
            if self._writer_thread and self._writer_thread.is_alive():
                super().write(
                    link.with_queries(abilities.spell(data)) if self._asking else abilities.spell(data)
                )

        def process_message(self, message: Message) -> None:
            if isinstance(message, events.CursorPosition):
                link.replied()
            else:
                super().process_message(message)

        def run_input_thread(self) -> None:
            keyboard = Keyboard(self.fileno)
            # When the terminal has gone, the watchdog sees to the rest.
            with contextlib.suppress(EOFError, OSError):
                while not self.exit_event.is_set():
                    for message in keyboard.messages():
                        self.process_message(message)

    return PacedDriver
