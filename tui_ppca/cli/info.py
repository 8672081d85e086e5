"""`ppca info`."""

import sys
from pathlib import Path

import click
from rich.text import Text

from tui_ppca.cli import options
from tui_ppca.cli.console import console_for, print_rows
from tui_ppca.cli.inputs import STANDARD_OUTPUT, open_target, read_changes
from tui_ppca.cli.outputs import OutputGuard
from tui_ppca.descriptions import describe, parameter_rows
from tui_ppca.errors import InputError, plain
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


def _describe_table(path: Path) -> int:
    """Print how a sweep's table was made. It is plain text, so that its command and model can be copied."""
    from tui_ppca.experiments.sweeps.provenance import provenance

    text = provenance(path)
    guard = OutputGuard()
    with guard.writing(STANDARD_OUTPUT):
        console_for(sys.stdout).print(text, soft_wrap=True)
    return guard.status


@click.command("info", epilog="Given a sweep's TABLE.csv, it says how that was made.")
@options.target()
@options.changes
@options.maps
@click.option("--script", is_flag=True, help="Print Python that repeats the run, and leaves it in `sim`.")
def info_command(target: str, changes: tuple[str, ...], maps: tuple[str, ...], script: bool) -> int:
    """Describe a model, model file, preset or save."""
    if Path(target).suffix.lower() == ".csv":
        if changes or maps or script:
            raise InputError(
                "--set, --map and --script are for a model or a save, and not for a sweep's table"
            )
        return _describe_table(Path(target))
    name, save = open_target(target, maps)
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
