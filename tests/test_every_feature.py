"""Every shipped model goes through every feature, so that a new kind of model cannot miss one."""

import io
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from PIL import Image

from tests.helpers.live import begin, frame_of, go, moment, settle
from tui_ppca import Simulation
from tui_ppca.analysis.fields import Fields
from tui_ppca.app.panels.legend import colour_entries
from tui_ppca.drawing.abilities import Abilities
from tui_ppca.drawing.styles import Styles
from tui_ppca.drawing.themes import choose_theme
from tui_ppca.files.model_files import nearest_text
from tui_ppca.files.saves import read_save
from tui_ppca.files.view import View
from tui_ppca.live import comparing
from tui_ppca.live.exhibit import Exhibit
from tui_ppca.live.gallery import OPENING
from tui_ppca.live.new_rule import change_rule
from tui_ppca.models import EXAMPLES, MODELS, model_of_text
from tui_ppca.models.parameters import Number
from tui_ppca.runs.brush import Stroke
from tui_ppca.runs.edits import NewParameters
from tui_ppca.runs.ramps import Ramp

SHIPPED = MODELS | EXAMPLES
SIZE = (19, 11)
RUN = "--size 19x11 --seed 1 --steps 12"
THEME = choose_theme()[0]

pytestmark = pytest.mark.parametrize("name", SHIPPED)


def knob(name):
    """The key of a number that the rule uses, with its default and a nudge below that."""
    parameters = SHIPPED[name].parameters
    knobs = parameters.knobs(parameters.defaults())
    first = next(each for each in knobs if isinstance(each.parameter, Number) and not each.parameter.at_start)
    return first.parameter.key, first.value, first.parameter.nudge(first.value, -1, False)


def table(outcome):
    return pd.read_csv(io.StringIO(outcome.out))


def steered(name):
    """A live run that has been nudged, painted and ramped, with its moments after each of those."""
    key, usual, lower = knob(name)
    live = begin(name)
    edits = (
        lambda run: NewParameters.of(run, {key: lower}),
        lambda run: Stroke(0, 3, ((2, 2), (9, 5))),
        lambda run: Ramp.checked(run, key, [lower, usual], 3),
    )
    moments = {}
    for index, edit in enumerate(edits):
        live.apply(edit(live.run), live.player.timeline)
        go(live, 4 * index + 3)
        moments[live.run.time] = moment(live.run)
        go(live, 4 * index + 4)
    return live, moments


def test_it_is_steered_rewound_saved_and_repeated_by_a_script(name):
    live, moments = steered(name)
    last = live.run.cells.copy()
    Exhibit.of(live, View(), THEME).write_script(Path("again.py"))
    names = {}
    exec(Path("again.py").read_text(), names)
    assert np.array_equal(names["sim"].cells, last)
    names["sim"].save("run.toml")
    for again in (begin("run.toml", size=None), live):
        for time, expected in moments.items():
            go(again, time)
            assert moment(again.run) == expected


def test_it_is_watched_beside_a_probe_and_each_theory(name):
    live = begin(name)
    live.provide_for(View(chart="probe", probe=(4, 4, 3)))
    for theory in SHIPPED[name].meanfield.theories:
        live.player.follow(theory)
        go(live, live.run.time + 2)
        frame = frame_of(live)
        assert frame.theory.record[-1, 0] == frame.probe[-1, 0] == frame.time
        assert frame.theory.picture.rgb.shape == frame.picture.rgb.shape == (11, 19, 3)
    legend = " ".join(entry.plain for entry in colour_entries(frame, Styles(THEME, Abilities()), False))
    assert all(species in legend for species in frame.species)


def test_each_tile_of_its_gallery_is_a_run_and_is_drawn(name):
    key, *values = knob(name)
    live = begin(name)
    comparing.open_gallery(live, {key: tuple(values)}, {}, OPENING, View())
    go(live, 4)
    for timeline, value in zip(live.player.timelines, values, strict=True):
        sim = Simulation(name, SIZE, 1)
        sim.set(**{key: value})
        sim.step(4)
        assert np.array_equal(timeline.run.cells, sim.cells)
    Exhibit.of(live, View(), THEME).write_film(Path("film.gif"), 0, 4)
    assert Image.open("film.gif").n_frames == 5


def test_its_file_is_copied_and_edited_while_it_runs(ppca, name):
    has_file = name != "pursuit"
    ppca(f"new mine.toml --from {name}", status=0 if has_file else 2)
    if has_file:
        assert Path("mine.toml").read_text() == nearest_text(SHIPPED[name])
        live = begin(name)
        go(live, 2)
        before = [field.copy() for field in Fields.of(live.run)]
        cells = live.run.cells.copy()
        change_rule(live, model_of_text("mine", Path("mine.toml").read_text() + "# Edited."), View())
        settle(live)
        assert live.run.model.name == "mine"
        if name == "wator":
            assert np.array_equal(live.run.cells, before)
        else:
            assert np.array_equal(np.squeeze(live.run.cells), cells)


def test_it_is_painted_pickled_and_started_from_cells(name):
    sim = Simulation(name, SIZE, 1)
    species = next(iter(sim.densities()))
    everywhere = np.ones(SIZE[::-1], bool)
    sim.paint(everywhere, None)
    assert not any(sim.densities().values())
    sim.paint(everywhere, species)
    assert sim.densities()[species] > 0
    copy = pickle.loads(pickle.dumps(sim))
    assert np.array_equal(Simulation(name, cells=sim.cells).cells, copy.cells)
    for each in (sim, copy):
        each.step(3)
    assert np.array_equal(sim.cells, copy.cells)


def test_it_is_run_measured_and_drawn_from_the_shell(ppca, name):
    files = "-o run.toml -o run.png -o run.gif -o run.npy --spacetime row.npy --figure run.svg"
    rows = table(ppca(f"run {name} {RUN} --measure moran,length {files} -o -"))
    sim = Simulation("run.toml")
    assert rows.iloc[-1][list(sim.densities())].to_dict() == pytest.approx(sim.densities())
    assert all(f"{species}_moran" in rows for species in sim.densities())
    assert np.array_equal(np.load("row.npy")[..., -1, :], np.load("run.npy")[..., 5, :])
    assert read_save(Path("run.toml")).time == 12
    assert name in Path("run.svg").read_text()
    assert len(table(ppca(f"run {name} {RUN} --replicates 2 --workers 1 -o -"))) == 13
    assert sim.fate()["fate"]


def test_it_is_swept_and_has_its_theories(ppca, name):
    key, *values = knob(name)
    varied = f"--vary {key}={values[1]},{values[0]} --replicates 2 --measure front --workers 1"
    runs = table(ppca(f"sweep {name} {RUN} {varied} --summary points.csv -o -"))
    sim = Simulation(name, SIZE, int(runs["seed"][0]), {key: values[1]})
    sim.step(12)
    for species in sim.densities():
        assert runs[species][0] == pytest.approx(sim.history()[species][7:].mean())
    assert len(pd.read_csv("points.csv")) == 2
    model = SHIPPED[name]
    if "simple" in model.meanfield.theories and not model.uses_time:
        assert set(table(ppca(f"equilibria {name} -o -"))) >= {*sim.densities(), "stability"}
