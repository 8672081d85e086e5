"""`ppca info`."""

import sys

import click
from rich.text import Text

from tui_ppca.cli import options
from tui_ppca.cli.console import console_for, print_rows
from tui_ppca.cli.inputs import STANDARD_OUTPUT, open_target, read_changes
from tui_ppca.cli.outputs import OutputGuard
from tui_ppca.descriptions import describe, parameter_rows
from tui_ppca.errors import plain
from tui_ppca.files.saves import Save
from tui_ppca.repeating.script import python_script


def _print_description(name: str, save: Save) -> None:
    console = console_for(sys.stdout)
    for paragraph in describe(plain(name), save):
        console.print(Text(f"{paragraph}\n"))
    rules = save.model.rule_lines
    if rules:
        console.print(Text("Rules", "bold"), *(Text(f"  {line}") for line in rules), "", sep="\n")
    print_rows("Parameters", parameter_rows(save))


@click.command("info")
@options.target()
@options.changes
@click.option("--script", is_flag=True, help="Print Python that repeats the run, and leaves it in `sim`.")
def info_command(target: str, changes: tuple[str, ...], script: bool) -> int:
    """Describe a model, model file, preset or save."""
    name, save = open_target(target)
    given = read_changes(changes, save)
    if not script:
        _print_description(name, save.with_changes(given))
        return 0
    text = python_script(save, given)
    guard = OutputGuard()
    with guard.writing(STANDARD_OUTPUT):
        # Python reads a script as UTF-8, whatever the locale.
        sys.stdout.buffer.write(text.encode())
    return guard.status
