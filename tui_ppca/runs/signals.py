"""Hold back signals that would land between the halves of a step."""

import contextlib
import signal
import threading
from collections.abc import Iterator

from tui_ppca.engine import stopping


@contextlib.contextmanager
def held(*numbers: int) -> Iterator[list[int]]:
    """Collect these signals in a list, for the caller to act on when it is safe.

    Once one is heard, a long step is taken back, and stepping raises `Cancelled`.
    """
    heard: list[int] = []
    before = {}
    if threading.current_thread() is threading.main_thread():
        for number in numbers:
            # An ignored signal stays ignored, as under nohup.
            if signal.getsignal(number) not in (signal.SIG_IGN, None):
                before[number] = signal.signal(number, lambda number, frame: heard.append(number))
    try:
        with stopping.when(lambda: heard):
            yield heard
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
