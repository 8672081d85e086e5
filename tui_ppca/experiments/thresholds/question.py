"""What a search for a threshold is asked."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from tui_ppca.errors import InputError, listed, plain, quoted, unknown, whole
from tui_ppca.files.saves import Save
from tui_ppca.models.lattice import Size
from tui_ppca.models.model import Model
from tui_ppca.models.parameters import Number, Params, Whole, show
from tui_ppca.models.reactions.model import ReactionModel
from tui_ppca.runs.run import Run
from tui_ppca.runs.snapshot import check_seed, first_snapshot

DEFAULT_SECONDS = 60.0
MOST_SECONDS = 10**7
FEWEST_STEPS = 64
MOST_STEPS = 1 << 24
SCAN_POINTS = 9
# The theories that have a threshold, in the order of their answers.
THEORIES = ("pair", "simple")


@dataclass(frozen=True)
class ThresholdQuestion:
    """Where, along a range of one parameter, does a species stop lasting?"""

    model: Model
    # The parameters before any is set or varied.
    before: Params
    # These are set together with the varied value, as `ppca run --set` would.
    fixed: Mapping[str, object]
    parameter: Number
    low: float
    high: float
    species: int
    seed: int
    seconds: float
    # The length of the longest runs, where that and not the clock ends the search.
    steps: int | None
    # The theories whose thresholds are wanted too.
    theories: tuple[str, ...]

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
        theory: str | None = None,
    ) -> "ThresholdQuestion":
        """Check what the user asks. Of the save, only the model, the parameters and the seed count."""
        model = save.model
        if model.uses_time:
            raise InputError(f"the rules of {plain(model.name)} use time, so it has no threshold")
        if model.rules_use_size:
            raise InputError(
                f"the rules of {plain(model.name)} use the lattice's size, and a threshold is for a lattice "
                "without end; give them a parameter in its place"
            )
        fixed = dict(fixed or {})
        shaped = with_arrays_set(save, fixed)
        parameter = model.parameters.find(key, shaped)
        if not isinstance(parameter, Number):
            raise InputError(f"{parameter.key} is not a number, so it has no threshold; vary a number")
        if any(model.parameters.find(name, shaped).key == parameter.key for name in fixed):
            raise InputError(f"{parameter.name} is given twice; vary it or set it")
        first = parameter.check(low)
        last = parameter.check(high)
        if not first < last:
            raise InputError(f"the range {show(first)}:{show(last)} must run from a lower to a higher value")
        if not 0 < seconds <= MOST_SECONDS:
            raise InputError(f"seconds must be above 0 and at most {MOST_SECONDS:,}, not {quoted(seconds)}")
        if steps is not None:
            steps = whole("steps", steps, FEWEST_STEPS, MOST_STEPS)
            seconds = math.inf
        names = model.lattice.species(shaped)
        index = len(names) - 1 if species is None else _find_species(species, names)
        seed = check_seed(save.seed if seed is None else seed)
        theories = _chosen_theories(model, theory)
        question = cls(
            model, save.params, fixed, parameter, first, last, index, seed, seconds, steps, theories
        )
        if species is None:
            question = question._about_default_species()
        question._check()
        return question

    def __getstate__(self) -> dict[str, Any]:
        """Give the parameter by its key, since a declaration holds functions that cannot be pickled."""
        return vars(self) | {"parameter": self.key}

    def __setstate__(self, state: dict[str, Any]) -> None:
        model = state["model"]
        shaped = with_arrays_set(Save(model, state["before"]), state["fixed"])
        vars(self).update(state, parameter=model.parameters.find(state["parameter"], shaped))

    def _about_default_species(self) -> "ThresholdQuestion":
        """Return this question about the last species that a model file's rules can remove for good."""
        samples = [self.params(value) for value in self.initial_values()]
        for species in range(self.species, -1, -1):
            question = replace(self, species=species)
            gains = question._gains_by_rule(samples)
            if gains and min(gains) < 0 and any(map(question._can_vanish, samples[1:-1] or samples)):
                return question
        return self

    def _gains_by_rule(self, samples: list[Params]) -> set[int]:
        """Return what each rule of a model file adds to the species' population, if it ever acts."""
        if not isinstance(self.model, ReactionModel):
            return set()
        state = self.species + 1
        rules = [rule for params in samples for rule in self.model.table(params).acting_rules]
        return {rule.after.count(state) - rule.before.count(state) for rule in rules}

    def _check(self) -> None:
        """Refuse a question that can have no answer."""
        runs = [self.open(value) for value in self.initial_values()]
        model = plain(self.model.name)
        if not any(self._can_vanish(run.params) for run in runs[1:-1] or runs):
            raise InputError(f"in {model}, {self.name} can always come back, so it has no threshold")
        if not any(map(self._can_appear, runs)):
            raise InputError(f"the lattice starts with no {self.name}; set a start that has some")
        if self._gains_by_rule([run.params for run in runs]) == {0}:
            raise InputError(f"in {model}, no rule makes or removes {self.name}, so it has no threshold")
        if not any(self.parameter.applies(run.params) for run in runs):
            raise InputError(f"{self.parameter.name} has no effect with these parameters; vary another")

    def _can_vanish(self, params: Params) -> bool:
        """Return whether the species can go for good, by itself or with those that give rise to it."""
        # The fewer states are left, the less they can make. So try the lattices of one state each.
        full_of_one = np.eye(len(self.model.lattice.species(params)))
        full_of_one[self.species] = 0
        return any(self.species in self.model.extinction.lost(params, densities) for densities in full_of_one)

    def _can_appear(self, run: Run) -> bool:
        """Return whether a run starts with the species, or can give rise to it."""
        start = run.model.lattice.start_densities(run.params) or run.densities
        return self.species not in self.model.extinction.lost(run.params, np.asarray(start))

    @property
    def key(self) -> str:
        return self.parameter.key

    @property
    def name(self) -> str:
        """Return the species' name."""
        return self.model.lattice.species(self.params(self.low))[self.species]

    @property
    def span(self) -> str:
        """Return the range in words."""
        return f"{self.parameter.name} from {show(self.low)} to {show(self.high)}"

    @property
    def length(self) -> str:
        """Return the option that ends the search."""
        return f"--steps {self.steps}" if self.steps else f"--seconds {show(float(self.seconds))}"

    @property
    def whole(self) -> bool:
        """Return whether the parameter takes only whole numbers."""
        return isinstance(self.parameter, Whole)

    def params(self, value: float) -> Params:
        """Return all the parameters, with the varied one at this value."""
        try:
            return self.model.parameters.resolve({**self.fixed, self.key: value}, self.before)
        except InputError as error:
            raise InputError(f"at {self.parameter.name} = {show(value)}, {error}") from None

    def open(self, value: float, size: Size = (64, 64), seed: int = 0) -> Run:
        """Start a lattice at this value. A model with rasters has only their size."""
        return Run(first_snapshot(self.model, self.params(value), self.model.own_size or size, seed))

    def rounded(self, values: Iterable[float]) -> list[float]:
        """Return values in order, each once, and rounded so that the parameter can take them."""
        return sorted({float(round(value) if self.whole else f"{value:.12g}") for value in values})

    def initial_values(self) -> list[float]:
        """Return the evenly spaced values with which a search begins."""
        return self.rounded(np.linspace(self.low, self.high, SCAN_POINTS))

    def allows(self, value: float) -> bool:
        """Return whether the model takes this value, which may lie outside the range."""
        try:
            self.params(value)
        except InputError:
            return False
        return True


def with_arrays_set(save: Save, fixed: Mapping[str, object]) -> Params:
    """Return the save's parameters with any whole arrays set, since those decide which entries there are."""
    parameters = save.model.parameters
    arrays = {
        name: value
        for name, value in fixed.items()
        if "." not in name and isinstance(save.params[parameters.find(name, save.params).key], tuple)
    }
    return parameters.resolve(arrays, save.params)


def _chosen_theories(model: Model, name: str | None) -> tuple[str, ...]:
    """Return the theory with this name, none for "none", or by default all that have a threshold."""
    offered = tuple(theory for theory in THEORIES if theory in model.meanfield.theories)
    if name is None:
        return offered
    if name.lower() == "none":
        return ()
    if name.lower() in offered:
        return (name.lower(),)
    choices = listed([*offered, "none"])
    raise InputError(f"{plain(model.name)} has no threshold in a theory {quoted(name)}; choose {choices}")


def _find_species(given: str, names: tuple[str, ...]) -> int:
    """Return the index of the species with this name in any letter case."""
    if given in names:
        return names.index(given)
    for index, name in enumerate(names):
        if name.lower() == given.strip().lower():
            return index
    raise unknown("species", given, names)
