"""Drive a live run as its worker does, but from the test's own thread."""

from tests.helpers.waiting import wait_for
from tui_ppca.files.library import find_target
from tui_ppca.live.live_run import LiveRun
from tui_ppca.live.undo import Label


def work_until(live, condition):
    while not condition():
        wait_for(lambda: live.idle_seconds() is not None, pause=0.001)
        live.work()


def settle(live):
    work_until(live, lambda: live.goal is None and not live.theory_lags)


def begin(model="isotropic", keyframes=100_000, size=(19, 11)):
    run = find_target(model)[1].open(size, 1)
    return LiveRun(run, Label(), keyframes * run.nbytes)


def go(live, time):
    live.travel(time - live.run.time, past_end=True)
    settle(live)


def moment(run):
    return (
        run.time,
        run.params,
        run.snapshot().changes,
        run.record().tolist(),
        [layer.tolist() for layer in run.engine.layers.values()],
    )
