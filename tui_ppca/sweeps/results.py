"""What a sweep has found so far, and its rows as CSV."""

import math
from collections.abc import Iterator

import numpy as np

from tui_ppca.engine.world import Array
from tui_ppca.models.parameters import show
from tui_ppca.sweeps.measure import EXTINCTION, Batch
from tui_ppca.sweeps.plan import Sweep


def _text(value: object) -> str:
    return repr(value) if isinstance(value, float) else str(value)


class Results:
    def __init__(self, sweep: Sweep) -> None:
        self.sweep = sweep
        self.numbers = np.full((sweep.count, 3 * len(sweep.species) + 1), np.nan)
        self.done = np.zeros(sweep.count, bool)
        self.failures: dict[int, str] = {}
        self._places = [
            {_text(value): place for place, value in enumerate(axis.values)} for axis in sweep.axes
        ]

    def missing(self) -> Array:
        return np.flatnonzero(self.sweep.possible & ~self.done)

    def add(self, batch: Batch) -> None:
        for index, result in batch.results.items():
            if isinstance(result, str):
                self.failures[index] = result
            else:
                self.numbers[index], self.done[index] = result, True

    def name(self, index: int) -> str:
        return " ".join(f"{key}={show(value)}" for key, value in self.sweep.values(index).items())

    def heading(self) -> str:
        measures = (name + suffix for name in self.sweep.species for suffix in ("", "_std", "_extinct"))
        return (
            ",".join([*(axis.key for axis in self.sweep.axes), "replicate", "seed", *measures, "period"])
            + "\n"
        )

    def row(self, index: int) -> str:
        cells = [*self.sweep.values(index).values(), index % self.sweep.replicates, self.sweep.seed_of(index)]
        for column, number in enumerate(self.numbers[index].tolist()):
            cells.append("" if math.isnan(number) else int(number) if column % 3 == EXTINCTION else number)
        return ",".join(map(_text, cells)) + "\n"

    def lines(self) -> Iterator[bytes]:
        yield self.heading().encode()
        for index in np.flatnonzero(self.done):
            yield self.row(int(index)).encode()

    def read_row(self, line: str) -> None:
        """Take back a row that `row` wrote. Raises `ValueError` for any other."""
        cells, axes = line.rstrip("\n").split(","), len(self.sweep.axes)
        try:
            place = [
                *(places[cell] for places, cell in zip(self._places, cells, strict=False)),
                int(cells[axes]),
            ]
            index = int(np.ravel_multi_index(place, self.sweep.shape))
            seed = int(cells[axes + 1])
        except (KeyError, IndexError, TypeError):
            raise ValueError(line) from None
        if seed != self.sweep.seed_of(index) or len(cells) != axes + 2 + self.numbers.shape[1]:
            raise ValueError(line)
        self.numbers[index], self.done[index] = [float(cell or "nan") for cell in cells[axes + 2 :]], True
