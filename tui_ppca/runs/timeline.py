"""Go back and forth along a run, exactly: keyframes, and a replay of the edits between them."""

import bisect
import copy
from collections.abc import Callable
from dataclasses import dataclass
from operator import attrgetter
from time import perf_counter
from typing import Generic, Self, TypeVar

import numpy as np

from tui_ppca.engine.base import Array, Engine, Layers
from tui_ppca.runs.run import Run
from tui_ppca.runs.snapshot import Snapshot, copied
from tui_ppca.runs.stepper import Stepper

MOST_KEYFRAMES = 256
# Between keyframes: enough steps that copying costs little, few enough that going back feels instant.
KEYFRAME_STEPS = 16
KEYFRAME_SECONDS = 0.03

Edit = Callable[[Run], None]
Subject = TypeVar("Subject", bound=Stepper)


@dataclass(frozen=True)
class _Keyframe:
    snapshot: Snapshot
    edits_done: int
    nbytes: int


_TIME = attrgetter("snapshot.time")


class Timeline(Generic[Subject]):
    """The run at a time is as it is after all edits made at that time."""

    def __init__(self, run: Subject, budget: int) -> None:
        self.run, self.budget = run, budget
        self.end = run.time
        self._edits: list[tuple[int, Callable[[Subject], None]]] = []
        self._edits_done = 0
        self._keyframes: list[_Keyframe] = []
        self._steps_since = 0
        self._seconds_since = 0.0
        self._keep()

    @property
    def start(self) -> int:
        """The earliest time within reach."""
        return self._keyframes[0].snapshot.time if self._keyframes else self.run.time

    @property
    def keyframes(self) -> list[Snapshot]:
        return [keyframe.snapshot for keyframe in self._keyframes]

    @property
    def nbytes(self) -> int:
        return sum(keyframe.nbytes for keyframe in self._keyframes)

    @property
    def keyframe_due(self) -> bool:
        waited = self._steps_since >= KEYFRAME_STEPS and self._seconds_since >= KEYFRAME_SECONDS
        return waited and self.run.nbytes <= self.budget

    @property
    def moment(self) -> tuple[Engine, int, int]:
        """Differs after any step, edit or jump."""
        return self.run.engine, self.run.time, self._edits_done

    def copy(self) -> Self:
        """One that goes its own way from here. They share the keyframes, which never change."""
        twin = copy.copy(self)
        twin.run, twin._edits, twin._keyframes = self.run.copy(), [*self._edits], [*self._keyframes]
        return twin

    @property
    def edits_ahead(self) -> list[tuple[int, Callable[[Subject], None]]]:
        """With their times: those still to be replayed, when the present is not the end."""
        return self._edits[self._edits_done :]

    def branch(self) -> None:
        """Make the present the end."""
        if self.end > self.run.time:
            self.end = self.run.time
            del self._edits[self._edits_done :]
            del self._keyframes[self._count_up_to(self.end) :]
            self.run.forget_future()

    def edit(self, edit: Callable[[Subject], None]) -> None:
        self.branch()
        edit(self.run)
        self._edits.append((self.run.time, edit))
        self._edits_done += 1

    def jump_toward(self, time: int) -> None:
        """Go to the last keyframe up to a time, unless the present is a better place to step from."""
        earlier = self._count_up_to(time)
        if earlier and not _TIME(self._keyframes[earlier - 1]) <= self.run.time <= time:
            self._restore(self._keyframes[earlier - 1])

    def _count_up_to(self, time: int) -> int:
        return bisect.bisect_right(self._keyframes, time, key=_TIME)

    def seek(self, time: int, most_steps: int) -> None:
        """Work toward a time, along the record or past its end."""
        self.jump_toward(time)
        if self.run.time < time:
            stop = min(time, self.run.time + most_steps)
            if self._edits_done < len(self._edits):
                stop = min(stop, self._edits[self._edits_done][0])
            began = perf_counter()
            self._stepped(self.run.advance(stop - self.run.time), perf_counter() - began)
            if self.keyframe_due:
                self._keep()

    def take_step(self, engine: Engine, rows: Array, seconds: float, keyframe: Layers | None) -> None:
        """Go on to the next step, which another engine has made from a copy of the present.

        `keyframe` is a further copy, made if one was due.
        """
        if keyframe:
            self._keep(keyframe)
        if len(rows):
            self.run.engine = engine
        self._stepped(self.run.note_steps(rows), seconds)

    def _stepped(self, rows: Array, seconds: float) -> None:
        if not len(rows):
            raise self.run.blow_up()
        self._replay_edits()
        self.end = max(self.end, self.run.time)
        self._steps_since += len(rows)
        self._seconds_since += seconds

    def _restore(self, keyframe: _Keyframe) -> None:
        self.run.restore(keyframe.snapshot.copy())
        self._edits_done = keyframe.edits_done
        self._replay_edits()

    def _replay_edits(self) -> None:
        while self._edits_done < len(self._edits) and self._edits[self._edits_done][0] == self.run.time:
            self._edits[self._edits_done][1](self.run)
            self._edits_done += 1

    def _keep(self, layers: Layers | None = None) -> None:
        self._steps_since, self._seconds_since = 0, 0.0
        needed = self.run.nbytes
        if needed > self.budget or self.run.time in map(_TIME, self._keyframes):
            return
        self.shrink(self.budget - needed)
        snapshot = self.run.snapshot_with(layers or copied(self.run.engine.layers))
        bisect.insort(self._keyframes, _Keyframe(snapshot, self._edits_done, snapshot.nbytes), key=_TIME)

    def thin(self) -> None:
        """Drop every second keyframe. The reach stays the same."""
        del self._keyframes[1::2]

    def shrink(self, budget: int) -> None:
        """Drop the keyframes that are missed least: those close to others, and far from the present."""
        excess = self.nbytes - budget
        while self._keyframes and (excess > 0 or len(self._keyframes) >= MOST_KEYFRAMES):
            times = np.array([*map(_TIME, self._keyframes), self.end])
            losses = (times[2:] - times[:-2]) / (1 + np.abs(self.run.time - times[1:-1]))
            excess -= self._keyframes.pop(int(losses.argmin()) + 1 if len(losses) else 0).nbytes
