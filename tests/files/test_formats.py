"""Patterns, arrays, pictures and tables."""

import io
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis.extra.numpy import array_shapes, arrays
from PIL import Image, ImageSequence

from tui_ppca import Simulation
from tui_ppca.drawing.images import GIF_FRAMES
from tui_ppca.drawing.themes import load_themes, read_theme
from tui_ppca.errors import InputError
from tui_ppca.fielddata.tables import read_table
from tui_ppca.files.rle import parse_rle, write_rle
from tui_ppca.imports import read_cells
from tui_ppca.models import MODELS
from tui_ppca.toml_text import parse_toml

RLE = "#N a name\n#CXRLE Pos=1,2\n\nx = 3, y = 5, rule = B3/S23:T48,48\nb2o$A.\n2B2$\npA! trailing words"
TABLE = "year,lynx,hare\n1900,4.5,30\n1901,6.125,1047.2\n1902,9,70.25\n"


@given(arrays(np.uint8, array_shapes(min_dims=2, max_dims=2, max_side=90)))
def test_rle_round_trips_in_short_lines(cells):
    write_rle(file := io.BytesIO(), cells, "a comment")
    assert np.array_equal(parse_rle(file.getvalue().decode()), cells)
    assert max(map(len, file.getvalue().splitlines())) <= 70


def test_rle_as_golly_writes_it():
    assert parse_rle(RLE).tolist() == [[0, 1, 1, 0], [1, 0, 2, 2], [0] * 4, [25, 0, 0, 0], [0] * 4]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("x = 3\n3o!", "header is a line"),
        ("#C only this", "no pattern"),
        ("x=1,y=1\n99999999999o", "larger than the limit"),
        ("x=1,y=1\n40000$o", "larger than the limit"),
        ("x=99999,y=1\no", "width must be"),
        ("x=1,y=1\n2oZ", "'Z' in row 1"),
        ("x=1,y=1\n2o3", "cut off"),
    ],
)
def test_bad_rle(text, cause):
    with pytest.raises(InputError, match=cause):
        parse_rle(text)


def test_rle_with_no_header_and_with_x_and_y_for_cells():
    assert parse_rle("#C old\nxyo$b2x$xA!").tolist() == [[1, 1, 1], [0, 1, 1], [217, 0, 0]]


def test_a_pattern_that_ends_early_gets_a_warning():
    warnings = []
    for text in ("x = 2, y = 3\n2o$o!", "x = 2, y = 3\n2o$o"):
        Path("p.rle").write_text(text)
        assert read_cells(Path("p.rle"), warnings.append).tolist() == [[1, 1], [1, 0], [0, 0]]
    (warning,) = warnings
    assert warning.startswith("p.rle: the pattern ends in row 2")


@pytest.mark.skipif(not shutil.which("bgolly"), reason="Golly is not installed")
@pytest.mark.parametrize("states", [2, 3, 9, 256])
def test_golly_opens_a_pattern_and_writes_the_same_cells(states):
    cells = np.random.default_rng(1).integers(0, states, (30, 90), np.uint8)
    cells[0, 0] = cells[-1, -1] = states - 1
    with open("ours.rle", "wb") as file:
        write_rle(file, cells, "a comment")
    subprocess.run(["bgolly", "-a", "Generations", "-m", "0", "-o", "theirs.rle", "ours.rle"], check=True)
    assert np.array_equal(read_cells(Path("theirs.rle")), cells)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("x = 1\n" + "a." * 200_000 + "a = 1", "line 2 has a key with more than 32 dots"),
        ("[" + "'a' . \"b\"." * 9000 + "a]", "32 dots"),
        ("x = {" + "a." * 9000 + "a = 1}", "32 dots"),
        ("x = " + ("{" + "a." * 20 + "a = ") * 90 + "1" + "}" * 90, "nested too deeply"),
        ("x = " + "[" * 9000 + "]" * 9000, "nested too deeply"),
        ("x = [0x" + "f" * 9000 + "]", "300 digits"),
        ('x = "' + '\\"' * 200_000, "cut off"),
    ],
    ids=range(7),
)
def test_toml_of_absurd_depth_is_refused(text, cause):
    with pytest.raises(InputError, match=cause):
        parse_toml(text)


def test_dots_in_toml_text_are_not_keys():
    dots = "a." * 99
    text = f'# {dots}\na = \'{dots}\'\nb = "\\"{dots}"\nc = \'\'\'\n{dots}\'\'\'\nd = """\n"{dots}"""'
    assert list(parse_toml(text).values()) == [dots, '"' + dots, dots, '"' + dots]


def test_a_pattern_is_centred_and_its_states_are_checked(ppca):
    Path("p.rle").write_text("x = 2, y = 1\nAC!")
    ppca("run pursuit --steps 0 --cells p.rle --size 4x3 -o p.npy")
    assert np.load("p.npy").tolist() == [[0] * 4, [0, 1, 3, 0], [0] * 4]
    assert "wator has no state 3" in ppca("run wator --steps 0 --cells p.rle", status=2).err


@pytest.mark.parametrize("model", MODELS)
def test_cells_round_trip_through_the_command_line(ppca, model):
    for name in ["a.npy"] + ["a.rle"] * MODELS[model].lattice.counts_cells:
        ppca(f"run {model} --size 17x9 --steps 4 -o first.toml -o {name}")
        ppca(f"run {model} --cells {name} --steps 0 -o second.toml")
        assert np.array_equal(Simulation.load("first.toml").cells, Simulation.load("second.toml").cells)


def test_an_array_of_objects_is_not_unpickled():
    np.save("a.npy", np.array([[{}]], object))
    with pytest.raises(InputError, match="Python objects"):
        read_cells(Path("a.npy"))


def test_pictures_have_the_cells_in_the_themes_colours(ppca):
    ppca("run wator --size 32x16 --steps 6 --every 2 --theme papers -o a.png -o a.gif -o a.npy")
    theme = load_themes()[0]["papers"]
    expected = np.array([theme.empty, *theme.species])[np.load("a.npy")]
    with Image.open("a.gif") as film, Image.open("a.png") as still:
        frames = [frame.convert("RGB") for frame in ImageSequence.Iterator(film)]
        assert len(frames) == 4
        for image in (still.convert("RGB"), frames[-1]):
            assert np.array_equal(np.array(image)[::16, ::16], expected)


def test_a_long_run_makes_a_bounded_gif(ppca):
    ppca("run migration --size 300x2 --steps 5000 -o a.gif")
    with Image.open("a.gif") as film:
        assert GIF_FRAMES / 2 < film.n_frames <= GIF_FRAMES


def test_pandas_reads_a_history(ppca):
    ppca("run pursuit --size 20x20 --seed 1 --steps 10 --every 5 --counts -o a.csv -o a.npy")
    history, cells = pd.read_csv("a.csv"), np.load("a.npy")
    assert history["time"].tolist() == [0, 5, 10]
    assert history.iloc[-1].to_dict() == {
        "time": 10,
        "prey": (cells == 1).sum(),
        "predator": (cells == 2).sum(),
    }


def _samples():
    np.save(array := io.BytesIO(), np.eye(3, dtype=np.uint8))
    return {
        "a.rle": (read_cells, RLE.encode()),
        "a.npy": (read_cells, array.getvalue()),
        "a.csv": (read_table, TABLE.encode()),
        "theme.toml": (read_theme, b'text = "#fff"\nspecies = ["#111111", "#222222", "#333333"]\n'),
        "save.toml": (
            Simulation.load,
            (Path(__file__).parent.parent / "fixtures/format-1/fox-rabbit.toml").read_bytes(),
        ),
    }


@pytest.mark.parametrize("name", _samples())
def test_mangled_files_give_only_the_clear_error(home, name):
    (read, content), chance, complaints = _samples()[name], np.random.default_rng(1), []
    splinters = [
        b"",
        b"\n",
        b"\0",
        b"\xff",
        b'"',
        b",",
        b";",
        b"#",
        b"=",
        b"[",
        b"9" * 12,
        b"-",
        b".",
        b"e",
        b" ",
        b"$",
    ]
    for _ in range(1500):
        mangled = bytearray(content)
        for place in chance.integers(0, min(400, len(content)), chance.integers(1, 4)):
            mangled[place : place + chance.integers(0, 6)] = splinters[chance.integers(len(splinters))]
        (home / name).write_bytes(mangled)
        try:
            read(home / name)
        except InputError as error:
            complaints.append(str(error))
    assert len(complaints) > 300
    assert all(name in complaint and complaint.isprintable() for complaint in complaints)
