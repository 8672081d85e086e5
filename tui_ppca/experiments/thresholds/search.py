"""A search on threads, which has answers at any moment and can be cancelled at once."""

import concurrent.futures
import contextlib
import itertools
import threading
from collections.abc import Callable, Iterator
from dataclasses import replace
from time import monotonic

from tui_ppca import background
from tui_ppca.engine import splitmix
from tui_ppca.errors import Cancelled, explain
from tui_ppca.experiments.runner import check_workers, run_all
from tui_ppca.experiments.thresholds import decay_search, spreading, theories
from tui_ppca.experiments.thresholds.answers import LATTICE, Answer, Stage
from tui_ppca.experiments.thresholds.cases import case_table
from tui_ppca.experiments.thresholds.decay import Decay, DecayRun, run_decay
from tui_ppca.experiments.thresholds.habitat import Habitat, habitat_of
from tui_ppca.experiments.thresholds.question import ThresholdQuestion
from tui_ppca.experiments.thresholds.rounds import RoundRunner
from tui_ppca.models.lattice import Size

# A first compile comes out of the time up to this share of it, and on top beyond that.
_COMPILING_SHARE = 0.1
# This share of the time, up to so many seconds, is kept for starting up and for writing the answers down.
_SPARE_SHARE = 0.06
_MOST_SPARE_SECONDS = 2.0
_REPORT_SECONDS = 0.5
_NO_RUNS = "cannot tell: no runs have finished; give it more time"
_UNFINISHED = "cannot tell: its search did not finish; give it more time"


class ThresholdSearch:
    """Finds the thresholds of a lattice and its theories. `on_progress` is called from other threads."""

    def __init__(
        self,
        question: ThresholdQuestion,
        on_progress: Callable[[], object],
        workers: int | None = None,
        with_theories: bool = True,
    ) -> None:
        self.question = question
        # The last stage of the lattice's search that was completed.
        self.stage: Stage | None = None
        self._theories = question.theories if with_theories else ()
        self._answers = {LATTICE: Answer(LATTICE, question.key, _NO_RUNS)}
        self._answers |= {name: Answer(name, question.key, _UNFINISHED) for name in self._theories}
        self._on_progress = on_progress
        self._workers = check_workers(workers)
        self._cancel = threading.Event()
        self._began = monotonic()
        self._reported = self._began
        self._deadline = question.seconds - min(_SPARE_SHARE * question.seconds, _MOST_SPARE_SECONDS)
        self._run_numbers = itertools.count()
        self._habitats: dict[float, Habitat] = {}
        self._task = background.start("threshold", self._work, awaited=True)
        self._task.add_done_callback(lambda _: on_progress())

    @property
    def answers(self) -> list[Answer]:
        """Return the best answers so far: the lattice's, and then each theory's."""
        return list(self._answers.values())

    @property
    def finished(self) -> bool:
        return self._task.done()

    @property
    def seconds(self) -> float:
        """Return the time that has been used, less what compiling took beyond its share."""
        return monotonic() - self._began

    @property
    def share(self) -> float:
        """Return how far along the search is, from 0 to 1."""
        if self.finished:
            return 1.0
        if not self.question.steps:
            return min(1.0, self.seconds / self.question.seconds)
        steps = self.stage.steps if self.stage else 0
        return min(1.0, (steps / self.question.steps) ** 2)

    def cancel(self) -> None:
        """Stop searching. The answers change no more after this."""
        self._cancel.set()

    def wait(self, seconds: float | None = None) -> bool:
        """Wait until the search has ended, or for so long, and return whether it has."""
        concurrent.futures.wait([self._task], seconds)
        return self.finished

    @property
    def error(self) -> BaseException | None:
        """What ended the search, if it failed."""
        return self._task.exception() if self.finished else None

    def _check(self) -> None:
        """Raise Cancelled if it is time to stop, and report progress now and then."""
        if self.seconds > self._deadline:
            self._cancel.set()
        if self._cancel.is_set():
            raise Cancelled
        if monotonic() > self._reported + _REPORT_SECONDS:
            self._reported = monotonic()
            self._on_progress()

    def _work(self) -> None:
        try:
            with contextlib.suppress(Cancelled):
                self._search()
        except Exception as error:
            self._answers[LATTICE] = Answer(LATTICE, self.question.key, f"failed: {explain(error)}")
            raise

    def _search(self) -> None:
        """Answer for each theory, and then for the lattice until it is time to stop."""
        question = self.question
        table = case_table(question)
        runner = None
        if table is None:
            question.open(question.low).warm_up()
        else:
            # What an outbreak leaves behind stays for good, so it is the outbreak that lasts or dies out.
            question = replace(question, species=table.invader.first_state - 1)
            self.question = question
            runner = RoundRunner(question, table, self._workers, self._cancel, self._check)
            runner.warm_up()
        for name in self._theories:
            if self._cancel.is_set():
                return
            theories.warm_up(question, name)
        self._began += max(0, self.seconds - _COMPILING_SHARE * question.seconds)
        for name in reversed(self._theories):
            self._answers[name] = theories.theory_answer(question, name, self._check)
        for stage in self._stages(runner):
            answer = stage.answer
            if self._cancel.is_set():
                return
            self.stage = stage
            self._answers[LATTICE] = answer
            self._on_progress()

    def _stages(self, runner: RoundRunner | None) -> Iterator[Stage]:
        """Yield the stages of spreading, where it applies, and those of decay if it cannot answer."""
        if runner is not None and (yield from spreading.stages(runner)):
            return
        # With fewer `--steps` than spreading has had, a repeat would never come to these stages.
        fewest_steps = 2 * self.stage.steps if self.stage else 0
        for stage in decay_search.stages(self.question, self._decay_curves):
            if stage.steps >= fewest_steps or stage.steps == self.question.steps or stage.is_conclusive:
                yield stage

    def _habitat(self, value: float) -> Habitat:
        if value not in self._habitats:
            self._check()
            question = self.question
            self._habitats[value] = habitat_of(question.model, question.params(value), question.species)
        return self._habitats[value]

    def _decay_curves(self, values: list[float], steps: int, size: Size) -> list[Decay]:
        """Run full lattices at each of these values."""
        question = self.question
        each = decay_search.RUNS_PER_VALUE
        numbers = list(itertools.islice(self._run_numbers, each * len(values)))

        def job(index: int, _: threading.Event) -> DecayRun:
            self._check()
            seed = int(splitmix.run_seeds(question.seed, numbers[index]))
            run = question.open(values[index // each], size, seed)
            return run_decay(run, question.species, steps, self._check)

        runs = run_all(job, len(numbers), self._workers, self._cancel)
        return [
            Decay(value, steps, runs[place * each : (place + 1) * each], self._habitat(value))
            for place, value in enumerate(values)
        ]
