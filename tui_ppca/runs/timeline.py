"""Go back and forth along a run, exactly: keyframes, and a replay of the edits between them."""

import bisect
from collections.abc import Callable
from dataclasses import dataclass
from time import perf_counter
from typing import Generic, TypeVar

from tui_ppca.engine.world import Array
from tui_ppca.runs.run import Run
from tui_ppca.runs.state import State
from tui_ppca.runs.stepper import MOST_CHUNK_STEPS, Stepper

MOST_KEYFRAMES = 256
# Between keyframes: enough steps that copying costs little, few enough that going back feels instant.
KEYFRAME_STEPS = 16
KEYFRAME_SECONDS = 0.03

Edit = Callable[[Run], None]
Subject = TypeVar("Subject", bound=Stepper)


@dataclass(frozen=True)
class _Keyframe:
    state: State
    edits_done: int

    @property
    def place(self) -> tuple[int, int]:
        return self.state.time, self.edits_done


class Timeline(Generic[Subject]):
    """The state at a time is the one after all edits made at that time."""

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
        return self._keyframes[0].state.time if self._keyframes else self.run.time

    @property
    def nbytes(self) -> int:
        return sum(keyframe.state.nbytes for keyframe in self._keyframes)

    def branch(self) -> None:
        """Make the present the end."""
        if self.end > self.run.time:
            self.end = self.run.time
            del self._edits[self._edits_done :]
            self._keyframes = [keyframe for keyframe in self._keyframes if keyframe.state.time <= self.end]
            self.run.forget_future()

    def edit(self, edit: Callable[[Subject], None]) -> None:
        self.branch()
        edit(self.run)
        self._edits.append((self.run.time, edit))
        self._edits_done += 1

    def advance(self, steps: int) -> Array:
        """Step on, along the record where there is one. Stops short at an edit, or if the run blows up."""
        if self._edits_done < len(self._edits):
            steps = min(steps, self._edits[self._edits_done][0] - self.run.time)
        began = perf_counter()
        rows = self.run.advance(steps)
        self._replay_edits()
        self.end = max(self.end, self.run.time)
        self._steps_since += len(rows)
        self._seconds_since += perf_counter() - began
        if self._steps_since >= KEYFRAME_STEPS and self._seconds_since >= KEYFRAME_SECONDS:
            self._keep()
        return rows

    def seek(self, time: int, most_steps: int) -> bool:
        """Work toward a time within reach, and say whether it is reached."""
        earlier = [keyframe for keyframe in self._keyframes if keyframe.state.time <= time]
        if earlier and not earlier[-1].state.time <= self.run.time <= time:
            self._restore(earlier[-1])
        if self.run.time < time and not len(self.advance(min(most_steps, time - self.run.time))):
            raise self.run.blow_up()
        return self.run.time >= time

    def retract(self) -> bool:
        """Take back the latest edit, if no step has followed it."""
        earlier = [keyframe for keyframe in self._keyframes if keyframe.edits_done < self._edits_done]
        if not earlier or self._edits[self._edits_done - 1][0] != self.run.time:
            return False
        self.branch()
        self._edits.pop()
        self._keyframes = earlier
        self._restore(earlier[-1])
        while not self.seek(self.end, MOST_CHUNK_STEPS):
            pass
        self.run.forget_future()
        return True

    def _restore(self, keyframe: _Keyframe) -> None:
        self.run.restore(keyframe.state.copy())
        self._edits_done = keyframe.edits_done
        self._replay_edits()

    def _replay_edits(self) -> None:
        while self._edits_done < len(self._edits) and self._edits[self._edits_done][0] == self.run.time:
            self._edits[self._edits_done][1](self.run)
            self._edits_done += 1

    def _keep(self) -> None:
        self._steps_since, self._seconds_since = 0, 0.0
        needed = sum(layer.nbytes for layer in self.run.world.layers.values())
        if needed > self.budget or any(each.state.time == self.run.time for each in self._keyframes):
            return
        self.shrink(self.budget - needed)
        keyframe = _Keyframe(self.run.snapshot(with_history=False), self._edits_done)
        bisect.insort(self._keyframes, keyframe, key=lambda each: each.place)

    def shrink(self, budget: int) -> None:
        """Drop the keyframes that are missed least: those close to others, and far from the present."""
        while self._keyframes and (self.nbytes > budget or len(self._keyframes) >= MOST_KEYFRAMES):
            times = [*(keyframe.state.time for keyframe in self._keyframes), self.end]
            losses = [
                ((times[index + 1] - times[index - 1]) / (1 + abs(self.run.time - times[index])), index)
                for index in range(1, len(self._keyframes))
            ]
            del self._keyframes[min(losses, default=(0, 0))[1]]
