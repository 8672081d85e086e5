"""Read the terminal's input so that no stray byte can kill it, and no key is lost behind an escape."""

import codecs
import os
import re
import select

from textual._xterm_parser import XTermParser
from textual.events import Key
from textual.message import Message

POLL_SECONDS = 0.05
# How long the rest of an escape sequence may take to follow.
ESCAPE_SECONDS = 0.1
# A slow link bunches keys, and Textual would take esc and the next one for alt and that key.
_ESCAPE_KEY = re.compile(r"\x1b(?![\[O])")


class Keyboard:
    def __init__(self, descriptor: int) -> None:
        self._descriptor, self._parser = descriptor, XTermParser()
        self._decoder = codecs.getincrementaldecoder("utf-8")("ignore")

    def _read(self, seconds: float) -> str:
        if not select.select([self._descriptor], [], [], seconds)[0]:
            return ""
        if not (content := os.read(self._descriptor, 4096)):
            raise EOFError
        return self._decoder.decode(content)

    def messages(self) -> list[Message]:
        """Waits a moment for some."""
        text = self._read(POLL_SECONDS)
        while text.endswith("\x1b") and (more := self._read(ESCAPE_SECONDS)):
            text += more
        messages: list[Message] = []
        for index, part in enumerate(_ESCAPE_KEY.split(text)):
            if index:
                messages.append(Key("escape", "\x1b"))
            try:
                messages += [*(self._parser.feed(part) if part else ()), *self._parser.tick()]
            except Exception:  # Whatever the line noise was, the next key must work.
                self._parser = XTermParser()
        return messages
