"""A model made from a file of reactions, and its lattice, whose start may vary from place to place."""

import functools
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from tui_ppca.engine import refilling
from tui_ppca.engine.base import Array, CellArrays, Engine
from tui_ppca.engine.refilling import Program, TableRules, Variation
from tui_ppca.engine.sequential import SequentialEngine
from tui_ppca.engine.tables import TableEngine
from tui_ppca.errors import counted, plain
from tui_ppca.models.language.declarations import Declarations
from tui_ppca.models.language.document import Document
from tui_ppca.models.language.file_model import FileModel
from tui_ppca.models.language.formulas import SIZE
from tui_ppca.models.language.neighbourhoods import Offsets, is_layered, is_symmetric
from tui_ppca.models.lattice import Size
from tui_ppca.models.model import TimeScales
from tui_ppca.models.parameters import Params
from tui_ppca.models.parts import GENERAL_ADVICE, ONLY_MIXED_WITH_MAPS, Extinction, MeanField, Painting
from tui_ppca.models.reactions import reachability
from tui_ppca.models.reactions.definition import (
    PASSED_BY_ROUNDING,
    Definition,
    RuleError,
    read_definition,
    stopped,
)
from tui_ppca.models.reactions.lattice import ReactionLattice
from tui_ppca.models.reactions.mapped.formulas import formulas_of
from tui_ppca.models.reactions.mapped.sequential import MappedSequentialEngine
from tui_ppca.models.reactions.mapped.settings import MappedRules
from tui_ppca.models.reactions.mapped.synchronous import MappedSynchronousEngine
from tui_ppca.models.reactions.programs import listing_of
from tui_ppca.models.reactions.rulebook import Rulebook
from tui_ppca.models.reactions.table import RuleTable
from tui_ppca.models.reactions.warnings import file_warnings, precision_warning

_NO_PAIR = (
    "its neighbourhood is neither symmetric nor wholly in the next diagonal to the north-east, "
    "so pairs of neighbours are not all of one kind"
)


def _theories(offsets: Offsets) -> MeanField:
    """Return the theories that can be derived for a neighbourhood."""
    if is_layered(offsets) or is_symmetric(offsets):
        return MeanField(("simple", "pair", "mixed"), derived=True, layered=is_layered(offsets))
    return MeanField(("simple", "mixed"), derived=True, no_pair=_NO_PAIR)


@functools.lru_cache(32)
def _rulebook_of(text: str, size: Size) -> Rulebook:
    """Return the rules in a text. A model with maps is made again for each seed, and all share these."""
    return Rulebook(read_definition(Document(text), size))


class ReactionModel(FileModel):
    """A model file whose cells each hold one state, and whose rules are reactions."""

    def __init__(self, *arguments: Any, **options: Any) -> None:
        self.extinction = Extinction(self._advice, self._absorbed, self._lost, self._doomed)
        self._tables = functools.lru_cache(4)(lambda items: RuleTable(self._rulebook, dict(items)))
        self._mapped_rules = functools.lru_cache(2)(lambda items: self._new_mapped_rules(dict(items)))
        self._precision_warning = functools.lru_cache(1)(precision_warning)
        super().__init__(*arguments, **options)

    def check(self) -> None:
        super().check()
        if self._rulebook.maps:
            formulas_of(self._rulebook)
        if self._declared.names_in_start.isdisjoint([*SIZE, *self.map_names]):
            self.lattice.start_densities(self.parameters.defaults())

    def _check_rules(self, params: Params) -> None:
        self.ground(params)
        if self._size is None and self.rules_use_size:
            RuleTable(self._rulebook, params, unchecked=SIZE)
        else:
            self.table(params)

    def _new_mapped_rules(self, params: Params) -> MappedRules:
        rules = MappedRules(self._rulebook, params, self.sample_ground(params))
        rules.check()
        return rules

    @functools.cached_property
    def _rulebook(self) -> Rulebook:
        return _rulebook_of(self.text, self._formula_size)

    @property
    def _definition(self) -> Definition:
        return self._rulebook.definition

    @property
    def _declared(self) -> Declarations:
        return self._definition.declared

    @functools.cached_property
    def lattice(self) -> ReactionLattice:  # type: ignore[override]
        return ReactionLattice(self.name, self._definition, self.sample_ground)

    @functools.cached_property
    def meanfield(self) -> MeanField:  # type: ignore[override]
        return ONLY_MIXED_WITH_MAPS if self.map_names else _theories(self.offsets)

    @functools.cached_property
    def painting(self) -> Painting:  # type: ignore[override]
        return Painting(colours=self._declared.colours, ground=self._rulebook.maps)

    @property
    def states(self) -> tuple[str, ...]:
        return self._definition.states

    @property
    def sequential(self) -> bool:
        return self._definition.sequential

    @property
    def offsets(self) -> Offsets:
        return self._definition.offsets

    @property
    def rule_lines(self) -> tuple[str, ...]:
        return tuple(plain(reaction.text) for reaction in self._definition.reactions)

    def updating_in_words(self, params: Params) -> str:
        update = "Synchronous, so each formula is a probability"
        if self.sequential:
            update = "Sequential, so each formula is a rate"
        edges = "edges that wrap" if self.lattice.wraps(params) else "closed edges"
        return f"{update}; {counted(len(self.offsets), 'neighbour')} and {edges}."

    @property
    def can_spread(self) -> bool:
        return not (self.varies or self.map_names)

    @property
    def uses_density(self) -> bool:
        return self._rulebook.uses_density

    @property
    def rules_use_size(self) -> bool:
        return not SIZE.isdisjoint({*self._rulebook.names, *self._declared.names_in_maps})

    @property
    def uses_time(self) -> bool:
        return self._rulebook.uses_time

    @functools.cached_property
    def warnings(self) -> tuple[str, ...]:
        return file_warnings(self._rulebook, self._document)

    @property
    def program(self) -> Program:
        """The rules as operations, with which a kernel can fill the table."""
        return listing_of(self._rulebook).program

    def table(self, params: Params, densities: Sequence[float] | None = None, time: float = 0.0) -> RuleTable:
        """Return the table under these parameters, and at these densities by state if the rules use any."""
        if self._rulebook.maps and self.map_seed is not None:
            return self._mapped_rules(tuple(params.items())).table
        if densities is None or not self.varies:
            return self._tables(tuple(params.items()))
        return RuleTable(self._rulebook, params, densities, time)

    def engine(self, arrays: CellArrays) -> Engine:
        if self.sequential:
            return self._sequential_engine(arrays, well_mixed=False)
        if self._rulebook.maps:
            return MappedSynchronousEngine(len(self.states), int(np.abs(self.offsets).max()), arrays["cells"])
        return TableEngine(len(self.states), self.offsets, arrays["cells"])

    def well_mixed_engine(self, arrays: CellArrays) -> Engine | None:
        # In continuous time, clusters would form between one shuffle and the next.
        return self._sequential_engine(arrays, well_mixed=True) if self.sequential else None

    def _sequential_engine(self, arrays: CellArrays, well_mixed: bool) -> Engine:
        kind = MappedSequentialEngine if self._rulebook.maps else SequentialEngine
        return kind(len(self.states), arrays["cells"], well_mixed)

    def settings(self, params: Params) -> TableRules | MappedRules:
        if self._rulebook.maps:
            return self._mapped_rules(tuple(params.items()))
        return self.scheduled(params, {})

    def scheduled(self, params: Params, columns: Mapping[str, Array]) -> TableRules:
        table = self.table(params)
        columns = {key: column for key, column in columns.items() if key in self._rulebook.names}
        fixed = (table.layout, self._rulebook.reactions, self.offsets, table.wrap)
        if not columns and not self.varies:
            return TableRules(*fixed, table.values, table.attempt_rate)
        listing = listing_of(self._rulebook)
        variation = Variation(
            program=listing.program,
            memory=table.memory(),
            uses_time=self.uses_time,
            schedule=np.array(list(columns.values()) or np.empty((0, 0)), float).T.copy(),
            places=np.array([listing.places[key] for key in columns], np.int64),
            kinds=lambda: self._rulebook.kind_of_entry,
            explain=functools.partial(self._explain, params, list(columns)),
        )
        return TableRules(*fixed, table.checked(columns) if columns else table.known, math.nan, variation)

    def _explain(self, params: Params, moving: list[str], memory: Array, step: int) -> RuleError:
        """Return the error for a step that an engine refused, from the memory that it had."""
        places = listing_of(self._rulebook).places
        params = {**params, **{key: float(memory[places[key]]) for key in moving}}
        densities = memory[refilling.FIRST_DENSITY :][: len(self.states)]
        return self.failure(params, densities.tolist(), memory[refilling.TIME], step)

    def failure(self, params: Params, densities: Sequence[float], time: float, step: int) -> RuleError:
        """Return the error for a run that stands at a step, because its table is unsound in the next."""
        try:
            self.table(params, densities, time)
        except RuleError as error:
            return stopped(error, step)
        return stopped(RuleError(PASSED_BY_ROUNDING), step)

    def time_scales(self, params: Params) -> TimeScales:
        return reachability.time_scales(self.table(params))

    def _caution(self, params: Params) -> str:
        return self._precision_warning(self.table(params))

    def _advice(self, params: Params, species: int) -> str:
        return self._definition.advice.get(self.states[species + 1], GENERAL_ADVICE)

    def _absorbed(self, params: Params, densities: Array) -> bool:
        """Return whether no cell can change on a lattice with these densities of the species."""
        return not self.table(params).products(reachability.present_states(densities))

    def _doomed(self, params: Params, densities: Array) -> set[int]:
        return reachability.doomed_species(self.table(params), densities)

    def _lost(self, params: Params, densities: Array) -> set[int]:
        return reachability.lost_species(self.table(params), densities)


def from_text(name: str, text: str) -> ReactionModel:
    """Return the model with this text. Pickles of version 0.3 call this."""
    return ReactionModel(name, text)
