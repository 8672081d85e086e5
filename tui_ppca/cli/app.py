"""`ppca` with no command: check what was asked for, and start the app.

The help of `ppca` lists these options, so this module imports nothing heavy until the app is to start.
"""

import gc
import sys
from pathlib import Path
from typing import Any

import click

from tui_ppca.cli import options
from tui_ppca.cli.repeats import warnings_given
from tui_ppca.errors import InputError


def _require_terminal(model_name: str) -> None:
    if not (sys.stdin and sys.stdin.isatty() and sys.stdout.isatty()):
        raise InputError(
            "the live view needs a terminal (with ssh, add -t); without one, try "
            f"`ppca run {model_name} --steps 1000 -o -`"
        )


@click.command(hidden=True)
@options.target(required=False)
@options.size
@options.seed
@options.changes
@click.option(
    "--twin",
    multiple=True,
    metavar="KEY=VALUE",
    help="Run a twin beside it, with the same luck and this other value. May be repeated.",
)
@click.option(
    "--gallery",
    multiple=True,
    metavar="KEY=VALUES",
    help="Show a tile for each value, as FROM:TO:COUNT or V1,V2. A second goes down the rows.",
)
@options.cells
@options.maps
@click.option("--data", type=options.FILE, metavar="FILE", help="Show a table of populations beside the run.")
@options.table_options
@click.option("--paused", is_flag=True, help="Start paused.")
@options.theme
@click.option("--ascii", "ascii_only", is_flag=True, help="Draw with ASCII characters only.")
@click.option("--max-rate", metavar="KB", help="Send at most this many kB a second; 0 is no cap.")
def app(
    target: str | None,
    size: str | None,
    seed: int | None,
    changes: tuple[str, ...],
    twin: tuple[str, ...],
    gallery: tuple[str, ...],
    cells: str | None,
    maps: tuple[str, ...],
    data: str | None,
    paused: bool,
    theme: str | None,
    ascii_only: bool,
    max_rate: str | None,
    **table_options: Any,
) -> int:
    """Watch and steer a lattice live."""
    # Importing makes many objects and no garbage. Launching turns collections on again, and so does an error.
    gc.disable()
    click.get_current_context().call_on_close(gc.enable)
    import asyncio

    from tui_ppca.app.starting import FirstRun, make_app
    from tui_ppca.cli.inputs import read_changes, read_maps
    from tui_ppca.drawing.abilities import detect
    from tui_ppca.drawing.styles import Styles
    from tui_ppca.drawing.themes import choose_theme
    from tui_ppca.files.library import LESSONS, find_target, presets
    from tui_ppca.imports import read_cells
    from tui_ppca.live.gallery import read_gallery
    from tui_ppca.terminal.link import cap_from

    if target is None:
        name, save = LESSONS[0], presets()[LESSONS[0]].with_maps(read_maps(maps))
    else:
        name, save = find_target(target, read_maps(maps))
    colours, complaints = choose_theme(theme)
    if twin and gallery:
        raise InputError("--twin and --gallery cannot be used together; a gallery can have just two values")
    given = read_changes(changes, save)
    first = FirstRun(
        name=name,
        save=save,
        size=size,
        seed=seed,
        changes=given,
        twin_changes=read_changes(twin, save, "--twin"),
        cells=None if cells is None else read_cells(Path(cells), complaints.append),
        paused=paused,
        is_demonstration=target is None and not (changes or twin or gallery or cells),
        gallery=read_gallery(gallery, save.model, save.with_changes(given).params) if gallery else {},
    )
    first.check()
    complaints += warnings_given()
    table = None
    if data is not None:
        from tui_ppca.fielddata.tables import TableOptions, read_table

        table = read_table(Path(data), TableOptions(**table_options))
    elif any(table_options.values()):
        raise InputError("--time, --where, --dates and --decimal say how to read --data, which was not given")
    cap = None if max_rate is None else cap_from(max_rate)
    _require_terminal(save.model.name)

    loop = asyncio.new_event_loop()
    made = make_app(first, Styles(colours, detect(ascii_only)), table, cap, complaints, loop)
    # Neither may keep a copy of the lattice alive.
    del first, save
    from tui_ppca.app.launch import launch

    launch(made, loop)
