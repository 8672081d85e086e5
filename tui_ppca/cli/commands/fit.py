"""The options of `ppca fit`."""

from collections.abc import Callable
from typing import Any

import click

from tui_ppca.cli.commands import shared


def table_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """Those that settle how a table is read."""
    options = (
        click.option(
            "--time", metavar="COLUMN", help="The table's time. Default: by its heading or its cells."
        ),
        click.option(
            "--where",
            multiple=True,
            metavar="COLUMN=VALUE",
            help="Read one run, site or sheet. May be repeated.",
        ),
        click.option(
            "--dates",
            type=click.Choice(["dmy", "mdy", "ymd"], case_sensitive=False),
            help="The order of day, month and year, if the table leaves it open.",
        ),
        click.option(
            "--decimal",
            type=click.Choice(["point", "comma"], case_sensitive=False),
            help="The decimal mark, if the table leaves it open.",
        ),
    )
    for option in reversed(options):
        command = option(command)
    return command


@click.command()
@click.argument("file", type=shared.FILE, metavar="FILE")
@table_options
@click.option("--prey", metavar="COLUMN", help="Default: by its name, or else the one that peaks first.")
@click.option("--predator", metavar="COLUMN", help="Default: likewise.")
@click.option(
    "--method", type=click.Choice(["equations", "map", "both"]), default="both", help="Default: both."
)
def fit(**options: Any) -> int:
    """Fit Lotka-Volterra to a table of populations."""
    from tui_ppca.cli.fitting import fit_table

    return fit_table(**options)
