"""The options of `ppca fit`."""

from typing import Any

import click

from tui_ppca.cli.commands import shared


@click.command()
@click.argument("file", type=shared.FILE, metavar="FILE.csv")
@click.option("--prey", metavar="COLUMN", help="Default: by its name, or else the one that peaks first.")
@click.option("--predator", metavar="COLUMN", help="Default: likewise.")
@click.option(
    "--method", type=click.Choice(["equations", "map", "both"]), default="both", help="Default: both."
)
def fit(**options: Any) -> int:
    """Fit Lotka-Volterra to a table of populations."""
    from tui_ppca.cli.fitting import fit_table

    return fit_table(**options)
