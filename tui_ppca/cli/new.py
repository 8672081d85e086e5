"""`ppca new`."""

import shlex
from pathlib import Path

import click

from tui_ppca.cli import options
from tui_ppca.cli.console import say
from tui_ppca.errors import InputError, plain, quoted
from tui_ppca.files import folders
from tui_ppca.files.library import find_target
from tui_ppca.files.model_files import write_model


@click.command("new")
@click.argument("file", type=options.FILE, metavar="FILE.toml")
@click.option(
    "--from",
    "original",
    type=options.FILE,
    metavar="MODEL",
    shell_complete=options.targets,
    help="Copy this model's file, or the one in a save.",
)
def new_command(file: str, original: str | None) -> None:
    """Write a commented model file to start from."""
    path = Path(file)
    if not path.name:
        raise InputError(f"{quoted(file)} is not the name of a file")
    if path.suffix.lower() != ".toml":
        path = path.with_name(f"{path.name}.toml")
    model = None if original is None else find_target(original)[1].model
    if path.absolute().parent == folders.models():
        folders.models().mkdir(parents=True, exist_ok=True)
    write_model(path, model)
    shown = plain(shlex.quote(str(path)))
    if model is not None and not model.text:
        say(f"{model.name} has code of its own, so this is the nearest model file, at its defaults.")
    say(f"Wrote {shown}. Watch it with `ppca {shown}`, and edit it as it runs.")
