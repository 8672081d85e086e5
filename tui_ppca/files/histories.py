"""Populations over time, as CSV."""

from collections.abc import Iterable, Sequence

import numpy as np

from tui_ppca.engine.base import Array
from tui_ppca.files.column_names import SpeciesName, distinct_names


def count_kept(first: int, steps: int, every: int) -> int:
    """Return how many times `kept_times` gives, without making them."""
    return 1 + (first + steps) // every - first // every


def kept_times(first: int, steps: int, every: int) -> Array:
    """Return the times that `--every` keeps of a run: its first, and the later multiples."""
    times = (first // every + np.arange(count_kept(first, steps, every))) * every
    times[0] = first
    return times


def heading(first: str, species: Iterable[str], more: Iterable[str] = ()) -> bytes:
    """Return the first line of a table that has a column for each species, and `more` after those."""
    names = distinct_names([first, *map(SpeciesName, species), *more])
    return (",".join(names) + "\n").encode()


def csv_rows(times: Iterable[int], values: Array, more: Sequence[Sequence[str]] = ()) -> bytes:
    """Return a line for each time, with its values and its cell of each of `more` columns.

    Floats are written in full, so that they read back exactly.
    """
    columns = [map(str, times), *(map(repr, column) for column in values.T.tolist()), *more]
    return "".join([",".join(row) + "\n" for row in zip(*columns, strict=True)]).encode()
