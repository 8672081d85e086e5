"""The command that gives the runs on show an edited rule."""

import contextlib
from dataclasses import replace

import numpy as np

from tui_ppca.analysis.fields import Fields
from tui_ppca.engine.base import Array
from tui_ppca.errors import InputError, plain
from tui_ppca.files.view import View
from tui_ppca.live.comparing import keep_steered
from tui_ppca.live.gallery import Gallery
from tui_ppca.live.live_run import LiveRun
from tui_ppca.live.scene import Scene
from tui_ppca.models.model import Model
from tui_ppca.models.parameters import Params
from tui_ppca.runs.edits import NewRule, renumbering
from tui_ppca.runs.run import Run


def change_rule(live: LiveRun, model: Model, view: View, changed: str = "rule") -> None:
    """Give every run a new rule. They go on if their cells keep their numbers, and else start again.

    `changed` is what the messages call it, such as "map soil".
    """
    live.player.bring_in_step()
    if live.gallery and not live.gallery.axes.keys() <= model.parameters.defaults().keys():
        keep_steered(live)
        live.notice = "The new rule lacks what the gallery varied, so the chosen tile was kept"
    elif live.gallery and live.player.time < live.gallery.opened_at:
        live.player.go_at_once(live.gallery.opened_at)
    undo_label = f"the change of {changed}"
    runs = [timeline.run for timeline in live.player.timelines]
    model = live.run.placing(model)
    carried = [_carried_parameters(run, model) for run in runs]
    # No run may take the rule unless all can.
    for params in carried:
        model.parameters.resolve({}, params)
    if all(_keeps_cells(run, model) for run in runs):
        species = live.steered.species
        has_new_start = _has_new_start(live.steered, model, carried[live.steered_index])
        was_stopped = bool(live.player.trouble)
        live.prepare_for(undo_label)
        for timeline, params in zip(live.player.timelines, carried, strict=True):
            live.apply(NewRule(model, params), timeline)
        live.player.follow(live.player.theory_name)
        live.notice = (
            f"The new {changed} of {plain(model.name)} is in effect. {live.notice or 'u takes it back'}"
        )
        live.tell_of_new_species(species)
        if has_new_start and live.label.cells is None:
            live.tell("The start has changed; press r to restart from it")
        if was_stopped:
            live.tell("Press space to run on")
        return
    all_cells = [_carried_cells(run, model, params) for run, params in zip(runs, carried, strict=True)]
    if any(cells is None for cells in all_cells):
        all_cells = [None] * len(runs)
        cause = "lacks a state that had cells" if live.run.model.states else "cannot use the present cells"
        outcome = f"{cause}, so the run restarted"
    else:
        cause = "has other levels" if model.plane_names else "orders its states anew"
        if model.lattice.traits or live.run.model.lattice.traits:
            cause = "has other levels or species"
        if not live.run.model.text:
            cause = "takes over from code"
        outcome = f"{cause}, so the run restarted from the present cells"
    timelines = [
        live.begin_timeline(model, params, run.size, run.seed, cells, _carried_animals(run, model))
        for run, params, cells in zip(runs, carried, all_cells, strict=True)
    ]
    live.tell(f"The new rule of {plain(model.name)} {outcome}; u takes it back")
    theory_name = live.player.theory_name
    gallery = live.gallery and Gallery(live.gallery.axes, 0)
    scene = Scene(replace(live.label, cells=None), tuple(timelines), live.steered_index, gallery)
    live.replace_scene(scene, undo_label, view)
    live.player.follow(theory_name)


def _carried_parameters(run: Run, model: Model) -> Params:
    """Return a run's parameters under a new rule. A coded model's go by their names in the panel."""
    if run.model.text:
        return model.parameters.carry(run.model.parameters, run.params)
    params: Params = model.parameters.defaults()
    defaults = run.model.parameters.defaults()
    usual = {knob.parameter.key: knob.value for knob in run.model.parameters.knobs(defaults)}
    for knob in run.model.parameters.knobs(run.params):
        if knob.value != usual.get(knob.parameter.key):
            with contextlib.suppress(InputError):
                params = model.parameters.resolve({knob.parameter.name: knob.value}, params)
    return params


def _has_new_start(run: Run, model: Model, params: Params) -> bool:
    """Return whether a new rule, with these parameters, would start otherwise than the run's does."""
    keys = [parameter.key for parameter in model.parameters if parameter.at_start]
    has_new_value = any(run.params.get(key, params[key]) != params[key] for key in keys)
    return bool(run.model.text) and (has_new_value or model.start_lines != run.model.start_lines)


def _keeps_cells(run: Run, model: Model) -> bool:
    """Return whether the cells can stay as they are under a new rule."""
    numbers = renumbering(run, model)
    if not numbers or any(old != new for old, new in numbers.items()):
        return False
    if not model.plane_names:
        return True
    before = run.model.painting.shading(run.params)
    after = model.painting.shading(model.parameters.defaults())
    if len(numbers) < len(model.plane_names):
        return False
    return (before.planes, len(before.hidden), before.animals) == (
        after.planes,
        len(after.hidden),
        after.animals,
    )


def _carried_animals(run: Run, model: Model) -> dict[str, Array]:
    """Return the tables of the present animals, by the names that a new rule has for their species."""
    tables = run.model.lattice.animals(run.engine.arrays)
    numbers = renumbering(run, model) if tables else None
    names = {run.model.plane_names[old]: model.plane_names[new] for old, new in (numbers or {}).items()}
    return {names[species]: table for species, table in tables.items() if species in names}


def _carried_cells(run: Run, model: Model, params: Params) -> Array | None:
    """Return the present cells as a new rule numbers them, if it can. A new level has its own start."""
    if not run.model.text and model.lattice.traits:
        return np.array(list(Fields.of(run)), float) if model.plane_names == run.species else None
    if not run.model.text:
        planes = run.cells.reshape(-1, *run.cells.shape[-2:])
        return planes if len(planes) == len(model.plane_names) else None
    numbers = renumbering(run, model)
    if not numbers:
        return None
    if model.plane_names:
        cells = model.lattice.start(params, run.size, run.seed)["cells"]
        cells[list(numbers.values())] = run.cells[list(numbers)]
        return cells
    table = np.array([numbers.get(old, 0) for old in range(256)], np.uint8)
    return np.asarray(table[run.cells])
