"""A run as a figure fit for a paper: its lattice, its curves, and a line that says how it was made."""

import contextlib
import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from tui_ppca.drawing.captions import DIGITS
from tui_ppca.drawing.charts import Chart, LatticeImage, Mark, Series, Span
from tui_ppca.drawing.colours import Colour
from tui_ppca.drawing.figures import CAPTION_HEIGHT, PAGE_WIDTH, new_figure, on_white
from tui_ppca.drawing.level_ranges import LevelRanges, Ranges
from tui_ppca.drawing.painter import FIRST_CHANNELS, Painter
from tui_ppca.drawing.run_charts import (
    Trajectory,
    close_groups,
    density_label,
    legend_entry,
    ramp_loop,
    track_between,
)
from tui_ppca.drawing.themes import Theme
from tui_ppca.engine.base import Array
from tui_ppca.errors import InputError
from tui_ppca.models.parameters import Params, show
from tui_ppca.numerals import readable
from tui_ppca.runs.ramps import value_of
from tui_ppca.runs.record import RandomStart, Start
from tui_ppca.runs.run import Run
from tui_ppca.runs.snapshot import Change, Snapshot, size_of
from tui_ppca.runs.stepper import Stepper

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Of a larger lattice, every second or third cell is drawn.
MOST_SIDE = 2048
# The heights of the rows, in inches.
_LATTICE_HEIGHT = 2.9
_CURVES_HEIGHT = 2.9
_TRACK_HEIGHT = 1.1
_LOOP_HEIGHT = 2.8
# Changes that lie within this share of the run share one label.
_CLOSE_SHARE = 0.04
_LONGEST_LABEL = 30
_MOST_VALUES = 7
_LEVELS_NAMED = 5


def _setting(stepper: Stepper, key: str, *values: object) -> str:
    """Return a parameter's name with the values that it goes through."""
    texts = [show(value, DIGITS) for value in values]
    if len(texts) > _MOST_VALUES:
        texts = [*texts[: _MOST_VALUES - 2], "…", texts[-1]]
    # A minus sign that touches the arrow would seem part of it.
    arrow = " → " if any(text.startswith("-") for text in texts) else "→"
    return f"{_name(stepper, key)}={arrow.join(texts)}"


def _name(stepper: Stepper, key: str) -> str:
    return stepper.model.parameters.name_of(key, stepper.params)


def _differences(key: str, before: Any, after: Any) -> dict[str, Any]:
    """Return the new values by key. Of an array that kept its shape, those are the entries that differ."""
    if before == after:
        return {}
    is_array = isinstance(after, tuple) and not isinstance(after[0], str)
    if not is_array or np.shape(before) != np.shape(after):
        return {key: after}
    differences: dict[str, Any] = {}
    for index, (old, new) in enumerate(zip(before, after, strict=True)):
        differences |= _differences(f"{key}.{index}", old, new)
    return differences


def _turning_values(track: Array) -> list[float]:
    """Return the values at which a ramped parameter starts, turns and ends."""
    values = track[:, 1]
    values = values[np.diff(values, prepend=np.nan) != 0]
    turns = np.diff(np.sign(np.diff(values)), prepend=np.nan, append=np.nan) != 0
    return list(values[turns].tolist())


def _coupled_to_ramps(main: Stepper, ramps: Mapping[str, Array]) -> dict[str, str]:
    """Return the ramped key behind each parameter that moves with one, as when several add up to 1."""
    coupled: dict[str, str] = {}
    for ramped, track in ramps.items():
        for value in (track[:, 1].min(), track[:, 1].max()):
            # Later changes may have made that value impossible.
            with contextlib.suppress(InputError):
                params = main.model.parameters.resolve({ramped: float(value)}, main.params)
                coupled |= {key: ramped for key in params if params[key] != main.params[key]}
    return coupled


def _start_keys(stepper: Stepper) -> set[str]:
    """Return the keys of the parameters that only shape a random start."""
    return {parameter.key for parameter in stepper.model.parameters if parameter.at_start}


def _effective_params(stepper: Stepper, start: Start | None) -> Params:
    """Return the present parameters. Those of the random start are as it had them, or else left out."""
    used: Params = {}
    if isinstance(start, RandomStart):
        used = {
            each.key: start.params[each.key] for each in start.model.parameters if each.applies(start.params)
        }
    start_keys = _start_keys(stepper)
    params = {}
    for key, value in stepper.params.items():
        if key not in start_keys:
            params[key] = value
        elif key in used:
            params[key] = used[key]
    return params


def _effective_changes(stepper: Stepper, start: Start | None, ramped: Collection[str]) -> list[Change]:
    """Return the changes, by an array's entries where it is known which of them changed.

    The parameters of the random start are left out, since they came too late to shape it.
    """
    start_keys = _start_keys(stepper)
    known: dict[str, Any] = {}
    changes = []
    for change in stepper.changes:
        if start and change.time >= start.time:
            known = {**start.params, **known}
        params: dict[str, Any] = {}
        for key, value in change.params.items():
            if key in start_keys:
                continue
            # The start of a ramp is a change even where no value has moved yet.
            starting = {
                each: value_of(change.params, each) for each in ramped if each.partition(".")[0] == key
            }
            params |= _differences(key, known.get(key), value) or starting or {key: value}
        known |= change.params
        if params or not change.params:
            changes.append(Change(change.time, params))
    return changes


def _twin_caption(twin: Stepper, twin_params: Params, params: Params) -> str:
    """Return the sentence that says how the twin differs from the run."""
    own: dict[str, Any] = {}
    for key, value in twin_params.items():
        own |= _differences(key, params.get(key), value)
    settings = [_setting(twin, key, value) for key, value in own.items()]
    return f"The twin has {', '.join(settings) or 'the same parameters'}."


def _settings(main: Stepper, ramps: Mapping[str, Array], start: Start | None) -> Iterator[str]:
    """Yield words on each parameter. One that changed has its first and its last value."""
    first_params = start.params if start else {}
    coupled = _coupled_to_ramps(main, ramps)
    for key, value in _effective_params(main, start).items():
        ramped = [each for each in ramps if each.partition(".")[0] == key]
        changed = _differences(key, first_params.get(key, value), value)
        if key in coupled and not ramped:
            yield f"{key} moves with {_name(main, coupled[key])} to {show(value, DIGITS)}"
            continue
        for each in ramped:
            yield _setting(main, each, *_turning_values(ramps[each]))
        for each, last in changed.items():
            if each not in ramped:
                yield _setting(main, each, value_of(first_params, each), last)
        if not ramped and not changed:
            yield _setting(main, key, value)
        elif key not in (*ramped, *changed):
            yield f"{key} ends as {show(value, DIGITS)}"


def _tracks_so_far(main: Stepper, ramps: Mapping[str, Array]) -> dict[str, Array]:
    times = main.record()[:, 0]
    return {key: track_between(track, times[0], times[-1]) for key, track in ramps.items()}


def run_caption(main: Stepper, ramps: Mapping[str, Array], start: Start | None, theory_name: str = "") -> str:
    """Return the model, size, seed and parameters."""
    parts = [main.model.name]
    if theory_name:
        parts.append(f"{theory_name} theory")
    if theory_name in ("", "mixed"):
        parts += ["{}×{}".format(*size_of(main.cells)), f"seed {main.seed}"]
    if isinstance(start, Snapshot):
        parts.append(f"from the cells of step {start.time:,}" if start.time else "from given cells")
    settings = list(_settings(main, _tracks_so_far(main, ramps), start))
    caption = ", ".join(parts)
    if settings:
        caption += f": {', '.join(settings)}"
    return caption


def _change_marks(stepper: Stepper, changes: Sequence[Change], times: Span, prefix: str = "") -> list[Mark]:
    """Return a mark for each change. Of close ones only the first has a label, with the values reached."""
    changes = [change for change in changes if times[0] <= change.time <= times[1]]
    marks = [Mark(change.time) for change in changes]
    for group in close_groups([mark.x for mark in marks], _CLOSE_SHARE * (times[1] - times[0])):
        reached = {key: value for index in group for key, value in changes[index].params.items()}
        label = ", ".join(_setting(stepper, key, value) for key, value in reached.items()) or "new rule"
        if len(label) > _LONGEST_LABEL:
            first, *others = (_name(stepper, key) for key in reached)
            label = ", ".join([first, *others])
            if others and len(label) > _LONGEST_LABEL:
                label = f"{first} and {len(others)} more"
        marks[group[0]] = replace(marks[group[0]], label=prefix + label)
    return marks


def _ramp_legend(painter: Painter, index: int) -> tuple[tuple[str, Colour], ...]:
    """Return the colours at the ends and in the middle of the one level or map that is drawn."""
    values = ["low", "middling", "high"]
    if own := painter.range_of(index):
        values = [readable(value, 4) for value in (own.low, own.low + own.width / 2, own.high)]
        values[-1] += "+" * own.is_passed
    colours = painter.palette[[0, len(painter.palette) // 2, -1]].tolist()
    pairs = zip(values, colours, strict=True)
    return tuple((f"{painter.names[index]} {value}", tuple(colour)) for value, colour in pairs)


def shared_ranges(
    steppers: Sequence[Stepper], channels: tuple[int, ...], follower: LevelRanges | None = None
) -> Ranges:
    """Return the ranges of levels under which some lattices can be compared. A film keeps one `follower`."""
    shading = steppers[0].model.painting.shading(steppers[0].params)
    return (follower or LevelRanges()).follow(shading, channels, [each.cells for each in steppers])


def lattice_legend(stepper: Stepper, painter: Painter) -> tuple[tuple[str, Colour], ...]:
    """Return what the colours of a lattice stand for: states, some levels, or the species of each primary."""
    if painter.shading.kind == "ramp":
        levels = np.unique(np.linspace(0, len(painter.palette) - 1, _LEVELS_NAMED).round().astype(int))
        return tuple((f"level {level}", tuple(painter.palette[level].tolist())) for level in levels)
    ground = [(name, colour) for colour, _, name in painter.shades.legend()] if painter.shades else []
    if painter.alone is not None:
        return *_ramp_legend(painter, painter.alone), *ground
    if painter.continuous:
        animals = ((stepper.species[index], painter.colours[index]) for index in painter.animals)
        return *zip(map(painter.in_words, painter.channels), painter.lights, strict=True), *animals, *ground
    background = (stepper.model.lattice.background, painter.background)
    return background, *zip(stepper.species, painter.colours, strict=True), *ground


def lattice_image(
    title: str, stepper: Stepper, theme: Theme, channels: tuple[int, ...], ranges: Ranges | None = None
) -> LatticeImage:
    """Return a lattice's picture. Its legend gives the ranges of levels only if they are fixed or given."""
    painter = Painter(theme, stepper.model, stepper.params, channels, ranges)
    legend = lattice_legend(stepper, painter)
    skip = math.ceil(max(size_of(stepper.cells)) / MOST_SIDE)
    return LatticeImage(
        f"{title} at step {stepper.time:,}", painter.rgb(stepper.cells[..., ::skip, ::skip]), legend
    )


def _with_species(chart: Chart, main: Stepper, painter: Painter) -> Chart:
    """Return the chart with the species at the head of its legend, and with its y axis named."""
    entries = map(legend_entry, main.species, painter.colours)
    return replace(chart, series=(*entries, *chart.series), y_label=density_label(main.model))


def _curves(trajectories: list[Trajectory], painter: Painter, times: Span, marks: list[Mark]) -> Chart:
    """Return the densities through time. If there are several kinds of line, the legend names each."""
    series = []
    for trajectory in trajectories:
        series += trajectory.between(*times).series(painter)
        if len(trajectories) > 1:
            series.append(legend_entry(trajectory.name, painter.theme.dim, trajectory.style))
    if times[0] == times[1]:
        series = [replace(each, style="points") for each in series]
    return Chart(tuple(series), "step", marks=tuple(marks), x_range=(times[0], max(times[1], times[0] + 1)))


def _track_chart(name: str, track: Array, curves: Chart, theme: Theme) -> Chart:
    """Return a parameter through the same times as the curves."""
    line = Series("", track[:, 0], track[:, 1], theme.text)
    return Chart((line,), curves.x_label, name, x_range=curves.x_range, from_zero=False)


def _laid_out(
    caption: str,
    theme: Theme,
    lattices: list[LatticeImage],
    curves: Chart,
    tracks: list[Chart],
    loops: list[Chart],
) -> "Figure":
    """Return a figure with the lattices beside the curves and the tracks, and the loops under them all."""
    heights = [_CURVES_HEIGHT, *[_TRACK_HEIGHT] * len(tracks)]
    rows = [max(sum(heights), _LATTICE_HEIGHT * len(lattices)), *[_LOOP_HEIGHT] * len(loops)]
    with new_figure(caption, theme, (PAGE_WIDTH, sum(rows) + CAPTION_HEIGHT)) as figure:
        from tui_ppca.drawing.figure_panels import draw_chart, draw_lattice

        grid = figure.add_gridspec(len(rows), 2, height_ratios=rows, width_ratios=(1, 1.7))
        first_column = 1 if lattices else 0
        through_time = grid[0, first_column:].subgridspec(len(heights), 1, height_ratios=heights)
        draw_chart(figure.add_subplot(through_time[0]), curves)
        for row, track in enumerate(tracks, 1):
            draw_chart(figure.add_subplot(through_time[row]), track, most_y_ticks=3)
        for row, loop in enumerate(loops, 1):
            draw_chart(figure.add_subplot(grid[row, :]), loop)
        if lattices:
            column = grid[0, 0].subgridspec(len(lattices), 1)
            for row, lattice in enumerate(lattices):
                draw_lattice(figure.add_subplot(column[row], anchor="N"), lattice)
    return figure


def run_figure(
    run: Run | None,
    theory: tuple[str, Stepper] | None = None,
    *,
    twin: Run | None = None,
    ramps: Mapping[str, Array] | None = None,
    start: Start | None = None,
    twin_start: Start | None = None,
    theme: Theme | None = None,
    channels: tuple[int, ...] = FIRST_CHANNELS,
) -> "Figure":
    """Return a figure, on white, of a run with any theory and twin, or of a named theory alone.

    `ramps` has rows of a time and a value for each ramped parameter. Each adds its track under the curves,
    and a chart of density against it. `start` and `twin_start` are where the run and the twin began.
    """
    theory_name, theory_run = theory or ("", None)
    main = run or theory_run
    assert main is not None
    theme = on_white(theme)
    painter = Painter(theme, main.model, main.params, channels)
    own = Trajectory("lattice", main.record())
    times = (float(own.times[0]), float(own.times[-1]))
    trajectories = [own]
    caption = run_caption(main, ramps or {}, start, "" if run else theory_name)
    ramps = _tracks_so_far(main, ramps or {})
    # A ramp's start and end count as changes, but at the edges of the chart their marks would say nothing.
    ramped = {*ramps, *(key.partition(".")[0] for key in ramps)}
    changes = _effective_changes(main, start, ramps)
    marked = [each for each in changes if each.time not in times or ramped.isdisjoint(each.params)]
    marks = _change_marks(main, marked, times)
    lattices = []
    ranges = shared_ranges([main, *([twin] if twin else [])], channels)
    if run:
        lattices.append(lattice_image("Lattice", run, theme, channels, ranges))
    elif theory_name == "mixed":
        lattices.append(lattice_image("Shuffled lattice", main, theme, channels, ranges))
    if twin:
        lattices.append(lattice_image("Twin", twin, theme, channels, ranges))
        trajectories.append(Trajectory("twin", twin.record(), "twin"))
        only_its_own = [
            change for change in _effective_changes(twin, twin_start, ramps) if change not in changes
        ]
        marks += _change_marks(twin, only_its_own, times, "twin: ")
    predicted = None
    if run and theory_run:
        predicted = Trajectory(f"{theory_name} theory", theory_run.record(), "faint")
        trajectories.append(predicted)
    curves = _with_species(_curves(trajectories, painter, times, marks), main, painter)
    tracks = [_track_chart(_name(main, key), track, curves, theme) for key, track in ramps.items()]
    loops = [ramp_loop(_name(main, key), track, own, predicted, painter) for key, track in ramps.items()]
    loops = [_with_species(loop, main, painter) for loop in loops]
    if twin:
        twin_params = _effective_params(twin, twin_start)
        caption += "\n" + _twin_caption(twin, twin_params, _effective_params(main, start))
    return _laid_out(caption, theme, lattices, curves, tracks, loops)
