"""Drive a lab as its worker does, but from the test's own thread."""

from tests.helpers.waiting import wait_for
from tui_ppca.files.library import find_target
from tui_ppca.lab.lab import Lab, Label


def work_until(lab, condition):
    while not condition():
        wait_for(lambda: lab.idle_seconds() is not None, pause=0.001)
        lab.work()


def settle(lab):
    work_until(lab, lambda: lab.goal is None and not lab.theory_lags)


def begin(model="isotropic", keyframes=100_000, size=(19, 11)):
    run = find_target(model)[1].open(size, 1)
    return Lab(run, Label(), keyframes * run.nbytes)


def go(lab, time):
    lab.travel(time - lab.run.time, past_end=True)
    settle(lab)


def moment(run):
    return (
        run.time,
        run.params,
        run.snapshot().changes,
        run.record().tolist(),
        [layer.tolist() for layer in run.world.layers.values()],
    )
