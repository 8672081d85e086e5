"""A bifurcation diagram: each species' density at every fixed point, against a parameter."""

from collections.abc import Sequence

import numpy as np

from tui_ppca.drawing.charts import Chart, Mark, Series
from tui_ppca.drawing.colours import Colour
from tui_ppca.engine.base import Array
from tui_ppca.theory.equilibria.branches import Branches, BranchPoint


def _lines(branches: Branches, is_stable: bool) -> list[list[BranchPoint]]:
    """Return the unbroken stretches of the branches that are stable, or of those that are not."""
    lines: list[list[BranchPoint]] = []
    # The lines so far, by the identity of their last point.
    ends: dict[int, list[BranchPoint]] = {}
    for first, second in branches.segments():
        if (first[1].growth + second[1].growth <= 0) != is_stable:
            continue
        line = ends.pop(id(first[1]), None)
        if line is None:
            line = [first]
            lines.append(line)
        line.append(second)
        ends[id(second[1])] = line
    return lines


def _places(lines: list[list[BranchPoint]], species: int) -> Array:
    """Return the lines as columns of value and density, with a gap after each."""
    places = []
    for line in lines:
        places += [(value, point.densities[species]) for value, point in line]
        places.append((np.nan, np.nan))
    return np.array(places).T


def bifurcation_charts(
    branches: Branches, parameter_name: str, species: Sequence[str], colours: Sequence[Colour]
) -> list[Chart]:
    """Return a chart for each species, with unstable branches broken and a mark at each bifurcation."""
    values = list(branches.equilibria)
    stable = _lines(branches, is_stable=True)
    unstable = _lines(branches, is_stable=False)
    marks = tuple(Mark(each.value, each.kind) for each in branches.bifurcations)
    is_undecided = any(point.growth == 0 for line in stable for _, point in line[1:-1])
    charts = []
    for index, (name, colour) in enumerate(zip(species, colours, strict=True)):
        series = []
        if unstable:
            x, y = _places(unstable, index)
            series.append(Series("unstable", x, y, colour, ".", "dashed"))
        if stable:
            x, y = _places(stable, index)
            series.append(Series("stable or undecided" if is_undecided else "stable", x, y, colour, "#"))
        if marks:
            x, y = np.array([(each.value, each.densities[index]) for each in branches.bifurcations]).T
            series.append(Series("bifurcation", x, y, colour, "o", "points"))
        charts.append(Chart(tuple(series), parameter_name, name, marks, (values[0], values[-1])))
    return charts
