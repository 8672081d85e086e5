"""Keep the interpreter itself from holding up the screen, above all while numba compiles in it."""

import gc
import sys
from time import thread_time

# Drawing a frame gives up the interpreter hundreds of times, and waits this long for it each time.
SWITCH_SECONDS = 0.0002
LONG_COLLECTION_SECONDS = 0.01


def keep_prompt() -> None:
    """Make threads take turns often, and keep garbage collections short.

    A full collection walks all that Textual and numba hold, and stops every thread for up to 0.1 s.
    So what survives a long one is left out of those to come.
    """
    began = 0.0

    def watch(phase: str, details: dict[str, int]) -> None:
        nonlocal began
        if phase == "start":
            began = thread_time()
        elif details["generation"] == 2 and thread_time() - began > LONG_COLLECTION_SECONDS:
            gc.freeze()

    sys.setswitchinterval(SWITCH_SECONDS)
    gc.freeze()
    gc.enable()
    gc.callbacks.append(watch)
