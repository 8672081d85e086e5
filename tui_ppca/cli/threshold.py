"""`ppca threshold`."""

import contextlib
import functools
import signal
import sys
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TextIO

import click

from tui_ppca.cli import options
from tui_ppca.cli.console import abilities_of, console_for, progress, say, theme_named
from tui_ppca.cli.critical_line import LineCommand
from tui_ppca.cli.gathering import choose_seed, progress_beside
from tui_ppca.cli.inputs import STANDARD_OUTPUT, open_target, protect, read_changes, read_outputs
from tui_ppca.cli.outputs import OutputGuard, write_csv
from tui_ppca.cli.recording import STOPPING
from tui_ppca.drawing.captions import caption
from tui_ppca.drawing.charts import Chart
from tui_ppca.drawing.figures import FIGURE_SUFFIXES, figure_theme, write_figure
from tui_ppca.drawing.styles import Styles
from tui_ppca.drawing.themes import Theme
from tui_ppca.errors import InputError, plain, quoted, whole
from tui_ppca.experiments.runner import MOST_WORKERS, check_workers
from tui_ppca.experiments.thresholds import Answer, ThresholdQuestion, ThresholdSearch
from tui_ppca.experiments.thresholds.answers import COLUMNS, Stage
from tui_ppca.experiments.thresholds.line import CriticalLine, questions_along, read_second_axis
from tui_ppca.experiments.thresholds.question import DEFAULT_SECONDS, FEWEST_STEPS
from tui_ppca.runs.signals import held

# The charts share these rows.
_CHART_ROWS = 24
_MOST_ROWS_EACH = 18
_MOST_COLUMNS = 100
_PROGRESS_PARTS = 100
# The best answer so far is told no more often than this.
_TELLING_SECONDS = 4.0
# After a signal, the search gets this long to stop. It cannot while it compiles.
_STOPPING_SECONDS = 0.2


@dataclass(frozen=True)
class _Findings:
    """What a search had found when it stopped."""

    question: ThresholdQuestion
    answers: list[Answer]
    stage: Stage | None
    seconds: float

    @property
    def title(self) -> str:
        return f"where {self.question.name} dies out, for {self.question.span}"

    def caption(self, stage: Stage) -> str:
        """Return the fixed values and how to repeat the search, and then a line for each answer."""
        question = self.question
        facts = [self.title, f"seed {question.seed}"]
        if stage.steps >= FEWEST_STEPS:
            facts.append(f"--steps {stage.steps}")
        samples = [question.params(value) for value in question.initial_values()]
        lines = [caption(question.model, facts, samples, [question.key])]
        for answer in self.answers:
            lines.append(f"{answer.source}: {answer.words_with_side(question.parameter.name)}")
        return "\n".join(lines)


def _read_range(vary: tuple[str, ...]) -> tuple[str, str, str]:
    """Return the key and the two ends that --vary gives, as text."""
    if len(vary) > 1:
        raise InputError("a threshold lies along one parameter; give --vary once, and --set for the others")
    key, _, span = vary[0].partition("=")
    if span.count(":") != 1:
        raise InputError(f"say what to vary as KEY=FROM:TO, such as c=0.1:0.3, not {quoted(vary[0])}")
    low, high = span.split(":")
    return key, low, high


def _say_cautions(question: ThresholdQuestion) -> None:
    """Say what is amiss with the parameters in the middle of the range, if anything is."""
    values = question.initial_values()
    caution = question.model.about.caution(question.params(values[len(values) // 2]))
    if caution:
        say(caution)


def _follow(search: ThresholdSearch, heard: list[int]) -> _Findings:
    """Show a search's progress until it ends or a signal is heard, and return what it has found."""
    told = None
    due = _TELLING_SECONDS
    with progress("threshold", _PROGRESS_PARTS) as report:
        while not heard and not search.wait(0.05):
            answer = search.answers[0]
            if answer.threshold is not None and answer != told and search.seconds > due:
                say(f"{search.seconds:>4.0f} s: {plain(answer.words(search.question.parameter.name))}")
                told = answer
                due = search.seconds + _TELLING_SECONDS
            report(int(search.share * _PROGRESS_PARTS))
    search.cancel()
    search.wait(_STOPPING_SECONDS)
    return _Findings(search.question, search.answers, search.stage, search.seconds)


def _with_markers(chart: Chart) -> Chart:
    """Return a chart whose measured curves can be told apart in print."""
    return replace(chart, series=tuple(replace(each, markers=each.style == "curve") for each in chart.series))


def _write(path: Path, suffix: str, findings: _Findings, theme: Theme) -> None:
    """Write the table or the figure."""
    if path == STANDARD_OUTPUT or suffix == ".csv":
        rows = "".join(",".join(answer.cells) + "\n" for answer in findings.answers)
        write_csv(path, f"{','.join(COLUMNS)}\n".encode(), rows.encode())
    elif findings.stage is None:
        raise InputError(f"no runs have finished, so there are no curves for {plain(str(path))}")
    else:
        protect(path)
        charts = [_with_markers(chart) for chart in findings.stage.charts(theme)]
        write_figure(path, findings.caption(findings.stage), theme, charts)


def _show(findings: _Findings, theme: Theme, stream: TextIO) -> None:
    """Print the curves and the answers."""
    console = console_for(stream)
    styles = Styles(theme, abilities_of(stream))
    if findings.stage is not None:
        charts = findings.stage.charts(styles.theme)
        width = min(console.width, _MOST_COLUMNS)
        height = min(_MOST_ROWS_EACH, _CHART_ROWS // len(charts))
        rows = [row for chart in charts for row in styles.chart(chart, width, height)]
        console.print(*rows, *styles.legend(charts[-1], width), "", sep="\n", no_wrap=True)
    console.print(
        plain(f"{findings.question.model.name}: {findings.title}"), style=styles.strong, soft_wrap=True
    )
    for answer in findings.answers:
        console.print(plain(f"  {answer.line(findings.question.parameter.name)}"), soft_wrap=True)
    if findings.stage is not None:
        console.print(plain(findings.stage.account), soft_wrap=True)


@click.command("threshold")
@options.target()
@click.option("--vary", multiple=True, required=True, metavar="KEY=FROM:TO", help="The range to search.")
@click.option(
    "--along", metavar="KEY=FROM:TO:COUNT|KEY=V1,V2", help="Search at each value of a second parameter."
)
@click.option("--theory", metavar="NAME|none", help="Default: all that the model has of pair and simple.")
@click.option("--species", metavar="NAME", help="Default: the last that can die out.")
@click.option(
    "--seconds",
    type=options.NUMBER,
    metavar="N",
    help="For each search. More narrows the interval. Default: 60.",
)
@click.option(
    "--steps",
    type=options.COUNT,
    metavar="N",
    help="Stop after runs this long, instead of by the clock. With --seed, this repeats a result exactly.",
)
@options.changes
@options.maps
@click.option("--seed", type=options.COUNT, metavar="N", help="The same seed gives the same runs.")
@options.workers
@options.scheduler
@options.theme
@options.outputs("the table as .csv, or the curves or the line as .png, .svg or .pdf")
def threshold_command(
    target: str,
    vary: tuple[str, ...],
    along: str | None,
    theory: str | None,
    species: str | None,
    seconds: float | None,
    steps: int | None,
    changes: tuple[str, ...],
    maps: tuple[str, ...],
    seed: int | None,
    workers: int | None,
    scheduler: str | None,
    theme: str | None,
    outputs: tuple[str, ...],
) -> int:
    """Find where a species dies out, on the lattice and in theory."""
    _, save = open_target(target, maps)
    if seconds is not None and steps is not None:
        raise InputError("--seconds and --steps each say when to stop; give one of them")
    if scheduler is not None and along is None:
        raise InputError("--scheduler needs --along; one search uses this machine's cores")
    if seconds is None:
        seconds = DEFAULT_SECONDS
    if workers is not None:
        workers = whole("--workers", workers, 1, MOST_WORKERS)
    paths = read_outputs(outputs, [".csv", *FIGURE_SUFFIXES])
    colours = theme_named(theme)
    key, low, high = _read_range(vary)
    file_theme = figure_theme(colours, is_asked_for=theme is not None)
    fixed = read_changes(changes, save)
    ask = functools.partial(
        ThresholdQuestion.of, save, key, low, high, seconds=seconds, steps=steps, theory=theory
    )
    if save.snapshot is not None:
        say("The save's cells are left out: a threshold is found from new lattices, with its parameters.")
    if along is None:
        return _search_once(ask(species, fixed, seed), workers, paths, colours, file_theme)
    progress_at = progress_beside(paths)
    ask = functools.partial(ask, seed=choose_seed(seed, save.seed, progress_at))
    axis, parameter = read_second_axis(along, save, fixed, key)
    questions = questions_along(axis, parameter, ask, species, fixed)
    _say_cautions(questions[len(questions) // 2])
    # On a cluster, each search takes one of a worker's threads.
    line = CriticalLine(axis, questions, 1 if scheduler else check_workers(workers))
    return LineCommand(line, paths, colours, file_theme).run(progress_at, scheduler)


def _search_once(
    question: ThresholdQuestion,
    workers: int | None,
    paths: dict[Path, str],
    colours: Theme,
    file_theme: Theme,
) -> int:
    """Carry one search out, write the outputs, and return the exit status."""
    _say_cautions(question)
    guard = OutputGuard()
    with held(*STOPPING) as heard:
        search = ThresholdSearch(question, lambda: None, workers)
        findings = _follow(search, heard)
        for path, suffix in paths.items():
            with guard.writing(path):
                _write(path, suffix, findings, file_theme)
        if STANDARD_OUTPUT in paths:
            with contextlib.suppress(OSError):
                _show(findings, colours, sys.stderr)
        else:
            with guard.writing(STANDARD_OUTPUT):
                _show(findings, colours, sys.stdout)
    if findings.stage is not None and findings.stage.steps >= FEWEST_STEPS:
        repeat = f"--seed {question.seed} --steps {findings.stage.steps}"
        say(f"It took {findings.seconds:.0f} s; {repeat} repeats it exactly.")
    if heard:
        say(f"Stopped by {signal.Signals(heard[0]).name}.")
    elif search.error:
        raise search.error
    return guard.exit_status(heard)
