"""After the app's first start, fill the disk cache with every other kernel.

A process of its own does it, at the lowest priority, so that it takes neither the interpreter nor a core from
the app. It holds a lock meanwhile, so that a second app leaves the work to it.
"""

import contextlib
import fcntl
import os
import subprocess
import sys
import threading

from tui_ppca.files.saves import Save
from tui_ppca.models import EXAMPLES, MODELS
from tui_ppca.theory import from_run

SWITCH = "PPCA_PRECOMPILE"
_DONE = b"done\n"
# The app's end of each helper's input stays open for as long as the app lives.
_helpers: list[subprocess.Popen[bytes]] = []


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
    threading.Thread(target=helper.wait, name="reaper", daemon=True).start()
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
    threading.Thread(target=_end_with_the_app, daemon=True).start()
    _compile_all()
    os.write(int(sys.argv[1]), _DONE)
