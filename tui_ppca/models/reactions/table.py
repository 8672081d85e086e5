"""Each rule's probability or rate in every neighbourhood, filled and checked when parameters change."""

import functools
import itertools
import math
from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from tui_ppca.engine.base import Array
from tui_ppca.errors import listed
from tui_ppca.models.language.formulas import as_typed, fault
from tui_ppca.models.language.neighbourhoods import fewest_neighbours
from tui_ppca.models.language.parsing import decimal_comma_hint
from tui_ppca.models.parameters import ROUNDING, Params, show
from tui_ppca.models.reactions.definition import Reaction, RuleError, cite, rule_error
from tui_ppca.models.reactions.programs import listing_of
from tui_ppca.models.reactions.rulebook import FASTEST_RATE, Rulebook
from tui_ppca.numerals import readable

# When rules that use time are sampled. Few cycles are at the same phase at all of these.
_SAMPLE_TIMES = (0.0, 0.3, 0.7, 2.1, 9.4, 27.2, 76.6, 310.9)


@functools.lru_cache(8)
def _shared_products(rulebook: Rulebook, is_positive: bytes) -> dict[frozenset[int], set[int]]:
    """Return one store of products for all tables that are alike in these, as most of a sweep's are."""
    return {}


class GroundCell(NamedTuple):
    """One cell, with the values of the maps that the rules read there and at one partner."""

    row: int
    column: int
    values: Mapping[str, float]


class RuleTable:
    """The value of every rule in every case, under some parameters. Making one checks them.

    Rules that use densities or time need the densities, by state. Without them, only the entries that do not
    move are checked. Nor are those that depend on a name that is `unchecked`.

    Rules that use maps likewise need their `cell`. Without one, some `samples` stand for the lattice.
    """

    def __init__(
        self,
        rulebook: Rulebook,
        params: Params,
        densities: Sequence[float] | None = None,
        time: float = 0.0,
        unchecked: Collection[str] = (),
        cell: GroundCell | None = None,
        samples: Sequence[GroundCell] = (),
    ) -> None:
        self.rulebook = rulebook
        self.definition = definition = rulebook.definition
        self.layout = rulebook.layout
        self.rules_by_state = rulebook.rules_by_state
        self.params = params
        self.wrap = definition.wraps(params)
        self.fewest_neighbours = fewest_neighbours(definition.offsets, self.wrap)
        # The value of every name that is known, except the counts.
        self.numbers = definition.declared.numbers(params)
        self._is_present = np.ones(len(definition.states), bool)
        self._unknown: list[str] = []
        if rulebook.varies and densities is None:
            self._unknown = definition.moving_names
        elif densities is not None:
            self.numbers |= zip(definition.moving_names, map(float, [*densities, time]), strict=True)
            self._is_present = (np.asarray(densities) > 0) | ~rulebook.uses_density_of
        self._cell = cell
        self._samples = [sample.values for sample in samples] or [dict.fromkeys(rulebook.local_names, 1.0)]
        if cell:
            self.numbers |= cell.values
        else:
            self._unknown += rulebook.local_names
        # The entries, with NaN in those that move with densities, time or maps that were not given.
        self.known = self.checked(unchecked)

    def checked(self, moving: Collection[str]) -> Array:
        """Return the table, with NaN in the entries that depend on these parameters or on an unknown."""
        rulebook = self.rulebook
        unknown = [*self._unknown, *moving]
        table = rulebook.evaluate(self.numbers, unknown)
        if not unknown:
            return self._settled(table)
        moves = rulebook.is_unknown(table, unknown)
        return np.where(moves, np.nan, self._settled(np.where(moves, 0.0, table)))

    def _settled(self, table: Array) -> Array:
        """Return the table with 0 in unsound cases that cannot occur, and refuse any other unsound one."""
        rulebook = self.rulebook
        with np.errstate(invalid="ignore"):
            is_unsound = ~(rulebook.totals(table) <= rulebook.most + ROUNDING)
        is_unsound[rulebook.case_of_entry[table < -ROUNDING]] = True
        if is_unsound.any():
            at_fault = is_unsound & rulebook.can_occur(self._is_present, self.fewest_neighbours)
            if at_fault.any():
                raise self._complaint(table, int(at_fault.argmax()))
            table[is_unsound[rulebook.case_of_entry]] = 0
        return np.maximum(table, 0)

    @functools.cached_property
    def values(self) -> Array:
        """The entries. One that moves is the largest that it is at some densities, times and cells."""
        if not self._unknown:
            return self.known
        states = len(self.rules_by_state)
        # All states alike, and then each in turn nearly everywhere.
        mixtures = [np.full(states, 1 / states), *(np.eye(states) * 0.9 + 0.1 / states)]
        largest = np.zeros(len(self.known))
        all_densities = mixtures if self.rulebook.uses_density else mixtures[:1]
        times = _SAMPLE_TIMES if self.rulebook.uses_time else _SAMPLE_TIMES[:1]
        for densities, time, local in itertools.product(all_densities, times, self._samples):
            moving = dict(zip(self.definition.moving_names, [*densities, time], strict=True))
            largest = np.fmax(largest, self.rulebook.evaluate({**moving, **local, **self.numbers}))
        return np.where(np.isnan(self.known), np.minimum(largest, self.rulebook.most), self.known)

    @functools.cached_property
    def attempt_rate(self) -> float:
        """The highest rate at which any cell can act, which is 1 where steps are synchronous."""
        if not self.definition.sequential:
            return 1.0
        return float(self.rulebook.totals(self.values).max())

    @property
    def rules(self) -> list[tuple[Reaction, Array]]:
        """Each rule in the layout's order, with its values by the tallies of its first state."""
        rulebook = self.rulebook
        return [
            (each, self.values[at]) for each, at in zip(rulebook.reactions, rulebook.entries, strict=True)
        ]

    @property
    def acting_rules(self) -> list[Reaction]:
        """The rules that may act somewhere. One that reads maps may, whatever it is in the samples."""
        local_names = self.rulebook.local_names
        return [
            rule
            for rule, values in self.rules
            if values.any() or not rule.formula.names.isdisjoint(local_names)
        ]

    def memory(self) -> Array:
        """Return a fresh memory for the model's program, holding these parameters."""
        return listing_of(self.rulebook).memory(self.numbers, self.fewest_neighbours)

    def products(self, present: Collection[int]) -> set[int]:
        """Return the states into which a cell can change, on a lattice that holds only these."""
        present = frozenset(present)
        products = self._products
        if present not in products:
            # A lattice with closed edges may be so thin that a cell has no neighbour at all.
            fewest = self.fewest_neighbours if self.wrap or self._unknown else 0
            products[present] = self.rulebook.products(self.numbers, present, fewest)
        return set(products[present])

    @functools.cached_property
    def _products(self) -> dict[frozenset[int], set[int]]:
        """The products found so far. Constant tables on a torus share them if they have the same zeros."""
        if self.rulebook.varies or self.rulebook.maps or not self.wrap:
            return {}
        return _shared_products(self.rulebook, (self.known > 0).tobytes())

    def _complaint(self, table: Array, case: int) -> RuleError:
        """Return the error for an unsound case: about the first rule that is at fault, or about their sum."""
        rulebook = self.rulebook
        entries = np.flatnonzero(rulebook.case_of_entry == case)
        reactions = [rulebook.reactions[rule] for rule in rulebook.rule_of_entry[entries]]
        counts = dict(zip(self.definition.states, map(float, self.layout.counts[case]), strict=True))
        noun = "rate" if self.definition.sequential else "probability"
        too_high = f"past the limit of {FASTEST_RATE:,}" if self.definition.sequential else "above 1"
        for reaction, value in zip(reactions, table[entries].tolist(), strict=True):
            if not math.isfinite(value):
                unknown = dict.fromkeys(self._unknown, 0.0)
                cause = fault(reaction.formula, unknown | self.numbers | counts)
            elif value < -ROUNDING:
                cause = f"has a {noun} of {readable(value, 10)}, below 0"
            elif value > rulebook.most + ROUNDING:
                cause = f"has a {noun} of {readable(value, 10)}, {too_high}"
            else:
                continue
            return self._error([reaction], cause, counts)
        acting = [reaction for reaction, value in zip(reactions, table[entries], strict=True) if value > 0]
        total = rulebook.totals(np.where(rulebook.case_of_entry == case, table, 0))[case]
        return self._error(acting, f"add up to a {noun} of {readable(total, 10)}, {too_high}", counts)

    def _error(self, reactions: list[Reaction], cause: str, counts: dict[str, float]) -> RuleError:
        """Return an error that cites some rules, with the neighbours and the values that they use."""
        names = {name for reaction in reactions for name in reaction.formula.names}
        around = [f"{count:.0f} {name}" for name, count in counts.items() if name in names]
        place = "in every neighbourhood"
        if around:
            place = f"for a cell whose neighbours include {listed(around, 'and')}"
        if self._cell and not names.isdisjoint(self._cell.values):
            place += f", at row {self._cell.row}, column {self._cell.column}"
        values = {name: value for name, value in (self.numbers | dict(self.params)).items() if name in names}
        settings = [f"{as_typed(name)} = {show(value, 7)}" for name, value in values.items()]
        when = f", when {listed(settings, 'and')}" if settings else ""
        hints = [f"; {hint}" for reaction in reactions if (hint := decimal_comma_hint(reaction.text))]
        return rule_error(reactions, f"{cite(reactions)} {cause}, {place}{when}{''.join(hints[:1])}")
