"""The chart of one tile: its densities through time, against each other, or against a ramped parameter."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from tui_ppca.analysis.rhythm import moving_mean
from tui_ppca.app.text import first_that_fits, fitted
from tui_ppca.app.tiles.subjects import THEORY, Subject
from tui_ppca.drawing.charts import Chart, Mark, Series, Span
from tui_ppca.drawing.run_charts import Trajectory, ramp_loop
from tui_ppca.drawing.styles import Styles
from tui_ppca.engine.base import Array
from tui_ppca.files.view import FLAT_OUT, View
from tui_ppca.live.changes import merged
from tui_ppca.live.frames import Frame, RunFrame

SMOOTHING_STEPS = 5
# A portrait has the latest steps. More of a noisy path would only be a blot.
PORTRAIT_STEPS = 300
# Nudges that follow each other within this share of the chart's width get one mark.
CLOSE_SHARE = 1 / 8
_FEWEST_RECENT_STEPS = 60
_MOST_RECENT_STEPS = 4000
# As multiples of the lattice's highest level: a theory that has run away, and how much of it is charted.
_RUNAWAY = 100
_IN_SIGHT = 2


def recent_steps(view: View, frame: Frame) -> int:
    """Return how many steps the chart of recent ones shows: ten seconds' worth, or in a gallery five."""
    if view.speed == FLAT_OUT:
        return _MOST_RECENT_STEPS
    return max(_FEWEST_RECENT_STEPS, min(_MOST_RECENT_STEPS, (5 if frame.gallery else 10) * view.speed))


def probe_rows(subject: Subject, view: View) -> Array | None:
    """Return the rows of a tile's probe, if it charts that and not all of its cells."""
    return subject.run.probe if subject.index != THEORY and view.chart.startswith("probe") else None


def smoothed(rows: Array, view: View) -> Array:
    """Return rows of time and densities, as their moving mean if the view asks for that."""
    if not view.smooth:
        return rows
    # Where the record is thinned, its rows are already further apart than the mean is wide.
    dense = np.diff(rows[:, 0], prepend=rows[0, 0] - 1) == 1
    means = np.where(dense[:, None], moving_mean(rows[:, 1:], SMOOTHING_STEPS), rows[:, 1:])
    return np.column_stack([rows[:, 0], means])


def _within_sight(subject: Subject) -> Array:
    """Return a tile's rows. A theory that runs away leaves the chart, or it would flatten the lattice."""
    if subject.index != THEORY or not subject.run.painter.continuous:
        return subject.record
    highest = np.abs(subject.run.record[:, 1:]).max()
    sizes = np.abs(subject.record[:, 1:])
    if sizes.max() <= _RUNAWAY * highest:
        return subject.record
    return np.column_stack(
        [subject.record[:, 0], np.where(sizes > _IN_SIGHT * highest, np.nan, subject.record[:, 1:])]
    )


def own_trajectory(subject: Subject, view: View) -> Trajectory:
    """Return the densities that a tile charts: its own, or those of its probe."""
    probe = probe_rows(subject, view)
    return Trajectory("", smoothed(_within_sight(subject) if probe is None else probe, view))


def time_range(frame: Frame, view: View) -> Span:
    """Return the first and the last step of a chart through time. A rewound run sees a little ahead."""
    start = frame.record[0, 0]
    if frame.probe is not None and view.chart.startswith("probe"):
        start = frame.probe[0, 0]
    if view.chart in ("whole", "ramp"):
        return start, max(frame.end, start + 1, *(ramp.end for ramp in frame.steered.ramping))
    steps = recent_steps(view, frame)
    first = max(start, min(frame.end, frame.time + steps // 4) - steps)
    return first, first + steps


def change_marks(run: RunFrame, times: Span, styles: Styles) -> list[Mark]:
    """Return a mark at the start of each burst of changes. The latest so far is sure to show its words."""
    first, last = times
    bursts = merged(run.changes.named(last), CLOSE_SHARE * (last - first))
    bursts = [burst for burst in bursts if burst.time >= first]
    latest = next((burst for burst in reversed(bursts) if burst.time <= run.time), None)
    return [Mark(each.time, each.words, styles.theme.text, insists=each is latest) for each in bursts]


def over_time(subject: Subject, frame: Frame, view: View, styles: Styles, behind: Trajectory | None) -> Chart:
    """Return the densities through time, with marks for changes. What lies ahead of a rewound run is grey."""
    first, last = time_range(frame, view)
    painter = subject.run.painter
    series = behind.between(first, frame.time).series(painter) if behind else []
    series += own_trajectory(subject, view).between(first, frame.time).series(painter)
    if probe_rows(subject, view) is None:
        ahead = Trajectory("", subject.future).between(first, last).series(painter)
        series += [replace(each, colour=styles.theme.dim) for each in ahead]
    marks = change_marks(subject.run, (first, last), styles)
    if frame.gallery:
        # The titles and the bar of time say it, and these charts are small.
        marks = [replace(mark, label="", insists=False) for mark in marks if mark.x > first]
    if frame.end > frame.time:
        label = "" if frame.gallery else "now"
        marks.append(Mark(frame.time, label, styles.theme.warning, strong=True, insists=bool(label)))
    in_percent = frame.model.lattice.counts_cells
    return Chart(tuple(series), "step", marks=tuple(marks), x_range=(first, last), y_in_percent=in_percent)


def _arrows_along(line: Series) -> Series:
    """Return a few arrows that show which way a ramp went along one of its lines."""
    drawn = np.flatnonzero(np.isfinite(line.x))
    places = drawn[(len(drawn) * np.array([0.2, 0.5, 0.8])).astype(int)] if len(drawn) else drawn
    arrow = "→" if line.style == "curve" else "←"
    return Series("", line.x[places], line.y[places], line.colour, arrow, "points")


def against_ramp(subject: Subject, frame: Frame, view: View) -> Chart | None:
    """Return the densities against the parameter that was ramped last, or None if none was."""
    run = subject.run
    if not run.ramps:
        return None
    key = [*run.ramps, *(ramp.key for ramp in run.ramping)][-1]
    name = frame.model.parameters.name_of(key, run.params)
    chart = ramp_loop(name, run.ramps[key], own_trajectory(subject, view), None, run.painter)
    arrows = [_arrows_along(line) for line in chart.series]
    return replace(chart, series=(*chart.series, *arrows), y_in_percent=frame.model.lattice.counts_cells)


def portrait_species(frame: Frame) -> list[int]:
    """Return the species on a portrait's two axes, or the only one that there is."""
    if len(frame.painter.channels) > 1 and not frame.painter.animals:
        return list(frame.painter.channels[:2])
    return [0, 1][: len(frame.species)]


def _path(line: Trajectory, species: list[int], now: int) -> tuple[Array, Array]:
    """Return the latest of a path through the plane. A lone species is set against itself a step on."""
    if not set(species) <= set(line.species):
        return np.empty(0), np.empty(0)
    past = line.between(-np.inf, now)
    across = past.densities(species[0])[-PORTRAIT_STEPS:]
    if len(species) == 1:
        return across[:-1], across[1:]
    return across, past.densities(species[1])[-PORTRAIT_STEPS:]


def with_y_name(chart: Chart, forms: Sequence[str], width: int) -> Chart:
    """Return a chart whose y axis has the first of these names that fits, or else the last one shortened."""
    room = width - len("↑ ")
    return replace(chart, y_label=first_that_fits(forms, room) or fitted(forms[-1], room).rstrip())


def now_glyph(styles: Styles) -> str:
    """Return the letter that marks the present on a portrait."""
    return "◆" if styles.abilities.braille else "@"


def points(densities: Sequence[Sequence[float]], frame: Frame, like: Series) -> Series:
    """Return a series like another, that has these points of the portrait's plane."""
    species = portrait_species(frame)
    x = np.array([point[species[0]] for point in densities])
    y = np.array([point[species[-1]] for point in densities])
    return replace(like, x=x, y=y)


def portrait(subject: Subject, frame: Frame, view: View, styles: Styles, behind: Trajectory | None) -> Chart:
    """Return one species against another, in a colour that belongs to neither."""
    theme = styles.theme
    species = portrait_species(frame)
    x, y = _path(own_trajectory(subject, view), species, frame.time)
    paths = [
        Series("", x, y, theme.text),
        Series("", x[-1:], y[-1:], theme.warning, now_glyph(styles), "points"),
    ]
    if behind:
        paths.insert(0, Series("", *_path(behind, species, frame.time), theme.accent, style=behind.style))
    names = [frame.species[index] for index in species]
    if len(names) == 1:
        names.append(f"{names[0]}, a step later")
    in_percent = frame.model.lattice.counts_cells
    return Chart(
        tuple(paths), names[0], names[1], from_zero=False, x_in_percent=in_percent, y_in_percent=in_percent
    )
