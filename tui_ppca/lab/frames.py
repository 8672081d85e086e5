"""A finished look at the lab, safe to hand to another thread. Looking changes nothing."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from tui_ppca.engine.world import Array
from tui_ppca.errors import plain
from tui_ppca.files.saves import Save
from tui_ppca.lab.lab import Lab, Label
from tui_ppca.look.painter import Painter, Picture
from tui_ppca.look.themes import Theme
from tui_ppca.look.viewport import Viewport, fitting_zoom
from tui_ppca.models.model import Model, Size
from tui_ppca.models.parameters import Params
from tui_ppca.runs.brush import Point
from tui_ppca.runs.edits import NewParameters, NewRule
from tui_ppca.runs.fate import fate
from tui_ppca.runs.run import Run
from tui_ppca.runs.state import size_of
from tui_ppca.runs.stepper import Stepper
from tui_ppca.theory.layers import layer_densities

# A diagonal's density is estimated from this many of its cells.
PROFILE_ROWS = 256


@dataclass(frozen=True)
class Request:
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


def _waiting(lab: Lab) -> str:
    if not lab.compiling and not lab.theory_compiling:
        return ""
    subject = plain(lab.run.model.name) if lab.compiling else f"the {lab.theory_name} theory"
    return f"Preparing {subject}. The first time, it compiles for a few seconds…"


def _future(lab: Lab) -> Array:
    run = lab.run
    if lab.timeline.end == run.time:
        return np.empty((0, 1 + len(run.species)))
    rows = run.record(lab.timeline.end)
    return np.asarray(rows[rows[:, 0] > run.time])


def _changes(lab: Lab) -> tuple[tuple[int, tuple[str, ...]], ...]:
    keys = {change.time: tuple(change.params) for change in lab.run.changes}
    for time, edit in lab.timeline.edits_ahead:
        if isinstance(edit, NewParameters | NewRule):
            changed = edit.changed if isinstance(edit, NewParameters) else ()
            keys[time] = tuple(dict.fromkeys((*keys.get(time, ()), *changed)))
    return tuple((time, changed or ("rule",)) for time, changed in keys.items())


def take_frame(lab: Lab, request: Request) -> Frame:
    run, probe = lab.run, lab.probe
    painter = Painter(request.theme, run.model, run.params, request.channels)
    centre = request.centre or (run.size[0] // 2, run.size[1] // 2)
    viewport = Viewport(run.size, request.dots, request.zoom or fitting_zoom(run.size, request.dots), centre)
    mistake = lab.mistakes.get(lab.model_file, "") if lab.model_file else ""
    theory = None
    if lab.theory and (lab.theory.run.model, lab.theory.run.species) == (run.model, run.species):
        beside = replace(viewport, dots=request.theory_dots)
        theory = _theory_frame(lab.theory_name, lab.theory.run, run, painter, beside, request.blended)
    return Frame(
        model=run.model,
        params=run.params,
        label=lab.label,
        model_file=lab.model_file,
        mistake=mistake,
        run_number=lab.run_number,
        edits=lab.edits,
        seed=run.seed,
        time=run.time,
        end=lab.timeline.end,
        paused=lab.paused,
        seeking=lab.goal is not None or (lab.paused and lab.theory_lags),
        compiling=lab.compiling,
        waiting=_waiting(lab),
        steps_per_second=lab.pace.steps_per_second,
        warning=lab.trouble
        or (mistake and f"{mistake.rstrip('.')}. The old rule stays; E edits")
        or fate(run)
        or run.model.caution(run.params),
        species=run.species,
        populations=run.populations,
        record=run.record(),
        future=_future(lab),
        changes=_changes(lab),
        painter=painter,
        viewport=viewport,
        picture=viewport.picture(run.cells, painter, request.blended),
        theory=theory,
        probe=probe.history.rows(run.time, len(run.species)) if probe else None,
        probe_place=(probe.centre, probe.side) if probe else None,
    )
