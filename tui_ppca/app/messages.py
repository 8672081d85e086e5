"""Messages that more than one part of the app sends. `PpcaApp` handles them."""

from textual.message import Message


class LatticeReplaced(Message):
    """Another lattice altogether is on show, so the old one's place and colours no longer apply."""


class PanelsWanted(Message):
    """A key needs a panel that the full screen hides."""
