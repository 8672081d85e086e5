"""The commands that put other runs beside the one on show, as a twin or a gallery, and that keep one."""

import copy

from tui_ppca.errors import InputError
from tui_ppca.files.view import View
from tui_ppca.live.gallery import Axes, Setting, nearest_setting, open_tiles
from tui_ppca.live.live_run import LiveRun
from tui_ppca.live.long_steps import copies_fit
from tui_ppca.live.scene import Scene
from tui_ppca.runs.ramps import value_of


def open_twin(live: LiveRun) -> None:
    """Put a copy of the run beside it, with the same record and random numbers, and steer that."""
    player = live.player
    if len(player.timelines) > 1:
        raise InputError("There is a twin already")
    if not copies_fit([player.timeline]):
        raise InputError("There is not enough memory for a twin of this lattice")
    live.add_level("the opening of the twin", redundant=True)
    player.timelines.append(player.timeline.copy())
    player.probes += copy.deepcopy(player.probes)
    live.steered_index = 1
    live.edits += 1
    live.share_memory()
    live.tell("The twin has the same cells and the same luck. Change a parameter to see what that does")


def open_gallery(live: LiveRun, axes: Axes, wanted: Setting, undo_label: str, view: View) -> None:
    """Show a run for each setting of the axes, and choose the tile that is nearest to the `wanted` one.

    Values that `wanted` lacks are the steered run's. The tiles part from that run here. In place of
    another gallery, they part where that did, and hurry on to the present step.
    """
    live.player.bring_in_step()
    present = live.steered_timeline
    goal = live.player.heading_for
    run = present.run
    wanted = {key: value_of(run.params, key) for key in axes} | dict(wanted)
    start_keys = [key for key in axes if run.model.parameters.find(key, run.params).at_start]
    if start_keys and live.label.cells is not None:
        raise InputError(f"{start_keys[0]} only shapes a random start, and this run has cells of yours")
    base = ((live.gallery and live.gallery.base) or present).copy()
    if start_keys and base.run.time:
        base = live.begin_timeline(run.model, run.params, run.size, run.seed, None)
        goal = 0
        live.tell(f"{start_keys[0]} shapes the start, so the tiles start again from step 0")
    else:
        base.marks = tuple(mark for mark in present.marks if mark.time <= base.run.time)
        live.tell_of_branch(0 if live.gallery else base.end - base.run.time)
        base.branch()
    if live.gallery and not live.gallery.base:
        live.tell("The tiles have been edited, so the new ones start from the chosen one as it is now")
    runs, gallery = open_tiles(base, axes, live.label.cells)
    live.replace_scene(Scene(live.label, runs, nearest_setting(axes, wanted), gallery), undo_label, view)
    live.edits += 1
    live.player.hurry_to(goal)


def steer(live: LiveRun, index: int) -> None:
    """Choose a tile of the gallery, or have changes of parameters go to the twin or to the first run."""
    live.steered_index = index
    if not live.gallery:
        live.tell(f"The parameter keys now steer {live.scene.steered_name}")


def leave_gallery(live: LiveRun) -> None:
    """Go back to the run that the tiles parted from. Once they have been edited, keep the chosen one."""
    gallery = live.gallery
    if gallery is None or gallery.base is None:
        keep_steered(live)
        return
    live.tell(f"Back at step {gallery.opened_at:,}, where the gallery opened; u brings it back")
    scene = Scene(live.label, (gallery.base.copy(),), paused=live.player.paused)
    live.replace_scene(scene, "the closing of the gallery", None)


def keep_steered(live: LiveRun) -> None:
    """Keep the steered run or the chosen tile, and close the others."""
    scene = live.scene
    index = scene.steered
    if len(scene.runs) == 1:
        raise InputError("There is no twin")
    closed = "the gallery" if scene.gallery else "the other"
    live.tell(f"Kept {scene.steered_name}; u brings {closed} back")
    goal = live.player.goal
    kept = Scene(
        label=scene.label,
        runs=(scene.runs[index].copy(),),
        paused=scene.paused,
        theory_name=scene.theory_name,
        theory=scene.theory and scene.theory.copy(),
        probes=copy.deepcopy(scene.probes[index : index + 1]),
    )
    live.replace_scene(kept, "the choice of a tile" if scene.gallery else "the closing of one run", None)
    if index:
        live.player.follow(live.player.theory_name)
    live.player.hurry_to(goal or 0)
