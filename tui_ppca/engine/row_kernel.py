"""The kernel of a synchronous rule: update rows, fill their halos, and count the species.

The halo is the border of extra cells round the lattice. It holds copies of the cells across the edges, or
`OUTSIDE` if the edges are closed. A step is made of phases, each of which reads one plane of cells and writes
the other. A substep is one phase of one step.
"""

import functools
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from tui_ppca.engine import tracing
from tui_ppca.engine.base import Array
from tui_ppca.engine.control import repeat, when
from tui_ppca.engine.draws import Draws, draws_along
from tui_ppca.engine.jit import Kernel, inlined, traced
from tui_ppca.engine.lanes import WIDTH, Lanes, Variable, full, lane_indices, maximum, minimum, scalar, where
from tui_ppca.engine.memory import Window, load, stack_buffer, store, unpacked
from tui_ppca.engine.splitmix import stream

# What lies beyond a closed edge. It is no state, but a short table has an entry for it.
OUTSIDE = 15
# A phase that changes no cell, and only copies the halos.
HALO_ONLY = -1
# The cells that byte counters can take before they would overflow, with a block to spare.
_COUNTED_AT_ONCE = 254 * WIDTH
# Short rows go in groups of about so many cells, which are still in the nearest cache when they are counted.
_GROUP = 128 * WIDTH
# How many arguments `sweep_rows` takes after its rule, and which of them is the address of the settings.
SWEEP_ARGUMENTS = 13
_SETTINGS_ARGUMENT = 6

Phase = Callable[[Window, Draws, Any], Lanes]
# The addresses of the plane that even substeps read, and of the other; a `_PlaneShape`; and the settings'
# address.
LatticeAddresses = tuple[tuple[int, int], tuple[int, int, int, int], int]


@dataclass(frozen=True)
class Rule:
    """Describes a synchronous rule. Each of the `phases(window, draws, settings)` is one part of a step.

    `settings` is the class of a named tuple of `Setting`s, with at least `wrap`; one is passed at each call,
    so changing it never recompiles. Nor do `reach`, which is how far the rule looks, and `species`.
    `species_of(cells, settings)` numbers the species from 1, where a state is not its species' number.
    A rule of one phase may have `shortcuts` that do the same faster for some settings, whose `shortcut`
    picks one, counting from 1. `before_row(row, follows, settings)` may fill a scratch row for each state,
    and is told whether the row updated last was the one above.

    A rule whose settings vary has `before_step(context, step, time, populations)`, a function for kernels
    that rewrites the settings' arrays for a step, and returns False to stop before it.

    A rule that a user's file shapes has the phase `compiled_elsewhere`. The first of its settings is then the
    address of `sweep_rows` as a `NativeFunction`, so that one kernel serves all such rules.
    """

    phases: tuple[Phase, ...]
    settings: type[Any]
    reach: int = 1
    species: int = 2
    species_of: Callable[[Lanes, Any], Lanes] | None = None
    shortcuts: tuple[Phase, ...] = ()
    before_row: Callable[[Window, Lanes, Any], None] | None = None
    before_step: Callable[..., bool] | None = None


@dataclass(frozen=True)
class _PlaneShape:
    """How a lattice lies in memory. Rows begin `stride` bytes apart, and have a halo of `reach` cells."""

    height: Lanes
    width: Lanes
    stride: Lanes
    reach: Lanes

    def row_at(self, place: Lanes) -> Lanes:
        """Return the row at a place. A negative place counts back from the last row, as in Python."""
        return where(place < 0, place + self.height, place)


def _fill_halo(start: Lanes, row: Lanes, shape: _PlaneShape, wrap: Lanes) -> None:
    """Copy a finished row, which begins at `start`, to wherever the halo repeats its cells."""

    def copy(source: Lanes, distance: Lanes, length: int = 1) -> None:
        cells = where(wrap != 0, load(source, 8, length), OUTSIDE)
        store(source + distance, cells.narrowed())

    for offset in repeat(shape.reach):
        copy(start + shape.width - 1 - offset, 0 - shape.width)
        copy(start + offset, shape.width)
    with when((row < shape.reach) | (row >= shape.height - shape.reach), rarely=True):
        # A lattice lower than the reach appears in its own halo more than once.
        for image in repeat(shape.height + shape.reach, row - shape.reach * shape.height, shape.height):
            with when((image + shape.reach >= 0) & (image != row)):
                # A row owns half of the gap on either side.
                for column in repeat(shape.stride, step=WIDTH):
                    copy(start + column - WIDTH // 2, (image - row) * shape.stride, WIDTH)


@dataclass(frozen=True)
class _RowGroup:
    """Stands for the rows at the places from `top` to `bottom`."""

    top: Lanes
    bottom: Lanes
    shape: _PlaneShape

    def __iter__(self) -> Iterator[tuple[Lanes, Lanes]]:
        """Loop over each row's number, and where in a plane it begins."""
        for place in repeat(self.bottom, self.top):
            row = self.shape.row_at(place)
            yield row, row * self.shape.stride


@dataclass(frozen=True)
class _RowUpdater:
    """Holds what stays the same while one phase goes down the rows."""

    rule: Rule
    settings: Any
    source: Lanes
    target: Lanes
    key: Lanes
    scratch: Window
    first_row: Lanes

    def update(self, group: _RowGroup, phase: Phase) -> None:
        """Write the group's rows, as they are after a phase, to the target plane."""
        stride = group.shape.stride
        for row, start in group:
            cells = Window(self.source + start, stride, scratch=self.scratch)
            if self.rule.before_row:
                follows = (row != self.first_row) & (row != 0)
                self.rule.before_row(cells, follows, self.settings)
            for column, draws in draws_along(self.key, row, group.shape.width):
                store(self.target + start + column, phase(cells.moved(column), draws, self.settings))


def _count(
    group: _RowGroup, plane: Lanes, numbers: list[Lanes], species_of: Callable[[Lanes], Lanes]
) -> list[Lanes]:
    """Return how many cells of the group belong to each of the species with these numbers."""
    width = group.shape.width
    last_block = (width - 1) & -WIDTH
    counters = [Variable(full(0)) for _ in numbers]
    totals = [Variable(scalar(0)) for _ in numbers]

    def add(species: Lanes) -> None:
        for counter, number in zip(counters, numbers, strict=True):
            counter += species == number

    for _, start in group:
        species = species_of(load(plane + start + last_block, 8, WIDTH))
        add(where(lane_indices() < width - last_block, species, 0))
    for first in repeat(width, step=_COUNTED_AT_ONCE):
        for _, start in group:
            for column in repeat(minimum(last_block, first + _COUNTED_AT_ONCE), first, WIDTH):
                add(species_of(load(plane + start + column, 8, WIDTH)))
        for total, counter in zip(totals, counters, strict=True):
            total += counter.total()
            counter.set(0)
    return list(totals)


def _add_populations(
    group: _RowGroup, plane: Lanes, counts: Lanes, species: Lanes, species_of: Callable[[Lanes], Lanes]
) -> None:
    """Add the group's cells to the counts of so many species, taking two species at each pass."""
    for first in repeat(species, step=2):
        numbers = [first + 1, first + 2]
        for number, found in zip(numbers, _count(group, plane, numbers, species_of), strict=True):
            with when(number <= species):
                address = counts + 8 * (number - 1)
                store(address, load(address) + found)


def sweep_rows(rule: Rule, *arguments: Lanes) -> None:
    """Run one phase of one step, for the rows from `top` to `bottom`."""
    source, target, top, bottom, key, phase, packed, counts, species, *lengths = arguments
    shape = _PlaneShape(*lengths)
    settings = unpacked(rule.settings, packed)
    chosen = phase
    if rule.shortcuts:
        chosen = where(phase == HALO_ONLY, HALO_ONLY, settings.shortcut)

    def species_of(cells: Lanes) -> Lanes:
        return rule.species_of(cells, settings) if rule.species_of else cells

    scratch = Window(stack_buffer((species + 1) * shape.stride) + WIDTH // 2, shape.stride)
    updater = _RowUpdater(rule, settings, source, target, key, scratch, shape.row_at(top))
    rows = maximum(scalar(_GROUP) // shape.stride, 1)
    for first in repeat(bottom, top, rows):
        group = _RowGroup(first, minimum(first + rows, bottom), shape)
        for number, update in enumerate(rule.phases + rule.shortcuts):
            with when(chosen == number):
                updater.update(group, update)
        with when(phase == len(rule.phases) - 1):
            _add_populations(group, target, counts, species, species_of)
        for row, start in group:
            _fill_halo(target + start, row, shape, settings.wrap)


def compiled_elsewhere(*arguments: Any) -> Any:
    """Call the compiled `sweep_rows` that the settings begin with."""
    code = load(arguments[_SETTINGS_ARGUMENT])
    tracing.call_at(tracing.builder(), code.value, [argument.value for argument in arguments])


def _sweeper(rule: Rule) -> Callable[..., None]:
    """Return the function that sweeps a range of substeps, for numba to compile."""
    phases = len(rule.phases)
    is_native = rule.phases == (compiled_elsewhere,)
    rows_of = traced(compiled_elsewhere if is_native else functools.partial(sweep_rows, rule))

    def sweep(
        lattice: LatticeAddresses,
        rows: tuple[int, int, int],
        seed: int,
        time: int,
        substeps: tuple[int, int],
        counts: Array,
    ) -> None:
        """Run a range of substeps, and add each step's populations to its row of `counts`.

        Substep 0 is the first phase of step `time`, and substep `HALO_ONLY` comes before it. `rows` are the
        top, the bottom, and by how much each of them moves inward at every substep.
        """
        planes, shape, settings = lattice
        top, bottom, narrowing = rows
        for substep in range(substeps[0], substeps[1]):
            step = max(substep, 0) // phases
            phase = substep - step * phases
            source = planes[substep & 1]
            target = planes[(substep + 1) & 1]
            key = np.int64(stream(seed, time + step, phase))
            step_counts = np.int64(counts.ctypes.data) + step * counts.strides[0]
            arguments = (source, target, top, bottom, key, phase, settings, step_counts, counts.shape[1])
            rows_of(arguments + shape)
            top += narrowing
            bottom -= narrowing

    return sweep


def _variant(function: Callable[..., Any]) -> str:
    return function.__module__.replace(".", "_")


@functools.cache
def _kernel(rule: Rule) -> Kernel:
    return Kernel(_sweeper(rule), _variant(rule.phases[0]))


def kernel_of(rule: Rule) -> Kernel:
    """Return the kernel that sweeps substeps of a rule. Rules that differ only in their numbers share one."""
    return _kernel(replace(rule, reach=0, species=0, before_step=None))


@functools.cache
def _refilling_kernel(rule: Rule) -> Kernel:
    assert rule.before_step
    before_step = rule.before_step
    phases = len(rule.phases)
    sweep = inlined(_sweeper(rule))

    def sweep_refilling(
        lattice: LatticeAddresses,
        height: int,
        context: Any,
        populations: Array,
        seed: int,
        time: int,
        steps: tuple[int, int],
        counts: Array,
    ) -> int:
        """Run a range of steps on the top `height` rows, and return the step before which it stopped."""
        for step in range(steps[0], steps[1]):
            if not before_step(context, step, time + step, counts[step - 1] if step else populations):
                return step
            sweep(lattice, (0, height, 0), seed, time, (step * phases, (step + 1) * phases), counts)
        return steps[1]

    return Kernel(sweep_refilling, f"{_variant(before_step)}_{before_step.__name__}")


def refilling_kernel_of(rule: Rule) -> Kernel:
    """Return the kernel that calls a rule's `before_step` between its steps."""
    return _refilling_kernel(replace(rule, reach=0, species=0))
