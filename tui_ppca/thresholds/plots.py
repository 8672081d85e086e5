"""The decay curves that a stage's answer rests on."""

import numpy as np

from tui_ppca.look.charts import Chart, Series
from tui_ppca.look.colours import mix
from tui_ppca.look.themes import Theme
from tui_ppca.thresholds.decay import CRITICAL_EXPONENT, Decay, Fate
from tui_ppca.thresholds.lattice import Stage
from tui_ppca.thresholds.question import apart

MOST_CURVES = 9
_OCTAVES_SHOWN = 7
# Below this share of where they begin, dying curves would squeeze the others flat.
_DEEPEST = 1e-3


def _shown(stage: Stage) -> list[Decay]:
    """All of them, or those nearest to a change of fate."""
    bracket = stage.found or next(iter(stage.brackets), None)
    centre = np.mean(bracket.span) if bracket else stage.curves[0].value
    nearest = sorted(stage.curves, key=lambda each: abs(each.value - centre))[:MOST_CURVES]
    return sorted(nearest, key=lambda each: each.value)


def decay_chart(stage: Stage, theme: Theme) -> Chart:
    curves, question = _shown(stage), stage.question
    kept = curves[0].times > stage.steps >> _OCTAVES_SHOWN
    times, means = curves[0].times[kept], np.array([each.densities.mean(axis=0)[kept] for each in curves])
    means[means < _DEEPEST * np.nan_to_num(means[:, 0]).max()] = np.nan
    colours = {Fate.LASTS: theme.species[0], Fate.UNCLEAR: theme.species[2], Fate.DIES: theme.species[1]}
    labels, series = apart([each.value for each in curves]), []
    for place, (each, label, mean) in enumerate(zip(curves, labels, means, strict=True)):
        alike = [other.value for other in curves if other.fate is each.fate]
        colour = mix(colours[each.fate], theme.text, 0.7 * alike.index(each.value) / len(alike))
        name = f"{question.key} = {label} {each.fate.value}"
        series.append(Series(name, times, mean, colour, str(place + 1)))
    if found := stage.found:
        # It meets the curve that is nearest to critical, a quarter of the way through the runs.
        nearest = min(found.curves, key=lambda each: abs(each.exponent.value - CRITICAL_EXPONENT))
        level = np.interp(stage.steps / 4, nearest.times, nearest.densities.mean(axis=0))
        guide = level * (4 * times / stage.steps) ** -CRITICAL_EXPONENT
        series += [
            Series(f"slope −{CRITICAL_EXPONENT}", times, guide, theme.text, style="faint")
        ] * found.critical
    return Chart(
        tuple(series), "time", f"density of {question.name}", from_zero=False, x_log=True, y_log=True
    )
