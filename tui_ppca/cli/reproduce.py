"""`ppca reproduce`."""

import sys
from pathlib import Path

import click
from rich import box
from rich.table import Table
from rich.text import Text

from tui_ppca.cli import options
from tui_ppca.cli.console import console_for, progress, say, theme_named
from tui_ppca.cli.inputs import STANDARD_OUTPUT, distinct_paths
from tui_ppca.cli.outputs import OutputGuard
from tui_ppca.drawing.figures import on_white
from tui_ppca.errors import InputError, plain
from tui_ppca.experiments.reproduce import CLAIMS
from tui_ppca.experiments.reproduce.claim import Claim, Finding
from tui_ppca.experiments.reproduce.report import HEADINGS, REPORT, row, write_finding, write_report
from tui_ppca.files.atomic import check_writable

# In a file or a pipe, each claim gets one line, for grep.
_PIPED_COLUMNS = 250


def _prepare(folder: Path) -> None:
    """Make the folder for the report, and check that it can be written to."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot make the folder {plain(str(folder))}: {error.strerror}") from None
    check_writable(folder / REPORT)


def _print_table(findings: list[tuple[Claim, Finding]]) -> None:
    table = Table(*HEADINGS, box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False)
    table.columns[-1].no_wrap = True
    for claim, finding in findings:
        *words, verdict = row(claim, finding)
        table.add_row(*words, Text(verdict, "green" if finding.holds else "bold yellow"))
    console = console_for(sys.stdout)
    if not sys.stdout.isatty():
        console.width = _PIPED_COLUMNS
    console.print(table)


def _say_summary(findings: list[tuple[Claim, Finding]], surprises: int) -> None:
    holding = f"{sum(finding.holds for _, finding in findings)} of {len(findings)} claims hold"
    if surprises:
        say(f"{holding}; {surprises} verdicts differ from the documented ones.")
    else:
        say(f"{holding}; every verdict is the documented one.")


@click.command("reproduce")
@click.option(
    "-o",
    "--output",
    "folders",
    type=options.FILE,
    multiple=True,
    metavar="FOLDER",
    help="Write figures, CSV and a report. May be repeated.",
)
def reproduce_command(folders: tuple[str, ...]) -> int:
    """Check the claims of the papers."""
    theme = on_white(theme_named(None))
    paths = distinct_paths(folders)
    for path in paths:
        _prepare(path)
    guard = OutputGuard()
    findings = []
    with progress("claims", len(CLAIMS)) as report:
        for claim in CLAIMS:
            finding = claim.check()
            findings.append((claim, finding))
            for path in paths:
                with guard.writing(path):
                    write_finding(path, claim, finding, theme)
            report(len(findings))
    with guard.writing(STANDARD_OUTPUT):
        _print_table(findings)
    surprises = sum(finding.holds != claim.documented for claim, finding in findings)
    _say_summary(findings, surprises)
    for path in paths:
        with guard.writing(path):
            write_report(path, findings)
            say(f"Wrote {plain(str(path / REPORT))}")
    return 1 if surprises else guard.status
