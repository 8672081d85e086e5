"""The charts of a run: populations over time or against each other, with theory and fit over them."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from tui_ppca.app.controls.viewing import SMOOTHING_STEPS
from tui_ppca.engine.world import Array
from tui_ppca.files.view import FLAT_OUT, View
from tui_ppca.lab.frames import Frame
from tui_ppca.look.charts import Chart, Series
from tui_ppca.look.styles import Styles
from tui_ppca.look.tracing import MOST_PATH_POINTS
from tui_ppca.theory.rhythm import moving_mean

if TYPE_CHECKING:
    from tui_ppca.theory.fits import Fit


@dataclass(frozen=True)
class Track:
    """Rows of time and densities, for these species."""

    rows: Array
    species: list[int]
    faint: bool = False


def recent_steps(view: View) -> int:
    """About ten seconds' worth."""
    return 4000 if view.speed == FLAT_OUT else max(60, min(4000, 10 * view.speed))


def tracks(frame: Frame, view: View, fit: tuple["Fit", list[int]] | None) -> list[Track]:
    """Those to compare with come first, so that the run is drawn over them."""
    everyone = list(range(len(frame.species)))
    probing = view.chart.startswith("probe") and frame.probe is not None
    own = frame.probe if probing and frame.probe is not None else frame.record
    if view.smooth:
        # Where the record is thinned, its rows are already further apart than the mean is wide.
        dense = np.diff(own[:, 0], prepend=own[0, 0] - 1) == 1
        own = np.column_stack(
            [own[:, 0], np.where(dense[:, None], moving_mean(own[:, 1:], SMOOTHING_STEPS), own[:, 1:])]
        )
    others = [Track(frame.theory.record, everyone, True)] if frame.theory else []
    others += [Track(np.column_stack([fit[0].times, fit[0].curves]), fit[1], True)] if fit else []
    return [*([] if probing else others), Track(own, everyone)]


def over_time(frame: Frame, styles: Styles, lines: list[Track], window: int | None) -> Chart:
    first = lines[-1].rows[0, 0]
    first = first if window is None else max(first, frame.time - window)
    series = []
    for track in lines:
        rows = track.rows[(track.rows[:, 0] >= first) & (track.rows[:, 0] <= frame.time)]
        for column, species in enumerate(track.species, 1):
            own = Series(
                "", rows[:, 0], rows[:, column], frame.painter.colours[species], frame.painter.glyphs[species]
            )
            series.append(
                replace(own, colour=styles.faint(own.colour), style="faint") if track.faint else own
            )
    span = (first, max(frame.time, first + (window or 1)))
    return Chart(tuple(series), marks=frame.change_times, x_range=span, from_zero=False)


def portrait_species(frame: Frame) -> list[int]:
    return (
        list(frame.painter.channels[:2]) if len(frame.painter.channels) > 1 else [0, 1][: len(frame.species)]
    )


def portrait_axes(frame: Frame) -> str:
    names = [frame.species[index] for index in portrait_species(frame)]
    return f"{names[1]} ↑ {names[0]} →" if len(names) > 1 else "next ↑ now →"


def portrait(frame: Frame, styles: Styles, lines: list[Track]) -> Chart:
    """A lone species is drawn against itself a step before."""
    wanted, series = portrait_species(frame), []
    for track in (track for track in lines if set(wanted) <= set(track.species)):
        rows = track.rows[track.rows[:, 0] <= frame.time][-MOST_PATH_POINTS:]
        x, *others = (rows[:, 1 + track.species.index(species)] for species in wanted)
        x, y = (x, others[0]) if others else (x[:-1], x[1:])
        colour = styles.faint(styles.theme.warning) if track.faint else styles.theme.accent
        series.append(Series("", x, y, colour, "." if track.faint else "*"))
    now = replace(
        series[-1],
        x=series[-1].x[-1:],
        y=series[-1].y[-1:],
        colour=styles.theme.text,
        glyph="@",
        style="points",
    )
    return Chart((*series, now), from_zero=False)
