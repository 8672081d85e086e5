"""The curves that a threshold rests on, on log-log axes."""

from collections.abc import Sequence
from typing import TypeVar

import numpy as np

from tui_ppca.drawing.charts import Chart, Series
from tui_ppca.drawing.colours import Colour
from tui_ppca.drawing.painter import SPECIES_GLYPHS
from tui_ppca.drawing.themes import Theme
from tui_ppca.engine.base import Array
from tui_ppca.experiments.thresholds.answers import distinct_spellings
from tui_ppca.experiments.thresholds.decay import CRITICAL_EXPONENT, Bracket, Decay
from tui_ppca.experiments.thresholds.power_laws import CriticalPoint, PooledCurves
from tui_ppca.experiments.thresholds.question import ThresholdQuestion
from tui_ppca.experiments.thresholds.rounds import ALIVE, NUMBER, Round, survival_of

Item = TypeVar("Item")

_MOST_CURVES = 7
_SPREADING_LABELS = {ALIVE: "chance of being alive", NUMBER: "mean number"}
_OCTAVES_OF_DECAY = 7
# Below this share of where they begin, dying curves would squeeze the others flat.
_DEEPEST = 1e-3


def _sample(items: Sequence[Item]) -> list[Item]:
    """Return as many evenly spaced items as a chart can show."""
    places = np.linspace(0, len(items) - 1, _MOST_CURVES).round().astype(int)
    return [items[place] for place in np.unique(places)]


def _colours(theme: Theme) -> list[Colour]:
    """Return colours for curves. The third species is left out, as it is as pale as a guide line."""
    return [*theme.species[:2], *theme.species[3:]]


def _labelled_series(
    parameter_name: str,
    values: Sequence[float],
    words: Sequence[str],
    lines: Sequence[tuple[Array, Array]],
    theme: Theme,
) -> list[Series]:
    """Return a series for each value of the parameter, from a word about it and its times and heights."""
    names = [
        f"{parameter_name} = {value} {word}"
        for value, word in zip(distinct_spellings(values), words, strict=True)
    ]
    return [
        Series(name, times, heights, colour, glyph)
        for name, (times, heights), colour, glyph in zip(
            names, lines, _colours(theme), SPECIES_GLYPHS, strict=False
        )
    ]


def _log_log_chart(series: Sequence[Series], label: str) -> Chart:
    return Chart(tuple(series), "time", label, from_zero=False, x_log=True, y_log=True)


def evidence_charts(
    curves: PooledCurves, point: CriticalPoint, dies_above: bool, parameter_name: str, theme: Theme
) -> list[Chart]:
    """Return the spreading curves at a threshold, and as far to each side as reweighting reaches."""
    flank = max(curves.last.reweighting_range, point.high - point.low)
    values = [point.value - flank, point.value, point.value + flank]
    words = ["lasts", "is straight", "dies out"]
    if not dies_above:
        words.reverse()
    shown = curves.times >= curves.last.lifetime
    times = curves.times[shown] * curves.last.unit
    heights = [curves.at(value)[shown] for value in values]
    charts = []
    for column, label in _SPREADING_LABELS.items():
        lines = [(times, each[:, column]) for each in heights]
        charts.append(_log_log_chart(_labelled_series(parameter_name, values, words, lines, theme), label))
    return charts


def survey_charts(survey: Sequence[Round], parameter_name: str, theme: Theme) -> list[Chart]:
    """Return the chance of being alive in the short runs across the range."""
    rounds = _sample(survey)
    values = [round_.value for round_ in rounds]
    words = [survival_of(round_).value for round_ in rounds]
    lines = [(round_.times * round_.unit, round_.totals[:, ALIVE] / round_.runs) for round_ in rounds]
    return [
        _log_log_chart(
            _labelled_series(parameter_name, values, words, lines, theme), _SPREADING_LABELS[ALIVE]
        )
    ]


def _nearest(curves: Sequence[Decay], bracket: Bracket) -> list[Decay]:
    """Return the two ends of a change of fate, and as many of the nearest curves as a chart can show."""
    centre = np.mean(bracket.span)
    nearest = sorted(curves, key=lambda curve: (curve.value not in bracket.span, abs(curve.value - centre)))
    return sorted(nearest[:_MOST_CURVES], key=lambda curve: curve.value)


def _guide(bracket: Bracket, times: Array, theme: Theme) -> Series:
    """Return a line of the critical slope, which meets the most critical curve a quarter of the way along."""
    nearest = min(bracket.curves, key=lambda curve: abs(curve.exponent.value - CRITICAL_EXPONENT))
    meeting = nearest.steps / 4
    level = np.interp(meeting, nearest.times, nearest.densities.mean(axis=0))
    times = times[times >= meeting / 4]
    heights = level * (times / meeting) ** -CRITICAL_EXPONENT
    return Series(f"slope −{CRITICAL_EXPONENT}", times, heights, theme.text, style="faint")


def decay_chart(
    curves: Sequence[Decay], bracket: Bracket | None, question: ThresholdQuestion, theme: Theme
) -> Chart:
    """Return the densities of full lattices around a change of fate, or across the range if there is none."""
    shown = _nearest(curves, bracket) if bracket else _sample(curves)
    kept = shown[0].times > shown[0].steps >> _OCTAVES_OF_DECAY
    times = shown[0].times[kept]
    means = np.array([curve.densities.mean(axis=0)[kept] for curve in shown])
    means[means < _DEEPEST * np.nan_to_num(means[:, 0]).max()] = np.nan
    values = [curve.value for curve in shown]
    words = [curve.survival.value for curve in shown]
    series = _labelled_series(
        question.parameter.name, values, words, [(times, mean) for mean in means], theme
    )
    if bracket and bracket.is_critical:
        series.append(_guide(bracket, times, theme))
    return _log_log_chart(series, f"density of {question.name}")
