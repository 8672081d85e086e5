"""`ppca sweep`."""

import contextlib
import signal
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from time import perf_counter
from typing import TextIO

from tui_ppca.cli.console import abilities_of, console_for, progress, say, theme_named
from tui_ppca.cli.inputs import STANDARD_OUTPUT, read_changes, read_outputs
from tui_ppca.cli.recording import STOPPING
from tui_ppca.engine.machine import usable_cores
from tui_ppca.errors import whole
from tui_ppca.files.library import find_target
from tui_ppca.files.saves import Save
from tui_ppca.look.dots import dot_rows, dots_per_row, stretched
from tui_ppca.look.styles import Styles
from tui_ppca.look.themes import Theme
from tui_ppca.models.parameters import Choice, Number
from tui_ppca.runs.signals import held
from tui_ppca.runs.state import DEFAULT_SIZE, check_seed, check_size
from tui_ppca.sweeps import diagram, plots
from tui_ppca.sweeps.journal import journal, recorded_seed, write_table
from tui_ppca.sweeps.measure import Batch, theory_curve
from tui_ppca.sweeps.plan import Sweep, read_axis
from tui_ppca.sweeps.results import Results
from tui_ppca.sweeps.workers import connect, on_cluster, on_this_machine

MOST_WORKERS = 1024
PLOT_ROWS = 16
FAILURES_SHOWN = 10


def _shaped(save: Save, fixed: dict[str, str]) -> Save:
    """With the arrays that were set, so that their entries can vary. The rest is checked point by point."""
    kinds = {key: save.model.parameter(key.partition(".")[0], save.params) for key in fixed}
    scalars = {
        key: kind.check(fixed[key]) for key, kind in kinds.items() if isinstance(kind, Number | Choice)
    }
    return save.with_changes({key: value for key, value in fixed.items() if key not in scalars})


def _printer(results: Results) -> Callable[[list[int]], None]:
    """A pipe cannot be sorted afterwards, so each row waits for those before it."""
    print(results.heading(), end="", flush=True)
    place = 0

    def catch_up(_: list[int]) -> None:
        nonlocal place
        while place < len(results.done):
            if results.done[place]:
                print(results.row(place), end="")
            elif results.sweep.possible[place] and place not in results.failures:
                break
            place += 1
        sys.stdout.flush()

    catch_up([])
    return catch_up


def _gather(
    results: Results, batches: Iterator[Batch], writers: list[Callable[[list[int]], None]], heard: list[int]
) -> None:
    done = int(results.done.sum())
    with progress("sweep", int(results.sweep.possible.sum())) as report, contextlib.closing(batches):  # type: ignore[type-var]
        for batch in batches:
            results.add(batch)
            for write in writers:
                write([index for index in batch.results if results.done[index]])
            report(done := done + len(batch.results))
            if heard:
                break


def _plot(results: Results, theme: Theme, stream: TextIO) -> None:
    sweep, console, styles = results.sweep, console_for(stream), Styles(theme, abilities_of(stream))
    width = min(console.width, 100)
    if len(sweep.axes) == 1:
        console.print(
            *styles.chart(diagram.curve(results, styles.theme), width, PLOT_ROWS), sep="\n", no_wrap=True
        )
        console.print(plots.curve_legend(sweep, styles))
        return
    drawn, size = diagram.diagram(results, styles.theme), (max(1, min(width - plots.MARGIN, 48)), PLOT_ROWS)
    picture = stretched(drawn.picture, size[0], size[1] * dots_per_row(styles.abilities))
    rows = dot_rows(picture, size, (0, 0), styles.theme.background, styles.abilities)
    for label, row in zip(plots.side_labels(sweep.axes[1], PLOT_ROWS), rows, strict=True):
        print(label + row.ansi, file=stream)
    console.print(plots.foot_labels(sweep.axes[0], size[0]), plots.diagram_legend(drawn, styles), sep="\n")


def _report(results: Results, kept: int, seconds: float) -> None:
    sweep = results.sweep
    for index, cause in sorted(results.failures.items())[:FAILURES_SHOWN]:
        say(f"The run at {results.name(index)} with seed {sweep.seed_of(index)} failed: {cause}")
    counts = {
        "already done": kept,
        "skipped as impossible": int((~sweep.possible).sum()),
        "failed": len(results.failures),
        "still to do": len(results.missing()) - len(results.failures),
    }
    others = "".join(f", {count:,} {name}" for name, count in counts.items() if count)
    done = f"{results.done.sum() - kept:,} runs in {seconds:.1f} s"
    say(f"{diagram.title(sweep)}, seed {sweep.seed}: {done}{others}.")


def sweep(
    target: str,
    vary: tuple[str, ...],
    steps: int,
    burn_in: int | None,
    replicates: int,
    size: str | None,
    seed: int | None,
    changes: tuple[str, ...],
    workers: int | None,
    scheduler: str | None,
    theme: str | None,
    outputs: tuple[str, ...],
) -> int:
    _, save = find_target(target)
    workers = usable_cores() if workers is None else whole("--workers", workers, 1, MOST_WORKERS)
    paths, colours, fixed = read_outputs(outputs, [".csv", ".png"]), theme_named(theme), read_changes(changes)
    tables: list[Path] = [path for path in paths if paths[path] == ".csv" and path != STANDARD_OUTPUT]
    seeds = (seed, save.seed, recorded_seed(tables[0]) if tables else None)
    shaped = _shaped(save, fixed)
    plan = Sweep(
        save,
        tuple(read_axis(text, shaped) for text in vary),
        check_size(
            (save.size or DEFAULT_SIZE) if size is None else size, save.model.bytes_per_cell(shaped.params)
        ),
        steps,
        steps // 2 if burn_in is None else burn_in,
        check_seed(next((each for each in seeds if each is not None), None)),
        replicates,
        fixed,
    )
    plan.check()
    plan.open(int(plan.possible.argmax()))
    results, began = Results(plan), perf_counter()
    with contextlib.ExitStack() as stack:
        client = None if scheduler is None else stack.enter_context(connect(scheduler))
        if client and not client.nthreads():
            say("The scheduler has no workers yet; waiting for them.")
        heard = stack.enter_context(held(*STOPPING))
        writers = [stack.enter_context(journal(path, results)) for path in tables[:1]]
        writers += [_printer(results)] if STANDARD_OUTPUT in paths else []
        kept, missing = int(results.done.sum()), results.missing()
        _gather(
            results,
            on_cluster(plan, missing, client) if client else on_this_machine(plan, missing, workers),
            writers,
            heard,
        )
    seconds = perf_counter() - began
    for path in tables[1:]:
        write_table(path, results)
    if heard:
        _report(results, kept, seconds)
        say(
            f"Stopped by {signal.Signals(heard[0]).name}."
            + " The same command does what is missing." * bool(tables)
        )
        return 128 + heard[0]
    for path in (path for path in paths if paths[path] == ".png"):
        theory = (
            theory_curve(plan, "simple")
            if len(plan.axes) == 1 and "simple" in save.model.meanfield.theories
            else None
        )
        diagram.write_figure(path, results, colours, theory=theory)
    _plot(results, colours, sys.stderr if STANDARD_OUTPUT in paths else sys.stdout)
    _report(results, kept, seconds)
    return 1 if results.failures else 0
