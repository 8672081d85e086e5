"""Bare `ppca`: check what was asked for, then start the app."""

import os
import sys
from pathlib import Path

from tui_ppca.cli.inputs import read_changes
from tui_ppca.errors import InputError
from tui_ppca.files.cells import read_cells
from tui_ppca.files.library import find_target
from tui_ppca.files.settings import read_settings, rewind_budget
from tui_ppca.files.tables import read_table
from tui_ppca.lab.experiment import Label
from tui_ppca.lab.lab import Lab
from tui_ppca.look.abilities import detect
from tui_ppca.look.dots import dots_per_row
from tui_ppca.look.styles import Styles
from tui_ppca.look.themes import choose_theme
from tui_ppca.runs.state import check_seed, check_size

FIRST_SIGHT = "welcome"


def live(
    target: str | None,
    size: str | None,
    seed: int | None,
    changes: tuple[str, ...],
    cells: str | None,
    data: str | None,
    paused: bool,
    theme: str | None,
    ascii_only: bool,
) -> int:
    name, save = find_target(FIRST_SIGHT if target is None else target)
    colours, complaints = choose_theme(theme)
    pattern = None if cells is None else read_cells(Path(cells))
    table = None if data is None else read_table(Path(data))
    settings = read_changes(changes)
    save.with_changes(settings)
    check_seed(seed)
    check_size(size or "1x1")
    if not (sys.stdin and sys.stdin.isatty() and sys.stdout.isatty()):
        raise InputError(
            "the live view needs a terminal (with ssh, add -t); without one, try "
            f"`ppca run {save.model.name} --steps 1000 -o -`"
        )
    try:
        budget = rewind_budget(read_settings())
    except InputError as error:
        budget, complaints = rewind_budget({}), complaints or [str(error)]
    styles = Styles(colours, detect(ascii_only))
    # Colours, pace and size are settled before Textual sees them. Plain key codes need no cleaning up after.
    os.environ |= {
        "TEXTUAL_COLOR_SYSTEM": "truecolor",
        "TEXTUAL_DISABLE_KITTY_KEY": "1",
        "TEXTUAL_FPS": "200",
    }
    for variable in ("COLUMNS", "LINES"):
        os.environ.pop(variable, None)
    from tui_ppca.app.desk import Desk, view_for
    from tui_ppca.app.launch import launch
    from tui_ppca.app.layout import first_pane

    pane = first_pane(*os.get_terminal_size())
    fills = size is None and pattern is None and save.size is None
    run = save.open(
        (pane.width, pane.height * dots_per_row(styles.abilities)) if fills else size, seed, settings, pattern
    )
    lab = Lab(run, Label(name, save.note, save.source, pattern), budget)
    view, note = view_for(save, fills), save.note
    lab.paused, lab.speed = paused, view.speed
    lab.skip_to(view.skip)
    del save, run  # Neither may keep a copy of the lattice alive.
    desk = Desk(lab, view, styles, table)
    if note:
        desk.notices.say(note[:400])
    launch(desk, complaints)
