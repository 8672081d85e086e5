"""The options of `ppca list`, `ppca info` and `ppca paths`."""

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
    """Describe a model, preset or save."""
    from tui_ppca.cli.listings import info

    info(target, changes)


@click.command()
def paths() -> None:
    """Print the folders of saves, themes and settings."""
    from tui_ppca.cli.listings import paths

    paths()
