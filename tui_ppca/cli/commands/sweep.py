"""The options of `ppca sweep`."""

from typing import Any

import click

from tui_ppca.cli.commands import shared


@click.command()
@shared.target()
@click.option(
    "--vary", multiple=True, required=True, metavar="KEY=FROM:TO:COUNT|KEY=V1,V2", help="May be repeated."
)
@shared.steps
@click.option(
    "--burn-in", type=shared.COUNT, metavar="N", help="First steps left out of the means. Default: half."
)
@click.option("--replicates", type=shared.COUNT, default=1, metavar="N", help="Runs at each point.")
@shared.size
@shared.seed
@shared.changes
@click.option("--workers", type=shared.COUNT, metavar="N", help="Default: all usable cores.")
@click.option("--scheduler", metavar="ADDRESS", help="Run on a Dask cluster.")
@shared.theme
@shared.outputs(".csv or .png")
def sweep(**options: Any) -> int:
    """Run a grid of parameter values."""
    from tui_ppca.cli.sweeping import sweep

    return sweep(**options)
