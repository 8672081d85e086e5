"""A finished look at the live run, safe to hand to another thread. Looking changes nothing."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from tui_ppca.drawing.painter import Painter, Picture
from tui_ppca.drawing.themes import Theme
from tui_ppca.drawing.viewport import Viewport, fitting_zoom
from tui_ppca.engine.base import Array
from tui_ppca.errors import plain
from tui_ppca.files.saves import Save
from tui_ppca.live.live_run import LiveRun
from tui_ppca.live.undo import Label
from tui_ppca.models.lattice import Size
from tui_ppca.models.model import Model
from tui_ppca.models.parameters import Params
from tui_ppca.runs.brush import Point
from tui_ppca.runs.edits import NewParameters, NewRule
from tui_ppca.runs.extinction import extinction_notice
from tui_ppca.runs.run import Run
from tui_ppca.runs.snapshot import size_of
from tui_ppca.runs.stepper import Stepper
from tui_ppca.theory.layers import layer_densities

# A diagonal's density is estimated from this many of its cells.
PROFILE_ROWS = 256


@dataclass(frozen=True)
class FrameRequest:
    theme: Theme
    channels: tuple[int, ...]
    dots: Size
    theory_dots: Size
    zoom: int
    centre: Point | None
    blended: bool


@dataclass(frozen=True)
class TheoryFrame:
    name: str
    record: Array
    picture: Picture | None
    # [species, layer], of the lattice and of the theory.
    profiles: tuple[Array, Array] | None


@dataclass(frozen=True)
class Frame:
    model: Model
    params: Params
    label: Label
    model_file: Path | None
    # Why that file, as it is on disk, cannot be used.
    mistake: str
    run_number: int
    edits: int
    seed: int
    time: int
    end: int
    paused: bool
    seeking: bool
    # Whether the lattice itself waits for its kernel.
    compiling: bool
    # What is being waited for, as a sentence.
    waiting: str
    steps_per_second: float
    # What stopped the run, who died out, or what is amiss with the parameters.
    warning: str
    species: tuple[str, ...]
    populations: Array
    record: Array
    # The record's rows after the present, when that is not the end.
    future: Array
    # When the parameters changed, in the future too, and which.
    changes: tuple[tuple[int, tuple[str, ...]], ...]
    painter: Painter
    viewport: Viewport
    picture: Picture
    theory: TheoryFrame | None
    probe: Array | None
    probe_place: tuple[Point, int] | None

    @property
    def size(self) -> Size:
        return self.viewport.lattice

    @property
    def change_times(self) -> tuple[int, ...]:
        """Up to the present."""
        return tuple(time for time, _ in self.changes if time <= self.time)

    @property
    def moment(self) -> tuple[int, int, int]:
        """Differs whenever the run does."""
        return self.run_number, self.time, self.edits

    @property
    def recipe(self) -> Save:
        return Save(
            self.model, self.params, self.size, self.seed, self.time, self.label.note, self.label.source
        )


def _theory_frame(
    name: str, theory: Stepper, run: Run, painter: Painter, viewport: Viewport, blended: bool
) -> TheoryFrame:
    picture = profiles = None
    if name == "mixed":
        viewport = replace(
            viewport,
            lattice=size_of(theory.cells),
            zoom=viewport.zoom if size_of(theory.cells) == run.size else 1,
        )
        picture = viewport.picture(theory.cells, painter, blended)
    elif run.model.meanfield.layered:
        own = theory.cells[:, 0].copy()
        profiles = layer_densities(run.cells, len(run.species), PROFILE_ROWS), own
        picture = viewport.layers(own, painter)
    return TheoryFrame(name, theory.record(), picture, profiles)


def _waiting(live: LiveRun) -> str:
    if not live.compiling and not live.theory_compiling:
        return ""
    subject = plain(live.run.model.name) if live.compiling else f"the {live.theory_name} theory"
    return f"Preparing {subject}. The first time, it compiles for a few seconds…"


def _future(live: LiveRun) -> Array:
    run = live.run
    if live.timeline.end == run.time:
        return np.empty((0, 1 + len(run.species)))
    rows = run.record(live.timeline.end)
    return np.asarray(rows[rows[:, 0] > run.time])


def _changes(live: LiveRun) -> tuple[tuple[int, tuple[str, ...]], ...]:
    keys = {change.time: tuple(change.params) for change in live.run.changes}
    for time, edit in live.timeline.edits_ahead:
        if isinstance(edit, NewParameters | NewRule):
            changed = edit.changed if isinstance(edit, NewParameters) else ()
            keys[time] = tuple(dict.fromkeys((*keys.get(time, ()), *changed)))
    return tuple((time, changed or ("rule",)) for time, changed in keys.items())


def take_frame(live: LiveRun, request: FrameRequest) -> Frame:
    run, probe = live.run, live.probe
    painter = Painter(request.theme, run.model, run.params, request.channels)
    centre = request.centre or (run.size[0] // 2, run.size[1] // 2)
    viewport = Viewport(run.size, request.dots, request.zoom or fitting_zoom(run.size, request.dots), centre)
    mistake = live.mistakes.get(live.model_file, "") if live.model_file else ""
    theory = None
    if live.theory and (live.theory.run.model, live.theory.run.species) == (run.model, run.species):
        beside = replace(viewport, dots=request.theory_dots)
        theory = _theory_frame(live.theory_name, live.theory.run, run, painter, beside, request.blended)
    return Frame(
        model=run.model,
        params=run.params,
        label=live.label,
        model_file=live.model_file,
        mistake=mistake,
        run_number=live.run_number,
        edits=live.edits,
        seed=run.seed,
        time=run.time,
        end=live.timeline.end,
        paused=live.paused,
        seeking=live.goal is not None or (live.paused and live.theory_lags),
        compiling=live.compiling,
        waiting=_waiting(live),
        steps_per_second=live.pace.steps_per_second,
        warning=live.trouble
        or (mistake and f"{mistake.rstrip('.')}. The old rule stays; E edits")
        or extinction_notice(run)
        or run.model.about.caution(run.params),
        species=run.species,
        populations=run.populations,
        record=run.record(),
        future=_future(live),
        changes=_changes(live),
        painter=painter,
        viewport=viewport,
        picture=viewport.picture(run.cells, painter, request.blended),
        theory=theory,
        probe=probe.history.rows(run.time, len(run.species)) if probe else None,
        probe_place=(probe.centre, probe.side) if probe else None,
    )
