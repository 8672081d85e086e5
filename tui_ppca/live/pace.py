"""How many steps to make at a time, and when."""

import math
from time import perf_counter

from tui_ppca.files.view import FLAT_OUT
from tui_ppca.runs.stepper import next_chunk

# Commands wait for the chunk of steps under way.
CHUNK_SECONDS = 0.004
# A run that has fallen further behind does not race to make it up.
MOST_DELAY_SECONDS = 0.05
# The speed that is shown is an average over this long.
COUNTING_SECONDS = 0.5


class Pace:
    """Keeps a run to its set speed, and measures the speed that it reaches."""

    def __init__(self) -> None:
        self.speed = FLAT_OUT
        self.steps_per_second = 0.0
        self.reset()

    def reset(self) -> None:
        """Begin again with one step, which is due now."""
        self.chunk = 1
        self._due = perf_counter()
        self._begin_counting()

    def _begin_counting(self) -> None:
        self._counted_since = perf_counter()
        self._counted_steps = 0

    def idle_seconds(self) -> float:
        """Return the time until the next step is due."""
        if self.speed == FLAT_OUT:
            return 0
        return max(0, self._due - perf_counter())

    def steps_due(self) -> int:
        """Return how many steps to make now, and count them as made."""
        if self.speed == FLAT_OUT:
            return self.chunk
        now = perf_counter()
        self._due = max(self._due, now - MOST_DELAY_SECONDS)
        wanted = math.floor((now + CHUNK_SECONDS - self._due) * self.speed) + 1
        steps = max(0, min(self.chunk, wanted))
        self._due += steps / self.speed
        return steps

    def took(self, steps: int, seconds: float) -> None:
        """Size the next chunk from how long these steps took."""
        self.chunk = next_chunk(self.chunk, steps, seconds, CHUNK_SECONDS)
        self._counted_steps += steps
        passed = perf_counter() - self._counted_since
        if passed > COUNTING_SECONDS:
            self.steps_per_second = self._counted_steps / passed
            self._begin_counting()
