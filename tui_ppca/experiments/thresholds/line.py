"""A critical line: the threshold at each value of a second parameter."""

import json
import threading
from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from tui_ppca.drawing.charts import Chart, LineStyle, Series
from tui_ppca.drawing.painter import SPECIES_GLYPHS
from tui_ppca.drawing.themes import Theme
from tui_ppca.errors import Cancelled, InputError, explain
from tui_ppca.experiments.placement import Workload
from tui_ppca.experiments.sweeps.axes import Axis, count_runs, read_axis, split_range
from tui_ppca.experiments.thresholds.answers import LATTICE, Answer
from tui_ppca.experiments.thresholds.question import ThresholdQuestion, with_arrays_set
from tui_ppca.experiments.thresholds.search import ThresholdSearch
from tui_ppca.experiments.thresholds.theories import theory_answer
from tui_ppca.files.saves import Save
from tui_ppca.models.digests import model_identity
from tui_ppca.models.parameters import Parameter, show
from tui_ppca.version import VERSION

MOST_VALUES = 200
_POLL_SECONDS = 0.05
# The place of each method's colour and marker among those of the species. The third colour is the text's.
_LOOKS = {LATTICE: 0, "pair": 1, "simple": 3}
_THEORY_STYLES: dict[str, LineStyle] = {"pair": "dashed", "simple": "faint"}


@dataclass(frozen=True)
class LinePoint:
    """What the search found at one value of the second parameter."""

    # The lattice's, and then each theory's.
    answers: list[Answer]
    # The species that the search followed, which is the outbreak if it was asked about what that leaves.
    species: str
    # The `--steps` that repeats it, or 0 if no runs finished.
    steps: int
    has_failed: bool

    def to_bytes(self) -> bytes:
        return json.dumps(asdict(self)).encode()

    @classmethod
    def from_bytes(cls, content: bytes) -> "LinePoint":
        fields = json.loads(content)
        return cls(**fields | {"answers": [Answer(**answer) for answer in fields["answers"]]})


@dataclass(frozen=True)
class _LineJob:
    """The job of answering one of the questions, with so many threads."""

    questions: tuple[ThresholdQuestion, ...]
    workers: int

    def __call__(self, index: int, cancel: threading.Event) -> bytes:
        search = ThresholdSearch(self.questions[index], lambda: None, self.workers, with_theories=False)

        def check() -> None:
            if cancel.is_set():
                search.cancel()
                raise Cancelled

        while not search.wait(_POLL_SECONDS):
            check()
        if search.error and not isinstance(search.error, InputError):
            raise search.error
        question = search.question
        answers = search.answers
        has_failed = search.error is not None
        # The theories are outside the search's time, so that their lines are always whole.
        for method in question.theories:
            try:
                answers.append(theory_answer(question, method, check))
            except InputError as error:
                answers.append(Answer(method, question.key, f"failed: {explain(error)}"))
                has_failed = True
        steps = search.stage.steps if search.stage else 0
        return LinePoint(answers, question.name, steps, has_failed).to_bytes()


def read_second_axis(
    text: str, save: Save, fixed: Mapping[str, object], varied: str
) -> tuple[Axis, Parameter]:
    """Return the values that `--along` gives, and their parameter, which must be neither set nor varied."""
    shaped = replace(save, params=with_arrays_set(save, fixed))
    key, given = split_range(text)
    parameters = save.model.parameters
    parameter = parameters.find(key, shaped.params)
    if any(parameters.find(other, shaped.params).key == parameter.key for other in (varied, *fixed)):
        raise InputError(f"{parameter.name} is given twice; --along takes a parameter of its own")
    count = count_runs([(key, given)], shaped, 1)
    if count > MOST_VALUES:
        raise InputError(f"--along takes at most {MOST_VALUES} values, not {count:,}")
    return read_axis(text, shaped), parameter


def questions_along(
    axis: Axis,
    parameter: Parameter,
    ask: Callable[..., ThresholdQuestion],
    species: str | None,
    fixed: Mapping[str, object],
) -> list[ThresholdQuestion]:
    """Return the checked question at each value. `ask` takes the species and the values that are set."""
    questions = []
    for value in axis.values:
        try:
            questions.append(ask(species, {**fixed, axis.key: value}))
        except InputError as error:
            raise InputError(f"with {parameter.name} = {show(value)}, {error}") from None
        # The default species could differ from one value to the next.
        species = questions[0].name
    if not any(
        parameter.applies(each.params(value)) for each in questions for value in each.initial_values()
    ):
        raise InputError(f"{parameter.name} has no effect with these parameters; go along another")
    return questions


class CriticalLine:
    """A question for each value of a second parameter, and the points as they are found."""

    def __init__(self, axis: Axis, questions: list[ThresholdQuestion], workers: int) -> None:
        """Each search takes `workers` threads."""
        self.axis = axis
        self.questions = tuple(questions)
        self.first = first = questions[0]
        self.count = len(questions)
        self.workload = Workload(_LineJob(self.questions, workers))
        # By index. One that is still to come is missing.
        self.points: dict[int, LinePoint] = {}
        self.name = first.model.parameters.name_of(axis.key, first.params(first.low))

    @property
    def identity(self) -> dict[str, Any]:
        first = self.first
        return {
            # Another version may search otherwise.
            "version": VERSION,
            "model": model_identity(first.model),
            "parameters": [dict(first.params(value)) for value in (first.low, first.high)],
            "--vary": [first.key, first.low, first.high],
            "--along": [self.axis.key, self.axis.values],
            "species": first.name,
            "theories": first.theories,
            "seed": first.seed,
            "length": [first.steps, None if first.steps else first.seconds],
        }

    def keep(self, index: int, result: bytes) -> None:
        self.points[index] = LinePoint.from_bytes(result)

    def found(self) -> list[tuple[Any, LinePoint]]:
        """Return each value that has been searched with its point, in the order given."""
        return [(self.axis.values[index], self.points[index]) for index in sorted(self.points)]

    def chart(self, theme: Theme) -> Chart:
        """Return the lattice's line with its intervals, and the theories'. No threshold leaves a gap."""
        axis = self.axis
        order = np.argsort(axis.values) if axis.numeric else np.arange(self.count)
        x = np.array(axis.values, float)[order] if axis.numeric else order.astype(float)
        series = []
        for place, method in enumerate((LATTICE, *self.first.theories)):
            table = np.full((self.count, 3), np.nan)
            for index, point in self.points.items():
                answer = point.answers[place]
                table[index] = np.array([answer.threshold, answer.low, answer.high], float)
            threshold, low, high = table[order].T
            look = _LOOKS[method]
            style = _THEORY_STYLES.get(method, "curve") if axis.numeric else "points"
            line = Series(f"{method} theory", x, threshold, theme.species[look], SPECIES_GLYPHS[look], style)
            if method == LATTICE:
                line = replace(line, name="lattice, with its interval", band=(low, high), bars=True)
            series.append(replace(line, markers=True))
        return Chart(
            tuple(series),
            self.name,
            f"threshold of {self.first.parameter.name}",
            x_range=None if axis.numeric else (-0.5, self.count - 0.5),
            from_zero=False,
            x_names=() if axis.numeric else tuple(map(show, axis.values)),
            x_log=axis.is_log,
        )
