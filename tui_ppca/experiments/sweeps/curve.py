"""A sweep of one parameter, as a chart. Replicates are averaged."""

import numpy as np

from tui_ppca.drawing.charts import Chart, Series
from tui_ppca.drawing.painter import Painter
from tui_ppca.drawing.themes import Theme
from tui_ppca.experiments.sweeps.plan import MEAN, SPREAD
from tui_ppca.experiments.sweeps.plane import Plane
from tui_ppca.experiments.sweeps.results import Results
from tui_ppca.experiments.sweeps.theories import Prediction


def curve(
    results: Results, plane: Plane, theme: Theme, prediction: Prediction | None = None, measure: str = ""
) -> Chart:
    """Of a measure, or of mean densities within one standard deviation, over time and replicates together."""
    sweep, (side,) = results.sweep, plane.sides
    painter, x = Painter(theme, sweep.target.model, sweep.fullest_params), side.positions
    joined = side.numeric and len(x) > 1
    ceiling = 1 if sweep.target.model.lattice.counts_cells else np.inf
    lattice, theory = [], []
    for index, name in enumerate(sweep.species):
        colour, values = (
            painter.colours[index],
            results.column(f"{name}_{measure}" if measure else name + MEAN),
        )
        mean, band = plane.mean(values), None
        if not measure:
            squares = plane.mean(values**2 + results.column(name + SPREAD) ** 2)
            spread = np.sqrt(np.maximum(0, squares - mean**2))
            band = np.maximum(0, mean - spread), np.minimum(ceiling, mean + spread)
        lattice.append(
            Series(name, x, mean, colour, painter.glyphs[index], "curve" if joined else "points", band)
        )
        if prediction and prediction.curve and not measure:
            places, means = prediction.curve
            theory.append(
                Series(f"{name}, {prediction.theory} theory", places, means[:, index], colour, style="faint")
            )
    margin = 0 if joined else 0.5 if not side.numeric else abs(x[0]) / 10 or 1
    return Chart(
        (*lattice, *theory),
        side.key,
        measure or "mean density ± 1 sd",
        x_range=(float(x[0] - margin), float(x[-1] + margin)),
        x_names=() if side.numeric else side.values,
    )
