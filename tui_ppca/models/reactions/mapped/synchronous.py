"""Update all cells at once by rules that read maps.

A draw decides as it does in `engine/table_kernel.py`, so a constant map gives the very run of its constant.
A rule finds the 16-bit limit of its probability in a table of bytes, if it has few enough neighbourhoods and
kinds of ground. Otherwise its formula is worked out for every cell.
"""

import functools
import itertools
from typing import Any, NamedTuple

import numpy as np

from tui_ppca.engine.base import Array
from tui_ppca.engine.control import repeat, when
from tui_ppca.engine.draws import Draws, joined, limits, thresholds, to_cells_order, to_draws_order
from tui_ppca.engine.ground import GroundKinds
from tui_ppca.engine.lanes import WIDTH, Lanes, Variable, full, lane_indices, scalar, where
from tui_ppca.engine.lookups import LONGEST, look_up_long
from tui_ppca.engine.memory import Setting, Window, entry, load
from tui_ppca.engine.native import NativeFunction
from tui_ppca.engine.reals import ColumnSpan, RealRow, Reals
from tui_ppca.engine.refilling import census
from tui_ppca.engine.row_kernel import SWEEP_ARGUMENTS, Rule, compiled_elsewhere, sweep_rows
from tui_ppca.engine.synchronous import SynchronousEngine
from tui_ppca.models.language.formulas import evaluate
from tui_ppca.models.reactions.definition import Reaction, RuleError, stopped
from tui_ppca.models.reactions.mapped.formulas import formulas_of
from tui_ppca.models.reactions.mapped.settings import HeldRules, MappedRules
from tui_ppca.models.reactions.rulebook import Rulebook


class _KernelSettings(NamedTuple):
    """All that the compiled rules read."""

    code: Setting
    wrap: Setting
    numbers: Setting
    # The address of each map's plane and that of the kinds, whose rows are `stride` cells apart.
    maps: Setting
    kinds: Setting
    stride: Setting
    # [rule, (high, low), entry]: the bytes of the limits. The entry is the kind and the counts, as digits.
    tables: Setting


def _reads_maps(rulebook: Rulebook, reaction: Reaction) -> bool:
    return not reaction.formula.names.isdisjoint(rulebook.maps)


def _entries(rulebook: Rulebook, reaction: Reaction, kinds: int) -> int:
    """Return the length of a rule's table, or 0 if it has none. `kinds` is 0 for ground of many kinds."""
    neighbourhoods: int = (len(rulebook.definition.offsets) + 1) ** len(reaction.counted)
    entries = neighbourhoods * (kinds if _reads_maps(rulebook, reaction) else 1)
    return entries if entries <= LONGEST else 0


class _Block:
    """Some neighbouring cells of a row, with what their rules read."""

    def __init__(self, rulebook: Rulebook, cells: Window, place: Lanes, settings: _KernelSettings) -> None:
        self._rulebook = rulebook
        self._cells = cells
        self._place = place
        self._settings = settings
        self._count = functools.cache(self._counted)
        self._value_of = formulas_of(rulebook).at_cell(settings.numbers, self._local)

    def _counted(self, state: int) -> Lanes:
        count = self._cells.zeros()
        for offset in self._rulebook.definition.offsets:
            count = count + (self._cells[offset] == state)
        return count

    def _local(self, name: str) -> Reals:
        states = self._rulebook.definition.states
        if name in states:
            return Reals.from_whole(self._count(states.index(name)))
        plane = entry(self._settings.maps, self._rulebook.maps.index(name))
        return RealRow(plane)[ColumnSpan(self._place, self._cells.length)]

    def scaled(self, reaction: Reaction, scale: float, most: float) -> Reals:
        """Return a rule's probability times a scale, held between 0 and `most`."""
        value: Reals = Reals.of(self._value_of(reaction), self._cells.length) * scale
        return value.clipped(Reals.of(most))

    def limit_bytes(self, reaction: Reaction, entries: int) -> list[Lanes]:
        """Return the high and the low byte of a rule's limit, from its table."""
        rulebook = self._rulebook
        number = self._cells.zeros()
        if _reads_maps(rulebook, reaction):
            number = load(self._settings.kinds + self._place, 8, WIDTH)
        for state in reaction.counted:
            # No byte overflows, so two at a time can be multiplied, which processors do better.
            number = (number.bitcast(16) * (len(rulebook.definition.offsets) + 1)).bitcast(8) + self._count(
                state
            )
        high = self._settings.tables + 2 * LONGEST * rulebook.reactions.index(reaction)
        return look_up_long([high, high + LONGEST], entries, number)


def _exact_outcome(rulebook: Rulebook, cell: _Block, state: Lanes, draw: Lanes) -> Lanes:
    """Return one cell's next state, by all 32 bits of its draw."""
    after = state
    for number, own in enumerate(rulebook.rules_by_state):
        rest = draw
        for reaction in own.reactions:
            threshold = np.rint(cell.scaled(reaction, 2.0**32, 2.0**32)).truncated()
            after = where((state == number) & (rest >= 0) & (rest < threshold), reaction.after[0], after)
            rest = rest - threshold
    return after


def _limits(
    rulebook: Rulebook, block: _Block, states: Lanes, reactions: list[Reaction], kinds: int
) -> tuple[Lanes, Lanes]:
    """Return each cell's limit, in the draws' order, and its target. No two rules are for one state."""
    high = low = target = full(0)
    worked_out = []
    for reaction in reactions:
        applies = states == reaction.before[0]
        target = where(applies, reaction.after[0], target)
        if entries := _entries(rulebook, reaction, kinds):
            own_high, own_low = block.limit_bytes(reaction, entries)
            high = where(applies, own_high, high)
            low = where(applies, own_low, low)
        else:
            worked_out.append((applies, block.scaled(reaction, 2.0**16, 0xFFFF).truncated().narrowed(16)))
    limit = joined(high, low)
    for applies, own_limit in worked_out:
        limit = limit | to_draws_order(where(applies, own_limit, 0))
    return limit, target


def _update(rulebook: Rulebook, kinds: int, cells: Window, draws: Draws, settings: _KernelSettings) -> Lanes:
    """Return the cells' next states, as `table_kernel.update` does."""
    place = (draws.cell >> 16) * settings.stride + (draws.cell & 0xFFFF)
    block = _Block(rulebook, cells, place, settings)
    rest = draws.top_bits()
    after = Variable(cells[0, 0])
    is_tie = full(False, 1)
    by_state = [own.reactions for own in rulebook.rules_by_state]
    for depth, reactions in enumerate(itertools.zip_longest(*by_state)):
        limit, target = _limits(rulebook, block, cells[0, 0], list(filter(None, reactions)), kinds)
        after[to_cells_order(rest < limit)] = target
        rest = rest - limit
        is_tie = is_tie | (rest <= depth)
    with when(is_tie.any(), rarely=True):
        ties = to_cells_order(is_tie).as_bits()
        for at in repeat(WIDTH):
            with when(ties >> at & 1):
                cell = _Block(rulebook, cells.only(at), place + at, settings)
                outcome = _exact_outcome(rulebook, cell, scalar(cells.only(at)[0, 0]), draws.all_bits(at))
                after[lane_indices() == at] = outcome
    return after


@functools.lru_cache(16)
def _compiled(rulebook: Rulebook, kinds: int) -> NativeFunction:
    """Return the code for ground of up to so many kinds, or with 0 for any ground."""
    rule = Rule((functools.partial(_update, rulebook, kinds),), _KernelSettings)
    return NativeFunction(functools.partial(sweep_rows, rule), SWEEP_ARGUMENTS)


def _kinds_compiled_for(kinds: GroundKinds | None) -> int:
    """Return the number of kinds, raised to a power of two so that a change of maps seldom needs new code."""
    return max(2, 1 << (len(kinds.cells) - 1).bit_length()) if kinds else 0


def _tables(rulebook: Rulebook, kinds: GroundKinds | None, held: HeldRules) -> Array:
    """Return the bytes of the limits of the rules that have tables."""
    tables = np.zeros((len(rulebook.reactions), 2, LONGEST), np.uint8)
    states = rulebook.definition.states
    base = len(rulebook.definition.offsets) + 1
    for table, reaction in zip(tables, rulebook.reactions, strict=True):
        if not _entries(rulebook, reaction, _kinds_compiled_for(kinds)):
            continue
        by_kind = (
            kinds.values if kinds and _reads_maps(rulebook, reaction) else np.zeros((1, len(rulebook.maps)))
        )
        kind, *counts = np.indices((len(by_kind), *[base] * len(reaction.counted))).reshape(
            1 + len(reaction.counted), -1
        )
        values = dict(zip(rulebook.maps, by_kind[kind].T, strict=True))
        values |= {
            states[state]: count.astype(float) for state, count in zip(reaction.counted, counts, strict=True)
        }
        chances = np.broadcast_to(evaluate(reaction.formula, held.values | values), kind.shape)
        table[:, : len(kind)] = divmod(limits(thresholds(np.minimum(np.fmax(chances, 0), 1))), 256)
    return tables


class MappedSynchronousEngine(SynchronousEngine):
    """Updates all cells at once, by the `MappedRules` that it is given as settings."""

    def __init__(self, states: int, reach: int, cells: Array) -> None:
        super().__init__(Rule((compiled_elsewhere,), _KernelSettings, reach, states - 1), cells)
        self._states = states
        # What the kernel's settings were made from, with all that they point to.
        self._made_from: tuple[Any, ...] = (None, None)
        self._kernel_settings: _KernelSettings | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._states, self._rule.reach, self.arrays["cells"])

    def _in_kernel_form(self, rules: MappedRules, held: HeldRules) -> _KernelSettings:
        if self._kernel_settings and self._made_from[0] is rules and self._made_from[1] is held:
            return self._kernel_settings
        rulebook = rules.rulebook
        ground = rules.ground.fitted((self._height, self._width))
        kinds = ground.kinds(rulebook.maps)
        code = _compiled(rulebook, _kinds_compiled_for(kinds))
        self._made_from = (rules, held, ground, code)
        self._kernel_settings = _KernelSettings(
            code=code.address,
            wrap=rules.wrap,
            numbers=held.numbers,
            maps=np.array(ground.addresses(rulebook.maps)),
            kinds=kinds.plane if kinds else 0,
            stride=ground.stride,
            tables=_tables(rulebook, kinds, held),
        )
        return self._kernel_settings

    def advance(self, settings: MappedRules, seed: int, time: int, steps: int, threads: int) -> Array:
        self.failure = None
        if not settings.rulebook.varies:
            return super().advance(
                self._in_kernel_form(settings, settings.held()), seed, time, steps, threads
            )
        rows = np.empty((steps, self._states - 1))
        for step in range(steps):
            cells = self.arrays["cells"]
            try:
                held = settings.held((census(cells, self._states) / cells.size).tolist(), time + step)
            except RuleError as error:
                self.failure = stopped(error, time + step)
                return rows[:step]
            rows[step] = super().advance(self._in_kernel_form(settings, held), seed, time + step, 1, threads)
        return rows
