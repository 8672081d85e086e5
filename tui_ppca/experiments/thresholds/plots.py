"""The decay curves that a stage's answer rests on."""

import numpy as np

from tui_ppca.drawing.charts import Chart, Series
from tui_ppca.drawing.colours import Colour
from tui_ppca.drawing.painter import SPECIES_GLYPHS
from tui_ppca.drawing.themes import Theme
from tui_ppca.experiments.thresholds.decay import CRITICAL_EXPONENT, Decay
from tui_ppca.experiments.thresholds.lattice import Stage
from tui_ppca.experiments.thresholds.question import apart

MOST_CURVES = 7
_OCTAVES_SHOWN = 7
# Below this share of where they begin, dying curves would squeeze the others flat.
_DEEPEST = 1e-3


def _shown(stage: Stage) -> list[Decay]:
    """Those nearest to a change of fate, or else an even sample."""
    bracket = stage.found or next(iter(stage.brackets), None)
    if bracket is None:
        places = np.unique(np.linspace(0, len(stage.curves) - 1, MOST_CURVES).round().astype(int))
        return [stage.curves[place] for place in places]
    centre = np.mean(bracket.span)
    # The two that have a clear fate come first.
    nearest = sorted(
        stage.curves, key=lambda each: (each.value not in bracket.span, abs(each.value - centre))
    )
    return sorted(nearest[:MOST_CURVES], key=lambda each: each.value)


def _colours(theme: Theme) -> list[Colour]:
    """The third species is as pale as the text, which the guide line has."""
    return [*theme.species[:2], *theme.species[3:]]


def decay_chart(stage: Stage, theme: Theme) -> Chart:
    curves, question = _shown(stage), stage.question
    kept = curves[0].times > stage.steps >> _OCTAVES_SHOWN
    times, means = curves[0].times[kept], np.array([each.densities.mean(axis=0)[kept] for each in curves])
    means[means < _DEEPEST * np.nan_to_num(means[:, 0]).max()] = np.nan
    labels = apart([each.value for each in curves])
    series = [
        Series(f"{question.key} = {label} {each.fate.value}", times, mean, colour, glyph)
        for each, label, mean, colour, glyph in zip(
            curves, labels, means, _colours(theme), SPECIES_GLYPHS, strict=False
        )
    ]
    if found := stage.found:
        # It meets the curve that is nearest to critical, a quarter of the way through the runs.
        nearest = min(found.curves, key=lambda each: abs(each.exponent.value - CRITICAL_EXPONENT))
        level = np.interp(stage.steps / 4, nearest.times, nearest.densities.mean(axis=0))
        guide = level * (4 * times / stage.steps) ** -CRITICAL_EXPONENT
        guide[times < stage.steps / 16] = np.nan
        series += [
            Series(f"slope −{CRITICAL_EXPONENT}", times, guide, theme.text, style="faint")
        ] * found.critical
    return Chart(
        tuple(series), "time", f"density of {question.name}", from_zero=False, x_log=True, y_log=True
    )
