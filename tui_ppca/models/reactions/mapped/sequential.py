"""Run rates that read maps in continuous time, one cell at a time, as `engine/sequential.py` runs a table."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from tui_ppca.engine.attempts import DRAW_PHASE, PLACE_PHASE
from tui_ppca.engine.base import Array, CellArrays, Engine
from tui_ppca.engine.ground import stride_of
from tui_ppca.engine.memory import Packed
from tui_ppca.engine.refilling import census
from tui_ppca.engine.sequential import attempts_in
from tui_ppca.engine.splitmix import stream
from tui_ppca.models.language.neighbourhoods import FARTHEST
from tui_ppca.models.parameters import ROUNDING
from tui_ppca.models.reactions.definition import RuleError, stopped
from tui_ppca.models.reactions.mapped.attempts import (
    COUNT_BITS,
    PROGRESS,
    AttemptLattice,
    AttemptVariant,
    compiled_attempts,
)
from tui_ppca.models.reactions.mapped.formulas import formulas_of
from tui_ppca.models.reactions.mapped.outcomes import KIND_SHIFT, STATE_BITS, kind_outcomes
from tui_ppca.models.reactions.mapped.settings import MappedRules
from tui_ppca.models.reactions.mapped.stretches import (
    StretchSettings,
    compiled_stretches,
    slices_of,
    steady_names,
)

# Compiled code cannot be interrupted, so it returns after about so many operations.
_OPERATIONS_PER_PIECE = 1 << 26
# A well-mixed step whose attempt rate proved too low is made again, with so many times the highest total.
_RATE_MARGIN = 1.5


def _beginnings(length: int, stride: int, wrap: bool, outside: int) -> Array:
    """Return where each row or column begins, from `FARTHEST` before the first to as many after the last."""
    places = np.arange(-FARTHEST, length + FARTHEST)
    return np.where(wrap | (places % length == places), places % length * stride, outside)


class MappedSequentialEngine(Engine):
    """Changes one cell at a time, by the `MappedRules` that it is given as settings.

    `well_mixed` draws each neighbour afresh from the whole lattice.
    """

    def __init__(self, states: int, cells: Array, well_mixed: bool = False) -> None:
        self._states = states
        self._well_mixed = well_mixed
        height, width = cells.shape
        self._stride = stride_of(width)
        self._flat = np.full(height * self._stride + 1, states, np.uint8)
        self._cells = self._flat[:-1].reshape(height, self._stride)[:, :width]
        self._cells[...] = cells
        # The state beyond a closed edge has an entry too, which never moves.
        self._populations, self._fewest, self._most = np.zeros((3, states + 1), np.int64)
        self._progress = np.zeros(1, PROGRESS)
        self._settings: MappedRules | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._states, self._cells, self._well_mixed)

    @property
    def arrays(self) -> CellArrays:
        return {"cells": self._cells}

    def _take(self, settings: MappedRules) -> None:
        """Get ready to step by other settings."""
        self._rules = settings
        ground = settings.ground.fitted(self._cells.shape)
        if self._well_mixed or ground is not settings.ground:
            self._rules = replace(settings, ground=ground, well_mixed=self._well_mixed)
        rulebook = settings.rulebook
        offsets = rulebook.definition.offsets
        kinds = ground.kinds(rulebook.maps)
        height, width = self._cells.shape
        outside = len(self._flat) - 1
        outcomes = None
        if kinds and not (rulebook.varies or self._well_mixed):
            outcomes = kind_outcomes(rulebook, kinds, self._rules.held())
        self._kind_bits = kinds.plane[:, :width] << KIND_SHIFT if kinds else 0
        self._code = compiled_attempts(
            rulebook, AttemptVariant(bool(kinds), bool(outcomes), self._well_mixed)
        )
        self._piece = _OPERATIONS_PER_PIECE // (formulas_of(rulebook).cost + 4 * len(offsets))
        lattice = AttemptLattice(
            cells=self._flat,
            height=height,
            width=width,
            stride=self._stride,
            rows=_beginnings(height, self._stride, settings.wrap, outside),
            columns=_beginnings(width, 1, settings.wrap, outside),
            outside=outside,
            offsets=np.array(offsets),
            flat_offsets=np.array(offsets) @ [self._stride, 1],
            count_units=1 << COUNT_BITS * (np.arange(256) & STATE_BITS).clip(0, self._states),
            maps=np.array(ground.addresses(rulebook.maps)),
            kind_values=kinds.values if kinds else 0,
            outcomes=[outcomes] if outcomes else 0,
            populations=self._populations,
            fewest=self._fewest,
            most=self._most,
        )
        self._lattice = Packed([lattice])
        if rulebook.varies:
            self._stretch_code = compiled_stretches(rulebook)
            steady_values = np.array(
                [self._rules.table.numbers[name] for name in steady_names(rulebook)], float
            )
            recheck = self._rules.survey.recheck(_OPERATIONS_PER_PIECE)
            self._stretch_settings = Packed(
                [StretchSettings(self._code.address, self._lattice.address, steady_values, [recheck])]
            )
        self._settings = settings

    def advance(self, settings: MappedRules, seed: int, time: int, steps: int, threads: int) -> Array:
        if settings is not self._settings:
            self._take(settings)
        self.failure = None
        counts = np.empty((steps, self._states - 1))
        return counts[: self.run_interruptibly(self._pieces(seed, time, counts))]

    def _pieces(self, seed: int, time: int, counts: Array) -> Iterator[int]:
        """Make a step for each row of `counts` and fill it in, yielding the steps made after each piece."""
        progress = self._progress[0]
        with np.errstate(over="ignore"):
            keys = [
                stream(seed, np.arange(time, time + len(counts)), phase)
                for phase in (PLACE_PHASE, DRAW_PHASE)
            ]
        may_fail = self._well_mixed or self._rules.rulebook.varies
        for step in range(len(counts)):
            progress["place_key"] = keys[0][step]
            progress["draw_key"] = keys[1][step]
            before = self._cells.copy() if may_fail else self._cells
            try:
                for _ in self._step(seed, time + step, before):
                    yield step
            except RuleError as error:
                self._cells[...] = before
                self.failure = stopped(error, time + step)
                return
            self._cells &= STATE_BITS
            counts[step] = census(self._cells, self._states)[1:]
            yield step + 1

    def _step(self, seed: int, time: int, before: Array) -> Iterator[None]:
        """Make one step, in pieces.

        Not every pair of cells can be checked beforehand. So a well-mixed step starts again from the cells
        `before` it, if an attempt meets a total that is above the attempt rate.
        """
        progress = self._progress[0]
        least_rate = 0.0
        while True:
            progress["attempt"] = progress["highest_total"] = 0
            self._cells |= self._kind_bits
            is_varying = self._rules.rulebook.varies
            for _ in (
                self._varying_step(time, least_rate)
                if is_varying
                else self._constant_step(seed, time, least_rate)
            ):
                if not progress["highest_total"] <= progress["attempt_rate"] * (1 + ROUNDING):
                    break
                progress["highest_total"] = 0
                yield
            else:
                return
            if not progress["highest_total"] <= self._rules.rulebook.most:
                raise RuleError(
                    "a rule is out of its range for two cells that are not neighbours on the lattice"
                )
            least_rate = _RATE_MARGIN * progress["highest_total"]
            self._cells[...] = before

    def _constant_step(self, seed: int, time: int, least_rate: float) -> Iterator[None]:
        """Make a Poisson number of attempts."""
        progress = self._progress[0]
        held = self._rules.held()
        progress["attempt_rate"] = max(held.highest_total, least_rate)
        (attempts,) = attempts_in(progress["attempt_rate"] * self._cells.size, seed, time, 1)
        while progress["attempt"] < attempts:
            progress["end"] = min(attempts, progress["attempt"] + self._piece)
            self._code(self._lattice.address, held.numbers.ctypes.data, self._progress.ctypes.data)
            yield

    def _varying_step(self, time: int, least_rate: float) -> Iterator[None]:
        """Make attempts after exponential waits, and take the rates afresh as time and densities move."""
        rules = self._rules
        slices = slices_of(rules.rulebook)
        progress = self._progress[0]
        progress["time"] = time
        progress["slice"] = 0
        progress["left"] = 1
        progress["least_rate"] = least_rate
        self._populations[:-1] = census(self._cells & STATE_BITS, self._states)
        while progress["slice"] < slices:
            densities = (self._populations[:-1] / self._cells.size).tolist()
            held = rules.held(densities, time + (progress["slice"] + 0.5) / slices)
            can_occur = rules.survey.can_occur(rules.table, densities)
            progress["attempt_rate"] = max(held.highest_total, least_rate)
            progress["end"] = progress["attempt"] + self._piece
            arrays = (held.numbers, can_occur, self._progress)
            self._stretch_code(self._stretch_settings.address, *(array.ctypes.data for array in arrays))
            yield
