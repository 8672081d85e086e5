"""The palette: a menu of every key's action, every model and every preset."""

import functools
from collections.abc import Awaitable, Callable, Sequence
from typing import NamedTuple

from tui_ppca.app.actions import Keyed
from tui_ppca.app.opening import open_file, open_save
from tui_ppca.app.pages.menu import Menu
from tui_ppca.app.panels.parameters import ParameterPanel
from tui_ppca.app.ui_state import UiState
from tui_ppca.files.library import LESSONS, presets
from tui_ppca.files.model_files import own_models
from tui_ppca.files.saves import Save
from tui_ppca.models import EXAMPLES, MODELS


class _PaletteEntry(NamedTuple):
    key: str
    words: str
    perform: Callable[[], Awaitable[object]]


def _key_entries(owner: Keyed) -> list[_PaletteEntry]:
    """Return an entry for each of an owner's actions, or two for one that goes both back and forth."""
    entries = []
    for action in owner.actions():
        words = action.help
        if action.needs_focus:
            if not isinstance(owner, ParameterPanel):
                continue
            words = f"Parameter: {words.lower()}"
        first_keys: dict[object, str] = {}
        for key, arguments in action.keys.items():
            first_keys.setdefault(arguments, key)
        for key in list(first_keys.values())[:2]:
            entries.append(_PaletteEntry(key, words, functools.partial(owner.press, key)))
    return entries


def _opening_entries(ui: UiState) -> list[_PaletteEntry]:
    """Return an entry that opens each model and each preset."""
    entries = []
    models = [("", Save.of_model(model)) for model in (MODELS | EXAMPLES).values()]
    for name, save in [*models, *presets().items()]:
        kind = "the lesson " if name in LESSONS else ""
        words = f"Open {kind}{name or save.model.name}: {save.note or save.model.about.summary}"
        entries.append(_PaletteEntry("", words, functools.partial(open_save, ui, name, save)))
    for name, path in own_models().items():
        entries.append(
            _PaletteEntry("", f"Open {name}: your model", functools.partial(open_file, ui, path, ""))
        )
    return entries


def command_palette(ui: UiState, owners: Sequence[Keyed]) -> Menu:
    """Return the palette, with the actions of these owners of keys."""
    entries = [entry for owner in owners for entry in _key_entries(owner)]
    entries += _opening_entries(ui)
    listed = [(entry.key, entry.words) for entry in entries]
    return Menu(ui, "Commands", listed, lambda index: entries[index].perform())
