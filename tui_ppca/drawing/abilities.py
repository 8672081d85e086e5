"""What a terminal can show, and plainer letters for those it cannot."""

import codecs
import os
import unicodedata
from dataclasses import dataclass

from tui_ppca.drawing.colours import Depth
from tui_ppca.engine.machine import first_variable

# What Python may put in LC_CTYPE (PEP 538).
_COERCED_LOCALES = ("C.UTF-8", "C.utf8", "UTF-8")
# The name of the handler for letters that an encoding lacks.
STAND_IN = "ppca-stand-in"
_STAND_INS = dict(
    zip(
        "─━│┊┌┐└┘├┤┬┴┼▸■□•·×−–←→↑↓…²₁₂±≈▀▄█▌◆╌╭╮╰╯┍┑┕┙┃●",
        "-=|:+++++++++>#o*.x--<>^v~212~~####*-++++++++|O",
        strict=True,
    )
)
_COLOURLESS_TERMINALS = ("dumb", "vt100", "vt102", "vt220")
_INDEXED_TERMINALS = ("alacritty", "foot", "wezterm")
_TRUE_COLOUR_ENDINGS = ("direct", "kitty", "ghostty")


def _plainer(letter: str) -> str:
    """Return ASCII that is as wide as the letter, so that columns stay in line."""
    if letter in _STAND_INS:
        return _STAND_INS[letter]
    without_accent = unicodedata.normalize("NFD", letter)[0]
    if without_accent.isascii():
        return without_accent
    if unicodedata.combining(letter):
        return ""
    if unicodedata.east_asian_width(letter) in "WF":
        return "??"
    return "?"


def _stand_in(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    return _plainer(error.object[error.start]), error.start + 1


codecs.register_error(STAND_IN, _stand_in)


@dataclass(frozen=True)
class Abilities:
    """The colours and the letters that a terminal has."""

    depth: Depth = Depth.TRUE
    # The name of an encoding.
    letters: str = "utf-8"
    # Whether its █ falls short of the line, and lets stripes of the background through.
    striped: bool = False

    @property
    def glyphs(self) -> bool:
        """Return whether characters, one to a cell, must tell the species apart."""
        return self.depth == Depth.NONE or self.letters == "ascii"

    @property
    def braille(self) -> bool:
        """Return whether curves can be drawn in braille dots, which only colour tells apart."""
        return self.letters == "utf-8" and not self.glyphs

    def spell(self, text: str) -> str:
        """Return the text in letters that the terminal has."""
        if self.letters == "utf-8":
            return text
        return text.encode(self.letters, STAND_IN).decode(self.letters)


def _depth(term: str) -> Depth:
    """Return how many colours this kind of terminal has, going by the environment too."""
    if os.environ.get("NO_COLOR") or term in _COLOURLESS_TERMINALS:
        return Depth.NONE
    # GNU screen passes COLORTERM on, but not the colours.
    promised = os.environ.get("COLORTERM", "").lower() in ("truecolor", "24bit") and "STY" not in os.environ
    if term != "linux" and (promised or term.endswith(_TRUE_COLOUR_ENDINGS)):
        return Depth.TRUE
    if "256" in term or term in _INDEXED_TERMINALS:
        return Depth.INDEXED
    return Depth.BASIC


def _users_character_locale() -> str:
    """Return LC_CTYPE as the user set it. In the C locale, Python sets it to a UTF-8 one as it starts."""
    locale = os.environ.get("LC_CTYPE", "")
    first = first_variable("self", "LC_CTYPE") if locale in _COERCED_LOCALES else None
    return locale if first is None else first


def _locale_is_utf8() -> bool:
    """Return whether the user's locale is in UTF-8, which is assumed if none is set."""
    locale = os.environ.get("LC_ALL") or _users_character_locale() or os.environ.get("LANG")
    return not locale or "utf" in locale.lower()


def detect(ascii_only: bool = False) -> Abilities:
    """Return what the environment says that the terminal can show."""
    term = os.environ.get("TERM", "").lower()
    if ascii_only or not _locale_is_utf8():
        return Abilities(_depth(term), "ascii")
    letters = "cp437" if term == "linux" else "utf-8"
    return Abilities(_depth(term), letters, striped=os.environ.get("TERM_PROGRAM") == "Apple_Terminal")
