"""`ppca equilibria`."""

import itertools
import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TextIO

import click

from tui_ppca.cli import options
from tui_ppca.cli.console import abilities_of, console_for, progress, theme_named
from tui_ppca.cli.inputs import (
    STANDARD_OUTPUT,
    open_target,
    protect,
    read_changes,
    read_outputs,
    warn_of_unused_start,
)
from tui_ppca.cli.outputs import OutputGuard, write_csv
from tui_ppca.drawing.bifurcations import bifurcation_charts
from tui_ppca.drawing.captions import caption
from tui_ppca.drawing.charts import Chart
from tui_ppca.drawing.figures import FIGURE_SUFFIXES, figure_theme, write_figure
from tui_ppca.drawing.painter import Painter
from tui_ppca.drawing.styles import Styles
from tui_ppca.drawing.themes import Theme
from tui_ppca.errors import InputError, plain
from tui_ppca.files.column_names import ParameterName, SpeciesName, distinct_names
from tui_ppca.files.saves import Save
from tui_ppca.models.lattice import DEFAULT_SIZE
from tui_ppca.models.parameters import Number, Params, Whole, in_words, show
from tui_ppca.numerals import readable
from tui_ppca.theory import check_theory
from tui_ppca.theory.equilibria import FixedPoint
from tui_ppca.theory.equilibria.branches import MEANINGS, Bifurcation, Branches, follow_branches
from tui_ppca.theory.equilibria.points import cautions
from tui_ppca.theory.equilibria.search import EquilibriumSearch

MOST_VALUES = 2000
_PLOT_ROWS = 16
_PLOT_COLUMNS = 100
# More digits than these would be rounding.
_FILE_DIGITS = 9
_SCREEN_DIGITS = 6


@dataclass(frozen=True)
class _EquilibriumReport:
    """The fixed points at each value asked for. Without `--vary` there is one value and no key."""

    save: Save
    theory: str
    branches: Branches
    key: str = ""
    values: Sequence[float] = (0,)
    # All the parameters at the first value and the last.
    ends: Sequence[Params] = ()
    is_log: bool = False

    @property
    def name(self) -> str:
        """What the user sees the varied parameter called."""
        return self.save.model.parameters.name_of(self.key, self.save.params)

    @property
    def species(self) -> tuple[str, ...]:
        return self.save.model.lattice.species(self.save.params)

    @property
    def _subject(self) -> str:
        if not self.key:
            return "fixed points"
        return f"fixed points for {self.name} from {show(self.values[0])} to {show(self.values[-1])}"

    @property
    def title(self) -> str:
        return plain(f"{self.save.model.name}, {self.theory} theory: {self._subject}")

    @property
    def caption(self) -> str:
        """The title with the fixed values. A theory draws no random numbers, so there is no seed."""
        facts = [f"{self.theory} theory", self._subject]
        return caption(self.save.model, facts, self.ends, [self.key], self.save.snapshot is None)

    @property
    def columns(self) -> list[str]:
        varied = [ParameterName(self.key)] if self.key else []
        return distinct_names([*varied, *map(SpeciesName, self.species), "stability", "growth", "period"])

    def rows(self, digits: int) -> list[list[str]]:
        """Return the table's cells, with a row for each fixed point."""
        rows = []
        for value in self.values:
            varied = [repr(value)] if self.key else []
            rows += [varied + _cells(point, digits) for point in self.branches.equilibria[value].points]
        return rows

    def notes(self) -> list[str]:
        """Return what the table cannot hold: lines of fixed points, bifurcations, and doubts."""
        notes = []
        by_value = [(value, self.branches.equilibria[value].continua) for value in self.values]
        sentences = [(value, [each.words(self.species) for each in continua]) for value, continua in by_value]
        for words, group in itertools.groupby(sentences, key=lambda pair: pair[1]):
            where = self._where([value for value, _ in group])
            notes += [f"{where} {each}." for each in words]
        notes += [self._in_words(each) for each in self.branches.bifurcations]
        if self.key and not self.branches.bifurcations:
            if isinstance(self.values[0], int):
                notes.append(f"{self.name} takes whole numbers, so no bifurcation is sought between them.")
            else:
                notes.append("No bifurcation of a lone fixed point was found inside this range.")
        notes += cautions([self.branches.equilibria[value] for value in self.values])
        return notes

    def _where(self, values: list[float]) -> str:
        if not self.key:
            return "With these parameters"
        if len(values) == 1:
            return f"At {self.name} = {show(values[0])}"
        return f"From {self.name} = {show(values[0])} to {show(values[-1])}"

    def _in_words(self, bifurcation: Bifurcation) -> str:
        pairs = zip(self.species, bifurcation.densities, strict=True)
        place = ", ".join(f"{name} {readable(density, 4)}" for name, density in pairs)
        value = readable(bifurcation.value, 6)
        words = f"At {self.name} = {value}, {MEANINGS[bifurcation.kind]} ({bifurcation.kind})"
        if bifurcation.kind == "Hopf":
            return f"{words}: {place}; period {in_words(bifurcation.period)}."
        return f"{words}: {place}."

    def charts(self, theme: Theme) -> list[Chart]:
        colours = Painter(theme, self.save.model, self.save.params).colours
        charts = bifurcation_charts(self.branches, self.name, self.species, colours)
        return [replace(chart, x_log=self.is_log) for chart in charts]


def _cells(point: FixedPoint, digits: int) -> list[str]:
    densities = [f"{density:.{digits}g}" for density in point.densities]
    period = "" if point.period is None else f"{point.period:.6g}"
    return [*densities, point.stability, f"{point.growth:.6g}", period]


def _search(name: str, save: Save, changes: Mapping[str, object]) -> EquilibriumSearch:
    """Return the search at the save's parameters with some changes. A saved lattice is its start."""
    params = save.with_changes(changes).params
    model = save.model.sized(save.size or DEFAULT_SIZE)
    if save.snapshot is None:
        return EquilibriumSearch(name, model, params)
    run = save.open(changes=changes)
    levels = run.cells.mean(axis=(1, 2)) if model.plane_names else None
    return EquilibriumSearch(name, model, params, run.densities.tolist(), levels)


def _vary(name: str, save: Save, changes: Mapping[str, str], text: str) -> _EquilibriumReport:
    """Follow the fixed points through the range that `--vary` gives."""
    from tui_ppca.experiments.sweeps.axes import (
        count_runs,
        find_variable,
        read_axes,
        split_range,
        unused_start,
    )

    key, given = split_range(text)
    changed = save.with_changes(changes)
    parameter = find_variable(key, changed)
    if not isinstance(parameter, Number):
        raise InputError(f"{parameter.key} is not a number; vary a number, and choose the rest with --set")
    if any(save.model.parameters.find(each, changed.params).key == parameter.key for each in changes):
        raise InputError(f"{parameter.name} is given twice; vary it or set it")
    if save.snapshot and parameter.at_start:
        raise unused_start(parameter.key)
    count = count_runs([(key, given)], changed, 1)
    if not 2 <= count <= MOST_VALUES:
        raise InputError(f"--vary takes from 2 to {MOST_VALUES:,} values, not {count:,}")
    (axis,) = read_axes([(key, given)], changed)
    values = sorted(axis.values)
    species = save.model.lattice.species(changed.params)
    for value in values:
        if save.model.lattice.species(save.with_changes({**changes, axis.key: value}).params) != species:
            raise InputError(f"{axis.key} changes which species there are; set it, and vary another")

    with progress(save.model.name, len(values)) as show_progress:
        branches = follow_branches(
            lambda value: _search(name, save, {**changes, axis.key: value}),
            values,
            is_continuous=not isinstance(parameter, Whole),
            report=show_progress,
        )
    ends = [save.with_changes({**changes, axis.key: value}).params for value in (values[0], values[-1])]
    return _EquilibriumReport(changed, name, branches, axis.key, values, ends, axis.is_log)


def _write_table(path: Path, report: _EquilibriumReport) -> None:
    rows = "".join(",".join(row) + "\n" for row in report.rows(_FILE_DIGITS))
    heading = ",".join(report.columns) + "\n"
    write_csv(path, heading.encode(), rows.encode())


def _show(report: _EquilibriumReport, theme: Theme, stream: TextIO, with_rows: bool) -> None:
    """Print the table for a reader, the diagram if there is one, and the notes."""
    console = console_for(stream)
    styles = Styles(theme, abilities_of(stream))
    console.print(report.title, style=styles.strong, soft_wrap=True)
    rows = report.rows(_SCREEN_DIGITS)
    if with_rows and rows:
        table = [report.columns, *rows]
        widths = [max(map(len, column)) for column in zip(*table, strict=True)]
        for row in table:
            cells = [cell.ljust(width) for cell, width in zip(row, widths, strict=True)]
            console.print(plain("  " + "  ".join(cells).rstrip()), soft_wrap=True)
    width = min(console.width, _PLOT_COLUMNS)
    for chart in report.charts(styles.theme) if report.key and rows else ():
        picture = (*styles.chart(chart, width, _PLOT_ROWS), *styles.legend(chart, width))
        console.print("", *picture, sep="\n", no_wrap=True)
    for note in report.notes():
        console.print(plain(note), soft_wrap=True)
    if not rows and not any(each.continua for each in report.branches.equilibria.values()):
        console.print("No fixed point was found at which every rule has a valid value.")


@click.command("equilibria")
@options.target()
@click.option("--theory", default="", metavar="simple|pair", help="Default: simple.")
@click.option("--vary", multiple=True, metavar="KEY=FROM:TO:COUNT", help="Follow them through a range.")
@options.changes
@options.theme
@options.outputs("the table as .csv, or the diagram as .png, .svg or .pdf")
def equilibria_command(
    target: str,
    theory: str,
    vary: tuple[str, ...],
    changes: tuple[str, ...],
    theme: str | None,
    outputs: tuple[str, ...],
) -> int:
    """List every fixed point of a theory, and its stability."""
    _, save = open_target(target)
    if not theory and "simple" not in save.model.meanfield.theories:
        raise InputError(
            f"{save.model.name} has no theory but mixed, which is a lattice and has no fixed point"
        )
    name = check_theory(save.model, theory or "simple")
    paths = read_outputs(outputs, [".csv", *FIGURE_SUFFIXES])
    colours = theme_named(theme)
    file_theme = figure_theme(colours, is_asked_for=theme is not None)
    given = read_changes(changes, save)
    if save.snapshot:
        warn_of_unused_start(save, given)
    if len(vary) > 1:
        raise InputError("--vary follows one parameter; give the others with --set")
    if vary:
        report = _vary(name, save, given, vary[0])
    elif set(paths.values()) - {".csv"}:
        raise InputError("a diagram needs a range; add --vary KEY=FROM:TO:COUNT")
    else:
        branches = Branches({0: _search(name, save, given).find()}, ())
        report = _EquilibriumReport(save.with_changes(given), name, branches)

    guard = OutputGuard()
    for path, suffix in paths.items():
        with guard.writing(path):
            if suffix == ".csv":
                _write_table(path, report)
            else:
                protect(path)
                write_figure(path, report.caption, file_theme, report.charts(file_theme))
    has_table = ".csv" in paths.values()
    with guard.writing(STANDARD_OUTPUT):
        stream = sys.stderr if STANDARD_OUTPUT in paths else sys.stdout
        _show(report, colours, stream, with_rows=not has_table)
    return guard.status
