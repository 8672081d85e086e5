"""`ppca list`."""

from collections.abc import Iterable

import click

from tui_ppca.cli.console import print_rows, say
from tui_ppca.drawing.themes import load_themes
from tui_ppca.errors import InputError, plain
from tui_ppca.files import folders
from tui_ppca.files.library import presets
from tui_ppca.files.model_files import own_models, read_model
from tui_ppca.files.saves import read_summary
from tui_ppca.models import EXAMPLES, MODELS


def _own_saves() -> Iterable[tuple[str, str]]:
    for path in folders.toml_files(folders.saves()):
        try:
            save = read_summary(path)
            yield plain(path.stem)[:40], f"{save.model.name} at time {save.time:,}. {plain(save.note)[:200]}"
        except InputError as error:
            yield plain(path.stem)[:40], f"Broken: {error}"


def _own_models() -> Iterable[tuple[str, str]]:
    for name, path in own_models().items():
        try:
            yield plain(name)[:40], read_model(path).about.summary[:200]
        except InputError as error:
            yield plain(name)[:40], f"Broken: {error}"


@click.command("list")
def list_command() -> None:
    """List the models, presets, saves and themes."""
    print_rows("Models", ((name, model.about.summary) for name, model in MODELS.items()))
    print_rows("Example model files", ((name, model.about.summary) for name, model in EXAMPLES.items()))
    print_rows("Your models", _own_models())
    print_rows("Presets", ((name, save.model.name, save.note) for name, save in presets().items()))
    print_rows("Your saves", _own_saves())
    themes, complaints = load_themes()
    print_rows("Themes", [(", ".join(themes),)])
    for complaint in complaints:
        say(complaint)
