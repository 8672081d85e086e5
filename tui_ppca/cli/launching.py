"""Bare `ppca`: check what was asked for, then start the app."""

import asyncio
import os
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

from tui_ppca.cli.inputs import read_changes
from tui_ppca.drawing.abilities import detect
from tui_ppca.drawing.styles import Styles
from tui_ppca.drawing.themes import choose_theme
from tui_ppca.errors import InputError
from tui_ppca.fielddata.tables import TableOptions, read_table
from tui_ppca.files import settings
from tui_ppca.files.cells import read_cells
from tui_ppca.files.library import find_target
from tui_ppca.live.live_run import LiveRun
from tui_ppca.live.undo import Label
from tui_ppca.runs.snapshot import check_seed, check_size
from tui_ppca.terminal.link import cap_from

FIRST_SIGHT = "welcome"


def _setting(read: Callable[[dict[str, Any]], int], complaints: list[str]) -> int:
    try:
        return read(settings.read_settings())
    except InputError as error:
        if not any(str(error) in complaint for complaint in complaints):
            complaints.append(str(error))
        return read({})


def start_app(
    target: str | None,
    size: str | None,
    seed: int | None,
    changes: tuple[str, ...],
    cells: str | None,
    data: str | None,
    paused: bool,
    theme: str | None,
    ascii_only: bool,
    max_rate: str | None,
    **reading: Any,
) -> int:
    name, save = find_target(FIRST_SIGHT if target is None else target)
    colours, complaints = choose_theme(theme)
    pattern = None if cells is None else read_cells(Path(cells), complaints.append)
    if data is None and any(reading.values()):
        raise InputError("--time, --where, --dates and --decimal say how to read --data, which was not given")
    table = None if data is None else read_table(Path(data), TableOptions(**reading))
    changed = read_changes(changes)
    save.with_changes(changed)
    cap = None if max_rate is None else cap_from(max_rate)
    check_seed(seed)
    check_size(size or "1x1")
    if not (sys.stdin and sys.stdin.isatty() and sys.stdout.isatty()):
        raise InputError(
            "the live view needs a terminal (with ssh, add -t); without one, try "
            f"`ppca run {save.model.name} --steps 1000 -o -`"
        )
    budget = _setting(settings.rewind_budget, complaints)
    cap = _setting(settings.max_rate, complaints) if cap is None else cap
    styles = Styles(colours, detect(ascii_only))
    # Colours, pace and size are settled before Textual sees them.
    os.environ |= {"TEXTUAL_COLOR_SYSTEM": "truecolor", "TEXTUAL_FPS": "200"}
    for variable in ("COLUMNS", "LINES"):
        os.environ.pop(variable, None)
    from tui_ppca.app.app import PpcaApp
    from tui_ppca.app.launch import launch
    from tui_ppca.app.layout import filling_size
    from tui_ppca.app.opening import view_for

    filling = filling_size(os.get_terminal_size(), styles.abilities)
    fills = size is None and pattern is None and save.size is None
    run = save.open(filling if fills else size, seed, changed, pattern)
    live = LiveRun(run, Label(name, save.note, save.source, pattern), budget)
    view, note = view_for(save, fills), " ".join(table.account()) if table else save.note
    live.paused = paused
    live.skip_to(view.skip)
    del save, run  # Neither may keep a copy of the lattice alive.
    loop = asyncio.new_event_loop()
    app = PpcaApp(live, view, styles, loop, table)
    app.tty.link.cap = cap
    app.greet(note[:400], complaints)
    launch(app, loop)
