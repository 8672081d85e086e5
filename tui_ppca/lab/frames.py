"""A finished look at the lab, safe to hand to another thread. Looking changes nothing."""

from dataclasses import dataclass, replace

import numpy as np

from tui_ppca.engine.world import Array
from tui_ppca.files.saves import Save
from tui_ppca.lab.experiment import Label
from tui_ppca.lab.lab import Lab
from tui_ppca.look.painter import Painter, Picture
from tui_ppca.look.themes import Theme
from tui_ppca.look.viewport import Viewport, fitting_zoom
from tui_ppca.models.model import Model, Size
from tui_ppca.models.parameters import Params
from tui_ppca.runs.brush import Point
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
    run_number: int
    edits: int
    seed: int
    time: int
    end: int
    paused: bool
    seeking: bool
    compiling: bool
    steps_per_second: float
    # What stopped the run, who died out, or what is amiss with the parameters.
    warning: str
    species: tuple[str, ...]
    populations: Array
    record: Array
    change_times: tuple[int, ...]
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
        columns, rows = (
            np.arange(count) * viewport.shrink // viewport.magnify + first
            for count, first in zip(viewport.used, viewport.corner, strict=True)
        )
        strip, diagonals = painter.blend(own[:, None]), (columns - rows[:, None]) % own.shape[1]
        picture = Picture(strip.rgb[0].take(diagonals, axis=0), strip.glyphs[0].take(diagonals), True)
    return TheoryFrame(name, theory.record(), picture, profiles)


def take_frame(lab: Lab, request: Request) -> Frame:
    experiment, run, probe = lab.experiment, lab.run, lab.experiment.probe
    painter = Painter(request.theme, run.model, run.params, request.channels)
    centre = request.centre or (run.size[0] // 2, run.size[1] // 2)
    viewport = Viewport(run.size, request.dots, request.zoom or fitting_zoom(run.size, request.dots), centre)
    theory = None
    if experiment.theory and len(experiment.theory.run.species) == len(run.species):
        beside = replace(viewport, dots=request.theory_dots)
        theory = _theory_frame(
            experiment.theory_name, experiment.theory.run, run, painter, beside, request.blended
        )
    return Frame(
        model=run.model,
        params=run.params,
        label=experiment.label,
        run_number=lab.run_number,
        edits=lab.edits,
        seed=run.seed,
        time=run.time,
        end=experiment.timeline.end,
        paused=lab.paused,
        seeking=lab.goal is not None,
        compiling=lab.compiling,
        steps_per_second=lab.steps_per_second,
        warning=lab.trouble or fate(run) or run.model.caution(run.params),
        species=run.species,
        populations=run.populations,
        record=run.record(),
        change_times=tuple(change.time for change in run.changes),
        painter=painter,
        viewport=viewport,
        picture=viewport.picture(run.cells, painter, request.blended),
        theory=theory,
        probe=probe.history.rows(run.time, len(run.species)) if probe else None,
        probe_place=(probe.centre, probe.side) if probe else None,
    )
