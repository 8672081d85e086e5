"""Populations over time, as CSV."""

from collections.abc import Iterable, Sequence

from tui_ppca.engine.base import Array


def heading(first: str, others: Iterable[str]) -> bytes:
    return (",".join([first, *others]) + "\n").encode()


def csv_rows(times: Iterable[int], values: Array, more: Sequence[Sequence[str]] = ()) -> bytes:
    """Return a line for each time, with its values and its cell of each of `more` columns.

    Floats are written in full, so that they read back exactly.
    """
    columns = [map(str, times), *(map(repr, column) for column in values.T.tolist()), *more]
    return "".join([",".join(row) + "\n" for row in zip(*columns, strict=True)]).encode()
