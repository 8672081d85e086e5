"""Drive a live run as its worker does, but from the test's own thread."""

from tests.helpers.waiting import wait_for
from tui_ppca.drawing.themes import choose_theme
from tui_ppca.files.library import find_target
from tui_ppca.files.view import View
from tui_ppca.live.branches import waypoints
from tui_ppca.live.frames import FrameRequest, take_frame
from tui_ppca.live.live_run import LiveRun
from tui_ppca.live.saving import open_exploration


def work_until(live, condition):
    while not condition():
        wait_for(lambda: live.player.idle_seconds() is not None, pause=0.001)
        live.player.work()


def settle(live):
    work_until(live, lambda: live.player.goal is None and not live.player.theory_lags)


def begin(model="isotropic", keyframes=100_000, size=(19, 11)):
    start = open_exploration(*find_target(model), 10**8, size, 1)
    return LiveRun(start, keyframes * start.scene.runs[0].run.nbytes)


def go(live, time):
    live.player.travel(time - live.player.heading_for, past_end=True)
    settle(live)


def frame_of(live, difference=False):
    size = live.run.size
    return take_frame(
        live, FrameRequest(choose_theme()[0], (0, 1, 2), size, 1, None, False, difference=difference)
    )


def moment(run):
    return (
        run.time,
        run.params,
        run.snapshot().changes,
        run.record().tolist(),
        [array.tolist() for array in run.engine.arrays.values()],
    )


def whole_story(live):
    """Every step of every run, in the scene on show and in each one that undo or redo brings back."""

    def scene():
        settle(live)
        present = live.player.time
        steps = []
        for time in range(live.player.start, live.player.end + 1):
            go(live, time)
            steps.append([(each.run.params, each.run.cells.tobytes()) for each in live.player.timelines])
        go(live, present)
        marks = [
            (mark.time, mark.note, mark.thumbnail.cells.tobytes()) for mark in live.steered_timeline.marks
        ]
        gallery = live.gallery and (live.gallery.axes, live.gallery.opened_at, live.gallery.base is None)
        return present, live.steered_index, gallery, marks, live.run.model.name, live.run.seed, steps

    live.halt()
    live.player.follow("")
    listed = [(each.thumbnail.time, each.mark and each.mark.note) for each in waypoints(live) if each.mark]
    scenes = [listed, scene()]
    for again, levels in ((True, live.checkpoints.ahead), (False, live.checkpoints.behind)):
        while levels:
            live.undo(View(), again)
            live.player.follow("")
            scenes.append((live.notice, scene()))
    return scenes
