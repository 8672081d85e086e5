"""The options of `ppca` with no command."""

from typing import Any

import click

from tui_ppca.cli import options


@click.command(hidden=True)
@options.target(required=False)
@options.size
@options.seed
@options.changes
@options.cells
@click.option("--data", type=options.FILE, metavar="FILE", help="Show a table of populations beside the run.")
@options.table_options
@click.option("--paused", is_flag=True, help="Start paused.")
@options.theme
@click.option("--ascii", "ascii_only", is_flag=True, help="Draw with ASCII characters only.")
@click.option("--max-rate", metavar="KB", help="Send at most this many kB a second; 0 is no cap.")
def app(**given: Any) -> int:
    """Watch and steer a lattice live."""
    from tui_ppca.cli.launching import start_app

    return start_app(**given)
