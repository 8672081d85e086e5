"""The ranges that the colours of levels span on the screen, which all the runs on show share."""

from tui_ppca.drawing.level_ranges import LevelRanges, Ranges
from tui_ppca.live.live_run import LiveRun


class HeldRanges:
    """Follows the levels from frame to frame, and starts afresh for another run or after a jump."""

    def __init__(self) -> None:
        self._follower = LevelRanges()
        self._subject: object = None
        self._moment: object = None
        self._ranges: Ranges = {}
        # The step at which the run last stood paused, unless it has run since.
        self._paused_at: int | None = None
        # Whether the run is hurrying through steps, after which it will go on at its set speed.
        self._is_skipping = False

    def _has_jumped(self, live: LiveRun) -> bool:
        player = live.player
        was_skipping = self._is_skipping
        self._is_skipping = player.goal is not None and not player.paused
        if player.goal is not None:
            return False
        before = self._paused_at
        self._paused_at = player.time if player.paused else None
        return was_skipping or (player.paused and before is not None and abs(player.time - before) > 1)

    def of(self, live: LiveRun, channels: tuple[int, ...]) -> Ranges:
        """Return the ranges for a frame of the live run as it is now."""
        runs = [timeline.run for timeline in live.player.timelines]
        shading = live.run.model.painting.shading(live.run.params)
        subject = (live.run_number, shading)
        if self._has_jumped(live) or subject != self._subject:
            self._follower = LevelRanges()
            self._subject = subject
            self._moment = None
        moment = (channels, live.edits, [run.time for run in runs])
        if moment != self._moment:
            self._moment = moment
            self._ranges = self._follower.follow(shading, channels, [run.cells for run in runs])
        return self._ranges
