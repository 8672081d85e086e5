"""`ppca list`."""

from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

import click

from tui_ppca.cli.console import print_rows, say
from tui_ppca.drawing.themes import load_themes
from tui_ppca.errors import InputError, plain
from tui_ppca.files import folders
from tui_ppca.files.headings import read_heading
from tui_ppca.files.library import LESSONS, presets
from tui_ppca.files.model_files import own_models, read_model
from tui_ppca.models import EXAMPLES, MODELS

_LONGEST_NAME = 40
_LONGEST_TEXT = 200


def _about_save(path: Path) -> str:
    heading = read_heading(path)
    return f"{heading.model} at time {heading.time or 0:,}. {plain(heading.note)[:_LONGEST_TEXT]}"


def _about_model(path: Path) -> str:
    return read_model(path).about.summary[:_LONGEST_TEXT]


def _file_rows(paths: Iterable[Path], about: Callable[[Path], str]) -> Iterator[tuple[str, str]]:
    """Yield each file's name, with what `about` says of it or with why it cannot be read."""
    for path in paths:
        name = plain(path.stem)[:_LONGEST_NAME]
        try:
            yield name, about(path)
        except InputError as error:
            yield name, f"Broken: {error}"


def _preset_rows(names: Iterable[str]) -> Iterator[tuple[str, str, str]]:
    """Yield each preset's name, with its model and its note."""
    for name in names:
        save = presets()[name]
        yield name, save.model.name, save.note


@click.command("list")
def list_command() -> None:
    """List the lessons, models, presets, saves and themes."""
    print_rows("Lessons", _preset_rows(LESSONS))
    print_rows("Models", ((name, model.about.summary) for name, model in MODELS.items()))
    print_rows("Example model files", ((name, model.about.summary) for name, model in EXAMPLES.items()))
    print_rows("Your models", _file_rows(own_models().values(), _about_model))
    print_rows("Presets", _preset_rows(name for name in presets() if name not in LESSONS))
    print_rows("Your saves", _file_rows(folders.toml_files(folders.saves()), _about_save))
    themes, complaints = load_themes()
    print_rows("Themes", [(", ".join(themes),)])
    for complaint in complaints:
        say(complaint)
