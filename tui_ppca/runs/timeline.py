"""Go back and forth along a run, exactly: keyframes, and a replay of the edits between them."""

import bisect
import copy
from collections.abc import Iterator
from dataclasses import dataclass, replace
from operator import attrgetter
from time import perf_counter
from typing import Any, Generic, NoReturn, Self, TypeVar

import numpy as np

from tui_ppca.engine.base import Array, CellArrays, Engine
from tui_ppca.errors import InputError
from tui_ppca.runs.bookmarks import Bookmark, Thumbnail
from tui_ppca.runs.edits import Edit, TimedEdit
from tui_ppca.runs.history import RECENT_STEPS, SPARE_STEPS, History
from tui_ppca.runs.ramps import Ramp
from tui_ppca.runs.record import Keyframe, RandomStart, RunRecord, Start, ramp_tracks
from tui_ppca.runs.run import Run
from tui_ppca.runs.snapshot import Snapshot, copied
from tui_ppca.runs.stepper import BlowUp, Stepper, next_chunk

MOST_KEYFRAMES = 256
# Between keyframes: enough steps that copying costs little, few enough that going back feels instant.
KEYFRAME_STEPS = 16
KEYFRAME_SECONDS = 0.03
# A record has a keyframe about this much stepping before its moment, if its start is over twice as far.
# For that, a timeline without a budget keeps its last two, unless a keyframe is larger than this.
RECENT_SECONDS = 0.2
MOST_RECENT_BYTES = 1 << 25

Subject = TypeVar("Subject", bound=Stepper)


class ReplayMismatch(InputError):
    """A replay strayed from the run that was saved. The part of the record that it came by is given up."""


_TIME = attrgetter("time")


@dataclass(frozen=True)
class _StepTimes:
    """How long steps have taken, leaving out the first chunk, which may have had to wait for the compiler."""

    chunks: int = 0
    steps: int = 0
    seconds: float = 0.0

    def after(self, steps: int, seconds: float) -> "_StepTimes":
        if not self.chunks:
            return _StepTimes(chunks=1)
        return _StepTimes(self.chunks + 1, self.steps + steps, self.seconds + seconds)

    def steps_in(self, seconds: float) -> float:
        return seconds * self.steps / max(self.seconds, 1e-9)


class Timeline(Generic[Subject]):
    """A run with its start and its edits, and keyframes that take about `budget` bytes at most.

    The run at a time is as it is after all the edits made at that time.
    """

    def __init__(self, run: Subject, budget: int, record: RunRecord | None = None) -> None:
        """Begin at the run's present, or take up the record whose moment the run stands at."""
        self.run = run
        self.budget = budget
        self._keyframes: list[Keyframe] = []
        self._steps_since = 0
        self._seconds_since = 0.0
        self._step_times = _StepTimes()
        self._end = run.time
        self._edits: list[TimedEdit] = []
        self._edits_done = 0
        # The moment that was loaded, until a replay has arrived at it.
        self._saved: Keyframe | None = None
        self._came_with_keyframe = False
        self._tracks: dict[str, Array] | None = None
        # In the order of their steps.
        self.marks: tuple[Bookmark, ...] = ()
        self._end_thumbnail: Thumbnail | None = None
        self.origin: Start
        if record is not None:
            self._take_up(record)
        elif isinstance(run, Run) and run.is_random_start:
            self.origin = RandomStart(run.model, run.params, run.size, run.seed)
            self.keep()
        else:
            self.origin = run.snapshot(with_history=False)
            self.keep(self.origin.arrays)

    @staticmethod
    def from_record(record: RunRecord, budget: int) -> "Timeline[Run]":
        """Return a timeline that stands at the record's moment. Nothing is replayed."""
        return Timeline(Run(record.moment.copy()), budget, record)

    def _take_up(self, record: RunRecord) -> None:
        """Take over a record's start, edits, marks and future."""
        moment = record.moment
        self.origin = record.start
        self._end = record.end
        self._edits = list(record.edits)
        self.marks = record.marks
        self._end_thumbnail = record.end_thumbnail
        self._edits_done = len(record.past_edits)
        parts = [record.more_rows, moment.rows, record.future]
        self.run.history = History.merged([part for part in parts if part is not None])
        if record.start is not moment:
            self._saved = Keyframe(moment, self._edits_done)
        self.keep(moment.arrays)
        self._came_with_keyframe = record.keyframe is not None
        if record.keyframe:
            self._keyframes.insert(0, record.keyframe)

    def to_record(self) -> RunRecord:
        """Return a copy of the whole run, which any thread may read."""
        moment = self.run.snapshot()
        future = None
        if self.end > moment.time:
            rows = self.run.history.rows(self.end, len(moment.populations))
            future = rows[rows[:, 0] > moment.time]
        start = self.origin
        if isinstance(start, Snapshot) and start.time == moment.time and not self._edits_done:
            start = moment
        keyframe = self._recent_keyframe()
        shown = moment.rows if future is None else np.concatenate([moment.rows, future])
        more_rows = self.run.history.rows_beyond(shown, SPARE_STEPS if keyframe else 0, moment.time)
        return RunRecord(
            moment=moment,
            start=start,
            edits=tuple(self._edits),
            end=self.end,
            future=future,
            keyframe=keyframe,
            more_rows=more_rows if len(more_rows) else None,
            marks=self.marks,
            end_thumbnail=self.end_thumbnail,
        )

    def _recent_keyframe(self) -> Keyframe | None:
        """Return a keyframe shortly before the present, if a replay from the start would be slow."""
        now = self.run.time
        lead = self._step_times.steps_in(RECENT_SECONDS)
        is_long = 0 < 2 * lead < now - self.start
        if not (is_long or self._came_with_keyframe):
            return None
        at_hand = sorted([*self._keyframes, *filter(None, [self._saved])], key=_TIME)
        earlier = [keyframe for keyframe in at_hand if self.start < keyframe.time < now]
        far_enough = [keyframe for keyframe in earlier if keyframe.time <= now - lead]
        if not earlier:
            return None
        chosen = far_enough[-1] if far_enough else earlier[0]
        return Keyframe(replace(chosen.snapshot, history=None), chosen.edits_done)

    @property
    def start_cells(self) -> Array | None:
        """The cells that a user gave for step 0, if the run began from such."""
        if isinstance(self.origin, Snapshot) and self.origin.time == 0:
            return self.origin.arrays["cells"]
        return None

    @property
    def start(self) -> int:
        """The earliest step within reach."""
        return self.origin.time

    @property
    def end(self) -> int:
        """The furthest step that was reached."""
        return max(self._end, self.run.time)

    @property
    def end_thumbnail(self) -> Thumbnail | None:
        """The furthest step, if the run has been rewound from there. An old save does not tell of it."""
        return self._end_thumbnail if self.run.time < self.end else None

    @property
    def edits(self) -> list[TimedEdit]:
        """All the edits with their times, those after the present too."""
        return self._edits

    def tracks(self) -> dict[str, Array]:
        """Return rows of time and value for each ramped parameter, to the end of what is past or planned."""
        if self._tracks is None:
            ramps = [*self.origin.ramps, *(edit for _, edit in self._edits if isinstance(edit, Ramp))]
            last = max([self.end, *(ramp.end for ramp in ramps)])
            self._tracks = ramp_tracks(self.origin, self._edits, last)
        return self._tracks

    @property
    def keyframes(self) -> list[Snapshot]:
        return [keyframe.snapshot for keyframe in self._keyframes]

    @property
    def nbytes(self) -> int:
        return sum(keyframe.snapshot.nbytes for keyframe in self._keyframes)

    @property
    def keyframe_due(self) -> bool:
        waited = self._steps_since >= KEYFRAME_STEPS and self._seconds_since >= KEYFRAME_SECONDS
        return waited and self.run.nbytes <= self.budget

    @property
    def moment(self) -> tuple[Engine, int, int]:
        """A value that differs after any step, edit or jump."""
        return self.run.engine, self.run.time, self._edits_done

    def copy(self) -> Self:
        """Return a timeline that goes its own way from here. They share keyframes, which never change."""
        other = copy.copy(self)
        other.run = self.run.copy()
        other._edits = list(self._edits)
        other._keyframes = list(self._keyframes)
        return other

    def branch(self) -> None:
        """Make the present the end."""
        now = self.run.time
        if self.end == now:
            return
        self._end = now
        self._tracks = None
        self.marks = tuple(mark for mark in self.marks if mark.time <= now)
        del self._edits[self._edits_done :]
        del self._keyframes[self._count_up_to(now) :]
        if self._saved and self._saved.time > now:
            self._saved = None
        self.run.forget_future()

    def edit(self, edit: Edit) -> None:
        """Make an edit now, and keep it for replays. In the past, this starts a branch."""
        self.branch()
        began = perf_counter()
        self._make(edit)
        self._note_work(0, perf_counter() - began)
        self._edits.append((self.run.time, edit))
        self._edits_done += 1
        self._tracks = None
        if self.marks and self.marks[-1].time == self.run.time:
            self.mark(self.marks[-1].identity, self.marks[-1].note)

    def mark(self, identity: str, note: str) -> None:
        """Mark the present step, in place of any mark that it has."""
        assert isinstance(self.run, Run)
        others = [mark for mark in self.marks if mark.time != self.run.time]
        self.marks = tuple(sorted([*others, Bookmark(identity, note, Thumbnail.of(self.run))], key=_TIME))

    def _make(self, edit: Any) -> None:
        # A theory is given only the edits that suit it.
        edit(self.run)

    def _count_up_to(self, time: int) -> int:
        return bisect.bisect_right(self._keyframes, time, key=_TIME)

    def jump_toward(self, time: int, checking: bool = True) -> None:
        """Go to the last keyframe up to a time, unless the present is a better place to step from.

        While `checking`, a replay does not jump to or past a loaded moment: it has to arrive there.
        """
        saved = self._saved
        if checking and saved and self.run.time < saved.time:
            time = min(time, saved.time - 1)
        candidates = self._keyframes[: self._count_up_to(time)][-1:]
        if saved and saved.time <= time:
            candidates.insert(0, saved)
        keyframe = max(candidates, key=_TIME, default=None)
        if keyframe is None:
            if self.run.time > max(time, self.start):
                self._restore(self.origin, 0)
        elif not keyframe.time <= self.run.time <= time:
            self._restore(keyframe.snapshot, keyframe.edits_done)

    def seek(self, time: int, most_steps: int) -> None:
        """Work toward a time, along the record or past its end."""
        self.jump_toward(time)
        self._step_toward(time, most_steps)

    def journey(self, time: int) -> Iterator[None]:
        """Go all the way to a time, a short piece for each item, and leave no gap in the recent history."""
        first_recent = max(self.start, time - RECENT_STEPS + 1)
        chunk = 1
        while True:
            gap = self.run.history.first_gap(first_recent, time)
            if gap is None and self.run.time == time:
                return
            self.jump_toward(time if gap is None else gap)
            began = perf_counter()
            before = self.run.time
            self._step_toward(time, chunk)
            chunk = next_chunk(chunk, self.run.time - before, perf_counter() - began, KEYFRAME_SECONDS)
            yield

    def _step_toward(self, time: int, most_steps: int) -> None:
        """Make some steps, stopping short at the next edit or at a loaded moment."""
        now = self.run.time
        if now >= time:
            return
        stop = min(time, now + most_steps)
        if self._edits_done < len(self._edits):
            stop = min(stop, self._edits[self._edits_done][0])
        if self._saved and self._saved.time > now:
            stop = min(stop, self._saved.time)
        began = perf_counter()
        rows = self.run.advance(stop - now)
        self._stepped(rows, perf_counter() - began)
        if self.keyframe_due:
            self.keep()

    def chunks(self, steps: int) -> Iterator[Array]:
        """Step on from the end, handing over the populations a chunk at a time."""
        began = perf_counter()
        for rows in self.run.chunks(steps):
            self._note_work(len(rows), perf_counter() - began)
            if self.keyframe_due:
                self.keep()
            elif self._seconds_since >= RECENT_SECONDS and not self.budget:
                self._keep_last_two()
            yield rows
            began = perf_counter()

    def _note_work(self, steps: int, seconds: float) -> None:
        self._steps_since += steps
        self._seconds_since += seconds
        if steps or self._step_times.chunks:
            self._step_times = self._step_times.after(steps, seconds)

    def _keep_last_two(self) -> None:
        """Make the present a keyframe, in place of all but the latest one."""
        self._seconds_since = 0.0
        if self.run.nbytes <= MOST_RECENT_BYTES:
            del self._keyframes[:-1]
            self._keyframes.append(Keyframe(self.run.snapshot(with_history=False), self._edits_done))

    def take_step(self, engine: Engine, rows: Array, seconds: float, keyframe: CellArrays | None) -> None:
        """Go on to the next step, which another engine has made from a copy of the present.

        `keyframe` is a further copy of the present, made if one was due.
        """
        if keyframe:
            self.keep(keyframe)
        if self.run.stalled:
            rows = rows[:0]
        if len(rows):
            self.run.engine = engine
        self._stepped(self.run.note_steps(rows), seconds)

    def _stepped(self, rows: Array, seconds: float) -> None:
        """Follow up steps that were just made, or raise the reason why none was."""
        if not len(rows):
            failure = self.run.blow_up()
            if isinstance(failure, BlowUp) and self._is_before_saved():
                self._return_to_saved()
            raise failure
        self._note_work(len(rows), seconds)
        self._replay_edits()

    def _restore(self, start: Start, edits_done: int) -> None:
        """Put the run at a keyframe or at its start, and make the edits that are still due at that step."""
        if self.run.time == self.end and isinstance(self.run, Run):
            self._end_thumbnail = Thumbnail.of(self.run)
        self._end = self.end
        self.run.restore(start.copy())
        self.run.note_present()
        self._edits_done = edits_done
        is_saved_moment = self._saved is not None and start is self._saved.snapshot
        self._replay_edits(checking=not is_saved_moment)

    def _replay_edits(self, checking: bool = True) -> None:
        """Make the edits of the present step again, and compare the result with the loaded run."""
        while self._edits_done < len(self._edits) and self._edits[self._edits_done][0] == self.run.time:
            if checking:
                self._check_arrival()
            try:
                self._make(self._edits[self._edits_done][1])
            except InputError as error:
                self._give_up_edit(error)
            self._edits_done += 1
        if checking:
            self._check_arrival()
        if self._saved and self._is_before_saved():
            is_on_course = self._saved.snapshot.agrees_with(self.run.time, self.run.populations)
            if not is_on_course:
                self._return_to_saved()

    def _is_before_saved(self) -> bool:
        """Return whether a replay is on its way to a loaded moment that has not been checked."""
        if self._saved is None:
            return False
        return (self.run.time, self._edits_done) < (self._saved.time, self._saved.edits_done)

    def _check_arrival(self) -> None:
        """Compare the run with the loaded moment, if it has just come there."""
        saved = self._saved
        if saved is None or (self.run.time, self._edits_done) != (saved.time, saved.edits_done):
            return
        if not saved.snapshot.is_same_state(self.run.snapshot_with(self.run.engine.arrays)):
            self._return_to_saved()
        # A replay from a loaded keyframe proves nothing about the steps before it, so the checks go on.
        if not self._came_with_keyframe:
            self._saved = None

    def _return_to_saved(self) -> NoReturn:
        """Put the loaded moment back, let the record begin there, and say why."""
        assert self._saved
        saved = self._saved.snapshot
        made = self._saved.edits_done
        self._saved = None
        self._tracks = None
        self.origin = saved
        self.marks = tuple(mark for mark in self.marks if mark.time >= saved.time)
        del self._edits[:made]
        later = self._keyframes[self._count_up_to(saved.time) :]
        self._keyframes = [replace(keyframe, edits_done=keyframe.edits_done - made) for keyframe in later]
        rows = self.run.history.rows(self.end, len(saved.populations))
        self.run.history = History.merged([saved.rows, rows[rows[:, 0] > saved.time]])
        self._restore(saved, 0)
        raise ReplayMismatch(
            f"replaying the record does not give the cells that were saved at step {saved.time:,}, as when a "
            "save has been edited; the saved cells are kept, and rewinding now stops there"
        )

    def _give_up_edit(self, error: InputError) -> NoReturn:
        """Cut the record at an edit that cannot be made again, and say why."""
        if self._is_before_saved():
            self._return_to_saved()
        self.branch()
        del self._edits[self._edits_done :]
        raise ReplayMismatch(f"the record now ends at step {self.run.time:,}, whose edit fails: {error}")

    def keep(self, arrays: CellArrays | None = None) -> None:
        """Make the present a keyframe, if it fits. `arrays` is a copy of its arrays, if one is at hand."""
        self._steps_since = 0
        self._seconds_since = 0.0
        needed = self.run.nbytes
        if needed > self.budget or self.run.time in map(_TIME, self._keyframes):
            return
        self.shrink(self.budget - needed)
        snapshot = self.run.snapshot_with(arrays or copied(self.run.engine.arrays))
        bisect.insort(self._keyframes, Keyframe(snapshot, self._edits_done), key=_TIME)

    def thin(self) -> None:
        """Drop every second keyframe. The reach stays the same."""
        del self._keyframes[1::2]

    def shrink(self, budget: int) -> None:
        """Drop the keyframes that are missed least: those close to others, and far from the present."""
        excess = self.nbytes - budget
        while self._keyframes and (excess > 0 or len(self._keyframes) >= MOST_KEYFRAMES):
            times = np.array([*map(_TIME, self._keyframes), self.end])
            losses = (times[2:] - times[:-2]) / (1 + np.abs(self.run.time - times[1:-1]))
            index = int(losses.argmin()) + 1 if len(losses) else 0
            excess -= self._keyframes.pop(index).snapshot.nbytes
