"""The options of `ppca` with no command."""

from typing import Any

import click

from tui_ppca.cli.commands import shared


@click.command(hidden=True)
@shared.target(required=False)
@shared.size
@shared.seed
@shared.changes
@shared.cells
@click.option(
    "--data", type=shared.FILE, metavar="FILE.csv", help="Show a table of populations beside the run."
)
@click.option("--paused", is_flag=True, help="Start paused.")
@shared.theme
@click.option("--ascii", "ascii_only", is_flag=True, help="Draw with ASCII characters only.")
def app(**options: Any) -> int:
    """Watch and steer a lattice live."""
    from tui_ppca.cli.live import live

    return live(**options)
