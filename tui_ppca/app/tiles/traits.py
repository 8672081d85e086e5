"""What animals carry: the chart of how a number is spread and of its mean, and the words of the probe."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from rich.text import Text

from tui_ppca.app.caching import PanelCalculation
from tui_ppca.app.text import first_that_fits, fitted, side_by_side, wrapped
from tui_ppca.app.tiles.curves import with_y_name
from tui_ppca.app.tiles.measures import stepper_of
from tui_ppca.app.tiles.subjects import Subject
from tui_ppca.app.ui_state import UiState
from tui_ppca.drawing.charts import Chart, Series
from tui_ppca.drawing.shared_axes import SharedAxes
from tui_ppca.drawing.styles import Styles
from tui_ppca.engine.base import Array
from tui_ppca.errors import plain
from tui_ppca.files.view import View
from tui_ppca.live.frames import RunFrame
from tui_ppca.live.live_run import LiveRun
from tui_ppca.models.model import Model
from tui_ppca.numerals import readable
from tui_ppca.runs.traits import mean_of, traits_of

# Of more animals than this, an even sample gives the spread.
MOST_SAMPLED = 200_000
_BINS = 24
_TINY = 1e-290
# Whole numbers get a bin each, up to so many.
_MOST_WHOLE_BINS = 40
# Below this width, the two charts stand one over the other if each then has so many rows.
_SIDE_BY_SIDE_FROM = 44
_FEWEST_ROWS = 7
# Otherwise they are side by side down to this width.
_NARROWEST = 28
# The probe lists the numbers of up to so many animals of a species.
_MOST_LISTED = 4


class _Carried(NamedTuple):
    """One species' values of a number now, and rows of time and their mean."""

    values: Array
    means: Array


def trait_names(model: Model) -> list[str]:
    """Return the name of each number that any of a model's animals carry."""
    return list(dict.fromkeys(name for _, name in traits_of(model.lattice)))


def charted_trait(view: View, model: Model) -> str:
    """Return the number that the chart of traits shows, or nothing if the animals carry none."""
    names = trait_names(model)
    return view.trait if view.trait in names else next(iter(names), "")


def _copied(live: LiveRun, index: int, name: str) -> dict[str, _Carried]:
    """Return what each species in a tile has of one number, for another thread to chart."""
    run = stepper_of(live, index)
    if run is None or not traits_of(run.model.lattice):
        return {}
    tables = run.model.lattice.animals(run.engine.arrays)
    return {
        species: _Carried(tables[species][name][:: 1 + len(tables[species]) // MOST_SAMPLED].copy(), means)
        for (species, trait), means in run.trait_means().items()
        if trait == name
    }


def bin_edges(values: Array) -> Array:
    """Return the edges of equal bins that hold some values. A few whole numbers each get one."""
    low, high = np.clip([values.min(), values.max()], -1e300, 1e300)
    if high - low < _MOST_WHOLE_BINS and abs(low) < 1e9 and (values == np.floor(values)).all():
        return np.arange(low, high + 2) - 0.5
    margin = 0 if high - low > 1e-9 * max(abs(low), abs(high), _TINY) else max(abs(high), _TINY) / 10
    return np.linspace(low - margin, high + margin, _BINS + 1)


def _outline(values: Array, edges: Array) -> tuple[Array, Array]:
    """Return the outline of a histogram, as the share of the values in each bin."""
    shares = np.histogram(values, edges)[0] / len(values)
    return edges.repeat(2), np.pad(shares.repeat(2), 1)


def _charts(name: str, carried: Mapping[str, _Carried], run: RunFrame, edges: Array) -> tuple[Chart, Chart]:
    """Return the chart of how a number is spread among the animals, and that of its mean through time."""
    spreads = []
    means = []
    for species, colour, glyph in zip(run.species, run.painter.colours, run.painter.glyphs, strict=True):
        if species not in carried:
            continue
        values, rows = carried[species]
        means.append(Series("", rows[:, 0], rows[:, 1], colour, glyph))
        if len(values):
            spreads.append(Series("", *_outline(values, edges), colour, glyph))
    times = means[0].x
    return (
        Chart(tuple(spreads), name, f"share by {name}", y_in_percent=True, is_compact=True),
        Chart(
            tuple(means),
            "step",
            f"mean {name}",
            x_range=(times[0], max(times[-1], times[0] + 1)),
            from_zero=False,
            is_compact=True,
        ),
    )


def _figures(carried: Mapping[str, _Carried], run: RunFrame, styles: Styles, width: int) -> Text:
    """Return each species' mean and standard deviation, in the fullest form that fits."""
    looks = dict(zip(run.species, zip(run.painter.colours, run.painter.glyphs, strict=True), strict=True))
    present = {species: each for species, each in carried.items() if len(each.values)}
    with np.errstate(over="ignore", invalid="ignore"):
        figures = {
            species: (readable(each.means[-1, 1]), readable(float(each.values.std()), 2))
            for species, each in present.items()
        }
    for form in ("{} mean {}, sd {}", "{1}, sd {2}", "{1}"):
        entries = styles.entries(
            (*looks[species], form.format(species, *figures[species])) for species in present
        )
        row = Text(" ") + Text("  ").join(entries)
        if row.cell_len <= width:
            return row
    return Text()


def _together(spread: Chart, mean: Chart, styles: Styles, width: int, height: int) -> list[Text]:
    """Return the two charts side by side, or one over the other, or else the mean alone."""

    def drawn(chart: Chart, width: int, height: int) -> list[Text]:
        return styles.chart(
            with_y_name(chart, [chart.y_label, chart.y_label.split()[-1]], width), width, height
        )

    if spread.series and width < _SIDE_BY_SIDE_FROM and height >= 2 * _FEWEST_ROWS:
        return drawn(spread, width, height // 2) + drawn(mean, width, height - height // 2)
    if spread.series and width >= _NARROWEST:
        return side_by_side([drawn(spread, width // 2, height), drawn(mean, width // 2, height)], width // 2)
    return drawn(mean, width, height)


class TraitCharts:
    """Charts one carried number of each tile's animals on another thread, and gives the latest charts."""

    def __init__(self, ui: UiState) -> None:
        self._ui = ui
        self._spread_axes = SharedAxes()
        self._mean_axes = SharedAxes()
        self._job: PanelCalculation[dict[int, list[Text]]] = PanelCalculation(ui)

    def _draw(
        self, name: str, subjects: Sequence[Subject], styles: Styles, width: int, height: int, form: object
    ) -> dict[int, list[Text]]:
        copy = self._ui.worker.submit(lambda live: [_copied(live, each.index, name) for each in subjects])
        rows = {each.index: wrapped(["There are no such animals."], width, styles.dim) for each in subjects}
        # A lattice that has changed its species since this frame will be charted again.
        found = [
            (subject, carried)
            for subject, carried in zip(subjects, copy.result(), strict=True)
            if carried.keys() <= set(subject.run.species)
            and any(np.isfinite(each.means[:, 1]).any() for each in carried.values())
        ]
        if not found:
            return rows
        values = np.concatenate([each.values for _, carried in found for each in carried.values()])
        edges = bin_edges(values) if len(values) else values
        spreads, means = zip(
            *(_charts(name, carried, each.run, edges) for each, carried in found), strict=True
        )
        if len(values):
            spreads = tuple(self._spread_axes.plain(spreads, form))
        for (subject, carried), *charts in zip(
            found, spreads, self._mean_axes.plain(means, form), strict=True
        ):
            figures = _figures(carried, subject.run, styles, width)
            rows[subject.index] = [figures, *_together(charts[0], charts[1], styles, width, height - 1)]
        return rows

    def rows(
        self, subjects: Sequence[Subject], width: int, height: int, form: object, data: object
    ) -> dict[int, list[Text]]:
        """Return the charts of the number that the view names. `form` and `data` are as in `caching`."""
        styles = self._ui.styles
        name = charted_trait(self._ui.view, self._ui.frame.model)
        words = "Measuring…" if name else "No animals carry numbers here; c goes on."
        rows = name and self._job.result(
            (form, name, styles),
            lambda: self._draw(name, subjects, styles, width, height, (form, name)),
            data,
        )
        return rows or {each.index: wrapped([words], width, styles.dim) for each in subjects}


def _probed_forms(species: str, table: Array, names: Sequence[str]) -> list[str]:
    """Return what some animals of one species carry, from the fullest form to the briefest."""
    if not len(table):
        return [f"no {species} in the probe", f"no {species}"]
    who = f"{len(table):,} {species}"
    means = [f"{name} {readable(mean_of(table[name]))}" for name in names]
    if len(table) <= _MOST_LISTED:
        fullest = [f"{name} {', '.join(map(readable, table[name].tolist()))}" for name in names]
    else:
        ranges = [f"{readable(table[name].min())} to {readable(table[name].max())}" for name in names]
        fullest = [f"mean {mean} ({extent})" for mean, extent in zip(means, ranges, strict=True)]
    mean = "mean " if len(table) > 1 else ""
    return [f"{who}: {'; '.join(fullest)}", f"{who}: {mean}{', '.join(means)}", f"{mean}{', '.join(means)}"]


def probed_rows(run: RunFrame, model: Model, styles: Styles, width: int) -> list[Text]:
    """Return a row for each species that carries numbers, with what those in the probe's cells carry."""
    rows = []
    for species, colour, glyph in zip(run.species, run.painter.colours, run.painter.glyphs, strict=True):
        if species in run.probed and model.lattice.traits.get(species):
            forms = list(
                map(plain, _probed_forms(species, run.probed[species], model.lattice.traits[species]))
            )
            swatch = Text(" ") + styles.swatch(colour, glyph)
            room = width - swatch.cell_len
            rows.append(swatch + (first_that_fits(forms, room) or fitted(forms[-1], room)))
    return rows
