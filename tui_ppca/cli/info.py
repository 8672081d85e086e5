"""`ppca info`."""

import sys

import click
from rich.text import Text

from tui_ppca.cli import options
from tui_ppca.cli.console import console_for, print_rows
from tui_ppca.cli.inputs import read_changes
from tui_ppca.descriptions import describe, parameter_rows, rule_lines
from tui_ppca.errors import plain
from tui_ppca.files.library import find_target


@click.command("info")
@options.target()
@options.changes
def info_command(target: str, changes: tuple[str, ...]) -> None:
    """Describe a model, model file, preset or save."""
    name, save = find_target(target)
    save = save.with_changes(read_changes(changes))
    console_for(sys.stdout).print(
        *(Text(f"{paragraph}\n") for paragraph in describe(plain(name), save)), sep="\n"
    )
    if lines := rule_lines(save.model):
        console_for(sys.stdout).print(
            Text("Rules", "bold"), *(Text(f"  {line}") for line in lines), "", sep="\n"
        )
    print_rows("Parameters", parameter_rows(save))
