"""The options of `ppca sweep`."""

from typing import Any

import click

from tui_ppca.cli.commands import shared


@click.command()
@shared.target()
@click.option("--vary", multiple=True, metavar="KEY=FROM:TO:COUNT|KEY=V1,V2", help="May be repeated.")
@click.option(
    "--points",
    type=shared.FILE,
    metavar="FILE",
    help="A table with a row for each set of parameters, instead of --vary.",
)
@shared.steps
@click.option(
    "--burn-in", type=shared.COUNT, metavar="N", help="First steps left out of the means. Default: half."
)
@click.option("--replicates", type=shared.COUNT, default=1, metavar="N", help="Runs at each point.")
@click.option(
    "--measure", multiple=True, metavar="NAME[,NAME]", help="Add columns: moran, length, patches or error."
)
@shared.size
@shared.seed
@shared.changes
@click.option("--workers", type=shared.COUNT, metavar="N", help="Default: all usable cores.")
@click.option(
    "--scheduler", metavar="ADDRESS|FILE", help="Run on a Dask cluster: tcp://, tls:// or a scheduler file."
)
@shared.theme
@shared.outputs(".csv or .png")
def sweep(**options: Any) -> int:
    """Run a grid or a table of parameter values."""
    from tui_ppca.cli.sweeping import sweep

    return sweep(**options)
