"""Make the app for the run that the command line asks for. Textual is imported only once it can be set up."""

import asyncio
import os
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

from tui_ppca.drawing.styles import Styles
from tui_ppca.engine.base import Array
from tui_ppca.files.saves import Save
from tui_ppca.files.settings import app_settings
from tui_ppca.live import comparing
from tui_ppca.live.gallery import OPENING, Axes, fork
from tui_ppca.live.live_run import LiveRun
from tui_ppca.live.saving import open_exploration
from tui_ppca.live.undo import Exploration
from tui_ppca.models.lattice import Size
from tui_ppca.runs.snapshot import check_seed, check_size

if TYPE_CHECKING:
    from tui_ppca.app.app import PpcaApp
    from tui_ppca.fielddata.tables import FieldTable

_LONGEST_ACCOUNT = 400


@dataclass(frozen=True)
class FirstRun:
    """The run that the app starts with: a target, and what the user gave in place of what that says."""

    name: str
    save: Save
    size: str | None
    seed: int | None
    changes: Mapping[str, str]
    # What differs in a twin. With nothing here, there is no twin but the save's own.
    twin_changes: Mapping[str, str]
    cells: Array | None
    paused: bool
    is_demonstration: bool
    # What a gallery varies. With nothing here, there is no gallery but the save's own.
    gallery: Axes = field(default_factory=dict)

    @property
    def fills_pane(self) -> bool:
        """Whether nothing gives the lattice a size, so that it takes the window's."""
        return self.size is None and self.cells is None and self.save.size is None

    def check(self) -> None:
        """Refuse a bad size, seed or parameter, without making a lattice."""
        self.save.with_changes(self.changes).with_changes(self.twin_changes)
        check_seed(self.seed)
        if self.size is not None:
            check_size(self.size)

    def open(self, filling_size: Size, budget: int) -> Exploration:
        """Return the run with its twin, if it has one."""
        size = filling_size if self.fills_pane else self.size
        opened = open_exploration(self.name, self.save, budget, size, self.seed, self.changes, self.cells)
        label = replace(opened.scene.label, is_demonstration=self.is_demonstration)
        scene = replace(opened.scene, label=label, paused=self.paused or opened.scene.paused)
        if self.twin_changes:
            first = scene.runs[scene.main]
            runs = (first, fork(first, self.twin_changes, label.cells))
            scene = replace(scene, runs=runs, steered=1, gallery=None, probes=())
        return replace(opened, scene=scene)


def _set_up_textual() -> None:
    """Settle the colours, the pace and the size, which Textual reads from the environment."""
    os.environ["TEXTUAL_COLOR_SYSTEM"] = "truecolor"
    os.environ["TEXTUAL_FPS"] = "200"
    os.environ.pop("COLUMNS", None)
    os.environ.pop("LINES", None)


def _size_advice(seed: int, size: Size) -> str:
    width, height = size
    return (
        f"The size follows the window, so seed {seed} gives this run again only with --size {width}x{height}."
    )


def make_app(
    first: FirstRun,
    styles: Styles,
    table: "FieldTable | None",
    max_rate: int | None,
    complaints: list[str],
    loop: asyncio.AbstractEventLoop,
) -> "PpcaApp":
    """Return the app, with its first notice. `complaints` say what was amiss with the user's files."""
    _set_up_textual()
    from tui_ppca.app.app import PpcaApp
    from tui_ppca.app.layout import filling_size
    from tui_ppca.app.opening import pause_in_words, view_for
    from tui_ppca.app.text import sentence

    settings = app_settings()
    filling = filling_size(os.get_terminal_size(), styles.abilities)
    opened = first.open(filling, settings.rewind_bytes)
    live = LiveRun(opened, settings.rewind_bytes)
    view = view_for(first.save, first.fills_pane)
    notes = []
    if first.gallery:
        comparing.open_gallery(live, first.gallery, {}, OPENING, view)
        notes += [sentence(live.notice)] if live.notice else []
    live.player.skip_to(view.skip)

    if first.seed is not None and first.fills_pane:
        notes.append(_size_advice(first.seed, live.run.size))
    if live.player.paused and not first.paused:
        notes.append(sentence(pause_in_words(live.scene)))
    if table:
        notes.append(" ".join(table.account())[:_LONGEST_ACCOUNT])
    # The theme and the other settings come from one file, which need be blamed only once.
    unheard = [each for each in settings.complaints if not any(each in heard for heard in complaints)]
    warnings = [sentence(each) for each in (*complaints, *unheard, *opened.warnings)]

    app = PpcaApp(live, view, styles, loop, table)
    app.tty.link.cap = settings.max_rate if max_rate is None else max_rate
    app.greet(" ".join(notes).strip(), warnings, first.save.snapshot is not None)
    return app
