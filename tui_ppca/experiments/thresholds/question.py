"""What a search is asked, and what each method answers."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from tui_ppca.errors import InputError, plain, quoted, unknown, whole
from tui_ppca.experiments.thresholds.decay import Fate
from tui_ppca.files.saves import Save
from tui_ppca.models.lattice import Size
from tui_ppca.models.model import Model
from tui_ppca.models.parameters import Number, Params, Whole, show
from tui_ppca.runs.run import Run
from tui_ppca.runs.snapshot import check_seed, first_snapshot

DEFAULT_SECONDS = 60.0
MOST_SECONDS = 10**7
FEWEST_STEPS, MOST_STEPS = 256, 1 << 24
SCAN_POINTS = 9


@dataclass(frozen=True)
class ThresholdQuestion:
    model: Model
    before: Params
    # Set together with the varied value, as `ppca run --set` would.
    fixed: Mapping[str, object]
    parameter: Number
    low: float
    high: float
    species: int
    seed: int
    seconds: float
    # The longest runs, where that and not the clock ends the search.
    steps: int | None

    @classmethod
    def of(
        cls,
        save: Save,
        key: str,
        low: object,
        high: object,
        species: str | None = None,
        fixed: Mapping[str, object] | None = None,
        seed: int | None = None,
        seconds: float = DEFAULT_SECONDS,
        steps: int | None = None,
    ) -> "ThresholdQuestion":
        """Of the save, only the model, the parameters and the seed count."""
        model, fixed = save.model, dict(fixed or {})
        # Arrays come first, since they decide which entries there are.
        arrays = {
            name: value
            for name, value in fixed.items()
            if "." not in name
            and isinstance(save.params[model.parameters.find(name, save.params).key], tuple)
        }
        shaped = model.parameters.resolve(arrays, save.params)
        parameter = model.parameters.find(key, shaped)
        if not isinstance(parameter, Number):
            raise InputError(f"{parameter.key} is not a number, so it has no threshold; vary a number")
        if any(model.parameters.find(name, shaped).key == parameter.key for name in fixed):
            raise InputError(f"{parameter.key} is given twice; vary it or set it")
        first, last = parameter.check(low), parameter.check(high)
        if not first < last:
            raise InputError(f"the range {show(first)}:{show(last)} must run from a lower to a higher value")
        if not 0 < seconds <= MOST_SECONDS:
            raise InputError(f"seconds must be above 0 and at most {MOST_SECONDS:,}, not {quoted(seconds)}")
        if steps is not None:
            steps, seconds = whole("steps", steps, FEWEST_STEPS, MOST_STEPS), math.inf
        index = _find_species(species, model.lattice.species(shaped))
        seed = check_seed(save.seed if seed is None else seed)
        question = cls(model, save.params, fixed, parameter, first, last, index, seed, seconds, steps)
        question._check()
        return question

    def _check(self) -> None:
        runs = [self.open(value) for value in self.scan()]
        if not any(self._can_vanish(run.params) for run in runs[1:-1] or runs):
            raise InputError(
                f"in {plain(self.model.name)}, {self.name} can always come back, so it has no threshold"
            )
        if not any(map(self._can_appear, runs)):
            raise InputError(f"the lattice starts with no {self.name}; set a start that has some")
        if not any(self.parameter.applies(run.params) for run in runs):
            raise InputError(f"{self.key} has no effect with these parameters; vary another")

    def _can_vanish(self, params: Params) -> bool:
        """For good. One that others give rise to, as the infected do to the recovered, goes with them."""
        extinction = self.model.extinction
        if extinction.advice and not extinction.can_return(params, self.species):
            return True
        count = len(self.model.lattice.species(params))
        without = np.eye(count) * (np.arange(count) != self.species)
        return bool(extinction.advice) and any(extinction.absorbed(params, each) for each in without)

    def _can_appear(self, run: Run) -> bool:
        start = self.model.lattice.start_densities(run.params) or run.densities
        return bool(start[self.species]) or self.model.extinction.can_return(run.params, self.species)

    @property
    def key(self) -> str:
        return self.parameter.key

    @property
    def name(self) -> str:
        """Of the species."""
        return self.model.lattice.species(self.params(self.low))[self.species]

    @property
    def whole(self) -> bool:
        return isinstance(self.parameter, Whole)

    def params(self, value: float) -> Params:
        try:
            return self.model.parameters.resolve({**self.fixed, self.key: value}, self.before)
        except InputError as error:
            raise InputError(f"at {self.key} = {show(value)}, {error}") from None

    def open(self, value: float, size: Size = (64, 64), seed: int = 0) -> Run:
        return Run(first_snapshot(self.model, self.params(value), size, seed))

    def tidy(self, values: Iterable[float]) -> list[float]:
        """In order, each once, and such that the parameter can take them."""
        return sorted({float(round(value) if self.whole else f"{value:.12g}") for value in values})

    def scan(self) -> list[float]:
        return self.tidy(np.linspace(self.low, self.high, SCAN_POINTS))


def _find_species(given: str | None, names: tuple[str, ...]) -> int:
    if given is None:
        return len(names) - 1
    for spelled, wanted in ((names, given), ([name.lower() for name in names], given.strip().lower())):
        if wanted in spelled:
            return spelled.index(wanted)
    raise unknown("species", given, names)


def apart(values: Sequence[float]) -> list[str]:
    """With enough digits to tell them apart."""
    spellings = [[show(value, digits) for value in values] for digits in range(4, 13)]
    return next((each for each in spellings if len(set(each)) == len(values)), spellings[-1])


def between(first: float, last: float) -> str:
    return "between {} and {}".format(*apart(sorted((first, last))))


def elsewhere(first: float, last: float) -> str:
    return f"its fate also changes {between(first, last)}"


def uniform(fate: Fate, count: int) -> str:
    return f"no threshold in the range: it {fate.value} at all {count} values tried"


@dataclass(frozen=True)
class Answer:
    """A threshold within an interval, or none. Either may have a remark."""

    method: str
    key: str
    remark: str
    threshold: float | None = None
    low: float | None = None
    high: float | None = None
    dies_above: bool = True

    @classmethod
    def found(
        cls, method: str, key: str, threshold: float, lasts: float, dies: float, remarks: Sequence[str] = ()
    ) -> "Answer":
        """Rounded to the digits that matter, and the interval outwards."""
        low, high = sorted((lasts, dies))
        digits = 1 - math.floor(math.log10(high - low))
        # The inner rounding keeps 0.19 from becoming 0.18999 on the way.
        low, high = (
            round(outwards(round(end * 10.0**digits, 3)) / 10.0**digits, digits)
            for outwards, end in ((math.floor, low), (math.ceil, high))
        )
        return cls(method, key, "; ".join(remarks), round(threshold, digits), low, high, dies > lasts)

    def words(self) -> str:
        if self.threshold is None:
            return self.remark
        found = f"{self.key} = {show(self.threshold)} ({show(self.low)} to {show(self.high)})"
        return f"{found}; {self.remark}" if self.remark else found
