"""Match the terminal's replies to our queries, and know when no more can come.

A query asks where the cursor is. Replies all look alike, so a lost or stray one would put the count out for
good. A fence asks for the terminal's status first. Its reply can be told apart, and sets the count right.
"""

import math
from collections import deque
from dataclasses import dataclass

QUERY, STATUS_QUERY = "\x1b[6n", "\x1b[5n"
# A terminal that has not answered by then is taken never to, until it does.
MUTE_SECONDS = 2.5
LOST_SECONDS = 8.0


@dataclass
class Query:
    asked: float
    # The bytes between it and the one before.
    count: int
    fence: bool


class Queries:
    def __init__(self) -> None:
        self.open: deque[Query] = deque()
        self.fence_next = True
        self.first_asked = math.inf
        self._owed = 0
        self._last_reply = self._written_off = -math.inf
        self._has_status = self._at_fence = False

    @property
    def answered(self) -> bool:
        """Whether this terminal ever has."""
        return self._last_reply > -math.inf

    def ask(self, now: float, count: int) -> str:
        fence, self.fence_next = self.fence_next, False
        self.open.append(Query(now, count, fence))
        self.first_asked, self._owed = min(self.first_asked, now), self._owed + 1
        return STATUS_QUERY * fence + QUERY

    def status_came(self) -> None:
        self._has_status = self._at_fence = True

    def position_came(self, now: float) -> list[Query]:
        """The queries that it settles."""
        at_fence, self._at_fence, self._last_reply = self._at_fence, False, now
        if at_fence:
            count = next((index + 1 for index, query in enumerate(self.open) if query.fence), 0)
        else:
            count = int(bool(self.open) and not (self._has_status and self.open[0].fence))
        settled = [self.open.popleft() for _ in range(count)]
        self._owed = len(self.open) if self._has_status else max(0, self._owed - 1)
        return settled

    def write_off(self, now: float) -> None:
        """After a long silence, stop counting their bytes, in case the replies were lost."""
        if self.open and now > max(self.open[0].asked, self._last_reply, self._written_off) + LOST_SECONDS:
            self._written_off, self.fence_next = now, True
            for query in self.open:
                query.count = 0
            if not self._has_status:
                self.open.clear()

    def awaited_until(self, last_asked: float) -> float:
        """A stalled link delivers its replies whenever it recovers, so time alone proves nothing."""
        if not self._owed:
            return -math.inf
        if not self.answered:
            return self.first_asked + MUTE_SECONDS
        if self._has_status or self._last_reply < last_asked:
            return math.inf
        return self._last_reply + LOST_SECONDS
