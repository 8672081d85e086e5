"""A finished look at the live run, safe to hand to another thread. Looking changes nothing."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from time import perf_counter
from typing import TYPE_CHECKING, Any

import numpy as np

from tui_ppca.drawing.ground import Sampler
from tui_ppca.drawing.level_ranges import Ranges
from tui_ppca.drawing.painter import Painter, Picture, glyph_codes
from tui_ppca.drawing.themes import Theme
from tui_ppca.drawing.theory_pictures import is_even, shares_picture, waves_picture
from tui_ppca.drawing.viewport import Viewport
from tui_ppca.engine.base import Array
from tui_ppca.errors import plain
from tui_ppca.files.saves import Save
from tui_ppca.live.changes import ChangeRecord
from tui_ppca.live.gallery import Axes
from tui_ppca.live.held_ranges import HeldRanges
from tui_ppca.live.live_run import LiveRun
from tui_ppca.live.player import Player
from tui_ppca.live.probe import Square
from tui_ppca.live.scene import Label
from tui_ppca.models.lattice import Size
from tui_ppca.models.model import Model
from tui_ppca.models.parameters import Params
from tui_ppca.runs.brush import Point
from tui_ppca.runs.edits import NewParameters
from tui_ppca.runs.extinction import extinction_notice
from tui_ppca.runs.ramps import Ramp
from tui_ppca.runs.run import Run
from tui_ppca.runs.snapshot import size_of
from tui_ppca.runs.timeline import Timeline

if TYPE_CHECKING:
    from tui_ppca.experiments.sweeps.live_sweep import LiveSweep

# A journey through time that lasts longer shows its progress.
PATIENCE_SECONDS = 0.25


@dataclass(frozen=True)
class FrameRequest:
    """How the screen wants the lattices drawn."""

    theme: Theme
    channels: tuple[int, ...]
    dots: Size
    zoom: int
    centre: Point | None
    blended: bool
    # Whether the terminal has colours enough to draw a theory's densities as shades.
    has_shades: bool = False
    # Whether the twin's picture marks the cells in which the two runs differ.
    difference: bool = False
    # The dots of a chart, if that is to show the middle row through time.
    spacetime_dots: Size | None = None
    # The screen keeps this from frame to frame, and only the worker uses it.
    ranges: HeldRanges = field(default_factory=HeldRanges)


@dataclass(frozen=True)
class TheoryFrame:
    """What the screen needs of the theory."""

    name: str
    record: Array
    picture: Picture
    # The number of its cells, if it is a shuffled lattice.
    area: int | None
    # Its [species, layer] densities, if its layers differ.
    waves: Array | None


@dataclass(frozen=True)
class RunFrame:
    """What the screen needs of one lattice."""

    params: Params
    time: int
    species: tuple[str, ...]
    populations: Array
    # Rows of time and densities, up to the present and after it.
    record: Array
    future: Array
    changes: ChangeRecord
    # Rows of time and value, past and planned, for each parameter that a ramp has moved.
    ramps: Mapping[str, Array]
    # The ramps that are under way.
    ramping: tuple[Ramp, ...]
    # For each species that has died out, by index: the step from which it has been absent.
    died_out: Mapping[int, int]
    # Who has died out, and whether the lattice is absorbed. It is empty while all goes on.
    outcome: str
    painter: Painter
    picture: Picture
    # The probe's rows of time and densities, and the middle row through time, if the chart shows them.
    probe: Array | None
    spacetime: Picture | None
    # By species: the table of the animals in the probe's cells.
    probed: Mapping[str, Array]


@dataclass(frozen=True)
class GalleryFrame:
    """What the screen needs of a gallery."""

    axes: Axes
    opened_at: int


@dataclass(frozen=True)
class Frame(RunFrame):
    """What the screen needs of the main run, and of all that goes with it.

    The main run is a gallery's chosen one, and else the first.
    """

    model: Model
    label: Label
    model_file: Path | None
    # Why that file, as it is on disk, cannot be used.
    mistake: str
    run_number: int
    edits: int
    seed: int
    start: int
    end: int
    paused: bool
    seeking: bool
    # The step reached and the goal, while a long journey through time is under way.
    progress: tuple[int, int] | None
    # Whether the lattice itself waits for its kernel.
    compiling: bool
    # Whether the theory waits for its kernel, and so stays at the step where it began.
    theory_waits: bool
    # What is being waited for, as a sentence.
    waiting: str
    steps_per_second: float
    # What stopped the run, who died out, or what is amiss with the parameters.
    warning: str
    # Whether that warning says what stopped the run.
    has_stopped: bool
    viewport: Viewport
    runs: tuple[RunFrame, ...]
    steered_index: int
    gallery: GalleryFrame | None
    # The first run's value and the twin's, by name, wherever they differ. Those that the user set come first.
    differing_values: Mapping[str, tuple[Any, Any]]
    # The share of cells in which the two runs differ, when there are two and they are at one step.
    differing_share: float | None
    theory: TheoryFrame | None
    # Whether a theory is switched on, even if the rule lacks it at this step.
    follows_theory: bool
    sweep: "LiveSweep | None"
    probe_place: Square | None

    @property
    def size(self) -> Size:
        return self.viewport.lattice

    @property
    def twin(self) -> RunFrame | None:
        return self.runs[1] if len(self.runs) == 2 and not self.gallery else None

    @property
    def steers_twin(self) -> bool:
        return self.steered is self.twin

    @property
    def run_with_most_species(self) -> RunFrame:
        """The run whose species and colours cover those of all."""
        return max(self.runs, key=lambda run: len(run.species))

    @property
    def steered(self) -> RunFrame:
        """The run whose parameters are on show."""
        return self.runs[self.steered_index]

    @property
    def moment(self) -> tuple[int, ...]:
        """A value that differs whenever any run does."""
        return self.run_number, self.edits, *(run.time for run in self.runs)

    @property
    def edited_runs(self) -> list[RunFrame]:
        """The runs whose edits the user moves between, the steered one first."""
        return [self.steered, *(run for run in self.runs if self.twin and run is not self.steered)]

    @property
    def recipe(self) -> Save:
        """The main run's model, parameters, size and seed, as a save without cells."""
        return Save(
            self.model, self.params, self.size, self.seed, self.time, self.label.note, self.label.source
        )


def _future(timeline: Timeline[Run]) -> Array:
    """Return the record's rows after the present."""
    run = timeline.run
    if timeline.end == run.time:
        return np.empty((0, 1 + len(run.species)))
    rows = run.record(timeline.end)
    return np.asarray(rows[rows[:, 0] > run.time])


def _run_frame(
    player: Player, index: int, request: FrameRequest, viewport: Viewport, ranges: Ranges
) -> RunFrame:
    """Return the frame of one lattice. The picture of a lattice of one row shows it through time."""
    timeline = player.timelines[index]
    run = timeline.run
    painter = Painter(request.theme, run.model, run.params, request.channels, ranges)
    trail = player.trails[index] if index < len(player.trails) else None
    if trail and run.size[1] == 1:
        picture = viewport.picture_of_rows(trail.latest(run, request.dots[1]), painter)
    else:
        picture = viewport.picture(run.cells, painter, request.blended)
    spacetime = None
    if trail and request.spacetime_dots:
        whole_row = Viewport((run.size[0], 1), request.spacetime_dots, 0, (0, 0))
        spacetime = whole_row.picture_of_rows(trail.latest(run, request.spacetime_dots[1]), painter)
    return RunFrame(
        params=run.params,
        time=run.time,
        species=run.species,
        populations=run.populations,
        record=run.record(),
        future=_future(timeline),
        changes=ChangeRecord.of(timeline),
        ramps=timeline.tracks(),
        ramping=run.ramps,
        died_out=run.died_out,
        outcome=extinction_notice(run, timeline.tracks()),
        painter=painter,
        picture=picture,
        probe=player.probes[index].history.rows(run.time, len(run.species)) if player.probes else None,
        spacetime=spacetime,
        probed=player.probes[index].animals(run) if player.probes else {},
    )


def _theory_frame(
    player: Player, request: FrameRequest, viewport: Viewport, painter: Painter
) -> TheoryFrame | None:
    """Return the theory's frame, unless there is none for the rule that the run has at this step."""
    run = player.run
    theory = player.follower.matching
    if theory is None:
        return None
    name = player.theory_name
    if name == "mixed":
        if size_of(theory.cells) != run.size:
            viewport = replace(viewport, lattice=size_of(theory.cells))
        picture = viewport.picture(theory.cells, painter, request.blended)
        return TheoryFrame(name, theory.record(), picture, theory.area, None)
    layers = theory.cells[:, 0].copy()
    if is_even(layers):
        picture = shares_picture(layers.mean(axis=1), viewport, painter)
        return TheoryFrame(name, theory.record(), picture, None, None)
    picture = waves_picture(layers, viewport, painter, request.has_shades)
    return TheoryFrame(name, theory.record(), picture, None, layers)


def _progress(player: Player) -> tuple[int, int] | None:
    """Return the step reached and the goal, if the user has been waiting for a journey to end."""
    if player.goal is None or not player.paused or perf_counter() - player.journey.began < PATIENCE_SECONDS:
        return None
    return player.time, player.goal


def _waiting(player: Player, progress: tuple[int, int] | None) -> str:
    """Return a sentence on what is being waited for, or nothing."""
    preparing = "Preparing {}. The first time, it compiles for a few seconds…"
    if player.compiling:
        return preparing.format(plain(player.run.model.name))
    if progress is None:
        return preparing.format(f"the {player.theory_name} theory") if player.theory_compiling else ""
    reached, goal = progress
    doing = "Replaying" if reached < player.end else "Stepping on"
    share = max(0, reached - player.journey.stepping_from) / max(1, goal - player.journey.stepping_from)
    return f"{doing}: step {reached:,} of {goal:,} ({share:.0%}). esc stops."


def _warning(live: LiveRun, mistake: str, runs: list[RunFrame]) -> str:
    """Return what matters most of all that is amiss with the runs, or nothing."""
    player = live.player
    if player.trouble and player.troubled is not None:
        name = live.scene.name_of(player.troubled).removeprefix("the ")
        return f"{name[0].upper()}{name[1:]}: {player.trouble}"
    if player.trouble:
        return player.trouble
    if mistake:
        return f"{mistake.rstrip('.')}. The old rule stays; E edits"
    # Each tile of a gallery gives its own fate, and losing a species is what some are there to show.
    if live.gallery:
        return ""
    caution = live.run.model.about.caution(live.steered.params)
    if len(runs) == 1:
        return runs[0].outcome or caution
    first, twin = runs
    if first.outcome == twin.outcome != "":
        return f"Both runs: {first.outcome}"
    outcomes = {"First run": first.outcome, "Twin": twin.outcome}
    return " ".join(f"{name}: {outcome}" for name, outcome in outcomes.items() if outcome) or caution


def take_frame(live: LiveRun, request: FrameRequest) -> Frame:
    """Return a frame of the live run as it is now."""
    player = live.player
    gallery = live.gallery
    main = live.scene.main
    run = player.timelines[main].run
    centre = request.centre or (run.size[0] // 2, run.size[1] // 2)
    viewport = Viewport(run.size, request.dots, request.zoom, centre)
    ranges = request.ranges.of(live, request.channels)
    runs = [_run_frame(player, index, request, viewport, ranges) for index in range(len(player.timelines))]
    has_twin = len(runs) == 2 and not gallery
    differing_share = None
    if has_twin and player.in_step:
        differing = differing_cells(run.cells, player.timelines[1].run.cells)
        differing_share = np.count_nonzero(differing) / differing.size
        if request.difference:
            picture = viewport.picture(differing, MaskPainter(request.theme), request.blended)
            runs[1] = replace(runs[1], picture=picture)
    mistake = live.mistakes.get(live.model_file, "") if live.model_file else ""
    progress = _progress(player)
    return Frame(
        **vars(runs[main]),
        model=run.model,
        label=live.label,
        model_file=live.model_file,
        mistake=mistake,
        run_number=live.run_number,
        edits=live.edits,
        seed=run.seed,
        start=player.start,
        end=player.end,
        paused=player.paused,
        seeking=player.goal is not None or (player.paused and player.theory_lags),
        progress=progress,
        compiling=player.compiling,
        theory_waits=player.theory_compiling,
        waiting=_waiting(player, progress),
        steps_per_second=player.pace.steps_per_second,
        warning=_warning(live, mistake, runs),
        has_stopped=bool(player.trouble),
        viewport=viewport,
        runs=tuple(runs),
        steered_index=live.steered_index,
        gallery=GalleryFrame(gallery.axes, gallery.opened_at) if gallery else None,
        differing_values=differing_values(*player.timelines) if has_twin else {},
        differing_share=differing_share,
        theory=_theory_frame(player, request, viewport, runs[main].painter),
        follows_theory=bool(player.theory_name),
        sweep=live.sweep,
        probe_place=player.probes[0].place if player.probes else None,
    )


def _values(run: Run) -> dict[str, Any]:
    """Return the value of each parameter that applies, with an array's entries one by one."""
    return {knob.parameter.key: knob.value for knob in run.model.parameters.knobs(run.params)}


def _keys_set_apart(first: Timeline[Run], twin: Timeline[Run]) -> set[str]:
    """Return the keys that the user has set or ramped since the two runs parted."""
    shared = 0
    for one, other in zip(first.edits, twin.edits, strict=False):
        if one != other:
            break
        shared += 1
    keys: set[str] = set()
    for _, edit in (*first.edits[shared:], *twin.edits[shared:]):
        if isinstance(edit, NewParameters):
            keys.update(edit.changes)
        elif isinstance(edit, Ramp):
            keys.add(edit.key)
    return keys


def differing_values(first: Timeline[Run], twin: Timeline[Run]) -> dict[str, tuple[Any, Any]]:
    """Return both runs' values where they differ. Those that only followed another come last."""
    first_values = _values(first.run)
    twin_values = _values(twin.run)
    keys = [key for key, value in first_values.items() if twin_values.get(key, value) != value]
    name_of = first.run.model.parameters.name_of
    chosen = _keys_set_apart(first, twin)
    keys.sort(key=lambda key: key not in chosen)
    return {name_of(key, first.run.params): (first_values[key], twin_values[key]) for key in keys}


def differing_cells(first: Array, twin: Array) -> Array:
    """Return 1 for each cell that differs and 0 for the rest. A species that one run lacks counts as 0."""
    if first.ndim == 2:
        return np.asarray(first != twin).view(np.uint8)
    common = min(len(first), len(twin))
    differing = (first[:common] != twin[:common]).any(axis=0)
    differing |= first[common:].any(axis=0) | twin[common:].any(axis=0)
    return np.asarray(differing).view(np.uint8)


class MaskPainter(Painter):
    """Draws the marked cells of a mask in the colour of text, which no species has."""

    def __init__(self, theme: Theme) -> None:
        self.palette = np.array([theme.empty, theme.text], np.uint8)

    def rgb(self, cells: Array, under: Sampler | None = None) -> Array:
        return self.palette.take(cells, axis=0)

    def picture(self, cells: Array, under: Sampler | None = None) -> Picture:
        return Picture(self.rgb(cells), glyph_codes(" *").take(cells))
