"""The options of `ppca meanfield`."""

from typing import Any

import click

from tui_ppca.cli.commands import shared


@click.command()
@shared.target()
@shared.steps
@click.option("--theory", default="", metavar="simple|pair|mixed", help="Default: the model's first.")
@shared.size
@shared.seed
@shared.changes
@click.option(
    "--layers", type=shared.COUNT, metavar="N", help="Follow N diagonals, starting from two unequal halves."
)
@click.option(
    "--profile", type=shared.FILE, metavar="FILE", help="Write each layer's densities at the last step."
)
@click.option("--rest", is_flag=True, help="Also find the fixed point, and whether it is stable.")
@shared.outputs(".csv")
def meanfield(**options: Any) -> int:
    """Iterate a mean-field theory."""
    from tui_ppca.cli.meanfield import meanfield

    return meanfield(**options)
