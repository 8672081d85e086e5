"""A folder with a figure and a CSV for each claim, and a Markdown report of them all."""

import csv
import io
from collections.abc import Sequence
from pathlib import Path

from tui_ppca.drawing.charts import Chart, Series
from tui_ppca.drawing.figures import figure, plot
from tui_ppca.drawing.painter import Painter
from tui_ppca.drawing.themes import Theme
from tui_ppca.experiments.reproduce.claim import Claim, Finding
from tui_ppca.files.atomic import replacing
from tui_ppca.version import VERSION

REPORT = "report.md"
HEADINGS = ("Source", "Claim", "Measured", "Verdict")


def row(claim: Claim, finding: Finding) -> tuple[str, ...]:
    verdict = "holds" if finding.holds else "does not hold"
    return (
        claim.source,
        claim.statement,
        finding.measured,
        verdict + " (UNEXPECTED)" * (finding.holds != claim.documented),
    )


def _write_text(path: Path, text: str) -> None:
    with replacing(path) as file:
        file.write(text.encode())


def write_finding(folder: Path, claim: Claim, finding: Finding, theme: Theme) -> None:
    text = io.StringIO()
    columns = (column.tolist() for column in finding.table.values())
    csv.writer(text, lineterminator="\n").writerows([finding.table, *zip(*columns, strict=True)])
    _write_text(folder / f"{claim.name}.csv", text.getvalue())
    (x_label, x), *others = finding.table.items()
    lines = (
        Series(name, x, y, colour)
        for (name, y), colour in zip(others, theme.species + theme.others, strict=False)
    )
    title = f"{claim.source}: {claim.statement}"
    with figure(folder / f"{claim.name}.png", theme, title, 1 + len(finding.lattices)) as (first, *panels):
        plot(first, Chart(tuple(lines), x_label, finding.y_label))
        for axes, (name, run) in zip(panels, finding.lattices.items(), strict=True):
            axes.imshow(Painter(theme, run.model, run.params).rgb(run.cells), interpolation="nearest")
            axes.set(title=name, xticks=[], yticks=[])


def write_report(folder: Path, findings: Sequence[tuple[Claim, Finding]]) -> None:
    table = [HEADINGS, ("---",) * len(HEADINGS), *(row(*each) for each in findings)]
    parts = [
        f"# The papers' claims, checked by ppca {VERSION}",
        "\n".join(f"| {' | '.join(cells)} |" for cells in table),
    ]
    for claim, finding in findings:
        _, _, measured, verdict = row(claim, finding)
        parts.append(f"## {claim.source}: {claim.statement}")
        parts.append(
            f"It {verdict}: {measured}. [Data]({claim.name}.csv)\n\n![{claim.statement}]({claim.name}.png)"
        )
    _write_text(folder / REPORT, "\n\n".join(parts) + "\n")
