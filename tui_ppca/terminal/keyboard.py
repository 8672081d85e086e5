"""Say what the terminal's input means: keys, the mouse, pastes and replies. All else is dropped."""

import enum
import math
import os
import re
from collections.abc import Iterator

from textual import events

from tui_ppca.terminal.sequences import ESC, TORN_SECONDS, Splitter, Token

LONGEST_PASTE = 100_000
PASTE_START = b"\x1b[200~"
PASTE_END = b"\x1b[201~"

_CONTROLS = {"\r": "enter", "\t": "tab", "\x7f": "backspace", "\x08": "backspace", "\x1b": "escape"}
_LETTERS = {"A": "up", "B": "down", "C": "right", "D": "left", "H": "home", "F": "end"}
_NUMBERS = {1: "home", 2: "insert", 3: "delete", 4: "end", 5: "pageup", 6: "pagedown", 7: "home", 8: "end"}
_KEYPAD = dict(zip("jklmnopqrstuvwxyXMI ", "*+,-./0123456789=\r\t ", strict=True))
# xterm's codes for some modifiers. Each is one more than the modifiers' bits.
_PLAIN = 1
_SHIFT = 2
_ALT = 3
_CTRL = 5
_CTRL_SHIFT = 6
_RXVT_ENDINGS = {"~": _PLAIN, "$": _SHIFT, "^": _CTRL, "@": _CTRL_SHIFT}
_MODIFIERS = (("alt", 2 | 8), ("ctrl", 4), ("shift", 1))
_WHEEL = (events.MouseScrollUp, events.MouseScrollDown, events.MouseScrollLeft, events.MouseScrollRight)
# The bits of a mouse report's code.
_BUTTON_BITS = 3
_MOUSE_MODIFIER_BITS = (4, 8, 16)
_MOVE_BIT = 32
_WHEEL_BIT = 64

_EIGHT_BIT = {0x8F: b"\x1bO", 0x9B: b"\x1b["}
_KEY = re.compile(r"\x1b([\[O])(\d{0,3})(?:;(\d{1,3}))?([ -~])")
_POSITION = re.compile(rb"\x1b\[\d+;\d+R")
_MOUSE = re.compile(rb"\x1b\[<(\d{1,3});(\d{1,5});(\d{1,5})([Mm])")


class Reply(enum.Enum):
    """The terminal's answer to one of our queries."""

    POSITION = enum.auto()
    STATUS = enum.auto()


class EscapeOrAlt(events.Key):
    """A key with Alt, or else `esc` and that key bunched by the link: the bytes are the same."""


Input = events.Key | events.MouseEvent | events.Paste | Reply


def _character_name(character: str) -> str:
    """Return the name of the key that sends one character."""
    if character in _CONTROLS:
        return _CONTROLS[character]
    if character == " ":
        return "space"
    if character < " ":
        return f"ctrl+{chr(ord(character) + 64).lower()}"
    return character


def _modified(name: str | None, code: int) -> str | None:
    """Return a key's name with the modifiers that xterm's code stands for."""
    if name is None:
        return None
    held = max(0, code - 1)
    return "+".join([*(word for word, bits in _MODIFIERS if held & bits), name])


def _alt_name(character: str) -> str | None:
    """Return the name of the key that sends an escape and one character."""
    if character == "\t" and os.environ.get("TERM", "").startswith(("linux", "screen.linux")):
        return "shift+tab"
    if character == "\\":
        # It is the end of a string whose beginning was lost.
        return None
    return f"alt+{_character_name(character)}"


def _sequence_name(sequence: str) -> str | None:
    """Return the name of the key that sends an escape sequence, or None if it is no key that we know."""
    if sequence.startswith("\x1b\x1b"):
        return _modified(_sequence_name(sequence[1:]), _ALT)
    if len(sequence) == 2:
        return _alt_name(sequence[1])
    parts = _KEY.fullmatch(sequence)
    if not parts:
        return None
    introducer, digits, code_digits, last = parts.groups()
    is_keypad = introducer == "O"
    number = int(digits or 1)
    code = int(code_digits or _PLAIN)
    if last in _LETTERS and (is_keypad or number == 1):
        return _modified(_LETTERS[last], max(number, code))
    if last in _RXVT_ENDINGS and digits and not is_keypad:
        return _modified(_NUMBERS.get(number), max(code, _RXVT_ENDINGS[last]))
    if digits:
        return None
    if last in "abcd":
        return _modified(_LETTERS[last.upper()], _CTRL if is_keypad else _SHIFT)
    if is_keypad and last in _KEYPAD:
        return _character_name(_KEYPAD[last])
    if not is_keypad and last == "Z":
        return "shift+tab"
    return None


def _key(name: str) -> events.Key:
    """Return the event for a key, with the character that it types, if any."""
    if name == "space":
        return events.Key(name, " ")
    return events.Key(name, name if len(name) == 1 else None)


def _text_of(content: bytes) -> str:
    """Return a token as text, or nothing if it begins with an 8-bit control."""
    if 0x80 <= content[0] <= 0x9F:
        return ""
    return content.decode(errors="ignore")


def _mouse_event_type(code: int, released: bool) -> type[events.MouseEvent]:
    if code & _WHEEL_BIT:
        return _WHEEL[code & _BUTTON_BITS]
    if code & _MOVE_BIT:
        return events.MouseMove
    return events.MouseUp if released else events.MouseDown


class Keyboard:
    """Turns the bytes from a terminal into Textual's events and the replies to our queries."""

    def __init__(self) -> None:
        self._splitter = Splitter()
        # The text so far, while a paste is under way.
        self._pasted: str | None = None
        self._paste_deadline = math.inf
        self._pointer = (0, 0)

    @property
    def deadline(self) -> float:
        """Return the time at which `feed` must be called, with or without input."""
        return min(self._splitter.deadline, self._paste_deadline)

    def feed(self, content: bytes, now: float) -> list[Input]:
        """Take the bytes that came at this time, which may be none, and return what they mean."""
        found: list[Input] = []
        if now >= self._paste_deadline:
            found += self._end_paste()
        for token in self._splitter.feed(content, now):
            found += self._meaning(token, now)
        return found

    def _meaning(self, token: Token, now: float) -> Iterator[Input]:
        """Yield what one token means, which may be nothing."""
        content = _EIGHT_BIT.get(token.content[0], token.content[:1]) + token.content[1:]
        if _POSITION.fullmatch(content):
            yield Reply.POSITION
        elif content == b"\x1b[0n":
            yield Reply.STATUS
        elif content == PASTE_START:
            self._pasted = self._pasted or ""
            self._paste_deadline = now + TORN_SECONDS
        elif content == PASTE_END:
            yield from self._end_paste()
        elif self._pasted is None:
            if not token.late:
                yield from self._presses(content)
        elif not content.startswith(ESC):
            self._pasted += _text_of(content)[: LONGEST_PASTE - len(self._pasted)]
            # Single keys, typed into a paste that never ends, do not keep it alive.
            if len(content) > 1:
                self._paste_deadline = now + TORN_SECONDS

    def _presses(self, content: bytes) -> Iterator[Input]:
        """Yield the keys or the mouse event that a token stands for."""
        text = _text_of(content)
        mouse = _MOUSE.fullmatch(content)
        if content == ESC or not content.startswith(ESC):
            yield from (_key(_character_name(each)) for each in text if each < "\x80" or each.isprintable())
        elif mouse:
            yield from self._point(int(mouse[1]), int(mouse[2]), int(mouse[3]), mouse[4] == b"m")
        elif content.startswith(b"\x1b[M"):
            code, column, row = (byte - 32 for byte in content[3:])
            yield from self._point(code, column, row, code & _BUTTON_BITS == _BUTTON_BITS)
        elif content.isascii():
            name = _sequence_name(text)
            if name is None:
                return
            alt_is_escape = name.startswith("alt+") and (len(content) == 2 or content.startswith(ESC * 2))
            yield EscapeOrAlt(name, None) if alt_is_escape else _key(name)

    def _end_paste(self) -> Iterator[Input]:
        """End the paste that is under way, and yield it unless it is empty."""
        if self._pasted:
            yield events.Paste(self._pasted)
        self._pasted = None
        self._paste_deadline = math.inf

    def _point(self, code: int, column: int, row: int, released: bool) -> Iterator[Input]:
        """Yield the event for a mouse report, whose columns and rows count from 1, unless it is senseless."""
        if min(column, row) < 1 or not 0 <= code < 128:
            return
        last_x, last_y = self._pointer
        x = column - 1
        y = row - 1
        self._pointer = (x, y)
        button = 0 if code & _WHEEL_BIT else (code + 1) & _BUTTON_BITS
        shift, meta, ctrl = (bool(code & bit) for bit in _MOUSE_MODIFIER_BITS)
        event_type = _mouse_event_type(code, released)
        yield event_type(None, x, y, x - last_x, y - last_y, button, shift, meta, ctrl)
