"""The code that follows densities and time through a step of sequential rules that read maps.

The rates are held for a stretch of attempts, which ends with its slice of the step, or when a population has
moved too far. Then they are worked out and checked again. Whatever is unusual is left to the caller.
"""

import functools
from typing import NamedTuple

import numpy as np

from tui_ppca.engine import tracing
from tui_ppca.engine.control import early_return, repeat, when
from tui_ppca.engine.lanes import Lanes, minimum, scalar
from tui_ppca.engine.memory import Setting, entry, field_addresses, load, stack_buffer, store, unpacked
from tui_ppca.engine.native import NativeFunction
from tui_ppca.engine.reals import RealRow, Reals, RealVariable
from tui_ppca.engine.sequential import DENSITY_PARTS, TIME_SLICES
from tui_ppca.models.language.compiling import trace
from tui_ppca.models.language.formulas import Formula
from tui_ppca.models.parameters import ROUNDING
from tui_ppca.models.reactions.mapped.attempts import PROGRESS, AttemptLattice
from tui_ppca.models.reactions.mapped.formulas import formulas_of
from tui_ppca.models.reactions.mapped.survey import Recheck
from tui_ppca.models.reactions.rulebook import Rulebook


class StretchSettings(NamedTuple):
    """What stays the same from one stretch to the next."""

    # The code that makes attempts, and the address of its `AttemptLattice`.
    attempts: Setting
    lattice: Setting
    # The value of each of `steady_names`, and a list of one `Recheck`.
    steady_values: Setting
    recheck: Setting


def slices_of(rulebook: Rulebook) -> int:
    """Return the number of equal parts of a step, in each of which time stands still."""
    return TIME_SLICES if rulebook.uses_time else 1


def steady_names(rulebook: Rulebook) -> list[str]:
    """Return the names in the rules whose values are the same in every cell and at every time."""
    definition = rulebook.definition
    return sorted(rulebook.names - {*rulebook.local_names, *definition.states, *definition.moving_names})


def _call(address: Lanes, *words: Lanes) -> None:
    tracing.call_at(tracing.builder(), address.value, [word.value for word in words])


def _return_if(condition: Lanes) -> None:
    with when(condition):
        early_return()


class _StretchTracer:
    """Writes the function that makes stretches of attempts, the first at the rates that it is given.

    It returns at the end of the step, or at the attempt `end`. It also returns if a species whose density is
    used comes or goes, if a check fails, or if an attempt meets a total that is above the attempt rate.
    """

    def __init__(self, rulebook: Rulebook) -> None:
        self._rulebook = rulebook
        self._slices = slices_of(rulebook)

    def __call__(self, packed: Lanes, numbers: Lanes, can_occur: Lanes, progress: Lanes) -> None:
        self._settings = unpacked(StretchSettings, packed)
        self._lattice = unpacked(AttemptLattice, self._settings.lattice)
        self._recheck = unpacked(Recheck, self._settings.recheck)
        self._field = field_addresses(progress, PROGRESS)
        self._area = self._lattice.height * self._lattice.width
        self._report = stack_buffer(scalar(16))
        watched = np.flatnonzero(self._rulebook.uses_density_of).tolist()
        was_present = [self._population(state) != 0 for state in watched]
        for made in repeat(self._recheck.most):
            with when(made):
                self._refill(numbers)
                self._check(numbers, can_occur)
            self._set_margins()
            self._make_stretch(numbers, progress)
            _return_if(load(self._field["slice"]) == self._slices)
            _return_if(load(self._field["attempt"]) >= load(self._field["end"]))
            _return_if((~(self._real("highest_total") <= self._real("attempt_rate") * (1 + ROUNDING))).any())
            for state, before in zip(watched, was_present, strict=True):
                _return_if(scalar(self._population(state) != 0) != scalar(before))

    def _real(self, name: str) -> Reals:
        return RealRow(self._field[name])[0]

    def _set_real(self, name: str, value: Reals) -> None:
        RealRow(self._field[name])[0] = value

    def _population(self, state: int) -> Lanes:
        return load(self._lattice.populations + 8 * state)

    def _refill(self, numbers: Lanes) -> None:
        """Work out the rules' numbers at the present densities, and at the middle of the slice."""
        rulebook = self._rulebook
        *densities, time = rulebook.definition.moving_names
        steady = RealRow(self._settings.steady_values)
        values = {name: steady[index] for index, name in enumerate(steady_names(rulebook))}
        for state, name in enumerate(densities):
            values[name] = Reals.from_whole(self._population(state)) / Reals.from_whole(self._area)
        middle = Reals.from_whole(load(self._field["slice"])) + 0.5
        values[time] = self._real("time") + middle / self._slices
        known: dict[Formula, Reals] = {}
        for index, part in enumerate(formulas_of(rulebook).even_parts):
            RealRow(numbers)[index] = trace(part, lambda each: values.get(each.name), known)

    def _check(self, numbers: Lanes, can_occur: Lanes) -> None:
        """Set the attempt rate, or return if a rule may be out of its range."""
        recheck = self._recheck
        highest = RealVariable(self._real("least_rate"))
        for index in repeat(recheck.count):
            store(self._report + 8, scalar(-1))
            _call(recheck.code, entry(recheck.scans, index), numbers, can_occur, self._report)
            _return_if(load(self._report + 8) >= 0)
            highest.set(highest.get().at_least(RealRow(self._report)[0]))
        self._set_real("attempt_rate", highest.get())

    def _set_margins(self) -> None:
        """Set how far each population may move while the rates are held."""
        for state, is_used in enumerate(self._rulebook.uses_density_of):
            population = self._population(state)
            margin = self._area
            if is_used:
                room = Reals.from_whole(minimum(population, self._area - population))
                margin = (room / DENSITY_PARTS).truncated()
            store(self._lattice.fewest + 8 * state, population - margin)
            store(self._lattice.most + 8 * state, population + margin)

    def _make_stretch(self, numbers: Lanes, progress: Lanes) -> None:
        """Make attempts while the rates hold, and move the clock on."""
        whole_slice = self._real("attempt_rate") * Reals.from_whole(self._area) / self._slices
        self._set_real("span", whole_slice * self._real("left"))
        self._set_real("highest_total", Reals.of(0))
        _call(self._settings.attempts, self._settings.lattice, numbers, progress)
        left = self._real("left") - self._real("passed") / whole_slice
        goes_on = (self._real("passed") < self._real("span")) & (left > 0)
        self._set_real("left", goes_on.where(left, 1))
        with when((~goes_on).any()):
            store(self._field["slice"], load(self._field["slice"]) + 1)


@functools.lru_cache(16)
def compiled_stretches(rulebook: Rulebook) -> NativeFunction:
    """Return the function of the addresses of `StretchSettings`, numbers, possible cases and a `PROGRESS`."""
    return NativeFunction(_StretchTracer(rulebook), 4)
