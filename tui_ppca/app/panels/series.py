"""The charts of a run: populations over time or against each other, with theory and fit beside them."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from tui_ppca.analysis.rhythm import moving_mean
from tui_ppca.drawing.charts import Chart, Mark, Series
from tui_ppca.drawing.styles import Styles
from tui_ppca.engine.base import Array
from tui_ppca.files.view import FLAT_OUT, View
from tui_ppca.live.frames import Frame

if TYPE_CHECKING:
    from tui_ppca.fielddata.fitting.result import Fit

# More of a noisy path would only be a blot.
PORTRAIT_STEPS, THEORY_STEPS = 300, 1000
SMOOTHING_STEPS = 5
_LONGEST_MARK = 12


@dataclass(frozen=True)
class Track:
    """Rows of time and densities, for these species."""

    name: str
    rows: Array
    species: list[int]
    faint: bool = False


def recent_steps(view: View) -> int:
    """About ten seconds' worth."""
    return 4000 if view.speed == FLAT_OUT else max(60, min(4000, 10 * view.speed))


def _smoothed(rows: Array) -> Array:
    # Where the record is thinned, its rows are already further apart than the mean is wide.
    dense = np.diff(rows[:, 0], prepend=rows[0, 0] - 1) == 1
    means = moving_mean(rows[:, 1:], SMOOTHING_STEPS)
    return np.column_stack([rows[:, 0], np.where(dense[:, None], means, rows[:, 1:])])


def tracks(frame: Frame, view: View, fit: tuple["Fit", list[int]] | None = None) -> list[Track]:
    """Those to compare with, and then the run's own."""
    everyone, others = list(range(len(frame.species))), []
    if view.chart.startswith("probe") and frame.probe is not None:
        name, rows = "probe", frame.probe
    else:
        name, rows = "lattice", frame.record
        others += [Track("theory", frame.theory.record, everyone, True)] if frame.theory else []
        others += [Track("fit", np.column_stack([fit[0].times, fit[0].curves]), fit[1], True)] if fit else []
    return [*others, Track(name, _smoothed(rows) if view.smooth else rows, everyone)]


def _between(rows: Array, first: float, last: float) -> Array:
    return rows[np.searchsorted(rows[:, 0], first) : np.searchsorted(rows[:, 0], last, "right")]


def _marks(frame: Frame, styles: Styles) -> tuple[Mark, ...]:
    """Each change of parameters, by name, and the present if the run is rewound."""
    names = ((time, " ".join(keys)) for time, keys in frame.changes)
    changes = (Mark(time, name if len(name) <= _LONGEST_MARK else "") for time, name in names)
    present = Mark(frame.time, "now", styles.theme.warning, strong=True)
    return (*changes, *[present] * (frame.end > frame.time))


def over_time(frame: Frame, styles: Styles, lines: list[Track], window: int | None) -> Chart:
    """What lies ahead of a rewound run is grey."""
    start, painter = lines[-1].rows[0, 0], frame.painter
    if window is None:
        first, last = start, max(frame.end, start + 1)
    else:
        first = max(start, min(frame.end, frame.time + window // 4) - window)
        last = first + window
    series = []
    for track in lines:
        rows = _between(track.rows, first, frame.time)
        series += [
            Series(
                "",
                rows[:, 0],
                rows[:, column],
                painter.colours[species],
                painter.glyphs[species],
                "faint" if track.faint else "curve",
            )
            for column, species in enumerate(track.species, 1)
        ]
    if lines[-1].name == "lattice" and len(ahead := _between(frame.future, first, last)):
        futures = zip(ahead[:, 1:].T, painter.glyphs, strict=False)
        series += [Series("", ahead[:, 0], future, styles.theme.dim, glyph) for future, glyph in futures]
    return Chart(tuple(series), "step", marks=_marks(frame, styles), x_range=(first, last))


def portrait_species(frame: Frame) -> list[int]:
    return (
        list(frame.painter.channels[:2]) if len(frame.painter.channels) > 1 else [0, 1][: len(frame.species)]
    )


def portrait(frame: Frame, styles: Styles, lines: list[Track]) -> Chart:
    """In colours that are no species'. A lone species is drawn against itself a step before."""
    wanted, paths, ends = portrait_species(frame), [], []
    for track in (track for track in lines if set(wanted) <= set(track.species)):
        rows = _between(track.rows, -np.inf, frame.time)[-(THEORY_STEPS if track.faint else PORTRAIT_STEPS) :]
        x, *others = (rows[:, 1 + track.species.index(species)] for species in wanted)
        x, y = (x, others[0]) if others else (x[:-1], x[1:])
        if track.faint:
            paths.append(Series(track.name, x, y, styles.theme.phases[1], style="faint"))
        else:
            paths.append(Series(track.name, x, y, styles.theme.text))
            glyph = "◆" if styles.abilities.braille else "@"
            ends.append(Series("now", x[-1:], y[-1:], styles.theme.warning, glyph, "points"))
    across, *up = (frame.species[index] for index in wanted)
    return Chart((*paths, *ends), across, up[0] if up else f"{across}, a step on", from_zero=False)
