"""A search on threads, which has answers at any moment and can be cancelled at once."""

import contextlib
import itertools
import threading
from collections.abc import Callable
from concurrent.futures import Executor, ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from time import monotonic

import numpy as np

from tui_ppca.engine import splitmix
from tui_ppca.engine.machine import usable_cores
from tui_ppca.errors import explain
from tui_ppca.experiments.thresholds import lattice, theories
from tui_ppca.experiments.thresholds.decay import Decay, Trace, trace
from tui_ppca.experiments.thresholds.question import Answer, ThresholdQuestion
from tui_ppca.models.lattice import Size
from tui_ppca.theory import from_run

# A theory that has taken this share of the time stops at the precision that it has.
_THEORY_SHARE = 0.15
# A first compile comes out of the time up to this share of it, and on top beyond that.
_COMPILING_SHARE = 0.1
# Kept for starting up, and for writing the answers down.
_SPARE_SHARE = 0.06
# Each stage takes at least this many times as long as the one before.
_LEAST_GROWTH = 1.3


class _Stopped(Exception):
    pass


class BackgroundSearch:
    def __init__(
        self, question: ThresholdQuestion, on_progress: Callable[[], object], workers: int | None = None
    ) -> None:
        self.question = question
        # The last that was completed.
        self.stage: lattice.Stage | None = None
        self.error: Exception | None = None
        offered = question.model.meanfield.theories
        self._answers = {
            method: Answer(method, question.key, "cannot tell: no runs have finished; give it more time")
            for method in (lattice.METHOD, *(each for each in theories.METHODS if each in offered))
        }
        self._on_progress, self._workers = on_progress, workers or usable_cores()
        self._cancelled, self._done = threading.Event(), threading.Event()
        self._began = self._reported = monotonic()
        self._deadline = question.seconds * (1 - _SPARE_SHARE)
        self._runs = itertools.count()
        threading.Thread(target=self._work, name="threshold", daemon=True).start()

    @property
    def answers(self) -> list[Answer]:
        return list(self._answers.values())

    @property
    def finished(self) -> bool:
        return self._done.is_set()

    @property
    def seconds(self) -> float:
        return monotonic() - self._began

    @property
    def share(self) -> float:
        """How far along it is, from 0 to 1."""
        if self.finished:
            return 1.0
        if self.question.steps:
            return (self.stage.steps / self.question.steps) ** 2 if self.stage else 0.0
        return min(1.0, self.seconds / self.question.seconds)

    def cancel(self) -> None:
        self._cancelled.set()

    def wait(self, seconds: float | None = None) -> bool:
        return self._done.wait(seconds)

    def _check(self) -> None:
        if self._cancelled.is_set() or self.seconds > self._deadline:
            raise _Stopped
        if monotonic() > self._reported + 0.5:
            self._report()

    def _report(self) -> None:
        self._reported = monotonic()
        self._on_progress()

    def _work(self) -> None:
        try:
            with contextlib.suppress(_Stopped):
                self._search()
        except Exception as error:  # Nobody is here to catch it.
            self.error = error
            self._answers[lattice.METHOD] = Answer(
                lattice.METHOD, self.question.key, f"failed: {explain(error)}"
            )
        finally:
            self._done.set()
            self._on_progress()

    def _search(self) -> None:
        methods, run = list(self._answers)[:0:-1], self.question.open(self.question.low)
        for stepper in (run, *(from_run(method, run) for method in methods)):
            stepper.warm_up()
            if self._cancelled.is_set():
                return
        self._began += max(0, self.seconds - _COMPILING_SHARE * self.question.seconds)
        for method in methods:
            self._solve(method)
        with ThreadPoolExecutor(self._workers, "threshold") as pool:
            began = self.seconds
            for stage, answer in lattice.stages(self.question, partial(self._simulate, pool)):
                self.stage, self._answers[lattice.METHOD] = stage, answer
                self._report()
                # A stage that is cut off counts for nothing, so do not wait for one that cannot finish.
                least = (self.seconds - began) * min(1, lattice.VALUES_PER_STAGE / len(stage.curves))
                if (began := self.seconds) + _LEAST_GROWTH * least > self._deadline:
                    return

    def _solve(self, method: str) -> None:
        began = monotonic()
        for answer, last in theories.theory_answers(self.question, method, self._check):
            remark = "; ".join(filter(None, (answer.remark, "cut short by the clock")))
            self._answers[method] = answer if last else replace(answer, remark=remark)
            # The next takes three times as long as all before it.
            if 4 * (monotonic() - began) > _THEORY_SHARE * self.question.seconds:
                return

    def _simulate(self, pool: Executor, values: list[float], steps: int, size: Size) -> list[Decay]:
        question = self.question

        def run(value: float, number: int) -> Trace:
            self._check()
            with np.errstate(over="ignore"):
                seed = int(splitmix.stream(question.seed, number, splitmix.SWEEP_PHASE)) >> 16
            return trace(question.open(value, size, seed), question.species, steps, self._check)

        each = range(lattice.RUNS_PER_VALUE)
        futures = [[pool.submit(run, value, next(self._runs)) for _ in each] for value in values]
        try:
            return [
                Decay(value, steps, [future.result() for future in group])
                for value, group in zip(values, futures, strict=True)
            ]
        except Exception:
            self.cancel()
            raise
