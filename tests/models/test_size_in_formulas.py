"""`width` and `height`, and the operations that came with them, in files of reactions."""

import pickle

import numpy as np
import pytest

from tui_ppca import Simulation
from tui_ppca.errors import InputError
from tui_ppca.files.saves import Save
from tui_ppca.models import model_of_text
from tui_ppca.theory import from_save


def decay(formula, more=""):
    text = f'states = ["empty", "alive"]\nrules = ["alive -> empty: {formula}"]\n{more}\n[start]\nalive = 1'
    return Save.of_model(model_of_text("decay", text))


@pytest.mark.parametrize("update", ["synchronous", "sequential"])
@pytest.mark.parametrize("moving", ["", " + 0 * density(alive)"])
@pytest.mark.parametrize(
    ("formula", "value"),
    [
        ("height / width", 0.25),
        ("(-width % 7) / 8", 0.25),
        ("round(height / 4) / 8", 0.25),
        ("pow(height / width, 0.5)", 0.5),
    ],
)
def test_a_rule_sees_the_size_of_its_lattice(formula, value, moving, update):
    runs = [decay(f"{each}{moving}", f'update = "{update}"').open("40x10", 1) for each in (formula, value)]
    assert np.array_equal(runs[0].series(4), runs[1].series(4))


def test_a_rule_is_checked_at_the_size_that_it_runs_at():
    save = decay("p * width / 100", "[params]\np = 1")
    run = save.open("50")
    with pytest.raises(InputError, match=r"line 2.*1\.5, above 1.*width = 50"):
        run.change({"p": 3})
    with pytest.raises(InputError, match="width = 200"):
        save.open("200")


def test_theories_and_copies_keep_the_size():
    save = decay("height / width")
    assert from_save("simple", save, "40x10").series(1)[0, 0] == pytest.approx(0.75)
    model = pickle.loads(pickle.dumps(save.open("40x10").model))
    assert model == save.model
    assert model.table(save.params).values.tolist() == [0.25]


def test_a_start_sees_the_size_and_a_save_resumes(tmp_path):
    path = tmp_path / "edge.toml"
    path.write_text('states = ["a", "b"]\nrules = ["a -> b: b / width"]\nstart = { b = "x * width < 3" }')
    sim = Simulation(path, size=(20, 5), seed=1)
    assert sim.cells.sum() == 15
    sim.step(3)
    sim.save(tmp_path / "saved.toml")
    resumed = Simulation(tmp_path / "saved.toml")
    sim.step(9)
    resumed.step(9)
    assert np.array_equal(sim.cells, resumed.cells)


def test_a_files_own_width_wins():
    run = decay("width", "[params]\nwidth = 0.5").open("8")
    assert run.model.table(run.params).values.tolist() == [0.5]


@pytest.mark.parametrize(
    ("formula", "complaint"),
    [("5% + 0.1", "divide by 100"), ("1 % 0", "divides by zero"), ("pow(2)", "two values")],
)
def test_mistakes_are_named(formula, complaint):
    with pytest.raises(InputError, match=complaint):
        decay(formula)
