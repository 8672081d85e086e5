"""The kernel of a synchronous rule: update rows, copy their rims across the edges, and count."""

import functools
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from tui_ppca.engine.base import Array
from tui_ppca.engine.dice import Dice
from tui_ppca.engine.jit import Kernel, traced
from tui_ppca.engine.lanes import (
    WIDTH,
    Lanes,
    Variable,
    full,
    maximum,
    minimum,
    places,
    repeat,
    single,
    when,
    where,
)
from tui_ppca.engine.memory import Window, load, store, unpacked
from tui_ppca.engine.splitmix import stream

# What lies beyond a closed edge. It is no state, but a short table has an entry for it.
OUTSIDE = 15
# The cells that byte counters can take before they must be emptied, with a block to spare.
_COUNTED_AT_ONCE = 254 * WIDTH
# Short rows go in groups of about so many cells, which are still in the nearest cache when they are counted.
_GROUP = 128 * WIDTH

Phase = Callable[[Window, Dice, Any], Lanes]


@dataclass(frozen=True)
class Rule:
    """Each of the `phases(window, dice, settings)` gives the cells after that part of a step.

    `settings` is the class of a named tuple of `Setting`s, with at least `wrap`; one is passed at each call,
    so changing it never recompiles. Nor do `reach`, which is how far the rule looks, and `species`.
    `species_of(cells, settings)` numbers the species from 1, where a state is not its species' number.
    A rule of one phase may have `shortcuts` that do the same faster for some settings, whose `shortcut`
    picks one, counting from 1.
    """

    phases: tuple[Phase, ...]
    settings: type[Any]
    reach: int = 1
    species: int = 2
    species_of: Callable[[Lanes, Any], Lanes] | None = None
    shortcuts: tuple[Phase, ...] = ()


@dataclass(frozen=True)
class _Layout:
    height: Lanes
    width: Lanes
    stride: Lanes
    reach: Lanes


def _fill_rim(start: Lanes, row: Lanes, layout: _Layout, wrap: Lanes) -> None:
    """Copy a finished row, which begins at `start`, to where the cells across the edges look for it."""
    height, width, stride, reach = layout.height, layout.width, layout.stride, layout.reach

    def copy(source: Lanes, distance: Lanes, length: int = 1) -> None:
        store(source + distance, where(wrap != 0, load(source, 8, length), OUTSIDE).narrowed())

    for offset in repeat(reach):
        copy(start + width - 1 - offset, 0 - width)
        copy(start + offset, width)
    with when((row < reach) | (row >= height - reach), rarely=True):
        for twin in repeat(height + reach, row - reach * height, height):
            with when((twin + reach >= 0) & (twin != row)):
                # A row owns half of the gap on either side.
                for column in repeat(stride, step=WIDTH):
                    copy(start + column - WIDTH // 2, (twin - row) * stride, WIDTH)


@dataclass(frozen=True)
class _Group:
    """Rows from `top` to `bottom`. Those above 0 are the last ones of the lattice."""

    top: Lanes
    bottom: Lanes
    layout: _Layout

    def __iter__(self) -> Iterator[tuple[Lanes, Lanes]]:
        """Each row's number, and where in a plane it begins."""
        for place in repeat(self.bottom, self.top):
            row = where(place < 0, place + self.layout.height, place)
            yield row, row * self.layout.stride


def _count(plane: Lanes, group: _Group, is_counted: Callable[[Lanes], Lanes]) -> Lanes:
    width = group.layout.width
    last, counters, total = width - 1 & -WIDTH, Variable(full(0)), Variable(single(0))
    for _, start in group:
        counters += is_counted(load(plane + start + last, 8, WIDTH)) & (places() < width - last)
    for first in repeat(width, step=_COUNTED_AT_ONCE):
        for _, start in group:
            for column in repeat(minimum(last, first + _COUNTED_AT_ONCE), first, WIDTH):
                counters += is_counted(load(plane + start + column, 8, WIDTH))
        total += counters.total()
        counters.set(0)
    return total


def sweep_rows(rule: Rule, *arguments: Lanes) -> None:
    """One phase of one step, for the rows from `top` to `bottom`."""
    source, target, top, bottom, key, phase, packed, counts, species, *lengths = arguments
    layout, settings = _Layout(*lengths), unpacked(rule.settings, packed)

    def is_species(number: Lanes, cells: Lanes) -> Lanes:
        return (rule.species_of(cells, settings) if rule.species_of else cells) == number

    rows = maximum(single(_GROUP) // layout.stride, 1)
    for first in repeat(bottom, top, rows):
        group = _Group(first, minimum(first + rows, bottom), layout)
        for number, update in enumerate(rule.phases + rule.shortcuts):
            with when((settings.shortcut if rule.shortcuts else phase) == number):
                for row, start in group:
                    for column in repeat(layout.width, step=WIDTH):
                        cells, dice = (
                            Window(source + start + column, layout.stride),
                            Dice(key, (row << 16) + column),
                        )
                        store(target + start + column, update(cells, dice, settings))
        with when(phase == len(rule.phases) - 1):
            for index in repeat(species):
                found = _count(target, group, functools.partial(is_species, index + 1))
                store(counts + 8 * index, load(counts + 8 * index) + found)
        for row, start in group:
            _fill_rim(target + start, row, layout, settings.wrap)


@functools.cache
def _kernel(rule: Rule) -> Kernel:
    phases, rows_of = len(rule.phases), traced(functools.partial(sweep_rows, rule))

    def sweep(
        buffer: Array,
        origins: tuple[int, int],
        layout: tuple[int, int, int, int],
        rows: tuple[int, int, int],
        settings: int,
        seed: int,
        time: int,
        ticks: tuple[int, int],
        counts: Array,
    ) -> None:
        """A tick is one phase. At each, the rows narrow by `rows[2]` on either side."""
        source, target = np.int64(buffer.ctypes.data) + origins[0], np.int64(buffer.ctypes.data) + origins[1]
        for tick in range(ticks[0], ticks[1]):
            step, phase = tick // phases, tick % phases
            key = np.int64(stream(seed, time + step, phase))
            inset, tally = (
                rows[2] * (tick - ticks[0]),
                np.int64(counts.ctypes.data) + step * counts.strides[0],
            )
            top, bottom = rows[0] + inset, rows[1] - inset
            rows_of((source, target, top, bottom, key, phase, settings, tally, counts.shape[1]) + layout)  # noqa: RUF005
            source, target = target, source

    return Kernel(sweep, rule.phases[0].__module__.replace(".", "_"))


def kernel_of(rule: Rule) -> Kernel:
    return _kernel(replace(rule, reach=0, species=0))
