"""System fonts for the letters that matplotlib's own lacks, such as Chinese and Japanese."""

from pathlib import Path

from matplotlib import font_manager
from matplotlib.ft2font import FT2Font

OWN_FAMILY = "DejaVu Sans"


def _lacking(font: FT2Font, letters: set[str]) -> set[str]:
    return {letter for letter in letters if not font.get_char_index(ord(letter))}


def _plainest_first(path: str) -> tuple[bool, bool, str]:
    name = Path(path).name.lower()
    return (
        any(word in name for word in ("bold", "italic", "oblique", "light", "thin")),
        "sans" not in name,
        name,
    )


def families_for(text: str) -> tuple[list[str], set[str]]:
    """The families that together have its letters, and the letters that none has."""
    families = [OWN_FAMILY]
    own = font_manager.get_font(font_manager.findfont(OWN_FAMILY))
    missing = _lacking(own, {letter for letter in text if letter.isprintable()})
    # matplotlib's own list is cached, and misses a font that was installed since.
    for path in sorted(font_manager.findSystemFonts() if missing else [], key=_plainest_first):
        try:
            font = FT2Font(path)
            # A last-resort font has every letter, as a box.
            useful = font.scalable and "lastresort" not in font.family_name.lower().replace(" ", "")
            if useful and (left := _lacking(font, missing)) != missing:
                font_manager.fontManager.addfont(path)
                families, missing = [*families, font.family_name], left
        except (OSError, RuntimeError):
            continue
        if not missing:
            break
    return families, missing
