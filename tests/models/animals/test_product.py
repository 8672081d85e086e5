"""Saves, the brush, edited rules, measures and charts with animals, and runs that may never change."""

import hashlib
import io
import json
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from llvmlite import binding

from tests.helpers.live import begin, go
from tests.helpers.pilot import opened
from tests.models.animals.test_turns import EXAMPLES, started, table
from tui_ppca import Simulation
from tui_ppca.app.tiles.traits import bin_edges
from tui_ppca.drawing.colours import Depth, nearest
from tui_ppca.drawing.painter import Painter
from tui_ppca.drawing.themes import choose_theme
from tui_ppca.files.packing import pack, pack_json, unpack
from tui_ppca.files.view import View
from tui_ppca.live.new_rule import change_rule
from tui_ppca.models import find_model, model_of_text
from tui_ppca.theory import from_run

# Users' results depend on these. Never update one to make a change pass.
PINNED = {
    "every-action": "f0a228d827c75ae1",
    "evolving-wolves": "bba77955faffff85",
    "wator-file": "7e03761a00d1f307",
    "wolf-sheep": "109687c5fb563842",
}
PINNED_SAVE = "0a50a00fe52358c5"
AGEING = '[animals.fish]\nstart = 1\nage = "10 * (x > 0.5)"\nturn = ["age += 1"]\n'


def digest(run):
    arrays = b"".join(array.tobytes() for array in run.engine.arrays.values())
    return hashlib.sha256(arrays + run.record().tobytes()).hexdigest()[:16]


def fingerprint(name, comment=""):
    run = started((EXAMPLES / f"{name}.toml").read_text() + comment, (67, 31), 2026)
    run.step(30)
    assert run.populations.all()
    return digest(run)


def written(text):
    Path("mine.toml").write_text(text)
    return "mine.toml"


@pytest.mark.parametrize("name", PINNED)
def test_pinned_run(name):
    assert fingerprint(name) == PINNED[name]


def test_a_processor_without_wide_vectors_gives_the_same_run(monkeypatch):
    monkeypatch.setattr(binding, "get_host_cpu_name", lambda: "generic")
    # Another text is compiled anew.
    assert fingerprint("every-action", "# For any processor.") == PINNED["every-action"]


def test_a_save_of_format_4_rewinds_to_its_start_and_goes_on():
    simulation = Simulation.load(EXAMPLES.parent / "format-4" / "animals.toml")
    assert np.isfinite(simulation._run.trait_means()["wolf", "energy"]).all()
    saved = simulation.animals("wolf")
    simulation.seek(0)
    simulation.seek(20)
    assert all(np.array_equal(column, simulation.animals("wolf")[name]) for name, column in saved.items())
    simulation.step(10)
    assert digest(simulation._run) == PINNED_SAVE


@pytest.mark.parametrize(
    ("field", "value", "length", "reason"),
    [
        ("row", 4, 16, "does not agree with its cells"),
        ("column", -1, 16, "does not agree with its cells"),
        ("column", 1, 16, "does not agree with its cells"),
        ("age", np.nan, 16, "does not agree with its cells"),
        ("age", 1, 17, "its size calls for"),
        ("age", 1, 10**12, "a number of animals must be"),
    ],
)
def test_a_save_whose_animals_were_altered_is_refused(field, value, length, reason):
    simulation = Simulation(written(AGEING), (4, 4), 1)
    simulation.save("run.toml")
    text = Path("run.toml").read_text()
    packed = tomllib.loads(text)["packed"]
    fish = table(simulation._run, "fish").copy()
    fish[field][0] = value
    origin = json.loads(unpack(packed["origin"], "origin", 10**6)) | {"table_lengths": {"animals0": length}}
    text = text.replace(packed["animals0"], pack(fish).decode())
    Path("run.toml").write_text(text.replace(packed["origin"], pack_json(origin).decode()))
    with pytest.raises(ValueError, match=reason):
        Simulation.load("run.toml")


def test_the_brush_fills_the_cells_that_have_none_and_the_eraser_takes_them_all():
    simulation = Simulation(written(AGEING), cells=[[0, 3, 2, 0]])
    simulation.step(1)
    simulation.paint([[1, 1, 0, 1]], "fish")
    simulation.paint([[0, 0, 1, 0]], None)
    fish = simulation.animals("fish")
    assert sorted(zip(fish["column"], fish["age"], strict=True)) == [(0, 0), (1, 1), (1, 1), (1, 1), (3, 10)]
    assert simulation.cells.tolist() == [[[1, 3, 0, 1]]]
    assert simulation.densities() == {"fish": 1.25}


def test_the_table_is_a_copy_and_an_unknown_species_is_refused():
    simulation = Simulation("wolf-sheep", (9, 9), 1)
    wolves = simulation.animals("wolf")
    assert list(wolves) == ["row", "column", "energy"]
    wolves["energy"][:] = -1
    assert (simulation.animals("wolf")["energy"] >= 0).all()
    with pytest.raises(ValueError, match="did you mean wolf"):
        simulation.animals("wolfs")
    with pytest.raises(ValueError, match=r"has no \[animals\]"):
        Simulation("wator", (9, 9)).animals("fish")


def test_an_edited_rule_keeps_the_animals_and_starts_only_their_new_numbers():
    live = begin(written(AGEING), size=(2, 1))
    go(live, 3)
    edited = AGEING.replace("age =", "size = 7\nage =").replace("turn", 'twice = "2 * age"\nturn')
    change_rule(live, model_of_text("mine", edited), View())
    go(live, 4)
    assert sorted(table(live.run, "fish").tolist()) == [(0, 0, 7, 4, 6), (0, 1, 7, 14, 26)]
    # The columns of the earlier steps meant something else.
    assert np.array_equal(live.run.trait_means()["fish", "size"][:, 1], [np.nan] * 3 + [7, 7], equal_nan=True)
    go(live, 2)
    assert live.run.trait_means()["fish", "age"][:, 1].tolist() == [5, 6, 7]
    change_rule(live, model_of_text("mine", "[animals.owl]\nstart = 1\n" + edited), View())
    assert sorted(table(live.run, "fish").tolist()) == [(0, 0, 7, 2, 4), (0, 1, 7, 12, 24)]
    assert live.run.time == 0
    change_rule(live, model_of_text("mine", "[levels]\nfish = 0.5\n[animals.shark]\nstart = 2"), View())
    assert (live.run.time, live.run.densities.tolist()) == (0, [0.5, 2])


def test_a_save_whose_rule_was_edited_goes_on_with_the_new_number():
    simulation = Simulation(written(AGEING), (2, 1), 1)
    simulation.step(2)
    simulation.save("run.toml")
    Path("run.toml").write_text(Path("run.toml").read_text().replace("start = 1", "start = 1\nsize = 7"))
    with pytest.warns(UserWarning, match="no line sets or uses the size"):
        edited = Simulation.load("run.toml")
    assert sorted(table(edited._run, "fish").tolist()) == [(0, 0, 7, 2), (0, 1, 7, 12)]
    assert not edited._run.snapshot().is_same_state(simulation._run.snapshot())


def test_a_species_has_died_out_only_when_none_can_become_it():
    text = """[levels]\ndung = 0\n[animals.egg]\nstart = 1\nturn = ["if time == 2: become chick"]
    [animals.chick]\nturn = ["become hen"]
    [animals.hen]\nturn = ["if time == 9: dung = 1", "if time == 6: die"]"""
    run = started(text)
    assert run.died_out == {}
    run.step(5)
    assert set(run.died_out) == {1, 2}
    assert not run.absorbed
    run.step(2)
    assert set(run.died_out) == {0, 1, 2, 3}
    assert run.absorbed


def test_the_mixed_theory_of_a_large_lattice_has_a_sample_of_its_animals():
    run = started(AGEING, (9, 6))
    theory = from_run("mixed", run, most_side=3)
    assert sorted(table(theory, "fish").tolist()) == [
        (y, x, 10 * (x > 1)) for y in range(2) for x in range(3)
    ]


def test_traits_are_measured_in_python_in_a_run_and_in_a_sweep(ppca):
    path = written(
        AGEING + '[animals.eel]\nstart = 1\nlength = 0.1\nturn = ["if time == 2 * (length > 0): die"]'
    )
    expected = {"fish_age": 5, "fish_age_std": 5, "eel_length": 0.1, "eel_length_std": 0}
    assert Simulation(path, (6, 3)).measure("traits") == expected
    rows = pd.read_csv(io.StringIO(ppca(f"run {path} --size 6x3 --steps 3 --measure moran,traits -o -").out))
    assert list(rows)[3:] == ["fish_moran", "eel_moran", *expected]
    assert rows["fish_age"].tolist() == [5, 6, 7, 8]
    assert rows["eel_length"].isna().tolist() == [False, False, False, True]
    sweep = (
        f"sweep {path} --size 6x3 --steps 4 --burn-in 0 --vary start_fish=1,2 --measure traits --workers 1"
    )
    runs = pd.read_csv(io.StringIO(ppca(f"{sweep} -o traits.svg -o -").out))
    assert runs[list(expected)].values.tolist() == [[7.5, 5, 0.1, 0]] * 2
    assert "fish_age" in Path("traits.svg").read_text()
    assert (
        "two columns would be headed eel_length"
        in ppca(f"run {path} --steps 1 --measure length,traits", status=2).err
    )
    assert "no traits to measure" in ppca("run wator --steps 1 --measure traits", status=2).err


@pytest.mark.parametrize("values", [[0.0], [0.3, 0.3], [1, 2, 5], [-1e308, 1e308], [1e18, 1e18], [0, 1e-320]])
def test_any_numbers_have_bins(values):
    edges = bin_edges(np.array(values, float))
    assert np.isfinite(edges).all()
    assert (np.diff(edges) > 0).all()


async def test_the_screen_counts_them_charts_each_number_and_probes_what_they_carry():
    async with opened(written(AGEING + "size = 2\n[animals.eel]\nstart = 3"), lattice=(10, 8)) as user:
        await user.goes_to(2)
        await user.sees("fish 80 .* eel 240")
        await user.types("cc")
        await user.sees("(?s)fish mean 7, sd 5.*mean age")
        await user.types("c")
        await user.sees("(?s)fish mean 2, sd 0.*mean size")
        await user.types("p")
        await user.sees(r"25 fish: mean age 8 \(2 to 12\); mean size 2")
        await user.types("<<")
        await user.sees("1 fish: age 12; size 2")


@pytest.mark.parametrize("depth", [Depth.TRUE, Depth.INDEXED, Depth.BASIC])
def test_the_later_species_is_on_top_and_the_grass_under_them_is_green_at_any_depth(depth):
    # Bare ground, grass, a sheep on grass, and a wolf on both.
    cells = np.array([[[0, 0, 0, 0]], [[0, 1, 1, 1]], [[0, 0, 2, 2]], [[0, 0, 0, 1]]], float)
    model = find_model("wolf-sheep")
    painter = Painter(choose_theme()[0].reduced(depth), model, model.parameters.defaults())
    bare, grass, sheep, wolf = map(tuple, painter.rgb(cells)[0].tolist())
    assert (bare, sheep, wolf) == ((0, 0, 0), *painter.colours[1:])
    red, green, blue = nearest(grass, depth)
    assert green > 2 * max(red, blue)
