"""What a terminal can show, and plainer letters for those it cannot."""

import codecs
import os
import sys
import unicodedata
from dataclasses import dataclass

from tui_ppca.drawing.colours import Depth

_STAND_INS = dict(
    zip(
        "─━│┊┌┐└┘├┤┬┴┼▸■□•·×−–←→↑↓…²₁₂±≈▀▄█▌◆╌╭╮╰╯",
        "-=|:+++++++++>#o*.x--<>^v~212~~####*-++++",
        strict=True,
    )
)


def _stand_in(error: UnicodeError) -> tuple[str, int]:
    """As wide as what it stands for, so that columns stay in line."""
    assert isinstance(error, UnicodeEncodeError)
    letter = error.object[error.start]
    bare = unicodedata.normalize("NFD", letter)[0]
    width = 0 if unicodedata.combining(letter) else 1 + (unicodedata.east_asian_width(letter) in "WF")
    return _STAND_INS.get(letter, bare if bare.isascii() else "?" * width), error.start + 1


STAND_IN = "ppca-stand-in"
codecs.register_error(STAND_IN, _stand_in)


@dataclass(frozen=True)
class Abilities:
    depth: Depth = Depth.TRUE
    # The letters it has, as the name of an encoding.
    letters: str = "utf-8"
    # Whether its █ falls short of the line, and lets stripes of the background through.
    striped: bool = False

    @property
    def glyphs(self) -> bool:
        """Whether characters, one to a cell, must tell the species apart."""
        return self.depth == Depth.NONE or self.letters == "ascii"

    @property
    def braille(self) -> bool:
        return self.letters == "utf-8" and not self.glyphs

    def spell(self, text: str) -> str:
        return text if self.letters == "utf-8" else text.encode(self.letters, STAND_IN).decode(self.letters)


def _depth(term: str) -> Depth:
    if os.environ.get("NO_COLOR") or term in ("dumb", "vt100", "vt102", "vt220"):
        return Depth.NONE
    # GNU screen passes COLORTERM on, but not the colours.
    promised = os.environ.get("COLORTERM", "").lower() in ("truecolor", "24bit") and "STY" not in os.environ
    if term != "linux" and (promised or term.endswith(("direct", "kitty", "ghostty"))):
        return Depth.TRUE
    return Depth.INDEXED if "256" in term or term in ("alacritty", "foot", "wezterm") else Depth.BASIC


def detect(ascii_only: bool = False) -> Abilities:
    term = os.environ.get("TERM", "").lower()
    # In the C locale Python turns UTF-8 mode on and rewrites LC_CTYPE.
    names = ("LC_ALL", "LANG") if sys.flags.utf8_mode else ("LC_ALL", "LC_CTYPE", "LANG")
    locale = next((os.environ[name] for name in names if os.environ.get(name)), "utf")
    if ascii_only or "utf" not in locale.lower():
        return Abilities(_depth(term), "ascii")
    striped = os.environ.get("TERM_PROGRAM") == "Apple_Terminal"
    return Abilities(_depth(term), "cp437" if term == "linux" else "utf-8", striped)
