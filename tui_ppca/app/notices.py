"""What the app has to say to the user. No timer clears it, so that a paused app sends nothing."""

import contextlib
import math
from collections.abc import Iterator
from time import monotonic

from tui_ppca.app.text import sentence

# A notice stays for this long while the lattice runs.
SECONDS = 3.0
SECONDS_PER_LETTER = 0.05


class Notices:
    """The latest notice. The next key clears it."""

    def __init__(self) -> None:
        self.text = ""
        self.warning = False
        # The run's own warning, once `esc` has put it away.
        self.dismissed = ""
        self._until = 0.0

    def say(self, text: str, warning: bool = False, lasting: bool = False) -> None:
        """Replace the notice. A warning waits for a key, and so does one that is `lasting`."""
        self.text = sentence(text)
        self.warning = warning
        self._until = monotonic() + SECONDS + SECONDS_PER_LETTER * len(text)
        if warning or lasting:
            self._until = math.inf

    @contextlib.contextmanager
    def meanwhile(self, doing: str) -> Iterator[None]:
        """Say what is being done, and afterwards bring back the notice that this displaced."""
        before = self.text
        self.text = f"{doing}…"
        try:
            yield
        finally:
            if self.text == f"{doing}…":
                self.text = before

    def clear(self) -> None:
        self.text = ""

    def expire(self) -> None:
        """Clear a notice that has had time to be read."""
        if monotonic() > self._until:
            self.clear()
