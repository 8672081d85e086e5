"""`Simulation.paint` is the brush, for any set of cells."""

import pickle
from pathlib import Path

import numpy as np
import pytest

from tests.runs.explorations import state
from tests.runs.test_repeating import run_script
from tui_ppca import Simulation, simulation
from tui_ppca.models import MODELS
from tui_ppca.runs.brush import Stroke
from tui_ppca.runs.masks import MaskPaint

SIZE = (13, 7)
SCATTERED = np.random.default_rng(1).random(SIZE[::-1]) < 0.4


@pytest.mark.parametrize("model", [*MODELS, "contact"])
@pytest.mark.parametrize("index", [0, None])
def test_it_does_what_the_brush_does_cell_by_cell(model, index):
    painted, brushed = (Simulation(model, SIZE, 1) for _ in range(2))
    painted.paint(SCATTERED, None if index is None else next(iter(painted.densities())))
    for row, column in np.argwhere(SCATTERED).tolist():
        brushed._timeline.edit(Stroke(index, 1, ((column, row), (column, row))))
    for name, array in painted._run.engine.arrays.items():
        assert np.array_equal(array, brushed._run.engine.arrays[name])
    assert painted.densities() == pytest.approx(brushed.densities())


def test_it_saves_rewinds_replays_and_is_in_the_script(ppca):
    sim = Simulation("isotropic", SIZE, 1)
    sim.step(3)
    sim.paint(SCATTERED, "predator")
    assert (sim.cells[SCATTERED] == 2).all()
    sim.step(2)
    sim.paint((~SCATTERED).astype(int).tolist(), "empty")
    assert not sim.cells[~SCATTERED].any()
    sim.step(2)
    sim.save("a.toml")
    script = ppca("info a.toml --script").out
    again = [Simulation.load("a.toml"), pickle.loads(pickle.dumps(sim))]
    Path("a.toml").unlink()
    assert script.count("sim.paint(") == 2
    for other in (*again, run_script(script)["sim"]):
        other.seek(0)
        other.seek(3)
        assert (other.cells[SCATTERED] == 2).all()
        other.seek(7)
        assert state(other._run) == state(sim._run)


@pytest.mark.parametrize(
    ("mask", "species", "complaint"),
    [
        (SCATTERED.T, "prey", r"shape \(7, 13\), as \[row, column\], not \(13, 7\)"),
        (True, "prey", "shape"),
        ([[1], [1, 0]], "prey", "rows of equal length"),
        (SCATTERED * 0.5, "prey", "only True and False"),
        (SCATTERED.astype(str), "prey", "only True and False"),
        (SCATTERED, "pray", "prey"),
        (SCATTERED, 1, "by its name"),
    ],
)
def test_bad_input_keeps_even_the_future(mask, species, complaint):
    sim = Simulation("isotropic", SIZE, 1)
    sim.step(5)
    sim.seek(2)
    with pytest.raises(ValueError, match=complaint):
        sim.paint(mask, species)
    sim.seek(5)


@pytest.mark.parametrize("bits", ["", "é", "AAAA", "eJxjAAAAAQAB"])
def test_altered_bits_are_refused(bits):
    with pytest.raises(ValueError, match="does not fit the lattice"):
        MaskPaint("prey", bits)(Simulation("isotropic", SIZE, 1)._run)


def test_saving_more_masks_than_can_be_read_back_warns(monkeypatch):
    monkeypatch.setattr(simulation, "MOST_RECORD_BYTES", 10)
    sim = Simulation("isotropic", SIZE, 1)
    sim.paint(SCATTERED, None)
    with pytest.warns(UserWarning, match="cannot be rewound"):
        sim.save("a.toml")
