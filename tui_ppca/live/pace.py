"""How many steps to make at a time, and when."""

import math
from time import perf_counter

from tui_ppca.files.view import FLAT_OUT
from tui_ppca.runs.stepper import next_chunk

# Commands wait for the chunk of steps under way.
CHUNK_SECONDS = 0.004


class Pace:
    def __init__(self) -> None:
        self.speed = FLAT_OUT
        self.steps_per_second = 0.0
        self.reset()

    def reset(self) -> None:
        self.chunk, self._due = 1, perf_counter()
        self._counted_since, self._counted_steps = perf_counter(), 0

    def idle_seconds(self) -> float:
        return 0 if self.speed == FLAT_OUT else max(0, self._due - perf_counter())

    def steps_due(self) -> int:
        if self.speed == FLAT_OUT:
            return self.chunk
        now = perf_counter()
        # A run that has fallen behind does not race to make it up.
        self._due = max(self._due, now - 0.05)
        steps = max(0, min(self.chunk, math.floor((now + CHUNK_SECONDS - self._due) * self.speed) + 1))
        self._due += steps / self.speed
        return steps

    def took(self, steps: int, seconds: float) -> None:
        self.chunk = next_chunk(self.chunk, steps, seconds, CHUNK_SECONDS)
        self._counted_steps += steps
        if (passed := perf_counter() - self._counted_since) > 0.5:
            self.steps_per_second = self._counted_steps / passed
            self._counted_since, self._counted_steps = perf_counter(), 0
