"""Put another run on show: a model, a preset, a save, or one that `u` brings back."""

from collections.abc import Callable
from dataclasses import replace

from tui_ppca.app.messages import LatticeReplaced
from tui_ppca.app.text import sentence
from tui_ppca.app.ui_state import UiState
from tui_ppca.files.saves import Save
from tui_ppca.files.view import View
from tui_ppca.live.live_run import LiveRun
from tui_ppca.live.undo import Label
from tui_ppca.runs.run import Run

LONGEST_NOTE = 400


def view_for(save: Save, fills_pane: bool) -> View:
    """Return a save's view. A lattice made to fill its pane starts at 1:1, unless a theory takes half."""
    if fills_pane and save.view.theory == "off":
        return replace(save.view, zoom=save.view.zoom or 1)
    return save.view


async def take_up(ui: UiState, view: View | None) -> None:
    """Follow the worker to the run that it has just put on show. A view means that it is another lattice."""
    if view:
        ui.view = view
        ui.probe = None
        await ui.tell(LatticeReplaced())
    ui.notices.dismissed = ""


async def replace_run(
    ui: UiState,
    make: Callable[[LiveRun], Run],
    label: Label,
    view: View | None = None,
    deed: str = "the load",
    paused: bool | None = None,
    skip: int = 0,
) -> None:
    """Show a new run. With a view it is another lattice altogether, and without, the same one afresh."""
    old_view = ui.view

    def swap(live: LiveRun) -> None:
        live.replace(make(live), label, deed, old_view)
        live.pause(live.paused if paused is None else paused)
        if view:
            live.provide_for(view, None)
        else:
            live.provide_for(old_view, ui.probe)
        live.skip_to(skip)

    await ui.call(swap, "Making the lattice")
    await take_up(ui, view)


async def undo(ui: UiState, again: bool = False) -> None:
    """Take back the last deed, or do it `again`."""
    present = ui.view
    view = await ui.call(lambda live: live.undo(present, again), "Going back")
    await take_up(ui, view)
    await ui.show()


async def open_save(ui: UiState, name: str, save: Save) -> None:
    """Open a model, a preset or a save. Only a save waits, paused, at the moment that was worth keeping."""
    if not name and ui.view.theory in save.model.meanfield.theories:
        save = replace(save, view=replace(save.view, theory=ui.view.theory))
    size = save.size or ui.host.filling_size
    view = view_for(save, save.size is None)
    label = Label(name, save.note, save.source)
    worked_on = ui.frame.end or ui.frame.edits
    paused = save.snapshot is not None
    await replace_run(ui, lambda live: save.open(size), label, view, paused=paused, skip=view.skip)
    words = save.note[:LONGEST_NOTE]
    if paused:
        words = f"Paused at step {save.time:,}; space runs on. {words}"
    words = sentence(words.strip() or save.model.about.summary)
    if worked_on:
        words += " u brings the old run back"
    ui.notices.say(words)
