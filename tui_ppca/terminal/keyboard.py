"""Say what the terminal's input means: keys, the mouse, pastes and replies. All else is dropped."""

import enum
import math
import os
import re
from collections.abc import Iterator

from textual import events

from tui_ppca.terminal.sequences import ESC, TORN_SECONDS, Splitter, Token

LONGEST_PASTE = 100_000
PASTE_START, PASTE_END = b"\x1b[200~", b"\x1b[201~"

_CONTROLS = {"\r": "enter", "\t": "tab", "\x7f": "backspace", "\x08": "backspace", "\x1b": "escape"}
_LETTERS = {"A": "up", "B": "down", "C": "right", "D": "left", "H": "home", "F": "end"}
_NUMBERS = {1: "home", 2: "insert", 3: "delete", 4: "end", 5: "pageup", 6: "pagedown", 7: "home", 8: "end"}
_KEYPAD = dict(zip("jklmnopqrstuvwxyXMI ", "*+,-./0123456789=\r\t ", strict=True))
_RXVT_ENDINGS = {"~": 1, "$": 2, "^": 5, "@": 6}
_MODIFIERS = (("alt", 2 | 8), ("ctrl", 4), ("shift", 1))
_WHEEL = (events.MouseScrollUp, events.MouseScrollDown, events.MouseScrollLeft, events.MouseScrollRight)

_EIGHT_BIT = {0x8F: b"\x1bO", 0x9B: b"\x1b["}
_KEY = re.compile(r"\x1b([\[O])(\d{0,3})(?:;(\d{1,3}))?([ -~])")
_POSITION = re.compile(rb"\x1b\[\d+;\d+R")
_MOUSE = re.compile(rb"\x1b\[<(\d{1,3});(\d{1,5});(\d{1,5})([Mm])")


class Reply(enum.Enum):
    POSITION = enum.auto()
    STATUS = enum.auto()


class EscapeOrAlt(events.Key):
    """Alt and a key, or else `esc` and that key, bunched by the link: the bytes are the same."""


Input = events.Key | events.MouseEvent | events.Paste | Reply


def _character_name(character: str) -> str:
    if character >= " " and character not in _CONTROLS:
        return "space" if character == " " else character
    return _CONTROLS.get(character) or f"ctrl+{chr(ord(character) + 64).lower()}"


def _modified(name: str | None, code: int) -> str | None:
    """xterm's code is one more than the modifiers' bits."""
    return name and "+".join([*(word for word, bits in _MODIFIERS if max(0, code - 1) & bits), name])


def _sequence_name(sequence: str) -> str | None:
    if sequence.startswith("\x1b\x1b"):
        return _modified(_sequence_name(sequence[1:]), 3)
    if len(sequence) == 2:
        if sequence == "\x1b\t" and os.environ.get("TERM", "").startswith(("linux", "screen.linux")):
            return "shift+tab"
        # The other is the end of a string whose beginning was lost.
        return None if sequence == "\x1b\\" else f"alt+{_character_name(sequence[1])}"
    if not (parts := _KEY.fullmatch(sequence)):
        return None
    keypad, number, code, last = parts[1] == "O", int(parts[2] or 1), int(parts[3] or 1), parts[4]
    if last in _LETTERS and (keypad or number == 1):
        return _modified(_LETTERS[last], max(number, code))
    if last in _RXVT_ENDINGS and parts[2] and not keypad:
        return _modified(_NUMBERS.get(number), max(code, _RXVT_ENDINGS[last]))
    if parts[2]:
        return None
    if last in "abcd":
        return _modified(_LETTERS[last.upper()], 5 if keypad else 2)
    if keypad:
        return _character_name(_KEYPAD[last]) if last in _KEYPAD else None
    return "shift+tab" if last == "Z" else None


def _key(name: str) -> events.Key:
    return events.Key(name, " " if name == "space" else name if len(name) == 1 else None)


class Keyboard:
    def __init__(self) -> None:
        self._splitter = Splitter()
        self._pasted: str | None = None
        self._paste_deadline = math.inf
        self._pointer = (0, 0)

    @property
    def deadline(self) -> float:
        """When `feed` must be called, with or without input."""
        return min(self._splitter.deadline, self._paste_deadline)

    def feed(self, content: bytes, now: float) -> list[Input]:
        found = list(self._end_paste()) if now >= self._paste_deadline else []
        for token in self._splitter.feed(content, now):
            found += self._meaning(token, now)
        return found

    def _meaning(self, token: Token, now: float) -> Iterator[Input]:
        content = _EIGHT_BIT.get(token.content[0], token.content[:1]) + token.content[1:]
        text = "" if 0x80 <= content[0] <= 0x9F else content.decode(errors="ignore")
        if _POSITION.fullmatch(content):
            yield Reply.POSITION
        elif content == b"\x1b[0n":
            yield Reply.STATUS
        elif content == PASTE_START:
            self._pasted, self._paste_deadline = self._pasted or "", now + TORN_SECONDS
        elif content == PASTE_END:
            yield from self._end_paste()
        elif self._pasted is not None:
            # Single keys, typed into a paste that never ends, do not keep it alive.
            if len(content) > 1 and not content.startswith(ESC):
                self._paste_deadline = now + TORN_SECONDS
            if not content.startswith(ESC):
                self._pasted += text[: LONGEST_PASTE - len(self._pasted)]
        elif token.late:
            return
        elif content == ESC or not content.startswith(ESC):
            yield from (_key(_character_name(each)) for each in text if each < "\x80" or each.isprintable())
        elif mouse := _MOUSE.fullmatch(content):
            yield from self._point(int(mouse[1]), int(mouse[2]), int(mouse[3]), mouse[4] == b"m")
        elif content.startswith(b"\x1b[M"):
            code, column, row = (byte - 32 for byte in content[3:])
            yield from self._point(code, column, row, code & 3 == 3)
        elif content.isascii() and (name := _sequence_name(text)):
            prefixed = name.startswith("alt+") and (len(content) == 2 or content.startswith(ESC * 2))
            yield EscapeOrAlt(name, None) if prefixed else _key(name)

    def _end_paste(self) -> Iterator[Input]:
        if self._pasted:
            yield events.Paste(self._pasted)
        self._pasted, self._paste_deadline = None, math.inf

    def _point(self, code: int, column: int, row: int, released: bool) -> Iterator[Input]:
        if min(column, row) < 1 or not 0 <= code < 128:
            return
        (left, top), (x, y) = self._pointer, (column - 1, row - 1)
        self._pointer, button = (x, y), 0 if code & 64 else (code + 1) & 3
        kind: type[events.MouseEvent] = events.MouseUp if released else events.MouseDown
        kind = _WHEEL[code & 3] if code & 64 else events.MouseMove if code & 32 else kind
        yield kind(None, x, y, x - left, y - top, button, bool(code & 4), bool(code & 8), bool(code & 16))
