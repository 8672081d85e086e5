"""A folder with a figure and a CSV for each claim, and a Markdown report of them all."""

import csv
import io
from collections.abc import Sequence
from pathlib import Path

from tui_ppca.drawing.charts import Chart, LatticeImage, Series
from tui_ppca.drawing.figures import write_figure
from tui_ppca.drawing.painter import Painter
from tui_ppca.drawing.themes import Theme
from tui_ppca.experiments.reproduce.claim import Claim, Finding
from tui_ppca.files.atomic import replacing
from tui_ppca.version import VERSION

REPORT = "report.md"
HEADINGS = ("Source", "Claim", "Measured", "Verdict")


def row(claim: Claim, finding: Finding) -> tuple[str, ...]:
    """Return a claim's cells under `HEADINGS`."""
    verdict = "holds" if finding.holds else "does not hold"
    if finding.holds != claim.documented:
        verdict += " (UNEXPECTED)"
    return claim.source, claim.statement, finding.measured, verdict


def _write_text(path: Path, text: str) -> None:
    with replacing(path) as file:
        file.write(text.encode())


def _csv_of(finding: Finding) -> str:
    text = io.StringIO()
    columns = [column.tolist() for column in finding.table.values()]
    csv.writer(text, lineterminator="\n").writerows([finding.table, *zip(*columns, strict=True)])
    return text.getvalue()


def _chart_of(finding: Finding, theme: Theme) -> Chart:
    """Return a finding's table as a chart, with its first column along the x axis."""
    (x_label, x), *others = finding.table.items()
    colours = theme.species + theme.others
    series = tuple(Series(name, x, y, colour) for (name, y), colour in zip(others, colours, strict=False))
    is_log = finding.is_log_log
    return Chart(
        series,
        x_label,
        finding.y_label,
        from_zero=not is_log,
        x_log=is_log or finding.has_log_x,
        y_log=is_log,
    )


def write_finding(folder: Path, claim: Claim, finding: Finding, theme: Theme) -> None:
    """Write a claim's numbers as CSV, and its figure."""
    _write_text(folder / f"{claim.name}.csv", _csv_of(finding))
    lattices = [
        LatticeImage(name, Painter(theme, run.model, run.params).rgb(run.cells))
        for name, run in finding.lattices.items()
    ]
    title = f"{claim.source}: {claim.statement}"
    write_figure(folder / f"{claim.name}.png", title, theme, [_chart_of(finding, theme), *lattices])


def write_report(folder: Path, findings: Sequence[tuple[Claim, Finding]]) -> None:
    """Write the table of all claims, and a section for each that links to its files."""
    table = [HEADINGS, ("---",) * len(HEADINGS), *(row(*each) for each in findings)]
    parts = [
        f"# The papers' claims, checked by ppca {VERSION}",
        "\n".join(f"| {' | '.join(cells)} |" for cells in table),
    ]
    for claim, finding in findings:
        _, _, measured, verdict = row(claim, finding)
        parts.append(f"## {claim.source}: {claim.statement}")
        parts.append(f"It {verdict}: {measured}. [Data]({claim.name}.csv)")
        parts.append(f"![{claim.statement}]({claim.name}.png)")
    _write_text(folder / REPORT, "\n\n".join(parts) + "\n")
