"""Match the terminal's replies to our queries, and know when no more can come.

A query asks where the cursor is. Replies all look alike, so a lost or stray one would put the count out for
good. A fence asks for the terminal's status first. Its reply can be told apart, and sets the count right.
"""

import math
from collections import deque
from dataclasses import dataclass

QUERY = "\x1b[6n"
STATUS_QUERY = "\x1b[5n"
# A terminal that has not answered by then is taken never to, until it does.
MUTE_SECONDS = 2.5
# After this long a silence, the replies that are due may have been lost.
LOST_SECONDS = 8.0


@dataclass
class Query:
    """One query that has been sent to the terminal."""

    asked: float
    # The bytes between it and the one before.
    count: int
    fence: bool


class Queries:
    """The queries that the terminal has not answered yet, oldest first."""

    def __init__(self) -> None:
        self.open: deque[Query] = deque()
        self.fence_next = True
        self.first_asked = math.inf
        self._owed = 0
        self._last_reply = -math.inf
        self._written_off = -math.inf
        # Whether the terminal answers status queries, and whether its last reply was to one.
        self._has_status = False
        self._at_fence = False

    @property
    def answered(self) -> bool:
        """Return whether this terminal has ever replied."""
        return self._last_reply > -math.inf

    def ask(self, now: float, count: int) -> str:
        """Open a query that follows `count` bytes, and return its text."""
        fence = self.fence_next
        self.fence_next = False
        self.open.append(Query(now, count, fence))
        self.first_asked = min(self.first_asked, now)
        self._owed += 1
        return STATUS_QUERY + QUERY if fence else QUERY

    def status_came(self) -> None:
        """Take note of a status reply, after which the next position answers a fence."""
        self._has_status = True
        self._at_fence = True

    def position_came(self, now: float) -> list[Query]:
        """Take note of a position reply, and return the queries that it settles."""
        settled = [self.open.popleft() for _ in range(self._settled_by_reply())]
        self._at_fence = False
        self._last_reply = now
        self._owed = len(self.open) if self._has_status else max(0, self._owed - 1)
        return settled

    def _settled_by_reply(self) -> int:
        """Return how many of the open queries a position reply would settle now."""
        if self._at_fence:
            return next((index + 1 for index, query in enumerate(self.open) if query.fence), 0)
        if not self.open:
            return 0
        is_stray = self._has_status and self.open[0].fence
        return 0 if is_stray else 1

    def write_off(self, now: float) -> None:
        """Stop counting the open queries' bytes after a long silence, in case the replies were lost."""
        if self.open and now > max(self.open[0].asked, self._last_reply, self._written_off) + LOST_SECONDS:
            self._written_off = now
            self.fence_next = True
            for query in self.open:
                query.count = 0
            if not self._has_status:
                self.open.clear()

    def awaited_until(self, last_asked: float) -> float:
        """Return the time until which a reply may still come.

        A stalled link delivers its replies whenever it recovers, so time alone proves nothing.
        """
        if not self._owed:
            return -math.inf
        if not self.answered:
            return self.first_asked + MUTE_SECONDS
        if self._has_status or self._last_reply < last_asked:
            return math.inf
        return self._last_reply + LOST_SECONDS
