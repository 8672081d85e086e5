"""The curves behind the measures, one for each species, ready to chart."""

import math
from dataclasses import dataclass

import numpy as np

from tui_ppca.analysis.correlation import correlation, correlation_length
from tui_ppca.analysis.fields import Fields
from tui_ppca.analysis.patches import patch_sizes
from tui_ppca.analysis.series import spectrum
from tui_ppca.engine.base import Array

# Enough to show the fall, and the first ring of a wave.
_LENGTHS_SHOWN = 12
_LEAST_DISTANCE_SHOWN = 16


@dataclass(frozen=True)
class Curve:
    """Empty where it is undefined."""

    x: Array
    y: Array
    # The x that sums it up.
    mark: float | None = None


def correlation_curves(fields: Fields) -> list[Curve]:
    """Against distance, as far as there is something to see. The mark is the correlation length."""
    curves = [correlation(field, fields.wrap) for field in fields]
    lengths = [correlation_length(curve) for curve in curves]
    reach = max(fields.cells.shape[-2:]) // 2
    if not any(len(curve) and math.isnan(length) for curve, length in zip(curves, lengths, strict=True)):
        # A power of two, so that the axis holds still from frame to frame.
        wanted = _LENGTHS_SHOWN * max(np.nan_to_num(lengths))
        reach = min(reach, 1 << math.ceil(math.log2(max(_LEAST_DISTANCE_SHOWN, wanted))))
    return [
        Curve(np.arange(float(len(curve)))[: reach + 1], curve[: reach + 1], length if length > 0 else None)
        for curve, length in zip(curves, lengths, strict=True)
    ]


def patch_curves(fields: Fields) -> list[Curve]:
    """Against size, how many patches are at least that large. The mark is the largest."""
    curves = []
    for field in fields:
        sizes, counts = np.unique(patch_sizes(field, fields.wrap), return_counts=True)
        at_least = np.cumsum(counts[::-1], dtype=float)[::-1]
        curves.append(Curve(sizes.astype(float), at_least, float(sizes[-1]) if len(sizes) else None))
    return curves


def spectrum_curves(record: Array) -> list[Curve]:
    """Power against cycles a step, from rows of time and densities. The mark is the peak."""
    # Older rows are a sample of the steps.
    gaps = np.flatnonzero(np.diff(record[:, 0]) != 1)
    recent = record[gaps[-1] + 1 if len(gaps) else 0 :]
    curves = []
    for series in recent[:, 1:].T:
        frequencies, power, peak = spectrum(series)
        curves.append(Curve(frequencies[power > 0], power[power > 0], peak))
    return curves
