"""The steps of a record that are worth stopping at: its marks, and its edits."""

import math
from dataclasses import dataclass

from tui_ppca.errors import plain
from tui_ppca.live.changes import ChangeRecord, merged


@dataclass(frozen=True)
class Stop:
    """A marked step with its note, or a step at which edits begin, with what they did."""

    time: int
    words: str
    is_mark: bool = False


def _edit_stops(record: ChangeRecord) -> list[Stop]:
    """Return a stop for each edit. Of edits of one kind in consecutive steps, only the first has one."""
    words = {change.time: change.words for change in merged(record.named(math.inf), 1)}
    stops: dict[int, Stop] = {}
    previous = (-math.inf, "")
    for time, edit in record.edits:
        if time - previous[0] > 1 or edit.label != previous[1]:
            stops[time] = Stop(time, words.get(time) or edit.label or "paint")
        previous = (time, edit.label)
    return list(stops.values())


def all_stops(records: list[ChangeRecord]) -> list[Stop]:
    """Return the stops of some runs in order. Within a step, a mark comes first, and then an earlier run."""
    stops = [Stop(mark.time, plain(mark.note), is_mark=True) for mark in records[0].marks]
    for record in records:
        stops += _edit_stops(record)
    return sorted(stops, key=lambda stop: stop.time)


def stops_of(records: list[ChangeRecord]) -> list[Stop]:
    """Return the first stop of each step that has any."""
    by_time = {stop.time: stop for stop in reversed(all_stops(records))}
    return [by_time[time] for time in sorted(by_time)]
