"""The dots that a series covers, on a grid whose first row is at the top."""

import numpy as np

from tui_ppca.engine.base import Array

MOST_PATH_POINTS = 1000
# A broken line has one dot in so many.
_BROKEN = 2
# How many times the grid's size a point may lie outside it, which bounds the work.
_REACH = 4


def _thinned(x: Array, y: Array) -> tuple[Array, Array]:
    """A curve keeps the ends and the extremes of each column. A path that turns back is sampled."""
    if not (x[1:] < x[:-1]).any():
        starts = np.flatnonzero(np.diff(x, prepend=np.nan) != 0)
        extremes = np.fmin.reduceat(y, starts), np.fmax.reduceat(y, starts)
        ends = np.append(starts[1:], len(x)) - 1
        return np.repeat(x[starts], 4), np.column_stack([y[starts], *extremes, y[ends]]).ravel()
    stride = -(-len(x) // MOST_PATH_POINTS)
    return x[::stride], y[::stride]


def on_grid(shares: Array, count: int) -> Array:
    """The place among `count` dots, or NaN."""
    return np.where(np.isfinite(shares), np.clip(shares, -_REACH, _REACH) * (count - 1), np.nan)


def nearest(places: Array) -> Array:
    """Halves all go one way, or a straight line would step unevenly."""
    return np.asarray(np.floor(places + 0.5))


def scattered(x: Array, y: Array, shape: tuple[int, int]) -> Array:
    dots, x, y = np.zeros(shape, bool), nearest(x), nearest(y)
    inside = (x >= 0) & (x < shape[1]) & (y >= 0) & (y < shape[0])
    dots[y[inside].astype(int), x[inside].astype(int)] = True
    return dots


def joined(x: Array, y: Array, shape: tuple[int, int], broken: bool = False) -> Array:
    if not len(x):
        return np.zeros(shape, bool)
    x, y = _thinned(x, y)
    across, down = np.diff(x, append=x[-1]), np.diff(y, append=y[-1])
    # Before a gap, a point stands alone.
    across, down = (np.where(np.isnan(across + down), 0, each) for each in (across, down))
    counts = np.maximum(1, np.maximum(np.abs(across), np.ceil(np.abs(down)))).astype(int)
    segment = np.repeat(np.arange(len(x)), counts)
    along = (np.arange(len(segment)) - (counts.cumsum() - counts)[segment]) / counts[segment]
    dots = scattered(x[segment] + across[segment] * along, y[segment] + down[segment] * along, shape)
    return _broken(dots) if broken else dots


def _broken(dots: Array) -> Array:
    """By place and not by length, so that the laps of a cycle do not fill each other's gaps."""
    rows, columns = np.arange(len(dots))[:, None], np.arange(dots.shape[1])
    beside, above = np.zeros_like(dots), np.zeros_like(dots)
    beside[:, 1:] = dots[:, :-1]
    beside[:, :-1] |= dots[:, 1:]
    above[1:] = dots[:-1]
    above[:-1] |= dots[1:]
    kept = dots & np.where(
        above & ~beside, rows % 2 == 0, (columns % _BROKEN == 0) & (~above | (rows % 2 == 0))
    )
    return np.asarray(kept if kept.any() else dots)


def between(x: Array, top: Array, bottom: Array, shape: tuple[int, int], bars: bool) -> Array:
    """Upright bars at each x, or the whole band that joins them."""
    rows, columns = np.indices(shape, sparse=True)
    known = ~np.isnan(x)
    x, top, bottom = (each[known][x[known].argsort()] for each in (x, top, bottom))
    if not len(x):
        return np.zeros(shape, bool)
    top, bottom = (nearest(np.interp(columns, x, edge, np.nan, np.nan)) for edge in (top, bottom))
    return np.asarray((top <= rows) & (rows <= bottom) & (np.isin(columns, x) if bars else True))
