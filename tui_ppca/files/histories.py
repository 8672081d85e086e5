"""Populations over time, as CSV."""

from collections.abc import Iterable

from tui_ppca.engine.base import Array


def heading(first: str, species: Iterable[str]) -> bytes:
    return (",".join([first, *species]) + "\n").encode()


def csv_rows(times: Iterable[int], values: Array) -> bytes:
    """Floats are written in full, so that they read back exactly."""
    rows = zip(times, values.tolist(), strict=True)
    return "".join([f"{time},{','.join(map(repr, row))}\n" for time, row in rows]).encode()
