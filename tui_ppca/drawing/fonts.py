"""System fonts for the letters that matplotlib's own lacks, such as Chinese and Japanese."""

from pathlib import Path

from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.ft2font import FT2Font
from matplotlib.text import Text
from matplotlib.textpath import text_to_path
from rich.cells import cell_len

OWN_FAMILY = "DejaVu Sans"
_UNUSUAL_STYLES = ("bold", "italic", "oblique", "light", "thin")


def _lacking(font: FT2Font, letters: set[str]) -> set[str]:
    return {letter for letter in letters if not font.get_char_index(ord(letter))}


def _plainest_first(path: str) -> tuple[bool, bool, str]:
    """Return a key that sorts regular sans-serif fonts before the others."""
    name = Path(path).name.lower()
    return any(style in name for style in _UNUSUAL_STYLES), "sans" not in name, name


def _is_useful(font: FT2Font) -> bool:
    """Return whether a font has real letters at any size. A last-resort font has every one, as a box."""
    return font.scalable and "lastresort" not in font.family_name.lower().replace(" ", "")


def families_for(text: str) -> tuple[list[str], set[str]]:
    """Return the families that together have the text's letters, and the letters that none has."""
    families = [OWN_FAMILY]
    own = font_manager.get_font(font_manager.findfont(OWN_FAMILY))
    missing = _lacking(own, {letter for letter in text if letter.isprintable()})
    if not missing:
        return families, missing
    # matplotlib's own list is cached, and misses a font that was installed since.
    for path in sorted(font_manager.findSystemFonts(), key=_plainest_first):
        try:
            font = FT2Font(path)
            still_missing = _lacking(font, missing)
            if _is_useful(font) and still_missing != missing:
                font_manager.fontManager.addfont(path)
                families.append(font.family_name)
                missing = still_missing
        except (OSError, RuntimeError):
            continue
        if not missing:
            break
    return families, missing


def text_inches(text: str) -> float:
    """Return how wide a line of text is at the usual size."""
    font = font_manager.FontProperties(family=[OWN_FAMILY])
    points, _, _ = text_to_path.get_text_width_height_descent(text, font, ismath=False)
    # Our own font has no Chinese or Japanese letters, and its box for them is only about half as wide.
    wide_letters = max(0, cell_len(text) - len(text))
    return float(points + wide_letters * font.get_size_in_points() / 2) / 72


def choose_fonts(figure: Figure) -> tuple[list[str], str]:
    """Set every text in fonts that have its letters. Return their families, and any complaint.

    The complaint is about letters that no font has, and is also written at the foot of the figure.
    """
    for axes in figure.axes:
        # Tick labels get their text only when they are asked for.
        axes.get_xticklabels()
        axes.get_yticklabels()
    texts = figure.findobj(Text)
    families, missing = families_for("".join(text.get_text() for text in texts))
    for text in texts:
        text.set_fontfamily(families)
    if not missing:
        return families, ""
    complaint = (
        f"Some letters, such as U+{ord(min(missing)):04X}, show as boxes: no installed font has them. "
        "Noto Sans CJK has Chinese, Japanese and Korean."
    )
    figure.supxlabel(complaint, fontsize="x-small")
    return families, complaint
