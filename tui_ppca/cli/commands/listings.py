"""The options of `ppca list`, `ppca info`, `ppca new` and `ppca paths`."""

import click

from tui_ppca.cli.commands import shared


@click.command("list")
def list_() -> None:
    """List the models, presets, saves and themes."""
    from tui_ppca.cli.listings import list_all

    list_all()


@click.command()
@shared.target()
@shared.changes
def info(target: str, changes: tuple[str, ...]) -> None:
    """Describe a model, model file, preset or save."""
    from tui_ppca.cli.listings import info

    info(target, changes)


@click.command()
@click.argument("file", type=shared.FILE, metavar="FILE.toml")
@click.option(
    "--from",
    "original",
    type=shared.FILE,
    metavar="MODEL",
    shell_complete=shared.targets,
    help="Copy this model's file, or the one in a save.",
)
def new(file: str, original: str | None) -> None:
    """Write a commented model file to start from."""
    from tui_ppca.cli.listings import new

    new(file, original)


@click.command()
def paths() -> None:
    """Print the folders of saves, models, themes and settings."""
    from tui_ppca.cli.listings import paths

    paths()
