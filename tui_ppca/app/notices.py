"""Messages over the foot of the lattice. No timer clears them, so that a paused app sends nothing."""

from time import monotonic

from tui_ppca.app.text import sentence

SECONDS, SECONDS_PER_LETTER = 3.0, 0.05


class Notices:
    def __init__(self) -> None:
        self.text, self.warning = "", False
        # What the run has to say for itself, once `esc` has put it away.
        self.dismissed = ""
        self._until = 0.0

    def say(self, text: str, warning: bool = False) -> None:
        self.text, self.warning = sentence(text), warning
        self._until = monotonic() + SECONDS + SECONDS_PER_LETTER * len(text)

    def clear(self) -> None:
        self.text = ""

    def age(self) -> None:
        """A warning waits for a key."""
        if not self.warning and monotonic() > self._until:
            self.clear()
