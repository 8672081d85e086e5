"""The charts of the live run: densities through time or against each other, with others to compare."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from tui_ppca.analysis.rhythm import moving_mean
from tui_ppca.drawing.charts import Chart, Mark, Series, Span
from tui_ppca.drawing.run_charts import Trajectory, close_groups
from tui_ppca.drawing.styles import Styles
from tui_ppca.engine.base import Array
from tui_ppca.files.view import FLAT_OUT, View
from tui_ppca.live.frames import Frame

SMOOTHING_STEPS = 5
# A portrait has the latest steps. More of a noisy path would only be a blot.
PORTRAIT_STEPS = {"curve": 300, "twin": 300, "faint": 1000}
_FEWEST_RECENT_STEPS = 60
_MOST_RECENT_STEPS = 4000
# Changes that follow each other within this share of the chart's width get one mark.
_CLOSE_SHARE = 1 / 8
_LONGEST_LABEL = 12


def recent_steps(view: View) -> int:
    """Return how many steps the chart of recent ones shows, which is about ten seconds' worth."""
    if view.speed == FLAT_OUT:
        return _MOST_RECENT_STEPS
    return max(_FEWEST_RECENT_STEPS, min(_MOST_RECENT_STEPS, 10 * view.speed))


def chart_data(frame: Frame) -> object:
    """Return a value that differs whenever a frame's curves do."""
    theory = frame.theory and (frame.theory.name, frame.theory.record[0, 0], len(frame.theory.record))
    return frame.moment, frame.end, frame.probe_place, theory


def _probe_record(frame: Frame, view: View) -> Array | None:
    """Return the probe's rows of time and densities, if the chart is of the probe."""
    if view.chart.startswith("probe"):
        return frame.probe
    return None


def own_trajectory(name: str, rows: Array, view: View) -> Trajectory:
    """Return a lattice's rows, as their moving mean if the view asks for that."""
    if not view.smooth:
        return Trajectory(name, rows)
    # Where the record is thinned, its rows are already further apart than the mean is wide.
    dense = np.diff(rows[:, 0], prepend=rows[0, 0] - 1) == 1
    means = np.where(dense[:, None], moving_mean(rows[:, 1:], SMOOTHING_STEPS), rows[:, 1:])
    return Trajectory(name, np.column_stack([rows[:, 0], means]))


def theory_trajectory(frame: Frame) -> Trajectory | None:
    if frame.theory is None:
        return None
    return Trajectory("theory", frame.theory.record, "faint")


def trajectories(frame: Frame, view: View, fit: Trajectory | None = None) -> list[Trajectory]:
    """Return the densities of any theory, fit and twin, and last the run's own. A probe has only its own."""
    probe = _probe_record(frame, view)
    if probe is not None:
        return [own_trajectory("probe", probe, view)]
    others = [each for each in (theory_trajectory(frame), fit) if each]
    if not frame.twin:
        return [*others, own_trajectory("lattice", frame.record, view)]
    twin = replace(own_trajectory("twin", frame.twin.record, view), style="twin")
    return [*others, twin, own_trajectory("first", frame.record, view)]


def time_range(frame: Frame, view: View) -> Span:
    """Return the first and the last step of a chart through time. A rewound run sees a little ahead."""
    record = _probe_record(frame, view)
    if record is None:
        record = frame.record
    start = record[0, 0]
    if view.chart == "whole":
        return start, max(frame.end, start + 1, *(ramp.end for ramp in frame.steered.ramping))
    steps = recent_steps(view)
    first = max(start, min(frame.end, frame.time + steps // 4) - steps)
    return first, first + steps


def change_marks(changes: Sequence[tuple[int, tuple[str, ...]]], times: Span) -> list[Mark]:
    """Return a mark for each burst of changes, at its start, with the parameters' names and the count."""
    changes = sorted(change for change in set(changes) if times[0] <= change[0] <= times[1])
    marks = []
    for group in close_groups([time for time, _ in changes], _CLOSE_SHARE * (times[1] - times[0])):
        label = " ".join(dict.fromkeys(key for index in group for key in changes[index][1]))
        if len(label) > _LONGEST_LABEL:
            label = ""
        if len(group) > 1:
            label += f" ×{len(group)}"
        marks.append(Mark(changes[group[0]][0], label.strip()))
    return marks


def over_time(frame: Frame, view: View, styles: Styles, lines: Sequence[Trajectory]) -> Chart:
    """Return the densities through time, with marks for changes. What lies ahead of a rewound run is grey."""
    first, last = time_range(frame, view)
    series = []
    for line in lines:
        series += line.between(first, frame.time).series(frame.painter)
    changes = frame.changes
    futures = [Trajectory("", frame.future)]
    if frame.twin:
        changes += frame.twin.changes
        futures.append(Trajectory("", frame.twin.future, "twin"))
    if _probe_record(frame, view) is None:
        for future in futures:
            ahead = future.between(first, last).series(frame.painter)
            series += [replace(each, colour=styles.theme.dim) for each in ahead]
    marks = change_marks(changes, (first, last))
    if frame.end > frame.time:
        marks.append(Mark(frame.time, "now", styles.theme.warning, strong=True))
    return Chart(tuple(series), "step", marks=tuple(marks), x_range=(first, last))


def portrait_species(frame: Frame) -> list[int]:
    """Return the species on a portrait's two axes, or the only one that there is."""
    if len(frame.painter.channels) > 1:
        return list(frame.painter.channels[:2])
    return [0, 1][: len(frame.species)]


def _path(line: Trajectory, species: list[int], now: int) -> tuple[Array, Array]:
    """Return the latest of a path through the plane. A lone species is set against itself a step on."""
    steps = PORTRAIT_STEPS[line.style]
    past = line.between(-np.inf, now)
    across = past.densities(species[0])[-steps:]
    if len(species) == 1:
        return across[:-1], across[1:]
    return across, past.densities(species[1])[-steps:]


def portrait(frame: Frame, styles: Styles, lines: Sequence[Trajectory]) -> Chart:
    """Return one species against another, in colours that belong to neither."""
    theme = styles.theme
    species = portrait_species(frame)
    looks = {"curve": (theme.text, "*"), "faint": (theme.phases[1], "."), "twin": (theme.phases[2], "O")}
    paths = []
    for line in lines:
        if set(species) <= set(line.species):
            x, y = _path(line, species, frame.time)
            paths.append(Series(line.name, x, y, *looks[line.style], line.style))
    own_paths = [path for path in paths if path.style != "faint"]
    x = np.concatenate([path.x[-1:] for path in own_paths])
    y = np.concatenate([path.y[-1:] for path in own_paths])
    now = Series("now", x, y, theme.warning, "◆" if styles.abilities.braille else "@", "points")
    names = [frame.species[index] for index in species]
    if len(names) == 1:
        names.append(f"{names[0]}, a step on")
    return Chart((*paths, now), names[0], names[1], from_zero=False)
