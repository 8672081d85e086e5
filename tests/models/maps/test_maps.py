"""Maps from formulas and from rasters, and what saves and scripts keep of them."""

import hashlib
import pickle
import shlex
from pathlib import Path

import numpy as np
import pytest
from PIL import Image, ImageSequence

from tests.helpers.level_interpreter import save_of
from tui_ppca import Simulation
from tui_ppca.drawing.painter import Painter
from tui_ppca.drawing.run_figure import lattice_legend
from tui_ppca.drawing.themes import choose_theme
from tui_ppca.drawing.viewport import Viewport
from tui_ppca.files.map_files import read_map
from tui_ppca.files.saves import Save, read_save, read_summary
from tui_ppca.models.maps.landscapes import landscape
from tui_ppca.repeating.command import shell_command
from tui_ppca.repeating.script import python_script

RULES = 'states = ["empty", "prey"]\nrules = ["empty -> prey: soil * prey / 40", "prey -> empty: 0.1"]\n'
SOIL = np.arange(35).reshape(5, 7) / 4
ESRI = "ncols 3\nnrows 2\nxllcorner 0\nyllcorner 0\ncellsize 25\nNODATA_value -9999\n1 2.5 -9999\n0 4 7\n"


@pytest.fixture
def model():
    Path("here").mkdir()
    np.savetxt("here/soil.txt", SOIL)
    Path("here/m.toml").write_text(RULES + '[maps]\nsoil = { file = "soil.txt" }')
    return "here/m.toml"


@pytest.mark.parametrize("patch", [3, 8, 20.5])
def test_a_landscape_is_even_and_wraps_and_its_patches_have_their_size(patch):
    field = landscape((400, 300), patch, 1, 500)
    assert np.array_equal(np.sort(field, axis=None), (np.arange(field.size) + 0.5) / field.size)
    for axis in (0, 1):
        edges = (field > 0.5) != np.roll(field > 0.5, 1, axis)
        assert 1 / edges.mean() == pytest.approx(patch, rel=0.12)
        assert edges.take(0, axis).mean() < 1.5 / patch + 0.05


def test_a_nudge_wears_away_one_landscape_and_each_seed_has_its_own():
    sim = Simulation("reserve", (37, 23), 1)
    before = sim.maps["habitat"]
    sim.step(2)
    sim.set(lost=0.47)
    after = sim.maps["habitat"]
    assert (before == 0).sum() == round(0.2 * 37 * 23)
    assert (after == 0).sum() == round(0.47 * 37 * 23)
    assert (after <= before).all()
    sim.seek(1)
    assert np.array_equal(sim.maps["habitat"], before)
    assert not np.array_equal(Simulation("reserve", (37, 23), 2).maps["habitat"], before)


def test_a_save_keeps_its_landscape_under_another_seed_or_an_edited_rule():
    sim = Simulation("reserve", (20, 20), 1)
    sim.save("a.toml")
    Simulation("a.toml", seed=9).save("b.toml")
    Path("b.toml").write_text(Path("b.toml").read_text().replace("[maps]", '[maps]\nmore = "landscape(3)"'))
    with pytest.warns(UserWarning, match="nothing uses the map more"):
        assert np.array_equal(Simulation("b.toml").maps["habitat"], sim.maps["habitat"])


def test_each_kind_of_raster_gives_its_numbers_and_its_size(model):
    np.save("a.npy", SOIL)
    Image.fromarray(SOIL.astype(np.float32)).save("a.tif")
    Image.fromarray((SOIL // 1).astype(np.uint8)).save("a.png")
    for source, expected in (
        ("a.npy", SOIL),
        (Path("a.tif"), SOIL),
        ("a.png", SOIL // 1),
        (SOIL.tolist(), SOIL),
    ):
        assert np.array_equal(Simulation(model, maps={"soil": source}).maps["soil"], expected)
    assert Simulation(model).size == (7, 5)


def test_a_cell_without_data_is_0_and_the_output_says_so(model, ppca):
    Path("here/soil.txt").unlink()
    Path("a.asc").write_text(ESRI)
    outcome = ppca(f"run {model} --map soil=a.asc --steps 1 -o a.toml")
    assert "a.asc: 1 cell has no data, and is taken as 0" in outcome.err
    assert Simulation("a.toml").maps["soil"].tolist() == [[1, 2.5, 0], [0, 4, 7]]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--size 9", "the map soil (soil.txt) is 7x5, so the lattice cannot be 9x9"),
        ("--map soil=gone.asc", "gone.asc: No such file"),
        ("--map sol=a.npy", "unknown map 'sol' (did you mean soil?)"),
        ("--map a.npy", "--map needs NAME=FILE"),
        ("--map soil=deep.npy", "a map must be [row, column] numbers"),
        ("--map soil=endless.npy", "a map must be finite, but has inf at row 0, column 1"),
    ],
)
def test_a_bad_raster_gets_a_clear_error(model, ppca, options, message):
    np.save("deep.npy", np.ones((2, 2, 2)))
    np.save("endless.npy", [[1, np.inf]])
    assert message in ppca(f"run {model} --steps 1 {options}", status=2).err


@pytest.mark.parametrize("text", ["950\t1,020\n870\t990", '950,"1,020"\n870,990', "950;1.020\n870;990"])
def test_a_mark_that_may_set_off_thousands_is_not_taken_for_a_decimal_one(text):
    Path("a.csv").write_text(text)
    with pytest.raises(ValueError, match=r"could mean 1020 or 1\.02;"):
        read_map(Path("a.csv"))


@pytest.mark.parametrize(
    ("text", "corner", "is_in_doubt"),
    [
        ("7;1,020\n0,5;9", 7, False),
        ("7 1.025\n3 9", 7, False),
        ("2.500 1.020\n3.125 9.000", 2.5, False),
        ("2,500;1,020\n3,125;9,000", 2.5, True),
    ],
)
def test_three_decimals_are_read_as_such(text, corner, is_in_doubt):
    Path("a.csv").write_text(text)
    raster = read_map(Path("a.csv"))
    assert raster.numbers[0, 0] == corner
    assert any("decimal marks" in remark for remark in raster.remarks) == is_in_doubt


def test_rasters_must_have_one_size_and_a_missing_one_gets_its_line(model):
    with pytest.raises(ValueError, match="habitat is 7x5, but the map reserve is 5x7"):
        Simulation("reserve", maps={"habitat": SOIL > 1, "reserve": SOIL.T > 1})
    with pytest.raises(ValueError, match="contact has no maps"):
        Simulation("contact", maps={"soil": SOIL})
    Path("here/soil.txt").unlink()
    with pytest.raises(ValueError, match=r"m.toml: line 4: .*soil.txt: No such file"):
        Simulation(model)


@pytest.mark.parametrize(
    ("maps", "message"),
    [
        (
            'soil = "prey"',
            "line 4: the map soil may use x, y, parameters, draws and the maps above it, but not prey",
        ),
        ('soil = "rain"\nrain = 1', "but not rain"),
        ('soil = "time"', "but not time"),
        ('soil = "soil.asc"', "write soil = { file = 'soil.asc' }"),
        ('soil = { path = "a.asc" }', "a raster is given as in"),
        ('soil = "landscape(x)"', "may use only numbers and parameters"),
        ('soil = "landscape(0)"', "line 4: a landscape's patches must be above 0"),
        ('soil = "mean(x)"', "a map cannot hold mean"),
        ('soil = "log(x - 0.5)"', "has no value in the cell at row 0, column 0"),
        ("soil = 1\nprey = 1", "line 5: the file has two things named prey"),
        ("soil = 1\n[params]\nsoil = 2", "line 6: soil is already a map"),
        ('soil = 1\n[start]\nprey = "partner(soil)"', "but not partner"),
        ('soil = 2\n[start]\nprey = "soil * x"', "outside 0 to 1, at x = 0.625, y = 0.125, soil = 2"),
    ],
)
def test_a_mistake_gets_its_line_and_a_reason(maps, message):
    with pytest.raises(ValueError, match="line") as caught:
        save_of(f"{RULES}[maps]\n{maps}").open("4", 1)
    assert message in str(caught.value)


def test_a_save_resumes_and_rewinds_after_its_rasters_are_gone(model):
    sim = Simulation(model, seed=1)
    sim.step(3)
    early = sim.cells
    sim.step(3)
    sim.save("a.toml")
    changed = Simulation("a.toml", maps={"soil": SOIL[::-1]})
    changed.step(2)
    changed.save("b.toml")
    Path("here/soil.txt").unlink()
    assert "here" not in Path("b.toml").read_text()
    assert read_summary(Path("b.toml")).time == 8
    for again in (Simulation("b.toml"), pickle.loads(pickle.dumps(changed))):
        assert np.array_equal(again.maps["soil"], SOIL[::-1])
        again.seek(3)
        assert np.array_equal(again.maps["soil"], SOIL)
        assert np.array_equal(again.cells, early)
        again.seek(8)
        assert np.array_equal(again.cells, changed.cells)


def test_a_save_of_format_4_has_the_rasters_from_before_and_after_a_change():
    """The fixture must never be made again."""
    sim = Simulation.load(Path(__file__).parents[2] / "fixtures" / "format-4" / "rasters.toml")
    soil = np.linspace(0.2, 1, 11 * 19).reshape(11, 19)
    sim.step(10)
    for time, pinned, rows, lost in ((30, "0a874c8733776a25", -1, 63), (5, "f17efb0657e85fe9", 1, 21)):
        sim.seek(time)
        assert hashlib.sha256(sim.cells.tobytes()).hexdigest()[:16] == pinned
        assert sim.maps["soil"] == pytest.approx(soil[::rows])
        assert (sim.maps["cover"] == 20 + np.arange(19) % 5).all()
        assert (sim.maps["habitat"] == 0).sum() == lost


def test_a_save_never_reads_another_file(model):
    Simulation(model, seed=1).save("here/a.toml")
    text = Path("here/a.toml").read_text()
    Path("here/a.toml").write_text(text.replace("[maps]", '[maps]\nrain = { file = "soil.txt" }'))
    with pytest.raises(ValueError, match="the map rain has no values"):
        Simulation("here/a.toml")
    Path("here/a.toml").write_text(text.replace('size = "7x5"\ntype', 'size = "5x7"\ntype'))
    with pytest.raises(ValueError, match="the raster of its map 'soil' was removed or altered"):
        Simulation("here/a.toml")


def test_a_script_and_a_command_say_which_rasters_they_need(model, ppca):
    sim = Simulation(model, seed=1)
    sim.step(4)
    record = sim._timeline.to_record()
    script = python_script(Save.of_record(record, "", None), {})
    assert "needs a raster file for soil" in script
    names = {}
    exec(script, names)
    assert np.array_equal(names["sim"].cells, sim.cells)
    ppca("", *shlex.split(shell_command(record))[1:])
    assert np.array_equal(read_save(Path("again-1.toml")).snapshot.arrays["cells"], sim.cells)


def test_the_ground_shows_under_the_cells_and_each_map_alone():
    maps = {"habitat": [[0, 1, 0, 1, 1]], "reserve": [[0, 0, 1, 1, 1]]}
    run = Simulation("reserve", maps=maps, cells=[[0, 0, 0, 0, 2]])._run
    theme = choose_theme()[0]
    painter = Painter(theme, run.model, run.params)
    colours = list(map(tuple, painter.rgb(run.cells)[0].tolist()))
    legend = dict(lattice_legend(run, painter))
    assert colours[:3] + colours[4:] == [legend[name] for name in ("empty", "habitat", "reserve", "predator")]
    assert len(set(colours)) == 5
    bare = Simulation("reserve", "9", params={"protected": 0})._run
    entries = lattice_legend(bare, Painter(theme, bare.model, bare.params))
    assert list(dict(entries)) == ["empty", "prey", "predator", "habitat"]
    right = Viewport((5, 1), (2, 1), 1, (3, 0)).picture(run.cells, painter)
    assert list(map(tuple, right.rgb[0].tolist())) == colours[2:4]
    alone = Painter(theme, run.model, run.params, (1,)).rgb(run.cells)[0].tolist()
    assert alone == [[208 * value] * 3 for value in maps["reserve"][0]]


def test_an_animation_shows_the_ground_of_each_step(ppca):
    Path("m.toml").write_text(RULES + 'start.prey = 0\nparams.wet = 0\nmaps.soil = "x < wet"')
    ppca("run m.toml --size 8x2 --steps 4 --ramp wet=0:1 -o a.gif")
    with Image.open("a.gif") as film:
        frames = [np.asarray(frame.convert("L")) for frame in ImageSequence.Iterator(film)]
    assert [(frame != frames[0]).mean() for frame in frames] == [0, 0.25, 0.5, 0.75, 1]
