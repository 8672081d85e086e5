"""The options of `ppca reproduce`."""

import click

from tui_ppca.cli.commands import shared


@click.command()
@click.option(
    "-o", "--output", "folder", type=shared.FILE, metavar="FOLDER", help="Write figures, CSV and a report."
)
def reproduce(folder: str | None) -> int:
    """Check the claims of the papers."""
    from tui_ppca.cli.reproducing import reproduce

    return reproduce(folder)
