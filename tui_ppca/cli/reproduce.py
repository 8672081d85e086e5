"""`ppca reproduce`."""

import sys
from pathlib import Path

import click
from rich import box
from rich.table import Table
from rich.text import Text

from tui_ppca.cli import options
from tui_ppca.cli.console import console_for, progress, say, theme_named
from tui_ppca.errors import InputError, plain
from tui_ppca.experiments.reproduce import CLAIMS
from tui_ppca.experiments.reproduce.report import HEADINGS, REPORT, row, write_finding, write_report
from tui_ppca.files.atomic import check_writable


def _prepare(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot make the folder {plain(str(folder))}: {error.strerror}") from None
    check_writable(folder / REPORT)


@click.command("reproduce")
@click.option(
    "-o", "--output", "folder", type=options.FILE, metavar="FOLDER", help="Write figures, CSV and a report."
)
def reproduce_command(folder: str | None) -> int:
    """Check the claims of the papers."""
    theme, findings = theme_named(None), []
    if folder is not None:
        _prepare(Path(folder))
    with progress("claims", len(CLAIMS)) as report:
        for claim in CLAIMS:
            findings.append((claim, claim.check()))
            if folder is not None:
                write_finding(Path(folder), *findings[-1], theme)
            report(len(findings))
    console, table = (
        console_for(sys.stdout),
        Table(*HEADINGS, box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False),
    )
    table.columns[-1].no_wrap = True
    for claim, finding in findings:
        *words, verdict = row(claim, finding)
        table.add_row(*words, Text(verdict, "green" if finding.holds else "bold yellow"))
    if not sys.stdout.isatty():
        console.width = 250  # A claim to a line, for grep.
    console.print(table)
    surprises = sum(finding.holds != claim.documented for claim, finding in findings)
    holding = f"{sum(finding.holds for _, finding in findings)} of {len(findings)} claims hold"
    say(
        f"{holding}; "
        + (
            f"{surprises} verdicts differ from the documented ones."
            if surprises
            else "every verdict is the documented one."
        )
    )
    if folder is not None:
        write_report(Path(folder), findings)
        say(f"Wrote {plain(str(Path(folder, REPORT)))}")
    return int(surprises > 0)
