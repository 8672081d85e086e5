"""Put another run on show: a model, a preset, a save, or one that `u` brings back."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from tui_ppca.app.messages import SaveOpened
from tui_ppca.app.text import sentence
from tui_ppca.app.ui_state import UiState
from tui_ppca.errors import plain
from tui_ppca.files.saves import Save, read_save
from tui_ppca.files.view import View
from tui_ppca.live.live_run import LiveRun
from tui_ppca.live.saving import open_exploration
from tui_ppca.live.scene import Label, Scene
from tui_ppca.live.undo import Exploration
from tui_ppca.models.lattice import Size
from tui_ppca.runs.run import Run


def view_for(save: Save, fills_pane: bool) -> View:
    """Return a save's view. A lattice made to fill its tile starts at 1:1, however many tiles there are."""
    if fills_pane:
        return replace(save.view, zoom=save.view.zoom or 1)
    return save.view


async def take_up(ui: UiState, view: View | None) -> None:
    """Follow the worker to the run that it has just put on show. A view means that it is another lattice."""
    # A fit is of the run that was on show.
    ui.view = view or replace(ui.view, fit="off", fit_steps=())
    ui.notices.dismissed = ""
    await ui.show()


async def replace_run(
    ui: UiState, make: Callable[[LiveRun], Run], label: Label, view: View, words: str = ""
) -> None:
    """Show another run, which `make` gives on the worker's thread, and say these words about it."""
    old_view = ui.view

    def swap(live: LiveRun) -> None:
        live.tell(words)
        live.replace(make(live), label, "the load", old_view)

    await ui.call(swap, "Making the lattice")
    await take_up(ui, view)


async def restart(ui: UiState, seed: int, size: Size | None = None) -> None:
    """Start every run again. A new size is shown at 1:1 if it fills the tile, and else whole."""
    old_view = ui.view

    def start_again(live: LiveRun) -> None:
        live.tell(f"Restarted with seed {seed}; u brings the old run back")
        live.restart(seed, size, old_view)

    await ui.call(start_again, "Making the lattice")
    view = None
    if size:
        fills = size == ui.host.filling_size
        view = replace(ui.view_of(ui.frame.model), zoom=1 if fills else 0)
    await take_up(ui, view)


async def undo(ui: UiState, again: bool = False) -> None:
    """Take back the last action, or do it `again`."""
    present = ui.view
    view = await ui.call(lambda live: live.undo(present, again), "Going back")
    await take_up(ui, view)


def pause_in_words(scene: Scene) -> str:
    """Return words that say where a save has opened."""
    timeline = scene.runs[scene.main]
    words = f"Paused at step {timeline.run.time:,}; space runs on"
    if timeline.end > timeline.run.time:
        words = f"Paused at step {timeline.run.time:,} of {timeline.end:,}; space plays on"
    return f"{words}. The keys ( ) go to its marks" if timeline.marks else words


def _welcome(save: Save, opened: Exploration) -> list[str]:
    """Return the sentences that say what has been opened."""
    sentences = list(opened.warnings)
    if save.snapshot:
        sentences.append(pause_in_words(opened.scene))
    elif not save.note:
        sentences.append(save.model.about.summary)
    if opened.sweep:
        sentences.append("W shows its sweep")
    return sentences


async def open_save(ui: UiState, name: str, save: Save, resuming: bool = False) -> None:
    """Open a model, a preset or a save. Only a save waits, paused, at the moment that was worth keeping.

    When `resuming`, a demonstration that nobody touched is not kept for `u`.
    """
    if not save.snapshot and ui.view.full_screen:
        save = replace(save, view=replace(save.view, full_screen=True))
    if not name and ui.view.theory in save.model.meanfield.theories:
        save = replace(save, view=replace(save.view, theory=ui.view.theory))
    size = save.size or ui.host.filling_size
    view = view_for(save, save.size is None)
    old_view = ui.view
    if not view.parameter and not save.snapshot and save.model.name == ui.frame.model.name:
        view = replace(view, parameter=old_view.parameter)

    def load(live: LiveRun) -> tuple[list[str], bool]:
        opened = open_exploration(name, save, live.budget, size)
        sentences = _welcome(save, opened)
        keep_present = not (resuming and live.is_untouched_demonstration)
        if opened.checkpoints.behind:
            sentences.append(f"u still takes back {opened.checkpoints.behind[-1].undo_label}")
        elif keep_present and (live.player.end or live.edits):
            sentences.append("u brings the old run back")
        live.load(opened, old_view, keep_present)
        live.provide_for(view)
        live.player.skip_to(view.skip)
        return [*sentences, live.notice], bool(opened.warnings)

    sentences, has_warnings = await ui.call(load, "Making the lattice")
    await take_up(ui, view)
    await ui.tell(SaveOpened(bool(save.view.parameter)))
    words = " ".join(sentence(each.strip()) for each in sentences if each.strip())
    if words:
        ui.notices.say(words, warning=has_warnings)


async def open_file(ui: UiState, path: Path, name: str, resuming: bool = False) -> None:
    """Open the save or the model in a file, under this name."""
    reading = ui.jobs.in_thread(lambda: read_save(path))
    save = await ui.waiting_for(reading, f"Reading {plain(path.name)}")
    await open_save(ui, name, save, resuming)
