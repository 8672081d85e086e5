"""`ppca paths`."""

import click

from tui_ppca.files import folders


@click.command("paths")
def paths_command() -> None:
    """Print the folders of saves, models, themes and settings."""
    places = {
        "saves": folders.saves(),
        "autosaves": folders.autosaves(),
        "themes": folders.themes(),
        "settings": folders.settings(),
        "presets": folders.shipped("saves"),
        "models": folders.models(),
    }
    for name, path in places.items():
        print(f"{name:<10} {path}")
