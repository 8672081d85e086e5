"""The options of `ppca threshold`."""

from typing import Any

import click

from tui_ppca.cli.commands import shared


@click.command()
@shared.target()
@click.option("--vary", multiple=True, required=True, metavar="KEY=FROM:TO", help="The range to search.")
@click.option("--species", metavar="NAME", help="Default: the last.")
@click.option("--seconds", type=shared.NUMBER, metavar="N", help="More narrows the interval. Default: 60.")
@click.option(
    "--steps",
    type=shared.COUNT,
    metavar="N",
    help="Stop after runs this long, instead of by the clock. With --seed, this repeats a result exactly.",
)
@shared.changes
@click.option("--seed", type=shared.COUNT, metavar="N", help="The same seed gives the same runs.")
@click.option("--workers", type=shared.COUNT, metavar="N", help="Default: all usable cores.")
@shared.theme
@shared.outputs("the table as .csv, or the decay curves as .png")
def threshold(**options: Any) -> int:
    """Find where a species dies out, on the lattice and in theory."""
    from tui_ppca.cli.threshold import threshold

    return threshold(**options)
