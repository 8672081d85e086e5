"""Know how much the terminal has really received, and so how much more may be sent.

Each write ends with a query. The reply says that all before it has arrived, whatever buffers lie between. The
bytes in flight are held to a window, which grows while replies come promptly and shrinks while they queue.

A query asks where the cursor is. Replies all look alike, so a lost or stray one would put the count out for
good. A fence asks for the terminal's status first. Its reply can be told apart, and sets the count right.

tmux and screen answer queries themselves. Behind them, bytes stay in flight until their client's connection
has carried all that it held when they answered.
"""

import contextlib
import itertools
import math
import re
import threading
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from time import monotonic

from tui_ppca.errors import InputError, quoted
from tui_ppca.terminal.connection import Progress
from tui_ppca.values import number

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


# The queue that a key's answer may have to wait behind.
QUEUE_SECONDS = 0.05
QUERIES_PER_WINDOW = 16
# The bytes that may be in flight.
FIRST_WINDOW = 16_000
LEAST_WINDOW = 1_000
MOST_WINDOW = 1_000_000
# With no reply by then, frames go out unconfirmed.
FIRST_REPLY_SECONDS = 0.5
# They go at this many bytes a second at first, since the terminal may only be far away.
DOUBTFUL_RATE = 200_000
# How long bytes take to get from a multiplexer, through sshd, to the socket.
PASSING_SECONDS = 0.004


def cap_from(text: str) -> int:
    """Return bytes a second, from kilobytes as they are typed: 80, 80k and 80 kB/s are the same."""
    digits, unit = re.findall(r"(?is)^(.*?)\s*([km]?)(?:(?-i:B)(?:/s)?)?\s*$", text)[0]
    with contextlib.suppress(InputError):
        kilobytes = number(digits)
        if unit.lower() == "m":
            kilobytes *= 1000
        if kilobytes == 0 or 1 <= kilobytes <= 1e6:
            return int(kilobytes * 1000)
    raise InputError(f"{quoted(text)} is not a rate: give kB a second, from 1 to 1,000,000, or 0 for no cap")


@dataclass
class _Relayed:
    """A query that a multiplexer has answered, whose bytes are still on their way to the user."""

    query: Query
    answered: float
    # How many bytes the connection must have delivered, once that is known.
    mark: float = math.inf


class Link:
    """The way to the user's terminal, and the room that there is on it. Any thread may use it."""

    def __init__(self, clock: Callable[[], float] = monotonic) -> None:
        # Called from any thread, when there may be room again.
        self.on_room: Callable[[], object] = lambda: None
        # The user's limit in bytes a second, or 0.
        self.cap = 0
        # False while a multiplexer shows our pane to nobody.
        self.seen = True
        self.in_use = threading.Event()
        self._clock = clock
        self._changed = threading.Condition()
        self._queries = Queries()
        self._relayed: deque[_Relayed] = deque()
        # The bytes that `take` has allowed and that have not been sent yet.
        self._promised = 0
        # The texts that have been sent and have not left the process yet.
        self._unwritten = 0
        # When all that was sent will have gone, at the highest rate allowed.
        self._paid_until = -math.inf
        self._drain_deadline = math.inf
        self._full = False
        self.start_afresh(relaying=False)

    def start_afresh(self, relaying: bool) -> None:
        """Forget what was measured, since the way has changed. If `relaying`, `carried` will be called."""
        with self._changed:
            self._window = float(FIRST_WINDOW)
            self.round_trip = math.inf
            self.relaying = relaying
            self._relayed.clear()
        self.on_room()

    @property
    def silent(self) -> bool:
        """Return whether the terminal has had time to reply, and never has."""
        queries = self._queries
        return not queries.answered and self._clock() > queries.first_asked + FIRST_REPLY_SECONDS

    @property
    def rate(self) -> float:
        """Return the most bytes that may be sent in a second."""
        rate = self.cap or math.inf
        if self.silent and self._clock() < self._queries.first_asked + MUTE_SECONDS:
            return min(rate, DOUBTFUL_RATE)
        return rate

    def _stretches(self, text: str) -> Iterator[tuple[str, int]]:
        """Cut a text between lines into stretches that each get a query, and yield each with its bytes."""
        *lines, last = text.split("\n")
        stretch = ""
        count = 0
        for line in lines:
            stretch += line + "\n"
            count += len(line.encode(errors="replace")) + 1
            if count > self._window / QUERIES_PER_WINDOW:
                yield stretch, count
                stretch = ""
                count = 0
        yield stretch + last, count + len(last.encode(errors="replace"))

    def with_queries(self, text: str, fenced: bool = False) -> str:
        """Return what to write for a text. Queries between its lines keep replies coming while it travels."""
        with self._changed:
            now = self._clock()
            asking = not self.silent
            self._promised = 0
            self._queries.fence_next |= fenced
            parts = []
            total = 0
            for stretch, count in self._stretches(text):
                query = self._queries.ask(now, count) if asking else ""
                parts += [stretch, query]
                total += count + len(query)
            self._paid_until = max(self._paid_until, now) + total / self.rate
            self._unwritten += 1
        self.in_use.set()
        return "".join(parts)

    def written(self) -> None:
        """Take note that one text has left the process, which is all that is known of a silent terminal."""
        with self._changed:
            self._unwritten -= 1
            self._changed.notify_all()
        if self.silent:
            self.on_room()

    def status_came(self) -> None:
        """Take note of the terminal's reply to a status query."""
        with self._changed:
            self._queries.status_came()

    def position_came(self) -> None:
        """Take note of the terminal's reply to a position query, which frees the bytes before it."""
        with self._changed:
            now = self._clock()
            for query in self._queries.position_came(now):
                if self.relaying:
                    self._relayed.append(_Relayed(query, now))
                else:
                    self._adjust(now - query.asked, query.count)
            self._changed.notify_all()
        if self.relaying:
            self.in_use.set()
        else:
            self.on_room()

    def carried(self, progress: Progress) -> float | None:
        """Take note of how far the connection has got, and return the age of what is still on it."""
        with self._changed:
            now = self._clock()
            before = len(self._relayed)
            self._mark(now, progress)
            while self._relayed and self._relayed[0].mark <= progress.delivered:
                query = self._relayed.popleft().query
                self._adjust(max(progress.round_trip, now - query.asked), query.count)
            age = now - self._relayed[0].answered if self._relayed else None
            freed = len(self._relayed) < before
        if freed:
            self.on_room()
        return age

    def _mark(self, now: float, progress: Progress) -> None:
        """Share out the connection's new bytes, so that room comes back as steadily as they leave."""
        for each in self._relayed:
            # An earlier count was too high, and the bytes that it promised will never come.
            if progress.accepted < each.mark < math.inf:
                each.mark = progress.accepted
        unmarked = (each for each in self._relayed if each.mark == math.inf)
        passed = [each for each in unmarked if now >= each.answered + PASSING_SECONDS]
        start = max([progress.delivered, *(each.mark for each in self._relayed if each.mark < math.inf)])
        counts = list(itertools.accumulate(each.query.count + 1 for each in passed))
        for each, count in zip(passed, counts, strict=True):
            each.mark = start + (progress.accepted - start) * count // counts[-1]

    def _adjust(self, seconds: float, count: int) -> None:
        """Grow or shrink the window, given that `count` bytes were confirmed after so many seconds."""
        self.round_trip = min(self.round_trip, seconds)
        wanted = self.round_trip + QUEUE_SECONDS
        if seconds > wanted and self._window <= LEAST_WINDOW and count:
            self.round_trip = seconds  # The way itself has grown longer.
        if seconds > wanted or self._full:
            spare_share = wanted / max(seconds, 1e-6) - 1
            change = min(count, self._window) * max(-0.5, min(1.0, spare_share))
            self._window = max(LEAST_WINDOW, min(MOST_WINDOW, self._window + change))

    def take(self, count: int) -> bool:
        """Claim room for so many bytes, and return whether there was any."""
        with self._changed:
            now = self._clock()
            if self._queries.first_asked == math.inf:
                return True  # There is no terminal.
            self._queries.write_off(now)
            queries = (*self._queries.open, *(each.query for each in self._relayed))
            in_flight = self._promised + sum(query.count for query in queries)
            self._full = self._unwritten > 1 if self.silent else in_flight >= self._window
            owing = max(0, self._paid_until - now) + self._promised / self.rate
            room = not self._full and owing < QUEUE_SECONDS
            if room:
                self._promised += count
            return room

    def hush(self, seconds: float) -> None:
        """Give no room for so long."""
        with self._changed:
            self._paid_until = max(self._paid_until, self._clock() + QUEUE_SECONDS + seconds)

    def hurry(self, seconds: float) -> None:
        """End `drain` within this time, come what may."""
        self._drain_deadline = min(self._drain_deadline, self._clock() + seconds)

    def drain(self) -> None:
        """Wait for the replies still due, which would otherwise be typed into the shell."""
        with self._changed:
            began = self._clock()
            while self._is_awaiting(began):
                self._changed.wait(0.05)
            self._drain_deadline = math.inf

    def _is_awaiting(self, began: float) -> bool:
        """Return whether a `drain` that began at this time must still wait."""
        now = self._clock()
        if now >= self._drain_deadline:
            return False
        return bool(self._unwritten) or now < self._queries.awaited_until(began)
