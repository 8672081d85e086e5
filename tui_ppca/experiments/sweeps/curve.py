"""A sweep of one parameter as a chart, with a curve for each species or for each size of the lattice."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from tui_ppca.drawing.charts import Chart, LineStyle, Series, Span
from tui_ppca.drawing.colours import Colour
from tui_ppca.drawing.painter import SPECIES_GLYPHS, Painter
from tui_ppca.drawing.run_charts import density_label
from tui_ppca.drawing.themes import Theme
from tui_ppca.engine.base import Array
from tui_ppca.experiments.sweeps.plan import MEAN, SPREAD, Sweep
from tui_ppca.experiments.sweeps.plane import Plane, Side
from tui_ppca.experiments.sweeps.quantities import DENSITY, LIFETIME, RISK, Quantity
from tui_ppca.experiments.sweeps.results import FinishedRuns, Results
from tui_ppca.experiments.sweeps.theories import Prediction

FIRST_LOST = "first to be lost"
# Points at one name stand this far apart, as a share of the gap between names, so that all their bars show.
_DODGE = 0.08


class _CurveLook(NamedTuple):
    """One curve of a chart: how it looks, and whose it is. No species stands for the first to be lost."""

    name: str
    colour: Colour
    glyph: str
    species: str | None
    size: int = 0


def _x_range(side: Side) -> Span:
    """Return the range of the values, with a margin if they are names or there is only one."""
    first = float(side.positions[0])
    last = float(side.positions[-1])
    margin = 0.0
    if not side.numeric:
        margin = 0.5
    elif first == last:
        margin = abs(first) / 10 or 1
    return first - margin, last + margin


def _looks(sweep: Sweep, plane: Plane, theme: Theme, shown: Quantity) -> list[_CurveLook]:
    """Return a curve for each size, or else for each species and, for extinction, the first to be lost."""
    if any(plane.sizes):
        by_size = zip(plane.size_names, theme.others + theme.species, SPECIES_GLYPHS, strict=False)
        return [_CurveLook(*look, shown.species, size) for size, look in enumerate(by_size)]
    painter = Painter(theme, sweep.target.model, sweep.fullest_params)
    looks = list(map(_CurveLook, sweep.species, painter.colours, painter.glyphs, sweep.species))
    if shown.species is not None:
        return [look for look in looks if look.species == shown.species]
    if shown in (RISK, LIFETIME):
        looks.append(_CurveLook(FIRST_LOST, theme.others[1], "*", None))
    return looks


def _series(results: Results, plane: Plane, shown: Quantity, look: _CurveLook) -> Series:
    """Return one curve, with the band or the bars that its quantity has."""
    (side,) = plane.sides
    groups = plane.groups(results)
    style: LineStyle = "curve" if side.numeric and len(side.values) > 1 else "points"

    def series(values: Array, low: Array, high: Array, bars: bool = True) -> Series:
        y = values[look.size]
        band = (low[look.size], high[look.size])
        return Series(look.name, side.positions, y, look.colour, look.glyph, style, band, True, bars)

    if shown == RISK:
        risk = groups.risk(look.species)
        return series(risk.share, risk.low, risk.high)
    if shown == LIFETIME:
        risk = groups.risk(look.species)
        lifetimes = series(
            risk.lifetime, risk.lifetime - risk.lifetime_error, risk.lifetime + risk.lifetime_error
        )
        return replace(lifetimes, is_lower_bound=risk.share[look.size] < 1)
    assert look.species is not None
    species = look.species
    mean, error = groups.mean_and_error(lambda runs: runs.of_species(species, shown.suffix))
    if shown.suffix != MEAN:
        return series(mean, mean - error, mean + error)

    def mean_square(runs: FinishedRuns) -> Array:
        return np.asarray(runs.of_species(species, MEAN) ** 2 + runs.of_species(species, SPREAD) ** 2)

    # This is the standard deviation over both time and replicates.
    spread = np.sqrt(np.maximum(0, groups.mean(mean_square) - mean**2))
    ceiling = 1 if results.sweep.target.model.lattice.counts_cells else np.inf
    return series(mean, np.maximum(0, mean - spread), np.minimum(ceiling, mean + spread), bars=False)


def _theory_series(
    sweep: Sweep, plane: Plane, theme: Theme, prediction: Prediction, looks: list[_CurveLook]
) -> Iterator[Series]:
    """Yield the theory's line for each curve, or one for all sizes if the size does not matter to it."""
    theory = f"{prediction.theory} theory"
    if any(plane.sizes) and not prediction.by_size:
        looks = [looks[0]._replace(name="", colour=theme.text)]
    for look in looks:
        predicted = prediction.at_size(look.size).curve
        assert predicted is not None
        assert look.species is not None
        positions, means = predicted
        y = means[:, sweep.species.index(look.species)]
        if len(positions) == 1:
            positions = np.array(_x_range(plane.sides[0]))
            y = y.repeat(2)
        yield Series(", ".join(filter(None, (look.name, theory))), positions, y, look.colour, style="faint")


def _y_label(sweep: Sweep, shown: Quantity) -> str:
    """Return the name of the quantity, with what its band or its bars mean."""
    if shown == RISK:
        return f"{shown.label(sweep)}, 95% interval"
    if shown.suffix == MEAN and shown != LIFETIME:
        subject = " ".join(filter(None, (shown.species, density_label(sweep.target.model))))
        return f"{subject} ± 1 standard deviation"
    return shown.label(sweep) + (" ± 1 standard error" if sweep.replicates > 1 else "")


def curve(
    results: Results,
    plane: Plane,
    theme: Theme,
    prediction: Prediction | None = None,
    shown: Quantity = DENSITY,
) -> Chart:
    """Return the chart of a quantity. Densities have any theory's beside them.

    Where there is a curve for each size, a column of the table must be that of one species.
    """
    sweep = results.sweep
    (side,) = plane.sides
    looks = _looks(sweep, plane, theme, shown)
    series = [_series(results, plane, shown, look) for look in looks]
    # Where one species is always the first to be lost, a curve for the first would only hide that one's.
    if looks[-1].name == FIRST_LOST and any(
        np.array_equal(each.y, series[-1].y, True) for each in series[:-1]
    ):
        series.pop()
    if not side.numeric:
        shifts = _DODGE * (np.arange(len(series)) - (len(series) - 1) / 2)
        series = [replace(each, x=each.x + shift) for each, shift in zip(series, shifts, strict=True)]
    is_density = shown == Quantity(MEAN, shown.species)
    if prediction and is_density:
        series += _theory_series(sweep, plane, theme, prediction, looks)
    return Chart(
        tuple(series),
        side.name,
        _y_label(sweep, shown),
        x_range=_x_range(side),
        x_names=() if side.numeric else side.values,
        y_range=(0, 1) if shown == RISK else None,
        x_log=side.is_log,
        y_in_percent=shown == RISK or (is_density and sweep.target.model.lattice.counts_cells),
    )
