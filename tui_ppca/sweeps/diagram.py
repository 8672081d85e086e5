"""A sweep's results as a curve or a phase diagram. Replicates, and any further axes, are averaged."""

import warnings
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from tui_ppca.engine.world import Array
from tui_ppca.look.charts import Chart, Series, brief
from tui_ppca.look.colours import Colour, mix, ramp
from tui_ppca.look.figures import figure, hexed, plot
from tui_ppca.look.painter import RAMP_GLYPHS, Painter, Picture, glyph_codes
from tui_ppca.look.themes import Theme
from tui_ppca.models.parameters import show
from tui_ppca.sweeps.measure import EXTINCTION, MEAN, SPREAD
from tui_ppca.sweeps.plan import Sweep
from tui_ppca.sweeps.results import Results

OUTCOME, OSCILLATION = "outcome", "oscillation"


def coarseness(places: Array) -> Array:
    """For places along an axis: the largest power of two that divides each."""
    return np.where(places == 0, 1 << 30, places & -places)


def coarse_to_fine(sweep: Sweep) -> list[int]:
    *places, replicate = np.unravel_index(np.arange(sweep.count), sweep.shape)
    order = np.lexsort((-np.min([coarseness(each) for each in places], axis=0), replicate))
    return [int(index) for index in order if sweep.possible[index]]


def _averaged(results: Results, values: Array, axes: int) -> Array:
    """`values` has a row for each run."""
    values = np.where(results.done[:, None], values, np.nan)
    with warnings.catch_warnings(action="ignore"):
        return np.asarray(
            np.nanmean(values.reshape(*results.sweep.shape[:axes], -1, values.shape[1]), axis=axes)
        )


def _measure(results: Results, which: int) -> Array:
    return results.numbers[:, which:-1:3]


def painter_for(sweep: Sweep, theme: Theme) -> Painter:
    model = sweep.target.model
    indices = (int(index) for index in np.flatnonzero(sweep.possible))
    return Painter(
        theme, model, next(p for p in map(sweep.params, indices) if model.species(p) == sweep.species)
    )


def curve(results: Results, theme: Theme, theory: Array | None = None) -> Chart:
    """Mean densities, with a dot one standard deviation to each side, over time and replicates together."""
    sweep, axis = results.sweep, results.sweep.axes[0]
    painter = painter_for(sweep, theme)
    x = np.array(axis.values if axis.numeric else range(len(axis.values)), float)
    order = x.argsort()
    means, spreads = _measure(results, MEAN), _measure(results, SPREAD)
    mean = _averaged(results, means, 1)[order]
    spread = np.sqrt(np.maximum(0, _averaged(results, means**2 + spreads**2, 1)[order] - mean**2))
    behind, front = [], []
    for index, (name, colour) in enumerate(zip(sweep.species, painter.colours, strict=True)):
        bounds = np.maximum(
            0, np.concatenate([mean[:, index] - spread[:, index], mean[:, index] + spread[:, index]])
        )
        behind.append(Series("", np.tile(x[order], 2), bounds, colour, "·", "points"))
        if theory is not None:
            faint = mix(colour, theme.background, 0.4)
            behind.append(Series(f"{name}, theory", x[order], theory[order, index], faint, style="faint"))
        front.append(Series(name, x[order], mean[:, index], colour, painter.glyphs[index]))
    names = () if axis.numeric else axis.values
    span = (float(x.min()), float(x.max())) if len(x) > 1 else None
    return Chart((*behind, *front), axis.key, "mean density", x_range=span, x_names=names)


@dataclass(frozen=True)
class Diagram:
    # One dot to a point; the first axis runs right and the second up.
    picture: Picture
    legend: list[tuple[str, Colour, str]]


def colourings(sweep: Sweep) -> list[str]:
    return [OUTCOME, *(f"{name} density" for name in sweep.species), OSCILLATION]


def _filled(values: Array, possible: Array) -> Array:
    """A point still to come borrows from the nearest one on a coarser grid."""
    columns, rows = np.indices(values.shape)
    known = values
    for level in range(1, max(values.shape).bit_length() + 1):
        values = np.where(np.isnan(values), known[columns >> level << level, rows >> level << level], values)
    return np.where(possible, values, np.nan)


def diagram(results: Results, theme: Theme, colouring: str = OUTCOME) -> Diagram:
    sweep = results.sweep
    if colouring == OUTCOME:
        alive = np.isnan(_measure(results, EXTINCTION)) & ~np.isnan(_measure(results, MEAN))
        lost = ~np.isnan(_measure(results, EXTINCTION)).all(axis=1)
        kinds = np.where(lost, alive.any(axis=1), 2 + ~np.isnan(results.numbers[:, -1]))
        shares = _averaged(results, kinds[:, None] == np.arange(4), 2)
        values = np.where(np.isnan(shares[..., 0]), np.nan, np.nan_to_num(shares).argmax(axis=-1))
        only = (
            f"{sweep.species[0]} only"
            if len(sweep.species) == 2 and alive[lost & alive.any(axis=1), 0].all()
            else ""
        )
        names = ("all die", only or "some die", "coexist", "oscillate")
        legend = list(zip(names, (theme.dim, *theme.species[:2], theme.others[1]), ".o#~", strict=True))
    else:
        if colouring == OSCILLATION:
            values = _averaged(
                results, np.nan_to_num(_measure(results, SPREAD)).max(axis=1, keepdims=True), 2
            )[..., 0]
        else:
            values = _averaged(results, _measure(results, MEAN), 2)[
                ..., colourings(sweep).index(colouring) - 1
            ]
        top, glyphs = float(np.nan_to_num(values).max()) or 1.0, RAMP_GLYPHS[1:]
        levels = np.linspace(0, 1, len(glyphs))
        shades = ramp(theme.ramp, 0.15 + 0.85 * levels).tolist()
        legend = [
            (brief(top * at), (r, g, b), glyph)
            for at, (r, g, b), glyph in zip(levels, shades, glyphs, strict=True)
        ]
        values = np.round(values / top * (len(glyphs) - 1))
    hoped = sweep.possible.copy()
    hoped[list(results.failures)] = False
    values = _filled(values, hoped.reshape(*sweep.shape[:2], -1).any(axis=-1))
    entries = np.nan_to_num(values, nan=len(legend)).astype(int).T[::-1]
    palette = np.array([*(colour for _, colour, _ in legend), theme.background], np.uint8)
    letters = glyph_codes("".join(glyph for *_, glyph in legend) + " ")
    return Diagram(Picture(palette[entries], letters[entries]), legend)


def title(sweep: Sweep) -> str:
    return "{}, {}×{} cells, steps {:,} to {:,}".format(
        sweep.target.model.name, *sweep.size, sweep.burn_in, sweep.steps
    )


def write_figure(
    path: Path, results: Results, theme: Theme, colouring: str = OUTCOME, theory: Array | None = None
) -> None:
    sweep = results.sweep
    with figure(path, theme, title(sweep)) as (axes,):
        if len(sweep.axes) == 1:
            plot(axes, curve(results, theme, theory))
            return
        drawn = diagram(results, theme, colouring)
        axes.imshow(drawn.picture.rgb[::-1], origin="lower", aspect="auto", interpolation="nearest")
        for side, axis in zip((axes.xaxis, axes.yaxis), sweep.axes, strict=False):
            places = np.unique(np.linspace(0, len(axis.values) - 1, 7).round().astype(int))
            side.set_ticks(places, [show(axis.values[place], 3) for place in places])
            side.set_label_text(axis.key)
        for name, colour, _ in drawn.legend:
            axes.plot([], [], "s", color=hexed(colour), label=name)
        axes.legend(title=colouring, loc="upper left", bbox_to_anchor=(1, 1))
