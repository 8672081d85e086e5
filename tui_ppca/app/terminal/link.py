"""Know how much the terminal has really received, and so how much more may be sent.

Each write ends with a query of the cursor position. The reply says that all before it has arrived, whatever
buffers lie between. The bytes in flight are held to a window, which grows while replies come promptly and
shrinks while they queue.
"""

import math
import threading
from collections import deque
from collections.abc import Callable
from time import monotonic

QUERY = "\x1b[6n"
# The queue that a key's answer may have to wait behind.
QUEUE_SECONDS = 0.05
QUERIES_PER_WINDOW = 16
FIRST_WINDOW, LEAST_WINDOW, MOST_WINDOW = 16_000, 1_000, 1_000_000
# A terminal that has not answered by then is taken never to, until it does.
FIRST_REPLY_SECONDS = 0.5
LOST_REPLY_SECONDS = 8.0


class Link:
    def __init__(self, clock: Callable[[], float] = monotonic) -> None:
        self.on_reply: Callable[[], object] = lambda: None
        self.window = float(FIRST_WINDOW)
        self._clock, self._changed = clock, threading.Condition()
        # When each query went, and the bytes before it.
        self._queries: deque[tuple[float, int]] = deque()
        self._round_trip, self._last_reply = math.inf, -math.inf
        self._promised, self._full, self._used = 0, False, False

    @property
    def silent(self) -> bool:
        with self._changed:
            never = self._round_trip == math.inf
            return never and bool(self._queries) and self._clock() > self._queries[0][0] + FIRST_REPLY_SECONDS

    def with_queries(self, text: str) -> str:
        """What to write for this text. Queries between its lines keep replies coming while it travels."""
        with self._changed:
            self._promised, self._used = 0, True
            if self.silent:
                return text
            parts, count, (*lines, last) = [], 0, text.split("\n")
            for line in (*(f"{line}\n" for line in lines), last):
                parts.append(line)
                count += len(line.encode(errors="replace"))
                if count > self.window / QUERIES_PER_WINDOW or line is last:
                    parts.append(QUERY)
                    self._queries.append((self._clock(), count))
                    count = 0
            return "".join(parts)

    def replied(self) -> None:
        with self._changed:
            if self._queries:
                (asked, count), self._last_reply = self._queries.popleft(), self._clock()
                self._adjust(self._last_reply - asked, count)
            self._changed.notify_all()
        self.on_reply()

    def _adjust(self, seconds: float, count: int) -> None:
        self._round_trip = min(self._round_trip, seconds)
        wanted = self._round_trip + QUEUE_SECONDS
        if seconds > wanted and self.window <= LEAST_WINDOW:
            self._round_trip = seconds  # The way itself has grown longer.
        if seconds > wanted or self._full:
            change = min(count, self.window) * max(-0.5, min(1.0, wanted / max(seconds, 1e-6) - 1))
            self.window = max(LEAST_WINDOW, min(MOST_WINDOW, self.window + change))

    def take(self, count: int) -> bool:
        """Claim room for these bytes, if there is any."""
        with self._changed:
            if self.silent or not self._used:
                return True
            if (
                self._queries
                and self._clock() > max(self._queries[0][0], self._last_reply) + LOST_REPLY_SECONDS
            ):
                self._queries.clear()
            self._full = self._promised + sum(count for _, count in self._queries) >= self.window
            self._promised += 0 if self._full else count
            return not self._full

    def drain(self, most_seconds: float) -> None:
        """Wait for the replies still due, which would otherwise be typed into the shell."""
        with self._changed:
            patience = FIRST_REPLY_SECONDS if self._round_trip == math.inf else most_seconds
            self._changed.wait_for(lambda: not self._queries or self.silent, patience)
            self._queries.clear()
