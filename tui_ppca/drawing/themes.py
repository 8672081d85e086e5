"""Themes: small TOML files that colour the panels, the lattice, the charts and the exports."""

import math
import re
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from tui_ppca.drawing.colours import Colour, Depth, nearest, unreadable_on
from tui_ppca.errors import InputError, plain, quoted, unknown
from tui_ppca.files import folders
from tui_ppca.files.settings import read_settings
from tui_ppca.files.text import about, lowered, parse_toml, read_text

DEFAULT = "default"
_SINGLE = ("background", "text", "dim", "bar", "accent", "warning", "empty")
MOST_SPECIES = 8
_LENGTHS = {
    "species": range(3, MOST_SPECIES + 1),
    "ramp": range(2, 33),
    "channels": range(3, 4),
    "others": range(5, 6),
    "phases": range(4, 5),
}


@dataclass(frozen=True)
class Theme:
    name: str
    background: Colour
    text: Colour
    dim: Colour
    bar: Colour
    accent: Colour
    warning: Colour
    empty: Colour
    species: tuple[Colour, ...]
    ramp: tuple[Colour, ...]
    # For charts of a continuous model: the species drawn as red, green and blue, then those not drawn.
    channels: tuple[Colour, ...]
    others: tuple[Colour, ...]
    # For a phase diagram: all die, some die, all coexist, and they oscillate.
    phases: tuple[Colour, ...]

    def reduced(self, depth: Depth) -> "Theme":
        """In the colours of this depth, with species still distinct and text still readable."""
        background, empty = nearest(self.background, depth), nearest(self.empty, depth)

        def apart(colours: tuple[Colour, ...]) -> tuple[Colour, ...]:
            chosen: list[Colour] = []
            for colour in colours:
                chosen.append(nearest(colour, depth, [background, empty, *chosen]))
            return tuple(chosen)

        faint = [background, *(unreadable_on(background) if depth <= Depth.BASIC else ())]
        inks: dict[str, Any] = {
            key: nearest(getattr(self, key), depth, faint) for key in ("text", "dim", "accent", "warning")
        }
        bar = nearest(self.bar, depth, inks.values())
        if depth <= Depth.BASIC:
            inks["dim"], bar = inks["text"], background
        lines = apart(self.channels + self.others)
        sets: dict[str, Any] = {"species": apart(self.species), "channels": lines[:3], "others": lines[3:]}
        sets["phases"] = apart(self.phases)
        sets["ramp"] = (nearest(self.ramp[0], depth), *apart(self.ramp[1:]))
        return replace(self, background=background, empty=empty, bar=bar, **(inks | sets))


def _colour(key: str, value: object) -> Colour:
    if not isinstance(value, str) or not (found := re.fullmatch(r"#?([0-9a-fA-F]{3}){1,2}", value.strip())):
        raise InputError(f'{key} must be a colour such as "#2f8fd0", not {quoted(value)}')
    digits = found[0].lstrip("#")
    red, green, blue = bytes.fromhex(digits if len(digits) == 6 else "".join(digit * 2 for digit in digits))
    return red, green, blue


def _colours(path: Path) -> dict[str, Any]:
    colours: dict[str, Any] = {}
    with about(path):
        for key, value in lowered(parse_toml(read_text(path, 100_000)), "the file").items():
            if key in _SINGLE:
                colours[key] = _colour(key, value)
            elif key not in _LENGTHS:
                raise unknown("key", key, [*_SINGLE, *_LENGTHS])
            elif isinstance(value, list) and len(value) in _LENGTHS[key]:
                colours[key] = tuple(_colour(key, each) for each in value)
            else:
                counts = sorted({_LENGTHS[key][0], _LENGTHS[key][-1]})
                raise InputError(f"{key} must be an array of {' to '.join(map(str, counts))} colours")
    return colours


def _completed(theme: Theme, spare: tuple[Colour, ...]) -> Theme:
    """Each species that it has no colour for gets the spare one that is least like any in use."""
    species = list(theme.species)
    while len(species) < MOST_SPECIES:
        used = (theme.empty, theme.background, *species)
        species.append(max(spare, key=lambda colour: min(math.dist(colour, each) for each in used)))
    return replace(theme, species=tuple(species))


def read_theme(path: Path) -> Theme:
    """What it leaves out comes from the default theme."""
    default = _colours(folders.shipped("themes") / f"{DEFAULT}.toml")
    theme = Theme(plain(path.stem.lower()), **(default | _colours(path)))
    return _completed(theme, (*theme.others, *theme.channels, *default["species"], *default["phases"]))


def load_themes() -> tuple[dict[str, Theme], list[str]]:
    """The themes by name, and a complaint about each one that was skipped."""
    themes, complaints = {}, []
    for path in folders.toml_files(folders.shipped("themes")) + folders.toml_files(folders.themes()):
        try:
            theme = read_theme(path)
            themes[theme.name] = theme
        except InputError as error:
            complaints.append(f"Skipped a theme: {error}")
    return themes, complaints


def choose_theme(name: str | None = None) -> tuple[Theme, list[str]]:
    """The named theme, or else the remembered one, with any complaints."""
    themes, complaints = load_themes()
    if name is not None:
        if name.lower() in themes:
            return themes[name.lower()], complaints
        for path in folders.toml_files(folders.themes()):
            if path.stem.lower() == name.lower():
                read_theme(path)
        raise unknown("theme", name, themes)
    try:
        remembered = str(read_settings().get("theme", DEFAULT)).lower()
    except InputError as error:
        remembered, complaints = DEFAULT, [*complaints, f"Skipped the settings: {error}"]
    return themes.get(remembered, themes[DEFAULT]), complaints
