"""Compile kernels in threads of their own, so that keys are heard and the lattice runs on meanwhile."""

import contextlib
import copy
import threading
from collections.abc import Callable
from time import process_time

from tui_ppca.live.precompile import compile_the_rest
from tui_ppca.runs.stepper import Stepper

# A kernel that is in memory already is found in less processor time, and nobody need be told of a wait.
PROMPT_SECONDS = 0.01


class Compiler:
    """Knows which kernels are ready, and has the others compiled."""

    def __init__(self, on_done: Callable[[], object]) -> None:
        self._on_done = on_done
        self._done: dict[object, threading.Event] = {}
        # Never released: the first thread that finds nothing else compiling takes it.
        self._first = threading.Lock()

    def ready(self, stepper: Stepper) -> bool:
        """Return whether a run or theory can step at once. If not, its compiling has begun."""
        # A ramp may have a kernel of its own.
        key = (type(stepper), stepper.model, bool(stepper.ramps))
        if key not in self._done:
            done = threading.Event()
            self._done[key] = done
            # A shallow copy keeps the parameters still.
            arguments = (copy.copy(stepper), done)
            threading.Thread(target=self._compile, args=arguments, name="compile", daemon=True).start()
            deadline = process_time() + PROMPT_SECONDS
            while not done.wait(PROMPT_SECONDS / 10) and process_time() < deadline:
                pass
        return self._done[key].is_set()

    def _compile(self, stepper: Stepper, done: threading.Event) -> None:
        """Compile one kernel. When the first batch is done, start the helper that compiles the rest."""
        # The first real step meets an error again, and reports it.
        with contextlib.suppress(Exception):
            stepper.warm_up()
        done.set()
        self._on_done()
        all_done = all(each.is_set() for each in list(self._done.values()))
        if all_done and self._first.acquire(blocking=False):
            compile_the_rest()
