"""A model made from the text of a model file."""

import functools
from pathlib import Path
from typing import Any

import numpy as np

from tui_ppca.engine import tables
from tui_ppca.engine.base import Array, Engine, Layers
from tui_ppca.engine.sequential import SequentialEngine
from tui_ppca.engine.synchronous import SynchronousEngine
from tui_ppca.models.discrete import DiscreteLattice
from tui_ppca.models.model import Model
from tui_ppca.models.parameters import Params
from tui_ppca.models.parts import About, Extinction, MeanField
from tui_ppca.models.reactions.definition import Definition, read_definition
from tui_ppca.models.reactions.neighbourhoods import is_layered, is_symmetric
from tui_ppca.models.reactions.parameters import RuleParameters
from tui_ppca.models.reactions.settings import check_synchronous_size, for_sequential, for_synchronous
from tui_ppca.models.reactions.table import RuleTable, outlooks

_NO_PAIR = (
    "its neighbourhood is neither symmetric nor wholly in the next diagonal to the north-east, "
    "so pairs of neighbours are not all of one kind"
)
# Less than one cell of the largest lattice, and more than rounding.
_NO_CELL = 1e-12


class _States(DiscreteLattice):
    def __init__(self, model_name: str, definition: Definition) -> None:
        super().__init__(model_name, *definition.states)
        self._definition = definition

    def wraps(self, params: Params) -> bool:
        return self._definition.wraps(params)


class ReactionModel(Model):
    """Equal to any other with the same name and text. `path` is the user's file, if it came from one."""

    parameters: RuleParameters
    lattice: DiscreteLattice

    def __init__(self, name: str, text: str, path: Path | None = None) -> None:
        self.name, self.text, self.path = name, text, path
        self._definition = definition = read_definition(text)
        self.states, self.sequential = definition.states, definition.sequential
        self.about = About(definition.summary, definition.source, definition.about)
        self.parameters = RuleParameters(name, definition, self.table)
        self.lattice = _States(name, definition)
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
        self.table(self.parameters.defaults())

    def __reduce__(self) -> tuple[Any, ...]:
        return from_text, (self.name, self.text)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, ReactionModel) and (self.name, self.text) == (other.name, other.text)

    def __hash__(self) -> int:
        return hash((self.name, self.text))

    def _fill(self, items: tuple[tuple[str, Any], ...]) -> RuleTable:
        return RuleTable(self._definition, self._outlooks, dict(items))

    def table(self, params: Params) -> RuleTable:
        return self._tables(tuple(params.items()))

    def engine(self, layers: Layers) -> Engine:
        if self.sequential:
            return SequentialEngine(len(self.states), layers["cells"])
        return SynchronousEngine(tables.rule(len(self.states), self.offsets), layers["cells"])

    def settings(self, params: Params) -> Any:
        return (for_sequential if self.sequential else for_synchronous)(self.table(params))

    def _advice(self, species: int) -> str:
        general = "change the parameters or the start, or use a larger lattice"
        return self._definition.advice.get(self.states[species + 1], general)

    def _absorbed(self, params: Params, densities: Array) -> bool:
        present = np.flatnonzero([1 - densities.sum() > _NO_CELL, *densities]).tolist()
        return not self._products(self.table(params), tuple(present))

    def _can_return(self, params: Params, species: int) -> bool:
        others = tuple(state for state in range(len(self.states)) if state != species + 1)
        return species + 1 in self._products(self.table(params), others)


@functools.lru_cache(8)
def from_text(name: str, text: str) -> ReactionModel:
    """A sweep sends its model with every batch; a worker reads it once."""
    return ReactionModel(name, text)
