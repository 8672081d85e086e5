"""A model made from a file of reactions, and its lattice, whose start may vary from place to place."""

import functools
import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from tui_ppca.engine import refilling
from tui_ppca.engine.base import Array, CellArrays, Engine
from tui_ppca.engine.refilling import Program, TableRules, Variation
from tui_ppca.engine.sequential import SequentialEngine
from tui_ppca.engine.tables import TableEngine
from tui_ppca.errors import counted, plain
from tui_ppca.models.discrete import DiscreteLattice
from tui_ppca.models.language.declarations import Declarations
from tui_ppca.models.language.document import error_at
from tui_ppca.models.language.file_model import FileModel
from tui_ppca.models.language.formulas import ACROSS, DOWN, SIZE, evaluate, fault
from tui_ppca.models.language.neighbourhoods import Offsets, is_layered, is_symmetric
from tui_ppca.models.lattice import DEFAULT_SIZE, Size
from tui_ppca.models.model import TimeScales
from tui_ppca.models.parameters import ROUNDING, Params
from tui_ppca.models.parts import GENERAL_ADVICE, Extinction, MeanField
from tui_ppca.models.reactions import reachability
from tui_ppca.models.reactions.definition import Definition, RuleError, read_definition
from tui_ppca.models.reactions.programs import listing_of
from tui_ppca.models.reactions.rulebook import Rulebook
from tui_ppca.models.reactions.table import RuleTable
from tui_ppca.models.reactions.warnings import file_warnings, precision_warning
from tui_ppca.numerals import readable

# The lattice over which a start's mean densities are taken. Tenths and halvings of it are whole cells.
_SAMPLE = (160, 160)

_NO_PAIR = (
    "its neighbourhood is neither symmetric nor wholly in the next diagonal to the north-east, "
    "so pairs of neighbours are not all of one kind"
)


class ReactionLattice(DiscreteLattice):
    """Takes its states, its edges and its start from a model file."""

    def __init__(self, model_name: str, definition: Definition) -> None:
        super().__init__(model_name, *definition.states)
        self._definition = definition

    def wraps(self, params: Params) -> bool:
        return self._definition.wraps(params)

    def blank(self, params: Params) -> CellArrays:
        return {"cells": np.zeros((1, 1), np.uint8)}

    def start_densities(self, params: Params) -> list[float]:
        if not self._definition.declared.start_formulas:
            return super().start_densities(params)
        chances = self.start_chances(params, _SAMPLE, slice(0, _SAMPLE[0] * _SAMPLE[1]))
        return [float(chance.mean()) for chance in chances]

    def start_chances(self, params: Params, size: Size, cells: slice) -> list[Any]:
        if not self._definition.declared.start_formulas:
            return super().start_chances(params, size, cells)
        width, height = size
        rows, columns = np.divmod(np.arange(cells.start, cells.stop), width)
        position = {ACROSS: (columns + 0.5) / width, DOWN: (rows + 0.5) / height}
        background, *species = self._definition.states
        chances = [self._chance(name, params, position) for name in species]
        total = np.sum(chances, axis=0)
        if background in self._definition.declared.start_formulas:
            total += self._chance(background, params, position)
            self._check_total(total, np.abs(total - 1) > ROUNDING, position, "not to 1")
        self._check_total(total, total > 1 + ROUNDING, position, "above 1")
        return chances

    def _chance(self, state: str, params: Params, position: dict[str, Array]) -> Array:
        """Return the chance that each of some cells starts in a state."""
        written = self._definition.declared.start_formulas.get(state)
        if written is None:
            return np.full(len(position[ACROSS]), params[f"start_{state}"])
        numbers = self._definition.declared.numbers(params)
        chances = np.broadcast_to(evaluate(written.formula, numbers | position), len(position[ACROSS]))
        is_sound = (chances >= -ROUNDING) & (chances <= 1 + ROUNDING)
        if is_sound.all():
            return np.asarray(np.clip(chances, 0, 1))
        cell = int(is_sound.argmin())
        cause = f"is a chance of {readable(chances[cell], 10)}, outside 0 to 1,"
        if not np.isfinite(chances[cell]):
            cause = fault(written.formula, numbers | {name: along[cell] for name, along in position.items()})
        raise error_at(written.line, f'{state} = "{plain(written.text)}" {cause} {_place(position, cell)}')

    def _check_total(self, total: Array, is_wrong: Array, position: dict[str, Array], why: str) -> None:
        """Refuse the start if the total is wrong in any cell."""
        if is_wrong.any():
            cell = int(is_wrong.argmax())
            line = min(written.line for written in self._definition.declared.start_formulas.values())
            complaint = f"the chances under [start] add up to {readable(total[cell], 10)}, {why}"
            raise error_at(line, f"{complaint}, {_place(position, cell)}")


def _place(position: dict[str, Array], cell: int) -> str:
    """Say where a cell is, for a message."""
    return f"at x = {readable(position[ACROSS][cell], 4)}, y = {readable(position[DOWN][cell], 4)}"


def _theories(offsets: Offsets) -> MeanField:
    """Return the theories that can be derived for a neighbourhood."""
    if is_layered(offsets) or is_symmetric(offsets):
        return MeanField(("simple", "pair", "mixed"), derived=True, layered=is_layered(offsets))
    return MeanField(("simple", "mixed"), derived=True, no_pair=_NO_PAIR)


class ReactionModel(FileModel):
    """A model file whose cells each hold one state, and whose rules are reactions."""

    def __init__(
        self, name: str, text: str, path: Path | None = None, trusted: bool = False, size: Size | None = None
    ) -> None:
        self.extinction = Extinction(self._advice, self._absorbed, self._lost, self._doomed)
        self._tables = functools.lru_cache(4)(lambda items: RuleTable(self._rulebook, dict(items)))
        self._precision_warning = functools.lru_cache(1)(precision_warning)
        super().__init__(name, text, path, trusted, size)

    def check(self) -> None:
        super().check()
        if SIZE.isdisjoint(self._declared.names_in_start):
            self.lattice.start_densities(self.parameters.defaults())

    def _check_rules(self, params: Params) -> None:
        if self._size is None and self.rules_use_size:
            RuleTable(self._rulebook, params, unchecked=SIZE)
        else:
            self.table(params)

    @functools.cached_property
    def _definition(self) -> Definition:
        return read_definition(self._document, self._size or DEFAULT_SIZE)

    @functools.cached_property
    def _rulebook(self) -> Rulebook:
        return Rulebook(self._definition)

    @property
    def _declared(self) -> Declarations:
        return self._definition.declared

    @functools.cached_property
    def lattice(self) -> ReactionLattice:  # type: ignore[override]
        return ReactionLattice(self.name, self._definition)

    @functools.cached_property
    def meanfield(self) -> MeanField:  # type: ignore[override]
        return _theories(self.offsets)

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
        return not self.varies

    @property
    def uses_density(self) -> bool:
        return self._rulebook.uses_density

    @property
    def rules_use_size(self) -> bool:
        return not SIZE.isdisjoint(self._rulebook.names)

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
        if densities is None or not self.varies:
            return self._tables(tuple(params.items()))
        return RuleTable(self._rulebook, params, densities, time)

    def engine(self, arrays: CellArrays) -> Engine:
        if self.sequential:
            return SequentialEngine(len(self.states), arrays["cells"], well_mixed=False)
        return TableEngine(len(self.states), self.offsets, arrays["cells"])

    def well_mixed_engine(self, arrays: CellArrays) -> Engine | None:
        if not self.sequential:
            return None
        # In continuous time, clusters would form between one shuffle and the next.
        return SequentialEngine(len(self.states), arrays["cells"], well_mixed=True)

    def settings(self, params: Params) -> TableRules:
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
        stop = f"the run stops at step {step:,}"
        try:
            self.table(params, densities, time)
        except RuleError as error:
            return RuleError(f"{error}; {stop}", line=error.line)
        return RuleError(f"a rule is at the very edge of its range, and has passed it by rounding; {stop}")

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
