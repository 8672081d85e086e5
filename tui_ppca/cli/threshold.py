"""`ppca threshold`."""

import signal
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TextIO

import click

from tui_ppca.cli import options
from tui_ppca.cli.console import abilities_of, console_for, drop_standard_output, progress, say, theme_named
from tui_ppca.cli.inputs import STANDARD_OUTPUT, protect, read_changes, read_outputs
from tui_ppca.cli.recording import STOPPING
from tui_ppca.drawing.figures import figure, plot
from tui_ppca.drawing.styles import Styles
from tui_ppca.drawing.themes import Theme
from tui_ppca.engine.bands import MOST_THREADS
from tui_ppca.errors import InputError, explain, plain, quoted, whole
from tui_ppca.experiments.thresholds import Answer, BackgroundSearch, ThresholdQuestion
from tui_ppca.experiments.thresholds.lattice import RUNS_PER_VALUE
from tui_ppca.experiments.thresholds.plots import decay_chart
from tui_ppca.experiments.thresholds.question import DEFAULT_SECONDS, FEWEST_STEPS
from tui_ppca.files.atomic import replacing
from tui_ppca.files.library import find_target
from tui_ppca.models.parameters import show
from tui_ppca.runs.signals import held

HEADING = b"method,threshold,low,high\n"
PLOT_ROWS, PLOT_COLUMNS = 18, 100
_PROGRESS_PARTS = 100
# Stages that are over sooner than this go unmentioned.
_QUIET_SECONDS = 2


def _read_range(vary: tuple[str, ...]) -> tuple[str, str, str]:
    if len(vary) > 1:
        raise InputError("a threshold lies along one parameter; give --vary once, and --set for the others")
    key, _, span = vary[0].partition("=")
    if span.count(":") != 1:
        raise InputError(f"say what to vary as KEY=FROM:TO, such as c=0.1:0.3, not {quoted(vary[0])}")
    low, high = span.split(":")
    return key, low, high


def _follow(search: BackgroundSearch, heard: list[int]) -> None:
    told = None
    with progress("threshold", _PROGRESS_PARTS) as report:
        while not search.wait(0.05):
            if heard:
                search.cancel()
            if (stage := search.stage) is not told and stage and search.seconds > _QUIET_SECONDS:
                say(f"{stage.steps:>7,} steps: {plain(stage.answer().words())}")
            told = stage
            report(int(search.share * _PROGRESS_PARTS))


def _table(answers: list[Answer]) -> bytes:
    rows = (
        [
            each.method,
            *("" if value is None else repr(value) for value in (each.threshold, each.low, each.high)),
        ]
        for each in answers
    )
    return HEADING + "".join(",".join(row) + "\n" for row in rows).encode()


def _title(question: ThresholdQuestion) -> str:
    span = f"{question.key} from {show(question.low)} to {show(question.high)}"
    return plain(f"{question.model.name}: where {question.name} dies out, for {span}")


def _write(path: Path, suffix: str, search: BackgroundSearch, theme: Theme) -> None:
    if path == STANDARD_OUTPUT:
        print(_table(search.answers).decode(), end="", flush=True)
    elif suffix == ".csv":
        protect(path, HEADING)
        with replacing(path) as file:
            file.write(_table(search.answers))
    elif search.stage is None:
        raise InputError(f"no runs have finished, so there are no curves for {plain(str(path))}")
    else:
        protect(path)
        with figure(path, theme, f"{_title(search.question)}\n{plain(search.answers[0].words())}") as (axes,):
            plot(axes, decay_chart(search.stage, theme))


def _show(search: BackgroundSearch, theme: Theme, stream: TextIO) -> None:
    console, styles = console_for(stream), Styles(theme, abilities_of(stream))
    if search.stage:
        chart, width = decay_chart(search.stage, styles.theme), min(console.width, PLOT_COLUMNS)
        rows = (*styles.chart(chart, width, PLOT_ROWS), *styles.legend(chart, width))
        console.print(*rows, "", sep="\n", no_wrap=True)
    console.print(_title(search.question), style=styles.strong, soft_wrap=True)
    for answer in search.answers:
        side = "" if answer.threshold is None else "above " if answer.dies_above else "below "
        console.print(f"  {answer.method:<9}{side}{plain(answer.words())}", soft_wrap=True)


def _attempt(write: Callable[[], None]) -> int:
    """One output that cannot be written must not lose the others. Returns an exit status."""
    try:
        write()
    except BrokenPipeError:
        drop_standard_output()
        return 128 + signal.SIGPIPE
    except (OSError, InputError) as error:
        say(f"ppca: {explain(error)}")
        return 1
    return 0


@click.command("threshold")
@options.target()
@click.option("--vary", multiple=True, required=True, metavar="KEY=FROM:TO", help="The range to search.")
@click.option("--species", metavar="NAME", help="Default: the last.")
@click.option("--seconds", type=options.NUMBER, metavar="N", help="More narrows the interval. Default: 60.")
@click.option(
    "--steps",
    type=options.COUNT,
    metavar="N",
    help="Stop after runs this long, instead of by the clock. With --seed, this repeats a result exactly.",
)
@options.changes
@click.option("--seed", type=options.COUNT, metavar="N", help="The same seed gives the same runs.")
@click.option("--workers", type=options.COUNT, metavar="N", help="Default: all usable cores.")
@options.theme
@options.outputs("the table as .csv, or the decay curves as .png")
def threshold_command(
    target: str,
    vary: tuple[str, ...],
    species: str | None,
    seconds: float | None,
    steps: int | None,
    changes: tuple[str, ...],
    seed: int | None,
    workers: int | None,
    theme: str | None,
    outputs: tuple[str, ...],
) -> int:
    """Find where a species dies out, on the lattice and in theory."""
    _, save = find_target(target)
    if seconds is not None and steps is not None:
        raise InputError("--seconds and --steps each say when to stop; give one of them")
    workers = None if workers is None else whole("--workers", workers, 1, MOST_THREADS)
    paths, colours = read_outputs(outputs, [".csv", ".png"]), theme_named(theme)
    seconds = DEFAULT_SECONDS if seconds is None else seconds
    question = ThresholdQuestion.of(
        save, *_read_range(vary), species, read_changes(changes), seed, seconds, steps
    )
    with held(*STOPPING) as heard:
        search = BackgroundSearch(question, lambda: None, workers)
        _follow(search, heard)
        took = search.seconds
        statuses = [
            _attempt(partial(_write, path, suffix, search, colours)) for path, suffix in paths.items()
        ]
        _attempt(partial(_show, search, colours, sys.stderr if STANDARD_OUTPUT in paths else sys.stdout))
    if (stage := search.stage) and stage.steps >= FEWEST_STEPS:
        runs = f"{RUNS_PER_VALUE} runs of {stage.steps:,} steps on {stage.size[0]}x{stage.size[1]} cells"
        repeat = f"--seed {question.seed} --steps {stage.steps}"
        say(f"Each curve is {runs}. It took {took:.0f} s; {repeat} repeats it exactly.")
    if heard:
        say(f"Stopped by {signal.Signals(heard[0]).name}.")
        return 128 + heard[0]
    if search.error:
        raise search.error
    return 1 if 1 in statuses else min(statuses, default=0)
