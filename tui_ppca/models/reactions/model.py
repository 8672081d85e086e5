"""A model made from the text of a model file."""

import contextlib
import functools
from pathlib import Path
from typing import Any

import numpy as np

from tui_ppca.engine import tables
from tui_ppca.engine.sequential import SequentialWorld
from tui_ppca.engine.synchronous import SynchronousWorld
from tui_ppca.engine.world import Array, Layers, World
from tui_ppca.errors import InputError, listed
from tui_ppca.models.discrete import ROUNDING, DiscreteModel
from tui_ppca.models.model import Model
from tui_ppca.models.parameters import Params
from tui_ppca.models.parts import Extinction, MeanField
from tui_ppca.models.reactions.definition import read_definition
from tui_ppca.models.reactions.neighbourhoods import is_layered, is_symmetric
from tui_ppca.models.reactions.settings import check_synchronous_size, for_sequential, for_synchronous
from tui_ppca.models.reactions.table import Table, outlooks

_NO_PAIR = (
    "its neighbourhood is neither symmetric nor wholly in the next diagonal to the north-east, "
    "so pairs of neighbours are not all of one kind"
)
# Less than one cell of the largest lattice, and more than rounding.
_NO_CELL = 1e-12


class ReactionModel(DiscreteModel):
    """Equal to any other with the same name and text. `path` is the user's file, if it came from one."""

    def __init__(self, name: str, text: str, path: Path | None = None) -> None:
        self.name, self.text, self.path = name, text, path
        self._definition = definition = read_definition(text)
        self.states, self.sequential = definition.states, definition.sequential
        self.names, self.parameters = definition.states[1:], definition.parameters
        self.summary, self.source, self.account = definition.summary, definition.source, definition.about
        self.reactions = tuple(reaction.text for reaction in definition.reactions)
        self.offsets = definition.offsets
        layered = is_layered(self.offsets)
        self.meanfield = (
            MeanField(("simple", "pair", "mixed"), layered=layered)
            if layered or is_symmetric(self.offsets)
            else MeanField(("simple", "mixed"), no_pair=_NO_PAIR)
        )
        self.extinction = Extinction(self._advice, self._absorbed, self._can_return)
        if not self.sequential:
            check_synchronous_size(definition)
        self._outlooks = outlooks(definition)
        self._tables = functools.lru_cache(4)(self._fill)
        self._products = functools.lru_cache(64)(lambda table, present: table.products(present))
        self.table(self.defaults())

    def __reduce__(self) -> tuple[Any, ...]:
        return from_text, (self.name, self.text)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, ReactionModel) and (self.name, self.text) == (other.name, other.text)

    def __hash__(self) -> int:
        return hash((self.name, self.text))

    def _fill(self, items: tuple[tuple[str, Any], ...]) -> Table:
        return Table(self._definition, self._outlooks, dict(items))

    def table(self, params: Params) -> Table:
        return self._tables(tuple(params.items()))

    def settle(self, params: dict[str, Any], given: set[str], before: Params) -> None:
        super().settle(params, given, before)
        if self._definition.sum_to_one:
            self._keep_sum(params, given, before)
        self.table(params)

    def _keep_sum(self, params: dict[str, Any], given: set[str], before: Params) -> None:
        """Those not given make up the rest, in the proportions that they had."""
        keys = self._definition.sum_to_one
        fixed, free = [key for key in keys if key in given], [key for key in keys if key not in given]
        total = sum(params[key] for key in fixed)
        if total > 1 + ROUNDING or (not free and total < 1 - ROUNDING):
            raise InputError(f"{' + '.join(fixed)} is {total:.10g}, but {' + '.join(keys)} must be 1")
        if any(params[key] != before[key] for key in fixed):
            weight = sum(before[key] for key in free)
            for key in free:
                share = before[key] / weight if weight else 1 / len(free)
                params[key] = self.parameter(key, params).check(round(max(0.0, 1 - total) * share, 14))

    def world(self, layers: Layers) -> World:
        if self.sequential:
            return SequentialWorld(len(self.states), layers["cells"])
        return SynchronousWorld(tables.rule(len(self.states), self.offsets), layers["cells"])

    def settings(self, params: Params) -> Any:
        return (for_sequential if self.sequential else for_synchronous)(self.table(params))

    def wraps(self, params: Params) -> bool:
        return self.table(params).wrap

    def describe_states(self, params: Params) -> str:
        return listed((f"{state} ({name})" for state, name in enumerate(self.states)), "and")

    def _advice(self, species: int) -> str:
        general = "change the parameters or the start, or use a larger lattice"
        return self._definition.advice.get(self.names[species], general)

    def _absorbed(self, params: Params, densities: Array) -> bool:
        present = np.flatnonzero([1 - densities.sum() > _NO_CELL, *densities]).tolist()
        return not self._products(self.table(params), tuple(present))

    def _can_return(self, params: Params, species: int) -> bool:
        others = tuple(state for state in range(len(self.states)) if state != species + 1)
        return species + 1 in self._products(self.table(params), others)

    def carry(self, other: Model, params: Params) -> Params:
        """Our defaults, with the values that a user had set in the other model, where its default is ours
        too. A default that was edited is meant to take effect."""
        before, result = other.defaults(), self.defaults()
        kept = {
            key: params[key]
            for key, default in result.items()
            if before.get(key) == default and params[key] != default
        }
        tied = set(self._definition.sum_to_one)
        if any(before.get(key) != result[key] for key in tied):
            kept = {key: value for key, value in kept.items() if key not in tied}
        with contextlib.suppress(InputError):
            return self.resolve(kept)
        for key, value in kept.items():
            with contextlib.suppress(InputError):
                result = self.resolve({key: value}, result)
        return result


@functools.lru_cache(8)
def from_text(name: str, text: str) -> ReactionModel:
    """A sweep sends its model with every batch; a worker reads it once."""
    return ReactionModel(name, text)
