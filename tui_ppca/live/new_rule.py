"""The command that gives the runs on show an edited rule."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from tui_ppca.engine.base import Array
from tui_ppca.errors import plain
from tui_ppca.files.view import View
from tui_ppca.live.comparing import keep_steered
from tui_ppca.live.gallery import Gallery
from tui_ppca.live.live_run import LiveRun
from tui_ppca.live.scene import Scene
from tui_ppca.models.model import Model
from tui_ppca.runs.edits import NewRule, renumbering


def change_rule(live: LiveRun, model: Model, view: View) -> None:
    """Give every run a new rule. They go on if their cells keep their numbers, and else start again."""
    live.player.bring_in_step()
    if live.gallery and not live.gallery.axes.keys() <= model.parameters.defaults().keys():
        keep_steered(live)
        live.notice = "The new rule lacks what the gallery varied, so the chosen tile was kept"
    elif live.gallery and live.player.time < live.gallery.opened_at:
        live.player.go_at_once(live.gallery.opened_at)
    undo_label = "the change of rule"
    runs = [timeline.run for timeline in live.player.timelines]
    carried = [model.parameters.carry(run.model.parameters, run.params) for run in runs]
    numberings = [renumbering(run, model) for run in runs]
    # All runs have the same states, and so the same numbering, if each one's cells fit.
    numbers = numberings[0] if all(numberings) else None
    if numbers and all(old == new for old, new in numbers.items()):
        species = live.steered.species
        live.prepare_for(undo_label)
        for timeline, params in zip(live.player.timelines, carried, strict=True):
            live.apply(NewRule(model, params), timeline)
        live.player.follow(live.player.theory_name)
        live.notice = f"The new rule of {plain(model.name)} is in effect. {live.notice or 'u takes it back'}"
        live.tell_of_new_species(species)
        return
    timelines = []
    for run, params in zip(runs, carried, strict=True):
        cells = _renumbered(run.cells, numbers) if numbers else None
        timelines.append(live.begin_timeline(model, params, run.size, run.seed, cells))
    if numbers:
        outcome = "orders its states anew, so the run restarted from the present cells"
    else:
        outcome = "lacks a state that had cells, so the run restarted"
    live.tell(f"The new rule of {plain(model.name)} {outcome}; u takes it back")
    theory_name = live.player.theory_name
    gallery = live.gallery and Gallery(live.gallery.axes, 0)
    scene = Scene(replace(live.label, cells=None), tuple(timelines), live.steered_index, gallery)
    live.replace_scene(scene, undo_label, view)
    live.player.follow(theory_name)


def _renumbered(cells: Array, numbers: Mapping[int, int]) -> Array:
    table = np.array([numbers.get(old, 0) for old in range(256)], np.uint8)
    return np.asarray(table[cells])
