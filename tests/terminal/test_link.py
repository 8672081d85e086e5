"""Pacing, against a model of a link with a clock of its own."""

import math
from collections import deque

import pytest

from tui_ppca.errors import InputError
from tui_ppca.terminal.connection import Progress
from tui_ppca.terminal.link import LOST_SECONDS, MUTE_SECONDS, QUERY, STATUS_QUERY, Link, Queries, cap_from
from tui_ppca.terminal.quality import COARSE, FULL, Quality

ROW = "x" * 999 + "\n"


class Line:
    def __init__(self):
        self.now = self.free = 0.0
        self.link, self.replies = Link(lambda: self.now), deque()
        self.link.with_queries("")

    def flood(self, seconds, rate, round_trip):
        """Send all that is allowed. Gives the share of the rate used, and the queue at the end."""
        sent, end = 0, self.now + seconds
        while self.now < end:
            count = 0
            while count < 200_000 and self.link.take(1000):
                count += 1000
            text = self.link.with_queries(ROW * (count // len(ROW))) if count else ""
            for part in text.split(QUERY)[:-1]:
                self.free = max(self.free, self.now) + len(part) / rate
                self.replies.append(self.free + round_trip)
            sent += count
            self.now += 1 / 60
            while self.replies and self.replies[0] <= self.now:
                self.replies.popleft()
                self.link.position_came()
        return sent / seconds / rate, self.free - self.now


@pytest.mark.parametrize(
    ("rate", "round_trip"), [(100_000, 0.05), (10_000, 0.3), (2_000_000, 0.05), (1_000_000, 0.2)]
)
def test_a_link_is_kept_full_with_a_short_queue(rate, round_trip):
    line = Line()
    line.replies.append(round_trip)
    seconds = 40 if rate < 1e6 else 6
    line.flood(seconds, rate, round_trip)
    used, queue = line.flood(seconds, rate, round_trip)
    assert used > 0.8
    assert queue < 0.25


def test_it_adapts_when_the_link_changes():
    line = Line()
    line.replies.append(0.02)
    line.flood(4, 2_000_000, 0.02)
    line.flood(60, 100_000, 0.3)
    used, queue = line.flood(30, 100_000, 0.3)
    assert used > 0.7
    assert queue < 0.25


def test_a_terminal_that_never_answers_is_not_waited_for():
    line = Line()
    assert not all(line.link.take(10_000) for _ in range(5))
    line.now += MUTE_SECONDS
    assert line.link.take(10**6)
    assert line.link.with_queries(ROW) == ROW


def test_a_lost_reply_does_not_stop_the_frames_for_good():
    line = Line()
    line.link.position_came()
    line.link.with_queries(ROW * 100)
    assert not line.link.take(1)
    line.now += LOST_SECONDS + 1
    assert line.link.take(1)


def test_colours_are_given_up_and_taken_back():
    quality = Quality()
    for seconds, level in ((1.0, COARSE), (0.0, FULL)):
        for _ in range(200):
            quality.frame_took(seconds)
        assert (quality.level, quality.frames_per_second) == (level, pytest.approx(1) if seconds else None)


def test_a_cap_holds_however_promptly_the_replies_come():
    line = Line()
    line.replies.append(0)
    line.link.cap = 50_000
    used, _ = line.flood(20, 10**7, 0)
    assert used * 10**7 == pytest.approx(50_000, rel=0.03)


def test_a_hush_gives_no_room_until_it_is_over():
    line = Line()
    line.link.position_came()
    line.link.hush(0.25)
    line.now += 0.24
    assert not line.link.take(1)
    line.now += 0.02
    assert line.link.take(1)


@pytest.mark.parametrize(
    ("text", "cap"), [("80", 80e3), ("80k", 80e3), ("2.5 kB/s", 2500), ("1M", 1e6), ("0", 0)]
)
def test_a_cap_as_it_is_typed(text, cap):
    assert cap_from(text) == cap


@pytest.mark.parametrize("text", ["", "fast", "-1", "0.2", "1e9", "nan", "80 kb/s", "1,500", "50%"])
def test_a_cap_that_makes_no_sense(text):
    with pytest.raises(InputError, match="kB a second"):
        cap_from(text)


@pytest.mark.parametrize(
    ("rate", "round_trip", "swell"), [(100_000, 0.05, 1.5), (30_000, 0.2, 0.2), (3e6, 0.02, 1)]
)
def test_behind_a_multiplexer_the_connection_sets_the_pace(rate, round_trip, swell):
    """The multiplexer answers at once. It and compression change the number of bytes."""
    line, accepted, passed, history = Line(), 0, 0, deque([0] * round(round_trip * 200))
    line.link.position_came()
    line.link.start_afresh(relaying=True)
    while line.now < 15:
        count = 0
        while line.link.take(1000):
            count += 1
        for part in line.link.with_queries(ROW * count).split(QUERY)[:-1] if count else ():
            accepted += len(part) * swell
            line.link.position_came()
        line.now += 1 / 200
        history.append(passed := min(accepted, passed + rate / 200))
        line.link.carried(Progress(accepted, history.popleft(), round_trip))
    assert passed > 0.7 * rate * line.now
    assert (accepted - passed) / rate < 0.15


@pytest.mark.parametrize("counted_twice", [1, 1400, 50_000])
def test_bytes_that_the_system_counted_twice_do_not_stop_the_frames(counted_twice):
    line = Line()
    line.link.position_came()
    line.link.start_afresh(relaying=True)
    for _ in range(line.link.with_queries(ROW * 40).count(QUERY)):
        line.link.position_came()
    line.now += 0.1
    line.link.carried(Progress(40_000 + counted_twice, 0, 0.05))
    assert not line.link.take(1)
    line.now += 0.5
    assert line.link.carried(Progress(40_000, 40_000, 0.05)) is None
    assert line.link.take(1)


def test_a_fence_sets_the_count_right_after_lost_and_stray_replies():
    queries = Queries()

    def fence_answered():
        queries.status_came()
        return len(queries.position_came(1))

    assert (queries.ask(0, 1), fence_answered()) == (STATUS_QUERY + QUERY, 1)
    queries.ask(0, 1), queries.ask(0, 1)
    queries.fence_next = True
    queries.ask(0, 1)
    assert len(queries.position_came(1)) == 1
    assert queries.awaited_until(0) == math.inf
    assert (fence_answered(), queries.awaited_until(0)) == (2, -math.inf)
    queries.fence_next = True
    queries.ask(2, 1)
    assert (queries.position_came(3), queries.awaited_until(2)) == ([], math.inf)
