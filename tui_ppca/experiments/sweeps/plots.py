"""Choose the panels of a sweep's plot, and write them as a figure with a caption."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from tui_ppca.analysis import measures
from tui_ppca.drawing.captions import caption
from tui_ppca.drawing.charts import Chart
from tui_ppca.drawing.figures import write_figure
from tui_ppca.drawing.phase_diagram import PhaseDiagram
from tui_ppca.drawing.themes import Theme
from tui_ppca.errors import counted, listed
from tui_ppca.experiments.sweeps.curve import curve
from tui_ppca.experiments.sweeps.diagram import diagram
from tui_ppca.experiments.sweeps.plan import MEAN, Sweep
from tui_ppca.experiments.sweeps.plane import Plane
from tui_ppca.experiments.sweeps.quantities import LIFETIME, OUTCOME, RISK, Quantity
from tui_ppca.experiments.sweeps.results import Results
from tui_ppca.experiments.sweeps.theories import Prediction

EXTINCTION_PLOT = (RISK, LIFETIME)


def by_suffix(sweep: Sweep, plane: Plane, suffix: str) -> list[Quantity]:
    """Return the columns with a suffix: as one quantity if a panel can show all species, or else singly."""
    if plane.is_curve and not any(plane.sizes):
        return [Quantity(suffix)]
    return [Quantity(suffix, species) for species in sweep.species]


def density_plot(sweep: Sweep, plane: Plane) -> list[Quantity]:
    """Return what a plot shows unless another is asked for: the densities, or in a diagram the outcome."""
    return by_suffix(sweep, plane, MEAN) if plane.is_curve else [OUTCOME]


def measured(sweep: Sweep, plane: Plane) -> list[Quantity]:
    """Return a quantity for each measure. Where a panel has room for one species, it is the last."""
    suffixes = measures.suffixes(sweep.measures, over_time=True)
    of_fields = [by_suffix(sweep, plane, f"_{suffix}")[-1] for suffix in suffixes]
    means = measures.trait_columns(sweep.measures, sweep.target.model)[::2]
    return [*of_fields, *(Quantity(suffix, species) for species, suffix in means)]


def panels(
    results: Results, plane: Plane, theme: Theme, prediction: Prediction | None, shown: Sequence[Quantity]
) -> Iterator[Chart | PhaseDiagram]:
    """Yield a chart for each quantity, or a diagram for each quantity and size."""
    for quantity in shown:
        if plane.is_curve:
            yield curve(results, plane, theme, prediction, quantity)
        else:
            for size in range(len(plane.sizes)):
                yield diagram(results, plane, theme, prediction, quantity, size)


def _facts(results: Results, plane: Plane, shown: Sequence[Quantity]) -> Iterator[str]:
    """Yield the words of a caption that say how the runs were made."""
    sweep = results.sweep
    yield sweep.lattices_in_words
    if sweep.target.snapshot:
        yield f"from a save at step {sweep.first_step:,}"
    elif sweep.cells is not None:
        yield "from given cells"
    if set(shown) <= set(EXTINCTION_PLOT):
        yield counted(sweep.steps, "step")
    else:
        yield f"steps {sweep.burn_in:,} to {sweep.steps:,}"
    yield counted(sweep.replicates, "run") + (" at each point" if sweep.axes else "")
    lacking = int((~results.done & ~results.impossible).sum())
    if lacking:
        yield f"{lacking:,} of {sweep.count:,} runs missing"
    if plane.hidden:
        yield f"averaged over {listed((sweep.parameter_names[axis.key] for axis in plane.hidden), 'and')}"
    yield f"seed {sweep.seed}"


def write_plot(
    path: Path,
    results: Results,
    plane: Plane,
    theme: Theme,
    shown: Sequence[Quantity],
    drawn: Sequence[Chart | PhaseDiagram],
) -> None:
    """Write the panels that were drawn of some quantities in a theme, under a caption."""
    sweep = results.sweep
    varied = [axis.key for axis in sweep.axes if not axis.is_size]
    is_random = sweep.target.snapshot is None and sweep.cells is None
    samples = list(map(sweep.params, sweep.sample))
    words = caption(sweep.target.model, _facts(results, plane, shown), samples, varied, is_random)
    write_figure(path, words, theme, drawn)
