"""Cells from grids of numbers, from our own pictures, and from masked arrays."""

import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from PIL import Image

from tui_ppca import Simulation
from tui_ppca.errors import InputError
from tui_ppca.imports import read_cells

MAP = np.array([[0, 0, 0, 0, 1], [0, 1, 1, 2, 0], [2, 0, 0, 0, 0], [0, 0, 1, 0, 0]])
ESRI = "ncols 5\nNROWS  4\nxllcorner 0.0\nyllcenter -3.5\ncellsize 30\nNODATA_value -9999\n"


def joined(separator, form="{}", end="\n"):
    return "".join(separator.join(map(form.format, row)) + end for row in MAP)


def by_numpy(**options):
    text = io.StringIO()
    np.savetxt(text, MAP, **options)
    return text.getvalue()


def read(text):
    Path("map.txt").write_text(text)
    warnings = []
    return read_cells(Path("map.txt"), warnings.append).tolist(), " ".join(warnings)


@pytest.mark.parametrize(
    "text",
    [
        *(joined(separator) for separator in (",", ", ", ";", "\t", " ", "   ", "|", "")),
        joined(",", '"{}"'),
        joined(";", "{},0"),
        joined(" ", "{},00"),
        joined(",", end="\r\n\r\n"),
        "sep=;\n" + joined(";"),
        by_numpy(),
        by_numpy(delimiter=",", fmt="%4d", header="a map, by hand", footer="the end"),
        ESRI + joined(" "),
        ESRI + joined(" ", "{}.0", " "),
    ],
)
def test_a_grid_reads_the_same_however_it_was_written(text):
    assert read(text) == (MAP.tolist(), "")


@pytest.mark.parametrize(
    "text",
    [
        pd.DataFrame(MAP).to_csv(),
        pd.DataFrame(MAP).to_csv(index=False),
        pd.DataFrame(MAP, range(1, 5), list("abcde")).to_csv(),
        pd.DataFrame(MAP, range(1, 5), list("abcde")).to_csv(sep=" ", index_label=False, quoting=2),
        joined("\t", end="\t\n") + "\t\t\t\t\t\n",
        "Plot 7 in 2024\n\n" + joined(" "),
        "My map,,,,\n,,,,\n" + joined(","),
        "My map,,,,\n,,,,\nV1,V2,V3,V4,V5\n" + joined(","),
    ],
)
def test_headings_and_padding_are_left_out_with_a_word(text):
    cells, warnings = read(text)
    assert cells == MAP.tolist()
    assert "left out" in warnings


@pytest.mark.parametrize(
    "text",
    [
        ESRI + joined(" ").replace("0 0 0", "-9999.0 -9999 0", 1),
        ESRI.replace("-9999", "-3.4028235e+38") + joined(" ").replace("0", "-3.40282346639e+38", 2),
        joined(",").replace("0,0", "NA,", 1),
        joined(" ").replace("0", "nan", 2),
    ],
)
def test_cells_with_no_data_become_background_with_a_word(text):
    assert read(text) == (MAP.tolist(), "map.txt: 2 cells have no data, and became background")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("0,1,0\n1,0,0\n1,1\n", "line 3 is 2 wide, but other rows have 3 cells"),
        ("0,1\n1,0,0\n1,1,0\n", "line 1 is 2 wide"),
        ("#REF!,1\n1,0\n1,1\n", "line 1 has '#REF!' in place 1"),
        ("O,1,0\n1,0,0\n1,1,0\n", "line 1 has 'O' in place 1"),
        (ESRI + joined(" ")[:-3], "5x4 = 20 cells, but it has 19"),
        ("nrows 2\n0 0\n", "needs a line such as 'ncols 100'"),
        ("ncols 99999\nnrows 99999\n0\n", "width must be"),
        ("# nothing\n\n", "no numbers"),
        ("a,b\nc,d\n", "no numbers"),
    ],
)
def test_a_bad_grid_names_its_fault(text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)


@pytest.mark.parametrize(
    "start", ["wator --size 17x9", "hodgepodge --size 600x3 --theme light", "isotropic --size 8x8 --set c=1"]
)
def test_our_own_picture_gives_its_cells_back(ppca, start):
    ppca(f"run {start} --steps 4 -o a.png -o a.npy")
    assert "a.png" not in ppca(f"run {start.split()[0]} --cells a.png --steps 0 -o b.npy").err
    assert np.array_equal(np.load("a.npy"), np.load("b.npy"))


@pytest.mark.parametrize("resave", [lambda image: image.convert("RGBA"), lambda image: image.quantize(3)])
def test_a_picture_that_a_paint_program_saved_again_is_read_by_its_colours(ppca, resave):
    ppca("run wator --size 17x9 --steps 4 --theme papers -o a.png -o a.npy")
    with Image.open("a.png") as image:
        resave(image.convert("RGB")).save("b.png")
    assert "has 17x9 cells" in ppca("run wator --cells b.png --steps 0 -o b.npy").err
    assert np.array_equal(np.load("a.npy"), np.load("b.npy"))


def test_other_pictures_are_refused(ppca):
    ppca("run migration --size 9x9 --steps 1 -o levels.png")
    assert "not the states" in ppca("run migration --cells levels.png --steps 0", status=2).err
    Path("cut.png").write_bytes(Path("levels.png").read_bytes()[:200])
    assert "cut off" in ppca("run wator --cells cut.png --steps 0", status=2).err


def test_masked_cells_are_background():
    masked = np.ma.masked_equal([[1, 2], [7, 1]], 7)
    for cells in (masked, list(masked), np.ma.masked_invalid([[1, 2], [np.nan, 1]])):
        assert Simulation("isotropic", cells=cells).cells.tolist() == [[1, 2], [0, 1]]
