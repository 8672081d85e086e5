"""A sweep of one parameter as a chart. Replicates are averaged."""

import numpy as np

from tui_ppca.drawing.charts import Chart, LineStyle, Series, Span
from tui_ppca.drawing.painter import Painter
from tui_ppca.drawing.run_charts import density_label
from tui_ppca.drawing.themes import Theme
from tui_ppca.engine.base import Array
from tui_ppca.experiments.sweeps.plan import MEAN, SPREAD
from tui_ppca.experiments.sweeps.plane import Plane, Side
from tui_ppca.experiments.sweeps.results import Results
from tui_ppca.experiments.sweeps.theories import Prediction


def _density(results: Results, plane: Plane, species: str) -> tuple[Array, tuple[Array, Array]]:
    """Return a species' mean density, and a band of one standard deviation over time and replicates."""
    means = results.of_species(species, MEAN)
    mean = plane.mean(means)
    mean_square = plane.mean(means**2 + results.of_species(species, SPREAD) ** 2)
    spread = np.sqrt(np.maximum(0, mean_square - mean**2))
    ceiling = 1 if results.sweep.target.model.lattice.counts_cells else np.inf
    return mean, (np.maximum(0, mean - spread), np.minimum(ceiling, mean + spread))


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


def curve(
    results: Results, plane: Plane, theme: Theme, prediction: Prediction | None = None, measure: str = ""
) -> Chart:
    """Return the chart of a measure, or else of the mean densities beside any theory's."""
    sweep = results.sweep
    (side,) = plane.sides
    model = sweep.target.model
    painter = Painter(theme, model, sweep.fullest_params)
    style: LineStyle = "curve" if side.numeric and len(side.values) > 1 else "points"
    series = []
    for name, colour, glyph in zip(sweep.species, painter.colours, painter.glyphs, strict=True):
        if measure:
            mean = plane.mean(results.of_species(name, f"_{measure}"))
            series.append(Series(name, side.positions, mean, colour, glyph, style))
        else:
            mean, band = _density(results, plane, name)
            series.append(Series(name, side.positions, mean, colour, glyph, style, band))
    if prediction and prediction.curve and not measure:
        places, means = prediction.curve
        for name, colour, mean in zip(sweep.species, painter.colours, means.T, strict=True):
            series.append(Series(f"{name}, {prediction.theory} theory", places, mean, colour, style="faint"))
    return Chart(
        tuple(series),
        side.name,
        measure or f"{density_label(model)} ± 1 standard deviation",
        x_range=_x_range(side),
        x_names=() if side.numeric else side.values,
        y_in_percent=model.lattice.counts_cells and not measure,
    )
