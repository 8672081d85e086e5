"""Textual's driver, with queries for the link, plainer letters, and input that cannot kill the keyboard."""

import codecs
import os
import select
from typing import Any

from textual import events
from textual._xterm_parser import XTermParser
from textual.drivers.linux_driver import LinuxDriver
from textual.message import Message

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
            parser, decoder = XTermParser(), codecs.getincrementaldecoder("utf-8")("ignore")
            while not self.exit_event.is_set():
                text = ""
                if select.select([self.fileno], [], [], 0.05)[0]:
                    try:
                        content = os.read(self.fileno, 4096)
                    except OSError:
                        content = b""
                    if not content:
                        return  # The terminal has gone, which the watchdog sees too.
                    text = decoder.decode(content)
                try:
                    messages = [*(parser.feed(text) if text else ()), *parser.tick()]
                except Exception:  # Whatever the line noise was, the next key must work.
                    parser, messages = XTermParser(), []
                for message in messages:
                    self.process_message(message)

    return PacedDriver
