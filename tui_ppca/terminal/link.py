"""Know how much the terminal has really received, and so how much more may be sent.

Each write ends with a query. The reply says that all before it has arrived, whatever buffers lie between. The
bytes in flight are held to a window, which grows while replies come promptly and shrinks while they queue.

tmux and screen answer queries themselves. Behind them, bytes stay in flight until their client's connection
has carried all that it held when they answered.
"""

import contextlib
import itertools
import math
import re
import threading
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from time import monotonic

from tui_ppca.errors import InputError, quoted
from tui_ppca.terminal.connection import Progress
from tui_ppca.terminal.queries import MUTE_SECONDS, Queries, Query
from tui_ppca.values import number

# The queue that a key's answer may have to wait behind.
QUEUE_SECONDS = 0.05
QUERIES_PER_WINDOW = 16
FIRST_WINDOW, LEAST_WINDOW, MOST_WINDOW = 16_000, 1_000, 1_000_000
# With no reply by then, frames go out unconfirmed: at first slowly, since the terminal may only be far away.
FIRST_REPLY_SECONDS, DOUBTFUL_RATE = 0.5, 200_000
# For bytes to get from a multiplexer, through sshd, to the socket.
PASSING_SECONDS = 0.004


def cap_from(text: str) -> int:
    """Bytes a second, from kilobytes as they are typed: 80, 80k and 80 kB/s are the same."""
    digits, unit = re.findall(r"(?is)^(.*?)\s*([km]?)(?:(?-i:B)(?:/s)?)?\s*$", text)[0]
    with contextlib.suppress(InputError):
        kilobytes = number(digits) * (1000 if unit.lower() == "m" else 1)
        if kilobytes == 0 or 1 <= kilobytes <= 1e6:
            return int(kilobytes * 1000)
    raise InputError(f"{quoted(text)} is not a rate: give kB a second, from 1 to 1,000,000, or 0 for no cap")


@dataclass
class _Relayed:
    query: Query
    answered: float
    # How many bytes the connection must have delivered, once that is known.
    mark: float = math.inf


class Link:
    def __init__(self, clock: Callable[[], float] = monotonic) -> None:
        # Called from any thread, when there may be room again.
        self.on_room: Callable[[], object] = lambda: None
        # The user's limit in bytes a second, or 0.
        self.cap = 0
        # False while a multiplexer shows our pane to nobody.
        self.seen = True
        self.in_use = threading.Event()
        self._clock, self._changed, self._queries = clock, threading.Condition(), Queries()
        self._relayed: deque[_Relayed] = deque()
        self._promised = self._unwritten = 0
        self._paid_until, self._patience, self._full = -math.inf, math.inf, False
        self.start_afresh(relaying=False)

    def start_afresh(self, relaying: bool) -> None:
        """The way to the user has changed. If `relaying`, `carried` will tell of its last part."""
        with self._changed:
            self._window, self.round_trip, self.relaying = float(FIRST_WINDOW), math.inf, relaying
            self._relayed.clear()
        self.on_room()

    @property
    def silent(self) -> bool:
        queries = self._queries
        return not queries.answered and self._clock() > queries.first_asked + FIRST_REPLY_SECONDS

    @property
    def rate(self) -> float:
        """The most bytes a second."""
        doubtful = self.silent and self._clock() < self._queries.first_asked + MUTE_SECONDS
        return min(self.cap or math.inf, DOUBTFUL_RATE if doubtful else math.inf)

    def with_queries(self, text: str, fenced: bool = False) -> str:
        """What to write for this text. Queries between its lines keep replies coming while it travels."""
        with self._changed:
            now, parts, count, total = self._clock(), [], 0, 0
            *lines, last = text.split("\n")
            asking, self._promised = not self.silent, 0
            self._queries.fence_next |= fenced
            for line in (*(f"{line}\n" for line in lines), last):
                parts.append(line)
                count += len(line.encode(errors="replace"))
                if count > self._window / QUERIES_PER_WINDOW or line is last:
                    parts.append(self._queries.ask(now, count) if asking else "")
                    total, count = total + count + len(parts[-1]), 0
            self._paid_until = max(self._paid_until, now) + total / self.rate
            self._unwritten += 1
        self.in_use.set()
        return "".join(parts)

    def written(self) -> None:
        """One text has left the process, which is all that is ever known of a silent terminal."""
        with self._changed:
            self._unwritten -= 1
            self._changed.notify_all()
        if self.silent:
            self.on_room()

    def status_came(self) -> None:
        with self._changed:
            self._queries.status_came()

    def position_came(self) -> None:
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
        """Take note of how far the connection has got. Gives the age of what is still on it."""
        with self._changed:
            now, before = self._clock(), len(self._relayed)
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
        unmarked = (each for each in self._relayed if each.mark == math.inf)
        passed = [each for each in unmarked if now >= each.answered + PASSING_SECONDS]
        start = max([progress.delivered, *(each.mark for each in self._relayed if each.mark < math.inf)])
        counts = list(itertools.accumulate(each.query.count + 1 for each in passed))
        for each, count in zip(passed, counts, strict=True):
            each.mark = start + (progress.accepted - start) * count // counts[-1]

    def _adjust(self, seconds: float, count: int) -> None:
        self.round_trip = min(self.round_trip, seconds)
        wanted = self.round_trip + QUEUE_SECONDS
        if seconds > wanted and self._window <= LEAST_WINDOW and count:
            self.round_trip = seconds  # The way itself has grown longer.
        if seconds > wanted or self._full:
            change = min(count, self._window) * max(-0.5, min(1.0, wanted / max(seconds, 1e-6) - 1))
            self._window = max(LEAST_WINDOW, min(MOST_WINDOW, self._window + change))

    def take(self, count: int) -> bool:
        """Claim room for these bytes, if there is any."""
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
            self._promised += count * room
            return room

    def hurry(self, seconds: float) -> None:
        """End `drain` within this time, come what may."""
        self._patience = min(self._patience, self._clock() + seconds)

    def drain(self) -> None:
        """Wait for the replies still due, which would otherwise be typed into the shell."""
        with self._changed:
            began = self._clock()
            while self._clock() < min(
                self._patience, math.inf if self._unwritten else self._queries.awaited_until(began)
            ):
                self._changed.wait(0.05)
            self._patience = math.inf
