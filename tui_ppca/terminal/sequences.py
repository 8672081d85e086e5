"""Cut the terminal's input into characters and whole control sequences, however the link tore it.

Where a sequence ends is from ECMA-48, with the departures of the Linux console, rxvt and the X10 mouse.
"""

import math
import re
from collections.abc import Iterator
from typing import NamedTuple

ESC = b"\x1b"
# An escape that nothing follows for this long is the key.
ESCAPE_SECONDS = 0.06
# After that, how long a lone `[` is held, in case it was not the key either.
DOUBT_SECONDS = 0.6
# How long the rest of a sequence may take to follow.
TORN_SECONDS = 5.5
# Of a longer sequence only the ends are kept.
LONGEST = 256

_CSI = rb"(?:\x1b\[|\x9b)"
_SS = rb"(?:\x1b[NO]|[\x8e\x8f])"
# Only an escape, ctrl+c, ctrl+x or ctrl+z breaks a string off.
_STRING = (
    rb"(?:\x1b\][^\x1b\x03\x18\x1a\x07]*+|\x1b[PX^_][^\x1b\x03\x18\x1a]*+"
    rb"|[\x90\x98\x9d-\x9f][^\x1b\x03\x18\x1a\x07\x9c]*+)"
)
_WHOLE_STRING = _STRING + rb"(?:\x1b\\|[\x07\x9c])"
_CHARACTER = rb"[\xc2-\xdf][\x80-\xbf]|[\xe0-\xef][\x80-\xbf]{2}|[\xf0-\xf4][\x80-\xbf]{3}"
_WHOLE = re.compile(
    b"|".join(
        [
            rb"[ -~]+|[\x00-\x1a\x1c-\x1f\x7f]",
            _CHARACTER,
            _CSI + rb"(?:M[^\x1b]{3}|\[[A-E]|\[(?=[^A-E])|[1-3]?\d\$|(?![M\[])[ -?]*+[@-~])",
            _SS + rb"[\d;]*+[ -~]",
            _WHOLE_STRING,
            # Alt and a key.
            rb"\x1b(?:\x1b(?:[\[O][A-D]|\[\d\d?~)|(?![\[\]NOPX^_])[\x01-\x1a\x20-\x7f])",
        ]
    )
)
# The beginning of a sequence or a character that is not whole.
_BEGUN = re.compile(
    b"|".join(
        [
            _CSI + rb"(?:M[^\x1b]*|\[|[ -?]*)",
            _SS + rb"[\d;]*",
            _STRING + rb"(?:\x1b\Z)?",
            rb"[\xc2-\xf4][\x80-\xbf]*|(?s:.)",
        ]
    )
)
# The end of a sequence whose escape was taken for the key, unless it is far more likely typing.
_TYPING = rb"\[\[[^A-E]|\[[\]R-Ye-}]|\]\]|__"
_INTRODUCED = re.compile(rb"\x1b(?!" + _TYPING + rb")[\[\]NOPX^_]")
# What may still turn out to be keys that were pressed after `esc`.
_DOUBTFUL = re.compile(rb"\x1b(?:.|\[[ -/\[]+|\]\D.*)", re.DOTALL)
# Nobody types these by chance, so they are known even after their beginning was given up.
_REPORT = re.compile(
    _CSI + rb"(?:\d+;\d+[RA-D]|[A-D]|0n|<[\d;]+[Mm]|[?>][\d;]+(?:c|\$y)|[\d;]+~)|" + _WHOLE_STRING
)
_REPORT_BEGUN = re.compile(rb"\x1b(?:\[[\d<>?M]|O\d|\]\d|P[\d>!]|_G)")
# tmux and screen answer queries at once, even between the pieces of a sequence that their link tore.
_REPLY = re.compile(rb"(\x1b\[(?:\d{1,5};\d{1,5}R|0n))")
# One of these, coming alone, is more likely the next piece of a report than a key.
_PIECE = re.compile(rb"[\da-grRM;:/$<=>?|\x1b\x80-\xff]|[^\x1b].", re.DOTALL)


class Token(NamedTuple):
    """Printable text, one control character, or one sequence."""

    content: bytes
    # Its first bytes were given up, or taken for the escape key, before the rest came.
    late: bool = False


class Splitter:
    """Cuts input into tokens, and holds back a sequence that has begun until it ends or is given up."""

    def __init__(self) -> None:
        # When `feed` must be called, with or without input.
        self.deadline = math.inf
        # What has been held back, and whether it goes on from a beginning that was given up.
        self._pending = b""
        self._late = False
        # The beginning that was last given up, and until when the very next input may go on from it.
        self._remnant = b""
        self._doubt_until = -math.inf

    def feed(self, content: bytes, now: float) -> list[Token]:
        """Take the bytes that came at this time, which may be none, and return the finished tokens."""
        tokens: list[Token] = []
        if now >= self.deadline:
            tokens += self._give_up(self.deadline)
        for piece in filter(None, _REPLY.split(content)):
            if not _REPLY.fullmatch(piece):
                tokens += self._take(piece, now)
                continue
            if self._pending == ESC:
                tokens += self._give_up(now)
            tokens.append(Token(piece))
        return tokens

    def _take(self, content: bytes, now: float) -> list[Token]:
        """Take bytes that hold no whole reply, return the finished tokens, and set the deadline."""
        held = self._pending
        goes_on = _INTRODUCED if self._remnant == ESC else _REPORT_BEGUN
        if now < self._doubt_until and goes_on.match(self._remnant + content):
            self._pending = self._remnant
            self._remnant = b""
            self._late = True
        self._doubt_until = -math.inf
        self._pending += content
        was_doubtful = self._may_be_keys(held)
        tokens = list(self._split())
        if len(self._pending) > LONGEST:
            self._pending = self._pending[: LONGEST - 1] + self._pending[-1:]
        # Typing into a sequence that never ends does not keep it alive.
        is_typing = len(held) > 1 and not (tokens or was_doubtful or _PIECE.match(content))
        if not self._pending:
            self.deadline = math.inf
        elif self._pending == ESC:
            self.deadline = now + ESCAPE_SECONDS
        elif self._may_be_keys(self._pending):
            self.deadline = min(self.deadline, now + DOUBT_SECONDS)
        elif not is_typing:
            self.deadline = now + TORN_SECONDS
        return tokens

    def _may_be_keys(self, begun: bytes) -> bool:
        """Return whether a sequence's beginning may be keys, such as `[` pressed some time after `esc`."""
        return self._late and bool(_DOUBTFUL.fullmatch(begun))

    def _split(self) -> Iterator[Token]:
        """Yield the tokens at the start of what is pending, and leave only an unfinished sequence."""
        while self._pending:
            pending = self._pending
            if self._remnant and not self._late and not pending.startswith(ESC):
                joined = self._remnant + pending
                self._remnant = b""
                if _REPORT.match(joined):
                    self._pending = joined
                    self._late = True
                    continue
            if self._late and pending.startswith(ESC) and not _INTRODUCED.match(pending):
                # The escape was the key after all, and has been passed on already.
                self._pending = pending[1:]
                self._late = False
                continue
            whole = _WHOLE.match(pending)
            if whole:
                self._pending = pending[whole.end() :]
                yield Token(whole[0], self._late)
                self._late = False
                continue
            begun = _BEGUN.match(pending)
            assert begun
            if begun.end() == len(pending):
                return
            self._pending = pending[begun.end() :]
            yield from self._broken_off(begun[0])

    def _broken_off(self, begun: bytes) -> Iterator[Token]:
        """Yield the keys that an unfinished sequence may stand for, and remember it in case its end comes."""
        if begun == ESC:
            yield Token(ESC)
        elif self._may_be_keys(begun):
            yield from (Token(part) for part in begun[1:].partition(ESC) if part)
        elif len(begun) == 2 and begun.startswith(ESC):
            # Perhaps `esc` and `[`, bunched. Only the first is sure to be harmless.
            yield Token(ESC)
        self._remnant = begun[:LONGEST] if begun.startswith(ESC) else b""
        self._late = False

    def _give_up(self, now: float) -> Iterator[Token]:
        """Stop waiting for the end of what is pending, and yield the keys that it may stand for."""
        begun = self._pending
        self._pending = b""
        self.deadline = math.inf
        if begun == ESC or (len(begun) == 2 and self._late):
            self._doubt_until = now + TORN_SECONDS
        yield from self._broken_off(begun)
