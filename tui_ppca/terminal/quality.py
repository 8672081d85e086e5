"""Send fewer colours while the link cannot carry more."""

from dataclasses import replace

from tui_ppca.drawing.abilities import Abilities
from tui_ppca.drawing.colours import Depth

FULL, INDEXED, COARSE = range(3)
# For a frame to go out. A step up in quality costs up to three times the bytes.
SLOW_SECONDS, QUICK_SECONDS = 0.2, 0.04
FRAMES_TO_FALL, FRAMES_TO_RISE = 3, 60


class Quality:
    def __init__(self) -> None:
        self.level = FULL
        self._slow = self._quick = 0
        self._wait = 0.0

    @property
    def frames_per_second(self) -> float | None:
        """If the link is what limits it."""
        return 1 / self._wait if self._wait > QUICK_SECONDS else None

    def abilities(self, native: Abilities) -> Abilities:
        return replace(native, depth=min(native.depth, Depth.INDEXED)) if self.level > FULL else native

    def frame_took(self, seconds: float) -> None:
        self._wait += (seconds - self._wait) * (0.5 if seconds > SLOW_SECONDS else 0.2)
        self._slow = self._slow + 1 if seconds > SLOW_SECONDS else 0
        self._quick = self._quick + 1 if seconds < QUICK_SECONDS else 0
        if self._slow >= FRAMES_TO_FALL or self._quick >= FRAMES_TO_RISE:
            self.level = min(COARSE, self.level + 1) if self._slow else max(FULL, self.level - 1)
            self._slow = self._quick = 0
