"""The options of `ppca run`."""

from typing import Any

import click

from tui_ppca.cli.commands import shared


@click.command()
@shared.target()
@shared.steps
@shared.size
@shared.seed
@shared.changes
@shared.cells
@click.option(
    "--threads",
    type=shared.COUNT,
    metavar="N",
    help="Default: all usable cores. Results do not depend on it.",
)
@click.option(
    "--every", type=shared.COUNT, default=1, metavar="N", help="Keep every Nth step in a CSV or GIF."
)
@click.option("--counts", is_flag=True, help="Write numbers of cells instead of densities.")
@click.option("--whole-history", is_flag=True, help="Begin a CSV with the steps from before the save.")
@click.option(
    "--measure",
    "measured",
    multiple=True,
    metavar="NAME,...",
    help="Add moran, length or patches to each row of a CSV.",
)
@shared.theme
@shared.outputs(".csv, .toml, .png, .gif, .rle or .npy")
def run(**options: Any) -> int:
    """Run a model without a screen."""
    from tui_ppca.cli.running import run

    return run(**options)
