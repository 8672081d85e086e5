"""Send fewer colours while the link cannot carry more."""

from dataclasses import replace

from tui_ppca.drawing.abilities import Abilities
from tui_ppca.drawing.colours import Depth

FULL, INDEXED, COARSE = range(3)
# How long a frame takes to go out. A step up in quality costs up to three times the bytes.
SLOW_SECONDS = 0.2
QUICK_SECONDS = 0.04
# So many slow frames in a row lower the quality, and so many quick ones raise it.
FRAMES_TO_FALL = 3
FRAMES_TO_RISE = 60


class Quality:
    """The level of detail that the link can carry, judged by how long frames take to go out."""

    def __init__(self) -> None:
        self.level = FULL
        self._slow_frames = 0
        self._quick_frames = 0
        self._mean_seconds = 0.0

    @property
    def frames_per_second(self) -> float | None:
        """Return the frame rate, or None unless the link is what limits it."""
        if self._mean_seconds > QUICK_SECONDS:
            return 1 / self._mean_seconds
        return None

    def abilities(self, native: Abilities) -> Abilities:
        """Return the terminal's abilities, with no more colours than this level allows."""
        if self.level == FULL:
            return native
        return replace(native, depth=min(native.depth, Depth.INDEXED))

    def frame_took(self, seconds: float) -> None:
        """Take note of how long a frame took, and change the level after enough slow or quick ones."""
        is_slow = seconds > SLOW_SECONDS
        weight = 0.5 if is_slow else 0.2
        self._mean_seconds += weight * (seconds - self._mean_seconds)
        self._slow_frames = self._slow_frames + 1 if is_slow else 0
        self._quick_frames = self._quick_frames + 1 if seconds < QUICK_SECONDS else 0
        if self._slow_frames >= FRAMES_TO_FALL:
            self.level = min(COARSE, self.level + 1)
            self._slow_frames = 0
        elif self._quick_frames >= FRAMES_TO_RISE:
            self.level = max(FULL, self.level - 1)
            self._quick_frames = 0
