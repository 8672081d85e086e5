"""The options of `ppca` with no command."""

from typing import Any

import click

from tui_ppca.cli.commands import shared
from tui_ppca.cli.commands.fit import table_options


@click.command(hidden=True)
@shared.target(required=False)
@shared.size
@shared.seed
@shared.changes
@shared.cells
@click.option("--data", type=shared.FILE, metavar="FILE", help="Show a table of populations beside the run.")
@table_options
@click.option("--paused", is_flag=True, help="Start paused.")
@shared.theme
@click.option("--ascii", "ascii_only", is_flag=True, help="Draw with ASCII characters only.")
@click.option("--max-rate", metavar="KB", help="Send at most this many kB a second; 0 is no cap.")
def app(**options: Any) -> int:
    """Watch and steer a lattice live."""
    from tui_ppca.cli.launching import start_app

    return start_app(**options)
