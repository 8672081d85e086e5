"""Compile the kernels that the app needs on other threads, and then fill the disk cache with the rest.

A process of its own compiles the rest, at the lowest priority, so that it takes neither the interpreter nor a
core from the app. It holds a lock meanwhile, so that a second app leaves the work to it.
"""

import contextlib
import copy
import fcntl
import os
import subprocess
import sys
from collections.abc import Callable
from concurrent.futures import Future, wait
from time import process_time

from tui_ppca import background
from tui_ppca.files.saves import Save
from tui_ppca.models import EXAMPLES, MODELS
from tui_ppca.runs.stepper import Stepper
from tui_ppca.theory import from_run

# A kernel that is in memory already is found in less processor time, and nobody need be told of a wait.
PROMPT_SECONDS = 0.01
SWITCH = "PPCA_PRECOMPILE"
_DONE = b"done\n"
# The app's end of each helper's input stays open for as long as the app lives.
_helpers: list[subprocess.Popen[bytes]] = []


class Compiler:
    """Knows which kernels are ready, and has the others compiled. `on_done` is called after each."""

    def __init__(self, on_done: Callable[[], object]) -> None:
        self._on_done = on_done
        self._tasks: dict[object, Future[None]] = {}
        self._has_begun_the_rest = False

    def ready(self, stepper: Stepper, for_ramps: bool = False) -> bool:
        """Return whether a run or theory can step at once. If not, its compiling has begun.

        `for_ramps` asks for the kernel that makes many steps of the stepper's ramps at once.
        """
        ramped = tuple(ramp.key for ramp in stepper.ramps) if for_ramps else ()
        key = (stepper.kernel_key, ramped)
        if key not in self._tasks:
            self._begin(key, stepper, for_ramps)
        if not self._has_begun_the_rest and all(task.done() for task in self._tasks.values()):
            self._has_begun_the_rest = True
            background.start("compile", compile_the_rest)
        return self._tasks[key].done()

    def _begin(self, key: object, stepper: Stepper, for_ramps: bool) -> None:
        """Start to compile a kernel, and wait a moment in case it is in memory already."""
        # A shallow copy keeps the parameters still.
        still = copy.copy(stepper)
        if not for_ramps:
            still.ramps = ()
        # The first real step meets any error of the user's again, and reports it.
        task = background.start("compile", still.warm_up, awaited=True)
        task.add_done_callback(lambda _: self._on_done())
        self._tasks[key] = task
        deadline = process_time() + PROMPT_SECONDS
        while not task.done() and process_time() < deadline:
            wait([task], PROMPT_SECONDS / 10)


def compile_the_rest() -> subprocess.Popen[bytes] | None:
    """Start the helper, unless its work is done, under way, switched off, or could not be kept."""
    from tui_ppca.engine.cache import marker

    if os.environ.get(SWITCH) == "0":
        return None
    path = marker("precompiled")
    if path is None:
        return None
    try:
        with path.open("a+b") as file:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            if path.read_bytes():
                return None
            # The helper inherits the lock with the file, and finds modules just where the app does.
            helper = subprocess.Popen(
                [sys.executable, "-P", "-m", __name__, str(file.fileno())],
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                pass_fds=[file.fileno()],
                env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
            )
    except OSError:
        return None
    with contextlib.suppress(OSError):
        os.setpriority(os.PRIO_PROCESS, helper.pid, 19)
    _helpers.append(helper)
    background.start("reaper", helper.wait)
    return helper


def _end_with_the_app() -> None:
    """Exit when the input closes, which it does however the app ends."""
    os.read(0, 1)
    os._exit(0)


def _compile_all() -> None:
    """Compile every kernel. Lattices come first, since a run waits for its own but not for a theory's."""
    from tui_ppca.theory.equilibria import find_equilibria

    runs = [Save.of_model(model).open((8, 8), 1) for model in (MODELS | EXAMPLES).values()]
    for run in runs:
        run.warm_up()
    for run in runs:
        for name in run.model.meanfield.theories:
            from_run(name, run).warm_up()
            if name != "mixed" and not run.model.uses_time:
                find_equilibria(name, run.model, run.params)


if __name__ == "__main__":
    background.start("watch", _end_with_the_app)
    _compile_all()
    os.write(int(sys.argv[1]), _DONE)
