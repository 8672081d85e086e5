"""A sweep of two parameters as a phase diagram. Replicates, and any further parameters, are averaged."""

import enum
import functools
import math
from dataclasses import replace

import numpy as np

from tui_ppca.drawing.charts import LineStyle, Span
from tui_ppca.drawing.colours import Colour, gradient, mix
from tui_ppca.drawing.phase_diagram import Boundary, PhaseDiagram, Shade
from tui_ppca.drawing.themes import Theme
from tui_ppca.drawing.ticks import round_ticks
from tui_ppca.engine.base import Array
from tui_ppca.experiments.sweeps.plan import Sweep
from tui_ppca.experiments.sweeps.plane import Plane
from tui_ppca.experiments.sweeps.quantities import LIFETIME, OUTCOME, RHYTHM, RISK, Quantity
from tui_ppca.experiments.sweeps.results import FinishedRuns, Results
from tui_ppca.experiments.sweeps.theories import Prediction

# The rhythms at which coexistence takes its next shade.
RHYTHM_STEPS = (0.4, 0.6)
# The finer a side, the further neighbours can speak for each other.
CELLS_PER_SMOOTHING = 9
MOST_SMOOTHINGS = 3
MOST_LEVELS = 9
# Five colours along viridis (Smith and van der Walt, 2015), whose lightness rises evenly.
_LEVEL_STOPS = ((68, 1, 84), (59, 82, 139), (33, 145, 140), (94, 201, 98), (253, 231, 37))
_LEVEL_GLYPHS = ".,:-=+o*%"


class _Survivors(enum.IntEnum):
    """Which species a run is heading to keep."""

    NONE = 0
    FIRST_ONLY = 1
    SOME = 2
    ALL = 3


def _colours(stops: tuple[Colour, ...], count: int) -> list[Colour]:
    return [(red, green, blue) for red, green, blue in gradient(stops, count).tolist()]


def _smoothed(values: Array, plane: Plane) -> Array:
    """Return the mean of each cell and those around it, leaving out NaN."""
    sums = np.stack([np.nan_to_num(values), ~np.isnan(values)])
    for axis, side in enumerate(plane.sides, 1):
        if not side.numeric:
            continue
        for _ in range(min(MOST_SMOOTHINGS, len(side.values) // CELLS_PER_SMOOTHING)):
            along = np.pad(np.moveaxis(sums, axis, 0), ((1, 1), (0, 0), (0, 0)))
            sums = np.moveaxis(along[:-2] + along[1:-1] + along[2:], 0, axis)
    totals, counts = sums
    return np.asarray(totals / np.where(counts, counts, np.nan))


def _survivors(runs: FinishedRuns) -> Array:
    """Return each run's kind of `_Survivors`."""
    lasting = runs.lasting == 1
    return np.select(
        [~(runs.lasting == 0).any(axis=1), lasting[:, 1:].any(axis=1), lasting[:, 0]],
        [_Survivors.ALL, _Survivors.SOME, _Survivors.FIRST_ONLY],
        _Survivors.NONE,
    )


def _keeps(kind: _Survivors, runs: FinishedRuns) -> Array:
    return np.asarray(_survivors(runs) == kind)


def _rhythm(results: Results, plane: Plane, size: int, coexisting_only: bool) -> Array:
    """Return each cell's smoothed rhythm, over all its runs or over those that keep every species.

    A table from version 0.1.0 has no rhythms. There the share of runs that have a period stands in.
    """
    period = results.sweep.heading_of("period")

    def rhythm(runs: FinishedRuns) -> Array:
        rhythms = np.where(np.isnan(runs.rhythm), ~np.isnan(runs.column(period)), runs.rhythm)
        return np.where(_keeps(_Survivors.ALL, runs) | (not coexisting_only), rhythms, np.nan)

    return _smoothed(plane.groups(results).mean(rhythm)[size], plane)


def _ways_of_dying(sweep: Sweep, partly_lasting: Array, theme: Theme) -> dict[_Survivors, Shade]:
    """Return a shade for each way to lose species. `partly_lasting` has those that the last way can keep."""
    dead, depleted = theme.phases[:2]
    background = sweep.target.model.lattice.background
    nobody = f"{background} only"
    if background == "empty":
        nobody = "all die"
    some = "some die"
    if partly_lasting.sum() == 1:
        some = f"{sweep.species[partly_lasting.argmax()]} only"
    return {
        _Survivors.NONE: Shade(nobody, dead, "."),
        _Survivors.FIRST_ONLY: Shade(f"{sweep.species[0]} only", depleted, "-"),
        _Survivors.SOME: Shade(some, mix(depleted, theme.text, 0.5), "'"),
    }


def _outcomes(results: Results, plane: Plane, size: int, theme: Theme) -> tuple[Array, list[Shade]]:
    """Return each cell's commonest outcome, and the shades: for ways of dying, and then for coexistence."""
    commonest = np.full(plane.shape, -1, np.int8)
    highest = np.zeros(plane.shape)
    for kind in _Survivors:
        shares = plane.groups(results).mean(functools.partial(_keeps, kind))[size]
        commonest[shares > highest] = kind
        highest = np.fmax(highest, shares)

    partly_lasting = np.zeros(len(results.sweep.species), bool)
    for runs in results.blocks():
        partly_lasting |= (runs.lasting[_keeps(_Survivors.SOME, runs)] == 1).any(axis=0)
    ways_of_dying = _ways_of_dying(results.sweep, partly_lasting, theme)
    cells = np.full(plane.shape, np.nan)
    kinds: list[Shade] = []
    for kind, shade in ways_of_dying.items():
        if (commonest == kind).any():
            cells[commonest == kind] = len(kinds)
            kinds.append(shade)

    rhythm = _rhythm(results, plane, size, coexisting_only=True)
    coexisting = commonest == _Survivors.ALL
    cells[coexisting] = len(kinds) + np.digitize(rhythm[coexisting], RHYTHM_STEPS)
    names = ("coexist" if len(results.sweep.species) > 1 else "lasts", "oscillate loosely", "oscillate")
    return cells, [*kinds, *map(Shade, names, _colours(theme.phases[2:], len(names)), ":=~")]


def _levels(
    values: Array, in_percent: bool = False, span: Span | None = None
) -> tuple[Array, list[Shade], str]:
    """Return each value's level between round numbers, the levels' shades, and where the last one ends.

    The levels cover the `span`, or else the values.
    """
    known = np.array(span) if span else values[np.isfinite(values)]
    if not len(known):
        known = np.array([0, 1])
    low = float(known.min())
    high = float(known.max())
    if high - low <= 1e-9 * abs(high):
        low = min(low, 0)
        high = max(high, 0) or 1
    inner = [tick.value for tick in round_ticks(low, high, MOST_LEVELS - 1)]
    step = inner[1] - inner[0]
    first = math.floor(low / step + 1e-9) * step
    last = math.ceil(high / step - 1e-9) * step
    *bottoms, top = round_ticks(first, last, MOST_LEVELS + 1)
    *names, top_name = (tick.words(in_percent) for tick in (*bottoms, top))
    glyphs = [_LEVEL_GLYPHS[round(at)] for at in np.linspace(0, len(_LEVEL_GLYPHS) - 1, len(names))]
    shades = list(map(Shade, names, _colours(_LEVEL_STOPS, len(names)), glyphs))
    cells = np.digitize(values, [tick.value for tick in bottoms[1:]])
    return np.where(np.isnan(values), np.nan, cells), shades, top_name


def _filled(cells: Array, awaited: Array) -> Array:
    """Return the cells with each that is still to come borrowed from the nearest on a coarser grid."""
    columns, rows = np.ogrid[: cells.shape[0], : cells.shape[1]]
    filled = cells
    for level in range(1, max(cells.shape).bit_length() + 1):
        stride = 2**level
        coarser = cells[columns - columns % stride, rows - rows % stride]
        filled = np.where(awaited & np.isnan(filled), coarser, filled)
    return filled


def _chained(segments: Array) -> Array:
    """Return [segment, end, side] places as whole lines with NaN between them, so that dashes run evenly."""
    left = [[tuple(end) for end in segment] for segment in segments.tolist()]
    places = []
    while left:
        line = left.pop()
        # The line grows at one end, and then at the other.
        for _ in range(2):
            while following := next((segment for segment in left if line[-1] in segment), None):
                left.remove(following)
                following.remove(line[-1])
                line += following
            line.reverse()
        places += [*line, (np.nan, np.nan)]
    return np.array(places)


def _boundaries(prediction: Prediction | None) -> tuple[Boundary, ...]:
    """Return the theory's boundaries that are in view. All but the first kind are dashed."""
    if prediction is None:
        return ()
    boundaries = []
    style: LineStyle = "curve"
    for name, segments in prediction.boundaries.items():
        if len(segments):
            boundaries.append(Boundary(f"{prediction.theory} theory: {name}", _chained(segments), style))
        style = "dashed"
    return tuple(boundaries)


def diagram(
    results: Results,
    plane: Plane,
    theme: Theme,
    prediction: Prediction | None = None,
    shown: Quantity = OUTCOME,
    size: int = 0,
) -> PhaseDiagram:
    """Return the diagram of the runs so far at one of the sizes, coloured by a quantity."""
    sweep = results.sweep
    groups = plane.groups(results)
    top = ""
    lower_bounds = None
    unsettled = groups.mean(lambda runs: runs.settled == 0)[size] > 0
    if shown == OUTCOME:
        cells, shades = _outcomes(results, plane, size, theme)
    elif shown == RHYTHM:
        rhythm = _rhythm(results, plane, size, coexisting_only=False)
        cells, shades, top = _levels(np.where(plane.any(results.done)[size], rhythm, np.nan))
    elif shown in (RISK, LIFETIME):
        risk = groups.risk(None)
        # The risk by a given step is what it is, whatever more steps would show.
        unsettled[:] = False
        if shown == RISK:
            cells, shades, top = _levels(risk.share[size], in_percent=True, span=(0, 1))
        else:
            cells, shades, top = _levels(risk.lifetime[size])
            lower_bounds = risk.share[size] < 1
    else:
        heading = shown.name(sweep)
        means = groups.mean(lambda runs: runs.column(heading))[size]
        cells, shades, top = _levels(means, sweep.is_share(heading))
    awaited = ~results.impossible & ~results.done
    awaited[list(results.failures)] = False
    across, up = plane.sides
    if plane.size_names[size]:
        across = replace(across, name=f"{across.name}, on {plane.size_names[size]} cells")
    return PhaseDiagram(
        sides=(across, up),
        cells=np.nan_to_num(_filled(cells, plane.any(awaited)[size]), nan=-1).astype(np.int8),
        unsettled=unsettled,
        shades=tuple(shades),
        quantity="" if shown == OUTCOME else shown.label(sweep),
        top=top,
        boundaries=_boundaries(prediction and prediction.at_size(size)),
        lower_bounds=lower_bounds,
    )
