"""How far a species has spread to the right, and how fast."""

import math

import numpy as np

from tui_ppca.analysis.fields import Fields
from tui_ppca.engine.base import Array


def _meets_edge(field: Array) -> bool:
    return bool(field[:, -1].max() > field.max() / 2)


def front(field: Array) -> float:
    """Return the mean, over the rows that hold a species, of the last column that does, counted from 0.

    A cell holds it if the field is above half of its highest value, which for a state is 1. There is no front
    if the species is absent, or is in the lattice's last column.
    """
    holds = field > field.max() / 2
    rows = holds[holds.any(axis=1)]
    if not len(rows) or _meets_edge(field):
        return math.nan
    return float(field.shape[1] - 1 - rows[:, ::-1].argmax(axis=1).mean())


def speed(times: Array, fronts: Array) -> float:
    """Return the least-squares slope of a front against time, or NaN if there is no front at the end."""
    known = ~np.isnan(fronts)
    if not known[-1] or known.sum() < 2:
        return math.nan
    offsets = times[known] - times[known].mean()
    return float(offsets @ (fronts[known] - fronts[-1]) / (offsets @ offsets))


class EdgeWatch:
    """Remembers which species have been in the last column. A wave that has passed it is no front again."""

    def __init__(self) -> None:
        self.met_by: set[int] = set()

    def look(self, fields: Fields) -> list[int]:
        """Return the species, by index, that are in the last column for the first time."""
        arrivals = [
            index for index, field in enumerate(fields) if index not in self.met_by and _meets_edge(field)
        ]
        self.met_by.update(arrivals)
        return arrivals


def edge_advice(wraps: bool) -> str:
    """Return how to keep a front from the right edge."""
    advice = "use a wider lattice, or start the species further left"
    if wraps:
        advice += "; the edges wrap, so it also gets there by spreading left"
    return advice


def edge_notice(species: str, time: int, wraps: bool) -> str:
    """Return why a species has no front."""
    return f"At step {time:,}, {species} is at the right edge, so it has no front; {edge_advice(wraps)}."
