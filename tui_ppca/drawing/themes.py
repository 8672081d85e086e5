"""Themes: small TOML files that colour the panels, the lattice, the charts and the exports."""

import math
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from tui_ppca import values
from tui_ppca.drawing.colours import Colour, Depth, nearest, unreadable_on
from tui_ppca.errors import InputError, plain, quoted, unknown
from tui_ppca.files import folders
from tui_ppca.files.settings import read_settings
from tui_ppca.files.text import about, lowered, read_shipped, read_text
from tui_ppca.toml_text import parse_toml

DEFAULT = "default"
MOST_SPECIES = 8
_MOST_BYTES = 100_000
_INKS = ("text", "dim", "accent", "warning")
# The keys that hold one colour.
_SINGLE = ("background", "text", "dim", "bar", "accent", "warning", "empty")
# The keys that hold several, with the fewest and the most.
_LENGTHS = {
    "species": (3, MOST_SPECIES),
    "ramp": (2, 32),
    "channels": (3, 3),
    "others": (5, 5),
    "phases": (4, 4),
}
_MODEL_COLOURS = "model_colours"


@dataclass(frozen=True)
class Theme:
    """The colours of everything that is drawn."""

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
    # Whether the colours that a model suggests for its states are used.
    model_colours: bool
    # The depth that its colours have been reduced to.
    depth: Depth = Depth.TRUE

    def reduced(self, depth: Depth) -> "Theme":
        """Return the theme in the colours of this depth, with species distinct and text readable."""
        background = nearest(self.background, depth)
        empty = nearest(self.empty, depth)

        def kept_apart(colours: tuple[Colour, ...]) -> tuple[Colour, ...]:
            chosen: list[Colour] = []
            for colour in colours:
                chosen.append(nearest(colour, depth, [background, empty, *chosen]))
            return tuple(chosen)

        too_faint = [background]
        if depth <= Depth.BASIC:
            too_faint += unreadable_on(background)
        inks: dict[str, Any] = {key: nearest(getattr(self, key), depth, too_faint) for key in _INKS}
        bar = nearest(self.bar, depth, inks.values())
        if depth <= Depth.BASIC:
            inks["dim"] = inks["text"]
            bar = background
        lines = kept_apart(self.channels + self.others)
        return replace(
            self,
            depth=depth,
            background=background,
            empty=empty,
            bar=bar,
            species=kept_apart(self.species),
            ramp=(nearest(self.ramp[0], depth), *kept_apart(self.ramp[1:])),
            channels=lines[: len(self.channels)],
            others=lines[len(self.channels) :],
            phases=kept_apart(self.phases),
            **inks,
        )


def _read_entry(key: str, value: object) -> bool | Colour | tuple[Colour, ...]:
    """Return what one key of a theme's file holds."""
    if key == _MODEL_COLOURS:
        if not isinstance(value, bool):
            raise InputError(f"{key} must be true or false, not {quoted(value)}")
        return value
    if key in _SINGLE:
        return values.colour(key, value)
    if key not in _LENGTHS:
        raise unknown("key", key, [*_SINGLE, *_LENGTHS, _MODEL_COLOURS])
    fewest, most = _LENGTHS[key]
    if not isinstance(value, list) or not fewest <= len(value) <= most:
        count = most if fewest == most else f"{fewest} to {most}"
        raise InputError(f"{key} must be an array of {count} colours")
    return tuple(values.colour(key, each) for each in value)


def _read_entries(path: Path) -> dict[str, Any]:
    with about(path):
        is_shipped = path.parent == folders.shipped("themes")
        text = read_shipped(path) if is_shipped else read_text(path, _MOST_BYTES)
        document = lowered(parse_toml(text), "the file")
        if "model_colors" in document:
            document.setdefault(_MODEL_COLOURS, document.pop("model_colors"))
        # A theme that colours the cells itself overrules models, unless it says otherwise.
        document.setdefault(_MODEL_COLOURS, document.keys().isdisjoint({"species", "empty"}))
        return {key: _read_entry(key, value) for key, value in document.items()}


def _with_all_species(theme: Theme, spare: tuple[Colour, ...]) -> Theme:
    """Return the theme with a colour for every species. Each new one is the spare least like any in use."""
    species = list(theme.species)
    while len(species) < MOST_SPECIES:
        used = (theme.empty, theme.background, *species)
        species.append(max(spare, key=lambda colour: min(math.dist(colour, each) for each in used)))
    return replace(theme, species=tuple(species))


def _shipped_path(name: str) -> Path:
    return folders.shipped("themes") / f"{name}.toml"


def read_theme(path: Path) -> Theme:
    """Read a theme's file. What it leaves out comes from the default theme."""
    default = _read_entries(_shipped_path(DEFAULT))
    theme = Theme(plain(path.stem.lower()), **(default | _read_entries(path)))
    return _with_all_species(theme, (*theme.others, *theme.channels, *default["species"], *default["phases"]))


def shipped_theme(name: str) -> Theme:
    """Return one of our own themes, even if a user's has the same name."""
    return read_theme(_shipped_path(name))


def load_themes() -> tuple[dict[str, Theme], list[str]]:
    """Return the themes by name, and a complaint about each one that was skipped."""
    themes = {}
    complaints = []
    for path in folders.toml_files(folders.shipped("themes")) + folders.toml_files(folders.themes()):
        try:
            theme = read_theme(path)
            themes[theme.name] = theme
        except InputError as error:
            complaints.append(f"Skipped a theme: {error}")
    return themes, complaints


def _named(name: object, themes: dict[str, Theme]) -> Theme:
    """Return the theme of this name, in any letter case, or raise an error that says why there is none."""
    wanted = str(name).lower()
    if wanted in themes:
        return themes[wanted]
    for path in folders.toml_files(folders.themes()):
        if path.stem.lower() == wanted:
            # The file exists, so it was skipped, and reading it again raises its fault.
            return read_theme(path)
    raise unknown("theme", name, themes)


def choose_theme(name: str | None = None) -> tuple[Theme, list[str]]:
    """Return the named theme, or else the remembered one, and complaints about whatever was skipped."""
    themes, complaints = load_themes()
    if name is not None:
        return _named(name, themes), complaints
    try:
        remembered = read_settings().get("theme", DEFAULT)
    except InputError as error:
        return themes[DEFAULT], [*complaints, f"Skipped the settings: {error}"]
    try:
        return _named(remembered, themes), complaints
    except InputError as error:
        complaint = f"Skipped the theme that {plain(str(folders.settings()))} names: {error}"
        return themes[DEFAULT], [*complaints, complaint]
